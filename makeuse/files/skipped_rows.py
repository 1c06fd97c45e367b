"""Account for the rows around a table: titles, comments, units and footnotes. Some of them are more than that."""

import csv
import re

import numpy as np

from makeuse.core.array_types import Integers
from makeuse.core.errors import listed
from makeuse.core.schemas.declarations import Table
from makeuse.core.words import is_comment, is_note, quoted
from makeuse.files.body import HEADER_ROWS, Known, TableBody
from makeuse.files.grids import Grid
from makeuse.files.notices import Notices
from makeuse.files.numbers import parse_number
from makeuse.files.statements import NOT_MONEY, Meaning

_FIGURE = re.compile(r"[-+($€£ ]*\d[\d ,.']*[)%]?|[xX]")
_YEAR = re.compile(r"(19|20)\d\d")
_DATED = re.compile(r"(?:FY ?)?((?:19|20)\d\d)(?:[-/]\d{2,4})? ?[a-z*]?")


def remarks(body: TableBody, table: Table) -> list[tuple[int | None, str]]:
    """The line and text of all that the file says beside its records, but for the comments of our own templates."""
    grid = body.grid
    ours = re.compile(rf"({'|'.join(map(re.escape, table.names))})( \(optional\))?: |To use it, copy it to ")
    said: list[tuple[int | None, str]] = [(None, text) for text in grid.marks.remarks]
    for reason, rows in body.skipped.items():
        for row in rows[:HEADER_ROWS] if reason != "repeated headers" else ():
            cells = dict.fromkeys(filter(None, grid.row(row)[:50]))
            if body.across and len(cells) > 4:
                continue  # The titles of a matrix's columns.
            text = re.sub(r"(?<=\d), (?=000)", ",", ", ".join(cells)).lstrip("# ")
            if not ours.match(text) and text != table.description and _record(body, row, table, {}) is None:
                said.append((int(grid.lines[row]), text))
    said += [(None, grid.marks.labels[p]) for p in body.columns.values() if p in grid.marks.labels]
    return said


def check_remarks(
    said: list[tuple[int | None, str]], header: int, meaning: Meaning, notices: Notices
) -> set[int | None]:
    """Warn once for each way in which the remarks contradict the assumptions. Return the lines that do."""
    # A title may name the file's own year on one line, and a base or a comparison on the next.
    dated = any(str(meaning.assumed.year) in text for line, text in said if line and not is_note(text))
    conflicts: dict[str, tuple[int | None, str]] = {}
    for line, text in said:
        alone = bool(_YEAR.fullmatch(text))
        if clause := meaning.conflict(text, years=alone or not dated or (line or 0) > header):
            conflicts.setdefault(clause, (line, text))
    for clause, (line, text) in conflicts.items():
        message = f"The file says {quoted(text, 120)}, but {clause}. Convert the figures, or correct the text."
        notices.warn("contrary_statement", "", message, line)
    return {line for line, _ in conflicts.values()}


def check_column_years(body: TableBody, meaning: Meaning, notices: Notices) -> None:
    """A row of years above a matrix gives each column its own. Numbers far from the folder's year are codes."""
    grid, year = body.grid, meaning.assumed.year
    if not body.across or year is None:
        return
    for row in body.skipped["titles"][-HEADER_ROWS:]:
        cells = [
            cell for at, cell in enumerate(grid.row(row)) if cell and at not in (*body.unread, *body.columns.values())
        ]
        years = [_DATED.fullmatch(cell) for cell in cells]
        if len({*cells}) < 2 or not all(found and abs(int(found[1]) - year) <= 15 for found in years):
            continue
        other = {cell: clause for cell in cells if (clause := meaning.year_conflict(cell))}
        # Where no column is of the year, the row was warned about as a title.
        if other and (len(other) < len({*cells}) or len(other) > 4):
            message = f"Some columns stand under {listed(map(quoted, other))}, but {next(iter(other.values()))}. "
            notices.warn("contrary_statement", "", message + "Keep each year in that year's file.", grid.lines[row])


def account_for_rows(body: TableBody, table: Table, known: Known, contrary: set[int | None], notices: Notices) -> None:
    """`contrary` has the lines whose text was warned about already."""
    grid = body.grid
    for reason, rows in body.skipped.items():
        records = {}
        if reason != "repeated headers":
            found = ((row, _record(body, row, table, known)) for row in rows[: 10 * HEADER_ROWS].tolist())
            records = {row: cells for row, cells in found if cells is not None}
        if records:
            _warn_of_records(body, table, records, reason, notices)
        if len(rest := rows[~np.isin(rows, list(records))]):
            warned = bool(contrary.intersection(grid.lines[rest].tolist()))
            notices.record("rows", lines_text(grid, rest), reason, warning=warned, size=len(rest))


def lines_text(grid: Grid, rows: Integers) -> str:
    """`line 4`, or `lines 1-3, 9`."""
    lines = np.unique(grid.lines[rows])
    runs = np.split(lines, np.flatnonzero(np.diff(lines) > 1)[:6] + 1)
    texts = [f"{run[0]}" if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs[:6]]
    return f"line{'s' * (len(lines) > 1)} {listed(texts)}{' and others' * (len(runs) > 6)}"


def _warn_of_records(
    body: TableBody, table: Table, records: dict[int, list[str]], reason: str, notices: Notices
) -> None:
    grid, rows = body.grid, np.array(list(records))
    position, amount = body.columns.get("value"), float("nan")
    if position is not None and table.name not in NOT_MONEY:
        amount = sum(parse_number(cells[position]) or 0.0 for cells in records.values() if position < len(cells))
    first = quoted(", ".join(filter(None, grid.row(rows[0]))), 80)
    more = f" So were others like it: {lines_text(grid, rows[1:])}." if len(rows) > 1 else ""
    if reason == "comments":
        message = f"{first} is a whole record, but begins with # and was left out as a comment.{more} If it counts, "
        message += "remove the #. If not, delete the row."
    else:
        message = f"{first} looks like data, but stands among the {reason} and was left out.{more} If this is a "
        message += "second table or more of the first, join it to the table or give it a file of its own."
    notices.warn("unread_rows", "", message, grid.lines[rows[0]], np.nan_to_num(amount))
    name = lines_text(grid, rows)
    notices.record("rows", name, f"records among the {reason}", warning=True, size=len(rows), amount=amount)


def _record(body: TableBody, row: int, table: Table, known: Known) -> list[str] | None:
    """The cells of a skipped row, if it has the shape of a record."""
    cells = body.grid.row(row)[:500]
    if commented := is_comment(cells[0]):
        cells[0] = cells[0].lstrip("# ")
        if not any(cells[1:]):
            delimiter = body.grid.delimiter or ","
            cells = [cell.strip() for cell in next(csv.reader([" ".join(cells[0].split())], delimiter=delimiter), [])]
        elif not cells[0] and len(cells) > body.grid.widths[body.header]:
            cells = cells[1:]
    filled = [cell for cell in cells if cell]
    if len(filled) < 2 or (is_note(filled[0]) and not commented and not body.across):
        return None
    coded = any(cell in codes for codes in known.values() for cell in filled)
    figures = [cell for cell in filled[1:] if _FIGURE.fullmatch(cell) and (coded or not _YEAR.fullmatch(cell))]
    if body.across:
        # Columns are often numbered above their codes, and `000` is the end of a unit.
        above = row < body.header and not commented
        numerous = len(figures) > (2 if is_note(filled[0]) or (commented and " " in filled[0]) else 0)
        is_row = filled[0] in known.get(next(iter(body.places)), {}) and len(figures) == len(filled) - 1
        return cells if numerous and (is_row or not above) else None
    required = [body.columns[c.name] for c in table.columns if not (c.optional or c.blank)]
    numeric = [body.columns[c.name] for c in table.columns if c.type == "number" and c.name in body.columns]
    complete = all(position < len(cells) and cells[position] for position in required)
    if not commented:
        return cells if any(figure.strip("0 )") for figure in figures) and filled[0].count(" ") < 4 else None
    if any(position < len(cells) and cells[position] in figures for position in numeric):
        return cells if complete else None
    return cells if complete and (coded or ("code" in body.columns and " " not in cells[0])) else None
