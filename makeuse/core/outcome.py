"""What a stage of the build hands on."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import pandas as pd

from makeuse.core.findings import Finding
from makeuse.core.identities import CheckResult, Identity, Measures

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Assessment:
    """A stage's plausibility measures, and how it words the verdicts on them as findings.

    `explain` receives every line with its `check_name` and whether it `passed`, and the earlier stages' findings.
    """

    measures: Mapping[Identity, Measures]
    explain: Callable[[pd.DataFrame, Sequence[Finding]], Sequence[Finding]]


@dataclass(frozen=True, eq=False)
class Outcome(Generic[T]):
    """`value` goes to later stages, and the rest to publication.

    `tables` are warehouse tables by name, without region and year. `public` holds the tables of the public release
    by their path within it, such as `detail/make`. `measured` has the residuals of each identity that applies,
    and `exempt` says why each of the stage's other checks does not.

    Running the stage adds the rest: the verdicts of blocking `checks` and of `cautions`, which only warn, its rows
    of the `plausibility` table, and the `earlier` findings of all the stages that it rests on.
    """

    value: T
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()
    measured: Mapping[Identity, pd.DataFrame] = field(default_factory=dict)
    public: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    exempt: Mapping[Identity, str] = field(default_factory=dict)
    assessment: Assessment | None = None
    checks: tuple[CheckResult, ...] = ()
    cautions: tuple[CheckResult, ...] = ()
    plausibility: pd.DataFrame | None = None
    earlier: tuple[Finding, ...] = ()


def findings_so_far(outcomes: Iterable[Outcome[Any]]) -> tuple[Finding, ...]:
    """The findings of some stages and of all that they rest on, each once.

    A later stage may repeat a finding to give it a severity or a cause. That takes the place of the first.
    """
    found: dict[tuple[str, ...], Finding] = {}
    keys: dict[int, tuple[str, ...]] = {}  # Every stage hands on the same findings.
    for finding in [finding for each in outcomes for finding in (*each.earlier, *each.findings)]:
        if (key := keys.get(id(finding))) is None:
            key = keys[id(finding)] = finding.kind, finding.code, finding.message, float(finding.amount).hex()
        if key not in found or finding.severity or finding.cause:
            found[key] = finding
    return tuple(found.values())
