"""The DuckDB file, with every table across regions and years. It is written as a copy, as readers block writers."""

import hashlib
import json
import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from makeuse import sql
from makeuse.core.findings import rated_by_region
from makeuse.core.schemas import OUTPUTS
from makeuse.core.schemas.account_tables import FINDINGS
from makeuse.core.schemas.declarations import PARTITION_COLUMNS
from makeuse.core.schemas.regional_tables import JOINT_FINDINGS
from makeuse.core.version import FORMAT_VERSION, VERSION
from makeuse.warehouse.builds import read_arrow
from makeuse.warehouse.closed_folders import settle
from makeuse.warehouse.layout import Layout

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_TYPES = {"text": "VARCHAR", "number": "DOUBLE", "integer": "BIGINT", "boolean": "BOOLEAN"}


@dataclass(frozen=True)
class Source:
    """A folder of Parquet files with their hashes: one region's build, or a year's interregional tables.

    `gdp` is by region, and rates the findings of a version that was written without severities.
    """

    folder: Path
    region: str | None
    year: int
    tables: Mapping[str, str]
    gdp: Mapping[str, float]


def _literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _definitions() -> str:
    statements = []
    for table in (table for table in OUTPUTS.values() if not table.is_microdata):
        columns = (*PARTITION_COLUMNS, *table.columns)
        listing = ", ".join(f'"{column.name}" {_TYPES[column.type]}' for column in columns)
        statements += [
            f'CREATE TABLE "{table.name}" ({listing})',
            f'COMMENT ON TABLE "{table.name}" IS {_literal(table.description)}',
            *(f'COMMENT ON COLUMN "{table.name}"."{c.name}" IS {_literal(c.description)}' for c in columns),
        ]
    for name, query in {"versions": _VERSIONS, **sql.views()}.items():
        description = query.splitlines()[0].removeprefix("-- ")
        statements += [f'CREATE VIEW "{name}" AS\n{query}', f'COMMENT ON VIEW "{name}" IS {_literal(description)}']
        statements += [
            f'COMMENT ON COLUMN "{name}"."{column}" IS {_literal(text)}'
            for column, text in re.findall(r"^-- (\w+): (.+)$", query, re.MULTILINE)
        ]
    return ";\n".join(statements)


_VERSIONS = f"""\
-- What wrote this file.
-- format_version: The version of the warehouse's format.
-- product_version: The version of makeuse.
SELECT {FORMAT_VERSION} AS format_version, '{VERSION}' AS product_version
"""


def _contents(sources: Sequence[Source]) -> dict[str, str]:
    return {
        json.dumps([name, source.region, source.year]): digest
        for source in sources
        for name, digest in source.tables.items()
    }


def _stamp(database: Path, contents: Mapping[str, str]) -> dict[str, Any]:
    status = database.stat()
    definitions = hashlib.sha256(_definitions().encode()).hexdigest()
    return {"definitions": definitions, "file": [status.st_size, status.st_mtime_ns], "contents": dict(contents)}


def _loaded(layout: Layout) -> dict[str, str] | None:
    """What the published file holds, unless it is missing, of another release, or has been written to since."""
    try:
        stamp = json.loads(layout.database_stamp.read_text(encoding="utf-8"))
        return dict(stamp["contents"]) if stamp == _stamp(layout.database, stamp["contents"]) else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def is_in_step(layout: Layout, sources: Sequence[Source]) -> bool:
    return _loaded(layout) == _contents(sources)


def prepare_database(layout: Layout, sources: Sequence[Source], folder: Path) -> None:
    """Write the file and its stamp in `folder`. Only tables that changed are loaded, into a copy of the last file."""
    import duckdb

    path, loaded, wanted = folder / layout.database.name, _loaded(layout), _contents(sources)
    if loaded is not None:
        shutil.copyfile(layout.database, path)
    try:
        with sql.connect(str(path)) as connection:
            connection.begin()
            if loaded is None:
                connection.execute(_definitions())
            kept = {key for key, digest in (loaded or {}).items() if wanted.get(key) == digest}
            for key in (loaded or {}).keys() - kept:
                name, region, year = json.loads(key)
                connection.execute(
                    f'DELETE FROM "{name}" WHERE region = coalesce(?, region) AND year = ?', [region, year]
                )
            arriving = wanted.keys() - kept
            for source in sources:
                for name in source.tables:
                    if json.dumps([name, source.region, source.year]) in arriving:
                        _load(connection, name, source)
            connection.commit()
            connection.execute("CHECKPOINT")
    except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
        raise OSError(f"DuckDB could not write it ({str(error).splitlines()[0]})") from None
    (folder / layout.database_stamp.name).write_text(json.dumps(_stamp(path, wanted)), encoding="utf-8")


def _load(connection: "DuckDBPyConnection", name: str, source: Source) -> None:
    # Through Arrow, because DuckDB would read * and [ in a user's path as a pattern.
    rows = read_arrow(source.folder / f"{name}.parquet")
    if name in (FINDINGS.name, JOINT_FINDINGS.name) and "severity" not in rows.column_names:
        rows = pa.Table.from_pandas(rated_by_region(rows.to_pandas(), source.gdp), preserve_index=False)
    connection.register("arriving", rows)
    connection.execute(f'INSERT INTO "{OUTPUTS[name].name}" BY NAME SELECT * FROM arriving')


def install_database(layout: Layout, folder: Path) -> None:
    # A log left by someone who opened the old file for writing must not be replayed on the new one.
    layout.database.with_name(f"{layout.database.name}.wal").unlink(missing_ok=True)
    for path in (layout.database, layout.database_stamp):
        settle(folder / path.name, path)
        (folder / path.name).replace(path)
