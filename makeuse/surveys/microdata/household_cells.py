"""Household microdata by cell: standard errors, the largest amounts, and those that are out of all proportion."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from makeuse import sql
from makeuse.core.errors import amount_text
from makeuse.core.findings import Finding
from makeuse.core.schemas.survey_tables import SURVEY_CELLS
from makeuse.core.words import quoted
from makeuse.surveys.microdata.household_means import CountedSurvey
from makeuse.surveys.microdata.household_variance import SampleDesign

# A household is named if its weighted amount is this many times the middle buyer's, and this share of the cell.
_EXTREME, _MOVES_CELL = 20.0, 0.02
_MOST = 20


@dataclass(frozen=True, eq=False)
class HouseholdCells:
    """One survey through the concordance. `shares` has item, share and `cell`, a label of `cells`.

    `cells` has each cell's `row`, `col` and `estimate`. `families` are those that the `households` extract gives.
    """

    counted: CountedSurvey
    shares: pd.DataFrame
    cells: pd.DataFrame
    families: pd.Series | None
    scale: float

    @cached_property
    def weights(self) -> pd.Series:
        counted = self.counted
        raising = 1.0 if self.families is None else counted.shares @ (self.families / counted.families).dropna()
        return counted.survey.households["weight"] * raising

    @cached_property
    def _amounts(self) -> pd.DataFrame:
        amounts = self.counted.amounts
        return amounts.assign(row=amounts.index, weight=amounts["household"].map(self.weights))

    @cached_property
    def _by_household(self) -> pd.DataFrame:
        amounts = self._amounts[["row", "household", "counted_as", "annual", "spread", "imputed"]]
        rows = sql.run("household_cells", amounts=amounts, shares=self.shares)
        weights = rows["household"].map(self.weights) / self.scale
        return rows.assign(value=rows["annual"] * weights, imputed=rows["imputed"] * weights)

    def measures(self) -> pd.DataFrame:
        """By cell: `value`, `imputed`, `respondents` and `variance`."""
        rows, counted = self._by_household, self.counted
        if self.families is None:
            members, sizes = pd.DataFrame({"": 1.0}, self.weights.index), pd.Series({"": self.weights.sum()})
        else:
            members, sizes = counted.shares, self.families[counted.shares.columns]
        amounts = rows.assign(column=rows["cell"], value=rows["spread"] / self.scale)
        sums = rows.assign(respondents=rows["annual"] != 0).groupby("cell")[["value", "imputed", "respondents"]].sum()
        return sums.assign(variance=SampleDesign(counted.survey).variances(amounts, members, sizes))

    def by_period(self) -> pd.DataFrame:
        """The `value` of each `period` in each `cell`."""
        amounts = self._amounts.assign(value=lambda rows: rows["annual"] * rows["weight"] / self.scale)
        items = amounts.groupby(["period", "counted_as"], as_index=False)["value"].sum()
        split = items.merge(self.shares, left_on="counted_as", right_on="item")
        return (
            split.assign(value=split["value"] * split["share"])
            .groupby(["period", "cell"], as_index=False)["value"]
            .sum()
        )

    def largest(self) -> pd.DataFrame:
        """Rows of `household_contributions`."""
        amounts = self._amounts[["row", "counted_as", "annual", "weight"]]
        top = sql.run("household_largest", amounts=amounts, shares=self.shares)
        rows, cells = self._amounts.loc[top["row"]].reset_index(drop=True), self.cells.loc[top["cell"]]
        return rows.assign(
            table_name="use",
            row=cells["row"].array,
            col=cells["col"].array,
            survey=self.counted.survey.name,
            household=rows["household"].map(self.counted.survey.households["id"]),
            times=rows["annual"] / rows["used"],
            share=top["share"],
            value=top["value"] / self.scale,
        )

    def extremes(self) -> list[Finding]:
        """Weighted amounts are compared, so that a wild weight is found as a wild purchase is."""
        rows = self._by_household[self._by_household["value"] != 0]
        size, estimate = rows["value"].abs(), rows["cell"].map(self.cells["estimate"]).abs()
        middle = rows["cell"].map(size.groupby(rows["cell"]).quantile(0.5, interpolation="lower"))
        rows = rows.assign(size=size, times=size / middle, part=size / estimate)
        rows = rows[(rows["times"] >= _EXTREME) & (rows["part"] >= _MOVES_CELL)]
        survey, findings = self.counted.survey, []
        for case in (
            rows.sort_values("size", ascending=False, kind="stable").drop_duplicates("top")[:_MOST].itertuples()
        ):
            top, cell = self._amounts.loc[case.top], self.cells.loc[case.cell]
            household = survey.households.at[case.household, "id"]
            message = (
                f"{top['file']}, line {top['line']}: the household {quoted(household)}, of weight "
                f"{amount_text(top['weight'])}, spent {amount_text(top['used'])} on {quoted(top['item'])}. It makes "
                f"{case.part:.0%} of {cell['row']} / {cell['col']}, or {case.times:,.0f} times the middle buyer's part."
            )
            code = f"{survey.name}: {household}"
            findings.append(Finding("extreme_purchase", code, case.value, message, cause=f"household {code}"))
        return findings


def cell_quality(cells: pd.DataFrame, measures: list[pd.DataFrame]) -> pd.DataFrame:
    """Rows of `survey_cells`. Surveys are independent samples. A part from the `famex` extract has no known error."""
    parts = pd.concat(measures).groupby("cell")
    sums = parts.sum().assign(variance=parts["variance"].sum(skipna=False))
    cells = cells.loc[sums.index]
    is_whole = (sums["value"] - cells["estimate"]).abs() <= 1e-6 * cells["estimate"].abs()
    quality = cells.assign(
        table_name="use",
        source="famex",
        respondents=sums["respondents"],
        standard_error=(sums["variance"] ** 0.5).where(is_whole),
        imputed_share=(sums["imputed"] / cells["estimate"]).where(cells["estimate"] != 0, 0.0),
    )
    return SURVEY_CELLS.conform(quality)
