"""Read a table's structure from its numbers: the intermediate block first, then the lines around it."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from makeuse.core.array_types import Floats
from makeuse.importers import line_roles, sums
from makeuse.importers.headings import GIVEN, PROVED
from makeuse.importers.identity_terms import IdentityTerm, solved, terms_of, weighted, wing_terms, with_wings
from makeuse.importers.line_pairs import LinePair, Lines, by_label, paired_rows
from makeuse.importers.options import (
    ADJUSTMENT,
    COMMODITY,
    INDUSTRY,
    PRIMARY_KINDS,
    TOTAL,
    TOTALS,
    VALUE_ADDED,
)
from makeuse.importers.sheet_matrices import PrintedLine, SheetMatrix, having, leaves
from makeuse.importers.table_reading import TableReading


def _inside(lines: Lines, core: Lines) -> Collection[int]:
    """The parts of the narrowest printed total that holds most of the block. All lines, if none is printed."""
    places = {line.at for line in core}
    holding = [line.parts for line in lines if len(line.parts & places) > 0.7 * len(places)]
    return min(holding, key=len, default=range(len(lines)))


def _block(lines: Lines, paired: Sequence[PrintedLine], role: str, more: Collection[int] = ()) -> list[PrintedLine]:
    """The paired lines, those between them and any `more`, with their role."""
    found = {line.at: line for line in paired}
    span = {*range(min(found, default=0), max(found, default=0))} & {*_inside(lines, paired)}
    rest = [line for line in lines if line.role == role or (not line.role and (line.at in span or line.at in more))]
    found = {line.at: line for line in rest} | found
    return [replace(line, role=role, basis=line.basis or PROVED) for _, line in sorted(found.items())]


def _with_totals(matrix: SheetMatrix, rows: Lines, columns: Lines) -> SheetMatrix:
    """`mate` marks the lines that hold the totals on which the pairs agree."""
    down, across = (
        [replace(line, role=line.role or TOTAL, basis=line.basis or PROVED, mate=TOTAL) for line in side]
        for side in (rows, columns)
    )
    return matrix.changed(down, across)


def _mated(pairs: Sequence[LinePair]) -> tuple[list[PrintedLine], list[PrintedLine]]:
    """The rows and the columns. A column takes its row's code and title where its own are poorer."""
    columns = []
    for row, column in ((pair.first, pair.second) for pair in pairs):
        poorer = row.coded and (not column.coded or column.code in (row.code.lstrip("0"), row.title))
        columns.append(
            replace(column, code=row.code if poorer else column.code, title=column.title or row.title, mate=row.code)
        )
    return [replace(pair.first, title=pair.first.title or pair.second.title) for pair in pairs], columns


def read_symmetric(matrix: SheetMatrix, wings: Sequence[SheetMatrix] = ()) -> TableReading | None:
    """The intermediate block is where the rows' totals meet the columns'."""
    pairs, (across, down) = paired_rows(matrix, matrix.transposed)
    while pairs and not _is_industry(matrix, pairs):
        pairs.pop()
    if len(pairs) < max(1, len(leaves(matrix.rows)) / 4 - 1):
        return None
    use = _with_totals(matrix, down, across)
    sellers, buyers = _mated(pairs)
    rows, columns = _block(use.rows, sellers, COMMODITY), _block(use.columns, buyers, INDUSTRY)
    terms = [*terms_of(use, rows, buyers, "rows"), *terms_of(use.transposed, columns, sellers, "columns", -1)]
    terms += wing_terms(wings, [use], buyers, "rows")
    terms += [replace(term, values=-term.values) for term in wing_terms(wings, [use], sellers, "columns")]
    bought, sold = use.block(rows, buyers).sum(axis=0), use.block(sellers, columns).sum(axis=1)
    size = np.fmax(
        np.abs(bought) + np.abs(sold), sum(t.first * t.values for t in terms if t.section == "rows") + bought
    )
    weights, gap = solved(terms, sold - bought, size, use.unit, 2 * len(pairs))
    if gap < 0.3 and (joined := with_wings(use, None, terms, weights)):
        return read_symmetric(joined[0])
    use = use.changed(rows, columns)
    final = line_roles.final_demand(use, weighted(terms, weights, "columns"))
    use = use.changed(line_roles.primary_inputs(use, weighted(terms, weights, "rows"), None), final)
    # Where suppression hides the identities, only the printed totals can show that the table is symmetric.
    unequal = np.isnan(bought + sold) & [not pair.agrees for pair in pairs]
    return TableReading(use, None, (0.0, gap + 0.01 * float(unequal.mean())))


def _is_industry(matrix: SheetMatrix, pairs: Sequence[LinePair]) -> bool:
    """Whether the last pair is one. Households and imports may also have a row and a column, but earn no income."""
    last, row, column = pairs[-1], pairs[-1].first, pairs[-1].second
    if GIVEN in (row.basis, column.basis):
        return True
    name, sellers = row.named("rows"), [pair.first for pair in pairs]
    primary = name in (*PRIMARY_KINDS, "imports") and column.named("columns")
    if not last.alike and (primary or not last.agrees):
        return False
    if not last.agrees and name and column.named("columns") in ("imports", *TOTALS):
        return False
    places = {line.at for line in sellers}
    others = [
        r for r in leaves(matrix.rows) if r.at not in places and r.named("rows") not in ("imports", *line_roles.TAXES)
    ]
    if matrix.block(others, [column]).any() or not matrix.block(others, matrix.columns).any():
        return True
    bought = np.nansum(np.abs(matrix.block(sellers, [pair.second for pair in pairs])), axis=0)
    outside = column.at not in _inside(matrix.columns, [pair.second for pair in pairs])
    return not (bought[-1] and (column.named("columns") or outside or bought[-1] > 0.25 * bought.sum()))


def paired_industries(supply: SheetMatrix, use: SheetMatrix) -> tuple[list[LinePair], list[Lines]]:
    pairs, totals = paired_rows(supply.transposed, use.transposed)
    made, bought = _inside(supply.columns, [p.first for p in pairs]), _inside(use.columns, [p.second for p in pairs])
    empty = {pair.first.at for pair in pairs if pair.alike and not supply.values[:, pair.first.at].any()}
    pairs = [p for p in pairs if p.agrees or p.first.at in empty or (p.first.at in made and p.second.at in bought)]
    # Both tables may have columns of taxes before their industries, or of imports after them.
    proved = 2 * sum(pair.agrees for pair in pairs) > len(pairs)
    while proved and not pairs[0].agrees and pairs[0].first.named("supply"):
        pairs.pop(0)
    while pairs and not pairs[-1].agrees and pairs[-1].second.basis != GIVEN:
        if pairs[-1].alike and pairs[-1].second.named("columns") not in ("imports", *TOTALS):
            break
        pairs.pop()
    return pairs, totals


def _paired_commodities(supply: SheetMatrix, use: SheetMatrix, makers: Lines) -> tuple[list[LinePair], list[Lines]]:
    pairs, totals = paired_rows(supply, use)
    if not pairs and len(leaves(supply.rows)) <= len(leaves(use.rows)):
        pairs = [LinePair(*lines, alike=True) for lines in zip(leaves(supply.rows), leaves(use.rows), strict=False)]
    inside = _inside(supply.rows, [pair.first for pair in pairs])
    made = np.nansum(np.abs(supply.block([pair.first for pair in pairs], makers)), axis=1)
    while pairs and (last := pairs[-1]).second.basis != GIVEN:
        name, own = last.second.named("rows"), made[len(pairs) - 1]
        primary = not own and name and (name != "imports" or not supply.block([last.first], supply.columns).any())
        memorandum = own and (
            last.first.at not in inside or (name in TOTALS and own > 0.45 * made.sum() and len(pairs) > 3)
        )
        if (last.alike or last.agrees) and not primary and not memorandum:
            break
        pairs.pop()
    return pairs, totals


def _one_code(pairs: Sequence[LinePair]) -> tuple[list[PrintedLine], list[PrintedLine]]:
    """Both lines take the second's code, unless only the first has one, or has kept its leading zeros."""
    first, second = [], []
    for pair in pairs:
        a, b = pair.first, pair.second
        best = a if a.coded and ((not (b.coded and b.title) and bool(a.title)) or a.code.lstrip("0") == b.code) else b
        first.append(replace(a, code=best.code, coded=best.coded))
        second.append(replace(b, code=best.code, coded=best.coded, title=b.title or a.title))
    return first, second


def read_pair(supply: SheetMatrix, use: SheetMatrix, wings: Sequence[SheetMatrix] = ()) -> TableReading | None:
    """Industries are the columns that both tables have, and commodities the rows.

    A supply table may give only each product's output. The industries are then those of the products' own codes.
    """
    raw, (industries, (made_totals, bought_totals)) = (use, supply), paired_industries(supply, use)
    makers, buyers = _one_code(industries)
    commodities, (supplied_totals, used_totals) = _paired_commodities(supply, use, makers)
    if len(commodities) < max(1, len(leaves(supply.rows)) / 2 - 3, len(leaves(use.rows)) / 3 - 10):
        return None
    supply, use = _with_totals(supply, made_totals, supplied_totals), _with_totals(use, bought_totals, used_totals)
    supplied, used = _one_code(commodities)
    if not industries:
        buyers = _mated(by_label(used, leaves(use.columns)))[1]
        if len(buyers) < len([line for line in used if use.block([line], buyers).any()]):
            return None
    rows = _block(use.rows, used, COMMODITY, _unsupplied(use, used, buyers))
    columns, sources = _industries(use, buyers), _industries(supply, makers)
    goods = _supplied_goods(supply, supplied, makers)

    outputs, bought = supply.block(goods, makers).sum(axis=0), use.block(rows, buyers).sum(axis=0)
    incomes = [*terms_of(use, rows, buyers, "rows"), *wing_terms(wings, [use, supply], buyers, "rows")]
    if not industries:
        outputs = _printed_outputs(incomes, bought)
    weights, industry_gap = solved(incomes, outputs - bought, outputs, use.unit, len(rows) + len(goods))
    made, sold = supply.block(supplied, sources).sum(axis=1), use.block(used, columns).sum(axis=1)
    flows = [
        *terms_of(use.transposed, columns, used, "columns"),
        *terms_of(supply.transposed, sources, supplied, "supply", -1),
    ]
    flows += wing_terms(wings, [use, supply], used, "columns")
    size = np.fmax(made, sold + sum(t.first * t.values for t in flows if t.section == "columns"))
    more, commodity_gap = solved(flows, made - sold, size, use.unit, len(columns) + len(sources))
    if commodity_gap < 0.3 and (joined := with_wings(*raw, [*incomes, *flows], [*weights, *more])):
        return read_pair(joined[1] or supply, joined[0])

    supply, use = supply.changed(goods, sources), use.changed(rows, columns)
    whole = None if industries else float(np.nansum(outputs))
    supply = supply.changed(columns=line_roles.supply_columns(supply, weighted(flows, more, "supply"), whole))
    use = use.changed(columns=line_roles.final_demand(use, weighted(flows, more, "columns")))
    use = use.changed(line_roles.primary_inputs(use, weighted(incomes, weights, "rows"), supply))
    if whole is not None and not having(supply.columns, "output"):
        return None
    return TableReading(use, supply.changed(line_roles.supply_rows(supply, use)), (industry_gap, commodity_gap))


def _unsupplied(use: SheetMatrix, paired: Lines, industries: Lines) -> list[int]:
    """Rows that sum to nothing, as that of a commodity which no industry makes does when Use holds the imports."""
    rest = [row for row in having(use.rows, "") if row.named("rows") in ("", "imports")]
    columns = [column for column in leaves(use.columns) if column.named("columns") not in TOTALS]
    values, inside = np.nan_to_num(use.block(rest, columns)), _inside(use.rows, paired)
    allowed = np.minimum(sums.rounding(use.unit, len(columns)), 0.01 * np.abs(values).sum(axis=1))
    nothing = np.abs(values.sum(axis=1)) <= allowed
    final = values[:, [column.at not in {line.at for line in industries} for column in columns]]
    return [
        row.at
        for row, flag, own in zip(rest, nothing, final, strict=True)
        if flag and (own.any() or (row.at in inside and row.coded and not row.named("rows")))
    ]


def _industries(matrix: SheetMatrix, paired: Lines) -> list[PrintedLine]:
    """The paired columns, and any among them that the other table lacks because it sums to nothing."""
    places, inside = [line.at for line in paired], _inside(matrix.columns, paired)
    among = range(min(places, default=0), max(places, default=0))
    rest = [
        c for c in having(matrix.columns, "") if c.at in among or (c.at in inside and not isinstance(inside, range))
    ]
    values = matrix.block(leaves(matrix.rows), rest)
    # A dummy industry buys, and has as much negative surplus. A column of margins sums to nothing too.
    incomes = matrix.block([row for row in matrix.rows if row.named("rows") in ("surplus", VALUE_ADDED)], rest)
    dummy = (np.abs(values.sum(axis=0)) <= sums.rounding(matrix.unit, 9)) & incomes.any(axis=0)
    flags = zip(rest, dummy | ~values.any(axis=0), strict=True)
    idle = [column for column, flag in flags if flag and not (column.named("columns") or column.named("supply"))]
    found = {line.at: line for line in (*having(matrix.columns, INDUSTRY), *idle, *paired)}
    return [replace(line, role=INDUSTRY, basis=line.basis or PROVED) for _, line in sorted(found.items())]


def _supplied_goods(supply: SheetMatrix, paired: Lines, makers: Lines) -> list[PrintedLine]:
    """The paired rows, and any others within their total, since nobody need buy what is made."""
    inside, rest = _inside(supply.rows, paired), []
    for row in (row for row in supply.rows if row.at in inside):
        name = row.named("rows")
        if name not in (ADJUSTMENT, *TOTALS) and (
            name not in (*PRIMARY_KINDS, "taxes") or supply.block([row], makers).any()
        ):
            rest.append(row)
    # If no total shows where the commodities end, rows that give much of output again are not among them.
    below = [row for row in rest if row.at > max(line.at for line in paired)]
    again = not makers or np.nansum(supply.block(below, makers)) > 0.3 * np.nansum(supply.block(paired, makers))
    return _block(
        supply.rows, paired, COMMODITY, [] if again and isinstance(inside, range) else [row.at for row in rest]
    )


def _printed_outputs(incomes: Sequence[IdentityTerm], bought: Floats) -> Floats:
    """The industries' outputs where Supply lacks them: Use's first grand total, or else the sum of its cells."""
    printed = [term.values for term in incomes if TOTAL in (term.line.role, term.line.named("rows"))]
    most = 0.999 * max(map(np.nansum, printed), default=0.0)
    summed = bought + sum(term.first * term.values for term in incomes)
    return next((own for own in printed if np.nansum(own) > most > 1.05 * np.nansum(bought)), summed)
