"""Take the units out of a shock's headings and cells, so that the one reader of tables finds plain numbers."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from makeuse.core.schemas.declarations import Table
from makeuse.core.schemas.model_tables import SHOCK
from makeuse.core.words import plain
from makeuse.files import unit_words
from makeuse.files.grids import Grid
from makeuse.files.heading_words import subject_of
from makeuse.files.long_form import find_header
from makeuse.files.numbers import matches
from makeuse.files.stated_units import StatedUnit, split_amount, stated_unit

AMOUNTS = ("value", "payroll", "jobs")
# Other headings for a column, which count where the column itself is absent.
_SYNONYMS = {
    "value": ("output",),
    "payroll": ("wages", "labour_income", "labor_income"),
    "jobs": ("employment", "employees"),
    "unit": ("units", "uom"),
    "year": ("price_year", "dollar_year"),
}
# A column of these names is a remark, such as the name of a festival, unless it has one of these words.
_VOCABULARIES = {"event": r"demand|shop|retail|contrib|clos", "timing": r"once|one_|year(ly|$)|annual"}
# These are known to the reader whether or not the file has them, so that a slip in their spelling is refused.
_ALWAYS = ("commodity", "purchaser", "industry", "earnings_class", "group")


@dataclass(frozen=True, eq=False)
class ShockSheet:
    """`headings` has the unit in each amount's heading, and `title` that in the lines above the header.

    `cells` has the unit of each amount that gave one, by column and line.
    """

    grid: Grid
    columns: frozenset[str] = frozenset()
    headings: dict[str, StatedUnit] = field(default_factory=dict)
    title: StatedUnit = field(default_factory=StatedUnit)
    cells: dict[tuple[str, int], StatedUnit] = field(default_factory=dict)


def shock_sheet(grid: Grid, currency: str) -> ShockSheet:
    header, score = find_header(grid, SHOCK)
    if not score:
        return ShockSheet(grid)
    headings = grid.row(header)
    positions = {plain(text): place for place, text in enumerate(headings) if plain(text) in SHOCK.names}
    units, changed, cells = {}, {}, {}
    for name in (name for name in _SYNONYMS if name not in positions):
        found = {
            place: unit
            for place, text in enumerate(headings)
            if place not in positions.values() and (unit := _heading_unit(text, name, currency))
        }
        if len(found) == 1:
            ((positions[name], units[name]),) = found.items()
            changed[int(grid.places(header, positions[name]))] = name
    below = np.arange(header + 1, grid.height)

    def texts_of(place: int) -> list[str]:
        return [text for text in grid.column(place, below[grid.counts[below] > 1]).unique().to_pylist() if text]

    for name, words in _VOCABULARIES.items():
        texts = texts_of(positions[name]) if name in positions else []
        if texts and not any(re.search(words, plain(text)) for text in texts):
            del positions[name]
    for place, text in enumerate(headings) if "unit" not in positions else ():
        if place not in positions.values() and _holds_units(text, texts_of(place), currency):
            positions["unit"], changed[int(grid.places(header, place))] = place, "unit"
            break
    for name in (name for name in AMOUNTS if name in positions):
        for row in below[matches(grid.column(positions[name], below), r"[^-+0-9.,]")]:
            text = grid.cell(row, positions[name])
            if split := split_amount(text, currency):
                changed[int(grid.places(row, positions[name]))] = split[0]
                cells[name, int(grid.lines[row])] = split[1]
    title = _title_unit(grid, header, currency)
    if changed:
        texts = [changed.get(place, text) for place, text in enumerate(grid.cells.to_pylist())]
        grid = replace(grid, cells=pa.array(texts, grid.cells.type))
    return ShockSheet(grid, frozenset(positions), units, title, cells)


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


def _heading_unit(heading: str, name: str, currency: str) -> StatedUnit | None:
    words = "|".join(word.replace("_", "[ _-]") for word in (name, *_SYNONYMS[name]))
    if not (found := re.fullmatch(rf"(?is)(?:{words})(?![a-z])(.*)", heading)):
        return None
    added = found[1].strip("()[],_ ")
    return stated_unit(added, currency) if name in AMOUNTS or not added else None


def _title_unit(grid: Grid, header: int, currency: str) -> StatedUnit:
    """A title counts where it is, or ends in, a unit and nothing else, as `New plant, in $ millions` does."""
    found = []
    for row in range(header):
        text = ", ".join(filter(None, grid.row(row)[:50])).lstrip("# ").rstrip("). ")
        last = re.split(r"\(|: |, (?!000)|\b(?=in )", text)[-1]
        unit = stated_unit(last, currency) if unit_words.scale_in(text) or unit_words.is_plain_money(text) else None
        if unit and (unit.multiple or unit.money) and not unit.measure:
            found.append(unit)
    return found[0] if len(found) == 1 else StatedUnit()
