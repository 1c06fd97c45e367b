"""Join findings that have one cause, so that a person reads each cause once.

Findings about one code, or with one `cause`, make a case. A commodity's gap and the moves that closed it are one case.
Cases that begin with the same kind make one warning, so there are never more warnings than kinds.
"""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from makeuse.core.finding_kinds import KINDS, kind_named
from makeuse.core.finding_kinds.kind_declarations import Kind
from makeuse.reports.finding_subjects import Concerned, Titles, concerned

# A faulty cell explains a finding about its row or column only up to this many times its own amount.
_EXPLAINED = 3
_PLACES = {name: place for place, name in enumerate(KINDS)}


class Found(NamedTuple):
    """A row of the findings table, with what its code names. `region` is blank within one region's build."""

    kind: Kind
    code: str
    amount: float
    message: str
    cause: str
    region: str
    subjects: list[Concerned]

    @property
    def size(self) -> float:
        return 0.0 if pd.isna(self.amount) else abs(self.amount)

    @property
    def label(self) -> str:
        return " / ".join(map(str, self.subjects))

    @property
    def causes(self) -> list[tuple[str, str]]:
        named = [self.cause] if self.cause else [cause for subject in self.subjects for cause in subject.causes]
        return [(self.region, cause) for cause in named]

    @property
    def is_ranked(self) -> bool:
        """Whether it may give way to larger ones in a short list. A file or a column has no size to rank it by."""
        return bool(self.size) and self.kind.about != "name"


@dataclass(frozen=True)
class Case:
    lead: Found
    others: list[Found] = field(default_factory=list)

    @property
    def findings(self) -> list[Found]:
        return [self.lead, *self.others]

    @property
    def size(self) -> float:
        return max(found.size for found in self.findings)


@dataclass(frozen=True)
class Group:
    """The cases that one kind leads, largest first."""

    kind: Kind
    cases: list[Case]

    @property
    def counts(self) -> Counter[str]:
        return Counter(found.kind.name for case in self.cases for found in case.findings)

    @property
    def remedies(self) -> list[str]:
        """Faults in one file share a cause, but each has a remedy of its own."""
        others = [kind for kind in map(kind_named, self.counts) if kind.about == self.kind.about == "name"]
        return list(dict.fromkeys(kind.remedy for kind in (self.kind, *others) if kind.remedy))


def by_cause(findings: pd.DataFrame, titles: Titles) -> list[Group]:
    """Groups without an amount come first, as they say that something was left out. The others follow by size."""
    cases: list[Case] = []
    leading: dict[tuple[str, str], list[Case]] = {}
    for found in _in_order(findings, titles):
        candidates = [case for cause in found.causes for case in leading.get(cause, ()) if _explains(case.lead, found)]
        if candidates:
            max(candidates, key=lambda case: case.lead.size).others.append(found)
            continue
        cases.append(Case(found))
        for cause in found.causes:
            leading.setdefault(cause, []).append(cases[-1])
    return sorted(_grouped(cases), key=lambda group: (bool(group.cases[0].size), -group.cases[0].size))


def by_kind(findings: pd.DataFrame, titles: Titles) -> list[Group]:
    return sorted(_grouped([Case(found) for found in _in_order(findings, titles)]), key=lambda g: -g.cases[0].size)


def _in_order(findings: pd.DataFrame, titles: Titles) -> list[Found]:
    """Causes before their symptoms, and then the largest first."""

    def found(row: Any) -> Found:
        region = getattr(row, "region", "")
        return Found(kind_named(row.kind), row.code, row.amount, row.message, row.cause, region, concerned(row, titles))

    rows = map(found, findings.itertuples())
    return sorted(rows, key=lambda one: (_PLACES.get(one.kind.name, len(_PLACES)), -one.size))


def _explains(lead: Found, found: Found) -> bool:
    if len(lead.causes) == 1:
        return True
    return lead.kind != found.kind and found.size <= _EXPLAINED * lead.size


def _grouped(cases: list[Case]) -> list[Group]:
    groups: dict[Kind, list[Case]] = {}
    for case in sorted(cases, key=lambda case: -case.size):
        groups.setdefault(case.lead.kind, []).append(case)
    return [Group(kind, own) for kind, own in groups.items()]
