"""Find a table with named columns among titles, comments, empty rows and footnotes."""

import re
from collections.abc import Sequence

import numpy as np

from makeuse.core.array_types import Integers
from makeuse.core.errors import listed, suggestion
from makeuse.core.schemas.declarations import Table
from makeuse.core.words import is_comment, is_near, is_note, is_total, plain, printable, quoted
from makeuse.files.body import HEADER_ROWS, Known, TableBody
from makeuse.files.grids import PLACE, Grid
from makeuse.files.marked_cells import with_merged_labels
from makeuse.files.notices import Notices
from makeuse.files.numbers import matches, parse_number

_LEVEL = re.compile(r"level[\s_-]+(.+)", re.IGNORECASE)
_COMMENT = "^#($|[ #])"


def header_score(table: Table, row: Sequence[str]) -> int:
    """How many of a table's columns a row names."""
    return 0 if row and is_comment(row[0]) else len({plain(name) for name in table.names} & set(map(plain, row[:500])))


def find_header(grid: Grid, table: Table) -> tuple[int, int]:
    """The row that is most like the header, and its score."""
    required = sum(not column.optional for column in table.columns)
    best = (0, 0)
    for row in np.flatnonzero(grid.counts)[:HEADER_ROWS]:
        score = header_score(table, grid.row(row))
        best = max(best, (int(row), score), key=lambda found: found[1])
        if score >= max(required, 2):
            break
    return best


def locate(grid: Grid, header: int, table: Table, known: Known, levels: bool, notices: Notices) -> TableBody | None:
    """`levels` keeps the `level_<name>` columns of a classification."""
    columns = _columns(grid, header, table, levels, notices)
    if columns is None:
        return None
    figures = [columns[c.name] for c in table.columns if c.type != "text" and c.name in columns]
    grid = with_merged_labels(grid, header, figures, notices)
    judge = _RowJudge(grid, table, columns, known)
    filled = np.flatnonzero(grid.counts).astype(PLACE)
    notices.refuse_each(
        [row for row in filled[filled < header] if judge.is_coded(row) and judge.is_complete(row)],
        lambda row: ("This row of data stands above the header. Move it below.", grid.lines[row], None),
    )
    rows = filled[filled > header]
    skipped = {"titles": filled[filled < header]}
    if not grid.is_bare:
        skipped["comments"], skipped["repeated headers"] = _asides(judge, rows, header)
        below = rows[~np.isin(rows, np.concatenate([skipped["comments"], skipped["repeated headers"]]))]
        above_notes = _without_footnotes(judge, below, notices)
        rows = _without_units(judge, above_notes, notices)
        skipped |= {"units": above_notes[: len(above_notes) - len(rows)], "footnotes": below[len(above_notes) :]}
        commented = matches(grid.column(0, skipped["titles"]), _COMMENT)
        skipped["comments"] = np.concatenate([skipped["titles"][commented], skipped["comments"]])
        skipped["titles"] = skipped["titles"][~commented]
    rows = _without_overflow(judge, rows, header, notices)
    places = {name: grid.places(rows, position) for name, position in columns.items()}
    _label_totals(grid, rows, table, places)
    unread = [position for position in range(grid.widths[header]) if position not in columns.values()]
    return TableBody(grid, header, rows, places, columns, unread, skipped)


def _columns(grid: Grid, header: int, table: Table, levels: bool, notices: Notices) -> dict[str, int] | None:
    line, before = int(grid.lines[header]), len(notices.problems)
    declared = {plain(name): name for name in table.names}
    columns: dict[str, int] = {}
    extra = []
    for position, heading in enumerate(grid.row(header)):
        level = _LEVEL.fullmatch(heading) if levels else None
        name = f"level_{level[1]}" if level else declared.get(plain(heading))
        if name is None:
            extra.append(heading)
        elif name.casefold() in map(str.casefold, columns):
            notices.refuse("Two columns have this name. Remove or rename one.", line, printable(name))
            return None
        else:
            columns[name] = position
    for column in table.columns:
        if column.name in columns:
            continue
        qualified = [h for h in extra if plain(re.split(r"[(\[]", h)[0]) == column.name]
        if len(qualified) == 1 and column.type == "number" and not column.optional:
            # What a heading such as `value ($000)` adds is judged with the rest of what the file says.
            columns[column.name] = grid.row(header).index(qualified[0])
            continue
        near = [h for h in extra if is_near(plain(h), column.name) or plain(h.split("(")[0]) == column.name]
        if near and column.optional:
            advice = "Spell it so, or give it quite another name to have it ignored."
            notices.refuse(f"Is the column {quoted(near[0])} meant to be '{column.name}'? {advice}", line)
        elif not column.optional:
            near = near or [h for h in extra if suggestion(h[:60], [column.name])]
            hint = f"Is {quoted(near[0])} meant to be it?" if near else f"The columns are: {listed(table.names, 12)}."
            notices.refuse(f"The column '{column.name}' is missing. {hint}", line)
    return columns if len(notices.problems) == before else None


class _RowJudge:
    """Tells records from titles and footnotes, for the few rows at the edges of a table."""

    def __init__(self, grid: Grid, table: Table, columns: dict[str, int], known: Known) -> None:
        self.grid, self.columns, self.known = grid, columns, known
        self.declared = [column for column in table.columns if column.name in columns]

    def cell(self, row: int, name: str) -> str:
        return str(self.grid.cells[int(self.grid.places(row, self.columns[name]))].as_py())

    def first(self, row: int) -> str:
        return next(cell for cell in self.grid.row(row) if cell)

    def is_coded(self, row: int) -> bool:
        return any(
            self.cell(row, c.name) in self.known.get(c.name, ()) or plain(self.cell(row, c.name)) in c.choices
            for c in self.declared
        )

    def is_complete(self, row: int) -> bool:
        required = [(c, self.cell(row, c.name)) for c in self.declared if not (c.optional or c.blank)]
        return all(
            cell and (c.type != "number" or cell in "xX" or any(parse_number(cell, mark) is not None for mark in ".,"))
            for c, cell in required
        )


def _asides(judge: _RowJudge, rows: Integers, header: int) -> tuple[Integers, Integers]:
    """The comments, and the rows that repeat the header, as in files that were joined."""
    grid = judge.grid
    aside = matches(grid.column(0, rows), _COMMENT)
    repeated = np.ones(len(rows), bool)
    for name, position in judge.columns.items():
        cells = grid.column(position, rows[repeated])
        repeated[repeated] = matches(cells, rf"^\Q{judge.cell(header, name).replace(chr(92), '')}\E$")
    return rows[aside], rows[repeated & ~aside]


def _without_units(judge: _RowJudge, rows: Integers, notices: Notices) -> Integers:
    """Without a row of units below the header: one that has nothing but remarks in brackets, or above the numbers."""
    if not len(rows):
        return rows
    for column in judge.declared:
        cell = judge.cell(rows[0], column.name)
        is_figure = cell in ("x", "X") or any(parse_number(cell, mark) for mark in ".,") or cell == "0"
        if is_figure if column.type != "text" else not re.fullmatch(r"-?|\(\D*\)|\[\D*\]", cell):
            return rows
    message = "This row was taken for units and left out. Amounts must be in the units of `scale` in makeuse.toml."
    notices.note("skipped_text", "", message, judge.grid.lines[rows[0]])
    return rows[1:]


def _without_footnotes(judge: _RowJudge, rows: Integers, notices: Notices) -> Integers:
    """The rows above the footnotes. These hold no codes, and begin with a mark such as `Source:` or with a sentence."""
    grid, end = judge.grid, len(rows)
    tail = []
    for row in rows[: -HEADER_ROWS - 1 : -1]:
        first = judge.first(row)
        if judge.is_coded(row) or is_total(first) or (judge.is_complete(row) and not _is_prose(judge, row)):
            break
        tail.append(row)
    for row in reversed(tail):
        first = judge.first(row)
        apart = grid.counts[row - 1] == 0
        if is_note(first) or first.count(" ") >= (1 if apart else 3) or (apart and first.isalpha()):
            end = int(np.searchsorted(rows, row))
            if not is_note(first):
                notices.note("skipped_text", "", "From here on, the file was taken for footnotes.", grid.lines[row])
            break
    return rows[:end]


def _is_prose(judge: _RowJudge, row: int) -> bool:
    """Whether a row that fills every column is a sentence that its commas cut up."""
    first = judge.first(row)
    if "code" in judge.columns and judge.grid.counts[row - 1] == 0 and first.count(" ") >= 3:
        return first == judge.cell(row, "code")
    return is_note(first) and (":" in first or first[0] in "*†‡")


def _without_overflow(judge: _RowJudge, rows: Integers, header: int, notices: Notices) -> Integers:
    """Refuse rows whose cells have slipped to the right, as they do after a delimiter that is not in quotes."""
    grid = judge.grid
    if grid.format != "text":
        return rows
    headings = grid.row(header)
    slipped = np.zeros(len(rows), bool)
    wide = np.flatnonzero(grid.widths[rows] > len(headings))
    running = np.concatenate([[0], np.cumsum(grid.filled)]) if len(wide) else np.zeros(1)
    starts = grid.starts[rows[wide]]
    slipped[wide] = running[starts + grid.widths[rows[wide]]] > running[starts + len(headings)]
    for position in (judge.columns[c.name] for c in judge.declared if c.type == "number" and grid.delimiter == ","):
        # The second half of 1,234 may have landed in a column that is otherwise empty.
        unnamed = not any(headings[position + 1 : position + 2])
        doubtful = np.arange(len(rows)) if unnamed else wide if len(wide) < len(rows) else wide[:0]
        halves = (grid.column(position + step, rows[doubtful]) for step in (0, 1))
        slipped[doubtful] |= matches(next(halves), r"^-?[0-9]+$") & matches(next(halves), r"^[0-9]+(\.[0-9]+)?$")
    message = (
        "This row has more cells than the header has names. "
        f"If a number or a text holds {quoted(grid.delimiter or '')}, put it in quotation marks."
    )
    notices.refuse_each(rows[slipped], lambda row: (message, grid.lines[row], None))
    return np.asarray(rows[~slipped])


def _label_totals(grid: Grid, rows: Integers, table: Table, places: dict[str, Integers]) -> None:
    """Where a row has no codes and `Total` stands in another column, such as a title's, take that as its code."""
    keys = [name for name in table.key if name in places]
    if not keys:
        return
    unlabelled = ~np.any([grid.filled[places[name]] for name in keys], axis=0)
    for record in np.flatnonzero(unlabelled)[:HEADER_ROWS]:
        for position, cell in enumerate(grid.row(rows[record])):
            if is_total(cell, loosely=True):
                places[keys[0]][record] = grid.starts[rows[record]] + position
