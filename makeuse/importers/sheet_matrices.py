"""A matrix as an office printed it: labelled lines, their figures, and where on which sheets they stand."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from makeuse.core.array_types import Floats
from makeuse.core.errors import RefusalError
from makeuse.files.matrix_finder import MatrixPlace
from makeuse.importers.headings import Stated, file_year
from makeuse.importers.line_names import role_named
from makeuse.importers.options import IGNORE, JOBS, TOTALS
from makeuse.importers.sheets import Sheet
from makeuse.importers.sums import rounding_unit

Texts = NDArray[np.object_]

_ZERO = re.compile(r"|\.|\.{3,}|…+|[-\u2010-\u2015\u2212\uff0d]+|0s")
_SUPPRESSED = re.compile(r"[xXc]|\(D\)|\[[cx]\]")


@dataclass(frozen=True, eq=False)
class SheetPart:
    """One block of a sheet. `holds` is what a layout file says that it is, and `fault` why it cannot be read."""

    sheet: Sheet
    place: MatrixPlace
    heading: tuple[str, ...] = ()
    year: Stated | None = None
    volume: bool = False
    region: str = ""
    holds: str = ""
    valuation: str = ""
    scale: float = 0.0
    fault: RefusalError | None = None


@dataclass(frozen=True)
class Spot:
    """Where a line is printed, and the label that finds it there. `side` is rows or columns."""

    part: SheetPart
    side: str
    at: int
    label: str


@dataclass(frozen=True)
class PrintedLine:
    """A row or column, at its place in the matrix. `basis` says how its role is known.

    `parts` are the lines of which it is the sum, `mate` is the code of the line that it pairs with on the other
    side, and `repeats` a code that an earlier line has taken.
    """

    code: str
    title: str
    at: int
    group: str = ""
    role: str = ""
    coded: bool = True
    basis: str = ""
    parts: frozenset[int] = frozenset()
    mate: str = ""
    repeats: str = ""
    spots: tuple[Spot, ...] = ()

    def __str__(self) -> str:
        return f"{self.code} ({self.title})" if self.coded and self.title not in ("", self.code) else self.name

    @property
    def name(self) -> str:
        return self.title or self.code

    def named(self, section: str) -> str:
        """The role that its title implies, or else its code or the heading over it."""
        own = role_named(self.name, section) or role_named((self.repeats or self.code) * self.coded, section)
        shared = role_named(self.group, section) if section != "any" else ""
        return (
            shared if (shared == JOBS and own in ("", *TOTALS)) or not (own or shared in (*TOTALS, "output")) else own
        )


@dataclass(frozen=True, eq=False)
class SheetMatrix:
    """`numbers` has NaN wherever there is none, and `texts` what stands there. `zeros` are further marks of zero."""

    parts: tuple[SheetPart, ...]
    rows: tuple[PrintedLine, ...]
    columns: tuple[PrintedLine, ...]
    numbers: Floats
    texts: Texts
    zeros: tuple[str, ...] = ()

    @property
    def sheet(self) -> Sheet:
        return self.parts[0].sheet

    @property
    def heading(self) -> list[str]:
        return [text for part in self.parts for text in part.heading]

    @property
    def year(self) -> int | None:
        return int(self.parts[0].year.value) if self.parts[0].year else None

    @property
    def any_year(self) -> int | None:
        return self.year or file_year(self.sheet)

    @cached_property
    def transposed(self) -> "SheetMatrix":
        return replace(self, rows=self.columns, columns=self.rows, numbers=self.numbers.T, texts=self.texts.T)

    @cached_property
    def values(self) -> Floats:
        """For the search for sums: NaN where a cell is suppressed, and zero for any other text."""
        absent = np.isnan(self.numbers)
        hidden = [mark for mark in set(self.texts[absent]) if _SUPPRESSED.fullmatch(mark) and mark not in self.zeros]
        values = np.where(absent, 0.0, self.numbers)
        return np.where(absent & np.isin(self.texts, hidden), np.nan, values) if hidden else values

    @cached_property
    def unit(self) -> float:
        return rounding_unit(self.numbers)

    def block(self, rows: Sequence[PrintedLine], columns: Sequence[PrintedLine]) -> Floats:
        return np.asarray(self.values[_crossing(rows, columns)])

    def printed(self, rows: Sequence[PrintedLine], columns: Sequence[PrintedLine]) -> pd.DataFrame:
        """The numbers as they stand, with NaN wherever there is none."""
        labels = (pd.Index(codes(side), dtype=str) for side in (rows, columns))
        return pd.DataFrame(self.numbers[_crossing(rows, columns)], *labels)

    def cells(self, rows: Sequence[PrintedLine], columns: Sequence[PrintedLine]) -> pd.DataFrame:
        """A blank or a mark of zero is zero, a suppressed cell is NaN, and anything else is refused."""
        for fault in (part.fault for part in self.parts if part.fault):
            raise fault
        for mark in self.unread(rows, columns):
            down, across = np.argwhere(self.texts[_crossing(rows, columns)] == mark)[0]
            raise _no_number(mark, rows[down], columns[across])
        printed = self.printed(rows, columns)
        return pd.DataFrame(self.block(rows, columns), printed.index, printed.columns)

    def unread(self, rows: Sequence[PrintedLine], columns: Sequence[PrintedLine]) -> list[str]:
        """The texts among these cells that are neither numbers nor marks."""
        block = _crossing(rows, columns)
        texts = dict.fromkeys(self.texts[block][np.isnan(self.numbers[block])].tolist())
        return [
            text for text in texts if not (_ZERO.fullmatch(text) or _SUPPRESSED.fullmatch(text) or text in self.zeros)
        ]

    def changed(self, rows: Iterable[PrintedLine] = (), columns: Iterable[PrintedLine] = ()) -> "SheetMatrix":
        """With these lines in the place of those at the same places."""
        down, across = ({line.at: line for line in side} for side in (rows, columns))
        new = replace(
            self,
            rows=tuple(down.get(line.at, line) for line in self.rows),
            columns=tuple(across.get(line.at, line) for line in self.columns),
        )
        new.__dict__.update(values=self.values, unit=self.unit)
        return new

    def titled(self, titles: Mapping[str, str]) -> "SheetMatrix":
        """With titles for the codes that have none."""
        sides = (
            [line for line in side if not line.title and line.code in titles] for side in (self.rows, self.columns)
        )
        return self.changed(*([replace(line, title=titles[line.code]) for line in side] for side in sides))

    def restated(self, **facts: Any) -> "SheetMatrix":
        """A matrix of one block, with other facts about that block."""
        part = replace(self.parts[0], **facts)
        sides = (
            [replace(line, spots=(replace(line.spots[0], part=part),)) for line in s] for s in (self.rows, self.columns)
        )
        rows, columns = map(tuple, sides)
        return replace(self, parts=(part,), rows=rows, columns=columns)


def _crossing(rows: Sequence[PrintedLine], columns: Sequence[PrintedLine]) -> tuple[np.ndarray, ...]:
    return np.ix_(*(np.array([line.at for line in side], int) for side in (rows, columns)))


def _no_number(mark: str, *lines: PrintedLine) -> RefusalError:
    spots = next((a, b) for a in lines[0].spots for b in lines[1].spots if a.part is b.part)
    column, row = sorted(spots, key=lambda spot: spot.side)
    message = (
        f"'{mark}' is not a number. Correct it or, if it stands for zero, list it under `zeros` in the layout file."
    )
    return row.part.sheet.refusal(message, row.at, column.label)


def codes(lines: Iterable[PrintedLine]) -> list[str]:
    return [line.code for line in lines]


def having(lines: Iterable[PrintedLine], *roles: str) -> list[PrintedLine]:
    return [line for line in lines if line.role in roles]


def leaves(lines: Iterable[PrintedLine]) -> list[PrintedLine]:
    return [line for line in lines if line.role not in (*TOTALS, IGNORE, JOBS)]


def distinct(lines: Iterable[PrintedLine]) -> tuple[PrintedLine, ...]:
    """In their new places, and each with a code of its own."""
    found: dict[str, PrintedLine] = {}
    for at, line in enumerate(lines):
        code, number = line.code, 1
        while code in found:
            code, number = f"{line.code}_{number + 1}", number + 1
        found[code] = replace(line, at=at, code=code, repeats=line.repeats or line.code * (code != line.code))
    return tuple(found.values())
