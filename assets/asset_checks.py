"""The verdicts of a stage's checks, as Dagster's asset checks. They name lines, and never a value."""

import warnings
from collections.abc import Iterator
from typing import Any

import dagster as dg

from makeuse.core.errors import listed
from makeuse.core.identities import CheckResult, Identity
from makeuse.core.outcome import Outcome


def check_spec(identity: Identity, asset: dg.AssetKey, partitions: dg.PartitionsDefinition[str]) -> dg.AssetCheckSpec:
    with warnings.catch_warnings(action="ignore", category=dg.PreviewWarning):  # Of checks that have partitions.
        return dg.AssetCheckSpec(
            identity.name,
            asset=asset,
            description=identity.description,
            blocking=identity.blocking,
            partitions_def=partitions,
        )


def asset_checks(outcome: Outcome[Any], asset: dg.AssetKey) -> Iterator[dg.AssetCheckResult]:
    def result(name: str, *, passed: bool, blocking: bool, **more: Any) -> dg.AssetCheckResult:
        severity = dg.AssetCheckSeverity.ERROR if blocking else dg.AssetCheckSeverity.WARN
        return dg.AssetCheckResult(asset_key=asset, check_name=name, passed=passed, severity=severity, **more)

    verdicts = {verdict.name for verdict in (*outcome.checks, *outcome.cautions)}
    for identity, reason in outcome.exempt.items():
        if identity.name not in verdicts:
            why = f"It does not apply. {reason}"
            yield result(identity.name, passed=True, blocking=identity.blocking, description=why)
    for verdict in outcome.cautions:
        lines = {} if verdict.passed else _failed_lines(verdict)
        yield result(verdict.name, passed=verdict.passed, blocking=False, metadata=lines)
    for verdict in outcome.checks:
        # A failing residual is a ratio of values that may be confidential.
        metadata = {"worst": verdict.worst} if verdict.passed else _failed_lines(verdict)
        yield result(verdict.name, passed=verdict.passed, blocking=True, metadata=metadata)


def _failed_lines(result: CheckResult) -> dict[str, Any]:
    return {"failed lines": len(result.failed_lines), "lines": listed(result.failed_lines, 25)}
