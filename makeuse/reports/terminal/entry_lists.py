"""A draft and its conflicts, as text."""

from collections.abc import Iterable

import pandas as pd

from makeuse.compilation.ledger_conflicts import Conflict
from makeuse.core.cell_words import block_text
from makeuse.core.text_tables import short, text_table
from makeuse.core.words import printable

_MOST = 20


def conflict_lines(conflicts: Iterable[Conflict], *, numbered: bool) -> list[str]:
    lines = [
        printable(
            f"Conflict on {f'entry {each.number}, ' * numbered}"
            f"{block_text(each.mine.table, each.mine.row, each.mine.column)}: {each.message}"
        )
        for each in conflicts
    ]
    return lines[:_MOST] + [f"There are {len(lines) - _MOST:,} more conflicts."] * (len(lines) > _MOST)


def entries_text(entries: pd.DataFrame, first: str) -> str:
    """`first` is the column that numbers them."""
    rows = [
        (
            getattr(e, first),
            e.table,
            e.row,
            e.column,
            e.action,
            "" if pd.isna(e.value) else f"{e.value:,.12g}",
            short(e.reason, 60),
        )
        for e in entries.itertuples()
    ]
    return text_table((first, "table", "row", "column", "action", "value", "reason"), rows)
