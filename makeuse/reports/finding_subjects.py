"""What the code of a finding names, since an industry and a commodity may share one."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from makeuse.core.classifications import AXES, DIMENSIONS, Classifications
from makeuse.core.finding_kinds import kind_named

# Each classification's titles, by code.
Titles = Mapping[str, Mapping[str, str]]

_WORDS = {
    "commodities": "commodity",
    "primary_inputs": "commodity",
    "industries": "industry",
    "final_demand": "industry",
    "margins": "margin",
}


class Concerned(NamedTuple):
    """A code with its title. `dimensions` has several classifications where the finding does not tell them apart."""

    code: str
    title: str = ""
    dimensions: tuple[str, ...] = ()

    def __str__(self) -> str:
        return self.code if self.title == self.code else f"{self.code} {self.title}".strip()

    @property
    def causes(self) -> list[str]:
        """As a finding's `cause` would name it."""
        return [f"{_WORDS[dimension]} {self.code}" for dimension in self.dimensions]


def titles_of(*classifications: Classifications) -> Titles:
    return {
        name: {code: title for codes in classifications for code, title in codes.frame(name)["title"].items()}
        for name in DIMENSIONS
    }


def concerned(finding: Any, titles: Titles) -> list[Concerned]:
    about = kind_named(finding.kind).about
    if not finding.code or about == "name":
        return [Concerned(finding.code)] if finding.code else []
    whole = any(finding.code in own for own in titles.values())
    codes = [finding.code] if whole else finding.code.split(" / ")
    if len(codes) == 2:
        quoted = [table for table in AXES if f"{table} ({codes[0]}, {codes[1]})" in finding.message]
        if quoted or about == "cell":
            axes = AXES[quoted[0] if quoted else "use"]
            return [_looked_up(code, axis, titles) for code, axis in zip(codes, axes, strict=True)]
    dimensions = [name for name, word in _WORDS.items() if word == about] or list(_WORDS)
    return [_looked_up(code, dimensions, titles) for code in codes]


def _looked_up(code: str, dimensions: Sequence[str], titles: Titles) -> Concerned:
    found = {name: titles[name][code] for name in dimensions if code in titles.get(name, ())}
    return Concerned(code, " or ".join(dict.fromkeys(found.values())), tuple(found))
