"""The nation's Make and Use at a region's size, before any trade with the rest of the nation."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from makeuse.compilation.regional.supply_pool import fictive_changes, pool_market, shortages
from makeuse.core.accounts import Accounts, borne_and_supplied
from makeuse.core.classifications import EXPORT_KINDS, INVENTORY_KINDS
from makeuse.core.matrices import positions
from makeuse.regionalising.industry_shares import share_of_value_added


@dataclass(frozen=True, eq=False)
class Nation:
    """`imported` is the import matrix: commodities by purchasers."""

    accounts: Accounts
    imported: pd.DataFrame

    @property
    def abroad(self) -> pd.Index:
        return self.accounts.classifications.of_kind("final_demand", *EXPORT_KINDS)

    @property
    def re_exported(self) -> pd.Series:
        return self.imported[self.abroad].sum(axis=1).clip(lower=0)


@dataclass(frozen=True, eq=False)
class Scaled:
    """`share` has each industry's, fictive and dummy ones too, and `size` is the share of value added."""

    accounts: Accounts
    market: pd.DataFrame
    share: pd.Series
    size: float


def scaled(nation: Nation, share: pd.Series) -> Scaled:
    """Every rule is linear in the shares, so regions that cover the nation add up to it."""
    codes = nation.accounts.classifications
    size = share_of_value_added(nation.accounts, share)
    share = share.mask(share.index.isin(codes.dummies("industries")), size)
    fictive = codes.of_kind("industries", "fictive")
    if len(fictive):
        share[fictive] = 0.0
        share[fictive] = fictive_changes(nation.accounts, shortages(_accounts(nation, share, size))).clip(lower=0)
    accounts = _accounts(nation, share, size)
    return Scaled(accounts, pool_market(accounts, size * nation.re_exported), share, size)


def _ratio(part: pd.Series, whole: pd.Series, otherwise: "float | pd.Series") -> pd.Series:
    return (part / whole.where(whole > 0)).fillna(otherwise)


def _factors(nation: Nation, share: pd.Series, size: float) -> pd.DataFrame:
    """What each cell of Use is multiplied by.

    An industry's column goes with its output, and final demand with value added. Exports, inventories and other
    supply go with the commodity's output, re-exports with value added, and imports with the purchases that hold them.
    """
    accounts, codes = nation.accounts, nation.accounts.classifications
    commodities, use = codes.commodities.index, accounts.use.loc[codes.commodities.index]
    made = _ratio(share @ accounts.make.clip(lower=0), accounts.make.clip(lower=0).sum(), size)
    made[codes.of_kind("commodities", "fictive")] = size
    columns = share.reindex(codes.purchasers, fill_value=size)
    factors = pd.DataFrame(np.tile(columns, (len(codes.inputs), 1)), codes.inputs, codes.purchasers)
    with_output = [*codes.of_kind("final_demand", *INVENTORY_KINDS), *nation.abroad]
    imports, households = (codes.of_kind("final_demand", kind) for kind in ("imports", "households"))
    for code in codes.final_demand.index.difference([*imports, *households]):
        follows = (use[code] < 0) | (code in with_output)
        passing = _ratio(nation.imported[code], use[code], 0.0).clip(0, 1) * (code in nation.abroad)
        factors.loc[commodities, code] = (made + passing * (size - made)).where(follows, size)
    held = nation.imported * factors.loc[commodities]
    held[nation.abroad] = nation.imported[nation.abroad] * size
    bought = _ratio(held.sum(axis=1), nation.imported.sum(axis=1), made)
    for code in imports:
        factors.loc[commodities, code] = bought
    return factors


def _accounts(nation: Nation, share: pd.Series, size: float) -> Accounts:
    accounts, codes = nation.accounts, nation.accounts.classifications
    factors, margins = _factors(nation, share, size), accounts.margins
    make, bought = accounts.make.mul(share, axis=0), accounts.use_purchasers * factors
    if margins.empty:
        return Accounts(codes, make, bought, bought, margins)
    down, across = positions(codes.inputs, margins["commodity"]), positions(codes.purchasers, margins["purchaser"])
    margins = margins.assign(value=margins["value"] * factors.to_numpy()[down, across])
    # Margins on exports are exports of trade and transport, of which a region cannot have more than its share.
    abroad, suppliers = nation.abroad, codes.commodities.index
    exported = (accounts.use * factors).loc[suppliers, abroad]
    supplied = borne_and_supplied(codes, margins)[1].loc[suppliers, abroad]
    room = pd.DataFrame(1.0, codes.inputs, codes.purchasers)
    room.loc[suppliers, abroad] = (exported / supplied.where(supplied > 0)).clip(0, 1).fillna(1.0)
    goes_to = positions(codes.inputs, margins["margin"].map(codes.margins["goes_to"]))
    margins = margins.assign(value=margins["value"] * room.to_numpy()[goes_to, across])
    borne, supplied = borne_and_supplied(codes, margins)
    wanted = exported + (borne - supplied).loc[suppliers, abroad]
    bought.loc[suppliers, abroad] = wanted.where(wanted.abs() > 1e-12 * exported.abs(), 0.0)
    return Accounts(codes, make, bought - borne + supplied, bought, margins[margins["value"] != 0])
