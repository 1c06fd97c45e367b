"""Findings in order of importance: warnings before notes, then by the money at stake."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from makeuse.core.finding_kinds import kind_named
from makeuse.core.finding_kinds.kind_declarations import WARNING
from makeuse.core.findings import Finding, severity_of
from makeuse.reports.figures import Money
from makeuse.reports.html.blocks import Listing, Named
from makeuse.reports.html.subject import Subject

RANKS = ("Warning", "Note")
_MOST = 50


@dataclass(frozen=True)
class Group:
    """The findings of one kind. `rank` is a place in RANKS."""

    kind: str
    title: str
    rank: int
    count: int
    largest: float
    listing: Listing


def grouped(findings: pd.DataFrame, money: Money, names: Callable[[Any], list[Named]]) -> list[Group]:
    """A kind ranks as a warning when its largest finding is one, in an economy of `money.size`."""
    groups = []
    ordered = findings.sort_values("amount", key=abs, ascending=False, kind="stable")
    by_kind: dict[str, list[Any]] = {}
    for finding in ordered.itertuples():
        by_kind.setdefault(finding.kind, []).append(finding)
    for kind, own in by_kind.items():
        largest = abs(own[0].amount) if own[0].amount == own[0].amount else 0.0
        rank = int(severity_of(Finding(kind, "", largest, ""), money.size) != WARNING)
        rows = [(names(one), one.message, money(one.amount) if one.amount else "") for one in own[:_MOST]]
        note = f"The largest {_MOST} of {len(own):,}; the findings table has them all." * (len(own) > _MOST)
        listing = Listing("", "", ("Concerns", "Finding", "#At stake"), rows, note)
        groups.append(Group(kind, kind_named(kind).title, rank, len(own), largest, listing))
    return sorted(groups, key=lambda group: (group.rank, -group.largest, group.kind))


def concerned(subject: Subject, finding: Any) -> list[Named]:
    """What a finding's code names. Where that stays ambiguous, both titles are given."""
    whole = any(finding.code in titles for titles in subject.titles.values())
    codes = [finding.code] if whole else finding.code.split(" / ") if finding.code else []
    about = kind_named(finding.kind).about
    if about == "commodity":
        return [subject.named(code, "commodities", "primary_inputs") for code in codes]
    if about == "industry":
        return [subject.named(code, "industries", "final_demand") for code in codes]
    for table in ("make", "use"):
        if len(codes) == 2 and f"{table} ({codes[0]}, {codes[1]})" in finding.message:
            return list(subject.cell(table, *codes))
    found = [[titles[code] for titles in subject.titles.values() if code in titles] for code in codes]
    if not any(found):
        return [Named(finding.code, "")]
    return [Named(code, " or ".join(dict.fromkeys(titles))) for code, titles in zip(codes, found, strict=True)]
