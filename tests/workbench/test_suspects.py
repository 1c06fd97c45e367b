import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from small import MAKE, USE, small, without
from support import makeuse

from makeuse.compilation.previews import WarmYear
from makeuse.compilation.suspects.figures_in_doubt import figures_in_doubt
from makeuse.compilation.suspects.gap_evidence import GapEvidence
from makeuse.compilation.suspects.ranking import entries_for, find_suspects
from makeuse.core.partitions import Partition

KEY = ["table_name", "row", "col"]
# Another year: smaller, and with other proportions.
EARLIER = {
    name: {cell: round(value * (0.7 + 0.04 * (place % 4))) for place, (cell, value) in enumerate(cells.items())}
    for name, cells in (("reference_make", MAKE), ("reference_use", USE))
}


def preview(root, **changes):
    return WarmYear(small(root, **changes), Partition("R", 2000)).preview()


def suspects(root, **changes):
    return find_suspects(preview(root, **changes))


@pytest.mark.parametrize(
    ("cell", "wrong", "kind"),
    [
        (("a", "B"), 600_000, "unit"),
        (("b", "C"), 140, "digit"),
        (("W", "B"), 570, "digit"),
        (("b", "M"), 200, "sign"),
        (("t", "B"), None, "left_out"),
        (("a", "B"), 1200, "doubled"),
        (("a", "B"), 837, "other"),
    ],
)
def test_each_kind_of_slip_is_found_with_its_right_value(tmp_path, cell, wrong, kind):
    found = suspects(tmp_path, use=USE | {cell: wrong}, **EARLIER)
    assert found[[*KEY, "value", "suggested", "kind"]].to_numpy().tolist() == [
        ["use", *cell, wrong or 0, USE[cell], kind]
    ]
    assert " to 0" in found.at[0, "closes"]


def test_a_miscoded_purchase_names_both_cells_in_the_csv_and_in_its_entries(tmp_path):
    found = suspects(tmp_path, use=USE | {("a", "B"): None, ("b", "B"): 750}, **EARLIER)
    assert entries_for(found.iloc[0]) == [("use", "b", "B", "set", 150), ("use", "a", "B", "set", 600)]
    printed = pd.read_csv(io.StringIO(makeuse("suspects", tmp_path, "--format", "csv").out))
    assert printed.iloc[:, :5].to_numpy().tolist() == [["use", "b", "B", 750, 150], ["use", "a", "B", 0, 600]]


def test_two_slips_with_opposite_gaps_are_not_taken_for_a_miscoding(tmp_path):
    found = suspects(tmp_path, use=USE | {("t", "A"): 500, ("a", "B"): 150}, **EARLIER)
    assert set(zip(found["row"], found["col"], found["other_row"], strict=True)) == {("t", "A", ""), ("a", "B", "")}


def test_a_mistyped_total_is_blamed_though_the_build_is_refused(tmp_path):
    small(tmp_path, outputs=["A,10000", "B,2000"], controls=["make,,,3000,0"])
    assert makeuse("rebalance", tmp_path, "--dry-run").status == 1
    said = " ".join(makeuse("suspects", tmp_path).out.split())
    assert "1 outputs (A, ) The output of A 10,000 should probably be 1,000" in said
    assert "extracts/R/2000/outputs.csv, line 2" in said


def test_an_error_that_a_residual_hides_is_found_from_the_reference_or_said_to_be_out_of_sight(tmp_path):
    use = without(USE, "M") | {("b", "C"): 14_000}
    found = suspects(tmp_path / "with", use=use, **EARLIER)
    assert found[["row", "col", "suggested"]].to_numpy().tolist() == [["b", "C", 1400]]
    assert "residual imports" in found.at[0, "closes"]
    assert "cannot be seen" in makeuse("suspects", small(tmp_path / "without", use=use)).out


def test_cells_that_fit_equally_well_are_named_together(tmp_path):
    first = suspects(tmp_path, use=USE | {("a", "X"): 187}).iloc[0]
    assert first["chance"] < 0.6
    assert "The same gaps could come from" in first["evidence"]


def test_a_slip_in_the_ledger_is_a_suspect_and_a_right_table_has_none(tmp_path):
    found = suspects(tmp_path / "slip", ledger=["use,a,B,set,6000"], **EARLIER)
    assert "The ledger has changed it" in found.at[0, "evidence"]
    assert suspects(tmp_path / "mended", use=USE | {("a", "B"): 60}, ledger=["use,a,B,set,600"], **EARLIER).empty


@pytest.mark.parametrize("trade", [0.2, 0.35])
def test_a_purchase_with_margins_is_suggested_at_purchasers_prices(tmp_path, trade):
    paid = 1400 / (1 - trade)
    use, make = USE | {("b", "C"): 10 * paid, ("t", "C"): None}, MAKE | {("B", "t"): 150 + paid - 1400}
    use["P", "B"] += make["B", "t"] - 500
    found = suspects(tmp_path, make=make, use=use, margins=[f"b,C,trade,,{trade}"])
    assert found[["row", "col", "suggested"]].to_numpy().tolist()[0] == ["b", "C", pytest.approx(paid)]


def test_a_purchase_under_the_wrong_buyer_is_moved_back(tmp_path):
    found = suspects(tmp_path, use=USE | {("a", "B"): 0, ("a", "A"): 700}, **EARLIER)
    assert entries_for(found.iloc[0]) == [("use", "a", "A", "set", 100), ("use", "a", "B", "set", 600)]


def test_the_evidence_is_that_of_generalised_least_squares_after_a_correction_too(tmp_path):
    figures = figures_in_doubt(preview(tmp_path, use=USE | {("a", "B"): 640, ("W", "A"): 480, ("t", "C"): 300}))
    evidence, a = GapEvidence(figures), figures.coefficients.toarray()
    evidence.correct(3, evidence.values[3] + 7, 11.0)
    inverse = np.linalg.inv(a * evidence.variances @ a.T)
    precisions = np.einsum("ik,ij,jk->k", a, inverse, a)
    errors, variances = evidence.errors()
    assert errors == pytest.approx(a.T @ inverse @ (a @ evidence.values) / precisions, rel=1e-3)
    assert variances == pytest.approx(1 / precisions, rel=1e-3)


@settings(max_examples=5)
@given(st.sampled_from([cell for cell in USE if cell[1] in "AB" and cell[0] in "abt"]), st.sampled_from([1e-3, 1e6]))
def test_the_answer_does_not_depend_on_the_unit(tmp_path_factory, cell, unit):
    make, use = (
        {key: f"{value * unit:.12g}" for key, value in t.items()} for t in (MAKE, USE | {cell: 10 * USE[cell]})
    )
    first = suspects(tmp_path_factory.mktemp("unit"), make=make, use=use).iloc[0]
    assert (first["row"], first["col"], first["suggested"]) == (*cell, pytest.approx(USE[cell] * unit))


def test_most_planted_errors_in_the_published_table_are_among_the_first_forty(shared):
    root = shared / "projects/us-2017-faulty"
    found = find_suspects(WarmYear(root, Partition("US", 2017)).preview())
    right = found.merge(pd.read_csv(root / "expected/wrong_cells.csv", dtype={"row": str, "col": str}), on=KEY)
    assert len(right) >= 26
    assert len(found) - len(right) <= 8
    assert (right["suggested"] / right["value_y"]).between(0.85, 1.15).sum() >= 24
