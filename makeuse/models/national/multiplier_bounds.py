"""Bounds on the open model's multipliers when cells are known only to lie within ranges.

The method is interval iteration on m = h + (m D) S B. Each column of D and of B sums to one, so its largest effect
comes from filling first the cells with the largest multipliers. Each column is optimised on its own, round after round.
The true multiplier lies within the bounds, which may be wider than necessary because row totals are ignored.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.array_types import Floats
from makeuse.models.national.coefficients import column_totals, per_unit
from makeuse.models.national.indicators import INCOMES, indicator_coefficients
from makeuse.models.national.markets import markets
from makeuse.models.national.open_model import OpenModel

INDICATORS = ("output", "gdp", "labour_income")

# A multiplier that exceeds this, or is still moving after so many rounds, has no bound.
UNBOUNDED = 1e6
MOST_ROUNDS = 2000

Interval = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class _Shares:
    """Columns of shares: each cell has at least `least`, and `spare` is left to share out within the cells' `room`."""

    least: Floats
    room: Floats
    spare: Floats

    @classmethod
    def of(cls, table: pd.DataFrame, low: pd.DataFrame, high: pd.DataFrame) -> "_Shares":
        shares, *ends = (per_unit(each, column_totals(table)).to_numpy() for each in (table, low, high))
        least = np.minimum(*ends)
        return cls(least, np.maximum(*ends) - least, (shares - least).sum(axis=0))

    def weighted(self, weights: Interval) -> Interval:
        """The range of each column's weighted sum."""
        low, high = weights
        # For a negative share, the extreme lies at the other end of its weight's range.
        doubt = (high - low) @ np.maximum(-self.least, 0)
        return -self._most(-low) - doubt, self._most(high) + doubt

    def _most(self, weights: Floats) -> Floats:
        order = np.argsort(-weights, kind="stable")
        given = np.minimum(self.room[order].cumsum(axis=0), self.spare)
        return np.asarray(weights @ self.least - np.diff(weights[order], append=0.0) @ given)


def multiplier_bounds(model: OpenModel, low: Accounts, high: Accounts) -> pd.DataFrame:
    """`low` and `high` hold each cell's finite limits. Every output is as in the model's own tables."""
    tables, codes = model.tables, model.tables.classifications
    industries, commodities = model.industries, model.commodities
    made = _Shares.of(tables.make, low.make, high.make)
    bought = _Shares.of(*(each.use[industries] for each in (tables, low, high)))
    scrap = commodities.isin(model.scrap.index)
    by_product = (per_unit(each.make.loc[:, scrap].T, tables.industry_output).sum().to_numpy() for each in (low, high))
    raised = tuple(1 / np.clip(1 - share, 1 / UNBOUNDED, None) for share in by_product)
    at_home = tuple(share * ~scrap for share in _domestic_shares(model, low, high))

    estimates = indicator_coefficients(model, pd.DataFrame()).loc[list(INDICATORS)] @ model.inverse
    real = ~industries.isin([*model.translation.industries, *codes.dummies("industries")])
    found = {}
    for name in INDICATORS:
        own = real * float(name == "output")
        paid = codes.broad_kinds("primary_inputs").isin(INCOMES.get(name, ())).to_numpy(float)
        ends = np.array([estimates.loc[name], estimates.loc[name]])
        for _ in range(MOST_ROUNDS):
            worth = _times(made.weighted(_times((ends[0], ends[1]), raised)), at_home)
            after = own + np.array(bought.weighted((np.r_[worth[0], paid], np.r_[worth[1], paid])))
            before, ends = ends, np.clip(after, -UNBOUNDED, UNBOUNDED)
            moving = np.abs(ends - before) > 1e-9 * np.maximum(np.abs(ends), 1)
            if not moving.any():
                break
        # Whoever buys from an industry without a bound has none either, however little it buys.
        unbounded = _with_buyers((moving | (np.abs(ends) >= UNBOUNDED)).any(axis=0), made, bought, at_home[1])
        lowest, highest = np.where(unbounded, -np.inf, ends[0]), np.where(unbounded, np.inf, ends[1])
        found[name] = pd.DataFrame({"estimate": estimates.loc[name], "lowest": lowest, "highest": highest})[real]
    return pd.concat(found, names=["indicator", "industry"]).reset_index()


def _times(one: tuple[Floats, ...], other: tuple[Floats, ...]) -> Interval:
    products = np.array([a * b for a in one for b in other])
    return products.min(axis=0), products.max(axis=0)


def _with_buyers(marked: Floats, made: _Shares, bought: _Shares, at_home: Floats) -> Floats:
    makes, buys = (((shares.least != 0) | (shares.room > 0)).astype(float) for shares in (made, bought))
    while (more := marked | ((marked @ makes * (at_home != 0)) @ buys[: len(at_home)] > 0)).sum() > marked.sum():
        marked = more
    return marked


def _domestic_shares(model: OpenModel, low: Accounts, high: Accounts) -> Interval:
    """The part of industries' purchases that is asked of domestic output, where hidden trade leaves it open.

    Domestic use follows from the commodity's balance, so the shares depend only on output, trade and other supply.
    """
    fictive = model.commodities.isin(model.translation.recipes.columns)
    usual = np.where(fictive, 1.0, model.leakages.domestic("industries"))
    if model.settings.leakages == "none":
        return usual, usual
    least, most = (markets(each, model.settings) for each in (low, high))
    flows = np.array(
        [
            (
                m.supply["imports"],
                m.supply.drop(columns=["imports", "household_supply"]).sum(axis=1),
                m.demand["exports"],
                m.demand["re_exports"],
                m.reversed.sum(axis=1),
            )
            for m in (least, most)
        ]
    )
    # Each is a pair of ends; [::-1] turns one round for subtracting.
    imports, local, exports, re_exports, reversed_ = np.sort(flows, axis=0).swapaxes(0, 1)
    output = column_totals(model.tables.make).to_numpy() - reversed_[::-1]
    kept, net = output + local - exports[::-1], imports - re_exports[::-1]
    if model.settings.leakages == "multiplicative":
        ends = (1 - _share(np.maximum(net, 0), kept)[::-1]) * (1 - _share(local, output)[::-1])
    else:
        home = least.demand[["industries", "households", "other"]].sum(axis=1).to_numpy()
        ends = 1 - (_share(imports, kept, home + re_exports[0]) + _share(local, output + net, home + exports[0]))[::-1]
    is_open = (flows[0] != flows[1]).any(axis=0) & ~fictive
    return np.where(is_open, np.minimum(ends[0], usual), usual), np.where(is_open, np.maximum(ends[1], usual), usual)


def _share(part: Floats, rest: Floats, least_whole: Floats | float = np.inf) -> Floats:
    """The range of part / (part + rest). It exceeds 1 only in the additive model, which gives `least_whole`."""
    whole = part + np.maximum(rest[::-1], 0)
    ends = np.divide(part, whole, out=np.zeros(part.shape), where=whole > 0)
    ends[1] += (part[1] > 0) * np.minimum(np.maximum(-rest[0], 0) / np.maximum(least_whole, 1e-300), UNBOUNDED)
    return ends
