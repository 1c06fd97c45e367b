"""The stage that says how sure the multipliers are."""

from dataclasses import replace
from typing import Any

import pandas as pd

from makeuse.compilation.estimates import Estimates
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas import interval_tables
from makeuse.core.stages import stage
from makeuse.models.national.national_models import NationalModels
from makeuse.models.uncertainty.interval_outputs import interval_outcome


@stage("modelling", tables=interval_tables.OUTPUTS)
def multiplier_intervals(
    project_inputs: Inputs,
    survey_quality: pd.DataFrame,
    adjusted_estimates: Estimates,
    complete_estimates: Estimates,
    coefficients: NationalModels,
    outcomes: list[Outcome[Any]],
) -> Outcome[None]:
    """A 90% interval of each open total multiplier, from what is known of the errors of the cells."""
    changes, multipliers = (
        next(outcome.tables[name] for outcome in outcomes if name in outcome.tables)
        for name in ("changes", "multipliers")
    )
    given = replace(adjusted_estimates, estimated=complete_estimates.estimated)
    return interval_outcome(project_inputs, given, survey_quality, changes, coefficients, multipliers)
