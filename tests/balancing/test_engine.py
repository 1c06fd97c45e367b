import pickle
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from makeuse.balancing import InfeasibleError, System, solve, system_from_tables
from makeuse.balancing.attribution import moves
from makeuse.core.errors import RefusalError

pytestmark = pytest.mark.filterwarnings("error")
both_methods = pytest.mark.parametrize("method", ["entropy", "least_squares"])
SQUARE = [[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0], [0, 1, 0, 1]]


def system(values, lines, targets, cells=None, **constraints):
    return System(
        pd.DataFrame({"value": values, **(cells or {})}, [f"x{i}" for i in range(len(values))]),
        pd.DataFrame({"target": targets, **constraints}, [f"c{i}" for i in range(len(targets))]),
        sparse.csr_array(np.reshape(lines, (len(targets), len(values)))),
    )


def assert_values(solution, expected):
    np.testing.assert_allclose(solution.values, expected, rtol=1e-10, atol=0)


@pytest.mark.parametrize(("method", "expected"), [("entropy", [20, 40, 10]), ("least_squares", [70 / 3, 110 / 3, 10])])
def test_alterability_sets_how_readily_a_cell_moves(method, expected):
    assert_values(solve(system([10, 10, 10], [1, 1, 1], [70], {"alterability": [1, 2, 0]}), method), expected)


@both_methods
def test_a_bound_holds_and_the_other_cells_take_the_rest(method):
    assert_values(solve(system([10, 10, 20], [1, 1, 1], [87], {"upper": [12, None, None]}), method), [12, 25, 50])


@both_methods
@pytest.mark.parametrize(("sense", "target", "total"), [("<=", 50, 40), ("<=", 20, 20), (">=", 20, 40), (">=", 80, 80)])
def test_an_inequality_acts_only_when_broken(method, sense, target, total):
    assert_values(solve(system([10, 30], [1, 1], [target], sense=sense), method), [total / 4, total * 3 / 4])


@both_methods
def test_an_inequality_lets_go_once_another_constraint_meets_it(method):
    solution = solve(system([10, 30], [[1, 0], [1, 1]], [8, 20], sense=["<=", "="]), method)
    assert_values(solution, [5, 15])
    assert solution.multipliers["c0"] == pytest.approx(0, abs=1e-12)


def test_soft_totals_in_conflict_give_the_mean_weighted_by_their_variances():
    solution = solve(system([100], [1, 1], [120, 90], alterability=[0.5, 2]), "least_squares")
    assert_values(solution, [np.average([100, 120, 90], weights=[1 / 100, 1 / 60, 1 / 180])])


def test_a_soft_total_under_entropy_pulls_by_its_miss_over_its_variance():
    value = solve(system([100], [1], [200], alterability=0.5)).values["x0"]
    assert np.log(value / 100) == pytest.approx((200 - value) / 100)


def test_a_soft_identity_has_the_variance_of_its_smaller_side():
    # The gap of 60 is shared as the variances 20, 80 and 20.
    assert_values(solve(system([20, 80], [1, -1], [0], alterability=1), "least_squares"), [30, 40])


def test_a_conflict_says_when_a_total_of_zero_could_not_be_soft():
    with pytest.raises(InfeasibleError, match="zero binds whatever its alterability: c1"):
        solve(system([5], [1, 1], [4, 0], alterability=[0, 1]))


@both_methods
def test_empty_lines_and_systems_are_harmless(method):
    assert_values(solve(system([1, 0], [[0, 0], [0, 1], [1, 0]], [0, 0, 2]), method), [2, 0])
    assert_values(solve(system([1, 2], [], []), method), [1, 2])
    assert solve(system([], [], [0]), method).values.empty


@both_methods
def test_a_zero_total_empties_its_cells_and_whatever_depends_on_them(method):
    lines = [[1, 1, 0, 0], [0, 1, -1, 0], [0, 0, 1, 1]]
    assert_values(solve(system([3, 4, 5, 6], lines, [0, 0, 9], {"lower": 0}), method), [0, 0, 0, 9])


@both_methods
def test_an_identity_whose_sides_must_both_vanish_ends_in_exact_zeros(method):
    lines = [[1, 1, 0], [1, 0, 0], [0, 1, -0.3]]
    assert_values(solve(system([3, 4, 5], lines, [7, 7, 0], {"lower": 0}), method), [7, 0, 0])


def test_a_cell_that_must_be_tiny_is_not_taken_for_zero():
    solution = solve(system([3e6, 4e6], [[1, 1], [1, 0]], [7e6 + 0.125, 7e6]))
    assert solution.values["x1"] == pytest.approx(0.125, rel=1e-3)


def test_cells_that_fall_on_the_way_are_not_emptied_while_an_inequality_has_room():
    cells = {"alterability": [10, 1, 1], "upper": [1, None, None]}
    lines = [[1, 1, 0], [0, 0, 1], [-1, 0.3, 1]]
    problem = system([1, 0.5, 5.7], lines, [0.9, 6.1, 5], cells, sense=["<=", ">=", "<="], alterability=[0, 0.01, 0])
    # Clarabel's answer.
    np.testing.assert_allclose(solve(problem).values, [0.893864, 0.006136, 5.892023], atol=1e-6)


def test_an_inequality_that_signs_guarantee_does_not_stall_a_vanishing_cell():
    problem = system([1, 1], [[1, 0], [1, 1]], [0, 0.01], {"alterability": [10, 1]}, sense=[">=", "="])
    assert solve(problem).values.tolist() == pytest.approx([0.01**10, 0.01], abs=1e-13)


@both_methods
def test_small_lines_hold_beside_huge_ones(method):
    answer = np.array([1e13 / 3, 0.7, 1e-3 / 7, 2e-3 / 3])
    problem = system(answer * [1.1, 0.5, 2, 3], SQUARE, SQUARE @ answer)
    np.testing.assert_allclose(solve(problem, method).achieved, SQUARE @ answer, rtol=1e-11)


def test_the_step_limit_is_an_error_with_the_worst_residuals():
    with pytest.raises(RefusalError, match=r"step limit of 1\. The worst residuals:\s+c\d is off by") as refusal:
        solve(system([1, 2, 3, 4], SQUARE, [30, 70, 80, 20]), max_steps=1)
    assert not isinstance(refusal.value, InfeasibleError)


@both_methods
def test_no_target_moves_when_all_can_be_met(method):
    solution = solve(system([1, 2, 3, 4], SQUARE, [300, 700, 800, 200], precision=0.5), method)
    assert solution.targets.tolist() == [300, 700, 800, 200]


@both_methods
def test_each_block_is_reconciled_apart_up_to_the_boundary(method):
    lines = np.repeat(np.eye(3), 2, axis=0)
    problem = system([90, 90, 90], lines, [100, 101, 200, 200.3, 300, 300], precision=[0.5, 0.5, 0.5, 0.25, 0.5, 0.5])
    solution = solve(problem, method)
    np.testing.assert_allclose(solution.targets[:4], [100.5, 100.5, 200.2, 200.2], rtol=1e-11)
    assert solution.targets[4:].tolist() == [300, 300]


@both_methods
def test_a_line_of_locked_cells_may_miss_by_its_rounding_and_no_more(method):
    locked = {"alterability": 0}
    solution = solve(system([60.25, 40.25], [1, 1], [100], locked, precision=0.5), method)
    assert solution.targets["c0"] == pytest.approx(100.5, rel=1e-13)
    with pytest.raises(InfeasibleError, match=r"Locked: x0 \(60.3\), x1") as refusal:
        solve(system([60.3, 40.25], [1, 1], [100], locked, precision=0.5), method)
    assert (refusal.value.constraints, refusal.value.cells) == (["c0"], ["x0", "x1"])
    assert refusal.value.size == pytest.approx(0.55)


@both_methods
def test_rounding_that_would_need_a_negative_cell_is_reconciled(method):
    lines = [[1, 1, 0], [0, 0, 1], [1, 0, 0], [0, 1, 1]]
    solution = solve(system([50, 5, 30], lines, [100, 102, 101, 101], {"lower": 0}, precision=0.5), method)
    assert_values(solution, [100.5, 0, 101.5])


def test_rounding_never_excuses_more_than_one_per_cent():
    assert_values(solve(system([5], [1, 1], [10, 10.2], precision=0.5)), [10 + 0.2 * 10 / 20.2])
    with pytest.raises(InfeasibleError):
        solve(system([5], [1, 1], [10, 10.3], precision=0.5))


@both_methods
def test_a_conflict_names_only_the_totals_and_locks_in_it(method):
    lines = np.vstack([np.kron(np.eye(6), np.ones(6)), np.tile(np.eye(6), 6), np.eye(36)[:4].sum(axis=0)])
    cells = {"alterability": np.where(np.isin(range(36), [4, 5, 20]), 0, 1)}
    with pytest.raises(InfeasibleError, match="unlock") as refusal:
        solve(system(np.full(36, 10), lines, [60] * 12 + [47], cells), method)
    error = pickle.loads(pickle.dumps(refusal.value))
    assert (sorted(error.constraints), sorted(error.cells)) == (["c0", "c12"], ["x4", "x5"])
    assert error.size == pytest.approx(7)


@both_methods
def test_inequalities_and_bounds_take_part_in_conflicts(method):
    with pytest.raises(InfeasibleError, match=r"At their bounds: x1 \(3\)") as refusal:
        solve(system([1, 1], [[1, 1], [1, 0]], [10, 5], {"upper": [None, 3]}, sense=[">=", "<="]), method)
    assert refusal.value.size == pytest.approx(2)


def test_a_small_conflict_is_found_beside_huge_lines():
    with pytest.raises(InfeasibleError) as refusal:
        solve(system([1e12, 1], [[1, 0], [0, 1], [0, 1]], [3e12, 2, 2.000001]))
    assert sorted(refusal.value.constraints) == ["c1", "c2"]


def test_a_locked_cell_outside_its_bounds_is_a_conflict():
    with pytest.raises(InfeasibleError, match="x0") as refusal:
        solve(system([1, 1], [1, 1], [2], {"alterability": [0, 1], "lower": [3, 0]}))
    assert (refusal.value.cells, refusal.value.size) == (["x0"], 2)


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (system([1, np.nan], [1, 1], [2]), "value must be a finite number: x1"),
        (system([1, "x"], [1, 1], [2]), "value must be a number: x1"),
        (system([1, 1], [1, 1], [np.inf]), "target must be a finite number: c0"),
        (system([1, 1], [1, np.nan], [2]), "coefficients must be finite numbers: c0"),
        (system([1, 1], [1, 1], [2], {"alterability": [1, -1]}), "cannot be negative: x1"),
        (system([1, 1], [1, 1], [2], {"lower": [0, 2], "upper": 1}), "above its upper bound: x1"),
        (system([1, 1], [1, 1], [2], sense="<"), "sense must be"),
        (system([1, 1], [1, 1], [2], {"alterabilty": 0}), "Did you mean 'alterability'"),
        (system([1, 1], [1, 1], [2], Sense="<="), "Did you mean 'sense'"),
        (replace(system([1, 1], [1, 1], [2]), coefficients=pd.DataFrame([[1, 0]])), "read by position"),
        (replace(system([1, 1], [1, 1], [2]), cells=pd.Series([1, 1])), "must be a pandas DataFrame"),
    ],
)
def test_bad_input_is_refused_by_name(problem, words):
    with pytest.raises(RefusalError, match=re.escape(words)):
        solve(problem)


def split(problem, method):
    table = moves(problem, solve(problem, method))
    return table.set_index(["cell", "constraint"])["value"].to_dict()


@both_methods
def test_rows_and_columns_that_ask_alike_share_a_move_alike(method):
    parts = split(system([10, 10, 10, 10], SQUARE, [24, 24, 24, 24]), method)
    assert list(parts.values()) == pytest.approx([1] * 8)


def test_a_move_goes_to_the_constraints_that_asked_for_it():
    parts = split(system([10, 10, 10, 10], SQUARE, [24, 16, 20, 20]), "least_squares")
    asked = {key: value for key, value in parts.items() if abs(value) > 1e-6}
    assert asked == pytest.approx({(0, 0): 2, (1, 0): 2, (2, 1): -2, (3, 1): -2})


def test_emptied_cells_and_cells_outside_their_bounds_are_explained():
    problem = system([3, 4, 5], [[1, 0, 0], [1, 1, 0]], [0, 6], {"upper": [None, None, 1]})
    assert split(problem, "entropy") == pytest.approx({(0, 0): -3, (1, 1): 2, (2, -1): -4})


CELLS = pd.DataFrame(
    {"value": [10, 30, 20, 20], "sector": ["goods", "goods", "goods", "services"]},
    pd.MultiIndex.from_product([["01", "1"], ["east", "west"]], names=["commodity", "region"]),
)


def test_terms_pick_cells_by_label_by_level_or_all():
    terms = pd.DataFrame(
        [
            {"constraint": "goods", "sector": "goods", "target": 120},
            {"constraint": "share", "commodity": "1", "region": "west", "sense": "<="},
            {"constraint": "share", "coefficient": -0.1, "region": ""},
        ]
    )
    problem = system_from_tables(CELLS, terms)
    np.testing.assert_allclose(problem.coefficients.toarray(), [[1, 1, 1, 0], [-0.1, -0.1, -0.1, 0.9]])
    assert solve(problem).achieved.to_dict() == pytest.approx({"goods": 120, "share": 0}, abs=1e-9)


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ([{"constraint": "a", "region": "north"}], "pick no cell; check their labels (1 is not '1'): a (north)"),
        ([{"constraint": "a", "commodity": 1}], "pick no cell"),
        ([{"constraint": "a", "tagret": 1}], "Did you mean 'target'"),
        ({"constraint": "a", "region": ["east", "west"], "target": [1, 2]}, "more than one target: a"),
        ([{"constraint": "a", "region": "east", "target": None}], "needs a target, even if that is 0: a"),
        ([{"constraint": "a", "region": "east"}, {"constraint": "a", "target": 5}], "would count twice, in: a"),
        ([{"constraint": "a", "region": ["east", "west"], "target": 5}], "one label in each column"),
        ([{"region": "east"}], "needs a name"),
    ],
)
def test_a_slip_in_the_terms_is_refused(terms, words):
    with pytest.raises(RefusalError, match=re.escape(words)):
        system_from_tables(CELLS, pd.DataFrame(terms))
