"""A primal-dual interior-point method with Mehrotra's corrector, which gives Newton's method a better start.

Newton's method on the dual ignores cells that are at a bound, so it is slow when thousands are. A logarithmic barrier
keeps every cell strictly inside its bounds. Newton's method still finishes, because only it gives exact zeros.
"""

from dataclasses import dataclass

import numpy as np

from makeuse.balancing.normal import Solver, dot
from makeuse.balancing.program import Program
from makeuse.core.array_types import Floats

MOST_STEPS = 80
# The barrier may distort small, alterable cells by this share when Newton's method takes over.
NEAR_ENOUGH = 1e-2
LEAST_RIDGE = 1e-11


@dataclass(frozen=True, eq=False)
class Move:
    """A step in the primal and dual variables."""

    multipliers: Floats
    values: Floats
    gaps: Floats
    prices: Floats


class Interior:
    """Each finite bound has a gap to its variable and a dual price. The method drives every gap x price to zero."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.steps = 0
        self.multipliers = np.zeros(len(program.target))
        floors, ceilings = np.flatnonzero(np.isfinite(program.lower)), np.flatnonzero(np.isfinite(program.upper))
        self._bounded = np.concatenate([floors, ceilings])
        self._side = np.repeat([1.0, -1.0], [len(floors), len(ceilings)])
        self._costly = program.pull_unit == 0
        is_cell = self._costly & (program.start != 0)
        scale = np.abs(program.start[is_cell])
        alterability = program.slopes(program.start, program.rate)[is_cell] / scale
        reach = max(scale.mean(), np.abs(program.target - program.matrix @ program.start).mean())
        margin = np.minimum(reach, 0.5 * (program.upper - program.lower))
        self.values: Floats = np.clip(program.start, program.lower + margin, program.upper - margin)
        bounds = np.concatenate([program.lower[floors], program.upper[ceilings]])
        self._gaps = self._side * (self.values[self._bounded] - bounds)
        self._last_barrier = NEAR_ENOUGH * np.quantile(scale / alterability, 0.01)
        self._prices = 10 * reach / self._gaps / np.quantile(alterability, 0.1)

    def run(self, max_steps: int) -> None:
        short_steps = 0
        while self._gaps.size and self.steps < min(max_steps, MOST_STEPS) and short_steps < 3:
            length = self._step()
            self.steps += 1
            short_steps = short_steps + 1 if length < 0.01 else 0
            if length > 0.9 and self._barrier(self._gaps, self._prices) < 2 * self._last_barrier:
                return

    def _barrier(self, gaps: Floats, prices: Floats) -> float:
        return dot(gaps, prices) / len(gaps)

    def _by_variable(self, by_bound: Floats) -> Floats:
        return np.asarray(np.bincount(self._bounded, by_bound, len(self.values)), dtype=float)

    def _step(self) -> float:
        program, curved = self.program, slice(self.program.curved)
        level = self.values - program.start
        level[curved] = np.log(self.values[curved] / program.start[curved])
        surplus = self._costly * level / program.rate - program.equations.transposed @ self.multipliers
        stiffness = self._costly / program.slopes(self.values, program.rate)
        slopes = 1 / (stiffness + self._by_variable(self._prices / self._gaps))
        ridge = np.maximum(program.ridge, LEAST_RIDGE) * (program.equations.squares @ slopes)
        solver = program.equations.solver(slopes, ridge, 1e-7 * program.sizes(self.values))

        probe = self._move(solver, slopes, surplus, np.zeros(len(self._gaps)))
        length = self._longest(probe)
        barrier = self._barrier(self._gaps, self._prices)
        reached = self._barrier(self._gaps + length * probe.gaps, self._prices + length * probe.prices)
        aim = max(barrier * min(reached / barrier, 1.0) ** 2, 0.05 * barrier, self._last_barrier)
        move = self._move(solver, slopes, surplus, aim - length * probe.gaps * probe.prices)

        length = self._longest(move)
        self.multipliers = self.multipliers + length * move.multipliers
        self.values = self.values + length * move.values
        self._gaps = self._gaps + length * move.gaps
        self._prices = self._prices + length * move.prices
        return length

    def _move(self, solver: Solver, slopes: Floats, surplus: Floats, products: Floats) -> Move:
        """The Newton step towards gap x price = `products`. `surplus` is a variable's marginal cost less its pull."""
        program = self.program
        unpulled = slopes * (self._by_variable(self._side * products / self._gaps) - surplus)
        multipliers = solver(program.target - program.matrix @ (self.values + unpulled))
        values = unpulled + slopes * (program.equations.transposed @ multipliers)
        gaps = self._side * values[self._bounded]
        return Move(multipliers, values, gaps, (products - self._prices * gaps) / self._gaps - self._prices)

    def _longest(self, move: Move) -> float:
        shrinking = -min(np.min(move.gaps / self._gaps), np.min(move.prices / self._prices))
        return float(0.95 / max(shrinking, 0.95))
