"""Put one folder in another's place, in a single step where the system can."""

import ctypes
import os
import shutil
import sys
from pathlib import Path

from makeuse.warehouse.closed_folders import make_folders, settle

_CURRENT_DIRECTORY = -100  # AT_FDCWD
_EXCHANGE = 2  # RENAME_EXCHANGE on Linux, RENAME_SWAP on macOS


def _exchanged(first: Path, second: Path) -> bool:
    if sys.platform == "win32":
        return False
    libc, a, b = ctypes.CDLL(None), os.fsencode(first), os.fsencode(second)
    if hasattr(libc, "renameat2"):
        return bool(libc.renameat2(_CURRENT_DIRECTORY, a, _CURRENT_DIRECTORY, b, _EXCHANGE) == 0)
    return hasattr(libc, "renamex_np") and libc.renamex_np(a, b, _EXCHANGE) == 0


def replace_folder(new: Path, target: Path) -> None:
    """Move `new` to `target`, or remove `target` if there is no `new`. Readers never see a mixture of the two."""
    old = new.with_name(f"{new.name}.old")
    shutil.rmtree(old, ignore_errors=True)
    settle(new, target)
    if target.exists() and new.exists() and _exchanged(new, target):
        old = new
    else:
        if target.exists():
            make_folders(old.parent)
            target.rename(old)
        if new.exists():
            make_folders(target.parent)
            new.rename(target)
    shutil.rmtree(old, ignore_errors=True)


def copy_files(source: Path, target: Path, pattern: str) -> None:
    # Not copytree, which would bury "no space left" in a list of errors.
    for path in filter(Path.is_file, source.glob(pattern)):
        copy = target / path.relative_to(source)
        make_folders(copy.parent)
        shutil.copyfile(path, copy)
