from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from in_process import built
from pytest import approx
from small import small
from support import write

from makeuse import open_project
from makeuse.core.errors import RefusalError
from makeuse.core.schemas.analysis_tables import COMMUTERS, HOUSEHOLD_FUELS
from makeuse.core.schemas.model_tables import OTHER_INCOME, SATELLITES
from makeuse.models.national.commuters import check_commuters
from makeuse.models.national.extended_accounts import extended_tables
from makeuse.models.national.households import Households
from makeuse.models.national.model_identities import closed_base_year_residuals
from makeuse.models.national.multipliers import multipliers
from makeuse.models.national.own_satellites import check_own_satellites, own_rates
from makeuse.models.national.unearned_income import ASSUMED, completed

# Two industries of 100 each, which pay wages of 40 and 20 and buy nothing. Households spend 80.
MAKE = {"A": {"a": 100}, "B": {"b": 100}}
USE = {"a": {"PE": 50, "X": 50}, "b": {"PE": 30, "X": 70}, "W": {"A": 40, "B": 20}}


def rows(table, *values):
    return pd.DataFrame(values, columns=table.names).assign(line=range(2, 2 + len(values)))


def income(kind, value, group=""):
    return rows(OTHER_INCOME, ("pensions", group, kind, float(value)))


def type_2(wages, spent):
    """The textbook's matrix, with households as one more row and column."""
    a = np.block([[np.zeros((2, 2)), np.array(spent)[:, None]], [np.array([*wages, 0.0])]])
    return np.linalg.inv(np.eye(3) - a)[:2, :2].sum(axis=0)


def closed_output(kit, national):
    closed = national.closed("closed")
    assert closed_base_year_residuals(closed)["residual"].max(skipna=False) < 1e-12
    return kit.multiplier(multipliers(national.open, [closed], national.satellites, 1), "closed", "output").tolist()


def kinds(closed):
    return {finding.kind: finding.amount for finding in closed.findings}


@pytest.mark.parametrize(
    ("other", "divisor", "found"),
    [
        (OTHER_INCOME.empty(), 80, {"income_assumed": 20}),
        (income("transfer", 5), 80, {"income_assumed": 15}),
        (income("transfer", 60), 120, {}),
        (income("total", 70), 70, {"negative_savings": -10}),
    ],
)
def test_income_is_at_least_what_is_spent_unless_a_total_is_stated(kit, other, divisor, found):
    national = kit.models(kit.accounts(MAKE, USE), households=Households(other_income=other))
    assert closed_output(kit, national) == approx(type_2([0.4, 0.2], [50 / divisor, 30 / divisor]))
    assert kinds(national.closed("closed")) == approx(found)
    assert len(national.closed("closed").notes) == len(found)


@pytest.mark.parametrize(
    ("total", "expected"), [(2400, [1140, 1260]), (2000, [1014, 986]), (1557, [570 + 222, 630 + 135])]
)
def test_a_total_for_all_groups_covers_each_ones_spending_first(tiny_models, total, expected):
    national = replace(tiny_models, households=replace(tiny_models.households, other_income=income("total", total)))
    assert national.closed("closed_by_group").sectors.income[["low", "high"]].tolist() == approx(expected)


@settings(max_examples=15)
@given(st.lists(st.tuples(st.integers(0, 99), st.integers(1, 99)), min_size=1, max_size=4), st.integers(0, 99))
def test_a_total_that_is_enough_leaves_no_group_short(groups, spare):
    earned, least = (pd.Series(part, map(str, range(len(groups))), float) for part in zip(*groups, strict=True))
    total = np.maximum(earned, least).sum() + spare
    rest = completed(pd.DataFrame(index=earned.index), earned, income("total", total), least)
    assert ASSUMED not in rest and (earned + rest.sum(axis=1)).sum() == approx(total)
    assert (earned + rest.sum(axis=1) >= np.maximum(earned, least) - 1e-6).all()


def test_type_2_multipliers_beyond_belief_are_warnings(kit):
    closed_economy = {"a": {"PE": 100}, "b": {"PE": 100}, "W": {"A": 80, "B": 70}}
    closed = kit.models(kit.accounts(MAKE, closed_economy)).closed("closed")
    assert "induced_beyond_belief" in kinds(closed) and "leads to 4.00 in all" in closed.notes[-1]
    loss = kit.models(kit.accounts(MAKE, USE | {"MI": {"B": -30}})).closed("closed")
    assert "induced output of B is negative" in loss.notes[-1]


@pytest.mark.parametrize(
    ("given", "share", "staying"),
    [
        ((), 0.25, [0.75, 0.75]),
        ((("A", "N", 0.3), ("A", "S", 0.2)), 0.25, [0.5, 0.75]),
        ((("A", "", 0.0), ("", "N", 0.1)), 0.25, [1, 0.9]),
        ((), 1.0, [0, 0]),
    ],
)
def test_commuters_wages_are_not_spent_here_but_stay_in_gdp(kit, given, share, staying):
    known = Households(commuters=rows(COMMUTERS, *given)) if given else None
    national = kit.models(kit.accounts(MAKE, USE), households=known, commuter_share=share)
    assert closed_output(kit, national) == approx(type_2(np.array([0.4, 0.2]) * staying, [50 / 80, 30 / 80]))
    table = multipliers(national.open, [national.closed("closed")], national.satellites, 1)
    assert kit.multiplier(table, "closed", "labour_income", "direct").tolist() == approx([0.4, 0.2])


def test_the_leak_lowers_induced_effects_where_earnings_exceed_spending(kit):
    national = kit.models(kit.accounts(MAKE, USE | {"W": {"A": 70, "B": 70}}), commuter_share=0.2)
    assert closed_output(kit, national) == approx(type_2([0.56, 0.56], [50 / 140, 30 / 140]))


def test_commuters_leave_every_group_and_the_extended_tables_in_balance(kit, tiny_models):
    known = replace(tiny_models.households, commuters=rows(COMMUTERS, ("M", "", 0.4)))
    closed = replace(tiny_models, households=known).closed("closed_by_group")
    assert closed.sectors.received.to_numpy().sum() == approx(1200 - 0.4 * 250)
    assert closed_base_year_residuals(closed)["residual"].max() < 1e-12
    make, use = extended_tables(closed)
    assert use.sum(axis=1)[make.columns].tolist() == approx(make.sum().tolist())
    assert use.loc["W"].sum() == approx(100)


def test_commuters_of_fictive_industries_and_of_households_keep_the_base_year(kit):
    use = {"a": {"PE": 50, "X": 40, "F": 10}, "f": {"A": 20, "PE": 10}, "W": {"A": 30, "F": 20, "PE": 6, "GOV": 9}}
    tables = kit.accounts({"A": {"a": 100}, "F": {"f": 30}}, use, {"F": "fictive", "f": "fictive"})
    known = Households(commuters=rows(COMMUTERS, ("F", "", 0.5), ("PE", "", 1.0)))
    closed = kit.models(tables, households=known, commuter_share=0.1).closed("closed")
    assert closed.income_coefficients.loc["all", "A"] == approx((30 * 0.9 + 20 * 0.5 * 2 / 3) / 100)
    assert closed_base_year_residuals(closed)["residual"].max() < 1e-12


@pytest.mark.parametrize(
    ("given", "said"),
    [((("A", "N", 0.7), ("A", "S", 0.4)), "line 2, column share.*sum to 1.1"), ((("A", "r", 0.1),), "is this region")],
)
def test_impossible_commuters_are_refused(given, said):
    with pytest.raises(RefusalError, match=said):
        check_commuters(rows(COMMUTERS, *given), "R", "commuters.csv")


def test_imputed_rent_can_be_held_fixed(kit):
    assert closed_output(kit, kit.models(kit.accounts(MAKE, USE), fixed_spending=("b",))) == approx(
        type_2([0.4, 0.2], [50 / 80, 0])
    )


@pytest.mark.parametrize("leakages", ["multiplicative", "additive", "none"])
def test_visitors_purchases_do_not_follow_residents_income(kit, leakages):
    tables = kit.accounts(MAKE, USE | {"v": {"PE": -20, "X": 20}}, {"v": "non_residents"})
    national = kit.models(tables, leakages, Households(other_income=income("total", 100)))
    assert closed_output(kit, national) == approx(type_2([0.4, 0.2], [0.75 * 0.5, 0.75 * 0.3]))


CO2 = (("co2", "A", 10.0), ("co2", "B", 30.0), ("co2", "PE", 16.0))


def test_households_own_emissions_are_induced_and_in_their_footprint(kit):
    national = kit.models(kit.accounts(MAKE, USE), satellites=rows(SATELLITES, *CO2), scale=1e6)
    result = kit.published(national)
    earned = np.array([0.4, 0.2]) / (1 - (0.4 * 50 + 0.2 * 30) / 80)
    assert kit.multiplier(result.multipliers, "open", "co2").tolist() == approx([0.1, 0.3])
    assert kit.multiplier(result.multipliers, "closed", "co2", "induced").tolist() == approx(earned * (14 + 16) / 80)
    footprints = result.footprints.set_index(["category", "effect"])["value"].to_dict()
    assert footprints == approx({("PE", "own"): 16, ("PE", "direct"): 14, ("X", "direct"): 26})


@pytest.mark.parametrize(
    ("fuels", "rates"),
    [((("a", np.nan),), [16 / 50, 0]), ((("a", 0.25), ("b", 0.75)), [4 / 50, 12 / 30])],
)
def test_own_emissions_follow_the_fuels_that_are_named(kit, fuels, rates):
    named = rows(HOUSEHOLD_FUELS, *(("co2", *fuel) for fuel in fuels))
    found = own_rates(kit.models(kit.accounts(MAKE, USE)).open, rows(SATELLITES, *CO2), named)
    assert found.loc["co2", ["a", "b"]].tolist() == approx(rates)


@pytest.mark.parametrize(
    ("satellites", "fuels", "said"),
    [
        ((("co2", "GOV", 1.0),), (), "only households"),
        (CO2, (("CO2", "a", np.nan),), "Did you mean 'co2'"),
        (CO2, (("co2", "a", 0.5),), "sum to 1"),
        (CO2, (("co2", "c", np.nan),), "Households buy no c"),
    ],
)
def test_own_emissions_that_have_no_place_are_refused(kit, satellites, fuels, said):
    model = kit.models(kit.accounts(MAKE, USE | {"c": {"X": 0}})).open
    with pytest.raises(RefusalError, match=said):
        check_own_satellites(model, rows(SATELLITES, *satellites), rows(HOUSEHOLD_FUELS, *fuels), (None, None))


def test_a_build_keeps_commuters_and_own_emissions_for_impacts(tmp_path):
    extracts = {
        "commuters.csv": "industry,share\nA,20%\n",
        "satellites.csv": "account,industry,value\nco2,A,0\nco2,B,0\nco2,C,40\nwaste,C,195\n",
        "household_fuels.csv": "account,commodity\nco2,a\n",
    }
    write(small(tmp_path) / "extracts/R/2000", extracts)
    built(tmp_path)
    project = open_project(tmp_path)
    made = project.impact(pd.DataFrame({"industry": ["A"], "value": [1e6]}), model="closed")
    published = project.table("multipliers").query("industry == 'A' and model == 'closed' and effect == 'total'")
    published = published.set_index("indicator")["value"]
    found = made.totals.loc[["output", "co2", "waste"], "total"] / [1e6, 1, 1]
    assert found.tolist() == approx(published[found.index].tolist()) and found["co2"] > 0
    bought = project.impact(pd.DataFrame({"commodity": ["a"], "purchaser": ["C"], "value": [10]}))
    assert bought.totals.loc[["co2", "waste"], "direct"].tolist() == approx([2, 0])
    assert any("own waste" in note for note in bought.notes)
    assert project.symmetric().final_satellites["C"].tolist() == [40, 195]
