"""Newton's method on the dual: one multiplier for each constraint, however many cells there are."""

from enum import Enum, auto

import numpy as np

from makeuse.balancing.forcing import can_revive
from makeuse.balancing.normal import dot
from makeuse.balancing.program import Program
from makeuse.balancing.stepping import Direction, Point, line_search
from makeuse.core.array_types import Flags, Floats

# Residuals, as shares of their line: what the method aims at, and what it accepts once steps stop helping.
AIM = 2e-13
ENOUGH = 4e-12
TINY = 1e-200
# Each proximal point step raises a costless variable's rate by this factor.
RATE_GROWTH = 30.0


class Ending(Enum):
    MET = auto()
    STUCK = auto()
    CRAWLING = auto()
    OUT_OF_STEPS = auto()


def step_tolerance(worst: float, sizes: Floats, *, linear: bool) -> Floats:
    """The tolerance of an inexact Newton step: loose far from the optimum, and tight if the problem is linear."""
    share = 0.0 if linear else min(worst, 1.0) * float(np.clip(worst, 1e-5, 0.02))
    return max(share, AIM / 4) * np.where(sizes > 0, sizes, np.inf)


class Newton:
    """One run of the method. If `wary`, it stops once the constraints look infeasible, which proves nothing."""

    def __init__(self, program: Program, *, wary: bool, point: Point | None = None) -> None:
        self.program = program
        self.wary = wary
        self.point = point or self._first_point()
        self.steps = 0
        self._costless = np.flatnonzero(program.pull_unit)
        self._damping = 0.0
        self._cut_steps = 0
        self._next_zero_trial = 2

    def run(self, max_steps: int, most_cut: float = np.inf) -> Ending:
        """Step until the constraints are met, or until more than `most_cut` steps have been cut short."""
        before = best = total_before = np.inf
        best_step = self.steps
        while True:
            last = self.steps >= max_steps
            met = self.point.worst <= (ENOUGH if last or self.point.worst > before / 2 else AIM)
            if met and self._proximal_converged():
                return Ending.MET
            if last:
                return Ending.OUT_OF_STEPS
            if self._cut_steps > most_cut:
                return Ending.CRAWLING
            if self._costless.size and (met or self.point.worst < 1e-2 * self._drift()):
                self._proximal_step()
                best = total_before = np.inf
            if self.point.worst < 0.9 * best:
                best, best_step = self.point.worst, self.steps
            direction = self._direction()
            total = np.abs(self.point.residual).sum()
            slow = self.point.worst > max(before / 2, ENOUGH) and total > 0.75 * total_before
            if self.wary and slow and (self.steps > best_step + 30 or self._looks_infeasible(direction)):
                return Ending.STUCK
            before, total_before = self.point.worst, total
            self._step(direction)
            if self.program.curved and self._met_with_zeros(direction, max_steps):
                return Ending.MET

    def restart(self, multipliers: Floats, values: Floats) -> None:
        """Warm start from these multipliers and values of the costless variables, if the residual is smaller there."""
        program = self.program
        start = np.where(program.pull_unit > 0, values, program.start)
        level = program.rate * (program.equations.transposed @ multipliers)
        level[program.curved :] += start[program.curved :]
        point = self._point(multipliers, level, start, program.rate)
        if np.abs(point.residual).sum() < np.abs(self.point.residual).sum():
            self.point, self._damping = point, 0.0

    def _first_point(self) -> Point:
        program = self.program
        return self._point(np.zeros(len(program.target)), program.first_level(), program.start, program.rate)

    def _point(
        self, multipliers: Floats, level: Floats, start: Floats, rate: Floats, values: Floats | None = None
    ) -> Point:
        program = self.program
        values = program.values(level) if values is None else values
        residual = program.target - program.matrix @ values
        sizes = program.sizes(values)
        worst = float(np.max(np.abs(residual) / np.maximum(sizes, program.least_size or TINY), initial=0.0))
        return Point(multipliers, level, start, rate, values, residual, sizes, worst)

    def _curvature(self) -> tuple[Floats, Floats]:
        """The Hessian's weights, zero for a variable at a bound, and the least ridge that keeps it invertible."""
        program, point = self.program, self.point
        slopes = program.slopes(point.values, point.rate)
        if len(program.bounded):
            unbounded = program.equations.squares @ slopes
            slopes[program.unclipped(point.level) != point.values] = 0.0
            diagonal = program.equations.squares @ slopes
            diagonal = np.where(diagonal > 0, diagonal, unbounded)
        else:
            diagonal = program.equations.squares @ slopes
        ridge = program.ridge * diagonal
        return slopes, np.where(ridge > 0, ridge, 1.0)

    def _direction(self) -> Direction:
        program, point = self.program, self.point
        slopes, ridge = self._curvature()
        if self._damping:
            ridge = ridge + self._damping * np.abs(point.residual) * self._responsiveness()
        tolerance = step_tolerance(point.worst, point.sizes, linear=not (program.curved or len(program.bounded)))
        change = program.equations.solver(slopes, ridge, tolerance)(point.residual)
        pull = program.equations.transposed @ change
        return Direction(change, pull, point.rate * pull)

    def _responsiveness(self) -> Floats:
        """For each line, about the share by which its cells move for a unit of its multiplier."""
        program, point = self.program, self.point
        scale = np.abs(program.start) + np.abs(point.values)
        extent = program.magnitudes @ scale
        stiffness = program.equations.squares @ program.slopes(np.copysign(scale, program.start), point.rate)
        responsiveness: Floats = stiffness / np.where(extent > 0, extent, np.inf)
        return responsiveness

    def _step(self, direction: Direction) -> None:
        point = self.point
        length, values = line_search(self.program, point, direction)
        level = point.level + length * direction.level
        self._snap(level, values, length * direction.level)
        self.point = self._point(
            point.multipliers + length * direction.multipliers, level, point.start, point.rate, values
        )
        self.steps += 1
        if length < 0.3:
            self._cut_steps += 1
            self._damping = min(max(4 * self._damping, 0.03), 10.0)
        elif length == 1:
            self._damping = self._damping / 10 if self._damping > 1e-5 else 0.0

    def _snap(self, level: Floats, values: Floats, change: Floats) -> None:
        """Round to zero any linear variable that a step almost cancels, or a total of zero would never be met."""
        linear = slice(self.program.curved, None)
        before = np.maximum(np.abs(change[linear]), 1e-4 * np.abs(self.program.start[linear]))
        cancelled = np.flatnonzero(1e11 * np.abs(level[linear]) < before) + self.program.curved
        level[cancelled] = 0.0
        values[cancelled] = np.clip(0.0, self.program.lower[cancelled], self.program.upper[cancelled])

    def _looks_infeasible(self, direction: Direction) -> bool:
        """A sign of infeasibility: the step needs more than the variables could give by growing a thousandfold."""
        program, point = self.program, self.point
        room = np.where(direction.pull > 0, program.upper - point.values, point.values - program.lower)
        room = np.minimum(room, 1e3 * (np.abs(point.values) + np.abs(program.start)) + np.abs(point.residual).max())
        room[np.isinf(point.level)] = 0.0
        return dot(np.abs(direction.pull), room) < 0.9 * dot(direction.multipliers, point.residual)

    def _drift(self) -> float:
        """How far costless variables are from their starts, as a share of their lines."""
        point = self.point
        moved = np.zeros(len(point.values))
        moved[self._costless] = np.abs(point.values - point.start)[self._costless]
        return float(np.max(self.program.magnitudes @ moved / np.maximum(point.sizes, self.program.least_size or TINY)))

    def _proximal_converged(self) -> bool:
        """Whether the proximal point method has converged: the costless variables no longer move."""
        program, point, costless = self.program, self.point, self._costless
        moved, rate = np.abs(point.values[costless] - point.start[costless]), point.rate[costless]
        noise = 1e-15 * point.sizes.max(initial=0.0) * (rate >= program.top_rate)
        return bool((moved <= AIM * program.pull_unit[costless] * rate + noise).all())

    def _proximal_step(self) -> None:
        """A proximal point step: set each costless variable's start to its value, and raise its rate."""
        point, costless = self.point, self._costless
        level, start, rate = point.level.copy(), point.start.copy(), point.rate.copy()
        pull = (level - start)[costless] / rate[costless]
        start[costless] = point.values[costless]
        rate[costless] = np.minimum(RATE_GROWTH * rate[costless], self.program.top_rate)
        level[costless] = start[costless] + rate[costless] * pull
        self.point = self._point(point.multipliers, level, start, rate)

    def _met_with_zeros(self, direction: Direction, max_steps: int) -> bool:
        """Set to exactly zero the cells that the constraints force to zero, and finish from there if possible.

        Under entropy such cells only shrink by a constant factor at each step, while the others converge.
        """
        program, point = self.program, self.point
        if self.steps < self._next_zero_trial and point.worst > ENOUGH:
            return False
        change = direction.level[: program.curved]
        falling = change < -0.2
        if not falling.any():
            return False
        live = (point.values[: program.curved] != 0) & (point.level[: program.curved] > -60)
        if np.abs(change[live & ~falling]).max(initial=0.0) > 0.02 and point.worst > ENOUGH:
            return False
        # If these cells are bound for zero, the step's linear approximation x (1 + change) is about zero.
        mass = np.abs(point.values * direction.pull)[: program.curved][falling]
        if dot(mass, 1 + change[falling]) > 0.1 * mass.sum() and point.worst > ENOUGH:
            return False
        self._next_zero_trial = self.steps + 4
        vanishing, pressed = self._forced_to_zero(direction, falling)
        if not (vanishing & (point.values != 0)).any():
            return False
        level = np.where(vanishing, -np.inf, point.level)
        trial = Newton(program, wary=True, point=self._point(point.multipliers, level, point.start, point.rate))
        if trial.run(min(40, max_steps - self.steps)) is not Ending.MET:
            return False
        # The weighted sum proves the zeros only if the other variables in it end at their bounds.
        proven = (trial.point.values == np.where(pressed > 0, program.upper, program.lower))[pressed != 0].all()
        if not proven and can_revive(program, trial.point.values, vanishing):
            return False
        self.point, self.steps = trial.point, self.steps + trial.steps
        return True

    def _forced_to_zero(self, direction: Direction, falling: Flags) -> tuple[Flags, Floats]:
        """The falling cells that a weighted sum of constraints forces to zero, and its pull on cells at a bound."""
        program, point = self.program, self.point
        vanishing = np.zeros(len(point.values), dtype=bool)
        vanishing[: program.curved] = falling & ((program.lower == 0) | (program.upper == 0))[: program.curved]
        slopes, ridge = self._curvature()
        slopes[vanishing] = 0.0
        felt = program.matrix @ (slopes * direction.pull)
        combination = direction.multipliers - program.equations.solver(slopes, ridge, 1e-9 * point.sizes)(felt)
        pull = program.equations.transposed @ combination
        if not vanishing.any() or (point.rate * pull >= direction.level / 2)[vanishing].any():
            return np.zeros_like(vanishing), pull
        held = (slopes == 0) & ~vanishing & (program.unclipped(point.level) != point.values)
        return vanishing, np.where(held & (np.abs(pull) > 1e-6 * np.abs(pull[vanishing]).min()), pull, 0.0)
