"""The verdicts of a stage's checks, as Dagster's asset checks. They name lines, and never a value."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from makeuse.core.errors import listed
from makeuse.core.identities import CheckResult, Identity
from makeuse.core.outcome import Outcome


def check_spec(identity: Identity, asset: str) -> dg.AssetCheckSpec:
    return dg.AssetCheckSpec(identity.name, asset=asset, description=identity.description, blocking=identity.blocking)


def asset_checks(outcome: Outcome[Any]) -> Iterator[dg.AssetCheckResult]:
    """Failures come last, because Dagster stops listening at the first blocking one."""
    verdicts = {result.name for result in (*outcome.checks, *outcome.cautions)}
    for identity, reason in outcome.exempt.items():
        if identity.name not in verdicts:
            severity = dg.AssetCheckSeverity.ERROR if identity.blocking else dg.AssetCheckSeverity.WARN
            description = f"It does not apply. {reason}"
            yield dg.AssetCheckResult(check_name=identity.name, passed=True, severity=severity, description=description)
    for result in outcome.cautions:
        lines = {} if result.passed else _failed_lines(result)
        yield dg.AssetCheckResult(
            check_name=result.name, passed=result.passed, severity=dg.AssetCheckSeverity.WARN, metadata=lines
        )
    for result in sorted(outcome.checks, key=lambda result: not result.passed):
        # A failing residual is a ratio of values that may be confidential.
        metadata = {"worst": result.worst} if result.passed else _failed_lines(result)
        yield dg.AssetCheckResult(check_name=result.name, passed=result.passed, metadata=metadata)


def _failed_lines(result: CheckResult) -> dict[str, Any]:
    return {"failed lines": len(result.failed_lines), "lines": listed(result.failed_lines, 25)}
