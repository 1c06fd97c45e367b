import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linprog

from makeuse.compilation.hidden.feasible_intervals import NOBODY, DisclosureProblem
from makeuse.disclosure.audit import AllHidden, SensitiveSums, audit


def margins_of(hidden):
    rows, columns = np.nonzero(hidden)
    lines = [rows == i for i in range(hidden.shape[0])] + [columns == j for j in range(hidden.shape[1])]
    return np.array(lines, float)


def audited(values, equations, protection, owners=None, identities=None, **options):
    count = len(values)
    owners = np.array(owners or [NOBODY] * count)
    problem = DisclosureProblem(
        np.array(values, float), np.zeros(count), np.full(count, np.inf), sparse.csr_array(equations), owners
    )
    needed = np.broadcast_to(np.array(protection, float), count)
    secret = np.flatnonzero(needed)
    sums = sparse.csr_array(np.eye(count)[secret])
    secrets = SensitiveSums(sums, needed[secret], np.ones(len(secret), bool))
    if identities is not None:
        options["all_hidden"] = AllHidden(replace(problem, equations=sparse.csr_array(np.array(identities))), secrets)
    return audit(problem, secrets, **options)


SQUARE = margins_of(np.ones((2, 2)))


@pytest.mark.parametrize("name", ["audit_gauss_counts", "audit_sdc_handbook"])
def test_published_audits_are_reproduced(shared, name):
    example = json.loads((shared / f"published/worked-examples/{name}.json").read_text(encoding="utf-8"))
    table = np.array(example["input"]["cells"], float)
    left = [example["input"][f"{side}_totals"] - np.nansum(table, axis) for side, axis in (("row", 1), ("col", 0))]
    # Any table that fits will do as the truth.
    fitting = np.outer(*left)[np.isnan(table)] / left[0].sum()
    verdict = audited(fitting, margins_of(np.isnan(table)), 0.1)
    for cell in example["expected"]:
        k = cell["row"] * table.shape[1] + cell["col"]
        assert (verdict.lower[k], verdict.upper[k]) == pytest.approx((cell["lo"], cell["hi"]))


def test_two_hidden_cells_that_must_both_be_zero_are_disclosed():
    # 15 = 10 + 5 + x + x
    verdict = audited([0, 0], np.ones((1, 2)), 1)
    assert (verdict.upper.tolist(), verdict.shortfall.tolist()) == ([0, 0], [1, 1])


def test_the_only_contributor_to_a_hidden_cell_works_out_its_neighbour():
    assert audited([50, 40, 30, 60], SQUARE, [10, 0, 0, 0]).shortfall == [0]
    assert audited([50, 40, 30, 60], SQUARE, [10, 0, 0, 0], owners=[NOBODY, 7, NOBODY, NOBODY]).shortfall == [1]
    assert audited([50, 40, 30, 60], SQUARE, [10, 0, 0, 0], owners=[NOBODY, NOBODY, NOBODY, 7]).shortfall == [1]


def test_a_second_way_round_defeats_one_insider_but_not_the_owner_of_both():
    equations, protection = margins_of(np.ones((2, 3))), [10, 0, 0, 0, 0, 0]
    assert audited([50] * 6, equations, protection, owners=[NOBODY, 1, 2, *[NOBODY] * 3]).shortfall == [0]
    assert audited([50] * 6, equations, protection, owners=[NOBODY, 1, 1, *[NOBODY] * 3]).shortfall == [1]


@pytest.mark.parametrize(("shown", "shortfall"), [([], 0), ([[0, 0, 0, 1.0]], 0.1)])
def test_only_the_bound_that_holds_with_everything_hidden_is_excused(shown, shortfall):
    # Output of 100 is one firm's inputs of 94, and others' of 5 and 1. It can fall by 6, or by 5 if the 1 is shown.
    identity, owners = [[1.0, -1, -1, -1]], [NOBODY, 7, NOBODY, NOBODY]
    verdict = audited([100, 94, 5, 1], np.array(identity + shown), [10, 0, 0, 0], owners, identity)
    assert (*verdict.shortfall, *verdict.excused) == pytest.approx((shortfall, 0.4))


def test_a_figure_that_the_zeros_give_away_is_not_excused():
    # All of one firm's output is another's purchase.
    verdict = audited([100, 100], np.array([[1.0, -1]]), [10, 0], [NOBODY, 7], [[1.0, -1]])
    assert (*verdict.shortfall, *verdict.excused) == (1, 0)


@pytest.mark.parametrize("values", [[50, 4, 30, 60], [50, 40, 30, 4]])
def test_cover_that_is_thin_on_one_side_falls_short(values):
    assert audited(values, SQUARE, [10, 0, 0, 0]).shortfall == pytest.approx([0.6])


@pytest.mark.parametrize("proposal", [None, [10, -10, -10, 10], [10, -9.999, -10, 10]])
@pytest.mark.parametrize("budget", [np.inf, 0])
def test_cover_that_is_one_part_in_ten_thousand_too_thin_falls_short(proposal, budget):
    proposals = proposal and sparse.csr_array(np.array([proposal], float))
    verdict = audited([50, 9.999, 30, 60], SQUARE, [10, 0, 0, 0], proposals=proposals, budget=budget)
    assert verdict.shortfall == pytest.approx([1e-4], rel=1e-3)


@pytest.mark.parametrize("proposal", [[10, 0, 0, 0], [10, -10, -10, 10]])
def test_the_audit_takes_no_proposal_on_trust(proposal):
    proposals = sparse.csr_array(np.array([proposal], float))
    verdict = audited([50, 4, 30, 60], SQUARE, [10, 0, 0, 0], proposals=proposals, budget=0)
    assert not verdict.whole.any()
    assert verdict.shortfall == pytest.approx([0.6])


@settings(max_examples=3)
@given(st.integers(0, 10_000))
def test_ranges_agree_with_a_plain_program_for_each_cell(seed):
    rng = np.random.default_rng(seed)
    equations = margins_of(rng.random((34, 34)) < 0.11)
    values = rng.lognormal(3, 1.5, equations.shape[1])
    verdict = audited(values, equations, 0.2 * values)
    for k in rng.choice(len(values), 8):
        aim = np.eye(len(values))[k]
        low, high = (side * linprog(side * aim, A_eq=equations, b_eq=equations @ values).fun for side in (1, -1))
        assert (verdict.lower[k], verdict.upper[k]) == pytest.approx((low, high), abs=1e-6)
        assert verdict.shortfall[k] == pytest.approx(
            max(0, 1 - min(values[k] - low, high - values[k]) / (0.2 * values[k])), abs=1e-4
        )
