"""Account for the sheets of a workbook that were not read, and warn of those that look like more of a table."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from makeuse.core.schemas import EXTRACTS
from makeuse.core.schemas.declarations import Table
from makeuse.core.schemas.project_tables import CLASSIFICATIONS
from makeuse.core.words import plain, quoted
from makeuse.files import long_form
from makeuse.files.body import HEADER_ROWS, Known, TableBody
from makeuse.files.grids import Grid
from makeuse.files.notices import Notices
from makeuse.files.numbers import flags
from makeuse.files.statements import Meaning

_CONTINUED = re.compile(r"(.*_)?(cont|contd|continu\w+|suite|part_?\w?\d|partie\w*|parte\w*|more|late|addend\w+)(_.*)?")


def account_for_sheets(
    sheets: dict[str, Grid], body: TableBody, meaning: Meaning, known: Known, notices: Notices
) -> None:
    read, table = notices.sheet, meaning.table
    if read:
        notices.record("sheet", read, used=True, warning=body.grid.hidden)
        if body.grid.hidden:
            message = f"The sheet {quoted(read)} is hidden, and was read. Unhide it if it is the right one."
            notices.warn("hidden_input", read, message)
    for name, grid in sheets.items():
        if name == read or not read or not grid.counts.any():
            continue
        here, size = notices.at(notices.file, name), int(np.count_nonzero(grid.counts))
        advice = f"Only {quoted(read)} is read: move the rows that count there, and remove the rest."
        if plain(name) in meaning.assumed.tables and plain(name) != table.name:
            reason, warned = f"{plain(name)} is read from its own file", False
        elif grid.cells.equals(sheets[read].cells):
            reason, warned = "a copy of the sheet that was read", False
        elif plain(name) in (*EXTRACTS, *CLASSIFICATIONS) and plain(name) != table.name:
            reason, warned, advice = "has the name of another table", True, "Give each table a file of its own."
        elif _continues(name, grid, read, table, known):
            reason, warned = "looks like more of the table", True
        elif grid.hidden and grid.typed.any():
            reason, warned = "holds figures", True
        else:
            reason, warned = "no table", False
            _check_notes(name, grid, meaning, here)
        here.record("sheet", name, ("hidden; " if grid.hidden else "") + reason, warning=warned, size=size)
        if warned:
            sheet = f"The {'hidden ' * grid.hidden}sheet {quoted(name)}"
            here.warn("unread_sheet", name, f"{sheet} {reason}, but its {size:,} rows were not read. {advice}")


def _continues(name: str, grid: Grid, read: str, table: Table, known: Known) -> bool:
    required = sum(not column.optional for column in table.columns)
    header, score = long_form.find_header(grid, table)
    if score >= max(required - 1, min(2, len(table.columns))):
        return True
    # A sheet for one establishment or group needs no column for what its name says.
    figures = {column.name for column in table.columns if column.type == "number"}
    if score >= 2 and figures.intersection(map(plain, grid.row(header))) and grid.counts[header + 1 :].any():
        return True
    has_figures = grid.typed.any() or all(column.type == "text" or column.optional for column in table.columns)
    named = re.match(rf"({table.name}|{plain(read)})(_?\d|_[a-z]$)", plain(name)) or _CONTINUED.fullmatch(plain(name))
    if named and grid.counts.max() > 1:
        return True
    # Without a header, most of its rows still hold a code beside a figure.
    codes = pa.array([code for own in known.values() for code in own], pa.string())
    places = np.flatnonzero(flags(pc.is_in(grid.cells, codes)))
    coded = np.unique(np.searchsorted(grid.starts, places, side="right") - 1)
    return bool(has_figures and (grid.counts[coded] > 1).sum() > np.count_nonzero(grid.counts) / 2)


def _check_notes(name: str, grid: Grid, meaning: Meaning, notices: Notices) -> None:
    """A sheet of notes often gives the unit. Its years and periods are too often about something else."""
    if grid.typed.sum() > 10 or not meaning.has_figures:
        return
    for row in np.flatnonzero(grid.counts)[:HEADER_ROWS]:
        text = ": ".join(filter(None, grid.row(row)[:10]))
        if clause := meaning.unit_conflict(text) or meaning.valuation_conflict(text):
            message = f"The sheet {quoted(name)} says {quoted(text, 120)}, but {clause}. Convert the figures, or "
            notices.warn("contrary_statement", "", message + "correct the text.")
            return
