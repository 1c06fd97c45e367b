"""Linear programs in HiGHS. It is called directly because SciPy cannot restart from the last solution."""

import highspy
import numpy as np
from scipy import sparse

from makeuse.core.array_types import Floats
from makeuse.core.errors import RefusalError

_STATUS = highspy.HighsModelStatus
_PRIMAL, _DUAL = 4, 1


class Program:
    """Minimise cost'x subject to `matrix` x = `right` and bounds on x, for one cost after another."""

    def __init__(
        self, matrix: sparse.sparray, right: Floats, lower: Floats, upper: Floats, *, restarts: bool = False
    ) -> None:
        columns = sparse.csc_array(matrix)
        rows, count = columns.shape
        self._cost = np.zeros(count)
        self._highs = highs = highspy.Highs()  # type: ignore[no-untyped-call]
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("simplex_strategy", _PRIMAL if restarts else _DUAL)
        none = np.zeros(0, np.int32)
        highs.addRows(rows, right, right, 0, none, none, np.zeros(0))
        starts, index = columns.indptr[:-1].astype(np.int32), columns.indices.astype(np.int32)
        highs.addCols(count, self._cost, lower, upper, columns.nnz, starts, index, columns.data)

    def minimise(self, cost: Floats) -> Floats | None:
        """The best x, or None if the program is infeasible or unbounded."""
        highs = self._highs
        changed = np.flatnonzero(cost != self._cost).astype(np.int32)
        highs.changeColsCost(len(changed), changed, cost[changed])
        self._cost = cost.copy()
        for _ in range(2):
            highs.run()
            status = highs.getModelStatus()
            if status == _STATUS.kOptimal:
                return np.fromiter(highs.getSolution().col_value, float, len(cost))
            if status in (_STATUS.kInfeasible, _STATUS.kUnbounded, _STATUS.kUnboundedOrInfeasible):
                return None
            # Numerical trouble: start afresh, with presolve.
            highs.clearSolver()
            highs.setOptionValue("presolve", "on")
        raise RefusalError(
            f"Disclosure control stopped, because HiGHS ended with '{highs.modelStatusToString(status)}'. Nothing was "
            "released. Look for cells that are many orders of magnitude smaller or larger than the rest."
        )
