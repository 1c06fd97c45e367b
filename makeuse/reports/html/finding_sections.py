"""The report's warnings, accepted warnings and notes."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from makeuse.core.acceptances import accepted, unaccepted
from makeuse.core.finding_kinds import kind_named
from makeuse.core.finding_kinds.kind_declarations import NOTE
from makeuse.reports.figures import Money, counted
from makeuse.reports.finding_subjects import Concerned, Titles, concerned
from makeuse.reports.html.blocks import Aside, Cell, Listing, Named, Section, Tile
from makeuse.reports.warning_groups import Found, Group, by_cause, by_kind

_MOST_CASES = 50
_MOST_SYMPTOMS = 3


@dataclass(frozen=True)
class Panel:
    """A group as `findings.html` shows it."""

    group: Group
    size: str
    listing: Listing


@dataclass(frozen=True)
class Review:
    """`panels` are by the name of their section."""

    tile: Tile
    warnings: Section | None
    accepted: Section | None
    notes: Section
    panels: dict[str, list[Panel]]


def review(findings: pd.DataFrame, titles: Titles, money: Money) -> Review:
    warnings, taken = by_cause(unaccepted(findings), titles), accepted(findings)
    notes = by_kind(findings[findings["severity"] == NOTE], titles)
    amounts = f"Amounts are in {money.unit}."
    advice = "A published number may be wrong. Correct the cause, or give a reason with \u201cmakeuse accept\u201d."
    remark = "to correct or accept" if warnings else f"{len(taken):,} accepted" if len(taken) else "nothing to correct"
    section = "warnings" if warnings else "accepted" if len(taken) else "findings"
    return Review(
        Tile("Warnings", f"{len(warnings) or 'None'}", remark, section, "warn" if warnings else "good"),
        Section("warnings", "Warnings", f"{advice} {amounts}", ["findings.html"]) if warnings else None,
        _accepted_section(taken, titles, money) if len(taken) else None,
        Section(
            "findings",
            "Notes",
            f"What the method did, and differences within the limits. {amounts}",
            ["findings.html"],
        )
        if notes
        else Section("findings", "Notes", "There are none."),
        {
            "warnings": [_panel(group, money) for group in warnings],
            "findings": [_panel(group, money) for group in notes],
        },
    )


def _panel(group: Group, money: Money) -> Panel:
    shown = [case for place, case in enumerate(group.cases) if place < _MOST_CASES or case.lead.kind.about == "name"]
    rows: list[Sequence[Cell]] = []
    for case in shown:
        ranked = sorted((found for found in case.others if found.is_ranked), key=lambda found: -found.size)
        others = [found for found in case.others if not found.is_ranked] + ranked[:_MOST_SYMPTOMS]
        rows += [_row(case.lead, money), *(Aside(_row(found, money, case.lead)) for found in others)]
    total, largest = group.counts.total(), group.cases[0].size
    note = f"The largest {len(rows):,} of {total:,}; the findings table has them all." * (len(rows) < total)
    size = counted(total, "finding") + f", {'up to ' * (total > 1)}{money(largest)}" * bool(largest)
    return Panel(group, size, Listing("", "", ("Concerns", "Finding", "#At stake"), rows, note))


def _row(found: Found, money: Money, lead: Found | None = None) -> tuple[Cell, ...]:
    """Under its lead, a symptom repeats no title."""
    known = lead.subjects if lead else []
    subjects = [one._replace(title="") if one in known else one for one in found.subjects if found.subjects != known]
    return _named(subjects), found.message, money(found.amount) if found.size else ""


def _named(subjects: Sequence[Concerned]) -> list[Named]:
    return [Named(subject.code, subject.title, subject.dimensions == ("commodities",)) for subject in subjects]


def _accepted_section(taken: pd.DataFrame, titles: Titles, money: Money) -> Section:
    rows = [
        (
            _named(concerned(row, titles)),
            f"{kind_named(row.kind).title}. {row.message}",
            money(row.amount) if row.amount else "",
            row.accepted_reason,
            row.accepted_by,
        )
        for row in taken.sort_values("amount", key=abs, ascending=False, kind="stable").itertuples()
    ]
    listing = Listing("", "", ("Concerns", "Warning", "#At stake", "Reason", "Accepted by"), rows)
    return Section("accepted", "Accepted", "Warnings that an analyst has reviewed and let stand.", [[listing]])
