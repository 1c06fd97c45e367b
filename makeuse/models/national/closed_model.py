"""The models closed to households, solved through the open model's inverse by Miyazawa's partition.

With V the groups' income per unit of output, C the deliveries per unit of their income and W what they pay one
another, K = (I - VLC - W)^-1, income is y = K(VLd + y0), and output is L(d + Cy).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from makeuse.core.errors import RefusalError, amount_text
from makeuse.core.findings import Finding
from makeuse.models.national.coefficients import per_unit
from makeuse.models.national.households import Households, first_pattern, repeated
from makeuse.models.national.leontief import leontief_inverse
from makeuse.models.national.open_model import OpenModel
from makeuse.models.national.sectors import Sectors, household_sectors, without_dividends


@dataclass(frozen=True, eq=False)
class ClosedModel:
    """`name` is `closed` (Cloutier's Model 1) or `closed_by_group` (Model 2)."""

    name: str
    open: OpenModel
    sectors: Sectors

    @cached_property
    def categories(self) -> pd.Index:
        return self.open.real.classifications.of_kind("final_demand", "households")

    @cached_property
    def propensities(self) -> pd.DataFrame:
        """Inputs by groups: purchases per unit of income."""
        return per_unit(self.sectors.purchases, self.sectors.income)

    @cached_property
    def paid(self) -> pd.DataFrame:
        """Kinds of income by real purchasers, in the base year."""
        return self.open.translation.payments(self.sectors.paid, self.open.tables)

    def earnings(self, purchases: pd.DataFrame, payers: pd.DataFrame) -> pd.DataFrame:
        """Household income, by kind, that purchases (inputs by columns) pay.

        `payers` is each column's base-year mix of kinds of income. A column without one takes the whole economy's.
        """
        paid, sources = self.sectors.paid, self.sectors.paid.index.get_level_values("source")
        found = np.zeros((len(paid), len(purchases.columns)))
        for source in sources.unique():
            rows = sources == source
            if rows.sum() == 1:
                found[rows] = self.sectors.payout.get(source, 1.0) * purchases.loc[source].to_numpy()
            else:
                overall = repeated(paid[rows].sum(axis=1), purchases.columns)
                pattern = first_pattern(payers.loc[overall.index, purchases.columns], overall)
                found[rows] = pattern * purchases.loc[source]
        return pd.DataFrame(found, paid.index, purchases.columns)

    def earnings_from(self, purchases: pd.DataFrame) -> pd.DataFrame:
        """`earnings` where the columns are purchasers, some of whose surplus pays no dividends."""
        model, paid = self.open, self.paid.reindex(columns=purchases.columns, fill_value=0.0)
        exempt = purchases.columns.intersection(without_dividends(model))
        surplus = model.real.classifications.of_kind("primary_inputs", "surplus")
        purchases = purchases.copy()
        for source in surplus.intersection(paid.index.get_level_values("source")):
            # This is zero, unless a fictive industry has passed surplus of its own on to the purchaser.
            payable = paid.loc[source, exempt].sum() / self.sectors.payout.get(source, 1.0)
            whole = model.real.use.loc[source, exempt]
            purchases.loc[source, exempt] *= (payable / whole).where(whole != 0, 0.0)
        return self.earnings(purchases, paid)

    @cached_property
    def income_coefficients(self) -> pd.DataFrame:
        """V: groups by industries."""
        return self.sectors.shares @ self.earnings_from(self.open.coefficients)

    @cached_property
    def mutual_coefficients(self) -> pd.DataFrame:
        """W: groups by groups, such as the wages of domestic staff."""
        payers = repeated(self.paid[self.categories].sum(axis=1), self.sectors.groups)
        return self.sectors.shares @ self.earnings(self.propensities, payers)

    @cached_property
    def induced_output(self) -> pd.DataFrame:
        """LC: industries by groups, the output that spending one unit of income calls for."""
        return self.open.inverse @ (self.open.market_shares @ self.open.domestic(self.propensities, "households"))

    @cached_property
    def income_multipliers(self) -> pd.DataFrame:
        """Miyazawa's K = (I - VLC - W)^-1: each group's income for one more unit that a group receives."""
        return leontief_inverse(
            self.income_coefficients @ self.induced_output + self.mutual_coefficients,
            "it",
            "Households spend far more than the income that the model knows of: give the rest in `other_income`.",
            dict.fromkeys(self.sectors.groups, "households"),
        )

    @property
    def budgets(self) -> pd.DataFrame:
        income, spending = self.sectors.income, self.sectors.spending.sum()
        return pd.DataFrame({"income": income, "spending": spending, "savings": income - spending})

    @property
    def findings(self) -> tuple[Finding, ...]:
        savings = self.budgets["savings"]
        return tuple(
            Finding(
                "negative_savings",
                f"{self.name} / {group}",
                float(amount),
                f"In the {self.name} model, {group} households spend {amount_text(-amount)} more than their income, "
                "which raises induced effects. Give any transfers or investment income in `other_income`.",
            )
            for group, amount in savings[savings < -1e-9 * self.sectors.income].items()
        )


def closed_model(model: OpenModel, households: Households, name: str) -> ClosedModel:
    """Refused by name if the table cannot be closed, or is unproductive once closed."""
    _ = model.inverse
    try:
        closed = ClosedModel(name, model, household_sectors(model, households, by_group=name == "closed_by_group"))
        _ = closed.income_multipliers
    except RefusalError as reason:
        raise RefusalError(f"There is no {name} model: {reason}") from None
    return closed
