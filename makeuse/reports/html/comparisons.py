"""The report's account of what changed since the last version and the last year."""

import pandas as pd

from makeuse.core.errors import listed
from makeuse.reports.figures import counted, fixed, share
from makeuse.reports.html.blocks import Cell, Listing, Named, Section, Tile, Total
from makeuse.reports.html.gdp import expenditure
from makeuse.reports.html.subject import Subject, largest
from makeuse.reports.terminal.differences import moved_cells
from makeuse.warehouse.builds import Build
from makeuse.warehouse.freshness import changed_files

_MOST = 10


def comparable(build: Build, other: Build | None) -> Build | None:
    """The other build, if its amounts are in the same unit."""
    same = other and (other.settings.currency, other.settings.scale) == (build.settings.currency, build.settings.scale)
    return other if same else None


def version_part(subject: Subject, earlier: Build | None) -> tuple[Tile | None, Section]:
    title = "Since the last version"
    if earlier is None:
        text = "This is the first version." if subject.build.manifest.version == 1 else "No intact version was current."
        return None, Section("version", title, text)
    name = f"version {earlier.manifest.version}"
    files = listed(changed_files(earlier, subject.build.manifest.inputs)) or "none"
    return _compared(subject, earlier, Section("version", title, f"Inputs that changed since {name}: {files}."), name)


def year_part(subject: Subject, earlier: Build | None) -> tuple[Tile | None, Section]:
    title = "Since the last year"
    if earlier is None:
        return None, Section("year", title, "No earlier year of this region is built.")
    name = str(earlier.manifest.year)
    lead = f"Compared with {name}, version {earlier.manifest.version}, at current prices."
    growth = subject.build.table("volumes", {"measure": "gdp", "code": ""})["growth"].dropna()
    if len(growth):
        lead += f" In volume, GDP changed by {share(growth.iloc[0], 1, '+')} since the year before."
    return _compared(subject, earlier, Section("year", title, lead), name)


def _compared(subject: Subject, earlier: Build, start: Section, name: str) -> tuple[Tile | None, Section]:
    money = subject.money
    if not comparable(subject.build, earlier):
        lead = (
            f"The tables of {name} are in another unit ({earlier.settings.unit or 'none given'}), so are not compared."
        )
        return None, Section(start.name, start.title, lead)
    then, (moved, unlike) = Subject(earlier), moved_cells(earlier.accounts, subject.build.accounts)
    change = subject.gdp - then.gdp
    remark = f"{money.change(change)} {money.unit}"
    tile = Tile(f"GDP since {name}", share(change, then.gdp, "+") or money.change(change), remark, start.name)
    if moved.empty:
        return tile, Section(start.name, start.title, f"{start.lead} No cell differs.")

    def figures(before: float, after: float) -> tuple[str, ...]:
        return money(before), money(after), money.change(after - before), share(after - before, before, "+")

    def titled(table: str, row: str, col: str) -> list[Named]:
        """A code that is no longer in the classification keeps its earlier title."""
        pairs = zip(subject.cell(table, row, col), then.cell(table, row, col), strict=True)
        return [now if now.title else Named(was.code, was.title) for now, was in pairs]

    columns = ("#" + name.capitalize().replace(" ", "\xa0"), "#Now", "#Change", "#Per cent")
    before, after = (dict(expenditure(each)) for each in (then, subject))
    totals: list[tuple[Cell, ...]] = [
        (part, *figures(before.get(part, 0.0), after.get(part, 0.0))) for part in after | before
    ]
    totals.append(Total(("GDP", *figures(then.gdp, subject.gdp))))
    cells = [
        (cell.table_name.capitalize(), *titled(*cell[:3]), *figures(cell.before, cell.after))
        for cell in moved.head(_MOST).itertuples(index=False)
    ]
    note = unlike or "Use is at purchasers' prices." * subject.has_margins
    bands = [
        [Listing("GDP by expenditure", money.unit, ("", *columns), totals), _multipliers(subject, earlier, columns)],
        [Listing("Cells that changed most", money.unit, ("Table", "Row", "Column", *columns), cells, note)],
    ]
    return tile, Section(start.name, start.title, f"{start.lead} {counted(len(moved), 'cell')} changed.", bands)


def _multipliers(subject: Subject, earlier: Build, columns: tuple[str, ...]) -> Listing:
    where = {"model": "open", "indicator": "output", "effect": "total"}
    before, after = (b.table("multipliers", where).set_index("industry")["value"] for b in (earlier, subject.build))
    both = pd.DataFrame({"before": before, "after": after, "change": (after - before).round(4)})
    rows = [
        (subject.named(code, "industries"), fixed(was, 4), fixed(now, 4), fixed(change, 4, "+"))
        for code, was, now, change in largest(both, "change", 6).itertuples()
    ]
    return Listing("Output multipliers that changed most", "open model", ("Industry", *columns[:3]), rows)
