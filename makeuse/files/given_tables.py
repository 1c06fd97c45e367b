"""Read a table that is given to a model, such as a shock: from a file, a DataFrame or a dict."""

from collections.abc import Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from makeuse.core.classifications import Classifications
from makeuse.core.errors import Problem, RefusalError
from makeuse.core.findings import severity_of
from makeuse.core.schemas.declarations import Table
from makeuse.core.settings.file_settings import DEFAULT_READING, Reading
from makeuse.core.words import plain
from makeuse.files import limits
from makeuse.files.file_kinds import Grid, parse_sheets
from makeuse.files.long_form import header_score
from makeuse.files.notices import Notices
from makeuse.files.statements import Assumptions
from makeuse.files.table_reader import Context, Parsed, parse_grids

# A file, a frame with the file's columns, or values by the code in its first column.
Given: TypeAlias = str | PathLike[str] | pd.DataFrame | pd.Series | Mapping[str, float]

# Unread, these would certainly change the meaning of the rows.
_MISTAKEN = ("purchaser", "buyer", "industry", "final_demand")
_PLACES = ("region", "year")


def read_given(
    given: Given, table: Table, classifications: Classifications, assumed: Assumptions, warnings: list[str]
) -> tuple[pd.DataFrame, str]:
    """The validated rows, and the name to use in messages. A frame is checked exactly as its CSV file would be."""
    sheets, context, file = opened(given, table, classifications, assumed)
    return checked(sheets, table, context, file, warnings).rows, file


def opened(
    given: Given, table: Table, classifications: Classifications | None, assumed: Assumptions
) -> tuple[dict[str, Grid], Context, str]:
    """The sheets, what to read them against, and the name to use in messages."""
    if isinstance(given, str | PathLike):
        file, options = str(given), assumed.settings.reading if assumed.settings else DEFAULT_READING
        data = limits.read_bytes(Path(given), file)
    else:
        file, options, data = table.name, Reading(decimal="."), _as_csv(given, table)
    dimensions = {name for column in table.columns for name in column.codes}
    codes = {name: classifications.frame(name).index.tolist() for name in dimensions} if classifications else {}
    sheets = parse_sheets(data, file, options, partial(header_score, table))
    return sheets, Context(codes, options, assumed=assumed), file


def checked(sheets: dict[str, Grid], table: Table, context: Context, file: str, warnings: list[str]) -> Parsed:
    notices = Notices(file)
    parsed = parse_grids(sheets, table, context, notices)
    if parsed:
        _refuse_columns(parsed, table, notices.file)
    if parsed is None or notices.problems:
        raise RefusalError(*notices.refusals())
    warnings += [finding.message for finding in notices.findings if severity_of(finding, 0.0) == "warning"]
    return parsed


def _as_csv(given: Given, table: Table) -> bytes:
    if isinstance(given, Mapping | pd.Series):
        value = next(column.name for column in table.columns if column.type == "number")
        given = pd.DataFrame(list(given.items()), columns=[table.names[0], value])
    if not isinstance(given, pd.DataFrame):
        raise RefusalError(f"Give the {table.name} as a path, a DataFrame or a dict, not as a {type(given).__name__}.")
    return str(given.to_csv(index=any(given.index.names))).encode()


def _refuse_columns(parsed: Parsed, table: Table, file: str) -> None:
    right = "purchaser" if "purchaser" in table.names else "buyer"
    for heading, texts in parsed.extras.items():
        name = plain(heading)
        if name in _MISTAKEN and texts:
            message = f"This column is not read. Call it '{right}', or remove it."
        elif name in _PLACES and len(texts) > 1:
            message = f"All rows would fall in the one {name} that is opened. Give each {name} a file of its own."
        else:
            continue
        raise RefusalError(Problem(message, file, None, name))
