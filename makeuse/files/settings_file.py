"""Read `makeuse.toml`, or a survey's description, against the declarations in `makeuse.core.settings`."""

import re
import tomllib
import typing
import unicodedata
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from makeuse.core.errors import Problem, RefusalError, listed, suggestion
from makeuse.core.settings import Settings
from makeuse.core.version import FORMAT_VERSION
from makeuse.core.words import printable, quoted
from makeuse.files import limits
from makeuse.files.encodings import decode, is_encoding
from makeuse.files.setting_values import validated

SETTINGS_FILE = "makeuse.toml"
Key = tuple[str, ...]
_POINT = " If a name has a point in it, put the whole name in quotation marks."


def read_settings(root: Path) -> Settings:
    return parse_settings(settings_bytes(root))


def settings_bytes(root: Path) -> bytes:
    path = Path(root) / SETTINGS_FILE
    if path.is_symlink() and not path.exists():
        raise RefusalError(Problem("This is a link to a file that is gone or out of reach.", SETTINGS_FILE))
    if not path.exists():
        found = f"it has no {SETTINGS_FILE}" if path.parent.is_dir() else "there is no such folder"
        near = sorted(other.name for other in path.parent.glob("[Mm][Aa][Kk][Ee][Uu][Ss][Ee].[Tt]*"))
        advice = f"Rename {quoted(near[0])}." if near else "`makeuse init DIR` starts one."
        raise RefusalError(f"{printable(str(root))} is not a project: {found}. {advice}")
    return limits.read_bytes(path, SETTINGS_FILE, limits.SETTINGS_BYTES)


def setting_problem(root: Path, key: Key, message: str) -> Problem:
    """A problem with one setting, at the line of `makeuse.toml` that gives it."""
    return Problem(message, SETTINGS_FILE, TomlReader(settings_bytes(root), SETTINGS_FILE).line(key))


def parse_settings(data: bytes) -> Settings:
    reader = TomlReader(data, SETTINGS_FILE)
    document = reader.document()
    version = document.get("format_version")
    if type(version) is int and version > FORMAT_VERSION:
        # Its other keys may be unknown here, so say only this.
        reader.refuse(
            ("format_version",),
            f"The project's format_version is newer than {FORMAT_VERSION}, the latest that this makeuse reads. "
            "Upgrade makeuse.",
        )
        raise RefusalError(*reader.problems)
    settings: Settings = reader.read(Settings, document)
    if not is_encoding(settings.reading.encoding):
        message = f"{quoted(settings.reading.encoding)} is not a known code page, such as cp1252, cp1250 or mac_roman."
        reader.refuse(("reading", "encoding"), message)
    if reader.problems:
        raise RefusalError(*reader.problems[:50])
    return settings


def _document(text: str, file: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        reason, _, place = str(error).partition(" (at ")
        found = re.match(r"line (\d+)", place)
        line = int(found[1]) if found else text.rstrip("\n").count("\n") + 1
        content = text.split("\n")[line - 1]
        advice = 'Write key = value, with text in quotation marks and numbers without separators: name = "Mine".'
        if re.search("[\u201c\u201d\u2018\u2019«»]", content):
            advice = 'Use straight quotation marks ("), not curly ones.'
        elif re.search("overwrite|twice", reason):
            advice = "A key or a [section] may be given only once."
        elif "\\" in content:
            advice = "Put text that has a backslash in 'single quotes'."
        message = f"{quoted(content.strip())} cannot be read. {advice}"
        raise RefusalError(Problem(message, file, line)) from None


def _key_lines(text: str) -> dict[Key, int]:
    """The line on which each key first stands; tomllib does not say."""
    lines: dict[Key, int] = {}
    table: Key = ()
    for number, line in enumerate(text.split("\n"), 1):
        heading = line.lstrip().startswith("[")
        name = line.strip().lstrip("[").partition("]" if heading else "=")[0]
        key = tuple(part.strip(" \t\"'") for part in re.findall(r"""(?:"[^"]*"|'[^']*'|[^.])+""", name[:500])[:5])
        table, key = (key, key) if heading else (table, table + key)
        for length in range(1, len(key) + 1):
            lines.setdefault(key[:length], number)
    return lines


def _all_keys(kind: type[Any], path: Key = ()) -> list[Key]:
    """Every setting, with the sections that it stands in."""
    keys = []
    for declared in fields(kind):
        inner = declared.metadata.get("section")
        within = (*path, declared.name, "NAME") if declared.metadata.get("named") else (*path, declared.name)
        keys += _all_keys(inner, within) if inner else [within]
    return keys


class TomlReader:
    """Reads a file into the dataclass that declares its keys, and gathers its problems with their lines."""

    def __init__(self, data: bytes, file: str) -> None:
        self.file, self.text = file, unicodedata.normalize("NFC", decode(data, file)[0]).replace("\xa0", " ")
        self.lines = _key_lines(self.text)
        self.keys: list[Key] = []
        self.problems: list[Problem] = []

    def document(self) -> dict[str, Any]:
        return _document(self.text, self.file)

    def line(self, key: Key) -> int | None:
        return next((self.lines[key[:n]] for n in range(len(key), 0, -1) if key[:n] in self.lines), None)

    def refuse(self, key: Key, message: str) -> None:
        self.problems.append(Problem(message, self.file, self.line(key)))

    def read(self, kind: type[Any], document: Mapping[str, Any]) -> Any:
        self.keys = _all_keys(kind)
        return self._section(kind, document, ())

    def _is_table(self, key: Key, value: Any) -> bool:
        if not isinstance(value, dict):
            heading = printable(".".join(key))
            self.refuse(key, f"{quoted(key[-1])} is a section. Write [{heading}] on a line, with its keys below.")
        return isinstance(value, dict)

    def _value(self, key: Key, value: Any, hint: Any, declared: Mapping[str, Any]) -> Any:
        """None if it is refused."""
        if declared.get("named") or declared.get("pairs"):
            each, inner = {**declared, "named": False, "pairs": False}, typing.get_args(hint)[1]
            given = value if self._is_table(key, value) else {}
            found = {name: self._value((*key, name), own, inner, each) for name, own in given.items()}
            return {name: own for name, own in found.items() if own is not None}
        if "section" in declared:
            return self._section(declared["section"], value, key) if self._is_table(key, value) else None
        try:
            return validated(value, hint, declared)
        except ValueError as error:
            self.refuse(key, f"{quoted(key[-1])} {error}" + _POINT * (isinstance(value, dict) and "pairs" in declared))
            return None

    def _section(self, kind: type[Any], given: Mapping[str, Any], path: Key) -> Any:
        declared, hints = {field.name: field for field in fields(kind)}, typing.get_type_hints(kind)
        values = {}
        for name, value in given.items():
            key = (*path, name)
            if len(self.problems) > 50:
                break
            if name not in declared:
                self.refuse(key, _unknown(key, list(declared), self.keys, isinstance(value, dict)))
            elif (read := self._value(key, value, hints[name], declared[name].metadata)) is not None:
                values[name] = read
        try:
            return kind(**values)
        except (ValueError, RefusalError) as error:
            # A section's own message names the keys that it is about.
            named = [name for name in re.findall(r"'(\w+)'", str(error)) if name in given]
            self.refuse((*path, *named[:1]), str(error))
            return kind()


def _unknown(key: Key, names: list[str], keys: list[Key], is_section: bool) -> str:
    *path, name = key
    said = f"{quoted(name)} is not a {'section' if is_section else 'setting'}"
    said += f" of [{printable(path[-1])}]." if path else "."
    if is_section and len(path) > 1:
        return said + _POINT
    homes = [home[:-1] for home in keys if home[-1] == name]
    if homes and not is_section:
        places = [f"under [{'.'.join(home)}]" if home else "at the top, above every [section]" for home in homes]
        return f"{said} It belongs {' or '.join(places)}."
    return said + (suggestion(name[:60], names) or f" There are: {listed(names, 30) or 'none'}.")
