"""Codes and titles from the strips of cells along a matrix's side and top, and the strips that split it in several."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
from xlsxwriter.utility import xl_col_to_name

from makeuse.core.errors import Problem, RefusalError
from makeuse.files.matrix_finder import MatrixPlace
from makeuse.importers.headings import READ, Stated, is_volume, stated_year
from makeuse.importers.options import Options
from makeuse.importers.sheet_matrices import PrintedLine, SheetMatrix, SheetPart, Spot, Texts, distinct
from makeuse.importers.sheets import Sheet, carried, slug

Strips = list[list[str]]
_CODE_FIRST = re.compile(
    r"([A-Z_]{0,4}\d[\w./-]*?|[A-Z](?:[_-][A-Z])?)\s*(?:\n|[.:)]\s|\s[.\u2013-]|\s)\s*(\S.+)", re.S
)


def matrices_at(sheet: Sheet, place: MatrixPlace, options: Options) -> Iterator[SheetMatrix]:
    """The matrix in a place, or one for each year, price or origin by which a strip splits its lines."""
    grid, texts, fault = sheet.grid, sheet.grid.texts, None
    try:
        mark = grid.decimal(
            grid.places(np.array(place.rows)[:, None], np.array(place.columns)).ravel(), options.reading
        )
    except RefusalError as refusal:
        told = refusal.problems[0]
        message = told.message.replace("makeuse.toml, under [reading],", "the layout file,")
        mark, fault = ".", RefusalError(Problem(message, sheet.place, told.line))
    numbers = sheet.numbers(mark)
    left, last = min(place.sides) * (min(place.sides) > 3), max(place.columns) + 1
    heading = [*_titles(texts, place), *texts[list(place.headers), left : min(place.columns)].ravel()]
    for row in place.headers:
        # A caption may span the whole table.
        own = set(texts[row, min(place.columns) : last]) - {"", "0"}
        heading += sorted(own) if len(own) < 3 and (len(place.headers) > 1 or not own) else []
    # A lone heading just above the header may span some of the columns.
    spanning = [
        row for row in place.above[-1:] if row + 1 == place.headers[0] and not any(texts[row, : min(place.columns) + 1])
    ]
    top = texts[np.ix_((*spanning, *place.headers), place.columns)].tolist()
    for down, rows, side in _splits(texts[np.ix_(place.rows, place.sides)].T.tolist(), list(place.rows)):
        for across, columns, header in _splits(top, list(place.columns)):
            said = tuple(dict.fromkeys(text for text in (*down, *across, *heading) if text and text != "0"))
            years = [text for text in (*down, *across) if _is_year(text)]
            year = Stated(int(years[0][:4]), READ, "the labels") if years else stated_year(said, sheet)
            volume = is_volume(
                [*down, *across] if _says_prices([*down, *across]) else [*said, sheet.tab], year.value if year else 0
            )
            part = SheetPart(sheet, place, said, year, volume, sheet.region, fault=fault)
            lines = _lines(part, "rows", side, rows, columns, numbers, ())
            heads = _lines(part, "columns", header, columns, rows, numbers.T, {line.code for line in lines})
            block = np.ix_(*([line.spots[0].at for line in own] for own in (lines, heads)))
            if lines and heads:
                yield SheetMatrix((part,), lines, heads, numbers[block], texts[block], options.zeros)


def _titles(texts: Texts, place: MatrixPlace) -> Iterator[str]:
    """The cells above a matrix. Where it has a title of its own, one over the table beside it is left out."""
    own = np.arange(texts.shape[1]) >= min(*place.sides, *place.columns)
    own &= np.arange(texts.shape[1]) <= max(*place.sides, *place.columns)
    own |= ~(texts[list(place.rows)] != "").any(axis=0)
    for row in place.above:
        yield from texts[row, own] if any(texts[row, own]) or np.count_nonzero(texts[row]) > 1 else texts[row]


def _says_prices(texts: Sequence[str]) -> bool:
    return any(re.search(r"(?i)pri[cxs]|pre[cçiz]", text) for text in texts)


def _is_year(text: str) -> bool:
    return bool(re.fullmatch(r"(19[4-9]\d|20\d\d)([-/]\d\d(\d\d)?)?\W{0,2}[a-zA-Z]?\W?", text))


def _splits(strips: Strips, places: list[int]) -> Iterator[tuple[tuple[str, ...], list[int], Strips]]:
    """The members, places and remaining strips of each group of lines that has the same labels as the others."""
    for at, strip in enumerate(strips if len(strips) > 1 and len(places) > 1 else ()):
        members, rest = carried(strip), strips[:at] + strips[at + 1 :]
        groups = {name: [k for k, own in enumerate(members) if own == name] for name in dict.fromkeys(members)}
        if len(groups) > len(places) / 2 or "" in groups:
            continue
        labels = [{tuple(other[k] for other in rest) for k in own} for own in groups.values()]
        alike = len(set.intersection(*labels)) > 0.8 * max(map(len, labels))
        if all(map(_is_year, groups)) or (alike and (len(groups) > 1 or all(strip))):
            for name, own in groups.items():
                inner = _splits([[other[k] for k in own] for other in rest], [places[k] for k in own])
                yield from (((name, *more), kept, left) for more, kept, left in inner)
            return
    yield (), places, strips


def _lines(
    part: SheetPart,
    side: str,
    strips: Strips,
    places: list[int],
    others: list[int],
    numbers: np.ndarray,
    known: Collection[str],
) -> tuple[PrintedLine, ...]:
    """The lines that have a label or a figure. One with neither figures nor a code is a heading over the next."""
    texts = part.sheet.grid.texts if side == "rows" else part.sheet.grid.texts.T
    blank = (texts[np.ix_(places, others)] == "").all(axis=1)
    empty = ~np.nan_to_num(numbers[np.ix_(places, others)]).any(axis=1)
    lines, group, labels = [], "", _labels(strips, known)
    titled = sum(bool(line.title) for line in labels) > 0.8 * len(labels)
    for k, line in enumerate(labels):
        heads = side == "rows" and not re.search(r"^\S*\d|^[A-Z]$", line.code * line.coded)
        if line.name and not (
            (blank[k] and heads) or (empty[k] and titled and not line.title and re.search(r"\d", line.code))
        ):
            lines.append(replace(line, at=places[k], group=line.group or group))
        elif not empty[k]:
            name = (
                f"row {part.sheet.grid.lines[places[k]]}" if side == "rows" else f"column {xl_col_to_name(places[k])}"
            )
            lines.append(PrintedLine(slug(name), f"Unlabelled {name}", places[k], coded=False))
        if side == "rows" and empty[k] and not (line.coded and line.title):
            group = line.name
    names = [line.name for line in lines]
    return tuple(
        replace(
            line, spots=(Spot(part, side, old.at, line.code if line.coded or names.count(old.name) > 1 else old.name),)
        )
        for old, line in zip(lines, distinct(lines), strict=True)
    )


def _labels(strips: Strips, known: Collection[str]) -> list[PrintedLine]:
    """One strip may hold codes and one titles. The sparser ones fill their gaps, or head several lines."""
    if not strips:
        return []
    strips = [["" if text == "0" and strip.count("0") > 1 else text for text in strip] for strip in strips]
    full = [strip for strip in strips if _is_full(strip)] or [max(reversed(strips), key=lambda s: sum(map(bool, s)))]
    common = [k for k in range(len(strips[0])) if all(strip[k] for strip in full)]
    titles = max(full, key=lambda strip: [_wordiness([strip[k] for k in common]), _wordiness(strip)])
    coded = [s for s in full if s is not titles and _wordiness([s[k] for k in common]) <= 5 * len(common)]
    coded = coded or [strip for strip in full if strip is not titles and len(set(known) & set(strip)) > 1]
    coded = [strip for strip in coded if not _is_serial(strip)] or coded
    own = max(coded, key=lambda strip: (len(set(strip) & set(known)), len(set(strip))), default=None)
    rest = [strip for strip in strips if strip is not titles and strip is not own and not _is_serial(strip)]
    heads = [strip for strip in rest if not any(strip is other for other in full)]
    leading = sum(bool(_CODE_FIRST.fullmatch(text)) for text in titles) > len(titles) / 2
    spanned, lines, group = (
        _spanned([strip for strip in strips if strip is titles or any(strip is h for h in heads)]),
        [],
        "",
    )
    for k, title in enumerate(titles):
        code, beside = own[k] if own else "", " ".join(strip[k] for strip in heads if strip[k])
        spans = own is not None and k + 1 < len(own) and not own[k + 1]
        heading = re.search(r"[a-z]{3} \D*[a-z]{3}", code) or (spans and re.fullmatch(r"\D{6,}", code))
        if title and heading and code not in known and not code.isupper():
            code, group = "", code
        elif code:
            group = ""
        if not title or (title[0].islower() and not code):
            title = f"{beside} {title}".strip() or next((strip[k] for strip in rest if strip[k]), "")
        line = PrintedLine(code, _tidy(title), k) if code and title else _lone_label(code or title, leading, bool(own))
        if own and title and not code:
            line = PrintedLine(slug(_tidy(title)), _tidy(title), k, coded=False)
        # A line without a title does not take its neighbour's, unless a lower heading splits that one.
        spanned[k] = [text for text in spanned[k] if beside or text not in titles]
        lines.append(replace(line, group=group or " ".join(text for text in spanned[k] if text != title)))
    return lines


def _spanned(strips: Strips) -> list[list[str]]:
    """The headings over each line. One stands for the blanks after it, until it or a heading above it changes."""
    found, last = [], [""] * len(strips)
    for texts in zip(*strips, strict=True):
        first = next((level for level, text in enumerate(texts) if text), len(strips))
        last = [*last[:first], *texts[first:]]
        found.append([text for text in last if text])
    return found


def _is_full(strip: list[str]) -> bool:
    """Whether it labels the lines one by one. Codes or titles may stop where the industries do."""
    runs = re.finditer("1+", "".join("1" if text else "0" for text in strip))
    long = any(len(run[0]) >= max(2, len(strip) / (5 if run.start() < 12 else 2)) for run in runs)
    count = sum(map(bool, strip))
    return (long or count > 0.6 * len(strip)) and len(list(groupby(filter(None, strip)))) > max(1, count / 2)


def _wordiness(cells: Sequence[str]) -> int:
    return sum(letter.islower() + 3 * (letter > "\u2e80") + (letter == " ") for letter in "".join(cells))


def _is_serial(strip: list[str]) -> bool:
    """Line numbers, which serve as codes only when there is nothing else."""
    numbers = [cell for cell in strip if cell]
    return len(numbers) > 1 and numbers == [str(number + 1) for number in range(len(numbers))]


def _tidy(title: str) -> str:
    return re.sub(r" ?(\[\d\]|\(\d\)|/\d/)$", "", " ".join(title.split()))


def _lone_label(text: str, leading: bool, titled: bool) -> PrintedLine:
    line = " ".join(text.split())
    if not titled and (leading or re.match(r"\S+\s*\n", text)) and (both := _CODE_FIRST.fullmatch(text)):
        return PrintedLine(both[1].rstrip("."), " ".join(both[2].split()), 0)
    if both := re.fullmatch(r"(.+?) ?\[(\w+)\]", line):
        return PrintedLine(both[2], both[1], 0) if len(both[2]) > 1 else _lone_label(both[1], leading, titled)
    if " " in line and re.search(r"[^\W\d]{3}", line):
        return PrintedLine(slug(line), _tidy(line), 0, coded=False)
    return PrintedLine(line, "", 0, coded=bool(line))


def code_names(sheet: Sheet) -> dict[str, str]:
    """Titles by code, if the sheet is a list of these two; otherwise nothing."""
    grid = sheet.grid
    pairs = np.flatnonzero(grid.counts == 2)
    if grid.width > 3 or len(pairs) < max(2, 0.7 * np.count_nonzero(grid.counts)):
        return {}
    titles = dict[str, str]([text for text in grid.row(row) if text] for row in pairs.tolist())
    worded = sum(bool(re.search(r"[^\W\d]{3}", title)) and " " not in code for code, title in titles.items())
    return titles if worded >= 0.8 * len(pairs) else {}
