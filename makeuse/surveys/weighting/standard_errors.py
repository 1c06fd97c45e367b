"""The sampling error of weighted totals, by linearisation within strata or from replicate weights.

By stratum, the variance is Σ (1 - f) n / (n - 1) Σ e², where f is the share that responded. e is a plant's weighted
figure less what calibration fixes: its part of the industry's known output, and of the stratum's size.
"""

import numpy as np
import pandas as pd

from makeuse.core.array_types import Floats


def linearised_variance(figures: Floats, plants: pd.DataFrame, is_scaled: bool) -> Floats:
    """`figures` is one industry's `plants` by cells, weighted. It is NaN where one respondent stands for the rest."""
    weight = plants["weight"].to_numpy()
    if is_scaled and (output := weight * plants["output"].to_numpy()).sum() != 0:
        figures = figures - np.outer(output / output.sum(), figures.sum(axis=0))
    variance = np.zeros(figures.shape[1])
    for at in plants.groupby(_variance_strata(plants)).indices.values():
        own, errors = plants.iloc[at], figures[at]
        unobserved = own["unobserved"].to_numpy()
        if not unobserved.any():
            continue
        if len(at) == 1:
            return variance * np.nan
        mass = (own["weight"] * own["size"]).to_numpy() if own["is_calibrated"].all() else np.zeros(len(at))
        part = mass / mass.sum() if mass.sum() > 0 else np.full(len(at), 1 / len(at))
        errors = errors - np.outer(part, errors.sum(axis=0))
        variance += len(at) / (len(at) - 1) * (unobserved @ errors**2)
    return variance


def _variance_strata(plants: pd.DataFrame) -> Floats:
    """Where no strata are named, a few distinct weights mark them. A lone respondent joins the nearest in weight."""
    design = plants["design"].round(6)
    bands = design if design.nunique() <= max(len(plants) / 3, 2) else (design > 1).astype(float)
    strata = plants.groupby(
        [plants["home"], plants["stratum"], bands.where(plants["stratum"] == "", 0.0), plants["unobserved"] > 0]
    ).ngroup()
    is_lone = (strata.map(strata.value_counts()) == 1) & (plants["unobserved"] > 0)
    weights = np.log(plants["weight"].clip(lower=1e-9))
    for name in plants.index[is_lone]:
        if (strata == strata[name]).sum() == 1 and len(plants) > 1:
            strata[name] = strata[(weights.drop(name) - weights[name]).abs().idxmin()]
    return np.asarray(strata.to_numpy())


def replicate_differences(figures: Floats, plants: pd.DataFrame, replicates: pd.DataFrame, is_scaled: bool) -> Floats:
    """Replicates by cells: each replicate's total less the estimate. Each is calibrated and scaled as that was."""
    multiples = replicates.reindex(plants.index).div(plants["design"], axis=0).fillna(1.0)
    mass = plants["weight"] * plants["size"].where(plants["is_calibrated"], 0.0)
    strata = [plants["home"], plants["stratum"]]
    reached = multiples.mul(mass, axis=0).groupby(strata).transform("sum")
    multiples *= (1 / reached.where(reached > 0)).mul(mass.groupby(strata).transform("sum"), axis=0).fillna(1.0)
    if is_scaled:
        output = plants["weight"] * plants["output"]
        multiples *= (output.sum() / multiples.mul(output, axis=0).sum().where(lambda total: total != 0)).fillna(1.0)
    return np.asarray((multiples.to_numpy() - 1).T @ figures)
