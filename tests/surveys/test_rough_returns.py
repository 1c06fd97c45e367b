"""However rough a small survey is, it is compiled with every check met, or refused in words."""

import warnings

import numpy as np
import pandas as pd
import pytest
from surveys.mills import frame, returns, surveyed

from makeuse.core.errors import RefusalError


def rough(seed):
    random = np.random.default_rng(seed)
    count, rate = int(random.integers(1, 16)), random.choice([0.05, 0.3])
    rows = pd.concat([returns(count), returns(int(random.integers(0, 4)), "B")], ignore_index=True)
    more = rows[rows["flow"] == "shipments"].sample(frac=0.3, random_state=random)
    more = more.assign(flow=random.choice(["exports", "inventory_change"], len(more)), value=more["value"] / 9)
    rows = pd.concat([rows, more], ignore_index=True)

    def spoilt(size, *factors):
        return np.where(random.random(size) < rate, random.choice(factors, size), 1.0)

    plants = pd.Index(rows["establishment"].unique())
    at = plants.get_indexer(rows["establishment"])
    rows["value"] *= spoilt(len(rows), 0, -1, 100, np.nan) * spoilt(len(plants), 0, 1000, 0.001, 30, np.nan)[at]
    rows["weight"] = spoilt(len(plants), 2, 5, 0, np.nan)[at]
    population = frame(count + int(random.integers(0, 20)))
    population["stratum"] = random.choice(list("xyz"[: random.integers(1, 4)]), len(population))
    population["enterprise"] = random.choice(["Acme", "Beta", "Gamma"], len(population))
    population["size"] *= spoilt(len(population), 0, 1000, 0.001, np.nan)
    return rows[random.random(len(rows)) > rate / 2], population[random.random(len(population)) > rate / 3]


@pytest.mark.thorough(after=2)
@pytest.mark.parametrize("seed", [*range(6), 160])
def test_a_rough_survey_meets_every_check(tmp_path, seed):
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        try:
            result = surveyed(tmp_path, *rough(seed))
        except RefusalError as refusal:
            assert "not in the frame" in str(refusal)
            return
    weights = result.tables.get("return_weights", pd.DataFrame({"weight": []}))["weight"]
    assert np.isfinite(weights).all() and (weights > 0).all()
    assert np.isfinite(result.surveys.returns["value"]).all()
