"""Raise each stratum's respondents to the stratum: w = d · (N / Σ d) · (X / Σ d (N / Σ d) x).

d is the design weight and x the size. N and X are the stratum's number of establishments and total size. The second
factor allows for non-response, and the third calibrates to the frame: together they are the separate ratio estimator.
"""

import numpy as np
import pandas as pd

CLASS = ["home", "stratum"]


def merged_strata(population: pd.DataFrame, respondents: pd.DataFrame) -> pd.Series:
    """For each home and stratum, the name of the strata that it is weighted with.

    One without a respondent joins the stratum of its industry that is nearest in mean size. With none, it is NaN.
    """
    sums = population.assign(mass=population["count"] * population["size"]).groupby(CLASS)[["count", "mass"]].sum()
    if sums.index.isin(pd.MultiIndex.from_frame(respondents[CLASS])).all():
        return pd.Series(sums.index.get_level_values("stratum"), sums.index, dtype="str")
    mean = np.log((sums["mass"] / sums["count"]).clip(lower=1e-300)).fillna(0.0).rename("mean").reset_index()
    answered = mean.merge(respondents[CLASS].drop_duplicates())
    nearest = pd.merge_asof(
        mean.sort_values("mean", kind="stable"),
        answered.sort_values("mean", kind="stable").rename(columns={"stratum": "host"}),
        on="mean",
        by="home",
        direction="nearest",
    ).set_index(CLASS)["host"]
    own = nearest.index.isin(answered.set_index(CLASS).index)
    hosts = nearest.mask(own, nearest.index.get_level_values("stratum")).sort_index()
    known = hosts.dropna()
    names = known.reset_index().groupby(["home", "host"])["stratum"].transform(" + ".join)
    return pd.Series(names.to_numpy(), known.index, dtype="str").reindex(hosts.index)


def raising_factors(population: pd.DataFrame, respondents: pd.DataFrame) -> pd.DataFrame:
    """Each respondent's `non_response` and `calibration`, and the `unobserved` share of those that it stands for.

    Both frames have home, stratum and size. A row of the `population` stands for `count` establishments, and a
    respondent has its `design` weight. A stratum without sizes is raised by its count alone.
    """
    whole = population.assign(mass=population["count"] * population["size"]).groupby(CLASS)[["count", "mass"]].sum()
    whole = respondents[CLASS].join(whole, on=CLASS)
    strata = [respondents[name] for name in CLASS]
    design = respondents["design"]
    non_response = whole["count"].clip(lower=0) / design.groupby(strata).transform("sum")
    reached = (design * non_response * respondents["size"]).groupby(strata).transform("sum")
    unobserved = 1 - 1 / (design * non_response)
    return pd.DataFrame(
        {
            "non_response": non_response,
            "calibration": (whole["mass"].clip(lower=0) / reached).where(reached > 0, 1.0),
            "unobserved": unobserved.clip(0, 1).fillna(0.0),
            "is_calibrated": reached > 0,
        }
    )
