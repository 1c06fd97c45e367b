"""Check that a survey's replicate weights are weights, by their sums."""

import pandas as pd

from makeuse.core.errors import listed
from makeuse.core.words import quoted


def replicate_fault(replicates: pd.DataFrame, weights: pd.Series, multiply: str) -> str:
    """What is wrong with them, if anything. `multiply` is what a description says where they are factors."""
    replicates, total = replicates[weights.notna()], weights.sum()
    if not total > 0:
        return ""
    ratios, as_factors = replicates.sum() / total, replicates.mul(weights, axis=0).sum().median() / total
    usual = ratios.median()
    if not 0.4 < usual < 2.5 or (abs(usual - 1) > 0.15 and abs(as_factors - 1) < 0.03):
        message = f"The replicates sum to {usual:.3g} times what the weights do."
        return f"{message} If they are factors, and only then, write {multiply}."
    if len(empty := ratios.index[ratios <= 0]):
        return f"These replicates have no weights: {listed(map(quoted, empty), 5)}."
    if len(odd := ratios.index[ratios > 10 * usual]):
        return f"These sum to far more than the weights do, so they are no replicates: {listed(map(quoted, odd), 5)}."
    return ""
