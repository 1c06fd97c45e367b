"""What the gaps say of each figure, by generalised least squares.

With gaps r, variances V and S = A V A', a figure whose column of A is a would have to be wrong by
e = a'S^-1 r / a'S^-1 a, and that estimate has the variance 1 / a'S^-1 a.
"""

import numpy as np
from scipy import linalg, sparse

from makeuse.compilation.suspects.figures_in_doubt import Figures
from makeuse.core.array_types import Flags, Floats, Integers

# A reported figure's relative error is estimated between these. With few lines, one slip could pass for noise.
_LEAST_NOISE, _MOST_NOISE, _MOST_WITH_FEW_LINES, _FEW_LINES = 0.0002, 0.25, 0.02, 30
_USUAL_NOISE = 0.05
_MEDIAN_DEVIATION = 0.6745
_TAIL = 4.0
_AT_ONCE = 4_000_000


class GapEvidence:
    """A working copy of the figures, in which suspects are corrected one after another."""

    def __init__(self, figures: Figures) -> None:
        rows, self._figures, self._a = figures.rows, figures, figures.coefficients
        self.values, is_reported = rows["start"].to_numpy(float, copy=True), rows["is_reported"].to_numpy(bool)
        # A figure that is far too large must not excuse its own gap.
        usual = np.abs(rows["expected"].to_numpy(float))
        sizes = np.where(usual > 0, np.fmin(np.abs(self.values), 3 * usual), np.abs(self.values)) * is_reported
        is_total = rows["table_name"].isin(["outputs", "controls"]).to_numpy()
        sizes[is_total] *= 0.1
        derived = rows["error"].fillna(0.0).to_numpy(float) ** 2
        self.noise, self.is_exact = self._noise(sizes**2, derived)
        self.variances = (self.noise * sizes) ** 2 + derived + (sizes > 0) * _unit(self.values[sizes > 0]) ** 2 / 3
        squares = self._a.multiply(self._a)
        is_rough = squares @ derived > 0.5 * (squares @ self.variances)
        # Whether all of a figure's lines are mostly estimates, whose errors have long tails.
        self.is_rough: Flags = squares.T @ (~is_rough).astype(float) < 0.5
        covariance = (self._a @ sparse.diags_array(self.variances) @ self._a.T).toarray()
        own = covariance.diagonal()
        # Rounding, and a trace of the tables' size, keep a line that has no cells from being certain.
        least = (1e-7 * np.abs(self.values).max(initial=0.0)) ** 2 or 1.0
        np.fill_diagonal(covariance, own * (1 + 1e-9) + figures.constraints["precision"].to_numpy() ** 2 + least)
        self._line_variances = covariance.diagonal().copy()
        scale = np.outer(*[covariance.diagonal() ** -0.5] * 2)
        self._inverse = linalg.inv(covariance * scale, assume_a="pos") * scale
        self._precisions = self._quadratic(self._a)
        self._weigh()

    def _noise(self, reported: Floats, derived: Floats) -> tuple[float, bool]:
        """From the median gap of the lines that are mostly reported, and whether most of those balance exactly."""
        squares = self._a.multiply(self._a)
        own, others = squares @ reported, squares @ derived
        telling = (own > 0) & (others < _USUAL_NOISE**2 * own)
        if not telling.any():
            return _USUAL_NOISE, False
        median = float(np.median(np.abs(self._figures.gaps(self.values)[telling]) / np.sqrt(own[telling])))
        most = _MOST_NOISE if telling.sum() > _FEW_LINES else _MOST_WITH_FEW_LINES
        return float(np.clip(median / _MEDIAN_DEVIATION, _LEAST_NOISE, most)), median < 1e-10

    def _quadratic(self, columns: sparse.csc_array) -> Floats:
        """a'S^-1 a for each column. A column has few entries, so their pairs are summed."""
        counts, total = np.diff(columns.indptr), np.zeros(columns.shape[1])
        for count in np.unique(counts[counts > 0]):
            alike = np.flatnonzero(counts == count)
            for part in np.array_split(alike, 1 + len(alike) * int(count) ** 2 // _AT_ONCE):
                at = columns.indptr[part, None] + np.arange(count)
                lines, weights = columns.indices[at], columns.data[at]
                total[part] = np.einsum(
                    "ki,kij,kj->k", weights, self._inverse[lines[:, :, None], lines[:, None]], weights
                )
        return total

    def _weigh(self) -> None:
        gaps = self._figures.gaps(self.values)
        self._pulls = self._a.T @ (pulled := self._inverse @ gaps)
        # How many standard errors each constraint is out, given all the others.
        self.line_scores: Floats = pulled / np.sqrt(self._inverse.diagonal())

    def errors(self) -> tuple[Floats, Floats]:
        """By how much each figure would have to be too high, and the variance of that."""
        return _estimates(self._pulls, self._precisions)

    def transfers(self, sources: Integers, targets: Integers) -> tuple[Floats, Floats]:
        """The same for an amount that stands in one figure and belongs in another."""
        columns = sparse.csc_array(self._a[:, sources] - self._a[:, targets])
        return _estimates(self._pulls[sources] - self._pulls[targets], self._quadratic(columns))

    def harm(self, figures: Integers, values: Floats) -> Floats:
        """The log odds against each correction, from the gaps that it would open or widen."""
        entries, gaps = self._a[:, figures].tocoo(), self._figures.gaps(self.values)
        lines, own = entries.coords
        steps = entries.data * (values - self.values[figures])[own]
        variances = self._line_variances[lines] + (self.noise * entries.data * values[own]) ** 2
        before, after = (_TAIL * np.log1p(gap**2 / (4 * variances)) for gap in (gaps[lines], gaps[lines] + steps))
        return np.bincount(own, np.maximum(after - before, 0.0), len(figures)).astype(float)

    def overlap(self, figures: Integers) -> Floats:
        """From 0 to 1: how far each figure's evidence is that of one of these."""
        shared = np.abs(self._a.T @ (self._a[:, figures].T @ self._inverse).T)
        return np.asarray(
            (shared / np.sqrt(np.outer(self._precisions, self._precisions[figures]) + 1e-300)).max(axis=1)
        )

    def correct(self, figure: int, value: float, doubt: float) -> None:
        """`doubt` is the standard error of the new value, beside its noise. S^-1 follows by Sherman and Morrison."""
        self.values[figure] = value
        more = (self.noise * value) ** 2 + doubt**2 - self.variances[figure]
        more = max(more, -0.9999 / max(self._precisions[figure], 1e-300))
        pulled = (self._a[:, [figure]].T @ self._inverse)[0]
        weight = more / (1 + more * self._precisions[figure])
        self._inverse -= weight * np.outer(pulled, pulled)
        self._precisions = np.maximum(self._precisions - weight * (self._a.T @ pulled) ** 2, 0.0)
        self.variances[figure] += more
        self._line_variances += max(more, 0.0) * self._a[:, [figure]].toarray()[:, 0] ** 2
        self._weigh()


def _unit(values: Floats) -> float:
    """What most figures seem to be rounded to."""
    units = (unit for unit in (1.0, 0.1, 0.01) if np.mean(np.abs(values / unit - np.round(values / unit)) < 1e-6) > 0.8)
    return next(units, 0.0) if len(values) else 0.0


def _estimates(pulls: Floats, precisions: Floats) -> tuple[Floats, Floats]:
    variances = 1 / np.maximum(precisions, 1e-300)
    return np.where(precisions > 1e-300, pulls * variances, 0.0), variances
