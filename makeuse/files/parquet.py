"""Parquet files, as a grid whose first row holds the names of the columns."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from makeuse.files import limits
from makeuse.files.grids import Grid, cleaned


def read_parquet(data: bytes, file: str) -> Grid:
    import pyarrow.parquet as pq

    about = pq.read_metadata(pa.BufferReader(data))
    limits.check_shape(file, about.num_rows, about.num_columns, about.num_rows * about.num_columns)
    limits.check_unpacked(file, sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
    flat = [field.name for field in about.schema.to_arrow_schema() if not pa.types.is_nested(field.type)]
    # Read as dictionaries, a long text that is repeated can be measured before it is copied.
    table = pq.ParquetFile(pa.BufferReader(data), read_dictionary=flat).read(flat, use_threads=False)
    limits.check_unpacked(file, sum(_text_bytes(chunk) for column in table.columns for chunk in column.chunks))
    return grid_of(table, file)


def grid_of(table: pa.Table, file: str) -> Grid:
    height, width = table.num_rows + 1, table.num_columns
    texts, typed = [], []
    for name, column in zip(table.column_names, table.columns, strict=True):
        texts += [pa.array([name]), *column.cast(pa.string()).fill_null("").chunks]
        kind = column.type
        typed.append(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))
    by_row = (np.arange(height)[:, None] + height * np.arange(width)).ravel()
    cells = cleaned(pa.concat_arrays([*texts, pa.array([""])]).take(np.append(by_row, height * width)))
    marks = np.concatenate([np.zeros(width, bool), np.tile(np.array(typed, bool), height - 1), [False]])
    return Grid(file, "parquet", cells, marks, np.full(height, width), np.arange(1, height + 1))


def _text_bytes(chunk: pa.Array) -> int:
    if not pa.types.is_dictionary(chunk.type):
        return 0
    return int(pc.sum(pc.binary_length(chunk.dictionary.cast(pa.string())).take(chunk.indices)).as_py() or 0)
