"""The matrices of the sheets, where a layout file puts them or else where they are found."""

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

from makeuse.core.errors import RefusalError, listed, suggestion
from makeuse.files.matrix_finder import MatrixPlace, find_matrices
from makeuse.importers.headings import GIVEN, Stated
from makeuse.importers.line_labels import matrices_at
from makeuse.importers.line_pairs import Lines
from makeuse.importers.options import QUESTION, TRANSPOSED, Options, TableLayout
from makeuse.importers.sheet_matrices import PrintedLine, SheetMatrix
from makeuse.importers.sheets import Sheet, folded

THROUGH = " .. "


def fingerprint(sheets: Sequence[Sheet]) -> str:
    own = sorted(hashlib.sha256("\0".join(s.grid.cells.to_pylist()).encode(errors="replace")).digest() for s in sheets)
    return hashlib.sha256(b"".join(own)).hexdigest()[:10]


def for_these_figures(options: Options, sheets: Sequence[Sheet]) -> tuple[Options, bool]:
    """The options, and whether the layout was written for other figures. Their year and scale are then read anew."""
    written, year, scale = [*options.written_for.split(), "", "", ""][:3]
    if not written or written == fingerprint(sheets):
        return options, False
    if "year" not in options.flags and options.year:
        if year != str(options.year):
            raise RefusalError(
                f"The layout file gives the year {options.year} to other figures than these, and their heading could "
                "not be trusted for it. Give the year with --year."
            )
        options = replace(options, year=0)
    return replace(options, scale=0.0) if "scale" not in options.flags and not any(
        table.scale for table in options.tables
    ) and scale == f"{options.scale:g}" else options, True


def placed_matrices(sheets: Sequence[Sheet], options: Options, renewed: bool) -> list[SheetMatrix]:
    found = {sheet: find_matrices(sheet.grid, options.zeros) for sheet in sheets}
    matrices, unlisted = list[SheetMatrix](), {sheet: list(places) for sheet, places in found.items()}
    for number, table in enumerate(options.tables, 1):
        for sheet in _sheets_of(table, sheets, renewed, number):
            places = _places(table, sheet, found[sheet], renewed, number)
            unlisted[sheet] = [other for other in unlisted[sheet] if not any(_overlap(p, other) for p in places)]
            matrices += [
                _told(m, table, options, renewed) for place in places for m in matrices_at(sheet, place, options)
            ]
    matrices += [m for sheet, places in unlisted.items() for p in places for m in matrices_at(sheet, p, options)]
    return matrices


def _sheets_of(table: TableLayout, sheets: Sequence[Sheet], renewed: bool, number: int) -> list[Sheet]:
    """By their names. Next year's files and sheets may differ in their digits."""
    blinds = (r"(19|20)\d\d",) * renewed + ("$^", r"(19|20)\d\d", r"\d+")
    for names, key in ((table.file, "file"), (table.sheet, "sheet")):
        own = {s: [s.path.name, s.grid.file.rpartition("/")[2]] if key == "file" else [s.tab, s.name] for s in sheets}
        for blind in blinds[: None if key == "file" else -1] if names else ():
            wanted = {re.sub(blind, "#", folded(name)) for name in names}
            if kept := [s for s in sheets if wanted & {re.sub(blind, "#", folded(name)) for name in own[s]}]:
                sheets = kept
                break
        else:
            if names and not (key == "file" and (table.sheet or len(sheets) == 1)):
                known = list(dict.fromkeys(each[0] for each in own.values()))
                raise RefusalError(
                    f"Table {number} of the layout file is in the {key} {listed(names)}, but there are {listed(known)}."
                )
    return list(sheets)


def _overlap(first: MatrixPlace, second: MatrixPlace) -> int:
    return len({*first.rows} & {*second.rows}) * len({*first.columns} & {*second.columns})


def _span(text: str, letters: bool) -> tuple[int, ...]:
    """Rows such as 8:9, or columns such as A:B,D, counted from 0."""
    places = list[int]()
    for part in filter(None, text.upper().replace(" ", "").split(",")):
        if not re.fullmatch(r"[A-Z]{1,3}(:[A-Z]{1,3})?" if letters else r"[1-9]\d{0,6}(:[1-9]\d{0,6})?", part):
            raise ValueError(text)
        ends = [
            sum((ord(c) - 64) * 26**k for k, c in enumerate(end[::-1])) if letters else int(end)
            for end in part.split(":")
        ]
        places += range(min(ends) - 1, max(ends))
    return tuple(places)


def _places(
    table: TableLayout, sheet: Sheet, found: Sequence[MatrixPlace], renewed: bool, number: int
) -> list[MatrixPlace]:
    if not table.cells:
        if not found:
            raise sheet.refusal(f"No matrix was found for table {number} of the layout file. Give its `cells`.")
        return [max(found, key=lambda place: len(place.rows) * len(place.columns))]
    grid, corners = (
        sheet.grid,
        re.fullmatch(r"([A-Z]+)(\d+):([A-Z]+)(\d+)", table.cells.upper().replace("$", "").strip()),
    )
    try:
        if not corners:
            raise ValueError(table.cells)
        rows, columns = _span(f"{corners[2]}:{corners[4]}", False), _span(f"{corners[1]}:{corners[3]}", True)
        headers, sides = (
            _span(table.column_labels or str(rows[0]), False),
            _span(table.row_labels, True) or (columns[0] - 1,),
        )
    except (ValueError, IndexError):
        raise RefusalError(
            f'Table {number} of the layout file needs ranges such as cells = "C5:K40", row_labels = "A:B" and '
            'column_labels = "3:4".'
        ) from None
    if (
        min(sides) < 0
        or max(sides) >= grid.width
        or max(headers) >= grid.height
        or rows[0] >= grid.height
        or columns[0] >= grid.width
    ):
        raise sheet.refusal(f"The ranges of table {number} of the layout file are not on this sheet.")
    start = max((place.rows[-1] + 1 for place in found if place.rows[-1] < min(headers)), default=0)
    place = MatrixPlace(
        headers,
        sides,
        tuple(row for row in rows if row < grid.height and row not in headers),
        tuple(column for column in columns if column < grid.width and column not in sides),
        tuple(range(start, min(headers))),
    )
    # Another year's table may have moved, or have a line more.
    moved = max(found, key=lambda other: _overlap(place, other), default=place)
    sizes = [len(own.rows) * len(own.columns) for own in (place, moved)]
    return [
        moved if renewed and _overlap(place, moved) > 0.4 * max(sizes) and len(moved.sides) == len(sides) else place
    ]


def _told(matrix: SheetMatrix, table: TableLayout, options: Options, renewed: bool) -> SheetMatrix:
    old = matrix.parts[0]
    year = Stated(table.year, GIVEN, "the layout file") if table.year and not renewed else old.year
    volume = table.prices == "previous" if table.prices else old.volume
    matrix = matrix.restated(holds=table.holds, year=year, volume=volume, valuation=table.valuation, scale=table.scale)
    if table.holds == TRANSPOSED:
        matrix, table = matrix.restated(holds="use").transposed, replace(table, rows=table.columns, columns=table.rows)
    if table.scale and options.scale:
        matrix = replace(matrix, numbers=matrix.numbers * table.scale / options.scale)
    elif table.scale:
        raise RefusalError("A table has a `scale` of its own. Give that of the others too, above the first [[tables]].")
    if not renewed:
        check_named([matrix], table.rows, table.columns)
    return with_roles(matrix, table.rows, table.columns)


def _named(lines: Lines, name: str) -> Iterator[PrintedLine]:
    """The lines that a code or title names, or a range `first .. last`, or a pattern of codes such as F02*."""
    wanted = folded(name)
    found = [line for line in lines if line.spots[0].label == name] or [
        line for line in lines if wanted in (folded(line.code), folded(line.name))
    ]
    if not found and THROUGH in name:
        first, last = ([*_named(lines, end)] for end in name.split(THROUGH, 1))
        found = list(lines[first[0].at : last[-1].at + 1]) if first and last else []
    patterned = not found and re.search(r"[*?[]", name)
    return iter([line for line in lines if line.coded and fnmatchcase(line.code, name)] if patterned else found)


def with_roles(matrix: SheetMatrix, rows: Mapping[str, str], columns: Mapping[str, str]) -> SheetMatrix:
    """A role that is given stays. Of several, a single line's comes before a range's, and else the first."""

    def told(lines: Lines, roles: Mapping[str, str]) -> list[PrintedLine]:
        named = [([*_named(lines, n)], r) for n, r in roles.items()]
        named.sort(key=lambda each: len(each[0]) != 1)
        return [
            replace(line, role=role, basis=GIVEN)
            for own, role in reversed(named)
            for line in own
            if line.basis != GIVEN and role != QUESTION
        ]

    return matrix.changed(told(matrix.rows, rows), told(matrix.columns, columns))


def check_named(matrices: Sequence[SheetMatrix], rows: Mapping[str, str], columns: Mapping[str, str]) -> None:
    """Refuse a name that no row or column has, since its role would silently do nothing."""
    for side, roles in (("rows", rows), ("columns", columns)):
        for name in roles:
            if not any(next(_named(getattr(matrix, side), name), None) for matrix in matrices):
                names = {text for m in matrices for line in getattr(m, side) for text in (line.code, line.name)}
                place = matrices[0].sheet.short if len(matrices) == 1 else "The files"
                raise RefusalError(f"{place}: No line is '{name}', which is under [{side}].{suggestion(name, names)}")
