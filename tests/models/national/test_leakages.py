"""Lal's and Mercier's leakages, on markets small enough to work out by hand."""

import pandas as pd
import pytest
from pytest import approx

from makeuse.core.errors import RefusalError


@pytest.fixture
def market(kit):
    """An economy of one commodity, c, whose row of the Use table is given."""

    def build(row, leakages="multiplicative", **options):
        return kit.models(kit.accounts({"I": {"c": sum(row.values())}}, {"c": row}), leakages, **options)

    return build


def shares(national, buyer):
    found = national.open.leakages.shares[buyer].loc["c"]
    return found[found != 0].to_dict()


def amounts(national):
    return {finding.kind: finding.amount for finding in national.open.findings}


def direct_output(kit, national, purchaser, **options):
    result = kit.shock(national, {"commodity": "c", "value": 100, "purchaser": purchaser}, **options)
    return result.totals.loc["output", "direct"]


ROW = {"I": 20, "PE": 50, "PE2": -10, "CF": -6, "GOV": 40, "X": 45, "RX": 5, "IMP": -30, "SALES": -12, "DRAW": -24}


def test_multiplicative_shares_follow_merciers_equations(kit, market):
    national = market(ROW)
    nu, mu = 10 / 50, 25 / 100
    local = {"government_sales": 12 / 120, "inventory_withdrawals": 24 / 120, "other_supply": 6 / 120}
    assert shares(national, "exports") == approx(local)
    assert shares(national, "re_exports") == {"imports": 1}
    for buyer in ("industries", "other"):
        assert shares(national, buyer) == approx({"imports": mu} | {k: v * (1 - mu) for k, v in local.items()})
    assert shares(national, "households") == approx(
        {"household_supply": nu, "imports": mu * (1 - nu)} | {k: v * (1 - mu) * (1 - nu) for k, v in local.items()}
    )
    assert national.open.inverse.loc["I", "I"] == approx(1 / (1 - 0.65 * 0.75 * 20 / 78))
    found = [direct_output(kit, national, purchaser) for purchaser in ("PE", "GOV", "", "X", "RX")]
    assert found == approx([65 * 0.75 * 0.8, 65 * 0.75, 65 * 0.75, 65, 0])


def test_additive_shares_follow_lals_equations(market):
    national = market(ROW, "additive")
    local = {"government_sales": 12 / 139, "inventory_withdrawals": 24 / 139}
    assert shares(national, "households") == approx({"imports": 30 / 99} | local)
    assert shares(national, "exports") == approx(local)
    assert shares(national, "re_exports") == approx({"imports": 30 / 99})


def test_without_leakages_all_demand_falls_on_domestic_industry(kit, market):
    national = market(ROW, "none")
    assert direct_output(kit, national, "PE") == approx(100)
    assert national.open.inverse.loc["I", "I"] == approx(78 / 58)
    assert kit.published(national).leakages.empty


def test_first_weakness_used_cars_are_a_leakage(kit, market):
    row = {"PE": 100, "GOV": 100, "CF": -20}
    assert shares(market(row, "additive"), "households") == {}
    assert shares(market(row), "other") == approx({"other_supply": 0.1})
    for_households = market(row, household_supply=("c",))
    assert shares(for_households, "households") == approx({"household_supply": 0.2})
    assert shares(for_households, "other") == {}


def test_supply_that_households_cannot_take_serves_everyone(market):
    national = market({"PE": 10, "PE2": -30, "GOV": 100})
    assert shares(national, "households") == approx({"household_supply": 1})
    assert shares(national, "other") == approx({"other_supply": 0.2})


def test_a_misspelt_household_supply_is_refused(market):
    with pytest.raises(RefusalError, match="household_supply names 'cc'"):
        market(ROW, household_supply=("cc",))


def test_second_weakness_gold_is_imported_beyond_its_use(kit, market):
    row = {"GOV": 20, "X": 100, "RX": 10, "IMP": -90}
    conventional, repaired = market(row, "additive"), market(row)
    assert direct_output(kit, conventional, "GOV") == approx(-200)
    assert "leakages_above_one" in amounts(conventional)
    assert direct_output(kit, repaired, "GOV") == 0
    assert direct_output(kit, repaired, "X") == approx(40)
    assert amounts(repaired)["re_exports_raised"] == 60


def test_third_weakness_horse_meat_is_re_exported_beyond_its_imports(kit, market):
    row = {"PE": 40, "X": 50, "RX": 10, "IMP": -4}
    assert shares(market(row, "additive"), "households") == approx({"imports": 0.08})
    repaired = market(row)
    assert shares(repaired, "households") == {}
    assert direct_output(kit, repaired, "RX") == approx(60)
    assert amounts(repaired)["re_exports_lowered"] == 6


def test_fourth_weakness_shares_that_sum_to_more_than_one(kit, market):
    row = {"PE": 100, "X": 100, "IMP": -80, "INV": -60}
    assert direct_output(kit, market(row, "additive"), "PE") == approx(100 * (1 - 0.8 - 0.3))
    assert direct_output(kit, market(row), "PE") == approx(100 * 0.2 * 0.5)


@pytest.mark.parametrize("leakages", ["multiplicative", "additive"])
def test_imports_of_the_wrong_sign_leave_the_domestic_share_at_one(kit, market, leakages):
    national = market({"I": 10, "PE": 80, "IMP": 10}, leakages)
    result = kit.published(national)
    assert national.open.leakages.domestic("industries")["c"] == 1
    assert result.findings["supply_of_wrong_sign", "c"].amount == 10
    assert result.worst["model_gives_base_year_output"] < 1e-12


def test_uses_that_cancel_give_no_share_of_rounding_noise(kit):
    tables = kit.accounts(
        {"A": {"a": 9}, "B": {"a": 9}, "C": {"a": 9}},
        {"a": {"PE": 27}, "c": {"A": 0.1, "B": 0.2, "C": -0.3, "X": 4, "IMP": -4}},
    )
    assert shares(kit.models(tables), "industries") == {}


def test_the_first_round_can_be_overridden(kit, market):
    national = market({"I": 20, "PE": 80, "IMP": -50})
    local = kit.shock(national, {"commodity": "c", "value": 100}, first_round=_override("", 0.0))
    assert local.totals.loc["output"].tolist() == approx([100, 25, 125])
    inputs = kit.shock(national, {"industry": "I", "value": 100}, first_round=_override("industries", 0.0))
    assert inputs.totals.loc["output"].tolist() == approx([100, 40 * 1.25, 150])
    assert inputs.totals.loc["imports"].tolist() == approx([0, 10, 10])
    assert direct_output(kit, national, "GOV", first_round=_override("households", 0.0)) == approx(50)


def test_an_override_may_not_take_more_than_the_purchase(kit, market):
    with pytest.raises(RefusalError, match=r"line 2, column value: The shares of c would sum to more than 1"):
        direct_output(kit, market(ROW), "PE", first_round=_override("", 1.0))


def _override(buyer, share):
    return pd.DataFrame({"commodity": ["c"], "leakage": "imports", "buyer": buyer, "value": share})
