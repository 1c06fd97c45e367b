"""Whether a project's files have finished arriving, and which builds they and the warehouse call for."""

import hashlib
import zipfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from makeuse.core.partitions import Partition
from makeuse.files.folders import check_layout
from makeuse.files.input_listing import day_that_counts, input_entries, surroundings
from makeuse.files.notices import Notices
from makeuse.files.one_look import one_look
from makeuse.files.project_files import list_partitions
from makeuse.files.settings_file import SETTINGS_FILE
from makeuse.files.statistical_files import READERS
from makeuse.files.stray_files import misplaced_files
from makeuse.files.year_folders import extract_paths, only_lends_prices
from makeuse.warehouse.backfills import place_in_line
from makeuse.warehouse.builds import Build, built, current_build, current_builds, latest_version
from makeuse.warehouse.checksums import DamageError
from makeuse.warehouse.database import current_sources, is_in_step, write_ahead_log
from makeuse.warehouse.freshness import ANALYSTS_FOLDERS, changed_files, fingerprint, only_compared
from makeuse.warehouse.held_builds import held_build
from makeuse.warehouse.inspection import copies_of, damaged_files
from makeuse.warehouse.layout import MANIFEST, Layout
from makeuse.warehouse.other_years import benchmark_before, series_of
from makeuse.warehouse.reading_verdicts import reading_verdict
from makeuse.warehouse.refusal_records import RECORD
from makeuse.warehouse.regional_years import outdated_years
from makeuse.warehouse.switch_log import read_log, withdrawal
from makeuse.warehouse.year_builds import current_year

# A file that looks cut short must stay unchanged this many times longer before it is believed.
PATIENCE = 20

_IN_TRANSIT = (".part", ".partial", ".filepart", ".crdownload", ".download", ".tmp")


@dataclass(frozen=True)
class Change:
    """`key` is the same for as long as the inputs, the published versions and any held build stay the same.

    With `restore_only`, what is damaged may be restored but not built again, as that would undo a rollback.
    """

    partition: Partition
    key: str
    ledger_only: bool = False
    restore_only: bool = False


def _digest(parts: Iterable[object]) -> str:
    return hashlib.sha256(repr(list(parts)).encode()).hexdigest()[:16]


def stamp(paths: Iterable[Path]) -> str:
    """A hash of the files' sizes and times. Times are not compared with our clock, as a file server's may differ."""
    states = []
    for path in sorted(paths):
        with suppress(OSError):  # Renamed since it was listed.
            state = path.stat() if path.exists() else path.lstat()
            states.append((str(path), state.st_size, state.st_mtime_ns, state.st_ctime_ns))
    return _digest(states)


def inputs_stamp(root: Path) -> str:
    """It changes whenever the inputs may have: also for a broken link, or a table put outside the input folders."""
    found = [root / SETTINGS_FILE, *input_entries(root), *misplaced_files(root)]
    check_layout(root, misnamed := Notices(""))
    return _digest([stamp(path for path in found if not path.is_dir()), day_that_counts(found), misnamed.problems])


def warehouse_stamp(root: Path) -> str:
    """It changes whenever what is published, held or refused may have, be it by a build, a backup or an accident."""
    layout, published = Layout(root), built(root)
    folders = [build.folder for build in current_builds(root, published)]
    folders += [partition.under(top) for partition in published for top in (layout.current, layout.public)]
    records = [*layout.held_builds.glob(f"*/*/{MANIFEST}"), *layout.refusals.glob(f"*/*/{RECORD}")]
    files = (path for folder in (*folders, layout.interregional, layout.logs) for path in folder.rglob("*"))
    return stamp([layout.database, write_ahead_log(layout), *folders, *records, *files])


def is_damaged(root: Path, partition: Partition) -> bool:
    """Whether a file of the current version is lost or altered, in its own folder, `current/` or `public/`."""
    try:
        build = current_build(root, partition)
    except DamageError:
        return True
    if build and (last := read_log(Layout(root), partition).last) and last.version != build.manifest.version:
        return True  # A folder from a backup, and no rollback.
    copies = copies_of(root, build) if build else []
    return any(_differs(c.folder, c.files) for c in copies if not c.folder.is_relative_to(Layout(root).releases))


def _differs(folder: Path, files: Mapping[str, str]) -> bool:
    return _differed(folder, tuple(files.items()), stamp(folder / name for name in files))


@lru_cache(maxsize=2048)
def _differed(folder: Path, files: tuple[tuple[str, str], ...], _stamp: str) -> bool:
    """Sensors look every few seconds, so a folder is hashed again only once its stamp has changed."""
    return bool(damaged_files(folder, dict(files)))


def damaged_years(root: Path) -> list[int]:
    """Those whose interregional tables are all there, but not as they were written."""
    joined = (current_year(root, year) for year in sorted({partition.year for partition in built(root)}))
    return [
        each.manifest.year
        for each in joined
        if each and _differs(each.folder, {f"{name}.parquet": digest for name, digest in each.manifest.tables.items()})
    ]


def years_to_join(root: Path) -> list[int]:
    return sorted({*outdated_years(root), *damaged_years(root)})


@one_look()
def changes(root: Path) -> list[Change]:
    """In order of year, but that a changed benchmark comes before the years that draw on it."""
    partitions = [partition for partition in list_partitions(root) if not only_lends_prices(root, partition)]
    found = {partition: change_in(root, partition) for partition in partitions}
    unchanged = next((p for p in built(root) if p in found and not found[p]), None)
    if unchanged and _only_database_is_behind(Layout(root)):
        # Any run makes the DuckDB file again before it starts, and this one will then have nothing to build.
        found[unchanged] = Change(unchanged, _digest([*unchanged, stamp([Layout(root).database])]))
    return sorted(filter(None, found.values()), key=lambda change: place_in_line(root, change.partition))


def _only_database_is_behind(layout: Layout) -> bool:
    """Not while someone is writing to it, nor if an interregional run is about to make it again."""
    if write_ahead_log(layout).exists() or is_in_step(layout, current_sources(layout), quick=True):
        return False
    with suppress(DamageError):
        return not years_to_join(layout.root)
    return True


def change_in(root: Path, partition: Partition) -> Change | None:
    """None if these inputs are published whole, or were until a rollback or withdrawal, which only a person undoes."""
    try:
        change = _new_inputs(root, partition)
        if not is_damaged(root, partition):
            return change
        current = current_build(root, partition)
        is_rolled_back = bool(not change and current and changed_files(current, fingerprint(root, partition)))
    except DamageError:  # A manifest, its own or that of a year which it reads.
        change, is_rolled_back = None, False
    own = stamp(partition.under(Layout(root).current).glob("*"))
    key = _digest([*partition, change and change.key, own, inputs_stamp(root)])
    return Change(partition, key, restore_only=is_rolled_back)


def _new_inputs(root: Path, partition: Partition) -> Change | None:
    hashes, current = fingerprint(root, partition), current_build(root, partition)
    latest, held = latest_version(root, partition), held_build(root, partition)
    attempts = [build and build.manifest.run_id for build in (latest, held)]
    key = _digest([*partition, *attempts, *sorted(hashes.items()), surroundings(root, partition.year)])
    if current is None:
        is_withdrawn = withdrawal(Layout(root), partition) and latest and _stays_undone(root, latest, hashes)
        return None if is_withdrawn else Change(partition, key)
    changed = changed_files(current, hashes)
    if not changed and reading_verdict(root, current) is False:
        return Change(partition, key)
    if not changed or (latest and not changed_files(latest, hashes)):
        return None
    if latest and latest.manifest.version > current.manifest.version and _stays_undone(root, latest, hashes):
        return None
    return Change(partition, key, ledger_only=all(path.startswith(ANALYSTS_FOLDERS) for path in changed))


def _stays_undone(root: Path, latest: Build, hashes: dict[str, str]) -> bool:
    """Whether the inputs are still those of a version that was rolled back or withdrawn.

    Taking back a benchmark revises the years before it. That must not bring the benchmark back.
    """
    changed = changed_files(latest, hashes)
    return not changed or (only_compared(changed) and bool(benchmark_before(root, latest.partition, series_of(root))))


def cut_short(root: Path, partition: Partition) -> list[str]:
    """The names of the extracts that look half copied. A file that an earlier build read is taken to be complete."""
    folder = partition.under(root / "extracts")
    published = {digest for build in current_builds(root, [partition]) for digest in build.manifest.inputs.values()}
    names = [path.name for path in folder.glob("*") if path.suffix.lower() in _IN_TRANSIT]
    for path in extract_paths(root, partition).values():
        with suppress(OSError):
            if not _ends_well(path) and hashlib.sha256(path.read_bytes()).hexdigest() not in published:
                names.append(path.name)
    return sorted(names)


def _ends_well(path: Path) -> bool:
    if path.suffix.lower() in READERS:  # Their reader refuses a file that is cut short.
        return True
    with path.open("rb") as file:
        start = file.read(4)
        file.seek(max(path.stat().st_size - 4, 0))
        end = file.read(4)
    if start == b"PAR1":
        return end == start
    if start.startswith(b"PK\x03"):
        return zipfile.is_zipfile(path)
    # An .xls file has no mark at its end. In UTF-16 a zero byte follows the last line's end.
    return start.startswith(b"\xd0\xcf") or end.removesuffix(b"\0").endswith((b"\n", b"\r"))
