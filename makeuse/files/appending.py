"""Add rows to a table that people also edit, leaving what is there exactly as its keeper saved it."""

import codecs
import csv
import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from makeuse.core.csv_text import csv_lines
from makeuse.core.errors import RefusalError, listed
from makeuse.core.schemas.declarations import Table
from makeuse.core.settings.file_settings import Reading
from makeuse.core.words import plain
from makeuse.files.encodings import decode
from makeuse.files.file_kinds import Grid, parse_sheets
from makeuse.files.long_form import find_header
from makeuse.files.notices import Notices
from makeuse.files.table_reader import Context, parse_table

Row = Mapping[str, str | float | None]
# A file that has no such column does without.
_DISPENSABLE = ("time",)


@contextmanager
def appending(
    path: Path, name: str, table: Table, rows: Sequence[Row], options: Reading, gains: Collection[str] = ()
) -> Iterator[pd.DataFrame]:
    """Yields the table as it will read. The file changes only if the block ends without an error.

    `name` is the file's name in messages. It `gains` those columns if it lacks them, and no others.
    """
    saved = path.read_bytes() if path.exists() else b""
    blanks = {c.name: np.nan if c.default is None else c.default for c in table.columns if c.type == "number"}
    numbers = list(blanks)
    added = [[blanks[column] if row[column] is None else row[column] for column in numbers] for row in rows]
    before = _rows(saved, name, table, options)[numbers].to_numpy().tolist() if saved.strip() else []
    begun = saved if saved.strip() else saved + "".join(csv_lines([table.names])).encode()
    whole = _appended(_widened(begun, name, table, gains, options), name, table, numbers, rows, options)
    after = _rows(whole, name, table, options)
    if not np.array_equal(after[numbers], [*before, *added], equal_nan=True):
        raise RefusalError(f"{name} would read differently with a row at its end. Add the entry by hand.")
    yield after
    _extend(path, name, saved, whole)


def _rows(data: bytes, name: str, table: Table, options: Reading) -> pd.DataFrame:
    notices = Notices(name)
    parsed = parse_table(data, table, Context({}, options), notices)
    if parsed is None or notices.problems:
        raise RefusalError(*notices.refusals())
    return parsed.rows


def _extend(path: Path, name: str, saved: bytes, whole: bytes) -> None:
    """In place, so that the file keeps its links, owners and access. Only new columns rewrite what it held."""
    path.parent.mkdir(parents=True, exist_ok=True)
    is_new, start = not path.exists(), len(saved) if whole.startswith(saved) else 0
    with path.open("w+b" if is_new else "r+b", buffering=0) as file:
        if file.read() != saved:
            raise RefusalError(f"{name} was changed while this command ran, so nothing was added. Run it again.")
        try:
            file.seek(start)
            more = whole[start:]
            while more:
                more = more[file.write(more) :]
            os.fsync(file.fileno())
        except BaseException as error:
            file.truncate(len(saved))
            if start < len(saved):
                file.seek(0)
                file.write(saved)
            if is_new:
                file.close()
                path.resolve().unlink()
            if isinstance(error, OSError):
                raise RefusalError(f"{name} could not be written: {error.strerror}. It is as it was.") from None
            raise


def _layout(data: bytes, name: str, table: Table, options: Reading) -> tuple[Grid, list[str]]:
    grid = next(iter(parse_sheets(data, name, options).values()))
    if grid.format != "text":
        raise RefusalError(f"{name} is not a CSV file, so it is kept by hand. Add the entry there, or save it as CSV.")
    return grid, [plain(cell) for cell in grid.row(find_header(grid, table)[0])]


def _widened(data: bytes, name: str, table: Table, gains: Collection[str], options: Reading) -> bytes:
    """With the new headings at the end of the header, and as many empty cells at the end of each row."""
    grid, header = _layout(data, name, table, options)
    if not (new := [column for column in gains if column not in header]):
        return data
    encoding, mark = _encoding(data, options.encoding), grid.delimiter or ","
    records, is_below = [], False
    for record, ending in re.findall(r'((?:"[^"]*"|[^\r\n])*)(\r\n|\r|\n|$)', data.decode(encoding)):
        cells = next(csv.reader([record.lstrip("\ufeff")], delimiter=mark), [])
        if is_below and len(cells) > 1:
            record += mark * (len(header) + len(new) - len(cells))
        elif {plain(cell) for cell in cells} - {""} == set(header) - {""}:
            record, is_below = record + mark * (len(header) - len(cells)) + mark + mark.join(new), True
        records.append(record + ending)
    wider = "".join(records).encode(encoding)
    if not _rows(wider, name, table, options).equals(_rows(data, name, table, options)):
        raise RefusalError(f"{name} would read differently with more columns. Add {listed(new)} to its header by hand.")
    return wider


def _appended(data: bytes, name: str, table: Table, numbers: list[str], rows: Sequence[Row], options: Reading) -> bytes:
    grid, header = _layout(data, name, table, options)
    needed = (column for row in rows for column, value in row.items() if value not in (None, ""))
    if lacking := [column for column in needed if column not in (*header, *_DISPENSABLE)]:
        raise RefusalError(f"{name} has no column '{lacking[0]}', which this entry needs. Add it to the header.")
    values = [text for column in numbers if column in header for text in grid.column(header.index(column)).to_pylist()]
    decimal_comma = grid.delimiter != "," and any(re.search(r",\d*\)?$", value) for value in values)
    ending = "\r\n" if b"\r" in data else "\n"
    cells = ([_cell(row.get(column), decimal_comma) for column in header] for row in rows)
    added = ending * (not decode(data, name, options.encoding)[0].endswith("\n"))
    added += "".join(csv_lines(cells, grid.delimiter or ",", ending))
    try:
        return data + added.encode(_encoding(data, options.encoding))
    except UnicodeEncodeError:
        raise RefusalError(f"The code page of {name} lacks a letter of this entry. Save the file as UTF-8.") from None


def _cell(value: str | float | None, decimal_comma: bool) -> str:
    if isinstance(value, str):
        return value
    text = "" if value is None else repr(value).removesuffix(".0")
    # A fourth decimal keeps 1.234 from looking like a thousand and more.
    text += "0" * (len(text.partition(".")[2]) == 3 and "e" not in text)
    return text.replace(".", ",") if decimal_comma else text


def _encoding(data: bytes, configured: str) -> str:
    for mark, encoding in ((codecs.BOM_UTF16_LE, "utf-16-le"), (codecs.BOM_UTF16_BE, "utf-16-be")):
        if data.startswith(mark):
            return encoding
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252" if configured == "auto" else configured
    return "utf-8"
