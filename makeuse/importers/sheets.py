"""The sheets of the files given, and what their headings say."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from makeuse.core.errors import Problem, RefusalError
from makeuse.core.settings.file_settings import Reading
from makeuse.files.file_kinds import SUFFIXES, Grid, read_sheets

_TOP_ROWS = 40
_SCALES = (
    (1e9, r"billion|milliard|1 000 000 000|[£€$] ?bn\b"),
    (1e6, r"million|milhoes|millones|\bmio\b|1[ ,]000[ ,]000|[£€$] ?m\b"),
    (1e3, r"thousand|millier|1[ ,]000\b|[£€$] ?'?000"),
)
_CURRENCIES = (("BRL", r"r\$"), ("GBP", r"£|\bpounds\b"), ("EUR", r"€|\beur(os?)?\b"))


@dataclass(frozen=True, eq=False)
class Sheet:
    """One sheet of a workbook, or one text file."""

    path: Path
    name: str
    grid: Grid

    @property
    def place(self) -> str:
        file = self.grid.file
        return f"{file}, sheet {self.name.rpartition('/')[2]}" if self.grid.format == "workbook" else file

    @property
    def short(self) -> str:
        """The place without the folders that lead to it."""
        return self.path.name + self.place.removeprefix(str(self.path))

    @cached_property
    def top(self) -> list[list[str]]:
        """The filled cells of the first rows that have any, where titles stand."""
        rows = np.flatnonzero(self.grid.counts)[:_TOP_ROWS]
        return [[cell for cell in self.grid.row(row)[:30] if cell] for row in rows]

    def is_named(self, name: str) -> bool:
        names = (self.name, self.name.rpartition("/")[2], self.path.name, self.path.stem, str(self.path), self.short)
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


def slug(title: str) -> str:
    """A code for a line that has none. Unlike the line's number, it is the same from year to year."""
    return re.sub(r"\W+", "_", re.sub(r"\(\d\)|'", "", folded(title))).strip("_")


def year_in(text: str) -> int | None:
    """The first year that is neither part of a span nor the date of a classification or a release."""
    editions = r"\b(sic|naics|nace|cpa|cnae|isic|esa|sna|link|rev|referencia|ref)\W{0,3}\d{4}|\d{4}.?sch"
    dates = r"(releas|revis|updat|\bextracted|download|publish|retriev|accessed|copyright|©|diffus)[^|]*"
    text = re.sub(rf"\d{{4}} ?[-\u2013] ?\d{{4}}|\d{{4}}-\d\d-\d\d|{editions}|{dates}", " ", folded(text))
    found = re.search(r"(?<!\d)(19[4-9]\d|20\d\d)(?!\d)", text)
    return int(found[1]) if found else None


def scale_in(text: str) -> float:
    """The scale that a heading states, such as 1000 for thousands, or zero if it states none."""
    return next((scale for scale, pattern in _SCALES if re.search(pattern, folded(text))), 0.0)


def currency_in(text: str) -> str:
    return next((currency for currency, pattern in _CURRENCIES if re.search(pattern, folded(text))), "")
