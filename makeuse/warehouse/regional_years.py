"""Which years need the interregional model, and whether what is published still follows from their builds."""

from dataclasses import dataclass
from pathlib import Path

from makeuse.core.errors import Problem, RefusalError, suggestion
from makeuse.core.partitions import Partition
from makeuse.core.schemas.regional_tables import ALL_REGIONS, TRADE
from makeuse.core.settings import Settings
from makeuse.core.settings.keys import restored
from makeuse.core.settings.regional_settings import Regions
from makeuse.core.version import VERSION
from makeuse.files.project_files import list_partitions
from makeuse.files.settings_file import read_settings
from makeuse.files.year_folders import has_tables
from makeuse.warehouse.builds import Build, built
from makeuse.warehouse.layout import MANIFEST, Layout
from makeuse.warehouse.refusal_records import RECORD
from makeuse.warehouse.year_builds import YearBuild, builds_of, stamps, standing_year


@dataclass(frozen=True, eq=False)
class Year:
    """`builds` are the current ones that may be joined, and `expected` the regions that have extracts."""

    root: Path
    year: int
    settings: Settings
    builds: tuple[Build, ...]
    expected: tuple[str, ...]

    @property
    def partition(self) -> Partition:
        return Partition(ALL_REGIONS, self.year)

    @property
    def has_several(self) -> bool:
        return sum(build.manifest.region != self.settings.regions.national for build in self.builds) > 1

    @property
    def is_asked_for(self) -> bool:
        """Regions may merely share a project. Trade extracts or settings show that they are meant to be joined."""
        return self.settings.regions != Regions() or any(TRADE.name in b.manifest.tables for b in self.builds)

    @property
    def published(self) -> YearBuild | None:
        return standing_year(Layout(self.root), self.year, stamps(self.builds))

    @property
    def is_outdated(self) -> bool:
        if not self.has_several:
            return False
        if (published := self.published) is None:
            return True
        then = published.manifest
        used = (then.product_version, tuple(then.expected), restored(Settings, then.settings))
        return used != (VERSION, self.expected, self.settings)

    def require_joinable(self) -> None:
        if not self.has_several:
            raise RefusalError(f"Fewer than two regions are built for {self.year}. Run the `build` job on each first.")
        national, known = self.settings.regions.national, {p.region for p in list_partitions(self.root)}
        if national and national not in known:
            message = f"[regions] national names '{national}', which is no region of this project."
            raise RefusalError(Problem(message + suggestion(national, known), "makeuse.toml"))

    @property
    def was_refused(self) -> bool:
        """Whether an attempt failed since these builds became current."""
        layout = Layout(self.root)
        sources = [self.root / "makeuse.toml", *(b.partition.under(layout.current) / MANIFEST for b in self.builds)]
        record = layout.refused(self.partition) / RECORD
        try:
            return record.stat().st_mtime_ns > max(path.stat().st_mtime_ns for path in sources)
        except OSError:
            return False


def year_of(root: Path, year: int) -> Year:
    folders = (p for p in list_partitions(root) if p.year == year and has_tables(root, p))
    return Year(root, year, read_settings(root), tuple(builds_of(root, year)), tuple(p.region for p in folders))


def outdated_years(root: Path) -> list[int]:
    """The years whose interregional tables should be made now. One that was just refused would be again."""
    years = (year_of(root, year) for year in sorted({partition.year for partition in built(root)}))
    return [each.year for each in years if each.is_outdated and not each.was_refused]
