"""The DuckDB file, with every table across regions and years. It is written as a copy, as readers block writers."""

import hashlib
import json
import re
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from makeuse import sql
from makeuse.core.findings import rated_by_region
from makeuse.core.partitions import Partition
from makeuse.core.schemas import OUTPUTS
from makeuse.core.schemas.account_tables import FINDINGS
from makeuse.core.schemas.declarations import PARTITION_COLUMNS
from makeuse.core.schemas.regional_tables import JOINT_FINDINGS
from makeuse.core.version import FORMAT_VERSION, VERSION
from makeuse.warehouse.builds import Build, built, current_builds, gdp_by_region, read_arrow
from makeuse.warehouse.checksums import DamageError, file_hash
from makeuse.warehouse.layout import Layout
from makeuse.warehouse.year_builds import stamps, standing_year, stored_year

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

# The oldest DuckDB that must open the file. Offices' R and ODBC clients are often years behind.
STORAGE_VERSION = "v1.0.0"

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


def source_of(build: Build) -> Source:
    return Source(build.folder, *build.partition, build.manifest.tables, gdp_by_region([build]))


def current_sources(layout: Layout, leaving: Partition | None = None, arriving: Build | None = None) -> list[Source]:
    """What the file must hold, once one region and year has given way to the arriving build, or to none."""
    builds = current_builds(layout.root, (partition for partition in built(layout.root) if partition != leaving))
    builds += [arriving] if arriving else []
    sources = [source_of(build) for build in builds]
    for year in sorted({build.manifest.year for build in builds}):
        regions = [build for build in builds if build.manifest.year == year]
        if joined := standing_year(layout, year, stamps(regions)):
            sources.append(Source(joined.folder, None, year, joined.manifest.tables, gdp_by_region(regions)))
    return sources


def outlived_sources(layout: Layout) -> list[Source]:
    """Interregional tables that are as they were published, but no longer stand since extracts have come or gone."""
    builds, sources = current_builds(layout.root, built(layout.root)), []
    for year in sorted({build.manifest.year for build in builds}):
        regions = [build for build in builds if build.manifest.year == year]
        stored, current = stored_year(layout, year), stamps(regions)
        if stored and stored.manifest.builds.items() <= current.items() and not standing_year(layout, year, current):
            source = Source(stored.folder, None, year, stored.manifest.tables, gdp_by_region(regions))
            sources += [source] * was_loaded(layout, source)
    return sources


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


def _design() -> str:
    return hashlib.sha256(f"{STORAGE_VERSION} {_definitions()}".encode()).hexdigest()


def _size_and_time(database: Path) -> list[int]:
    status = database.stat()
    return [status.st_size, status.st_mtime_ns]


def _stamp(layout: Layout) -> dict[str, Any]:
    """What was recorded of the file when it was written. makeuse 0.1.0 recorded no checksum."""
    try:
        stamp = dict(json.loads(layout.database_stamp.read_text(encoding="utf-8")))
        return stamp | {"contents": dict(stamp["contents"])}
    except (OSError, ValueError, KeyError, TypeError):
        return {"contents": {}}


def write_ahead_log(layout: Layout) -> Path:
    """Left by someone who opened the file for writing. DuckDB replays it on whatever file has that name."""
    return layout.database.with_name(f"{layout.database.name}.wal")


def is_as_written(layout: Layout, *, quick: bool = False) -> bool | None:
    """None if that cannot be told. With `quick`, an unchanged size and time are taken for proof."""
    stamp = _stamp(layout)
    if not layout.database.is_file() or write_ahead_log(layout).exists():
        return False
    if (quick or "checksum" not in stamp) and stamp.get("file") == _size_and_time(layout.database):
        return True
    try:
        return file_hash(layout.database) == stamp["checksum"] if "checksum" in stamp else None
    except PermissionError:
        return None


def has_checksum(layout: Layout) -> bool:
    return "checksum" in _stamp(layout)


def differing_tables(layout: Layout, sources: Sequence[Source]) -> list[str]:
    """Those whose rows are not the rows of the Parquet files: the check of a file that has no checksum."""
    import duckdb

    names = sorted({name for source in sources for name in source.tables})
    try:
        with sql.connect(str(layout.database), read_only=True) as connection:
            return [name for name in names if not _has_rows(connection, name, sources)]
    except duckdb.Error:
        return names


def _has_rows(connection: "DuckDBPyConnection", name: str, sources: Sequence[Source]) -> bool:
    table, count = f'"{OUTPUTS[name].name}"', 0
    for source in (source for source in sources if name in source.tables):
        try:
            rows = read_arrow(source.folder / f"{name}.parquet", source.tables[name])
        except DamageError:
            return True  # The Parquet file is at fault, and is reported as such.
        connection.register("stored", rows)
        count, columns = count + len(rows), ", ".join(f'"{column}"' for column in rows.column_names)
        if connection.execute(f"FROM stored EXCEPT ALL SELECT {columns} FROM {table} LIMIT 1").fetchall():
            return False
    return bool(connection.execute(f"SELECT count(*) FROM {table}").fetchall() == [(count,)])


def was_loaded(layout: Layout, source: Source) -> bool:
    """Whether the file was last written with these very tables, whatever has become of it since."""
    return _contents([source]).items() <= dict(_stamp(layout)["contents"]).items()


def database_doubt(layout: Layout, *, quick: bool = False) -> str:
    """Why the file may not hold the current tables, to follow its name. Empty if it does."""
    if not layout.database.is_file():
        return "is missing"
    if (as_written := is_as_written(layout, quick=quick)) is None:
        return "has no checksum on record"
    if not as_written:
        return "has been damaged, replaced or written to since it was made"
    is_current = _stamp(layout)["contents"] == _contents([*current_sources(layout), *outlived_sources(layout)])
    return "" if is_current else "does not hold the tables of current/"


def _loaded(layout: Layout, *, quick: bool = False) -> dict[str, str] | None:
    """What the published file holds, unless it is missing, of another release, or has been written to since."""
    stamp = _stamp(layout)
    return stamp["contents"] if stamp.get("definitions") == _design() and is_as_written(layout, quick=quick) else None


def is_in_step(layout: Layout, sources: Sequence[Source], *, quick: bool = False) -> bool:
    """Whether it holds these sources, but for any that are too damaged to load."""
    loaded = _loaded(layout, quick=quick)
    return loaded is not None and loaded == _contents([source for source in sources if can_be_loaded(source, loaded)])


def prepare_database(layout: Layout, sources: Sequence[Source], folder: Path) -> None:
    """Write the file and its stamp in `folder`. Only tables that changed are loaded, into a copy of the last file.

    A source with a damaged table is left out whole, since an absent row would read as zero. The stamp shows that.
    """
    loaded = _loaded(layout)
    with suppress(DamageError):
        return _write(layout, sources, loaded, folder)
    return _write(layout, [source for source in sources if can_be_loaded(source, loaded)], loaded, folder)


def can_be_loaded(source: Source, loaded: Mapping[str, str] | None = None) -> bool:
    if _contents([source]).items() <= (loaded or {}).items():
        return True
    return all(file_hash(source.folder / f"{name}.parquet") == digest for name, digest in source.tables.items())


def _write(layout: Layout, sources: Sequence[Source], loaded: Mapping[str, str] | None, folder: Path) -> None:
    import duckdb

    path, wanted = folder / layout.database.name, _contents(sources)
    path.unlink(missing_ok=True)
    if loaded is not None:
        shutil.copyfile(layout.database, path)
    try:
        # Codes repeat, so trying other compressions on text is time lost. Figures are compressed as usual.
        config = sql.OFFLINE | {"storage_compatibility_version": STORAGE_VERSION, "force_compression": "dictionary"}
        with duckdb.connect(str(path), config=config) as connection:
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
    stamp = {"definitions": _design(), "file": _size_and_time(path), "checksum": file_hash(path), "contents": wanted}
    (folder / layout.database_stamp.name).write_text(json.dumps(stamp), encoding="utf-8")


def _load(connection: "DuckDBPyConnection", name: str, source: Source) -> None:
    # Through Arrow, because DuckDB would read * and [ in a user's path as a pattern.
    rows = read_arrow(source.folder / f"{name}.parquet", source.tables[name])
    if name in (FINDINGS.name, JOINT_FINDINGS.name) and "severity" not in rows.column_names:
        rows = pa.Table.from_pandas(rated_by_region(rows.to_pandas(), source.gdp), preserve_index=False)
    connection.register("arriving", rows)
    connection.execute(f'INSERT INTO "{OUTPUTS[name].name}" BY NAME SELECT * FROM arriving')
