"""Write a draft description of some raw files into a project."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.core.schemas.project_tables import CONCORDANCES
from makeuse.core.words import plain, printable, quoted
from makeuse.files import folders
from makeuse.files.described.descriptions import FOLDER, files_in
from makeuse.files.drafting.business_draft import KnownCodes, draft_business
from makeuse.files.drafting.column_profiles import profile_files
from makeuse.files.drafting.draft_text import UNDECIDED, noted
from makeuse.files.drafting.household_draft import draft_households, is_about_households
from makeuse.files.notices import Notices
from makeuse.files.project_files import read_classifications
from makeuse.files.settings_file import read_settings
from makeuse.files.table_reader import read_table


@dataclass(frozen=True)
class Draft:
    """`outside` has the files that are not yet in a folder of extracts."""

    file: str
    text: str
    outside: list[Path]

    @property
    def open_choices(self) -> int:
        return sum(line.partition("#")[0].count(f"= {UNDECIDED}") for line in self.text.splitlines())


def write_draft(root: Path, files: Sequence[Path], name: str | None, kind: str | None = None) -> Draft:
    settings = read_settings(root)
    paths = [
        Path(os.path.normpath((f if f.exists() or not (root / f).exists() else root / f).absolute())) for f in files
    ]
    name = name or re.sub(r"_?(19|20)\d\d", "", plain(paths[0].name.split(".")[0])).strip("_") or "survey"
    if advice := folders.unsafe_name(name):
        raise RefusalError(f"{quoted(name)} cannot be a survey's name. {advice}")
    target = root / FOLDER / f"{name}.toml"
    if target.exists() or target.is_symlink():
        raise RefusalError(f"{FOLDER}/{target.name} exists, and was left as it is. Give another --name, or remove it.")
    homes = [_home(root, path) for path in paths]
    named = [(path, home[1] if home else path.name) for path, home in zip(paths, homes, strict=True)]
    tables, unread = profile_files(named, settings.reading)
    if not tables:
        raise RefusalError(
            *unread, "These files hold no table with headings and rows, so there is nothing to describe."
        )
    year = max((home[0].year for home in homes if home), default=9999)
    whole = [(own, len([*files_in(path)])) for path, own in named if path.is_dir()]
    if kind == "households" or (kind is None and is_about_households(tables)):
        lines = draft_households(tables, whole)
    else:
        lines = draft_business(tables, _known_codes(root, year), whole)
    text = "\n".join(
        [*lines, *(noted("", f"Not read: {printable(Path(said.split(':')[0]).name)}") for said in unread), ""]
    )
    target.parent.mkdir(exist_ok=True)
    with target.open("x", encoding="utf-8") as stream:
        stream.write(text)
    return Draft(f"{FOLDER}/{target.name}", text, [path for path, home in zip(paths, homes, strict=True) if not home])


def _home(root: Path, path: Path) -> tuple[Partition, str] | None:
    """The region and year whose folder holds a file, and its path from there."""
    extracts = Path(os.path.normpath((root / "extracts").absolute()))
    parts = path.relative_to(extracts).parts if path.is_relative_to(extracts) else ()
    if len(parts) > 2 and folders.is_year(parts[1]):
        return Partition(parts[0], int(parts[1])), "/".join(parts[2:])
    return None


def _known_codes(root: Path, year: int) -> KnownCodes:
    """A project that cannot be read yet gives fewer hints."""
    with suppress(RefusalError):
        codes = read_classifications(root, year)
        path = folders.concordance_files(root, year, Notices("")).get("manufactures")
        items = read_table(path, CONCORDANCES["manufactures"])["item"] if path else ()
        return KnownCodes({*codes.industries.index}, {*codes.inputs}, {*items})
    return KnownCodes()
