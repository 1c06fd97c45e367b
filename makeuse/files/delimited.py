"""Text files with commas, semicolons, tabs or bars between their cells."""

import csv
import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from makeuse.core.array_types import Integers
from makeuse.files import limits
from makeuse.files.encodings import decode
from makeuse.files.grids import PLACE, Grid, cleaned, end_to_end, gathered
from makeuse.files.numbers import flags, matches

# In order of preference: a tab or a semicolon is less likely than a comma to be part of a cell.
DELIMITERS = "\t;|,"
HeaderScore = Callable[[list[str]], int]

_BLOCK = 1_000_000
_LONGEST_LINE = 5_000_000
_QUOTES = "A quotation mark opens a cell here and is not properly closed. Close it, or remove it."


def read_delimited(data: bytes, file: str, encoding: str, header_score: HeaderScore | None = None) -> Grid:
    text, assumed = decode(data, file, encoding)
    if re.match(r"\s*<(!doctype|html|\?xml|table)", text[:200], re.IGNORECASE):
        raise limits.refusal(file, "This is a web page or XML, not a table. Save it from Excel as .xlsx or .csv.")
    limits.check_shape(file, text.count("\n"), 0, 0)
    declared = re.match(r'"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE)
    delimiter = declared[1] if declared and declared[1] in DELIMITERS else _delimiter(text, file, header_score)
    limits.check_shape(file, 0, 0, text.count(delimiter))
    if split := _split(text, file, delimiter):
        del text
        cells, widths = end_to_end(split[0]), split[1]
        numbers = np.arange(1, len(widths) + 1, dtype=PLACE)
        return Grid(file, "text", cells, np.zeros(len(cells), bool), widths, numbers, delimiter, assumed)
    lines = array("i")
    cells, widths = gathered(file, _rows(text, file, delimiter, lines))
    # Without the empty line that `_rows` adds, unless there is nothing else.
    real = slice(max(len(widths) - 1, 1))
    typed = np.zeros(len(cells), bool)
    return Grid(file, "text", cells, typed, widths[real], np.array(lines, PLACE)[real], delimiter, assumed)


def _pieces(text: str, file: str) -> Iterator[str]:
    """Whole lines, a block at a time, without the last line end."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        if end - start > _BLOCK + _LONGEST_LINE:
            raise limits.refusal(file, f"A line is longer than the limit of {_LONGEST_LINE:,} characters.")
        yield text[start:end].removesuffix("\n")
        start = end


def _split(text: str, file: str, delimiter: str) -> tuple[list[pa.Array], Integers] | None:
    """The cells and widths of a text, which Arrow cuts up far faster than `csv` does.

    None if it is empty, has too long a cell, or has a quotation mark that does more than enclose a plain cell.
    """
    batches, widths = [], []
    for piece in _pieces(text, file):
        lines = pc.split_pattern(pa.array([piece], pa.string()), "\n").flatten()
        rows = pc.split_pattern(lines, delimiter)
        cells = rows.flatten().filter(np.repeat(has_text := flags(pc.not_equal(lines, "")), rows.value_lengths()))
        if (pc.max(pc.binary_length(cells)).as_py() or 0) > csv.field_size_limit():
            return None
        if '"' in piece:
            if not matches(cells.filter(pc.match_substring(cells, '"')), '^"[^"]*"$').all():
                return None
            cells = pc.utf8_trim(cells, '"')
        widths.append(np.asarray(rows.value_lengths().to_numpy() * has_text, PLACE))
        batches.append(cleaned(cells))
        limits.check_shape(file, 0, widths[-1].max(), sum(map(len, batches)))
    return (batches, np.concatenate(widths)) if batches else None


def _blocks(text: str, file: str) -> Iterator[list[str]]:
    return ([line + "\n" for line in piece.split("\n")] for piece in _pieces(text, file))


def _rows(text: str, file: str, delimiter: str, lines: "array[int]") -> Iterator[list[str]]:
    """Each row. The line on which it begins is added to `lines`."""
    # With a last empty line, a quotation left open on the final line shows as a row of several lines too.
    source = chain(chain.from_iterable(_blocks(text, file)), ["\n"])
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    spans, line = [], 1
    try:
        for row in reader:
            lines.append(line)
            if reader.line_num > line:
                spans.append((line, reader.line_num))
            line = reader.line_num + 1
            yield row
    except csv.Error:
        message = f"A cell is longer than the limit of {csv.field_size_limit():,} characters. Is a quotation left open?"
        raise limits.refusal(file, message, line) from None
    _check_quotes(text, file, delimiter, spans)


def _check_quotes(text: str, file: str, delimiter: str, spans: list[tuple[int, int]]) -> None:
    """A stray quotation mark swallows the rows after it, so a row of several lines must be strictly well formed."""
    source, done = chain.from_iterable(_blocks(text, file)), 0
    for first, last in spans:
        try:
            span = islice(source, first - 1 - done, last - done)
            list(csv.reader(span, delimiter=delimiter, skipinitialspace=True, strict=True))
        except csv.Error:
            raise limits.refusal(file, _QUOTES, first) from None
        done = last


def _delimiter(text: str, file: str, header_score: HeaderScore | None) -> str:
    """The one that gives the expected header, or else the most rows of one width."""
    sample = [line for line in text[:200_000].split("\n") if line.strip() and not line.startswith("# ")][:200]

    def score(delimiter: str) -> tuple[int, int]:
        rows = [
            next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True))
            for line in sample
            if delimiter in line
        ]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        named = max((header_score(row[:50]) for row in rows[:20]), default=0) if header_score else 0
        return named if named > 1 else 0, max(widths.values(), default=0)

    scores = {delimiter: score(delimiter) for delimiter in DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    return best if any(scores[best]) else ","
