"""Find a table that has codes down the side and across the top."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from makeuse.core.array_types import Integers
from makeuse.core.schemas.declarations import Table
from makeuse.core.words import is_comment, is_note, is_total, plain, quoted
from makeuse.files.body import HEADER_ROWS, Known, TableBody
from makeuse.files.grids import Grid
from makeuse.files.notices import Notices
from makeuse.files.numbers import matches

_FIGURE = r"^([xX]|[^\pL]*[0-9][^\pL]*|[-+0-9.,]+[eE][-+]?[0-9]+)$"
_LABEL_COLUMNS = 6


class MatrixFrame(NamedTuple):
    """The row and column that hold the codes. `guessed` is set when the other way round would fit as well."""

    down: str
    across: str
    header: int
    side: int
    score: int
    guessed: bool = False


def may_be_matrix(table: Table) -> bool:
    required = [column for column in table.columns if not column.optional]
    return [bool(c.codes) for c in required] == [True, True, False] and required[2].suppressible


def find_frame(grid: Grid, table: Table, known: Known) -> MatrixFrame | None:
    if not may_be_matrix(table):
        return None
    first, second = table.names[:2]
    if first not in known or second not in known:
        return _by_corner(grid, first, second)
    usual, turned = _by_codes(grid, first, second, known), _by_codes(grid, second, first, known)
    if not usual or not turned:
        return usual or turned
    if usual.score != turned.score:
        return max(usual, turned, key=lambda frame: frame.score)
    corner = plain(_cell(grid, usual.header, usual.side))
    if corner.startswith(second[:6]):
        return turned
    return usual._replace(guessed=not corner.startswith(first[:6]))


def _cell(grid: Grid, row: int, column: int) -> str:
    return str(grid.cells[int(grid.places(row, column))].as_py())


def _top_rows(grid: Grid) -> list[int]:
    return [int(row) for row in np.flatnonzero(grid.counts)[:HEADER_ROWS] if not is_comment(_cell(grid, row, 0))]


def _by_corner(grid: Grid, down: str, across: str) -> MatrixFrame | None:
    """With no codes to go by, a matrix is known by a corner that is empty or names what runs down the side."""
    for row in _top_rows(grid):
        if grid.widths[row] == grid.width > 1 and grid.filled[grid.places(row, 1)]:
            corner = plain(_cell(grid, row, 0))
            return MatrixFrame(down, across, row, 0, 0) if not corner or corner.startswith(down[:6]) else None
    return None


def _by_codes(grid: Grid, down: str, across: str, known: Known) -> MatrixFrame | None:
    top = {row: grid.row(row)[1:] for row in _top_rows(grid)[:50]}
    found = {row: len(known[across].keys() & cells) for row, cells in top.items()}
    if not any(found.values()):
        # Codes that have all lost their case or their zeros are still found, so that each can be named.
        near = {code.casefold().lstrip("0") for code in known[across]} - {""}
        hits = {row: [cell.casefold().lstrip("0") in near for cell in cells if cell] for row, cells in top.items()}
        found = {row: sum(own) * (sum(own) > len(own) / 2) for row, own in hits.items()}
    if not any(found.values()):
        return None
    header = max(found, key=found.__getitem__)
    below = np.arange(header + 1, grid.height)
    # pandas writes the index of a Parquet file last.
    candidates = [*range(min(_LABEL_COLUMNS, grid.width)), grid.width - 1]
    sides = {column: len(known[down].keys() & grid.column(column, below).unique().to_pylist()) for column in candidates}
    side = max(sides, key=sides.__getitem__)
    # A code in the corner shows a record of a long table whose header is missing.
    if not sides[side] or _cell(grid, header, side) in known[down]:
        return None
    return MatrixFrame(down, across, header, side, len(known[across].keys() & grid.row(header)) + sides[side])


def locate(grid: Grid, frame: MatrixFrame, table: Table, known: Known, notices: Notices) -> TableBody:
    """One record for each cell that is not empty."""
    if frame.guessed:
        notices.note(
            "matrix_orientation",
            table.name,
            f"The codes fit either way round, so each row was read as one {frame.down}. Write '{frame.down}' or "
            f"'{frame.across}' in the corner to say what the rows are.",
            grid.lines[frame.header],
        )
    places = np.flatnonzero(grid.filled)
    rows = np.searchsorted(grid.starts, places, side="right") - 1
    columns = places - grid.starts[rows]
    prose = [row for row in np.unique(rows) if _is_prose(grid, row, frame, known.get(frame.down, {}))]
    inside = (rows > frame.header) & (columns != frame.side) & ~np.isin(rows, prose)
    places, rows, columns = places[inside], rows[inside], columns[inside]
    figures = matches(grid.cells.take(places), _FIGURE)
    side = _side_labels(grid, frame, np.unique(rows[figures]), known.get(frame.down, {}))
    top = _top_labels(grid, frame, np.unique(columns[figures]), known.get(frame.across, {}))
    for name, labels in ((frame.down, side), (frame.across, top)):
        _refuse_repeats(grid, labels, name, known.get(name, {}), notices)
    kept = (side[rows] >= 0) & (top[columns] >= 0)
    value = table.names[2]
    found = {frame.down: side[rows[kept]], frame.across: top[columns[kept]], value: places[kept]}
    filled = np.flatnonzero(grid.counts)
    others = filled[(filled != frame.header) & ((side[filled] < 0) | np.isin(filled, prose))]
    commented = np.array([is_comment(_cell(grid, row, 0)) for row in others], bool)
    skipped = {
        "titles": others[~commented & (others < frame.header)],
        "comments": others[commented],
        "headings and footnotes": others[~commented & (others > frame.header)],
    }
    _refuse_new_headers(grid, frame, skipped["headings and footnotes"], rows[kept], known, notices)
    unread = [column for column in np.flatnonzero(top < 0).tolist() if column != frame.side]
    return TableBody(grid, frame.header, rows[kept], found, {frame.down: frame.side}, unread, skipped, frame.across)


def _refuse_new_headers(
    grid: Grid, frame: MatrixFrame, others: Integers, rows: Integers, known: Known, notices: Notices
) -> None:
    """A second matrix lower on the sheet would be read under the first one's codes."""
    codes, header = known.get(frame.across, {}), dict(enumerate(grid.row(frame.header)))
    for row in others[others < rows.max(initial=0)][:HEADER_ROWS]:
        cells = {column: cell for column, cell in enumerate(grid.row(row)) if cell and column > frame.side}
        coded = {column: cell for column, cell in cells.items() if cell in codes}
        if len(coded) > len(cells) / 2 and not coded.items() <= header.items():
            message = (
                f"A second table begins here, with other codes across its top than line {grid.lines[frame.header]}."
            )
            notices.refuse(f"{message} Join the two under one header.", grid.lines[row])


def _is_prose(grid: Grid, row: int, frame: MatrixFrame, codes: Mapping[str, str]) -> bool:
    first = _cell(grid, row, 0)
    # A numbered line may be a commodity's, and is passed over only if it has no figures.
    noted = is_note(first) and not first[0].isdigit()
    return is_comment(first) or (noted and _cell(grid, row, frame.side) not in codes)


def _label(grid: Grid, own: int, beside: Integers, codes: Mapping[str, str], has_figures: bool) -> int:
    """The place of a line's code, or of the name that makes it a total; -1 for a line of titles or notes."""
    if grid.cells[own].as_py() in codes:
        return own
    if not has_figures:
        return -1
    return next((int(p) for p in (own, *beside) if is_total(grid.cells[int(p)].as_py(), loosely=True)), own)


def _side_labels(grid: Grid, frame: MatrixFrame, with_figures: Integers, codes: Mapping[str, str]) -> Integers:
    labels, figured = np.full(grid.height, -1), set(with_figures.tolist())
    beside = np.arange(max(frame.side - 1, 0), frame.side + 2)
    for row in (np.flatnonzero(grid.counts[frame.header + 1 :]) + frame.header + 1).tolist():
        labels[row] = _label(grid, int(grid.places(row, frame.side)), grid.places(row, beside), codes, row in figured)
    return labels


def _top_labels(grid: Grid, frame: MatrixFrame, with_figures: Integers, codes: Mapping[str, str]) -> Integers:
    labels, figured = np.full(grid.width, -1), set(with_figures.tolist())
    beside = np.arange(max(frame.header - 1, 0), min(frame.header + 2, grid.height))
    for column in range(grid.width):
        own = int(grid.places(frame.header, column))
        heading = plain(grid.cells[own].as_py())
        # Rows are often numbered to the left of their codes, and titles may have figures in them.
        aside = column < frame.side < grid.width - 1 or heading in ("title", "name", "description", "region", "year")
        if column != frame.side:
            labels[column] = _label(grid, own, grid.places(beside, column), codes, column in figured and not aside)
    return labels


def _refuse_repeats(grid: Grid, labels: Integers, name: str, codes: Mapping[str, str], notices: Notices) -> None:
    seen, repeats = set(), []
    for position in np.flatnonzero(labels >= 0):
        code = grid.cells[labels[position]].as_py()
        if code in seen and code in codes:
            repeats.append((code, grid.lines[np.searchsorted(grid.starts, labels[position], side="right") - 1]))
            labels[position] = -1
        seen.add(code)
    notices.refuse_each(repeats, lambda r: (f"The {name} {quoted(r[0])} is a duplicate. Keep one.", r[1], name))
