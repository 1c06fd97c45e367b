"""An office's tables at the previous year's prices, as the extracts that a build takes as given."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from makeuse.core.classifications import LEVEL_PREFIX
from makeuse.core.errors import RefusalError, amount_text
from makeuse.core.kinds import ON_PRODUCTS
from makeuse.core.schemas.volume_tables import GIVEN_CELLS, GIVEN_CONTROLS, GIVEN_MARGINS
from makeuse.importers.agency_tables import AgencyTables
from makeuse.importers.assembly import assembled
from makeuse.importers.existing_project import ExistingProject
from makeuse.importers.layout_contract import ImportedYear
from makeuse.importers.line_names import role_named
from makeuse.importers.line_pairs import Lines
from makeuse.importers.options import COMMODITY, IMPORTS, INDUSTRY
from makeuse.importers.sheet_matrices import codes, having
from makeuse.importers.sheets import folded
from makeuse.importers.sums import rounding
from makeuse.importers.table_reading import TableReading

# The level of the classifications at which an office gives volumes, where that is coarser than its detail.
LEVEL = f"{LEVEL_PREFIX}previous_prices"
_YEAR_BEFORE = re.compile(r"previous|prior.year|anterior|precedent|vorjahr|\bpyp\b|\bt ?- ?1\b")
_GROUPED = ("commodities", "industries")


@dataclass(frozen=True, eq=False)
class PreviousPrices:
    """`parents` has each code's group, where the level is needed. Without extracts, `note` says why."""

    note: str
    extracts: Mapping[str, pd.DataFrame]
    parents: Mapping[str, pd.Series]


def previous_prices(
    tables: AgencyTables, previous: Sequence[TableReading], current: Sequence[TableReading]
) -> PreviousPrices | None:
    """`current` are the year's other readings at current prices, which may show how coarser lines are made up."""
    why = ""
    for reading in () if tables.reading.volume else previous:
        try:
            return _converted(tables, assembled(reading), current)
        except RefusalError as refusal:
            why = why or f"Check: {reading.use.sheet.short}, which has volumes, is not used. {refusal}"
    return PreviousPrices(why, {}, {}) if why else None


def other_base(reading: TableReading, tables: AgencyTables) -> str:
    """The fixed base year that the heading of a table in volume names, if it is not the year before."""
    heading, current = (
        folded(" | ".join(t for m in own.matrices for t in m.heading)) for own in (reading, tables.reading)
    )
    if not tables.year or _YEAR_BEFORE.search(heading) or str(tables.year - 1) in heading:
        return ""
    return next(
        (year for year in re.findall(r"\b(?:19|20)\d\d\b", heading) if year not in f"{tables.year} {current}"), ""
    )


def _converted(tables: AgencyTables, earlier: AgencyTables, current: Sequence[TableReading]) -> PreviousPrices:
    valuations = [own.reading.valuation[0] for own in (earlier, tables)]
    if base := other_base(earlier.reading, tables):
        raise RefusalError(f"Its heading says that it is at the prices of {base}.")
    if valuations[0] != valuations[1] or bool(earlier.reading.supply) != bool(tables.reading.supply):
        raise RefusalError("Its form or its valuation is not that of the table that was imported.")
    if (gap := earlier.commodity_gaps.abs().max()) > earlier.unit * sum(earlier.use.shape) / 8 + 1e-6:
        raise RefusalError(f"Its supply and use of a commodity differ by {amount_text(gap)}.")
    classes = tables.classifications
    lines = _matching_lines(tables, earlier, current)
    parents = {name: _group_names(lines[name]) for name in _GROUPED}
    goods, makers = (
        pd.Series(parents[name].to_numpy(), lines[name].to_numpy()).groupby(level=0).first() for name in _GROUPED
    )
    taxes = classes.of_kind("primary_inputs", *ON_PRODUCTS).intersection(earlier.use.index).to_series()
    final = classes.final_demand.index.to_series()
    if {*final} != {*earlier.classifications.final_demand.index}:
        raise RefusalError("Its categories of final demand and imports are not those at current prices.")

    extracts, totals = {}, []
    for table, names, groups in (
        ("make", (makers, goods), (parents["industries"], parents["commodities"])),
        (
            "use",
            (pd.concat([goods, taxes]), pd.concat([makers, final])),
            (pd.concat([parents["commodities"], taxes]), pd.concat([parents["industries"], final])),
        ),
    ):
        cells = _figures(getattr(tables, table), getattr(earlier, table), names, groups)
        single = cells["row"].isin(groups[0].index) & cells["column"].isin(groups[1].index)
        extracts[GIVEN_CELLS[table].name] = cells[single].set_axis(GIVEN_CELLS[table].names, axis=1)
        totals.append(cells[~single].assign(table=table)[GIVEN_CONTROLS.names])
    extracts[GIVEN_CONTROLS.name] = pd.concat(totals)
    extracts[GIVEN_MARGINS.name] = _margin_totals(tables, earlier, lines["commodities"], goods)
    coarser = {name: own for name, own in parents.items() if (own != own.index).any()}
    note = f"The tables at the previous year's prices, in {earlier.sources}, are taken as given."
    if not _YEAR_BEFORE.search(heading := folded(" ".join(t for m in earlier.reading.matrices for t in m.heading))):
        note += " Assumed: those are the prices meant, and not a fixed base year's." * (
            f"{(tables.year or 0) - 1}" not in heading
        )
    if coarser:
        note += f" They are coarser, so they bind the groups of {LEVEL}, which the sums at current prices prove."
    return PreviousPrices(note, {name: rows for name, rows in extracts.items() if len(rows)}, coarser)


def _figures(
    now: pd.DataFrame, earlier: pd.DataFrame, names: tuple[pd.Series, pd.Series], groups: tuple[pd.Series, pd.Series]
) -> pd.DataFrame:
    """row, column and value, under the project's names. A zero is left out where it is zero at current prices too."""
    filled = now.loc[groups[0].index, groups[1].index].ne(0).groupby(groups[0]).any().T.groupby(groups[1]).any().T
    given = pd.DataFrame(earlier.loc[names[0].index, names[1].index].to_numpy(), names[0].array, names[1].array)
    rows, columns = np.nonzero((filled.reindex_like(given) | given.ne(0)).to_numpy())
    return pd.DataFrame(
        {"row": given.index[rows], "column": given.columns[columns], "value": given.to_numpy()[rows, columns]}
    )


def _margin_totals(tables: AgencyTables, earlier: AgencyTables, lines: pd.Series, goods: pd.Series) -> pd.DataFrame:
    """By commodity, for each margin that is the same in both. The build finds the others from supply and use."""
    own, theirs = (t.classifications.margins["goes_to"] for t in (tables, earlier))
    own = own.map(lines).fillna(own)
    parts = [GIVEN_MARGINS.empty()]
    for code, supplier in theirs.items():
        alike = own.index[own == supplier]
        if len(alike) > 1 or (theirs == supplier).sum() > 1:
            alike = alike[(alike == code) & ((lines == supplier).sum() <= 1)]
        for margin in alike:
            rows = earlier.margins[earlier.margins["margin"] == code]
            totals = rows.groupby("commodity")["value"].sum().reindex(goods.index, fill_value=0.0).astype(float)
            parts.append(pd.DataFrame({"commodity": goods, "margin": margin, "value": totals.round(9)}))
    return pd.concat(parts)[["commodity", "margin", "value"]]


def _matching_lines(
    tables: AgencyTables, earlier: AgencyTables, current: Sequence[TableReading]
) -> dict[str, pd.Series]:
    """For each commodity and industry, the line at the previous year's prices that holds it."""
    own, theirs = ({name: t.classifications.frame(name).index for name in _GROUPED} for t in (tables, earlier))
    if all({*own[name]} == {*theirs[name]} for name in _GROUPED):
        return {name: own[name].to_series() for name in _GROUPED}
    imports = tables.use.loc[own["commodities"], tables.classifications.of_kind("final_demand", IMPORTS)]
    supply = {"commodities": tables.make.sum() - imports.sum(axis=1), "industries": tables.make.sum(axis=1)}
    # A Use table at basic prices with the same lines prints each line's supply and output at current prices.
    for twin in (reading.use for reading in current):
        coarse, found = earlier.reading.use, {}
        allowed = rounding(max(tables.unit, twin.unit), max(tables.use.shape))
        sides = (having(coarse.rows, COMMODITY), twin), (having(coarse.columns, INDUSTRY), twin.transposed)
        for name, (wanted, matrix) in zip(_GROUPED, sides, strict=True):
            alike, others = _same_lines(wanted, matrix.rows), theirs[name].difference(codes(wanted))
            if not alike or not others.isin(own[name]).all():
                continue
            for totals in matrix.block(alike, matrix.columns).T:
                if (runs := _runs(supply[name].drop(others), pd.Series(totals, codes(wanted)), allowed)) is not None:
                    found[name] = pd.concat([runs, others.to_series()])[own[name]]
        if len(found) == len(_GROUPED):
            return found
    raise RefusalError("Its lines are not those at current prices, and no sums show how the two are related.")


def _same_lines(wanted: Lines, others: Lines) -> Lines:
    """The run of other lines that has most of these titles in this order. Each table numbers them in its own way."""
    titles, among = ([folded(line.name) for line in lines] for lines in (wanted, others))
    for start in range(len(others) - len(wanted) + 1):
        if sum(map(str.__eq__, titles, among[start:])) > 0.75 * len(wanted):
            return others[start : start + len(wanted)]
    return []


def _runs(parts: pd.Series, totals: pd.Series, allowed: float) -> pd.Series | None:
    """The total that each part belongs to, if the totals are the sums of runs of the parts, in their order."""
    running, found, start = np.r_[0.0, parts.cumsum()], list[str](), 0
    for code, total in totals.items():
        away = np.abs(running[start + 1 :] - running[start] - total)
        if not len(away) or not away.min() <= allowed:
            return None
        found += [code] * (int(away.argmin()) + 1)
        start = len(found)
    return pd.Series(found, parts.index) if start == len(parts) else None


def _group_names(lines: pd.Series) -> pd.Series:
    """A code that has a line to itself is its own group."""
    members = lines.index.to_series().groupby(lines)
    first, last = members.transform("first"), members.transform("last")
    return first.where(first == last, first + " to " + last)


def with_previous_prices(
    years: Sequence[ImportedYear], found: Mapping[tuple[str, int], PreviousPrices], project: ExistingProject
) -> list[ImportedYear]:
    """With those extracts, the level that they need, and the settings for a chain of volumes."""
    level = next((own.parents for own in found.values() if own.parents), {})
    done = []
    for imported in years:
        own = found.get((imported.region, imported.year))
        leveled = {
            name: frame.assign(**{LEVEL: frame["code"].map(level[name])})
            for name, frame in imported.classifications.items()
            if name in level and {*frame["code"]} == {*level[name].index}
        }
        classifications = {**imported.classifications, **leveled}
        if own and not all(_has_level(project, imported, classifications, *each) for each in own.parents.items()):
            note = f"Check: the tables at the previous year's prices are not used, as the project lacks their {LEVEL}."
            own = PreviousPrices(f"{note} Import this year into another folder.", {}, {})
        extracts, notes = (own.extracts, [own.note]) if own else ({}, [])
        done.append(
            replace(
                imported,
                classifications=classifications,
                extracts={**imported.extracts, **extracts},
                notes=(*imported.notes, *notes),
            )
        )
    return _with_settings(done, project)


def _has_level(
    project: ExistingProject, imported: ImportedYear, written: Mapping[str, pd.DataFrame], name: str, parents: pd.Series
) -> bool:
    held = project.classification(name, imported.year)
    frame = held if held is not None and {*parents.index} <= {*held["code"]} else written[name]
    return LEVEL in frame and bool((frame.set_index("code")[LEVEL][parents.index] == parents).all())


def _with_settings(years: list[ImportedYear], project: ExistingProject) -> list[ImportedYear]:
    given = [own for own in years if GIVEN_CELLS["use"].name in own.extracts or GIVEN_CONTROLS.name in own.extracts]
    indexed = [own for own in years if "prices" in own.extracts]
    if not given and len(indexed) < 2:
        return years
    if project.settings is not None:
        note = 'A build takes them as given only with basis = "previous_year" under [prices] in makeuse.toml.'
        return [replace(own, notes=(*own.notes, note)) if any(own is g for g in given) else own for own in years]
    # A setting may name only a margin that every year has.
    suppliers = [own.classifications["margins"].set_index("code")["goes_to"] for own in years]
    shared = sorted(set.intersection(*({*own.index} for own in suppliers)))
    goods = {*years[0].classifications["commodities"]["code"]}
    named = {
        "import_duties": [code for code in shared if role_named(code.replace("_", " "), "columns") == "imports"],
        # The office's own index of a trade's output says more than a rule for its rates can.
        "indexed_margins": [code for code in shared if suppliers[0][code] in goods and indexed],
    }
    lines = [f"base_year = {min(own.year for own in (*given, *indexed))}", 'basis = "previous_year"']
    lines += [f"{setting} = {json.dumps(margins)}" for setting, margins in named.items() if margins]
    return [replace(own, settings="\n".join(["[prices]", *lines, ""])) for own in years]
