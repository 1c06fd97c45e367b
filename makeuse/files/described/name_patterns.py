"""Names in a description that may hold `*` for any letters and `?` for any one."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase


def is_pattern(name: str) -> bool:
    return "*" in name or "?" in name


def fits(name: str, pattern: str) -> bool:
    # Headings often have square brackets, which mean nothing here.
    return name == pattern or (is_pattern(pattern) and fnmatchcase(name, pattern.replace("[", "[[]")))


def fitting(names: Iterable[str], patterns: Iterable[str]) -> list[str]:
    given = set(patterns)
    loose = [pattern for pattern in given if is_pattern(pattern)]
    return [name for name in names if name in given or any(fits(name, pattern) for pattern in loose)]


def closest(names: Iterable[str], patterns: Iterable[str]) -> dict[str, str]:
    """For each name that fits any: itself if it is among the patterns, or else the one that spells out most of it."""
    given = dict.fromkeys(patterns)
    loose = sorted(filter(is_pattern, given), key=lambda pattern: -len(re.sub(r"[*?]", "", pattern)))
    found = {name: name if name in given else next((p for p in loose if fits(name, p)), None) for name in names}
    return {name: pattern for name, pattern in found.items() if pattern is not None}


def matched(name: str, pattern: str) -> str:
    """What lies between the first `*` of a pattern and its last."""
    return name[pattern.find("*") : len(name) - len(pattern.rpartition("*")[2])] if "*" in pattern else name
