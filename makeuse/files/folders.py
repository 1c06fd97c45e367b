"""Find the files of a project, and refuse those that are misnamed or misplaced."""

import os
import re
from collections.abc import Collection
from pathlib import Path

from makeuse.core.errors import listed
from makeuse.core.partitions import Partition, partitions_under
from makeuse.core.schemas import EXTRACTS
from makeuse.core.schemas.code_changes import CHANGES
from makeuse.core.schemas.project_tables import CLASSIFICATIONS, CONCORDANCES, LEDGER
from makeuse.core.words import is_near, plain, printable, quoted
from makeuse.files.file_kinds import FURTHER_SUFFIXES, SUFFIXES
from makeuse.files.notices import Notices
from makeuse.files.one_look import remembered

_YEAR = re.compile(r"[1-9][0-9]{3}")
_UNSAFE = re.compile(r'[|,\[\]/\\:*?"<>=]|\.\.|^[-+@. ]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)$', re.IGNORECASE)
INPUT_FOLDERS = ("classifications", "concordances", "extracts", "adjustments")
READABLE = (*SUFFIXES, *FURTHER_SUFFIXES)
_TABLE_LIKE = (*SUFFIXES, ".ods", ".xlsb", ".json", ".zip", ".gz", ".numbers", ".pq", ".cvs", ".xslx", "")


def unsafe_name(name: str) -> str | None:
    """Why a name cannot be a folder on every system and a partition's key, if it cannot."""
    if name and name.isprintable() and len(name.encode()) <= 100 and not _UNSAFE.search(name):
        return None
    return "Use up to 100 letters, digits, inner spaces, hyphens and underscores, and no name that Windows reserves."


def is_year(name: str) -> bool:
    return bool(_YEAR.fullmatch(name))


@remembered
def entries(folder: Path) -> list[Path]:
    """What a folder holds, but for hidden files and the lock files of Excel."""
    if not folder.is_dir():
        return []
    hidden = ("thumbs.db", "desktop.ini", "__macosx")
    return sorted(p for p in folder.iterdir() if not p.name.startswith((".", "~$")) and p.name.lower() not in hidden)


def is_dead_link(path: Path) -> bool:
    """A link that leads nowhere, as to a share that is not mounted. What lies behind it is unknown, not nothing."""
    return os.path.lexists(path) and not os.path.exists(path)  # noqa: PTH110  Path.exists raises where access is denied.


def relative(root: Path, path: Path) -> str:
    return printable(path.relative_to(root).as_posix())


def _files(folder: Path) -> list[Path]:
    return [path for path in entries(folder) if not path.is_dir()]


def table_files(
    root: Path, folder: Path, names: Collection[str], notices: Notices, raw: Collection[Path] = ()
) -> dict[str, Path]:
    """The file of each table that a folder has. Files that were surely meant to be read are refused.

    The `raw` files are read through a survey's description, whatever they are called.
    """
    found: dict[str, Path] = {}
    others = []
    for path in (path for path in _files(folder) if path not in raw):
        name = path.stem.casefold()
        if name not in names or path.suffix.lower() not in SUFFIXES:
            others.append(path)
        elif found.setdefault(name, path) != path:
            message = f"{quoted(found[name].name)} beside it is the same table. Keep only one of them."
            notices.at(relative(root, path)).refuse(message)
    for path in others:
        if path.stem.casefold() in names and path.suffix.lower() in FURTHER_SUFFIXES:
            found.setdefault(path.stem.casefold(), path)
    for path in (path for path in others if path.suffix.lower() in _TABLE_LIKE and path not in found.values()):
        here, stem = notices.at(relative(root, path)), plain(path.name.split(".")[0])
        meant = meant_table(stem, names)
        if meant and meant not in found:
            formats = "as .csv, .xlsx or .parquet" if stem == meant else "with the same ending"
            other = "describe it with `makeuse describe` or move it away" if meant in CONCORDANCES else "move it away"
            here.refuse(f"This file would not be read. If it is '{meant}', name it so, {formats}; if not, {other}.")
        elif stem in (*CLASSIFICATIONS, *EXTRACTS, CHANGES.name) and not meant:
            here.refuse(f"This file would not be read here. It belongs in {home_of(stem)}.")
    return found


def meant_table(stem: str, names: Collection[str]) -> str | None:
    """The table whose name a file's plain name is, nearly is, or holds."""
    # Earlier releases had no frame, so a file such as `frame_notes.csv` may well stand in a project.
    longest_first = sorted(set(names) - {"frame"}, key=lambda name: (-len(name), name))
    near = [name for name in longest_first if is_near(stem, name)]
    within = [name for name in longest_first if re.search(rf"(^|_){name}($|[_0-9])", stem)]
    return stem if stem in names else next(iter(near + within), None)


def home_of(name: str) -> str:
    if name == CHANGES.name:
        return "concordances/<year>/"
    if name in (LEDGER.name, "ledger"):
        return "adjustments/<region>/<year>.csv"
    return "classifications/" if name in CLASSIFICATIONS else "extracts/<region>/<year>/"


def _dated_files(root: Path, folder: str, names: Collection[str], year: int, notices: Notices) -> dict[str, Path]:
    """A file in a year's folder replaces the plain one from that year on."""
    found = table_files(root, root / folder, names, notices)
    once = [CHANGES.name] if folder == "concordances" else []
    for dated in entries(root / folder):
        if dated.is_dir() and _YEAR.fullmatch(dated.name) and int(dated.name) <= year:
            files = table_files(root, dated, [*names, *once], notices)
            found |= {name: path for name, path in files.items() if name in names or int(dated.name) == year}
    return found


def classification_files(root: Path, year: int, notices: Notices) -> dict[str, Path]:
    return _dated_files(root, "classifications", CLASSIFICATIONS, year, notices)


def concordance_files(root: Path, year: int, notices: Notices) -> dict[str, Path]:
    return _dated_files(root, "concordances", CONCORDANCES, year, notices)


def extract_files(root: Path, partition: Partition, notices: Notices, raw: Collection[Path] = ()) -> dict[str, Path]:
    return table_files(root, partition.under(root / "extracts"), EXTRACTS, notices, raw)


def ledger_file(root: Path, partition: Partition, notices: Notices) -> Path | None:
    files = [path for path in _ledgers(root) if _owner(root, path) == partition]
    for path in files[1:]:
        notices.at(relative(root, path)).refuse(f"{quoted(files[0].name)} is this year's ledger too. Keep only one.")
    return files[0] if files else None


@remembered
def _ledgers(root: Path) -> list[Path]:
    level, found = [root / "adjustments"], []
    for _ in range(3):
        level = [path for folder in level for path in entries(folder)]
        found += [path for path in level if not path.is_dir() and path.suffix.lower() in _TABLE_LIKE[:-1]]
    return found


@remembered
def _owner(root: Path, ledger: Path) -> Partition | None:
    placed = ledger.parent.parent == root / "adjustments" and ledger.suffix.lower() in SUFFIXES
    return Partition(ledger.parent.name, int(ledger.stem)) if placed and _YEAR.fullmatch(ledger.stem) else None


@remembered
def partitions(root: Path) -> list[Partition]:
    """An empty folder is not yet a year to build. A dead link is one, so that it is refused and not passed over."""
    top = root / "extracts"
    found = [partition for partition in partitions_under(top) if entries(partition.under(top))]
    regions = (region for region in entries(top) if os.access(region, os.R_OK))
    dead = (path for region in regions for path in entries(region) if is_year(path.name) and is_dead_link(path))
    found += [Partition(path.parent.name, int(path.name)) for path in dead]
    return sorted(found, key=lambda partition: (partition.year, partition.region))


def check_regions(regions: Collection[str], notices: Notices) -> None:
    seen: dict[str, str] = {}
    for region in sorted(regions):
        here = notices.at(f"extracts/{printable(region)}")
        if advice := unsafe_name(region):
            here.refuse(f"{quoted(region)} cannot be a region's name. {advice}")
        elif (other := seen.setdefault(region.casefold(), region)) != region:
            here.refuse(f"This region differs from {quoted(other)} only in case. Merge them, or rename one.")


def check_ledgers(root: Path, notices: Notices, only: Partition | None = None) -> None:
    """Refuse ledgers that no build would apply; with `only`, those that may have been meant for it."""
    existing, ledgers = partitions(root), _ledgers(root)
    owners = {_owner(root, path) for path in ledgers}
    others = {partition.region for partition in existing} - {only and only.region}
    for path in ledgers:
        owner, here = _owner(root, path), notices.at(relative(root, path))
        if owner in existing or (owner is None and path.suffix.lower() == ".txt"):
            continue
        if owner is None and any(o and path.parent.name == o.region and str(o.year) in path.name for o in owners):
            continue  # A copy of a ledger, of which the account warns.
        if only is None or (only not in owners and path.parent.name not in others):
            here.refuse(
                "No build would apply this ledger. Its name must be adjustments/<region>/<year>.csv, for a region and "
                f"year that have extracts: {printable(listed(existing)) or 'there are none'}."
            )


def check_layout(root: Path, notices: Notices) -> None:
    """Refuse an input folder whose name is misspelt."""
    for path in entries(root):
        meant = next((name for name in INPUT_FOLDERS if is_near(plain(path.name), name)), None)
        if meant and path.is_dir() and not (root / meant).exists():
            notices.at(relative(root, path)).refuse(f"This folder would not be read. If it is '{meant}', name it so.")


def check_extract_folders(root: Path, notices: Notices) -> None:
    message = "This would not be read. Extracts go in extracts/<region>/<year>/, with four digits for the year."
    regions = entries(root / "extracts")
    for path in (*_files(root / "extracts"), *(path for region in regions for path in entries(region))):
        if path.is_dir() and _YEAR.fullmatch(path.name):
            continue
        if any(file.stem.casefold() in EXTRACTS for file in (_files(path) if path.is_dir() else [path])):
            notices.at(relative(root, path)).refuse(message)
