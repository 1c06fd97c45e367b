"""What a stage of the build hands on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import pandas as pd

from makeuse.core.findings import Finding
from makeuse.core.identities import CheckResult, Identity

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Outcome(Generic[T]):
    """`value` goes to later stages, and the rest to publication.

    `tables` are warehouse tables by name, without region and year. `public` holds the tables of the public release
    by their path within it, such as `detail/make`. `measured` has the residuals of each identity that applies,
    and `exempt` says why each of the stage's other checks does not. `checks` has the verdicts, once it is judged.
    """

    value: T
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()
    measured: Mapping[Identity, pd.DataFrame] = field(default_factory=dict)
    public: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    exempt: Mapping[Identity, str] = field(default_factory=dict)
    checks: tuple[CheckResult, ...] = ()
