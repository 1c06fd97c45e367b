"""Flush, rename and remove files by the rules of each system."""

import errno
import os
import shutil
import stat
import sys
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from makeuse.core.errors import RefusalError
from makeuse.core.file_access import tree

WINDOWS = sys.platform == "win32"

# Seconds between tries. On Windows a virus scanner or an indexer opens each new file for a moment.
PAUSES = (0.02, 0.1, 0.3, 1.0)

# Flushes that wait together share one commit of the disk's journal.
_FLUSHERS = 16
_CANNOT_FLUSH = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS)
# Windows' limit for a folder. That for a file is 12 more.
_LONGEST_PATH = 247


def flush(paths: Iterable[Path]) -> None:
    """Wait until these files, and the lists of names in these folders, would outlast a power cut."""
    with ThreadPoolExecutor(_FLUSHERS) as pool:
        list(pool.map(_flush, dict.fromkeys(paths)))


def flush_trees(*tops: Path) -> None:
    flush(path for top in tops for path in tree(top))


def _flush(path: Path) -> None:
    # Windows cannot open a folder, and flushes only what is open for writing.
    if not path.exists() or (WINDOWS and path.is_dir()):
        return
    handle = os.open(path, os.O_RDWR if WINDOWS else os.O_RDONLY)
    try:
        os.fsync(handle)
    except OSError as error:
        if error.errno not in _CANNOT_FLUSH:  # Some network disks have no such call.
            raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        os.close(handle)


def move(source: Path, target: Path) -> None:
    """Rename in one step. A file takes the place of any that is there; a folder needs a free name."""
    for pause in PAUSES if WINDOWS else ():
        try:
            source.replace(target)
        except PermissionError:
            time.sleep(pause)
        else:
            return
    source.replace(target)


def allow_change(path: Path) -> None:
    """Windows neither replaces nor deletes a read-only file."""
    if WINDOWS and path.is_file():
        path.chmod(path.stat().st_mode | stat.S_IWUSR)


def remove_folder(folder: Path) -> None:
    """As far as it can be. On Windows a file that is open stays, until a later command tries again."""
    shutil.rmtree(folder, ignore_errors=True)
    if WINDOWS and folder.exists():
        for path in tree(folder):
            with suppress(OSError):
                allow_change(path)
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def long_paths_explained() -> Iterator[None]:
    """Windows says only that such a path cannot be found."""
    try:
        yield
    except OSError as error:
        if not WINDOWS or not error.filename or (length := len(str(Path(error.filename).absolute()))) <= _LONGEST_PATH:
            raise
        raise RefusalError(
            f"{error.filename} could not be written. Its path has {length} characters, and Windows may allow only "
            f"{_LONGEST_PATH}. Move the project to a shorter path, or have Windows' LongPathsEnabled setting turned on."
        ) from None
