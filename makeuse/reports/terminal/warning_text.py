"""Warnings as the terminal shows them, ahead of everything else."""

from collections.abc import Iterable, Iterator

import pandas as pd

from makeuse.core.acceptances import accepted, unaccepted
from makeuse.core.errors import amount_text
from makeuse.core.finding_kinds import kind_named
from makeuse.core.finding_kinds.kind_declarations import NOTE
from makeuse.core.findings import kind_counts
from makeuse.core.schemas.regional_tables import ALL_REGIONS
from makeuse.core.words import printable
from makeuse.reports.finding_subjects import Titles
from makeuse.reports.warning_groups import Case, Found, Group, by_cause

# Of a warning's cases, so many are given in full and so many more by name.
_IN_FULL = 3
_BY_NAME = 12
_WIDTH = 116


def warning_lines(findings: pd.DataFrame, titles: Titles, has_release: bool = True) -> list[str]:
    """The warnings that nobody has accepted, between blank lines. There are no lines if there are none."""
    groups = by_cause(_without_respondents(unaccepted(findings), has_release), titles)
    lines = [line for number, group in enumerate(groups, 1) for line in ("", *_warning(group, number, len(groups)))]
    return [*map(printable, lines), ""] if lines else []


def of_respondents(findings: pd.DataFrame) -> pd.Series:
    return findings["kind"].map(lambda kind: kind_named(kind).names_respondent).astype(bool)


def _without_respondents(findings: pd.DataFrame, has_release: bool) -> pd.DataFrame:
    """Such warnings keep their place in the files and lose their figures. With a release, they lose the name too."""
    hidden = of_respondents(findings)
    if not hidden.any():
        return findings
    own = findings[hidden]
    is_name = own["kind"].map(lambda kind: kind_named(kind).about == "name").astype(bool)
    places = own["message"].str.extract(r"(?:^|\bin )((?:extracts|decisions)/.+?, line \d+)", expand=False).fillna("")
    places = places if has_release else (own["code"].where(is_name, "") + " " + places).str.strip()
    own = own.assign(code=own["code"].mask(is_name, ""), cause=own["cause"].mask(is_name, ""), amount=0.0)
    see = places.groupby([own["kind"], own["code"]]).transform(lambda found: "; ".join(filter(None, found)))
    message = ("See " + see + ". ").where(see != "", "") + "`makeuse returns` and the report have the figures."
    return pd.concat([own.assign(message=message).drop_duplicates(["kind", "code"]), findings[~hidden]])


def count_lines(findings: pd.DataFrame) -> list[str]:
    """What the findings table holds besides the warnings that are printed."""
    taken, notes = accepted(findings), findings[findings["severity"] == NOTE]
    return [f"  Accepted            {kind_counts(taken)}"] * bool(len(taken)) + [
        f"  Notes               {kind_counts(notes) or 'none'}"
    ]


def _warning(group: Group, number: int, total: int) -> Iterator[str]:
    kinds = ", ".join(f"{count:,} {kind}" if count > 1 else kind for kind, count in group.counts.items())
    yield f"  warning {number} of {total}: {group.kind.title} ({kinds})"
    rest = []
    for place, case in enumerate(group.cases):
        if place < _IN_FULL or any(found.kind.about == "name" or not found.code for found in case.findings):
            yield from _case(case)
        else:
            rest.append(case)
    named = [case for place, case in enumerate(rest) if place < _BY_NAME or not case.lead.is_ranked]
    smaller = [f"and {len(rest) - len(named):,} smaller, which the findings table has"] * (len(named) < len(rest))
    yield from _flowed([*map(_name, named), *smaller])
    if group.kind.likely_cause:
        yield f"    Likely cause: {group.kind.likely_cause}"
        yield f"    What to do: {' '.join(group.remedies)}"


def _case(case: Case) -> Iterator[str]:
    """Of the ranked findings that follow from the lead, the largest of each kind stands for the others."""
    yield f"    {_labelled(case.lead)}"
    kinds: dict[str, list[Found]] = {}
    for found in case.others:
        if found.is_ranked:
            kinds.setdefault(found.kind.name, []).append(found)
        else:
            yield f"      {_labelled(found)}"
    for largest, *others in kinds.values():
        label = " / ".join(one.code if one in case.lead.subjects else str(one) for one in largest.subjects)
        said = largest.message if largest.subjects in ([], case.lead.subjects) else f"{label}: {largest.message}"
        yield f"      {said}" + f" ({len(others):,} more like it)" * bool(others)


def _labelled(found: Found) -> str:
    is_said = found.kind.about == "name" and all(part in found.message for part in found.code.split(": "))
    label = "" if is_said else found.label
    return ": ".join(filter(None, (_region(found), label, found.message)))


def _region(found: Found) -> str:
    return "" if found.region in (ALL_REGIONS, found.code) else found.region


def _name(case: Case) -> str:
    lead = case.lead
    return ": ".join(filter(None, (_region(lead), lead.label))) + f" ({amount_text(lead.amount)})" * bool(lead.size)


def _flowed(names: Iterable[str]) -> list[str]:
    """Lines break between names and never within one, so that a search finds it."""
    lines: list[str] = []
    for name in names:
        if lines and len(lines[-1]) + len(name) < _WIDTH:
            lines[-1] += f"; {name}"
        else:
            lines.append(f"    {'      ' if lines else 'Also: '}{name}")
    return lines
