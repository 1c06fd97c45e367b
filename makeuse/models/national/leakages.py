"""Leakage shares: Lal's additive ones, and Mercier, Durand and Diaz's multiplicative ones.

Equation numbers are those of Mercier, Durand and Diaz (1991).
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from makeuse.core.accounts import Accounts
from makeuse.core.classifications import INVENTORY_KINDS, Classifications
from makeuse.core.errors import amount_text
from makeuse.core.findings import Finding
from makeuse.core.schemas.model_tables import BUYERS, LEAKAGE_NAMES
from makeuse.core.settings.model_settings import Model
from makeuse.models.national.buyer_shares import BuyerShares, domestic_share
from makeuse.models.national.coefficients import CANCELLED, column_totals
from makeuse.models.national.markets import Markets, buyer_kinds, markets

Vector = NDArray[np.float64]
Shares = dict[str, dict[str, Vector]]

# Smaller parts of a commodity's row are left over from balancing, and not worth a finding.
NOTABLE = 1e-7
_LOCAL = ("government_sales", "inventory_withdrawals", "other_supply")


@dataclass(frozen=True, eq=False)
class Leakages:
    """`by_buyer` has the shares of each kind of buyer, in additive form (23).

    `purchases` is the base year's demand, commodities by purchasers. `fixed` is the net demand on domestic output
    that no share expresses, such as imports of the wrong sign; a shock leaves it unchanged. `held` has the known
    imports that are in `fixed` because they are no share of their purchase, such as those into falling inventories.
    """

    by_buyer: Mapping[str, BuyerShares]
    purchases: pd.DataFrame
    fixed: pd.Series
    findings: tuple[Finding, ...]
    held: pd.DataFrame

    @property
    def shares(self) -> dict[str, pd.DataFrame]:
        """For each kind of buyer, its mean shares: commodities by leakages."""
        return {buyer: shares.usual for buyer, shares in self.by_buyer.items()}

    def domestic(self, buyer: str) -> pd.Series:
        """The mean share of this kind of buyer's purchases that is asked of domestic industries."""
        return domestic_share(self.by_buyer[buyer].usual)

    def domestic_parts(self, purchases: pd.DataFrame, buyers: pd.Series) -> pd.DataFrame:
        """Commodities by the columns of `purchases`. `buyers` has the kind of buyer that each column is."""
        return self._parts(BuyerShares.domestic, purchases, buyers)

    def imported_parts(self, purchases: pd.DataFrame, buyers: pd.Series) -> pd.DataFrame:
        return self._parts(BuyerShares.imported, purchases, buyers)

    def _parts(
        self, part: Callable[[BuyerShares, pd.DataFrame], pd.DataFrame], purchases: pd.DataFrame, buyers: pd.Series
    ) -> pd.DataFrame:
        kinds = buyers[purchases.columns].to_numpy()
        values = np.zeros((len(self.purchases), len(kinds)))
        for buyer in set(kinds):
            values[:, kinds == buyer] = part(self.by_buyer[buyer], purchases.loc[:, kinds == buyer]).to_numpy()
        return pd.DataFrame(values, self.purchases.index, purchases.columns, copy=False)


def wholly_imported(accounts: Accounts) -> pd.Index:
    """The non-competing imports that indeed nobody makes."""
    declared = accounts.classifications.of_kind("commodities", "non_competing")
    return declared[(column_totals(accounts.make[declared]) == 0).to_numpy()]


def imports_by_shares(accounts: Accounts, settings: Model) -> pd.DataFrame:
    """The import matrix with one import share for each commodity: commodities by purchasers."""
    c = accounts.classifications
    found = leakages(accounts, _with_imports(settings))
    imported = found.imported_parts(found.purchases, buyer_kinds(c))
    whole, buyers = wholly_imported(accounts), c.purchasers.drop(c.of_kind("final_demand", "imports"))
    imported.loc[whole, buyers] = accounts.use.loc[whole, buyers]
    return imported


def importable(accounts: Accounts, settings: Model) -> pd.Series:
    """The most imports of each commodity that one share can place with buyers. An additive share has no limit."""
    market = markets(accounts, _with_imports(settings))
    demand, nothing = market.demand, CANCELLED * market.size
    home = demand["industries"] + demand["households"] + demand["other"] - market.supply["household_supply"]
    if settings.leakages == "additive":
        return pd.Series(np.where(home + demand["re_exports"] > nothing, np.inf, 0.0), home.index)
    return home.clip(lower=0) + demand["exports"] + demand["re_exports"]


def _with_imports(settings: Model) -> Model:
    return replace(settings, leakages="multiplicative") if settings.leakages == "none" else settings


def leakages(accounts: Accounts, settings: Model, known: pd.DataFrame | None = None) -> Leakages:
    """`known` is the import matrix of those commodities whose imports are known by buyer."""
    if known is None or settings.leakages == "none":
        known = accounts.use.iloc[:0]
    known = known[~known.index.isin(wholly_imported(accounts))]
    market = markets(accounts, settings, known.index)
    commodities = market.size.index
    if settings.leakages == "multiplicative":
        found, unshared, findings = _multiplicative(market)
    else:
        found, unshared, findings = _additive(market)
    declared = commodities.isin(accounts.classifications.of_kind("commodities", "non_competing"))
    output = column_totals(accounts.make)[commodities]
    imported = declared & (output == 0).to_numpy()
    shares = {}
    for buyer in BUYERS:
        values = np.column_stack([found[buyer].get(name, np.zeros(len(commodities))) for name in LEAKAGE_NAMES])
        values[imported, LEAKAGE_NAMES.index("imports")] += 1 - values[imported].sum(axis=1)
        shares[buyer] = pd.DataFrame(values, commodities, list(LEAKAGE_NAMES))
    by_buyer, held = {buyer: BuyerShares(usual) for buyer, usual in shares.items()}, known
    if len(known):
        findings = [finding for finding in findings if finding.code not in known.index]
        by_buyer, held, left = _own_shares(market, accounts.classifications, shares, known)
        unshared[commodities.get_indexer(known.index)] = left
    findings += _wrong_signs(market)
    findings += _each(
        "non_competing_output",
        market,
        output.to_numpy() * declared,
        "is a non-competing import, yet {} of it is made here. The models treat it as an ordinary commodity.",
    )
    findings += _each(
        "fixed_supply",
        market,
        unshared,
        "has {} of imports or other supply beyond the demand that they could meet. "
        "The models hold that amount fixed and leave it out of the leakage shares.",
    )
    fixed = market.reversed.sum(axis=1) - unshared - held.sum(axis=1).reindex(commodities, fill_value=0.0)
    return Leakages(by_buyer, market.purchases, fixed, tuple(findings), held)


def _own_shares(
    whole: Markets, c: Classifications, shares: Mapping[str, pd.DataFrame], known: pd.DataFrame
) -> tuple[dict[str, BuyerShares], pd.DataFrame, Vector]:
    """The shares with each purchaser's own import share in place of mu, `Leakages.held`, and the supply left over.

    As in (14) to (18), other supply meets a share of what imports leave.
    """
    codes, kinds = known.index, buyer_kinds(c)
    market = Markets(*(part.loc[codes] for part in vars(whole).values()))
    supply = _columns(market.supply)
    nu = _share(supply["household_supply"], market.demand["households"].to_numpy(), market)
    bought = market.purchases * (1 - np.outer(nu, kinds == "households"))
    own, means = _import_shares(bought, known[bought.columns], c)
    remaining = (bought * (1 - own)).sum(axis=1).to_numpy()
    local = np.sum([supply[name] for name in _LOCAL], axis=0)
    together = _share(local, remaining, market)
    rates = pd.DataFrame({name: together * _share(supply[name], local, market) for name in _LOCAL}, codes)
    rates = rates.reindex(columns=list(LEAKAGE_NAMES), fill_value=0.0)
    by_buyer = {}
    for buyer in BUYERS:
        first = nu * (buyer == "households")
        response = (-rates).assign(imports=1.0).mul(1 - first, axis=0)
        usual = shares[buyer].copy()
        usual.loc[codes] = rates.mul(1 - first, axis=0).assign(household_supply=first) + response.mul(
            means[buyer], axis=0
        )
        members = own.loc[:, kinds == buyer]
        members = members.assign(**{"": means[""]}) if buyer == "other" else members
        by_buyer[buyer] = BuyerShares(usual, members.sub(means[buyer], axis=0), response)
    held = known[bought.columns] - bought * own
    held = held.where(held.abs() > CANCELLED * bought.abs(), 0.0)
    return by_buyer, held, supply["imports"] - known.sum(axis=1).to_numpy() + local - together * remaining


def _import_shares(
    bought: pd.DataFrame, imported: pd.DataFrame, c: Classifications
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each purchaser's import share, and the mean of each kind of buyer and, under "", of domestic final demand.

    A cell that gives no share, such as a fall in inventories, takes the mean of its kind.
    """
    kinds = buyer_kinds(c)
    ratios = imported / bought.where(bought != 0)
    stocks = bought.columns.isin(c.of_kind("final_demand", *INVENTORY_KINDS))
    telling = ((bought > 0) & ~(((ratios < 0) | (ratios > 1)) & stocks)) | (ratios.notna() & (kinds == "industries"))
    own = ratios.clip(0, 1).where(telling)
    weights = bought.clip(lower=0).where(telling, 0.0)

    def mean(*buyers: str) -> pd.Series:
        chosen = weights.loc[:, kinds.isin(buyers)]
        return (chosen * own[chosen.columns]).sum(axis=1) / chosen.sum(axis=1)

    home = mean("industries", "households", "other").fillna(0.0)
    otherwise = {"exports": 0.0, "re_exports": 1.0}
    means = pd.DataFrame({buyer: mean(buyer).fillna(otherwise.get(buyer, home)) for buyer in BUYERS})
    means[""] = mean("households", "other").fillna(home)
    return own.where(telling, means[kinds].to_numpy()), means


def _share(part: Vector, whole: Vector, market: Markets, most: float = 1.0) -> Vector:
    """part / whole, or zero where there is no demand. The callers hold any supply left over as a fixed amount."""
    some = whole > CANCELLED * market.size.to_numpy()
    return np.minimum(np.divide(part, whole, out=np.zeros(len(part)), where=some), most)


def _columns(frame: pd.DataFrame) -> dict[str, Vector]:
    return {name: frame[name].to_numpy(float) for name in frame}


def _additive(market: Markets) -> tuple[Shares, Vector, list[Finding]]:
    """Additive shares, (2) to (4): each kind of supply over the demand that it serves. They may exceed 1."""
    demand, supply = _columns(market.demand), _columns(market.supply)
    home = demand["industries"] + demand["households"] + demand["other"]
    served = {"imports": home + demand["re_exports"]} | dict.fromkeys(_LOCAL, home + demand["exports"])
    every = {name: _share(supply[name], base, market, np.inf) for name, base in served.items()}
    shares = dict.fromkeys(("industries", "households", "other"), every)
    shares |= {"exports": {name: every[name] for name in _LOCAL}, "re_exports": {"imports": every["imports"]}}
    unshared = np.sum([supply[name] - every[name] * base for name, base in served.items()], axis=0)
    findings = _each(
        "leakages_above_one",
        market,
        np.maximum(np.sum(list(every.values()), axis=0) - 1, 0) * np.abs(home),
        "has additive leakage shares that sum to more than 1, by {} of its domestic use, so demand for it lowers "
        'output. `leakages = "multiplicative"` avoids that.',
    )
    return shares, unshared, findings


def _multiplicative(market: Markets) -> tuple[Shares, Vector, list[Finding]]:
    """Multiplicative shares, (8) to (18): each leakage applies to what the one before leaves. Restated as in (22)."""
    demand, supply = _columns(market.demand), _columns(market.supply)
    imports, recorded, exports = supply["imports"], demand["re_exports"], demand["exports"]
    home = demand["industries"] + demand["households"] + demand["other"] - supply["household_supply"]
    # (8). Only negative output or supply of the wrong sign can leave more imports over than all exports.
    re_exports = np.minimum(
        np.maximum(np.minimum(recorded, imports), imports - np.maximum(home, 0)), recorded + exports
    )
    nu = _share(supply["household_supply"], demand["households"], market)
    mu = _share(imports - re_exports, home, market)
    imported = dict.fromkeys(("industries", "households", "other"), mu) | {
        "exports": _share(np.maximum(re_exports - recorded, 0), exports, market),
        "re_exports": 1 - _share(np.maximum(recorded - re_exports, 0), recorded, market),
    }
    remaining = (1 - mu) * home + exports + recorded - re_exports
    local = np.sum([supply[name] for name in _LOCAL], axis=0)
    together = _share(local, remaining, market)
    rates = {name: together * _share(supply[name], local, market) for name in _LOCAL}
    shares: Shares = {}
    for buyer, share in imported.items():
        first = nu if buyer == "households" else np.zeros(len(nu))
        shares[buyer] = {"household_supply": first, "imports": share * (1 - first)}
        shares[buyer] |= {name: rate * (1 - share) * (1 - first) for name, rate in rates.items()}
    unshared = imports - re_exports - mu * home + local - together * remaining
    findings = _each(
        "re_exports_raised",
        market,
        np.maximum(re_exports - recorded, 0),
        "has imports above its domestic use and re-exports. The models count {} of its exports as re-exports.",
    ) + _each(
        "re_exports_lowered",
        market,
        np.maximum(recorded - re_exports, 0),
        "has re-exports above its imports. The models count {} of them as domestic exports.",
    )
    return shares, unshared, findings


def _wrong_signs(market: Markets) -> Iterator[Finding]:
    for name, amounts in _columns(market.reversed).items():
        yield from _each(
            "supply_of_wrong_sign",
            market,
            amounts,
            f"has {name.replace('_', ' ')} of the wrong sign. The models take the {{}} as a fixed demand on "
            "domestic output, so that no leakage share is negative.",
        )


def _each(kind: str, market: Markets, amounts: Vector, message: str) -> list[Finding]:
    """A finding for each commodity with a notable amount, which fills the braces in the message."""
    notable = np.abs(amounts) > NOTABLE * market.size.to_numpy()
    return [
        Finding(kind, code, float(amount), f"Commodity {code} {message.format(amount_text(amount))}")
        for code, amount in zip(market.size.index[notable], amounts[notable], strict=True)
    ]
