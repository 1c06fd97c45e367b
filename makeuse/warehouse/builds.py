"""Read what a build wrote. Nothing here imports DuckDB, Dagster or SciPy, so read-only commands start quickly."""

import json
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from makeuse.core.accounts import Accounts
from makeuse.core.classifications import Classifications
from makeuse.core.errors import RefusalError, listed, suggestion
from makeuse.core.findings import rated
from makeuse.core.partitions import Partition, only, partitions_under
from makeuse.core.schemas import OUTPUTS
from makeuse.core.schemas.account_tables import FINDINGS
from makeuse.core.settings import Settings
from makeuse.core.settings.keys import restored
from makeuse.core.version import FORMAT_VERSION
from makeuse.warehouse.layout import MANIFEST, Layout

# The text, or the texts, that each of some columns is to have.
Where = Mapping[str, str | Collection[str]]


@dataclass(frozen=True)
class Manifest:
    """What went into a build. `inputs` and `tables` hold SHA-256 hashes, by path and by table.

    `microdata` has those of the tables that only the version's own folder holds.
    """

    format_version: int
    product_version: str
    region: str
    year: int
    version: int
    run_id: str
    job: str
    started: str
    inputs: dict[str, str]
    settings: dict[str, Any]
    tables: dict[str, str]
    gdp: dict[str, float]
    microdata: dict[str, str] = field(default_factory=dict)

    @property
    def every_table(self) -> dict[str, str]:
        return self.tables | self.microdata

    def write(self, folder: Path) -> None:
        (folder / MANIFEST).write_text(json.dumps(asdict(self), indent=2, ensure_ascii=False), encoding="utf-8")

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        path = folder / MANIFEST
        try:
            stored = json.loads(path.read_text(encoding="utf-8"))
            if stored["format_version"] > FORMAT_VERSION:
                raise RefusalError(f"{path} was written by makeuse {stored['product_version']}. Upgrade to open it.")
            return cls(**{own.name: stored[own.name] for own in fields(cls) if own.name in stored})
        except (OSError, ValueError, KeyError, TypeError):
            raise RefusalError(f"{path} is missing or damaged. Delete its folder and build again.") from None


@contextmanager
def damage_refused(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, pa.ArrowException):
        raise RefusalError(f"{path} is missing or damaged. Run `makeuse build --force` to rewrite it.") from None


def read_arrow(path: Path, without: tuple[str, ...] = (), where: Where | None = None) -> pa.Table:
    """With `where` it is read in batches, so that a few rows of millions take little memory."""
    with damage_refused(path), pq.ParquetFile(path) as file:
        schema = pa.schema(field for field in file.schema_arrow if field.name not in without)
        if not where:
            return file.read(schema.names)
        return pa.Table.from_batches((_kept(batch, where) for batch in file.iter_batches(columns=schema.names)), schema)


def _kept(batch: pa.RecordBatch, where: Where) -> pa.RecordBatch:
    for column, wanted in where.items():
        batch = batch.filter(pc.is_in(batch[column], pa.array(_values(wanted), pa.string())))
    return batch


def _values(wanted: str | Collection[str]) -> list[str]:
    return [wanted] if isinstance(wanted, str) else list(wanted)


@dataclass(frozen=True, eq=False)
class Build:
    """One version of one region and year."""

    folder: Path
    manifest: Manifest

    @classmethod
    def at(cls, folder: Path) -> "Build":
        return cls(folder, Manifest.read(folder))

    @property
    def partition(self) -> Partition:
        return Partition(self.manifest.region, self.manifest.year)

    def table(self, name: str, where: Where | None = None) -> pd.DataFrame:
        """A table without its region and year, empty if this build did not write it. `where` keeps equal rows."""
        if name not in OUTPUTS:
            raise RefusalError(f"There is no table '{name}'.{suggestion(name, OUTPUTS)}")
        if name not in self.manifest.every_table:
            return OUTPUTS[name].empty()
        # The findings of makeuse 0.1.0 lack columns, which are added before rows are chosen.
        early = None if name == FINDINGS.name else where
        frame = read_arrow(self.folder / OUTPUTS[name].file, ("region", "year"), early).to_pandas()
        if name == FINDINGS.name and "severity" not in frame:
            frame = rated(frame, self.manifest.gdp["income"])
        for column, wanted in ({} if early else where or {}).items():
            frame = frame[frame[column].isin(_values(wanted))]
        return frame

    @cached_property
    def settings(self) -> Settings:
        settings: Settings = restored(Settings, self.manifest.settings)
        return settings

    @cached_property
    def classifications(self) -> Classifications:
        return Classifications.from_tables(self.table("codes"), self.table("levels"))

    @cached_property
    def accounts(self) -> Accounts:
        margins = self.table("margins")
        names = ("make", "use", "use_purchasers") if len(margins) else ("make", "use")
        return Accounts.from_tables(self.classifications, {"margins": margins} | {n: self.table(n) for n in names})


def gdp_by_region(builds: Iterable[Build]) -> dict[str, float]:
    return {build.manifest.region: build.manifest.gdp["income"] for build in builds}


def built(root: Path) -> list[Partition]:
    return partitions_under(Layout(root).current)


def current_build(root: Path, partition: Partition) -> Build | None:
    """The published build. It is read from its version's folder, which a later build never changes."""
    layout = Layout(root)
    folder = partition.under(layout.current)
    if not folder.is_dir():
        return None
    manifest = Manifest.read(folder)
    kept = layout.version(partition, manifest.version)
    return Build(kept if kept.is_dir() else folder, manifest)


def version_numbers(root: Path, partition: Partition) -> list[int]:
    return sorted(int(path.name) for path in Layout(root).versions(partition).glob("*") if path.name.isdecimal())


def latest_version(root: Path, partition: Partition) -> Build | None:
    """The last one published, which after a rollback is not the current one."""
    numbers = version_numbers(root, partition)
    return Build.at(Layout(root).version(partition, numbers[-1])) if numbers else None


def open_build(root: Path, region: str | None = None, year: int | None = None, version: int | None = None) -> Build:
    """The current build, or a kept version. Region and year may be left out where there is only one."""
    partitions = built(root)
    if not partitions:
        raise RefusalError(f"Nothing is built in {root}. Run `makeuse build` on it first.")
    partition = only(partitions, region, year, "build")
    if version is None:
        return current_build(root, partition) or Build.at(partition.under(Layout(root).current))
    kept = version_numbers(root, partition)
    if version not in kept:
        raise RefusalError(f"{partition} has no version {version}. Its versions are {listed(kept, 20)}.")
    return Build.at(Layout(root).version(partition, version))


def version_before(root: Path, build: Build) -> Build:
    earlier = [number for number in version_numbers(root, build.partition) if number < build.manifest.version]
    if not earlier:
        raise RefusalError(f"{build.partition} has no version before {build.manifest.version}.")
    return Build.at(Layout(root).version(build.partition, earlier[-1]))
