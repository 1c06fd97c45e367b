"""Find the matrices in a sheet: blocks of figures with labels down the side and across the top.

Where the codes are known, as in an extract, they tell labels from figures. Elsewhere the look of the cells does.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from makeuse.core.array_types import Flags, Integers
from makeuse.core.words import is_comment, is_note, plain
from makeuse.files.body import HEADER_ROWS
from makeuse.files.grids import Grid
from makeuse.files.numbers import matches, parse_numbers

MARK = r"^([.…:·*\x{00d7}\x{2010}-\x{2015}\x{2212}\x{ff0d}-]+|[xXcF]|\(D\)|\[[cx]\]|0s|[nN]\.?/?[aA]\.?|#[A-Z/0!?]+)$"
# Under known codes a mistyped number counts too, so that it is refused and not passed over.
_FIGURE = r"^([xX]|[^\pL]*[0-9][^\pL]*|[-+0-9.,]+[eE][-+]?[0-9]+)$"
_CODE_HEADER = re.compile(r"(\w+_)?(io_?)?([ck]odes?|codigo(_\w+)?)|sic|naics|nace|cpa|pubindcode|(lfd_)?n[or]")
_HEADER = re.compile(rf"{_CODE_HEADER.pattern}|name|title|descri.*|year|.*(commodities|products)_industries.*")
# Labels are words, with up to three columns of numbered codes before them and one between them.
_STRIP = re.compile(r"(F{0,3}W(?:F?W)*|^F)(F+)")
_LABEL_COLUMNS = 6
_TITLES = ("title", "name", "description", "region", "year")


@dataclass(frozen=True)
class MatrixPlace:
    """Rows and columns of a sheet. `headers` and `sides` hold the labels, and `above` any titles."""

    headers: tuple[int, ...]
    sides: tuple[int, ...]
    rows: tuple[int, ...]
    columns: tuple[int, ...]
    above: tuple[int, ...] = ()


@dataclass(frozen=True)
class Corner:
    """Where the row of the codes `across` meets the column of the codes `down`, and how many of them are there."""

    row: int
    column: int
    down: Collection[str] = ()
    across: Collection[str] = ()
    score: int = 0


@dataclass(frozen=True, eq=False)
class _Cells:
    texts: NDArray[np.object_]
    figure: Flags
    word: Flags

    def strips(self) -> Iterator[tuple[Integers, Integers]]:
        """The columns of labels and of figures, for each table that stands side by side."""
        figures, words = self.figure.sum(axis=1), self.word.sum(axis=1)
        data = np.flatnonzero((figures > 0) & (figures + words > 1) & (words <= 3 + figures))
        columns = np.flatnonzero((self.figure | self.word)[data].any(axis=0))
        wordy = {column: self._is_wordy(data, column, at < 3) for at, column in enumerate(columns.tolist())}
        # What is neither labels nor figures is a column of flags or remarks.
        columns = columns[[own or self.figure[data, column].any() for column, own in wordy.items()]]
        kinds = "".join("W" if wordy[column] else "F" for column in columns.tolist())
        spans = [[*found.span(1), found.end()] for found in _STRIP.finditer(kinds)]
        for left, right in pairwise(spans):
            # Figures that stand apart from one table and next to another's titles are that one's codes.
            end = left[2]
            if end == right[0] and columns[end - 2] + 1 < columns[end - 1] == columns[end] - 1 and end - left[1] > 1:
                left[2] = right[0] = end - 1
        for start, middle, end in spans:
            yield columns[start:middle], columns[middle:end]

    def _is_wordy(self, rows: Integers, column: int, leading: bool) -> bool:
        words, count = self.texts[rows[self.word[rows, column]], column], self.figure[rows, column].sum()
        flags = column > 1 and len(set(words)) < 3 and all(word.islower() and len(word) < 3 for word in words)
        if leading and not flags:
            # A column of numbered codes may name only its last few lines.
            return bool(len(words) > count or len(set(words)) > max(2, count / 10))
        return bool(len(set(words)) > max(1, 5 * count, len(rows) / 4))


class _RowsByLook:
    """The rows of one strip of a sheet. `counts` has the number of figures in each."""

    def __init__(self, cells: _Cells, sides: Integers, columns: Integers) -> None:
        self.figure, self.texts, self.sides = cells.figure[:, columns], cells.texts[:, columns], cells.texts[:, sides]
        self.down = {text.lstrip("0") for text in self.sides.ravel()} - {""}
        word, counts, self.least = cells.word[:, columns], self.figure.sum(axis=1), min(2, len(columns))
        words = np.array([len(set(own[flags])) for own, flags in zip(self.texts, word, strict=True)])
        for row in np.flatnonzero((words > 0) & (counts > 0)).tolist():
            counts[row] *= set(self.texts[row, self.figure[row]]) != {"0"}
        varied = (words >= self.least) & (words > 0.15 * (words + counts))
        self.counts, self.words, self.worded = counts, words, varied | (word.sum(axis=1) > 1) & (counts == 0)

    def is_header(self, row: int, headed: bool, begun: bool) -> bool:
        """`headed` is set once the table has a header row, and `begun` once it has a line."""
        if self.worded[row] or not self.counts[row]:
            return bool(self.worded[row] or (self.words[row] and headed and not begun))
        own, labels = list(self.texts[row, self.figure[row]]), list(filter(None, self.sides[row]))
        named = bool(labels) and all(_HEADER.fullmatch(plain(label)) for label in labels)
        whole = len(set(own)) == len(own) >= self.least and all(re.fullmatch(r"\d{1,9}|\D+", text) for text in own)
        if begun:
            above_titles = not self.counts[row - 1] and self.worded[row + 1 : row + 2].any()
            return _are_codes(own, self.down) or bool(whole and len(own) > 1 and (above_titles or named))
        first = not headed and self.counts[row] + self.words[row] >= max(self.least, self.texts.shape[1] / 4)
        return bool(first or named or (whole and (self._is_numbering(own) or not labels)) or _are_codes(own, self.down))

    def _is_numbering(self, own: list[str]) -> bool:
        as_the_side = {text.lstrip("0") for text in own[:8]} <= self.down and sorted(own[:8]) == own[:8]
        return len(own) > 4 and (own[:5] == list("12345") or as_the_side)

    def is_line(self, row: int, begun: bool) -> bool:
        within_header = not begun and self.worded[row + 1 : row + 3].any()
        return bool(self.counts[row] or (any(self.sides[row]) and not within_header))


class _RowsByCodes:
    """Below the corner, a row counts if it has a code or a figure and is no comment or note."""

    def __init__(self, grid: Grid, corner: Corner) -> None:
        self.grid, self.corner, self.counts = grid, corner, np.zeros(grid.height, int)
        figure = matches(grid.cells, _FIGURE)
        below = np.flatnonzero(grid.counts[corner.row + 1 :]) + corner.row + 1
        figure[grid.places(below, corner.column)] = False
        for row in below.tolist():
            first, coded = grid.cell(row, 0), grid.cell(row, corner.column) in corner.down
            figured = figure[grid.starts[row] :][: grid.widths[row]].any()
            self.counts[row] = not is_comment(first) and (coded or (figured and not _is_note(first)))
        lines, self.columns = np.flatnonzero(self.counts), list[int]()
        for column in range(grid.width):
            heading = grid.cell(corner.row, column)
            # Rows are often numbered to the left of their codes, and titles may have figures in them.
            aside = column < corner.column < grid.width - 1 or plain(heading) in _TITLES
            if column != corner.column and (
                heading in corner.across or (not aside and figure[grid.places(lines, column)].any())
            ):
                self.columns.append(column)

    def is_header(self, row: int, headed: bool, begun: bool) -> bool:
        if not headed or self.counts[row] or is_comment(self.grid.cell(row, 0)):
            return row == self.corner.row
        coded = [cell in self.corner.across for cell in self.grid.row(row)[self.corner.column + 1 :] if cell]
        return sum(coded) > len(coded) / 2

    def is_line(self, row: int, begun: bool) -> bool:
        return bool(self.counts[row])


def find_corner(grid: Grid, down: Collection[str], across: Collection[str]) -> Corner | None:
    """Only the top rows and a few columns are looked at, so that a long table costs little."""
    top = {row: grid.row(row)[1:] for row in top_rows(grid)[:50]}
    found = {row: sum(cell in across for cell in set(cells)) for row, cells in top.items()}
    if not any(found.values()):
        # Codes that have all lost their case or their zeros are still found, so that each can be named.
        near = {code.casefold().lstrip("0") for code in across} - {""}
        hits = {row: [cell.casefold().lstrip("0") in near for cell in cells if cell] for row, cells in top.items()}
        found = {row: sum(own) * (sum(own) > len(own) / 2) for row, own in hits.items()}
    if not any(found.values()):
        return None
    header = max(found, key=found.__getitem__)
    below = np.arange(header + 1, grid.height)
    # pandas writes the index of a Parquet file last.
    candidates = [*range(min(_LABEL_COLUMNS, grid.width)), grid.width - 1]
    sides = {at: sum(cell in down for cell in grid.column(at, below).unique().to_pylist()) for at in candidates}
    side = max(sides, key=sides.__getitem__)
    # A code in the corner shows a record of a long table whose header is missing.
    if not sides[side] or grid.cell(header, side) in down:
        return None
    return Corner(header, side, down, across, sum(cell in across for cell in set(grid.row(header))) + sides[side])


def top_rows(grid: Grid) -> list[int]:
    """The rows that may be the first header."""
    return [row for row in np.flatnonzero(grid.counts)[:HEADER_ROWS].tolist() if not is_comment(grid.cell(row, 0))]


def find_matrices(grid: Grid, zeros: Collection[str] = (), corner: Corner | None = None) -> list[MatrixPlace]:
    """Every matrix from top to bottom, or those under a known `corner`. `zeros` are further marks among figures."""
    if corner:
        coded = _RowsByCodes(grid, corner)
        return [
            MatrixPlace(headers, (corner.column,), rows, tuple(coded.columns), above)
            for above, headers, rows in _blocks(grid, coded)
        ]
    if grid.height < 2 or grid.width < 2:
        return []
    texts, places = grid.texts, grid.places(np.arange(grid.height)[:, None], np.arange(grid.width))
    figure = np.isfinite(parse_numbers(grid.cells, typed=grid.typed)) | matches(grid.cells, MARK)
    if matches(grid.cells, r"[0-9],[0-9]|\.[0-9]{3}\.").any():
        figure |= np.isfinite(parse_numbers(grid.cells, ","))
    figure = figure[places] | np.isin(texts, list(zeros))
    cells = _Cells(texts, figure, grid.filled[places] & ~figure)
    found = [
        _place(cells, list(headers), list(rows), sides, columns, above)
        for sides, columns in cells.strips()
        for above, headers, rows in _blocks(grid, _RowsByLook(cells, sides, columns))
    ]
    return sorted((place for place in found if place.columns), key=lambda place: place.rows[0])


def _blocks(grid: Grid, judge: _RowsByLook | _RowsByCodes) -> Iterator[tuple[tuple[int, ...], ...]]:
    """The titles, header rows and body of each table. A header below figures begins another."""
    blocks, start = [(list[int](), list[int]())], 0
    for row in np.flatnonzero(grid.counts).tolist():
        headers, body = blocks[-1]
        if not judge.is_header(row, bool(headers), bool(body)):
            if headers and judge.is_line(row, bool(body)):
                body.append(row)
        elif body:
            blocks.append(([row], []))
        else:
            headers.append(row)
    for headers, body in blocks:
        if rows := _to_last_figures(grid, body, judge.counts):
            yield tuple(row for row in range(start, headers[0]) if grid.counts[row]), tuple(headers), tuple(rows)
            start = rows[-1] + 1


def _to_last_figures(grid: Grid, body: list[int], counts: Integers) -> list[int]:
    """The odd number in the notes below a table is not one of its figures."""
    left = counts[body][::-1].cumsum()[::-1]
    ends = (at for at, row in enumerate(body) if not counts[row] and left[at] < 4)
    body = body[: next((at for at in ends if _is_note(next(filter(None, grid.row(body[at]))))), None)]
    return body[: max((at + 1 for at, row in enumerate(body) if counts[row]), default=0)]


def _is_note(text: str) -> bool:
    """A numbered line may be a commodity's."""
    return is_note(text) and not text[0].isdigit()


def _are_codes(texts: Sequence[str], others: Collection[str]) -> bool:
    """Whether figures are labels: line numbers, codes with leading zeros, or the codes of the other side."""
    numbers = [int(text) for text in texts if text.isascii() and text.isdigit()]
    if len(set(texts)) < max(3, 0.8 * len(texts)):
        return False
    known = sum(text.lstrip("0") in others for text in texts)
    padded = sum(bool(re.match(r"0\d", text)) for text in texts)
    steps = np.diff(numbers)
    serial = len(numbers) > max(3, 0.8 * len(texts)) and (steps == 1).mean() > 0.7
    return bool(serial or padded > 1 or (known > max(5, 0.8 * len(texts)) and (steps > 0).mean() > 0.7))


def _place(
    cells: _Cells, headers: list[int], rows: list[int], sides: Integers, columns: Integers, above: tuple[int, ...]
) -> MatrixPlace:
    """With numbered codes told from figures, on either side of them."""
    texts = cells.texts
    across = {text.lstrip("0") for text in texts[headers][:, columns].ravel()} - {""}

    def is_labels(column: int) -> bool:
        own = [text for text in texts[rows, column] if text]
        repeated = len(set(own)) > 2 and any((texts[rows, column] == texts[rows, side]).all() for side in sides)
        headed = any(_CODE_HEADER.fullmatch(plain(text)) for text in texts[headers, column])
        worded = cells.word[rows, column].sum() > len(rows) / 2
        return repeated or worded or _are_codes(own, across) or (headed and len(set(own)) > 0.8 * len(own) > 0)

    # A column without figures in any table of the sheet is still one of this table's, if it has a heading.
    end = int(columns[-1]) + 1
    while end < texts.shape[1] and cells.word[headers, end].any() and not (texts[rows, end] != "").any():
        end += 1
    kept = [c for c in range(int(sides[-1]) + 1, end) if (texts[[*headers, *rows], c] != "").any()]
    labels = [int(side) for side in sides if (texts[rows, side] != "").any()]
    while len(kept) > 1 and is_labels(kept[0]):
        labels.append(kept.pop(0))
    while len(kept) > 1 and is_labels(kept[-1]):
        kept.pop()
    return MatrixPlace(tuple(headers), tuple(labels), tuple(rows), tuple(kept), above)
