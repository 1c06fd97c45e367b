"""A raw sheet's columns as text or as numbers, with the description's marks for missing and for zero."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from makeuse.core.array_types import Flags, Floats, Integers
from makeuse.core.settings.description_keys import Description, Silence
from makeuse.core.settings.file_settings import Reading
from makeuse.core.words import printable, quoted
from makeuse.files.columns import LARGEST
from makeuse.files.described.raw_sheets import RawSheet
from makeuse.files.notices import Notices
from makeuse.files.numbers import flags, matches, parse_number, parse_numbers

# Numbers that offices write for a missing figure.
SENTINEL = re.compile(r"(-(9+|8{2,}|7{2,}|9+[78])|9{4,}[789])(\.0*)?")
_BLANK = 'The cell is empty. Say what that means in {file}: blank = "zero" or blank = "missing".'
_MARK = "{text} is not a number. If it is a mark, list it under `missing` or `zero` in {file}."
_GROUPED = (
    "The weight {text} would be read as a thousand or more, as the file's other figures have the other decimal mark. "
    "Write the weights with that mark, and with none between thousands."
)
_LABELLED = "{text} has the label {label}, so it may be no amount. If it is a mark, list it under `missing` in {file}."


def stated_decimal(sheet: RawSheet, places: Integers, stated: str, options: Reading, notices: Notices) -> str:
    """The description's decimal mark holds even in a comma-separated file, unless a figure can only have the other."""
    grid = sheet.grid
    found = grid.decimal(places, options)
    if stated != "," or found == ",":
        return found
    texts = grid.cells.take(places[~grid.typed[places]])
    texts = texts.filter(matches(texts, r"\d"))
    point, comma = (parse_numbers(texts, mark) for mark in ".,")
    differs = np.isfinite(point) & (point != comma)
    if not differs.any() or np.isnan(comma[differs]).any():
        return found
    message = (
        'No figure here has a decimal comma, but the description says decimal = ",". So every point was taken to '
        "stand between thousands. If they are decimal points, the figures are 1,000 times too large."
    )
    notices.warn("contrary_statement", "decimal", message)
    return stated


def categories(cells: pa.Array) -> pd.Categorical:
    encoded = cells.dictionary_encode()
    return pd.Categorical.from_codes(encoded.indices.to_numpy(), pd.Index(encoded.dictionary, dtype="str"))


@dataclass(frozen=True, eq=False)
class FigureReader:
    """Reads the columns of one sheet. Only the `kept` rows are refused for what they hold."""

    sheet: RawSheet
    description: Description
    description_file: str
    decimal: str
    kept: Flags
    notices: Notices

    def read(self, position: int, heading: str, blank: Silence | None) -> Floats:
        """NaN is a missing figure."""
        grid = self.sheet.grid
        places = grid.places(self.sheet.rows, position)
        texts, typed = grid.cells.take(places), grid.typed[places]
        values = parse_numbers(texts, self.decimal, typed=typed)
        # Arrow writes a floating-point null of pandas as nan.
        is_blank = ~grid.filled[places] | (typed & flags(pc.equal(texts, "nan")))
        is_missing = self._marked(texts, values, self.description.missing)
        is_zero = self._marked(texts, values, self.description.zero)
        if coded := grid.marks.unknown.get(position):
            # Stata and SAS write the code r as .r.
            zeros = {own for mark in self.description.zero for own in (mark.lstrip(".").casefold(), parse_number(mark))}
            nil = {code for code in {*coded.values()} if {code.casefold(), parse_number(code) or code} & zeros}
            is_zero |= np.isin(self.sheet.rows, [row for row, code in coded.items() if code in nil])
            is_missing = np.where(np.isin(self.sheet.rows, [*coded]), False, is_missing)
            is_missing |= np.isin(self.sheet.rows, [row for row, code in coded.items() if code not in nil])
        self._refuse(is_blank & ~is_missing & ~is_zero & (blank is None), texts, heading, _BLANK)
        self._refuse(~(np.abs(values) <= LARGEST) & ~is_blank & ~is_missing & ~is_zero, texts, heading, _MARK)
        for code, label in grid.marks.value_labels.get(position, {}).items():
            if parse_number(code):
                labelled = flags(pc.equal(texts, code)) & ~is_missing & ~is_zero
                self._refuse(labelled, texts, heading, _LABELLED, label)
        values[is_zero | (is_blank & (blank == "zero"))] = 0.0
        values[is_missing] = np.nan
        self._warn_of_marks(values, heading)
        return values

    def refuse_grouped(self, position: int, heading: str) -> None:
        """Weights often come from another program than the answers, with its decimal mark."""
        grid, other = self.sheet.grid, "," if self.decimal == "." else "."
        places = grid.places(self.sheet.rows, position)
        texts = grid.cells.take(places)
        grouped = matches(texts, rf"^[1-9]\d{{0,2}}[{other}]\d{{3}}$") & ~grid.typed[places] & self.kept
        if grouped.any() and not (matches(texts, f"[{self.decimal}]") & ~grid.typed[places]).any():
            self._refuse(grouped & (grouped.cumsum() == 1), texts, heading, _GROUPED)

    def _warn_of_marks(self, values: Floats, heading: str) -> None:
        """Nines that recur as a column's largest figure, or as its only negative one, are seldom amounts."""
        high, low = np.nanmax(values, initial=0.0), np.nanmin(values, initial=0.0)
        is_only_negative = not ((values < 0) & (values > low)).any()
        for figure in (high, *([low] if is_only_negative else [])):
            if SENTINEL.fullmatch(f"{figure:f}") and len(rows := np.flatnonzero((values == figure) & self.kept)) > 1:
                message = (
                    f"{len(rows):,} figures of {quoted(heading)} are {figure:.0f}, and were read as amounts. If that "
                    f"is a mark, list it under `missing` in {self.description_file}."
                )
                self.notices.warn("possible_mark", heading, message, self.sheet.grid.lines[self.sheet.rows[rows[0]]])

    def _marked(self, texts: pa.Array, values: Floats, marks: tuple[str, ...]) -> Flags:
        """The mark -9 is also -9.00."""
        numbers = [number for number in map(parse_number, marks) if number is not None]
        return np.asarray(flags(pc.is_in(texts, pa.array(marks, texts.type))) | np.isin(values, numbers))

    def _refuse(self, wrong: Flags, texts: pa.Array, heading: str, message: str, label: str = "") -> None:
        """Each text once, at its first line."""
        if not len(rows := np.flatnonzero(wrong & self.kept)):
            return
        _, first, counts = np.unique(
            texts.take(rows).dictionary_encode().indices, return_index=True, return_counts=True
        )

        def say(case: int) -> tuple[str, int, str]:
            row = rows[first[case]]
            said = message.format(text=quoted(texts[row].as_py()), label=quoted(label), file=self.description_file)
            more = f" It is so in {counts[case]:,} rows." if counts[case] > 1 else ""
            if not row and message == _MARK and not self.sheet.grid.is_bare:
                more += " If the row holds labels or units, give `first_line` there."
            return said + more, self.sheet.grid.lines[self.sheet.rows[row]], printable(heading)

        self.notices.refuse_each(range(len(first)), say)
