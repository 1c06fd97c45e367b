from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from makeuse.core.errors import RefusalError
from makeuse.models.national import model_identities
from makeuse.models.national.multipliers import multipliers

# The worked example's B, D and import shares, by hand.
B = np.array([[0, 378, 0], [36, 0, 54], [4, 42, 6], [40, 90, 150], [0, 30, 90]]) / [400, 1000, 1500]
D = np.array([[1, 0, 0, 0, 0], [0, 1, 0, 0, 0], [0, 0, 1, 1, 1]])
MU = np.array([23 / 423, 210.8 / 910.8, 43 / 343, 30 / 280, 90 / 840])
A = D @ np.diag(1 - MU) @ B
INVERSE = sum(np.linalg.matrix_power(A, power) for power in range(60))


def two_industries(kit, coefficients):
    use = pd.DataFrame(np.array(coefficients) * 100, ["a", "b"], ["A", "B"])
    use["PE"] = 100 - use.sum(axis=1)
    use.loc["c"] = [0, 0, 50]
    return kit.models(kit.accounts({"A": {"a": 100}, "B": {"b": 100}, "C": {"c": 50}}, use), "none")


def test_the_worked_example_matches_the_power_series(kit, tiny_models):
    result = kit.published(tiny_models)
    for name, column, expected in (("inverse", "driver", INVERSE), ("impact", "commodity", INVERSE @ D)):
        found = getattr(result, name).pivot(index="industry", columns=column, values="value")
        assert found.to_numpy() == approx(expected)
    assert result.leakages["value"].tolist() == approx(MU)
    wages = np.array([0.5, 0.25, 0.5])
    assert kit.multiplier(result.multipliers, "open", "output").tolist() == approx(INVERSE.sum(axis=0))
    assert kit.multiplier(result.multipliers, "open", "labour_income").tolist() == approx(wages @ INVERSE)
    assert kit.multiplier(result.multipliers, "open", "imports").tolist() == approx(MU @ B @ INVERSE)
    ratios = result.multiplier_ratios.query("model == 'open'")
    assert ratios.query("indicator == 'labour_income'")["value"].tolist() == approx(wages @ INVERSE / wages)
    assert "taxes" not in set(ratios["indicator"])


@pytest.mark.parametrize(
    ("coefficients", "fault"),
    [
        ([[0.7, 0.3], [0.3, 0.7]], "singular"),
        ([[0.6, 0.6], [0.6, 0.6]], "unproductive"),
        ([[0, 2], [-1, 0]], "unproductive"),
    ],
)
def test_a_system_whose_rounds_never_die_out_is_refused_by_name(kit, coefficients, fault):
    with pytest.raises(RefusalError, match=rf"The open model is {fault}: .* among . \(.\), . \(.\) is"):
        kit.published(two_industries(kit, coefficients))


@pytest.mark.parametrize("coefficients", [[[0.1, 1.5], [0.2, 0.1]], [[0.6, 0.6], [-0.6, 0.6]]])
def test_losses_and_negative_cells_alone_do_not_make_a_system_unproductive(kit, coefficients):
    inverse = two_industries(kit, coefficients).open.inverse.iloc[:2, :2]
    assert inverse.to_numpy() @ (np.eye(2) - coefficients) == approx(np.eye(2))


def test_an_industry_with_inputs_and_no_output_is_named(kit):
    tables = kit.accounts({"A": {"a": 100}, "IDLE": {"a": 0}}, {"a": {"A": 20, "IDLE": 5, "PE": 75}})
    result = kit.published(kit.models(tables))
    assert "IDLE" in result.findings["inputs_without_output", "IDLE"].message
    assert "IDLE" not in set(result.input_coefficients["industry"])
    assert max(result.worst.values()) < 1e-12


def test_absent_lines_have_no_coefficients_and_demand_for_them_leaks(kit):
    national = kit.models(kit.accounts({"A": {"a": 100}, "NONE": {"none": 0}}, {"a": {"A": 20, "X": 80}}))
    result = kit.published(national)
    assert result.market_shares.to_numpy().tolist() == [["A", "a", 1.0]]
    assert result.leakages.empty
    impact = kit.shock(national, {"commodity": "none", "value": 7})
    assert impact.balance["not_made"] == 7
    assert "nobody makes it" in impact.notes[0]
    with pytest.raises(RefusalError, match="no output in the base year"):
        kit.shock(national, {"industry": "NONE", "value": 7})


@pytest.mark.parametrize("leakages", ["multiplicative", "additive", "none"])
def test_non_competing_imports_call_for_no_output(kit, leakages):
    use = {"a": {"PE": 100}, "cotton": {"A": 30, "IMP": -30}}
    national = kit.models(kit.accounts({"A": {"a": 100}}, use, {"cotton": "non_competing"}), leakages)
    assert kit.multiplier(kit.published(national).multipliers, "open", "imports")["A"] == approx(0.3)
    assert kit.shock(national, {"commodity": "cotton", "value": 9, "purchaser": "X"}).balance["imports"] == approx(9)


def test_scrap_is_a_by_product(kit):
    make = {"A": {"a": 90, "scrap": 10}, "B": {"b": 50}}
    use = {"a": {"PE": 90}, "b": {"PE": 50}, "scrap": {"B": 10}}
    national = kit.models(kit.accounts(make, use, {"scrap": "scrap"}))
    assert national.open.market_shares.loc["A"].to_dict() == approx({"a": 1 / 0.9, "scrap": 0, "b": 0})
    assert max(kit.published(national).worst.values()) < 1e-12
    uses_scrap, makes_scrap = (kit.shock(national, {"commodity": code, "value": 45}) for code in "ba")
    assert uses_scrap.by_industry()["total"].tolist() == approx([0, 45])
    assert (uses_scrap.balance["scrap"], makes_scrap.balance["scrap"]) == approx((9, -5))
    assert makes_scrap.commodities.query("effect == 'total'")["value"].tolist() == approx([45, 5, 0])


def test_fictive_lines_are_translated_into_their_real_inputs(kit):
    make = {"A": {"a": 200}, "OFFICE": {"office": 50}, "TRAVEL": {"travel": 20}}
    use = {
        "a": {"OFFICE": 25, "TRAVEL": 20, "PE": 155},
        "office": {"A": 40, "GOV": 10},
        "travel": {"OFFICE": 20},
        "TAX": {"OFFICE": 5},
    }
    national = kit.models(kit.accounts(make, use, dict.fromkeys(["OFFICE", "office", "TRAVEL", "travel"], "fictive")))
    result = kit.published(national)
    assert result.inverse.to_numpy().tolist() == [["A", "A", approx(1 / (1 - 36 / 200))]]
    assert set(result.multipliers["industry"]) == {"A"}
    assert result.input_coefficients.query("input == 'office'")["value"].tolist() == [0.2]
    assert max(result.worst.values()) < 1e-12
    impact = kit.shock(national, {"commodity": "office", "value": 10})
    assert impact.by_industry().loc["A", "direct"] == approx(9)
    assert impact.by_industry("taxes").loc["(final demand)", "direct"] == approx(1)


def test_a_fictive_industry_with_real_output_is_kept_and_reported(kit):
    tables = kit.accounts({"F": {"f": 5, "a": 5}}, {"f": {"X": 5}, "a": {"X": 5}}, {"F": "fictive", "f": "fictive"})
    result = kit.published(kit.models(tables))
    assert {("fictive_kept", "F"), ("fictive_kept", "f")} <= set(result.findings)
    assert result.inverse["value"].tolist() == [1]


def test_the_dummy_industrys_output_is_left_out_of_multipliers(kit):
    make = {"A": {"a": 100}, "CONF": {"CONF": 20}}
    national = kit.models(kit.accounts(make, {"a": {"CONF": 20, "X": 80}, "CONF": {"A": 20}}))
    assert kit.multiplier(kit.published(national).multipliers, "open", "output")["A"] == approx(1.25)
    assert "runs through suppressed cells" in kit.shock(national, {"commodity": "a", "value": 1}).notes[0]


def test_satellites_are_per_million_and_gaps_are_reported(kit, tiny_models):
    jobs = pd.DataFrame({"account": "jobs", "industry": ["F", "M"], "value": [28.0, 18.0]})
    result = kit.published(kit.models(tiny_models.open.tables, satellites=jobs, scale=1000))
    assert kit.multiplier(result.multipliers, "open", "jobs").tolist() == approx(np.array([70, 18, 0]) @ INVERSE)
    assert "no value for S" in result.findings["satellite_missing", "jobs"].message
    with pytest.raises(RefusalError, match="already have an indicator called gdp"):
        _ = kit.published(kit.models(tiny_models.open.tables, satellites=jobs.assign(account="gdp"))).multipliers


def test_levels_weight_by_output_and_show_the_aggregation_error(kit, tiny_models):
    tables = tiny_models.open.tables
    c = tables.classifications
    c = replace(
        c,
        industries=c.industries.assign(level_S=["GOODS", "GOODS", "S"], level_T="ALL"),
        commodities=c.commodities.assign(level_T="all"),
    )
    table = kit.published(kit.models(replace(tables, classifications=c))).level_multipliers
    rows = table.query("model == 'open' and indicator == 'output' and effect == 'total'").set_index("industry")
    detailed = INVERSE.sum(axis=0)
    assert rows.loc["GOODS", "value"] == approx(detailed[:2] @ [400, 1000] / 1400)
    aggregated = 1 / (1 - (1 - 396.8 / 2796.8) * 920 / 2900)
    assert rows.loc["ALL", "aggregated_first"] == approx(aggregated)
    assert rows.loc["ALL", "difference"] == approx(aggregated - detailed @ [400, 1000, 1500] / 2900)


def test_the_order_of_codes_makes_no_difference(kit, tiny_models):
    tables = tiny_models.open.tables
    turned = kit.accounts(tables.make.iloc[::-1, ::-1], tables.use.iloc[::-1, ::-1], close=False)
    assert kit.models(turned).open.inverse.loc[["F", "M", "S"], ["F", "M", "S"]].to_numpy() == approx(INVERSE)


@pytest.mark.parametrize("leakages", ["multiplicative", "additive", "none"])
def test_the_base_year_checks_fail_when_a_commodity_does_not_balance(kit, tiny_models, leakages):
    tables = tiny_models.open.tables
    use = tables.use.copy()
    use.loc["02", "X"] += 0.01
    worst = kit.published(kit.models(replace(tables, use=use), leakages)).worst
    assert worst["model_gives_base_year_output"] > 1e-6
    assert worst["closed_models_give_base_year"] > 1e-6


def test_the_market_share_check_names_a_column_that_is_off(tiny_models):
    model = tiny_models.open
    lines = model_identities.market_share_residuals(
        replace(model, market_shares=model.market_shares * [1, 1, 0.9, 1, 1])
    )
    assert lines.query("residual > 1e-8")["line"].tolist() == ["03"]


def test_an_industry_that_does_not_balance_fails_the_value_checks(kit, tiny_models):
    tables = tiny_models.open.tables
    use = tables.use.copy()
    use.loc["OS", "M"] += 1
    national = kit.models(replace(tables, use=use))
    table = multipliers(national.open, (), national.satellites, 1)
    assert model_identities.exhaustion_residuals(national.open, table)["residual"].max() > 1e-4
    with pytest.raises(RefusalError, match=r"The shock is worth 100, but it ends in 100\.08"):
        kit.shock(national, {"commodity": "02", "value": 100})
