"""Findings: what an analyst should look at, though the build goes on."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from makeuse.core.finding_kinds import kind_named
from makeuse.core.finding_kinds.kind_declarations import NOTE, Severity
from makeuse.core.schemas.account_tables import FINDINGS


@dataclass(frozen=True)
class Finding:
    """`kind` is declared in `finding_kinds`. `amount` is the money at stake in the tables' units, or zero.

    `severity` overrides that of the kind. `cause` names what is at the root of the finding, such as
    "commodity 04", "industry 12" or a file's path. Warnings with the same cause are shown as one.
    """

    kind: str
    code: str
    amount: float
    message: str
    severity: Severity | None = None
    cause: str = ""


def severity_of(finding: Finding, gdp: float) -> Severity:
    """Where GDP is not known, and is given as zero, every amount is material."""
    kind = kind_named(finding.kind)
    return finding.severity or (NOTE if abs(finding.amount) < kind.material * abs(gdp) else kind.severity)


def findings_table(findings: Iterable[Finding]) -> pd.DataFrame:
    rows = [(finding.kind, finding.code, finding.amount, finding.message) for finding in findings]
    return pd.DataFrame(rows, columns=FINDINGS.names)
