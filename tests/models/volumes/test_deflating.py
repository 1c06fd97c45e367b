"""One year's tables at another year's prices, against arithmetic done by hand."""

from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from years import GRAIN, economy, kinds

from makeuse.compilation.accounting_identities import measure_accounts
from makeuse.core.errors import RefusalError
from makeuse.core.outcome import Outcome
from makeuse.core.settings.price_settings import Prices
from makeuse.models.volumes.deflation import deflate
from makeuse.models.volumes.indexes import Indexes, price_relatives
from makeuse.models.volumes.volume_series import deflator_table, volume_table

BASE = economy()
# Output 1,200 at 1.2, imports 450 at 1.5 and exports 400 at 1.0, so domestic use of 1,250 is 900 at base prices.
NOW = economy({"A": 125, "B": 250, "C": 875, "X": 400, "M": -450}, trade=350, tax=175, farm_tax=120)
PRICES = {("a", "domestic"): 120, ("a", "imports"): 150, ("a", "exports"): 100}


def indexes(year, values):
    rows = [(*key, "")[:3] for key in values]
    frame = pd.DataFrame(rows, columns=["commodity", "flow", "purchaser"])
    return Indexes(year, f"{year}/prices.csv", frame.assign(index=list(map(float, values.values())), line=2)).checked()


def deflated(now=NOW, prices=PRICES, base=BASE, then=None, **options):
    rules, then = Prices(**options), then or dict.fromkeys(prices, 100)
    relatives, findings = price_relatives(now, indexes(2001, prices), indexes(2000, then), rules)
    outcome = deflate(now, relatives, base, rules)
    return Outcome(outcome.value, findings=(*findings, *outcome.findings))


def assert_same(left, right):
    for name in ("make", "use", "use_purchasers"):
        pd.testing.assert_frame_equal(getattr(left, name), getattr(right, name), rtol=1e-10, atol=1e-9)


def worst(accounts):
    return max(lines["residual"].max(skipna=False) for lines in measure_accounts(accounts).values())


@pytest.fixture(scope="module")
def constant():
    return deflated().value


def test_output_and_trade_take_their_own_indexes_and_domestic_use_the_weighted_one(constant):
    assert constant.make.at["A", "a"] == pytest.approx(1000)
    assert constant.use.loc["a"].to_dict() == pytest.approx({"A": 90, "B": 180, "C": 630, "S": 0, "X": 400, "M": -300})
    implicit = deflator_table(NOW, constant).set_index(["commodity", "flow"])["price_index"]["a"].to_dict()
    assert implicit == pytest.approx({"output": 120, "imports": 150, "exports": 100, "domestic_use": 125 / 0.9})
    assert worst(constant) < 1e-12


def test_taxes_are_at_base_year_rates(constant):
    assert constant.use.loc["T", ["A", "C"]].tolist() == pytest.approx([1000 * 45 / 900, 630 * 60 / 600])


def test_subsidies_are_at_base_year_rates_even_once_abolished():
    constant = deflated(
        economy(farm_tax=0, times=1.2), {("a", f): 120 for f in ("domestic", "imports")}, economy(farm_tax=-90)
    )
    assert constant.value.use.at["T", "A"] == pytest.approx(-90)


def test_gdp_by_double_deflation_and_implicit_prices_at_purchasers_prices(constant):
    table = volume_table(NOW, constant, 2000, None).set_index(["measure", "code"])
    households = 630 * (1 + 0.45 + 0.1)
    assert table.loc["value_added", "constant"].to_dict() == pytest.approx({"": 963.5, "A": 910 - 50, "B": 283.5 - 180})
    assert table.at[("gdp", ""), "constant"] == pytest.approx(households + 400 - 300)
    assert table.at[("final_demand", "C"), "price_index"] == pytest.approx(100 * (875 + 350 + 175) / households)


@pytest.mark.parametrize(("rule", "rate"), [("base_year", 0.5), ("current", 0.4), ("average", 0.45)])
def test_three_rules_for_trade_margins(rule, rate):
    constant = deflated(margin_rates=rule).value
    assert [constant.use.at["t", "C"], constant.make.at["B", "t"]] == pytest.approx([630 * rate] * 2)


def test_a_margin_may_take_its_suppliers_index():
    constant = deflated(prices=PRICES | {("t", "domestic"): 175}, indexed_margins=("trade",)).value
    assert constant.make.at["B", "t"] == pytest.approx(200)
    with pytest.raises(RefusalError, match="no domestic index in 2001 for t"):
        deflated(indexed_margins=("trade",))


def test_a_duty_follows_the_volume_of_imports():
    constant = deflated(prices=PRICES | {("a", "imports"): 100}, import_duties=("tax",)).value
    assert constant.use.at["T", "C"] == pytest.approx(450 * 60 / 300)
    assert worst(constant) < 1e-12


@pytest.mark.parametrize("options", [{"indexed_margins": ("tax",)}, {"import_duties": ("trade",)}])
def test_a_setting_that_names_the_wrong_margin_is_refused(options):
    with pytest.raises(RefusalError, match=f"{next(iter(options))} names"):
        deflated(**options)


def test_one_market_may_have_its_own_index():
    row = deflated(prices=PRICES | {("a", "domestic", "B"): 125}).value.use.loc["a"]
    assert row[["A", "B", "C"]].tolist() == pytest.approx([700 * 0.125, 200, 700 * 0.875])


def test_negative_value_added_is_a_finding():
    outcome = deflated(prices=PRICES | {("a", "domestic", "B"): 50})
    assert ("negative_value_added", "B") in kinds(outcome)
    assert ("negative_value_added", "A") not in kinds(outcome)


def test_exports_beyond_supply_at_constant_prices_are_a_finding_and_still_balance():
    outcome = deflated(prices=PRICES | {("a", "exports"): 15})
    assert ("index_overridden", "a") in kinds(outcome)
    assert (outcome.value.use.loc["a", ["A", "B", "C"]] > 0).all()
    assert worst(outcome.value) < 1e-12


def test_indexes_may_be_in_any_order_and_each_on_any_base(constant):
    bases = dict(zip(PRICES, (0.01, 37.0, 1.0), strict=True))
    rebased = {key: PRICES[key] * bases[key] for key in reversed(PRICES)}
    assert_same(deflated(prices=rebased, then={key: 100 * base for key, base in bases.items()}).value, constant)


def test_a_change_of_base_between_the_years_is_a_finding():
    assert ("price_jump", "a") in kinds(deflated(prices=PRICES | {("a", "imports"): 1.5}))


@pytest.mark.parametrize("year", [2000, 2001])
def test_a_missing_index_is_refused_by_name(year):
    partial = {("a", "domestic"): 100, ("a", "exports"): 100}
    with pytest.raises(
        RefusalError, match=rf"^{year}/prices.csv: There is no imports index in {year} for a\. .*fallback"
    ):
        deflated(prices=partial if year == 2001 else PRICES, then=partial if year == 2000 else PRICES)


@pytest.mark.parametrize("fallback", ["other_flow", "average"])
def test_a_fallback_stands_in_and_is_a_finding(fallback):
    outcome = deflated(prices={("a", "domestic"): 120}, fallback=fallback)
    assert outcome.value.use.at["a", "M"] == pytest.approx(-450 / 1.2)
    assert ("price_fallback", "a") in kinds(outcome)


def test_a_commodity_with_no_index_at_all_needs_the_average():
    make, use, bought = NOW.make.copy(), NOW.use.copy(), NOW.use_purchasers.copy()
    make.loc["A", "b"] = 60
    for table in (use, bought):
        table.loc["b", "C"], table.loc["P", "A"] = 60, table.at["P", "A"] + 60
    bread = replace(NOW, make=make, use=use, use_purchasers=bought)
    with pytest.raises(RefusalError, match="for b"):
        deflated(bread, fallback="other_flow")
    assert deflated(bread, fallback="average").value.make.at["A", "b"] == pytest.approx(50)


def test_an_index_of_zero_is_refused():
    with pytest.raises(RefusalError, match="line 2, column index: An index must be above zero"):
        deflated(prices=PRICES | {("a", "imports"): 0})


def test_a_margin_on_goods_of_no_producers_value_is_carried_at_this_years_rate():
    used = economy(GRAIN | {"C": 0, "X": 900}, times=1.25)
    outcome = deflated(used, {("a", "domestic"): 125, ("a", "imports"): 125})
    assert outcome.value.use.at["t", "C"] == pytest.approx(300)
    assert ("no_base_rate", "a") in kinds(outcome)


@pytest.mark.parametrize("bare_year", ["now", "base"])
def test_rates_are_not_compared_with_a_year_that_has_no_margins(bare_year):
    years = {"now": BASE, "base": BASE}
    years[bare_year] = replace(BASE, use_purchasers=BASE.use, margins=BASE.margins.iloc[:0])
    outcome = deflated(prices=dict.fromkeys([*PRICES, ("t", "domestic")], 100), **years)
    assert_same(outcome.value, years["now"])
    assert ("no_base_rate", "") in kinds(outcome)


def test_a_margin_whose_supplier_is_gone_has_no_volume():
    constant = deflated(economy(trade=0)).value
    assert constant.use.at["t", "C"] == 0
    assert worst(constant) < 1e-12


@pytest.mark.parametrize(
    ("table", "cell", "broken"),
    [
        ("make", ("A", "a"), {"supply_equals_use", "output_equals_inputs"}),
        ("use_purchasers", ("a", "C"), {"purchasers_equal_producers_plus_margins"}),
        ("use", ("t", "C"), {"margins_removed_equal_received", "income_equals_expenditure"}),
    ],
)
def test_a_wrong_cell_at_constant_prices_breaks_its_identities(constant, table, cell, broken):
    cells = getattr(constant, table).copy()
    cells.loc[cell] += 1
    measured = measure_accounts(replace(constant, **{table: cells}))
    assert broken <= {identity.name for identity, lines in measured.items() if lines["residual"].max() > 1e-8}


amounts = st.integers(20, 2000)
grains = st.fixed_dictionaries(
    {"A": amounts, "B": amounts, "C": amounts, "X": amounts, "S": st.integers(-15, 50), "M": st.integers(-60, -1)}
)
rules = st.sampled_from(["average", "base_year", "current"])


@settings(max_examples=6)
@given(grains, st.floats(0.3, 6), rules)
def test_pure_inflation_leaves_every_volume_unchanged(grain, inflation, rule):
    prices = dict.fromkeys(PRICES, 100 * inflation)
    assert_same(
        deflated(economy(grain, times=inflation), prices, economy(grain), margin_rates=rule).value, economy(grain)
    )


@settings(max_examples=6)
@given(grains, st.fixed_dictionaries({key: st.floats(20, 500) for key in PRICES}), rules)
def test_any_indexes_keep_the_identities(grain, prices, rule):
    assert worst(deflated(economy(grain), prices, margin_rates=rule).value) < 1e-10
