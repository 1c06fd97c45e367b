"""The models closed to households, solved through the open model's inverse by Miyazawa's partition.

With V the groups' income per unit of output, C the deliveries per unit of their income and W what they pay one
another, K = (I - VLC - W)^-1, income is y = K(VLd + y0), and output is L(d + Cy).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from makeuse.core.errors import RefusalError, amount_text, listed
from makeuse.core.findings import Finding
from makeuse.models.national.coefficients import per_unit
from makeuse.models.national.households import Households, first_pattern, repeated
from makeuse.models.national.induced_findings import belief_findings, budget_findings
from makeuse.models.national.leontief import leontief_inverse
from makeuse.models.national.open_model import OpenModel
from makeuse.models.national.sectors import Sectors, household_sectors, labour_sources, without_dividends


@dataclass(frozen=True, eq=False)
class ClosedModel:
    """`name` is `closed` (Cloutier's Model 1) or `closed_by_group` (Model 2)."""

    name: str
    open: OpenModel
    sectors: Sectors
    households: Households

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

    def _earnings(self, purchases: pd.DataFrame, payers: pd.DataFrame) -> pd.DataFrame:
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

    def earnings_of_staff(self, purchases: pd.DataFrame, *, real: bool = True) -> pd.DataFrame:
        """`_earnings` where households are the payers. If not `real`, fictive commodities are yet to be translated."""
        paid, tables = (self.paid, self.open.real) if real else (self.sectors.paid, self.open.tables)
        own = paid[self.categories].sum(axis=1)
        purchases = purchases.copy()
        for source in self._commuted:
            if whole := tables.use.loc[source, self.categories].sum():
                purchases.loc[source] *= own.loc[source].sum() / whole
        return self._earnings(purchases, repeated(own, purchases.columns))

    @cached_property
    def _commuted(self) -> pd.Index:
        """The sources of income of which some goes to commuters."""
        sources = labour_sources(self.open).intersection(self.sectors.paid.index.get_level_values("source"))
        return sources if self.sectors.commuting.shares.to_numpy().any() else sources[:0]

    def _part(self, source: str, shares: pd.Series, columns: pd.Index) -> pd.Series:
        """Employers' `shares` of a source, with the wages that fictive industries pass on to them at their own."""
        model = self.open
        paid = model.tables.use.loc[[source]] * shares[model.tables.use.columns]
        whole = model.real.use.loc[source]
        found = model.translation.payments(paid, model.tables).loc[source] / whole.where(whole != 0)
        return found.reindex(columns).fillna(shares).fillna(shares[""])

    def commuters_earnings(self, purchases: pd.DataFrame) -> pd.DataFrame:
        """Home regions by purchasers: the wages in these purchases that leave the region."""
        shares = self.sectors.commuting.shares
        found = pd.DataFrame(0.0, shares.index, purchases.columns)
        for source in self._commuted:
            for home, row in shares.iterrows():
                found.loc[home] += purchases.loc[source] * self._part(source, row, purchases.columns)
        return found

    def earnings_from(self, purchases: pd.DataFrame) -> pd.DataFrame:
        """`_earnings` where the columns are purchasers. Some surplus pays no dividends, and some wages commute."""
        model, paid = self.open, self.paid.reindex(columns=purchases.columns, fill_value=0.0)
        exempt = purchases.columns.intersection(without_dividends(model))
        surplus = model.real.classifications.of_kind("primary_inputs", "surplus")
        purchases = purchases.copy()
        for source in surplus.intersection(paid.index.get_level_values("source")):
            # This is zero, unless a fictive industry has passed surplus of its own on to the purchaser.
            payable = paid.loc[source, exempt].sum() / self.sectors.payout.get(source, 1.0)
            whole = model.real.use.loc[source, exempt]
            purchases.loc[source, exempt] *= (payable / whole).where(whole != 0, 0.0)
        for source in self._commuted:
            purchases.loc[source] *= self._part(source, self.sectors.commuting.staying, purchases.columns)
        return self._earnings(purchases, paid)

    @cached_property
    def income_coefficients(self) -> pd.DataFrame:
        """V: groups by industries."""
        return self.sectors.shares @ self.earnings_from(self.open.coefficients)

    @cached_property
    def mutual_coefficients(self) -> pd.DataFrame:
        """W: groups by groups, such as the wages of domestic staff."""
        return self.sectors.shares @ self.earnings_of_staff(self.propensities)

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
            "Too little of what households spend leaks: check the imports, and their income in `other_income`.",
            dict.fromkeys(self.sectors.groups, "households"),
        )

    @property
    def budgets(self) -> pd.DataFrame:
        income, spending = self.sectors.income, self.sectors.spending.sum()
        return pd.DataFrame({"income": income, "spending": spending, "savings": income - spending})

    @cached_property
    def _doubts(self) -> tuple[Finding, ...]:
        model = self.open
        counted = ~model.industries.isin(model.real.classifications.dummies("industries"))
        per_income = self.induced_output[counted].sum() @ self.income_multipliers
        induced = (per_income @ self.income_coefficients @ model.inverse)[counted]
        return tuple(belief_findings(self.name, self.income_multipliers.sum(), induced, model.output))

    @property
    def findings(self) -> tuple[Finding, ...]:
        return self.findings_in(amount_text)

    def findings_in(self, money: Callable[[float], str]) -> tuple[Finding, ...]:
        """`money` writes an amount."""
        is_unfloored = self.households.is_unfloored
        return (*budget_findings(self.name, self.sectors, is_unfloored=is_unfloored, money=money), *self._doubts)

    @property
    def notes(self) -> tuple[str, ...]:
        return self.notes_in(amount_text)

    def notes_in(self, money: Callable[[float], str]) -> tuple[str, ...]:
        """What a reader of any induced effect should know: the findings, and then what does not follow income."""
        findings = self.findings_in(money)
        sectors, notes = self.sectors, [finding.message for finding in findings]
        if self.households.other_income.empty and not any(f.kind == "income_assumed" for f in findings):
            notes.append(
                "Households' income is taken to be their earnings alone, so induced effects are an upper limit. Give "
                "transfers and investment income, or the total, in `other_income`."
            )
        use = self.open.real.use
        if (wages := use.loc[self._commuted].to_numpy().sum()) > 0:
            notes.append(
                f"Commuters take {self.commuters_earnings(use).to_numpy().sum() / wages:.1%} of all wages out of the "
                "region. Those count in its GDP and labour income, but are not spent in it."
            )
        if sectors.visitors:
            notes.append(f"Visitors' purchases of {money(sectors.visitors)} do not follow residents' income.")
        if held := self.open.settings.fixed_spending:
            notes.append(f"Households' spending on {listed(held)} is held fixed.")
        return tuple(notes)


def closed_model(model: OpenModel, households: Households, name: str, inflow: float = 0.0) -> ClosedModel:
    """Refused by name if the table cannot be closed, or is unproductive once closed."""
    _ = model.inverse
    try:
        closed = ClosedModel(
            name,
            model,
            household_sectors(model, households, by_group=name == "closed_by_group", inflow=inflow),
            households,
        )
        _ = closed.income_multipliers
    except RefusalError as reason:
        raise RefusalError(f"There is no {name} model: {reason}") from None
    return closed
