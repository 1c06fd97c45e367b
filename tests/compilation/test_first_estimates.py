import random

import pandas as pd
import pytest
from small import MAKE, USE, compiled, found, without, worst
from support import DATA, append, write

from makeuse.compilation.chain import compile_project
from makeuse.core.errors import RefusalError

OUTPUTS = ["A,1000", "B,2000"]


def first(result):
    return result.tables["first_estimates"].set_index(["table_name", "row", "col"])


@pytest.mark.parametrize("name", ["make", "use"])
def test_the_worked_example_gives_its_key(name):
    key = pd.read_csv(DATA / f"tiny/expected/{name}.csv", dtype=str).astype({"value": float})
    labels = list(key.columns[:2])
    built = compile_project(DATA / "tiny").tables[name].set_index(labels)["value"]
    assert built.to_dict() == pytest.approx(key.set_index(labels)["value"].to_dict())


@pytest.mark.thorough
def test_a_direct_cell_wins_over_a_survey_and_a_survey_over_the_reference(tiny):
    append(tiny / "extracts/T/2000/use.csv", "01,M,400\n")
    cells = first(compile_project(tiny))
    assert cells.loc[("use", "01", "M")].tolist() == [400, "use", 1]
    assert cells.loc[("use", "W", "M")].tolist() == [250, "manufactures", 1]
    assert cells.loc[("use", "W", "F")].tolist() == [200, "census_income", 1]
    assert cells.loc[("use", "OS", "F")].tolist() == [120, "reference", 10]


@pytest.mark.thorough
def test_returns_are_scaled_for_non_response(tiny):
    append(tiny / "extracts/T/2000/outputs.csv", "M,1100\n")
    result = compile_project(tiny)
    values = first(result)["value"]
    assert values[[("make", "M", "02"), ("use", "01", "M"), ("use", "02", "X")]].tolist() == pytest.approx(
        [1100, 462, 330]
    )
    assert ("use", "02", "M") not in values.index
    assert found(result, "non_response") == {"M": pytest.approx(100)}


def test_a_margin_row_that_names_census_exports_comes_on_top(tiny):
    append(tiny / "extracts/T/2000/margins.csv", "02,X,trade,0.25\n")
    accounts = compile_project(tiny).accounts
    assert (accounts.use.at["02", "X"], accounts.use_purchasers.at["02", "X"]) == pytest.approx((300, 400))


@pytest.mark.thorough
def test_shuffled_rows_and_columns_give_identical_tables(tiny):
    write(tiny, {"extracts/T/2000/controls.csv": "table,row,column,value\nuse,,PE,1950\nuse,W,,1190\n"})
    before = compile_project(tiny).accounts
    for path in [path for path in tiny.rglob("*.csv") if "expected" not in path.parts]:
        table = pd.read_csv(path, dtype=str, keep_default_na=False).sample(frac=1, random_state=1)
        table[random.Random(1).sample(list(table), table.shape[1])].to_csv(path, index=False)
    after = compile_project(tiny).accounts
    for name in ("make", "use", "use_purchasers"):
        assert getattr(after, name).reindex_like(getattr(before, name)).equals(getattr(before, name))


def test_an_item_that_nothing_can_split_is_refused_with_its_amount(tiny):
    (tiny / "extracts/T/2000/reference_use.csv").unlink()
    with pytest.raises(RefusalError, match=r"manufactures.csv, line 5.*'services' \(120\)"):
        compile_project(tiny)


def test_an_item_without_a_pattern_of_its_own_takes_the_economys(tiny):
    path = tiny / "extracts/T/2000/reference_use.csv"
    path.write_text(path.read_text().replace("04,M,3\n05,M,1\n", ""))
    result = compile_project(tiny)
    assert first(result).at[("use", "04", "M"), "value"] == pytest.approx(120 * 20 / 26)
    assert found(result, "item_split") == {"M": 120}


def test_a_primary_input_cannot_be_shipped(tiny):
    append(tiny / "extracts/T/2000/manufactures.csv", "e2,M,shipments,payroll,5\n")
    with pytest.raises(RefusalError, match=r"line 12.*can only be purchased"):
        compile_project(tiny)


def test_a_reported_zero_is_a_report(tmp_path):
    use = without(USE, "A") | {("a", "A"): 0}
    values = first(compiled(tmp_path, use=use, reference_use=USE, outputs=OUTPUTS))["value"]
    assert values["use", "a", "A"] == 0
    assert values["use", "W", "A"] == pytest.approx(500 / 900 * 1000)


def test_without_a_total_the_reported_cells_are_the_whole(tmp_path):
    result = compiled(tmp_path, use=without(USE, "X") | {("t", "C"): None}, reference_use=USE)
    assert "reference" not in set(first(result)["source"])
    assert found(result, "no_total") == {"X": 350}


@pytest.mark.parametrize(("total", "filled"), [(1951, False), (1990, True)])
def test_a_remainder_that_rounding_explains_is_left_to_the_balancer(tmp_path, total, filled):
    result = compiled(tmp_path, reference_use=USE | {("W", "C"): 5}, controls=[f"use,,C,{total},"])
    assert (("use", "W", "C") in first(result).index) == filled
    assert result.accounts.use_purchasers["C"].sum() == pytest.approx(total)


def test_reports_beyond_the_total_never_turn_the_reference_negative(tmp_path):
    result = compiled(tmp_path, use=USE | {("t", "C"): None}, reference_use=USE, controls=["use,,C,1500,"])
    assert ("use", "t", "C") not in first(result).index
    assert found(result, "reported_exceeds_total") == {"C": 100}


def test_a_pattern_that_nearly_cancels_is_not_blown_up(tmp_path):
    reference = USE | {("a", "S"): 50, ("b", "S"): -49}
    result = compiled(tmp_path, reference_use=reference, outputs=OUTPUTS, controls=["use,,S,20,"])
    stocks = first(result)["value"].xs("S", level="col")
    assert stocks.sum() == pytest.approx(20)
    assert stocks.abs().max() < 70


def test_a_total_with_no_cells_is_refused_at_its_line(tmp_path):
    with pytest.raises(RefusalError, match=r"outputs.csv, line 3: The output of B is 2,000, but none of its cells"):
        compiled(tmp_path, make=without(MAKE, "B"), outputs=OUTPUTS)


def test_absent_industries_and_commodities_are_zero(tmp_path):
    result = compiled(tmp_path, make={("A", "a"): 100}, use={("W", "A"): 60, ("a", "C"): 100})
    assert result.accounts.industry_output.to_dict() == {"A": 100, "B": 0}
    assert worst(result) < 1e-12
