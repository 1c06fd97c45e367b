"""Keep another release's proof true beside this one.

Each of its witnesses d is a change that its readers cannot rule out. Had its table been so, this one would differ by

    echo = f d + x (r + s) + e

where f is a cell's factor, r and s are changes in the log factors of its row and column, and e is no larger than what
the factors leave unexplained. The r, s and e that keep the identities and move the shown figures least are found by
least squares. A figure that still moves by more than rounding conceals would rule the witness out, and is hidden.
"""

from dataclasses import dataclass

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
BATCH, STRIDE = 96, 0.2
# Beyond this many such figures, half are hidden in one round.
MANY = 400
# A row with more cells than this would make the normal equations dense, and keeps a multiplier of its own.
LONG_ROW = 60


@dataclass(frozen=True, eq=False)
class Echoes:
    """`hidden` is the pattern with all that must be hidden too. `is_safe` is false if hiding is not enough.

    `blur` is about how far rounding would have to conceal for nothing more to be hidden.
    """

    hidden: Flags
    is_safe: bool
    blur: float


def hide_echoes(succession: Succession, hidden: Flags, must_show: Flags, tolerance: float) -> Echoes:
    """A shown figure may move by `tolerance`. A witness that has passed stays good however much more is hidden."""
    cells = succession.cells
    plain = sparse.csr_array(succession.witnesses @ sparse.diags_array(succession.factors))
    if not plain.nnz:
        return Echoes(hidden, True, 0.0)
    seen = sparse.vstack([cells.identities, cells.sums[np.flatnonzero(~hidden)]], "csr")
    misfit = abs(plain @ seen.T).max(axis=1).toarray()
    waiting = np.argsort(-misfit.astype(np.float32), kind="stable")[: (misfit > tolerance / 2).sum()]
    is_total = np.isin(np.arange(len(hidden)), cells.places.loc[cells.places["table_name"] == "totals", "number"])
    hidden, slack, blur = hidden.copy(), succession.unexplained.copy(), None
    fit: _Fit | None = None
    while len(waiting):
        batch, waiting = waiting[:BATCH], waiting[BATCH:]
        while len(batch):
            fit = fit or _Fit(
                succession, np.where(hidden, np.inf, np.where(is_total, TOTAL_TOLERANCE, 1)), slack, tolerance
            )
            echoes, beyond = fit.echoes(plain[batch].toarray().T)
            moves = np.abs(cells.sums @ echoes) * ~hidden[:, None] / tolerance
            unbalanced = np.abs(cells.identities @ echoes).max(axis=0) > tolerance / 2
            blur = float(moves.max()) * tolerance if blur is None else blur
            batch = batch[(moves.max(axis=0) > 1) | beyond.any(axis=0) | unbalanced]
            if not len(batch):
                break
            worst = moves.max(axis=1).astype(np.float32) * ~must_show
            if (worst > 1).any():
                hidden[_next_to_hide(worst, is_total)] = True
            elif not beyond.any():
                return Echoes(hidden, False, blur)
            slack[beyond.any(axis=1)] /= 4
            fit = None
    return Echoes(hidden, True, blur or 0.0)


def _next_to_hide(moves: Floats, is_total: Flags) -> Flags:
    """The figures that move most. Hiding them frees their lines' factors, which may spare the others."""
    moved = moves > 1
    moved = np.flatnonzero(moved & ~is_total if (moved & ~is_total).any() else moved)
    count = int(np.ceil(len(moved) * (STRIDE if len(moved) <= MANY else 0.5)))
    return np.isin(np.arange(len(moves)), moved[np.argsort(-moves[moved], kind="stable")[:count]])


class _Fit:
    """The least squares for one pattern, factored once for all witnesses. `give` is each number's tolerance."""

    def __init__(self, succession: Succession, give: Floats, slack: Floats, tolerance: float) -> None:
        cells = succession.cells
        lines = sparse.diags_array(cells.detail["value"].to_numpy()) @ succession.factor_terms
        lines = lines @ sparse.diags_array(FREE * tolerance / abs(lines).sum(axis=0))
        self._loose, self._limit = np.flatnonzero(slack > tolerance / 100), succession.unexplained
        own = sparse.csc_array(sparse.diags_array(slack))[:, self._loose]
        self._terms, self._slack = sparse.hstack([own, lines], "csr"), slack[self._loose]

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

    def echoes(self, plain: Floats) -> tuple[Floats, Flags]:
        """From f d, as cells by witnesses: the echoes, and where they ask more of a cell than is unexplained."""
        right = -np.vstack([self._design.T @ (self._short @ plain), self._long @ plain])
        found = self._factor.solve(right)[: self._terms.shape[1]]
        beyond = np.zeros(plain.shape, bool)
        beyond[self._loose] = np.abs(found[: len(self._loose)]) * self._slack[:, None] > self._limit[self._loose, None]
        return plain + self._terms @ found, beyond
