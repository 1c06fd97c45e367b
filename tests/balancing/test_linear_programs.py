import highspy
import numpy as np
import pytest
from scipy import sparse

from makeuse.balancing.linear_programs import (
    InfeasibleProgramError,
    LinearProgram,
    LinearProgramError,
    UnboundedProgramError,
)
from makeuse.compilation.hidden.feasible_intervals import NOBODY, DisclosureProblem, farthest
from makeuse.disclosure.audit import SensitiveSums, audit

STATUS = highspy.HighsModelStatus
MORE_OF_THE_FIRST = np.array([-1.0, 0.0, 0.0])


def program(third, **options):
    """x = y and z = `third`, none negative: x can grow for ever, unless z cannot be met."""
    matrix = sparse.csr_array([[1.0, -1.0, 0.0], [0.0, 0.0, 1.0]])
    return LinearProgram("A test", matrix, np.array([0.0, third]), np.zeros(3), np.full(3, np.inf), **options)


def ending_as(monkeypatch, endings):
    reported = highspy.Highs.getModelStatus
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda self: endings.get(reported(self), reported(self)))


@pytest.mark.parametrize("options", [{}, {"restarts": True}, {"presolve": True}])
@pytest.mark.parametrize("vague", [False, True])
def test_infeasible_is_told_from_unbounded(monkeypatch, options, vague):
    if vague:
        ending_as(monkeypatch, dict.fromkeys((STATUS.kInfeasible, STATUS.kUnbounded), STATUS.kUnboundedOrInfeasible))
    with pytest.raises(InfeasibleProgramError):
        program(-1, **options).minimise(MORE_OF_THE_FIRST)
    feasible = program(1, **options)
    with pytest.raises(UnboundedProgramError):
        feasible.minimise(MORE_OF_THE_FIRST)
    assert feasible.minimise(np.ones(3)).tolist() == [0, 0, 1]


def test_inequalities_and_duals():
    # The cheapest x + y >= 4 with x - y = 2, at prices of 1 and 3.
    matrix, left, right = sparse.csr_array([[1.0, 1.0], [1.0, -1.0]]), np.array([4.0, 2.0]), np.array([np.inf, 2.0])
    cheapest = LinearProgram("A test", matrix, right, np.zeros(2), np.full(2, np.inf), left=left)
    assert cheapest.minimise(np.array([1.0, 3.0])) == pytest.approx([3, 1])
    assert cheapest.duals == pytest.approx([2, -1])


def test_any_other_ending_stops_the_job_by_name(monkeypatch):
    ending_as(monkeypatch, {STATUS.kOptimal: STATUS.kIterationLimit})
    with pytest.raises(LinearProgramError, match=r"A test stopped.*Iteration limit"):
        program(1).minimise(np.ones(3))


def equal_pair(values=(5.0, 5.0)):
    """Two hidden cells of which only the difference is known."""
    equations = sparse.csr_array([[1.0, -1.0]])
    return DisclosureProblem(np.array(values), np.zeros(2), np.full(2, np.inf), equations, np.full(2, NOBODY))


FIRST = sparse.csr_array([[1.0, 0.0]])
SECRET = SensitiveSums(FIRST, np.ones(1), np.ones(1, bool))


def test_an_unbounded_program_is_an_infinite_range():
    verdict = audit(equal_pair(), SECRET)
    assert (verdict.lower[0], verdict.upper[0], verdict.shortfall[0]) == (pytest.approx(0, abs=1e-9), np.inf, 0)


def test_an_infeasible_program_is_neither_an_infinite_range_nor_a_passed_audit(monkeypatch):
    with pytest.raises(InfeasibleProgramError):
        audit(equal_pair((5.0, -5.0)), SECRET)
    ending_as(monkeypatch, dict.fromkeys((STATUS.kOptimal, STATUS.kUnbounded), STATUS.kInfeasible))
    with pytest.raises(InfeasibleProgramError):
        farthest(equal_pair(), FIRST, np.ones(1, bool))
    with pytest.raises(InfeasibleProgramError, match="disclosure audit"):
        audit(equal_pair(), SECRET, budget=0)
