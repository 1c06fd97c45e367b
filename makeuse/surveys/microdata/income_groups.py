"""Put a survey's households into income groups."""

from itertools import pairwise

import numpy as np
import pandas as pd

from makeuse.core.errors import Problem, RefusalError, listed
from makeuse.core.findings import Finding
from makeuse.core.household_surveys import ALL_HOUSEHOLDS, Grouping, HouseholdSurvey
from makeuse.core.words import natural_order, quoted

# Beyond this share of the weights, households without an income may blur the differences between groups.
_MANY_UNKNOWN = 0.2
# A quantile that has this many times its share of the weights is none.
_UNEVEN = 1.5


def income_groups(survey: HouseholdSurvey) -> pd.Series:
    """Each household's group, as a category in the order of incomes. It is missing where the income is."""
    households, grouping = survey.households, survey.grouping
    income = households["income"]
    if grouping.limits:
        names = _declared(grouping)
        places = pd.Series(np.searchsorted(grouping.limits, income, side="right"), income.index).where(income.notna())
    elif grouping.quantiles:
        names = _declared(grouping)
        places = _quantiles(income, households["weight"], grouping.quantiles)
    else:
        names = grouping.names or tuple(sorted(set(households["group"]) - {""}, key=natural_order))
        places = households["group"].map({name: place for place, name in enumerate(names)})
    groups = pd.Series(pd.Categorical.from_codes(places.fillna(-1).astype(int), names), households.index)
    if grouping.unknown:
        groups = groups.cat.set_categories(list(dict.fromkeys([*names, grouping.unknown]))).fillna(grouping.unknown)
    groups = groups.cat.remove_unused_categories()
    if groups.isna().all():
        raise RefusalError(Problem("No household has an income or a group. Check the column and marks.", survey.file))
    if ALL_HOUSEHOLDS in groups.cat.categories and len(groups.cat.categories) > 1:
        message = f"The name '{ALL_HOUSEHOLDS}' is kept for all groups together. Give that group another."
        raise RefusalError(Problem(message, survey.file))
    return groups


def _declared(grouping: Grouping) -> tuple[str, ...]:
    """The groups that the description makes. Classes are named in words, because Excel would turn 10-15 into a date."""
    if grouping.names or not grouping.limits:
        return grouping.names or tuple(f"quantile {number + 1}" for number in range(grouping.quantiles))
    limits = [f"{limit:.15g}" for limit in grouping.limits]
    return f"under {limits[0]}", *(f"{low} to {high}" for low, high in pairwise(limits)), f"{limits[-1]} and over"


def _quantiles(income: pd.Series, weights: pd.Series, count: int) -> pd.Series:
    """Households with equal incomes stay together, in the quantile that holds the middle of their weight."""
    at_income = weights.groupby(income).sum()
    middle = (at_income.cumsum() - at_income / 2) / at_income.sum()
    return income.map(np.floor(middle * count).clip(upper=count - 1))


def group_shares(groups: pd.Series, weights: pd.Series) -> pd.DataFrame:
    """The part of each household in each group. One of no group is spread as the others' weights are."""
    shares = pd.get_dummies(groups, dtype=float).set_axis(groups.cat.categories.astype("str"), axis=1)
    sizes = weights @ shares
    shares.loc[groups.isna()] = (sizes / sizes.sum()).to_numpy()
    return shares


def doubtful_groups(survey: HouseholdSurvey, groups: pd.Series, families: pd.Series) -> list[Finding]:
    """`families` are those of each group in the whole project."""
    grouping, sizes = survey.grouping, survey.households["weight"].groupby(groups, observed=True).sum()
    named = dict.fromkeys([*_declared(grouping), *families.index[families > 0]])
    known = sizes[sizes.index != grouping.unknown]
    if empty := [name for name in named if name not in sizes.index and name != grouping.unknown]:
        message = f"No household is in {listed(map(quoted, empty), 5)}, so the survey gives no spending there."
        if (others := families.reindex(empty).sum()) > 0:
            message += f" Another source has {others / families.sum():.0%} of all families there."
    elif grouping.quantiles and (share := known.max() / known.sum()) > _UNEVEN / grouping.quantiles:
        message = f"{quoted(known.idxmax())} has {share:.0%} of the weights, since equal incomes stay together."
    else:
        return []
    return [Finding("income_group_doubtful", survey.name, 0.0, f"{survey.file}: {message}", cause=survey.file)]


def unknown_incomes(survey: HouseholdSurvey, groups: pd.Series) -> list[Finding]:
    unknown, weights = groups.isna(), survey.households["weight"]
    if not unknown.any():
        return []
    share = weights[unknown].sum() / weights.sum()
    message = (
        f"{survey.file}: {unknown.sum():,} households, with {share:.1%} of the weights, have no income group. They and "
        "their spending were spread over the groups in proportion."
    )
    return [Finding("income_unknown", survey.name, 0.0, message, "warning" if share > _MANY_UNKNOWN else None)]
