"""Which of a matrix's lines are totals, or repeat part of another."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from makeuse.core.array_types import Floats
from makeuse.files.unit_words import valuation_in
from makeuse.importers import sums
from makeuse.importers.headings import GIVEN, PROVED, READ
from makeuse.importers.line_pairs import by_label
from makeuse.importers.options import (
    IGNORE,
    JOBS,
    MARGIN,
    TOTAL,
    TOTALS,
)
from makeuse.importers.sheet_matrices import PrintedLine, SheetMatrix

_MANY = 8
_FAMILIES = (
    {"wages", "supplementary_labour_income"},
    {"surplus", "mixed_income", "other"},
    {"investment", "inventories"},
    {"taxes", "product_taxes", "other_taxes", "subsidies"},
    {"households", "government", "other"},
)


def marked(matrix: SheetMatrix) -> SheetMatrix:
    """With the totals that sums prove or that titles name, and the lines that only repeat part of another."""
    layers = _layers(matrix.columns)
    rows, columns = _marked_rows(matrix, set()), _marked_rows(matrix.transposed, layers)
    if min(matrix.values.shape) >= 2 * _MANY:
        return matrix.changed(rows, columns)
    # In a small table an industry's row may be a sum by chance. Its column then is none.
    twins = [
        pair for pair in by_label(rows, columns) if pair.alike and bool(pair.first.parts) != bool(pair.second.parts)
    ]
    if twins := [pair for pair in twins if not pair.first.named("any")]:
        rows = _marked_rows(matrix, set(), {pair.first.at for pair in twins})
        columns = _marked_rows(matrix.transposed, layers, {pair.second.at for pair in twins})
    return matrix.changed(rows, columns)


def _marked_rows(matrix: SheetMatrix, layers: set[int], barred: Collection[int] = ()) -> list[PrintedLine]:
    lines, values = matrix.rows, matrix.values.copy()
    values[list(layers)] = 0.0
    said = [line.role if line.basis == GIVEN else _plain_role(line) for line in lines]

    def may_sum(row: int, parts: Collection[int]) -> bool:
        own = lines[row]
        if not parts or row in barred or (own.basis == GIVEN and said[row] not in TOTALS):
            return False
        part = lines[next(iter(parts))]
        within = own.coded and part.code.startswith(own.code.rstrip("0")) and not part.repeats
        # Among several subtotals, a sector may have a single part.
        if len(parts) == 1 and (within or (nested and not _has_kind(own) and not _has_kind(part))):
            return True
        if np.count_nonzero(values[row]) < _MANY:
            return _is_likely(
                own,
                [lines[at] for at in parts],
                values[row] - values[list(parts)].sum(axis=0),
                matrix.unit,
                values[row],
            )
        return len(parts) > 1 or TOTAL in (own.named("any"), said[row])

    nested = False
    passed = [at for at, role in enumerate(said) if role in (*TOTALS, IGNORE, JOBS)]
    found, repeats = sums.sum_lines(values, matrix.unit, passed, may_sum)
    if (
        nested := sum(
            not _has_kind(lines[at]) and not said[at] and len(parts) < len(lines) / 2 for at, parts in found.items()
        )
        > 1
    ):
        found, repeats = sums.sum_lines(values, matrix.unit, passed, may_sum)
    if not any(len(parts) > len(lines) / 3 for parts in found.values()):
        rest = [at for at in range(len(lines)) if at not in found]
        if (repeat := sums.repeated_line(values, matrix.unit, rest)) is not None:
            said[repeat] = said[repeat] or IGNORE
            found, repeats = sums.sum_lines(values, matrix.unit, [*passed, repeat], may_sum)
    counted = frozenset[int]().union(*found.values())
    result = []
    for line, role in zip(lines, said, strict=True):
        if line.basis == GIVEN:
            result.append(replace(line, parts=found.get(line.at, frozenset())))
        elif line.at in layers or (line.at in repeats and line.at not in found):
            result.append(replace(line, role=IGNORE, basis=PROVED, parts=frozenset(), mate=""))
        elif line.at in found:
            result.append(replace(line, role=TOTAL, basis=PROVED, parts=found[line.at], mate=""))
        else:
            kept = "" if line.at in counted and role == IGNORE else role
            result.append(replace(line, role=kept, basis=READ * bool(kept), parts=frozenset(), mate=""))
    return result


def _is_likely(line: PrintedLine, parts: Sequence[PrintedLine], apart: Floats, unit: float, figures: Floats) -> bool:
    """A few round figures may add up by chance, so the titles must not speak against it."""
    kinds = [{own.named("rows"), own.named("columns")} - {""} for own in (line, *parts)]
    if kinds[0] & {*TOTALS} or line.named("any") == TOTAL or line.basis == GIVEN:
        # A total comes after a single part, and before several.
        return len(parts) > 1 or (parts[0].at < line.at and not kinds[0] - {*TOTALS})
    wrong = np.abs(np.nan_to_num(apart)) > sums.rounding(unit, len(parts)) + 1e-4 * np.abs(figures)
    if not kinds[0]:
        return len(parts) > 1 and not (wrong & (figures != 0)).any()
    family = {kind for family in _FAMILIES if family & kinds[0] for kind in family} | kinds[0]
    return len(parts) > 1 and not wrong.any() and all(own & family for own in kinds[1:] if own)


def _has_kind(line: PrintedLine) -> bool:
    return bool({line.named("rows"), line.named("columns")} - {"", *TOTALS})


def _plain_role(line: PrintedLine) -> str:
    """`Total imports` is a total only if its parts are printed."""
    role = line.named("any")
    return "" if role == TOTAL and _has_kind(line) else role


def _layers(columns: Sequence[PrintedLine]) -> set[int]:
    """The columns that split each category of use into basic prices, margins and taxes."""
    counts = Counter(column.name for column in columns)
    again = [column for column in columns if counts[column.name] > 2 and column.basis != GIVEN]
    taxed = {c.at for c in again if c.named("supply") in (MARGIN, "product_taxes", "subsidies")}
    return taxed | {c.at for c in again if taxed and valuation_in(c.name) == "producers'"}
