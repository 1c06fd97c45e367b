"""Turn what Great Expectations found into a check's result, in words.

Only the file and line of an expectation reach Dagster. Its reason, and the codes and values that failed, go to the
refusal or the finding.
"""

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from makeuse.core.errors import Problem
from makeuse.core.findings import Finding
from makeuse.core.identities import CheckResult, Identity
from makeuse.core.words import printable
from makeuse.reports.own_expectations.chosen_rows import Selection
from makeuse.reports.own_expectations.expectation_types import Breach, Expectation

# A row with one of these is somebody's return. It is named by its line, and its value is never shown.
_RESPONDENTS = {"establishment", "enterprise", "household"}
_MOST_ROWS = 10


def verdict(
    check: Identity, selections: Sequence[Selection], test: Callable[[Selection], Breach | None]
) -> CheckResult:
    """`worst` is the share of the expectations that failed."""
    failed: list[Problem] = []
    findings: list[Finding] = []
    for selection in selections:
        own = selection.expectation
        found = selection.lack or ((breach := test(selection)) and _found(selection, breach))
        if found:
            reason = f" Reason: {printable(' '.join(own.reason.split()))}" if own.reason else ""
            failed.append(Problem(f"Expected {own.statement}, but {found}.{reason}", own.file, own.line))
        elif not selection.matched:
            counted = "counts none" if own.counts_rows else "takes the cells as zero"
            message = f"{own.place}: No row matches, so the expectation {counted}. That meets it."
            findings.append(Finding("expectation_idle", own.place, 0.0, message))
    if not check.blocking:
        findings += [Finding("expectation_failed", problem.place, 0.0, str(problem)) for problem in failed]
    places, share = tuple(problem.place for problem in failed), len(failed) / len(selections)
    return CheckResult(check.name, not failed, share, places, check.description, tuple(failed), tuple(findings))


def _found(selection: Selection, breach: Breach) -> str:
    own, rows = selection.expectation, selection.rows
    is_private = bool(_RESPONDENTS & {*rows})
    if breach.rows and own.subject.table.key + ("line",) * own.subject.is_extract:
        names = [_row_text(own, row, is_private or breach.is_blank) for row in _first(rows, breach)]
        more = f" and {len(breach.rows) - _MOST_ROWS:,} more" if len(breach.rows) > _MOST_ROWS else ""
        fault = "had no value to test (blank, suppressed or infinite)" if breach.is_blank else "failed"
        return f"{len(breach.rows):,} of {len(rows):,} row{'s' * (len(rows) > 1)} {fault}: {'; '.join(names)}{more}"
    if breach.rows:
        return f"it is {_figure(rows['value'].iloc[0])}"
    if breach.observed is None or (is_private and not own.counts_rows):
        return "that is not so"
    return f"it is {_figure(breach.observed)}"


def _first(rows: pd.DataFrame, breach: Breach) -> list[dict[str, Any]]:
    first: list[dict[str, Any]] = rows.iloc[breach.rows[:_MOST_ROWS]].to_dict("records")
    return first


def _row_text(own: Expectation, row: dict[str, Any], without_value: bool) -> str:
    table = own.subject.table
    keys = table.key or [column.name for column in table.columns if column.type == "text"]
    codes = [str(row[name]) for name in keys if name not in _RESPONDENTS and pd.notna(row[name])]
    text = printable(" / ".join(codes))
    tested = own.arguments.get("column")
    if tested and tested not in keys and not without_value and pd.notna(row[tested]):
        text += f" is {printable(row[tested][:60]) if isinstance(row[tested], str) else _figure(row[tested])}"
    return f"{text} (line {row['line']} of the extract)".strip() if own.subject.is_extract else text


def _figure(value: float) -> str:
    return f"{value + 0.0:,.10g}" if abs(value) < 1e9 else f"{value:,.0f}"
