"""Leakage shares: Lal's additive ones, and Mercier, Durand and Diaz's multiplicative ones.

Equation numbers are those of Mercier, Durand and Diaz (1991).
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from makeuse.core.accounts import Accounts
from makeuse.core.errors import amount_text
from makeuse.core.findings import Finding
from makeuse.core.schemas.model_tables import BUYERS, LEAKAGE_NAMES
from makeuse.core.settings.model_settings import Model
from makeuse.models.national.coefficients import CANCELLED, column_totals
from makeuse.models.national.markets import Markets, markets

Vector = NDArray[np.float64]
Shares = dict[str, dict[str, Vector]]

# Smaller parts of a commodity's row are left over from balancing, and not worth a finding.
NOTABLE = 1e-7
_LOCAL = ("government_sales", "inventory_withdrawals", "other_supply")


@dataclass(frozen=True, eq=False)
class Leakages:
    """`shares` has, for each kind of buyer, commodities by leakages in additive form (23).

    `purchases` is the base year's demand, commodities by purchasers. `fixed` is the net demand on domestic output
    that no share expresses, such as imports of the wrong sign; a shock leaves it unchanged.
    """

    shares: Mapping[str, pd.DataFrame]
    purchases: pd.DataFrame
    fixed: pd.Series
    findings: tuple[Finding, ...]

    def domestic(self, buyer: str) -> pd.Series:
        """The share of this buyer's purchases that is asked of domestic industries."""
        return domestic_share(self.shares[buyer])


def domestic_share(shares: pd.DataFrame) -> pd.Series:
    """The domestic share of each commodity: 1 less the sum of its additive leakage shares."""
    rest = 1 - shares.to_numpy().sum(axis=1)
    return pd.Series(np.where(np.abs(rest) < CANCELLED, 0.0, rest), shares.index)


def leakages(accounts: Accounts, settings: Model) -> Leakages:
    market = markets(accounts, settings)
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
    return Leakages(shares, market.purchases, market.reversed.sum(axis=1) - unshared, tuple(findings))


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
