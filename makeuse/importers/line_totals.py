"""Which of a matrix's lines are totals, or repeat part of another."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

from makeuse.files.unit_words import valuation_in
from makeuse.importers import sums
from makeuse.importers.headings import GIVEN, PROVED, READ
from makeuse.importers.options import (
    IGNORE,
    JOBS,
    MARGIN,
    TOTAL,
    TOTALS,
)
from makeuse.importers.sheet_matrices import PrintedLine, SheetMatrix


def marked(matrix: SheetMatrix) -> SheetMatrix:
    """With the totals that sums prove or that titles name, and the lines that only repeat part of another."""
    return matrix.changed(_marked_rows(matrix, set()), _marked_rows(matrix.transposed, _layers(matrix.columns)))


def _marked_rows(matrix: SheetMatrix, layers: set[int]) -> list[PrintedLine]:
    lines, values = matrix.rows, matrix.values.copy()
    values[list(layers)] = 0.0
    said = [line.role if line.basis == GIVEN else _plain_role(line) for line in lines]

    def may_sum(row: int, parts: Collection[int]) -> bool:
        if lines[row].basis == GIVEN or len(parts) != 1:
            return bool(parts) and (lines[row].basis != GIVEN or said[row] in TOTALS)
        own, part = lines[row], lines[next(iter(parts))]
        return own.named("any") == TOTAL or (
            own.coded and part.code.startswith(own.code.rstrip("0")) and not part.repeats
        )

    passed = [at for at, role in enumerate(said) if role in (*TOTALS, IGNORE, JOBS)]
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


def _plain_role(line: PrintedLine) -> str:
    """`Total imports` is a total only if its parts are printed."""
    role = line.named("any")
    kinds = {line.named(section) for section in ("rows", "columns")} - {"", *TOTALS}
    return "" if role == TOTAL and kinds else role


def _layers(columns: Sequence[PrintedLine]) -> set[int]:
    """The columns that split each category of use into basic prices, margins and taxes."""
    counts = Counter(column.name for column in columns)
    again = [column for column in columns if counts[column.name] > 2 and column.basis != GIVEN]
    taxed = {c.at for c in again if c.named("supply") in (MARGIN, "product_taxes", "subsidies")}
    return taxed | {c.at for c in again if taxed and valuation_in(c.name) == "producers'"}
