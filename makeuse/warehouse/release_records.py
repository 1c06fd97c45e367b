"""The record of what was handed out: a copy of each such version, which nothing changes or removes."""

import hashlib
import json
import stat
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from makeuse.core.errors import RefusalError, listed
from makeuse.core.partitions import Partition, partitions_under
from makeuse.warehouse.builds import Build
from makeuse.warehouse.checksums import file_hashes
from makeuse.warehouse.closed_folders import settle
from makeuse.warehouse.disk_writes import flush, flush_trees
from makeuse.warehouse.folder_swap import Swap, copy_files
from makeuse.warehouse.interruptions import uninterrupted
from makeuse.warehouse.layout import MANIFEST, Layout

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


def released_numbers(root: Path, partition: Partition) -> list[int]:
    return sorted(int(path.name) for path in partition.under(Layout(root).releases).glob("*") if path.name.isdecimal())


def releases_of(root: Path, partition: Partition) -> list[Release]:
    return [_read(Layout(root).release(partition, number)) for number in released_numbers(root, partition)]


def releases_near(root: Path, partition: Partition) -> list[Release]:
    """Those of the same region or the same year, in order of year, region and version."""
    near = (
        p for p in partitions_under(Layout(root).releases) if p.region == partition.region or p.year == partition.year
    )
    return [release for other in near for release in releases_of(root, other)]


def all_release_folders(root: Path) -> list[Path]:
    return sorted(Layout(root).releases.glob("*/*/*"))


def record_releases(root: Path, builds: Sequence[Build], work: Path) -> None:
    """Copy the versions aside, and then rename each into place. `work` is an empty folder on the warehouse's disk."""
    now = datetime.now(UTC).isoformat(timespec="seconds")
    for build in builds:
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
