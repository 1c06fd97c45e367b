"""Hold the regions' sizes against the nation's, and add the rest of the nation."""

from dataclasses import replace

import numpy as np
import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.errors import amount_text, listed
from makeuse.regionalising.industry_shares import ASSUMED, Region, Remarks, real_industries, share_of_value_added
from makeuse.regionalising.size_file import Sizes

REST, REST_BASIS = "Rest", "the rest"
# Regions within this share of the nation in every industry cover it.
_COVERED = 0.01
# Sources differ, but beyond these multiples of the nation, in all and in one industry, a figure is wrong.
_MOST_IN_ALL, _MOST_IN_ONE = 1.05, 2.0
_TINY = 1e-6
_UNITS = (
    "If its money is in another unit than the table's, give that with --scale, such as --scale 1 for plain currency. "
    "For another year, source or unit of jobs, give the nation's figures in a column national_output, national_wages "
    "or national_jobs."
)


def within_nation(regions: list[Region], sizes: Sizes, nation: Accounts, remarks: Remarks) -> list[Region]:
    """Several regions are made to add up to the nation. One alone keeps its figures.

    The rest of the nation, if there is one, comes last.
    """
    real = real_industries(nation)
    shares = pd.DataFrame({region.name: region.share[real] for region in regions})
    assumed = pd.DataFrame({region.name: region.basis[real] == ASSUMED for region in regions})
    stated = shares.mask(assumed, 0.0).sum(axis=1)
    _check_size(shares, stated, sizes, nation, remarks)
    whole = ~assumed.any(axis=1)
    covers = len(regions) > 1 and whole.any() and bool((stated[whole] > 1 - _COVERED).all())
    # What the stated figures leave of the nation is the most that the assumed ones can be.
    guesses = shares.where(assumed, 0.0)
    room = ((1 - stated).clip(lower=0) / guesses.sum(axis=1).where(~whole)).fillna(0.0)
    shares = shares.mask(assumed, guesses.mul(room if covers else room.clip(upper=1), axis=0))
    if covers and not whole.all():
        remarks.notes.append("The regions cover the nation, so sizes that were assumed share what the others leave.")
    if len(regions) > 1:
        total = shares.sum(axis=1)
        if covers and ((total - 1).abs() > 1e-9).any():
            remarks.notes.append("The regions' sizes were prorated to add up to the nation's in each industry.")
        shares = shares.div(total if covers else total.clip(lower=1), axis=0)
    fitted = [replace(r, share=shares[r.name].reindex(r.share.index, fill_value=0.0)) for r in regions]
    left = (1 - shares.sum(axis=1)).where(lambda rest: rest > 1e-9, 0.0).reindex(nation.make.index, fill_value=0.0)
    return [*fitted, _rest(fitted, left, sizes, remarks)] if left.any() else fitted


def _check_size(shares: pd.DataFrame, stated: pd.Series, sizes: Sizes, nation: Accounts, remarks: Remarks) -> None:
    who = "The regions together are" if shares.shape[1] > 1 else f"{shares.columns[0]} is"
    overall = share_of_value_added(nation, shares.sum(axis=1).reindex(nation.make.index))
    over = stated[stated > 1 + _COVERED].sort_values(ascending=False)
    times = listed(f"{code} ({amount_text(share)} times)" for code, share in over.items())
    if overall > _MOST_IN_ALL:
        raise sizes.refusal(f"{who} {amount_text(overall)} times the size of the nation. {_UNITS}")
    if over.max() > _MOST_IN_ONE:
        raise sizes.refusal(f"{who} far larger than the nation in {times}. Correct the figures. {_UNITS}")
    if len(over):
        done = "They were scaled down to the nation's" if shares.shape[1] > 1 else "The figures were kept"
        remarks.warnings.append(f"{who} larger than the nation in {times}. {done}.")
    if overall < _TINY:
        remarks.warnings.append(f"{who} less than a millionth of the nation. {_UNITS}")


def _rest(regions: list[Region], share: pd.Series, sizes: Sizes, remarks: Remarks) -> Region:
    name = REST
    while name.casefold() in {region.name.casefold() for region in regions}:
        name += "_of_nation"
    if len(regions) > 1:
        remarks.notes.append(f"The regions do not cover the nation. What they leave of it is the region {name}.")

    def left(measure: str, national: pd.Series) -> pd.Series:
        own = pd.DataFrame({region.name: getattr(region, measure) for region in regions})
        taken = sum(own[r.name].fillna(r.share * sizes.in_table[measure].fillna(national)) for r in regions)
        return (national - taken).where(lambda rest: (rest > 0) & (share > 0), np.nan)

    figures = left("wages", sizes.in_table["wages"]), left("jobs", sizes.national["jobs"])
    has_wages = any(region.wages.notna().any() for region in regions)
    wages = figures[0] if has_wages else figures[0] * np.nan
    return Region(name, share, pd.Series(REST_BASIS, share.index), wages, figures[1])
