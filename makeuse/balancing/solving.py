"""Balance a System: solve, reconcile rounding if that fails, and say what conflicts if that fails too."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.balancing.arrays import Arrays, checked_arrays
from makeuse.balancing.conflicts import impossible_lines, smallest_conflict
from makeuse.balancing.forcing import forced_cells, idle_inequalities
from makeuse.balancing.interior import Interior
from makeuse.balancing.newton import ENOUGH, Ending, Newton
from makeuse.balancing.problem import Method, Solution, System
from makeuse.balancing.program import cell_program, weighted_slack, with_inequalities, with_slack
from makeuse.balancing.reconciling import rounding_moves
from makeuse.balancing.refusals import check_bounds, conflict_error, step_limit_error
from makeuse.core.array_types import Flags, Floats

TOLERANCE = 1e-11
# After this many steps that the line search cut short, the interior-point method is the quicker way.
MOST_CUT_STEPS = 8
# Entropy's cells that fell below this share of their first estimate are zero, unless a line needs them.
DUST = 1e-13


@dataclass(frozen=True, eq=False)
class Attempt:
    """One run of the solver. `met` says whether every binding constraint holds."""

    arrays: Arrays
    values: Floats
    multipliers: Floats
    forced: sparse.csr_array
    steps: int
    met: bool


def solve(system: System, method: Method = "entropy", *, max_steps: int = 200) -> Solution:
    """Move the cells as little as the method allows so that every binding constraint holds to 1e-11 of its size.

    Binding targets move only if they cannot all be met, and then by no more than their precision.
    Raises InfeasibleError if that is not enough, and RefusalError on bad input or after `max_steps` Newton steps.
    """
    arrays = checked_arrays(system, method)
    check_bounds(system, arrays)
    conflict, others = impossible_lines(arrays)
    if conflict:
        raise conflict_error(system, arrays, conflict, others)
    attempt = _attempt(arrays, max_steps, wary=True)
    if not attempt.met:
        attempt = _second_attempt(system, attempt, max_steps)
    names = system.constraints.index
    return Solution(
        values=pd.Series(attempt.values, system.cells.index, name="value"),
        targets=pd.Series(attempt.arrays.target, names, name="target"),
        achieved=pd.Series(arrays.matrix @ attempt.values, names, name="achieved"),
        multipliers=pd.Series(attempt.multipliers, names, name="multiplier"),
        steps=attempt.steps,
        forced=attempt.forced,
    )


def _attempt(arrays: Arrays, max_steps: int, *, wary: bool) -> Attempt:
    multipliers = np.zeros(len(arrays.target))
    if _already_balanced(arrays):
        return Attempt(arrays, arrays.first, multipliers, sparse.csr_array(arrays.matrix.shape), 0, met=True)
    forced = forced_cells(arrays)
    values = forced.values
    rows = (arrays.magnitudes @ forced.free.astype(float) > 0) & ~idle_inequalities(arrays, forced)
    program = cell_program(arrays, rows, forced.free, values)
    program = with_inequalities(program, arrays.sense[rows])
    program = with_slack(program, weighted_slack(arrays.variance[rows], np.full(rows.sum(), np.inf)))
    newton = Newton(program, wary=wary)
    ending = newton.run(max_steps, most_cut=MOST_CUT_STEPS)
    if ending is Ending.CRAWLING:
        interior = Interior(program)
        interior.run(max_steps - newton.steps)
        newton.restart(interior.multipliers, interior.values)
        newton.steps += interior.steps
        ending = newton.run(max_steps)
    values[forced.free] = newton.point.values[: forced.free.sum()] + 0.0
    if arrays.entropy and ending is Ending.MET:
        values = _without_dust(arrays, values)
    multipliers[rows] = newton.point.multipliers
    met = ending is Ending.MET and bool(_holds(arrays, values, TOLERANCE).all())
    return Attempt(arrays, values, multipliers, forced.causes, newton.steps, met)


def _without_dust(arrays: Arrays, values: Floats) -> Floats:
    """Set negligible cells to zero, except those that a constraint needs."""
    dust = (np.abs(values) < DUST * np.abs(arrays.first)) & (arrays.lower <= 0) & (arrays.upper >= 0)
    while dust.any():
        swept = np.where(dust, 0.0, values)
        missed = ~_holds(arrays, swept, TOLERANCE / 2)
        needed = dust & (missed.astype(float) @ arrays.magnitudes > 0)
        if not needed.any():
            return swept
        dust &= ~needed
    return values


def _holds(arrays: Arrays, values: Floats, tolerance: float) -> Flags:
    excess, sizes = arrays.misses(values)
    return np.abs(excess) <= tolerance * sizes


def _already_balanced(arrays: Arrays) -> bool:
    first = arrays.first
    hard = replace(arrays, variance=np.zeros(len(arrays.target)))
    return bool(_holds(hard, first, ENOUGH).all() and (arrays.lower <= first).all() and (first <= arrays.upper).all())


def _second_attempt(system: System, failed: Attempt, max_steps: int) -> Attempt:
    """After a failed attempt: reconcile rounding or prove a conflict, then solve again without stopping early."""
    arrays = failed.arrays
    moves = rounding_moves(arrays, failed.values, wary=True)
    if moves is None:
        if conflict := smallest_conflict(arrays, failed.values):
            raise conflict_error(system, arrays, conflict)
        moves = rounding_moves(arrays, failed.values, wary=False)
    if moves is not None:
        arrays = replace(arrays, target=arrays.target + moves)
    attempt = _attempt(arrays, max_steps, wary=False)
    if not attempt.met:
        raise step_limit_error(system, arrays, attempt.values, max_steps, TOLERANCE)
    return attempt
