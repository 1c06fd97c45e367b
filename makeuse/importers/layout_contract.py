"""What every layout is given, and what it gives back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from makeuse.importers.existing_project import ExistingProject
from makeuse.importers.options import Options
from makeuse.importers.sheets import Sheet


@dataclass(frozen=True)
class ImportRequest:
    options: Options
    project: ExistingProject


@dataclass(frozen=True, eq=False)
class ImportedYear:
    """One region and year. Tables are as in a project's files, by name; a `value` of NaN is a suppressed cell.

    `additions` are extracts whose rows may join those of a file that the project has. `settings` is the TOML that
    a new project's makeuse.toml gets after its name and units. `joined_kinds` are the codes that stand for several
    kinds at once, such as net exports.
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


@dataclass(frozen=True, eq=False)
class Recognised:
    """What a layout made of the sheets. No later layout sees those `claimed`; of them, `unused` gave nothing.

    `later` gives years that depend on the classifications which other layouts find among the same files.
    """

    years: Sequence[ImportedYear] = ()
    claimed: Sequence[Sheet] = ()
    unused: Sequence[Sheet] = ()
    later: Callable[[ImportRequest], Sequence[ImportedYear]] | None = None


LayoutReader = Callable[[Sequence[Sheet], ImportRequest], Recognised]
