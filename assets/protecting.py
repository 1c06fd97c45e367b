"""The public release, and the ranges of cells that others suppressed."""

import pandas as pd

from makeuse.assets.stage import stage
from makeuse.compilation.estimates import Estimates
from makeuse.core.accounts import Accounts
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas import disclosure_tables, range_tables
from makeuse.disclosure import release_outputs
from makeuse.models.national.suppressed_ranges import hidden_ranges
from makeuse.surveys.survey_totals import Surveys


@stage("protecting", checks=(release_outputs.AUDIT,), tables=disclosure_tables.OUTPUTS)
def public_release(
    project_inputs: Inputs, survey_totals: Surveys, first_estimates: pd.DataFrame, balanced_tables: Accounts
) -> Outcome[None]:
    """With a `[confidentiality]` section: the tables at every level, with sensitive cells hidden and audited."""
    return release_outputs.public_release(project_inputs, balanced_tables, survey_totals.returns, first_estimates)


@stage("protecting", tables=range_tables.OUTPUTS)
def suppressed_ranges(project_inputs: Inputs, adjusted_estimates: Estimates) -> Outcome[None]:
    """With `ranges = true` under `[suppressed]`: how low and high each `x` cell, and each multiplier, can be."""
    wanted = project_inputs.settings.suppressed.ranges
    return hidden_ranges(project_inputs, adjusted_estimates) if wanted else Outcome(None)
