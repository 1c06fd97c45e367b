"""Start again from the first estimates that the current build stored."""

import pandas as pd

from makeuse.compilation.first_estimates import first_outcome
from makeuse.core.errors import RefusalError
from makeuse.core.findings import findings_in
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.account_tables import FIRST_ESTIMATES, FIRST_FINDINGS
from makeuse.core.version import VERSION
from makeuse.warehouse.builds import open_build
from makeuse.warehouse.freshness import beyond_ledger, changed_files

REBALANCE = "rebalance"


def stored_estimates(inputs: Inputs) -> Outcome[pd.DataFrame] | None:
    """None if another version of makeuse stored them, whose rules may have been different."""
    build = open_build(inputs.root, inputs.region, inputs.year)
    if changed := beyond_ledger(changed_files(build, dict(inputs.hashes))):
        advice = (
            "This changed after the first estimates were stored. Run the `build` job, which applies the ledger too."
        )
        raise RefusalError(*(inputs.problem(path, advice) for path in changed))
    if build.manifest.product_version != VERSION:
        return None
    findings = findings_in(build.table(FIRST_FINDINGS.name))
    return first_outcome(inputs, build.table(FIRST_ESTIMATES.name), findings)
