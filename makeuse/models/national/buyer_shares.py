"""The leakage shares of one kind of buyer, whose members may each import a share of their own."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from makeuse.core.array_types import Floats
from makeuse.models.national.coefficients import CANCELLED


def domestic_share(shares: pd.DataFrame) -> pd.Series:
    """The domestic share of each commodity: 1 less the sum of its additive leakage shares."""
    rest = 1 - shares.to_numpy().sum(axis=1)
    return pd.Series(np.where(np.abs(rest) < CANCELLED, 0.0, rest), shares.index)


@dataclass(frozen=True, eq=False)
class BuyerShares:
    """`usual` is commodities by leakages, in additive form. A purchaser's own shares are usual + extra x response.

    `extra` is how much more than usual each purchaser imports, and `response` how each leakage moves with that. Both
    have only the commodities whose imports are known by buyer. Each method takes purchases as inputs by columns, and
    a column that `extra` lacks has the usual shares.
    """

    usual: pd.DataFrame
    extra: pd.DataFrame = field(default_factory=pd.DataFrame)
    response: pd.DataFrame = field(default_factory=pd.DataFrame)

    def domestic(self, purchases: pd.DataFrame) -> pd.DataFrame:
        """The part that is asked of domestic industries: commodities by the same columns."""
        return self._part(purchases, domestic_share(self.usual), -self.response.sum(axis=1))

    def imported(self, purchases: pd.DataFrame) -> pd.DataFrame:
        return self._part(purchases, self.usual["imports"], self.response.get("imports"))

    def otherwise_met(self, purchases: pd.DataFrame, unmet: pd.Series) -> pd.DataFrame:
        """The part that neither imports nor output meet. `unmet` is the share of domestic demand without output."""
        imported, leaked = self.usual["imports"], self.usual.to_numpy().sum(axis=1)
        moved = self.response.sum(axis=1) * (1 - unmet[self.response.index]) - self.response.get("imports", 0.0)
        return self._part(purchases, leaked - imported + (1 - leaked) * unmet, moved)

    def leaked(self, purchases: pd.DataFrame) -> pd.DataFrame:
        """Commodities by leakages, over all columns."""
        leaked = self.usual.mul(purchases.loc[self.usual.index].to_numpy().sum(axis=1), axis=0)
        if len(known := self.extra.index):
            more = (self._extra(purchases) * purchases.loc[known].to_numpy(float)).sum(axis=1)
            leaked.loc[known] += self.response.mul(more, axis=0)
        return leaked

    def overridden(self, usual: pd.DataFrame, rows: pd.DataFrame) -> "BuyerShares":
        """With `usual`, in which the `commodity` and `leakage` of each row were set, and so hold for every buyer."""
        response = self.response.copy()
        for row in rows[rows["commodity"].isin(response.index)].itertuples():
            response.loc[row.commodity, slice(None) if row.leakage == "imports" else row.leakage] = 0.0
        # Nobody imports more than the other shares leave.
        moved = response.sum(axis=1)
        most = (domestic_share(usual)[moved.index] / moved).where(moved > 0, np.inf)
        return replace(self, usual=usual, extra=self.extra.clip(upper=most, axis=0), response=response)

    def _extra(self, purchases: pd.DataFrame) -> Floats:
        return np.asarray(self.extra.reindex(columns=purchases.columns, fill_value=0.0), float)

    def _part(self, purchases: pd.DataFrame, usual: pd.Series, response: pd.Series) -> pd.DataFrame:
        bought = purchases.loc[usual.index].to_numpy(float)
        part = bought * usual.to_numpy()[:, None]
        if len(known := usual.index.get_indexer(self.extra.index)):
            shares = usual.to_numpy()[known, None] + self._extra(purchases) * response.to_numpy()[:, None]
            part[known] = bought[known] * np.where(np.abs(shares) < CANCELLED, 0.0, shares)
        return pd.DataFrame(part, usual.index, purchases.columns, copy=False)
