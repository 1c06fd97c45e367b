"""The household income that does not move with output: what is given of it, and what is assumed."""

import pandas as pd

from makeuse.core.errors import RefusalError, listed

REST = "(rest of total)"
ASSUMED = "(assumed)"
FROM_COMMUTING = "(earned in other regions)"
_ROUNDING = 1e-9


def completed(transfers: pd.DataFrame, earned: pd.Series, totals: pd.DataFrame, least: pd.Series) -> pd.DataFrame:
    """`transfers`, groups by sources, with the rest of each group's income.

    A stated total holds. Where there is none, income is made up to `least`.
    """
    known = earned + transfers.sum(axis=1)
    stated = totals.groupby("group")["value"].sum()
    free = ~known.index.isin(stated.index)
    rest = (stated.drop("", errors="ignore") - known).reindex(known.index).fillna(0.0)
    if "" in stated and free.any():
        left = stated[""] - known.sum() - rest.sum()
        rest[free] = _shared(left, known[free], least[free])
    if len(short := rest.index[rest < -_ROUNDING * known.abs()]):
        raise RefusalError(
            f"the total in `other_income` is less than the income that {listed(short)} households are known to have. "
            "Give it in the tables' units."
        )
    if len(totals):
        transfers = transfers.assign(**{REST: rest})
    lacking = (least - known).where(free & ("" not in stated) & (least - known > _ROUNDING * least.abs()), 0.0)
    return transfers.assign(**{ASSUMED: lacking}) if lacking.any() else transfers


def _shared(amount: float, known: pd.Series, least: pd.Series) -> pd.Series:
    """In proportion to known income, except that no group stays below `least` while another gets more than that."""
    lacking = (least - known).clip(lower=0.0)
    if amount <= lacking.sum():
        return lacking * (amount / lacking.sum()) if lacking.any() else lacking + amount / len(known)
    weights = known.clip(lower=0.0) if (known > 0).any() else lacking + (not lacking.any())
    held = pd.Series(False, known.index)
    while True:
        shares = weights.mask(held, 0.0)
        parts = (shares * ((amount - lacking[held].sum()) / shares.sum())).mask(held, lacking)
        below = parts < lacking * (1 - _ROUNDING)
        if not below.any():
            return parts
        held |= below
