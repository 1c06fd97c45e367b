"""Make a Dagster asset of each stage, with its checks and its way of failing."""

import inspect
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import dagster as dg

from makeuse.assets.asset_checks import asset_checks, check_spec
from makeuse.assets.asset_metadata import column_schemas, locations, row_counts
from makeuse.assets.failures import guarded
from makeuse.assets.partition_keys import REGION_AND_YEAR, YEARS, partition_of
from makeuse.core.outcome import Outcome
from makeuse.core.stages import Stage, refuse_failed_checks, run_stage
from makeuse.expectations.adapter import SuiteJudge
from makeuse.stage_lists import BUILD_STAGES, YEAR_STAGES
from makeuse.warehouse.staging import HOLD_TAG, Run


def _asset(stage: Stage, stages: Sequence[Stage], partitions: dg.PartitionsDefinition[str]) -> dg.AssetsDefinition:
    names = stage.upstream(stages)

    @dg.asset(
        name=stage.name,
        description=inspect.getdoc(stage.compute),
        group_name=stage.group,
        partitions_def=partitions,
        deps=stage.reads,
        ins={name: dg.AssetIn() for name in names},
        check_specs=[check_spec(check, stage.name) for check in (*stage.checks, *stage.suites)],
        required_resource_keys={"project"},
        metadata=column_schemas(stage.tables),
    )
    def asset(context: dg.AssetExecutionContext, **given: Outcome[Any]) -> Iterator[Any]:
        root, partition = Path(context.resources.project.root), partition_of(context.partition_key)
        run = Run(
            root, partition, context.run.run_id, context.run.job_name, hold_for_review=HOLD_TAG in context.run.tags
        )
        upstream = {name: given[name] for name in names}
        with guarded(run, stage.name, upstream.values()):
            outcome = replace(run_stage(stage, run, upstream, SuiteJudge()), measured={})
        if all(check.passed for check in outcome.checks):
            yield dg.Output(outcome, metadata=row_counts(outcome, stage.tables) | locations(stage.name, run))
        yield from asset_checks(outcome)
        with guarded(run, stage.name, [*upstream.values(), outcome]):
            refuse_failed_checks(outcome)

    return asset


BUILD_ASSETS = [_asset(stage, BUILD_STAGES, REGION_AND_YEAR) for stage in BUILD_STAGES]
YEAR_ASSETS = [_asset(stage, YEAR_STAGES, YEARS) for stage in YEAR_STAGES]
