"""Add an entry to a ledger, leaving what is there exactly as its keeper saved it."""

import codecs
import csv
import io
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from makeuse.compilation.chain import compile_inputs
from makeuse.compilation.estimates import Estimates
from makeuse.compilation.previous_year import load_inputs
from makeuse.core.errors import RefusalError
from makeuse.core.inputs import Inputs
from makeuse.core.partitions import Partition
from makeuse.core.schemas.project_tables import LEDGER
from makeuse.core.words import plain
from makeuse.files.encodings import decode
from makeuse.files.file_kinds import parse_sheets
from makeuse.files.long_form import find_header
from makeuse.files.table_reader import read_table


def add_entry(root: Path, partition: Partition, entry: Mapping[str, str | float | None]) -> tuple[Inputs, Estimates]:
    """The inputs and estimates with the entry applied. A refused entry leaves the ledger as it was."""
    inputs = load_inputs(root, partition)
    name = inputs.files.get("ledger", f"adjustments/{partition.region}/{partition.year}.csv")
    path = root / name
    saved = path.read_bytes() if path.exists() else f"{','.join(LEDGER.names)}\n".encode()
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}")
    try:
        draft.write_bytes(_appended(saved, name, inputs, entry))
        ledger = read_table(draft, LEDGER, options=inputs.settings.reading, file=name)
        if not np.array_equal(ledger["value"], [*inputs.ledger["value"], np.float64(entry["value"])], equal_nan=True):
            raise RefusalError(f"{name} would read differently with a row at its end. Add the entry by hand.")
        inputs = replace(inputs, ledger=ledger, files={**inputs.files, "ledger": name})
        estimates = compile_inputs(inputs, until="adjusted_estimates")["adjusted_estimates"]
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    return inputs, estimates


def _appended(data: bytes, name: str, inputs: Inputs, entry: Mapping[str, str | float | None]) -> bytes:
    options = inputs.settings.reading
    grid = next(iter(parse_sheets(data, name, options).values()))
    if grid.format != "text":
        raise RefusalError(f"{name} is not a CSV file, so it is kept by hand. Add the entry there, or save it as CSV.")
    header = [plain(cell) for cell in grid.row(find_header(grid, LEDGER)[0])]
    values = grid.column(header.index("value")).to_pylist()
    decimal_comma = grid.delimiter != "," and any(re.search(r",\d*\)?$", value) for value in values)
    row = io.StringIO()
    ending = "\r\n" if b"\r" in data else "\n"
    csv.writer(row, delimiter=grid.delimiter or ",", lineterminator=ending).writerow(
        _cell(entry.get(column), decimal_comma) for column in header
    )
    added = ending * (not decode(data, name, options.encoding)[0].endswith("\n")) + row.getvalue()
    try:
        return data + added.encode(_encoding(data, options.encoding))
    except UnicodeEncodeError:
        raise RefusalError(f"The code page of {name} lacks a letter of this entry. Save the file as UTF-8.") from None


def _cell(value: str | float | None, decimal_comma: bool) -> str:
    if isinstance(value, str):
        # The space keeps Excel from reading a formula, and the reader trims it.
        return f" {value}" if value.startswith(("=", "+", "-", "@")) else value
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
