"""Identities, and the measure of how far each of their lines is from holding.

The library measures; the suites in `expectations/` judge. A measurement is a frame of `line` and `residual`.
Line names hold codes and never values, because they reach Dagster's event log.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

TOLERANCE = 1e-8

# Lines this much smaller than the largest hold nothing but floating-point noise.
NOISE = 1e-9


@dataclass(frozen=True)
class Identity:
    """A blocking check. `name` is its row in the `checks` table and its name in Dagster."""

    name: str
    description: str


@dataclass(frozen=True)
class CheckResult:
    name: str
    passed: bool
    worst: float
    failed_lines: tuple[str, ...] = ()
    description: str = ""


def residuals(gap: pd.Series, size: pd.Series) -> pd.DataFrame:
    """Each line's gap as a share of its size. A missing or infinite gap stays so, and fails."""
    scale = size.reindex(gap.index).to_numpy(float)
    floor = NOISE * scale[np.isfinite(scale)].max(initial=0.0) or 1.0
    names = [" / ".join(map(str, line)) if isinstance(line, tuple) else str(line) for line in gap.index]
    with np.errstate(invalid="ignore"):
        shares = np.abs(gap.to_numpy(float)) / np.maximum(scale, floor)
    return pd.DataFrame({"line": pd.Series(names, dtype=str), "residual": shares})


def compare(left: pd.Series, right: pd.Series) -> pd.DataFrame:
    """The residuals of left = right, aligned by label. A label that one side lacks is zero there."""
    labels = left.index.union(right.index)
    left, right = left.reindex(labels, fill_value=0.0), right.reindex(labels, fill_value=0.0)
    return residuals(left - right, np.maximum(left.abs(), right.abs()))
