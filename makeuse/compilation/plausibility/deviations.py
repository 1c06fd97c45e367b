"""What the plausibility checks share: the form of a measurement, and how far a line stands out from the others."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from makeuse.core.findings import Finding
from makeuse.core.identities import Identity, Limits, Measures
from makeuse.core.outcome import Assessment, Outcome

T = TypeVar("T")
# A check's measures, or the reason why it does not apply.
Measured = Measures | str

_NORMAL_MAD = 1.4826
# A prior spread counts for as much as this many lines.
_PRIOR_LINES = 2


def usual_deviation(deviations: pd.Series, prior: float, most: float) -> float:
    """A robust standard deviation: 1.48 times the median absolute deviation.

    Among few lines it leans on `prior`. It is at most `most`, so that a fault in every line cannot hide itself.
    """
    count = len(deviations)
    spread = _NORMAL_MAD * float(deviations.abs().median()) if count > 2 else 0.0
    return min(float(np.sqrt((count * spread**2 + _PRIOR_LINES * prior**2) / (count + _PRIOR_LINES))), most)


def log_ratio(ratio: pd.Series) -> pd.Series:
    """A ratio of zero or below, as from a reversed sign, counts as a millionth."""
    return np.log(ratio.clip(lower=1e-6))


def within_factor(factor: float, material: float = 0.0, standout: float = 0.0) -> Limits:
    return Limits(1 / factor, factor, material, standout)


def measured(lines: pd.DataFrame, limits: Limits, gdp: float, otherwise: str = "") -> Measured:
    """`lines` has `about`, `code`, `against`, `actual`, `expected` and `measure`, and may have the rest.

    The `amount` at stake is actual less expected, unless it is given. `otherwise` says why there may be no lines.
    """
    if lines.empty:
        return otherwise
    defaults = {
        "line": (lines["about"] + " " + lines["code"]).str.strip(),
        "amount": lines["actual"] - lines["expected"],
        "standout": 0.0,
    }
    lines = lines.assign(**{name: values for name, values in defaults.items() if name not in lines})
    return Measures(lines.assign(share_of_gdp=lines["amount"].abs() / gdp).reset_index(drop=True), limits)


def assessed(
    outcome: Outcome[T],
    checks: Mapping[Identity, Measured],
    explain: Callable[[pd.DataFrame, Sequence[Finding]], Sequence[Finding]],
) -> Outcome[T]:
    measures = {check: found for check, found in checks.items() if isinstance(found, Measures)}
    reasons = {check: found for check, found in checks.items() if isinstance(found, str)}
    return replace(outcome, assessment=Assessment(measures, explain), exempt={**outcome.exempt, **reasons})


def leading_cause(findings: Sequence[Finding], otherwise: str) -> str:
    """The cause of the largest warning among some findings. What is wrong with the whole economy follows from it."""
    warnings = [finding for finding in findings if finding.cause and finding.severity == "warning"]
    return max(warnings, key=lambda finding: abs(finding.amount)).cause if warnings else otherwise
