"""BEA's files that list one cell on a line: the benchmark text files, and the margins."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from makeuse.files import limits
from makeuse.files.encodings import decode
from makeuse.files.matrix_finder import MatrixPlace
from makeuse.files.numbers import parse_numbers
from makeuse.importers.headings import READ, Stated, year_in
from makeuse.importers.options import Options
from makeuse.importers.sheet_matrices import PrintedLine, SheetMatrix, SheetPart, Spot
from makeuse.importers.sheets import Sheet, folded

PRODUCERS, PURCHASERS, SUPPLIED = "producers", "purchasers", "supplied"
_MODES = ("rail", "truck", "water", "air", "oil_pipeline", "gas_pipeline", "wholesale", "retail")
_FIELDS = {1: (PRODUCERS,), 11: (PRODUCERS, SUPPLIED, *_MODES, PURCHASERS)}
_HEADERS = {
    "row": r"commoditycode",
    "column": r"industrycode",
    "row_title": r"commoditydescription",
    "column_title": r"industrydescription",
    PRODUCERS: r"producersvalue",
    "transportation": r"transportation(costs)?",
    "wholesale": r"wholesale",
    "retail": r"retail",
    PURCHASERS: r"purchasersvalue",
}
_FIXED = re.compile(r"(Industry|Commodity)\s+\w*Descr\w*\s+(Industry|Commodity)\s+\w*Descr\w*\s+ProVal")


@dataclass(frozen=True, eq=False)
class CellListing:
    """The producers' values as a matrix, and each other field as a frame of the same rows and columns."""

    matrix: SheetMatrix
    fields: dict[str, pd.DataFrame]


def read_listing(sheet: Sheet, options: Options) -> CellListing | None:
    grid = sheet.grid
    rows = np.flatnonzero(grid.counts)
    if len(rows) < 3:
        return None
    if grid.format == "text" and _FIXED.match(" ".join(grid.row(rows[0]))):
        return _fixed_width(sheet, options)
    if grid.width > 20:
        return None
    return _with_header(sheet, options) or _without_header(sheet, options)


def _numbers(sheet: Sheet, rows: np.ndarray, columns: dict[str, int], options: Options) -> dict[str, np.ndarray]:
    grid = sheet.grid
    places = {name: grid.places(rows, column) for name, column in columns.items()}
    mark = grid.decimal(np.concatenate(list(places.values())), options.reading)
    found = {}
    for name, at in places.items():
        values = parse_numbers(grid.cells.take(at), mark, typed=grid.typed[at])
        found[name] = np.where(grid.filled[at], values, 0.0)
        for bad in np.flatnonzero(np.isnan(found[name]))[:1]:
            raise sheet.refusal(f"'{grid.cells[at[bad]]}' is not a number.", rows[bad], str(columns[name] + 1))
    return found


def _with_header(sheet: Sheet, options: Options) -> CellListing | None:
    """The margins of 2007 and later. In BEA's own workbook the header takes two rows."""
    grid, found = sheet.grid, dict[str, int]()
    for row in range(min(grid.height, 12)):
        for column, cell in enumerate(grid.row(row)):
            word = re.sub(r"[^a-z]", "", folded(cell))
            found |= {name: column for name, pattern in _HEADERS.items() if re.fullmatch(pattern, word)}
        if len(found) == len(_HEADERS):
            below = np.arange(row + 1, grid.height)
            rows = below[grid.counts[below] > 3]
            labels = {name: grid.column(found.pop(name), rows).to_pylist() for name in list(_HEADERS)[:4]}
            heading = " | ".join(cell for above in range(row) for cell in grid.row(above))
            cells = pd.DataFrame(labels | _numbers(sheet, rows, found, options), index=grid.lines[rows])
            return _listing(sheet, cells, year_in(heading))
    return None


def _without_header(sheet: Sheet, options: Options) -> CellListing | None:
    """Two codes, perhaps the year, the table's number, and then one value or the eleven of a Use table."""
    grid = sheet.grid
    rows = np.flatnonzero(grid.counts > 1)
    if grid.width < 4 or len(rows) < 3:
        return None
    fixed, year = 2, None
    while fixed < grid.width - 1 and len(same := set(grid.column(fixed, rows).to_pylist())) == 1:
        if not re.fullmatch(r"[1-9]|(19|20)\d\d", text := same.pop()):
            break
        fixed, year = fixed + 1, year or year_in(text)
    if fixed == 2 or grid.width - fixed not in _FIELDS:
        return None
    columns = {name: fixed + place for place, name in enumerate(_FIELDS[grid.width - fixed])}
    for short in rows[grid.widths[rows] < grid.width][:1]:
        raise sheet.refusal("The line has fewer fields than the others. Is the file complete?", short)
    labels = {"row": grid.column(0, rows).to_pylist(), "column": grid.column(1, rows).to_pylist()}
    cells = pd.DataFrame(labels | _numbers(sheet, rows, columns, options), index=grid.lines[rows])
    return _listing(sheet, cells.assign(row_title="", column_title=""), year)


def _fixed_width(sheet: Sheet, options: Options) -> CellListing:
    """The 2002 benchmark: two codes with their descriptions, the values, and the year."""
    if sheet.grid.file != str(sheet.path):
        raise sheet.refusal("Unzip this file and give it by itself.")
    text, _ = decode(limits.read_bytes(sheet.path, sheet.place), sheet.place, options.encoding)
    (_, header), *lines = [
        (number, line) for number, line in enumerate(text.expandtabs().split("\n"), 1) if line.strip()
    ]
    starts = [word.start() for word in re.finditer(r"\S+", header)][:5]
    names = _FIELDS[1 if header.lstrip().startswith("Industry") else 11]
    records = {}
    for number, line in lines:
        values = line[starts[4] :].split()
        if len(values) != len(names) + 1:
            raise limits.refusal(sheet.place, f"The line should end in {len(names)} values and the year.", number)
        records[number] = [*(line[start:end].strip() for start, end in pairwise(starts)), *values]
    cells = pd.DataFrame.from_dict(
        records, "index", columns=["row", "row_title", "column", "column_title", *names, "year"]
    )
    for name in names:
        cells[name] = parse_numbers(pa.array(cells[name].tolist(), pa.string()))
        for number in cells.index[cells[name].isna()][:1]:
            raise limits.refusal(sheet.place, "A value is not a number.", number)
    return _listing(sheet, cells.drop(columns="year"), year_in(cells["year"].iloc[0]))


def _listing(sheet: Sheet, cells: pd.DataFrame, year: int | None) -> CellListing:
    for line in cells.index[cells.duplicated(["row", "column"])][:1]:
        cell = cells.loc[line]
        raise limits.refusal(sheet.place, f"The cell {cell['row']}, {cell['column']} is given twice.", int(line))
    titles = [cells.groupby(side)[f"{side}_title"].first() for side in ("row", "column")]
    limits.check_shape(sheet.place, len(titles[0]), len(titles[1]), len(titles[0]) * len(titles[1]))
    values = cells.drop(columns=["row_title", "column_title"]).set_index(["row", "column"])
    fields = {name: values[name].unstack(fill_value=0.0) for name in values}
    part = SheetPart(sheet, MatrixPlace((), (), (), ()), year=Stated(year, READ, "the list") if year else None)
    rows, columns = (
        tuple(
            PrintedLine(code, title, at, spots=(Spot(part, side, at, code),))
            for at, (code, title) in enumerate(own.items())
        )
        for side, own in zip(("rows", "columns"), titles, strict=True)
    )
    numbers = fields[PRODUCERS].to_numpy(float)
    return CellListing(SheetMatrix((part,), rows, columns, numbers, np.full(numbers.shape, "", object)), fields)
