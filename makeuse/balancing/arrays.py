"""A System as plain arrays, once its columns have been checked."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from makeuse.balancing.problem import Method, System
from makeuse.core.array_types import Flags, Floats
from makeuse.core.errors import RefusalError, listed, suggestion
from makeuse.core.words import is_near, plain

Positions = NDArray[np.intp]

METHODS = ("entropy", "least_squares")
CELL_COLUMNS = ("value", "alterability", "lower", "upper")
CONSTRAINT_COLUMNS = ("target", "sense", "alterability", "precision")
SENSES = {"=": 0, "<=": -1, ">=": 1}
# Whatever its printed digits say, rounding never excuses more than this share of a total.
MOST_ROUNDING = 0.01


@dataclass(frozen=True, eq=False)
class Arrays:
    """The problem by position. `lower` and `upper` combine a cell's bounds, its lock and, under entropy, its sign.

    `sense` is the sign that a constraint's excess over its target may take, and `variance` is 0 where it is binding.
    """

    entropy: bool
    matrix: sparse.csr_array
    first: Floats
    alterability: Floats
    lower: Floats
    upper: Floats
    target: Floats
    sense: Floats
    variance: Floats
    precision: Floats

    @cached_property
    def magnitudes(self) -> sparse.csr_array:
        return magnitudes(self.matrix)

    @cached_property
    def allowance(self) -> Floats:
        """How far rounding lets each binding target move: its precision, but at most MOST_ROUNDING of its size."""
        locked = self.magnitudes @ np.where(self.lower == self.upper, np.abs(self.first), 0.0)
        total = np.maximum(np.abs(self.target), np.maximum(locked, _smaller_side(self.matrix, self.first)))
        return np.where(self.variance == 0, np.minimum(self.precision, MOST_ROUNDING * total), 0.0)

    def misses(self, values: Floats) -> tuple[Floats, Floats]:
        """By how much the values exceed each binding target, and the size of that line."""
        excess = self.matrix @ values - self.target
        excess[(self.variance > 0) | (excess * self.sense > 0)] = 0.0
        return excess, np.maximum(self.magnitudes @ np.abs(values), np.abs(self.target))


def with_data(matrix: sparse.csr_array, data: Floats) -> sparse.csr_array:
    """The same pattern with other entries, sharing the index arrays."""
    return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def magnitudes(matrix: sparse.csr_array) -> sparse.csr_array:
    return matrix if matrix.data.min(initial=0.0) >= 0 else with_data(matrix, np.abs(matrix.data))


def _smaller_side(matrix: sparse.csr_array, values: Floats) -> Floats:
    """For each constraint, the smaller of the sums of its positive and its negative terms: an identity's size."""
    side: Floats = (magnitudes(matrix) @ np.abs(values) - np.abs(matrix @ values)) / 2
    return side


def label_text(label: object) -> str:
    return " / ".join(map(label_text, label)) if isinstance(label, tuple) else str(label)


def refuse_where(wrong: Flags, labels: pd.Index, message: str) -> None:
    if wrong.any():
        raise RefusalError(f"{message}: {listed(map(label_text, labels[wrong]))}.")


def checked_arrays(system: System, method: Method) -> Arrays:
    if method not in METHODS:
        raise RefusalError(f"The method is entropy or least_squares, not '{method}'.{suggestion(str(method), METHODS)}")
    cells, constraints = system.cells, system.constraints
    check_columns(cells, "cell", CELL_COLUMNS)
    check_columns(constraints, "constraint", CONSTRAINT_COLUMNS)
    first = number_column(cells, "cell", "value")
    alterability = _weights(cells, "cell", "alterability", 1.0)
    lower, upper = _reach(cells, first, alterability, method == "entropy")
    target = number_column(constraints, "constraint", "target")
    matrix, softness = _coefficients(system), _weights(constraints, "constraint", "alterability", 0.0)
    size = np.abs(target)
    if softness[target == 0].any():
        size = np.where(target == 0, _smaller_side(matrix, first), size)
    return Arrays(
        entropy=method == "entropy",
        matrix=matrix,
        first=first,
        alterability=alterability,
        lower=lower,
        upper=upper,
        target=target,
        sense=_senses(constraints),
        variance=softness * size,
        precision=_weights(constraints, "constraint", "precision", 0.0),
    )


def check_columns(table: pd.DataFrame, noun: str, known: tuple[str, ...]) -> None:
    """Refuse a column that looks misspelt, since it would silently drop a lock or a bound. Others are allowed."""
    if not isinstance(table, pd.DataFrame):
        raise RefusalError(f"The {noun}s must be a pandas DataFrame with a column named '{known[0]}'.")
    refuse_where(table.columns.duplicated(), table.columns, f"The {noun}s have more than one column named")
    for column in table.columns:
        for name in known:
            if column not in known and name not in table.columns and is_near(plain(str(column)), name):
                raise RefusalError(f"The {noun}s have a column '{column}'. Did you mean '{name}'? If not, rename it.")


def number_column(table: pd.DataFrame, noun: str, column: str, default: float | None = None) -> Floats:
    """A column as floats. Where it has a default, that fills its blanks, and only a bound may be infinite."""
    if column not in table.columns:
        if default is None:
            raise RefusalError(f"The {noun}s need a column named '{column}'.")
        return np.full(len(table), default)
    given = table[column]
    if not pd.api.types.is_numeric_dtype(given):
        parsed = pd.to_numeric(given, errors="coerce")
        refuse_where((parsed.isna() & given.notna()).to_numpy(), table.index, f"A {noun}'s {column} must be a number")
        given = parsed
    numbers: Floats = given.to_numpy(dtype=float, na_value=np.nan)
    if default is not None:
        numbers = np.where(np.isnan(numbers), default, numbers)
    wrong = ~np.isfinite(numbers)
    if wrong.any():
        refuse_where(wrong & (numbers != default), table.index, f"A {noun}'s {column} must be a finite number")
    return numbers


def _weights(table: pd.DataFrame, noun: str, column: str, default: float) -> Floats:
    numbers = number_column(table, noun, column, default)
    refuse_where(numbers < 0, table.index, f"A {noun}'s {column} cannot be negative")
    return numbers


def _reach(cells: pd.DataFrame, first: Floats, alterability: Floats, entropy: bool) -> tuple[Floats, Floats]:
    """Each cell's effective bounds. Where a lock or a sign contradicts a bound, lower ends above upper."""
    lower, upper = number_column(cells, "cell", "lower", -np.inf), number_column(cells, "cell", "upper", np.inf)
    refuse_where(lower > upper, cells.index, "A cell's lower bound cannot be above its upper bound")
    if entropy:
        np.maximum(lower, 0.0, out=lower, where=first > 0)
        np.minimum(upper, 0.0, out=upper, where=first < 0)
    locked = (alterability == 0) | (first == 0)
    np.maximum(lower, first, out=lower, where=locked)
    np.minimum(upper, first, out=upper, where=locked)
    return lower, upper


def _senses(constraints: pd.DataFrame) -> Floats:
    if "sense" not in constraints.columns:
        return np.zeros(len(constraints))
    senses: Floats = constraints["sense"].astype(object).fillna("=").map(SENSES).to_numpy(dtype=float)
    refuse_where(np.isnan(senses), constraints.index, "A constraint's sense must be =, <= or >=")
    return senses


def _coefficients(system: System) -> sparse.csr_array:
    if isinstance(system.coefficients, pd.DataFrame):
        raise RefusalError("The coefficients are read by position. To match them by label, use system_from_tables.")
    matrix = sparse.csr_array(system.coefficients, dtype=float)
    shape = (len(system.constraints), len(system.cells))
    if matrix.shape != shape:
        raise RefusalError(
            f"The coefficients need a row for each constraint and a column for each cell: {shape}, not {matrix.shape}."
        )
    if not (matrix.has_canonical_format and matrix.data.all()):
        matrix = matrix.copy()
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    if not np.isfinite(matrix.data).all():
        wrong = ~np.isfinite(matrix @ np.ones(shape[1]))
        refuse_where(wrong, system.constraints.index, "A constraint's coefficients must be finite numbers")
    return matrix
