"""Short codes for Canada's provinces and territories."""

import re
from collections.abc import Iterable

from makeuse.importers.sheets import folded

_NAMES = {
    "CA": "canada",
    "NL": "newfoundland and labrador|terre-neuve-et-labrador",
    "PE": "prince edward island|ile-du-prince-edouard",
    "NS": "nova scotia|nouvelle-ecosse",
    "NB": "new brunswick|nouveau-brunswick",
    "QC": "quebec",
    "ON": "ontario",
    "MB": "manitoba",
    "SK": "saskatchewan",
    "AB": "alberta",
    "BC": "british columbia|colombie-britannique",
    "YT": "yukon",
    "NT": "northwest territories|territoires du nord-ouest",
    "NU": "nunavut",
    "CE": "canadian territorial enclaves abroad|enclaves territoriales canadiennes a l'etranger",
}
PROVINCES = tuple(code for code in _NAMES if code != "CA")
_CODES = {name: code for code, names in _NAMES.items() for name in names.split("|")}


def canadian_region(texts: Iterable[str]) -> str | None:
    """The code of the first text that is the name of Canada, a province or a territory."""
    return next((_CODES[folded(text)] for text in texts if folded(text) in _CODES), None)


def province_in(heading: str, file: str) -> str | None:
    """The one province or territory that a table's heading names, or else whose code is in its file's name."""
    # The agency's address is no heading.
    text = re.sub(r"ottawa\W+ontario", "", folded(heading))
    named = {code for name, code in _CODES.items() if code != "CA" and re.search(rf"\b{name}\b", text)}
    found = named or set(re.findall(r"[A-Za-z]+", file)) & set(PROVINCES)
    return found.pop() if len(found) == 1 else None
