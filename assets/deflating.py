"""Constant prices."""

from makeuse.assets.stage import stage
from makeuse.core.accounts import Accounts
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.series_tables import CONSTANT_TABLES
from makeuse.models.volumes.constant_prices import CONSTANT_CHECKS, constant_prices


@stage("series", checks=list(CONSTANT_CHECKS.values()), tables=CONSTANT_TABLES)
def constant_tables(project_inputs: Inputs, balanced_tables: Accounts) -> Outcome[Accounts | None]:
    """Make and Use at the base year's or the previous year's prices, and GDP by double deflation."""
    return constant_prices(project_inputs, balanced_tables)
