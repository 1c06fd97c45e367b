"""Refuse inputs that cannot be reached, and which a build would otherwise take to be absent."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from makeuse.core.partitions import Partition
from makeuse.core.schemas.project_tables import ACCEPTANCES
from makeuse.core.schemas.survey_tables import DECISIONS
from makeuse.files import folders
from makeuse.files.described.descriptions import FOLDER as SURVEYS
from makeuse.files.notices import Notices

_BY_YEAR = ("classifications", "concordances", SURVEYS)
_BY_REGION = ("adjustments", ACCEPTANCES.name, DECISIONS.name)
_EXPECTATIONS = "expectations"
READ_FOLDERS = (*folders.INPUT_FOLDERS, SURVEYS, ACCEPTANCES.name, DECISIONS.name, _EXPECTATIONS)


def check_reach(root: Path, partition: Partition, notices: Notices) -> None:
    """Each place in which this region and year's inputs are looked for."""
    _refuse(root, _places(root, partition), notices)
    for path in (root / "adjustments", root / "adjustments" / partition.region):
        # A link that was copied to a system without links becomes a small file.
        if os.path.isfile(path):  # noqa: PTH113  Path.is_file raises where access is denied.
            message = "This is a file, where ledgers are looked for in a folder. Put the folder back, or remove this."
            notices.at(folders.relative(root, path)).refuse(message)


def check_reach_of_regions(root: Path, notices: Notices) -> None:
    """Nothing says which years lie behind these."""
    _refuse(root, [root / "extracts", *_within(root / "extracts")], notices, only_folders=True)


def _places(root: Path, partition: Partition) -> Iterator[Path]:
    yield from (root / name for name in READ_FOLDERS)
    yield from (root / name / partition.region for name in (*_BY_REGION, "extracts"))
    yield partition.under(root / "extracts")
    years = (path for name in _BY_YEAR for path in _within(root / name) if folders.is_year(path.name))
    dated = [path for path in years if int(path.name) <= partition.year]
    yield from dated
    # Other tables are known by their names, and refused as they are read. These files may have any name.
    for folder in (root / SURVEYS, root / _EXPECTATIONS, *(path for path in dated if path.parent.name == SURVEYS)):
        named = (path for path in _within(folder) if path.suffix.lower() in (*folders.READABLE, ".toml", ".json"))
        yield from filter(folders.is_dead_link, named)


def _within(folder: Path) -> list[Path]:
    return folders.entries(folder) if os.access(folder, os.R_OK | os.X_OK) else []


def _refuse(root: Path, paths: Iterable[Path], notices: Notices, *, only_folders: bool = False) -> None:
    for path in paths:
        here = notices.at(folders.relative(root, path))
        if folders.is_dead_link(path) and not (only_folders and path.suffix):
            here.refuse(
                "This is a link to something that is gone or out of reach, such as a share that is not mounted. What "
                "it holds would be left out. Bring that back, or remove the link."
            )
        elif os.path.isdir(path) and not os.access(path, os.R_OK | os.X_OK):  # noqa: PTH112
            here.refuse("This account may not read this folder, so what it holds would be left out. Give it access.")
