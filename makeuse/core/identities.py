"""Identities, and the measure of how far each of their lines is from holding.

A stage measures, and a Judge gives the verdict. A measurement is a frame of `line` and `residual`.
Line names hold codes and never values, because they reach Dagster's event log.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from makeuse.core.outcome import Outcome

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

    @classmethod
    def of(cls, identity: Identity, lines: pd.DataFrame, failed: Iterable[int], *, passed: bool) -> "CheckResult":
        """`failed` holds the positions of the lines that failed. They are named worst first."""
        sizes = lines["residual"].fillna(np.inf).to_numpy(float)
        names = tuple(lines["line"].iloc[sorted(set(failed), key=lambda row: (-sizes[row], row))])
        return cls(identity.name, passed, float(sizes.max(initial=0.0)), names, identity.description)

    @classmethod
    def unmeasured(cls, identity: Identity) -> "CheckResult":
        line = "nothing, as makeuse never measured it (a fault of makeuse, not of your data)"
        return cls(identity.name, False, np.inf, (line,), identity.description)


class Judge:
    """Verdicts for work that has no Dagster run. A build uses its subclass, which asks Great Expectations."""

    def lines(self, identity: Identity, lines: pd.DataFrame) -> CheckResult:
        """There must be lines, and each must lie within the tolerance."""
        failed = np.flatnonzero(~lines["residual"].between(0, TOLERANCE))
        return CheckResult.of(identity, lines, failed, passed=len(lines) > 0 and not len(failed))

    def suite(self, identity: Identity, outcome: "Outcome[Any]") -> CheckResult | str | None:
        """The verdict of a suite on a stage's whole outcome, or why it does not apply."""
        return "It is a Great Expectations suite, which only a build runs."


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
