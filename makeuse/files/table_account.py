"""Account for everything in a file that a table was read from: its sheets, columns, rows and marked cells."""

import re

import numpy as np
import pandas as pd

from makeuse.core.array_types import Flags
from makeuse.core.schemas.declarations import Table
from makeuse.core.schemas.disclosure_tables import WAIVERS
from makeuse.core.words import plain, printable, quoted
from makeuse.files import satellite_units, skipped_rows, unit_words
from makeuse.files.body import Known, TableBody
from makeuse.files.confidential_flags import FLAGGED, check_flags
from makeuse.files.doubtful_waivers import with_doubts
from makeuse.files.extra_columns import ExtraColumn, doubt_about
from makeuse.files.grids import Grid
from makeuse.files.marked_cells import check_formats
from makeuse.files.notices import Notices
from makeuse.files.other_sheets import account_for_sheets
from makeuse.files.owner_columns import check_owner
from makeuse.files.statements import Assumptions, Meaning

_QUANTITY = re.compile(r"(.*_)?(quantit\w+|qty|qte|cantidad|quantidade|volume|tonnage)(_.*)?")


def extra_columns(body: TableBody, data: Flags) -> list[ExtraColumn]:
    """The columns that the table does not declare. `data` is false for the records that are totals."""
    grid, headings = body.grid, body.grid.row(body.header)
    rows = np.unique(body.rows[data]) if body.across else body.rows[data]
    return [
        ExtraColumn(
            headings[position] if position < len(headings) else "",
            position,
            grid.column(position, rows),
            grid.lines[rows],
        )
        for position in body.unread
    ]


def account_for_file(
    sheets: dict[str, Grid],
    body: TableBody,
    extras: list[ExtraColumn],
    rows: pd.DataFrame,
    table: Table,
    known: Known,
    assumed: Assumptions,
    notices: Notices,
) -> pd.DataFrame:
    """Return the rows, in which the units of satellite accounts are honoured."""
    said = skipped_rows.remarks(body, table)
    said += [(None, notices.sheet)] if _is_title(notices.sheet, assumed) else []
    headings = {name: body.grid.cell(body.header, position) for name, position in body.columns.items()}
    qualified = {name: text for name, text in headings.items() if not body.across and _is_qualified(name, text, table)}
    units = [text for column in extras if column.subject == "unit" for text in column.texts]
    meaning = Meaning(
        table,
        tuple(body.places),
        assumed,
        any(map(unit_words.scale_in, [*(text for _, text in said), *units, *qualified.values()])),
        any(_QUANTITY.fullmatch(plain(column.heading)) for column in extras),
    )
    account_for_sheets(sheets, body, meaning, known, notices)
    line = int(body.grid.lines[body.header])
    for name, heading in headings.items():
        if name in qualified:
            _check_heading(heading, name, meaning, notices, line)
        elif heading and (clause := meaning.conflict(heading) if body.across else meaning.unit_conflict(heading)):
            notices.warn("contrary_statement", "", f"The heading says {quoted(heading)}, but {clause}.", line)
        notices.record("column", printable(heading or name), used=True)
    if table == WAIVERS and _is_released(meaning):
        judged = [column for column in extras if column.texts and not _is_ignored(column, meaning)]
        texts = [notices.sheet, *(text for _, text in said)]
        rows, raised = with_doubts(body, judged, texts, rows, meaning, notices)
        for column in judged:
            reason = "puts a waiver in doubt" if column in raised else "puts no waiver in doubt"
            notices.record("column", _name(column), reason, warning=column in raised)
        extras = [column for column in extras if column not in judged]
    for column in extras:
        rows = _account_for_column(column, rows, meaning, known, notices, line)
    skipped_rows.account_for_rows(body, table, known, skipped_rows.check_remarks(said, line, meaning, notices), notices)
    skipped_rows.check_column_years(body, meaning, notices)
    check_formats(body, meaning, notices)
    if not body.across:
        _check_hashes(rows, next((name for name, position in body.columns.items() if position == 0), ""), notices)
    return rows


def _is_title(sheet: str, assumed: Assumptions) -> bool:
    """Whether a sheet's name says something of its figures. `Base`, `Units` and the project's own currency do not."""
    own = unit_words.currency_in(assumed.settings.currency) if assumed.settings else None
    return bool(
        re.search(r"(?i)(?<!\d)(19|20)\d\d(?!\d)|\bfy ?\d\d|dollars|pri[cx]|pre[cç]", sheet)
        or unit_words.scale_in(sheet) not in (None, 1.0)
        or unit_words.currency_in(sheet) not in (None, own)
        or unit_words.period_in(sheet)
        or unit_words.months_in(sheet)
        or unit_words.is_in_physical_units(sheet)
        or sheet in assumed.regions
    )


def _is_released(meaning: Meaning) -> bool:
    settings = meaning.assumed.settings
    return settings is not None and settings.confidentiality is not None


def _is_ignored(column: ExtraColumn, meaning: Meaning) -> bool:
    settings = meaning.assumed.settings
    return settings is not None and plain(column.heading) in map(plain, settings.reading.ignored_columns)


def _name(column: ExtraColumn) -> str:
    return printable(column.heading[:60]) or f"number {column.position + 1}"


def _is_qualified(name: str, heading: str, table: Table) -> bool:
    return name in table.names and plain(heading) != plain(name)


def _check_heading(heading: str, name: str, meaning: Meaning, notices: Notices, line: int) -> None:
    """A heading such as `value ($000)` stands for its column only if what it adds is understood, and agrees."""
    added = re.split(r"(?=[(\[])", heading, maxsplit=1)[-1].strip("()[] ")
    understood = unit_words.scale_in(added) or unit_words.is_plain_money(added) or unit_words.currency_in(added)
    if meaning.table.name == "satellites":
        understood = understood or unit_words.physical_unit(added) is not None
    if clause := meaning.conflict(added):
        advice = f"Convert the figures, and head the column '{name}'."
        notices.refuse(f"The heading says {quoted(heading)}, but {clause.replace(' were ', ' are ')}. {advice}", line)
    elif not understood:
        notices.refuse(f"The column '{name}' is missing. Is {quoted(heading)} meant to be it?", line)


def _account_for_column(
    column: ExtraColumn, rows: pd.DataFrame, meaning: Meaning, known: Known, notices: Notices, line: int
) -> pd.DataFrame:
    name, public = _name(column), _is_released(meaning)
    # In a matrix the column has a cell for each row of the sheet, and not for each record.
    records = rows if len(rows) == len(column.cells) else pd.DataFrame()
    if not column.texts:
        if column.heading:
            notices.record("column", name, "empty")
    elif _is_ignored(column, meaning):
        notices.record("column", name, "listed in ignored_columns")
    elif meaning.table.name == "satellites" and satellite_units.holds_units(column):
        rows, mixed = satellite_units.in_one_unit(column, rows, notices)
        notices.record("column", name, "the unit of each row", used=True, warning=mixed)
    elif public and (purpose := check_flags(column, rows, meaning, notices, line)):
        notices.record("column", name, purpose, warning=purpose == FLAGGED)
    else:
        doubt = doubt_about(column, meaning, known, records)
        if public and check_owner(column, records, notices, line):
            notices.record("column", name, "may name the owner", warning=True)
        elif doubt is None:
            notices.record("column", name, "does not change what the figures mean")
        elif doubt.certain:
            notices.refuse(doubt.message(column), line)
        else:
            # With the money as its amount, accepting the warning does not accept rows that are added later.
            concerned = column.records(rows, doubt.texts)
            amount = meaning.money(concerned if len(concerned) else rows)
            notices.warn("unused_column", column.heading, doubt.message(column), line, amount)
            notices.record("column", name, doubt.clause, warning=True)
    return rows


def _check_hashes(rows: pd.DataFrame, first: str, notices: Notices) -> None:
    """`#12` may be a name, so a record that was put out of use with a bare # is read."""
    if first not in ("establishment", "group", "item", "account", "source"):
        return
    marked = rows[first].str.startswith("#").to_numpy()
    if marked.any() and not marked.all():
        names = rows[marked & ~rows[first].str.fullmatch(r"#\d+").to_numpy()]
        for name, line in zip(names[first][:1], names["line"], strict=False):
            message = (
                f"The row of {quoted(name)} was read as data, since a comment begins with # and a space. If it does "
                "not count, delete it."
            )
            notices.warn("hidden_input", "", message, line)
