"""Fit the cells of the import matrix that are not given to buyers' totals, by entropy."""

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.balancing import System, solve
from makeuse.compilation.hidden.dummy_codes import CODES
from makeuse.core.array_types import Flags, Floats
from makeuse.core.printed_rounding import rounding_bound
from makeuse.models.national.given_imports import GivenImports
from makeuse.models.national.import_allocation import ImportMarket, ratio

# Totals are soft, so that those in conflict share the gap. Where they agree, each round leaves about this part of it.
_ALTERABILITY, _ROUNDS, _MET = 1e-4, 4, 1e-11
# Entropy keeps zeros, so a cell without imports starts from this part of an even share.
_SEED = 1e-3


def buyers_totals(market: ImportMarket, given: GivenImports, imported: Floats) -> Floats:
    """Each purchaser's imports, with its part of those that were estimated for the dummy industry."""
    counted = imported * given.in_totals[:, None]
    dummy = market.axes[1] == CODES["use"]
    return np.asarray(counted.sum(axis=0) + _dummy_shares(market) * (counted * np.isnan(given.usable))[:, dummy].sum())


def _dummy_shares(market: ImportMarket) -> Floats:
    hidden = market.room[market.axes[0] == CODES["use"]].sum(axis=0)
    return np.asarray(hidden / (hidden.sum() or 1.0))


def fitted_to_totals(market: ImportMarket, given: GivenImports, imported: Floats) -> Floats:
    """Each commodity's imports stay as they are, and no cell passes its purchase.

    Exports without a total are drawn on only if the other buyers' totals leave imports over.
    """
    has_total = ~np.isnan(given.totals)
    if not has_total.any():
        return imported
    exports = market.columns("exports")
    found = _fitted(market, given, imported, has_total | ~exports)
    over = np.nansum(buyers_totals(market, given, found) - given.totals)
    if over > rounding_bound(int(has_total.sum() + len(found)), given.unit) + 1e-9 * np.abs(found).sum():
        return _fitted(market, given, imported, np.ones_like(exports))
    return found


def _fitted(market: ImportMarket, given: GivenImports, imported: Floats, seeded: Flags) -> Floats:
    free = np.isnan(given.usable) & ~given.closed & (given.in_totals & ~market.whole)[:, None]
    rest = (imported * free).sum(axis=1)
    # Imports beyond all domestic purchases are either exported again or hidden in negative cells.
    beyond = np.maximum(rest - (market.room * (free & ~market.columns("exports"))).sum(axis=1), 0)
    hidden = market.hidden_room * (free & (beyond > 0)[:, None])
    room = market.room * free + hidden
    even = market.room * ratio(rest, market.room.sum(axis=1)).clip(max=1)[:, None] * seeded
    first = np.where(imported > 0, imported, _SEED * even + hidden * ratio(beyond, market.imports)[:, None]) * free
    rows, columns = np.nonzero(first * (rest > 0)[:, None])
    if not len(rows):
        return imported
    found = imported.copy()
    found[rows, columns] = 0.0
    left = given.totals - buyers_totals(market, given, found)

    cells, ones = np.arange(len(rows)), np.ones(len(rows))
    by_row = sparse.csr_array((ones, (rows, cells)), (len(rest), len(rows)))
    by_column = sparse.csr_array((ones, (columns, cells)), (len(left), len(rows)))
    through_dummy = (market.axes[1] == CODES["use"])[columns]
    by_column += sparse.csr_array(_dummy_shares(market)[:, None]) @ sparse.csr_array(through_dummy[None, :] * 1.0)
    commodities, buyers = np.unique(rows), np.flatnonzero(~np.isnan(left) & (by_column.sum(axis=1) > 0))
    # A total that given cells have used up still asks for as little as can be.
    targets = np.maximum(left[buyers], _ALTERABILITY * (by_column[buyers] @ first[rows, columns]) * (left[buyers] <= 0))
    constraints = pd.DataFrame(
        {
            "target": np.r_[rest[commodities], targets],
            "alterability": np.r_[np.zeros(len(commodities)), np.full(len(buyers), _ALTERABILITY)],
        },
        [*("imports of " + market.axes[0][commodities]), *("imports by " + market.axes[1][buyers])],
    )
    coefficients = sparse.csr_array(sparse.vstack([by_row[commodities], by_column[buyers]]))
    values, upper = first[rows, columns], np.maximum(room, first)[rows, columns]
    reached = np.full(len(buyers), np.inf)
    for _ in range(_ROUNDS):
        system = System(pd.DataFrame({"value": values, "upper": upper}), constraints, coefficients)
        values = solve(system).values.to_numpy()
        before, reached = reached, by_column[buyers] @ values
        if (np.minimum(np.abs(reached - targets), np.abs(reached - before)) <= _MET * targets).all():
            break
    found[rows, columns] = values
    return found
