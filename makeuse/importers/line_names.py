"""What a line's title or standard code calls it. Names only label what the arithmetic has found."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from importlib.resources import files

from makeuse.importers.sheets import folded


@cache
def _patterns(section: str) -> dict[str, re.Pattern[str]]:
    words = tomllib.loads(files(__package__).joinpath("names.toml").read_text(encoding="utf-8"))
    kept = {name: unicodedata.normalize("NFKD", "|".join(stems)) for name, stems in words[section].items()}
    return {name: re.compile("".join(c for c in text if not unicodedata.combining(c))) for name, text in kept.items()}


@lru_cache(maxsize=50_000)
def role_named(text: str, section: str) -> str:
    """The first role of a section of names.toml whose words are in the text. A role may stand there several times."""
    text = folded(text)
    # What a title includes or excludes is not what the line is.
    if (
        section != "scales"
        and (head := without(text, "qualifier").strip()) != text
        and (role := role_named(head, section))
    ):
        return role
    return next((name.partition("-")[0] for name, words in _patterns(section).items() if words.search(text)), "")


def says(text: str, subject: str) -> bool:
    return bool(_patterns("words")[subject].search(folded(text)))


def without(text: str, subject: str) -> str:
    return _patterns("words")[subject].sub(" ", text)
