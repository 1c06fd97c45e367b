"""A year's interregional tables. They are valid only while the regional builds that they came from are current."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.core.schemas import OUTPUTS
from makeuse.core.version import FORMAT_VERSION
from makeuse.files.year_folders import has_tables
from makeuse.warehouse.builds import Build, built, current_build, read_arrow
from makeuse.warehouse.checksums import read_manifest, write_manifest
from makeuse.warehouse.layout import Layout


@dataclass(frozen=True)
class YearManifest:
    """`builds` gives the version and run of each region's build, and `expected` the regions that had extracts."""

    format_version: int
    product_version: str
    year: int
    run_id: str
    started: str
    builds: dict[str, str]
    expected: list[str]
    settings: dict[str, Any]
    tables: dict[str, str]

    def write(self, folder: Path) -> None:
        write_manifest(folder, asdict(self))


@dataclass(frozen=True, eq=False)
class YearBuild:
    folder: Path
    manifest: YearManifest

    def table(self, name: str) -> pd.DataFrame:
        """A table with its region but without its year, empty if this year has none."""
        if name not in self.manifest.tables:
            return OUTPUTS[name].empty().assign(region="")
        return read_arrow(self.folder / f"{name}.parquet", self.manifest.tables[name], without=("year",)).to_pandas()


def builds_of(root: Path, year: int) -> list[Build]:
    """The year's current builds, but for those of regions whose extracts are gone."""
    found = (current_build(root, partition) for partition in built(root) if partition.year == year)
    return [build for build in found if build and _takes_part(root, build.partition)]


def _takes_part(root: Path, partition: Partition) -> bool:
    # A warehouse that was passed on without the folder of extracts keeps its interregional model.
    return has_tables(root, partition) or not (root / "extracts").exists()


def stamps(builds: Iterable[Build]) -> dict[str, str]:
    return {build.manifest.region: f"version {build.manifest.version}, run {build.manifest.run_id}" for build in builds}


def standing_year(layout: Layout, year: int, builds: Mapping[str, str]) -> YearBuild | None:
    """The year's tables, if they came from these builds. Damaged ones count as absent, and so are rebuilt."""
    stored = stored_year(layout, year)
    builds = {region: stamp for region, stamp in builds.items() if _takes_part(layout.root, Partition(region, year))}
    return stored if stored and stored.manifest.builds == builds else None


def stored_year(layout: Layout, year: int) -> YearBuild | None:
    folder = layout.year(year)
    try:
        manifest = YearManifest(**read_manifest(folder))
    except (RefusalError, TypeError):
        return None
    whole = all((folder / f"{name}.parquet").is_file() for name in manifest.tables)
    return YearBuild(folder, manifest) if whole and manifest.format_version == FORMAT_VERSION else None


def current_year(root: Path, year: int) -> YearBuild | None:
    return standing_year(Layout(root), year, stamps(builds_of(root, year)))
