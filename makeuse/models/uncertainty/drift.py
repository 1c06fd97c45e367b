"""How far cells drift from an old table, and the back-test that measures it in a project's own years."""

import numpy as np
import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.array_types import Floats
from makeuse.models.uncertainty.error_causes import OLDEST, YEARLY_SPREAD
from makeuse.models.uncertainty.sensitivities import over

_FEWEST_CELLS, _FEWEST_INDUSTRIES = 50, 5
_RAS_ROUNDS = 40


def shares(cells: Floats) -> tuple[Floats, Floats]:
    """c and r: each cell's share of its column and of its row, without regard to sign."""
    size = np.abs(cells)
    return over(size, size.sum(axis=0)[None, :]), over(size, size.sum(axis=1)[:, None])


def yearly_change(c: Floats, r: Floats) -> Floats:
    """h' = 0.10 c^-0.055 r^-0.125. Nine times in ten, a cell's log moves less in a year, before totals are known."""
    return np.asarray(0.10 * np.maximum(c, 1e-12) ** -0.055 * np.maximum(r, 1e-12) ** -0.125)


def backtest(earlier: Accounts, later: Accounts, years: float) -> float | None:
    """f: the 90th percentile, by value, of |log error| / h when the earlier purchases are fitted to the later sums.

    None if the two have too few cells in common, or are one table twice.
    """
    after = later.intermediate
    old, new = earlier.intermediate.reindex_like(after).fillna(0.0).to_numpy(), after.to_numpy()
    both = (old > 0) & (new > 0)
    if both.sum() < _FEWEST_CELLS or new[both].sum() < 0.8 * np.abs(new).sum():
        return None
    old, new, across = old * both, new * both, np.ones(len(after.columns))
    rows, columns = new.sum(axis=1), new.sum(axis=0)
    for _ in range(_RAS_ROUNDS):
        down = over(rows, old @ across)
        across = over(columns, down @ old)
    fitted = down[:, None] * old * across
    c, r = (each[both] for each in shares(fitted))
    h = yearly_change(c, r) * np.sqrt(np.maximum((1 - c) * (1 - r), 0.01) * years)
    ratio = np.abs(np.log(new[both] / fitted[both])) / np.minimum(h, 3.0)
    found = float(np.quantile(ratio, 0.9, weights=new[both], method="inverted_cdf"))
    return found if found > 0.1 else None


def inferred_age(then: pd.Series, now: pd.Series) -> int | None:
    """Years that it usually takes for industries' outputs to move so far apart. None if they cannot tell."""
    both = pd.concat([then, now], axis=1, join="inner").loc[lambda pair: (pair > 0).all(axis=1)].to_numpy()
    if len(both) < _FEWEST_INDUSTRIES:
        return None
    growth, weights = np.log(both[:, 1] / both[:, 0]), both[:, 1]
    spread = np.average(np.abs(growth - np.average(growth, weights=weights)), weights=weights)
    # Outputs that are in proportion were taken from the reference, and say nothing of it.
    return int(np.clip(np.round((spread / YEARLY_SPREAD) ** 1.5), 1, OLDEST)) if spread > 1e-3 else None
