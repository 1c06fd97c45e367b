"""Find the matrices in a sheet: blocks of figures with labels down the side and across the top."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from makeuse.core.array_types import Flags, Integers
from makeuse.core.words import is_note, plain
from makeuse.files.grids import Grid
from makeuse.files.numbers import matches, parse_numbers

MARK = r"^([.…:·*\x{00d7}\x{2010}-\x{2015}\x{2212}\x{ff0d}-]+|[xXcF]|\(D\)|\[[cx]\]|0s|[nN]\.?/?[aA]\.?|#[A-Z/0!?]+)$"
_CODE_HEADER = re.compile(r"(\w+_)?(io_?)?([ck]odes?|codigo(_\w+)?)|sic|naics|nace|cpa|pubindcode|(lfd_)?n[or]")
_HEADER = re.compile(
    rf"{_CODE_HEADER.pattern}|name|title|descri.*|year|.*(commodities|products)_industries.*|products?|industry"
)
# Labels are words, with up to three columns of numbered codes before them and one between them.
_STRIP = re.compile(r"(F{0,3}W(?:F?W)*|^F)(F+)")


@dataclass(frozen=True)
class MatrixPlace:
    """Rows and columns of a sheet. `headers` and `sides` hold the labels, and `above` any titles."""

    headers: tuple[int, ...]
    sides: tuple[int, ...]
    rows: tuple[int, ...]
    columns: tuple[int, ...]
    above: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class _Cells:
    texts: NDArray[np.object_]
    figure: Flags
    word: Flags
    codes: Collection[str]

    def strips(self, rows: Integers, columns: Integers) -> Iterator[tuple[Integers, Integers]]:
        """The columns of labels and of figures, for each table that stands side by side in these rows."""
        figures, words = (flags[np.ix_(rows, columns)].sum(axis=1) for flags in (self.figure, self.word))
        data = rows[(figures > 0) & (figures + words > 1) & (words <= 3 + figures)]
        columns = columns[(self.figure | self.word)[np.ix_(data, columns)].sum(axis=0) > 0]
        kinds = "".join("W" if self._is_wordy(data, column, at < 3) else "F" for at, column in enumerate(columns))
        for found in _STRIP.finditer(kinds):
            yield columns[slice(*found.span(1))], columns[slice(*found.span(2))]

    def _is_wordy(self, rows: Integers, column: int, leading: bool) -> bool:
        words, count = self.texts[rows[self.word[rows, column]], column], self.figure[rows, column].sum()
        if leading:
            # A column of numbered codes may name only its last few lines.
            return bool(len(words) > count or len(set(words)) > max(2, count / 10))
        return bool(len(set(words)) > 5 * count)

    def are_codes(self, texts: Sequence[str], others: Collection[str] = ()) -> bool:
        """Whether figures are labels: line numbers, known codes, or the codes of the other side."""
        numbers = [int(text) for text in texts if text.isascii() and text.isdigit()]
        if len(set(texts)) < max(3, 0.8 * len(texts)):
            return False
        known = sum(text in self.codes or text.lstrip("0") in others for text in texts)
        padded = sum(bool(re.match(r"0\d", text)) for text in texts)
        steps = np.diff(numbers)
        serial = len(numbers) > max(3, 0.8 * len(texts)) and (steps == 1).mean() > 0.7
        return bool(serial or padded > 1 or (known > max(5, 0.8 * len(texts)) and (steps > 0).mean() > 0.7))


def find_matrices(grid: Grid, zeros: Collection[str] = (), codes: Collection[str] = ()) -> list[MatrixPlace]:
    """Every matrix, from top to bottom. `zeros` are further marks among figures, and `codes` are known to be labels."""
    if grid.height < 2 or grid.width < 2:
        return []
    texts, places = grid.texts, grid.places(np.arange(grid.height)[:, None], np.arange(grid.width))
    figure = np.isfinite(parse_numbers(grid.cells, typed=grid.typed)) | matches(grid.cells, MARK)
    if matches(grid.cells, r"[0-9],[0-9]|\.[0-9]{3}\.").any():
        figure |= np.isfinite(parse_numbers(grid.cells, ","))
    figure = figure[places] | np.isin(texts, list(zeros))
    cells = _Cells(texts, figure, grid.filled[places] & ~figure, codes)
    everything, found = np.arange(grid.height), []
    for sides, columns in cells.strips(everything, np.arange(grid.width)):
        start = 0
        for headers, rows in _blocks(cells, sides, columns):
            above = tuple(row for row in range(start, headers[0]) if grid.counts[row])
            found.append(_place(cells, headers, rows, sides, columns, above))
            start = found[-1].rows[-1] + 1
    return sorted((place for place in found if place.columns), key=lambda place: place.rows[0])


def _blocks(cells: _Cells, sides: Integers, columns: Integers) -> Iterator[tuple[list[int], list[int]]]:
    """The header rows and the body of each table. A header below figures begins another."""
    figure, word, texts = cells.figure[:, columns], cells.word[:, columns], cells.texts[:, columns]
    down = {text.lstrip("0") for text in cells.texts[:, sides].ravel()} - {""}
    counts, least = figure.sum(axis=1), min(2, len(columns))
    words = np.array([len(set(own[flags])) for own, flags in zip(texts, word, strict=True)])
    for row in np.flatnonzero((words > 0) & (counts > 0)).tolist():
        counts[row] *= set(texts[row, figure[row]]) != {"0"}
    worded = (words >= least) & (words > 0.15 * (words + counts)) | (word.sum(axis=1) > 1) & (counts == 0)
    headers, body = list[int](), list[int]()
    for row in range(len(texts)):
        labels = [text for text in cells.texts[row, sides] if text]
        if counts[row] and not worded[row]:
            own = list(texts[row, figure[row]])
            heads = bool(labels) and all(_HEADER.fullmatch(plain(label)) for label in labels)
            whole = len(set(own)) == len(own) >= least and all(re.fullmatch(r"\d{1,9}|\D+", text) for text in own)
            opens = not counts[row - 1] and row + 1 < len(texts) and worded[row + 1]
            if body:
                header = cells.are_codes(own, down) or (whole and len(own) > 1 and (opens or heads))
            else:
                first = not headers and counts[row] + words[row] >= max(least, len(columns) / 4)
                numbered = len(own) > 4 and (
                    own[:5] == list("12345")
                    or ({text.lstrip("0") for text in own[:8]} <= down and sorted(own[:8]) == own[:8])
                )
                header = first or heads or (whole and (numbered or not labels)) or cells.are_codes(own, down)
        else:
            header = worded[row] or (bool(words[row]) and bool(headers) and not body)
        if header and body:
            yield from _with_figures(cells, headers, body, counts)
            headers, body = [], []
        if header:
            headers.append(row)
        # A caption between two rows of a header is no line of the table.
        elif headers and (counts[row] or (labels and (body or not worded[row + 1 : row + 3].any()))):
            body.append(row)
    yield from _with_figures(cells, headers, body, counts)


def _with_figures(
    cells: _Cells, headers: list[int], body: list[int], counts: Integers
) -> Iterator[tuple[list[int], list[int]]]:
    """The block down to its last figures, leaving out the odd number in the notes below it."""
    left = counts[body][::-1].cumsum()[::-1]
    notes = (at for at, row in enumerate(body) if not counts[row] and left[at] < 4 and _is_note(cells.texts[row]))
    body = body[: next(notes, None)]
    if filled := [at for at, row in enumerate(body) if counts[row]]:
        yield headers, body[: filled[-1] + 1]


def _is_note(texts: Sequence[str]) -> bool:
    first = next((text for text in texts if text), "")
    return is_note(first) and not first[0].isdigit()


def _place(
    cells: _Cells, headers: list[int], rows: list[int], sides: Integers, columns: Integers, above: tuple[int, ...]
) -> MatrixPlace:
    """With numbered codes told from figures, on either side of them."""
    texts = cells.texts
    across = {text.lstrip("0") for text in texts[headers][:, columns].ravel()} - {""}

    def is_labels(column: int) -> bool:
        own = [text for text in texts[rows, column] if text]
        repeated = len(set(own)) > 2 and any((texts[rows, column] == texts[rows, side]).all() for side in sides)
        headed = any(_CODE_HEADER.fullmatch(plain(text)) for text in texts[headers, column] if text not in cells.codes)
        worded = cells.word[rows, column].sum() > len(rows) / 2
        return repeated or worded or cells.are_codes(own, across) or (headed and len(set(own)) > 0.8 * len(own) > 0)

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
