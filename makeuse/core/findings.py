"""Findings: what an analyst should look at, though the build goes on."""

from collections.abc import Iterable, Mapping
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
    """`severity` is blank where it follows from the kind. `rated` fills it in."""
    rows = [(f.kind, f.code, f.amount, f.message, f.severity or "", f.cause, "", "") for f in findings]
    return pd.DataFrame(rows, columns=FINDINGS.names).astype(FINDINGS.empty().dtypes)


def findings_in(table: pd.DataFrame) -> tuple[Finding, ...]:
    rows = _with_every_column(table).itertuples()
    return tuple(Finding(f.kind, f.code, f.amount, f.message, f.severity or None, f.cause) for f in rows)


def rated(table: pd.DataFrame, gdp: float | pd.Series) -> pd.DataFrame:
    """The table with every severity filled in. `gdp` is that of the economy, or of each row's."""
    sizes = pd.Series(gdp, table.index)
    severities = [severity_of(finding, size) for finding, size in zip(findings_in(table), sizes, strict=True)]
    return _with_every_column(table).assign(severity=pd.Series(severities, table.index, dtype="str"))


def rated_by_region(table: pd.DataFrame, gdp: Mapping[str, float]) -> pd.DataFrame:
    """A finding about all regions together is judged against the largest economy among them."""
    return rated(table, table["region"].map(gdp).astype(float).fillna(max(gdp.values(), default=0.0)))


def kind_counts(table: pd.DataFrame) -> str:
    """Such as "3 commodity_gap, 1 large_move". It holds no value from the tables."""
    return ", ".join(f"{count:,} {kind}" for kind, count in table["kind"].value_counts().items())


def _with_every_column(table: pd.DataFrame) -> pd.DataFrame:
    """makeuse 0.1.0 wrote only kind, code, amount and message."""
    return table.assign(**{name: "" for name in FINDINGS.names if name not in table})
