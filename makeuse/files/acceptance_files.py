"""Where the accepted warnings of a region and year are kept."""

from pathlib import Path

from makeuse.core.partitions import Partition
from makeuse.core.schemas.project_tables import ACCEPTANCES
from makeuse.core.words import quoted
from makeuse.files.file_kinds import SUFFIXES
from makeuse.files.folders import entries, relative
from makeuse.files.notices import Notices


def acceptance_file(root: Path, partition: Partition, notices: Notices) -> Path | None:
    top, year, found = root / ACCEPTANCES.name, str(partition.year), []
    for path in (*entries(top), *entries(top / partition.region)):
        if path.parent != top and path.stem == year and path.suffix.lower() in SUFFIXES:
            found.append(path)
        elif year in path.name:
            message = f"This was not read. Acceptances go in {ACCEPTANCES.name}/{partition.region}/{year}.csv."
            notices.at(relative(root, path)).note("ignored_file", "", message)
    for path in found[1:]:
        message = f"{quoted(found[0].name)} holds this year's acceptances too. Keep only one."
        notices.at(relative(root, path)).refuse(message)
    return found[0] if found else None
