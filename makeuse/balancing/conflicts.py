"""Find a small set of constraints that cannot hold together, with a Farkas certificate as proof."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from makeuse.balancing.arrays import Arrays, Positions
from makeuse.balancing.forcing import line_ranges
from makeuse.balancing.linear_programs import LinearProgram, LinearProgramError
from makeuse.balancing.normal import dot
from makeuse.core.array_types import Floats

# A gap below this share of its lines is floating-point error.
NOISE = 1e-12
# Bounds further off than this many times the worst residual are left out of the linear program, to keep it well scaled.
FAR = 1e4
ROUNDS = 5


@dataclass(frozen=True, eq=False)
class Conflict:
    """Adding up `rows` with `weights` asks for `size` more than `cells`, at their `limits`, can give.

    Every other cell cancels out of that sum. Rounding explains up to `allowance` of the size.
    """

    rows: Positions
    weights: Floats
    cells: Positions
    limits: Floats
    size: float
    allowance: float


def impossible_lines(arrays: Arrays) -> tuple[Conflict | None, Positions]:
    """The worst constraint that its own cells cannot meet, and the positions of any others."""
    least, most = line_ranges(arrays, arrays.lower, arrays.upper)
    short = np.where(arrays.sense >= 0, arrays.target - most, 0.0)
    over = np.where(arrays.sense <= 0, least - arrays.target, 0.0)
    gap = np.maximum(short, over)
    if not (gap > 0).any():
        return None, np.flatnonzero(gap > 0)
    locked = arrays.magnitudes @ np.where(arrays.lower == arrays.upper, np.abs(arrays.lower), 0.0)
    noise = NOISE * np.maximum(locked, np.abs(arrays.target))
    rows = np.flatnonzero((arrays.variance == 0) & (gap > arrays.allowance + 4 * noise))
    if not rows.size:
        return None, rows
    rows = rows[np.argsort(-gap[rows], kind="stable")]
    weights = np.zeros(len(gap))
    weights[rows[0]] = 1.0 if short[rows[0]] > 0 else -1.0
    return _proven(arrays, weights), rows[1:]


def smallest_conflict(arrays: Arrays, near: Floats) -> Conflict | None:
    """The conflict with the largest gap per constraint, or None if the constraints can be met.

    A linear program minimises the worst miss. Its dual solution weights a minimal set of conflicting constraints. The
    program is scaled to the misses at `near`, so each round resolves smaller gaps than the one before.
    """
    for _ in range(ROUNDS):
        excess, sizes = arrays.misses(near)
        beyond = np.abs(excess) - arrays.allowance
        if (beyond <= NOISE * sizes).all():
            break
        found = _least_worst_miss(arrays, near, beyond.max())
        if found is None:
            break
        weights, near = found
        if conflict := _proven(arrays, weights):
            return conflict
    return None


def _least_worst_miss(arrays: Arrays, near: Floats, unit: float) -> tuple[Floats, Floats] | None:
    rows, free = np.flatnonzero(arrays.variance == 0), np.flatnonzero(arrays.lower < arrays.upper)
    count = len(rows)
    lower, upper = (arrays.lower - near)[free] / unit, (arrays.upper - near)[free] / unit
    lower[lower < -FAR], upper[upper > FAR] = -np.inf, np.inf
    # The unknowns: each cell's move, each line's miss, and the worst miss beyond rounding.
    eye, no_cells = sparse.eye_array(count, format="csr"), sparse.csr_array((count, len(free)))
    worst = sparse.csr_array(np.ones((count, 1)))
    limited = np.concatenate([arrays.sense[rows] <= 0, arrays.sense[rows] >= 0])
    limits = sparse.block_array([[no_cells, eye, -worst], [no_cells, -eye, -worst]], format="csr")[limited]
    lines = sparse.hstack([arrays.matrix[rows][:, free], -eye, 0 * worst])
    gaps = (arrays.target - arrays.matrix @ near)[rows] / unit
    try:
        program = LinearProgram(
            "The search for conflicting totals",
            sparse.vstack([limits, lines]),
            np.concatenate([np.tile(arrays.allowance[rows] / unit, 2)[limited], gaps]),
            np.concatenate([lower, np.full(count, -np.inf), [0.0]]),
            np.append(upper, np.full(count + 1, np.inf)),
            left=np.concatenate([np.full(limits.shape[0], -np.inf), gaps]),
            presolve=True,
        )
        solution = program.minimise(np.append(np.zeros(len(free) + count), 1.0))
    except LinearProgramError:
        # Any miss is allowed and none costs less than zero, so only numerical trouble ends here. It proves no conflict.
        return None
    weights, moved = np.zeros(len(arrays.target)), near.copy()
    weights[rows] = program.duals[limits.shape[0] :]
    moved[free] += unit * solution[: len(free)]
    return weights, np.clip(moved, arrays.lower, arrays.upper)


def _proven(arrays: Arrays, weights: Floats) -> Conflict | None:
    """The conflict, if this weighted sum of constraints really exceeds what the cells' bounds allow."""
    if not weights.any():
        return None
    weights = weights / np.abs(weights).max()
    weights[(np.abs(weights) < 1e-12) | (weights * arrays.sense < 0)] = 0.0
    pull = weights @ arrays.matrix
    cells = np.flatnonzero(np.abs(pull) > 1e-9 * (np.abs(weights) @ arrays.magnitudes))
    limits = np.where(pull > 0, arrays.upper, arrays.lower)[cells]
    given = pull[cells] * limits
    size = dot(weights, arrays.target) - float(given.sum())
    allowance = dot(np.abs(weights), arrays.allowance)
    if not size > allowance + NOISE * max(dot(np.abs(weights), np.abs(arrays.target)), np.abs(given).sum()):
        return None
    rows = np.flatnonzero(weights)
    rows = rows[np.argsort(-np.abs(weights * arrays.target)[rows], kind="stable")]
    order = np.lexsort((-np.abs(arrays.first[cells]), -np.abs(given)))
    return Conflict(rows, weights[rows], cells[order], limits[order], size, allowance)
