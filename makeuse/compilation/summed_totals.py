"""Totals that an agency summed from rounded cells, and that therefore carry the rounding of them all."""

from dataclasses import replace

import numpy as np

from makeuse.balancing import System
from makeuse.compilation.estimates import DUMMY, ESTIMATED, Estimates
from makeuse.core.printed_rounding import rounding_bound

# A small table often adds up exactly without having been summed.
_FEWEST_CELLS = 20


def with_summed_rounding(estimates: Estimates, system: System) -> System:
    """Allow more rounding to totals that look summed from rounded cells: they equal their cells, or hold an `x`."""
    source, values = estimates.cells["source"], estimates.cells["value"].to_numpy(float)
    hidden = source.isin([DUMMY, ESTIMATED]).to_numpy()
    given = source.isin(["make", "use"]).to_numpy()
    members = abs(system.coefficients)
    terms, hiding, others = (
        members @ flags.astype(float) for flags in ((given | hidden) & (values != 0), hidden, ~(given | hidden))
    )
    half_unit = system.constraints["precision"].to_numpy()
    exact = np.abs(system.coefficients @ values - system.constraints["target"].to_numpy()) < half_unit
    summed = (others == 0) & (exact | (hiding > 0))
    if not (terms[summed] >= _FEWEST_CELLS).any():
        return system
    # Cells that were rounded to nothing, or went to a dummy, were terms of a line too.
    terms = np.maximum(terms, _FEWEST_CELLS)
    wider = [rounding_bound(round(count), 2 * half) for count, half in zip(terms, half_unit, strict=True)]
    return replace(system, constraints=system.constraints.assign(precision=np.where(summed, wider, half_unit)))
