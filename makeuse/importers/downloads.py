"""Statistics Canada's CSV downloads, long or as displayed, in English or French, as observations."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from makeuse.files.numbers import parse_numbers
from makeuse.importers.sheets import Sheet, carried, folded

GEOGRAPHY, PERIOD, UNIT, SCALAR, VALUE, STATUS = "Geography", "@period", "@unit", "@scalar", "@value", "@status"

_LONG = {
    PERIOD: "ref_date|ref ?date|periode de reference",
    GEOGRAPHY: "geo",
    UNIT: "uom|unite de mesure",
    SCALAR: "scalar_factor|scalar ?factor|facteur scalaire",
    VALUE: "value|valeur",
    STATUS: "status|statut",
    "": r"dguid|(uom|scalar).?id|identificateur .*|vect(or|eur)|coord(inate|onnees)|symbole?|termin(ated|e)|decimale?s",
}
_SCALARS = (
    *("units|unites", "tens|dizaines", "hundreds|centaines", "thousands|milliers"),
    *("tens of thousands|dizaines de milliers", "hundreds of thousands|centaines de milliers", "millions"),
    *("tens of millions|dizaines de millions", "hundreds of millions|centaines de millions", "billions|milliards"),
)
_TIMES = r"\(x ?(1(?:[ ,]?0{1,3})+)\)"
_MONTH = r"(jan|f[e]|ma[ry]|mai|a[pv]r|ju|a[uo]|sep|oct|nov|dec)[a-z.]*"
_PERIODS = (
    (1, r"(\d{4})( ?/ ?\d{2,4}|\.0)?"),
    (12, rf"(\d{{4}})-\d\d(-01)?|{_MONTH} (\d{{4}})"),
    (4, r"[qt][1-4] (\d{4})"),
)
_SHOWN = r"^(?P<number>.*[0-9])? ?(?P<mark>[A-Fxsprt.]*)$"


@dataclass(frozen=True, eq=False)
class Download:
    """`rows` has a column for each dimension, and those named above. `VALUE` is NaN unless there is a number."""

    sheet: Sheet
    rows: pd.DataFrame

    @property
    def dimensions(self) -> list[str]:
        return [name for name in self.rows if not name.startswith("@") and name != GEOGRAPHY]


def period(text: str) -> tuple[int, int] | None:
    """A period's year, and how many of its kind a year has."""
    for count, pattern in _PERIODS:
        if re.fullmatch(pattern, folded(text)):
            return int(re.findall(r"\d{4}", text)[0]), count
    return None


def is_metadata(sheet: Sheet) -> bool:
    return sheet.grid.height > 0 and folded("".join(sheet.grid.row(0)[:1])) in ("cube title", "titre du cube")


def read_download(sheet: Sheet) -> Download | None:
    rows = np.flatnonzero(sheet.grid.counts)[:12]
    firsts = [folded(sheet.grid.row(row)[0]) for row in rows]
    for row in rows:
        if any(re.fullmatch(_LONG[PERIOD], folded(cell)) for cell in sheet.grid.row(row)[:30]) and (
            found := _long(sheet, row)
        ):
            return found
    if any(re.match(r"(table|tableau) ?: \d\d-\d\d-\d{4}", first) for first in firsts):
        return _displayed(sheet, int(rows[0]))
    return None


def _long(sheet: Sheet, header: int) -> Download | None:
    grid = sheet.grid
    names = [
        next((name for name, pattern in _LONG.items() if re.fullmatch(pattern, folded(cell))), cell)
        for cell in grid.row(header)
    ]
    if VALUE not in names:
        return None
    body = header + 1 + np.flatnonzero(grid.counts[header + 1 :] > 2)
    if missing := [_LONG[name].partition("|")[0].upper() for name in (GEOGRAPHY, UNIT, SCALAR) if name not in names]:
        raise sheet.refusal(f"The column {missing[0]} is missing. Give the download as it came.", header)
    rows = pd.DataFrame({name: grid.column(at, body).to_pandas() for at, name in enumerate(names) if name})
    rows = rows.assign(**{STATUS: rows.get(STATUS, "")}).set_axis(body)
    places = grid.places(body, names.index(VALUE))
    # The agency never groups thousands here, so a comma is a decimal mark.
    values = parse_numbers(
        pa.array(rows[VALUE].str.replace(",", "." if grid.delimiter != "," else ",")), typed=grid.typed[places]
    )
    for row in body[np.isnan(values) & grid.filled[places]][:1]:
        raise sheet.refusal(f"'{rows.at[row, VALUE]}' is not a number.", row, grid.row(header)[names.index(VALUE)])
    scalars = {text: _scalar(text) for text in rows[SCALAR].unique()}
    for text in (text for text, scalar in scalars.items() if not scalar):
        raise sheet.refusal(f"'{text}' is not a scalar factor, such as thousands.", rows[SCALAR].eq(text).idxmax())
    values = np.where(np.isnan(values) & (rows[STATUS] == "0s"), 0.0, values)
    return Download(sheet, rows.assign(**{VALUE: values, SCALAR: rows[SCALAR].map(scalars)}))


def _scalar(text: str) -> float:
    return next((10.0**power for power, names in enumerate(_SCALARS) if re.fullmatch(names, folded(text))), 0.0)


def _times(text: str) -> float | None:
    found = re.search(_TIMES, folded(text))
    return float(re.sub(r"\D", "", found[1])) if found else None


def _displayed(sheet: Sheet, title: int) -> Download:
    grid, texts = sheet.grid, sheet.grid.texts
    start = int(np.argmax(grid.counts > 1))
    ends = (
        row
        for row in range(start, grid.height)
        if re.match(
            r"symbol legend|legende|footnotes|renvois|how to cite|comment citer|(table )?corrections",
            folded(texts[row, 0]),
        )
    )
    block = [row for row in range(start, next(ends, grid.height)) if grid.counts[row]]
    units = [row for row in block[1:] if not texts[row, 0] and grid.counts[row] and _is_units(texts[row])]
    if not units:
        raise sheet.refusal("No row of units stands below the header. Give the download as it came.")
    side = int(np.argmax(texts[units[0]] != ""))
    headers, body = (
        [row for row in block if row < units[0]],
        [row for row in block if row > units[0] and row not in units],
    )
    width = int(np.flatnonzero((texts[block] != "").any(axis=0)).max()) + 1
    notes = {texts[row, 0] for row in range(block[-1] + 1, grid.height) if grid.counts[row] > 1}

    def plain(label: str) -> str:
        while (words := label.rpartition(" "))[0] and words[2] in notes and words[2].isdigit():
            label = words[0].rstrip()
        return " ".join(label.split())

    columns: dict[str, np.ndarray] = {}
    for row in headers:
        name = "" if row == headers[-1] and len(headers) > 1 else plain(" ".join(texts[row, :side]).strip())
        columns[name or f"Heading {len(columns) + 1}"] = np.tile(
            [*map(plain, carried(texts[row, side:width]))], len(body)
        )
    for at in range(side):
        name = plain(texts[headers[-1], at]) or f"Heading {len(columns) + 1}"
        columns[name] = np.repeat([*map(plain, carried(texts[body, at]))], width - side)
    in_force = [max(unit for unit in units if unit < row) for row in body]
    columns[UNIT] = np.array([carried(texts[row, side:width]) for row in in_force]).ravel()
    rows = _named(pd.DataFrame(columns, index=np.repeat(body, width - side)), sheet)
    overall = _times(texts[title, 0]) or 1.0
    scalars = rows[UNIT].map({unit: _times(unit) or overall for unit in rows[UNIT].unique()})
    values, marks = _shown(sheet, texts[body, side:width].ravel(), rows.index)
    rows[UNIT] = rows[UNIT].str.replace(r" ?\(x ?1[0, ]+\)", "", regex=True)
    return Download(sheet, rows.assign(**{SCALAR: scalars, VALUE: values, STATUS: marks}))


def _is_units(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return not any(re.match(_SHOWN, cell) and not re.search(r"[^\W\d]{3}", cell) for cell in filled) and not any(
        map(period, filled)
    )


def _named(rows: pd.DataFrame, sheet: Sheet) -> pd.DataFrame:
    """Geography and the period may stand on either side."""
    names = {name: GEOGRAPHY for name in rows if re.match("geograph", folded(name))}
    timed = [name for name in rows if len(rows) and all(map(period, rows[name].unique()))]
    if not timed:
        raise sheet.refusal("No heading holds reference periods that are years, quarters or months.")
    rows = rows.rename(columns=names | {timed[0]: PERIOD})
    return rows if names else rows.assign(**{GEOGRAPHY: "Canada"})


def _shown(sheet: Sheet, cells: np.ndarray, rows: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """Values apart from the letters of quality and status that follow them."""
    parts = pd.Series(cells, dtype=object).str.extract(_SHOWN)
    french = any(folded(cell).startswith("tableau") for cell in sheet.grid.texts[:12, 0])
    values = parse_numbers(pa.array(parts["number"].fillna("").tolist(), pa.string()), "," if french else ".")
    if french:
        values = np.where(np.isnan(values), parse_numbers(pa.array(parts["number"].fillna("").tolist())), values)
    for at in np.flatnonzero(parts["mark"].isna() | (parts["number"].notna() & np.isnan(values)))[:1]:
        raise sheet.refusal(f"'{cells[at]}' is neither a number nor one of the agency's symbols.", rows[at])
    return values, parts["mark"].str.rstrip("prt").to_numpy(str)
