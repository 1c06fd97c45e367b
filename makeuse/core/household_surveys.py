"""A household survey's microdata, as its description says to read them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

# The name of the only group of a survey that has none, and of all groups together.
ALL_HOUSEHOLDS = "all"


@dataclass(frozen=True)
class ItemTree:
    """Each item's parent. An amount under one of `totals` is the sum of those beneath it, and no further purchase."""

    parents: Mapping[str, str] = field(default_factory=dict)
    titles: Mapping[str, str] = field(default_factory=dict)
    totals: frozenset[str] = frozenset()

    def lineage(self, item: str) -> list[str]:
        """The item, its parent, and so on up to the top."""
        line = [item]
        while line[-1] in self.parents:
            line.append(self.parents[line[-1]])
        return line


@dataclass(frozen=True)
class Grouping:
    """Income groups: by class `limits`, by `quantiles`, or else as the households' own `group` has them."""

    limits: tuple[float, ...] = ()
    quantiles: int = 0
    names: tuple[str, ...] = ()
    unknown: str = ""  # The group of those whose income is missing. Without one they are spread over all.


@dataclass(frozen=True, eq=False)
class HouseholdSurvey:
    """`file` is the description. Money is in plain currency, and a missing amount is NaN.

    `households` has `id`, `weight`, `income` in the file's own unit, `group`, `stratum`, `cluster`, `wave`, `file` and
    `line`. Its weights sum to the population once. Its index is that of `replicates`, and is the `household` of
    `purchases`, which also has `item`, `reported`, `value` after any correction, `period`, the `times` that the
    period goes into a year, `file` and `line`. A zero need not have a row. Its `source` is its table, and its `column`
    tells several columns of values apart. `absent` has, by source, the households whose purchases there are unknown.

    `in_files` is the sum of all amounts in the files, and `set_aside` that of the rows that a filter left out.
    """

    name: str
    file: str
    households: pd.DataFrame
    purchases: pd.DataFrame
    in_files: float
    set_aside: float = 0.0
    population: float | None = None  # What the description says the weights are to sum to.
    grouping: Grouping = field(default_factory=Grouping)
    annual_income: float = 1.0  # Times `income`, it gives plain currency a year.
    replicates: pd.DataFrame | None = None
    replicate_factor: float = 0.0
    tree: ItemTree = field(default_factory=ItemTree)
    only: tuple[str, ...] = ()
    leave_out: tuple[str, ...] = ()
    yields_to: tuple[str, ...] = ()
    covers: tuple[str, ...] = ()
    # By stratum, with those that a filter left out.
    clusters: pd.Series = field(default_factory=lambda: pd.Series(dtype=int))
    absent: Mapping[str, pd.Index] = field(default_factory=dict)
