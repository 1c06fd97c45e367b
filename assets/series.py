"""Comparisons with the year before."""

from makeuse.assets.stage import stage
from makeuse.compilation.jumps import check_jumps
from makeuse.core.accounts import Accounts
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.series_tables import JUMPS


@stage("series", tables=[JUMPS])
def jumps(project_inputs: Inputs, balanced_tables: Accounts) -> Outcome[None]:
    """Coefficients, margin rates and import shares that moved sharply since the year before."""
    return check_jumps(project_inputs, balanced_tables)
