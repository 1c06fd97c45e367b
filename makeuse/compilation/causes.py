"""Commodities that may have been confused, because their gaps are equal and opposite."""

import numpy as np
import pandas as pd

from makeuse.core.errors import amount_text
from makeuse.core.findings import Finding

_ALIKE = 0.1
_NOTICEABLE = 0.005
# Among hundreds of gaps some pairs match by chance, so only the largest are compared.
_COMPARED = 20


def opposite_pairs(gaps: pd.DataFrame) -> list[tuple[str, str]]:
    """Pairs of commodities, each the other's best match, of which the first has in excess what the second lacks."""
    lines = gaps[gaps["kind"] == "commodity"].set_index("code")
    share = lines["gap"].abs() / lines[["supply", "use"]].abs().max(axis=1)
    largest = lines["gap"].sort_index().sort_values(key=abs, ascending=False, kind="stable").head(_COMPARED)
    over, under = largest[largest > 0], -largest[largest < 0]
    if over.empty or under.empty:
        return []
    distance = pd.DataFrame(np.abs(np.log(np.divide.outer(over.to_numpy(), under.to_numpy()))), over.index, under.index)
    return [
        (first, second)
        for first, second in distance.idxmin(axis=1).items()
        if distance[second].idxmin() == first
        and distance.at[first, second] <= _ALIKE
        and max(share[first], share[second]) >= _NOTICEABLE
    ]


def opposite_gaps(gaps: pd.DataFrame) -> list[Finding]:
    gap = gaps[gaps["kind"] == "commodity"].set_index("code")["gap"]
    return [
        Finding(
            "opposite_gaps",
            f"{first} / {second}",
            gap[first],
            f"Supply of {first} exceeds its use by {amount_text(gap[first])}, and supply of {second} falls short by "
            f"{amount_text(-gap[second])}. An output or purchase of one may be coded as the other.",
        )
        for first, second in opposite_pairs(gaps)
    ]
