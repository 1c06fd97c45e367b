"""What differs between two versions or two years."""

import textwrap

import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.classifications import AXES, Classifications
from makeuse.core.common_valuation import on_common_valuation
from makeuse.core.matrices import to_cells
from makeuse.core.schemas.account_tables import CELL_KEY
from makeuse.core.text_tables import percent, short, text_table
from makeuse.warehouse.builds import Build


def _changed(before: pd.Series, after: pd.Series) -> pd.DataFrame:
    both = pd.concat({"before": before, "after": after}, axis=1).fillna(0.0).sort_index()
    both["change"] = both["after"] - both["before"]
    both = both[both["change"].abs() > 1e-9 * both[["before", "after"]].abs().max(axis=1)]
    return both.sort_values("change", key=abs, ascending=False, kind="stable").reset_index()


def cells_of(accounts: Accounts) -> pd.Series:
    """Make, and Use at purchasers' prices, by table_name, row and col."""
    tables = {"make": accounts.make, "use": accounts.use_purchasers}
    parts = {name: to_cells(table, "row", "col").set_index(["row", "col"])["value"] for name, table in tables.items()}
    return pd.concat(parts, names=CELL_KEY)


def moved_cells(before: Accounts, after: Accounts) -> tuple[pd.DataFrame, str]:
    """table_name, row, col, before, after, change: the cells that differ, largest change first.

    Use is at purchasers' prices, unless the note that comes with them says otherwise.
    """
    common = on_common_valuation(before, after)
    return _changed(cells_of(common.before), cells_of(common.after)), common.note


def cell_title(codes: Classifications, table: str, row: str, col: str) -> str:
    down, across = (codes.titles(*axis) for axis in AXES[table])
    return f"{short(down.get(row, row), 28)} / {short(across.get(col, col), 28)}"


def cells_text(before: Accounts, after: Accounts, most: int) -> str:
    (moved, note), codes = moved_cells(before, after), after.classifications
    note = f"{textwrap.fill(note, 100)}\n" * bool(note)
    if moved.empty:
        return f"{note}No cell differs."
    rows = [
        (*cell[:3], cell_title(codes, *cell[:3]), *cell[3:], percent(cell.change, cell.before))
        for cell in moved.head(most).itertuples(index=False)
    ]
    heading = f"{note}Cells that moved most, of {len(moved):,}" + " (use at purchasers' prices)" * (not note)
    return f"{heading}\n" + text_table(("table", "row", "column", "titles", "before", "after", "change", "%"), rows)


def gdp_text(before: float, after: float) -> str:
    change = round(after - before, 6)
    return text_table(
        ("", "before", "after", "change", "%"), [("GDP", before, after, change, percent(change, before))], ""
    )


def moved_multipliers(before: Build, after: Build) -> pd.DataFrame:
    """industry, indicator, before, after, change and title, for the open multipliers of output and GDP."""

    def totals(build: Build) -> pd.Series:
        rows = build.table("multipliers", {"model": "open", "effect": "total"})
        return rows[rows["indicator"].isin(["output", "gdp"])].set_index(["industry", "indicator"])["value"]

    moved, titles = _changed(totals(before), totals(after)), after.classifications.industries["title"]
    return moved.assign(title=moved["industry"].map(titles).fillna("").astype(str))


def _multipliers_text(before: Build, after: Build, most: int) -> str:
    moved = moved_multipliers(before, after)
    if moved.empty:
        return "No multiplier differs."
    rows = [
        (m.industry, short(m.title), m.indicator, f"{m.before:.4f}", f"{m.after:.4f}", f"{m.change:+.4f}")
        for m in moved.head(most).itertuples()
    ]
    return "Open multipliers that moved most\n" + text_table(
        ("industry", "title", "of", "before", "after", "change"), rows
    )


def difference_text(before: Build, after: Build, most: int) -> str:
    names = [f"{build.partition} version {build.manifest.version}" for build in (before, after)]
    return "\n\n".join(
        [
            f"From {names[0]} to {names[1]}{after.settings.unit_note}",
            gdp_text(before.manifest.gdp["income"], after.manifest.gdp["income"]),
            cells_text(before.accounts, after.accounts, most),
            _multipliers_text(before, after, most),
        ]
    )
