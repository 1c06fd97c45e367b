"""Checks: identities that must hold, and plausibility checks that only warn.

A stage measures, and a Judge gives the verdict. An identity's measurement is a frame of `line` and `residual`.
Line names hold codes and never values, because they reach Dagster's event log.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from makeuse.core.array_types import Floats, Integers
from makeuse.core.errors import Problem
from makeuse.core.findings import Finding

if TYPE_CHECKING:
    from makeuse.core.outcome import Outcome

TOLERANCE = 1e-8

# Lines this much smaller than the largest hold nothing but floating-point noise.
NOISE = 1e-9


@dataclass(frozen=True)
class Identity:
    """A check. `name` is its name in Dagster, and a blocking check's row in the `checks` table."""

    name: str
    description: str
    blocking: bool = True


@dataclass(frozen=True)
class Limits:
    """A line is implausible if its `measure` lies outside `low` to `high`.

    That is asked only of lines whose `share_of_gdp` reaches `material` and whose `standout` reaches `standout`.
    """

    low: float
    high: float
    material: float = 0.0
    standout: float = 0.0


@dataclass(frozen=True, eq=False)
class Measures:
    """What a plausibility check measured: a frame with `line`, the columns `JUDGED`, and any others."""

    JUDGED: ClassVar = ["measure", "share_of_gdp", "standout"]

    lines: pd.DataFrame
    limits: Limits


@dataclass(frozen=True)
class CheckResult:
    name: str
    passed: bool
    worst: float
    failed_lines: tuple[str, ...] = ()
    description: str = ""
    # A suite may say more than Dagster is told: why it refuses, and what it found on the way.
    problems: tuple[Problem, ...] = ()
    findings: tuple[Finding, ...] = ()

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

    def implausible(self, measures: Measures) -> list[int]:
        """The positions of the lines that are beyond the limits, or could not be measured."""
        lines, limits = measures.lines, measures.limits
        asked = (lines["share_of_gdp"] >= limits.material) & (lines["standout"] >= limits.standout)
        beyond = asked & ~lines["measure"].between(limits.low, limits.high)
        return np.flatnonzero(beyond | lines[Measures.JUDGED].isna().any(axis=1)).tolist()

    def beyond(self, rule: str, measures: Floats, most: float) -> Integers:
        """The positions of the measures that are more than `most` from zero, under an edit rule. NaN is not."""
        return np.flatnonzero(np.abs(measures) > most)

    def suite(self, identity: Identity, outcome: "Outcome[Any]") -> CheckResult | str | None:
        """The verdict of a suite on a stage's whole outcome, or why it does not apply."""
        return "It is a Great Expectations suite, which only a build runs."

    def confirm(self) -> None:
        """Wait until every verdict so far is final. A stage that publishes calls this first."""


def residuals(gap: pd.Series, size: pd.Series) -> pd.DataFrame:
    """Each line's gap as a share of its size. A missing or infinite gap stays so, and fails."""
    scale = size.reindex(gap.index).to_numpy(float)
    floor = NOISE * scale[np.isfinite(scale)].max(initial=0.0) or 1.0
    names, *rest = (pd.Series(gap.index.get_level_values(level)).astype(str) for level in range(gap.index.nlevels))
    for part in rest:
        names = names + " / " + part
    with np.errstate(invalid="ignore"):
        shares = np.abs(gap.to_numpy(float)) / np.maximum(scale, floor)
    return pd.DataFrame({"line": names, "residual": shares})


def compare(left: pd.Series, right: pd.Series) -> pd.DataFrame:
    """The residuals of left = right, aligned by label. A label that one side lacks is zero there."""
    labels = left.index.union(right.index)
    left, right = left.reindex(labels, fill_value=0.0), right.reindex(labels, fill_value=0.0)
    return residuals(left - right, np.maximum(left.abs(), right.abs()))
