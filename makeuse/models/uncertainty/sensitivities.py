"""How a result of the open model moves with each cell of Make and Use, to first order.

With m = rL and x = Ly, the total mLy moves by (dr + m dA) x. A purchase adds what a unit of its input is worth to the
indicator. A larger output thins every coefficient, and gains market share. Imports, and the demand that they meet,
move the import share. Other leakage shares, and import shares that are known by buyer, are held.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from makeuse.core.array_types import Floats
from makeuse.models.national.buyer_shares import domestic_share
from makeuse.models.national.coefficients import CANCELLED, column_totals, industry_output
from makeuse.models.national.indicators import indicator_coefficients, purchase_indicators
from makeuse.models.national.open_model import OpenModel
from makeuse.models.uncertainty.conditioning import Loads, Slopes


def over(values: Floats, by: Floats) -> Floats:
    """Zero where the divisor is."""
    return np.divide(values, by, out=np.zeros(np.broadcast_shapes(values.shape, by.shape)), where=by != 0)


@dataclass(frozen=True, eq=False)
class Sensitivities:
    """Arrays are in the order of the model's own classifications, in the layout of `conditioning`."""

    model: OpenModel
    satellites: pd.DataFrame

    @cached_property
    def rates(self) -> pd.DataFrame:
        """r: indicators by industries, per unit of output."""
        return indicator_coefficients(self.model, self.satellites)

    @cached_property
    def totals(self) -> pd.DataFrame:
        """m: the same, with all suppliers."""
        return self.rates @ self.model.inverse

    @cached_property
    def _bought(self) -> Floats:
        codes = self.model.tables.classifications
        return np.asarray(self.model.tables.use.loc[codes.inputs, self.model.industries], float)

    @cached_property
    def _fictive(self) -> tuple[np.ndarray, np.ndarray, Floats, Floats]:
        """The places of fictive industries and commodities, and the latter's recipes and calls on the former."""
        found, inputs = self.model.translation, self.model.tables.classifications.inputs
        places = self.model.industries.get_indexer(found.industries), inputs.get_indexer(found.recipes.columns)
        calls = found.activity.reindex(columns=found.recipes.columns).to_numpy(float)
        return *places, found.recipes.loc[inputs].to_numpy(float), calls

    def loads(self, output: Floats) -> Loads:
        """`output` is industries by results, with all rounds of suppliers."""
        activity = over(output, self.model.output.to_numpy(float)[:, None])
        industries, commodities, _, calls = self._fictive
        activity[industries] = calls @ self._bought[commodities] @ activity
        demand = self._bought @ activity
        return Loads(activity, demand)

    @cached_property
    def _paid(self) -> pd.DataFrame:
        """Indicators by inputs: what a unit of each pays at once."""
        inputs = self.model.tables.classifications.inputs
        units = pd.DataFrame(np.eye(len(inputs)), inputs, pd.RangeIndex(len(inputs)))
        paid = purchase_indicators(self.model, units, self.model.leakages.by_buyer["industries"])
        return paid.reindex(self.rates.index, fill_value=0.0)

    @cached_property
    def _shares(self) -> tuple[Floats, Floats, Floats]:
        """Industries' usual domestic and import shares, and how far each industry's domestic share is above it."""
        shares, model = self.model.leakages.by_buyer["industries"], self.model
        usual = domestic_share(shares.usual).to_numpy()
        own = shares.domestic(pd.DataFrame(1.0, model.commodities, model.industries)).to_numpy()
        return usual, shares.usual["imports"].to_numpy(), own - usual[:, None]

    @cached_property
    def _import_response(self) -> Floats:
        """Commodities by purchasers: how far a unit more in the cell lowers mu = imports / home demand."""
        model, (_, mu, _) = self.model, self._shares
        purchases, kinds = model.leakages.purchases, model.buyers.to_numpy()
        supplies = purchases.columns.isin(model.real.classifications.of_kind("final_demand", "imports"))
        home = ~np.isin(kinds, ["exports", *["re_exports"] * (model.settings.leakages != "additive")]) & ~supplies
        demand = purchases.to_numpy() * home
        # A negative cell of final demand is supply, and so no part of `purchases`.
        counted = home & ((kinds == "industries") | (demand != 0))
        response = over(mu[:, None] * counted + supplies, demand.sum(axis=1).clip(min=0)[:, None])
        by_buyer = model.commodities.isin(model.leakages.by_buyer["industries"].extra.index)
        response[by_buyer] *= supplies
        is_free = (mu < 1 - CANCELLED) & (model.settings.leakages != "none")
        return np.asarray(response * is_free[:, None])

    def slopes(self, indicator: str) -> Slopes:
        model, (usual, mu, above) = self.model, self._shares
        count, n, width = len(usual), len(model.industries), len(model.buyers)
        m = self.totals.loc[indicator].to_numpy(float, copy=True)
        imported = float(indicator == "imports")
        made = m @ model.market_shares.to_numpy()
        worth = self._paid.loc[indicator].to_numpy(float, copy=True)
        worth[:count] += made * usual
        own, shared = np.zeros((2, len(worth), width + n))
        own[:, :n] = worth[:, None]
        if above.any():
            unmet = model.unmet.to_numpy() * (indicator == "other_leakages")
            own[:count, :n] += (made + unmet - imported)[:, None] * above
        at_home = over(worth[:count] - imported * mu, 1 - mu)
        shared[:count, :width] = (at_home - imported)[:, None] * self._import_response

        industries, commodities, recipes, _ = self._fictive
        if len(industries):
            own[commodities, :n] = recipes.T @ own[:, :n]
            made[commodities], shared[commodities] = recipes.T @ worth, 0.0
            output = industry_output(model.tables).to_numpy()[industries]
            m[industries] = over((own[:, industries] * self._bought[:, industries]).sum(axis=0), output)
        itself = self.rates.loc[indicator].to_numpy(float) * (indicator == "output")
        itself[industries] = 0.0
        own[:count, width:] = m - itself
        supply = column_totals(model.tables.make)[model.commodities].to_numpy() * (model.unmet.to_numpy() < 1)
        supply[commodities] = column_totals(model.tables.make).iloc[commodities]
        shared[:count, width:] = (made[:, None] - m) * over(usual, supply)[:, None]
        return Slopes(own, shared)
