"""How a table proves its layout: which lines are sums of others, and which lines an identity counts."""

import math
from collections.abc import Callable, Collection

import numpy as np

from makeuse.core.array_types import Flags, Floats, Integers

_PROBES, _MOST_EQUATIONS, _FEW = 24, 60, 16
# What a change of one line must gain, as a share of the imbalance.
_COST = 0.002


def rounding_unit(numbers: Floats) -> float:
    """What nearly all the numbers are rounded to."""
    values = numbers[np.isfinite(numbers) & (np.abs(numbers) < 1e15) & (numbers != 0)]
    for decimals in range(7):
        shifted = values * 10**decimals
        if np.count_nonzero(np.abs(shifted - shifted.round()) > 1e-4) <= 0.05 * len(values):
            return float(10.0**-decimals)
    return 1e-7


def rounding(unit: float, count: int) -> float:
    """The most that rounding may add to a sum of n cells: min(n / 2 + 1, 6 sqrt(n)) units, as errors partly cancel."""
    return unit * min(count / 2 + 1, 6 * math.sqrt(count))


def is_sum(total: Floats, parts: Floats, allowed: float) -> bool:
    """Whether a line is a sum, wherever it has a figure. A corner or a misprint may differ, and some may be blank."""
    known = np.isfinite(total + parts)
    total, parts = total[known], parts[known]
    apart, size = np.abs(total - parts), np.abs(total)
    close = (total != 0) & (apart <= allowed + 1e-4 * size)
    least = max(2, 0.75 * np.count_nonzero(total), 0.25 * np.count_nonzero(size + np.abs(parts)))
    return bool(close.sum() >= least and 50 * apart[close].sum() <= size[close].sum() >= 0.3 * size.sum())


def sum_lines(
    values: Floats, unit: float, passed: Collection[int], may_sum: Callable[[int, Collection[int]], bool]
) -> tuple[dict[int, frozenset[int]], set[int]]:
    """The rows that are the sum of those just before or just after them, each with the rows that it holds.

    A sum then stands for its parts, so sums of sums are found too. Once nothing more is found, the rows `passed` are
    left out of the sums. `may_sum` has the last word on a row and those of its parts that are not empty. Of a sum
    that is split both before and after, the rows of the shorter split are returned as repeats.
    """
    found, repeats, tried = dict[int, frozenset[int]](), set[int](), set[tuple[int, int]]()
    top, filled = list(range(len(values))), np.count_nonzero(values, axis=1).tolist()
    for skipped in (set[int](), set(passed))[: 1 + bool(passed)]:
        count = -1
        while count != len(tried):
            count = len(tried)
            for way in range(2):
                pending: list[int] = []
                for row in reversed(top):
                    near = [other for other in reversed(pending) if other not in skipped or other in found]
                    run = (
                        near[: _run(values, row, near, unit)]
                        if filled[row] and (row, way) not in tried and (row not in found or filled[row] > 7)
                        else []
                    )
                    if run and may_sum(row, [other for other in run if filled[other]]):
                        parts = frozenset().union(*(found.get(other, {other}) for other in run))
                        fewer, found[row] = sorted([parts, found.get(row, frozenset())], key=len)
                        repeats |= fewer
                        tried.add((row, way))
                        del pending[pending.index(run[-1]) :]
                    pending.append(row)
                top = pending
    return found, repeats


def _run(values: Floats, row: int, near: list[int], unit: float) -> int:
    """How many of the nearest rows add up to this one, if any do."""
    shown = np.flatnonzero(np.nan_to_num(values[row]))
    if not near or len(shown) < 2:
        return 0
    probes = shown[:: len(shown) // _PROBES + 1]
    apart = np.abs(values[np.ix_(np.array(near), probes)].cumsum(axis=0) / values[row, probes] - 1)
    known = np.isfinite(apart)
    error = np.where(known, np.minimum(apart, 0.5), 0.0).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
    count = int(np.argmin(np.where(known.sum(axis=1) > 1, error, 1.0).round(12))) + 1
    if error[count - 1] > 0.3:
        return 0
    parts, allowed = values[near[:count]], rounding(unit, count)
    wrong = (values[row] != 0) & (np.abs(parts.sum(axis=0) - values[row]) > allowed + 1e-4 * np.abs(values[row]))
    # A part that has figures only where the sum fails is not proved to be one.
    large = np.abs(parts) > allowed + 1e-4 * np.abs(values[row])
    unproved = large[:, wrong].any(axis=1) & ~large[:, ~wrong].any(axis=1)
    return count if not unproved.any() and is_sum(values[row], parts.sum(axis=0), allowed) else 0


def repeated_line(values: Floats, unit: float, rows: list[int]) -> int | None:
    """A row without which those before one of the largest add up to it, as one that gives part of another again."""
    for at in np.argsort(-np.nansum(np.abs(values[rows]), axis=1))[:4]:
        excess = values[rows[:at]].sum(axis=0) - values[rows[at]]
        for row in rows[1:at] if at > 5 else ():
            if is_sum(excess * (values[row] != 0), values[row], rounding(unit, at)) and is_sum(
                values[rows[at]], values[rows[at]] + excess - values[row], rounding(unit, at)
            ):
                return row
    return None


def misfits(values: Floats, weights: Integers, target: Floats, allowed: Floats) -> tuple[Floats, Flags]:
    """What the weighted rows leave of the target, and where that is more than is allowed. Suppression hides it."""
    used = weights != 0
    left = np.nan_to_num(np.abs(weights[used] @ values[used] - target))
    return left, left > allowed


def counted_lines(
    values: Floats, target: Floats, first: Integers, choices: Flags, costs: Floats, allowed: Floats
) -> Integers:
    """Weights of 1, 0 or -1 with which the rows add up to the target: `first`, or the fewest changes to it that do.

    `choices` says which of -1, 0 and 1 each row may have. The changes minimise the absolute imbalance plus their
    costs, as a linear program, or an integer one if that is small. They are kept only if they explain nearly all of it.
    """
    weights = first
    for _ in range(3):
        left, wrong = misfits(values, weights, target, allowed)
        free = np.count_nonzero(choices.sum(axis=1) > 1)
        small = free <= _FEW * (1 + (len(target) <= 12))
        for whole in (False, True)[: 1 + small] if wrong.any() and free else ():
            tried, exact = _nearest(values, target, weights, choices, costs, allowed, whole)
            now, still = misfits(values, tried, target, allowed)
            mended = len(target) >= 10 and still.sum() < min(wrong.sum(), 0.2 * len(target)) and now.sum() < left.sum()
            if (now.sum() < 0.05 * left.sum() or mended) and (exact or not small):
                break
            if exact:
                return weights
        else:
            return weights
        weights = tried
    return weights


def _nearest(
    values: Floats, target: Floats, weights: Integers, choices: Flags, costs: Floats, allowed: Floats, whole: bool
) -> tuple[Integers, bool]:
    """The best weights, and whether whole numbers could do no better."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    left = misfits(values, weights, target, allowed)[0]
    known = np.flatnonzero(np.isfinite(target + values[choices[:, 0] | choices[:, 2]].sum(axis=0)))
    worst = known[np.argsort(-left[known], kind="stable")]
    some = np.union1d(worst[: _MOST_EQUATIONS // 2], known[:: 2 * len(known) // _MOST_EQUATIONS + 1])
    if not left[some].any():
        return weights, True
    size, count = left[some].sum(), len(values)
    cells = np.clip(np.nan_to_num(values[:, some].T) / size, -1e4, 1e4).round(9)
    goal, slack, over = (target[some] / size - cells @ weights), allowed[some] / size / 2, np.eye(len(some))
    # The unknowns are how far each weight is raised and lowered, and how far each equation is missed.
    lowest, highest = choices.argmax(axis=1) - 1, 1 - choices[:, ::-1].argmax(axis=1)
    result = milp(
        np.concatenate([_COST * costs, _COST * costs, np.ones(len(some))]),
        constraints=[
            LinearConstraint(np.hstack([cells, -cells, -over]), ub=goal + slack),
            LinearConstraint(np.hstack([cells, -cells, over]), lb=goal - slack),
        ],
        integrality=np.arange(2 * count + len(some)) < 2 * count * whole,
        bounds=Bounds(0, np.concatenate([highest - weights, weights - lowest, np.full(len(some), np.inf)])),
        options={"node_limit": 50, "mip_rel_gap": 0.01},
    )
    if result.x is None:
        return weights, True
    moves = result.x[:count] - result.x[count : 2 * count]
    hopeless = result.x[2 * count :].sum() > 0.3
    return np.asarray(weights + moves.round(), int), bool(
        whole or hopeless or np.abs(moves - moves.round()).max() < 1e-6
    )
