"""The stages that make the public release."""

from typing import Any

import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas import disclosure_tables
from makeuse.core.schemas.volume_tables import VOLUMES
from makeuse.core.stages import stage
from makeuse.disclosure import release_outputs
from makeuse.disclosure.further_tables import CONSISTENT, further_tables
from makeuse.disclosure.public_files import RoundedRelease
from makeuse.disclosure.rounding_checks import ROUNDED
from makeuse.models.national.national_models import NationalModels
from makeuse.surveys.survey_totals import Surveys


@stage("protecting", checks=(release_outputs.AUDIT, ROUNDED), tables=disclosure_tables.OUTPUTS)
def public_release(
    project_inputs: Inputs, survey_totals: Surveys, first_estimates: pd.DataFrame, balanced_tables: Accounts
) -> Outcome[RoundedRelease | None]:
    """With a `[confidentiality]` section: the tables at every level, with sensitive cells hidden and audited."""
    return release_outputs.public_release(project_inputs, balanced_tables, survey_totals.returns, first_estimates)


@stage("protecting", checks=(CONSISTENT,))
def further_public_tables(
    project_inputs: Inputs,
    coefficients: NationalModels,
    public_release: RoundedRelease | None,
    outcomes: list[Outcome[Any]],
) -> Outcome[None]:
    """Purchasers' prices, margins, constant prices and multipliers for the public, as far as they are safe."""
    if public_release is None:
        return Outcome(None, exempt={CONSISTENT: "There is no public release."})
    tables = {name: table for outcome in outcomes for name, table in outcome.tables.items()}
    price_year = int(tables[VOLUMES.name]["price_year"].iloc[0]) if VOLUMES.name in tables else None
    witnesses = tables[disclosure_tables.WITNESSES.name]
    return further_tables(public_release, witnesses, project_inputs, coefficients, price_year)
