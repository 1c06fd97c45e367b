"""DuckDB queries, one a file."""

from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import duckdb
    import pandas as pd

# No extension is ever fetched, and nothing spills confidential rows into a temporary folder.
OFFLINE: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "temp_directory": "",
}


def text(name: str) -> str:
    return files(__name__).joinpath(f"{name}.sql").read_text(encoding="utf-8")


def connect(path: str = ":memory:", *, read_only: bool = False) -> "duckdb.DuckDBPyConnection":
    import duckdb

    return duckdb.connect(path, read_only=read_only, config=OFFLINE)


@cache
def _in_memory() -> "duckdb.DuckDBPyConnection":
    """Opening a database takes longer than most queries. Each query has a cursor, and so tables, of its own."""
    connection = connect()
    connection.execute("SET threads = 1")  # Sums then add in one order, and the same inputs give the same files.
    return connection


def run(name: str, /, **frames: "pd.DataFrame") -> "pd.DataFrame":
    """The result of a query over the given frames. Users' text reaches DuckDB only as data."""
    import pyarrow as pa

    with _in_memory().cursor() as connection:
        for table, frame in frames.items():
            connection.register(table, pa.Table.from_pandas(frame, preserve_index=False, nthreads=1))
        return connection.sql(text(name)).to_arrow_table().to_pandas()


def views() -> dict[str, str]:
    """The warehouse's views by name. The first line of each says what it holds."""
    stems = sorted(path.name.removesuffix(".sql") for path in files(__name__).iterdir() if path.name.endswith(".sql"))
    return {stem.removeprefix("view_"): text(stem) for stem in stems if stem.startswith("view_")}
