"""Keep another release's proof true beside this one.

Each of its witnesses d is a change that its readers cannot rule out. Had its table been so, this one would differ by

    echo = f d + x (r + s) + e

where f is a cell's factor, r and s are changes in the log factors of its row and column, and e is no larger than what
the factors leave unexplained. The r, s and e that keep the identities and move the shown figures least are found by
least squares. A figure that still moves by more than rounding conceals would rule the witness out, and is hidden.
A cell that receives margins takes those of f d at this table's rates.
"""

from bisect import bisect_left

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from makeuse.core.array_types import Flags, Floats
from makeuse.disclosure.successions import Succession

# The tolerances in the least squares, as shares of a shown cell's. Totals are spared, as users need them most.
IDENTITY_TOLERANCE, TOTAL_TOLERANCE = 0.02, 0.3
# A line's factor is all but free: changing it costs one tolerance where it moves the line by this many.
FREE = 1e4
# So many witnesses are tried at a time, and this share of the figures that they move too far is hidden in one round.
BATCH, STRIDE = 400, 0.3
# A cell that is asked for more than this share of what is unexplained in it is asked for less next time.
NEAR_BOUND = 0.7
# Beyond this many such figures, half are hidden in one round.
MANY = 400
# A row with more cells than this would make the normal equations dense, and keeps a multiplier of its own.
LONG_ROW = 4
# A sufficient unit of rounding is sought within this many powers of ten.
MOST_POWERS = 10


def hide_echoes(succession: Succession, hidden: Flags, must_show: Flags, unit: float) -> Flags | None:
    """The pattern with all that must be hidden too, at this unit of rounding. None if hiding is not enough.

    A witness that has passed stays good however much more is hidden, so each is tried until it passes once.
    """
    cells, tolerance = succession.cells, succession.concealed(unit)
    plain = succession.witnesses
    if not plain.nnz:
        return hidden
    seen = sparse.vstack([cells.identities, cells.sums[np.flatnonzero(~hidden)]], "csr")
    misfit = abs(plain @ seen.T).max(axis=1).toarray()
    waiting = np.argsort(-misfit.astype(np.float32), kind="stable")[: (misfit > tolerance / 2).sum()]
    is_total = np.isin(np.arange(len(hidden)), cells.places.loc[cells.places["table_name"] == "totals", "number"])
    give, hidden, slack = np.where(is_total, TOTAL_TOLERANCE, 1.0), hidden.copy(), succession.slack.copy()
    fit: _Fit | None = None
    for start in range(0, len(waiting), BATCH):
        batch = waiting[start : start + BATCH]
        while True:
            fit = fit or _Fit(succession, np.where(hidden, np.inf, give), slack, tolerance)
            echoes, asked = fit.echoes(plain[batch].toarray().T)
            moves = np.abs(cells.sums @ echoes) * ~hidden[:, None] / tolerance
            fails = (moves.max(axis=0) > 1) | (np.abs(cells.identities @ echoes).max(axis=0) > tolerance / 2)
            batch = batch[fails | (asked.max(axis=0) > 1)]
            if not len(batch):
                break
            worst = moves.max(axis=1).astype(np.float32) * ~must_show
            if (worst > 1).any():
                hidden[_next_to_hide(worst, is_total)] = True
            elif fails.any():
                return None
            # Least squares has no bounds, so a cell that is near or beyond its own is made stiffer.
            slack /= np.clip(asked.max(axis=1) / NEAR_BOUND, 1, 1.5 if fails.any() else 4)
            fit = None
    return hidden


def sufficient_unit(succession: Succession, hidden: Flags, unit: float) -> float:
    """The first of 1, 2, 5, 10, 20 and so on, above this unit, at which nothing more need be hidden."""
    units = np.outer(10.0 ** (np.floor(np.log10(unit)) + np.arange(MOST_POWERS)), (1, 2, 5)).ravel()
    units, everything = units[units > unit * (1 + 1e-9)].tolist(), np.ones(len(hidden), bool)
    found = bisect_left(units, True, key=lambda each: hide_echoes(succession, hidden, everything, each) is not None)
    return float(units[min(found, len(units) - 1)])


def _next_to_hide(moves: Floats, is_total: Flags) -> Flags:
    """The figures that move most. Hiding them frees their lines' factors, which may spare the others."""
    cells = (moves > 1) & ~is_total
    moved = np.flatnonzero(cells if cells.any() else moves > 1)
    count = int(np.ceil(len(moved) * (STRIDE if len(moved) <= MANY else 0.5)))
    return np.isin(np.arange(len(moves)), moved[np.argsort(-moves[moved], kind="stable")[:count]])


class _Fit:
    """The least squares for one pattern, factored once for all witnesses. `give` is each number's tolerance."""

    def __init__(self, succession: Succession, give: Floats, slack: Floats, tolerance: float) -> None:
        cells = succession.cells
        lines = sparse.diags_array(cells.detail["value"].to_numpy()) @ succession.factor_terms
        lines = lines @ sparse.diags_array(FREE * tolerance / abs(lines).sum(axis=0))
        self._loose = np.flatnonzero(slack > tolerance / 100)
        self._share = slack[self._loose] / succession.slack[self._loose]
        own = sparse.csc_array(sparse.diags_array(slack))[:, self._loose]
        self._terms = sparse.hstack([own, lines], "csr")

        shown = np.flatnonzero(np.isfinite(give))
        rows = [cells.identities / IDENTITY_TOLERANCE, sparse.diags_array(1 / give[shown]) @ cells.sums[shown]]
        seen = sparse.vstack(rows, "csr") / tolerance
        is_long = np.diff(seen.indptr) > LONG_ROW
        self._short, self._long = seen[np.flatnonzero(~is_long)], seen[np.flatnonzero(is_long)]
        self._design, long = sparse.csr_array(self._short @ self._terms), self._long @ self._terms
        normal = self._design.T @ self._design + sparse.eye_array(self._terms.shape[1])
        system = sparse.block_array([[normal, long.T], [long, -sparse.eye_array(long.shape[0])]], format="csc")
        # The system is quasi-definite, so any order of elimination is stable enough without pivoting.
        self._factor = splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})

    def echoes(self, plain: Floats) -> tuple[Floats, Floats]:
        """From f d, as cells by witnesses: the echoes, and the share that they ask of what is unexplained."""
        right = -np.vstack([self._design.T @ (self._short @ plain), self._long @ plain])
        found = self._factor.solve(right)[: self._terms.shape[1]]
        asked = np.zeros(plain.shape)
        asked[self._loose] = np.abs(found[: len(self._loose)]) * self._share[:, None]
        return plain + self._terms @ found, asked
