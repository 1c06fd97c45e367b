"""How far sums of hidden cells can lie from one table that fits: the linear programs behind every range."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from makeuse.balancing.linear_programs import InfeasibleProgramError, LinearProgram, UnboundedProgramError
from makeuse.core.array_types import Flags, Floats, Integers

DIRECTIONS = (-1, 1)
NOBODY = -1
PURPOSE = "The search for the ranges of hidden cells"

# Sums are pushed together for as long as one program settles this many.
WORTH_A_BATCH = 4


@dataclass(frozen=True, eq=False)
class DisclosureProblem:
    """What an attacker faces. The sums in `equations` are known, and each value lies within its bounds.

    `owners` has each cell's only contributor, who knows it, or NOBODY.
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


def farthest(puzzle: DisclosureProblem, sums: sparse.csr_array, wanted: Flags) -> dict[int, Floats]:
    """How far each wanted row of `sums` can fall (-1) and rise (1): a program each, unless an earlier one shows it.

    Every solution is a table that fits. Once one has taken a sum to a limit that the equations plainly set,
    that limit is the answer.
    """
    reach = {side: np.zeros(len(wanted)) for side in DIRECTIONS}
    if not wanted.any():
        return reach
    plain = _plain_limits(puzzle)
    unit = float(np.abs(puzzle.values).max()) / 1e6 or 1.0
    limit = {side: sums @ plain[side] * (1 - 1e-10) - 1e-8 * unit for side in DIRECTIONS}
    bounds = -puzzle.slack[-1] / unit, puzzle.slack[1] / unit
    program = LinearProgram(PURPOSE, puzzle.equations, np.zeros(puzzle.equations.shape[0]), *bounds, restarts=True)

    def push(chosen: Integers, direction: int) -> bool:
        """False if the sum is unbounded. An infeasible program is an error, and never an infinite range."""
        try:
            moved = sums @ program.minimise(-direction * np.asarray(sums[chosen].sum(axis=0))) * unit
        except UnboundedProgramError:
            return False
        for side in DIRECTIONS:
            np.maximum(reach[side], side * moved, out=reach[side])
        return True

    shuffler, batch = np.random.default_rng(0), puzzle.equations.shape[0] // 16
    for direction in (1, -1):
        settled = batch
        while settled >= WORTH_A_BATCH:
            left = np.flatnonzero(wanted & (reach[direction] < limit[direction]) & np.isfinite(limit[direction]))
            push(shuffler.permutation(left)[:batch], direction)
            settled = int((reach[direction][left] >= limit[direction][left]).sum())
        for row in np.flatnonzero(wanted):
            if reach[direction][row] < limit[direction][row] and not push(np.array([row]), direction):
                reach[direction][row] = np.inf
    return reach


def _plain_limits(puzzle: DisclosureProblem) -> dict[int, Floats]:
    """Limits that one equation at a time sets: a cell can move only as far as the others in it can give way."""
    entries = puzzle.equations.tocoo()
    equation, cell, positive = entries.row, entries.col, entries.data > 0
    limit = {side: puzzle.slack[side].copy() for side in DIRECTIONS}
    for _ in range(6):
        for side in DIRECTIONS:
            gives = np.where(positive, limit[-side][cell], limit[side][cell]) * np.abs(entries.data)
            endless = np.isinf(gives)
            finite = np.where(endless, 0, gives)
            others = np.maximum(np.bincount(equation, finite)[equation] - finite, 0) / np.abs(entries.data)
            others[np.bincount(equation, endless)[equation] > endless] = np.inf
            np.minimum.at(limit[side], cell[positive], others[positive])
            np.minimum.at(limit[-side], cell[~positive], others[~positive])
    return limit
