"""The stages from returns to the surveys' cells."""

import pandas as pd

from makeuse.core.identities import Judge
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas import survey_tables as tables
from makeuse.core.schemas.household_tables import HOUSEHOLD_CONTRIBUTIONS, HOUSEHOLD_GROUPS, HOUSEHOLD_MEANS
from makeuse.core.schemas.reading_tables import REPORTED_TOTALS
from makeuse.core.stages import stage
from makeuse.surveys.described_totals import FILES_CONSERVED, described_totals
from makeuse.surveys.editing.change_record import EDITS_ACCOUNTED, Completed, complete_returns
from makeuse.surveys.editing.return_edits import EDITS_PASSED, Edited, edit_returns
from makeuse.surveys.microdata.household_estimates import PURCHASES_CONSERVED, HouseholdEstimates, estimate_households
from makeuse.surveys.survey_review import CELLS_TRACED, review_surveys
from makeuse.surveys.survey_totals import SURVEYS_CONSERVED, Surveys, aggregate_surveys
from makeuse.surveys.weighting.final_weights import WEIGHTS_CALIBRATED, Weighted, weigh_returns


@stage("surveys", checks=[FILES_CONSERVED], tables=[REPORTED_TOTALS])
def described_surveys(project_inputs: Inputs) -> Outcome[None]:
    """Each described business survey's totals as reported, traced from its files' columns to the returns' lines."""
    return described_totals(project_inputs)


@stage("surveys", checks=[EDITS_PASSED])
def edited_returns(project_inputs: Inputs, described_surveys: None, judge: Judge) -> Outcome[Edited | None]:
    """Business returns after the ledger for returns and the edit rules, with what is certain mended."""
    return edit_returns(project_inputs, judge)


@stage("surveys", checks=[EDITS_ACCOUNTED], tables=[tables.RETURN_CHANGES, tables.EDIT_COUNTS, tables.RETURN_LINES])
def imputed_returns(project_inputs: Inputs, edited_returns: Edited | None, judge: Judge) -> Outcome[Completed | None]:
    """Missing and impossible figures are imputed, and every change is recorded."""
    return complete_returns(project_inputs, edited_returns, judge)


@stage("surveys", checks=[WEIGHTS_CALIBRATED], tables=[tables.RESPONSE_RATES])
def weighted_returns(project_inputs: Inputs, imputed_returns: Completed | None) -> Outcome[Weighted | None]:
    """Design weights, raised for non-response by stratum and calibrated to the frame."""
    return weigh_returns(project_inputs, imputed_returns)


@stage("surveys", checks=[PURCHASES_CONSERVED], tables=[HOUSEHOLD_MEANS, HOUSEHOLD_GROUPS])
def household_estimates(project_inputs: Inputs) -> Outcome[HouseholdEstimates | None]:
    """Household microdata as weighted means a year by income group and item, with their standard errors."""
    return estimate_households(project_inputs)


@stage("reading", checks=[SURVEYS_CONSERVED], tables=[tables.ITEM_CELLS, HOUSEHOLD_CONTRIBUTIONS])
def survey_totals(
    project_inputs: Inputs, weighted_returns: Weighted | None, household_estimates: HouseholdEstimates | None
) -> Outcome[Surveys]:
    """Business returns, family spending and census income, aggregated in DuckDB to the tables' codes."""
    return aggregate_surveys(project_inputs, weighted_returns, household_estimates)


@stage("surveys", checks=[CELLS_TRACED], tables=[tables.SURVEY_CELLS, tables.RETURN_REVIEWS, tables.RETURN_WEIGHTS])
def survey_quality(
    project_inputs: Inputs, weighted_returns: Weighted | None, survey_totals: Surveys
) -> Outcome[pd.DataFrame]:
    """Each survey cell's standard error and imputed share, and the returns that a person should read first."""
    return review_surveys(project_inputs, weighted_returns, survey_totals)


SURVEYS = (
    *(described_surveys, edited_returns, imputed_returns, weighted_returns),
    *(household_estimates, survey_totals, survey_quality),
)
