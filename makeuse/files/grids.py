"""A sheet of text cells: the form into which every kind of file is read first."""

import unicodedata
from array import array
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from makeuse.core.array_types import Flags, Floats, Integers
from makeuse.core.csv_text import as_written
from makeuse.core.settings.file_settings import DEFAULT_READING, Reading
from makeuse.files import limits
from makeuse.files.numbers import decimal_mark, flags, matches, parse_numbers

BATCH = 200_000
# The limits keep every row and cell's number within this type, which halves the memory that they take.
PLACE: Any = np.int32
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff")) | dict.fromkeys(map(ord, "\xa0\u202f"), " ")


class Block(NamedTuple):
    """The first and last row and column of merged cells."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass(frozen=True)
class Marks:
    """What a file holds besides the text of its cells.

    `doubted` has the formulas whose stored result may be a placeholder, `percent` the cells shown as percentages and
    `struck` those that are struck out. `trimmed` figures lost a raised or struck-out part. `units` has the cells whose
    number format gives each unit. `remarks` are comments, text boxes and page headers, or a data set's label.
    `labels` and `value_labels` are those of each column of a Stata, SAS or SPSS file, and `unknown` has its rows
    that are blank because they hold a missing code of the user's own, each with that code.
    """

    merged: Sequence[Block] = ()
    hidden_rows: Collection[int] = ()
    hidden_columns: Collection[int] = ()
    doubted: Collection[tuple[int, int]] = ()
    percent: Collection[tuple[int, int]] = ()
    struck: Collection[tuple[int, int]] = ()
    remarks: Sequence[str] = ()
    trimmed: Collection[tuple[int, int]] = ()
    units: Mapping[str, Collection[tuple[int, int]]] = field(default_factory=dict)
    labels: Mapping[int, str] = field(default_factory=dict)
    value_labels: Mapping[int, Mapping[str, str]] = field(default_factory=dict)
    unknown: Mapping[int, Mapping[int, str]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows and columns count from 0. A cell is trimmed text, and "" when empty or beyond the end of its row.

    `cells` holds the rows end to end, then one empty cell. `typed` marks those that the file stored as numbers.
    `lines` gives each row's line in the file, from 1.
    """

    file: str
    format: Literal["text", "workbook", "parquet", "statistical"]
    cells: pa.Array
    typed: Flags
    widths: Integers
    lines: Integers
    delimiter: str | None = None
    assumed_encoding: bool = False
    hidden: bool = False
    marks: Marks = field(default_factory=Marks)

    @property
    def is_bare(self) -> bool:
        """Whether the format has only names and records, and so no titles, comments or footnotes."""
        return self.format in ("parquet", "statistical")

    @property
    def height(self) -> int:
        return len(self.widths)

    @cached_property
    def width(self) -> int:
        return int(self.widths.max(initial=0))

    @cached_property
    def starts(self) -> Integers:
        return np.asarray(np.cumsum(self.widths, dtype=PLACE) - self.widths, PLACE)

    @cached_property
    def filled(self) -> Flags:
        return flags(pc.not_equal(self.cells, ""))

    @cached_property
    def counts(self) -> Integers:
        """How many cells of each row are filled."""
        counts = np.zeros(self.height, PLACE)
        for first in range(0, self.height, BATCH):
            starts, widths = self.starts[first : first + BATCH], self.widths[first : first + BATCH]
            running = np.concatenate([[0], np.cumsum(self.filled[starts[0] : starts[-1] + widths[-1]])])
            counts[first : first + BATCH] = running[starts - starts[0] + widths] - running[starts - starts[0]]
        return counts

    def places(self, rows: Integers | int, columns: Integers | int) -> Integers:
        """Where cells stand in `cells`, `typed` and `filled`. Rows and columns broadcast."""
        return np.where(columns < self.widths[rows], self.starts[rows] + columns, len(self.cells) - 1)

    def cell(self, row: int, column: int) -> str:
        return str(self.cells[self.starts[row] + column].as_py()) if column < self.widths[row] else ""

    def row(self, row: int) -> list[str]:
        return list(self.cells.slice(self.starts[row], self.widths[row]).to_pylist())

    def column(self, column: int, rows: Integers | None = None) -> pa.Array:
        return self.cells.take(self.places(np.arange(self.height) if rows is None else rows, column))

    def _rectangle(self) -> Integers:
        limits.check_shape(self.file, self.height, self.width, self.height * self.width)
        return self.places(np.arange(self.height)[:, None], np.arange(self.width))

    @cached_property
    def texts(self) -> NDArray[np.object_]:
        """Every cell, as a height x width array of str."""
        return np.asarray(self.cells.to_numpy(zero_copy_only=False)[self._rectangle()])

    def decimal(self, places: Integers, options: Reading = DEFAULT_READING) -> str:
        """The decimal mark of the cells at some places. It refuses if they are ambiguous."""
        written = places[self.filled[places] & ~self.typed[places]]
        delimiter = "," if self.is_bare else self.delimiter
        # Most figures have no mark at all, or can only have a point.
        telling = r",|\..*\." if delimiter == "," else r"[,.]"
        batches = np.array_split(written, len(written) // BATCH + 1)
        if not any(matches(self.cells.take(batch), telling).any() for batch in batches):
            written = written[:0]
        lines = self.lines[np.searchsorted(self.starts, written, side="right") - 1]
        return decimal_mark(self.cells.take(written), lines, self.file, delimiter, options)

    def numbers(self, decimal: str = ".") -> Floats:
        """Every cell, as a height x width array of numbers with NaN for anything else."""
        return parse_numbers(self.cells, decimal, typed=self.typed)[self._rectangle()]


def cleaned(cells: pa.Array) -> pa.Array:
    """Without padding or invisible characters, and with each accent in one form, so that like texts compare equal."""
    foreign = pc.invert(pc.string_is_ascii(cells))
    if pc.any(foreign).as_py():
        distinct = cells.filter(foreign).dictionary_encode()
        tidy = [unicodedata.normalize("NFC", text.translate(_INVISIBLE)) for text in distinct.dictionary.to_pylist()]
        cells = pc.replace_with_mask(cells, foreign, pa.array(tidy, cells.type).take(distinct.indices))
    if pc.any(constants := pc.starts_with(cells, '="')).as_py():
        distinct = cells.filter(constants).dictionary_encode()
        texts = pa.array(map(as_written, distinct.dictionary.to_pylist()), cells.type)
        cells = pc.replace_with_mask(cells, constants, texts.take(distinct.indices))
    return pc.utf8_trim_whitespace(cells)


def gathered(file: str, rows: Iterable[Sequence[str]]) -> tuple[pa.Array, Integers]:
    """The cells and widths of rows, packed a batch at a time and within the limits."""
    batches, widths, count = [], array("i"), 0
    batch: list[str] = []
    for row in rows:
        batch += row
        widths.append(len(row))
        if len(batch) > BATCH:
            count += len(batch)
            limits.check_shape(file, len(widths), len(row), count)
            batches.append(cleaned(pa.array(batch, pa.string())))
            batch = []
    limits.check_shape(file, len(widths), max(widths, default=0), count + len(batch))
    batches.append(cleaned(pa.array(batch, pa.string())))
    return end_to_end(batches), np.array(widths, dtype=PLACE)


def end_to_end(batches: list[pa.Array]) -> pa.Array:
    """The cells of a grid. The list is emptied as they are copied, so that they are never held twice."""
    size = sum(pc.sum(pc.binary_length(batch)).as_py() or 0 for batch in batches)
    offsets, letters = np.zeros(sum(map(len, batches)) + 2, np.int32), np.empty(size, np.uint8)
    count = 0
    while batches:
        batch = batches.pop(0)
        if len(batch):
            ends = np.frombuffer(batch.buffers()[1], np.int32, len(batch) + 1, 4 * batch.offset)
            start, length = offsets[count], ends[-1] - ends[0]
            letters[start : start + length] = np.frombuffer(batch.buffers()[2] or b"", np.uint8, length, ends[0])
            offsets[count : count + len(batch) + 1] = ends - ends[0] + start
            count += len(batch)
        if len(batches) % 20 == 19:
            pa.default_memory_pool().release_unused()
    offsets[-1] = size
    return pa.StringArray.from_buffers(count + 1, pa.py_buffer(offsets), pa.py_buffer(letters))
