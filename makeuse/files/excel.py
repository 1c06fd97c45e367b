"""Workbooks: Excel's, old and new, and OpenDocument's."""

import datetime
import io
import subprocess
import sys
import zipfile

import numpy as np

from makeuse.files import limits
from makeuse.files.grids import Block, Grid, Marks, gathered
from makeuse.files.workbook_marks import SheetSurvey, survey_ods, survey_xls, survey_xlsx

_TRIAL = """
import io, sys
from python_calamine import CalamineWorkbook, SheetTypeEnum
if sys.platform == "linux":
    import resource
    hard = resource.getrlimit(resource.RLIMIT_AS)[1]
    resource.setrlimit(resource.RLIMIT_AS, (1_500_000_000 if hard < 0 else min(hard, 1_500_000_000), hard))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
for position, about in enumerate(book.sheets_metadata):
    if about.typ == SheetTypeEnum.WorkSheet:
        book.get_sheet_by_index(position)
"""


def read_workbook(data: bytes, file: str, archive: zipfile.ZipFile | None) -> dict[str, Grid]:
    """`archive` is the same data opened as a zip file, if it is one."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    is_xlsx = archive is not None and "xl/workbook.xml" in archive.namelist()
    surveys, measured = survey_xlsx(archive, file) if archive and is_xlsx else ({}, False)
    if not measured:
        # Calamine ends the whole process when it runs out of memory, so let another process try first.
        subprocess.run([sys.executable, "-P", "-c", _TRIAL], input=data, capture_output=True, check=True)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    if archive is None:
        surveys = survey_xls(data, [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet])
    elif not is_xlsx:
        surveys = survey_ods(archive)
    grids, total = {}, 0
    for position, about in enumerate(book.sheets_metadata):
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_index(position)
        height, width = (index + 1 for index in sheet.end or (-1, -1))
        total += height * width
        limits.check_shape(file, height, width, total)
        rows = sheet.to_python(skip_empty_area=False)
        found = surveys.get(about.name, SheetSurvey())
        for (row, column), fault in found.faults.items():
            limits.check_shape(file, row + 1, column + 1, 0)
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            # In an old workbook, faults are found by a pattern of bytes that may also occur by chance.
            if archive or rows[row][column] == "":
                rows[row][column] = fault
        for (row, column), figure in found.figures.items():
            rows[row][column] = figure
        cells, widths = gathered(file, ([c if type(c) is str else _text(c) for c in row] for row in rows))
        typed = np.array([*(type(cell) in (int, float) for row in rows for cell in row), False])
        lines = np.arange(1, len(rows) + 1)
        hidden = about.visible != SheetVisibleEnum.Visible
        merged = found.merged or [Block(*first, *last) for first, last in sheet.merged_cell_ranges or ()]
        merged = [block for block in merged if block.top < len(rows)]
        marks = Marks(
            merged,
            found.hidden_rows,
            found.hidden_columns,
            found.doubted,
            found.percent,
            found.struck,
            found.comments,
            found.figures.keys(),
            found.units,
        )
        grids[about.name] = Grid(file, "workbook", cells, typed, widths, lines, hidden=hidden, marks=marks)
    return grids


def _text(cell: object) -> str:
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e16 else repr(cell)
    return cell.isoformat() if isinstance(cell, datetime.date | datetime.time) else str(cell)
