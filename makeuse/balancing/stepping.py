"""The line search: how far to go along a Newton direction."""

from dataclasses import dataclass

import numpy as np

from makeuse.balancing.normal import dot
from makeuse.balancing.program import Program
from makeuse.core.array_types import Floats

# In one step a cell grows by at most e to this power.
MOST_GROWTH = 12.0
# A step is long enough once the dual's slope is within this share of what it was.
FLAT = 0.25


@dataclass(frozen=True, eq=False)
class Point:
    """The current iterate. `start` and `rate` differ from the program's only for costless variables."""

    multipliers: Floats
    level: Floats
    start: Floats
    rate: Floats
    values: Floats
    residual: Floats
    sizes: Floats
    worst: float


@dataclass(frozen=True, eq=False)
class Direction:
    """A change of the multipliers, with the change of each variable's pull and level that follows from it."""

    multipliers: Floats
    pull: Floats
    level: Floats


def line_search(program: Program, point: Point, direction: Direction) -> tuple[float, Floats]:
    """A step length at which the dual's slope is near zero, and the values there.

    The search uses slopes, because near the optimum the dual's own value changes by less than its rounding error.
    """
    first_slope = dot(direction.multipliers, point.residual)

    def slope_at(length: float) -> tuple[float, Floats]:
        values = program.values(point.level + length * direction.level)
        return first_slope - dot(direction.pull, values - point.values), values

    length = _longest(program, point, direction)
    # Beyond the last bound the dual stays flat for ever, and going far out there would cost the levels their digits.
    modest = _modest(program, point, direction)
    while length > modest and first_slope > 0 and slope_at(length / 8)[0] <= FLAT * first_slope:
        length /= 8
    slope, values = slope_at(length)
    if slope > 0 or first_slope <= 0:
        return length, values
    short, short_slope, long, long_slope = 0.0, first_slope, length, slope
    for attempt in range(60):
        if abs(slope) <= FLAT * first_slope:
            break
        share = 0.5 if attempt % 2 and short else min(max(short_slope / (short_slope - long_slope), 0.2), 0.9)
        length = short + (long - short) * share
        slope, values = slope_at(length)
        if slope > 0:
            short, short_slope = length, slope
        else:
            long, long_slope = length, slope
    return length, values


def _longest(program: Program, point: Point, direction: Direction) -> float:
    """A full step, or the longest in which no cell grows beyond exp(MOST_GROWTH) times its start or its value."""
    change = direction.level[: program.curved]
    if change.max(initial=0.0) <= MOST_GROWTH:
        return 1.0
    room = MOST_GROWTH - np.minimum(point.level[: program.curved], 0.0)
    return 1 / float(np.max((change / room)[program.unlimited], initial=1.0))


def _modest(program: Program, point: Point, direction: Direction) -> float:
    """The length, up to 1, within which no bounded variable's level moves by a hundred times its size."""
    bounded = program.bounded
    size = np.where(bounded < program.curved, 1.0, np.abs(point.level[bounded]) + np.abs(point.residual).max())
    return 1 / float(np.max(np.abs(direction.level[bounded]) / (100 * size + 1e-200), initial=1.0))
