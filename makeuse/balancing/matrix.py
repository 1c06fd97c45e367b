"""Balance one matrix to its row and column totals."""

import re
import warnings

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.balancing.arrays import METHODS, Positions, label_text, refuse_where
from makeuse.balancing.dense import balanced_table
from makeuse.balancing.problem import Method, Solution, System
from makeuse.balancing.rounding import printed_unit
from makeuse.balancing.solving import solve
from makeuse.core.array_types import Flags, Floats
from makeuse.core.errors import RefusalError, amount_text, listed
from makeuse.core.words import MAY_BE_TOTAL, is_total

# A table with a smaller share of its cells filled is quicker to balance as a sparse system.
LEAST_FILL = 0.05
# Totals that show no rounding may be off by this share, as they are after single precision or a cut-off export.
UNSEEN_ROUNDING = 1e-7


def balance_matrix(
    matrix: pd.DataFrame, row_totals: pd.Series, column_totals: pd.Series, method: Method = "entropy"
) -> pd.DataFrame:
    """The matrix nearest to `matrix` with these totals, which are matched to it by label. Zeros stay zero.

    Entropy is GRAS and keeps signs; least squares may change them, with a warning. Totals that disagree by no more than
    their rounding explains are reconciled, with a warning. Beyond that, InfeasibleError names the lines in conflict.
    """
    cells = _matrix_values(matrix)
    totals = [_aligned(row_totals, matrix.index, "row"), _aligned(column_totals, matrix.columns, "column")]
    balanced = None
    if method in METHODS and np.count_nonzero(cells != 0) > LEAST_FILL * cells.size:
        balanced = balanced_table(cells, *totals, entropy=method == "entropy")
    if balanced is None:
        filled = np.flatnonzero(cells != 0)
        system = _matrix_system(matrix, filled, cells.ravel()[filled], totals)
        solution = solve(system, method)
        _warn_of_rounding(system, solution)
        balanced = np.zeros(cells.shape)
        balanced.ravel()[filled] = solution.values.to_numpy()
    if method == "least_squares" and (turned := cells * balanced < 0).any():
        warnings.warn(
            f"Least squares changed the sign of these cells, which entropy never does: {_places(matrix, turned)}.",
            stacklevel=2,
        )
    return pd.DataFrame(balanced, matrix.index, matrix.columns, copy=False)


def _matrix_values(matrix: pd.DataFrame) -> Floats:
    if not isinstance(matrix, pd.DataFrame):
        raise RefusalError("The matrix must be a pandas DataFrame, so that totals can be matched to it by label.")
    cells = matrix.to_numpy()
    if cells.dtype.kind not in "fiu":
        cells = _numbers(matrix.to_numpy(dtype=object).ravel()).reshape(matrix.shape)
    if not np.isfinite(cells).all():
        places = _places(matrix, ~np.isfinite(cells))
        raise RefusalError(f"Every cell must be a finite number; write 0 only where it is known to be nil: {places}.")
    return np.ascontiguousarray(cells, dtype=float)


def _numbers(given: np.ndarray) -> Floats:
    """NaN stands for whatever is not a number."""
    numbers: Floats = pd.to_numeric(pd.Series(given), errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    return numbers


def _places(matrix: pd.DataFrame, chosen: Flags) -> str:
    rows, columns = np.nonzero(chosen)
    return listed(map(label_text, zip(matrix.index[rows], matrix.columns[columns], strict=True)))


def _aligned(totals: pd.Series, labels: pd.Index, noun: str) -> Floats:
    if not isinstance(totals, pd.Series):
        raise RefusalError(f"The {noun} totals must be a pandas Series, so that they can be matched by label.")
    refuse_where(labels.duplicated(), labels, f"The matrix has more than one {noun} named")
    _refuse_total_lines(labels, noun)
    numbers = _numbers(totals.to_numpy(dtype=object))
    if not totals.index.equals(labels):
        refuse_where(totals.index.duplicated(), totals.index, f"There is more than one total for the {noun}")
        numbers = numbers[_positions(totals.index.to_flat_index(), labels.to_flat_index(), noun)]
    refuse_where(~np.isfinite(numbers), labels, f"A {noun}'s total must be a finite number")
    return numbers


def _refuse_total_lines(labels: pd.Index, noun: str) -> None:
    names = [str(name) for name in labels.get_level_values(-1).tolist()]
    if re.search(MAY_BE_TOTAL, " ".join(names)) and (sums := [name for name in names if is_total(name)]):
        raise RefusalError(
            f"The matrix has a {noun} named like a total, which would be counted twice: {listed(sums)}. "
            "Take it out, or rename it if it is not a sum of others."
        )


def _positions(given: pd.Index, labels: pd.Index, noun: str) -> Positions:
    """The position of each label's total. Messages quote labels, because 1 and '1' look alike."""
    positions: Positions = given.get_indexer(labels)
    lacking, spare = labels[positions < 0].tolist(), given.delete(positions[positions >= 0]).tolist()
    sentences = []
    if lacking:
        sentences.append(f"There is no total for the {noun}: {listed(map(repr, lacking))}.")
    if spare:
        sentences.append(f"There is a total, but the matrix has no such {noun}: {listed(map(repr, spare))}.")
    if set(map(str, lacking)) & set(map(str, spare)):
        sentences.append("One side has numbers as labels and the other text; read both as text.")
    if sentences:
        raise RefusalError(" ".join(sentences))
    return positions


def _matrix_system(matrix: pd.DataFrame, filled: Positions, values: Floats, totals: list[Floats]) -> System:
    rows, columns = np.divmod(filled.astype(np.int32), max(matrix.shape[1], 1))
    count = len(rows)
    lines = np.empty((count, 2), dtype=np.int32)
    lines[:, 0], lines[:, 1] = rows, len(matrix) + columns
    starts = np.arange(0, 2 * count + 1, 2, dtype=np.int32)
    coefficients = sparse.csc_array((np.ones(2 * count), lines.ravel(), starts), shape=(sum(matrix.shape), count))
    levels = [matrix.index.to_flat_index(), matrix.columns.to_flat_index()]
    names = [
        f"{noun} {label_text(label)}"
        for noun, side in zip(("row", "column"), levels, strict=True)
        for label in side.tolist()
    ]
    return System(
        cells=pd.DataFrame({"value": values}, pd.MultiIndex(levels, [rows, columns], verify_integrity=False)),
        constraints=pd.DataFrame(
            {
                "target": np.concatenate(totals),
                "precision": np.concatenate([_precision(side) for side in totals]),
            },
            pd.Index(names, dtype=object),
        ),
        coefficients=coefficients.tocsr(),
    )


def _precision(totals: Floats) -> Floats:
    unit = printed_unit(totals)
    return np.full(len(totals), unit / 2) if unit else UNSEEN_ROUNDING * np.abs(totals)


def _warn_of_rounding(system: System, solution: Solution) -> None:
    moves = np.abs(solution.targets.to_numpy() - system.constraints["target"].to_numpy())
    if moves.any():
        moved = system.constraints.index[np.argsort(-moves, kind="stable")[: np.count_nonzero(moves)]]
        warnings.warn(
            "The totals disagree by no more than their rounding explains, so they were reconciled. "
            f"These moved, by at most {amount_text(moves.max())}: {listed(moved)}.",
            stacklevel=3,
        )
