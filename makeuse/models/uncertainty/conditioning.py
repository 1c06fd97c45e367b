"""Independent errors of cells, given that the totals hold: V - VA'(AVA')^-1 AV.

The cells stand in one matrix. Its rows are inputs, and its columns are the purchasers and then the industries as
makers, whose cells are minus Make's. So a commodity's row sums to zero, as do an industry's two columns together.
A cell lies in one held column at most, so columns are eliminated first, and only rows and blocks are factored.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from makeuse.core.array_types import Flags, Floats, Integers

# Totals repeat each other, as when rows and columns have the same sum. This ridge lets them.
_RIDGE = 1e-11


@dataclass(frozen=True, eq=False)
class Slopes:
    """A cell (i, j) moves a result by own[i, j] x (column j's activity) + shared[i, j] x (the demand for input i)."""

    own: Floats
    shared: Floats


@dataclass(frozen=True, eq=False)
class Loads:
    """For each result, the `activity` of every industry as a share of its output, and the `demand` for each input."""

    activity: Floats
    demand: Floats


@dataclass(frozen=True, eq=False)
class ConditionedErrors:
    """`rows` and `columns` flag the lines whose sums hold. A block is a pair of masks, of rows and of columns.

    A `halved` row has its sums in Use and in Make held apart. An industry whose two columns are not held has
    only their joint sum held.
    """

    variance: Floats
    industries: int
    rows: Flags
    halved: Flags
    columns: Flags
    block_rows: Floats
    block_columns: Floats

    def _by_industry(self, values: Floats) -> Floats:
        return values[..., : self.industries] + values[..., -self.industries :]

    @cached_property
    def _joined(self) -> Integers:
        return np.flatnonzero(~self.columns[: self.industries])

    @cached_property
    def _groups(self) -> Integers:
        """The first column of each held group of columns that has any error."""
        width, sums = len(self.columns), self.variance.sum(axis=0)
        sums[self._joined] += sums[self._joined + width - self.industries]
        return np.flatnonzero((self.columns | (np.arange(width) < self.industries)) & (sums > 0))

    def _by_group(self, values: Floats) -> Floats:
        if len(self._joined):
            values = values.copy()
            values[..., self._joined] += values[..., self._joined - self.industries]
        return values[..., self._groups]

    def _industry_of(self, columns: Integers) -> Integers:
        """Final demand has no activity, and so no slope of its own. Any industry may stand for it."""
        makers = len(self.columns) - self.industries
        return np.where(columns >= makers, columns - makers, np.minimum(columns, self.industries - 1))

    @cached_property
    def _lines(self) -> tuple[Integers, Flags]:
        """The row of each held line that has any error, and the columns that it spans."""
        in_make = np.arange(len(self.columns)) >= len(self.columns) - self.industries
        spans = np.array([in_make | ~in_make, ~in_make, in_make])
        kinds, rows = np.nonzero(np.array([self.rows, self.halved, self.halved]) & (spans @ self.variance.T > 0))
        return rows, spans[kinds]

    def _by_line(self, values: Floats) -> Floats:
        rows, spans = self._lines
        return values[rows] * spans if self.halved.any() else values[rows]

    @cached_property
    def _factors(self) -> tuple[Floats, Floats, Floats]:
        """The groups' deviations, the overlap of rows and blocks with each, and the inverse root of what is left."""
        v, down, across = self.variance, self.block_rows, self.block_columns
        lines = self._by_line(v)
        spread = np.sqrt(self._by_group(v.sum(axis=0)))
        overlap = self._by_group(np.vstack([lines, (down @ v) * across])) / spread
        crossed = (across @ lines.T) * down[:, self._lines[0]]
        among = np.zeros((len(down), len(down)))
        for k, (i, j) in enumerate(zip(down > 0, across > 0, strict=True)):
            among[k] = ((down[:, i] @ v[np.ix_(i, j)]) * across[:, j]).sum(axis=1)
        whole = np.block([[np.diag(lines.sum(axis=1)), crossed.T], [crossed, among]])
        size = np.sqrt(np.where(whole.diagonal() > 0, whole.diagonal(), 1.0))
        rest = (whole - overlap @ overlap.T) / np.outer(size, size) + _RIDGE * np.eye(len(size))
        return spread, overlap, np.linalg.inv(np.linalg.cholesky(rest)) / size

    def _whitened(self, with_groups: Floats, with_lines: Floats) -> tuple[Floats, Floats]:
        """From covariances with the totals, W such that W'W is what knowing the totals removes. It has two parts."""
        spread, overlap, root = self._factors
        first = with_groups / spread[:, None]
        return first, root @ (with_lines - overlap @ first)

    def _with_totals(self, own: Floats, shared: Floats, loads: Loads) -> tuple[Floats, Floats]:
        """Each result's covariance with the groups, and with the rows and blocks. The slopes are times variance."""
        x, w, lines = loads.activity, loads.demand, self._lines[0]
        groups = self._by_group(own.sum(axis=0))[:, None] * x[self._industry_of(self._groups)]
        groups += self._by_group(shared).T @ w
        rows = self._by_industry(self._by_line(own)) @ x + self._by_line(shared).sum(axis=1)[:, None] * w[lines]
        if len(self.block_rows):
            down, across = self.block_rows, self.block_columns
            rows = np.vstack([rows, self._by_industry((down @ own) * across) @ x + ((across @ shared.T) * down) @ w])
        return groups, rows

    def variances(self, slopes: Slopes, loads: Loads) -> Floats:
        """The variance of each result."""
        x, w = loads.activity, loads.demand
        own, shared = self.variance * slopes.own, self.variance * slopes.shared
        before = self._by_industry(np.einsum("ij,ij->j", own, slopes.own)) @ x**2
        before += np.einsum("ij,ij->i", shared, slopes.shared) @ w**2
        before += 2 * np.einsum("ik,ik->k", self._by_industry(own * slopes.shared) @ x, w)
        removed = self._whitened(*self._with_totals(own, shared, loads))
        after = before - sum(np.einsum("ik,ik->k", part, part) for part in removed)
        return np.asarray(np.where(after > 100 * _RIDGE * before, after, 0.0))

    def covariances(self, slopes: Slopes, loads: Loads, i: Integers, j: Integers) -> tuple[Floats, Floats]:
        """The covariances of the cells (i, j) with each result, and with each other."""
        v, count = self.variance[i, j], len(i)
        in_column = np.zeros((count, len(self.columns)))
        in_column[np.arange(count), j] = v
        rows, spans = self._lines
        in_lines = np.vstack([(rows[:, None] == i) & spans[:, j], self.block_rows[:, i] * self.block_columns[:, j]]) * v
        cells = np.vstack(self._whitened(self._by_group(in_column).T, in_lines))
        own, shared = self.variance * slopes.own, self.variance * slopes.shared
        results = np.vstack(self._whitened(*self._with_totals(own, shared, loads)))
        before = own[i, j][:, None] * loads.activity[self._industry_of(j)] + shared[i, j][:, None] * loads.demand[i]
        return before - cells.T @ results, np.diag(v) - cells.T @ cells

    def weighted_squares(self, slopes: Slopes, loads: Loads, weights: Floats) -> Floats:
        """Roughly, before the totals are known: the variance that each cell gives the results, in a weighted sum."""
        activity = (loads.activity**2 @ weights)[self._industry_of(np.arange(len(self.columns)))]
        return self.variance * (slopes.own**2 * activity + slopes.shared**2 * (loads.demand**2 @ weights)[:, None])
