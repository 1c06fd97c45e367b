"""Sheets as an Excel workbook."""

from contextlib import nullcontext
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO

from makeuse.core.errors import RefusalError
from makeuse.reports.workbooks.sheet_layout import SUPPRESSED, Page

_TOP = 2
_MOST_ROWS, _MOST_COLUMNS = 1_048_576, 16_384
_LOOKS: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 13},
    "warning": {"bold": True, "font_color": "#A3261B"},
    "header": {"bold": True, "bg_color": "#E4EBF2", "text_wrap": True, "valign": "top"},
    "total": {"bold": True, "bg_color": "#F3F5F8"},
    "plain": {},
}


def fits_excel(page: Page) -> bool:
    return _TOP + len(page.header) + len(page.body) <= _MOST_ROWS and page.width <= _MOST_COLUMNS


def write_workbook(pages: list[Page], target: Path | BinaryIO, confidential: bool) -> None:
    import xlsxwriter

    for page in pages:
        if not fits_excel(page):
            raise RefusalError(f"The sheet {page.name} is too large for Excel. Choose a --level, or --format csv.")
    # In memory, so that no confidential value passes through the system's temporary folder.
    opened = target.open("wb") if isinstance(target, Path) else nullcontext(target)
    with opened as file, xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        # A fixed date, so that the same tables give the same file.
        book.set_properties({"created": datetime(2000, 1, 1, tzinfo=UTC)})
        for page in pages:
            _write_sheet(book, page, confidential)


def _write_sheet(book: Any, page: Page, confidential: bool) -> None:
    sheet, labels = book.add_worksheet(page.name), len(page.labels)
    figures = "#,##0" + f".{'0' * page.decimals}" * bool(page.decimals)

    @cache
    def look(name: str, number_format: str = "@", align: str = "left") -> Any:
        return book.add_format({**_LOOKS[name], "num_format": number_format, "align": align})

    def text(row: int, column: int, value: str, style: Any) -> None:
        if not value:
            sheet.write_blank(row, column, None, style)
        elif value.startswith("<r>") and value.endswith("</r>"):
            # XlsxWriter would take this for markup and write it unescaped.
            sheet.write_rich_string(row, column, value[:1], value[1:2], value[2:], style)
        else:
            sheet.write_string(row, column, value, style)

    text(0, 0, page.title, look("title"))
    text(1, 0, page.subtitle, look("warning" if confidential else "plain"))
    for row, cells in enumerate(page.header, _TOP):
        for column, heading in enumerate(cells):
            text(row, column, heading, look("header", align="left" if column < labels else "center"))
        longest = max(map(len, cells[labels:]), default=0)
        sheet.set_row(row, 15 * min(1 + longest // 13, 5))
    first = _TOP + len(page.header)
    for row, line in enumerate(page.body):
        for column, value in enumerate(line):
            name = "total" if row in page.totals or column in page.total_columns else "plain"
            if isinstance(value, str):
                text(first + row, column, value, look(name))
            elif value != value:
                text(first + row, column, SUPPRESSED, look(name, "General", "right"))
            else:
                sheet.write_number(first + row, column, value + 0.0, look(name, figures, "right"))

    for column, width in enumerate(page.labels):
        sheet.set_column(column, column, width)
    if page.width > labels:
        sheet.set_column(labels, page.width - 1, 16)
        sheet.repeat_columns(0, labels - 1)
    sheet.freeze_panes(first, labels if page.width > labels else 0)
    if page.has_filter:
        sheet.autofilter(first - 1, 0, first + len(page.body) - 1, page.width - 1)
    sheet.repeat_rows(0, first - 1)
    sheet.set_landscape()
    sheet.set_footer(f"&L{'CONFIDENTIAL' * confidential}&C&A&R&P")
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
