"""The stages that make one region's models from its balanced tables."""

from typing import Any

import pandas as pd

from makeuse.compilation.estimates import Estimates
from makeuse.compilation.plausibility.plausibility_checks import OF_REVISIONS
from makeuse.compilation.regional.standing_estimates import with_reference_satellites
from makeuse.core.accounts import Accounts
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas import analysis_tables, import_tables, range_tables
from makeuse.core.schemas.model_tables import COEFFICIENT_TABLES, DERIVED_TABLES, MULTIPLIER_TABLES
from makeuse.core.schemas.volume_tables import CONSTANT_TABLES
from makeuse.core.stages import stage
from makeuse.models.national import model_identities, model_outputs
from makeuse.models.national.import_split import SPLIT_CHECKS, split_use
from makeuse.models.national.national_models import NationalModels
from makeuse.models.national.revisions import review_revisions
from makeuse.models.national.suppressed_ranges import hidden_ranges
from makeuse.models.volumes.constant_prices import CONSTANT_CHECKS, constant_prices
from makeuse.surveys.survey_totals import Surveys


@stage("modelling", checks=SPLIT_CHECKS, tables=import_tables.OUTPUTS)
def import_split(project_inputs: Inputs, balanced_tables: Accounts) -> Outcome[pd.DataFrame | None]:
    """Use split into domestic and imported, from given cells, buyers' totals, an earlier matrix or one share each."""
    return split_use(project_inputs, balanced_tables)


@stage("modelling", checks=(model_identities.MARKET_SHARES, model_identities.BASE_YEAR), tables=COEFFICIENT_TABLES)
def coefficients(
    project_inputs: Inputs, survey_totals: Surveys, balanced_tables: Accounts, import_split: pd.DataFrame | None
) -> Outcome[NationalModels]:
    """Market shares, input coefficients, leakage shares, the inverse and the impact matrix."""
    inputs = with_reference_satellites(project_inputs, balanced_tables)
    models = model_outputs.project_models(
        inputs, balanced_tables, survey_totals.spending, survey_totals.income, import_split
    )
    return model_outputs.coefficient_outcome(models)


@stage(
    "modelling",
    checks=(model_identities.EXHAUSTED, model_identities.CLOSED_BASE_YEAR, model_identities.HOUSEHOLD_TOTALS),
    tables=(*MULTIPLIER_TABLES, *analysis_tables.EXTRACTS),
)
def multipliers(coefficients: NationalModels) -> Outcome[None]:
    """Households by income group, the models closed to them, and every multiplier."""
    return model_outputs.multiplier_outcome(coefficients)


@stage("modelling", tables=(*DERIVED_TABLES, *analysis_tables.ANALYSES))
def flows_and_taxes(coefficients: NationalModels) -> Outcome[None]:
    """The region's own flows and linkages, and the taxes and satellite accounts embodied in final demand."""
    return model_outputs.derived_outcome(coefficients)


@stage("series", checks=OF_REVISIONS)
def revisions(project_inputs: Inputs, balanced_tables: Accounts, outcomes: list[Outcome[Any]]) -> Outcome[None]:
    """GDP, taxes and output multipliers against the last version and the year before."""
    return review_revisions(project_inputs, balanced_tables, outcomes)


@stage("series", checks=list(CONSTANT_CHECKS.values()), tables=CONSTANT_TABLES)
def constant_tables(project_inputs: Inputs, balanced_tables: Accounts) -> Outcome[Accounts | None]:
    """Make and Use at the base year's or the previous year's prices, and GDP by double deflation."""
    return constant_prices(project_inputs, balanced_tables)


@stage("protecting", tables=range_tables.OUTPUTS)
def suppressed_ranges(
    project_inputs: Inputs, adjusted_estimates: Estimates, import_split: pd.DataFrame | None
) -> Outcome[None]:
    """With `ranges = true` under `[suppressed]`: how low and high each `x` cell, and each multiplier, can be."""
    wanted = project_inputs.settings.suppressed.ranges
    return hidden_ranges(project_inputs, adjusted_estimates, import_split is not None) if wanted else Outcome(None)


MODELS = (
    import_split,
    coefficients,
    multipliers,
    flows_and_taxes,
    revisions,
    constant_tables,
    suppressed_ranges,
)
