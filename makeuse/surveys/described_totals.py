"""The described business surveys' totals as reported, and the check that their money reached the returns' lines."""

import pandas as pd

from makeuse.core.business_surveys import BusinessSurvey
from makeuse.core.identities import Identity, residuals
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.reading_tables import REPORTED_TOTALS
from makeuse.files.described.business_questions import LINE, REMAINDER

FILES_CONSERVED = Identity(
    "survey_files_conserved",
    "Each column of a described survey's files sums to what was used, kept as a subtotal, superseded or filtered out, "
    "and what was used to the returns' lines.",
)
_FATES = ["reported", "superseded", "filtered_out", "printed"]


def described_totals(inputs: Inputs) -> Outcome[None]:
    if not inputs.surveys:
        return Outcome(None, exempt={FILES_CONSERVED: "No business survey is described."})
    surveys, lines = inputs.surveys.values(), inputs.extract("manufactures")
    totals = pd.concat([survey.totals for survey in surveys], ignore_index=True)
    measured = [_columns_against_items(totals), *(_items_against_lines(survey, lines) for survey in surveys)]
    return Outcome(None, {REPORTED_TOTALS.name: totals}, measured={FILES_CONSERVED: pd.concat(measured)})


def _columns_against_items(totals: pd.DataFrame) -> pd.DataFrame:
    read = totals[totals["role"] != REMAINDER]
    parts = read.assign(value=read[_FATES].sum(axis=1), size=read[_FATES].abs().sum(axis=1))
    columns = parts.groupby(["survey", "files", "heading"])
    return residuals(columns["value"].sum() - columns["in_column"].first(), columns["size"].sum())


def _items_against_lines(survey: BusinessSurvey, lines: pd.DataFrame) -> pd.DataFrame:
    used = survey.totals[survey.totals["role"].isin([LINE, REMAINDER])]
    is_own = lines["establishment"].isin(survey.plants.index)
    own = lines[["flow", "item", "value"]] if is_own.all() else lines.loc[is_own, ["flow", "item", "value"]]
    found = own.assign(size=own["value"].abs()).groupby(["flow", "item"], observed=True, as_index=False).sum()
    expected = used[["flow", "item"]].assign(value=-used["reported"] * used["to_tables"], size=0.0)
    terms = pd.concat([found.astype({"flow": "str", "item": "str"}), expected]).assign(survey=survey.name)
    items = terms.groupby(["survey", "flow", "item"])
    return residuals(items["value"].sum(), items["size"].sum())
