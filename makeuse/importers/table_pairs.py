"""Which matrices belong together, and which to take when there are several for a year."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from makeuse.core.errors import RefusalError, listed, suggestion
from makeuse.importers import roles
from makeuse.importers.agency_tables import AgencyTables
from makeuse.importers.assembly import TAXES, shared_lines
from makeuse.importers.layout_contract import ImportRequest, Recognised
from makeuse.importers.matrix_finder import LineLabel, SheetMatrix, code_names, find_matrices
from makeuse.importers.options import PRIMARY_KINDS, TOTAL, Options
from makeuse.importers.roles import leaves, role_of
from makeuse.importers.sheets import Sheet
from makeuse.importers.total_comparison import Agency, finished

_INCOMES = ("wages", "surplus", "mixed_income")


def matrices_of(
    sheets: Sequence[Sheet], options: Options, more: Sequence[SheetMatrix] = ()
) -> tuple[list[SheetMatrix], list[Sheet]]:
    """The matrices, titled from any lists of codes and names among the sheets, and those lists."""
    lists = {sheet: names for sheet in sheets if (names := code_names(sheet))}
    found = [matrix for sheet in sheets if sheet not in lists for matrix in find_matrices(sheet, options)]
    found += more
    codes = {line.code for matrix in found if len(matrix.columns) > 1 for line in (*matrix.rows, *matrix.columns)}
    lists = {sheet: names for sheet, names in lists.items() if len(codes & set(names)) >= len(names) / 2}
    titles = {code: title for names in reversed(lists.values()) for code, title in names.items()}
    return [matrix.titled(titles) for matrix in found], list(lists)


def is_use(matrix: SheetMatrix) -> bool:
    """Whether it has a row of incomes, or of value added, with something in it."""
    rows = [
        row
        for row in matrix.rows[-40:]
        if (row.role in PRIMARY_KINDS and row.role not in TAXES)
        or (not row.role and role_of(row, roles.PRIMARY) in _INCOMES)
        or roles.is_value_added(row)
    ]
    hidden = np.isin(matrix.texts[[row.at for row in rows]], ("x", "X")).any()
    return bool(hidden or np.nan_to_num(matrix.printed(rows, matrix.columns).to_numpy()).any())


def named(matrices: Sequence[SheetMatrix], name: str) -> list[SheetMatrix]:
    """Those of the sheet or file that a setting names, or all if it is blank."""
    found = [matrix for matrix in matrices if not name or matrix.sheet.is_named(name)]
    if name and not found:
        names = list(dict.fromkeys(matrix.sheet.name for matrix in matrices))
        raise RefusalError(
            f"No sheet or file '{name}' holds a table; there are {listed(names)}.{suggestion(name, names)}"
        )
    return found


def _sums(matrix: SheetMatrix, rows: Sequence[LineLabel], columns: Sequence[LineLabel]) -> pd.Series:
    return matrix.printed(rows, columns).sum().groupby(level=0).sum()


def _column_totals(matrix: SheetMatrix) -> list[pd.Series]:
    """The sum of the cells, and the last printed totals, which hold where cells are suppressed."""
    cells = [row for row in leaves(matrix.rows) if row.role or role_of(row, roles.PRIMARY) != TOTAL]
    sums = [row for row in matrix.rows[-40:] if (row.role or role_of(row, roles.PRIMARY)) == TOTAL]
    return [_sums(matrix, rows, leaves(matrix.columns)) for rows in (cells, *([row] for row in sums[-3:]))]


def _distance(some: pd.Series, others: pd.Series) -> float:
    common = some.index.intersection(others.index)
    size = np.maximum(some[common].abs(), others[common].abs()).sum()
    return float((some[common] - others[common]).abs().sum() / size) if size else 1.0


def misfit(supply: SheetMatrix, use: SheetMatrix) -> float:
    """How badly a supply table (commodities in rows) fits a Use table: 0 at best, infinite if the codes differ."""
    goods, industries = shared_lines(supply.rows, use.rows), shared_lines(supply.columns, use.columns)
    other_year = supply.year and use.year and supply.year != use.year
    supplied = [row for row in leaves(supply.rows) if row.role not in PRIMARY_KINDS]
    if other_year or len(goods) < max(1, 0.8 * len(supplied), 0.5 * len(leaves(use.rows)) - 10):
        return np.inf
    if len(industries) < len(leaves(supply.columns)) / 2 - 10 or not industries:
        return np.inf
    apart = min(_distance(sold, bought) for sold in _column_totals(supply) for bought in _column_totals(use))
    made = _sums(supply.transposed, leaves(supply.columns), supplied)
    used = _sums(use.transposed, leaves(use.columns), leaves(use.rows))
    return apart + 0.1 * _distance(made, used)


def best_supply(candidates: Sequence[SheetMatrix], use: SheetMatrix) -> tuple[SheetMatrix, bool] | None:
    """The supply table that fits best, with commodities in its rows, and whether it had to be transposed."""
    # Files that do not state their year are paired by their names, where these give one.
    likely = [m for m in candidates if m.year or m.named_year in (None, use.year or use.named_year)]
    for some in (likely, [m for m in candidates if m not in likely]):
        ways = [(way, turned) for matrix in some for way, turned in ((matrix.transposed, True), (matrix, False))]
        misfits = [misfit(way, use) for way, _ in ways]
        if min(misfits, default=np.inf) < 0.6:
            return ways[int(np.argmin(misfits))]
    return None


def one_a_year(
    candidates: Sequence[AgencyTables],
    agency: Agency,
    request: ImportRequest,
    claimed: Sequence[Sheet],
    lists: Sequence[Sheet] = (),
) -> Recognised:
    """The first of the candidates for each region and year."""
    regions = list(dict.fromkeys(tables.region for tables in candidates))
    if (wanted := request.options.region) and len(regions) > 1:
        if wanted not in regions:
            raise RefusalError(f"The files hold no table for {wanted}. They are for {listed(regions, 15)}.")
        regions = [wanted]
    years, used = [], {*lists}
    for region in regions:
        for first, *others in _by_year([t for t in candidates if t.region == region], request.options.year):
            used |= {matrix.sheet for matrix in first.matrices}
            if rivals := dict.fromkeys(t.matrices[0].sheet.short for t in others if t.matrices[0].sheet not in used):
                note = f"Also for this year, and left aside: {listed(rivals)}. `use` in --settings chooses another."
                first = replace(first, notes=(*first.notes, note))
            years.append(finished(first, agency, request))
    return Recognised(years, claimed, [sheet for sheet in claimed if sheet not in used])


def _by_year(candidates: Sequence[AgencyTables], wanted: int) -> list[list[AgencyTables]]:
    """The level of detail that has the most years comes first, so that a series keeps its codes."""
    spans = Counter(shape for shape, _ in {(tables.make.shape, tables.year) for tables in candidates})
    chosen: dict[int | None, list[AgencyTables]] = {}
    for tables in sorted(candidates, key=lambda tables: 0 if wanted else -spans[tables.make.shape]):
        chosen.setdefault(tables.year, []).append(tables)
    if wanted in chosen:
        chosen = {wanted: chosen[wanted]}
    elif wanted and (len(chosen) > 1 or any(matrix.year for matrix in candidates[0].matrices)):
        years = listed(sorted(year for year in chosen if year))
        raise RefusalError(f"The files hold no table for {wanted}. They are for {years}.")
    undated = chosen.get(None, [])
    if undated and (len(chosen) > 1 or any(abs(t.gdp - undated[0].gdp) > 1e-4 * t.gdp for t in undated)):
        raise undated[0].matrices[0].sheet.refusal("Nothing states the year. Import each year by itself, with --year.")
    return list(chosen.values())
