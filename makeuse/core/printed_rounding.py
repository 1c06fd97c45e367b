"""How far the rounding of printed figures can keep a total from its parts."""

import math

# In a line of small numbers, a remainder this large is information even if every digit was rounded.
_MOST_ROUNDING = 0.05


def rounding_bound(terms: int, unit: float) -> float:
    """How far a total and the sum of its `terms` parts can differ when all are rounded to `unit`.

    Errors of half a unit seldom all fall one way, so in a long line the bound grows with the square root.
    """
    return unit * min((terms + 1) / 2, 2 * math.sqrt(terms + 1))


def rounding_explains(remainder: float, size: float, terms: int, unit: float) -> bool:
    bound = min(rounding_bound(terms, unit), _MOST_ROUNDING * abs(size))
    return abs(remainder) <= 1e-12 * abs(size) or abs(remainder) < bound
