"""Other tables that fit a release as well as the true one does. A further figure is safe if it is theirs too.

Each is a change to the detail cells, in the order of `ReleaseCells.detail`.
"""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import lsmr

from makeuse.core.array_types import Flags, Floats
from makeuse.disclosure.controlled_rounding import nearest
from makeuse.disclosure.release_cells import CELL

# Under a change of about 1 in each cell, a figure that moves by less has not moved.
STILL = 1e-7
# The chance that `largest_moves` falls short for a figure is one in 2 to this power.
DRAWS = 12
# Moves are measured on a short step and scaled up. This allows for their not being straight.
CURVATURE = 1.25
_STEP = 1e-4


def free_direction(equations: sparse.csr_array, free: Flags) -> Floats:
    """A random change to the `free` cells that keeps every equation: noise projected on their null space.

    Any sum that can move at all moves under it. One that does not can be worked out from the equations.
    """
    direction = np.zeros(len(free))
    direction[free] = np.random.default_rng(0).normal(size=free.sum())
    matrix = equations[:, np.flatnonzero(free)]
    for _ in range(2 if matrix.nnz else 0):
        direction[free] -= lsmr(matrix, matrix @ direction[free], atol=1e-13, btol=1e-13, maxiter=20_000)[0]
    return np.where(np.abs(direction) > STILL / 1000, direction, 0.0)


def witness_rows(witnesses: pd.DataFrame, detail: pd.DataFrame) -> sparse.csr_array:
    """The table `disclosure_witnesses`, a row for each. Together they take every sensitive number to its protection."""
    cells = pd.MultiIndex.from_frame(detail[CELL]).get_indexer(pd.MultiIndex.from_frame(witnesses[CELL]))
    rows, numbers = pd.factorize(witnesses["witness"])
    return sparse.csr_array((witnesses["change"].to_numpy(float), (rows, cells)), shape=(len(numbers), len(detail)))


def largest_moves(
    figures: Callable[[Floats], Floats], shifts: sparse.csr_array, sizes: Floats, groups: int = 1
) -> Floats:
    """A bound on how far any one of the shifts moves each of the `figures`, a function of a change to the cells.

    Many shifts are made at once, each with a random sign. Whatever the others come to, the one that moves a figure
    most adds to them half of the time, so the largest of a few such moves is at least its own. With the shifts
    in several `groups`, fewer add up, and the bound is closer.
    """
    count, true = shifts.shape[0], figures(np.zeros(len(sizes)))
    if count <= groups * DRAWS:
        signs = np.eye(count)
    else:
        members = np.arange(groups * DRAWS)[:, None] % groups == np.arange(count) % groups
        signs = members * np.random.default_rng(0).choice([-1.0, 1.0], members.shape)
    largest = np.zeros(len(true))
    for change in signs @ shifts:
        step = _STEP / max(1.0, (np.abs(change[sizes > 0]) / sizes[sizes > 0]).max(initial=0.0))
        largest = np.maximum(largest, np.abs(figures(step * change) - true) / step)
    return CURVATURE * largest


def rounded_alike(values: Floats, moves: Floats, units: Sequence[float]) -> tuple[Floats, Floats]:
    """Each value in the first of the units at which its move either way changes nothing, and that unit; or NaN."""
    found, chosen = np.full(len(values), np.nan), np.full(len(values), np.nan)
    for unit in reversed(units):
        alike = nearest(values - moves, unit) == nearest(values + moves, unit)
        found[alike], chosen[alike] = nearest(values, unit)[alike], unit
    return found, chosen
