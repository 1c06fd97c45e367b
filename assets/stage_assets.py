"""A Dagster asset for each stage. A job's assets are one step, because a build is published whole or not at all.

Whatever is selected, the step runs every stage and publishes. Only then does it report a materialisation.
"""

import inspect
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import dagster as dg

from makeuse.assets.asset_checks import asset_checks, check_spec
from makeuse.assets.asset_metadata import column_schemas, locations, row_counts
from makeuse.assets.attempts import Attempt
from makeuse.assets.data_versions import data_version, version_of
from makeuse.assets.name_prefix import Prefix
from makeuse.assets.partition_keys import by_region_and_year, by_year, key_of
from makeuse.assets.source_assets import SOURCES, hashes_by_source
from makeuse.core.stages import Stage
from makeuse.core.version import VERSION
from makeuse.stage_lists import BUILD_STAGES, YEAR_STAGES
from makeuse.warehouse.builds import Manifest

RESOURCE = "project"

# It makes the run's attempt, or none if nothing is left to do.
Attempter = Callable[[dg.AssetExecutionContext, Prefix], Attempt | None]


def build_assets(prefix: Prefix, make: Attempter) -> dg.AssetsDefinition:
    sources = [source.name for source in SOURCES]
    return _assets("build_stages", BUILD_STAGES, sources, by_region_and_year(prefix), prefix, make)


def year_assets(prefix: Prefix, make: Attempter) -> dg.AssetsDefinition:
    return _assets("interregional_stages", YEAR_STAGES, [], by_year(prefix), prefix, make)


def _assets(
    name: str,
    stages: Sequence[Stage],
    sources: Sequence[str],
    partitions: dg.PartitionsDefinition[str],
    prefix: Prefix,
    make: Attempter,
) -> dg.AssetsDefinition:
    specs = [
        dg.AssetSpec(
            prefix.key(stage.name),
            deps=map(prefix.key, (*(sources if stage is stages[0] else ()), *stage.reads, *stage.upstream(stages))),
            description=inspect.getdoc(stage.compute),
            group_name=prefix.name(stage.group),
            metadata=column_schemas(stage.tables),
            code_version=VERSION,
            partitions_def=partitions,
            skippable=True,
        )
        for stage in stages
    ]

    @dg.multi_asset(
        name=prefix.name(name),
        specs=specs,
        check_specs=[check_spec(c, prefix.key(s.name), partitions) for s in stages for c in (*s.checks, *s.suites)],
        can_subset=True,
        required_resource_keys={prefix.name(RESOURCE)},
        pool=prefix.name("makeuse"),
    )
    def step(context: dg.AssetExecutionContext) -> Iterator[Any]:
        made = make(context, prefix)
        if made is None:
            return
        for stage in (stage for stage in stages if stage.name in made.outcomes):
            key = prefix.key(stage.name)
            if made.failure is None:
                version, metadata = _stored(stage, stages, made)
                if key in context.selected_asset_keys:
                    yield dg.MaterializeResult(asset_key=key, metadata=metadata, data_version=dg.DataVersion(version))
                else:
                    yield _unasked(key, version, metadata, made)
            yield from _verdicts(context, key, made, stage)
        made.outcomes = {}  # A traceback would keep every table in memory.
        if made.failure is not None:
            raise made.failure

    return step


def report_for_another(instance: dg.DagsterInstance, prefix: Prefix, made: Attempt) -> None:
    """Tell Dagster at once of a region and year that was built, or refused, outside its own run."""
    for stage in (stage for stage in BUILD_STAGES if stage.name in made.outcomes):
        key = prefix.key(stage.name)
        if made.failure is None:
            instance.report_runless_asset_event(_unasked(key, *_stored(stage, BUILD_STAGES, made), made))
        for result in asset_checks(made.outcomes[stage.name], key):
            if not result.passed:
                instance.report_runless_asset_event(_unasked_failure(key, result, made))


def _stored(stage: Stage, stages: Sequence[Stage], made: Attempt) -> tuple[str, dict[str, Any]]:
    """The data version and the metadata of a stage that was published."""
    manifest = made.outcomes[stages[-1].name].value.manifest
    version = data_version(stage, manifest, publishes=stage is stages[-1])
    metadata = row_counts(made.outcomes[stage.name], stage.tables) | locations(stage.name, made.run)
    if isinstance(manifest, Manifest):
        metadata["version"] = manifest.version
        if stage is stages[0]:
            metadata |= {f"hash of {name}": version_of(of) for name, of in hashes_by_source(manifest.inputs).items()}
    if made.warning and stage is stages[-1]:
        metadata["warning"] = made.warning
    return version, metadata


def _unasked(key: dg.AssetKey, version: str, metadata: dict[str, Any], made: Attempt) -> dg.AssetMaterialization:
    # It was stored all the same, and whatever watches it should know. With a code version but no record of its
    # inputs' versions, Dagster would show it as stale.
    tags = {"dagster/data_version": version}
    return dg.AssetMaterialization(key, metadata=metadata, partition=key_of(made.run.partition), tags=tags)


def _unasked_failure(key: dg.AssetKey, result: dg.AssetCheckResult, made: Attempt) -> dg.AssetCheckEvaluation:
    name, partition = result.check_name or "", key_of(made.run.partition)
    return dg.AssetCheckEvaluation(key, name, False, result.metadata, severity=result.severity, partition=partition)


def _verdicts(
    context: dg.AssetExecutionContext, key: dg.AssetKey, made: Attempt, stage: Stage
) -> Iterator[dg.AssetCheckResult | dg.AssetCheckEvaluation]:
    """A failed check is always reported. One that passed is, if it was selected and its tables were published."""
    for result in asset_checks(made.outcomes[stage.name], key):
        check = dg.AssetCheckKey(key, result.check_name or "")
        if check in context.selected_asset_check_keys:
            if made.failure is None or not result.passed:
                yield result
        elif not result.passed:
            yield _unasked_failure(key, result, made)
