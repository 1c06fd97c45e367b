"""The code location that `makeuse ui` serves: the project's definitions, with runs on Dask if it has a scheduler."""

from contextlib import suppress
from pathlib import Path

import dagster as dg

from makeuse.core.errors import RefusalError
from makeuse.files.settings_file import read_settings
from makeuse.pipelines.definitions import definitions, named_project


def served(root: Path) -> dg.Definitions:
    @dg.executor(name="project_executor", config_schema=dg.in_process_executor.config_schema.as_field())
    def project_executor(context: dg.InitExecutorContext) -> dg.Executor:
        # Settings that are refused are left for the run to report.
        with suppress(RefusalError):
            execution = read_settings(root).execution
            if execution.executor == "dask" and execution.scheduler:
                from makeuse.pipelines.cluster import OnDask

                return OnDask(root, execution)
        create = dg.in_process_executor.executor_creation_fn
        assert create is not None
        return create(context)

    return definitions(root, project_executor)


def project() -> dg.Definitions:
    return served(named_project())
