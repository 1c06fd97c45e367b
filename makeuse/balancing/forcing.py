"""Cells that constraints force to a bound, such as cells of one sign under a total of zero."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from makeuse.balancing.arrays import Arrays, with_data
from makeuse.balancing.linear_programs import LinearProgram, LinearProgramError
from makeuse.balancing.program import Program
from makeuse.core.array_types import Flags, Floats

NOISE = 2e-15
# A variable is at its bound when it is within this share of its scale.
AT_BOUND = 1e-12


@dataclass(frozen=True, eq=False)
class Forced:
    """`values` holds the cells that are not `free`; `causes` marks, by constraint and cell, what forced them."""

    free: Flags
    values: Floats
    causes: sparse.csr_array


def line_ranges(arrays: Arrays, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The least and the most that each line can add up to."""
    matrix = arrays.matrix
    if matrix.data.min(initial=1.0) > 0:
        return matrix @ lower, matrix @ upper
    plus, minus = (with_data(matrix, side(matrix.data, 0.0)).copy() for side in (np.maximum, np.minimum))
    plus.eliminate_zeros()
    minus.eliminate_zeros()
    return plus @ lower + minus @ upper, plus @ upper + minus @ lower


def forced_cells(arrays: Arrays) -> Forced:
    """Bound propagation: fix the cells that one constraint forces, and repeat with those held."""
    lower, upper = arrays.lower.copy(), arrays.upper.copy()
    causes = sparse.csr_array(arrays.matrix.shape)
    while True:
        free = lower < upper
        least, most = line_ranges(arrays, lower, upper)
        noise = NOISE * (np.abs(arrays.target) + arrays.magnitudes @ np.where(free, 0.0, np.abs(lower)))
        # A constraint cannot force cells that are smaller than its own floating-point error.
        decisive = (arrays.variance == 0) & (
            arrays.magnitudes @ np.where(free, np.abs(arrays.first), 0.0) > 1e3 * noise
        )
        at_least = decisive & (arrays.sense <= 0) & (arrays.target <= least + noise)
        at_most = decisive & (arrays.sense >= 0) & (arrays.target >= most - noise) & ~at_least
        rows = np.flatnonzero(at_least | at_most)
        if not rows.size:
            return Forced(free, np.where(free, arrays.first, lower) + 0.0, causes)
        terms = arrays.matrix[rows].tocoo()
        row, cell, coefficient = (part[free[terms.col]] for part in (rows[terms.row], terms.col, terms.data))
        bound = np.where(at_least[row] == (coefficient > 0), lower[cell], upper[cell])
        lower[cell] = upper[cell] = bound
        causes = causes + sparse.csr_array((np.ones(len(row)), (row, cell)), shape=causes.shape)


def idle_inequalities(arrays: Arrays, forced: Forced) -> Flags:
    """The inequalities that signs and bounds already guarantee. They would stall the solver as cells near zero."""
    if not arrays.sense.any():
        return np.zeros(len(arrays.sense), dtype=bool)
    lower, upper = (np.where(forced.free, bound, forced.values) for bound in (arrays.lower, arrays.upper))
    least, most = line_ranges(arrays, lower, upper)
    idle: Flags = ((arrays.sense > 0) & (least >= arrays.target)) | ((arrays.sense < 0) & (most <= arrays.target))
    return idle


def can_revive(program: Program, values: Floats, vanished: Flags) -> bool:
    """Whether any move from `values` keeps all lines and bounds and brings a vanished cell back from zero.

    Only directions count, so the linear program is free of the table's units, and its optimum is 0 or at least 1.
    """
    near = AT_BOUND * (np.abs(values) + np.abs(program.start))
    lower = np.where(values - program.lower <= near, 0.0, np.where(vanished, -1.0, -np.inf))
    upper = np.where(program.upper - values <= near, 0.0, np.where(vanished, 1.0, np.inf))
    cost, zeros = -np.sign(program.start) * vanished, np.zeros(len(program.target))
    try:
        move = LinearProgram("Balancing", program.matrix, zeros, lower, upper, presolve=True).minimise(cost)
    except LinearProgramError:
        # The zeros are not proven, so the caller must not accept them.
        return True
    return bool(cost @ move < -0.5)
