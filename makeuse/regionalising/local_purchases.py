"""How much of what a region could buy from itself it does buy, and from whom it buys the rest."""

import numpy as np
import pandas as pd

from makeuse.compilation.regional.supply_pool import overlap, pool_market
from makeuse.core.array_types import Floats
from makeuse.regionalising.scaled_tables import Nation, Scaled

# k and p of the pool. They were chosen with Scotland's and Canada's provinces' multipliers both in view.
CROSS_HAULING, CURVATURE = 0.5, 0.5
# Flegg's delta: a usual value, which was not fitted here.
FLEGG_EXPONENT = 0.3


def pooled(nation: Nation, k: float = CROSS_HAULING, p: float = CURVATURE) -> pd.Series:
    """1 - k T^p, where T is the nation's (exports + imports) / (output + imports)."""
    market = pool_market(nation.accounts, nation.re_exported).clip(lower=0)
    traded = ((market["exports"] + market["imports"]) / (market["made"] + market["imports"])).fillna(0.0).clip(0, 1)
    retained = 1 - k * traded**p
    # A dummy commodity stands for real ones, whose own cross-hauling follows.
    return retained.mask(retained.index.isin(nation.accounts.classifications.dummies("commodities")), 1.0)


def flegg_quotients(nation: Nation, region: Scaled, delta: float = FLEGG_EXPONENT) -> pd.DataFrame:
    """Commodities by purchasers: min(1, lambda LQ_i / LQ_j), with lambda = log2(1 + size)^delta.

    The buyer's quotient is 1 for final demand and for the commodity's main maker.
    """
    accounts, codes = nation.accounts, nation.accounts.classifications
    size = region.accounts.industry_output.sum() / accounts.industry_output.sum()
    sellers = (region.market["made"] / accounts.commodity_output.where(accounts.commodity_output > 0) / size).fillna(
        0.0
    )
    buyers = (region.share / size).where(region.share > 0, 1.0).reindex(codes.purchasers, fill_value=1.0)
    is_own = accounts.make.idxmax().to_numpy()[:, None] == codes.purchasers.to_numpy()
    quotients = sellers.to_numpy()[:, None] / np.where(is_own, 1.0, buyers.to_numpy())
    return pd.DataFrame(np.clip(np.log2(1 + size) ** delta * quotients, 0, 1), sellers.index, codes.purchasers)


def retained_by(quotients: pd.DataFrame, nation: Nation, region: Scaled) -> pd.Series:
    """The quotients' local purchases as a share of the pool, which they cannot exceed."""
    use = nation.accounts.use.loc[quotients.index]
    domestic = region.accounts.use.loc[quotients.index].clip(lower=0) * (
        1 - (nation.imported / use).fillna(0.0).clip(0, 1)
    )
    local = (domestic * quotients).drop(columns=nation.abroad).sum(axis=1)
    return (local / overlap(region.market)).where(overlap(region.market) > 0, 1.0).clip(0, 1)


def with_partners(retained: pd.DataFrame, markets: dict[str, pd.DataFrame], rest: str | None) -> pd.DataFrame:
    """Commodities by regions. No region trades both ways more than the others together can take and give.

    The `rest` of the nation trades as much as the regions need of it, as far as it can.
    """
    most = pd.DataFrame({name: overlap(market) for name, market in markets.items()})
    net = pd.DataFrame({name: market["supply"] - market["demand"] for name, market in markets.items()})
    if rest:
        needed = ((1 - retained) * most).drop(columns=rest).sum(axis=1) / most[rest].where(most[rest] > 0)
        retained = retained.assign(**{rest: np.fmin(retained[rest], 1 - needed).clip(lower=0)})
    both_ways = (1 - retained) * most
    room = (-both_ways - net.abs()).add(both_ways.sum(axis=1) + net.abs().sum(axis=1) / 2, axis=0).clip(lower=0)
    return retained.mask(both_ways > room, 1 - room / most).clip(0, 1)


def flows(sales: Floats, purchases: Floats) -> Floats:
    """Origins by destinations, for one commodity: in proportion to both, with nothing on the diagonal.

    What a region would sell to itself is swapped with flows among the others, which keeps every total.
    """
    matrix = np.outer(sales, purchases) / max(sales.sum(), np.finfo(float).tiny)
    for place in range(len(sales)):
        others = matrix.copy()
        others[place], others[:, place] = 0.0, 0.0
        if others.sum() > 0:
            moved = others * min(matrix[place, place] / others.sum(), 1.0)
            matrix -= moved
            matrix[place] += moved.sum(axis=0)
            matrix[:, place] += moved.sum(axis=1)
        matrix[place, place] = 0.0
    return np.asarray(matrix)
