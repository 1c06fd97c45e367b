"""Feasibility intervals: the least and the most that sums of hidden cells can be, by linear programming."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from makeuse.balancing.linear_programs import InfeasibleProgramError, LinearProgram, UnboundedProgramError
from makeuse.core.array_types import Flags, Floats, Integers

DIRECTIONS = (-1, 1)
NOBODY = -1
PURPOSE = "The search for the ranges of hidden cells"

# Sums are maximised in batches for as long as one program takes this many of them to their limits.
LEAST_SETTLED = 4


@dataclass(frozen=True, eq=False)
class DisclosureProblem:
    """Hidden cells as a reader sees them: the sums in `equations` are known, and each cell is within its bounds.

    `values` is one table that fits. `owners` has each cell's only contributor, who knows its value, or NOBODY.
    """

    values: Floats
    lower: Floats
    upper: Floats
    equations: sparse.csr_array
    owners: Integers

    @cached_property
    def slack(self) -> dict[int, Floats]:
        """How far each cell's own bounds let it fall (-1) and rise (1)."""
        if not ((self.lower <= self.values) & (self.values <= self.upper)).all():
            raise InfeasibleProgramError(f"{PURPOSE} stopped, because a hidden cell lies outside its own bounds.")
        return {-1: self.values - self.lower, 1: self.upper - self.values}


def farthest(problem: DisclosureProblem, sums: sparse.csr_array, wanted: Flags) -> dict[int, Floats]:
    """How far each wanted row of `sums` can fall (-1) and rise (1) from its value. No limit is infinity.

    Each end takes one linear program, unless an earlier solution has already taken that sum to the limit that
    `propagated_limits` proves.
    """
    reach = {side: np.zeros(len(wanted)) for side in DIRECTIONS}
    if not wanted.any():
        return reach
    proven = propagated_limits(problem)
    unit = float(np.abs(problem.values).max()) / 1e6 or 1.0
    limit = {side: sums @ proven[side] * (1 - 1e-10) - 1e-8 * unit for side in DIRECTIONS}
    bounds = -problem.slack[-1] / unit, problem.slack[1] / unit
    program = LinearProgram(PURPOSE, problem.equations, np.zeros(problem.equations.shape[0]), *bounds, restarts=True)

    def optimise(chosen: Integers, direction: int) -> bool:
        """False if the sum is unbounded. An infeasible program is an error, and never an infinite range."""
        try:
            moved = sums @ program.minimise(-direction * np.asarray(sums[chosen].sum(axis=0))) * unit
        except UnboundedProgramError:
            return False
        for side in DIRECTIONS:
            np.maximum(reach[side], side * moved, out=reach[side])
        return True

    shuffler, batch = np.random.default_rng(0), problem.equations.shape[0] // 16
    for direction in (1, -1):
        settled = batch
        while settled >= LEAST_SETTLED:
            left = np.flatnonzero(wanted & (reach[direction] < limit[direction]) & np.isfinite(limit[direction]))
            optimise(shuffler.permutation(left)[:batch], direction)
            settled = int((reach[direction][left] >= limit[direction][left]).sum())
        for row in np.flatnonzero(wanted):
            if reach[direction][row] < limit[direction][row] and not optimise(np.array([row]), direction):
                reach[direction][row] = np.inf
    return reach


def propagated_limits(problem: DisclosureProblem) -> dict[int, Floats]:
    """Bound propagation: a cell can move only as far as the other cells of each equation can make up for."""
    entries = problem.equations.tocoo()
    equation, cell, positive = entries.row, entries.col, entries.data > 0
    limit = {side: problem.slack[side].copy() for side in DIRECTIONS}
    for _ in range(6):
        for side in DIRECTIONS:
            gives = np.where(positive, limit[-side][cell], limit[side][cell]) * np.abs(entries.data)
            unbounded = np.isinf(gives)
            finite = np.where(unbounded, 0, gives)
            others = np.maximum(np.bincount(equation, finite)[equation] - finite, 0) / np.abs(entries.data)
            others[np.bincount(equation, unbounded)[equation] > unbounded] = np.inf
            np.minimum.at(limit[side], cell[positive], others[positive])
            np.minimum.at(limit[-side], cell[~positive], others[~positive])
    return limit
