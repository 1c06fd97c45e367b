"""The supply-demand pool with cross-hauling: what a region trades with the rest of its nation."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.classifications import EXPORT_KINDS


def pool_market(accounts: Accounts, re_exported: pd.Series, within_nation: Collection[str] = ()) -> pd.DataFrame:
    """For each commodity, at producers' prices and leaving out the categories `within_nation`:

    `made`; `available`, with stocks drawn down and the like; `used` in the region; `exports` and `imports` abroad;
    the `supply` that is left for the nation, and the `demand` for the nation's output.
    """
    codes, final = accounts.classifications, accounts.final.drop(columns=list(within_nation))

    def of_kind(*kinds: str) -> pd.DataFrame:
        return final.loc[:, final.columns.isin(codes.of_kind("final_demand", *kinds))]

    exports, imports, households = of_kind(*EXPORT_KINDS), of_kind("imports"), of_kind("households")
    others = final.drop(columns=[*exports, *imports, *households])
    market = pd.DataFrame(
        {
            "made": accounts.commodity_output,
            "available": accounts.commodity_output - others.clip(upper=0).sum(axis=1),
            "used": accounts.intermediate.sum(axis=1) + households.sum(axis=1) + others.clip(lower=0).sum(axis=1),
            "exports": exports.sum(axis=1),
            "imports": -imports.sum(axis=1),
        }
    )
    passing = re_exported.clip(upper=market[["exports", "imports"]].min(axis=1).clip(lower=0))
    # Imports of the wrong sign are a demand from abroad.
    wrong_sign = market["imports"].clip(upper=0)
    return market.assign(
        re_exported=passing,
        supply=market["available"] - market["exports"] + passing + wrong_sign,
        demand=market["used"] - market["imports"] + passing + wrong_sign,
    )


def overlap(market: pd.DataFrame) -> pd.Series:
    """The most that the region could buy from itself."""
    return market[["supply", "demand"]].min(axis=1).clip(lower=0)


def trade_within_nation(market: pd.DataFrame, retained: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Sales to the rest of the nation and purchases from it. The region buys retained x min(s, d) from itself."""
    net = market["supply"] - market["demand"]
    both_ways = (1 - retained) * overlap(market)
    return net.clip(lower=0) + both_ways, (-net).clip(lower=0) + both_ways


def fictive_changes(pattern: Accounts, shortage: pd.Series) -> pd.Series:
    """The multiple of each fictive industry's lines in `pattern` that makes up a shortage of fictive commodities."""
    codes = pattern.classifications
    industries, commodities = (codes.of_kind(dimension, "fictive") for dimension in ("industries", "commodities"))
    if industries.empty or commodities.empty:
        return pd.Series(0.0, industries)
    net = pattern.make.loc[industries, commodities].T - pattern.use.loc[commodities, industries]
    return pd.Series(np.linalg.lstsq(net.to_numpy(), shortage[commodities].to_numpy())[0], industries)


def shortages(accounts: Accounts) -> pd.Series:
    return accounts.use.loc[accounts.make.columns].sum(axis=1) - accounts.commodity_output
