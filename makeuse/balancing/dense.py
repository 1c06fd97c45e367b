"""Newton's method for one well-filled table with row and column totals, in dense arrays.

Dense products are several times quicker than sparse ones. Any difficult case is left to the general engine.
"""

import numpy as np

from makeuse.balancing.newton import AIM, ENOUGH, step_tolerance
from makeuse.balancing.normal import conjugate_gradients
from makeuse.core.array_types import Floats

MOST_STEPS = 16
MOST_ITERATIONS = 100
# Under entropy, a step multiplies a cell by at most e to this power.
LONGEST_STEP = 3.0


def balanced_table(cells: Floats, row_totals: Floats, column_totals: Floats, *, entropy: bool) -> Floats | None:
    """None if the totals are in conflict, force cells to zero or are merely slow to meet."""
    totals, height = np.concatenate([row_totals, column_totals]), len(cells)
    if abs(row_totals.sum() - column_totals.sum()) > AIM * np.abs(totals).sum():
        return None
    table, weights, work = cells.copy(), np.abs(cells), np.empty(cells.shape)
    negative = np.divmod(np.flatnonzero(cells < 0), cells.shape[1]) if entropy else ()
    longest = 0.0
    for step in range(MOST_STEPS):
        residual, sizes = totals - _sums(table), _sums(np.abs(table, out=weights if entropy else work))
        if residual[sizes == 0].any():
            break
        worst = np.max(np.abs(residual) / np.where(sizes > 0, sizes, 1.0))
        if worst <= (AIM if step else ENOUGH):
            # A cell that is still falling is on its way to an exact zero.
            return table if longest < 0.1 else None
        change = _direction(weights, residual, step_tolerance(worst, sizes, linear=not entropy))
        if change is None:
            break
        by_row, by_column = change[:height], change[height:]
        if entropy:
            longest = max(by_row.max() + by_column.max(), -by_row.min() - by_column.min())
            length, middle = LONGEST_STEP / max(longest, LONGEST_STEP), by_row.mean()
            np.outer(np.exp(length * (by_row - middle)), np.exp(length * (by_column + middle)), out=work)
            work[negative] = 1 / work[negative]
            table *= work
        else:
            table += np.multiply(np.add.outer(by_row, by_column, out=work), weights, out=work)
    return None


def _sums(table: Floats) -> Floats:
    return np.concatenate([table @ np.ones(table.shape[1]), np.ones(len(table)) @ table])


def _direction(weights: Floats, residual: Floats, tolerance: Floats) -> Floats | None:
    """The change of the rows' and columns' multipliers. The rows' are eliminated, which halves the iterations."""
    diagonal = _sums(weights)
    rows, columns = np.split(np.where(diagonal > 0, diagonal, 1.0), [len(weights)])
    row_residual, column_residual = np.split(residual, [len(weights)])
    by_column = conjugate_gradients(
        lambda change: columns * change - (weights @ change / rows) @ weights,
        columns,
        column_residual - (row_residual / rows) @ weights,
        tolerance[len(weights) :],
        MOST_ITERATIONS,
    )
    return None if by_column is None else np.concatenate([(row_residual - weights @ by_column) / rows, by_column])
