"""Read what a build wrote. Nothing here imports DuckDB, Dagster or SciPy, so read-only commands start quickly."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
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
from makeuse.warehouse.checksums import DamageError, read_manifest, verified_bytes, write_manifest
from makeuse.warehouse.layout import MANIFEST, Layout
from makeuse.warehouse.switch_log import read_log, withdrawn_years

# The text, or the texts, that each of some columns is to have.
Where = Mapping[str, str | Collection[str]]


@dataclass(frozen=True)
class Manifest:
    """What went into a build. `inputs` and `tables` hold SHA-256 hashes, by path and by table.

    `microdata` has those of the tables that only the version's own folder holds. `files` has that of every file
    of the version, by path, from when it is published. makeuse 0.1.0 recorded only those of the tables.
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
    files: dict[str, str] = field(default_factory=dict)

    @property
    def every_table(self) -> dict[str, str]:
        return self.tables | self.microdata

    def is_of(self, partition: Partition) -> bool:
        """Some disks ignore a name's case."""
        return (str(self.region).casefold(), self.year) == (partition.region.casefold(), partition.year)

    def write(self, folder: Path) -> None:
        write_manifest(folder, asdict(self))

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        stored = read_manifest(folder)
        try:
            return cls(**{own.name: stored[own.name] for own in fields(cls) if own.name in stored})
        except TypeError:
            raise DamageError.of(folder / MANIFEST) from None


@contextmanager
def parquet_file(path: Path, digest: str, **options: Any) -> Iterator[pq.ParquetFile]:
    """The file, if it is the one that the build wrote."""
    with pq.ParquetFile(pa.BufferReader(verified_bytes(path, digest)), **options) as file:
        yield file


def read_arrow(path: Path, digest: str, without: tuple[str, ...] = (), where: Where | None = None) -> pa.Table:
    """With `where` it is unpacked in batches, so that a few rows of millions take little memory."""
    with parquet_file(path, digest) as file:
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

    def is_same(self, other: "Build") -> bool:
        """Whether they are copies of one version. Two copies of a project give out the same numbers."""
        return (self.manifest.version, self.manifest.run_id) == (other.manifest.version, other.manifest.run_id)

    def table(self, name: str, where: Where | None = None) -> pd.DataFrame:
        """A table without its region and year, empty if this build did not write it. `where` keeps equal rows."""
        if name not in OUTPUTS:
            raise RefusalError(f"There is no table '{name}'.{suggestion(name, OUTPUTS)}")
        if name not in self.manifest.every_table:
            return OUTPUTS[name].empty()
        # The findings of makeuse 0.1.0 lack columns, which are added before rows are chosen.
        early = None if name == FINDINGS.name else where
        path, digest = self.folder / OUTPUTS[name].file, self.manifest.every_table[name]
        frame = read_arrow(path, digest, ("region", "year"), early).to_pandas()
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
        codes = Classifications.from_tables(self.table("codes"), self.table("levels"))
        return codes.without({str(name): rows["code"] for name, rows in self.table("idle_codes").groupby("dimension")})

    @cached_property
    def accounts(self) -> Accounts:
        margins = self.table("margins")
        names = ("make", "use", "use_purchasers") if len(margins) else ("make", "use")
        return Accounts.from_tables(self.classifications, {"margins": margins} | {n: self.table(n) for n in names})


def gdp_by_region(builds: Iterable[Build]) -> dict[str, float]:
    return {build.manifest.region: build.manifest.gdp["income"] for build in builds}


def built(root: Path) -> list[Partition]:
    return partitions_under(Layout(root).current)


def unpublished(root: Path) -> list[Partition]:
    """Those that have versions but no current one, whether or not a history says why."""
    published = built(root)
    return [p for p in partitions_under(Layout(root).kept_versions) if p not in published and version_numbers(root, p)]


def current_build(root: Path, partition: Partition) -> Build | None:
    """The published build. It is read from its version's folder, which a later build never changes."""
    layout = Layout(root)
    folder = partition.under(layout.current)
    if not folder.is_dir():
        return None
    manifest = _manifest_of(partition, folder)
    kept = layout.version(partition, manifest.version)
    return Build(kept if kept.is_dir() else folder, manifest)


def current_builds(root: Path, partitions: Iterable[Partition]) -> list[Build]:
    """Those whose manifests can be read, for work that must go on around one that cannot."""
    found = []
    for partition in partitions:
        with suppress(DamageError):
            found.append(current_build(root, partition))
    return [build for build in found if build]


def kept_build(root: Path, partition: Partition, number: int) -> Build:
    folder = Layout(root).version(partition, number)
    return Build(folder, _manifest_of(partition, folder, number))


def _manifest_of(partition: Partition, folder: Path, number: int | None = None) -> Manifest:
    """Another build's manifest is whole in itself, but not in this place."""
    manifest = Manifest.read(folder)
    if not manifest.is_of(partition) or number not in (None, manifest.version):
        raise DamageError.of(folder / MANIFEST)
    return manifest


def version_numbers(root: Path, partition: Partition) -> list[int]:
    return sorted(int(path.name) for path in Layout(root).versions(partition).glob("*") if path.name.isdecimal())


def latest_version(root: Path, partition: Partition) -> Build | None:
    """The last one published, which after a rollback is not the current one. None if its manifest is damaged."""
    numbers = version_numbers(root, partition)
    with suppress(DamageError):
        return kept_build(root, partition, numbers[-1]) if numbers else None
    return None


def open_build(root: Path, region: str | None = None, year: int | None = None, version: int | None = None) -> Build:
    """The current build, or a kept version. Region and year may be left out where there is only one."""
    partitions = built(root)
    if not any(region in (None, p.region) and year in (None, p.year) for p in partitions):
        withdrawn = [p for p in withdrawn_years(Layout(root)) if region in (None, p.region) and year in (None, p.year)]
        kept = [p for p in unpublished(root) if region in (None, p.region) and year in (None, p.year)]
        if kept and version is not None:
            return open_version(root, only(kept, region, year, "build"), version)
        if withdrawn:
            raise RefusalError(f"Withdrawn: {listed(withdrawn)}. `makeuse build` or `makeuse rollback` undoes that.")
    if not partitions:
        raise RefusalError(f"Nothing is built in {root}. Run `makeuse build` on it first.")
    partition = only(partitions, region, year, "build")
    if version is None:
        return _as_logged(root, partition)
    return open_version(root, partition, version)


def _as_logged(root: Path, partition: Partition) -> Build:
    """The current build, unless a manifest of another version has been put in its place by hand."""
    layout, seen = Layout(root), None
    while True:
        last = read_log(layout, partition).last
        build = current_build(root, partition) or Build.at(partition.under(layout.current))
        if last is None or last.version == build.manifest.version or layout.pending.exists():
            return build
        if seen == (last, build.manifest.version):
            said = f"version {last.version} is current" if last.version else "it was taken out"
            raise DamageError(
                f"{partition.under(layout.current) / MANIFEST} is that of version {build.manifest.version}, but "
                f"{layout.log(partition)} says that {said}. One of the two is a copy from another time. "
                "`makeuse build` goes by the one that agrees with the DuckDB file."
            )
        seen = last, build.manifest.version  # A publication may have ended just now, so look again.


def open_version(root: Path, partition: Partition, version: int) -> Build:
    kept = version_numbers(root, partition)
    if version not in kept:
        raise RefusalError(f"{partition} has no version {version}. Its versions are {listed(kept, 20)}.")
    return kept_build(root, partition, version)


def version_before(root: Path, build: Build) -> Build:
    earlier = [number for number in version_numbers(root, build.partition) if number < build.manifest.version]
    if not earlier:
        raise RefusalError(f"{build.partition} has no version before {build.manifest.version}.")
    return kept_build(root, build.partition, earlier[-1])
