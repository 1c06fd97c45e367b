from dataclasses import replace
from pathlib import Path

import pytest
from small import MAKE, USE, compiled, found, small, worst
from support import DATA, append, write

from makeuse.compilation import accounting_identities
from makeuse.compilation.chain import compile_project
from makeuse.core.errors import RefusalError
from makeuse.core.identities import TOLERANCE
from makeuse.surveys.survey_totals import conserved

OUTPUTS = ["A,1000", "B,2000"]


def test_nova_scotia_reports_its_services_gap():
    result = compile_project(DATA / "ns-1974")
    assert found(result, "commodity_gap")["10"] == pytest.approx(38_113.9, abs=0.05)
    assert worst(result) < 1e-12


def test_a_balanced_table_is_not_touched(tmp_path):
    changes = compiled(tmp_path, outputs=OUTPUTS).tables["changes"]
    assert changes["balanced"].equals(changes["first"])


def test_value_added_split_by_another_key_gives_an_industry_gap_that_is_closed(tmp_path):
    result = compiled(tmp_path, use=USE | {("W", "A"): 600, ("W", "B"): 650}, outputs=OUTPUTS)
    assert found(result, "industry_gap") == {"A": -100, "B": 100}
    assert result.accounts.use[["A", "B"]].sum().tolist() == pytest.approx([1000, 2000])


def test_a_control_may_name_a_level(tmp_path):
    accounts = compiled(tmp_path, controls=["use,goods,C,1700,"]).accounts
    assert accounts.use.loc[["a", "b"], "C"].sum() == pytest.approx(1700)


def test_a_soft_control_gives_way_with_a_finding(tmp_path):
    result = compiled(tmp_path, controls=["use,,C,2100,1"])
    assert 1950 < result.accounts.use["C"].sum() < 2100
    assert found(result, "soft_control_missed")["C"] < 0


def test_totals_that_differ_by_rounding_are_reconciled(tmp_path):
    result = compiled(tmp_path, outputs=OUTPUTS, controls=["make,,,3001,"])
    assert found(result, "totals_reconciled")
    assert result.accounts.industry_output.tolist() == pytest.approx([1000, 2000], abs=0.5)


def test_totals_that_differ_by_more_are_refused_by_name(tmp_path):
    with pytest.raises(RefusalError) as refusal:
        compiled(tmp_path, outputs=OUTPUTS, controls=["make,,,3010,"])
    assert all(name in str(refusal.value) for name in ("output of A", "output of B", "control on make", "10"))
    assert [(Path(p.file).name, p.line) for p in refusal.value.problems[1:]] == [
        ("controls.csv", 2),
        ("outputs.csv", 2),
        ("outputs.csv", 3),
    ]


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize(("more", "control", "reconciled"), [(6, 906, True), (30, 930, False), (0, 906, False)])
def test_a_total_that_was_summed_from_rounded_cells_carries_their_rounding(tmp_path, more, control, reconciled):
    # Twenty more buyers take 200 of grain. With `more`, its cells add up to a total that is not its output.
    buyers = {("a", f"F{k}"): 10 + more * (k == 0) for k in range(20)}
    controls = [f"use,a,,{control},", "make,,a,900,"]
    root = small(tmp_path, use=USE | {("a", "C"): None} | buyers, controls=controls)
    append(root / "classifications/final_demand.csv", "".join(f"{code},Other,other\n" for _, code in buyers))
    if reconciled:
        assert sum(found(compile_project(root), "totals_reconciled").values()) == pytest.approx(6)
    else:
        with pytest.raises(RefusalError, match="in conflict"):
            compile_project(root)


def test_the_step_limit_is_an_error(tmp_path):
    with pytest.raises(RefusalError, match="step"):
        compiled(tmp_path, use=USE | {("b", "C"): 14000}, settings="[balancing]\nmax_steps = 1\n")


def test_least_squares_keeps_purchases_from_turning_negative(tmp_path):
    controls = ["use,,X,20,", "use,a,,700,"]
    accounts = compiled(tmp_path, controls=controls, settings='[balancing]\nmethod = "least_squares"\n').accounts
    assert (accounts.use.drop(columns="M").loc[["a", "b", "t"]] >= 0).all(axis=None)


def test_every_move_is_accounted_for(tmp_path):
    result = compiled(tmp_path, use=USE | {("a", "C"): 600}, outputs=OUTPUTS)
    key = ["table_name", "row", "col"]
    changes = result.tables["changes"].set_index(key)
    split = result.tables["moves"].groupby(key)["value"].sum().reindex(changes.index, fill_value=0)
    assert split.tolist() == pytest.approx((changes["balanced"] - changes["adjusted"]).tolist(), abs=1e-8)
    assert changes.at[("use", "a", "C"), "main_constraint"] == "balance of commodity a"
    assert "a / C" in found(result, "large_move")
    assert "W / B" not in found(result, "large_move")


def test_a_thousandfold_cell_is_pointed_out_whatever_the_references_size(tmp_path):
    reference = {cell: 40 * value for cell, value in USE.items()}
    assert list(found(compiled(tmp_path, use=USE | {("b", "X"): 200_000}, reference_use=reference), "unit_slip")) == [
        "b / X"
    ]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    root = small(
        tmp_path_factory.mktemp("whole"), margins=["b,C,trade,,0.1"], outputs=OUTPUTS, ledger=["use,W,A,lock,"]
    )
    return compile_project(root)


def bent(accounts, table, cell, by=1e-3):
    values = getattr(accounts, table).copy()
    values.loc[cell] += by
    return replace(accounts, **{table: values})


def failing(measured):
    return {
        identity: list(lines.loc[~(lines["residual"] <= TOLERANCE), "line"]) for identity, lines in measured.items()
    }


@pytest.mark.parametrize(
    ("identity", "table", "cell", "line"),
    [
        (accounting_identities.SUPPLY_USE, "use", ("a", "X"), "a"),
        (accounting_identities.OUTPUT_INPUTS, "use", ("W", "B"), "B"),
        (accounting_identities.GDP, "use", ("W", "B"), "GDP"),
        (accounting_identities.VALUATIONS, "use_purchasers", ("b", "C"), "b / C"),
        (accounting_identities.MARGINS_RECEIVED, "use", ("t", "C"), "t"),
    ],
)
@pytest.mark.parametrize("by", [1e-3, float("nan"), float("inf")])
def test_each_identity_fails_on_the_line_that_breaks_it(whole, identity, table, cell, line, by):
    assert failing(accounting_identities.measure_accounts(whole.accounts))[identity] == []
    assert line in failing(accounting_identities.measure_accounts(bent(whole.accounts, table, cell, by)))[identity]


@pytest.mark.parametrize(
    ("identity", "table", "cell", "line"),
    [
        (accounting_identities.CONTROLS_MET, "make", next(iter(MAKE)), "output of A"),
        (accounting_identities.LOCKS_KEPT, "use_purchasers", ("W", "A"), "use / W / A"),
    ],
)
def test_a_missed_total_or_a_moved_lock_fails(whole, identity, table, cell, line):
    estimates = whole["gaps"].estimates
    targets = estimates.totals.set_index("name")["value"]
    assert failing(accounting_identities.control_residuals(whole.accounts, estimates, targets))[identity] == []
    assert failing(accounting_identities.control_residuals(bent(whole.accounts, table, cell), estimates, targets))[
        identity
    ] == [line]


def test_a_survey_that_loses_value_in_its_concordance_fails():
    returns = compile_project(DATA / "tiny").inputs.extract("manufactures")
    lines = conserved("manufactures", returns, returns[returns["item"] != "payroll"], ["industry", "flow"])
    assert failing({"it": lines}) == {"it": ["manufactures / M / purchases"]}


def test_a_conflict_points_to_the_ledger_entry_that_locks_a_cell(tiny):
    write(tiny, {"adjustments/T/2000.csv": "table,row,column,action,value,reason,author\nmake,F,01,set,390,r,a\n"})
    with pytest.raises(RefusalError, match=r"(?s)output of F.*outputs.csv, line 2.*adjustments/T/2000.csv, line 2"):
        compile_project(tiny)


def test_tables_that_balance_only_when_empty_are_refused(tmp_path):
    project = small(tmp_path, use={})
    write(project, {"classifications/primary_inputs.csv": "code,title,kind\nT,Tax,product_taxes\n"})
    with pytest.raises(RefusalError, match="Only empty tables"):
        compile_project(project)
