"""Every linear program is solved here. HiGHS is called directly because SciPy cannot restart from a solution."""

import highspy
import numpy as np
from scipy import sparse

from makeuse.core.array_types import Floats
from makeuse.core.errors import RefusalError

_STATUS = highspy.HighsModelStatus
_PRIMAL_SIMPLEX, _DUAL_SIMPLEX = 4, 1
_ADVICE = "Look for cells that are many orders of magnitude smaller or larger than the rest."


class LinearProgramError(RefusalError):
    """A linear program has no optimum. A caller catches the endings that it expects; any other stops the command."""


class InfeasibleProgramError(LinearProgramError):
    """No x meets the constraints and the bounds."""


class UnboundedProgramError(LinearProgramError):
    """Some x meets the constraints and the bounds, and its cost can fall without limit."""


class LinearProgram:
    """Minimise cost'x subject to `matrix` x = `right` and `lower` <= x <= `upper`, for one cost after another.

    With `left`, the constraints are `left` <= `matrix` x <= `right`. `purpose` names the job in messages.
    `restarts` chooses the primal simplex method, which is quicker when only the cost changes between solutions.
    """

    def __init__(
        self,
        purpose: str,
        matrix: sparse.sparray,
        right: Floats,
        lower: Floats,
        upper: Floats,
        *,
        left: Floats | None = None,
        restarts: bool = False,
        presolve: bool = False,
    ) -> None:
        columns = sparse.csc_array(matrix)
        rows, count = columns.shape
        self._purpose = purpose
        self._cost = np.zeros(count)
        self._has_run = False
        self._highs = highs = highspy.Highs()  # type: ignore[no-untyped-call]
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "on" if presolve else "off")
        highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX if restarts else _DUAL_SIMPLEX)
        none = np.zeros(0, np.int32)
        starts, index = columns.indptr[:-1].astype(np.int32), columns.indices.astype(np.int32)
        loaded = (
            highs.addRows(rows, right if left is None else left, right, 0, none, none, np.zeros(0)),
            highs.addCols(count, self._cost, lower, upper, columns.nnz, starts, index, columns.data),
        )
        if highspy.HighsStatus.kError in loaded:
            raise LinearProgramError(f"{purpose} stopped, because the solver HiGHS refused its numbers. {_ADVICE}")

    def minimise(self, cost: Floats) -> Floats:
        """The best x. Raises InfeasibleProgramError or UnboundedProgramError if there is none."""
        status = self._solve(cost)
        if status == _STATUS.kOptimal:
            return np.fromiter(self._highs.getSolution().col_value, float, len(cost))
        if status in (_STATUS.kUnbounded, _STATUS.kUnboundedOrInfeasible):
            # A program without a cost cannot be unbounded, so solving that one tells the two endings apart.
            status = self._solve(np.zeros(len(cost)))
            if status == _STATUS.kOptimal:
                raise UnboundedProgramError(f"{self._purpose} stopped, because a value has no limit. {_ADVICE}")
        if status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible):
            raise InfeasibleProgramError(
                f"{self._purpose} stopped, because no table meets all its totals and bounds. {_ADVICE}"
            )
        ending = self._highs.modelStatusToString(status)
        raise LinearProgramError(f"{self._purpose} stopped, because the solver HiGHS ended with '{ending}'. {_ADVICE}")

    def fix(self, variable: int, value: float) -> None:
        """Hold one variable at a value from now on."""
        self._highs.changeColBounds(variable, value, value)

    @property
    def duals(self) -> Floats:
        """After `minimise`: the change in the least cost for a unit more on each constraint's right-hand side."""
        return np.array(self._highs.getSolution().row_dual, float)

    def _solve(self, cost: Floats) -> highspy.HighsModelStatus:
        highs = self._highs
        changed = np.flatnonzero(cost != self._cost).astype(np.int32)
        highs.changeColsCost(len(changed), changed, cost[changed])
        self._cost = cost.copy()
        # Rounding errors build up over restarts, so only a fresh start is trusted to prove infeasibility.
        trusted = [_STATUS.kOptimal, _STATUS.kUnbounded]
        trusted += [] if self._has_run else [_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible]
        self._has_run = True
        highs.run()
        if highs.getModelStatus() not in trusted:
            highs.clearSolver()
            highs.setOptionValue("presolve", "on")
            highs.run()
        return highs.getModelStatus()
