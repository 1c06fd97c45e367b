"""An amount of money as a client reads it."""

import math

from makeuse.core.settings import Settings

MULTIPLES = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"), (1e3, "thousand"), (1.0, ""))


def money_text(settings: Settings, value: float) -> str:
    """An amount in the tables' unit, to three digits, as `CAD 12.3 million`."""
    amount = float(f"{abs(value) * settings.scale:.3g}")
    size, word = next(each for each in MULTIPLES if (amount >= each[0] and each[0] != 1e3) or each[0] == 1)
    decimals = max(2 - math.floor(math.log10(amount / size)), 0) if amount else 0
    return "-" * bool(value < 0) + f"{settings.currency} {amount / size:,.{decimals}f} {word}".strip()
