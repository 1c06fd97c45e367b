"""Dagster's definitions for one project folder.

`defs` is for `dagster dev -m makeuse.pipelines.definitions`. Its project is the folder that MAKEUSE_PROJECT names, or
else the working folder, and MAKEUSE_PREFIX may give it a prefix.
"""

import os
from functools import cache
from pathlib import Path

import dagster as dg

from makeuse.assets.name_prefix import Prefix
from makeuse.assets.source_assets import source_specs
from makeuse.assets.stage_assets import RESOURCE, build_assets, year_assets
from makeuse.core.errors import RefusalError
from makeuse.files.settings_file import SETTINGS_FILE
from makeuse.pipelines import jobs
from makeuse.pipelines.automation import automation
from makeuse.pipelines.own_runs import project_tags
from makeuse.pipelines.resources import ProjectFolder
from makeuse.pipelines.turns import attempt_in_turn

# A run's configuration when the command reports for itself.
QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
# An instance that retries runs should retry those that were lost, and not those that were refused.
_RETRIES = {"dagster/retry_on_asset_or_op_failure": "false"}

defs: dg.Definitions


def definitions(root: Path | str, executor: dg.ExecutorDefinition | None = None, *, prefix: str = "") -> dg.Definitions:
    """Without an executor, the jobs run in one process and leave the choice for other jobs open."""
    root, names = Path(root).resolve(), Prefix(prefix)
    of_build, of_year = _assets(names)
    stages = dg.Definitions(
        assets=[*source_specs(names), of_build, of_year],
        jobs=[
            dg.define_asset_job(
                names.name(name),
                [of_year if name == jobs.INTERREGIONAL else of_build],
                description=description,
                tags=project_tags(root, names) | _RETRIES,
                executor_def=executor or dg.in_process_executor,
            )
            for name, description in jobs.DESCRIPTIONS.items()
        ],
        resources={names.name(RESOURCE): ProjectFolder(root=str(root))},
        executor=executor,
    )
    return dg.Definitions.merge(stages, automation(root, names))


@cache
def _assets(prefix: Prefix) -> tuple[dg.AssetsDefinition, dg.AssetsDefinition]:
    return build_assets(prefix, attempt_in_turn), year_assets(prefix, attempt_in_turn)


def named_project() -> Path:
    named = os.environ.get("MAKEUSE_PROJECT")
    root = Path(named or ".").expanduser().resolve()
    if not (root / SETTINGS_FILE).is_file():
        where = f"MAKEUSE_PROJECT names {root}, which" if named else f"The working folder, {root},"
        raise RefusalError(f"{where} has no {SETTINGS_FILE}. Set MAKEUSE_PROJECT to the folder of a makeuse project.")
    return root


# Commands import this module too, so `defs` is made only when it is asked for.
def __getattr__(name: str) -> dg.Definitions:
    if name != "defs":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _defs(named_project(), os.environ.get("MAKEUSE_PREFIX", ""))


def __dir__() -> list[str]:
    return [*globals(), "defs"]


@cache
def _defs(root: Path, prefix: str) -> dg.Definitions:
    return definitions(root, prefix=prefix)
