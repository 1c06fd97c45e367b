"""The demo's simulated survey of family spending: one row for each household, with a column for each item."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from makeuse.examples.example_writer import File
from makeuse.examples.random_parts import apportion, noise

_IN_EACH_GROUP = 100
_DIARY_ITEMS = ["farm produce", "fresh fish", "food, drink and tobacco"]
# The share of households that buy these at all in their period.
_BUYERS = {"fresh fish": 0.5, "coal and other minerals": 0.6, "durable goods": 0.8, "repairs": 0.4}
_DESCRIPTION = """\
kind = "households"
title = "Survey of family spending (simulated)"
scale = 1
blank = "zero"
period = "year"

[files.households]
path = "family_spending.csv"

[columns]
household = "household_id"
weight = "weight"
group = "income_group"
stratum = "stratum"
items = [
{items}
]

# Food comes from a week's diary.
[periods]
week = [{weekly}]
"""


def household_files(
    random: np.random.Generator, folder: str, means: pd.DataFrame, families: pd.Series
) -> Iterator[File]:
    """Households whose weighted means are `means`: each group's spending on each item, in dollars a year."""
    random = random.spawn(1)[0]
    parts = []
    for number, (group, own) in enumerate(means.iterrows(), 1):
        weights = apportion(families[group], noise(random, 0.2, _IN_EACH_GROUP))
        buys = random.random((_IN_EACH_GROUP, len(own))) < [_BUYERS.get(item, 1.0) for item in own.index]
        amounts = pd.DataFrame(buys * noise(random, 0.4, buys.shape), columns=own.index)
        amounts *= own * weights.sum() / (weights @ amounts)
        amounts[_DIARY_ITEMS] /= 52
        about = pd.DataFrame({"stratum": number, "weight": weights, "income_group": group})
        parts.append(about.join(amounts.round(2).where(buys)))
    households = pd.concat(parts, ignore_index=True)
    households.insert(0, "household_id", [f"simulated-home-{number + 1:04d}" for number in households.index])
    yield f"{folder}/family_spending.csv", households
    items, weekly = "\n".join(f'    "{item}",' for item in means), ", ".join(f'"{item}"' for item in _DIARY_ITEMS)
    yield "surveys/families.toml", _DESCRIPTION.format(items=items, weekly=weekly)
