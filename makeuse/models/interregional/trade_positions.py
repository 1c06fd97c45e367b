"""What each region's own tables say of its trade. Every array is commodities by regions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from makeuse.core.array_types import Floats
from makeuse.models.interregional.economies import Economies
from makeuse.models.national.open_model import OpenModel

HOME_BUYERS = ("industries", "households", "other")
EXPORTERS = ("exports", "re_exports")


@dataclass(frozen=True, eq=False)
class TradePositions:
    """Imports are `used` in the region or `passed` on as exports. `made` is the exports that its industries supply."""

    used: Floats
    passed: Floats
    exports: Floats
    made: Floats

    @property
    def imports(self) -> Floats:
        return self.used + self.passed


def ratio(part: Floats, whole: Floats) -> Floats:
    """part / whole, or zero where the whole is zero."""
    shares = np.zeros(np.broadcast_shapes(part.shape, whole.shape))
    return np.divide(part, whole, out=shares, where=whole != 0)


def demand(model: OpenModel, buyer: str, among: pd.Index | None = None) -> pd.Series:
    """One kind of buyer's base-year purchases, of all purchasers or some."""
    purchases = model.leakages.purchases
    chosen = (model.buyers == buyer).reindex(purchases.columns).to_numpy()
    if among is not None:
        chosen = chosen & purchases.columns.isin(among)
    return pd.Series(purchases.to_numpy() @ chosen.astype(float), purchases.index)


def positions(economies: Economies) -> TradePositions:
    models = economies.models
    used, passed, exports, made = np.zeros((4, len(economies.commodities), len(economies.regions)))
    for buyer in (*HOME_BUYERS, *EXPORTERS):
        bought = economies.stacked({region: demand(model, buyer) for region, model in models.items()})
        if buyer in HOME_BUYERS:
            used += bought * import_shares(economies, buyer)
        else:
            passed += bought * import_shares(economies, buyer)
            exports += bought
            made += bought * domestic_shares(economies, buyer)
    return TradePositions(np.maximum(used, 0.0), np.maximum(passed, 0.0), np.maximum(exports, 0.0), made)


def import_shares(economies: Economies, buyer: str) -> Floats:
    """One kind of buyer's import shares, from other regions and abroad together."""
    return economies.stacked({r: model.leakages.shares[buyer]["imports"] for r, model in economies.models.items()})


def domestic_shares(economies: Economies, buyer: str) -> Floats:
    return economies.stacked({r: model.leakages.domestic(buyer) for r, model in economies.models.items()})
