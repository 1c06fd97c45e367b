"""Sheets as a folder of CSV files."""

from collections.abc import Sequence
from pathlib import Path

from makeuse.core.csv_text import csv_lines
from makeuse.reports.workbooks.sheet_layout import SUPPRESSED, Cell, Page, file_stem


def _field(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return SUPPRESSED if cell != cell else repr(float(cell) + 0.0).removesuffix(".0")


def write_folder(pages: list[Page], folder: Path) -> None:
    """Every row is as wide as the widest, and a byte-order mark tells Excel the encoding."""
    folder.mkdir()
    for page in pages:
        width = page.width
        with (folder / f"{file_stem(page.name)}.csv").open("w", encoding="utf-8-sig", newline="") as file:
            rows: list[Sequence[Cell]] = [[page.title], [page.subtitle], *page.header, *page.body]
            padded = ([*map(_field, row), *[""] * (width - len(row))] for row in rows)
            file.writelines(csv_lines(padded, ending="\r\n"))
