"""Margins and product taxes at constant prices: a rate, times the volume of what bears them.

A rate here is a margin over the producers' value. Applying this year's rate is the same as deflating the margin by
the price of the goods, which is also how a margin on a producers' value of zero is carried.
"""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.errors import RefusalError, listed, suggestion
from makeuse.core.findings import Finding
from makeuse.core.matrices import to_cells, to_matrix
from makeuse.core.schemas.account_tables import MARGINS
from makeuse.core.settings.price_settings import Prices

_BASE_WEIGHTS = {"base_year": 1.0, "average": 0.5, "current": 0.0}
# Below this share of the purchasers' value, as for used goods, a producers' value gives no usable rate.
LEAST_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class ValuedPurchases:
    """A year's purchases split into producers' values and margins. Each matrix is commodities by purchasers."""

    accounts: Accounts

    def _matrix(self, cells: pd.DataFrame) -> pd.DataFrame:
        return to_matrix(cells, "commodity", "purchaser", self.accounts.make.columns, self.accounts.use.columns)

    def margin(self, code: str) -> pd.DataFrame:
        return self._matrix(self.accounts.margins[self.accounts.margins["margin"] == code])

    @cached_property
    def paid(self) -> pd.DataFrame:
        return self.accounts.use_purchasers.loc[self.accounts.make.columns]

    @cached_property
    def bare(self) -> pd.DataFrame:
        """At producers' prices, without the margins that the row's commodity supplies."""
        bare = self.paid - self._matrix(self.accounts.margins)
        return bare.mask(bare.abs() < 1e-13 * self.paid.abs(), 0.0)

    def imports(self, prices: pd.DataFrame | float = 1.0) -> pd.Series:
        return -(self.bare / prices)[self.accounts.classifications.of_kind("final_demand", "imports")].sum(axis=1)

    @cached_property
    def rated(self) -> pd.DataFrame:
        """The producers' values on which a rate has meaning; null elsewhere."""
        return self.bare.where(self.bare / self.paid.where(self.paid != 0) > LEAST_SHARE)


def constant_margins(
    now: ValuedPurchases, base: ValuedPurchases | None, prices: pd.DataFrame, settings: Prices
) -> tuple[pd.DataFrame, list[Finding]]:
    """The long table of margins. `prices` has the deflator of each cell at producers' prices."""
    codes = now.accounts.classifications
    _check_names(settings, codes.margins["goes_to"], prices.index)
    kinds = codes.margins.get("kind", {})
    parts, unrated = [], pd.Series(0.0, prices.index)
    for code, supplier in codes.margins["goes_to"].items():
        values = now.margin(code)
        if code in settings.indexed_margins:
            constant = values / prices.loc[supplier]
        elif code in settings.import_duties or kinds.get(code) == "import_duties":
            constant, without_rate = _duties(now, base or now, code, prices)
            unrated += without_rate
        else:
            constant = values / prices
            weight = _BASE_WEIGHTS[settings.margin_rates] if supplier in prices.index else 1.0
            # A service that nobody supplies any more cannot be given a volume.
            gone = supplier in prices.index and not (now.accounts.make[supplier].any() or now.imports()[supplier])
            if base and weight and not gone:
                at_base_rates = _base_rates(base, code, values != 0) * now.rated / prices
                unrated += values.where(at_base_rates.isna()).abs().sum(axis=1)
                constant = (weight * at_base_rates + (1 - weight) * constant).fillna(constant)
        parts.append(to_cells(constant, "commodity", "purchaser").assign(margin=code))
    advice = "have no rate in the year of the prices, or no producers' value to apply it to. They keep this year's."
    findings = [Finding("no_base_rate", c, v, f"Some margins on {c} {advice}") for c, v in unrated[unrated > 0].items()]
    return MARGINS.conform(pd.concat(parts)) if parts else MARGINS.empty(), findings


def _duties(
    now: ValuedPurchases, base: ValuedPurchases, margin: str, prices: pd.DataFrame
) -> tuple[pd.DataFrame, pd.Series]:
    """Each commodity's duty, shared among its buyers as this year's is; and the amounts that have no such rate."""
    values = now.margin(margin)
    paid, rates = values.sum(axis=1), base.margin(margin).sum(axis=1) / base.imports().where(lambda m: m > 0)
    duty = rates * now.imports(prices).where(lambda m: m > 0)
    # A duty that has been abolished is still due at base-year rates, from those who paid it then.
    payers = values.where(paid != 0, base.margin(margin), axis=0)
    shares = payers.div(payers.sum(axis=1).where(lambda sums: sums != 0), axis=0)
    return shares.mul(duty, axis=0).fillna(values / prices), paid.abs().where(duty.isna(), 0.0)


def _base_rates(base: ValuedPurchases, margin: str, bears_now: pd.DataFrame) -> pd.DataFrame:
    """A new purchase that bears the margin takes the rate that the commodity's other buyers paid."""
    values = base.margin(margin)
    bearing = base.rated.where(values != 0)
    usual = (values / bearing * bearing.abs()).sum(axis=1) / bearing.abs().sum(axis=1, min_count=1)
    usual = usual.mask(base.rated.notna().any(axis=1) & ~values.any(axis=1), 0.0)
    new = (base.paid == 0) & (values == 0)
    return (values / base.rated).mask(new, 0.0).mask(new & bears_now, usual, axis=0)


def _check_names(settings: Prices, suppliers: pd.Series, commodities: pd.Index) -> None:
    supplied = suppliers.isin(commodities)
    for setting, names, known, what in (
        ("indexed_margins", settings.indexed_margins, suppliers.index[supplied], "that a commodity supplies"),
        ("import_duties", settings.import_duties, suppliers.index[~supplied], "that goes to a tax"),
    ):
        for name in (name for name in names if name not in known):
            raise RefusalError(
                f"makeuse.toml: {setting} names '{name}', which is not a margin {what}."
                + (suggestion(name, known) or f" There are: {listed(known) or 'none'}.")
            )
