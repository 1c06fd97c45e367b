"""The variances against textbook formulas, written out household by household."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from makeuse.core.household_surveys import HouseholdSurvey
from makeuse.surveys.microdata.household_variance import SampleDesign


def variance(values, weights, strata="", clusters=None, groups=None, sizes=None, **design):
    clusters = range(len(values)) if clusters is None else clusters
    households = pd.DataFrame({"weight": weights, "stratum": strata, "cluster": clusters}, range(len(values)))
    survey = HouseholdSurvey("s", "s.toml", households, pd.DataFrame(), 0.0, **design)
    amounts = pd.DataFrame({"household": households.index, "column": "y", "value": values}).query("value != 0")
    members = pd.get_dummies(pd.Series(0 if groups is None else groups, households.index), dtype=float)
    return SampleDesign(survey).variances(amounts, members, pd.Series(sizes or {0: 1.0}))["y"]


def sample(seed):
    random = np.random.default_rng(seed)
    return random.lognormal(size=24) * (np.arange(24) % 5 > 0), random.uniform(1, 9, 24)


@given(st.integers(0, 10**6))
def test_equal_weights_give_the_variance_over_n_by_either_method(seed):
    values, _ = sample(seed)
    jackknife = {"replicates": pd.DataFrame(1 - np.eye(24)), "replicate_factor": 23 / 24}
    assert variance(values, 3.0) == pytest.approx(values.var(ddof=1) / 24)
    assert variance(values, 3.0, **jackknife) == pytest.approx(values.var(ddof=1) / 24)


@given(st.integers(0, 10**6))
def test_strata_clusters_and_groups_of_known_size(seed):
    values, weights = sample(seed)
    rows = pd.DataFrame({"y": values, "w": weights, "stratum": np.arange(24) // 8, "cluster": np.arange(24) // 2 % 4})
    rows["group"], sizes = np.arange(24) % 3 % 2, {0: 70.0, 1: 30.0}
    for group, own in rows.groupby("group"):
        deviations = own["y"] - np.average(own["y"], weights=own["w"])
        rows.loc[own.index, "z"] = sizes[group] * own["w"] * deviations / own["w"].sum()
    expected = 4 * rows.groupby(["stratum", "cluster"])["z"].sum().groupby("stratum").var().sum()
    assert variance(values, weights, rows["stratum"], rows["cluster"], rows["group"], sizes) == pytest.approx(expected)


def test_a_lone_cluster_still_adds_variance_and_one_household_has_none_to_estimate():
    # z is -1, 0 and 1. The pair gives 2 x (0.25 + 0.25), and the lone one 1.
    assert variance([1.0, 4.0, 7.0], 1.0, ["a", "a", "b"]) == pytest.approx(2)
    assert np.isnan(variance([1.0, 4.0, 7.0], 1.0, groups=[0, 1, 1]))
