"""Whether a year's unchanged files still read as they did when it was built, now that their surroundings differ."""

import json
from contextlib import suppress
from pathlib import Path

from makeuse.core.partitions import Partition
from makeuse.files.input_listing import surroundings
from makeuse.warehouse.builds import Build
from makeuse.warehouse.closed_folders import make_folders, settle
from makeuse.warehouse.layout import Layout


def _record(root: Path, partition: Partition) -> Path:
    return partition.under(Layout(root).scratch / "read").with_suffix(".json")


def record_verdict(root: Path, build: Build, seen: str, *, reads_alike: bool) -> None:
    """`seen` are the surroundings as they were before the reading."""
    path = _record(root, build.partition)
    with suppress(OSError):  # The year is then read once more.
        make_folders(path.parent)
        path.write_text(json.dumps([seen, "" if reads_alike else build.manifest.run_id]), encoding="utf-8")
        settle(path)


def reading_verdict(root: Path, build: Build) -> bool | None:
    """None if the year has not been read in today's surroundings."""
    try:
        seen, outdated_run = json.loads(_record(root, build.partition).read_text(encoding="utf-8"))
    except (OSError, ValueError, TypeError):
        return None
    return bool(outdated_run != build.manifest.run_id) if seen == surroundings(root, build.manifest.year) else None
