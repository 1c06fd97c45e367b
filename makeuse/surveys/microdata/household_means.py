"""One household survey's totals, means and standard errors, by income group and item."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from makeuse import sql
from makeuse.core.household_surveys import ALL_HOUSEHOLDS, HouseholdSurvey
from makeuse.surveys.microdata.household_variance import SampleDesign
from makeuse.surveys.microdata.income_groups import group_shares


@dataclass(frozen=True, eq=False)
class CountedSurvey:
    """`amounts` has each household's counted items, each with the item of the concordance that it is `counted_as`."""

    survey: HouseholdSurvey
    groups: pd.Series
    amounts: pd.DataFrame

    @cached_property
    def shares(self) -> pd.DataFrame:
        """Each household's part in each income group."""
        return group_shares(self.groups, self.survey.households["weight"])

    @cached_property
    def families(self) -> pd.Series:
        return self.survey.households["weight"] @ self.shares

    @cached_property
    def totals(self) -> pd.DataFrame:
        """group, item and total a year, in plain currency, for the items of the concordance."""
        headings = self.amounts[["item", "counted_as"]].drop_duplicates().rename(columns={"counted_as": "heading"})
        return self._totals(headings, self.shares)

    @cached_property
    def _with_whole(self) -> pd.DataFrame:
        return self.shares.assign(**{ALL_HOUSEHOLDS: 1.0})

    def _totals(self, headings: pd.DataFrame, shares: pd.DataFrame) -> pd.DataFrame:
        members = shares.rename_axis(index="household", columns="group").stack().rename("share").reset_index()
        members = members[members["share"] > 0]
        weights = members["share"] * members["household"].map(self.survey.households["weight"])
        members = members.assign(weight=weights, sampled=members["share"] == 1)
        amounts = self.amounts[["household", "item", "annual", "imputed"]]
        return sql.run("household_totals", amounts=amounts, headings=headings, members=members)

    def _errors(self, amounts: pd.DataFrame) -> pd.Series:
        """By group and `column`: the standard error of the mean."""
        design, shares = SampleDesign(self.survey), self._with_whole
        return pd.concat({g: design.variances(amounts, shares, pd.Series({g: 1.0})) ** 0.5 for g in shares})

    def means_table(self) -> pd.DataFrame:
        """Rows of `household_means`, for every item and every branch above it."""
        tree, items = self.survey.tree, self.amounts["item"].unique()
        headings = pd.DataFrame([(i, code) for i in items for code in tree.lineage(i)], columns=["item", "heading"])
        rows = self._totals(headings, self._with_whole)
        spread = self.amounts[["household", "item", "spread"]].merge(headings, on="item")
        errors = self._errors(spread.rename(columns={"heading": "column", "spread": "value"}))
        return rows.assign(
            survey=self.survey.name,
            title=[tree.titles.get(item, "") for item in rows["item"]],
            counted=rows["item"].isin(self.amounts["counted_as"].unique()),
            mean=rows["total"] / rows["group"].map(self.survey.households["weight"] @ self._with_whole),
            standard_error=errors.reindex(pd.MultiIndex.from_frame(rows[["group", "item"]])).to_numpy(),
            imputed_share=(rows["imputed"] / rows["total"]).where(rows["total"] != 0, 0.0),
        )

    @cached_property
    def spending(self) -> pd.Series:
        """What each household spends in a year on all the items that are counted."""
        return self.amounts.groupby("household")["annual"].sum().reindex(self.survey.households.index, fill_value=0.0)

    def groups_table(self) -> pd.DataFrame:
        """Rows of `household_groups`."""
        households, shares = self.survey.households, self._with_whole
        weights, income, sampled = households["weight"], households["income"] * self.survey.annual_income, shares == 1
        bought = households.index.isin(self.amounts.loc[self.amounts["annual"] != 0, "household"].unique())
        errors = self._errors(self.amounts.assign(column="", value=self.amounts["spread"]))
        columns = {
            "sampled": sampled.sum(),
            "bought_nothing": sampled[~bought].sum(),
            "families": weights @ shares,
            "income": (weights * income.fillna(0.0)) @ shares / ((weights * income.notna()) @ shares),
            "spending": (weights * self.spending) @ shares / (weights @ shares),
            "standard_error": errors.droplevel(1),
        }
        table = pd.DataFrame(columns, shares.columns).reset_index(names="group")
        return table.assign(survey=self.survey.name, position=range(len(table)))
