"""The stage that makes the public release."""

import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas import disclosure_tables
from makeuse.core.stages import stage
from makeuse.disclosure import release_outputs
from makeuse.disclosure.rounding_checks import ROUNDED
from makeuse.surveys.survey_totals import Surveys


@stage("protecting", checks=(release_outputs.AUDIT, ROUNDED), tables=disclosure_tables.OUTPUTS)
def public_release(
    project_inputs: Inputs, survey_totals: Surveys, first_estimates: pd.DataFrame, balanced_tables: Accounts
) -> Outcome[None]:
    """With a `[confidentiality]` section: the tables at every level, with sensitive cells hidden and audited."""
    return release_outputs.public_release(project_inputs, balanced_tables, survey_totals.returns, first_estimates)
