"""A user's query on the warehouse, which can read it and nothing else, and its result as text, CSV or JSON."""

import json
import math
import sys
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path
from typing import Any, TextIO

import duckdb

from makeuse import sql
from makeuse.core.csv_text import csv_lines
from makeuse.core.errors import RefusalError, listed
from makeuse.core.text_tables import text_table
from makeuse.warehouse.database import database_doubt
from makeuse.warehouse.layout import Layout

CONTENTS = """
SELECT table_name AS name, comment FROM duckdb_tables() WHERE NOT internal
UNION ALL SELECT view_name, comment FROM duckdb_views() WHERE NOT internal
ORDER BY name
"""
_COLUMNS = """
SELECT column_name AS name, data_type AS type, comment FROM duckdb_columns()
WHERE NOT internal AND lower(table_name) = lower(?) ORDER BY column_index
"""
_SHOWN = 200
Row = Sequence[Any]


def print_query(root: Path, query: str, form: str, out: TextIO) -> None:
    """A table's name alone stands for the list of its columns."""
    database = Layout(root).database
    if not database.is_file():
        raise RefusalError(f"There is no {database}. Run `makeuse build` on the project first.")
    try:
        connection = sql.connect(str(database), read_only=True)
    except duckdb.Error as error:
        raise RefusalError(
            f"{database} cannot be opened: {str(error).splitlines()[0]}\nClose any program that has it open for "
            "writing. If it is damaged, `makeuse build` writes it again."
        ) from None
    if doubt := database_doubt(Layout(root), quick=True):
        print(f"Warning: {database} {doubt}, so its figures may be wrong. `makeuse build` mends it.", file=sys.stderr)
    with connection:
        try:
            connection.execute("SET enable_external_access = false; SET lock_configuration = true")
            is_table = query.strip().isidentifier() and connection.execute(_COLUMNS, [query.strip()]).fetchone()
            result = connection.execute(_COLUMNS, [query.strip()]) if is_table else connection.execute(query)
            if result is None or not result.description:
                raise RefusalError("That gives no rows. Give a query, such as SELECT * FROM gdp.")
            rows = (row for batch in iter(lambda: result.fetchmany(10_000), []) for row in batch)
            {"text": _text, "csv": _csv, "json": _json}[form]([name for name, *_ in result.description], rows, out)
        except duckdb.Error as error:
            writes = isinstance(error, duckdb.PermissionException) or "read-only" in str(error)
            hint = "only reads the warehouse, and opens no other file" if writes else "without a query lists the tables"
            raise RefusalError(f"{error}\n`makeuse sql` {hint}.") from None


def _text(names: list[str], rows: Iterator[Row], out: TextIO) -> None:
    shown = list(islice(rows, _SHOWN))
    columns = [_column_texts(values) for values in zip(*shown, strict=True)]
    print(text_table(names, zip(*columns, strict=True), indent=""), file=out)
    if more := sum(1 for _ in rows):
        print(f"The first {_SHOWN} of {_SHOWN + more:,} rows. --format csv prints them all.", file=out)
    elif not shown:
        print("No rows.", file=out)


def _column_texts(values: Row) -> list[object]:
    """Numbers get the same decimals down a column, and a small one keeps its digits rather than reading as zero."""
    sizes = [abs(float(value)) for value in values if isinstance(value, float | Decimal) and math.isfinite(value)]
    decimals = 2 if max(sizes, default=0) >= 1000 else 4

    def shown(value: Any) -> object:
        if isinstance(value, float | Decimal):
            size = abs(float(value))
            needed = 1 - math.floor(math.log10(size)) if 0 < size < 1 else 0
            return f"{value:z,.{max(decimals, min(needed, 20))}f}"
        return "" if value is None else value

    return [shown(value) for value in values]


def _csv(names: list[str], rows: Iterator[Row], out: TextIO) -> None:
    first = next(rows, None)  # An error in the query must come before any output.
    out.writelines(csv_lines(chain([names], [first] if first else [], rows)))


def _json(names: list[str], rows: Iterator[Row], out: TextIO) -> None:
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise RefusalError(f"Several columns are called {listed(repeated)}. JSON needs other names: give them with AS.")
    records = [dict(zip(names, map(_plain, row), strict=True)) for row in rows]
    print(json.dumps(records, default=str), file=out)


def _plain(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, list):
        return [_plain(each) for each in value]
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value
