"""Controlled rounding: round each cell up or down so that sums of cells are rounded too.

Make and Use with their totals are a network, and a network's flows can always be rounded so. With higher levels they
are none, and a rounding need not exist, so sums outside the network may give way.
"""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from scipy import sparse

from makeuse.balancing.linear_programs import InfeasibleProgramError, LinearProgram
from makeuse.core.array_types import Floats

_PURPOSE = "The rounding of the public figures"

# A value this near a whole number is that number.
WHOLE = 1e-6
# In a very fine unit, balanced tables can be whole units out. Each figure then gives way by such a share of itself.
GIVES = (0.0, 1e-12, 1e-10, 1e-8, 1e-6)
# Rounding a cell the far way costs less than 1. A hidden cell left with nothing would look like a known zero.
_COST_OF_EMPTY = 2.0


@dataclass(frozen=True, eq=False)
class RoundingProblem:
    """All is in units of rounding. A hidden cell is NaN, and may be any whole number of its sign, or 0 for any sign.

    Each row of `sums` should come to its `totals`, rounded up or down, and costs `weights` for each unit beyond.
    Rows of infinite weight never give way, and must form a network.
    """

    cells: Floats
    signs: Floats
    sums: sparse.csr_array
    totals: Floats
    weights: Floats


def decimals(unit: float) -> int:
    """The decimal places that multiples of the unit need."""
    return max(0, -int(Decimal(repr(float(unit))).normalize().as_tuple().exponent))


def multiples(counts: Floats, unit: float) -> Floats:
    """So many units, as the floats that a reader would type: 3 times 0.1 is 0.3."""
    return np.asarray(np.round(counts * unit, decimals(unit)) + 0.0)


def nearest(values: Floats, unit: float) -> Floats:
    return multiples(np.rint(values / unit), unit)


def within(errors: Floats, unit: float) -> float:
    """The least multiple of the unit, and at least one, that none of these errors passes. They are in units."""
    return float(multiples(np.ceil(errors.max(initial=1.0, keepdims=True) - WHOLE), unit)[0])


def controlled_rounding(problem: RoundingProblem) -> Floats:
    """A whole number for every cell. Those of hidden cells only prove that the others fit together."""
    for give in GIVES[:-1]:
        try:
            return _rounded(problem, give)
        except InfeasibleProgramError:
            continue
    return _rounded(problem, GIVES[-1])


def _neighbours(values: Floats, give: float) -> tuple[Floats, Floats]:
    wider = np.floor(give * np.abs(values))
    return np.floor(values + WHOLE) - wider, np.ceil(values - WHOLE) + wider


def _rounded(problem: RoundingProblem, give: float) -> Floats:
    """The nearest table within the bounds is whole in most cells. The others are then fixed one at a time."""
    count, hidden = len(problem.cells), np.isnan(problem.cells)
    if not count:
        return np.zeros(0)
    values = np.nan_to_num(problem.cells)
    low, high = _neighbours(values, give)
    least, most = _neighbours(problem.totals, give)
    # To six decimals, so that the last bits of a balanced value do not break a tie.
    cost = np.where(hidden, 0.0, np.round(1 - 2 * (values - np.floor(values + WHOLE)), 6))
    # A hidden cell of known sign has a second variable, for its first unit.
    signed = np.flatnonzero(hidden & (problem.signs != 0))
    first = sparse.csr_array((problem.signs[signed], (signed, np.arange(len(signed)))), shape=(count, len(signed)))
    parts = sparse.hstack([sparse.eye_array(count), first], "csr")
    lower = np.r_[np.where(hidden & (problem.signs <= 0), -np.inf, 0.0), np.zeros(len(signed))]
    upper = np.r_[np.where(hidden & (problem.signs >= 0), np.inf, high - low), np.ones(len(signed))]
    taken = problem.sums @ low
    program, penalty = _elastic(problem.sums @ parts, least - taken, most - taken, problem.weights, lower, upper)
    above = parts @ program.minimise(np.r_[cost, np.full(len(signed), -_COST_OF_EMPTY), penalty])[: parts.shape[1]]

    found = low + np.floor(above + WHOLE)
    left = np.flatnonzero(np.abs(above - np.rint(above)) > WHOLE)
    if len(left):
        rows = np.flatnonzero(np.diff(problem.sums[:, left].indptr))
        sums, taken = problem.sums[rows][:, left], problem.sums[rows] @ found
        bounds = np.zeros(len(left)), np.ones(len(left))
        program, penalty = _elastic(sums, least[rows] - taken, most[rows] - taken, problem.weights[rows], *bounds)
        cost = np.where(hidden & (np.abs(above) < 1), -_COST_OF_EMPTY * problem.signs, cost)
        found[left] += _dive(program, np.r_[cost[left], penalty], len(left))
    return np.asarray(found)


def _elastic(
    sums: sparse.csr_array, least: Floats, most: Floats, weights: Floats, lower: Floats, upper: Floats
) -> tuple[LinearProgram, Floats]:
    """A program with two more variables for each sum that may give way, and their costs."""
    soft = np.flatnonzero(np.isfinite(weights))
    slack = sparse.eye_array(len(weights), format="csc")[:, soft]
    bounds = np.r_[lower, np.zeros(2 * len(soft))], np.r_[upper, np.full(2 * len(soft), np.inf)]
    program = LinearProgram(_PURPOSE, sparse.hstack([sums, slack, -slack]), most, *bounds, left=least, presolve=True)
    return program, np.tile(weights[soft], 2)


def _dive(program: LinearProgram, cost: Floats, count: int) -> Floats:
    """Fix the fraction that is nearest to whole, and solve again. In a network, either way leaves a solution."""
    while True:
        found = program.minimise(cost)[:count]
        distance = np.abs(found - np.rint(found))
        if distance.max() <= WHOLE:
            return np.rint(found)
        chosen = int(np.where(distance > WHOLE, distance, np.inf).argmin())
        program.fix(chosen, float(np.rint(found[chosen])))
