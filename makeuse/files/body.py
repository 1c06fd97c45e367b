"""Where a table's values stand in a sheet, and the codes that its columns may hold."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from makeuse.core.array_types import Integers
from makeuse.core.words import printable
from makeuse.files.grids import Grid

# For each column whose codes are known: the classification that each code belongs to.
Known = Mapping[str, Mapping[str, str]]
# How far down a sheet its header is looked for.
HEADER_ROWS = 200


@dataclass(frozen=True, eq=False)
class TableBody:
    """For each column that the file has, the place in the grid of its cell in every record.

    `rows` is each record's row. In a matrix, `across` names the column that runs across the top. `columns` has
    the position of each column of the table, and `unread` those of the sheet's other columns. `skipped` has the rows
    that are no records, by what they were taken for.
    """

    grid: Grid
    header: int
    rows: Integers
    places: dict[str, Integers]
    columns: dict[str, int]
    unread: list[int]
    skipped: dict[str, Integers]
    across: str | None = None

    def cells(self, column: str) -> Integers:
        """A column that the file lacks is all empty."""
        return self.places.get(column, np.full(len(self.rows), len(self.grid.cells) - 1))

    def where(self, record: int | np.intp, column: str) -> tuple[int, str]:
        """The line and column to name in a message about one cell."""
        if not self.across:
            return int(self.grid.lines[self.rows[record]]), column
        place = self.places[column][record]
        row = int(np.searchsorted(self.grid.starts, place, side="right")) - 1
        if place == len(self.grid.cells) - 1:
            row = self.rows[record]
        heading = printable(self.grid.cells[self.places[self.across][record]].as_py()[:60])
        return int(self.grid.lines[row]), heading if column == list(self.places)[-1] and heading else column
