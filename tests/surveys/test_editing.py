"""Edits and imputation, on simulated returns whose right values are known."""

import numpy as np
import pandas as pd
import pytest
from in_process import built, without_dagster
from support import makeuse
from surveys.mills import cell, changes, frame, kinds, project, returns, surveyed, times, total

from makeuse.core.errors import RefusalError
from makeuse.core.identities import Judge
from makeuse.expectations.adapter import SuiteJudge

ROWS = returns()
OUTPUT = 7800


def used(result, name, flow, item):
    lines = result.tables["returns"]
    return lines.loc[(lines["establishment"] == name) & (lines["flow"] == flow) & (lines["item"] == item), "used"].sum()


def assert_as_true(result):
    assert cell(result, "A", "a", table="make") == pytest.approx(0.9 * OUTPUT)
    for item in "abtW":
        assert cell(result, item, "A") == pytest.approx(total(ROWS, "purchases", item))


def test_sound_returns_are_not_touched(tmp_path):
    result = surveyed(tmp_path, ROWS, frame())
    assert_as_true(result)
    assert not changes(result) and result.tables["return_reviews"].empty
    assert (result.tables["survey_cells"]["standard_error"] == 0).all()


@pytest.mark.parametrize("size_unit", [1, 1000])
def test_every_kind_of_unit_slip_is_mended_whatever_the_frames_unit(tmp_path, size_unit):
    rows = times(times(ROWS, 1000, establishment="A1"), 0.001, establishment="A9")
    rows = times(rows, 1000, establishment="A3", flow="purchases")
    rows = times(rows, 1e6, establishment="A5", flow="shipments")
    result = surveyed(tmp_path, rows, frame().assign(size=lambda own: own["size"] * size_unit))
    assert_as_true(result)
    assert changes(result) == {(name, "unit_slip") for name in ("A1", "A3", "A5", "A9")}


def test_a_slip_in_one_product_leaves_the_others_alone(tmp_path):
    rows = times(times(ROWS, 1000, establishment="A2", flow="shipments", item="a"), 100, establishment="A7")
    assert_as_true(surveyed(tmp_path, rows, frame()))


@pytest.mark.parametrize("count", [2, 3])
def test_a_slip_among_very_few_returns(tmp_path, count):
    result = surveyed(tmp_path, times(returns(count), 1000, establishment="A0"), frame(count))
    assert cell(result, "a", "A") == pytest.approx(total(returns(count), "purchases", "a"))


def test_an_industrys_total_shows_which_unit_is_right_when_most_returns_slip(tmp_path):
    rows = ROWS.assign(value=ROWS["value"].where(ROWS["establishment"].isin(["A0", "A1"]), ROWS["value"] * 1000))
    result = surveyed(tmp_path, rows, frame(), outputs=[f"A,{OUTPUT}"])
    assert_as_true(result)
    assert "many_unit_slips" in kinds(result)


def test_a_wrong_size_is_no_unit_slip_when_the_total_needs_the_plant(tmp_path):
    population = frame().assign(size=lambda own: own["size"].mask(own["establishment"] == "A11", 1.2))
    result = surveyed(tmp_path, ROWS, population, outputs=[f"A,{OUTPUT}"])
    assert_as_true(result)
    assert not changes(result)


def test_without_a_frame_nothing_is_changed_and_the_worst_is_named(tmp_path):
    rows = times(ROWS, 100, establishment="A4", flow="purchases", item="b")
    result = surveyed(tmp_path, rows)
    assert cell(result, "b", "A") == pytest.approx(total(rows, "purchases", "b"))
    assert not changes(result)
    assert "manufactures.csv, line 29" in kinds(result)["doubtful_return"].message
    assert not result.outcomes["edited_returns"].cautions[0].passed


def test_never_keeps_a_frame_from_mending(tmp_path):
    result = surveyed(tmp_path, times(ROWS, 1000, establishment="A1"), frame(), settings='[editing]\nmend = "never"\n')
    assert not changes(result)
    assert kinds(result)["doubtful_return"].amount == pytest.approx(200 * 999)


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize(("factor", "rule"), [(100, "item_share"), (np.nan, "answered"), (-100, "sign")])
def test_an_item_is_imputed_at_the_others_ratio_to_output(tmp_path, factor, rule):
    result = surveyed(tmp_path, times(ROWS, factor, establishment="A4", flow="purchases", item="b"), frame())
    others = total(ROWS[ROWS["establishment"] != "A4"], "purchases", "b")
    right = 500 * others / (OUTPUT - 500)
    assert changes(result) == {("A4", rule)}
    assert used(result, "A4", "purchases", "b") == pytest.approx(right)
    assert cell(result, "b", "A", "imputed_share") == pytest.approx(right / (right + others))
    assert result.tables["edit_counts"].set_index("rule").loc[rule, ["failed", "changed"]].tolist() == [1, 1]


def test_an_ordinary_figure_with_the_wrong_sign_keeps_its_digits(tmp_path):
    assert_as_true(surveyed(tmp_path, times(ROWS, -1, establishment="A4", flow="purchases", item="b"), frame()))


def test_a_deduction_that_all_report_is_no_wrong_sign(tmp_path):
    assert not changes(surveyed(tmp_path, times(ROWS, -1, flow="purchases", item="t"), frame()))


def test_a_plant_that_buys_one_thing_in_place_of_another_is_left_for_a_person(tmp_path):
    rows = times(ROWS, 20, establishment="A10", flow="purchases", item="t")
    rows = times(times(rows, 0.25, establishment="A10", flow="purchases", item="a"), 0.4, establishment="A10", item="W")
    result = surveyed(tmp_path, rows, frame())
    assert not changes(result)
    assert result.tables["return_reviews"].iloc[0][["establishment", "cell"]].tolist() == ["A10", "use / t / A"]


def test_the_queue_goes_by_money_and_weight_and_not_by_oddness(tmp_path):
    rows = times(times(returns(20), 10, establishment="A0", item="t"), 6, establishment="A8", item="t")
    rows = times(rows, 7, establishment="A2", item="t")
    queue = surveyed(tmp_path, rows.assign(weight=np.where(rows["establishment"] == "A2", 5, 1))).tables[
        "return_reviews"
    ]
    assert queue["establishment"].tolist() == ["A2", "A8", "A0"]
    assert queue["could_move"].tolist() == pytest.approx((queue["value"] - queue["expected"]) * [5, 1, 1])


def test_short_forms_are_completed(tmp_path):
    absent = (ROWS["establishment"] + ROWS["flow"]).isin(["A5purchases", "A6shipments"])
    result = surveyed(tmp_path, ROWS[~absent], frame())
    assert changes(result) == {("A5", "both_sides"), ("A6", "both_sides")}
    assert cell(result, "A", "a", table="make") == pytest.approx(0.9 * OUTPUT)
    assert cell(result, "a", "A") == pytest.approx(total(ROWS, "purchases", "a"), rel=0.02)


def test_repeated_rows_and_copied_returns_count_once(tmp_path):
    copy = ROWS[ROWS["establishment"] == "A8"].assign(establishment="new 77")
    result = surveyed(tmp_path, pd.concat([copy, ROWS, ROWS[ROWS["establishment"] == "A2"]]), frame())
    assert_as_true(result)
    assert changes(result) == {("new 77", "repeated_return"), ("A2", "repeated_line")}
    assert "repeated_establishment" not in kinds(result)


def test_two_values_for_one_figure_are_still_refused(tmp_path):
    with pytest.raises(RefusalError, match="duplicate of line 2"):
        surveyed(tmp_path, pd.concat([ROWS, times(ROWS[:1], 2, item="a")]), frame())


def test_a_blank_needs_a_frame(tmp_path):
    with pytest.raises(RefusalError, match="line 29, column value"):
        surveyed(tmp_path, times(ROWS, np.nan, establishment="A4", flow="purchases", item="b"))


def test_a_return_that_no_unit_explains_is_set_aside_with_a_warning(tmp_path):
    result = surveyed(tmp_path, times(ROWS, 300, establishment="A4"), frame())
    assert cell(result, "A", "a", table="make") == pytest.approx(0.9 * OUTPUT)
    assert "set aside" in kinds(result)["large_edit"].message


def test_own_rules_are_counted_and_ranked(tmp_path):
    rules = '[editing]\nrules = ["purchases.W <= 0.27 * output", "if size > 1100 then exports > 0"]\n'
    result = surveyed(tmp_path, ROWS, frame(), settings=rules)
    counts = result.tables["edit_counts"].set_index("rule")[["passed", "failed"]]
    # Plants 1, 6 and 11 pay 27.5% of output in wages.
    assert counts.loc["purchases.W <= 0.27 * output"].tolist() == [9, 3]
    assert counts.loc["if size > 1100 then exports > 0"].tolist() == [11, 1]
    wages = result.tables["return_reviews"].query("rule.str.startswith('purchases')")
    assert wages["could_move"].tolist() == pytest.approx([6, 3.5, 1])


@pytest.mark.parametrize(("rule", "said"), [("purchases.w > 0", "purchases.W"), ("output +", "comparison")])
def test_a_rule_that_cannot_be_tested_is_refused(tmp_path, rule, said):
    with pytest.raises(RefusalError, match=said):
        surveyed(tmp_path, ROWS, settings=f'[editing]\nrules = ["{rule}"]\n')


def test_decisions_outrank_the_rules(tmp_path):
    rows = times(times(ROWS, 100, establishment="A4", item="t"), 10, establishment="A1")
    rows = times(rows, 2, establishment="A2", item="W")
    decisions = ["A4,,t,keep,,", "A1,,,scale,0.1,", "A2,,W,set,67.5,135", "A3,exports,a,set,9,0", "A0,,,exclude,,"]
    result = surveyed(tmp_path, rows, frame(), decisions=decisions)
    assert used(result, "A4", "purchases", "t") == pytest.approx(
        total(rows.query("establishment == 'A4'"), "purchases", "t")
    )
    assert [used(result, "A1", "shipments", "a"), used(result, "A2", "purchases", "W")] == pytest.approx([180, 67.5])
    assert cell(result, "a", "X") == pytest.approx(9 * OUTPUT / (OUTPUT - 100))
    assert "A4" not in result.tables["return_reviews"]["establishment"].tolist()


@pytest.mark.parametrize(
    ("row", "column"),
    [("A44,,,keep,,", "establishment"), ("A4,,a,set,1,", "flow"), ("A4,,,scale,,", "value"), ("A4,,z,keep,,", "item")],
)
def test_a_decision_that_matches_nothing_is_refused(tmp_path, row, column):
    with pytest.raises(RefusalError, match=f"decisions/R/2000.csv, line 2, column {column}"):
        surveyed(tmp_path, ROWS, frame(), decisions=[row])


@pytest.mark.thorough
def test_a_decision_is_recorded_and_lapses_when_the_return_is_corrected(tmp_path):
    root = project(tmp_path, times(ROWS, 10, establishment="A7"), frame())
    raw = (root / "extracts/R/2000/manufactures.csv").read_bytes()
    printed = without_dagster("build", root).out
    assert "A7 extracts/R/2000/manufactures.csv, line 44" in printed and "8,000" not in printed
    assert "A7" in makeuse("returns", root, "--top", "1").out
    assert makeuse("decide", root, "A77", "keep", "--reason", "phoned", "--author", "analyst").status == 1
    assert makeuse("decide", root, "A7", "scale", "0.1", "--reason", "phoned", "--author", "analyst").status == 0
    assert "inputs have changed" in makeuse("returns", root).err
    assert_as_true(built(root))
    assert "decision on line 2" in makeuse("returns", root, "A7").out
    assert (root / "extracts/R/2000/manufactures.csv").read_bytes() == raw
    assert makeuse("sql", root, "select * from returns").status == 1
    assert not list((root / "warehouse/current").rglob("returns.parquet"))

    result = surveyed(root, ROWS, frame())
    assert_as_true(result)
    assert "decision_lapsed" in kinds(result)


@pytest.mark.thorough
def test_the_last_return_finds_slips_confirms_oddities_and_imputes(tmp_path):
    odd, always = times(ROWS, 15, establishment="A0", item="t"), '[editing]\nmend = "always"\n'
    built(project(tmp_path, odd, settings=always, decisions=["A0,,t,keep,,"]))
    grown = odd.assign(value=odd["value"] * 1.1)
    rows = times(times(grown, 1000, establishment="A3"), np.nan, establishment="A6", item="W")
    folder = tmp_path / "extracts/R/2000"
    before = (folder / "manufactures.csv").read_bytes()
    result = surveyed(tmp_path, rows, settings=always, year=2001)
    assert (folder / "manufactures.csv").read_bytes() == before
    assert changes(result) == {("A3", "unit_slip"), ("A6", "answered")}
    for item in "tW":
        assert cell(result, item, "A") == pytest.approx(total(grown, "purchases", item))
    assert "warehouse/current/R/2000/returns.parquet" in result.inputs.hashes


def test_great_expectations_gives_the_same_verdicts():
    measures = np.array([0, 1, -1, 1.001, -np.inf, np.nan, np.inf, 1e-300])
    for most, failed in ((1.0, [3, 4, 6]), (0.0, [1, 2, 3, 4, 6, 7])):
        assert [list(judge.beyond("a rule", measures, most)) for judge in (Judge(), SuiteJudge())] == [failed, failed]


def sized(**sizes):
    return frame().assign(size=lambda own: own["establishment"].map(sizes).fillna(own["size"]))


def test_a_size_far_from_its_stratum_is_wrong_and_the_return_stands(tmp_path):
    result = surveyed(tmp_path, ROWS[ROWS["establishment"] != "A0"], sized(A5=600_000, A7=0.8))
    assert not changes(result)
    assert cell(result, "A", "a", table="make") == pytest.approx(0.9 * OUTPUT)


def test_a_slip_that_a_closure_would_explain_is_mended_with_a_warning(tmp_path):
    result = surveyed(tmp_path, times(ROWS, 0.001, establishment="A11"), frame())
    assert_as_true(result)
    assert kinds(result)["large_edit"].severity == "warning"
    sure = surveyed(tmp_path, times(ROWS, 1000, establishment="A11"), frame())
    assert "large_edit" not in kinds(sure)


def with_flow(flow, values, rows=ROWS):
    added = pd.DataFrame({"establishment": list(values), "value": list(values.values())})
    return pd.concat([rows, added.assign(industry="A", flow=flow, item="a")], ignore_index=True)


def test_impossible_inventories_and_exports_are_imputed_but_work_in_progress_stands(tmp_path):
    rows = with_flow(
        "inventory_change", {"A1": 4, "A2": 6000, "A3": 396}, times(ROWS, 0.01, establishment="A3", flow="shipments")
    )
    result = surveyed(tmp_path, with_flow("exports", {"A4": 100_000, "A5": 120}, rows), frame())
    assert changes(result) == {("A2", "inventories"), ("A4", "exports_within_shipments")}
    assert used(result, "A4", "exports", "a") == pytest.approx(100)
    assert result.tables["return_reviews"].empty


def test_zeros_lost_rows_and_near_copies_are_named(tmp_path):
    rows = times(ROWS, 0, establishment="A11", flow="shipments")
    rows = rows[rows["establishment"] + rows["flow"] + rows["item"] != "A10purchasesa"]
    again = times(ROWS[ROWS["establishment"] == "A8"], 1.01, item="t").assign(establishment="A8b")
    rows = pd.concat([rows, again]).assign(value=lambda own: own["value"] * 1.0137)
    result = surveyed(tmp_path, rows, pd.concat([frame(), frame()[8:9].assign(establishment="A8b")]))
    queued = set(result.tables["return_reviews"][["establishment", "rule"]].itertuples(index=False, name=None))
    assert queued == {("A11", "nil_return"), ("A10", "usual_item"), ("A8b", "repeated_return")}
    assert {finding.code for finding in result.findings if finding.kind == "doubtful_return"} == {"A11", "A10", "A8b"}


def test_two_plants_that_buy_much_of_a_minor_item_are_a_kind_of_plant(tmp_path):
    rows = times(returns(24), 0.1, item="t")
    rows = times(times(rows, 50, establishment="A5", item="t"), 50, establishment="A9", item="t")
    assert not changes(surveyed(tmp_path, rows, frame(24)))


def test_a_blank_for_a_rare_item_counts_those_who_have_none(tmp_path):
    result = surveyed(tmp_path, with_flow("exports", {"A0": 66, "A11": np.nan}), frame())
    assert used(result, "A11", "exports", "a") == pytest.approx(1200 * 66 / 6600)


def test_a_blank_main_product_adds_nothing_to_a_whole_output(tmp_path):
    rows = times(
        times(ROWS, np.nan, establishment="A6", flow="shipments", item="a"), 10, establishment="A6", flow="shipments"
    )
    assert used(surveyed(tmp_path, rows, frame()), "A6", "shipments", "a") == pytest.approx(0, abs=1e-6)


def test_a_repeated_row_is_imputed_once(tmp_path):
    rows = pd.concat([ROWS, ROWS[ROWS["establishment"] == "A4"]])
    result = surveyed(tmp_path, rows, frame(), decisions=["A4,purchases,b,impute,,"])
    others = total(ROWS[ROWS["establishment"] != "A4"], "purchases", "b")
    assert used(result, "A4", "purchases", "b") == pytest.approx(500 * others / (OUTPUT - 500))
