"""Sort each commodity's row of the Use table into demand, by kind of buyer, and supply from outside industry."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.classifications import EXPORT_KINDS, INVENTORY_KINDS, SUPPLY_KINDS, Classifications
from makeuse.core.errors import RefusalError, suggestion
from makeuse.core.schemas.model_tables import BUYERS, LEAKAGE_NAMES
from makeuse.core.settings.model_settings import Model


@dataclass(frozen=True, eq=False)
class Markets:
    """`purchases` is the Use table's commodity rows without the cells that count as supply.

    `demand` sums them by kind of buyer, and `supply` is by leakage and never negative. `reversed` holds the cells of
    supply columns that have the sign of demand, by leakage. `size` is the absolute sum of each commodity's row.
    """

    purchases: pd.DataFrame
    demand: pd.DataFrame
    supply: pd.DataFrame
    reversed: pd.DataFrame
    size: pd.Series


def buyer_kinds(classifications: Classifications) -> pd.Series:
    """The kind of buyer that each purchaser is."""
    c = classifications
    final = [kind if kind in BUYERS else "other" for kind in c.broad_kinds("final_demand")]
    return pd.Series(["industries"] * len(c.industries) + final, c.purchasers)


def markets(accounts: Accounts, settings: Model, by_buyer: Collection[str] = ()) -> Markets:
    """The commodities `by_buyer` have their imports known by buyer, and their negative cells stay demand."""
    c = accounts.classifications
    commodities = c.commodities.index
    cells = accounts.use.loc[commodities, c.purchasers].to_numpy(float, copy=True)
    size = pd.Series(np.abs(cells).sum(axis=1), commodities)
    kinds = np.array(["industry"] * len(c.industries) + list(c.broad_kinds("final_demand")))
    supply = {name: np.zeros(len(commodities)) for name in LEAKAGE_NAMES}
    wrong_sign = {name: np.zeros(len(commodities)) for name in SUPPLY_KINDS}

    # A release moves hidden exports to a dummy category by a negative cell of the dummy commodity, which is no supply.
    for row in commodities.get_indexer(c.dummies("commodities")):
        for columns in (np.flatnonzero(kinds == kind) for kind in EXPORT_KINDS):
            if (cells[row, columns] < 0).any():
                cells[row, columns] = np.r_[cells[row, columns].sum(), np.zeros(len(columns) - 1)]

    leaking = ~commodities.isin(by_buyer) | commodities.isin(settings.household_supply or ())
    leaking |= settings.negative_cells_leak

    def take_negatives(columns: np.ndarray) -> np.ndarray:
        negatives = np.minimum(cells[:, columns], 0) * leaking[:, None]
        cells[:, columns] -= negatives
        return np.asarray(-negatives.sum(axis=1))

    if settings.leakages != "none":
        for kind in SUPPLY_KINDS:
            net = cells[:, kinds == kind].sum(axis=1)
            supply[kind], wrong_sign[kind] = np.maximum(-net, 0), np.maximum(net, 0)
            cells[:, kinds == kind] = 0.0
        supply["inventory_withdrawals"] += take_negatives(np.isin(kinds, INVENTORY_KINDS))
    if settings.leakages == "multiplicative":
        by_households = take_negatives(kinds == "households")
        negatives = by_households + take_negatives(kinds != "industry")
        if settings.household_supply is not None:
            by_households = negatives * _chosen(commodities, settings.household_supply)
        # Supply beyond households' own purchases is taken to serve all buyers.
        bought = np.maximum(cells[:, kinds == "households"].sum(axis=1), 0)
        supply["household_supply"] = np.minimum(by_households, bought)
        supply["other_supply"] = negatives - supply["household_supply"]
    buyers = buyer_kinds(c).to_numpy()
    return Markets(
        pd.DataFrame(cells, commodities, c.purchasers, copy=False),
        pd.DataFrame({buyer: cells[:, buyers == buyer].sum(axis=1) for buyer in BUYERS}, commodities),
        pd.DataFrame(supply, commodities),
        pd.DataFrame(wrong_sign, commodities),
        size,
    )


def _chosen(commodities: pd.Index, codes: tuple[str, ...]) -> np.ndarray:
    for code in codes:
        if code not in commodities:
            raise RefusalError(
                f"makeuse.toml: [model] household_supply names '{code}', which is not a commodity."
                + suggestion(code, commodities)
            )
    return np.asarray(commodities.isin(codes))
