"""Statistics Canada's workbooks, each for the country or a province: symmetric tables, or supply and use."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import PurePath

from makeuse.core.errors import listed
from makeuse.core.matrices import to_cells
from makeuse.importers import roles
from makeuse.importers.agency_tables import AgencyTables
from makeuse.importers.geography import PROVINCES, province_in
from makeuse.importers.layout_contract import ImportRequest, Recognised
from makeuse.importers.layouts.any_office import candidate_tables, preference
from makeuse.importers.matrix_finder import LineLabel, SheetMatrix
from makeuse.importers.options import IGNORE, TOTAL
from makeuse.importers.sheets import Sheet, folded
from makeuse.importers.table_pairs import is_use, matrices_of, named, one_a_year
from makeuse.importers.total_comparison import Agency

STATCAN = Agency("Statistics Canada", "Canada", "CA", "CAD", 1e3)

_SOLD_TO, _BOUGHT_FROM = "IPTEX_", "IPTIM_"
_PRIMARY = (
    *("product_taxes", "subsidies", "subsidies", "other_taxes"),
    *("wages", "supplementary_labour_income", "mixed_income", "surplus"),
)
_ROWS: roles.Vocabulary = (
    ("imports", r"IMPORTS|INTIM\w*|IPTIM\w*"),
    *((kind, rf"PRM{number}0*") for number, kind in enumerate(_PRIMARY, 1)),
    (TOTAL, r"GVA"),
)
# Since 2009 the titles of investment name only the industry that invests.
_COLUMNS: roles.Vocabulary = (
    ("households", r"PEC\w+"),
    ("other", r"CEN\w+"),
    ("government", r"CEG\w+"),
    ("investment", r"(CO|ME|IP)[BGHNU]\d\w+"),
    ("re_exports", r"INTRX\w*"),
    ("exports", r"(INT|IPT)EX\w*"),
    ("imports", r"(INT|IPT)IM\w*"),
)


def read(sheets: Sequence[Sheet], request: ImportRequest) -> Recognised:
    options = request.options.with_point
    files = {sheet.grid.file for sheet in sheets if _is_statcan(sheet)}
    own = [sheet for sheet in sheets if sheet.grid.file in files]
    found, _ = matrices_of(own, options)
    matrices = [roles.with_roles(_by_partner(_dated(m, found)), options, _ROWS, _COLUMNS) for m in found]
    matrices = [matrix for matrix in matrices if not _is_part(matrix)]
    if not any(map(is_use, matrices)):
        return Recognised()
    roles.check_named(matrices, options)
    uses = named([matrix for matrix in matrices if is_use(matrix)], options.use)
    regions = {matrix.sheet: _region(matrix, found) for matrix in matrices}
    candidates = [
        replace(tables, region=region)
        for region in dict.fromkeys(regions[use.sheet] for use in uses)
        for tables in candidate_tables([m for m in matrices if regions[m.sheet] == region], options)
    ]
    if not candidates:
        return Recognised()
    partners = {*request.project.regions, *(() if options.region else (tables.region for tables in candidates))}
    return one_a_year([_with_trade(t, partners) for t in sorted(candidates, key=preference)], STATCAN, request, own)


def _is_statcan(sheet: Sheet) -> bool:
    """Whether the table is Statistics Canada's, by its heading or else by its codes."""
    starts = [cell for cells in sheet.top for cell in cells[:4]]
    named_so = any(re.search(r"statisti(cs|que) canada", folded(cell)) for cell in starts)
    return named_so or sum(bool(re.fullmatch(r"(BS|MPG)\d\w{2,5}", cell)) for cell in starts) > 4


def _region(matrix: SheetMatrix, all_found: Sequence[SheetMatrix]) -> str:
    file = matrix.sheet.grid.file
    headings = " | ".join(other.heading for other in all_found if other.sheet.grid.file == file)
    return province_in(matrix.heading, "") or province_in(headings, PurePath(file).stem) or STATCAN.region


def _dated(matrix: SheetMatrix, all_found: Sequence[SheetMatrix]) -> SheetMatrix:
    """Some sheets leave out the year that the others of their workbook state."""
    years = {m.year for m in all_found if m.year and m.sheet.grid.file == matrix.sheet.grid.file}
    return replace(matrix, year=years.pop()) if not matrix.year and len(years) == 1 else matrix


def _by_partner(matrix: SheetMatrix) -> SheetMatrix:
    """A province's code may head two columns: first the exports to it, then the imports from it."""
    columns: list[LineLabel] = []
    codes = [column.code for column in matrix.columns]
    for place, column in enumerate(matrix.columns):
        if column.code in PROVINCES and codes.count(column.code) == 2:
            again = codes.index(column.code) < place
            prefix, words = (_BOUGHT_FROM, "imports from") if again else (_SOLD_TO, "exports to")
            column = replace(column, code=prefix + column.code, title=f"Interprovincial {words} {column.code}")
        columns.append(column)
    return replace(matrix, columns=tuple(columns))


def _is_part(matrix: SheetMatrix) -> bool:
    """Whether this is a sheet of imports, margins or checks, which is laid out as Use is but has no wages."""
    wages = [r for r in matrix.rows if r.role != IGNORE and (r.role or roles.role_of(r, roles.PRIMARY)) == "wages"]
    paid = matrix.printed(wages, roles.leaves(matrix.columns)).abs().sum().sum()
    as_use = any(column.role == "households" for column in matrix.columns) or (bool(wages) and is_use(matrix))
    return as_use and paid <= len(matrix.columns)


def _with_trade(tables: AgencyTables, regions: Collection[str]) -> AgencyTables:
    """What a province bought from each of the project's other regions."""
    origins = {_BOUGHT_FROM + region: region for region in sorted(regions) if region != tables.region}
    bought = -tables.use.loc[tables.make.columns, [code for code in origins if code in tables.use.columns]]
    if bought.empty or not bought.ge(0).all(axis=None):
        return tables
    trade = to_cells(bought.rename(columns=origins), "commodity", "origin")
    note = f"The trade extract has the imports from {listed(map(origins.get, bought.columns), 15)}."
    return replace(tables, extracts={"trade": trade}, notes=(*tables.notes, note))
