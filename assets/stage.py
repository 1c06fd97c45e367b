"""The decorator that makes a Dagster asset of a stage, with its checks and its way of failing."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import dagster as dg

from makeuse.assets.failures import guarded, refuse_failed_checks
from makeuse.assets.partition_keys import REGION_AND_YEAR, partition_of
from makeuse.core.identities import Identity
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.declarations import PARTITION_COLUMNS, Table
from makeuse.expectations.adapter import asset_check, check_identity, check_spec
from makeuse.warehouse.staging import Run

Stage = Callable[..., Outcome[Any]]


def stage(
    group: str,
    *,
    checks: Sequence[Identity] = (),
    tables: Sequence[Table] = (),
    after: Sequence[dg.AssetsDefinition] = (),
    metadata: Callable[[Run], dict[str, Any]] | None = None,
    partitions: dg.PartitionsDefinition[str] = REGION_AND_YEAR,
    reads: Sequence[str] = (),
) -> Callable[[Stage], dg.AssetsDefinition]:
    """Each parameter names an upstream asset and receives its value, but for two.

    `run` receives the Run, and `outcomes` the whole outcomes of the assets in `after`. `checks` and `tables`
    declare what the stage may measure and write; the docstring is its description in the UI. `reads` names the
    assets of other jobs whose published results it reads.
    """

    def decorate(compute: Stage) -> dg.AssetsDefinition:
        name, parameters = compute.__name__, list(inspect.signature(compute).parameters)
        gathered = [asset.key.path[-1] for asset in after]
        named = [parameter for parameter in parameters if parameter not in ("run", "outcomes")]

        @dg.asset(
            name=name,
            description=inspect.getdoc(compute),
            group_name=group,
            partitions_def=partitions,
            deps=reads,
            ins={upstream: dg.AssetIn() for upstream in (*named, *gathered)},
            check_specs=[check_spec(identity, name) for identity in checks],
            required_resource_keys={"project"},
            metadata=column_schemas(tables),
        )
        def asset(context: dg.AssetExecutionContext, **upstream: Outcome[Any]) -> Iterator[Any]:
            run = _run_of(context)
            values = {key: outcome.value for key, outcome in upstream.items()}
            values |= {"run": run, "outcomes": [upstream[key] for key in gathered]}
            with guarded(run, name, upstream.values()):
                outcome = _judged(compute(**{parameter: values[parameter] for parameter in parameters}), checks)
            verdicts = {check.name: check for check in outcome.checks}
            if all(check.passed for check in outcome.checks):
                yield dg.Output(outcome, metadata=_counts(outcome, tables) | (metadata(run) if metadata else {}))
            for identity in sorted(checks, key=lambda i: i.name in verdicts and not verdicts[i.name].passed):
                yield asset_check(identity, verdicts.get(identity.name))
            with guarded(run, name, [*upstream.values(), outcome]):
                refuse_failed_checks(checks, verdicts)

        return asset

    return decorate


def _run_of(context: dg.AssetExecutionContext) -> Run:
    started = datetime.now(UTC).isoformat(timespec="seconds")
    root = Path(context.resources.project.root)
    return Run(root, partition_of(context.partition_key), context.run.run_id, context.run.job_name, started)


def _judged(outcome: Outcome[Any], declared: Sequence[Identity]) -> Outcome[Any]:
    if undeclared := set(outcome.measured) - set(declared):
        raise ValueError(f"measured but not declared, so they would not block: {undeclared}")
    verdicts = [check_identity(identity, lines) for identity, lines in outcome.measured.items()]
    return replace(outcome, measured={}, checks=(*outcome.checks, *verdicts))


def column_schemas(tables: Sequence[Table]) -> dict[str, dg.TableSchema]:
    """The first table's columns are the asset's own in the UI; the others stand in its metadata."""
    return {
        f"columns of {table.name}" if position else "dagster/column_schema": dg.TableSchema(
            [dg.TableColumn(c.name, c.type, c.description) for c in (*PARTITION_COLUMNS, *table.columns)]
        )
        for position, table in enumerate(tables)
    }


def _counts(outcome: Outcome[Any], declared: Sequence[Table]) -> dict[str, Any]:
    counts = {f"rows of {name}": len(table) for name, table in outcome.tables.items()}
    if declared and declared[0].name in outcome.tables:
        counts["dagster/partition_row_count"] = len(outcome.tables[declared[0].name])
    return counts | {"findings": len(outcome.findings)}
