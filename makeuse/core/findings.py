"""Findings: what an analyst should look at, though the build goes on."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass

import pandas as pd

from makeuse.core.schemas.account_tables import FINDINGS


@dataclass(frozen=True)
class Finding:
    """`amount` is the money at stake in the tables' units, or zero when there is none."""

    kind: str
    code: str
    amount: float
    message: str


def findings_table(findings: Iterable[Finding]) -> pd.DataFrame:
    return pd.DataFrame([astuple(finding) for finding in findings], columns=FINDINGS.names)
