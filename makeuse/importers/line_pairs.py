"""Which lines of two sides are the same commodity or industry, by their labels or by their order and totals."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from makeuse.core.array_types import Floats
from makeuse.importers.headings import GIVEN
from makeuse.importers.options import COMMODITY, INDUSTRY, TOTAL, TOTALS
from makeuse.importers.sheet_matrices import PrintedLine, SheetMatrix, distinct, having, leaves
from makeuse.importers.sheets import slug
from makeuse.importers.sums import rounding

Lines = Sequence[PrintedLine]
_KEYS: tuple[Callable[[PrintedLine], str], ...] = (
    lambda line: line.code,
    lambda line: line.code.lstrip("0"),
    lambda line: slug(line.name),
    lambda line: slug(re.sub(r"^[A-Za-z]{2,4}[_ -](?=\w)", "", line.code)).lstrip("0") * line.coded,
    lambda line: slug(re.sub(r"^\D+(?=\d)", "", line.code)).lstrip("0") * line.coded,
)


@dataclass(frozen=True)
class LinePair:
    """`alike` says that the labels prove it, and `agrees` that the totals do."""

    first: PrintedLine
    second: PrintedLine
    alike: bool = False
    agrees: bool = False
    in_gap: bool = False


def by_label(some: Lines, others: Lines) -> list[LinePair]:
    """In the order of `some`. Lines that stand in the same gap between two pairs are paired too."""
    found: dict[int, LinePair] = {}
    for key in _KEYS:
        if len(found) == min(len(some), len(others)):
            break
        taken = {pair.second.at for pair in found.values()}
        sides = [line for line in some if line.at not in found], [line for line in others if line.at not in taken]
        keys = [[key(line) for line in side] for side in sides]
        counts = Counter(keys[0]) + Counter(keys[1])
        partners = dict(zip(keys[1], sides[1], strict=True))
        new = [
            (a, partners[k]) for a, k in zip(sides[0], keys[0], strict=True) if k and counts[k] == 2 and k in partners
        ]
        # A prefix is the mark of a whole side, and never of one line in many.
        if key in _KEYS[:3] or len(new) > max(len(found), 0.4 * min(len(some), len(others))):
            found |= {a.at: LinePair(a, b, _are_alike(a, b)) for a, b in new}
    places = {line.at: k for k, line in enumerate(others)}
    pairs, taken, last = list[LinePair](), {pair.second.at for pair in found.values()}, (-1, -1)
    for k, line in enumerate(some):
        if line.at in found:
            gaps = some[last[0] + 1 : k], others[last[1] + 1 : places[found[line.at].second.at]]
            if len(gaps[0]) == len(gaps[1]) and not taken & {other.at for other in gaps[1]}:
                pairs += (LinePair(*lines, in_gap=True) for lines in zip(*gaps, strict=True))
            pairs.append(found[line.at])
            last = k, places[found[line.at].second.at]
    return pairs


def _are_alike(first: PrintedLine, second: PrintedLine) -> bool:
    """Lines may be numbered on past the industries, so a number proves nothing beside two titles that differ."""
    titles = [slug(line.title)[:5] for line in (first, second)]
    return not (first.code.isdigit() and all(titles) and titles[0] != titles[1])


def _totals(matrix: SheetMatrix, rows: Lines) -> tuple[list[PrintedLine], Floats]:
    """The largest columns, which may hold the rows' totals, and their figures. Last come the rows' own sums."""
    values = matrix.block(rows, matrix.columns).T
    order = np.argsort(-np.nansum(np.abs(values), axis=1), kind="stable").tolist()
    # A column that no sum has proved may be a total if its name says so, or if it has none and is the largest.
    unproved = [at for at in order if not matrix.columns[at].role]
    names = {at: {matrix.columns[at].named(side) for side in ("rows", "columns")} - {""} for at in unproved[:8]}
    likely = {
        at for at, own in names.items() if at > len(values) / 2 and (TOTAL in own or (not own and at in unproved[:2]))
    }
    largest = [at for at in order if at in likely or matrix.columns[at].role in TOTALS][:8]
    own = leaves(matrix.columns)
    signs = [-1 if c.named("columns") == "imports" and np.nansum(values[c.at]) > 0 else 1 for c in own[-20:]]
    cells = values[[column.at for column in own]]
    sums = [cells.sum(axis=0), np.array([1] * (len(own) - len(signs)) + signs) @ cells]
    return [matrix.columns[at] for at in largest], np.vstack([values[largest], *sums])


def _ways(first: SheetMatrix, second: SheetMatrix) -> list[list[LinePair]]:
    """The rows paired by their labels, and then by their order."""
    some, others = (having(matrix.rows, "", COMMODITY, INDUSTRY) for matrix in (first, second))
    labelled, told = by_label(some, others), [[line for line in side if line.basis == GIVEN] for side in (some, others)]
    if len(told[0]) == len(told[1]) > len(labelled):
        return [[LinePair(a, b, alike=True) for a, b in zip(*told, strict=True)]]
    # Other lines may come first, and the block then begins where the longest run that a total sums does.
    runs = [max((line.parts for line in matrix.rows), key=len) for matrix in (first, second)]
    starts = [min(run, default=0) for run in runs]
    later = [[line for line in side if line.at >= start] for side, start in zip((some, others), starts, strict=True)]
    return [labelled, list(map(LinePair, some, others)), *[list(map(LinePair, *later))] * (later != [some, others])]


def paired_rows(first: SheetMatrix, second: SheetMatrix) -> tuple[list[LinePair], list[Lines]]:
    """The rows that are the same in both, and the columns of each that hold the totals on which they agree."""
    ways, unit = _ways(first, second), max(first.unit, second.unit)
    best: tuple[int, list[LinePair], list[Lines]] = (-1, [], [[], []])
    allowed = rounding(unit, max(len(first.columns), len(second.columns)))
    for pairs in filter(None, ways):
        # Every line of totals of the one is compared with every one of the other.
        (down, a), (across, b) = _totals(first, [p.first for p in pairs]), _totals(second, [p.second for p in pairs])
        size = np.abs(a[:, None]) + np.abs(b[None])
        close = (np.abs(a[:, None] - b[None]) <= np.minimum(allowed, 0.02 * size) + 1e-3 * size) & (size > 0)
        counts = close.sum(axis=2)
        at = np.unravel_index(np.argmax(counts + np.nansum(size, axis=2) / (1 + 2 * np.nansum(size))), counts.shape)
        agrees, most = close[at], int(counts[at])
        if pairs is not ways[0]:
            end = int(np.flatnonzero(agrees).max(initial=-1)) + 1
            if most < max(2, 0.8 * np.count_nonzero(size[at][:end] > allowed)):
                continue
            # Empty industries may follow, with nothing or a placeholder in them.
            while end < len(pairs) and size[at][end] <= 1e-2:
                agrees[end], end = True, end + 1
            pairs = pairs[:end]
        if most > best[0]:
            held = counts >= max(2, 0.9 * most, len(pairs) / 2)
            totals: list[Lines] = [
                [replace(line, role=TOTAL) for line, own in zip(lines, flags, strict=False) if own and not line.role]
                for lines, flags in ((down, held.any(axis=1)), (across, held.any(axis=0)))
            ]
            judged = [replace(pair, agrees=bool(own)) for pair, own in zip(pairs, agrees, strict=False)]
            best = most, [p for p in judged if p.agrees or not p.in_gap or 2 * most < len(pairs)], totals
    return best[1:]


def shares_rows(some: Lines, matrix: SheetMatrix) -> dict[int, PrintedLine]:
    """A matrix's rows by the places of the lines that they repeat. Empty unless it has nearly all of them."""
    others = [row for row in matrix.rows if row.role in ("", COMMODITY, INDUSTRY) or row.named("any") != TOTAL]
    pairs = by_label(some, others)
    if len(leaves(others)) == len(some) and sum(pair.alike for pair in pairs) > len(some) / 2:
        pairs = (
            pairs
            if len(pairs) == len(some)
            else [LinePair(a, b, True) for a, b in zip(some, leaves(others), strict=True)]
        )
    return (
        {pair.first.at: pair.second for pair in pairs}
        if sum(pair.alike for pair in pairs) > 0.5 * len(some) and len(pairs) > 0.8 * len(some)
        else {}
    )


def beside(left: SheetMatrix, right: SheetMatrix) -> SheetMatrix:
    """Two matrices of the same rows as one. Rows that only the second has go below."""
    pairs = by_label(left.rows, right.rows)
    if len(left.rows) == len(right.rows) and all(pair.first.at == pair.second.at for pair in pairs):
        pairs = list(map(LinePair, left.rows, right.rows))
    partners = {pair.first.at: pair.second for pair in pairs}
    places = {row.at: at for at, row in partners.items()}
    more = [row for row in right.rows if row.at not in places]
    places |= {row.at: len(left.rows) + k for k, row in enumerate(more)}
    rows = [joined_line(row, partners[row.at]) if row.at in partners else row for row in left.rows]
    shape, width = (len(rows) + len(more), len(left.columns) + len(right.columns)), len(left.columns)
    numbers, texts = np.full(shape, np.nan), np.full(shape, "", object)
    for whole, first, second in ((numbers, left.numbers, right.numbers), (texts, left.texts, right.texts)):
        whole[: len(rows), :width], whole[[places[row.at] for row in right.rows], width:] = first, second
    lines = distinct([*rows, *more]), distinct([*left.columns, *right.columns])
    return SheetMatrix((*left.parts, *right.parts), *lines, numbers, texts, left.zeros)


def joined_line(line: PrintedLine, other: PrintedLine) -> PrintedLine:
    told = other if other.basis == GIVEN and line.basis != GIVEN else line
    spots = (*line.spots, *other.spots)
    return replace(line, title=line.title or other.title, role=told.role, basis=told.basis, spots=spots)
