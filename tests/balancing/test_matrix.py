import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from makeuse.balancing import InfeasibleError, balance_matrix, matrix
from makeuse.balancing.rounding import printed_unit
from makeuse.core.errors import RefusalError

pytestmark = pytest.mark.filterwarnings("error")
both_methods = pytest.mark.parametrize("method", ["entropy", "least_squares"])


def balanced(cells, rows, columns, method="entropy"):
    table = pd.DataFrame(cells, list("abcdef"[: len(rows)]), list("uvwxyz"[: len(columns)]))
    return balance_matrix(table, pd.Series(rows, table.index), pd.Series(columns, table.columns), method)


@both_methods
def test_totals_of_100_and_110_are_refused_with_both_sets_and_the_gap(method):
    with pytest.raises(InfeasibleError) as refusal:
        balanced([[10, 20], [30, 40]], [40, 60], [50, 60], method)
    assert sorted(refusal.value.constraints) == ["column u", "column v", "row a", "row b"]
    assert refusal.value.size == pytest.approx(10)
    for words in ("gap is 10", "100 in all", "110 in all", "row a (40)", "column v (60)"):
        assert words in str(refusal.value)


@both_methods
def test_a_diagonal_that_cannot_meet_its_totals_is_refused(method):
    with pytest.raises(InfeasibleError) as refusal:
        balanced([[1, 0], [0, 1]], [1, 2], [2, 1], method)
    assert sorted(refusal.value.constraints) in (["column u", "row a"], ["column v", "row b"])
    assert refusal.value.size == pytest.approx(1)


@both_methods
def test_an_empty_row_with_a_total_is_refused_by_name(method):
    with pytest.raises(InfeasibleError, match="row a") as refusal:
        balanced([[0, 0], [1, 1]], [1, 2], [1, 2], method)
    assert refusal.value.constraints == ["row a"]


@both_methods
def test_negative_cells_keep_their_signs(method):
    result = balanced([[5, -5], [2, 3]], [1, 5], [7.5, -1.5], method)
    assert np.sign(result).to_numpy().tolist() == [[1, -1], [1, 1]]
    np.testing.assert_allclose([*result.sum(axis=1), *result.sum()], [1, 5, 7.5, -1.5], rtol=1e-11)


def test_a_needed_change_of_sign_is_refused_by_entropy_and_announced_by_least_squares():
    problem = [[10, 20], [0, 40]], [30, 70], [50, 50]
    with pytest.raises(InfeasibleError, match="Cannot change sign: a / v"):
        balanced(*problem)
    with pytest.warns(UserWarning, match="changed the sign .*: a / v"):
        np.testing.assert_allclose(balanced(*problem, "least_squares"), [[50, -20], [0, 70]])


def test_a_conflict_among_many_totals_points_to_the_slip():
    with pytest.raises(InfeasibleError, match=r"first estimates: row e \(160 against 60\)") as refusal:
        balanced(np.full((6, 6), 10), [60, 60, 60, 60, 160, 60], [60] * 6)
    assert "missing" not in str(refusal.value)


def test_a_small_gap_shows_in_the_totals_that_are_quoted():
    with pytest.raises(InfeasibleError, match=r"(?s)gap is 0\.004.*column u \(500\.005\).*row a \(500\.001\)"):
        balanced([[1]], [500.001], [500.005])


@both_methods
@pytest.mark.parametrize("unit", [1e-9, 1e13])
def test_the_unit_does_not_matter(method, unit):
    problem = [np.array(part) for part in ([[5, -5], [2, 3]], [1, 5], [7.5, -1.5])]
    scaled = balanced(*(part * unit for part in problem), method)
    np.testing.assert_allclose(scaled, unit * balanced(*problem, method), rtol=1e-10)


def test_totals_in_single_precision_are_reconciled():
    with pytest.warns(UserWarning, match="rounding"):
        result = balanced([[1, 2], [3, 4]], np.float32([100 / 3, 200 / 3]), np.float32([100 / 7, 600 / 7]))
    np.testing.assert_allclose(result.sum(), [100 / 7, 600 / 7], rtol=2e-7)


def test_an_empty_matrix_comes_back_empty():
    assert balanced([], [], []).empty


def test_a_table_of_rank_one_becomes_the_product_of_its_totals():
    np.testing.assert_allclose(balanced([[1, 2], [3, 6]], [30, 70], [80, 20]), [[24, 6], [56, 14]], rtol=1e-11)


def test_totals_are_matched_by_label_and_nothing_given_changes():
    table = pd.DataFrame([[1.0, 2.0], [3.0, 6.0]], ["01", "1"], ["NA", "b"])
    result = balance_matrix(table, pd.Series({"1": 70, "01": 30}), pd.Series({"b": 20, "NA": 80}))
    pd.testing.assert_frame_equal(result, pd.DataFrame([[24.0, 6.0], [56.0, 14.0]], table.index, table.columns))
    assert table.to_numpy().tolist() == [[1, 2], [3, 6]]


@both_methods
def test_a_balanced_table_comes_back_unchanged(method):
    assert balanced([[0.1, 0.2], [0.7, 0]], [0.3, 0.7], [0.8, 0.2], method).to_numpy().tolist() == [
        [0.1, 0.2],
        [0.7, 0],
    ]


def test_cells_that_the_totals_leave_nothing_are_exactly_zero():
    result = balanced([[50, 5], [0, 30]], [100, 200], [100, 200])
    assert result.loc["a", "v"] == 0
    np.testing.assert_allclose(result, [[100, 0], [0, 200]], rtol=1e-11)


@both_methods
def test_rounded_totals_are_reconciled_with_a_warning(method):
    with pytest.warns(UserWarning, match="at most 0.25"):
        result = balanced([[50, 5], [20, 30]], [100, 101], [100, 100], method)
    np.testing.assert_allclose([*result.sum(axis=1), *result.sum()], [99.75, 100.75, 100.25, 100.25], rtol=1e-10)


def test_the_same_gap_is_refused_when_the_totals_have_decimals():
    with pytest.raises(InfeasibleError, match=r"rounding explains at most 0\.2\b"):
        balanced([[50, 5], [20, 30]], [100.1, 101.1], [100.1, 100.1])


@both_methods
@pytest.mark.parametrize("seed", range(8))
def test_the_dense_short_cut_agrees_with_the_general_engine(method, seed, monkeypatch):
    random = np.random.default_rng(seed)
    first = random.lognormal(0, 2, (6, 5)) * random.choice([1, 1, 1, 1, 0, -1], (6, 5))
    answer = first * random.lognormal(0, 0.5, first.shape)
    totals = answer.sum(axis=1), answer.sum(axis=0)
    quick = matrix.balanced_table(first, *totals, entropy=method == "entropy")
    monkeypatch.setattr(matrix, "LEAST_FILL", 1)
    np.testing.assert_allclose(quick, balanced(first, *totals, method), rtol=1e-8)


TABLE = pd.DataFrame([[1.0, 2.0], [3.0, 4.0]], ["a", "b"], ["u", "v"])
ROWS, COLUMNS = TABLE.sum(axis=1), TABLE.sum()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((TABLE.replace(2.0, np.nan), ROWS, COLUMNS), "a / v"),
        ((TABLE.replace(3.0, np.inf), ROWS, COLUMNS), "b / u"),
        ((TABLE.astype(object).replace(4.0, "x"), ROWS, COLUMNS), "b / v"),
        ((TABLE, ROWS.drop("a"), COLUMNS), "no total for the row: 'a'"),
        ((TABLE.set_axis([1, 2]), ROWS.set_axis(["1", "2"]), COLUMNS), "numbers as labels and the other text"),
        ((pd.concat({"east": TABLE}), ROWS, COLUMNS), "no total for the row: ('east', 'a')"),
        ((TABLE.assign(TOTAL=ROWS), ROWS, COLUMNS), "counted twice: TOTAL"),
        ((TABLE.assign(u=pd.Timestamp("2020")), ROWS, COLUMNS), "a / u, b / u"),
        ((TABLE, ROWS, pd.concat([COLUMNS, pd.Series({"Total": 10})])), "no such column: 'Total'"),
        ((TABLE, ROWS.mask(ROWS > 5), COLUMNS), "finite number: b"),
        ((TABLE.rename({"b": "a"}), ROWS, COLUMNS), "more than one row named: a"),
        ((TABLE, [3, 7], COLUMNS), "Series"),
        ((TABLE, ROWS, COLUMNS, "least squares"), "Did you mean 'least_squares'"),
    ],
)
def test_bad_input_is_refused_by_name(arguments, words):
    with pytest.raises(RefusalError, match=re.escape(words)):
        balance_matrix(*arguments)


@pytest.mark.parametrize(
    ("values", "unit"),
    [
        ([1200, 3400, 0], 1),
        ([1, -2.5], 0.1),
        ([0.1 + 0.2, 7], 0.1),
        ([123456789.12, np.nan], 0.01),
        ([2e15, 3], 1),
        ([1 / 3, 2], 0),
        ([1e10 / 3], 0),
        ([1e-9], 0),
        ([], 0),
    ],
)
def test_printed_unit(values, unit):
    assert printed_unit(values) == unit


def test_the_engine_imports_nothing_heavy():
    code = "import sys, makeuse.balancing; print(*{'dagster', 'duckdb', 'scipy.optimize'} & set(sys.modules))"
    assert not subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.strip()
