"""From household microdata to `famex` and `households`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from makeuse.core.errors import Problem, RefusalError, listed
from makeuse.core.household_surveys import HouseholdSurvey
from makeuse.core.identities import Identity, residuals
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.household_tables import HOUSEHOLD_GROUPS, HOUSEHOLD_MEANS
from makeuse.core.words import quoted
from makeuse.surveys.microdata.counted_items import counted_items
from makeuse.surveys.microdata.household_doubts import survey_doubts
from makeuse.surveys.microdata.household_means import CountedSurvey
from makeuse.surveys.microdata.household_purchases import AnnualPurchases, annual_purchases
from makeuse.surveys.microdata.income_groups import doubtful_groups, income_groups, unknown_incomes

PURCHASES_CONSERVED = Identity(
    "purchases_conserved",
    "Every amount in a household survey's files is in family spending, or is accounted for as left out.",
)


@dataclass(frozen=True, eq=False)
class HouseholdEstimates:
    """The surveys, the rows of `famex` that they give, and the `families` in each group that those are means of."""

    surveys: Sequence[CountedSurvey]
    famex: pd.DataFrame
    families: pd.Series
    families_given: bool  # By the `households` extract. Each group's mean is then raised to them.

    def added_to(self, inputs: Inputs) -> Inputs:
        """The inputs as if they held these estimates as extracts."""
        famex = pd.concat([inputs.extract("famex"), self.famex.assign(period="year", line=0)], ignore_index=True)
        households = self.families.rename_axis("group").reset_index(name="families")
        households = households.assign(weekly_families=float("nan"), line=0)
        return replace(inputs, extracts={"households": households, **inputs.extracts, "famex": famex})


def estimate_households(inputs: Inputs) -> Outcome[HouseholdEstimates | None]:
    surveys, scale = inputs.household_surveys, inputs.settings.scale
    if not surveys:
        return Outcome(None, exempt={PURCHASES_CONSERVED: "There are no household microdata."})
    groups = {name: income_groups(survey) for name, survey in surveys.items()}
    annual = {name: annual_purchases(survey, groups[name], scale) for name, survey in surveys.items()}
    items, findings = counted_items(inputs, {name: own.amounts for name, own in annual.items()})
    counted = [_counted(survey, groups[name], annual[name].amounts, items[name]) for name, survey in surveys.items()]
    # The survey with the most money says how many families there are.
    counted.sort(key=lambda one: -one.totals["total"].sum())
    families, given = _families(inputs, counted), len(inputs.extract("households")) > 0

    averages, measured = [], []
    for one in counted:
        name = one.survey.name
        # Otherwise each survey's totals rest on its own count, as FAMEX and FOOD did in Cloutier (1992, chapter 4).
        count = one.totals["group"].map(one.families if given else families)
        averages.append(one.totals.assign(average=one.totals["total"] / count))
        left_out = items[name].loc[items[name]["why_not"] != "", "money"].sum() * scale
        measured.append(_conserved(one.survey, annual[name], left_out, (averages[-1]["average"] * count).sum()))
        findings += unknown_incomes(one.survey, one.groups) + annual[name].findings + survey_doubts(inputs, one)
        findings += doubtful_groups(one.survey, one.groups, families)
    famex = pd.concat(averages).groupby(["group", "item"], as_index=False)["average"].sum()
    tables = {
        HOUSEHOLD_MEANS.name: pd.concat(one.means_table() for one in counted),
        HOUSEHOLD_GROUPS.name: pd.concat(one.groups_table() for one in counted),
    }
    estimates = HouseholdEstimates(counted, famex, families, given)
    return Outcome(estimates, tables, tuple(findings), {PURCHASES_CONSERVED: pd.concat(measured)})


def _counted(survey: HouseholdSurvey, groups: pd.Series, amounts: pd.DataFrame, items: pd.DataFrame) -> CountedSurvey:
    kept = items.loc[(items["why_not"] == "") & (items["counted_as"] != ""), "counted_as"]
    amounts = amounts[amounts["item"].isin(kept.index)].reset_index(drop=True)
    if amounts.empty:
        message = "No purchase of this survey is counted. Check `only`, `leave_out`, `yields_to` and `[keep]`."
        raise RefusalError(Problem(message, survey.file))
    return CountedSurvey(survey, groups, amounts.assign(counted_as=amounts["item"].map(kept)))


def _families(inputs: Inputs, counted: Sequence[CountedSurvey]) -> pd.Series:
    """Those of the `households` extract, or else of the first survey that has the most groups."""
    families, source = inputs.extract("households").set_index("group")["families"], inputs.files.get("households")
    if families.empty:
        first = max(counted, key=lambda one: len(one.families))
        families, source = first.families, first.survey.file
    for one in counted:
        if len(unknown := one.families.index.difference(families.index)):
            message = (
                f"Its groups {listed(map(quoted, unknown), 5)} are not among those of {source}, which are "
                f"{listed(map(quoted, families.index), 12)}. Give both the same groups; `[groups]` can name them."
            )
            raise RefusalError(Problem(message, one.survey.file))
    return families


def _conserved(survey: HouseholdSurvey, annual: AnnualPurchases, left_out: float, in_famex: float) -> pd.DataFrame:
    """First as the files have the amounts, and then weighted and by the year."""
    rows, weights = survey.purchases, survey.households["weight"]
    weighted = rows["value"] * rows["times"] * rows["household"].map(weights)
    imputed = (annual.amounts["imputed"] * annual.amounts["household"].map(weights)).sum()
    gaps = {
        "as read": survey.in_files - survey.set_aside - rows["reported"].sum(),
        "weighted": weighted.sum() + imputed - annual.repeated - left_out - in_famex,
    }
    sizes = {"as read": rows["reported"].abs().sum() + abs(survey.set_aside), "weighted": weighted.abs().sum()}
    lines = [residuals(pd.Series({(survey.name, s): gaps[s]}), pd.Series({(survey.name, s): sizes[s]})) for s in gaps]
    return pd.concat(lines)
