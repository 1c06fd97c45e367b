"""What the columns of raw files hold, with the tables that have the same headings taken together."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from makeuse.core.array_types import Floats
from makeuse.core.errors import RefusalError
from makeuse.core.settings.description_keys import Source
from makeuse.core.settings.file_settings import Reading
from makeuse.core.words import plain, printable
from makeuse.files import limits
from makeuse.files.described.descriptions import RAW_SUFFIXES, files_in
from makeuse.files.described.raw_figures import SENTINEL
from makeuse.files.described.raw_sheets import FILE_COLUMN, SHEET_COLUMN, RawSheet, raw_sheets
from makeuse.files.numbers import parse_numbers

# Guesses are made from this many rows at the top of each table.
_SAMPLED = 100_000
_MARK = re.compile(r"[^\d]{1,4}|(?i:missing|unknown|refused|not \w+|n/?a.*|#N/A|manquant|sin dato)")


@dataclass(frozen=True, eq=False)
class ColumnProfile:
    heading: str
    label: str
    texts: pd.Series
    labelled: frozenset[str] = frozenset()

    @cached_property
    def words(self) -> str:
        """Its heading and its label, in the form that patterns of words are matched with."""
        return plain(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", self.heading) + " " + self.label)

    @cached_property
    def counts(self) -> pd.Series:
        return self.texts[~self.texts.isin(["", "nan"])].value_counts()

    @cached_property
    def _parsed(self) -> pd.Series:
        distinct = pa.array(self.counts.index.tolist(), pa.string())
        point, comma = (parse_numbers(distinct, mark) for mark in ".,")
        return pd.Series(comma if np.isfinite(comma).sum() > np.isfinite(point).sum() else point, self.counts.index)

    @cached_property
    def marks(self) -> list[str]:
        """What stands among its figures and seems to be none. A number must recur to be taken for a mark."""
        words = [text for text in self._parsed.index[self._parsed.isna()][:20] if _MARK.fullmatch(text)]
        codes = [text for text in self.counts.index[self.counts >= 3][:1000] if SENTINEL.fullmatch(text)]
        return [*words, *codes, *sorted(self.labelled.intersection(self.counts.index) - {"0", *codes})[:5]]

    @cached_property
    def is_numeric(self) -> bool:
        unmarked = self._parsed.drop(self.marks)
        return bool(len(unmarked) and unmarked.notna().mean() >= 0.9)

    @cached_property
    def numbers(self) -> Floats:
        return np.asarray(self.texts.map(self._parsed.drop(self.marks)), float)

    @property
    def has_blanks(self) -> bool:
        return bool(self.counts.sum() < len(self.texts))

    @property
    def is_unique(self) -> bool:
        return len(self.counts) >= 0.9 * len(self.texts)


@dataclass(eq=False)
class TableProfile:
    """Sheets with the same headings. `paths` names each one's file as a description would."""

    sheets: list[RawSheet] = field(default_factory=list)
    paths: list[str] = field(default_factory=list)

    @cached_property
    def columns(self) -> dict[str, ColumnProfile]:
        first, found = self.sheets[0], {}
        sampled = [sheet.rows[: _SAMPLED // len(self.sheets) + 1] for sheet in self.sheets]
        for position, heading in enumerate(first.headings):
            cells = [
                own.grid.column(own.headings.index(heading), rows)
                for own, rows in zip(self.sheets, sampled, strict=True)
            ]
            label, labelled = first.grid.marks.labels.get(position, ""), first.grid.marks.value_labels.get(position, {})
            texts = pd.Series(pa.concat_arrays(cells), dtype="str")
            found[heading] = ColumnProfile(heading, label, texts, frozenset(labelled))
        for name in first.constants.keys() - {FILE_COLUMN, SHEET_COLUMN, *found}:
            texts = np.repeat([own.constants.get(name, "") for own in self.sheets], [*map(len, sampled)])
            found[name] = ColumnProfile(name, "", pd.Series(texts, dtype="str"))
        return found


def profile_files(files: Sequence[tuple[Path, str]], options: Reading) -> tuple[list[TableProfile], list[str]]:
    """The tables of some files or folders, each given with its name in the description, and what could not be read."""
    tables: dict[frozenset[str], TableProfile] = {}
    unread, every = list[str](), Source(members=tuple(f"*{suffix}" for suffix in RAW_SUFFIXES), sheets=("*",))
    for given, name in files:
        for path in files_in(given) if given.is_dir() else [given]:
            within = (Path(name) / path.relative_to(given)).as_posix()
            try:
                data = limits.read_bytes(path, printable(str(path)))
                sheets = list(raw_sheets(data, printable(str(path)), every, options, None, lambda *_: None))
            except RefusalError as refusal:
                if not given.is_dir():
                    raise
                unread += map(str, refusal.problems)
                continue
            for sheet in (sheet for sheet in sheets if len(sheet.rows) and len(sheet.headings) > 1):
                table = tables.setdefault(frozenset(sheet.headings), TableProfile())
                table.sheets.append(sheet)
                table.paths.append(within)
    return list(tables.values()), unread
