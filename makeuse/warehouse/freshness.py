"""What a build reads of its own and other years, and whether it is still up to date with that."""

from collections.abc import Iterable
from pathlib import Path, PurePosixPath

from makeuse.core.errors import RefusalError, listed
from makeuse.core.partitions import Partition
from makeuse.core.schemas.disclosure_tables import SUPPRESSIONS
from makeuse.core.schemas.import_tables import IMPORT_SOURCES, REFERENCE_IMPORTED_USE
from makeuse.core.schemas.series_tables import SUPERSEDED
from makeuse.core.schemas.survey_tables import RETURN_LINES
from makeuse.core.schemas.volume_tables import PRICE_INDEXES
from makeuse.core.settings import Settings
from makeuse.core.settings.series_settings import Series
from makeuse.core.version import VERSION
from makeuse.files import folders
from makeuse.files.input_listing import file_hash, input_hashes
from makeuse.files.one_look import one_look, remembered
from makeuse.files.project_files import list_partitions
from makeuse.files.settings_file import read_settings
from makeuse.files.stray_files import NOT_READ
from makeuse.files.year_folders import extract_paths, has_tables
from makeuse.warehouse.absent_regions import absent_regions
from makeuse.warehouse.builds import Build, built, current_build
from makeuse.warehouse.other_years import (
    benchmark_before,
    build_with_indexes,
    change_files,
    has_sensitive_cells,
    orphans,
    previous_build,
    price_year,
    reference_build,
    reference_year,
    series_of,
    span_of,
    usable_build,
    why_unpublished,
    year_before,
    years_to_compile,
)
from makeuse.warehouse.public_editions import (
    beyond_audit,
    earlier_years,
    edition_of,
    is_out_of_public,
    must_leave_public,
)
from makeuse.warehouse.reading_verdicts import reading_verdict

# Each reference extract, and the table of the year before that stands in for it.
STAND_INS = {"reference_make": "make", "reference_use": "use_purchasers"}
_ACCOUNTS = ("make", "use", "use_purchasers", "margins")

# The ledger, the acceptances and the expectations. A change to them needs only a rebalance.
ANALYSTS_FOLDERS = ("adjustments/", "accepted/", "expectations/")

# In a fingerprint, this ends the name of what only constant prices, year-on-year checks and disclosure control read.
COMPARED = " (compared)"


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
