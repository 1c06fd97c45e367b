"""Numbers as a report prints them. A missing one is blank, and only a true zero reads as 0."""

import math
from dataclasses import dataclass

MINUS = "\u2212"


def money_decimals(size: float) -> int:
    """The decimals that suit the tables of an economy of this size."""
    digits = math.floor(math.log10(abs(size))) + 1 if size else 3
    return max(3 - digits, min(max(6 - digits, 0), 2))


def fixed(value: float, decimals: int, sign: str = "") -> str:
    if value != value:
        return ""
    return f"{value:{sign if value else ''}z,.{decimals}f}".replace("-", MINUS)


def share(part: float, whole: float, sign: str = "") -> str:
    """A percentage; blank where there is no whole."""
    if not whole or whole != whole or part != part:
        return ""
    percent = 100 * part / abs(whole)
    if 0 < abs(percent) < 0.005:
        return "0.00%" if abs(percent) < 1e-9 else "<0.01%"
    return fixed(percent, 2 if 0 < abs(percent) < 1 else 1, sign) + "%"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


@dataclass(frozen=True)
class Money:
    """Amounts in the tables' unit. `size` is the economy's, which says what is floating-point noise."""

    unit: str
    decimals: int
    size: float

    def __call__(self, value: float, sign: str = "") -> str:
        if abs(value) <= 1e-12 * abs(self.size):
            value = 0.0
        if value and abs(value) < 0.5 * 10.0**-self.decimals:
            return fixed(value, -math.floor(math.log10(abs(value))), sign)
        return fixed(value, self.decimals, sign)

    def change(self, value: float) -> str:
        return self(value, "+")
