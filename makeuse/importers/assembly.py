"""From a reading, in which every line has its role, to a project's Make and Use tables."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from makeuse.core.classifications import SUPPLY_KINDS, Classifications
from makeuse.core.errors import listed
from makeuse.core.words import quoted
from makeuse.importers.agency_margins import by_commodity
from makeuse.importers.agency_tables import AgencyTables, PrintedTotals
from makeuse.importers.line_names import says
from makeuse.importers.line_pairs import Lines
from makeuse.importers.options import (
    ADJUSTMENT,
    BELOW_OUTPUT,
    COMMODITY,
    FINAL_KINDS,
    IGNORE,
    IMPORTS,
    INDUSTRY,
    MARGIN,
    PRIMARY_KINDS,
    QUESTION,
    TOTALS,
    VALUE_ADDED,
)
from makeuse.importers.sheet_matrices import PrintedLine, SheetMatrix, codes, having, leaves
from makeuse.importers.sheets import folded
from makeuse.importers.sums import rounding
from makeuse.importers.table_reading import TableReading

TAXES = ("product_taxes", "subsidies")
_ABSENT = re.compile(r"[.:·*]+|[nN]\.?/?[aA]\.?|nil")


def assembled(reading: TableReading) -> AgencyTables:
    """A line that is still a question is counted for now, so that the sums can be checked."""
    use, supply = _ready(reading.use, "other", reading), reading.supply and _ready(reading.supply, IMPORTS, reading)
    for matrix, lines, roles in (
        (use, use.rows, (COMMODITY, IMPORTS, ADJUSTMENT, *PRIMARY_KINDS, *BELOW_OUTPUT * (not supply))),
        (use, use.columns, (INDUSTRY, *FINAL_KINDS)),
        *([(supply, supply.columns, (INDUSTRY, IMPORTS, MARGIN, "output", *TAXES))] if supply else []),
    ):
        for line in (line for line in leaves(lines) if line.role not in roles):
            raise matrix.sheet.refusal(
                f"{line} cannot be {line.role} in this table. Change its role in the layout file."
            )
    ready = replace(reading, use=use, supply=supply)
    tables = _paired(ready, supply) if supply else _symmetric(ready)
    marks = dict.fromkeys(
        mark for new, old in zip(ready.matrices, reading.matrices, strict=True) for mark in new.zeros[len(old.zeros) :]
    )
    notes = [f"{listed(map(quoted, marks))} stands for zero, as the sums prove."] * bool(marks)
    return replace(tables, reading=reading, notes=(*tables.notes, *notes))


def _ready(matrix: SheetMatrix, role: str, reading: TableReading) -> SheetMatrix:
    sides = (matrix.rows, matrix.columns)
    marks = [mark for mark in matrix.unread(*map(leaves, sides)) if _ABSENT.fullmatch(mark) and not any(reading.gaps)]
    matrix = replace(matrix, zeros=(*matrix.zeros, *marks))
    return matrix.changed(*([replace(line, role=role) for line in having(side, QUESTION)] for side in sides))


def _frame(lines: Lines, kind: str | None = None) -> pd.DataFrame:
    """A classification. A code that several tables have takes the first title that any gives it."""
    titles = {line.code: line.title for line in reversed(lines) if line.title}
    kinds = {line.code: kind or line.role for line in lines}
    rows = [(titles.get(code, code), role) for code, role in kinds.items()]
    return pd.DataFrame(rows, index=pd.Index(list(kinds), dtype=str), columns=["title", "kind"])


def _signed(use: SheetMatrix) -> tuple[SheetMatrix, list[str]]:
    """Supply columns and subsidies are negative in a project, and often positive in print."""
    goods, industries = having(use.rows, COMMODITY), having(use.columns, INDUSTRY)
    rows = [r for r in having(use.rows, "subsidies") if np.nansum(use.block([r], industries)) > 0]
    columns = [c for c in having(use.columns, *SUPPLY_KINDS) if np.nansum(use.block(goods, [c])) > 0]
    home = having(use.columns, "households")
    less = [r for r in having(use.rows, ADJUSTMENT) if says(r.name, "less") and np.nansum(use.block([r], home)) > 0]
    if not rows and not columns and not less:
        return use, []
    numbers = use.numbers.copy()
    for row in less:
        numbers[row.at, [column.at for column in home]] *= -1
    numbers[[row.at for row in rows]] *= -1
    numbers[:, [column.at for column in columns]] *= -1
    return replace(use, numbers=numbers), [
        f"Printed as positive and written as negative: {listed(rows + less + columns)}."
    ]


def _from_use(reading: TableReading, make: pd.DataFrame, description: str) -> AgencyTables:
    """`make` is industries by commodities."""
    (use, notes), made = _signed(reading.use), reading.supply
    supplied = codes(having(made.rows, ADJUSTMENT)) if made else []
    goods, abroad = having(use.rows, COMMODITY), having(use.rows, IMPORTS, ADJUSTMENT)
    primary, final = having(use.rows, *PRIMARY_KINDS), having(use.columns, *FINAL_KINDS)
    industries = having(use.columns, INDUSTRY)
    cells = use.cells([*goods, *abroad, *primary], leaves(use.columns))
    cells.loc[codes(having(abroad, ADJUSTMENT))] = cells.loc[codes(having(abroad, ADJUSTMENT))].fillna(0.0)
    for row in primary:
        beyond, earned = cells.loc[row.code, codes(final)], cells.loc[row.code, codes(industries)].sum()
        totals = np.abs(use.block([row], having(use.columns, *TOTALS)))
        whole = not (totals > 1.001 * abs(earned) + rounding(use.unit, len(industries))).any()
        # Under final demand, an income may have an x because it does not apply, or its own total.
        inapplicable = beyond.isna().all() if row.role in TAXES else beyond.isna().any() and not beyond.any()
        summed = (beyond != 0).sum() == 1 and abs(beyond.sum() - earned) < 1e-3 * abs(earned) and row.role not in TAXES
        if whole and (inapplicable or summed):
            cells.loc[row.code, codes(final)] = 0.0
    for row in [row for row in primary if row.named("rows") == VALUE_ADDED]:
        wages = [replace(own, role="wages") for own in having(use.rows, IGNORE) if own.named("rows") == "wages"][:1]
        for own in wages:
            cells.loc[own.code] = use.cells([own], industries).iloc[0].reindex(cells.columns, fill_value=0.0)
            cells.loc[row.code] -= cells.loc[own.code]
        rest = replace(row, title=f"{row.name}, less wages", at=-1) if wages else row
        primary = [*wages, *(rest if own is row else own for own in primary)]
        notes.append(
            f"Value added is not split, so {rest} is one primary input"
            + (f", beside {wages[0]}." if wages else ", and no labour income is known.")
        )
    shown = [row for row in primary if row.at >= 0]
    printed = (
        _down("industry inputs", "industries", use, cells[codes(industries)], industries),
        _down("final demand", "final_demand", use, cells[codes(final)], final),
        _across("commodity uses", "commodities", ("use", "row"), use, cells.loc[codes(goods)], goods),
        _across("primary inputs", "primary_inputs", ("use", "row"), use, cells.loc[codes(shown)], shown),
    )
    if imported := [row for row in abroad if row.code not in supplied]:
        cells, final = _with_imports_column(use, cells, imported, final)
    if by_buyer := having(abroad, IMPORTS):
        notes.append(f"Imports are given by buyer, so {listed(by_buyer, 4)} became non-competing commodities.")
    if adjustments := having(abroad, ADJUSTMENT):
        notes.append(f"Adjustments became commodities that no industry makes: {listed(adjustments)}.")
    made_goods, made_by = (having(made.rows, COMMODITY), having(made.columns, INDUSTRY)) if made else ([], [])
    order = {code: place for place, code in enumerate([*make.columns] if len(make.columns) > len(goods) else [])}
    commodities = _frame(sorted([*goods, *made_goods], key=lambda line: order.get(line.code, len(order))), "ordinary")
    classes = Classifications(
        pd.concat([commodities, _frame(abroad, "non_competing")]),
        _frame([*industries, *made_by], "ordinary"),
        _frame(final),
        _frame(primary),
        pd.DataFrame({"title": [], "goes_to": []}, index=pd.Index([], dtype=str), dtype=str),
    )
    if classes.inputs.has_duplicates or classes.purchasers.has_duplicates:
        twice = [code for side in (classes.inputs, classes.purchasers) for code in side[side.duplicated()]]
        raise use.sheet.refusal(f"{listed(twice)} is one thing here and another in the Make or Supply table.")
    corners = use.printed([*having(use.rows, *TOTALS), *shown[: len(primary) == 1]], having(use.columns, *TOTALS))
    return AgencyTables(
        description,
        reading,
        classes,
        make.reindex(index=classes.industries.index, columns=classes.commodities.index, fill_value=0.0),
        cells.reindex(index=classes.inputs, columns=classes.purchasers, fill_value=0.0),
        printed=printed,
        corners=tuple(corners.stack().dropna()),
        notes=tuple(notes),
    )


def _across(
    what: str, dimension: str, of: tuple[str, str], matrix: SheetMatrix, cells: pd.DataFrame, rows: Lines
) -> PrintedTotals:
    sums = having(matrix.columns, *TOTALS)
    candidates = matrix.printed(rows, sums).set_axis([s.name for s in sums], axis=1)
    places = np.array([*map({line.code: line.at for line in leaves(matrix.columns)}.get, cells.columns)], float)
    later = [cells.to_numpy()[:, (places > total.at) & (places < total.at).any()].sum(axis=1) for total in sums]
    after = np.array(later, float).reshape(len(sums), len(cells)).T
    return PrintedTotals(what, of, cells, candidates, after, dimension, matrix.unread(rows, sums))


def _down(what: str, dimension: str, use: SheetMatrix, cells: pd.DataFrame, columns: Lines) -> PrintedTotals:
    return _across(what, dimension, ("use", "column"), use.transposed, cells.T, columns)


def _with_imports_column(
    use: SheetMatrix, cells: pd.DataFrame, imported: Lines, final: list[PrintedLine]
) -> tuple[pd.DataFrame, list[PrintedLine]]:
    """Each row of imports is supplied by a column of imports, so that it sums to nothing."""
    cells, sums = cells.copy(), cells.loc[codes(imported)].sum(axis=1, skipna=False)
    sums = sums.mask(sums.abs() < 1e-9 * cells.loc[sums.index].abs().sum(axis=1), 0.0)
    if not having(final, IMPORTS) and sums.ne(0).any():
        sums = sums.fillna(_across("", "", ("", ""), use, cells.loc[sums.index], imported).widest)
        final = [*final, PrintedLine("imports", "Imports", -1, role=IMPORTS)]
        cells["imports"] = 0.0
    columns = codes(having(final, IMPORTS))
    for code, total in sums[sums != 0].items():
        cells.loc[code, code if code in columns else columns[0]] -= total
    return cells, final


def _symmetric(reading: TableReading) -> AgencyTables:
    """Each industry makes only the commodity that it pairs with."""
    use, tables = reading.use, _from_use(reading, pd.DataFrame(dtype=float), "symmetric table")
    makers = [column for column in having(use.columns, INDUSTRY) if column.mate]
    names, mates = codes(makers), [column.mate for column in makers]
    if below := having(use.rows, *BELOW_OUTPUT):
        tables = _with_rows_below(tables, use.cells(below, makers).set_axis(mates, axis=1), below)
    # Inputs that are suppressed leave only the printed total, which is the last.
    last = tables.printed[0].candidates.dropna(axis=1, how="all").iloc[:, -1:].sum(axis=1, min_count=1)
    outputs = tables.use[names].sum(skipna=False).fillna(last)
    outputs = outputs.fillna(tables.use.loc[mates].sum(axis=1, skipna=False).set_axis(names))
    make = pd.DataFrame(np.diag(outputs), names, mates).reindex(
        index=tables.make.index, columns=tables.make.columns, fill_value=0.0
    )
    note = "Assumed: each industry makes only its own commodity, so Make is diagonal."
    return replace(tables, make=make, notes=(*tables.notes, note))


def _with_rows_below(tables: AgencyTables, cells: pd.DataFrame, below: Lines) -> AgencyTables:
    """Imports below output are those of the column's own product. Duties are taken out again in a row of taxes."""
    classes, duties = tables.classifications, having(below, BELOW_OUTPUT[1])
    classes = replace(
        classes,
        final_demand=pd.concat([classes.final_demand, _frame(below, IMPORTS)]),
        primary_inputs=pd.concat([classes.primary_inputs, _frame(duties, "product_taxes")]),
    )
    use = pd.concat([tables.use, 0.0 - cells.T], axis=1).reindex(classes.inputs)
    use.loc[classes.inputs.difference(cells.columns), codes(below)] = 0.0
    for code in codes(duties):
        use.loc[code] = (use.columns == code) * cells.loc[code].sum(skipna=False)
    return replace(tables, classifications=classes, use=use)


def _paired(reading: TableReading, supply: SheetMatrix) -> AgencyTables:
    goods, makers = having(supply.rows, COMMODITY), having(supply.columns, INDUSTRY)
    description = f"{'Make' if supply.rows[0].spots[0].side == 'columns' else 'Supply'} and Use tables"
    if not makers:
        tables = _from_use(reading, _estimated_make(supply, reading.use), description)
        note = (
            "Assumed: the supply table has no columns by industry, so Make is an estimate. Each industry makes its "
            "own product as far as the totals or the principal-product shares allow, and the rest is spread pro rata."
        )
        return _with_supply_columns(replace(tables, notes=(note, *tables.notes)), supply)
    make = supply.cells(goods, makers).T
    tables = _from_use(reading, make, description)
    printed = (
        _across("industry outputs", "industries", ("make", "row"), supply.transposed, make, makers),
        _across("commodity outputs", "commodities", ("make", "column"), supply, make.T, goods),
    )
    return _with_supply_columns(replace(tables, printed=(*printed, *tables.printed)), supply)


def _with_supply_columns(tables: AgencyTables, supply: SheetMatrix) -> AgencyTables:
    goods, classes = having(supply.rows, COMMODITY, ADJUSTMENT), tables.classifications
    # Lines may be numbered on past the industries in both tables, or share a title.
    untaxed = classes.inputs.difference(classes.of_kind("primary_inputs", *TAXES))
    taken = {IMPORTS: set(codes(tables.reading.use.columns)), **{kind: set(untaxed) for kind in TAXES}}
    supply = supply.changed(
        columns=[replace(c, code=f"{c.code}_supply") for c in supply.columns if c.code in taken.get(c.role, ())]
    )
    imports, taxes, margins = (having(supply.columns, *kinds) for kinds in ((IMPORTS,), TAXES, (MARGIN,)))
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
        cells, duties = cells.assign(**{line.code: -cells[line.code] for line in imports}), -duties
    signs = pd.Series({t.code: -1.0 if t.role == "subsidies" and cells[t.code].sum() > 0 else 1.0 for t in taxes})
    cells[signs.index] *= signs
    paid = sums.candidates.dropna(axis=1, how="all").iloc[:, -1:].sum(axis=1, min_count=1).abs()
    paid = (paid.where(paid > 0) * np.sign(cells.sum())).fillna(cells.sum())
    imported = 0.0 - pd.concat([cells[codes(imports)], duties[codes(imports)]])
    use = pd.concat([tables.use, imported.reindex(tables.use.index, fill_value=0.0)], axis=1)
    final = pd.concat([classes.final_demand, _frame(imports)])
    if imports and "imports" in tables.use.columns and "imports" not in codes(tables.reading.use.columns):
        # Rows that only Use has were given a column of imports, and one will do.
        use.iloc[:, -len(imports)] += tables.use["imports"]
        kept = np.arange(len(use.columns)) != tables.use.columns.get_loc("imports")
        use, final = use.loc[:, kept], final[kept[-len(final) :]]
    primary = pd.concat([classes.primary_inputs, _frame([t for t in taxes if t.code not in classes.inputs])])
    classes = replace(classes, final_demand=final, primary_inputs=primary)
    tables = replace(
        tables,
        classifications=classes,
        use=use.reindex(classes.inputs, fill_value=0.0),
        printed=(
            *tables.printed,
            *[sums] * all(row.named("rows") != ADJUSTMENT for row in having(supply.rows, IGNORE)),
        ),
        product_taxes=float(paid[codes(taxes)].sum()),
    )
    titles = {line.code: line.name for line in (*margins, *taxes)}
    return by_commodity(tables, cells[codes(margins)], cells[codes(taxes)], titles) if titles else tables


def _estimated_make(supply: SheetMatrix, use: SheetMatrix) -> pd.DataFrame:
    """A Make table that meets each product's and each industry's output, where only these totals are published."""
    goods, industries = having(supply.rows, COMMODITY), [c for c in having(use.columns, INDUSTRY) if c.mate]

    def column(lines: Sequence[PrintedLine]) -> pd.Series:
        return supply.cells(goods, lines[:1]).iloc[:, 0].reindex([c.mate for c in industries], fill_value=0.0)

    products = column(having(supply.columns, "output"))
    outputs = _signed(use)[0].cells(leaves(use.rows), industries).sum(skipna=False).set_axis(products.index)
    own = np.minimum(products, outputs)
    if shares := [line for line in supply.columns if re.search("principal product.*total output", folded(line.name))]:
        principal = column(shares)
        own = np.minimum(own, products * principal / (100 if principal.max() > 1.5 else 1))
    rows, columns = (outputs - own).to_numpy(), (products - own).to_numpy()
    rest = np.outer(rows, columns) * (1 - np.eye(len(own)))
    for _ in range(200):
        for wanted in (rows, columns):
            sums = rest.sum(axis=1)
            rest = (rest * np.divide(wanted, sums, out=np.zeros(len(sums)), where=sums > 0)[:, None]).T
    return pd.DataFrame(rest + np.diag(own), pd.Index(codes(industries), dtype=str), products.index)
