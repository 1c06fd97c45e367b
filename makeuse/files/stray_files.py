"""Account for the files in a project's input folders that no build reads."""

import hashlib
import os
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from makeuse.core.errors import listed
from makeuse.core.partitions import Partition
from makeuse.core.schemas import EXTRACTS
from makeuse.core.schemas.code_changes import CHANGES
from makeuse.core.schemas.model_tables import COST_CHANGES
from makeuse.core.schemas.project_tables import CLASSIFICATIONS, CONCORDANCES, LEDGER
from makeuse.core.words import is_near, plain, quoted
from makeuse.files import folders
from makeuse.files.described.descriptions import FOLDER as SURVEYS
from makeuse.files.described.descriptions import may_describe
from makeuse.files.described.survey_paths import plain_extracts, survey_files
from makeuse.files.long_form import header_score
from makeuse.files.notices import Notices
from makeuse.files.one_look import remembered

# In a build's hashes, this ends the name of a file that was only named in the account.
NOT_READ = " (not read)"

_TABLES = {**CLASSIFICATIONS, **EXTRACTS, CHANGES.name: CHANGES, LEDGER.name: LEDGER, "ledger": LEDGER}
_DOCUMENT = re.compile(
    r"\.(md|rst|pdf|docx?|odt|rtf|pptx?|png|jpe?g|gif|svg|html?|eml|msg|url|lnk|log|py|r|rmd|qmd|ipynb|do|sas|sps|sql"
    r"|sh|bat|ps1|toml|ya?ml|ini)",
    re.IGNORECASE,
)
_ARCHIVE = re.compile(r"(.*_)?(old|archives?|archived|backups?|superseded|anciens?|antiguos?|antigos?|arquivo)(_.*)?")
# A larger file is known by its size alone, as sensors ask for these hashes every few seconds.
_HASHED_BYTES = 5_000_000


def stray_files(root: Path, partition: Partition) -> list[Path]:
    """The files that a region and year's account names as not used. Other years' own folders are their concern."""
    discarded, existing = Notices(""), folders.partitions(root)
    others = {other.region for other in existing} - {partition.region}
    read = {*plain_extracts(root, partition, discarded).values(), *survey_files(root, partition)}
    read |= {folders.ledger_file(root, partition, discarded) or root}
    found: list[Path] = []
    for name, tables in (("classifications", [*CLASSIFICATIONS]), ("concordances", [*CONCORDANCES, CHANGES.name])):
        read |= {*folders.table_files(root, root / name, tables, discarded).values()}
        for path in folders.entries(root / name):
            if path.is_dir() and folders.is_year(path.name):
                read |= {*folders.table_files(root, path, tables, discarded).values()}
                if int(path.name) > partition.year:
                    continue
            found += _within(path)
    for name in ("extracts", "adjustments"):
        for region in (path for path in folders.entries(root / name) if path.name not in others):
            for path in folders.entries(region) if region.is_dir() else [region]:
                years = {int(year) for year in re.findall(r"(?<!\d)\d{4}(?!\d)", path.name)}
                elsewhere = {Partition(region.name, year) for year in years} & {*existing}
                if partition.year in years or not elsewhere:
                    found += _within(path)
    return [path for path in (*found, *misplaced_files(root)) if path not in read]


@remembered
def misplaced_files(root: Path) -> list[Path]:
    """What looks like an input, at the top of the project or in a folder of nearly the right name."""
    found: list[Path] = []
    for path in folders.entries(root):
        if path.is_dir():
            found += _within(path) if _is_beside_input_folder(path) else _stray_descriptions(path)
        elif _misplaced_table(path):
            found.append(path)
    return found


def _stray_descriptions(folder: Path) -> list[Path]:
    """The TOML files in `surveys/` or a folder of nearly that name. A year's folder is that year's concern."""
    if not is_near(plain(folder.name), SURVEYS) or (folder / "makeuse.toml").exists():
        return []
    found = [path for path in _within(folder) if path.suffix.lower() == ".toml"]
    return [path for path in found if folder.name != SURVEYS or not folders.is_year(path.parent.name)]


def stray_hashes(root: Path, paths: list[Path]) -> dict[str, str]:
    hashes = {}
    for path in paths:
        content = b""
        with suppress(OSError):
            size = path.stat().st_size
            content = path.read_bytes() if path.is_file() and size <= _HASHED_BYTES else str(size).encode()
        hashes[folders.relative(root, path) + NOT_READ] = hashlib.sha256(content).hexdigest()
    return hashes


def account_for_strays(root: Path, paths: list[Path], present: Collection[str], notices: Notices) -> None:
    """`present` names the tables that were read. Files with the same fault in one folder are one warning."""
    refused = {problem.file or "" for problem in notices.problems}
    warnings: dict[tuple[Path, str, str], list[Path]] = {}
    for path in paths:
        name = folders.relative(root, path)
        if refused.isdisjoint(
            folders.relative(root, place) for place in (path, *path.parents) if root in place.parents
        ):
            reason, advice = _judged(root, path, present)
            notices.at(name).record("file", path.name, reason, warning=bool(advice))
            if advice:
                warnings.setdefault((path.parent, reason, advice), []).append(path)
    for (_, reason, advice), (first, *rest) in warnings.items():
        more = f" Nor were these beside it: {listed(quoted(path.name) for path in rest)}." if rest else ""
        message = f"This file was not read: it {reason}.{more} {advice}"
        notices.at(folders.relative(root, first)).warn("ignored_file", "", message)


def _judged(root: Path, path: Path, present: Collection[str]) -> tuple[str, str]:
    """Why a file is not read and, if that deserves a warning, what to do."""
    parts, stem, suffix = path.relative_to(root).parts, _stem(path), path.suffix.lower()
    meant = folders.meant_table(stem, _TABLES)
    if any(_ARCHIVE.fullmatch(plain(part)) for part in parts[:-1]):
        return "is in an archive folder", ""
    if suffix == ".toml" and parts[:-1] == (SURVEYS,):
        if may_describe(path):
            return "is replaced by a copy in a year's folder", ""
        return "names no files or items", "If it is to describe a survey, start from `makeuse describe`."
    if suffix == ".toml" and (is_near(plain(parts[0]), SURVEYS) or may_describe(path)):
        return "is in a folder that no build reads", f"If it describes a survey, move it to {SURVEYS}/."
    is_text = suffix in (".txt", "")
    if _DOCUMENT.fullmatch(suffix) or is_text:
        meant = (_table_in(path) if is_text else None) or (meant if stem == meant and meant not in present else None)
        if meant is None:
            return "is not a table", ""
    if len(parts) == 1:
        return "is outside the input folders", f"If it counts, move it to {folders.home_of(_misplaced_table(path))}."
    if not _is_in_place(parts):
        home = folders.home_of(meant if meant else LEDGER.name if parts[0] == "adjustments" else "")
        return "is in a folder that no build reads", f"If it counts, its rows belong in {home}."
    if parts[0] == "adjustments":
        return "looks like a copy of a ledger, or more of one", "Move the entries that count into <year>.csv."
    if meant in present:
        if stem == meant:
            return f"has the name of '{meant}', which was read from another file", "Keep only the right one."
        return f"looks like more of '{meant}', or a copy", "If its rows count, move them into that table's own file."
    if meant and suffix not in folders.READABLE:
        return "is in a format that makeuse cannot read", f"If it is '{meant}', save it as .csv, .xlsx or .parquet."
    return "has no table's name", "If it counts, give it one. If not, move it out of the folder."


def _is_in_place(parts: tuple[str, ...]) -> bool:
    if parts[0] == "extracts":
        return len(parts) == 4 and folders.is_year(parts[2])
    if parts[0] == "adjustments":
        return len(parts) == 3
    return parts[0] in folders.INPUT_FOLDERS and (len(parts) == 2 or (len(parts) == 3 and folders.is_year(parts[1])))


def _stem(path: Path) -> str:
    return plain(path.name.split(".")[0])


def _misplaced_table(path: Path) -> str:
    """The table that a file at the top of the project seems to be. Shocks and saved results stand there too."""
    stem, suffix = _stem(path), path.suffix.lower()
    meant = folders.meant_table(stem, _TABLES) or ""
    if _DOCUMENT.fullmatch(suffix):
        return ""
    if suffix not in (".csv", ".tsv", ".txt", ""):
        return meant if re.fullmatch(rf"{meant}[_\d]*", stem) else ""
    rows = _top_rows(path)
    if stem == meant and suffix in (".csv", ".tsv") and not any(header_score(COST_CHANGES, row) > 1 for row in rows):
        return meant
    found = _table_in(path)
    return found if found and (found == meant or len(_TABLES[found].columns) > 4) else ""


def _top_rows(path: Path) -> list[list[str]]:
    head = b""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as stream:
                head = stream.read(4000)
    lines = head.replace(b"\0", b"").decode("ascii", "ignore").splitlines()
    return [re.split(r"[,;\t|]", line) for line in lines[:20]]


def _table_in(path: Path) -> str | None:
    """The table whose header stands near the top of a text file, with at most one column of another name."""
    rows, scores = _top_rows(path), {}
    for name, table in _TABLES.items():
        required = max(sum(not column.optional for column in table.columns), 2)
        for row in rows:
            if (score := header_score(table, row)) >= max(required, len(row) - 1):
                scores[name] = score
    return max(scores, key=scores.__getitem__, default=None)


def _is_beside_input_folder(path: Path) -> bool:
    """`extracts 2` or `adjustment`, but not a project of its own."""
    name = plain(path.name)
    near = any(is_near(name, folder) or name.startswith(folder) for folder in folders.INPUT_FOLDERS)
    own = any(path.samefile(path.with_name(name)) for name in folders.INPUT_FOLDERS if path.with_name(name).exists())
    return near and not own and not (path / "makeuse.toml").exists()


def _within(path: Path) -> Iterator[Path]:
    """A file, or the files of a folder at any depth. A link to a folder further down stands for itself."""
    if not path.is_dir():
        yield path
        return
    for folder, subfolders, _ in os.walk(path):
        visible = folders.entries(Path(folder)) if os.access(folder, os.R_OK) else []
        subfolders[:] = [entry.name for entry in visible if entry.is_dir()]
        yield from (entry for entry in visible if not entry.is_dir() or entry.is_symlink())
