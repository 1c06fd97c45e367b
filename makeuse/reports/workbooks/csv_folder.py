"""Sheets as a folder of CSV files."""

import csv
from collections.abc import Sequence
from pathlib import Path

from makeuse.reports.workbooks.sheet_layout import SUPPRESSED, Cell, Page, file_stem


def inert(text: str) -> str:
    """Text that Excel would take for a formula, quoted so that it is shown. makeuse reads it back unchanged."""
    return '="{}"'.format(text.replace('"', "'")) if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _field(cell: Cell) -> str:
    if isinstance(cell, str):
        return inert(cell)
    return SUPPRESSED if cell != cell else repr(float(cell) + 0.0).removesuffix(".0")


def write_folder(pages: list[Page], folder: Path) -> None:
    """Every row is as wide as the widest, and a byte-order mark tells Excel the encoding."""
    folder.mkdir()
    for page in pages:
        width = page.width
        with (folder / f"{file_stem(page.name)}.csv").open("w", encoding="utf-8-sig", newline="") as file:
            rows: list[Sequence[Cell]] = [[page.title], [page.subtitle], *page.header, *page.body]
            csv.writer(file).writerows([*map(_field, row), *[""] * (width - len(row))] for row in rows)
