"""Random parts that add up."""

import numpy as np

from makeuse.core.array_types import Floats


def apportion(total: float, weights: Floats, decimals: int = 1) -> Floats:
    """Parts in proportion to the weights, rounded so that they add up to the rounded total."""
    running = np.round(np.cumsum(weights) / weights.sum() * total, decimals)
    return np.asarray(np.round(np.diff(running, prepend=0.0), decimals))


def noise(random: np.random.Generator, spread: float, shape: int | tuple[int, ...]) -> Floats:
    """Positive factors with a mean of 1."""
    return random.lognormal(-(spread**2) / 2, spread, shape)
