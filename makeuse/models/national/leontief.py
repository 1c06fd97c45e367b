"""The Leontief inverse of a system that has been shown to be productive."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from makeuse.core.errors import RefusalError, listed

# Nearer to 1 than this, a spectral radius gives multipliers of a billion that rounding decides.
MARGIN = 1e-9


def leontief_inverse(coefficients: pd.DataFrame, system: str, advice: str, titles: Mapping[str, str]) -> pd.DataFrame:
    """(I - A)^-1 from one LU factorisation. Refused, naming the sectors at fault, unless I + A + A^2 ... converges.

    NumPy does the work because SciPy's linear algebra takes longer to import than a national table takes to solve.
    """
    a = coefficients.reindex(coefficients.columns).to_numpy(float)
    if not np.isfinite(a).all():
        broken = coefficients.columns[~np.isfinite(a).all(axis=0)]
        raise RefusalError(f"{system} has missing or infinite coefficients for {listed(broken)}.")
    identity = np.eye(len(a))
    try:
        inverse = np.linalg.solve(identity - a, identity)
    except np.linalg.LinAlgError:
        inverse = None
    if inverse is None or not _surely_productive(a, inverse):
        radius, weights = _dominant(a)
        if inverse is None or radius >= 1 - MARGIN:
            order = np.argsort(-weights, kind="stable")
            codes = coefficients.columns[order[weights[order] > 0.05 * weights.max()]]
            names = listed((f"{code} ({titles[code]})" if code in titles else code for code in codes), 5)
            fault = "singular" if abs(radius - 1) <= MARGIN else "unproductive"
            raise RefusalError(
                f"{system} is {fault}: each round of spending among {names} is {radius:.3g} times the last, "
                f"so the rounds never die out. {advice}"
            )
    return pd.DataFrame(inverse, coefficients.columns, coefficients.columns, copy=False)


def _surely_productive(a: NDArray[np.float64], inverse: NDArray[np.float64]) -> bool:
    """A positive x with x|A| < x bounds the spectral radius below 1, at far less cost than the eigenvalues."""
    x = np.abs(inverse).sum(axis=0)
    return bool(np.isfinite(x).all() and (x @ np.abs(a) < (1 - MARGIN) * x).all())


def _dominant(a: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
    """The spectral radius, and each sector's participation factor, which is zero outside the loop that causes it."""
    values, right = np.linalg.eig(a)
    top = np.abs(values).argmax()
    transposed, left = np.linalg.eig(a.T)
    own = np.abs(right[:, top])
    weights = own * np.abs(left[:, np.abs(transposed - values[top]).argmin()])
    return float(np.abs(values[top])), weights if weights.max() > MARGIN else own
