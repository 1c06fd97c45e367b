"""Stages 2 and 3: first estimates, the ledger and suppressed cells."""

import pandas as pd

from makeuse.assets.stage import stage
from makeuse.compilation.estimates import Estimates
from makeuse.compilation.first_estimates import estimate_cells
from makeuse.compilation.hidden.treatment import treat_suppressed
from makeuse.compilation.ledger import apply_ledger
from makeuse.compilation.stored_estimates import REBALANCE, stored_estimates
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.account_tables import ADJUSTMENTS, FIRST_ESTIMATES, FIRST_FINDINGS
from makeuse.surveys.survey_totals import Surveys
from makeuse.warehouse.staging import Run


@stage("estimating", tables=[FIRST_ESTIMATES, FIRST_FINDINGS])
def first_estimates(run: Run, project_inputs: Inputs, survey_totals: Surveys) -> Outcome[pd.DataFrame]:
    """Every cell with its source and alterability: direct figures first, then surveys, then the reference.

    The `rebalance` job takes them from the current build, and stops if any extract has changed since.
    """
    return stored_estimates(project_inputs) if run.job == REBALANCE else estimate_cells(project_inputs, survey_totals)


@stage("estimating", tables=[ADJUSTMENTS])
def adjusted_estimates(project_inputs: Inputs, first_estimates: pd.DataFrame) -> Outcome[Estimates]:
    """The first estimates after the analysts' ledger."""
    return apply_ledger(project_inputs, first_estimates)


@stage("estimating")
def complete_estimates(project_inputs: Inputs, adjusted_estimates: Estimates) -> Outcome[Estimates]:
    """No cell is `x` any more: hidden amounts go through the dummy codes, or are estimated."""
    return treat_suppressed(project_inputs, adjusted_estimates)
