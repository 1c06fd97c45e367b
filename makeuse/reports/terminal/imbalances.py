"""Gaps before balancing, as an analyst reads them."""

import pandas as pd

from makeuse.compilation.unbalanced_tables import CAUSES, Unbalanced
from makeuse.core.classifications import Classifications
from makeuse.core.text_tables import percent, short, text_table

_DIMENSIONS = {"commodity": "commodities", "industry": "industries"}


def ranked(gaps: pd.DataFrame) -> pd.DataFrame:
    return gaps[gaps["gap"] != 0].sort_values("gap", key=abs, ascending=False, kind="stable")


def gap_ranking(gaps: pd.DataFrame, codes: Classifications, most: int, heading: str) -> str:
    """The largest gaps in money, each also as a share of its line's larger side."""
    rows = [
        (
            *(line.kind, line.code, short(codes.frame(_DIMENSIONS[line.kind]).at[line.code, "title"])),
            *(line.supply, line.use, line.gap, percent(line.gap, max(abs(line.supply), abs(line.use)))),
        )
        for line in ranked(gaps).head(most).itertuples()
    ]
    if not rows:
        return f"  {heading}: none"
    return f"  {heading}\n" + text_table(("", "code", "title", "supply", "use", "gap", "%"), rows, indent="    ")


def notes(findings: pd.DataFrame, kinds: tuple[str, ...], most: int, heading: str) -> str:
    """The messages of the largest findings of some kinds, or nothing."""
    chosen = findings[findings["kind"].isin(kinds)].sort_values("amount", key=abs, ascending=False, kind="stable")
    return "".join(
        [f"\n\n  {heading}" * bool(len(chosen)), *(f"\n    {text}" for text in chosen["message"].head(most))]
    )


def gaps_text(view: Unbalanced, most: int) -> str:
    return "\n\n".join(
        gap_ranking(
            view.gaps[view.gaps["kind"] == kind], view.classifications, most, f"{name.capitalize()} out of balance"
        )
        for kind, name in _DIMENSIONS.items()
    ) + "".join(
        notes(view.findings, kinds, most, heading)
        for kinds, heading in (
            (("control_gap",), "Totals that the cells missed"),
            (("negative_imports", "imports_exceed_use", "negative_surplus"), "Residuals that look wrong"),
            (CAUSES, "Likely causes"),
        )
    )
