"""Translate fictive industries and commodities into their real inputs (Poole 1995)."""

from dataclasses import dataclass, replace

import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.findings import Finding
from makeuse.models.national.coefficients import column_shares, column_totals, industry_output, per_unit
from makeuse.models.national.leontief import leontief_inverse


@dataclass(frozen=True, eq=False)
class Translation:
    """For one unit of each fictive commodity: the real inputs in it, and the part of each fictive industry it takes."""

    recipes: pd.DataFrame
    activity: pd.DataFrame
    findings: tuple[Finding, ...] = ()

    @property
    def industries(self) -> pd.Index:
        return self.activity.index

    def payments(self, paid: pd.DataFrame, accounts: Accounts) -> pd.DataFrame:
        """Any rows by purchasers, with what fictive industries pay passed to those who buy from them."""
        if self.industries.empty:
            return paid
        real = paid + paid[self.industries] @ self.activity @ accounts.use.loc[self.activity.columns]
        real.loc[:, self.industries] = 0.0
        return real

    def purchases(self, purchases: pd.DataFrame) -> pd.DataFrame:
        """Inputs by buyers, with real inputs in place of the fictive commodities."""
        fictive = self.recipes.columns
        if fictive.empty:
            return purchases
        real = purchases + self.recipes @ purchases.loc[fictive]
        real.loc[fictive] = 0.0
        return real

    def imports(self, imported: pd.DataFrame, accounts: Accounts) -> pd.DataFrame:
        """Rows of the import matrix, with what fictive industries import passed to those who buy from them.

        All that goes into an imported fictive commodity is imported.
        """
        if self.industries.empty:
            return imported
        fictive = imported.reindex(self.recipes.columns, fill_value=0.0)
        real = imported.drop(index=fictive.index, errors="ignore")
        made_here = replace(accounts, use=accounts.use.loc[fictive.index] - fictive)
        return self.payments(real + self.recipes.loc[real.index] @ fictive, made_here)

    def accounts(self, accounts: Accounts) -> Accounts:
        """The tables at producers' prices, with zeros in the fictive lines."""
        make, use = accounts.make, accounts.use
        if not self.industries.empty:
            make, use = make.copy(), self.purchases(use).copy()
            make.loc[self.industries] = 0.0
            use.loc[:, self.industries] = 0.0
        return replace(accounts, make=make, use=use, use_purchasers=use, margins=accounts.margins.iloc[:0])


def translation(accounts: Accounts) -> Translation:
    """T = R (I - R_f)^-1, where R = BD is the inputs to a unit of each fictive commodity, and R_f its fictive rows."""
    c = accounts.classifications
    untranslated = Translation(pd.DataFrame(index=c.inputs), pd.DataFrame())
    if c.of_kind("industries", "fictive").empty and c.of_kind("commodities", "fictive").empty:
        return untranslated
    industries, commodities, findings = _purely_fictive(accounts)
    if industries.empty or commodities.empty:
        return replace(untranslated, findings=findings)
    shares = column_shares(accounts.make.loc[industries, commodities])
    activity = per_unit(shares.T, industry_output(accounts)).T
    inputs = accounts.use[industries]
    activity = activity @ leontief_inverse(
        inputs.loc[commodities] @ activity,
        "The system of fictive commodities",
        "Give their industries real inputs.",
        c.commodities["title"].to_dict(),
    )
    recipes = inputs @ activity
    recipes.loc[commodities] = 0.0
    return Translation(recipes, activity, findings)


def _purely_fictive(accounts: Accounts) -> tuple[pd.Index, pd.Index, tuple[Finding, ...]]:
    """Fictive industries that make only fictive commodities, which nobody else makes."""
    c, makes = accounts.classifications, accounts.make != 0
    output, made = industry_output(accounts), column_totals(accounts.make)
    declared = (
        c.of_kind("industries", "fictive").intersection(output.index[output != 0]),
        c.of_kind("commodities", "fictive").intersection(made.index[made != 0]),
    )
    industries, commodities = declared
    while True:
        mixed_industries = makes.loc[industries].drop(columns=commodities).any(axis=1).to_numpy(bool)
        mixed_commodities = makes[commodities].drop(index=industries).any().to_numpy(bool)
        if not (mixed_industries.any() or mixed_commodities.any()):
            break
        industries, commodities = industries[~mixed_industries], commodities[~mixed_commodities]
    findings = tuple(
        Finding(
            "fictive_kept",
            code,
            float(amounts[code]),
            f"Fictive {what} {code} shares output with real lines of the Make table, so the models treat it as real.",
        )
        for what, amounts, codes in (
            ("industry", output, declared[0].difference(industries)),
            ("commodity", made, declared[1].difference(commodities)),
        )
        for code in codes
    )
    return industries, commodities, findings
