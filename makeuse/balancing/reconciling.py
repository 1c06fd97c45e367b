"""The smallest moves of rounded targets that make the binding constraints possible."""

from dataclasses import replace

import numpy as np

from makeuse.balancing.arrays import Arrays
from makeuse.balancing.newton import Ending, Newton
from makeuse.balancing.program import RIDGE, cell_program, weighted_slack, with_inequalities, with_slack
from makeuse.core.array_types import Floats

MOST_STEPS = 400


def rounding_moves(arrays: Arrays, near: Floats, *, wary: bool) -> Floats | None:
    """Minimise sum(move^2 / allowance), with no move beyond its allowance; None if no such moves were found.

    Cells cost nothing here, so the answer does not depend on the method or on `near`, which only gives a start.
    """
    if not arrays.allowance.any():
        return None
    rows, free = arrays.variance == 0, arrays.lower < arrays.upper
    allowance = arrays.allowance[rows]
    cells = cell_program(arrays, rows, free, arrays.lower)
    cells = replace(cells, start=near[free], curved=0, ridge=np.full(len(allowance), RIDGE))
    sizes = cells.sizes(cells.start)
    # Cells must be far readier to move than targets, yet not so far that the ridge hides the targets.
    # Where no dense factor fits, a milder contrast takes more steps but far fewer iterations.
    top_rate = (1e6 if cells.equations.fits_dense else 10.0) * allowance.max()
    cells = replace(
        cells,
        rate=np.minimum(1e2 * (np.abs(near) + 1e-3 * np.abs(arrays.first))[free], top_rate),
        top_rate=top_rate,
        pull_unit=np.full(len(cells.start), 1e2),
        # With all cells equally ready to move, small lines share the floating-point error of the largest.
        least_size=1e-3 * sizes.max(),
        held=cells.held + allowance,
    )
    rounding = weighted_slack(allowance, allowance)
    newton = Newton(with_slack(with_inequalities(cells, arrays.sense[rows]), rounding), wary=wary)
    if newton.run(MOST_STEPS) is not Ending.MET:
        return None
    found = newton.point.values[-len(rounding.rows) :]
    noise = np.maximum(1e-10 * allowance, 1e-15 * sizes)[rounding.rows]
    moves = np.zeros(len(rows))
    moves[np.flatnonzero(rows)[rounding.rows]] = np.where(np.abs(found) > noise, found, 0.0)
    return moves
