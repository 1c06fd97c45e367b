"""The lock that lets only one command or run write to a project at a time."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from makeuse.core.partitions import Partition
from makeuse.warehouse.closed_folders import shared_lock
from makeuse.warehouse.layout import Layout
from makeuse.warehouse.repairs import recover


def command_lock(root: Path) -> FileLock:
    """The system releases it when its holder dies, so a killed build blocks nothing."""
    return shared_lock(Layout(root).dagster / "command.lock")


@contextmanager
def write_lock(root: Path, *, thorough: bool = False) -> Iterator[set[Partition]]:
    """The warehouse is mended first. Yields the regions and years that only a new build can mend."""
    lock = command_lock(root)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        print("Another command is writing to this project. Waiting for it to finish...", file=sys.stderr)
        lock.acquire()
    try:
        yield recover(root, lambda line: print(line, file=sys.stderr), thorough=thorough)
    finally:
        lock.release()
