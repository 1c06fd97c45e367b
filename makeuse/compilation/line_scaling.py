"""Scale the reference's pattern of one line, or block, to what its reported cells leave of its total."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from makeuse.core.array_types import Flags, Floats
from makeuse.core.printed_rounding import rounding_explains

# A pattern whose cells net to less than this share of their absolute sum cannot be scaled in proportion.
_CANCELLING = 0.2
# A remainder this many times what the pattern suggests is out of all proportion.
_DISPROPORTION = 5.0
# How far, as a log ratio, family spending and a reference's cell are usually out.
_SURVEY_ERROR, _PATTERN_ERROR = 0.1, 0.3

Event = Literal["", "cancels", "exceeded", "disproportion"]


@dataclass(frozen=True, eq=False)
class CellsUnderTotal:
    """The cells under one total. `value` is what is reported, `pattern` what the reference has, and both may be 0.

    A cell that `is_open` may take the pattern, between `low` and `high`. Its `value` is then a part that is known.
    """

    total: float
    value: Floats
    pattern: Floats
    is_reported: Flags
    is_open: Flags
    is_famex: Flags
    is_surplus: Flags
    low: Floats
    high: Floats
    size_ratio: float  # The whole economy over the reference's.
    unit: float
    is_binding: bool = True
    is_volatile: bool = False  # Inventories and imports may have any size.
    has_residual: bool = False  # Surplus can take what the pattern does not.

    @property
    def left(self) -> float:
        return float(self.total - self.value[~self.is_open].sum())

    @property
    def scale(self) -> float:
        """The factor that would take the whole of the reference's line to this total."""
        net = self.pattern.sum()
        return self.total / net if net * self.total > 0 and not _cancels(self.pattern) else self.size_ratio


@dataclass(frozen=True, eq=False)
class Scaled:
    """`expected` is what the open cells would hold at the line's own scale."""

    value: Floats
    event: Event = ""
    left: float = 0.0
    expected: float = 0.0
    famex_factor: float = 1.0


def _cancels(pattern: Floats) -> bool:
    return bool(abs(pattern.sum()) < _CANCELLING * np.abs(pattern).sum())


def scale_block(block: CellsUnderTotal) -> Scaled:
    remainder = block.total - block.value.sum()
    # NaN: the line has an x, to which what is left belongs.
    if math.isnan(remainder):
        return Scaled(block.value)
    expected = block.scale * block.pattern[block.is_open].sum()
    foretold = abs(expected - block.left) <= 1e-9 * block.scale * np.abs(block.pattern).sum()
    if not foretold and rounding_explains(remainder, block.total, int(block.is_reported.sum()), block.unit):
        return Scaled(block.value)
    if factor := _famex_factor(block, expected):
        prorated = np.where(block.is_famex, block.value * factor, block.value)
        return replace(_with_pattern(replace(block, value=prorated)), famex_factor=factor)
    return _with_pattern(block)


def _famex_factor(block: CellsUnderTotal, expected: float) -> float | None:
    """The factor that prorates family spending, where the survey and not the pattern is what misses the total.

    Either the inputs that the survey does not cover take all that is left, or they keep the reference's share and the
    survey is prorated. The choice is the one that needs the smaller error, each measured against what is usual.
    """
    spent = block.value[block.is_famex].sum()
    if not block.is_binding or spent <= 0:
        return None
    factor = float((spent + block.left - expected) / spent)
    if factor <= 0:
        return None
    if block.left * expected <= 0 or block.left / expected > _DISPROPORTION:
        return factor
    both = block.is_famex & (block.value > 0) & (block.pattern > 0)
    spread = _PATTERN_ERROR
    if both.sum() > 1:
        logs, weights = np.log(block.value[both] / block.pattern[both]), block.value[both]
        spread = math.sqrt(np.cov(logs, aweights=weights))
    pattern_error = abs(math.log(block.left / expected * factor))
    return factor if abs(math.log(factor)) * spread < pattern_error * _SURVEY_ERROR else None


def _with_pattern(block: CellsUnderTotal) -> Scaled:
    """Cells that would pass a bound are held there, and the others share the rest (Bitran and Hax's method)."""
    value, is_open, result = block.value.copy(), block.is_open.copy(), Scaled(block.value)
    while is_open.any():
        result = _unbounded(replace(block, value=value, is_open=is_open))
        below = np.where(is_open, np.maximum(block.low - result.value, 0.0), 0.0)
        above = np.where(is_open, np.maximum(result.value - block.high, 0.0), 0.0)
        if not (below.any() or above.any()):
            break
        held, bound = (below > 0, block.low) if below.sum() >= above.sum() else (above > 0, block.high)
        value[held], is_open[held] = bound[held], False
        result = Scaled(value)
    return result


def _unbounded(block: CellsUnderTotal) -> Scaled:
    pattern, left, size = np.where(block.is_open, block.pattern, 0.0), block.left, block.size_ratio
    net, cancels = pattern.sum(), _cancels(pattern)
    expected = block.scale * net

    def taking(values: Floats, event: Event = "") -> Scaled:
        return Scaled(np.where(block.is_open, values, block.value), event, left, expected)

    if not cancels and not block.is_volatile and expected:
        # Only an industry has a residual that can take a remainder which is too small.
        too_small = block.has_residual and left / expected < 1 / _DISPROPORTION
        if left / expected > _DISPROPORTION or too_small:
            if block.has_residual and not pattern[~block.is_surplus].any():
                return taking(0 * pattern)
            return taking(np.where(block.is_surplus & block.has_residual, 0.0, pattern * block.scale), "disproportion")
    if net * left > 0 and (not cancels or 0.5 * size <= left / net <= 2 * size):
        return taking(pattern * (left / net))
    gains, losses = size * pattern[pattern > 0].sum(), -size * pattern[pattern < 0].sum()
    if gains and losses and (cancels or block.is_volatile):
        # Positive cells times r and negative cells over r, as GRAS does, from the size of the economy at hand.
        r = (left + math.sqrt(left**2 + 4 * gains * losses)) / (2 * gains)
        return taking(size * np.where(pattern > 0, pattern * r, pattern / r), "cancels" if abs(r - 1) > 1e-9 else "")
    return taking(0 * pattern, "exceeded" if abs(left) > 1e-9 * abs(block.total) else "")
