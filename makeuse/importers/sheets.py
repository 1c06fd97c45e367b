"""The sheets of the files given."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import accumulate
from pathlib import Path

import numpy as np

from makeuse.core.array_types import Floats
from makeuse.core.errors import Problem, RefusalError
from makeuse.core.settings.file_settings import Reading
from makeuse.files.file_kinds import SUFFIXES, Grid, read_sheets

_TOP_ROWS = 40


@dataclass(frozen=True, eq=False)
class Sheet:
    """One sheet of a workbook, or one text file. `region` is one that a long file gives the table laid out in it."""

    path: Path
    name: str
    grid: Grid
    region: str = ""
    _parsed: dict[str, Floats] = field(default_factory=dict)

    @property
    def place(self) -> str:
        return f"{self.grid.file}, sheet {self.tab}" if self.tab else self.grid.file

    @property
    def short(self) -> str:
        """The place without the folders that lead to it."""
        return self.path.name + self.place.removeprefix(str(self.path))

    @cached_property
    def top(self) -> list[list[str]]:
        """The filled cells of the first rows that have any, where titles stand."""
        rows = np.flatnonzero(self.grid.counts)[:_TOP_ROWS]
        return [[cell for cell in self.grid.row(row)[:30] if cell] for row in rows]

    @property
    def tab(self) -> str:
        return self.name.rpartition("/")[2] if self.grid.format == "workbook" else ""

    def numbers(self, decimal: str) -> Floats:
        if decimal not in self._parsed:
            self._parsed[decimal] = self.grid.numbers(decimal)
        return self._parsed[decimal]

    def is_named(self, name: str) -> bool:
        names = (self.name, self.tab, self.path.name, self.path.stem, str(self.path), self.short)
        return folded(name) in map(folded, names)

    def refusal(self, message: str, row: int | None = None, column: str | None = None) -> RefusalError:
        return RefusalError(Problem(message, self.place, None if row is None else int(self.grid.lines[row]), column))


def read_all(paths: Iterable[Path], reading: Reading) -> list[Sheet]:
    """A folder stands for the tables directly in it."""
    files: dict[Path, Path] = {}
    for path in paths:
        inside = [path]
        if path.is_dir():
            inside = [
                file
                for file in sorted(path.iterdir())
                if file.is_file() and file.suffix.lower() in (*SUFFIXES, ".zip") and file.name[0] not in ".~"
            ]
        if not inside:
            raise RefusalError(Problem("The folder holds no workbook or CSV file.", str(path)))
        files |= {file.absolute(): file for file in inside}
    return [Sheet(file, name, grid) for file in files.values() for name, grid in read_sheets(file, reading).items()]


@lru_cache(maxsize=20_000)
def folded(text: str) -> str:
    """In lower case, without accents, on one line."""
    letters = unicodedata.normalize("NFKD", text.replace("\u2019", "'"))
    return " ".join("".join(letter for letter in letters if not unicodedata.combining(letter)).casefold().split())


def carried(cells: Iterable[str]) -> list[str]:
    """A heading stands for the blank cells that follow it."""
    return list(accumulate(cells, lambda last, text: text or last, initial=""))[1:]


@lru_cache(maxsize=20_000)
def slug(title: str) -> str:
    """A code for a line that has none. Unlike the line's number, it is the same from year to year."""
    return re.sub(r"\W+", "_", re.sub(r"\(\d\)|'", "", folded(title))).strip("_")
