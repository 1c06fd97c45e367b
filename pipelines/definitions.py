"""Dagster's definitions for one project folder."""

from pathlib import Path

import dagster as dg

from makeuse.assets.stage_assets import BUILD_ASSETS, YEAR_ASSETS
from makeuse.pipelines import jobs
from makeuse.pipelines.automation import automation
from makeuse.pipelines.resources import ProjectFolder, in_memory

# A run's configuration when the command reports for itself.
QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def definitions(root: Path, executor: dg.ExecutorDefinition = dg.in_process_executor) -> dg.Definitions:
    """By default a run has one process, so that Great Expectations is imported once."""
    stages = dg.Definitions(
        assets=[*BUILD_ASSETS, *YEAR_ASSETS],
        jobs=[jobs.build, jobs.rebalance, jobs.interregional],
        resources={"project": ProjectFolder(root=str(root.resolve())), "io_manager": in_memory},
        executor=executor,
    )
    return dg.Definitions.merge(stages, automation(root))
