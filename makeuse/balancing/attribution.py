"""Which constraints moved each cell."""

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.balancing.arrays import Arrays, checked_arrays
from makeuse.balancing.normal import NormalEquations
from makeuse.balancing.problem import Solution, System
from makeuse.core.array_types import Flags, Floats

OWN_BOUND = -1


def moves(system: System, solution: Solution) -> pd.DataFrame:
    """Each cell's move, split among the constraints that caused it in proportion to coefficient x multiplier.

    `cell` and `constraint` are positions in the system, and a cell's `value`s add up to its move. Constraints may pull
    against each other. A first estimate outside its own bounds is brought within them by constraint -1.
    """
    arrays = checked_arrays(system, "least_squares")
    values = solution.values.to_numpy()
    within = np.clip(arrays.first, arrays.lower, arrays.upper)
    move = values - within
    terms = _pulls(arrays, solution, move).tocoo()
    cell, constraint = terms.col, terms.row
    parts = _shares(terms.data, cell, move, arrays.alterability * np.abs(arrays.first))
    unexplained = np.where(np.bincount(cell, minlength=len(move)) > 0, within, values) - arrays.first
    bounded = np.flatnonzero(unexplained)
    table = pd.DataFrame(
        {
            "cell": np.concatenate([cell, bounded]).astype(np.int64),
            "constraint": np.concatenate([constraint, np.full(len(bounded), OWN_BOUND)]).astype(np.int64),
            "value": np.concatenate([parts, unexplained[bounded]]),
        }
    )
    return table.sort_values(["cell", "constraint"], ignore_index=True)


def _pulls(arrays: Arrays, solution: Solution, move: Floats) -> sparse.csr_array:
    """Coefficient x multiplier, by constraint and cell, for each cell that moved."""
    values, multipliers = solution.values.to_numpy(), solution.multipliers.to_numpy()
    causes = sparse.csr_array(arrays.matrix.shape) if solution.forced is None else solution.forced
    pulled = (arrays.lower < arrays.upper) & (causes.sum(axis=0) == 0)
    stopped = pulled & ((values == arrays.lower) | (values == arrays.upper) | (values == 0))

    def along_the_move(explained: Flags, among: Flags) -> sparse.csr_array:
        least = _least_multipliers(arrays, multipliers, among) if move[explained].any() else 0 * multipliers
        return sparse.diags_array(least) @ arrays.matrix @ sparse.diags_array(explained * np.sign(move))

    # Holding cells at a bound takes large multipliers that cancel elsewhere and mean nothing to an analyst. So other
    # cells are explained without them, and a stopped cell only by what pushes it against its bound.
    pulls = causes + along_the_move(pulled & ~stopped, pulled & ~stopped) + along_the_move(stopped, pulled).maximum(0)
    pulls = pulls @ sparse.diags_array(np.sign(move))
    pulls.eliminate_zeros()
    return pulls


def _least_multipliers(arrays: Arrays, multipliers: Floats, cells: Flags) -> Floats:
    """The minimum-norm multipliers, by weighted squares, that give these cells the same A'l.

    Only those of binding equalities may change. The projection is a ridge regression with iterative refinement.
    """
    rows = (arrays.variance == 0) & (arrays.sense == 0)
    equations = NormalEquations(arrays.matrix[rows][:, cells])
    weights = (arrays.alterability * np.abs(arrays.first))[cells]
    diagonal = equations.squares @ weights
    tolerance = 1e-11 * diagonal * np.abs(multipliers).max()
    solver = equations.solver(weights, np.where(diagonal > 0, 1e-9 * diagonal, 1.0), tolerance)
    least = np.where(rows, 0.0, multipliers)
    for _ in range(4):
        least[rows] += solver(equations.matrix @ (weights * (equations.transposed @ (multipliers - least)[rows])))
    return np.where(np.abs(least) > 1e-12 * np.abs(least).max(), least, 0.0)


def _shares(pulls: Floats, cell: np.ndarray, move: Floats, slope: Floats) -> Floats:
    """Split each cell's move in proportion to its pulls. Where they almost cancel, `slope` replaces move / sum."""
    net, gross = np.bincount(cell, pulls, len(move)), np.bincount(cell, np.abs(pulls), len(move))
    slope = np.divide(move, net, out=slope.copy(), where=np.abs(net) > 1e-6 * gross)
    parts: Floats = slope[cell] * pulls + (move - slope * net)[cell] * np.abs(pulls) / gross[cell]
    return parts
