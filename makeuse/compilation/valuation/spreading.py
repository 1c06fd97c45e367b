"""Spread a commodity's total of a margin over its buyers by their weights.

A purchase bears the share p w / (1 + p w), where w is its weight and p meets the total. Several margins share the one
denominator, so that each is a mark-up on the basic value and together they stay below the price. VAT comes off first,
as it is levied on all the others. A subsidy has no such limit, and follows the weights directly.
"""

import numpy as np
import pandas as pd

from makeuse.core.array_types import Flags, Floats, Integers

# The most of what its buyers pay that a rule may turn into margins.
_MOST = 0.95
_MOST_ROUNDS = 200


def spread_shares(rows: pd.DataFrame) -> pd.Series:
    """Each row's margin as a share of its purchase. Null where the weighted buyers cannot bear the total.

    `rows` has commodity, purchaser, margin, `value` (the commodity's total), `paid`, `weight`, `is_vat`, and `taken`:
    the share of the purchase that other margins have already.
    """
    cell, total = (
        rows.groupby(key).ngroup().to_numpy() for key in (["commodity", "purchaser"], ["commodity", "margin"])
    )
    commodity = rows.groupby("commodity").ngroup().to_numpy()
    paid, value, is_vat = rows["paid"].to_numpy(float), rows["value"].to_numpy(float), rows["is_vat"].to_numpy(bool)
    weight = np.where(paid > 0, rows["weight"].to_numpy(float), 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        margins = np.where(value < 0, value * weight * paid / _sums(total, weight * paid), 0.0)
        for stage in ((value > 0) & is_vat, (value > 0) & ~is_vat):
            left = paid * (1 - rows["taken"].to_numpy(float)) - _sums(cell, np.nan_to_num(margins))
            left = np.maximum(paid if is_vat[stage].any() else left, 0.0)
            if stage.any():
                parts = (part[stage] for part in (commodity, cell, total, value, left, weight))
                margins[stage] = _marked_up(*parts)
        return pd.Series(margins / paid, rows.index)


def vat_first(rows: pd.DataFrame, ceiling: pd.Series) -> pd.Series:
    """Weights for taxes that include VAT: they are VAT up to its ceiling, and the rest follows the usual weights."""
    paid, by_total = rows["paid"].clip(lower=0), [rows["commodity"], rows["margin"]]
    most = (paid * ceiling).groupby(by_total).transform("sum")
    vat = rows["value"].clip(upper=most)
    share = ceiling * (vat / most).fillna(0.0)
    # The other taxes are on the price before VAT.
    weight = rows["weight"] * (1 - share)
    share += weight * (rows["value"] - vat) / (paid * weight).groupby(by_total).transform("sum")
    share = share.clip(upper=_MOST)
    return (share / (1 - share)).where(rows["value"] > 0)


def _sums(groups: Integers, values: Floats) -> Floats:
    """Each row's sum over its group."""
    return np.asarray(np.bincount(groups, values)[groups], float)


def _marked_up(
    commodity: Integers, cell: Integers, total: Integers, value: Floats, left: Floats, weight: Floats
) -> Floats:
    able: Flags = value <= _MOST * _sums(total, left * (weight > 0))
    weight, value = weight * able, np.where(able, value, np.nan)
    # Each purchase and each total counts once, though it has several rows.
    once = (_sums(cell, weight) > 0) / _sums(cell, np.ones(len(cell)))
    room = _sums(commodity, left * once)
    wanted = _sums(commodity, np.nan_to_num(value) / _sums(total, np.ones(len(total))))
    odds, margins = weight, np.zeros(len(weight))
    for _ in range(_MOST_ROUNDS):
        basic = left / (1 + _sums(cell, odds))
        margins = odds * basic
        short = value / _sums(total, margins)
        if not (np.abs(short - 1) > 1e-12).any():
            break
        # The second factor makes equal weights settle in one round.
        step = short * _sums(commodity, basic * once) / np.maximum(room - wanted, (1 - _MOST) * room)
        odds = np.minimum(odds * np.nan_to_num(np.where(wanted < _MOST * room, step, short)), 1e12)
    fits = _sums(commodity, (np.abs(short - 1) > 1e-3).astype(float)) == 0
    return np.where(fits, margins * short, np.nan)
