"""Bounds on a ratio, from the quartiles of its logarithm among like establishments, as in Hidiroglou and Berthelot."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from makeuse.core.array_types import Flags, Floats

# A quartile of the normal distribution lies this many standard deviations from the median.
_QUARTILE = 0.6745
DOUBTFUL_DEVIATIONS, GRAVE_DEVIATIONS = 3.5, 4.5
# With fewer returns, the quartiles say too little to doubt a figure, or to replace it.
FEWEST, FEWEST_TO_REPLACE = 4, 8
# Totals vary less than items. These are the least factors at which they are doubtful, and grave.
OF_TOTALS = (2.0, 4.0)
# Two figures whose logarithms are this near confirm one another.
NEAR = np.log(3)


@dataclass(frozen=True, eq=False)
class Standing:
    """Where each ratio stands. `distance` is 1 or -1 at the bounds, and NaN where there is nothing to compare."""

    usual: Floats
    distance: Floats
    is_grave: Flags


def logarithm(ratios: Any) -> Floats:
    ratios = np.asarray(ratios, float)
    return np.asarray(np.log(ratios, out=np.full(ratios.shape, np.nan), where=(ratios > 0) & np.isfinite(ratios)))


@dataclass(frozen=True, eq=False)
class Bounds:
    """By group: the median logarithm, the deviation `above` and `below` it, and the `count` behind them.

    A ratio is doubtful beyond 3.5 deviations and the factor `doubtful`, and grave beyond 4.5 and the factor `grave`.
    """

    table: pd.DataFrame
    doubtful: float
    grave: float

    def standing(self, ratios: Any, groups: Any) -> Standing:
        table = self.table.reindex([*self.table.index, None])
        at = self.table.index.get_indexer(groups)
        centre = table["centre"].to_numpy()[at]
        offset = logarithm(ratios) - centre

        def limit(deviations: float, factor: float) -> Floats:
            above, below = (
                np.maximum(deviations * table[side].to_numpy(), np.log(factor)) for side in ("above", "below")
            )
            return np.asarray(np.where(offset > 0, above[at], below[at]))

        is_grave = (np.abs(offset) > limit(GRAVE_DEVIATIONS, self.grave)) & (
            table["count"].to_numpy() >= FEWEST_TO_REPLACE
        )[at]
        return Standing(np.exp(centre), offset / limit(DOUBTFUL_DEVIATIONS, self.doubtful), is_grave)


def quartiles(logs: Floats, groups: Any) -> pd.DataFrame:
    known = ~np.isnan(logs)
    by_group = pd.Series(logs[known]).groupby(np.asarray(groups)[known])
    low, centre, high = by_group.quantile([0.25, 0.5, 0.75]).to_numpy().reshape(-1, 3).T
    count = by_group.size()
    spread = {"above": (high - centre) / _QUARTILE, "below": (centre - low) / _QUARTILE}
    return pd.DataFrame({"centre": centre, **spread, "count": count.to_numpy()}, count.index)


def ratio_bounds(ratios: Any, groups: Any, doubtful: float, grave: float) -> Bounds:
    table = quartiles(logarithm(ratios), groups)
    return Bounds(table[table["count"] >= FEWEST], doubtful, grave)


def standing_in_group(ratios: Any, groups: Any, doubtful: float, grave: float) -> Standing:
    if np.isfinite(ratios).sum() < FEWEST:
        return Standing(np.full(len(ratios), np.nan), np.full(len(ratios), np.nan), np.zeros(len(ratios), bool))
    return ratio_bounds(ratios, groups, doubtful, grave).standing(ratios, groups)
