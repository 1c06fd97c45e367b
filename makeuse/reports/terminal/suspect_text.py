"""The suspects, as an analyst reads them."""

import textwrap
from typing import TYPE_CHECKING

import pandas as pd

from makeuse.core.csv_text import csv_text
from makeuse.core.errors import amount_text
from makeuse.core.words import printable

if TYPE_CHECKING:
    from makeuse.compilation.previews import Preview

_HOW = "Check a cell against its source before you correct it. `makeuse adjust` records the correction."


def none_stands_out(preview: "Preview") -> str:
    """With the reason, where the tables could not have shown an error."""
    has_reference = any(len(preview.inputs.extract(name)) for name in ("reference_make", "reference_use"))
    is_blind = preview.gaps["by_construction"].any() and not has_reference
    blind = " But residuals close some lines, and without a reference an error in those cannot be seen."
    return "No cell stands out." + blind * bool(is_blind)


def suspect_lines(suspects: pd.DataFrame) -> str:
    parts = []
    for rank, one in enumerate(suspects.itertuples(), 1):
        change = f"{amount_text(one.value)} should probably be {amount_text(one.suggested)} (chance {one.chance:.0%})"
        if one.other_row:
            change += f", and {one.other_row}'s {amount_text(one.other_value)} be {amount_text(one.other_suggested)}"
        said = textwrap.fill(
            printable(f"{one.evidence} {one.closes}"), 116, initial_indent=" " * 6, subsequent_indent=" " * 6
        )
        parts.append(
            printable(f"{rank:>4}  {one.table_name} ({one.row}, {one.col})  {one.title}") + f"\n      {change}\n{said}"
        )
    return "\n".join(parts)


def suspects_text(suspects: pd.DataFrame, preview: "Preview") -> str:
    return f"{suspect_lines(suspects)}\n\n{_HOW}" if len(suspects) else none_stands_out(preview)


def suspects_csv(suspects: pd.DataFrame) -> str:
    """A miscoded purchase makes two cells wrong, so it has two rows, with one `rank`."""
    ranked = suspects.assign(rank=suspects.index + 1)
    pairs = {name: f"other_{name.removeprefix('other_')}" for name in ("row", "value", "suggested")}
    others = ranked[ranked["other_row"] != ""].rename(columns=pairs | {other: own for own, other in pairs.items()})
    both = pd.concat([ranked, others]).sort_values("rank", kind="stable")
    return csv_text(both.drop(columns=["other_value", "other_suggested"]))
