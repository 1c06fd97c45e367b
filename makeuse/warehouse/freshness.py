"""What a build reads of its own and other years, and whether it is still up to date with that."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath

from makeuse.core.errors import RefusalError, listed
from makeuse.core.partitions import Partition
from makeuse.core.schemas.code_changes import CHANGES
from makeuse.core.schemas.disclosure_tables import SUPPRESSIONS
from makeuse.core.schemas.import_tables import IMPORT_SOURCES, REFERENCE_IMPORTED_USE
from makeuse.core.schemas.series_tables import SUPERSEDED
from makeuse.core.schemas.survey_tables import RETURN_LINES
from makeuse.core.schemas.volume_tables import PRICE_INDEXES
from makeuse.core.settings import Settings
from makeuse.core.settings.price_settings import Prices
from makeuse.core.settings.series_settings import Series
from makeuse.core.version import VERSION
from makeuse.files import folders
from makeuse.files.input_listing import file_hash, input_hashes
from makeuse.files.notices import Notices
from makeuse.files.one_look import one_look, remembered
from makeuse.files.project_files import list_partitions
from makeuse.files.settings_file import read_settings
from makeuse.files.stray_files import NOT_READ
from makeuse.files.year_folders import extract_paths, has_tables
from makeuse.warehouse.absent_regions import absent_regions
from makeuse.warehouse.builds import Build, built, current_build
from makeuse.warehouse.layout import Layout
from makeuse.warehouse.public_editions import (
    beyond_audit,
    earlier_years,
    edition_of,
    is_out_of_public,
    must_leave_public,
)
from makeuse.warehouse.reading_verdicts import reading_verdict
from makeuse.warehouse.refusal_records import last_refusal
from makeuse.warehouse.switch_log import withdrawal

# Each reference extract, and the table of the year before that stands in for it.
STAND_INS = {"reference_make": "make", "reference_use": "use_purchasers"}
_ACCOUNTS = ("make", "use", "use_purchasers", "margins")

# The ledger, the acceptances and the expectations. A change to them needs only a rebalance.
ANALYSTS_FOLDERS = ("adjustments/", "accepted/", "expectations/")

# In a fingerprint, this ends the name of what only constant prices, year-on-year checks and disclosure control read.
COMPARED = " (compared)"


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


def _hashed(root: Path, paths: Iterable[Path | None]) -> dict[str, str]:
    return {folders.relative(root, path): file_hash(path) for path in paths if path and not path.is_dir()}


def _tables(build: Build | None, names: Iterable[str]) -> dict[str, str]:
    if build is None:
        return {}
    folder, held = f"warehouse/current/{build.manifest.region}/{build.manifest.year}", build.manifest.every_table
    return {f"{folder}/{name}.parquet": held[name] for name in names if name in held}


def _prices_as_read(build: Build) -> dict[str, str]:
    """Its indexes under the name and hash of the file that they came from, so that archiving changes nothing."""
    own = (PurePosixPath("extracts", build.manifest.region, str(build.manifest.year)), "prices")
    paths = {name: PurePosixPath(name) for name in build.manifest.inputs if not name.endswith(")")}
    read = {name: build.manifest.inputs[name] for name, p in paths.items() if (p.parent, p.stem.casefold()) == own}
    return read or _tables(build, [PRICE_INDEXES.name])


def _compiled_from(root: Path, benchmark: Partition, series: Series, now: Partition) -> dict[str, str]:
    """What a benchmark is compiled from in memory, for the build of `now`. Its own tables are never among that."""
    hashes = dict(input_hashes(root, benchmark))
    earlier = reference_year(root, benchmark, series)
    if earlier and earlier != now and (earlier.year < now.year or not has_tables(root, earlier)):
        hashes |= _tables(current_build(root, earlier), _ACCOUNTS)
    return hashes | _hashed(root, change_files(root, earlier.year, benchmark.year) if earlier else ())


def _of_benchmarks(root: Path, partition: Partition, settings: Settings) -> dict[str, str]:
    """What a year between two benchmarks reads of them."""
    span, hashes = span_of(root, partition, settings.series), dict[str, str]()
    for benchmark in span:
        if build := current_build(root, benchmark):
            hashes |= _tables(build, (*_ACCOUNTS, SUPERSEDED.name))
            if settings.confidentiality is not None and has_sensitive_cells(build):
                # Not their hash: the benchmark's pattern follows this year's, and each would rebuild the other.
                hashes[f"warehouse/current/{benchmark.region}/{benchmark.year}/{SUPPRESSIONS.file}"] = "sensitive"
        elif not why_unpublished(root, benchmark):
            hashes |= _compiled_from(root, benchmark, settings.series, partition)
    return hashes | _hashed(root, change_files(root, span[0].year, span[1].year) if span else ())


def _for_prices(root: Path, partition: Partition, settings: Settings) -> dict[str, str]:
    """What deflating reads of other years."""
    prices = settings.prices
    wanted = price_year(root, partition, prices)
    if wanted is None or not any(name.endswith("prices") for name in extract_paths(root, partition)):
        return {}
    hashes: dict[str, str] = {}
    for year in {wanted, max(prices.base_year or wanted, wanted)} - {partition.year}:
        other, unbuilt = partition._replace(year=year), years_to_compile(root, partition, year)
        changes = change_files(root, *sorted((year, partition.year)))
        hashes |= _hashed(root, [extract_paths(root, other).get("prices"), *changes])
        if kept := build_with_indexes(root, other):
            hashes |= _prices_as_read(kept)
        for needed in unbuilt:
            hashes |= input_hashes(root, needed)
            if year_before(root, needed) in orphans(root):
                hashes |= _tables(previous_build(root, needed), _ACCOUNTS)
            for benchmark in {*span_of(root, needed, settings.series), benchmark_before(root, needed, settings.series)}:
                if benchmark is None or benchmark == partition:
                    continue
                build = current_build(root, benchmark)
                if build and (benchmark.year < partition.year or not has_tables(root, benchmark)):
                    hashes |= _tables(build, (*_ACCOUNTS, SUPERSEDED.name))
                else:
                    hashes |= _compiled_from(root, benchmark, settings.series, partition)
        if not unbuilt:
            hashes |= _tables(usable_build(root, other), _ACCOUNTS)
        elif year < partition.year:
            hashes |= _tables(previous_build(root, unbuilt[0]), _ACCOUNTS)
    return hashes


def protected_together(root: Path, year: int, settings: Settings) -> list[Partition]:
    """A year's nation and then its regions, where they are one problem of disclosure. Otherwise none."""
    if settings.confidentiality is None or (national := settings.regions.national) is None:
        return []
    own = [p for p in list_partitions(root) if p.year == year and has_tables(root, p)]
    nation = [partition for partition in own if partition.region == national]
    return nation + [p for p in own if p not in nation] if nation and len(own) > 1 else []


@one_look()
def with_other_years(root: Path, partition: Partition, settings: Settings, own: dict[str, str]) -> dict[str, str]:
    """The hashes of a year's own files, and of all else that its tables and its public release are made from."""
    hashes = _with_earlier_tables(root, partition, settings, own)
    if settings.confidentiality is None:
        return hashes
    together = protected_together(root, partition.year, settings) or [partition]
    compared: dict[str, str] = {}
    for other in together:
        if other != partition:
            compared |= _with_earlier_tables(root, other, settings, input_hashes(root, other))
        for build in earlier_years(root, other):
            if edition := edition_of(build):
                compared[f"public/{other.region}/{build.manifest.year}"] = edition.name
    if partition.region == settings.regions.national or len(together) > 1:
        for region, last in absent_regions(root, partition.year, settings).items():
            sensitive = last.manifest.tables.get(SUPPRESSIONS.name, "") if last else ""
            compared[f"extracts/{region}/{partition.year}"] = sensitive
    others = {name.removesuffix(COMPARED) + COMPARED: digest for name, digest in compared.items() if name not in hashes}
    return others | hashes


def _with_earlier_tables(root: Path, partition: Partition, settings: Settings, own: dict[str, str]) -> dict[str, str]:
    previous, extracts = reference_build(root, partition, settings.series), extract_paths(root, partition)
    hashes = own | _tables(previous, (table for name, table in STAND_INS.items() if name not in extracts))
    hashes |= _hashed(root, folders.entries(root / "expectations"))
    if previous:
        hashes |= _tables(previous, [RETURN_LINES.name])
        hashes |= _tables(previous, [IMPORT_SOURCES.name] * (REFERENCE_IMPORTED_USE.name not in extracts))
        hashes |= _tables(previous, ["margins"] * ("reference_use" not in extracts))
        hashes |= _hashed(root, change_files(root, previous.manifest.year, partition.year - 1))
    hashes |= _of_benchmarks(root, partition, settings)
    compared = _tables(previous_build(root, partition), (*_ACCOUNTS, "volumes", "chained_volumes", "fisher_volumes"))
    compared |= _for_prices(root, partition, settings)
    return hashes | {name + COMPARED: digest for name, digest in compared.items() if name not in hashes}


@remembered
@one_look()
def fingerprint(root: Path, partition: Partition) -> dict[str, str]:
    """The hashes that a build made now would record, found without parsing any table."""
    return with_other_years(root, partition, read_settings(root), input_hashes(root, partition))


def changed_files(build: Build, hashes: dict[str, str]) -> list[str]:
    then = build.manifest.inputs
    return sorted(path for path in {*then, *hashes} if then.get(path) != hashes.get(path))


def is_up_to_date(root: Path, partition: Partition) -> bool:
    build = current_build(root, partition)
    if build is None or not has_todays_inputs(root, partition, build):
        return False
    try:
        if is_out_of_public(root, build):
            return bool(beyond_audit(root, build))  # Another build would be no different.
        return not must_leave_public(root, build)
    except RefusalError:
        return False  # The record of a release is lost or damaged, and the build will say so.


@one_look()
def has_todays_inputs(root: Path, partition: Partition, build: Build | None) -> bool:
    """Whether this version of makeuse made the build, from the inputs as they are now."""
    if build is None or build.manifest.product_version != VERSION:
        return False
    try:
        return not changed_files(build, fingerprint(root, partition)) and reading_verdict(root, build) is not False
    except (RefusalError, OSError):
        return False  # The build will say why.


def only_compared(paths: Iterable[str]) -> bool:
    """Whether changes to these leave a year's tables at current prices as they are."""
    return all(path.endswith(COMPARED) for path in paths)


@one_look()
def has_todays_tables(root: Path, partition: Partition) -> bool:
    """Whether a build now would repeat the published tables, whatever it would say of them beside other years."""
    try:
        build = current_build(root, partition)
        if build is None or partition in orphans(root):
            return build is not None
        changed = changed_files(build, fingerprint(root, partition))
        return build.manifest.product_version == VERSION and only_compared(changed)
    except (RefusalError, OSError):
        return False  # The build will say why.


def pending_benchmark(root: Path, partition: Partition) -> Partition | None:
    """The benchmark after a year between two, if its tables are yet to be published as its inputs stand."""
    span = span_of(root, partition, series_of(root))
    return span[1] if span and not has_todays_tables(root, span[1]) else None


def why_stale(build: Build | None) -> str:
    if build is None or (version := build.manifest.product_version) == VERSION:
        return "its inputs have changed since it was built"
    return f"it was built by makeuse {version}, and {VERSION} may give other numbers"


@one_look()
def stale_years(root: Path) -> list[Partition]:
    """The published years that are out of date, and those that follow one and so may move once it is rebuilt."""
    stale: list[Partition] = []
    for partition in sorted(p for p in built(root) if has_tables(root, p)):
        awaited = pending_benchmark(root, partition) in built(root)
        if awaited or year_before(root, partition) in stale or not is_up_to_date(root, partition):
            stale.append(partition)
    return stale


def stale_note(root: Path) -> str:
    """A line for the end of a command; empty when every published year is up to date."""
    stale = stale_years(root)
    return f"Now stale: {listed(stale, 20)}. `makeuse build` brings them up to date, in order." if stale else ""


def beyond_ledger(paths: list[str]) -> list[str]:
    """The changed files that the first estimates depend on, and which a rebalance therefore cannot apply."""
    return [path for path in paths if not path.startswith(ANALYSTS_FOLDERS) and not path.endswith((COMPARED, NOT_READ))]
