"""Fisher price changes: the geometric mean of Paasche's, on this year's quantities, and Laspeyres's, on the last's."""

from dataclasses import replace

import numpy as np
import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.classifications import INVENTORY_KINDS
from makeuse.models.volumes.volume_series import aggregates, series_ratio, with_totals

# Inventories are a difference of two stocks. A price this many times from the commodity's is that of no quantity.
_ERRATIC = 2.0


def cell_prices(current: Accounts, constant: Accounts) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Of Make, and of Use at purchasers' prices. A cell that has no price of its own takes its commodity's."""
    now, then = (
        pd.concat([a.make.T, a.use_purchasers], axis=1, keys=["make", "use"]).fillna(0.0) for a in (current, constant)
    )
    prices = (now / then.where(then != 0)).where(lambda ratios: ratios > 0)
    value, volume = (cells.abs().where(prices.notna()).sum(axis=1) for cells in (now, then))
    usual = (value / volume.where(volume > 0)).fillna(value.sum() / volume.sum() if volume.any() else 1.0)
    stocks = prices.columns.get_level_values(1).isin(current.classifications.of_kind("final_demand", *INVENTORY_KINDS))
    erratic = (np.abs(np.log(prices.div(usual, axis=0))) > np.log(_ERRATIC)) & stocks
    prices = prices.where(prices.notna() & ~erratic, usual, axis=0)
    return prices["make"].T.loc[current.make.index, current.make.columns], prices["use"].loc[current.use.index]


def repriced(accounts: Accounts, make: pd.DataFrame, paid: pd.DataFrame) -> Accounts:
    """Each cell and its margins times a factor. The result serves for sums, and need not balance."""
    margins = accounts.margins
    rows, columns = paid.index.get_indexer(margins["commodity"]), paid.columns.get_indexer(margins["purchaser"])
    return replace(
        accounts,
        make=accounts.make * make,
        use=accounts.use * paid,
        use_purchasers=accounts.use_purchasers * paid,
        margins=margins.assign(value=margins["value"] * paid.to_numpy()[rows, columns]),
    )


def fisher_link(current: Accounts, constant: Accounts, before: Accounts) -> pd.Series:
    """`constant` is at the prices of `before`, and both are in this year's codes."""
    codes, ahead = current.classifications, repriced(before, *cell_prices(current, constant))
    ahead = replace(ahead, margins=_at_own_prices(before.margins, ahead.margins, current, constant))
    paasche = series_ratio(aggregates(current), aggregates(constant), codes)
    laspeyres = series_ratio(aggregates(ahead), aggregates(before), codes)
    # What did not exist the year before has only this year's weights.
    return with_totals((paasche * laspeyres.fillna(paasche)) ** 0.5)


def _at_own_prices(before: pd.DataFrame, ahead: pd.DataFrame, current: Accounts, constant: Accounts) -> pd.DataFrame:
    """The price of a tax holds the change in its rate. Where it has none, that of the purchase stays."""
    key = ["commodity", "purchaser", "margin"]
    now, then = (
        a.margins.set_index(key)["value"].reindex(pd.MultiIndex.from_frame(before[key])) for a in (current, constant)
    )
    prices = (now.fillna(0.0) / then.where(then != 0)).to_numpy()
    return ahead.assign(value=np.where(prices >= 0, before["value"] * prices, ahead["value"]))
