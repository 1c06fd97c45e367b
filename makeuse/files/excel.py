"""Excel workbooks, old and new."""

import datetime
import io
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

import numpy as np

from makeuse.files import limits
from makeuse.files.grids import Grid, gathered

Faults = dict[tuple[int, int], str]

_CELL = rb'<(?:\w+:)?c\s[^<>]*?\br=["\']([A-Za-z]+)([0-9]+)["\']'
_FILLED = re.compile(_CELL + rb"[^<>]*(?<!/)>")
_ERROR = re.compile(_CELL + rb'[^<>]*\bt="e"[^<>]*(?<!/)>(?:<f[^<>]*>(?:[^<>]*</f>)?)?(?:<v>(#[^<>]{1,20})</v>)?')
_UNCALCULATED = re.compile(_CELL + rb'(?![^<>]*t="str")[^<>]*><f[^<>]*>(?:[^<>]*</f>)?(?:<v ?/>|<v></v>)?</c>')
_UNPLACED = re.compile(rb"<c>|<c (?![^<>]*\br=)")
UNCALCULATED = "#FORMULA"
_CHUNK = 4_000_000

# The records of an old workbook that begin a worksheet, and that hold an error as a constant or a formula's result.
_OLD_SHEET = b"\x09\x08\x10\x00\x00\x06\x10\x00"
_OLD_ERROR = re.compile(
    rb"\x05\x02\x08\x00(..)(.)\x00..[\x00\x07\x0f\x17\x1d\x24\x2a]\x01"
    rb"|\x06\x00..(..)(.)\x00..\x02\x00[\x00\x07\x0f\x17\x1d\x24\x2a]...\xff\xff",
    re.DOTALL,
)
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

    faults, measured = _survey(archive, file) if archive else ({}, False)
    if not measured:
        # Calamine ends the whole process when it runs out of memory, so let another process try first.
        subprocess.run([sys.executable, "-P", "-c", _TRIAL], input=data, capture_output=True, check=True)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    if archive is None:
        faults = _old_faults(data, [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet])
    grids, total = {}, 0
    for position, about in enumerate(book.sheets_metadata):
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_index(position)
        height, width = (index + 1 for index in sheet.end or (-1, -1))
        total += height * width
        limits.check_shape(file, height, width, total)
        rows = sheet.to_python(skip_empty_area=False)
        for (row, column), fault in faults.get(about.name, {}).items():
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            if rows[row][column] == "":
                rows[row][column] = fault
        cells, widths = gathered(file, ([c if type(c) is str else _text(c) for c in row] for row in rows))
        typed = np.array([*(type(cell) in (int, float) for row in rows for cell in row), False])
        lines = np.arange(1, len(rows) + 1)
        hidden = about.visible != SheetVisibleEnum.Visible
        grids[about.name] = Grid(file, "workbook", cells, typed, widths, lines, hidden=hidden)
    return grids


def _text(cell: object) -> str:
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e16 else repr(cell)
    return cell.isoformat() if isinstance(cell, datetime.date | datetime.time) else str(cell)


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters.upper()[:8]:
        number = number * 26 + letter - ord("A") + 1
    return number


def _pieces(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    """A sheet's XML, cut between rows."""
    rest = b""
    with archive.open(member) as stream:
        while chunk := stream.read(_CHUNK):
            piece, end, rest = (rest[-_CHUNK:] + chunk).rpartition(b"row>")
            yield piece + end
    yield rest


def _sheet_members(archive: zipfile.ZipFile) -> dict[str, str]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "").lstrip("/").removeprefix("xl/") for link in links}
    names = {name.lower(): name for name in archive.namelist()}
    return {
        sheet.get("name", ""): names[f"xl/{targets[link]}".lower()]
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id") and link
    }


def _old_faults(data: bytes, names: list[str]) -> dict[str, Faults]:
    sheets = data.split(_OLD_SHEET)[1:]
    if len(sheets) != len(names):
        return {}
    return {
        name: {(int.from_bytes(a or c, "little"), ord(b or d)): "#ERROR" for a, b, c, d in _OLD_ERROR.findall(sheet)}
        for name, sheet in zip(names, sheets, strict=True)
    }


def _survey(archive: zipfile.ZipFile, file: str) -> tuple[dict[str, Faults], bool]:
    """Each sheet's cells that hold an error or a formula without a result, and whether all is surely small enough.

    Calamine sets memory aside for the whole rectangle, and reads such cells as empty, which would pass for unreported.
    """
    faults: dict[str, Faults] = {}
    count, placed = 0, True
    for name, member in _sheet_members(archive).items():
        found = faults[name] = {}
        height = width = 0
        for piece in _pieces(archive, member):
            placed = placed and not _UNPLACED.search(piece)
            if cells := _FILLED.findall(piece):
                count += len(cells)
                letters, digits = map(set, zip(*cells, strict=True))
                height, width = max(height, *map(int, digits)), max(width, *map(_column, letters))
                limits.check_shape(file, height, width, height * width)
            if b't="e"' in piece:
                found |= {(int(r) - 1, _column(c) - 1): e.decode() or "#ERROR" for c, r, e in _ERROR.findall(piece)}
            if b"<f" in piece:
                found |= {(int(r) - 1, _column(c) - 1): UNCALCULATED for c, r in _UNCALCULATED.findall(piece)}
    shared = (name for name in archive.namelist() if name.lower().endswith("sharedstrings.xml"))
    longest = max((len(text) for name in shared for text in archive.read(name).split(b"si>")), default=0)
    return faults, placed and count * longest < limits.UNPACKED_BYTES
