"""Lines of TOML for a draft, in which users' text stays text."""

import json
import re
from collections.abc import Iterable, Sequence
from pathlib import PurePosixPath

from makeuse.core.words import plain, printable, quoted
from makeuse.files import unit_words
from makeuse.files.described.descriptions import OPEN
from makeuse.files.described.raw_sheets import SHEET_COLUMN
from makeuse.files.drafting.column_profiles import ColumnProfile, TableProfile

UNDECIDED = f'"{OPEN}"'
PREFACE = (
    f"# A draft. Each {UNDECIDED} is a choice that changes money, and nothing is built until all are made.",
    '# Check each line marked "guess". `makeuse check` then says what is left. The manual\'s surveys.md has the keys.',
)


def text(value: str) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def texts(values: Iterable[str]) -> str:
    written = [text(value) for value in dict.fromkeys(values)]
    return written[0] if len(written) == 1 and written[0] != UNDECIDED else f"[{', '.join(written)}]"


def key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else text(name)


def noted(line: str, *remarks: str) -> str:
    """Labels are cut short, and cannot end the comment."""
    said = "; ".join(printable(" ".join(remark.split())[:200]) for remark in remarks if remark)
    return (f"{line}  # {said}" if line else f"# {said}") if said else line


def figure_lines(
    tables: Sequence[TableProfile], figures: Sequence[ColumnProfile], units: Iterable[str] = ()
) -> list[str]:
    """The scale, and what marks and blanks mean. `units` are what a column of units holds."""
    said = [*units, *(title for table in tables for sheet in table.sheets for title in sheet.titles)]
    said += [name for column in figures for name in (column.label, column.heading.replace("_", " "))]
    stated = next((scale for title in said if (scale := unit_words.scale_in(title))), None)
    guess = f"guess: {stated:.0f}, as a title or label says" if stated else "1 for plain currency, 1000 for thousands"
    lines = [noted(f"scale = {UNDECIDED}", guess)]
    if marks := list(dict.fromkeys(mark for column in figures for mark in column.marks))[:12]:
        dashes = [mark for mark in marks if re.fullmatch("[-\u2013\u2014]+|(?i:nil)", mark)]
        for name, own in (("missing", [mark for mark in marks if mark not in dashes]), ("zero", dashes)):
            if own:
                remark = f"guess: [{', '.join(map(text, own))}]. Each mark goes under `missing` or `zero`"
                lines.append(noted(f"{name} = {UNDECIDED}", remark))
    if blanks := [column.heading for column in figures if column.has_blanks]:
        lines.append(noted(f"blank = {UNDECIDED}", f'"zero" or "missing": {quoted(blanks[0])} has empty cells'))
    return lines


def source_lines(table: TableProfile, name: str, folders: Iterable[tuple[str, int]]) -> list[str]:
    """`folders` has each folder that was given, with the number of its files. One that is all this table's is named."""
    paths = list(dict.fromkeys(table.paths))
    for folder, count in folders:
        if len(within := [path for path in paths if PurePosixPath(path).is_relative_to(folder)]) == count:
            paths = [folder, *(path for path in paths if path not in within)]
    lines = ["", f"[files.{key(name)}]", noted(f"path = {texts(paths)}", "guess: stacked" * (len(table.sheets) > 1))]
    workbooks = [sheet for sheet in table.sheets if sheet.grid.format == "workbook"]
    sheets = [sheet.constants[SHEET_COLUMN] for sheet in workbooks]
    members = [
        sheet.part.removesuffix(sheet.constants[SHEET_COLUMN]).rstrip("/") if sheet in workbooks else sheet.part
        for sheet in table.sheets
    ]
    lines += [f"members = {texts(filter(None, members))}"] * any(members)
    return lines + [f"sheets = {texts(sheets)}"] * bool(sheets)


def source_names(tables: Sequence[TableProfile]) -> list[str]:
    stems = [plain(PurePosixPath(t.sheets[0].part or t.paths[0]).name.split(".")[0]) or "returns" for t in tables]
    stems = [re.sub(r"_?\d+$", "", stem) or "returns" for stem in stems]
    return [stem if stems.count(stem) == 1 else f"{stem}_{at + 1}" for at, stem in enumerate(stems)]
