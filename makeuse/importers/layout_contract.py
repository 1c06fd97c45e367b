"""What every reader of files is given, and what it gives back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from makeuse.core.errors import RefusalError
from makeuse.importers.existing_project import ExistingProject
from makeuse.importers.options import Options
from makeuse.importers.sheets import Sheet
from makeuse.reports.html.reading_page import ShownTable


@dataclass(frozen=True)
class ImportRequest:
    options: Options
    project: ExistingProject


@dataclass(frozen=True, eq=False)
class ImportedYear:
    """One region and year. Tables are as in a project's files, by name; a `value` of NaN is a suppressed cell.

    `additions` are extracts whose rows may join those of a file that the project has. `settings` is the TOML that
    a new project's makeuse.toml gets after its name and units. `joined_kinds` are the codes that stand for several
    kinds at once, such as net exports. `kept` are further tables, which no build reads.
    """

    source: str
    region: str
    year: int
    currency: str = ""
    scale: float = 0.0
    classifications: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    extracts: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    additions: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    name: str = ""
    settings: str = ""
    joined_kinds: tuple[str, ...] = ()
    kept: Mapping[str, pd.DataFrame] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class ReadingRecord:
    """How matrices were read: the text of a layout file, and the tables for a page."""

    layout: str
    tables: Sequence[ShownTable]


class ReadingRefusalError(RefusalError):
    def __init__(self, refusal: RefusalError, record: ReadingRecord | None) -> None:
        super().__init__(*refusal.problems)
        self.record = record


@dataclass(frozen=True, eq=False)
class Recognised:
    """What a reader made of the sheets. No later reader sees those `claimed`; of them, `unused` gave nothing.

    `later` gives years that depend on the classifications which other readers find among the same files.
    """

    years: Sequence[ImportedYear] = ()
    claimed: Sequence[Sheet] = ()
    unused: Sequence[Sheet] = ()
    later: Callable[[ImportRequest], Sequence[ImportedYear]] | None = None
    record: ReadingRecord | None = None
    notes: Sequence[str] = ()
