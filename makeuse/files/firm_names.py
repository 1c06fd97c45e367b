"""How people write the names of firms and plants: in several spellings, with ditto marks, or only once."""

import re

import pandas as pd

from makeuse.files.unit_words import folded

_SHORT_FORMS = {
    **{"limited": "ltd", "limitee": "ltd", "ltee": "ltd", "limitada": "ltda", "incorporated": "inc"},
    **{"incorporee": "inc", "corporation": "corp", "company": "co", "compagnie": "cie"},
}
_LEGAL_FORMS = re.compile(
    r"( (ltd|ltda|inc|corp|co|cie|cia|llc|llp|lp|ulc|plc|pty|pvt|gmbh|ag|kg|nv|bv|sa|sas|sarl|srl|spa|sl|de cv|eireli"
    r"|l l c|p l c|s a|s a s|s a r l|s r l|s p a|s l|n v|b v|de c v))+$"
)
_JOINING = {"and", "et", "the"}
_VERSIONS = re.compile(
    r"[ (\[,-]+(rev|revis\w+|correct\w+|corrig\w+|corregid\w|amended|resubmi\w+|updated|cop(y|ie|ia)|dup|duplic\w+)"
    r"[ .)\]\d]*$"
)
# In capitals and without a stop, DO and ID are more likely to be codes.
_DITTO = re.compile(
    r"""[- ]*["'`,\u2018\u2019\u201c\u201d\u201e\u2033\u3003\u00ab\u00bb^\u2191]+[- ]*|[Dd]o|[Ii]d|(?i:do\.|id\.|"""
    r"\(?(ditto|dito|[ií]dem|ibid(em)?|same|(same as|as|see) (above|previous)|(le |la )?m[eê]me|(el |la )?mism[oa]"
    r"|(o |a )?mesm[oa]|igual)\.?\)?)"
)
# A tax number has at least this many digits, and is written with or without its dashes.
_TAX_DIGITS = 9


def _words(name: str) -> list[str]:
    words = re.findall(r"\d+|[^\W\d]+", name)
    return [_SHORT_FORMS.get(word, word) for word in words if word not in _JOINING]


def _joined(words: list[str]) -> str:
    """Spaces count only between numbers: 1-11 is not 11-1."""
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(words))


def sure_name(name: str) -> str:
    """Without case, accents and punctuation. Names that agree in this are one firm beyond doubt."""
    return _joined(_words(folded(name))) or name


def likely_name(name: str) -> str:
    """Also without a legal form and leading zeros: `Acme Ltd` is `ACME`, and `0012` is `12.0`."""
    words = _words(re.sub(r"^(\d+)[.,]0+$", r"\1", folded(name)))
    if (digits := "".join(words)).isdigit() and len(digits) >= _TAX_DIGITS:
        words = [digits]
    text = " ".join(word.lstrip("0") or "0" for word in words)
    return _joined(_LEGAL_FORMS.sub("", text).split()) or name


def likely_plant(name: str) -> str:
    """Also without the mark of a second version: `Mill 2 (revised)` is `mill 2`."""
    return likely_name(_VERSIONS.sub("", folded(name)) or name)


def is_ditto(text: str) -> bool:
    return bool(_DITTO.fullmatch(text))


def is_filled_down(owners: pd.Series) -> bool:
    """Whether a blank seems to mean `as above`. `owners` has each establishment's, in the order of the file.

    A file that names only the firms with several plants has each name more than once, and its blanks stand alone.
    """
    named = owners != ""
    leads = named & ~named.shift(-1, fill_value=True)
    # A firm may go by the name of its first plant, whose own cell is then blank.
    single = owners.where(named, owners.index).value_counts()[owners[named].unique()] == 1
    if not leads.any():
        return False
    if not named.iloc[0]:
        return bool(single.all() and leads[named].all())
    return bool(single.mean() >= 0.5 and not (named & (owners == owners.shift())).any())
