"""Statistics Canada's workbooks, each for the country or a province, whose trade with the others they give."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import PurePath

from makeuse.core.errors import listed
from makeuse.core.matrices import to_cells
from makeuse.importers.agency_tables import AgencyTables
from makeuse.importers.geography import PROVINCES, province_in
from makeuse.importers.layout_contract import ImportRequest
from makeuse.importers.offices.known_office import KnownOffice
from makeuse.importers.sheet_matrices import SheetMatrix
from makeuse.importers.sheets import Sheet

_SOLD_TO, _BOUGHT_FROM = "IPTEX_", "IPTIM_"


class StatisticsCanada(KnownOffice):
    def prepared(self, matrices: Sequence[SheetMatrix]) -> Sequence[SheetMatrix]:
        placed = []
        for matrix in matrices:
            # Some sheets leave out the province that the others of their workbook state.
            file = matrix.sheet.grid.file
            beside = [other for other in matrices if other.sheet.grid.file == file]
            region = matrix.parts[0].region or province_in(" | ".join(matrix.heading), "")
            region = region or province_in(
                " | ".join(t for other in beside for t in other.heading), PurePath(file).stem
            )
            placed.append(_by_partner(matrix).restated(region=region or self.region))
        return placed

    def extended(
        self,
        found: Sequence[AgencyTables],
        matrices: Sequence[SheetMatrix],
        lists: Sequence[Sheet],
        request: ImportRequest,
    ) -> Sequence[AgencyTables]:
        partners = {*request.project.regions, *(() if request.options.region else (own.region for own in found))}
        return [_with_trade(tables, partners) for tables in found]


def _by_partner(matrix: SheetMatrix) -> SheetMatrix:
    """A province's code may head two columns: first the exports to it, then the imports from it."""
    twice, columns = {column.repeats for column in matrix.columns} & {*PROVINCES}, []
    for column in matrix.columns:
        if (code := column.repeats or column.code) in twice:
            prefix, words = (_BOUGHT_FROM, "imports from") if column.repeats else (_SOLD_TO, "exports to")
            columns.append(replace(column, code=prefix + code, title=f"Interprovincial {words} {code}", repeats=""))
    return matrix.changed(columns=columns)


def _with_trade(tables: AgencyTables, regions: Collection[str]) -> AgencyTables:
    """What a province bought from each of the project's other regions."""
    origins = {_BOUGHT_FROM + region: region for region in sorted(regions) if region != tables.region}
    bought = -tables.use.loc[tables.make.columns, [code for code in origins if code in tables.use.columns]]
    if bought.empty or not bought.ge(0).all(axis=None):
        return tables
    trade = to_cells(bought.rename(columns=origins), "commodity", "origin")
    note = f"The trade extract has the imports from {listed(map(origins.get, bought.columns), 15)}."
    return replace(tables, extracts={"trade": trade}, notes=(*tables.notes, note))
