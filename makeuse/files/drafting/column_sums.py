"""Find the columns of a table that are sums of others, though some returns do not add up."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from makeuse.core.array_types import Floats, Integers

_ROWS, _FITTED_COLUMNS = 1500, 40
# A sum must hold in this share of the returns that can test it, and in at least this many.
_AGREEING, _LEAST = 0.7, 3


def summed_columns(figures: pd.DataFrame) -> dict[str, list[str]]:
    """Each total with its parts. A column that repeats an earlier one has that as its only part."""
    values = figures.to_numpy(float)[:: len(figures) // _ROWS + 1]
    known, names = np.nan_to_num(values), figures.columns
    sizes = np.abs(known).sum(axis=0)
    found: dict[int, Integers] = {}
    for rank, total in enumerate(np.argsort(-sizes, kind="stable").tolist()):
        rows = known[:, total] != 0
        if rows.sum() < _LEAST:
            continue
        own, whole = known[rows], known[rows, total]
        fits = (np.abs(own) <= np.abs(whole)[:, None] * 1.001).mean(axis=0) >= _AGREEING
        is_copy = (own == whole[:, None]).all(axis=0) & (sizes == sizes[total])
        if (earlier := np.flatnonzero(is_copy[:total])).size:
            found[total] = earlier[:1]
            continue
        # No total is a part of its own parts.
        fits[[whole for whole, parts in found.items() if total in parts]] = False
        others = np.flatnonzero(fits & ~is_copy & own.any(axis=0))
        trials = [*_runs(own, whole, others, total), *([_fitted(own, whole, others)] if rank < _FITTED_COLUMNS else [])]
        scores = [_agreement(values[rows][:, parts], whole) for parts in trials]
        if scores and max(scores) >= _AGREEING:
            found[total] = trials[int(np.argmax(scores))]
    return {names[total]: names[parts].tolist() for total, parts in sorted(found.items())}


def _runs(values: Floats, whole: Floats, others: Integers, total: int) -> Iterator[Integers]:
    """The columns just before the total, and those just after it, as far as they come nearest to it."""
    for side in (others[others < total][::-1], others[others > total]):
        if len(side) > 1:
            meets = _meets(np.cumsum(values[:, side], axis=1), whole[:, None], np.arange(1, len(side) + 1))
            yield np.sort(side[: int(np.argmax(meets.sum(axis=0))) + 1])


def _fitted(values: Floats, whole: Floats, others: Integers) -> Integers:
    """Non-negative least squares on shares of the total, reweighted so that wrong returns count for little."""
    from scipy.optimize import nnls

    if not 1 < len(others) < len(whole):
        return others[:0]
    shares, weights = values[:, others] / whole[:, None], np.ones(len(whole))
    weights /= np.maximum(np.abs(shares).max(axis=1), 1)
    for _ in range(5):
        try:
            fit = nnls(shares * weights[:, None], weights)[0]
        except RuntimeError:
            return others[:0]
        weights = 1 / np.maximum(np.abs(shares @ fit - 1), 1e-4)
    return np.asarray(others[fit > 0.5])


def _meets(sums: Floats, whole: Floats, terms: Integers | int) -> Floats:
    rounding = np.minimum((terms + 1) / 2, 0.01 * np.abs(whole))
    return np.asarray(np.abs(sums - whole) <= rounding + 1e-6 * np.abs(whole))


def _agreement(parts: Floats, whole: Floats) -> float:
    """A return with a missing part counts for the sum if it adds up without it, and never against it."""
    if parts.shape[1] < 2:
        return 0.0
    meets = _meets(np.nansum(parts, axis=1), whole, parts.shape[1]).astype(bool)
    several = (np.nan_to_num(parts) != 0).sum(axis=1) > 1
    tested = meets | ~np.isnan(parts).any(axis=1)
    return float(meets.sum() / tested.sum()) if (meets & several).sum() >= _LEAST else 0.0
