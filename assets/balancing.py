"""Stage 6: record the gaps, then close them."""

from makeuse.assets.stage import stage
from makeuse.compilation.accounting_identities import CONTROLS_MET, LOCKS_KEPT, QUERIES
from makeuse.compilation.balance import balance_tables
from makeuse.compilation.commodity_balances import record_gaps
from makeuse.compilation.valuation.producers_prices import Valued
from makeuse.core.accounts import Accounts
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.account_tables import CHANGES, CONSTRAINTS, GAPS, MAKE, MARGINS, MOVES, USE, USE_PURCHASERS


@stage("balancing", tables=[GAPS])
def gaps(project_inputs: Inputs, residuals: Valued) -> Outcome[Valued]:
    """Each commodity's and industry's imbalance, before anything is moved."""
    return record_gaps(project_inputs, residuals)


@stage(
    "balancing",
    checks=[*QUERIES, CONTROLS_MET, LOCKS_KEPT],
    tables=[USE, MAKE, USE_PURCHASERS, MARGINS, CHANGES, MOVES, CONSTRAINTS],
)
def balanced_tables(project_inputs: Inputs, gaps: Valued) -> Outcome[Accounts]:
    """Make and Use in both valuations, with every identity and binding total met."""
    return balance_tables(project_inputs, gaps)
