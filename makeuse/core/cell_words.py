"""Cells and blocks as messages name them: by their codes, or by their titles."""

from collections.abc import Iterable, Sequence

from makeuse.core.classifications import LEDGER_AXES, Classifications


def block_text(table: str, row: str, column: str) -> str:
    return f"{table} ({row or 'all'}, {column or 'all'})"


def cell_names(codes: Classifications, cells: Iterable[Sequence[str]]) -> list[str]:
    """`Food → Households` for a purchase, and `Mills makes Food`, from tables, rows and columns."""
    every = codes.with_idle()
    titles = {table: [every.titles(*axis).to_dict() for axis in axes] for table, axes in LEDGER_AXES.items()}
    joins = {"make": "makes", "use": "→", "margin_totals": "on"}
    return [
        f"{titles[table][0].get(row, row or 'all')} {joins[table]} {titles[table][1].get(col, col or 'all')}"
        for table, row, col in cells
    ]
