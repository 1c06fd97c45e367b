"""What calamine does not report of a workbook: hidden rows and columns, styles, errors and uncalculated formulas.

It reads the last two as empty or zero, which would pass for an unreported cell or a reported zero.
"""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from xml.etree import ElementTree

from makeuse.files import limits, workbook_texts
from makeuse.files.grids import Block

UNCALCULATED = "#FORMULA"
_CHUNK = 4_000_000
# Excel's own formats have a number and no code. Those of money show the sign of the reader's own currency.
OWN_CURRENCY = "currency"
_BUILT_IN = dict.fromkeys(("5", "6", "7", "8", "42", "44"), f'"{OWN_CURRENCY}"0') | {"9": "0%", "10": "0%"}

_CELL = rb'<(?:\w+:)?c\s[^<>]*?\br=["\']([A-Za-z]+)([0-9]+)["\']'
_FILLED = re.compile(_CELL + rb"[^<>]*(?<!/)>")
_STYLED = _CELL + rb'[^<>]*\bs="(?:%b)"[^<>]*(?<!/)>'
_SHARED_TEXT = re.compile(_CELL + rb'[^<>]*\bt="s"[^<>]*>\s*<(?:\w+:)?v>([0-9]+)<')
_INLINE_TEXT = re.compile(_CELL + rb"[^<>]*>\s*<(?:\w+:)?is>(.*?)</(?:\w+:)?is>", re.DOTALL)
_ERROR = re.compile(_CELL + rb'[^<>]*\bt="e"[^<>]*(?<!/)>(?:<f[^<>]*>(?:[^<>]*</f>)?)?(?:<v>(#[^<>]{1,20})</v>)?')
# A formula whose stored result is zero, empty or absent.
_NO_RESULT = re.compile(
    _CELL + rb"([^<>]*)>\s*<(?:\w+:)?f\b[^<>]*>(?:([^<>]*)</(?:\w+:)?f>)?\s*"
    rb"(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v>(0|0\.0)?</(?:\w+:)?v>)?\s*</(?:\w+:)?c>"
)
_NEVER_ZERO = re.compile(rb"=?-?[0.]*[1-9][0-9.]*([*/][0.]*[1-9][0-9.]*)*|=?[1-9][0-9.]*(\+[0-9.]+)+")
_NOT_CALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"|calcMode="manual"|calcCompleted="(0|false)"')
_UNPLACED = re.compile(rb"<c>|<c (?![^<>]*\br=)")
_HIDDEN = re.compile(rb'<(?:\w+:)?(row|col)\s(?=[^<>]*\b(?:hidden="(?:1|true)"|(?:ht|width)="0"))([^<>]*)>')

# The records of an old workbook: the start of a worksheet; an error, as a constant or a formula's result; a formula
# with an empty result; a row; and a run of columns.
_OLD_SHEET = b"\x09\x08\x10\x00\x00\x06\x10\x00"
_OLD_ERROR = re.compile(
    rb"\x05\x02\x08\x00(..)(.)\x00..[\x00\x07\x0f\x17\x1d\x24\x2a]\x01"
    rb"|\x06\x00..(..)(.)\x00..\x02\x00[\x00\x07\x0f\x17\x1d\x24\x2a]...\xff\xff",
    re.DOTALL,
)
_OLD_EMPTY = re.compile(rb"\x06\x00.\x00(..)(.)\x00..\x03\x00\x00\x00\x00\x00\xff\xff", re.DOTALL)
_OLD_ROW = re.compile(rb"\x08\x02\x10\x00(..).\x00.[\x00\x01]..\x00\x00..(.)\x01", re.DOTALL)
_OLD_COLUMNS = re.compile(rb"\x7d\x00\x0c\x00(.)\x00(.[\x00\x01])....(.)", re.DOTALL)


@dataclass
class SheetSurvey:
    """`faults` has the text to put in cells that hold an error or no result. Rows and columns count from 0.

    `figures` has what is left of each number that is written with a raised or struck-out part.
    """

    faults: dict[tuple[int, int], str] = field(default_factory=dict)
    doubted: set[tuple[int, int]] = field(default_factory=set)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    percent: set[tuple[int, int]] = field(default_factory=set)
    struck: set[tuple[int, int]] = field(default_factory=set)
    merged: list[Block] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)
    figures: dict[tuple[int, int], str] = field(default_factory=dict)
    units: dict[str, set[tuple[int, int]]] = field(default_factory=dict)
    formats: dict[tuple[int, int], str] = field(default_factory=dict)


def survey_xlsx(archive: zipfile.ZipFile, file: str) -> tuple[dict[str, SheetSurvey], bool]:
    """Each sheet's survey, and whether all is surely small enough: calamine sets memory aside for whole rectangles."""
    surveys: dict[str, SheetSurvey] = {}
    count, placed = 0, True
    book = archive.read("xl/workbook.xml")
    calculated = b"calcPr" in book and not _NOT_CALCULATED.search(book)
    percent, struck, units = _styles(archive)
    shared = [archive.read(name) for name in archive.namelist() if name.lower().endswith("sharedstrings.xml")]
    marked_texts = _marked_texts(shared[0]) if shared else {}
    for name, member in _sheet_members(archive).items():
        found = surveys[name] = SheetSurvey(comments=_comments(archive, member))
        height = width = 0
        for piece in _pieces(archive, member):
            placed = placed and not _UNPLACED.search(piece)
            if cells := _FILLED.findall(piece):
                count += len(cells)
                letters, digits = map(set, zip(*cells, strict=True))
                height, width = max(height, *map(int, digits)), max(width, *map(_column, letters))
                limits.check_shape(file, height, width, height * width)
            if b't="e"' in piece:
                found.faults |= {_place(c, r): error.decode() or "#ERROR" for c, r, error in _ERROR.findall(piece)}
            if b"<f" in piece or b":f" in piece:
                _formulas(piece, calculated, found)
            if b"hidden=" in piece or b'ht="0"' in piece or b'width="0"' in piece:
                _hidden(piece, found)
            _rich_texts(piece, marked_texts, found)
            if b"eaderFooter" in piece:
                found.comments += workbook_texts.page_texts(piece)
            in_units = ((styles, found.units.setdefault(unit, set())) for unit, styles in units.items())
            for styles, marked in ((percent, found.percent), (struck, found.struck), *in_units):
                if styles:
                    marked.update(_place(*cell) for cell in re.findall(_STYLED % b"|".join(styles), piece))
    longest = max((len(text) for texts in shared for text in texts.split(b"si>")), default=0)
    return surveys, placed and count * longest < limits.UNPACKED_BYTES


def number_formats(archive: zipfile.ZipFile) -> dict[str, dict[tuple[int, int], str]]:
    """The code of each cell's number format, by sheet. It is apart from the survey, as large tables do without it."""
    if "xl/workbook.xml" not in archive.namelist():
        surveys = survey_ods(archive) if "content.xml" in archive.namelist() else {}
        return {name: survey.formats for name, survey in surveys.items()}
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    own = {form.get("numFmtId", ""): form.get("formatCode", "") for form in styles.iterfind("{*}numFmts/*")}
    codes, formats = _BUILT_IN | own, enumerate(styles.iterfind("{*}cellXfs/*"))
    by_style = {b"%d" % number: codes.get(form.get("numFmtId", "")) for number, form in formats}
    return {
        name: {
            _place(letters, digits): code
            for piece in _pieces(archive, member)
            for letters, digits, style in re.findall(_STYLED % rb"([0-9]+)", piece)
            if (code := by_style.get(style))
        }
        for name, member in _sheet_members(archive).items()
    }


def _marked_texts(shared: bytes) -> dict[bytes, workbook_texts.MarkedText]:
    """The shared strings that have a raised or struck-out part, by their number."""
    texts = re.split(rb"<(?:\w+:)?si\b", shared)[1:] if workbook_texts.may_be_marked(shared) else []
    return {b"%d" % number: marked for number, text in enumerate(texts) if (marked := workbook_texts.marked_text(text))}


def _rich_texts(piece: bytes, shared: dict[bytes, workbook_texts.MarkedText], found: SheetSurvey) -> None:
    cells = [
        (c, r, shared[number]) for c, r, number in _SHARED_TEXT.findall(piece if shared else b"") if number in shared
    ]
    if workbook_texts.may_be_marked(piece):
        cells += [
            (c, r, text) for c, r, xml in _INLINE_TEXT.findall(piece) if (text := workbook_texts.marked_text(xml))
        ]
    for letters, digits, text in cells:
        if text.figure:
            found.figures[_place(letters, digits)] = text.figure
        else:
            found.struck.add(_place(letters, digits))


def _styles(archive: zipfile.ZipFile) -> tuple[list[bytes], list[bytes], dict[str, list[bytes]]]:
    """The numbers of the cell styles that show a percentage, that strike the text out, and that show each unit."""
    if "xl/styles.xml" not in archive.namelist():
        return [], [], {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {form.get("numFmtId"): form.get("formatCode", "") for form in styles.iterfind("{*}numFmts/*")}
    percent = {"9", "10", *(key for key, code in codes.items() if "%" in re.sub(r'"[^"]*"|\\.', "", code))}
    strikes = [font.find("{*}strike") for font in styles.iterfind("{*}fonts/*")]
    struck = {str(i) for i, mark in enumerate(strikes) if mark is not None and mark.get("val") not in ("0", "false")}
    formats = list(enumerate(styles.iterfind("{*}cellXfs/*")))
    stated = {key: workbook_texts.format_unit(code) for key, code in codes.items()}
    units: dict[str, list[bytes]] = {}
    for number, form in formats:
        if unit := stated.get(form.get("numFmtId")):
            units.setdefault(unit, []).append(b"%d" % number)
    return (
        [b"%d" % number for number, form in formats if form.get("numFmtId") in percent],
        [b"%d" % number for number, form in formats if form.get("fontId") in struck],
        units,
    )


def _formulas(piece: bytes, calculated: bool, found: SheetSurvey) -> None:
    for letters, digits, attributes, formula, zero in _NO_RESULT.findall(piece):
        if _NEVER_ZERO.fullmatch(formula) or not (zero or b't="str"' in attributes):
            found.faults.setdefault(_place(letters, digits), UNCALCULATED)
        elif not calculated:
            found.doubted.add(_place(letters, digits))


def _hidden(piece: bytes, found: SheetSurvey) -> None:
    for kind, attributes in _HIDDEN.findall(piece):
        numbers = {key: int(value) for key, value in re.findall(rb'\b(r|min|max)="([0-9]{1,7})"', attributes)}
        if kind == b"row":
            found.hidden_rows.add(numbers.get(b"r", 0) - 1)
        else:
            found.hidden_columns.update(range(numbers.get(b"min", 1) - 1, min(numbers.get(b"max", 0), limits.COLUMNS)))


def _comments(archive: zipfile.ZipFile, member: str) -> list[str]:
    folder, _, name = member.rpartition("/")
    names = set(archive.namelist())
    if (links := f"{folder}/_rels/{name}.rels") not in names:
        return []
    targets = (link.get("Target", "") for link in ElementTree.fromstring(archive.read(links)))
    members = ["xl/" + target.lstrip("./").removeprefix("xl/") for target in targets]
    members = [member for member in members if member in names and member.endswith(".xml")]
    boxes = [text for part in members if "drawing" in part for text in workbook_texts.box_texts(archive.read(part))]
    return boxes + [
        " ".join("".join(comment.itertext()).split())
        for member in members
        if "comment" in member
        for comment in ElementTree.fromstring(archive.read(member)).iterfind(".//{*}comment")
    ]


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters.upper()[:8]:
        number = number * 26 + letter - ord("A") + 1
    return number


def _place(letters: bytes, digits: bytes) -> tuple[int, int]:
    return int(digits) - 1, _column(letters) - 1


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


def survey_xls(data: bytes, names: list[str]) -> dict[str, SheetSurvey]:
    sheets = data.split(_OLD_SHEET)[1:]
    if len(sheets) != len(names):
        return {}

    def number(field: bytes) -> int:
        return int.from_bytes(field, "little")

    return {
        name: SheetSurvey(
            {(number(a or c), number(b or d)): "#ERROR" for a, b, c, d in _OLD_ERROR.findall(sheet)},
            {(number(row), number(column)) for row, column in _OLD_EMPTY.findall(sheet)},
            {number(row) for row, flags in _OLD_ROW.findall(sheet) if number(flags) & 0x20},
            {
                column
                for first, last, flags in _OLD_COLUMNS.findall(sheet)
                for column in range(number(first), number(last) + 1)
                if number(flags) & 1
            },
        )
        for name, sheet in zip(names, sheets, strict=True)
    }


def survey_ods(archive: zipfile.ZipFile) -> dict[str, SheetSurvey]:
    surveys = {}
    with archive.open("content.xml") as stream:
        for _, sheet in ElementTree.iterparse(stream):
            if sheet.tag.endswith("}table"):
                surveys[_attributes(sheet).get("name", "")] = _ods_sheet(sheet)
                sheet.clear()
    return surveys


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.items()}


def _repeated(elements: Iterator[ElementTree.Element], axis: str) -> Iterator[tuple[range, ElementTree.Element]]:
    """Each element with the rows or columns that it stands for. Only the first of a very long run are given."""
    start = 0
    for element in elements:
        count = int(_attributes(element).get(f"number-{axis}-repeated", 1))
        yield range(start, start + min(count, 1000)), element
        start += count


def _ods_sheet(sheet: ElementTree.Element) -> SheetSurvey:
    found = SheetSurvey()
    for columns, element in _repeated(sheet.iterfind(".//{*}table-column"), "columns"):
        found.hidden_columns.update(columns if _attributes(element).get("visibility", "visible") != "visible" else ())
    for rows, row in _repeated(sheet.iterfind(".//{*}table-row"), "rows"):
        found.hidden_rows.update(rows if _attributes(row).get("visibility", "visible") != "visible" else ())
        for columns, cell in _repeated(iter(row), "columns"):
            about, top, left = _attributes(cell), rows.start, columns.start
            down, across = (int(about.get(f"number-{axis}-spanned", 1)) - 1 for axis in ("rows", "columns"))
            if down or across:
                found.merged.append(Block(top, left, top + down, left + across))
            if about.get("value-type") in ("currency", "percentage"):
                # The code of a dollar is only that of the writer's locale.
                sign = re.sub(r"^..D$|^$", OWN_CURRENCY, about.get("currency", ""))
                code = "0%" if about["value-type"] == "percentage" else f'"{sign}"0'
                found.formats |= dict.fromkeys(product(rows, columns[:50]), code)
            if "formula" in about:
                never_zero = _NEVER_ZERO.fullmatch(about["formula"].removeprefix("of:").encode())
                if about.get("value-type") == "error":
                    found.faults[top, left] = "#ERROR"
                elif not ("value" in about or len(cell)) or (never_zero and about.get("value") in ("0", "0.0")):
                    found.faults[top, left] = UNCALCULATED
    return found
