"""Put one folder in another's place, in a single step where the system can, and take that back if need be."""

import ctypes
import os
import shutil
import sys
import uuid
from collections.abc import Callable, Iterable
from pathlib import Path

from makeuse.warehouse import disk_writes
from makeuse.warehouse.closed_folders import make_folders, settle
from makeuse.warehouse.disk_writes import allow_change, flush, move, remove_folder

_CURRENT_DIRECTORY = -100  # AT_FDCWD
_EXCHANGE = 2  # RENAME_EXCHANGE on Linux, RENAME_SWAP on macOS


def _exchanged(first: Path, second: Path) -> bool:
    if sys.platform == "win32" or disk_writes.WINDOWS:
        return False
    libc, a, b = ctypes.CDLL(None), os.fsencode(first), os.fsencode(second)
    if hasattr(libc, "renameat2"):
        return bool(libc.renameat2(_CURRENT_DIRECTORY, a, _CURRENT_DIRECTORY, b, _EXCHANGE) == 0)
    return hasattr(libc, "renamex_np") and libc.renamex_np(a, b, _EXCHANGE) == 0


class Swap:
    """A series of renames that deletes nothing, and so can be undone.

    Each is noted before it is tried, and undone only if the disk shows that it happened.
    """

    def __init__(self) -> None:
        self.folders: list[Path] = []  # Those whose lists of names have changed.
        self._steps: list[Callable[[], None]] = []

    def replace(self, new: Path, target: Path) -> None:
        """Move `new` to `target`, or only take `target` away if there is no `new`. The old one ends up beside `new`."""
        if new.exists() and target.exists() and self._exchange(new, target):
            return
        if target.exists():
            self._move(target, new.with_name(f"{new.name}.old"))
        if new.exists():
            self._move(new, target)

    def undo(self) -> None:
        while self._steps:
            self._steps.pop()()

    def _exchange(self, new: Path, target: Path) -> bool:
        arriving = new.stat().st_ino

        def back() -> None:
            if target.exists() and target.stat().st_ino == arriving and not _exchanged(new, target):
                raise OSError(None, "It could not be put back", str(target))

        self._steps.append(back)
        self.folders.append(target.parent)
        if not (done := _exchanged(new, target)):
            self._steps.pop()
        return done

    def _move(self, source: Path, target: Path) -> None:
        def back() -> None:
            if target.exists() and not source.exists():
                move(target, source)

        make_folders(target.parent)
        self._steps.append(back)
        self.folders += [source.parent, *target.parents[:4]]  # As far up as a new region's folders go.
        move(source, target)


def replace_folder(new: Path, target: Path) -> None:
    """Readers never see a mixture of the two."""
    swap = Swap()
    settle(new, target)
    try:
        swap.replace(new, target)
    except BaseException:
        swap.undo()
        raise
    for old in (new, new.with_name(f"{new.name}.old")):
        remove_folder(old)


def replace_file(content: bytes | Path, target: Path, work: Path) -> None:
    """Put these bytes, or a copy of this file, in place by one rename from `work`, which is on the same disk.

    The old file is never written to, since it may be a hard link to another.
    """
    draft = work / uuid.uuid4().hex[:8]
    for folder in (work, target.parent):
        make_folders(folder)
    if isinstance(content, Path):
        shutil.copyfile(content, draft)
    else:
        draft.write_bytes(content)
    flush([draft])
    if target.is_dir():
        remove_folder(target)
    allow_change(target)
    settle(draft, target)
    move(draft, target)
    flush([target.parent])


def copy_files(source: Path, target: Path, names: Iterable[str]) -> None:
    # Not copytree, which would bury "no space left" in a list of errors. Nor links, which would be no second copy.
    for name in names:
        make_folders((target / name).parent)
        shutil.copyfile(source / name, target / name)
