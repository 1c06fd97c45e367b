"""Warnings that an analyst has accepted, with a reason."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from makeuse.core.errors import Problem, amount_text, suggestion
from makeuse.core.finding_kinds import KINDS, regional_kinds
from makeuse.core.finding_kinds.kind_declarations import NOTE, WARNING
from makeuse.core.findings import Finding, findings_table
from makeuse.core.schemas.project_tables import GROWTH_ALLOWED
from makeuse.core.schemas.regional_tables import ALL_REGIONS
from makeuse.core.words import quoted

# Only the interregional model finds these. A region's table of acceptances holds rows for both it and the region.
_JOINT_KINDS = [kind.name for kind in regional_kinds.KINDS]


def unaccepted(findings: pd.DataFrame) -> pd.DataFrame:
    return findings[(findings["severity"] == WARNING) & (findings["accepted_reason"] == "")]


def accepted(findings: pd.DataFrame) -> pd.DataFrame:
    return findings[findings["accepted_reason"] != ""]


def with_acceptances(findings: pd.DataFrame, acceptances: pd.DataFrame, file: str) -> pd.DataFrame:
    """The rated findings with the reason of each accepted warning, and a note for each acceptance that covers none."""
    return _applied(findings, acceptances[~acceptances["kind"].isin(_JOINT_KINDS)], file)


def with_joint_acceptances(findings: pd.DataFrame, by_region: Mapping[str, tuple[pd.DataFrame, str]]) -> pd.DataFrame:
    """The same for the interregional model, given each region's acceptances and their file.

    A region accepts the warnings about itself, and any region those about them all.
    """
    for region, (acceptances, file) in by_region.items():
        if len(rows := acceptances[acceptances["kind"].isin(_JOINT_KINDS)]):
            own = findings["region"].isin([region, ALL_REGIONS])
            applied = _applied(findings[own], rows, file).fillna({"region": region})
            findings = pd.concat([findings[~own], applied], ignore_index=True)
    return findings


def _applied(findings: pd.DataFrame, acceptances: pd.DataFrame, file: str) -> pd.DataFrame:
    findings, notes = findings.reset_index(drop=True), []
    warnings: dict[tuple[str, str], list[Any]] = {}
    for warning in findings[findings["severity"] == WARNING].itertuples():
        warnings.setdefault((warning.kind, one_line(warning.code)), []).append(warning)
    for row in acceptances.itertuples():
        named = warnings.get((row.kind, one_line(row.code)), [])
        covered = [warning.Index for warning in named if _covers(row, warning)]
        findings.loc[covered, ["accepted_reason", "accepted_by"]] = row.reason, row.author
        if not covered:
            message = str(Problem(_why_unused(row, named), file, int(row.line)))
            notes.append(Finding("acceptance_unused", row.code, 0.0, message, NOTE))
    return pd.concat([findings, findings_table(notes)], ignore_index=True)


def one_line(text: str) -> str:
    """Text as it comes back from a spreadsheet's cell."""
    return " ".join(text.split())


def _covers(row: Any, warning: Any) -> bool:
    """Accepting 100 covers a warning of 0 to 110, and none of the other sign."""
    if row.message and one_line(row.message) != one_line(warning.message):
        return False
    lowest, highest = sorted((0.0, row.amount * (1 + GROWTH_ALLOWED)))
    return bool(lowest <= warning.amount <= highest or pd.isna(warning.amount))


def _why_unused(row: Any, named: list[Any]) -> str:
    if row.kind not in KINDS:
        return f"{quoted(row.kind)} is no kind of finding, so this accepts nothing.{suggestion(row.kind, KINDS)}"
    subject = f"{row.kind} about {quoted(row.code)}" if row.code else f"{row.kind} without a code"
    if not named:
        return f"Nothing of the kind {subject} needs accepting now. The row can be deleted."
    if row.message:
        return f"The finding {subject} no longer has the message or amount that was accepted."
    now = amount_text(named[0].amount)
    return f"The finding {subject} is {now} now, which the {amount_text(row.amount)} accepted does not cover."
