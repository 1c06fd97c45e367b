"""Estimates at both purchasers' and producers' prices."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from makeuse.compilation.estimates import Estimates
from makeuse.compilation.valuation.margin_rates import RATE_KEY, margin_values
from makeuse.core.accounts import Accounts, borne_and_supplied
from makeuse.core.matrices import to_matrix
from makeuse.core.schemas.account_tables import MARGINS


@dataclass(frozen=True, eq=False)
class Valued:
    """Estimates with the margin rates that give their producers' values."""

    estimates: Estimates
    rates: pd.DataFrame

    @cached_property
    def accounts(self) -> Accounts:
        """Both valuations, balanced or not. Each margin leaves its commodity's row and joins its supplier's."""
        estimates, codes = self.estimates, self.estimates.classifications
        make = to_matrix(estimates.of("make"), "row", "col", codes.industries.index, codes.commodities.index)
        bought = to_matrix(estimates.of("use"), "row", "col", codes.inputs, codes.purchasers)
        if self.rates.empty:
            return Accounts(codes, make, bought, bought, MARGINS.empty())
        margins = margin_values(estimates, self.rates).groupby(RATE_KEY, as_index=False)["value"].sum(skipna=False)
        margins = margins[margins["value"] != 0]
        borne, supplied = borne_and_supplied(codes, margins)
        kept = bought - borne
        # A cell that is all margin is zero, not a speck of floating-point error.
        kept = kept.mask(kept.abs() < 1e-13 * bought.abs(), 0.0)
        return Accounts(codes, make, kept + supplied, bought, margins)
