"""Which other years a year rests on: the one before it, its benchmarks and the year of its prices."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.core.schemas.code_changes import CHANGES
from makeuse.core.schemas.disclosure_tables import SUPPRESSIONS
from makeuse.core.schemas.volume_tables import PRICE_INDEXES
from makeuse.core.settings.price_settings import Prices
from makeuse.core.settings.series_settings import Series
from makeuse.files import folders
from makeuse.files.notices import Notices
from makeuse.files.one_look import remembered
from makeuse.files.project_files import list_partitions
from makeuse.files.settings_file import read_settings
from makeuse.files.year_folders import extract_paths, has_tables
from makeuse.warehouse.builds import Build, built, current_build
from makeuse.warehouse.layout import Layout
from makeuse.warehouse.refusal_records import last_refusal
from makeuse.warehouse.switch_log import withdrawal


@remembered
def years_with_tables(root: Path, region: str) -> list[Partition]:
    """A region's years that can be compiled."""
    return [p for p in list_partitions(root) if p.region == region and has_tables(root, p)]


@remembered
def orphans(root: Path) -> list[Partition]:
    """What is still published though its extracts were archived, deleted or renamed. It is never rebuilt."""
    return [partition for partition in built(root) if not _has_extracts(root, partition)]


def _has_extracts(root: Path, published: Partition) -> bool:
    if has_tables(root, published):
        return True
    with suppress(RefusalError):
        # On a disk that ignores case, a region whose case was changed is published in the folder that it had.
        build = current_build(root, published)
        return build is not None and has_tables(root, build.partition)
    return False


def years_in_series(root: Path, region: str) -> list[Partition]:
    """Those that a region's other years may rest on. One without extracts serves until it is withdrawn."""
    return sorted({*years_with_tables(root, region), *(p for p in orphans(root) if p.region == region)})


def usable_build(root: Path, partition: Partition) -> Build | None:
    """The published build, if another may build on it."""
    return current_build(root, partition) if has_tables(root, partition) or partition in orphans(root) else None


def build_with_indexes(root: Path, partition: Partition) -> Build | None:
    """The published build of a year whose extracts are gone, `prices` included, if it kept its indexes."""
    is_gone = "prices" not in extract_paths(root, partition) and not has_tables(root, partition)
    build = usable_build(root, partition) if is_gone else None
    return build if build and PRICE_INDEXES.name in build.manifest.tables else None


def year_before(root: Path, partition: Partition) -> Partition | None:
    """The region's latest earlier year that has extracts or is published."""
    return max((p for p in years_in_series(root, partition.region) if p.year < partition.year), default=None)


def previous_build(root: Path, partition: Partition) -> Build | None:
    earlier = year_before(root, partition)
    return current_build(root, earlier) if earlier else None


@remembered
def series_of(root: Path) -> Series:
    """Without benchmarks if the settings are refused, which a build then says."""
    try:
        return read_settings(root).series
    except (RefusalError, OSError):
        return Series()


def benchmarks_of(root: Path, region: str, series: Series) -> list[int]:
    """The listed benchmarks that a region has."""
    return [p.year for p in years_in_series(root, region) if p.year in series.benchmarks] if series.benchmarks else []


def span_of(root: Path, partition: Partition, series: Series) -> tuple[Partition, ...]:
    """The two benchmarks that a year lies between. Empty for any other year."""
    years = benchmarks_of(root, partition.region, series)
    if len(years) < 2 or partition.year in years:
        return ()
    around = replace(series, benchmarks=tuple(years), revised_again=()).around(partition.year)
    return tuple(partition._replace(year=year) for year in around or ())


def benchmark_before(root: Path, partition: Partition, series: Series) -> Partition | None:
    """For a benchmark with years between it and the benchmark before, that one."""
    earlier = year_before(root, partition) if partition.year in series.benchmarks else None
    span = span_of(root, earlier, series) if earlier else ()
    return span[0] if partition in span else None


def reference_year(root: Path, partition: Partition, series: Series) -> Partition | None:
    """The year that it borrows from. A benchmark passes over the years that draw on it, or they would form a cycle."""
    return benchmark_before(root, partition, series) or year_before(root, partition)


def reference_build(root: Path, partition: Partition, series: Series) -> Build | None:
    earlier = reference_year(root, partition, series)
    return current_build(root, earlier) if earlier else None


def why_unpublished(root: Path, partition: Partition) -> str:
    """What keeps a year that is not published from serving another. Empty if it only has not been built yet."""
    if last_refusal(root, partition):
        return "was refused"
    if Layout(root).held(partition).is_dir():
        return "is held for review"
    return "is withdrawn" if withdrawal(Layout(root), partition) else ""


def has_sensitive_cells(build: Build) -> bool:
    """Also where no disclosure control has said which they are."""
    if SUPPRESSIONS.name not in build.manifest.tables:
        return True
    return not build.table(SUPPRESSIONS.name, {"status": "primary"}).empty


def price_year(root: Path, partition: Partition, prices: Prices) -> int | None:
    """The year whose prices a year's volumes are in. The first of a chain is in its own."""
    if prices.basis == "base_year":
        return prices.base_year
    years = {p.year for p in (*list_partitions(root), *orphans(root)) if p.region == partition.region}
    years.add(prices.base_year or partition.year)
    return max((year for year in years if year < partition.year), default=partition.year)


def years_to_compile(root: Path, partition: Partition, wanted: int) -> list[Partition]:
    """The years to compile in memory, in order, for another year's tables. Empty if its build serves or it has none.

    A later year's build never serves, because it may take its reference from the very build in hand.
    """
    years, target = years_with_tables(root, partition.region), partition._replace(year=wanted)
    if target not in years or target == partition:
        return []
    published = [p.year for p in built(root) if p.region == partition.region and p.year <= wanted]
    start = partition.year if wanted > partition.year else max(published, default=0)
    return [p for p in years if start < p.year <= wanted]


def change_files(root: Path, after: int, until: int) -> list[Path]:
    dated = [path.name for path in folders.entries(root / "concordances")]
    years = [int(name) for name in dated if name.isascii() and name.isdecimal() and after < int(name) <= until]
    found = (folders.concordance_files(root, year, Notices("")).get(CHANGES.name) for year in sorted(years))
    return [path for path in found if path]
