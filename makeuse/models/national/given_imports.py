"""What the `imported_use` extract says of the balanced table's cells and buyers."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from makeuse.balancing.rounding import printed_unit
from makeuse.compilation.hidden.dummy_codes import CODES
from makeuse.core.array_types import Flags, Floats
from makeuse.core.inputs import Inputs
from makeuse.core.kinds import ADJUSTMENT_KINDS
from makeuse.core.matrices import to_matrix
from makeuse.core.printed_rounding import rounding_bound
from makeuse.core.schemas.import_tables import IMPORTED_USE
from makeuse.models.national.import_allocation import ImportMarket, ratio

# Cells are a whole matrix if they hold this share of imports, and either most rows add up or there are many cells.
_WHOLE, _ADDS_UP, _MANY = 0.9, 0.01, 50
_TOTALS_ADD_UP = 0.001


@dataclass(frozen=True, eq=False)
class GivenImports:
    """`cells` are as stated and `usable` as their purchases allow; both are NaN where unknown.

    `closed` marks the other cells that have no imports. `totals` has each purchaser's, or NaN, and covers the
    commodities `in_totals`. `unit` is the last printed digit.
    """

    cells: Floats
    usable: Floats
    closed: Flags
    totals: Floats
    in_totals: Flags
    is_whole: bool
    unit: float


def given_imports(inputs: Inputs, market: ImportMarket) -> GivenImports:
    c, rows = market.accounts.classifications, inputs.extract(IMPORTED_USE.name)
    unit = printed_unit(rows["value"])
    # An office's matrix may repeat each commodity's imports in the imports column.
    rows = rows[~rows["purchaser"].isin(c.of_kind("final_demand", "imports"))]
    totals = rows[rows["input"] == ""].set_index("purchaser")["value"].reindex(c.purchasers).to_numpy(float, copy=True)
    rows = rows[rows["input"] != ""]
    listed = _matrix(rows.assign(value=1.0), market) > 0
    cells = np.where(listed, _matrix(rows, market), np.nan)
    in_totals = _in_totals(market, totals)

    left = totals - np.nansum(cells[in_totals], axis=0)
    is_whole = _is_whole(market, cells, listed, unit)
    # In a whole matrix, a buyer whose total exceeds its cells and has no `x` to hold the rest still has cells to fill.
    short = (left > [rounding_bound(count, unit) for count in listed.sum(axis=0)]) & ~(listed & np.isnan(cells)).any(0)
    closed = ~listed & listed.any(axis=1, keepdims=True) & ~short & is_whole
    _through_dummy(inputs, market, cells, closed, totals)
    usable = np.where(market.is_net, cells, np.clip(cells, 0, market.room))
    usable = _with_negative_totals(market, usable, left)
    closed |= np.isnan(usable) & (left <= 0) & in_totals[:, None]
    return GivenImports(cells, usable, closed, totals, in_totals, is_whole, unit)


def _matrix(rows: pd.DataFrame, market: ImportMarket) -> Floats:
    return np.asarray(to_matrix(rows, "input", "purchaser", *market.axes))


def _in_totals(market: ImportMarket, totals: Floats) -> Flags:
    """All but adjustments such as residents' purchases abroad, unless the totals add up to imports in another way."""
    usual = ~market.axes[0].isin(market.accounts.classifications.of_kind("commodities", *ADJUSTMENT_KINDS))
    choices = [np.asarray(usual), np.ones(len(usual), bool), ~market.whole]
    gaps = [abs(np.nansum(totals) - market.imports[rows].sum()) for rows in choices]
    return choices[int(np.argmin(gaps)) if min(gaps) < _TOTALS_ADD_UP * market.imports.sum() else 0]


def _is_whole(market: ImportMarket, cells: Floats, listed: Flags, unit: float) -> bool:
    """Whether the cells are a matrix that leaves out its zeros. A row with an `x` cannot be added up."""
    judged = (market.imports > 0) & ~market.whole & ~(listed & np.isnan(cells)).any(axis=1)
    sums, imports = np.nansum(cells[judged], axis=1), market.imports[judged]
    if not listed.any() or sums.sum() < _WHOLE * imports.sum():
        return False
    allowed = np.maximum([rounding_bound(count, unit) for count in listed[judged].sum(axis=1)], _ADDS_UP * imports)
    return bool(listed.sum() >= _MANY or 2 * (np.abs(sums - imports) < allowed).sum() > len(sums))


def _through_dummy(inputs: Inputs, market: ImportMarket, cells: Floats, closed: Flags, totals: Floats) -> None:
    """The imports of suppressed purchases follow them to the dummy industry, and leave their buyers' totals."""
    if CODES["use"] not in market.axes[1]:
        return
    use, dummy = inputs.extract("use"), market.axes[1].get_loc(CODES["use"])
    use = use[use["value"].isna() & use["input"].isin(market.axes[0])]
    hidden = (_matrix(use.assign(value=1.0), market) > 0) & (market.use == 0)
    known = hidden.any(axis=1) & ~(hidden & np.isnan(cells) & ~closed).any(axis=1)
    moved = np.nan_to_num(cells) * (hidden & known[:, None])
    totals -= moved.sum(axis=0)
    cells[hidden] = np.nan
    cells[known, dummy], closed[:, dummy] = moved[known].sum(axis=1), False


def _with_negative_totals(market: ImportMarket, usable: Floats, left: Floats) -> Floats:
    """A negative total of a net column, such as inventories, falls on its negative cells by their import shares."""
    share = np.minimum(ratio(market.imports, market.room.sum(axis=1)), 1) * ~market.whole
    weights = np.maximum(-market.use, 0) * share[:, None] * (np.isnan(usable) & (left < 0))
    weights *= market.columns("inventories", "inventory_withdrawals")
    return np.where(weights > 0, weights * ratio(np.nan_to_num(left), weights.sum(axis=0)), usable)
