"""The warning for a release that hides so much that it is of little use."""

import numpy as np

from makeuse.core.aggregation import DETAIL
from makeuse.core.errors import listed
from makeuse.core.findings import Finding
from makeuse.disclosure.cell_lists import names_of
from makeuse.disclosure.protection import Protection
from makeuse.disclosure.public_tables import GDP
from makeuse.disclosure.suppression_costs import SuppressionCosts

# Hiding more than this share of the value of the detail cells is a warning.
MOST_HIDDEN = 0.5


def mostly_hidden(protection: Protection) -> list[Finding]:
    """A finding if GDP or most of the value is hidden, with the cause that accounts for the most."""
    costs, hides_gdp = SuppressionCosts(protection), bool(np.isnan(protection.release[DETAIL].totals[GDP]))
    if costs.total <= MOST_HIDDEN * costs.sizes.sum() and not hides_gdp:
        return []
    settled, secondary = (float(costs.sizes[cells].sum()) for cells in (costs.settled, costs.secondary))
    sensitive = costs.total - settled - secondary
    if settled > max(sensitive, secondary):
        cause = "The largest part is hidden for the sake of other releases, of this region or of the others."
    elif secondary > sensitive:
        costliest = names_of(protection.sensitive.cells, np.array([costs.secondary_values.astype(np.float32).argmax()]))
        cause = f"The largest part is cover for sensitive cells, above all for {listed(costliest)}."
    else:
        cause = "The largest part is sensitive itself, under the rules or `hidden_cells`."
    message = (
        f"This release hides {costs.total / costs.sizes.sum():.0%} of the value of Make and Use in detail"
        f"{', and GDP' * hides_gdp}. {cause} Once it is released, revisions of the year must hide the same."
    )
    return [Finding("mostly_hidden", "", 0.0, message)]
