"""Put a Use table together with its Make or Supply table, or with itself if it is symmetric."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from makeuse.core.classifications import SUPPLY_KINDS, Classifications
from makeuse.core.errors import listed
from makeuse.importers import roles
from makeuse.importers.agency_margins import by_commodity
from makeuse.importers.agency_tables import AgencyTables, PrintedTotals
from makeuse.importers.matrix_finder import LineLabel, SheetMatrix
from makeuse.importers.options import FINAL_KINDS, IGNORE, MARGIN, PRIMARY_KINDS, TOTAL
from makeuse.importers.repeats import counted_once
from makeuse.importers.roles import leaves, role_of, totals
from makeuse.importers.sheets import folded

COMMODITY, INDUSTRY, IMPORTS = "commodity", "industry", "imports"
TAXES = ("product_taxes", "subsidies")


def codes(lines: Sequence[LineLabel]) -> list[str]:
    return [line.code for line in lines]


def having(lines: Sequence[LineLabel], *wanted: str) -> list[LineLabel]:
    return [line for line in lines if line.role in wanted]


def shared_lines(some: Sequence[LineLabel], others: Sequence[LineLabel]) -> set[str]:
    """The codes that both have, of lines that are or may be commodities or industries."""
    first, second = ({*codes(having(lines, "", COMMODITY, INDUSTRY))} for lines in (some, others))
    return first & second


def settled(use: SheetMatrix, commodities: set[str], industries: set[str]) -> tuple[SheetMatrix, list[str]]:
    """The Use table with a role for every row and column, and notes on what had to be assumed."""
    rows, assumed = _settled_rows(use, commodities, COMMODITY, roles.PRIMARY)
    columns, more = _settled_rows(use.transposed, industries, INDUSTRY, roles.FINAL)
    notes = [
        f"Assumed: {listed(lines)} of kind other, since the titles do not say. [{side}] in --settings gives kinds."
        for side, lines in (("rows", assumed), ("columns", more))
        if lines
    ]
    added = [row for row in rows if row.role == TOTAL and roles.is_value_added(row)]
    if added and not having(rows, *(kind for kind in PRIMARY_KINDS if kind not in TAXES)):
        rows = tuple(replace(row, role="other") if row is added[0] else row for row in rows)
        notes.append(f"Value added is not split, so {added[0]} is one primary input, and no labour income is known.")
        # A figure for value added under final demand is its total, not a cell.
        numbers = use.numbers.copy()
        numbers[added[0].at, [column.at for column in having(columns, *FINAL_KINDS)]] = 0.0
        use = replace(use, numbers=numbers)
    return replace(use, rows=rows, columns=columns), notes


def _settled_rows(
    matrix: SheetMatrix, known: set[str], core: str, vocabulary: roles.Vocabulary
) -> tuple[tuple[LineLabel, ...], list[LineLabel]]:
    places = [line.at for line in matrix.rows if line.code in known and not line.role]
    first, last = min(places, default=0), max(places, default=-1)
    lines = [
        replace(line, role=line.role or (core if first <= line.at <= last else role_of(line, vocabulary)))
        for line in matrix.rows
    ]
    rest = [line for line in leaves(lines) if line.role != core]
    given = {line.at for line in matrix.rows if line.role}
    sums = {rest[i].at for i in roles.subtotals(matrix.printed(rest, leaves(matrix.columns)).to_numpy())} - given
    lines = [replace(line, role=TOTAL) if line.at in sums else line for line in lines]
    # Rows between the last produced commodity and a total are commodities too, which no industry makes.
    if core == COMMODITY:
        end = next((line for line in lines if line.at > last and line.role), None)
        if end and end.role == TOTAL:
            lines = [replace(line, role=core) if not line.role and line.at < end.at else line for line in lines]
    unknown = [line for line in lines if not line.role]
    return tuple(replace(line, role=line.role or "other") for line in lines), unknown


def _frame(lines: Sequence[LineLabel], kind: str | None = None) -> pd.DataFrame:
    """A classification. A code that several tables have takes the first title that any gives it."""
    titles = {line.code: line.title for line in reversed(lines) if line.title}
    kinds = {line.code: kind or line.role for line in lines}
    rows = [(titles.get(code, code), role) for code, role in kinds.items()]
    return pd.DataFrame(rows, index=pd.Index(list(kinds), dtype=str), columns=["title", "kind"])


def _signed(use: SheetMatrix) -> tuple[SheetMatrix, list[str]]:
    """Supply columns and subsidies are negative in a project, and often positive in print."""
    goods, industries = having(use.rows, COMMODITY), having(use.columns, INDUSTRY)
    rows = [r for r in having(use.rows, "subsidies") if np.nansum(use.printed([r], industries)) > 0]
    columns = [c for c in having(use.columns, *SUPPLY_KINDS) if np.nansum(use.printed(goods, [c])) > 0]
    if not rows and not columns:
        return use, []
    numbers = use.numbers.copy()
    numbers[[row.at for row in rows]] *= -1
    numbers[:, [column.at for column in columns]] *= -1
    return replace(use, numbers=numbers), [f"Printed as positive and written as negative: {listed(rows + columns)}."]


def from_use(use: SheetMatrix, make: pd.DataFrame, description: str, made: SheetMatrix | None = None) -> AgencyTables:
    """`use` is settled. `make` is industries by commodities, and `made` the matrix that it is from, transposed."""
    use, notes = _signed(use)
    goods, imported = having(use.rows, COMMODITY), having(use.rows, IMPORTS)
    primary, final = having(use.rows, *PRIMARY_KINDS), having(use.columns, *FINAL_KINDS)
    industries, purchasers = having(use.columns, INDUSTRY), leaves(use.columns)
    if odd := [line for line in purchasers if line.role not in (INDUSTRY, *FINAL_KINDS)]:
        raise use.sheet.refusal(f"{listed(odd)} cannot be {odd[0].role} in a Use table. Change [columns].")
    cells = use.cells(leaves(use.rows), purchasers)
    printed = (
        _down("industry inputs", "industries", use, cells[codes(industries)], industries),
        _down("final demand", "final_demand", use, cells[codes(final)], final),
        _across("commodity uses", "commodities", ("use", "row"), use, cells.loc[codes(goods)], goods),
        _across("primary inputs", "primary_inputs", ("use", "row"), use, cells.loc[codes(primary)], primary),
    )
    if imported:
        cells, final = _with_imports_column(use, cells, imported, final)
        notes.append(f"Imports are given by buyer, so {listed(imported)} became non-competing commodities.")
    made_goods = [line for line in made.rows if line.code in make.columns] if made else []
    made_by = [line for line in made.columns if line.code in make.index] if made else []
    order = {code: place for place, code in enumerate([*make.columns] if len(make.columns) > len(goods) else [])}
    commodities = _frame(sorted([*goods, *made_goods], key=lambda line: order.get(line.code, len(order))), "ordinary")
    classes = Classifications(
        pd.concat([commodities, _frame(imported, "non_competing")]),
        _frame([*industries, *made_by], "ordinary"),
        _frame(final),
        _frame(primary),
        pd.DataFrame({"title": [], "goes_to": []}, index=pd.Index([], dtype=str), dtype=str),
    )
    if classes.inputs.has_duplicates or classes.purchasers.has_duplicates:
        twice = [code for side in (classes.inputs, classes.purchasers) for code in side[side.duplicated()]]
        raise use.sheet.refusal(f"{listed(twice)} is one thing here and another in the Make or Supply table.")
    corners = use.printed([*totals(use.rows), *primary[: len(primary) == 1]], totals(use.columns)).to_numpy()
    return AgencyTables(
        description,
        (use, made) if made else (use,),
        classes,
        make.reindex(index=classes.industries.index, columns=classes.commodities.index, fill_value=0.0),
        cells.reindex(index=classes.inputs, columns=classes.purchasers, fill_value=0.0),
        printed=printed,
        corners=tuple(corners[np.isfinite(corners)].tolist()),
        notes=tuple(notes),
    )


def _across(
    what: str, dimension: str, of: tuple[str, str], matrix: SheetMatrix, cells: pd.DataFrame, rows: Sequence[LineLabel]
) -> PrintedTotals:
    sums = totals(matrix.columns)
    candidates = matrix.printed(rows, sums).set_axis([s.name for s in sums], axis=1)
    places = np.array([*map({line.code: line.at for line in leaves(matrix.columns)}.get, cells.columns)], float)
    later = [cells.to_numpy()[:, (places > total.at) & (places < total.at).any()].sum(axis=1) for total in sums]
    after = np.array(later, float).reshape(len(sums), len(cells)).T
    return PrintedTotals(what, of, cells, candidates, after, dimension, matrix.unread(rows, sums))


def _down(
    what: str, dimension: str, use: SheetMatrix, cells: pd.DataFrame, columns: Sequence[LineLabel]
) -> PrintedTotals:
    return _across(what, dimension, ("use", "column"), use.transposed, cells.T, columns)


def _with_imports_column(
    use: SheetMatrix, cells: pd.DataFrame, imported: Sequence[LineLabel], final: list[LineLabel]
) -> tuple[pd.DataFrame, list[LineLabel]]:
    """Each row of imports is supplied by a column of imports, so that it sums to nothing."""
    cells = cells.copy()
    sums = cells.loc[codes(imported)].sum(axis=1, skipna=False)
    if not having(final, IMPORTS):
        sums = sums.fillna(_across("", "", ("", ""), use, cells.loc[sums.index], imported).widest)
        final = [*final, LineLabel("imports", "Imports", -1, role=IMPORTS)]
        cells["imports"] = 0.0
    columns = codes(having(final, IMPORTS))
    for row in imported:
        column = row.code if row.code in columns else columns[0]
        cells.loc[row.code, column] -= sums[row.code]
    return cells, final


def symmetric(matrix: SheetMatrix) -> AgencyTables:
    """Each industry makes one commodity, of the same code."""
    return counted_once(_symmetric, matrix)


def _symmetric(matrix: SheetMatrix) -> AgencyTables:
    square = shared_lines(matrix.rows, matrix.columns)
    square -= {line.code for line in matrix.rows if re.match(r"(\w+ )?imports?\b", folded(line.name))}
    use, notes = settled(matrix, square, square)
    end = roles.output_row(use.rows)
    competing = [row for row in having(use.rows, IMPORTS) if end is not None and row.at > end]
    use = replace(use, rows=tuple(replace(row, role=IGNORE) if row in competing else row for row in use.rows))
    industries = [line for line in having(use.columns, INDUSTRY) if line.code in square]
    names = pd.Index(codes(industries), dtype=str)
    tables = from_use(use, pd.DataFrame(0.0, names.unique(), names.unique()), "symmetric table")
    if competing:
        # Imports below output are those of the column's own product.
        classes = tables.classifications
        classes = replace(classes, final_demand=pd.concat([classes.final_demand, _frame(competing)]))
        imports = -use.cells(competing, industries).T.reindex(classes.inputs, fill_value=0.0)
        tables = replace(tables, classifications=classes, use=pd.concat([tables.use, imports], axis=1))
    outputs = tables.use[names].sum(skipna=False)
    # Inputs that are suppressed leave only the printed total, which is the last.
    last = tables.printed[0].candidates.dropna(axis=1, how="all").iloc[:, -1:].sum(axis=1, min_count=1)
    outputs = outputs.fillna(last).fillna(tables.use.loc[names].sum(axis=1, skipna=False))
    make = pd.DataFrame(np.diag(outputs), names, names).reindex_like(tables.make).fillna(0.0)
    make = make.mask(pd.DataFrame(np.diag(outputs.isna()), names, names).reindex_like(make).eq(True))
    note = "Assumed: each industry makes only the commodity of its own code, so Make is diagonal."
    return replace(tables, make=make, notes=(*notes, *tables.notes, note))


def paired(supply: SheetMatrix, matrix: SheetMatrix, description: str) -> AgencyTables:
    """`supply` has commodities in its rows, as a Make table has once it is transposed."""
    return counted_once(lambda use: _paired(supply, use, description), matrix)


def _paired(supply: SheetMatrix, matrix: SheetMatrix, description: str) -> AgencyTables:
    industries = shared_lines(supply.columns, matrix.columns)
    if not industries:
        industries = set(codes([c for c in having(matrix.columns, "") if c.code in codes(matrix.rows)]))
    use, notes = settled(matrix, shared_lines(supply.rows, matrix.rows), industries)
    supply = _settled_supply(supply, set(codes(having(use.columns, INDUSTRY))))
    goods, makers = _goods(supply), having(supply.columns, INDUSTRY)
    if makers:
        make = supply.cells(goods, makers).T
    else:
        make = _estimated_make(supply, use)
        notes.append(
            "Assumed: the supply table has no columns by industry, so Make is an estimate. Each industry makes its "
            "own product as far as the totals or the principal-product shares allow, and the rest is spread pro rata."
        )
    tables = from_use(use, make, description, supply)
    printed = (
        _across("industry outputs", "industries", ("make", "row"), supply.transposed, make, makers),
        _across("commodity outputs", "commodities", ("make", "column"), supply, make.T, goods),
    )
    tables = replace(tables, printed=(*printed[: 2 * bool(makers)], *tables.printed), notes=(*notes, *tables.notes))
    return _with_supply_columns(tables, supply)


def _goods(supply: SheetMatrix) -> list[LineLabel]:
    """Some supply tables repeat the rows of primary inputs."""
    return [row for row in leaves(supply.rows) if row.role not in PRIMARY_KINDS]


def _settled_supply(supply: SheetMatrix, industries: set[str]) -> SheetMatrix:
    last = max((line.at for line in supply.columns if line.code in industries), default=-1)
    columns = [
        replace(line, role=line.role or (INDUSTRY if line.at <= last else role_of(line, roles.SUPPLY)))
        for line in supply.columns
    ]
    if unknown := [line for line in columns if line.role not in (INDUSTRY, IMPORTS, MARGIN, TOTAL, IGNORE, *TAXES)]:
        raise supply.sheet.refusal(
            f"The Use table has no industry {listed(unknown)}. If it is something else, say what in a file given with "
            f'--settings:\n  [columns]\n  "{unknown[0].code}" = "imports"  # or margin, product_taxes, subsidies, '
            "total, ignore"
        )
    rest = [line for line in leaves(columns) if line.role != INDUSTRY]
    sums = {rest[i].at for i in roles.subtotals(supply.printed(leaves(supply.rows), rest).to_numpy().T)}
    return replace(supply, columns=tuple(replace(c, role=TOTAL) if c.at in sums else c for c in columns))


def _with_supply_columns(tables: AgencyTables, supply: SheetMatrix) -> AgencyTables:
    goods, classes = _goods(supply), tables.classifications
    imports, taxes, margins = (having(supply.columns, *kinds) for kinds in ((IMPORTS,), TAXES, (MARGIN,)))
    untaxed = classes.inputs.difference(classes.of_kind("primary_inputs", *TAXES))
    if clash := {*codes(imports)} & {*classes.purchasers} | {*codes(taxes)} & {*untaxed}:
        raise supply.sheet.refusal(f"{listed(sorted(clash))} is in both tables. Set one to ignore in --settings.")
    cells = supply.cells(goods, [*imports, *taxes, *margins])
    # Duties that the commodities' imports include are taken out again in the row of taxes.
    duties = supply.cells([row for row in having(supply.rows, *TAXES) if row.code in classes.inputs], imports)
    if cells[codes(taxes + margins)].isna().any(axis=None):
        raise supply.sheet.refusal("A margin or tax is suppressed. Put an estimate in its place.")
    sums = _across("supply columns", "final_demand", ("", ""), supply.transposed, cells.T, [*imports, *taxes, *margins])
    adjustments = [line for line in imports if cells[line.code].sum() < 0]
    if adjustments and len(adjustments) < len(imports):
        imports = [line for line in imports if line not in adjustments]
        cells = cells.assign(**{imports[0].code: cells[codes([imports[0], *adjustments])].sum(axis=1, skipna=False)})
        tables = replace(tables, notes=(*tables.notes, f"{listed(adjustments)} is netted from {imports[0]}."))
    elif adjustments:
        cells = cells.assign(**{line.code: -cells[line.code] for line in imports})
        duties = -duties
    signs = pd.Series({t.code: -1.0 if t.role == "subsidies" and cells[t.code].sum() > 0 else 1.0 for t in taxes})
    cells[signs.index] *= signs
    paid = sums.candidates.dropna(axis=1, how="all").iloc[:, -1:].sum(axis=1, min_count=1).abs()
    paid = (paid.where(paid > 0) * np.sign(cells.sum())).fillna(cells.sum())
    unpriced = _outside_valuation(tables.commodity_gaps, cells, imports, taxes, margins)
    if unpriced:
        note = f"The Use table's values do not include {listed(unpriced, 4)}, so these columns of Supply are not used."
        tables = replace(tables, notes=(*tables.notes, note))
        taxes, margins = ([line for line in lines if line not in unpriced] for lines in (taxes, margins))
    classes = replace(
        classes,
        final_demand=pd.concat([classes.final_demand, _frame(imports)]),
        primary_inputs=pd.concat([classes.primary_inputs, _frame([t for t in taxes if t.code not in classes.inputs])]),
    )
    imported = pd.concat([cells[codes(imports)], duties[codes(imports)]])
    use = pd.concat([tables.use, 0.0 - imported.reindex(tables.use.index, fill_value=0.0)], axis=1)
    tables = replace(
        tables,
        classifications=classes,
        use=use.reindex(classes.inputs, fill_value=0.0),
        printed=(*tables.printed, sums),
        product_taxes=float(paid[codes(taxes)].sum()),
    )
    titles = {line.code: line.name for line in (*margins, *taxes)}
    return by_commodity(tables, cells[codes(margins)], cells[codes(taxes)], titles) if titles else tables


def _outside_valuation(
    gaps: pd.Series, cells: pd.DataFrame, imports: list[LineLabel], taxes: list[LineLabel], margins: list[LineLabel]
) -> list[LineLabel]:
    """The margin and tax columns that Use does not include, as when it is at basic or producers' prices.

    They are those without which the gap between supply and use falls by more than half.
    """

    def misfit(without: list[LineLabel]) -> float:
        columns = [line for line in (*imports, *taxes, *margins) if line not in without]
        return float((gaps + cells[codes(columns)].sum(axis=1, skipna=False)).abs().sum())

    best = min((margins, margins + taxes), key=misfit)
    return best if misfit(best) < misfit([]) / 2 else []


def _estimated_make(supply: SheetMatrix, use: SheetMatrix) -> pd.DataFrame:
    """A Make table that meets each product's and each industry's output, where only these totals are published."""
    goods = _goods(supply)

    def column(pattern: str) -> pd.Series | None:
        found = [line for line in supply.columns if re.search(pattern, folded(line.name))]
        return supply.cells(goods, found[:1]).iloc[:, 0] if found else None

    products = column(r"^(?!.*(%|industry output)).*\boutput\b")
    industries = having(use.columns, INDUSTRY)
    if products is None or set(codes(industries)) != set(products.index):
        raise supply.sheet.refusal("The supply table has neither columns by industry nor each product's output.")
    outputs = use.cells(leaves(use.rows), industries).sum(skipna=False)[products.index]
    own = np.minimum(products, outputs)
    if (principal := column(r"principal product.*total output")) is not None:
        own = np.minimum(own, products * principal / (100 if principal.max() > 1.5 else 1))
    rows, columns = (outputs - own).to_numpy(), (products - own).to_numpy()
    rest = np.outer(rows, columns) * (1 - np.eye(len(own)))
    for _ in range(200):
        for wanted in (rows, columns):
            sums = rest.sum(axis=1)
            rest = (rest * np.divide(wanted, sums, out=np.zeros(len(sums)), where=sums > 0)[:, None]).T
    return pd.DataFrame(rest + np.diag(own), products.index, products.index)
