"""Which industries each business survey has returns from, the plain extract included."""

import pandas as pd

from makeuse.core.code_columns import with_text
from makeuse.core.inputs import Inputs


def plain_lines(inputs: Inputs) -> pd.DataFrame:
    """The distinct industries, flows and items of the rows that the `manufactures` extract itself holds."""
    rows = inputs.extract("manufactures")
    lines = rows[["industry", "flow", "item"]]
    for survey in inputs.surveys.values():
        lines = lines[~rows["establishment"].isin(survey.plants.index).reindex(lines.index)]
    return with_text(lines.drop_duplicates(), lines.columns)


def partly_surveyed(inputs: Inputs) -> pd.Index:
    """The industries whose every survey leaves some establishments out by design."""
    sides: dict[bool, set[str]] = {True: set(), False: set()}
    for survey in inputs.surveys.values():
        sides[survey.scope.is_whole].update(survey.plants["industry"].unique())
    whole = sides[True].union(plain_lines(inputs)["industry"]) if sides[False] else set()
    return pd.Index(sorted(sides[False] - whole), dtype=str)
