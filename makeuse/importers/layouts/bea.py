"""The US Bureau of Economic Analysis: Make and Use tables, or Supply and Use, with margins and code lists."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from makeuse.core.errors import RefusalError
from makeuse.importers import roles
from makeuse.importers.agency_margins import CellMargin, by_cell, by_commodity
from makeuse.importers.agency_tables import AgencyTables
from makeuse.importers.assembly import COMMODITY, INDUSTRY, paired
from makeuse.importers.layout_contract import ImportRequest, Recognised
from makeuse.importers.layouts.bea_lists import PRODUCERS, PURCHASERS, SUPPLIED, CellListing, read_listing
from makeuse.importers.matrix_finder import LineLabel, SheetMatrix, code_names
from makeuse.importers.options import IGNORE, MARGIN, TOTAL, Options
from makeuse.importers.sheets import Sheet, folded
from makeuse.importers.table_pairs import best_supply, is_use, matrices_of, named, one_a_year
from makeuse.importers.total_comparison import Agency

BEA = Agency("BEA", "United States", "US", "USD", 1e6)

_TOTALS = r"T0\d\d|VABAS|VAPRO|NA(\.\d+)?"
_ROWS: roles.Vocabulary = (
    ("wages", r"V001(00)?"),
    ("other_taxes", r"V002(00)?|T00OTOP"),
    ("surplus", r"V003(00)?"),
    ("subsidies", r"T00OSUB"),
    # By the industry that pays them; the Supply table has the same taxes by commodity.
    (IGNORE, r"T00TOP|T00SUB"),
    (TOTAL, _TOTALS),
)
_COLUMNS: roles.Vocabulary = (
    ("households", r"F010(00)?"),
    ("investment", r"F02\w(00)?|F(0[6-9]|10)[ISEN](00)?"),
    ("inventories", r"F030(00)?"),
    ("exports", r"F040(00)?"),
    ("imports", r"F05\d(00)?|MCIF|MADJ"),
    ("government", r"F(0[6-9]|10)[C0](00)?"),
    (MARGIN, r"(?i:TRADE|TRANS)"),
    ("product_taxes", r"MDTY|TOP"),
    ("subsidies", r"SUB"),
    (TOTAL, _TOTALS),
)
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


def read(sheets: Sequence[Sheet], request: ImportRequest) -> Recognised:
    options = request.options.with_point
    listings = {sheet: listing for sheet in sheets if (listing := read_listing(sheet, options))}
    listed = [listing.matrix for listing in listings.values()]
    found, lists = matrices_of([sheet for sheet in sheets if sheet not in listings], options, listed)
    if not any(map(_is_bea, found)):
        return Recognised()
    matrices = _prepared(found, options)
    roles.check_named(matrices, options)
    uses = named([matrix for matrix in matrices if is_use(matrix)], options.use)
    supplies = named([matrix for matrix in matrices if not is_use(matrix) and _is_money(matrix)], options.supply)
    if options.year and any(use.year == options.year for use in uses):
        uses = [use for use in uses if use.year in (None, options.year)]
    if not uses:
        raise next(filter(_is_bea, found)).sheet.refusal(
            "This is BEA's, but no Use table is among the files. A project needs a Use table together with the Make "
            "or Supply table of the same year."
        )
    pairs = {use: _paired(use, supplies) for use in uses}
    whole = [tables for tables in pairs.values() if tables and tables.share(tables.industry_gaps) < BEA.gaps]
    if not whole:
        whole = [tables for tables in pairs.values() if tables] or [_refuse_alone(uses[0], supplies)]
    for use in uses:
        if (year := use.year or use.named_year) and not options.year and year not in {t.year for t in whole}:
            whole.append(pairs[use] or _refuse_alone(use, supplies))
    margins = [listing for listing in listings.values() if PURCHASERS in listing.fields]
    candidates = [_valued(tables, whole, margins) for tables in whole]
    candidates = [
        _with_titles(_with_kinds(tables), lists)
        for tables in sorted(candidates, key=lambda t: _preference(t, listings))
    ]
    indexes = [matrix for matrix in matrices if _is_price_index(matrix)]
    return one_a_year([_with_prices(tables, indexes) for tables in candidates], BEA, request, sheets, lists)


def _is_bea(matrix: SheetMatrix) -> bool:
    rows, columns = ({line.code for line in side} for side in (matrix.rows, matrix.columns))
    own = bool(rows & {"V001", "V00100"} and columns & {"F010", "F01000"}) or {"Used", "Other"} <= columns
    return own or bool(columns & {"S004", "S00401", "MCIF"}) or "bureau of economic analysis" in folded(matrix.heading)


def _is_money(matrix: SheetMatrix) -> bool:
    """Whether the cells are values, and not the coefficients of a requirements table."""
    return bool(np.nanmax(matrix.printed(roles.leaves(matrix.rows), matrix.columns).to_numpy(), initial=0) > 10)


def _prepared(found: Sequence[SheetMatrix], options: Options) -> list[SheetMatrix]:
    """With roles by BEA's codes, and titles from any other file that has them."""
    lines = [line for other in reversed(found) if len(other.columns) > 10 for line in (*other.rows, *other.columns)]
    titles = {line.code: line.title for line in lines if line.title and line.coded}
    matrices = (replace(matrix.titled(titles), zeros=(*matrix.zeros, "NA")) for matrix in found)
    return [roles.with_roles(matrix, options, _ROWS, _COLUMNS) for matrix in matrices]


def _paired(use: SheetMatrix, supplies: Sequence[SheetMatrix]) -> AgencyTables | None:
    found = best_supply([supply for supply in supplies if _has_imports(use) != _has_imports(supply)], use)
    if found is None:
        return None
    supply, turned = found

    def coded(lines: Sequence[LineLabel], role: str) -> tuple[LineLabel, ...]:
        """BEA's codes tell everything else apart, so a line is a commodity or an industry wherever it stands."""
        return tuple(replace(line, role=line.role or role) if line.coded else line for line in lines)

    supply, use = (replace(m, rows=coded(m.rows, COMMODITY), columns=coded(m.columns, INDUSTRY)) for m in (supply, use))
    return paired(supply, use, "Make and Use tables" if turned else "Supply and Use tables")


def _has_imports(matrix: SheetMatrix) -> bool:
    """Whether a Use table has imports. One that goes with Make does, and one that goes with Supply does not."""
    kinds = (line.role if line.coded else roles.role_of(line, roles.FINAL) for line in matrix.columns)
    return "imports" in kinds


def _refuse_alone(use: SheetMatrix, supplies: Sequence[SheetMatrix]) -> AgencyTables:
    partner, lacks = ("Make", "output") if _has_imports(use) else ("Supply", "output, imports, margins and taxes")
    others = " None of the other files has its codes, year and totals." if supplies else ""
    year = f" for {use.year}" if use.year else ""
    raise use.sheet.refusal(
        f"This is BEA's Use table{year}, which does not give each commodity's {lacks}. Give BEA's {partner} table of "
        f"the same year and level of detail with it.{others}"
    )


def _preference(tables: AgencyTables, listings: dict[Sheet, CellListing]) -> tuple[int, ...]:
    """Balanced tables first, then the most detail, margins on each purchase, and printed totals."""
    unbalanced = tables.share(tables.commodity_gaps) > BEA.gaps
    by_purchase = bool((tables.margins["purchaser"] != "").mean() > 0.5)
    guessed = not by_purchase and len(tables.margins) > 0
    listed = (matrix.sheet in listings for matrix in tables.matrices[:2])
    # A list leaves out the lines that are empty, so sizes are compared only roughly.
    return unbalanced, -round(math.log2(len(tables.make))), not by_purchase, guessed, *listed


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
        if (values - tables.use).abs().sum().sum() < BEA.gaps / 4 * tables.use.abs().sum().sum():
            return _with_listed_margins(tables, listing)
    for other in others:
        if other.matrices[1].sheet is tables.matrices[1].sheet and _at_purchasers_prices(other):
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
    return replace(tables, matrices=(*tables.matrices, listing.matrix))


def _with_difference(tables: AgencyTables, purchasers: AgencyTables) -> AgencyTables:
    bought = purchasers.use.reindex_like(tables.use).fillna(0.0)
    if tables.use.isna().any(axis=None) or purchasers.use.isna().any(axis=None):
        raise RefusalError("Margins cannot be found from tables with suppressed cells. Give only one Use table.")
    difference = (bought - tables.use).loc[tables.make.columns]
    suppliers = _suppliers(-difference.sum(axis=1), tables.unit)
    margin = CellMargin("margins", "Trade and transportation", difference.drop(suppliers), suppliers)
    source = purchasers.matrices[0]
    tables = by_cell(tables, [margin], bought.loc[suppliers], f"{source.sheet.short}, less the producers' values")
    return replace(tables, matrices=(*tables.matrices, source))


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
            return replace(tables, matrices=(*tables.matrices, matrix), extracts=extracts, notes=(*tables.notes, note))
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
    if any(re.fullmatch("T00TOP|T00SUB", row.code) for row in tables.matrices[0].rows):
        notes.append("Taxes and subsidies on products are taken by commodity, so their rows by industry are left out.")
    if (commodities["title"] == codes).mean() > 0.5:
        notes.append("The files have no titles, so codes stand for them. Give the lists of codes and names as well.")
    return replace(tables, classifications=replace(tables.classifications, commodities=commodities), notes=tuple(notes))
