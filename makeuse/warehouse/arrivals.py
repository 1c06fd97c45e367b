"""Whether a project's files have finished arriving, and which builds they call for."""

import hashlib
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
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
from makeuse.warehouse.builds import current_build, latest_version
from makeuse.warehouse.freshness import ANALYSTS_FOLDERS, changed_files, fingerprint
from makeuse.warehouse.held_builds import held_build
from makeuse.warehouse.layout import Layout
from makeuse.warehouse.reading_verdicts import reading_verdict
from makeuse.warehouse.switch_log import withdrawal

# A file that looks cut short must stay unchanged this many times longer before it is believed.
PATIENCE = 20

_IN_TRANSIT = (".part", ".partial", ".filepart", ".crdownload", ".download", ".tmp")


@dataclass(frozen=True)
class Change:
    """`key` is the same for as long as the inputs, the published versions and any held build stay the same."""

    partition: Partition
    key: str
    ledger_only: bool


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


@one_look()
def changes(root: Path) -> list[Change]:
    """In order of year."""
    partitions = (partition for partition in list_partitions(root) if not only_lends_prices(root, partition))
    return [change for partition in partitions if (change := change_in(root, partition))]


def change_in(root: Path, partition: Partition) -> Change | None:
    """None if these inputs are published, or were until a rollback or withdrawal, which only a person may undo."""
    hashes, current = fingerprint(root, partition), current_build(root, partition)
    latest, held = latest_version(root, partition), held_build(root, partition)
    attempts = [build and build.manifest.run_id for build in (latest, held)]
    key = _digest([*partition, *attempts, *sorted(hashes.items()), surroundings(root, partition.year)])
    if current is None:
        is_withdrawn = withdrawal(Layout(root), partition) and latest and not changed_files(latest, hashes)
        return None if is_withdrawn else Change(partition, key, ledger_only=False)
    changed = changed_files(current, hashes)
    if not changed and reading_verdict(root, current) is False:
        return Change(partition, key, ledger_only=False)
    if not changed or (latest and not changed_files(latest, hashes)):
        return None
    return Change(partition, key, ledger_only=all(path.startswith(ANALYSTS_FOLDERS) for path in changed))


def cut_short(root: Path, partition: Partition) -> list[str]:
    """The names of the extracts that look half copied. A file that an earlier build read is taken to be complete."""
    build, folder = current_build(root, partition), partition.under(root / "extracts")
    published = set(build.manifest.inputs.values()) if build else set()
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
