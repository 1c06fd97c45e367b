"""A year's cells from the benchmarks on either side. Each series of values is indexed by row and column."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

# A cell's revision grows with the cell, but by at most this many times the growth of the whole table.
_MOST_GROWTH = 3.0


def blend(earlier: pd.Series, later: pd.Series, share: float, growth: float) -> pd.Series:
    """(1 - t) of the earlier benchmark and t of the later, each first brought to the size g^t between them.

    `share` is t, and `growth` is g: the later economy over the earlier. A cell that is suppressed (NaN) in one
    benchmark comes from the other alone.
    """
    cells = earlier.index.union(later.index)
    first = earlier.reindex(cells, fill_value=0.0) * growth**share
    second = later.reindex(cells, fill_value=0.0) * growth ** (share - 1)
    return ((1 - share) * first.fillna(second) + share * second.fillna(first)).dropna()[lambda value: value != 0]


class BenchmarkRevision(NamedTuple):
    """A benchmark year's old and new table, and the part of that revision which a year takes."""

    old: pd.Series
    new: pd.Series
    weight: float


def revised(own: pd.Series, revisions: Sequence[BenchmarkRevision], volatile: pd.Series | None = None) -> pd.Series:
    """The ratio method: x ((1 - t) R0 + t R1), where R is a benchmark's new cell over its old one.

    It is computed as x + the sum of weight (new - old) x / old. Where x / old says nothing, because old is zero, the
    signs differ or the cell is `volatile`, the growth of the whole table takes its place. A suppressed cell is not
    revised, and does not revise.
    """
    cells = own.index
    for revision in revisions:
        cells = cells.union(revision.new.index)
    given = own.reindex(cells, fill_value=0.0)
    is_volatile = volatile.reindex(cells, fill_value=False) if volatile is not None else False
    result = given.copy()
    for revision in revisions:
        old, new = (table.reindex(cells, fill_value=0.0) for table in revision[:2])
        overall = own.abs().sum() / revision.old.abs().sum()
        growth = (given / old.where(old != 0)).clip(upper=_MOST_GROWTH * overall)
        growth = np.where((growth >= 0) & np.logical_not(is_volatile), growth, overall)
        result += (revision.weight * (new - old) * growth).fillna(0.0)
    return result
