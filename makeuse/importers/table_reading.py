"""Read a table's structure from its numbers: its totals, its intermediate block, and the lines that its identities count."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from makeuse.core.array_types import Floats
from makeuse.core.classifications import SUPPLY_KINDS
from makeuse.files.unit_words import valuation_in
from makeuse.importers import line_roles, sums
from makeuse.importers.headings import GIVEN, GUESSED, PROVED, READ
from makeuse.importers.line_pairs import LinePair, Lines, beside, by_label, paired_rows, shares_rows
from makeuse.importers.options import (
    ADJUSTMENT,
    COMMODITY,
    IGNORE,
    INDUSTRY,
    JOBS,
    MARGIN,
    PRIMARY_KINDS,
    QUESTION,
    TOTAL,
    TOTALS,
)
from makeuse.importers.sheet_matrices import PrintedLine, SheetMatrix, having, leaves
from makeuse.importers.sheets import folded

_DEDUCTED = (*SUPPLY_KINDS, "subsidies")


@dataclass(frozen=True, eq=False)
class TableReading:
    """Every line has a role. `supply` has commodities in its rows, and is None for a symmetric table.

    `gaps` are what the industries' and the commodities' identities leave unexplained, as shares of output.
    """

    use: SheetMatrix
    supply: SheetMatrix | None
    gaps: tuple[float, float]

    @property
    def matrices(self) -> tuple[SheetMatrix, ...]:
        return (self.use, self.supply) if self.supply else (self.use,)

    @property
    def volume(self) -> bool:
        return any(matrix.parts[0].volume for matrix in self.matrices)

    @property
    def year(self) -> int | None:
        years = [*(matrix.year for matrix in self.matrices), *(matrix.any_year for matrix in self.matrices)]
        return next(filter(None, years), None)

    @cached_property
    def _has_incomes(self) -> bool:
        use, industries = self.use, having(self.use.columns, INDUSTRY)
        incomes, inputs = (
            np.abs(use.block(having(use.rows, *own), industries)).sum()
            for own in ((*PRIMARY_KINDS, QUESTION), (COMMODITY,))
        )
        return not incomes <= 0.03 * inputs

    @property
    def is_table(self) -> bool:
        """Tables at the previous year's prices may come without value added."""
        return self._has_incomes or (self.volume and self.supply is not None)

    @property
    def misfit(self) -> float:
        return self.gaps[1] + self.gaps[0] * self._has_incomes

    @cached_property
    def valuation(self) -> tuple[str, str]:
        """That of Use, and how it is known: from the columns of Supply that it holds, or else from its heading."""
        held = {column.role for column in self.supply.columns} if self.supply else set()
        left = {c.named("supply") for c in having(self.supply.columns, IGNORE)} if self.supply else set()
        if MARGIN in held or ("product_taxes" in held and MARGIN not in left):
            return "purchasers", PROVED
        if left & {MARGIN, "product_taxes"}:
            return "producers" if "product_taxes" in held else "basic", PROVED
        if told := self.use.parts[0].valuation:
            return told, GIVEN
        said = valuation_in(heading := " | ".join(self.use.heading))
        basic = re.search(r"basi[cs]|de base", folded(heading)) or (not said and having(self.use.rows, "product_taxes"))
        return "purchasers" if said == "purchasers'" else "basic" if basic else "producers", READ if said else GUESSED


@dataclass(frozen=True, eq=False)
class _Term:
    """A line outside the intermediate block, as a term of an identity. `wing` is its matrix, if that stands apart."""

    line: PrintedLine
    section: str
    values: Floats
    first: int
    choices: tuple[bool, bool, bool]
    wing: SheetMatrix | None = None


def marked(matrix: SheetMatrix) -> SheetMatrix:
    """With the totals that sums prove or that titles name, and the lines that only repeat part of another."""
    return matrix.changed(_marked_rows(matrix), _marked_rows(matrix.transposed))


def _marked_rows(matrix: SheetMatrix) -> list[PrintedLine]:
    lines, values = matrix.rows, matrix.values
    said = [line.role if line.basis == GIVEN else _plain_role(line) for line in lines]

    def may_sum(row: int, parts: Collection[int]) -> bool:
        if lines[row].basis == GIVEN or len(parts) != 1:
            return bool(parts) and (lines[row].basis != GIVEN or said[row] in TOTALS)
        own, part = lines[row], lines[next(iter(parts))]
        return own.named("any") == TOTAL or (
            own.coded and part.code.startswith(own.code.rstrip("0")) and not part.repeats
        )

    passed = [at for at, role in enumerate(said) if role in (*TOTALS, IGNORE, JOBS)]
    found = sums.sum_lines(values, matrix.unit, passed, may_sum)
    if not any(len(parts) > len(lines) / 3 for parts in found.values()):
        rest = [at for at in range(len(lines)) if at not in found]
        if (repeat := sums.repeated_line(values, matrix.unit, rest)) is not None:
            said[repeat] = said[repeat] or IGNORE
            found = sums.sum_lines(values, matrix.unit, [*passed, repeat], may_sum)
    counted = frozenset[int]().union(*found.values())
    result = []
    for line, role in zip(lines, said, strict=True):
        if line.basis == GIVEN:
            result.append(replace(line, parts=found.get(line.at, frozenset())))
        elif line.at in found:
            result.append(replace(line, role=TOTAL, basis=PROVED, parts=found[line.at], mate=""))
        else:
            kept = "" if line.at in counted and role == IGNORE else role
            result.append(replace(line, role=kept, basis=READ * bool(kept), parts=frozenset(), mate=""))
    return result


def _plain_role(line: PrintedLine) -> str:
    """`Total imports` is a total only if its parts are printed."""
    role = line.named("any")
    kinds = {line.named(section) for section in ("rows", "columns")} - {"", *TOTALS}
    return "" if role == TOTAL and kinds else role


def _inside(lines: Lines, core: Lines) -> Collection[int]:
    """The parts of the narrowest printed total that holds most of the block. All lines, if none is printed."""
    places = {line.at for line in core}
    holding = [line.parts for line in lines if len(line.parts & places) > 0.7 * len(places)]
    return min(holding, key=len, default=range(len(lines)))


def _block(lines: Lines, paired: Sequence[PrintedLine], role: str, more: Collection[int] = ()) -> list[PrintedLine]:
    """The paired lines, those between them and any `more`, with their role."""
    found = {line.at: line for line in paired}
    span = range(min(found, default=0), max(found, default=0))
    rest = [line for line in lines if line.role == role or (not line.role and (line.at in span or line.at in more))]
    found = {line.at: line for line in rest} | found
    return [replace(line, role=role, basis=line.basis or PROVED) for _, line in sorted(found.items())]


def _terms(matrix: SheetMatrix, core: Lines, across: Lines, section: str, sign: int = 1) -> list[_Term]:
    """The rows outside the block, each with the weight that its name and place suggest and those that it may have."""
    places = {line.at for line in core}
    rest = [line for line in matrix.rows if line.at not in places]
    values, terms = matrix.block(rest, across), []
    # What follows the grand total is a memorandum.
    whole = [line.at for line in rest if line.mate == TOTAL]
    end = whole[0] if whole and any(max(places, default=0) < line.at < whole[0] for line in leaves(rest)) else np.inf
    names = [line.role if line.basis == GIVEN else line.named(section) for line in rest]
    imports = sum(np.nansum(own) for own, name in zip(values, names, strict=True) if name == "imports")
    for line, own, name in zip(rest, values, names, strict=True):
        deducted = name == "subsidies" or (section == "columns" and name in _DEDUCTED)
        turned = np.nansum(own) > 0 if deducted else section == "supply" and name == "imports" and imports < 0
        weight = -1 if turned else 1
        aside = line.role in (*TOTALS, IGNORE) or name in (*TOTALS, JOBS, "output")
        if line.basis == GIVEN:
            weight *= not aside or name == "output"
            choices = [weight]
        else:
            barred = name == JOBS or line.mate == TOTAL or line.parts & places or not np.nan_to_num(own).any()
            choices = [] if barred else [0, weight] if name or aside else [-1, 0, 1]
            weight *= not aside and line.at < end
        allowed = [choice in (*choices, weight) for choice in (-1, 0, 1)]
        terms.append(_Term(line, section, sign * own, weight, (allowed[0], allowed[1], allowed[2])))
    return terms


def _wing_terms(wings: Sequence[SheetMatrix], own: Sequence[SheetMatrix], across: Lines, section: str) -> list[_Term]:
    """The lines of matrices that have the same industries or commodities as the table, and stand apart from it."""
    terms, taken = [], set[str]()
    files = {matrix.sheet.grid.file for matrix in own}
    for wing in sorted(wings, key=lambda wing: wing.sheet.grid.file not in files):
        sheet = wing if section == "rows" else wing.transposed
        partners = shares_rows(across, sheet.transposed)
        lines = [line for line in leaves(sheet.rows) if line.named(section) not in (*TOTALS, JOBS)]
        if not partners or shares_rows(lines, own[0] if section == "rows" else own[0].transposed):
            continue
        values = np.zeros((len(lines), len(across)))
        values[:, [line.at in partners for line in across]] = sheet.block(lines, list(partners.values()))
        fresh = not taken & {line.code for line in lines}
        taken |= {line.code for line in lines}
        for line, figures in zip(lines, values, strict=True):
            supplied = section == "columns" and line.named("supply") and line.named(section) in ("", "imports")
            weight = (-1 if supplied else 1) * (fresh and bool(supplied or line.named(section)))
            terms.append(_Term(line, section, figures, weight, (True, True, True), wing))
    return terms


def _solved(terms: Sequence[_Term], target: Floats, size: Floats, unit: float, count: int) -> tuple[list[int], float]:
    """The terms' weights, and the imbalance that remains as a share of output."""
    values = np.array([term.values for term in terms]).reshape(len(terms), len(target))
    first = np.array([term.first for term in terms], int)
    choices = np.array([term.choices for term in terms], bool).reshape(len(terms), 3)
    # Of two lines that would do, the one that has no name, or comes later, is changed.
    costs = np.array([1 + 0.3 * bool(t.line.named(t.section)) - 0.2 * k / len(terms) for k, t in enumerate(terms)])
    size = np.nan_to_num(np.abs(size))
    allowed = sums.rounding(unit, count + len(terms)) * (len(target) > 9 or 0.5) + 1e-4 * size + 1e-9 * size.sum()
    weights = sums.counted_lines(values, target, first, choices, costs, allowed)
    left, wrong = sums.misfits(values, weights, target, allowed)
    return weights.tolist(), float(left[wrong].sum() / (size.sum() or 1.0))


def _counted(terms: Sequence[_Term], weights: Sequence[int], section: str) -> list[tuple[PrintedLine, int]]:
    return [
        (term.line, weight)
        for term, weight in zip(terms, weights, strict=True)
        if term.section == section and not term.wing
    ]


def _joined(
    use: SheetMatrix, supply: SheetMatrix | None, terms: Sequence[_Term], weights: Sequence[int]
) -> tuple[SheetMatrix, SheetMatrix | None] | None:
    """With the wings that the identities need, each on the side of supply or of use. None if they need none."""
    amounts: dict[tuple[SheetMatrix, str], float] = {}
    for term, weight in zip(terms, weights, strict=True):
        if term.wing and weight:
            key = term.wing, term.section
            amounts[key] = amounts.get(key, 0.0) + weight * float(np.nansum(np.abs(term.values)))
    for (wing, section), amount in amounts.items():
        if section == "rows":
            use = beside(use.transposed, wing.transposed).transposed
        elif supply and amount < 0:
            supply = beside(supply, wing)
        else:
            use = beside(use, wing)
    return (marked(use), supply and marked(supply)) if amounts else None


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
    if len(pairs) < max(1, len(leaves(matrix.rows)) / 3 - 10):
        return None
    use = _with_totals(matrix, down, across)
    sellers, buyers = _mated(pairs)
    rows, columns = _block(use.rows, sellers, COMMODITY), _block(use.columns, buyers, INDUSTRY)
    terms = [*_terms(use, rows, buyers, "rows"), *_terms(use.transposed, columns, sellers, "columns", -1)]
    terms += _wing_terms(wings, [use], buyers, "rows")
    terms += [replace(term, values=-term.values) for term in _wing_terms(wings, [use], sellers, "columns")]
    bought, sold = use.block(rows, buyers).sum(axis=0), use.block(sellers, columns).sum(axis=1)
    size = np.fmax(
        np.abs(bought) + np.abs(sold), sum(t.first * t.values for t in terms if t.section == "rows") + bought
    )
    weights, gap = _solved(terms, sold - bought, size, use.unit, 2 * len(pairs))
    if gap < 0.3 and (joined := _joined(use, None, terms, weights)):
        return read_symmetric(joined[0])
    use = use.changed(rows, columns)
    final = line_roles.final_demand(use, _counted(terms, weights, "columns"))
    use = use.changed(line_roles.primary_inputs(use, _counted(terms, weights, "rows"), None), final)
    return TableReading(use, None, (0.0, gap))


def _is_industry(matrix: SheetMatrix, pairs: Sequence[LinePair]) -> bool:
    """Whether the last pair is one. Households and imports may also have a row and a column, but earn no income."""
    last, row, column = pairs[-1], pairs[-1].first, pairs[-1].second
    if GIVEN in (row.basis, column.basis):
        return True
    name, sellers = row.named("rows"), [pair.first for pair in pairs]
    if not last.agrees and (not last.alike or (name and column.named("columns") in ("imports", *TOTALS))):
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
        best = a if a.coded and (not (b.coded and b.title) and bool(a.title) or a.code.lstrip("0") == b.code) else b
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
        if len(buyers) < len(used):
            return None
    rows = _block(use.rows, used, COMMODITY, _unsupplied(use, used))
    made_inside, bought_inside = _inside(supply.columns, makers), _inside(use.columns, buyers)
    columns = _block(
        use.columns, buyers, INDUSTRY, () if isinstance(bought_inside, range) else _idle(use, bought_inside)
    )
    listed = [
        r.at for r in supply.rows if r.at in _inside(supply.rows, supplied) and not _is_no_product(supply, r, makers)
    ]
    goods = _block(supply.rows, supplied, COMMODITY, listed)
    sources = _block(
        supply.columns, makers, INDUSTRY, () if isinstance(made_inside, range) else _idle(supply, made_inside)
    )

    outputs, bought = supply.block(goods, makers).sum(axis=0), use.block(rows, buyers).sum(axis=0)
    incomes = [*_terms(use, rows, buyers, "rows"), *_wing_terms(wings, [use, supply], buyers, "rows")]
    if not industries:
        printed = [t.values for t in incomes if t.line.role == TOTAL and t.line.parts > {line.at for line in rows[:1]}]
        outputs = max(printed, key=np.nansum) if printed else bought + sum(t.first * t.values for t in incomes)
    weights, industry_gap = _solved(incomes, outputs - bought, outputs, use.unit, len(rows) + len(goods))
    made, sold = supply.block(supplied, sources).sum(axis=1), use.block(used, columns).sum(axis=1)
    flows = [
        *_terms(use.transposed, columns, used, "columns"),
        *_terms(supply.transposed, sources, supplied, "supply", -1),
    ]
    flows += _wing_terms(wings, [use, supply], used, "columns")
    size = np.fmax(made, sold + sum(t.first * t.values for t in flows if t.section == "columns"))
    more, commodity_gap = _solved(flows, made - sold, size, use.unit, len(columns) + len(sources))
    if commodity_gap < 0.3 and (joined := _joined(*raw, [*incomes, *flows], [*weights, *more])):
        return read_pair(joined[1] or supply, joined[0])

    supply, use = supply.changed(goods, sources), use.changed(rows, columns)
    whole = None if industries else float(np.nansum(outputs))
    supply = supply.changed(columns=line_roles.supply_columns(supply, _counted(flows, more, "supply"), whole))
    use = use.changed(columns=line_roles.final_demand(use, _counted(flows, more, "columns")))
    use = use.changed(line_roles.primary_inputs(use, _counted(incomes, weights, "rows"), supply))
    if whole is not None and not having(supply.columns, "output"):
        return None
    return TableReading(use, supply.changed(line_roles.supply_rows(supply, use)), (industry_gap, commodity_gap))


def _unsupplied(use: SheetMatrix, paired: Lines) -> list[int]:
    """Rows that sum to nothing, as that of a commodity which no industry makes does when Use holds the imports."""
    rest = [row for row in having(use.rows, "") if row.named("rows") in ("", "imports")]
    columns = [column for column in leaves(use.columns) if column.named("columns") not in TOTALS]
    values, inside = np.nan_to_num(use.block(rest, columns)), _inside(use.rows, paired)
    allowed = np.minimum(sums.rounding(use.unit, len(columns)), 0.01 * np.abs(values).sum(axis=1))
    nothing = np.abs(values.sum(axis=1)) <= allowed
    return [
        r.at
        for r, own, flag in zip(rest, values, nothing, strict=True)
        if flag and (own.any() or (r.at in inside and r.coded and not r.named("rows")))
    ]


def _idle(matrix: SheetMatrix, inside: Collection[int]) -> list[int]:
    """Columns within the industries' own total, if that total holds no more than a few that the other table lacks."""
    rest = [column for column in matrix.columns if column.at in inside]
    named = any(column.named("columns") == "exports" or column.named("supply") == "imports" for column in rest)
    sums_to_nothing = np.abs(np.nansum(matrix.block(leaves(matrix.rows), rest), axis=0)) <= sums.rounding(
        matrix.unit, 9
    )
    return [] if named else [column.at for column, flag in zip(rest, sums_to_nothing, strict=True) if flag]


def _is_no_product(supply: SheetMatrix, row: PrintedLine, makers: Lines) -> bool:
    name = row.named("rows")
    return name in (ADJUSTMENT, *TOTALS) or (
        name in (*PRIMARY_KINDS, "taxes") and not supply.block([row], makers).any()
    )
