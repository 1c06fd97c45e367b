"""Parquet files, as a grid whose first row holds the names of the columns."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from makeuse.files import limits
from makeuse.files.grids import BATCH, PLACE, Grid, cleaned, end_to_end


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
    numeric = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
    typed = np.array([any(test(kind) for test in numeric) for kind in table.schema.types], bool)
    batches = [cleaned(pa.array(table.column_names, pa.string()))]
    for batch in table.to_batches(max(BATCH // max(width, 1), 100)) if width else ():
        texts = [column.cast(pa.string()).fill_null("") for column in batch.columns]
        by_row = (np.arange(len(batch))[:, None] + len(batch) * np.arange(width)).ravel()
        batches.append(cleaned(pa.concat_arrays(texts).take(by_row)))
    marks = np.concatenate([np.zeros(width, bool), np.tile(typed, height - 1), [False]])
    lines = np.arange(1, height + 1, dtype=PLACE)
    return Grid(file, "parquet", end_to_end(batches), marks, np.full(height, width, PLACE), lines)


def _text_bytes(chunk: pa.Array) -> int:
    if not pa.types.is_dictionary(chunk.type):
        return 0
    return int(pc.sum(pc.binary_length(chunk.dictionary.cast(pa.string())).take(chunk.indices)).as_py() or 0)
