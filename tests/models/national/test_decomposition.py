import io
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from in_process import built
from pytest import approx
from support import makeuse, write
from years import add_year, economy, project

from makeuse import open_project
from makeuse.core.errors import RefusalError
from makeuse.models.national.decomposition import PARTS, decomposed


def output(demand, technology, home):
    shares, inputs = technology
    return np.linalg.solve(np.eye(2) - shares * home @ inputs, shares * home @ demand)


def year(kit, random):
    """Two industries and three commodities, drawn as the four factors."""
    shares, inputs = random.dirichlet([1, 1], 3).T, random.uniform(0, 0.25, (3, 2))
    demand, home, jobs = random.uniform(50, 100, 3), random.uniform(0.5, 1, 3), random.uniform(1, 2, 2)
    made = output(demand, (shares, inputs), home)
    used = inputs @ made + demand
    make = pd.DataFrame(shares * home * used, ["A", "B"], list("abc"))
    use = pd.DataFrame(inputs * made, list("abc"), ["A", "B"]).assign(PE=demand, IMP=(home - 1) * used)
    satellites = pd.DataFrame({"account": "jobs", "industry": ["A", "B"], "value": jobs * made})
    return kit.models(kit.accounts(make, use), satellites=satellites), (demand, (shares, inputs), home, jobs)


@settings(max_examples=3)
@given(st.integers(0, 10_000))
def test_each_part_is_the_mean_over_every_order_of_the_factors(kit, seed):
    random = np.random.default_rng(seed)
    (earlier, first), (later, last) = year(kit, random), year(kit, random)
    expected = np.zeros((2, 4))
    for order in permutations(range(4)):
        factors = list(first)
        for changed in order:
            before = factors[3] * output(*factors[:3])
            factors[changed] = last[changed]
            expected[:, changed] += (factors[3] * output(*factors[:3]) - before) / 24
    found = decomposed(earlier, later)
    assert found.loc["jobs", list(PARTS)].to_numpy() == approx(expected)
    assert found.loc["output"].sum(axis=1).tolist() == approx(output(*last[:3]))
    assert found.loc["gdp_basic_prices"].sum(axis=1).tolist() == approx(later.open.tables.value_added.tolist())


@pytest.mark.parametrize(
    ("before", "part"),
    [({"PE": 0}, "demand"), ({"PE": 40, "IMP": -40}, "imports")],
    ids=["a new product", "one that was imported"],
)
def test_a_new_industry_is_no_change_of_technology(kit, before, part):
    earlier = kit.accounts({"A": {"a": 100}, "B": {"b": 0}}, {"a": {"X": 100}, "b": before})
    later = kit.accounts({"A": {"a": 110}, "B": {"b": 40}}, {"a": {"X": 100, "B": 10}, "b": {"PE": 40}})
    found = decomposed(kit.models(earlier), kit.models(later)).loc["output", list(PARTS)].sum()
    assert found.to_dict() == approx(dict.fromkeys(PARTS, 0) | {part: 50})


def test_drawing_on_stocks_is_demand_and_not_imports(kit):
    earlier = kit.accounts({"A": {"a": 100}}, {"a": {"PE": 100}})
    later = kit.accounts({"A": {"a": 80}}, {"a": {"PE": 100, "INV": -20}})
    found = decomposed(kit.models(earlier), kit.models(later)).loc["output", "A"]
    assert found[list(PARTS)].tolist() == approx([-20, 0, 0, 0])


def series(root, settings, years):
    """Each year volumes rise by 10% and prices by 20%. Households' emissions stay at 50."""
    project(root, settings)
    for step in range(years):
        prices = [f"{code},{flow},{1.2**step}" for code in "at" for flow in ("domestic", "imports")]
        add_year(root, 2000 + step, economy(times=1.32**step), prices if settings else ())
        rows = f"account,industry,value\nco2,A,{100 * 1.1**step}\nco2,B,0\nco2,C,50\n"
        write(root, {f"extracts/R/{2000 + step}/satellites.csv": rows})
        built(root, year=2000 + step)
    return root


def test_growth_in_volume_is_demand_and_prices_are_left_out(tmp_path):
    root = series(tmp_path, "[prices]\nbase_year = 2000\n", 2)
    printed = makeuse("decompose", root, "--format", "csv")
    found = pd.read_csv(io.StringIO(printed.out)).set_index(["indicator", "industry"])
    assert "prices of 2000" in printed.err and "Warning" not in printed.err
    assert found.loc["output", "A"].tolist() == ["Farms", *map(approx, [900, 90, 0, 0, 0, 90, 990])]
    assert found.loc["co2", "A"][list(PARTS)].tolist() == approx([10, 0, 0, 0], abs=1e-9)
    assert found.loc["co2", "C"][["demand", "change"]].tolist() == approx([(5 + 5 / 1.1) / 2, 0], abs=1e-9)
    text = makeuse("decompose", root, "--current-prices").out
    assert "price changes are in every part" in text and "A Farms" in text
    with pytest.raises(RefusalError, match="Choose from 2000"):
        open_project(root, year=2001).decompose(1999)
    with pytest.raises(RefusalError, match="needs two years"):
        open_project(root, year=2000).decompose()


@pytest.mark.thorough
def test_years_at_previous_prices_are_chained(tmp_path):
    root = series(tmp_path, '[prices]\nbase_year = 2000\nbasis = "previous_year"\n', 3)
    found = open_project(root, year=2002).decompose(2000).totals
    assert found.loc["output", ["demand", "change"]].tolist() == approx([120 + 158.4] * 2)
    assert found.loc["co2", ["start", "end"]].tolist() == approx([150, 171])


@pytest.mark.thorough
@pytest.mark.parametrize("is_told", [True, False])
def test_a_code_that_changed_is_followed_or_warned_of(tmp_path, is_told):
    root = series(tmp_path, "", 1)
    add_year(root, 2001, economy())
    for path in [*(root / "extracts/R/2001").iterdir(), root / "classifications/industries.csv"]:
        path.write_text(path.read_text().replace("A,", "F,"))
    if is_told:
        write(root, {"concordances/2001/changes.csv": "dimension,from,to\nindustries,A,F\n"})
    built(root, year=2001)
    with pytest.warns(UserWarning, match="stale|current prices|only one|satellite"):
        found = open_project(root, year=2001).decompose()
    changes = found.industries.query("indicator == 'output'").set_index("industry")["change"].to_dict()
    assert changes == approx({"F": 0, "B": 0} if is_told else {"F": 900, "B": 0, "A": -900}, abs=1e-9)
    assert any("changes.csv" in warning for warning in found.warnings) != is_told
