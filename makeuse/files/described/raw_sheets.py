"""Open a raw file, through gzip and zip, and find the headings and the records of each table in it."""

import gzip
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from urllib.parse import unquote

import numpy as np
import pandas as pd

from makeuse.core.array_types import Integers
from makeuse.core.errors import RefusalError, listed
from makeuse.core.settings.description_keys import Source
from makeuse.core.settings.file_settings import Reading
from makeuse.core.words import is_note, printable, quoted
from makeuse.files import limits
from makeuse.files.body import HEADER_ROWS
from makeuse.files.delimited import HeaderScore
from makeuse.files.described.descriptions import RAW_SUFFIXES
from makeuse.files.described.name_patterns import fitting
from makeuse.files.file_kinds import damage, parse_sheets
from makeuse.files.grids import PLACE, Grid
from makeuse.files.numbers import matches

# Columns that any file may be said to have: its own name, and its sheet's.
FILE_COLUMN, SHEET_COLUMN = "(file)", "(sheet)"
_GLANCED_TOP, _GLANCED_WHOLE = 2**16, 2**22
# Is told of each sheet or member, and whether it is read.
Witness = Callable[[str, bool], None]


@dataclass(frozen=True, eq=False)
class RawSheet:
    """One table. `part` is its member or sheet within `file`, and `constants` the columns that its path gives."""

    file: str
    part: str
    grid: Grid
    header: int
    rows: Integers
    skipped: dict[str, Integers]
    constants: dict[str, str] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """Its name in messages."""
        return f"{self.file}/{printable(self.part)}" if self.part else self.file

    @property
    def headings(self) -> list[str]:
        """A column without a heading is known by its number."""
        written = self.grid.row(self.header)
        return [" ".join(text.split()) or f"(column {place + 1})" for place, text in enumerate(written)]

    def years_above(self, year: int) -> dict[int, int]:
        """The year over each column, if a row above the headings has this year and others. One may span columns."""
        for row in self.skipped.get("titles", np.array([], int))[::-1][:3]:
            cells = pd.Series(self.grid.row(row), dtype="str").reindex(range(len(self.headings)))
            years = (
                cells.mask(cells == "")
                .ffill()
                .str.extract(r"^\D{0,12}((?:19|20)\d\d)\D{0,12}$")[0]
                .dropna()
                .astype(int)
            )
            if years.nunique() > 1 and (years == year).any():
                return dict(years.items())
        return {}

    @property
    def titles(self) -> list[str]:
        rows = [*self.skipped.get("titles", ())[:HEADER_ROWS], *self.skipped.get("footnotes", ())]
        return [*(" ".join(filter(None, self.grid.row(row))) for row in rows), *self.grid.marks.remarks]


def raw_sheets(
    data: bytes,
    file: str,
    source: Source,
    options: Reading,
    score: HeaderScore | None,
    witness: Witness,
    passed: dict[str, frozenset[str]] | None = None,
) -> Iterator[RawSheet]:
    """`score` says how many of the wanted headings a row has. `passed` gains the headings of what is not read."""

    def glance(member: str, content: bytes) -> None:
        with suppress(RefusalError):
            grids = parse_sheets(_gunzipped(content, file), member.removesuffix(".gz"), options, score, packed=True)
            if passed is not None and (filled := [grid for grid in grids.values() if grid.counts.any()]):
                passed[member] = _heading_set(max(filled, key=lambda grid: _best_row(grid, score)[1]), score)

    members = unpacked(data, file, source, witness, None if passed is None else glance)
    del data
    for member, content in members:
        name = (f"{file}/{member}" if member else file).removesuffix(".gz")
        grids = parse_sheets(content.pop(), name, options, score, packed=True)
        # A dataset that is partitioned keeps some columns in its folders' names, as year=2018.
        folders = (re.fullmatch(r"([^=]+)=(.*)", part) for part in PurePosixPath(name).parts[:-1])
        constants = {unquote(m[1]): unquote(m[2]).replace("__HIVE_DEFAULT_PARTITION__", "") for m in folders if m}
        chosen = _chosen_sheets(grids, name, source, score)
        for sheet, grid in grids.items():
            part = "/".join(filter(None, [member, sheet if grid.format == "workbook" else ""]))
            if part and grid.counts.any():
                witness(part, sheet in chosen)
            if sheet in chosen:
                own = constants | {FILE_COLUMN: PurePosixPath(name).name, SHEET_COLUMN: sheet}
                header = _header(grid, source, score, name)
                yield RawSheet(file, part, grid, header, *_records(grid, header, source), own)
            elif passed is not None and grid.counts.any():
                passed[part] = _heading_set(grid, score)


def _heading_set(grid: Grid, score: HeaderScore | None) -> frozenset[str]:
    return frozenset(filter(None, map(str.casefold, grid.row(_best_row(grid, score)[0]))))


def unpacked(
    data: bytes, file: str, source: Source, witness: Witness, glance: Callable[[str, bytes], None] | None = None
) -> Iterator[tuple[str, list[bytes]]]:
    """Each member's name and content. The content is in a list, so that its reader can let go of it.

    `glance` is shown the other tables: the top of a text file, and the whole of any other that is small.
    """
    if not data.startswith(b"PK\x03\x04") or not file.lower().endswith(".zip"):
        content = [_gunzipped(data, file)]
        del data
        yield "", content
        return
    with damage(file, "zip file"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    members = {m.filename: m for m in archive.infolist() if not m.is_dir() and not _is_hidden(m.filename)}
    tables = sorted(name for name in members if name.lower().endswith(RAW_SUFFIXES))
    chosen = tables
    if source.members:
        chosen = [name for name in sorted(members) if fitting([name, PurePosixPath(name).name], source.members)]
    if not chosen or (len(chosen) > 1 and not source.members):
        names = listed(map(quoted, tables)) or "no table"
        raise limits.refusal(file, f"The file holds {names}. Say in `members` which to read, by name or pattern.")
    if len(chosen) > limits.MEMBERS:
        raise limits.refusal(file, f"The file holds more than the limit of {limits.MEMBERS:,} tables.")
    limits.check_unpacked(file, sum(members[name].file_size for name in chosen))
    for name in members:
        witness(name, name in chosen)
    for name in chosen:
        with damage(file, "zip file"):
            content = [_gunzipped(archive.open(members[name]).read(members[name].file_size + 1), file)]
        yield name, content
    for name in [name for name in tables if name not in chosen][: limits.MEMBERS]:
        is_text = name.lower().endswith((".csv", ".tsv", ".txt", ".dat"))
        if glance and (is_text or members[name].file_size <= _GLANCED_WHOLE):
            with suppress(RefusalError), damage(file, "zip file"), archive.open(members[name]) as stream:
                top = stream.read(_GLANCED_TOP if is_text else _GLANCED_WHOLE)
                glance(name, top[: top.rfind(b"\n") + 1] if is_text and len(top) == _GLANCED_TOP else top)


def _is_hidden(member: str) -> bool:
    return any(part.startswith((".", "~$", "__MACOSX")) for part in PurePosixPath(member).parts)


def _gunzipped(data: bytes, file: str) -> bytes:
    if not data.startswith(b"\x1f\x8b"):
        return data
    whole = io.BytesIO()
    with damage(file, "gzip file"), gzip.open(io.BytesIO(data)) as stream:
        while block := stream.read(10 * limits.MEGABYTE):
            whole.write(block)
            limits.check_unpacked(file, whole.tell())
    return whole.getvalue()


def _chosen_sheets(grids: dict[str, Grid], file: str, source: Source, score: HeaderScore | None) -> list[str]:
    filled = [name for name, grid in grids.items() if grid.counts.any()]
    if not filled:
        raise limits.refusal(file, "The file is empty. It needs a row of headings.")
    if grids[filled[0]].format != "workbook":
        return filled
    if source.sheets:
        chosen = fitting(filled, source.sheets)
    else:
        best = {name: _best_row(grids[name], score)[1] for name in filled}
        chosen = [name for name in filled if best[name] == max(best.values())]
    if not chosen or (len(chosen) > 1 and not source.sheets):
        names = listed(map(quoted, filled))
        raise limits.refusal(file, f"The workbook has the sheets {names}. Say in `sheets` which to read.")
    return chosen


def _best_row(grid: Grid, score: HeaderScore | None) -> tuple[int, int]:
    """The first row with the most of the wanted headings, or else the first that is nearly as full as any."""
    rows = np.flatnonzero(grid.counts)[: 1 if grid.is_bare else HEADER_ROWS]
    scores = [score(grid.row(row)) for row in rows[:50]] if score else [0]
    if max(scores):
        return int(rows[np.argmax(scores)]), max(scores)
    rows = rows[~matches(grid.column(0, rows), "^#($|[ #])")] if len(rows) > 1 else rows
    return int(rows[np.argmax(grid.counts[rows] >= 0.8 * grid.counts[rows].max())]) if len(rows) else 0, 0


def _header(grid: Grid, source: Source, score: HeaderScore | None, file: str) -> int:
    if source.header is None or grid.is_bare:
        return _best_row(grid, score)[0]
    row = int(np.searchsorted(grid.lines, source.header))
    if row >= grid.height or not grid.counts[row]:
        raise limits.refusal(file, f"Line {source.header:,}, which `header` names, is empty.")
    return row


def _records(grid: Grid, header: int, source: Source) -> tuple[Integers, dict[str, Integers]]:
    """The rows of data, and the others by what they were taken for."""
    filled = np.flatnonzero(grid.counts).astype(PLACE)
    rows = filled[filled > header]
    if grid.is_bare:
        return rows, {}
    skipped = {"titles": filled[filled < header]}
    first, headings = grid.column(0, rows), grid.row(header)
    repeated = np.flatnonzero(matches(first, rf"^\Q{headings[0].replace(chr(92), '')}\E$"))
    asides = {
        "labels": np.flatnonzero(grid.lines[rows] < (source.first_line or 0)),
        "comments": np.flatnonzero(matches(first, "^#($|[ #])")),
        "repeated headers": np.array([at for at in repeated[:10_000] if grid.row(rows[at]) == headings], np.int64),
    }
    skipped |= {name: rows[places] for name, places in asides.items()}
    rows = np.delete(rows, np.concatenate(list(asides.values())))
    end = len(rows)
    while end and len(rows) - end < HEADER_ROWS and _is_footnote(grid.row(rows[end - 1]), len(headings)):
        end -= 1
    return rows[:end], skipped | {"footnotes": rows[end:]}


def _is_footnote(row: list[str], width: int) -> bool:
    """Words without a figure beside them."""
    first, *rest = [cell for cell in row if cell]
    has_figures = any(re.fullmatch(r"[-(]?[\d.,' ]+\)?", cell) for cell in rest)
    return not has_figures and (is_note(first) or (not rest and width > 1 and first.count(" ") >= 3))
