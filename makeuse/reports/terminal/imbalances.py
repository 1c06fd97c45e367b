"""Gaps before balancing, as an analyst reads them."""

from collections.abc import Iterable

import pandas as pd

from makeuse.core.classifications import Classifications
from makeuse.core.finding_kinds.kind_declarations import WARNING
from makeuse.core.findings import Finding
from makeuse.core.text_tables import percent, short, text_table
from makeuse.files.notices import WARNING_LABEL
from makeuse.reports.figures import counted

_DIMENSIONS = {"commodity": "commodities", "industry": "industries"}
_RESIDUALS = {"commodity": "imports close", "industry": "surplus closes"}
# The kinds of finding that suggest why a line is out of balance.
CAUSES = ("extract_unit", "extract_repeated", "implausible_size", "implausible_cell", "unit_slip")
ODD_RESIDUALS = (
    *("negative_imports", "imports_exceed_use", "negative_surplus"),
    *("implausible_imports", "implausible_surplus"),
)


def ranked(gaps: pd.DataFrame) -> pd.DataFrame:
    return gaps[gaps["gap"] != 0].sort_values("gap", key=abs, ascending=False, kind="stable")


def by_construction(gaps: pd.DataFrame) -> str:
    """A sentence on the lines that a residual closed, or nothing."""
    counts = gaps.loc[gaps["by_construction"], "kind"].value_counts()
    closed = [
        f"{residual} {counted(counts[kind], kind, _DIMENSIONS[kind])}"
        for kind, residual in _RESIDUALS.items()
        if kind in counts
    ]
    if not closed:
        return ""
    agree = gaps["kind"].nunique() > 1 and not gaps["gap"].any()
    proves = "GDP's three measures agree by construction too" if agree else "their gaps are zero by construction"
    return f"Residual {' and residual '.join(closed)}, so {proves}."


def gap_ranking(gaps: pd.DataFrame, codes: Classifications, most: int, heading: str) -> str:
    """The largest gaps in money, each also as a share of its line's larger side."""
    rows = [
        (
            *(line.kind, line.code, short(codes.frame(_DIMENSIONS[line.kind]).at[line.code, "title"])),
            *(line.supply, line.use, line.gap, percent(line.gap, max(abs(line.supply), abs(line.use)))),
        )
        for line in ranked(gaps).head(most).itertuples()
    ]
    closed = by_construction(gaps)
    if not rows:
        return f"  {heading}: zero by construction\n    {closed}" if closed else f"  {heading}: none"
    table = text_table(("", "code", "title", "supply", "use", "gap", "%"), rows, indent="    ")
    return f"  {heading}\n{table}" + f"\n    {closed}" * bool(closed)


def notes(findings: pd.DataFrame, kinds: tuple[str, ...], most: int, heading: str) -> str:
    """The messages of the largest findings of some kinds, or nothing."""
    chosen = findings[findings["kind"].isin(kinds)].sort_values("amount", key=abs, ascending=False, kind="stable")
    lines = [
        f"\n    {found.message if found.code in found.message else f'{found.code}: {found.message}'}"
        for found in chosen.head(most).itertuples()
    ]
    return "".join([f"\n\n  {heading}" * bool(lines), *lines])


def implausible_before_refusal(findings: Iterable[Finding]) -> list[str]:
    """The largest warnings about figures that look wrong, which may be why a later stage refused the tables."""
    kinds = {*CAUSES, *ODD_RESIDUALS, "commodity_gap", "industry_gap", "control_gap"}
    odd = [found for found in findings if found.kind in kinds and found.severity == WARNING]
    odd.sort(key=lambda found: (found.kind != "extract_unit", -abs(found.amount)))
    return [f"{WARNING_LABEL}{found.code}: {found.message}" for found in odd[:3]]


def gaps_text(gaps: pd.DataFrame, findings: pd.DataFrame, codes: Classifications, most: int) -> str:
    return "\n\n".join(
        gap_ranking(gaps[gaps["kind"] == kind], codes, most, f"{name.capitalize()} out of balance")
        for kind, name in _DIMENSIONS.items()
    ) + "".join(
        notes(findings, kinds, most, heading)
        for kinds, heading in (
            (("control_gap",), "Totals that the cells missed"),
            (ODD_RESIDUALS, "Residuals that look wrong"),
            (CAUSES, "Figures that look wrong"),
        )
    )
