"""Returns that repeat most of another's figures, as one does that was corrected and sent again under a new name."""

import numpy as np
import pandas as pd

from makeuse.surveys.plant_returns import Returns

_FEWEST, _MOST = 3, 0.6


def near_copies(returns: Returns) -> pd.Series:
    """True for the later of two returns that share three figures of three digits or more, and most but not all."""
    numbers, values = returns.questions[0], np.nan_to_num(returns.used)
    at = np.flatnonzero(values)
    at = at[np.lexsort([values[at], numbers[at]])]
    same = np.pad((numbers[at][1:] == numbers[at][:-1]) & (values[at][1:] == values[at][:-1]), 1)
    # A figure that three returns have is a round one, or was imputed.
    pairs = np.flatnonzero(same[1:-1] & ~same[:-2] & ~same[2:])
    pairs = pairs[[len(f"{abs(value):.12g}".replace(".", "").strip("0")) >= 3 for value in values[at[pairs]].tolist()]]
    names = returns.lines["establishment"]
    shared = pd.DataFrame(
        {side: names.iloc[at[pairs + k]].astype("str").array for k, side in enumerate(("first", "later"))}
    ).value_counts()
    shared = shared[shared >= _FEWEST].groupby("later").max().reindex(returns.plants.index)
    count = returns.per_plant(1.0, values != 0)
    return (shared >= _MOST * count) & (shared < count)
