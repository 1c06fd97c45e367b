"""The balancing problem in the form that Newton's method solves: A x = b over bounded variables.

With a Lagrange multiplier l for each constraint, a variable's "pull" is its entry of A'l. Its "level" is rate x pull,
added to its start under least squares, and the logarithm of value / start under entropy. Its value follows from the
level, clipped to its bounds.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from makeuse.balancing.arrays import Arrays, Positions, magnitudes
from makeuse.balancing.normal import NormalEquations
from makeuse.core.array_types import Flags, Floats

# A cell below exp(LEAST_LEVEL) times its start counts as zero, because subnormal numbers slow the factorisation.
LEAST_LEVEL = -250.0
MOST_LEVEL = 250.0
RIDGE = 2e-14


@dataclass(frozen=True, eq=False)
class Variables:
    """The unknowns: where each starts, how readily it moves (`rate`), and its bounds.

    A variable with a `pull_unit` has no cost, so its pull must be zero at the optimum, measured in that unit. It is
    solved by the proximal point method: minimise (x - start)^2 / (2 rate), set start = x, raise the rate, and repeat
    until x stops moving.
    """

    start: Floats
    rate: Floats
    lower: Floats
    upper: Floats
    pull_unit: Floats


@dataclass(frozen=True, eq=False)
class Program(Variables):
    """matrix x = target. The first `curved` variables are start x exp(level); the others are their level.

    `held` is the size of the terms that were taken out of each line because they cannot move.
    `ridge` is the share of its diagonal that is added to each line, so that dependent lines can be factored.
    A line's residual is judged against its size, or against `least_size` if that is larger.
    """

    matrix: sparse.csr_array
    target: Floats
    held: Floats
    ridge: Floats
    curved: int
    top_rate: float = np.inf
    least_size: float = 0.0

    @cached_property
    def equations(self) -> NormalEquations:
        return NormalEquations(self.matrix)

    @cached_property
    def magnitudes(self) -> sparse.csr_array:
        return magnitudes(self.matrix)

    @cached_property
    def bounded(self) -> Positions:
        """The variables that can reach a bound. Under entropy a bound of zero is never reached."""
        floor, ceiling = np.isfinite(self.lower), np.isfinite(self.upper)
        floor[: self.curved] &= self.lower[: self.curved] != 0
        ceiling[: self.curved] &= self.upper[: self.curved] != 0
        return np.flatnonzero(floor | ceiling)

    @cached_property
    def unlimited(self) -> Flags:
        """The curved variables that could grow until they overflow."""
        unlimited: Flags = (np.isinf(self.lower) | np.isinf(self.upper))[: self.curved]
        return unlimited

    def first_level(self) -> Floats:
        return np.concatenate([np.zeros(self.curved), self.start[self.curved :]])

    def unclipped(self, level: Floats) -> Floats:
        values = level.copy()
        if self.curved:
            curved = values[: self.curved]
            gone = curved < LEAST_LEVEL
            np.exp(np.clip(curved, LEAST_LEVEL, MOST_LEVEL, out=curved), out=curved)
            curved *= self.start[: self.curved]
            curved[gone] = 0.0
        return values

    def values(self, level: Floats) -> Floats:
        values = self.unclipped(level)
        if len(self.bounded):
            np.clip(values, self.lower, self.upper, out=values)
        return values

    def slopes(self, values: Floats, rate: Floats) -> Floats:
        """The derivative of each variable's value with respect to its pull, ignoring bounds."""
        slopes = rate.copy()
        slopes[: self.curved] *= values[: self.curved]
        return slopes

    def sizes(self, values: Floats) -> Floats:
        """The size of each constraint: the sum of its terms' absolute values, or its target if that is larger."""
        sizes: Floats = np.maximum(self.magnitudes @ np.abs(values) + self.held, np.abs(self.target))
        return sizes


@dataclass(frozen=True, eq=False)
class Slack(Variables):
    """A slack variable s for each of `rows`, which turns that constraint into a x - s = target."""

    rows: Positions


def cell_program(arrays: Arrays, rows: Flags, free: Flags, values: Floats) -> Program:
    """The chosen constraints over the free cells, with the other cells held at `values`."""
    matrix = arrays.matrix if rows.all() else arrays.matrix[rows]
    target, held, ridge = arrays.target, np.zeros(len(rows)), np.full(len(rows), RIDGE)
    chosen: Flags | slice = slice(None)
    if not free.all():
        chosen, matrix, fixed = free, matrix[:, free], np.where(free, 0.0, values)
        target, held = target - arrays.matrix @ fixed, arrays.magnitudes @ np.abs(fixed)
        # Dependent targets differ by floating-point error. A ridge in proportion to size puts it on the large lines.
        moving = arrays.magnitudes @ np.where(free, np.abs(arrays.first), 0.0)
        ridge *= np.clip(1e-2 * held / np.where(moving > 0, moving, np.inf), 1.0, 1e9)
    first = arrays.first[chosen]
    return Program(
        start=first,
        rate=arrays.alterability[chosen] * (np.sign(first) if arrays.entropy else np.abs(first)),
        lower=arrays.lower[chosen],
        upper=arrays.upper[chosen],
        pull_unit=np.zeros(len(first)),
        matrix=matrix,
        target=target[rows],
        held=held[rows],
        ridge=ridge[rows],
        curved=len(first) if arrays.entropy else 0,
    )


def with_slack(program: Program, slack: Slack) -> Program:
    count = len(slack.rows)
    if not count:
        return program
    columns = sparse.csr_array((-np.ones(count), (slack.rows, np.arange(count))), shape=(len(program.target), count))
    joined: dict[str, Any] = {
        field.name: np.concatenate([getattr(program, field.name), getattr(slack, field.name)])
        for field in fields(Variables)
    }
    return replace(program, matrix=sparse.hstack([program.matrix, columns], format="csr"), **joined)


def weighted_slack(variance: Floats, limit: Floats) -> Slack:
    """Lets each line with a variance miss its target by up to `limit`, at a cost of miss squared over variance."""
    rows = np.flatnonzero(variance)
    zeros = np.zeros(len(rows))
    return Slack(zeros, variance[rows], -limit[rows], limit[rows], zeros, rows)


def with_inequalities(program: Program, sense: Floats) -> Program:
    """Turn each inequality into an equality with a costless slack variable of the sign that it allows."""
    rows = np.flatnonzero(sense)
    if not rows.size:
        return program
    lines = program.matrix[rows]
    lower, upper = np.where(sense[rows] < 0, -np.inf, 0.0), np.where(sense[rows] > 0, np.inf, 0.0)
    start = np.clip(lines @ program.start - program.target[rows], lower, upper)
    stiffness = lines.power(2) @ program.slopes(program.start, program.rate)
    stiffness[stiffness == 0] = 1.0
    # The pull that would move a line's most alterable cell by its own size.
    unit = 1 / np.max(
        program.slopes(program.start, program.rate) / np.maximum(np.abs(program.start), 1e-300), initial=1e-9
    )
    rate = np.minimum(10 * stiffness, program.top_rate)
    pull_unit = np.full(len(rows), program.pull_unit.max(initial=0.0) or unit)
    return with_slack(program, Slack(start, rate, lower, upper, pull_unit, rows))
