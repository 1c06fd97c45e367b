"""Deal with the cells that arrived as `x`."""

from makeuse.compilation.estimates import Estimates
from makeuse.compilation.hidden.entropy_estimates import fill_hidden
from makeuse.compilation.hidden.kind_cells import dummy_treatment
from makeuse.compilation.reference import reference_cells
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.files.given_totals import printed_precision


def treat_suppressed(inputs: Inputs, estimates: Estimates) -> Outcome[Estimates]:
    if estimates.cells["value"].notna().all():
        return Outcome(estimates)
    if inputs.settings.suppressed.treatment == "estimate":
        return fill_hidden(estimates, reference_cells(inputs), printed_precision(inputs))
    return dummy_treatment(estimates, reference_cells(inputs), printed_precision(inputs))
