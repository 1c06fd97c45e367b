"""The precision to which printed figures were rounded."""

import numpy as np
from numpy.typing import ArrayLike

MOST_DECIMALS = 6
# A float holds about 16 digits, so beyond this many any number looks rounded.
MOST_DIGITS = 13


def printed_unit(values: ArrayLike) -> float:
    """The last printed digit that the numbers share: 1.0 for integers, 0.1 for tenths, 0.0 for unrounded floats.

    Missing values are ignored. Trailing zeros prove nothing, so the unit is never above 1.
    """
    numbers = np.abs(np.asarray(values, dtype=float)).ravel()
    numbers = numbers[np.isfinite(numbers)]
    if not numbers.size:
        return 0.0
    for decimals in range(MOST_DECIMALS + 1):
        shifted = numbers * 10.0**decimals
        if decimals and shifted.max() > 10.0**MOST_DIGITS:
            break
        # Sums of printed figures carry a few units of floating-point error.
        if (np.abs(shifted - np.rint(shifted)) <= np.minimum(2e-15 * shifted, 0.01)).all():
            return 1 / float(10**decimals)
    return 0.0
