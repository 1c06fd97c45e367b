import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from small import MAKE, USE, compiled, found, without, worst

from makeuse.core.errors import RefusalError

OPEN = without(USE, "M")


def test_a_blank_purchaser_spares_inventories_supply_and_own_rows(tmp_path):
    use = USE | {("a", "S"): 10, ("a", "C"): 190}
    margins = compiled(tmp_path, use=use, margins=["a,,trade,,0.1", "a,C,trade,,0"]).accounts.margins
    assert set(margins["purchaser"]) == {"A", "B", "X"}


def test_a_value_for_a_whole_commodity_is_spread_over_its_buyers(tmp_path):
    margins = compiled(tmp_path, use=OPEN, margins=["a,,trade,105,"]).accounts.margins
    assert margins.set_index("purchaser")["value"].to_dict() == pytest.approx({"A": 10, "B": 60, "C": 20, "X": 15})


def test_taxes_go_to_their_primary_input_and_into_gdp(tmp_path):
    accounts = compiled(tmp_path, use=OPEN, margins=["b,C,tax,,0.1"]).accounts
    assert accounts.use.loc[["b", "T"], "C"].tolist() == pytest.approx([1260, 140])
    assert accounts.gdp == pytest.approx(dict.fromkeys(["production", "income", "expenditure"], 1950 + 140))


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize(("paid", "margin"), [(3, 8), (0, 5), (None, 5)])
def test_margins_on_used_goods_are_carried_exactly(tmp_path, paid, margin):
    result = compiled(tmp_path, use=OPEN | {("a", "C"): paid, ("a", "X"): 350}, margins=[f"a,C,trade,{margin},"])
    assert result.accounts.use.at["a", "C"] == pytest.approx(-5)
    assert result.accounts.margins["value"].tolist() == pytest.approx([margin])
    assert worst(result) < 1e-12


def test_rates_are_fitted_to_totals_overall_and_by_group(tmp_path):
    margins = ["a,C,trade,,0.1", "b,C,trade,,0.1", "b,X,trade,,0.1"]
    result = compiled(tmp_path, use=OPEN, margins=margins, margin_totals=["trade,goods,150", "trade,a,30"])
    assert result.accounts.margins["value"].tolist() == pytest.approx([30, 105, 15])
    assert found(result, "margin_rates_fitted")


def test_surplus_and_imports_are_residuals(tmp_path):
    result = compiled(tmp_path, use=without(USE, "M", "P"))
    assert result.accounts.use.stack()[lambda cells: cells != 0].to_dict() == pytest.approx(USE)
    changes = result.tables["changes"]
    assert len(changes[changes["source"] == "residual"]) == 4


def test_a_margin_on_residual_imports_is_demand_for_its_supplier(tmp_path):
    result = compiled(tmp_path, use=OPEN | {("t", "C"): 450}, margins=["b,M,trade,,0.2"])
    assert result.accounts.use["M"][["b", "t"]].tolist() == pytest.approx([-200, -100])
    assert result.accounts.use_purchasers["M"][["b", "t"]].tolist() == pytest.approx([-250, -50])
    assert not found(result, "commodity_gap")


@pytest.mark.parametrize(("policy", "imports", "gaps"), [("balance", 0, {"t": 100}), ("keep", 100, {})])
def test_residual_imports_of_the_wrong_sign(tmp_path, policy, imports, gaps):
    result = compiled(tmp_path, use=OPEN | {("t", "C"): 250}, settings=f'[imports]\nnegative = "{policy}"\n')
    assert found(result, "negative_imports") == {"t": 100}
    assert found(result, "commodity_gap") == gaps
    assert result.accounts.use.at["t", "M"] == imports


def test_the_wrong_sign_can_stop_the_build(tmp_path):
    with pytest.raises(RefusalError, match="t by 100"):
        compiled(tmp_path, use=OPEN | {("t", "C"): 250}, settings='[imports]\nnegative = "fail"\n')


def test_imports_above_the_regions_own_use_are_a_finding(tmp_path):
    assert found(compiled(tmp_path, use=OPEN | {("a", "X"): 1000}), "imports_exceed_use") == {"a": 100}


def test_an_industry_with_inputs_and_no_output_is_named(tmp_path):
    result = compiled(tmp_path, make=without(MAKE, "A"), use=without(OPEN, "A") | {("a", "A"): 5})
    assert found(result, "negative_surplus") == {"A": -5}
    assert worst(result) < 1e-12


@pytest.mark.thorough
@settings(max_examples=8)
@given(
    st.lists(st.floats(0.8, 1.25), min_size=len(USE), max_size=len(USE)),
    st.floats(0, 0.15),
    st.sampled_from(["entropy", "least_squares"]),
)
def test_any_noisy_table_balances_in_both_valuations(tmp_path_factory, factors, rate, method):
    use = {cell: round(value * factor, 2) for (cell, value), factor in zip(USE.items(), factors, strict=True)}
    result = compiled(
        tmp_path_factory.mktemp("noisy"),
        use=use,
        margins=[f"b,,trade,,{rate:.4f}", "b,C,tax,,0.05"],
        outputs=["A,1000", "B,2000"],
        settings=f'[balancing]\nmethod = "{method}"\n',
    )
    accounts = result.accounts
    assert accounts.use.loc[["a", "b", "t"]].sum(axis=1).tolist() == pytest.approx(accounts.make.sum().tolist())
    assert accounts.use_purchasers[["A", "B"]].sum().tolist() == pytest.approx([1000, 2000])
    assert accounts.use.at["T", "C"] == pytest.approx(0.05 * accounts.use_purchasers.at["b", "C"])
