from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import DATA

from makeuse.core.errors import RefusalError
from makeuse.core.schemas.model_tables import OTHER_INCOME, SPENDING_PROXIES
from makeuse.models.national.households import Households, in_order, prorated
from makeuse.models.national.model_identities import household_residuals

# The worked example at producers' prices: what each group buys of 01 to 05, and is paid by F, M and S.
SPENT = np.array([[27, 18], [436.8, 364], [159, 132], [0, 0], [360, 360]])
EARNED = np.array([[120, 100, 350], [80, 150, 400]])
OUTPUT = np.array([400, 1000, 1500])


def other_income(*rows):
    return pd.DataFrame(rows, columns=OTHER_INCOME.names)


def with_income(national, *rows):
    return replace(national, households=replace(national.households, other_income=other_income(*rows)))


def extended_inverse(national, spent, earned, income):
    """The textbook way: one matrix with households as further rows and columns."""
    model = national.open
    supply = model.market_shares.to_numpy() * model.leakages.domestic("industries").to_numpy()
    a = np.block(
        [
            [supply @ model.technology.to_numpy(), supply @ spent / income],
            [earned / OUTPUT, np.zeros((len(income),) * 2)],
        ]
    )
    return np.linalg.inv(np.eye(len(a)) - a)


@pytest.mark.parametrize("name", ["household_spending", "household_income"])
def test_surveys_are_prorated_to_the_table(tiny_models, name):
    expected = pd.read_csv(DATA / f"tiny/expected/{name}.csv", dtype={"input": str}, index_col=[0, 1])["value"]
    found = tiny_models.households.to_tables()[name].set_index(expected.index.names)["value"]
    assert found.to_dict() == approx(expected.to_dict())


def test_model_1_equals_the_inverse_of_the_extended_matrix(kit, tiny_models):
    inverse = extended_inverse(tiny_models, SPENT.sum(axis=1)[:, None], EARNED.sum(axis=0)[None], np.array([1914]))
    result = kit.published(tiny_models)
    assert kit.multiplier(result.multipliers, "closed", "output").tolist() == approx(inverse[:3, :3].sum(axis=0))
    assert kit.multiplier(result.multipliers, "closed", "labour_income").tolist() == approx(inverse[3, :3])
    assert kit.multiplier(result.multipliers, "closed", "taxes").tolist() == approx(inverse[3, :3] * 57.2 / 1914)
    assert result.findings["income_assumed", "closed"].amount == approx(714)


def test_model_2_and_miyazawas_multipliers_equal_it_too(kit, tiny_models):
    national = with_income(tiny_models, ("pensions", "low", "transfer", 500.0))
    under, over = np.array([120, 0, 350]), np.array([80, 250, 400])
    earned = np.array([under + over * 100 / 730, over * 630 / 730])
    inverse = extended_inverse(national, SPENT, earned, np.array([1070, 900]))
    result = kit.published(national)
    found = kit.multiplier(result.multipliers, "closed_by_group", "output")
    assert found.tolist() == approx(inverse[:3, :3].sum(axis=0))
    miyazawa = national.closed("closed_by_group").income_multipliers.loc[["low", "high"], ["low", "high"]]
    assert miyazawa.to_numpy() == approx(inverse[3:, 3:])
    budgets = result.household_budgets.set_index("group")["savings"]
    assert budgets.to_dict() == approx({"all": 0, "low": 56, "high": 0})

    paid = kit.shock(national, {"earnings_class": "8000 and over", "value": 73}, model="closed_by_group")
    income = paid.households.query("indicator == 'income'").set_index(["effect", "group"])["value"]
    assert income["direct"].to_dict() == approx({"low": 10, "high": 63})
    assert income["total"][["low", "high"]].tolist() == approx(inverse[3:, 3:] @ [10, 63])
    assert paid.by_industry()["total"].tolist() == approx(inverse[:3, 3:] @ [10, 63])
    given = kit.shock(national, {"group": "low", "value": 10}, model="closed_by_group")
    assert given.by_industry()["induced"].tolist() == approx(inverse[:3, 3] * 10)
    assert given.totals.loc["gdp", "direct"] == 0


def test_identical_groups_make_model_2_equal_model_1(kit, tiny_models):
    def alike(table):
        return pd.concat(
            [table.assign(group=name, value=table["value"] * part) for name, part in (("a", 0.3), ("b", 0.7))]
        )

    known = tiny_models.households
    national = replace(tiny_models, households=Households(alike(known.spending), alike(known.earnings)))
    table = kit.published(national).multipliers.set_index(["model", "industry", "indicator", "effect"])["value"]
    assert table["closed_by_group"].to_dict() == approx(table["closed"].to_dict())


def test_a_total_of_income_replaces_wages_as_the_divisor(tiny_models):
    national = with_income(tiny_models, ("all income", "", "total", 2400.0))
    assert national.closed("closed").propensities.sum().item() == approx(1914 / 2400)
    assert national.closed("closed_by_group").sectors.income.to_dict() == approx({"low": 1140, "high": 1260})
    with pytest.raises(RefusalError, match="less than the income"):
        with_income(tiny_models, ("all income", "", "total", 2.4)).closed("closed")


def test_investment_income_is_paid_out_of_surplus(kit, tiny_models):
    national = with_income(tiny_models, ("dividends", "high", "investment", 390.0))
    earned = (EARNED.sum(axis=0) + np.array([120, 210, 450]) / 2)[None]
    inverse = extended_inverse(national, SPENT.sum(axis=1)[:, None], earned, np.array([1914]))
    result = kit.published(national)
    assert kit.multiplier(result.multipliers, "closed", "output").tolist() == approx(inverse[:3, :3].sum(axis=0))
    assert max(result.worst.values()) < 1e-12
    with pytest.raises(RefusalError, match="the surplus that could pay it is 780"):
        with_income(tiny_models, ("dividends", "", "investment", 800.0)).closed("closed")


@pytest.mark.parametrize("name", ["closed", "closed_by_group"])
def test_the_extended_tables_balance(kit, tiny_models, name):
    rows = [("pensions", "low", "transfer", 500.0), ("dividends", "high", "investment", 390.0)]
    result = kit.published(with_income(tiny_models, *rows))
    make, use = (table[table["model"] == name] for table in (result.extended_make, result.extended_use))
    for supplied, used in (("commodity", "input"), ("industry", "purchaser")):
        totals = make.groupby(supplied)["value"].sum()
        assert use.groupby(used)["value"].sum()[totals.index].tolist() == approx(totals.tolist())
    assert make["value"].sum() == approx(2900 + 1200 + 890)
    assert use.query("input == '(savings)'")["value"].sum() == approx(2090 - 1914)


def test_what_famex_lacks_follows_its_proxy_or_else_all_spending(tiny_compiled):
    surveys = tiny_compiled.surveys
    survey = surveys.spending[surveys.spending["input"] != "05"]

    def low_share(proxies):
        found = prorated(tiny_compiled.accounts, survey, surveys.income, OTHER_INCOME.empty(), proxies)
        return found.spending.query("input == '05' and group == 'low'")["value"].item() / 720, found.findings

    assert low_share(pd.DataFrame({"input": ["05"], "proxy": ["01"]})) == (approx(0.6), ())
    share, (finding,) = low_share(SPENDING_PROXIES.empty())
    assert (share, finding.kind, finding.amount) == (approx(654 / 1194), "spending_without_proxy", approx(720))


def test_an_employer_that_the_census_lacks_takes_the_overall_split(tiny_compiled):
    surveys = tiny_compiled.surveys
    census = surveys.income[surveys.income["purchaser"] != "M"]
    found = prorated(tiny_compiled.accounts, surveys.spending, census, OTHER_INCOME.empty(), SPENDING_PROXIES.empty())
    assert found.earnings.query("purchaser == 'M' and group == 'low'")["value"].item() == approx(250 * 470 / 950)
    assert [(finding.kind, finding.amount) for finding in found.findings] == [("income_without_census", approx(250))]


def test_the_household_check_fails_when_groups_do_not_add_up(tiny_models):
    known = tiny_models.households
    spending = known.spending[known.spending["input"] != "01"]
    lines = household_residuals(tiny_models.open, spending, known.earnings.iloc[1:])
    assert lines.query("residual > 1e-8")["line"].tolist() == ["spending / 01", "income / W"]


@pytest.mark.parametrize(
    ("use", "reason"),
    [
        ({"a": {"X": 100}, "W": {"A": 50}}, "no household spending"),
        ({"a": {"PE": 100}}, "no wages"),
        ({"a": {"PE": 100}, "W": {"A": 100}}, "it is singular"),
        ({"a": {"PE": 150, "X": -50}, "W": {"A": 200, "GOV": -100}}, "it is unproductive"),
    ],
)
def test_a_closed_model_that_cannot_be_is_left_out_and_refused_by_name(kit, use, reason):
    national = kit.models(kit.accounts({"A": {"a": 100}}, use), "none")
    result = kit.published(national)
    assert set(result.multipliers["model"]) == {"open"}
    assert reason in result.findings["model_left_out", "closed"].message
    with pytest.raises(RefusalError, match=f"There is no closed model: .*{reason}"):
        kit.shock(national, {"commodity": "a", "value": 1}, model="closed")


def test_groups_that_the_surveys_name_differently_are_reported(kit, tiny_models):
    known = tiny_models.households
    national = replace(tiny_models, households=replace(known, earnings=known.earnings.replace({"low": "Low"})))
    assert (
        "group Low. Did you mean 'low'?"
        in kit.published(national).findings["model_left_out", "closed_by_group"].message
    )


def test_income_sources_can_be_chosen(kit, tiny_models):
    tables = tiny_models.open.tables
    assert kit.models(tables, income_sources=("W", "OS")).closed("closed").sectors.income.item() == approx(1980)
    with pytest.raises(RefusalError, match="income_sources names 'WAGES'"):
        _ = kit.published(kit.models(tables, income_sources=("WAGES",))).multipliers


def test_groups_stand_in_the_order_of_their_incomes():
    names = ["Under $8,000", "$8,000 to 9,999", "$10,000 to 99,999", "$100 000 and over"]
    assert in_order(sorted(names)).tolist() == names
    assert in_order(["8000 and over", "under 8000"]).tolist() == ["under 8000", "8000 and over"]


def with_depreciation(kit, **options):
    """Industries have a surplus of 40 and 20, households of 20, and government of 120."""
    use = {"a": {"PE": 50, "GOV": 50}, "g": {"GOV": 100}, "W": {"A": 60, "G": 80}, "OS": {"PE": 20, "GOV": 120}}
    return kit.models(kit.accounts({"A": {"a": 100}, "G": {"g": 100}}, use), **options)


@pytest.mark.parametrize(
    ("options", "dividends", "payout", "public_payout"),
    [
        ({}, 40, 40 / 80, 40 / 80),
        ({"without_dividends": ("G",)}, 40, 40 / 60, 0),
        ({"income_sources": ("W", "OS")}, 0, 1, 1),
    ],
)
def test_the_surplus_of_government_pays_no_dividends(kit, options, dividends, payout, public_payout):
    national = with_income(with_depreciation(kit, **options), ("dividends", "", "investment", float(dividends)))
    closed = national.closed("closed")
    assert closed.income_coefficients.loc["all"].tolist() == approx([0.6 + 0.4 * payout, 0.8 + 0.2 * public_payout])
    assert closed.sectors.income["all"] == approx(140 + 60 * payout + 20 * public_payout)
    assert max(kit.published(national).worst.values()) < 1e-12
    impact = kit.shock(national, {"commodity": "OS", "value": 100, "purchaser": "GOV"}, model="closed")
    assert not impact.households["value"].any()


def test_surplus_that_a_fictive_industry_passes_to_government_still_balances(kit):
    use = {"a": {"PE": 50, "X": 40, "F": 10}, "f": {"GOV": 30}, "W": {"A": 60}, "OS": {"GOV": 120}}
    tables = kit.accounts({"A": {"a": 100}, "F": {"f": 30}}, use, {"F": "fictive", "f": "fictive"})
    national = with_income(kit.models(tables), ("dividends", "", "investment", 30.0))
    assert kit.published(national).worst["closed_models_give_base_year"] < 1e-12


def test_a_misspelt_industry_without_dividends_is_refused(kit):
    with pytest.raises(RefusalError, match="without_dividends names 'GOV', which is not an industry"):
        _ = kit.published(with_depreciation(kit, without_dividends=("GOV",))).multipliers
