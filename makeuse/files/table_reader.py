"""The one reader of input tables. It works from a table's declaration alone."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from makeuse.core.classifications import Classifications
from makeuse.core.errors import RefusalError, listed
from makeuse.core.findings import Finding
from makeuse.core.schemas.declarations import DTYPES, Column, Table
from makeuse.core.settings.file_settings import DEFAULT_READING, Reading
from makeuse.core.words import plain, quoted
from makeuse.files import limits, long_form, matrix_form
from makeuse.files.body import Known, TableBody
from makeuse.files.columns import number_values, text_values
from makeuse.files.encodings import ASSUMED
from makeuse.files.file_kinds import Grid, parse_sheets
from makeuse.files.marked_cells import check_marks, mention_merges
from makeuse.files.notices import Notices
from makeuse.files.printed_totals import check_totals
from makeuse.files.row_keys import row_keys, shared_keys
from makeuse.files.skipped_rows import lines_text
from makeuse.files.statements import NOT_MONEY, Assumptions
from makeuse.files.table_account import account_for_file, extra_columns
from makeuse.files.total_labels import total_labels
from makeuse.files.value_labels import with_value_labels

# The codes of each classification that could be read.
Codes = Mapping[str, list[str]]


@dataclass(frozen=True)
class Context:
    """What a table is read against.

    `real` gives, by column, names that are data though they look like totals.
    `levels` keeps the `level_<name>` columns. What the file says of its numbers is compared with `assumed`.
    """

    codes: Codes = field(default_factory=dict)
    options: Reading = DEFAULT_READING
    real: Mapping[str, frozenset[str]] = field(default_factory=dict)
    levels: bool = False
    assumed: Assumptions = field(default_factory=Assumptions)
    equal_rows: bool = False  # A row may repeat another's key if it repeats its value too.


@dataclass(frozen=True, eq=False)
class Parsed:
    """`totals` has the printed totals of the lines that hold an `x`, with a blank for what they sum over.

    `extras` has the first few distinct texts of each column that the table does not declare, by its heading.
    """

    rows: pd.DataFrame
    totals: pd.DataFrame
    sheet: str = ""
    extras: Mapping[str, list[str]] = field(default_factory=dict)


def read_table(
    path: Path,
    table: Table,
    *,
    classifications: Classifications | None = None,
    options: Reading = DEFAULT_READING,
    file: str | None = None,
    findings: list[Finding] | None = None,
) -> pd.DataFrame:
    """All the declared columns and `line`, or a RefusalError with every problem.

    `file` is the name to use in messages. What deserves a look, such as a total that disagrees, is added to `findings`.
    """
    notices = Notices(file or str(path))
    dimensions = {dimension for column in table.columns for dimension in column.codes}
    codes = {name: classifications.frame(name).index.tolist() for name in dimensions} if classifications else {}
    parsed = parse_table(limits.read_bytes(Path(path), notices.file), table, Context(codes, options), notices)
    if parsed is None or notices.problems:
        raise RefusalError(*notices.refusals())
    if findings is not None:
        findings += notices.findings
    return parsed.rows


def parse_table(data: bytes, table: Table, context: Context, notices: Notices) -> Parsed | None:
    """As much as can be read, so that other checks can go on. Problems go to `notices`."""
    try:
        sheets = parse_sheets(data, notices.file, context.options, partial(long_form.header_score, table))
    except RefusalError as refusal:
        notices.problems.extend(refusal.problems)
        return None
    del data  # A census may be hundreds of megabytes.
    return parse_grids(sheets, table, context, notices)


def parse_grids(sheets: dict[str, Grid], table: Table, context: Context, notices: Notices) -> Parsed | None:
    known = {
        column.name: {code: dimension for dimension in column.codes for code in context.codes[dimension]}
        for column in table.columns
        if column.codes and all(dimension in context.codes for dimension in column.codes)
    }
    try:
        body, notices = _locate(sheets, table, known, context.levels, notices)
        if body is None:
            return None
        body = with_value_labels(body, table, known, context.real, notices)
        return _records(sheets, body, table, known, context, notices)
    except RefusalError as refusal:
        notices.problems.extend(refusal.problems)
        return None


def _locate(
    sheets: dict[str, Grid], table: Table, known: Known, levels: bool, notices: Notices
) -> tuple[TableBody | None, Notices]:
    """The table's place, and the notices for the sheet that holds it."""
    headers = {name: long_form.find_header(grid, table) for name, grid in sheets.items()}
    enough = min(2, len(table.columns))
    ways = {
        name: matrix_form.orient(sheets[name], table, known) for name, (_, score) in headers.items() if score < enough
    }
    required = sum(not column.optional for column in table.columns)
    fitting = [name for name, (_, score) in headers.items() if score >= required or ways.get(name)]
    fitting = [name for name in fitting if plain(name) == table.name] or fitting
    fitting = [name for name in fitting if not sheets[name].hidden] or fitting
    if len(fitting) > 1:
        notices.refuse(
            f"Several sheets could be this table: {listed(map(quoted, fitting))}. Name the right one '{table.name}'."
        )
        return None, notices
    if not any(grid.counts.any() for grid in sheets.values()):
        notices.refuse(f"The file is empty. It needs a header row with: {listed(table.names, 12)}.")
        return None, notices
    name = fitting[0] if fitting else max(headers, key=lambda name: headers[name][1])
    grid, (header, score) = sheets[name], headers[name]
    notices = notices.at(notices.file, name if grid.format == "workbook" or len(sheets) > 1 else "")
    if grid.assumed_encoding:
        advice = "If its accents look wrong, set `encoding` under [reading]."
        notices.note("encoding", table.name, f"The file is not Unicode, and was read as {ASSUMED}. {advice}")
    if way := ways.get(name):
        return matrix_form.locate(grid, way, table, notices), notices
    looks_like_matrix = matrix_form.may_be_matrix(table) and grid.width > len(table.columns)
    if score >= (enough if looks_like_matrix else 1):
        return long_form.locate(grid, header, table, known, levels, notices), notices
    matrix = " Or lay it out as a matrix, with the classifications' codes down the side and across the top."
    notices.refuse(
        f"No header was found. The table needs a row that names its columns: {listed(table.names, 12)}."
        + (matrix if matrix_form.may_be_matrix(table) else "")
    )
    return None, notices


def _records(
    sheets: dict[str, Grid], body: TableBody, table: Table, known: Known, context: Context, notices: Notices
) -> Parsed:
    levels = [Column(name, "text", "", blank=True) for name in body.places if name not in table.names]
    labels = total_labels(body, table, known, context.real)
    data = ~np.any([np.zeros(len(body.rows), bool), *labels.values()], axis=0)
    numeric = [body.places[c.name] for c in table.columns if c.type in ("number", "integer") and c.name in body.places]
    decimal = body.grid.decimal(np.concatenate(numeric), context.options) if numeric else "."
    before = len(notices.problems)
    merged = check_marks(body, table, np.flatnonzero(data), notices)
    told = len(notices.problems)
    values = {
        column.name: text_values(body, column, known.get(column.name), column.name in table.key, data, notices)
        if column.type == "text"
        else number_values(body, column, decimal, data, notices)
        for column in (*table.columns, *levels)
    }
    # A cell under a merged number is refused already, and need not be called blank too.
    notices.problems[told:] = [p for p in notices.problems[told:] if (p.line, p.column) not in merged]
    if len(notices.problems) > told:
        mention_merges(body, notices)
    frame = pd.DataFrame(values | {"line": body.grid.lines[body.rows].astype("int64")}, copy=False)
    rows, totals = frame, frame.iloc[:0]
    if not data.all():
        rows = frame[data].reset_index(drop=True)
        amount = frame["value"][~data].sum() if "value" in frame and table.name not in NOT_MONEY else np.nan
        name = "total rows and columns" if body.across else lines_text(body.grid, body.rows[~data])
        notices.record("rows", name, "printed totals", size=(~data).sum(), amount=amount)
        if len(notices.problems) == before:
            plain_texts = frame.astype({c.name: "str" for c in table.columns if c.repeats})
            totals = check_totals(plain_texts, labels, table, known, notices)
    if table.key:
        refuse_duplicates(rows, list(table.key), notices, context.equal_rows)
    extras = extra_columns(body, data)
    rows = account_for_file(sheets, body, extras, rows, table, known, context.assumed, notices)
    whole = {c.name: DTYPES[c.type] for c in table.columns if c.type in ("integer", "boolean")}
    rows = rows.astype({name: kind for name, kind in whole.items() if rows[name].notna().all()})
    return Parsed(rows, totals, notices.sheet, {column.heading: column.texts for column in extras})


def refuse_duplicates(rows: pd.DataFrame, key: list[str], notices: Notices, unless_equal: bool = False) -> None:
    rows = rows[shared_keys(row_keys(rows[name] for name in key))]
    repeated = rows.duplicated(key)
    if unless_equal and repeated.any():
        repeated &= ~rows.duplicated([*key, "value"])
    if not repeated.any():
        return
    first = rows.groupby(key, dropna=False, sort=False)["line"].transform("first")

    def say(index: int) -> tuple[str, int, None]:
        names = ", ".join(f"{name} {quoted(str(rows.at[index, name]))}" for name in key)
        message = f"This row is a duplicate of line {first[index]} ({names}). Keep one, or combine them."
        return message, rows.at[index, "line"], None

    notices.refuse_each(rows.index[repeated], say)
