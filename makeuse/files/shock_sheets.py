"""Take the units out of a shock's headings and cells, so that the one reader of tables finds plain numbers."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from makeuse.core.schemas.declarations import Table
from makeuse.core.schemas.model_tables import EVENTS, SHOCK
from makeuse.core.words import plain
from makeuse.files.extra_columns import PHASE_WORDS
from makeuse.files.grids import Grid
from makeuse.files.heading_words import subject_of
from makeuse.files.long_form import find_header
from makeuse.files.numbers import matches
from makeuse.files.stated_units import JOBS, StatedUnit, currency_of, is_amount, split_amount, stated_unit, title_unit
from makeuse.files.workbook_marks import OWN_CURRENCY
from makeuse.files.workbook_texts import shown_as

AMOUNTS = ("value", "payroll", "jobs")
# Other headings for a column, which count where the column itself is absent.
_SYNONYMS = {
    "value": ("output",),
    "payroll": ("wages", "labour_income", "labor_income"),
    "jobs": ("employment", "employees"),
    "unit": ("units", "uom"),
    "year": ("price_year", "dollar_year"),
}
# Looser headings, which count only if all that the column holds fits. Otherwise it is left unread, with a warning.
_OWN = "(?:(?:direct|new|additional|number_of|no_of)_)*"
_LOOSE = {
    "payroll": (
        rf"{_OWN}(?:wages_and_(?:salaries|benefits)|wage_bill|wages|payroll|salaries|labou?r_(?:costs?|income))",
    ),
    "jobs": (rf"{_OWN}(?:fte_)?(?:{JOBS}|head_?count|staff)(?:_created)?",),
}
_EVENT_HEADINGS = r"(.*_)?(type|kind|action|event)(_of_.*)?"
_PHASE_HEADINGS = r"(project_)?(stage|phase)|etape|etapa|fase"
# A column of these names is a remark, such as the name of a festival, unless it has one of these words.
_VOCABULARIES = {"event": r"demand|shop|retail|contrib|clos", "timing": r"once|one_|year(ly|$)|annual"}
# These are known to the reader whether or not the file has them, so that a slip in their spelling is refused.
_ALWAYS = ("commodity", "purchaser", "industry", "earnings_class", "group")


@dataclass(frozen=True, eq=False)
class ShockSheet:
    """`headings` has the unit in each amount's heading, and `title` that in the lines above the header.

    `cells` has the unit of each amount that gave one, by column and line. `formats` has the words of those that
    gave it by their number format. `titles` are the lines above the header.
    """

    grid: Grid
    columns: frozenset[str] = frozenset()
    headings: dict[str, StatedUnit] = field(default_factory=dict)
    title: StatedUnit = field(default_factory=StatedUnit)
    cells: dict[tuple[str, int], StatedUnit] = field(default_factory=dict)
    formats: dict[tuple[str, int], str] = field(default_factory=dict)
    titles: tuple[str, ...] = ()


def shock_sheet(grid: Grid, currency: str, formats: Mapping[tuple[int, int], str]) -> ShockSheet:
    """`formats` has the number format of a workbook's cells, by row and column."""
    header, score = find_header(grid, SHOCK)
    if not score:
        return ShockSheet(grid)
    columns = _Columns(grid, header, currency)
    changed = {int(grid.places(header, columns.positions[name])): name for name in columns.renamed}
    below, cells, shown, read = np.arange(header + 1, grid.height), {}, {}, set()
    for name, place in ((name, columns.positions[name]) for name in AMOUNTS if name in columns.positions):
        for row in below[matches(grid.column(place, below), r"[^-+0-9.,]")]:
            if split := split_amount(grid.cell(row, place), currency):
                changed[int(grid.places(row, place))], cells[name, int(grid.lines[row])] = split
        for row in below[grid.typed[grid.places(below, place)]].tolist() if formats else ():
            if found := _as_shown(float(grid.cell(row, place)), formats.get((row, place), ""), name, currency):
                cell = name, int(grid.lines[row])
                changed[int(grid.places(row, place))], cells[cell], shown[cell] = found
                read.add((row, place))
    titles = tuple(", ".join(filter(None, grid.row(row)[:50])) for row in range(header))
    if changed:
        texts = [changed.get(place, text) for place, text in enumerate(grid.cells.to_pylist())]
        units = {unit: {*marked} - read for unit, marked in grid.marks.units.items()}
        marks = replace(grid.marks, percent={*grid.marks.percent} - read, units=units)
        grid = replace(grid, cells=pa.array(texts, grid.cells.type), marks=marks)
    title = title_unit(titles, currency)
    return ShockSheet(grid, frozenset(columns.positions), columns.units, title, cells, shown, titles)


class _Columns:
    """Where the shock's columns stand. `renamed` are those that have another heading, or a unit in it."""

    def __init__(self, grid: Grid, header: int, currency: str) -> None:
        self._grid, self._currency, self._headings = grid, currency, grid.row(header)
        self._rows = header + 1 + np.flatnonzero(grid.counts[header + 1 :] > 1)
        self.positions = {plain(text): place for place, text in enumerate(self._headings) if plain(text) in SHOCK.names}
        self.units: dict[str, StatedUnit] = {}
        self.renamed: set[str] = set()
        for name in (name for name in AMOUNTS if name in self.positions):
            # `value ($)` and `value (%)` differ from the column's name by a sign alone.
            unit = _heading_unit(self._headings[self.positions[name]], name, (name,), currency)
            if unit and (unit.money or unit.measure):
                self.units[name] = unit
                self.renamed.add(name)
        for name, words in _SYNONYMS.items():
            self._take_amounts(name, (name, *words), self._unread())
        for name, words in _LOOSE.items():
            self._take_amounts(name, words, [place for place in self._unread() if self._holds_own_amounts(place)])
        for name, pattern in _VOCABULARIES.items():
            texts = self._texts(self.positions[name]) if name in self.positions else []
            if texts and not any(re.search(pattern, plain(text)) for text in texts):
                del self.positions[name]
        self._take("unit", [p for p in self._unread() if _holds_units(self._headings[p], self._texts(p), currency)][:1])
        self._take("event", [place for place in self._unread(_EVENT_HEADINGS) if self._holds_events(place)])
        self._take("phase", [place for place in self._unread(_PHASE_HEADINGS) if self._holds_phases(place)])

    def _unread(self, pattern: str = ".*") -> list[int]:
        headed = (place for place, text in enumerate(self._headings) if re.fullmatch(pattern, plain(text)))
        return [place for place in headed if place not in self.positions.values()]

    def _texts(self, place: int) -> list[str]:
        return [text for text in self._grid.column(place, self._rows).unique().to_pylist() if text]

    def _take(self, name: str, places: list[int]) -> bool:
        """Of two columns that could be the one, neither is read."""
        if is_taken := len(places) == 1 and name not in map(plain, self._headings) and name not in self.positions:
            self.positions[name] = places[0]
            self.renamed.add(name)
        return is_taken

    def _take_amounts(self, name: str, words: tuple[str, ...], places: list[int]) -> None:
        found = {p: unit for p in places if (unit := _heading_unit(self._headings[p], name, words, self._currency))}
        if self._take(name, list(found)):
            self.units[name] = found[self.positions[name]]

    def _is_of_producers(self, place: int) -> bool:
        """Whether the column is filled only in rows that name an industry or a plant."""
        filled = self._grid.filled
        rows = self._rows[filled[self._grid.places(self._rows, place)]]
        named = [
            filled[self._grid.places(rows, self.positions[n])] for n in ("industry", "plant") if n in self.positions
        ]
        return bool(len(rows) and np.any(named, axis=0).all())

    def _holds_own_amounts(self, place: int) -> bool:
        return self._is_of_producers(place) and all(is_amount(text, self._currency) for text in self._texts(place))

    def _holds_events(self, place: int) -> bool:
        return self._is_of_producers(place) and all(plain(text) in EVENTS for text in self._texts(place))

    def _holds_phases(self, place: int) -> bool:
        return any(re.search(words, plain(text)) for text in self._texts(place) for words in PHASE_WORDS)


def _as_shown(number: float, code: str, column: str, currency: str) -> tuple[str, StatedUnit, str] | None:
    """A figure as its number format shows it: the bare number, its unit, and the format's words."""
    words, factor = shown_as(code)
    unit = stated_unit(words, currency)
    if unit is None or not (unit.money or unit.multiple or unit.measure or factor != 1):
        return None
    if column == "jobs" and unit.money:
        return None
    if unit.money and not currency_of(words):
        # A bare sign is whatever Excel offered, and names no currency.
        unit = replace(unit, text=OWN_CURRENCY)
    if unit.money and factor < 1 and not unit.multiple:
        unit = replace(unit, multiple=float(round(1 / factor)))
    return f"{number * factor:.15g}", unit, words


def table_with(columns: frozenset[str]) -> Table:
    """The `shock` table as a file with these columns has it. `value` is needed unless another gives the size."""
    sized_otherwise = bool(columns & {"jobs", "payroll", "event", "plant"})
    needed = "value" if "value" in columns or not sized_otherwise else ""
    kept = (
        replace(column, optional=False, blank=sized_otherwise) if column.name == needed else column
        for column in SHOCK.columns
        if column.name in (*_ALWAYS, *columns, needed)
    )
    return replace(SHOCK, columns=tuple(kept))


def _holds_units(heading: str, texts: list[str], currency: str) -> bool:
    """Whether a column such as `scale` or `type` gives each row's unit. A currency's name alone does not."""
    if subject_of(heading) not in ("unit", "currency") and plain(heading) not in ("type", "kind", "metric"):
        return False
    units = [stated_unit(text, currency) for text in texts]
    return all(units) and any(unit and (unit.measure or (unit.multiple or 1) > 1) for unit in units)


def _heading_unit(heading: str, name: str, words: tuple[str, ...], currency: str) -> StatedUnit | None:
    pattern = "|".join(words).replace("_", "[ _-]")
    if not (found := re.fullmatch(rf"(?is)(?:{pattern})(?![a-z])(.*)", heading)):
        return None
    added = found[1].strip("()[],_ ")
    return stated_unit(added, currency) if name in AMOUNTS or not added else None
