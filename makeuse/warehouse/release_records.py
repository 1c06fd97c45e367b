"""The record of what was handed out: a copy of each such version, which nothing changes or removes."""

import hashlib
import json
import stat
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from makeuse.core.errors import RefusalError, listed
from makeuse.core.partitions import Partition, partitions_under
from makeuse.warehouse.builds import Build
from makeuse.warehouse.checksums import DamageError, file_hashes
from makeuse.warehouse.closed_folders import settle
from makeuse.warehouse.disk_writes import flush, flush_trees
from makeuse.warehouse.folder_swap import Swap, copy_files, replace_file
from makeuse.warehouse.interruptions import uninterrupted
from makeuse.warehouse.layout import MANIFEST, Layout
from makeuse.warehouse.switch_log import ReleaseNote, logged, read_log

RECEIPT = "release.json"
_WRITABLE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


@dataclass(frozen=True, eq=False)
class Release:
    """`build` is the copy, `released` the time in UTC, and `files` the SHA-256 of each file by its path."""

    build: Build
    released: str
    files: dict[str, str]

    @property
    def day(self) -> str:
        return self.released[:10]

    def verified(self) -> Build:
        """The copy, once every file is seen to be as it was. An audit against an edited one would prove nothing."""
        found = file_hashes(self.build.folder)
        if changed := [name for name, digest in self.files.items() if found.get(name) != digest]:
            raise _damaged(self.build.folder, changed)
        return self.build


def release_folders(root: Path, partition: Partition) -> list[Path]:
    return sorted(path for path in partition.under(Layout(root).releases).glob("*") if path.name.isdecimal())


def released_numbers(root: Path, partition: Partition) -> list[int]:
    """By the records or by the history. A kept version of such a number need not be the one that went out."""
    noted = (note.version for note in read_log(Layout(root), partition).released)
    return sorted({*noted, *(int(folder.name) for folder in release_folders(root, partition))})


def _recorded(folder: Path) -> Build | None:
    with suppress(DamageError):
        return Build.at(folder)
    return None


def record_of(root: Path, build: Build) -> Path | None:
    """The folder of this very version's release. One whose manifest is damaged is told by the receipt."""
    manifest = build.manifest
    folder = Layout(root).release(build.partition, manifest.version)
    if recorded := _recorded(folder):
        return folder if recorded.is_same(build) else None
    receipt = receipt_hashes(folder)
    return folder if receipt and {*manifest.tables.values()} <= {*receipt.values()} else None


def lost_releases(root: Path, partition: Partition) -> list[ReleaseNote]:
    """Those that the history knows of, and of which there is no record, not even a damaged one."""
    records = {int(folder.name): _recorded(folder) for folder in release_folders(root, partition)}
    runs = {build.manifest.run_id for build in records.values() if build}
    damaged = {number for number, build in records.items() if build is None}
    noted = read_log(Layout(root), partition).released
    return [note for note in noted if note.run_id not in runs and note.version not in damaged]


def released_but_not_kept(root: Path, partition: Partition) -> list[Build]:
    """The records of this warehouse's own releases whose folders in `versions/` are gone."""
    layout = Layout(root)
    log, records = read_log(layout, partition), filter(None, map(_recorded, release_folders(root, partition)))
    own = (b for b in records if log.run_of(b.manifest.version) == b.manifest.run_id and record_of(root, b))
    return [build for build in own if not layout.version(partition, build.manifest.version).exists()]


def loss_text(root: Path, partition: Partition, note: ReleaseNote) -> str:
    folder = Layout(root).release(partition, note.version)
    day = f" on {note.time[:10]}" if note.time else ""
    state = "is now that of another release" if folder.exists() else "is missing"
    return (
        f"Version {note.version} of {partition} was released{day}, but its record, {folder}, {state}. "
        "Later releases are audited against it. `makeuse build` restores it if that version is intact; otherwise "
        f"restore it from a backup{', under a number that is free' * folder.exists()}."
    )


def releases_of(root: Path, partition: Partition) -> list[Release]:
    """All of them, or a refusal."""
    if lost := lost_releases(root, partition):
        raise RefusalError(*(loss_text(root, partition, note) for note in lost))
    return [_read(folder) for folder in release_folders(root, partition)]


def is_released(root: Path, build: Build) -> bool:
    return any(release.build.is_same(build) for release in releases_of(root, build.partition))


def releases_near(root: Path, partition: Partition) -> list[Release]:
    """Those of the same region or the same year, in order of year, region and version."""
    known = sorted({*partitions_under(Layout(root).releases), *logged(Layout(root))}, key=lambda p: (p.year, p.region))
    near = (p for p in known if p.region == partition.region or p.year == partition.year)
    return [release for other in near for release in releases_of(root, other)]


def all_release_folders(root: Path) -> list[Path]:
    return sorted(Layout(root).releases.glob("*/*/*"))


def record_releases(root: Path, builds: Sequence[Build], work: Path, time: str = "") -> None:
    """Copy the versions aside, and then rename each into place. `work` is an empty folder on the warehouse's disk."""
    now = time or datetime.now(UTC).isoformat(timespec="seconds")
    for build in builds:
        if (taken := Layout(root).release(build.partition, build.manifest.version)).exists():
            raise RefusalError(f"{taken} is the record of another release. Run `makeuse build --force` first.")
        copy = build.partition.under(work)
        copy_files(build.folder, copy, [MANIFEST, *(build.manifest.files or file_hashes(build.folder))])
        receipt = {"released": now, "files": file_hashes(copy)}
        (copy / RECEIPT).write_text(json.dumps(receipt, indent=2, ensure_ascii=False), encoding="utf-8")
        settle(copy)
        flush_trees(copy)
        make_read_only(copy)
    swap = Swap()
    with uninterrupted():
        try:
            for build in builds:
                swap.replace(build.partition.under(work), Layout(root).release(build.partition, build.manifest.version))
            flush(swap.folders)
        except BaseException:
            swap.undo()
            raise
        with suppress(OSError):  # They are recorded now, and the next command that writes adds a note that is lacking.
            for build in builds:
                note_releases(root, build.partition, work)


def note_releases(root: Path, partition: Partition, work: Path, *others: ReleaseNote) -> None:
    """Bring the history up to the records, and add any others."""
    log, notes = read_log(Layout(root), partition), list(others)
    for folder in release_folders(root, partition):
        with suppress(RefusalError):
            release = _read(folder)
            notes.append(ReleaseNote(release.build.manifest.version, release.build.manifest.run_id, release.released))
    if new := [note for note in notes if note.run_id not in {known.run_id for known in log.released}]:
        replace_file(replace(log, released=(*log.released, *new)).text.encode(), Layout(root).log(partition), work)


def make_read_only(folder: Path) -> None:
    for path in filter(Path.is_file, folder.rglob("*")):
        if (mode := path.stat().st_mode) & _WRITABLE:
            path.chmod(mode & ~_WRITABLE)


def receipt_hashes(folder: Path) -> dict[str, str]:
    """What a release's receipt lists. Empty if there is none, or it cannot be read."""
    try:
        return dict(json.loads((folder / RECEIPT).read_text(encoding="utf-8"))["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _read(folder: Path) -> Release:
    try:
        receipt = json.loads((folder / RECEIPT).read_text(encoding="utf-8"))
        released, files = str(receipt["released"]), dict(receipt["files"])
        if files[MANIFEST] != hashlib.sha256((folder / MANIFEST).read_bytes()).hexdigest():
            raise _damaged(folder, [MANIFEST])
    except (OSError, ValueError, KeyError, TypeError):
        raise _damaged(folder, [f"{RECEIPT} or {MANIFEST}"]) from None
    return Release(Build.at(folder), released, files)


def _damaged(folder: Path, names: list[str]) -> RefusalError:
    return RefusalError(
        f"The record of a release in {folder} is damaged or has been edited: {listed(names)}. "
        "Later releases are audited against it, so restore it from a backup."
    )
