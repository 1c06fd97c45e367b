"""Which files a region and year is built from, and what is wrong with their names and places. No table is parsed.

Reading a project and judging whether a build is up to date both start here, so they refuse the same files.
"""

import datetime
import hashlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

from makeuse.core.partitions import Partition
from makeuse.core.schemas.disclosure_tables import WAIVERS
from makeuse.core.schemas.project_tables import ACCEPTANCES
from makeuse.core.schemas.survey_tables import DECISIONS
from makeuse.files import folders, limits
from makeuse.files.described.descriptions import read_descriptions
from makeuse.files.described.survey_paths import plain_extracts, refuse_unplaced, survey_files
from makeuse.files.notices import Notices
from makeuse.files.one_look import one_look, remembered
from makeuse.files.review_files import review_file
from makeuse.files.settings_file import SETTINGS_FILE
from makeuse.files.stray_files import stray_files, stray_hashes
from makeuse.files.unreachable_inputs import READ_FOLDERS, check_reach

# In a fingerprint, this ends the name of a file for which a build would be refused. No published build has one.
REFUSED = " (refused)"
# A survey's dataset may be partitioned into folders within folders.
_DEEPEST = 8
_DATED = re.compile(r"([1-9][0-9]{3})(\.\w+)?")


def input_files(root: Path, partition: Partition, notices: Notices | None = None) -> dict[str, Path]:
    """The files that a build would read, by their path within the project. Problems go to `notices`."""
    notices = notices or Notices("")
    folders.check_regions([partition.region], notices)
    check_reach(root, partition, notices)
    folders.check_layout(root, notices)
    folders.check_ledgers(root, notices, partition)
    refuse_unplaced([survey for survey in read_descriptions(root, partition, notices) if not survey.toml.problems])
    paths = [
        root / SETTINGS_FILE,
        *folders.classification_files(root, partition.year, notices).values(),
        *folders.concordance_files(root, partition.year, notices).values(),
        *plain_extracts(root, partition, notices).values(),
        *survey_files(root, partition),
        folders.ledger_file(root, partition, notices),
        *(review_file(root, table, partition, notices) for table in (ACCEPTANCES, DECISIONS)),
    ]
    return dict(sorted((folders.relative(root, path), path) for path in paths if path and os.path.lexists(path)))


@remembered
def file_hash(path: Path) -> str:
    """Empty for what reading will refuse: a broken link, a pipe, or a file that is closed to us or too large."""
    try:
        if not path.is_file() or path.stat().st_size > limits.FILE_BYTES:
            return ""
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return ""


@remembered
@one_look()
def input_hashes(root: Path, partition: Partition) -> dict[str, str]:
    """What `Inputs.hashes` would be, with an entry for each file whose name or place would be refused."""
    notices = Notices("")
    hashes = {name: file_hash(path) for name, path in input_files(root, partition, notices).items()}
    refused = {f"{problem.file}{REFUSED}": "" for problem in notices.problems}
    return hashes | stray_hashes(root, stray_files(root, partition)) | refused


def input_entries(root: Path, year: int | None = None) -> Iterator[Path]:
    """The files and folders in the input folders, through links. With a year, none that is named for another."""
    level = [root / name for name in READ_FOLDERS]
    yield from filter(folders.is_dead_link, level)
    for _ in range(_DEEPEST):
        level = [path for folder in level if os.access(folder, os.R_OK) for path in folders.entries(folder)]
        if year is not None:
            level = [path for path in level if not (dated := _DATED.fullmatch(path.name)) or int(dated[1]) == year]
        yield from level


def day_that_counts(paths: list[Path]) -> str:
    """Today's date if there are waivers among the files, since those expire."""
    return datetime.date.today().isoformat() if any(path.stem.casefold() == WAIVERS.name for path in paths) else ""


@remembered
def surroundings(root: Path, year: int) -> str:
    """A hash of all but the files' contents that may change how a year is read, such as the names of the regions."""
    paths, regions = [*input_entries(root, year)], sorted({other.region for other in folders.partitions(root)})
    names = [folders.relative(root, path) for path in paths]
    return hashlib.sha256(repr([names, regions, day_that_counts(paths)]).encode()).hexdigest()
