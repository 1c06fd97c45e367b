"""The warehouse on a disk that is made to follow Windows' rules."""

import errno
import os
import stat
import sys
from pathlib import Path

import pytest
from support import makeuse
from warehouse.numbered import CURRENT, DATABASE, PUBLIC, A, kept, seen, staged

from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.files.folders import unsafe_name
from makeuse.warehouse import disk_writes, pruning
from makeuse.warehouse.builds import open_build, version_numbers
from makeuse.warehouse.layout import Layout
from makeuse.warehouse.release_records import record_releases
from makeuse.warehouse.repairs import recover
from makeuse.warehouse.verification import verify
from makeuse.warehouse.versions import publish, publishing, take_out

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="finds this process's open files in /proc")


def in_use():
    """What this process has open or mapped, whether through Python, Arrow or DuckDB."""
    mapped = (line.partition(" /")[2] for line in Path("/proc/self/maps").read_text().splitlines() if " /" in line)
    handles = (os.path.realpath(handle) for handle in Path("/proc/self/fd").iterdir())
    return [Path(name) for name in (*handles, *(f"/{name}" for name in mapped))]


@pytest.fixture(autouse=True)
def windows(root, monkeypatch):
    import fcntl

    real = {name: getattr(os, name) for name in ("replace", "unlink", "fsync", "mkdir")}

    def denied(*paths):
        return PermissionError(errno.EACCES, "Access is denied", str(paths[0]), None, *map(str, paths[1:]))

    def is_fixed(path):
        return path.is_file() and not path.stat().st_mode & stat.S_IWUSR

    def replace(source, target):
        source, target = Path(source), Path(target)
        is_open = any(each.is_relative_to(source) or each == target for each in in_use())
        if is_open or target.is_dir() or is_fixed(target):
            raise denied(source, target)
        real["replace"](source, target)

    def unlink(name, *, dir_fd=None):
        path = Path(name) if dir_fd is None else Path(f"/proc/self/fd/{dir_fd}").resolve() / name
        if is_fixed(path) or path in held:
            raise denied(path)
        real["unlink"](path)

    def fsync(handle):
        if fcntl.fcntl(handle, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:  # As every folder is.
            raise OSError(errno.EBADF, "Bad file descriptor")

    def mkdir(path, *more):
        if len(str(path)) > 247:
            raise FileNotFoundError(errno.ENOENT, "The system cannot find the path specified", str(path))
        real["mkdir"](path, *more)

    def unsupported(*_, **__):
        raise OSError(errno.ENOTSUP, "A share offers no links")

    held = set()
    for name, call in {"replace": replace, "rename": replace, "unlink": unlink, "fsync": fsync, "mkdir": mkdir}.items():
        monkeypatch.setattr(os, name, call)
    for name in ("link", "symlink"):
        monkeypatch.setattr(os, name, unsupported)
    monkeypatch.setattr(disk_writes, "WINDOWS", True)
    monkeypatch.setattr(disk_writes, "PAUSES", (0,))
    return held


def test_a_warehouse_is_published_released_mended_withdrawn_and_pruned(root):
    table = open_build(root, "A").table("make")  # A table in memory holds no file.
    publish(root, staged(root))
    with publishing(Layout(root)) as work:
        record_releases(root, [open_build(root, "A")], work)
    released = root / "warehouse/released/A/2000/0004/make.parquet"
    released.chmod(0o644)
    released.write_bytes(b"")
    released.chmod(0o444)
    recover(root, thorough=True)
    take_out(root, A)
    assert makeuse("rollback", root, "--region", "A").status == 0
    (root / kept(1) / "use.parquet").chmod(0o444)
    assert makeuse("prune", root, "--keep", 0).status == 0
    assert (seen(root), version_numbers(root, A), verify(root).faults) == ((4, 4, 4), [4], [])
    assert (table["value"].item(), Layout(root).incoming.exists()) == (3, False)
    names = {path.name for path in root.rglob("*")}
    assert not [name for name in names if unsafe_name(name.lstrip(".").partition(".")[0])]


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize("name", [DATABASE, f"{CURRENT}/use.parquet", f"{PUBLIC}/detail/use.parquet"])
def test_an_open_file_stops_the_whole_switch_until_it_is_closed(root, name):
    with (root / name).open("rb"):
        result = makeuse("rollback", root, "--region", "A")
    assert (result.status, seen(root), verify(root).faults) == (1, (3, 3, 3), [])
    assert name.startswith(Path(result.err.partition(" could not be replaced")[0]).relative_to(root).as_posix())
    assert "Close any program" in result.err
    assert (makeuse("rollback", root, "--region", "A").status, seen(root)) == (0, (2, 2, 2))


def test_a_file_that_a_scanner_holds_for_a_moment_stops_nothing(root, monkeypatch):
    with (root / DATABASE).open("rb") as scanned:
        monkeypatch.setattr(disk_writes.time, "sleep", lambda _: scanned.close())
        publish(root, staged(root))
    assert seen(root) == (4, 4, 4)


def test_a_reader_of_a_kept_version_stops_no_publication_and_prune_leaves_that_version_whole(root, monkeypatch):
    monkeypatch.setattr(pruning, "edition_of", lambda _: "an edition")
    with (root / kept(3) / "use.parquet").open("rb"):
        publish(root, staged(root))
        result = makeuse("prune", root, "--keep", 0)
    assert (result.status, "0003 could not be removed" in result.err) == (1, True)
    assert (version_numbers(root, A), verify(root).faults) == ([3, 4], [])


def test_old_files_that_would_not_go_never_reach_a_later_version(root, windows):
    stuck = Layout(root).incoming / "current/margins.parquet"
    stuck.parent.mkdir(parents=True)
    stuck.touch()
    windows.add(stuck)
    publish(root, staged(root))
    assert (stuck.exists(), (root / CURRENT / stuck.name).exists()) == (True, False)


def test_a_path_that_is_too_long_is_explained(root):
    with pytest.raises(RefusalError, match="Move the project to a shorter path"):
        staged(root, Partition("R" * (200 - len(str(root))), 2000))


def test_a_region_that_differs_only_in_case_is_refused_where_it_is_the_same_folder(root, monkeypatch):
    monkeypatch.undo()
    build = staged(root, Partition("a", 2000))
    (root / "warehouse/versions/a").symlink_to("A")
    with pytest.raises(RefusalError, match="cannot tell from 'a'"):
        publish(root, build)
