"""Find a matrix in a sheet by its content: its heading, its codes and titles on both sides, and its numbers."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from makeuse.core.array_types import Flags, Floats
from makeuse.core.errors import Problem, RefusalError, listed
from makeuse.files.numbers import matches
from makeuse.importers.options import Options
from makeuse.importers.sheets import Sheet, folded, slug, year_in

Texts = NDArray[np.object_]

_ZERO = re.compile(r"|\.|\.{3,}|…+|[-\u2013\u2014]+|0s")
_SUPPRESSED = re.compile(r"[xXc]|\(D\)|\[[cx]\]")
_MARK = r"^([.…:\x{2013}\x{2014}-]+|[xXcF]|\(D\)|\[[cx]\]|0s|[nN]\.?/?[aA]\.?|#[A-Z/0!?]+)$"
_CODE_HEADER = re.compile(r"(\w+ )?(io.?)?(codes?|codigo( do produto)?)|sic|naics|nace|cpa|pubindcode")
_HEADER = re.compile(rf"{_CODE_HEADER.pattern}|no\.|name|title|descri.*|year|.*(commodities|products)\W*industries.*")
_TITLE = re.compile(r"\b(tables?|tableaux?|use|make|supply|input.output|matrix)\b")
_NOTES = re.compile(r"(foot)?notes?\b|notas?\b|sources?\b|fonte\b|fuente\b|legend")
_YEAR_HEADER = ("year", "annee", "ano")
_MOST_LABELS, _MOST_HEADERS = 8, 8


@dataclass(frozen=True)
class LineLabel:
    """A row or column. `at` is its place in the sheet; `role` is a kind, `total`, `ignore`, or blank until known."""

    code: str
    title: str
    at: int
    group: str = ""
    role: str = ""
    coded: bool = True

    def __str__(self) -> str:
        return f"{self.code} ({self.title})" if self.coded and self.title not in ("", self.code) else self.name

    @property
    def name(self) -> str:
        return self.title or self.code


@dataclass(frozen=True, eq=False)
class SheetMatrix:
    """`numbers` covers the whole sheet, with NaN for anything else. `year` is one that the sheet itself states."""

    sheet: Sheet
    heading: str
    year: int | None
    rows: tuple[LineLabel, ...]
    columns: tuple[LineLabel, ...]
    numbers: Floats
    texts: Texts
    zeros: tuple[str, ...] = ()
    fault: RefusalError | None = None

    @property
    def named_year(self) -> int | None:
        return year_in(PurePath(self.sheet.grid.file).name)

    @property
    def transposed(self) -> "SheetMatrix":
        return replace(self, rows=self.columns, columns=self.rows, numbers=self.numbers.T, texts=self.texts.T)

    def printed(self, rows: Sequence[LineLabel], columns: Sequence[LineLabel]) -> pd.DataFrame:
        """The numbers as they stand, with NaN wherever there is none."""
        block = self.numbers[np.ix_([row.at for row in rows], [column.at for column in columns])]
        return pd.DataFrame(block, *(pd.Index([line.code for line in side], dtype=str) for side in (rows, columns)))

    def cells(self, rows: Sequence[LineLabel], columns: Sequence[LineLabel]) -> pd.DataFrame:
        """A blank or a mark of zero is zero, a suppressed cell is NaN, and anything else is refused."""
        if self.fault:
            raise self.fault
        for side in (rows, columns):
            twice = [code for code, count in Counter(line.code for line in side).items() if count > 1]
            if twice:
                raise self.sheet.refusal(f"The table has {listed(twice)} more than once. Leave one line for each.")
        printed = self.printed(rows, columns)
        values = printed.to_numpy(copy=True)
        texts = self.texts[np.ix_([row.at for row in rows], [column.at for column in columns])]
        for mark in set(texts[np.isnan(values)]):
            if self._is_zero(mark):
                values[(texts == mark) & np.isnan(values)] = 0.0
            elif not _SUPPRESSED.fullmatch(mark):
                down, across = np.argwhere(texts == mark)[0]
                raise self._no_number(mark, rows[down], columns[across])
        return pd.DataFrame(values, printed.index, printed.columns)

    def unread(self, rows: Sequence[LineLabel], columns: Sequence[LineLabel]) -> list[str]:
        """The texts among these cells that are neither numbers nor marks."""
        block = np.ix_([row.at for row in rows], [column.at for column in columns])
        texts = dict.fromkeys(self.texts[block][~np.isfinite(self.numbers[block])].tolist())
        return [text for text in texts if not (self._is_zero(text) or _SUPPRESSED.fullmatch(text))]

    def _is_zero(self, mark: str) -> bool:
        return bool(_ZERO.fullmatch(mark)) or mark in self.zeros

    def _no_number(self, mark: str, row: LineLabel, column: LineLabel) -> RefusalError:
        if not self.texts.flags.c_contiguous:
            row, column = column, row
        message = (
            f"'{mark}' is not a number. Correct it or, if it stands for zero, list it under `zeros` in --settings."
        )
        return self.sheet.refusal(message, row.at, column.code)

    def titled(self, titles: Mapping[str, str]) -> "SheetMatrix":
        """With titles for the codes that have none."""
        rows, columns = (
            tuple(line if line.title else replace(line, title=titles.get(line.code, "")) for line in side)
            for side in (self.rows, self.columns)
        )
        return replace(self, rows=rows, columns=columns)


def find_matrices(sheet: Sheet, options: Options) -> list[SheetMatrix]:
    """The sheet's matrix, or one for each year where a column of years runs down its side."""
    grid = sheet.grid
    if grid.height < 2 or grid.width < 2:
        return []
    texts = np.ascontiguousarray(grid.texts)
    places = grid.places(np.arange(grid.height)[:, None], np.arange(grid.width))
    numbers = grid.numbers()
    valued = np.isfinite(numbers) | matches(grid.cells, _MARK)[places] | np.isin(texts, options.zeros)
    if commas := bool(matches(grid.cells, r"[0-9],[0-9]").any()):
        valued |= np.isfinite(grid.numbers(","))
    worded = grid.filled[places] & ~valued
    found = _frame(texts, valued, worded)
    if found is None:
        return []
    headers, body, first = found
    fault = None
    if commas or grid.delimiter != ",":
        try:
            numbers = (
                numbers if grid.decimal(places[body, first:].ravel(), options.reading) == "." else grid.numbers(",")
            )
        except RefusalError as refusal:
            fault = _in_import_settings(refusal, sheet)

    above = [*texts[: headers[0]].ravel(), *texts[headers, :first].ravel()]
    above += [cell for row in headers if grid.counts[row] <= first + 2 for cell in texts[row, first:]]
    heading = " | ".join(cell for cell in above if cell)
    dated = next((j for j in range(first) if any(folded(texts[row, j]) in _YEAR_HEADER for row in headers)), None)
    years = [year_in(texts[row, dated]) if dated is not None else None for row in body]
    alone = year_in(" ".join(cell for cell in above if cell.isdigit()))
    titled = year_in(" | ".join(cell for cell in above if _TITLE.search(folded(cell))))
    tab = sheet.name.rpartition("/")[2] if grid.format == "workbook" else ""
    stated = alone or titled or (year_in(tab) if tab.isdigit() else None) or year_in(heading) or year_in(tab)
    sides = [j for j in range(first) if j != dated]
    filled = [j for j in range(first, grid.width) if (texts[[*headers, *body], j] != "").any()]
    while filled and not valued[body, filled[-1]].any() and worded[body, filled[-1]].any():
        filled.pop()
    matrices = []
    for year in dict.fromkeys(year for year in years if year) or [None]:
        lines = [row for row, own in zip(body, years, strict=True) if own == year]
        rows = _labels(texts[np.ix_(lines, sides)].T, lines, set())
        columns = _labels(texts[np.ix_(headers, filled)], filled, {row.code for row in rows})
        rows, columns = _aligned(rows, columns)
        matrices.append(
            SheetMatrix(sheet, heading, year or stated, rows, columns, numbers, texts, options.zeros, fault)
        )
    return matrices


def _in_import_settings(refusal: RefusalError, sheet: Sheet) -> RefusalError:
    told = refusal.problems[0]
    message = told.message.replace("makeuse.toml, under [reading],", "a file given with --settings,")
    return RefusalError(Problem(message, sheet.place, told.line))


def _frame(texts: Texts, valued: Flags, worded: Flags) -> tuple[list[int], list[int], int] | None:
    """The header rows, the rows of the body, and the first column of values."""
    filled = valued | worded
    with_values = np.flatnonzero(valued[:, 1:].any(axis=1) & (filled.sum(axis=1) > 1))
    if not len(with_values):
        return None
    sample = with_values[len(with_values) // 4 :]
    words, count = worded[sample, :_MOST_LABELS].sum(axis=0), filled[sample, :_MOST_LABELS].sum(axis=0)
    wordy = np.flatnonzero(((words > count / 2) & (count > len(sample) / 4)) | ((words > 2) & (words > count / 10)))
    # Words that follow the values are remarks.
    end_of_values = np.flatnonzero(valued[sample].sum(axis=0) > worded[sample].sum(axis=0)).max(initial=0)
    first = max([int(np.argmax(count > 0)), *wordy[wordy < end_of_values].tolist()]) + 1
    if first >= texts.shape[1]:
        return None

    across = filled[:, first:].sum(axis=1)
    start = int(np.argmax(across >= max(1, across[: with_values[0] + _MOST_HEADERS].max() * 0.3)))
    end = start + 1
    while end < min(len(texts), start + _MOST_HEADERS) and _is_header(texts, worded, end, first):
        end += 1
    headers = [row for row in range(start, end) if across[row]]
    if not headers:
        return None
    if first + 1 < texts.shape[1] and any(_CODE_HEADER.fullmatch(folded(texts[row, first])) for row in headers):
        first += 1
    last = _last_row(texts, valued[:, first:].sum(axis=1))
    body = [
        row
        for row in range(end, last + 1)
        if filled[row, first:].any() or _is_empty_line([cell for cell in texts[row, :first] if cell])
    ]
    return (headers, body, first) if body else None


def _last_row(texts: Texts, values: NDArray[np.int64]) -> int:
    """The last row with values, leaving out the odd number in the notes below the table."""
    left = values.sum() - np.cumsum(values)
    below = np.flatnonzero((values == 0) & (left < 4))
    notes = next((row for row in below if _NOTES.match(folded(" ".join(texts[row, :_MOST_LABELS])))), len(texts))
    return int(np.flatnonzero(values[:notes]).max(initial=0))


def _is_header(texts: Texts, worded: Flags, row: int, first: int) -> bool:
    """Codes may be numbers, so a row of them is known by its label, or by their standing down the side as well."""
    labels, cells = ([cell for cell in part if cell] for part in (texts[row, :first], texts[row, first:]))
    if not labels or any(_HEADER.fullmatch(folded(label)) for label in labels):
        return True
    repeated = set(cells) & set(texts[row + 1 :, :first].ravel())
    return bool(worded[row, first:].sum() >= max(2, len(cells) / 5) or len(repeated) > max(5, 0.8 * len(cells)))


def _is_empty_line(labels: list[str]) -> bool:
    """Whether a row without values is a line of the table, and not a heading within it."""
    return bool(labels) and bool(re.fullmatch(r"\S*\d\S*", labels[0]))


def _labels(strips: Texts, places: Sequence[int], known: set[str]) -> tuple[LineLabel, ...]:
    """Labels from the strips of cells along one side, of which one may hold codes and one titles."""
    usable = [list(strip) for strip in strips if np.count_nonzero(strip != "") >= max(1, 0.3 * len(places))]
    usable = [strip for strip in usable if not _is_serial(strip)] or usable[-1:] or [[""] * len(places)]
    usable = [strip for strip in usable if len({*strip} - {""}) > max(1, len(places) / 10)] or usable
    fullest = max(sum(map(bool, strip)) for strip in usable)
    # Headings that span lines leave gaps. Titles may only stop early, where the totals' names stand among the codes.
    full = [s for s in usable if sum(map(bool, s)) > 0.6 * fullest or all(s[: max(2, sum(map(bool, s)))])] or usable
    common = [position for position in range(len(places)) if all(strip[position] for strip in full)]
    titles = max(full, key=lambda strip: [_wordiness(strip[k] for k in common), _wordiness(strip)])
    others = [strip for strip in usable if strip is not titles]
    if not others:
        serial = next((list(strip) for strip in strips if _is_serial(list(strip)) and list(strip) != titles), None)
        others = [serial] if serial else []
    if not others:
        return tuple(_lone_label(text, at) for text, at in zip(titles, places, strict=True))
    codes = max(others, key=lambda strip: (len(known & set(strip)), len(set(strip))))
    labels, group = [], ""
    for position, (code, title, at) in enumerate(zip(codes, titles, places, strict=True)):
        spans = position + 1 < len(codes) and not codes[position + 1]
        heading = re.search(r"[a-z]{3} \D*[a-z]{3}", code) or (spans and re.fullmatch(r"\D{6,}", code))
        if title and heading and code not in known and not code.isupper():
            code, group = "", code
        elif code:
            group = ""
        title = re.sub(r" ?(\[\d\]|\(\d\)|/\d/)$", "", " ".join(title.split()))
        labels.append(LineLabel(code or slug(title), title, at, group, coded=bool(code)))
    return tuple(labels)


def _wordiness(cells: Iterable[str]) -> int:
    return sum(map(str.islower, "".join(set(cells))))


def _is_serial(strip: list[str]) -> bool:
    """Line numbers, which serve as codes only when there is nothing else."""
    numbers = [cell for cell in strip if cell]
    return len(numbers) > 1 and numbers == [str(number + 1) for number in range(len(numbers))]


def _lone_label(text: str, at: int) -> LineLabel:
    line = " ".join(text.split())
    if both := re.fullmatch(r"(\d[\w.-]*|[A-Z])\s*\n(.+)", text, re.DOTALL):
        return LineLabel(both[1], " ".join(both[2].split()), at)
    if both := re.fullmatch(r"(.+?) ?\[(\w\w+)\]", line):
        return LineLabel(both[2], both[1], at)
    if " " in line and re.search(r"[^\W\d]{3}", line):
        return LineLabel(slug(line), re.sub(r" ?\(\d\)$", "", line), at, coded=False)
    return LineLabel(line, "", at, coded=bool(line))


def _aligned(
    rows: tuple[LineLabel, ...], columns: tuple[LineLabel, ...]
) -> tuple[tuple[LineLabel, ...], tuple[LineLabel, ...]]:
    """A column takes a row's code if it has only that row's title, or that code less the zeros that Excel drops."""
    codes = {row.code for row in rows}
    aliases = [(folded(row.title), row.code) for row in rows if row.title and row.coded]
    aliases += [(row.code.lstrip("0"), row.code) for row in rows if row.code.startswith("0")]
    counts = Counter(alias for alias, _ in aliases)
    taken = {column.code for column in columns}
    code_of = {alias: code for alias, code in aliases if counts[alias] == 1 and code not in taken}

    def aligned(column: LineLabel) -> LineLabel:
        alias = folded(column.code if column.coded else column.title)
        # Beside a title of its own, a code such as FOOD is not the title of the row Food.
        spelt_alike = column.coded and column.title and not alias[:1].isdigit()
        known = column.code not in codes and alias in code_of and not spelt_alike
        return replace(column, code=code_of[alias], coded=True) if known else column

    return rows, tuple(map(aligned, columns))


def code_names(sheet: Sheet) -> dict[str, str]:
    """Titles by code, if the sheet is a list of these two; otherwise nothing."""
    grid = sheet.grid
    pairs = np.flatnonzero(grid.counts == 2)
    if grid.width > 3 or len(pairs) < max(2, 0.8 * np.count_nonzero(grid.counts)):
        return {}
    titles = dict(grid.texts[pairs, :2].tolist())
    worded = sum(bool(re.search(r"[^\W\d]{3}", title)) and " " not in code for code, title in titles.items())
    return titles if worded >= 0.8 * len(pairs) else {}
