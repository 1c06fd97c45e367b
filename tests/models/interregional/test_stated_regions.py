"""Clients' shocks in the interregional models, against Poole's equations in dense form."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import makeuse, write

from makeuse.models.interregional.stored_regions import open_regions


@pytest.fixture(scope="module")
def regions(built_regions):
    return open_regions(built_regions[0], 2000)


def outputs(impact, effect="total"):
    rows = impact.industries.query("indicator == 'output' and effect == @effect and industry.str.startswith('i')")
    return rows.groupby(["region", "industry"])["value"].sum().to_numpy()


def base_output(regions):
    return np.concatenate([model.output for model in regions.model.models.values()])


def test_rows_fall_in_their_own_regions(regions, two_regions):
    impact = regions.impact("R0", pd.DataFrame({"region": ["", "R1"], "industry": "i0", "jobs": [1, 4]}))
    wanted = np.zeros((2, len(two_regions.requirements) // 2))
    wanted[:, 0] = 100, 200
    assert outputs(impact) == approx(two_regions.requirements @ wanted.ravel())


@pytest.mark.thorough
def test_industries_of_two_regions_are_extracted_together(regions, two_regions):
    rows = pd.DataFrame({"region": ["R0", "R1"], "industry": ["i0", "i1"], "event": "contribution"})
    output, a = base_output(regions), np.eye(len(two_regions.requirements)) - np.linalg.inv(two_regions.requirements)
    kept = ~np.isin(np.arange(len(a)), [0, len(a) // 2 + 1])
    left = np.linalg.solve(np.eye(len(a)) - a * np.outer(kept, kept), (output - a @ output) * kept)
    assert outputs(regions.impact("R0", rows)) == approx(output - left)
    closed = regions.impact("R0", rows, model="interregional_closed")
    assert outputs(closed)[~kept] == approx(output[~kept])
    assert outputs(closed) - outputs(closed, "induced") == approx(output - left)
    assert (outputs(closed, "induced")[kept] > 0).all()


@pytest.mark.parametrize("model", ["interregional", "interregional_closed"])
def test_a_plant_with_an_industrys_costs_has_that_industrys_effects(regions, model):
    costs = 100 * regions.model.models["R1"].coefficients["i0"]
    rows = pd.DataFrame({"plant": "P", "industry": "i0", "commodity": costs.index, "value": costs.array})
    plant, usual = (
        regions.impact("R1", each, model=model).industries.groupby(["region", "indicator", "effect"])["value"].sum()
        for each in (rows, pd.DataFrame({"industry": ["i0"], "value": [100]}))
    )
    assert plant.to_dict() == approx(usual.to_dict())


def test_the_report_shows_every_region(built_regions, tmp_path):
    shock, page = write(tmp_path, {"s.csv": "region,industry,value\nR1,i0,100\n"}) / "s.csv", tmp_path / "page.html"
    done = makeuse("impact", built_regions[0], shock, "--model", "interregional_closed", "--report", page)
    assert "R1 2000: a shock of 100.00 at producers' prices, closed interregional model" in done.out
    assert "R0 (spill-over)" in page.read_text(encoding="utf-8")
