"""A simulated warehouse in which every value is its version's number, as in the benchmark of kills."""

from types import SimpleNamespace

from years import benchmark

_KILLS = SimpleNamespace(**benchmark("killed_publications"))
A, new_project, staged = _KILLS.MOVING, _KILLS.new_project, _KILLS.staged

CURRENT, PUBLIC, DATABASE = "warehouse/current/A/2000", "public/A/2000", "warehouse/makeuse.duckdb"


def kept(number):
    return f"warehouse/versions/A/2000/{number:04}"


def seen(root):
    """The versions of A in current/, public/ and DuckDB, once the other region is seen to be untouched."""
    own, other = _KILLS.seen(root)
    assert other == (1, 1, 1)
    return own


def contents(root):
    files = (path for path in root.rglob("*") if path.is_file() and not path.name.endswith(".lock"))
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in files}
