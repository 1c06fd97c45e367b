"""The US Bureau of Economic Analysis: its lists of cells, and its margins, price indexes and titles."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from makeuse.core.errors import RefusalError
from makeuse.importers.agency_margins import CellMargin, by_cell, by_commodity
from makeuse.importers.agency_tables import AgencyTables
from makeuse.importers.layout_contract import ImportRequest
from makeuse.importers.line_labels import code_names
from makeuse.importers.offices.bea_lists import PRODUCERS, PURCHASERS, SUPPLIED, CellListing, read_listing
from makeuse.importers.offices.known_office import KnownOffice
from makeuse.importers.options import Options
from makeuse.importers.sheet_matrices import SheetMatrix
from makeuse.importers.sheets import Sheet, folded

_SUPPLIERS = {
    "rail": "482",
    "truck": "484",
    "water": "483",
    "air": "481",
    "oil_pipeline": "486",
    "gas_pipeline": "486|2212",
    "transportation": "48[1-46]|48TW",
    "wholesale": "42",
    "retail": "44|45|4A|4B",
}
_ANY_SUPPLIER = "|".join(_SUPPLIERS.values())


class Bea(KnownOffice):
    _listings: Sequence[CellListing] = ()

    def own_matrices(self, sheets: Sequence[Sheet], options: Options) -> list[SheetMatrix]:
        self._listings = [listing for sheet in sheets if (listing := read_listing(sheet, options))]
        return [listing.matrix for listing in self._listings]

    def prepared(self, matrices: Sequence[SheetMatrix]) -> Sequence[SheetMatrix]:
        """With titles from any other file that has them."""
        lines = [line for m in reversed(matrices) if len(m.columns) > 10 for line in (*m.rows, *m.columns)]
        titles = {line.code: line.title for line in lines if line.title and line.coded}
        return [matrix.titled(titles) for matrix in matrices]

    def extended(
        self,
        found: Sequence[AgencyTables],
        matrices: Sequence[SheetMatrix],
        lists: Sequence[Sheet],
        request: ImportRequest,
    ) -> Sequence[AgencyTables]:
        margins = [listing for listing in self._listings if PURCHASERS in listing.fields]
        indexes = [matrix for matrix in matrices if _is_price_index(matrix)]
        valued = (_valued(own, found, margins) if own.reading.supply else own for own in found)
        return [_with_prices(_with_titles(_with_kinds(tables), lists), indexes) for tables in valued]

    def preference(self, tables: AgencyTables) -> tuple[int, ...]:
        """The most detail first, then margins on each purchase, and printed totals."""
        by_purchase = bool((tables.margins["purchaser"] != "").mean() > 0.5)
        guessed = not by_purchase and len(tables.margins) > 0
        listed = (any(matrix.sheet is own.matrix.sheet for own in self._listings) for matrix in tables.reading.matrices)
        # A list leaves out the lines that are empty, so sizes are compared only roughly.
        return -round(math.log2(len(tables.make))), not by_purchase, guessed, *listed


def _at_purchasers_prices(tables: AgencyTables) -> bool:
    """Whether Use is at purchasers' prices: trade and transport are then made but hardly bought directly."""
    gaps = tables.commodity_gaps.dropna()
    supplied = gaps[gaps.index.str.match(_ANY_SUPPLIER)].sum()
    return bool(tables.margins.empty and tables.share(gaps) > 0.05 and supplied > 0.48 * gaps.abs().sum())


def _suppliers(supplied: pd.Series, unit: float) -> pd.Index:
    return supplied.index[supplied.index.str.match(_ANY_SUPPLIER) & (supplied > 100 * unit)]


def _valued(tables: AgencyTables, others: Sequence[AgencyTables], listings: Sequence[CellListing]) -> AgencyTables:
    """With margins, from a list of them or from the same table at the other valuation."""
    if not tables.margins.empty:
        return tables
    if _at_purchasers_prices(tables):
        gaps = tables.commodity_gaps
        margins = (-gaps).where((gaps < 0) | gaps.index.isin(_suppliers(gaps, tables.unit)), 0.0)
        note = "The Use table is at purchasers' prices. Margins are what each commodity's use exceeds its supply by."
        tables = replace(tables, notes=(*tables.notes, note))
        titles = {"margins": "Trade and transportation"}
        return by_commodity(tables, margins.fillna(0.0).to_frame("margins"), pd.DataFrame(), titles)
    for listing in listings:
        values = listing.fields[PRODUCERS].reindex_like(tables.use).fillna(0.0)
        if (values - tables.use).abs().sum().sum() < 5e-4 * tables.use.abs().sum().sum():
            return _with_listed_margins(tables, listing)
    for other in others:
        if other.sheets[1:2] == tables.sheets[1:2] and _at_purchasers_prices(other):
            return _with_difference(tables, other)
    return tables


def _with_listed_margins(tables: AgencyTables, listing: CellListing) -> AgencyTables:
    goods, columns = tables.make.columns, tables.use.columns
    fields = {name: f.reindex(index=goods, columns=columns, fill_value=0.0) for name, f in listing.fields.items()}
    borne = {name: values for name, values in fields.items() if name in _SUPPLIERS and values.any(axis=None)}
    supplied = fields.get(SUPPLIED, fields[PRODUCERS] + sum(borne.values()) - fields[PURCHASERS]).sum(axis=1)
    suppliers = _suppliers(supplied, tables.unit)
    margins = [
        CellMargin(name, name.replace("_", " ").capitalize(), values, suppliers[suppliers.str.match(_SUPPLIERS[name])])
        for name, values in borne.items()
    ]
    if lost := [margin.title for margin in margins if not len(margin.suppliers)]:
        raise listing.matrix.sheet.refusal(f"No commodity supplies the margin {lost[0]}.")
    tables = by_cell(tables, margins, fields[PURCHASERS].loc[suppliers], listing.matrix.sheet.short)
    return replace(tables, more_sheets=(listing.matrix.sheet,))


def _with_difference(tables: AgencyTables, purchasers: AgencyTables) -> AgencyTables:
    bought = purchasers.use.reindex_like(tables.use).fillna(0.0)
    if tables.use.isna().any(axis=None) or purchasers.use.isna().any(axis=None):
        raise RefusalError("Margins cannot be found from tables with suppressed cells. Give only one Use table.")
    difference = (bought - tables.use).loc[tables.make.columns]
    suppliers = _suppliers(-difference.sum(axis=1), tables.unit)
    margin = CellMargin("margins", "Trade and transportation", difference.drop(suppliers), suppliers)
    source = purchasers.reading.use
    tables = by_cell(tables, [margin], bought.loc[suppliers], f"{source.sheet.short}, less the producers' values")
    return replace(tables, more_sheets=(source.sheet,))


def _is_price_index(matrix: SheetMatrix) -> bool:
    """Years across the top, in one of which every index is 100."""
    years = all(re.fullmatch(r"(19|20)\d\d", column.code) for column in matrix.columns)
    return years and bool((matrix.printed(matrix.rows, matrix.columns).median() == 100).any())


def _with_prices(tables: AgencyTables, indexes: Sequence[SheetMatrix]) -> AgencyTables:
    for matrix in indexes:
        rows = [row for row in matrix.rows if row.code in tables.make.columns]
        year = [column for column in matrix.columns if column.code == str(tables.year)]
        if year and len(rows) > 0.9 * len(tables.make.columns):
            index = matrix.printed(rows, year).iloc[:, 0]
            prices = index[index > 0].rename_axis("commodity").reset_index(name="index").assign(flow="domestic")
            note = (
                "Assumed: each commodity's domestic price is the index of the industry of its code. "
                "Constant prices also need base_year and a fallback for imports, under [prices]."
            )
            extracts = {"prices": prices[["commodity", "flow", "index"]]}
            sheets = (*tables.more_sheets, matrix.sheet)
            return replace(tables, more_sheets=sheets, extracts=extracts, notes=(*tables.notes, note))
    return tables


def _with_titles(tables: AgencyTables, lists: Sequence[Sheet]) -> AgencyTables:
    """A commodity and the industry of the same code may have different titles, each in its own list."""
    frames = {}
    for sheet in lists:
        header = folded(" ".join(sheet.grid.row(0)))
        for name in (name for name in ("commodities", "industries") if f"{name[:-3]}y" in header):
            frame = tables.classifications.frame(name)
            frames[name] = frame.assign(title=pd.Series(code_names(sheet)).reindex(frame.index).fillna(frame["title"]))
    return replace(tables, classifications=replace(tables.classifications, **frames))


def _with_kinds(tables: AgencyTables) -> AgencyTables:
    """BEA's total requirements set scrap apart until the benchmark of 2002, and not since."""
    commodities, notes = tables.classifications.commodities.copy(), list(tables.notes)
    codes = commodities.index
    commodities.loc[codes.isin(["S003", "S00300"]) & ~tables.make.ne(0).any(), "kind"] = "non_competing"
    scrap = codes[codes.isin(["S004", "S00401"])]
    if len(scrap) and (tables.year or 9999) <= 2002:
        commodities.loc[scrap, "kind"] = "scrap"
        notes.append(f"{scrap[0]} is of kind scrap, as in BEA's total requirements of that time.")
    if any(re.fullmatch("T00TOP|T00SUB", row.code) for row in tables.reading.use.rows):
        notes.append("Taxes and subsidies on products are taken by commodity, so their rows by industry are left out.")
    if (commodities["title"] == codes).mean() > 0.5:
        notes.append("The files have no titles, so codes stand for them. Give the lists of codes and names as well.")
    return replace(tables, classifications=replace(tables.classifications, commodities=commodities), notes=tuple(notes))
