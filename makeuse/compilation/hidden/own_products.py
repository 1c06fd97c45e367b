"""Which commodities are an industry's own, where the two classifications have different codes."""

import re
from itertools import takewhile

import numpy as np
import pandas as pd

_SHORTEST_STEM = 2


def own_products(industries: pd.Index, commodities: pd.Index) -> set[tuple[str, str]]:
    """Pairs of industry and commodity. Agencies number a product after its industry: BS3111 makes MPG311101."""
    stems = [_stem(industry) for industry in industries]
    pairs = {(code, code) for code in commodities.intersection(industries)}
    for commodity in commodities.difference(industries):
        stem = _stem(commodity)
        shared = np.array([_likeness(stem, other) for other in stems])
        nearest = industries[shared == max(shared.max(initial=0), _SHORTEST_STEM)]
        if len(nearest) == 1:
            pairs.add((nearest[0], commodity))
    return pairs


def _stem(code: str) -> str:
    return re.sub(r"^\D+(?=\d)|^[A-Za-z]+_", "", code)


def _likeness(stem: str, other: str) -> int:
    """How many leading characters two stems share, and more if they are the same."""
    return sum(takewhile(bool, map(str.__eq__, stem, other))) + _SHORTEST_STEM * (stem == other)


def pairs_hold(pairs: set[tuple[str, str]], make: pd.DataFrame) -> bool:
    """Whether the pairs are real. Serial numbers match by chance, and then most output lies outside the pairs.

    `make` has row, col and value, which is NaN where hidden. Industries whose own products are hidden are no evidence.
    """
    own = pd.MultiIndex.from_frame(make[["row", "col"]]).isin(pairs)
    judged = ~make["row"].isin(make.loc[own & make["value"].isna(), "row"]) & make["col"].isin({c for _, c in pairs})
    sizes = make["value"].abs()
    return bool(sizes[judged & own].sum() >= sizes[judged & ~own].sum())
