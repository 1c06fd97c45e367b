"""Weights and standard errors, against the textbook's formulas and against every possible sample."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from surveys.mills import cell, frame, kinds, project, returns, surveyed, times, total

from makeuse.compilation.chain import compile_inputs
from makeuse.compilation.previous_year import load_inputs
from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.surveys.weighting.calibration import raising_factors
from makeuse.surveys.weighting.standard_errors import linearised_variance, replicate_differences

ROWS = returns()
STRATA = ["small"] * 8 + ["large"] * 4


def sample(*plants, weights=None):
    rows = ROWS[ROWS["establishment"].isin([f"A{k}" for k in plants])]
    return rows if weights is None else rows.assign(weight=rows["establishment"].str[1:].astype(int).map(weights))


def design(k):
    return 2.0 if k < 8 else 1.0


def grain(*plants):
    rows = sample(*plants)
    return rows.loc[(rows["flow"] == "purchases") & (rows["item"] == "a"), "value"].to_numpy()


def test_the_separate_ratio_estimator_and_its_standard_error(tmp_path):
    result = surveyed(
        tmp_path, sample(0, 3, 4, 8, 9, 11, weights=design), frame(stratum=STRATA), until="first_estimates"
    )
    estimate = variance = 0
    for plants, count, size in (((0, 3, 4), 8, 3600), ((8, 9, 11), 4, 4200)):
        x, y = 100 * (np.array(plants) + 1), grain(*plants)
        ratio = y.sum() / x.sum()
        estimate += size * ratio
        variance += (size / x.mean()) ** 2 * (1 - 3 / count) / 3 * np.var(y - ratio * x, ddof=1)
    assert [cell(result, "a", "A"), cell(result, "a", "A", "standard_error")] == pytest.approx(
        [estimate, variance**0.5]
    )
    weights = result.tables["return_weights"].set_index("establishment")
    assert weights.loc["A0", ["design", "non_response", "calibration", "weight"]].tolist() == pytest.approx(
        [2, 8 / 6, 1.35, 3.6]
    )
    rates = result.tables["response_rates"].set_index("stratum")
    assert rates.loc["small", ["population", "sampled", "responded", "rate"]].tolist() == pytest.approx([8, 4, 3, 0.75])
    alterability = result["first_estimates"].set_index(["table_name", "row", "col"])["alterability"]
    assert alterability["use", "a", "A"] == pytest.approx(1 + variance / (0.1 * estimate) ** 2)
    assert alterability["make", "A", "a"] == 1


def test_without_a_frame_weights_mark_the_strata(tmp_path):
    result = surveyed(tmp_path, sample(0, 3, 4, 6, 8, 9, 10, 11, weights=design))
    y = grain(0, 3, 4, 6)
    assert cell(result, "a", "A") == pytest.approx(2 * y.sum() + grain(8, 9, 10, 11).sum())
    assert cell(result, "a", "A", "standard_error") == pytest.approx(8 * np.sqrt((1 - 4 / 8) * np.var(y, ddof=1) / 4))


def test_one_respondent_has_no_standard_error_and_gives_way_as_a_reference_would(tmp_path):
    result = surveyed(tmp_path, sample(5), frame(), until="first_estimates")
    assert np.isnan(cell(result, "a", "A", "standard_error"))
    assert set(result["first_estimates"].query("source == 'manufactures'")["alterability"]) == {10}


def test_a_stratum_without_a_respondent_joins_the_nearest(tmp_path):
    result = surveyed(tmp_path, sample(4, 5, 10, 11), frame(stratum=["tiny"] * 3 + STRATA[3:]))
    assert result.tables["return_weights"].set_index("establishment")["weight"].to_dict() == pytest.approx(
        {"A4": 3600 / 1100, "A5": 3600 / 1100, "A10": 4200 / 2300, "A11": 4200 / 2300}
    )
    assert "small + tiny" in kinds(result)["strata_merged"].message


def test_a_plant_that_outgrew_its_stratum_stands_for_itself(tmp_path):
    rows = times(sample(0, 2, 4, 6, 8, 9, 10, 11, weights=design), 20, establishment="A2")
    result = surveyed(tmp_path, rows, frame(stratum=STRATA))
    assert cell(result, "A", "a", table="make") == pytest.approx(0.9 * (7800 - 300 + 6000))
    assert "stands_alone" in kinds(result)


def test_a_fixed_weight_leaves_the_rest_of_the_stratum_to_the_others(tmp_path):
    result = surveyed(tmp_path, sample(0, 5, 11), frame(), decisions=["A11,,,weight,2,"])
    assert result.tables["return_weights"]["weight"].tolist() == pytest.approx([5400 / 700, 2, 5400 / 700])


def test_a_closed_plant_is_a_respondent_with_nothing(tmp_path):
    result = surveyed(tmp_path, times(ROWS, 0, establishment="A11"), frame())
    assert cell(result, "A", "a", table="make") == pytest.approx(0.9 * 6600)


def test_names_that_lost_their_zeros_still_match_and_a_new_plant_is_added(tmp_path):
    rows = ROWS.assign(establishment="00" + ROWS["establishment"].str[1:])
    result = surveyed(tmp_path, rows, frame(11).assign(establishment=[str(k) for k in range(11)]))
    assert cell(result, "a", "A") == pytest.approx(total(ROWS, "purchases", "a"))
    assert kinds(result)["not_in_frame"].amount == pytest.approx(1200)


def test_a_frame_with_other_names_is_refused(tmp_path):
    with pytest.raises(RefusalError, match=r"frame\.csv.*12 of the 12 returns"):
        surveyed(tmp_path, ROWS, frame().assign(establishment=[f"tax {k}" for k in range(12)]))


def test_a_frame_of_the_sample_alone_does_not_undo_the_weights(tmp_path):
    result = surveyed(tmp_path, ROWS.assign(weight=5), frame())
    assert cell(result, "a", "A") == pytest.approx(5 * total(ROWS, "purchases", "a"))
    assert "frame_incomplete" in kinds(result)


def test_sizes_that_are_missing_or_in_another_unit_are_named(tmp_path):
    population = frame(14)
    population.loc[[3, 12, 13], "size"] = [np.nan, np.nan, 1_400_000]
    result = surveyed(tmp_path, ROWS, population)
    assert {"frame_sizes_missing", "large_non_respondent", "calibration_far"} <= kinds(result).keys()
    assert result.tables["return_weights"].set_index("establishment").at["A3", "weight"] == 1


def test_a_return_counts_in_the_industry_that_it_reports(tmp_path):
    rows = sample(1, 2, 3).assign(industry=lambda own: np.where(own["establishment"] == "A1", "B", "A"))
    result = surveyed(tmp_path, rows, frame())
    assert cell(result, "A", "a", table="make") == pytest.approx(0.9 * 700 * 7800 / 900)
    assert kinds(result)["industry_changed"].amount == pytest.approx(200 * 7800 / 900)


def test_the_frames_owners_pool_the_returns(tmp_path):
    owners = frame(enterprise=["Acme"] * 11 + [""])
    result = surveyed(tmp_path, sample(0, 1, 11), owners, settings="[confidentiality]\n")
    made = result.surveys.returns.query("table_name == 'make'").groupby("enterprise")[["own", "value"]].sum()
    assert made["own"].to_dict() == pytest.approx({"Acme": 300, "A11": 1200})
    assert made["value"].sum() == pytest.approx(7800)


def plants_of(weight, size=0.0, unobserved=0.0):
    columns = {"weight": weight, "design": weight, "size": size, "output": size, "unobserved": unobserved}
    return pd.DataFrame(columns).assign(home="A", stratum="s", is_calibrated=np.any(size))


def test_the_variance_is_unbiased_over_all_possible_samples():
    figures = np.array([3.0, 8, 1, 20, 6, 11, 4])
    samples = [figures[list(chosen), None] * 7 / 3 for chosen in combinations(range(7), 3)]
    estimated = [linearised_variance(y, plants_of([7 / 3] * 3, unobserved=4 / 7), False)[0] for y in samples]
    assert np.mean(estimated) == pytest.approx(np.var([y.sum() for y in samples]))


@pytest.mark.parametrize("is_scaled", [False, True])
def test_the_jackknife_agrees_with_linearisation(is_scaled):
    random, count = np.random.default_rng(1), 200
    size = random.uniform(1, 3, count)
    plants = plants_of([50.0] * count, size, 1.0).assign(output=size * random.uniform(0.5, 1.5, count))
    figures = 50 * (plants["output"].to_numpy() * random.uniform(0.1, 0.5, count))[:, None]
    replicates = pd.DataFrame(50 * count / (count - 1) * (1 - np.eye(count)))
    jackknife = (count - 1) / count * (replicate_differences(figures, plants, replicates, is_scaled) ** 2).sum()
    assert jackknife == pytest.approx(linearised_variance(figures, plants, is_scaled)[0], rel=0.01)


@settings(max_examples=25, derandomize=True, phases=[Phase.generate], deadline=None)
@given(st.lists(st.tuples(st.sampled_from("xyz"), st.floats(0.01, 1e6), st.floats(1, 100), st.booleans()), min_size=1))
def test_calibrated_respondents_have_their_stratums_size(plants):
    population = pd.DataFrame(plants, columns=["stratum", "size", "design", "responds"]).assign(home="A", count=1.0)
    respondents = population[population["responds"] | ~population["stratum"].duplicated()]
    factors = raising_factors(population, respondents)
    reached = respondents["design"] * factors["non_response"] * factors["calibration"] * respondents["size"]
    assert reached.groupby(respondents["stratum"]).sum().to_dict() == pytest.approx(
        population.groupby("stratum")["size"].sum().to_dict()
    )


def test_plants_of_one_owner_may_net_out_in_inventories(tmp_path):
    stocks = pd.DataFrame({"establishment": ["A0", "A1"], "flow": "inventory_change", "item": "a", "value": [30, -10]})
    root = project(tmp_path, pd.concat([ROWS, stocks.assign(industry="A")]).assign(enterprise="Acme"))
    kinds_file = root / "classifications/final_demand.csv"
    kinds_file.write_text(kinds_file.read_text().replace("inventories", "inventory_additions"))
    cells = compile_inputs(load_inputs(root, Partition("R", 2000)), "survey_quality").surveys.returns
    assert cells.loc[cells["col"] == "S", "value"].tolist() == [20]


def test_new_plants_without_a_size_keep_their_design_weight(tmp_path):
    population = frame(20).assign(size=lambda own: own["size"].where(own.index < 10, 0.0))
    result = surveyed(
        tmp_path, ROWS.assign(weight=np.where(ROWS["establishment"].isin(["A10", "A11"]), 5, 1)), population
    )
    assert cell(result, "A", "a", table="make") == pytest.approx(0.9 * (5500 + 5 * 2300))


def test_a_return_for_a_whole_enterprise_is_not_counted_twice(tmp_path):
    rows = times(sample(*range(10)), 3.3, establishment="A9")
    result = surveyed(tmp_path, rows, frame(enterprise=[f"Firm {k}" for k in range(9)] + ["Acme"] * 3))
    assert cell(result, "A", "a", table="make") == pytest.approx(0.9 * 7800)
    assert "'A10', 'A11'" in kinds(result)["combined_return"].message


def test_a_weight_beyond_the_stratum_is_refused_at_its_line(tmp_path):
    with pytest.raises(RefusalError, match="line 2, column value"):
        surveyed(tmp_path, sample(0, 5, 11), frame(), decisions=["A0,,,weight,200,"])
