"""Stata, SAS and SPSS files, as a grid whose first row holds the names of the variables."""

import inspect
import io
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from makeuse.files import limits
from makeuse.files.encodings import ASSUMED
from makeuse.files.grids import Grid, Marks
from makeuse.files.parquet import grid_of

# pyreadstat's reader for each ending.
READERS = {".dta": "dta", ".sav": "sav", ".zsav": "sav", ".por": "por", ".sas7bdat": "sas7bdat", ".xpt": "xport"}
# The display formats that show a number with leading zeros: Stata's %02.0f, SPSS's N2 and SAS's Z2.
_PADDED = re.compile(r"%0([0-9]{1,2})\.0[fg]|[NZ]([0-9]{1,2})(?:\.0?)?")


def read_statistical(data: bytes, file: str, suffix: str, encoding: str) -> Grid:
    """Every kind of missing value, the user's own included, is a blank. Value labels are kept beside the codes."""
    import pyreadstat

    read = getattr(pyreadstat, f"read_{READERS[suffix]}")
    try:
        return _read(read, data, file)
    except (UnicodeDecodeError, pyreadstat.ReadstatError):
        # Stata saves an old file's text unchanged in its newer format, which claims to be Unicode.
        assumed = encoding == "auto"
        grid = _read(partial(read, encoding=ASSUMED if assumed else encoding), data, file)
        return replace(grid, assumed_encoding=assumed)


def _read(read: Callable[..., Any], data: bytes, file: str) -> Grid:
    _, about = read(io.BytesIO(data), metadataonly=True, output_format="dict")
    # Some formats do not say how many rows they have.
    height, width = about.number_rows or 0, about.number_columns
    limits.check_shape(file, height, width, height * width)
    most = min(limits.ROWS, limits.CELLS // max(width, 1)) + 1
    own_codes = {"user_missing": True} if "user_missing" in inspect.signature(read).parameters else {}
    columns, about = read(io.BytesIO(data), output_format="dict", row_limit=most, **own_codes)
    unknown = {name: rows for name, values in columns.items() if (rows := _coded_as_missing(values, name, about))}
    for name, rows in unknown.items():
        columns[name] = [None if row in rows else value for row, value in enumerate(columns[name])]
    table = pa.table({name: _column(values, name, about) for name, values in columns.items()})
    limits.check_shape(file, table.num_rows, table.num_columns, table.num_rows * table.num_columns)
    positions = {name: position for position, name in enumerate(columns)}
    marks = Marks(
        remarks=tuple(filter(None, [about.file_label, *about.notes])),
        labels={positions[name]: label for name, label in about.column_names_to_labels.items() if label},
        value_labels={
            positions[name]: {_code(value, _width(name, about)): label.strip() for value, label in labels.items()}
            for name, labels in about.variable_value_labels.items()
        },
        unknown={positions[name]: {row + 1: code for row, code in rows.items()} for name, rows in unknown.items()},
    )
    return replace(grid_of(table, file), format="statistical", marks=marks)


def _coded_as_missing(values: Any, name: str, about: Any) -> dict[int, str]:
    """The records that have a missing code of the user's own: Stata's and SAS's letters, or SPSS's ranges."""
    letters, ranges = about.missing_user_values.get(name, ()), about.missing_ranges.get(name, ())
    if not (letters or ranges):
        return {}
    return {
        row: _code(value, 0)
        for row, value in enumerate(values)
        if value in letters or any(type(value) is type(own["lo"]) and own["lo"] <= value <= own["hi"] for own in ranges)
    }


def _width(name: str, about: Any) -> int:
    padded = _PADDED.fullmatch(about.original_variable_types.get(name) or "")
    return int(padded[1] or padded[2]) if padded else 0


def _code(value: object, width: int) -> str:
    if isinstance(value, int | float) and float(value).is_integer():
        return f"{int(value):0{width or ''}d}"
    return str(value)


def _column(values: Any, name: str, about: Any) -> pa.Array:
    column = pa.array(values, from_pandas=True)
    if not (pa.types.is_floating(column.type) or pa.types.is_integer(column.type)):
        return column
    numbers = column.drop_null().to_numpy()
    if (numbers == np.round(numbers)).all() and (np.abs(numbers) < 1e18).all():
        # As text, a long identifier must not turn into 1.2e+10.
        column, width = column.cast(pa.int64(), safe=False), _width(name, about)
        return pa.array([v if v is None else _code(v, width) for v in column.to_pylist()]) if width else column
    # Stata's `float` has seven digits, so its 0.1 is 0.10000000149 when widened.
    return column.cast(pa.float32()) if about.readstat_variable_types.get(name) == "float" else column
