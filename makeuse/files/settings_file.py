"""Read `makeuse.toml` against the declarations in `makeuse.settings`."""

import math
import re
import tomllib
import types
import typing
import unicodedata
from collections.abc import Mapping
from dataclasses import Field, fields
from pathlib import Path
from typing import Any, Literal

from makeuse.core.errors import Problem, RefusalError, listed, suggestion
from makeuse.core.settings import Settings
from makeuse.core.version import FORMAT_VERSION
from makeuse.core.words import printable, quoted
from makeuse.files import limits
from makeuse.files.encodings import decode, is_encoding

SETTINGS_FILE = "makeuse.toml"
Key = tuple[str, ...]
_KINDS = {str: "text in quotation marks", int: "a whole number", float: "a number", bool: "true or false"}


def read_settings(root: Path) -> Settings:
    return parse_settings(settings_bytes(root))


def settings_bytes(root: Path) -> bytes:
    path = Path(root) / SETTINGS_FILE
    if not path.exists():
        found = f"it has no {SETTINGS_FILE}" if path.parent.is_dir() else "there is no such folder"
        near = sorted(other.name for other in path.parent.glob("[Mm][Aa][Kk][Ee][Uu][Ss][Ee].[Tt]*"))
        advice = f"Rename {quoted(near[0])}." if near else "`makeuse init DIR` starts one."
        raise RefusalError(f"{printable(str(root))} is not a project: {found}. {advice}")
    return limits.read_bytes(path, SETTINGS_FILE, limits.SETTINGS_BYTES)


def parse_settings(data: bytes) -> Settings:
    text, _ = decode(data, SETTINGS_FILE)
    text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
    reader = _Reader(text)
    document = _document(text)
    version = document.get("format_version")
    if type(version) is int and version > FORMAT_VERSION:
        # Its other keys may be unknown here, so say only this.
        reader.refuse(
            ("format_version",),
            f"The project's format_version is newer than {FORMAT_VERSION}, the latest that this makeuse reads. "
            "Upgrade makeuse.",
        )
        raise RefusalError(*reader.problems)
    settings: Settings = reader.section(Settings, document, ())
    if not is_encoding(settings.reading.encoding):
        message = f"{quoted(settings.reading.encoding)} is not a known code page, such as cp1252, cp1250 or mac_roman."
        reader.refuse(("reading", "encoding"), message)
    if reader.problems:
        raise RefusalError(*reader.problems[:50])
    return settings


def _document(text: str) -> dict[str, Any]:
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
        raise RefusalError(Problem(message, SETTINGS_FILE, line)) from None


def _key_lines(text: str) -> dict[Key, int]:
    """The line on which each key first stands; tomllib does not say."""
    lines: dict[Key, int] = {}
    table: Key = ()
    for number, line in enumerate(text.split("\n"), 1):
        heading = line.lstrip().startswith("[")
        name = line.strip().lstrip("[").partition("]" if heading else "=")[0]
        key = tuple(part.strip(" \t\"'") for part in name.split(".")[:5])
        table, key = (key, key) if heading else (table, table + key)
        for length in range(1, len(key) + 1):
            lines.setdefault(key[:length], number)
    return lines


def _homes(kind: type[Any], path: Key = ()) -> list[Key]:
    keys = []
    for declared in fields(kind):
        inner = declared.metadata.get("section")
        keys += _homes(inner, (*path, declared.name)) if inner else [(*path, declared.name)]
    return keys


class _Reader:
    def __init__(self, text: str) -> None:
        self.lines = _key_lines(text)
        self.problems: list[Problem] = []

    def refuse(self, key: Key, message: str) -> None:
        line = next((self.lines[key[:n]] for n in range(len(key), 0, -1) if key[:n] in self.lines), None)
        self.problems.append(Problem(message, SETTINGS_FILE, line))

    def section(self, kind: type[Any], given: Mapping[str, Any], path: Key) -> Any:
        declared, hints = {field.name: field for field in fields(kind)}, typing.get_type_hints(kind)
        values = {}
        for name, value in given.items():
            key = (*path, name)
            if len(self.problems) > 50:
                break
            if name not in declared:
                self.refuse(key, _unknown(key, list(declared), isinstance(value, dict)))
            elif inner := declared[name].metadata.get("section"):
                if isinstance(value, dict):
                    values[name] = self.section(inner, value, key)
                else:
                    self.refuse(key, f"'{name}' is a section. Write [{name}] on a line, with its keys below.")
            else:
                try:
                    values[name] = _value(value, hints[name], declared[name])
                except ValueError as error:
                    self.refuse(key, f"'{name}' {error}")
        try:
            return kind(**values)
        except (ValueError, RefusalError) as error:
            self.refuse(path, str(error))
            return kind()


def _unknown(key: Key, names: list[str], is_section: bool) -> str:
    *path, name = key
    said = f"{quoted(name)} is not a {'section' if is_section else 'setting'}" + (f" of [{path[-1]}]." if path else ".")
    homes = [home[:-1] for home in _homes(Settings) if home[-1] == name]
    if homes and not is_section:
        places = [f"under [{'.'.join(home)}]" if home else "at the top, above every [section]" for home in homes]
        return f"{said} It belongs {' or '.join(places)}."
    return said + (suggestion(name[:60], names) or f" There are: {listed(names, 30) or 'none'}.")


def _value(value: Any, hint: Any, declared: Field[Any]) -> Any:
    """The value as its declared type, or a ValueError that ends a sentence about it."""
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin in (typing.Union, types.UnionType):
        errors = []
        for option in (option for option in arguments if option is not types.NoneType):
            try:
                return _value(value, option, declared)
            except ValueError as error:
                errors.append(error)
        raise errors[0]
    if origin is tuple:
        if not isinstance(value, list):
            raise ValueError(f"must be a list in square brackets, not {_shown(value)}.")
        kinds = arguments[:1] * len(value) if arguments[-1] is Ellipsis else arguments
        if len(kinds) != len(value):
            raise ValueError(f"must be a list of {len(kinds)}.")
        return tuple(_value(item, kind, declared) for item, kind in zip(value, kinds, strict=True))
    if origin is Literal:
        if any(type(value) is type(choice) and value == choice for choice in arguments):
            return value
        hint = suggestion(value[:60], map(str, arguments)) if isinstance(value, str) else ""
        raise ValueError(f"must be one of {listed(map(toml_text, arguments), 20)}, not {_shown(value)}.{hint}")
    return _scalar(value, hint, declared.metadata.get("minimum"), declared.metadata.get("maximum"))


def _scalar(value: Any, kind: type[Any], minimum: float | None, maximum: float | None) -> Any:
    if type(value) is not kind and not (kind is float and type(value) is int):
        raise ValueError(f"must be {_KINDS.get(kind, kind.__name__)}, not {_shown(value)}.")
    if kind in (int, float):
        if abs(value) > 1e18 or math.isnan(value):
            raise ValueError("must be a finite number below 1e18.")
        if minimum is not None and value < minimum:
            raise ValueError(f"must be at least {minimum:g}, not {value:g}.")
        if maximum is not None and value > maximum:
            raise ValueError(f"must be at most {maximum:g}, not {value:g}.")
    return kind(value)


def _shown(value: Any) -> str:
    if isinstance(value, str):
        return f"the text {quoted(value)}"
    if isinstance(value, int) and abs(value) > 1e18:
        return "so large a number"
    return "a section" if isinstance(value, dict) else "a list" if isinstance(value, list) else toml_text(value)


def toml_text(value: object) -> str:
    """One of our own values, as it is written in the file."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(toml_text, value))}]"
    return f'"{value}"' if isinstance(value, str) else str(value).lower()
