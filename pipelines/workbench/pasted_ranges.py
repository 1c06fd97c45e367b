"""What an analyst types or pastes into a sheet, as new values for its cells."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from makeuse.core.csv_text import as_written
from makeuse.core.errors import RefusalError, listed, suggestion
from makeuse.core.settings.file_settings import Reading
from makeuse.core.words import quoted
from makeuse.files.numbers import decimal_mark, parse_number
from makeuse.reports.figures import counted

SheetRow = dict[str, Any]


@dataclass(frozen=True)
class Pasted:
    """The sheet's rows that change, each with its new value as the sheet would show it, and how the text was read."""

    changes: list[tuple[SheetRow, float]]
    notes: list[str]


def _numbers(texts: Sequence[str], reading: Reading) -> tuple[list[float], list[str]]:
    """Where nothing shows which mark is the decimal one, it is the point, as on the page."""
    array, notes = pa.array(texts, pa.string()), []
    try:
        mark = decimal_mark(array, np.arange(1, len(texts) + 1), "", None, reading)
    except RefusalError:
        mark = "."
        notes = ["A comma was read as separating thousands."] * any("," in text for text in texts)
    values = [parse_number(text, mark) for text in texts]
    if odd := [quoted(text) for text, value in zip(texts, values, strict=True) if value is None]:
        raise RefusalError(f"Not a number, or not written like the others: {listed(odd, 5)}. For zero, give 0.")
    return [value for value in values if value is not None], notes


def typed_number(text: str, reading: Reading) -> float:
    return _numbers([text.strip()], reading)[0][0]


def read_range(
    text: str, below: Sequence[SheetRow], every: Sequence[SheetRow], reading: Reading, decimals: int
) -> Pasted:
    """One column of numbers goes down the rows `below` the cursor. With codes beside it, it goes by code.

    `every` has all the cells of that side of the sheet, even empty ones. The page shows so many `decimals`.
    """
    block = [[as_written(cell.strip()) for cell in line] or [""] for line in csv.reader(io.StringIO(text), "excel-tab")]
    while block and not any(block[-1]):
        block.pop()
    if not block:
        raise RefusalError("A blank is not a zero. To empty a cell, give 0.")
    by_code = {row["code"]: row for row in every if row["table_name"]}
    if max(map(len, block)) == 1:
        placed, notes = _by_position([line[0] for line in block], below)
    else:
        placed, notes = _by_code(block, by_code)
    given = [(row, cell) for row, cell in placed if cell]
    values, doubts = _numbers([cell for _, cell in given], reading)
    changes = [
        (row, value)
        for (row, _), value in zip(given, values, strict=True)
        if len(placed) == 1 or not _is_shown_as(row["value"], value, decimals)
    ]
    if not changes:
        raise RefusalError("Every cell has that value already.")
    for count, what in ((len(placed) - len(given), "blank cell"), (len(given) - len(changes), "unchanged value")):
        notes += [f"Left out: {counted(count, what)}."] * bool(count)
    return Pasted(changes, notes + doubts)


def _is_shown_as(old: float | None, new: float, decimals: int) -> bool:
    """A column that was copied out and back must not lock its cells at their rounded values."""
    return new == 0 if old is None else new == round(old, decimals) or abs(new - old) <= 1e-11 * abs(old)


def _by_position(cells: list[str], below: Sequence[SheetRow]) -> tuple[list[tuple[SheetRow, str]], list[str]]:
    if len(cells) > len(below):
        raise RefusalError(
            f"There are {len(cells):,} values, and only {counted(len(below), 'row')} from the cursor down. "
            "Copy the codes with the values, and each finds its own row."
        )
    placed = list(zip(below, cells, strict=False))
    if margins := [row["title"] for row, cell in placed if cell and not row["table_name"]]:
        raise RefusalError(f"{margins[0]} is worked out from the margins' rates, so it cannot be given here.")
    return placed, ["The values have no codes, so they go down the rows as shown. Check each."] * (len(cells) > 1)


def _by_code(block: list[list[str]], rows: dict[str, SheetRow]) -> tuple[list[tuple[SheetRow, str]], list[str]]:
    """Codes in the first column and values in the last, or codes in the first row and values in the last."""
    width = max(map(len, block))
    block = [line + [""] * (width - len(line)) for line in block]
    if sum(code in rows for code in block[0]) > sum(line[0] in rows for line in block) and _is_narrow(_turned(block)):
        block = _turned(block)
    block, notes = [line for line in block if any(line)], []
    if len(block) > 1 and block[0][0] not in rows and not _is_number(block[0][-1]):
        block, notes = block[1:], ["The first line was taken as headings."]
    codes = [line[0] for line in block]
    if unknown := [code for code in codes if code not in rows]:
        raise RefusalError(
            f"This side of the sheet has no row {listed(map(quoted, unknown), 5)}.{suggestion(unknown[0], rows)} "
            "Copy one column of values, alone or with the codes to its left."
        )
    if not _is_narrow(block):
        raise RefusalError("The range has several columns of numbers. Copy the codes and one column of values.")
    if twice := sorted({code for code in codes if codes.count(code) > 1}):
        raise RefusalError(f"The range gives {listed(twice)} more than once.")
    return [(rows[line[0]], line[-1]) for line in block], notes


def _turned(block: list[list[str]]) -> list[list[str]]:
    return [list(line) for line in zip(*block, strict=True)]


def _is_number(text: str) -> bool:
    return any(parse_number(text, mark) is not None for mark in ".,")


def _is_narrow(block: list[list[str]]) -> bool:
    """Whether all that stands between the codes and the values is titles."""
    return len(block[0]) > 1 and not any(_is_number(cell) for line in block for cell in line[1:-1] if cell)
