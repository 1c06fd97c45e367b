"""Where a region and year's accepted warnings, and its decisions on returns, are kept."""

from pathlib import Path

from makeuse.core.partitions import Partition
from makeuse.core.schemas.declarations import Table
from makeuse.core.words import quoted
from makeuse.files.file_kinds import SUFFIXES
from makeuse.files.folders import entries, relative
from makeuse.files.notices import Notices


def review_file(root: Path, table: Table, partition: Partition, notices: Notices) -> Path | None:
    top, year, found = root / table.name, str(partition.year), []
    for path in (*entries(top), *entries(top / partition.region)):
        if path.parent != top and path.stem == year and path.suffix.lower() in SUFFIXES:
            found.append(path)
        elif year in path.name:
            message = f"This was not read. Its rows go in {table.name}/{partition.region}/{year}.csv."
            notices.at(relative(root, path)).note("ignored_file", "", message)
    for path in found[1:]:
        message = f"{quoted(found[0].name)} is this year's too. Keep only one."
        notices.at(relative(root, path)).refuse(message)
    return found[0] if found else None
