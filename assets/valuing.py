"""Stages 4 and 5: margins and residuals."""

from makeuse.assets.stage import stage
from makeuse.compilation.estimates import Estimates
from makeuse.compilation.valuation.producers_prices import Valued, remove_margins
from makeuse.compilation.valuation.residuals import derive_residuals
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome


@stage("valuing")
def producers_values(project_inputs: Inputs, complete_estimates: Estimates) -> Outcome[Valued]:
    """Each purchase's margin rates, fitted to any margin totals, and so its value at producers' prices."""
    return remove_margins(project_inputs, complete_estimates)


@stage("valuing")
def residuals(project_inputs: Inputs, producers_values: Valued) -> Outcome[Valued]:
    """Surplus and imports, where nothing reports them."""
    return derive_residuals(project_inputs, producers_values)
