"""Read an extract that is laid out as a matrix: which way round it stands, and a record for each of its cells."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from makeuse.core.array_types import Integers
from makeuse.core.schemas.declarations import Table
from makeuse.core.words import is_comment, is_total, plain, quoted
from makeuse.files.body import Known, TableBody
from makeuse.files.grids import Grid
from makeuse.files.matrix_finder import Corner, find_corner, find_matrices, top_rows
from makeuse.files.notices import Notices


class Orientation(NamedTuple):
    """Which of a table's columns runs which way. `guessed` is set when the other way round would fit as well."""

    down: str
    across: str
    corner: Corner
    guessed: bool = False


def may_be_matrix(table: Table) -> bool:
    required = [column for column in table.columns if not column.optional]
    return [bool(c.codes) for c in required] == [True, True, False] and required[2].suppressible


def orient(grid: Grid, table: Table, known: Known) -> Orientation | None:
    """The way round that fits more codes, or else the one that the corner names. None if the sheet is no matrix."""
    if not may_be_matrix(table):
        return None
    first, second = table.names[:2]
    if first not in known or second not in known:
        # With no codes to go by, the corner must be empty or name what runs down the side.
        row = next((row for row in top_rows(grid) if grid.widths[row] == grid.width and grid.cell(row, 1)), None)
        if row is None or not (plain(grid.cell(row, 0)) or first).startswith(first[:6]):
            return None
        return Orientation(first, second, Corner(row, 0, known.get(first, ()), known.get(second, ())))
    ways = [
        Orientation(down, across, corner)
        for down, across in ((first, second), (second, first))
        if (corner := find_corner(grid, known[down], known[across]))
    ]
    if len(ways) < 2 or ways[0].corner.score != ways[1].corner.score:
        return max(ways, key=lambda way: way.corner.score, default=None)
    name = plain(grid.cell(ways[0].corner.row, ways[0].corner.column))
    return next((way for way in ways if name.startswith(way.down[:6])), ways[0]._replace(guessed=True))


def locate(grid: Grid, way: Orientation, table: Table, notices: Notices) -> TableBody:
    """One record for each cell that is not empty. A matrix goes on below a header that is only repeated."""
    corner = way.corner
    if way.guessed:
        notices.note(
            "matrix_orientation",
            table.name,
            f"The codes fit either way round, so each row was read as one {way.down}. Write '{way.down}' or "
            f"'{way.across}' in the corner to say what the rows are.",
            grid.lines[corner.row],
        )
    matrices = find_matrices(grid, corner=corner)
    side, top = np.full(grid.height, -1), np.full(grid.width, -1)
    for row in (row for matrix in matrices for row in matrix.rows):
        side[row] = _label(grid, grid.places(row, _with_neighbours(corner.column, grid.width)), corner.down)
    for column in matrices[0].columns if matrices else ():
        top[column] = _label(grid, grid.places(_with_neighbours(corner.row, grid.height), column), corner.across)
    _refuse_repeats(grid, side, way.down, corner.down, notices)
    _refuse_repeats(grid, top, way.across, corner.across, notices)
    places = np.flatnonzero(grid.filled)
    rows = np.searchsorted(grid.starts, places, side="right") - 1
    columns = places - grid.starts[rows]
    kept = (side[rows] >= 0) & (top[columns] >= 0)
    rows, columns = rows[kept], columns[kept]
    for header in (row for matrix in matrices for row in matrix.headers if row < rows.max(initial=0)):
        _refuse_other_codes(grid, corner, header, notices)
    others = np.setdiff1d(np.flatnonzero((grid.counts > 0) & (side < 0)), [corner.row])
    commented = np.array([is_comment(grid.cell(row, 0)) for row in others], bool)
    skipped = {
        "titles": others[~commented & (others < corner.row)],
        "comments": others[commented],
        "headings and footnotes": others[~commented & (others > corner.row)],
    }
    found = {way.down: side[rows], way.across: top[columns], table.names[2]: places[kept]}
    unread = [column for column in np.flatnonzero(top < 0).tolist() if column != corner.column]
    return TableBody(grid, corner.row, rows, found, {way.down: corner.column}, unread, skipped, way.across)


def _with_neighbours(position: int, size: int) -> Integers:
    return np.array([position, max(position - 1, 0), min(position + 1, size - 1)])


def _label(grid: Grid, places: Integers, codes: Collection[str]) -> int:
    """The first place, which is a line's own label, unless that is no code and a name beside it makes it a total."""
    beside = () if grid.cells[places[0]].as_py() in codes else places
    return int(next((place for place in beside if is_total(grid.cells[place].as_py(), loosely=True)), places[0]))


def _refuse_other_codes(grid: Grid, corner: Corner, header: int, notices: Notices) -> None:
    """A second matrix lower on the sheet would be read under the first one's codes."""
    cells = list(enumerate(grid.row(header)))[corner.column + 1 :]
    if any(cell in corner.across and cell != grid.cell(corner.row, column) for column, cell in cells):
        message = f"A second table begins here, with other codes across its top than line {grid.lines[corner.row]}."
        notices.refuse(f"{message} Join the two under one header.", grid.lines[header])


def _refuse_repeats(grid: Grid, labels: Integers, name: str, codes: Collection[str], notices: Notices) -> None:
    seen, repeats = set(), []
    for position in np.flatnonzero(labels >= 0):
        code = grid.cells[labels[position]].as_py()
        if code in seen and code in codes:
            repeats.append((code, grid.lines[np.searchsorted(grid.starts, labels[position], side="right") - 1]))
            labels[position] = -1
        seen.add(code)
    notices.refuse_each(repeats, lambda r: (f"The {name} {quoted(r[0])} is a duplicate. Keep one.", r[1], name))
