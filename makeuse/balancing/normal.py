"""The linear system of a Newton step: (A diag(curvature) A' + diag(ridge)) step = residual."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from makeuse.balancing.arrays import with_data
from makeuse.core.array_types import Flags, Floats

Solver = Callable[[Floats], Floats]

MOST_DENSE_ENTRIES = 12_000_000
FEWEST_ROWS_TO_ITERATE = 300
# Iterations worth trying before a factor: a dense factor is cheap, but a sparse one may fill in and cost minutes.
ITERATIONS_BEFORE_DENSE = 60
ITERATIONS_BEFORE_SPARSE = 2000


def dot(left: Floats, right: Floats) -> float:
    # BLAS would wake its threads, which costs more than the sum.
    return float(np.einsum("i,i", left, right))


def conjugate_gradients(
    times: Callable[[Floats], Floats], diagonal: Floats, residual: Floats, tolerance: Floats, most_iterations: int
) -> Floats | None:
    """Solve times(step) = residual, each line to its own tolerance; None if that takes too long.

    SciPy's version stops on a norm, which would let small lines go unsolved beside large ones.
    """
    step, left = np.zeros(len(residual)), residual.copy()
    direction = left / diagonal
    energy = dot(left, direction)
    for _ in range(most_iterations):
        product = times(direction)
        stiffness = dot(direction, product)
        if stiffness <= 0:
            break
        step += energy / stiffness * direction
        left -= energy / stiffness * product
        if (np.abs(left) <= tolerance).all():
            return step
        scaled = left / diagonal
        energy, before = dot(left, scaled), energy
        direction = scaled + energy / before * direction
    return step if (np.abs(left) <= tolerance).all() else None


class NormalEquations:
    """Solves by conjugate gradients for as long as they are quick, and from then on by a dense or a sparse factor."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self.matrix = matrix
        self.transposed = matrix.T
        self.squares = matrix if (matrix.data == 1).all() else with_data(matrix, matrix.data**2)
        self._iterating = matrix.shape[0] >= FEWEST_ROWS_TO_ITERATE

    def solver(self, curvature: Floats, ridge: Floats, tolerance: Floats) -> Solver:
        """The ridge must be positive. Iteration may leave each line off by its `tolerance`; a factor is exact."""
        diagonal = self.squares @ curvature + ridge
        factors: list[Solver] = []

        def times(step: Floats) -> Floats:
            product: Floats = self.matrix @ (curvature * (self.transposed @ step)) + ridge * step
            return product

        def solve(residual: Floats) -> Floats:
            if self._iterating:
                small = len(residual) ** 2 <= MOST_DENSE_ENTRIES or self.fits_dense
                most = ITERATIONS_BEFORE_DENSE if small else ITERATIONS_BEFORE_SPARSE
                step = conjugate_gradients(times, diagonal, residual, tolerance, most)
                if step is not None:
                    return step
                self._iterating = False
            if not factors:
                factor = self._dense_factor if self.fits_dense else self._sparse_factor
                factors.append(factor(curvature, ridge, diagonal**-0.5))
            return factors[0](residual)

        return solve

    @cached_property
    def _disjoint(self) -> Flags:
        """Constraints that share no cell, like a table's rows: those that come first, or last, for all their cells."""
        by_cell = self.matrix.tocsc()
        starts, lengths = by_cell.indptr, np.diff(self.matrix.indptr)
        used = starts[1:] > starts[:-1]
        ends = (starts[:-1][used], starts[1:][used] - 1)
        choices: list[Flags] = [np.bincount(by_cell.indices[end], minlength=len(lengths)) == lengths for end in ends]
        return max(choices, key=np.count_nonzero)

    @cached_property
    def fits_dense(self) -> bool:
        return bool(np.count_nonzero(~self._disjoint) * len(self._disjoint) <= MOST_DENSE_ENTRIES)

    @cached_property
    def _blocks(self) -> tuple[sparse.csr_array, sparse.csr_array, sparse.csr_array]:
        """The constraints that are not disjoint, their transpose, and the transpose of the disjoint ones."""
        kept = self.matrix[~self._disjoint]
        return kept, kept.T.tocsr(), self.matrix[self._disjoint].T.tocsr()

    def _dense_factor(self, curvature: Floats, ridge: Floats, scale: Floats) -> Solver:
        """Disjoint constraints form a diagonal block, so only the others' Schur complement needs Cholesky's factor."""
        kept, disjoint = ~self._disjoint, self._disjoint
        if not kept.any():
            return lambda residual: residual * scale**2
        rows, kept_columns, disjoint_columns = self._blocks
        rows = with_data(rows, rows.data * curvature[rows.indices] * np.repeat(scale[kept], np.diff(rows.indptr)))
        own, cross = (
            _scaled_dense(rows @ kept_columns, scale[kept]),
            _scaled_dense(rows @ disjoint_columns, scale[disjoint]),
        )
        np.fill_diagonal(own, 1.0)
        factor = _cholesky(blas.dsyrk(-1.0, cross, beta=1.0, c=own, trans=True, lower=True, overwrite_c=True))

        def solve(residual: Floats) -> Floats:
            step = residual * scale
            step[kept] = lapack.dpotrs(factor, step[kept] - np.einsum("ij,i", cross, step[disjoint]), lower=True)[0]
            step[disjoint] -= np.einsum("ij,j", cross, step[kept])
            return step * scale

        return solve

    def _sparse_factor(self, curvature: Floats, ridge: Floats, scale: Floats) -> Solver:
        from scipy.sparse.linalg import splu

        half = sparse.diags_array(scale) @ self.matrix @ sparse.diags_array(np.sqrt(curvature))
        products = (half @ half.T + sparse.diags_array(ridge * scale**2)).tocsc()
        factor = splu(products, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
        return lambda residual: scale * factor.solve(scale * residual)


def _scaled_dense(products: sparse.csr_array, scale: Floats) -> Floats:
    """With its columns scaled, and transposed, which is the order in memory that LAPACK wants."""
    products.data *= scale[products.indices]
    dense: Floats = products.toarray().T
    return dense


def _cholesky(matrix: Floats) -> Floats:
    """Dependent constraints leave pivots at the level of noise; lift the diagonal until all are positive."""
    for lift in 10.0 ** np.arange(-13, 2):
        factor: Floats
        factor, failed = lapack.dpotrf(matrix, lower=True, clean=False)
        if not failed:
            break
        np.fill_diagonal(matrix, matrix.diagonal() + lift)
    return factor
