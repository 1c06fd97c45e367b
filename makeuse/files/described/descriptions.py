"""Find and parse the descriptions in `surveys/`, and find the files that they name."""

import hashlib
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

from makeuse.core.errors import RefusalError, listed
from makeuse.core.partitions import Partition
from makeuse.core.settings.business_keys import BusinessDescription
from makeuse.core.settings.description_keys import Description, Source
from makeuse.core.settings.household_keys import HouseholdDescription
from makeuse.core.words import quoted
from makeuse.files import folders, limits
from makeuse.files.described.name_patterns import fits, is_pattern
from makeuse.files.encodings import is_encoding
from makeuse.files.notices import Notices
from makeuse.files.settings_file import Key, TomlReader

FOLDER = "surveys"
KINDS: dict[str, type[Description]] = {"business": BusinessDescription, "households": HouseholdDescription}
# What a draft has in place of a choice that a person must make.
OPEN = "?"
RAW_SUFFIXES = (*folders.READABLE, ".zip", ".gz", ".pq", ".dat")
_FILES = 'Write [files.returns] on a line, and path = "returns.csv" below it.'
D_co = TypeVar("D_co", bound=Description, covariant=True)


@dataclass(frozen=True, eq=False)
class DescribedSurvey(Generic[D_co]):
    """A description as it applies to one region and year. `paths` has the files of each of its `[files]`.

    Reading adds to `hashes` each file's SHA-256, and to `parts` whether each sheet or member of a file was read.
    `alike` gains those that were passed over though they have the headings of one that was read, each with that one.
    """

    root: Path
    partition: Partition
    name: str
    description: D_co
    toml: TomlReader
    notices: Notices
    paths: Mapping[str, list[Path]]
    hashes: dict[str, str] = field(default_factory=dict)
    parts: dict[tuple[str, str], bool] = field(default_factory=dict)
    alike: dict[tuple[str, str], str] = field(default_factory=dict)

    @property
    def file(self) -> str:
        return self.notices.file

    @property
    def folder(self) -> str:
        return f"extracts/{self.partition.region}/{self.partition.year}"

    @property
    def has_files(self) -> bool:
        return any(self.paths.values())

    def refuse(self, key: Key, message: str) -> None:
        """A problem at the line of the description that has the key."""
        self.notices.refuse(message, self.toml.line(key))

    def filled(self, text: str) -> str:
        return _filled(text, self.partition)

    def beside(self, name: str) -> Path:
        """A file that the description names. A copy in a year's folder replaces it from that year on."""
        copies = [folder / name for folder in _description_folders(self.root, self.partition.year)]
        return next((path for path in reversed(copies) if path.exists()), copies[0])

    def witness(self, file: str, part: str, is_read: bool) -> None:
        self.parts[file, part] = is_read or self.parts.get((file, part), False)

    def read_bytes(self, path: Path) -> bytes:
        file = folders.relative(self.root, path)
        if not path.is_file():
            raise limits.refusal(file, "This is not a regular file, or is a link to one that is gone.")
        data = limits.read_bytes(path, file)
        self.hashes[file] = hashlib.sha256(data).hexdigest()
        return data


def _description_folders(root: Path, year: int) -> list[Path]:
    dated = [path for path in folders.entries(root / FOLDER) if path.is_dir() and folders.is_year(path.name)]
    return [root / FOLDER, *(path for path in dated if int(path.name) <= year)]


def description_files(root: Path, year: int) -> dict[str, Path]:
    """Each survey's description. One in a year's folder replaces the plain one from that year on."""
    paths = [path for folder in _description_folders(root, year) for path in folders.entries(folder)]
    return {path.stem: path for path in paths if path.suffix.lower() == ".toml" and may_describe(path)}


def may_describe(path: Path) -> bool:
    """Projects had folders called `surveys` before there were descriptions, and may keep other TOML files there."""
    try:
        data = limits.read_bytes(path, "", limits.SETTINGS_BYTES) if path.is_file() else b""
    except RefusalError:
        return True  # Reading it will say why.
    return bool(re.search(rb"(?mi)^\W*(files?|items|columns|scale)\b", data.replace(b"\0", b"")))


def read_descriptions(root: Path, partition: Partition, notices: Notices) -> list[DescribedSurvey[Description]]:
    """Every description that can be parsed, with or without problems, so that its files are known as its own."""
    surveys = []
    for name, path in sorted(description_files(root, partition.year).items()):
        here = notices.at(folders.relative(root, path))
        try:
            data = limits.read_bytes(path, here.file, limits.SETTINGS_BYTES)
            toml = TomlReader(data, here.file)
            description = _parsed(toml)
        except RefusalError as refusal:
            notices.problems.extend(refusal.problems)
            continue
        paths = {key: _source_paths(root, partition, source, key, toml) for key, source in description.files.items()}
        notices.problems.extend(sorted(toml.problems, key=lambda problem: problem.line or 0)[:50])
        hashes = {here.file: hashlib.sha256(data).hexdigest()}
        surveys.append(DescribedSurvey(root, partition, name, description, toml, here, paths, hashes))
    return surveys


def _parsed(toml: TomlReader) -> Description:
    document = toml.document()
    is_draft = bool(undecided := list(_take_open_choices(document, ())))
    for key in undecided:
        toml.refuse(key, f'{quoted(".".join(key[-2:]))} is still "{OPEN}". Make this choice, as the draft explains.')
    kind = document.get("kind", "business")
    if not isinstance(kind, str) or kind not in KINDS:
        toml.refuse(("kind",), f"'kind' must be one of: {listed(KINDS)}.")
        raise RefusalError(*toml.problems)
    files = document.get("files", {})
    if not isinstance(files, dict) or not isinstance(files.get("path", {}), dict):
        toml.refuse(("files",), f"Each table of the survey needs a name of your choice. {_FILES}")
        raise RefusalError(*toml.problems)
    description: Description = toml.read(KINDS[kind], document)
    description = replace(description, keep=dict.fromkeys(description.drop, ("*",)) | description.keep)
    if not is_encoding(description.encoding):
        toml.refuse(("encoding",), f"{quoted(description.encoding)} is not a known code page, such as cp1252.")
    if both := {*description.missing} & {*description.zero}:
        toml.refuse(("zero",), f"{quoted(min(both))} cannot mean both missing and zero.")
    if toml.problems or is_draft:
        return description
    if description.scale is None:
        toml.refuse((), "Say what the figures are in, above every [section]: scale = 1000 for thousands, or scale = 1.")
    if not description.files:
        toml.refuse((), f"Name the survey's files. {_FILES}")
    for name in (name for name, source in description.files.items() if not source.path):
        toml.refuse(("files", name), f'{quoted(name)} needs its files, as in path = "returns.csv".')
    return description


def _take_open_choices(table: dict[str, Any], path: Key) -> Iterator[Key]:
    for name, value in list(table.items()):
        if value == OPEN:
            del table[name]
            yield (*path, name)
        elif isinstance(value, dict):
            yield from _take_open_choices(value, (*path, name))


def _filled(text: str, partition: Partition) -> str:
    return text.replace("{year}", str(partition.year)).replace("{region}", partition.region)


def _source_paths(root: Path, partition: Partition, source: Source, name: str, toml: TomlReader) -> list[Path]:
    """In the order of `path`, and by name within each pattern."""
    found: dict[str, list[Path]] = {}
    for written in source.path:
        within = partition.under(Path("extracts")) / _filled(written, partition).replace("\\", "/")
        parts = Path(os.path.normpath(within)).parts
        if parts[:1] != ("extracts",) or not written.isprintable():
            toml.refuse(("files", name, "path"), f"{quoted(written)} is outside extracts/. Move the files into it.")
            continue
        level = [root]
        for part in parts:
            # A dead link on the way stands for the files behind it, and is refused as they are read.
            dead = [folder for folder in level if folders.is_dead_link(folder) and not folder.suffix]
            level = dead + [path for folder in level for path in folders.entries(folder) if fits(path.name, part)]
        files = [path for path in level if not path.is_dir() and (_is_raw(path) or not is_pattern(parts[-1]))]
        found[written] = sorted([*files, *(file for path in level if path.is_dir() for file in files_in(path))])
    for written in (written for written, paths in found.items() if not paths and any(found.values())):
        if not is_pattern(written):
            toml.refuse(
                ("files", name, "path"),
                f"There is no {quoted(written)} in {partition.under(Path('extracts')).as_posix()}.",
            )
    return list(dict.fromkeys(path for paths in found.values() for path in paths))


def _is_raw(path: Path) -> bool:
    may_be = path.suffix.lower() in RAW_SUFFIXES if path.suffix else folders.is_dead_link(path)
    return may_be and not path.name.lower().startswith(("_", "readme"))


def files_in(folder: Path) -> Iterator[Path]:
    for path in folders.entries(folder):
        if path.is_dir() and not path.is_symlink():
            yield from files_in(path)
        elif _is_raw(path):
            yield path
