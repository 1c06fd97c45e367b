"""The code location that `makeuse ui` serves: the project's definitions, with runs that wait for the write lock."""

import os
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dagster as dg

from makeuse.assets.partition_keys import partition_of
from makeuse.core.errors import RefusalError
from makeuse.files.settings_file import read_settings
from makeuse.pipelines.automation import ATTEMPT, SETTLED
from makeuse.pipelines.definitions import definitions
from makeuse.pipelines.jobs import INTERREGIONAL
from makeuse.pipelines.startup import collect_rarely
from makeuse.pipelines.write_lock import write_lock
from makeuse.warehouse.arrivals import PATIENCE, change_in, cut_short, inputs_stamp
from makeuse.warehouse.regional_years import outdated_years

_PARTITION = "dagster/partition"


@dataclass(frozen=True)
class LockingExecutor(dg.Executor):
    """Runs a job while holding the project's write lock."""

    root: Path
    inner: dg.Executor

    @property
    def retries(self) -> Any:
        return self.inner.retries

    def execute(self, plan_context: Any, execution_plan: Any) -> Iterator[dg.DagsterEvent]:
        run: dg.DagsterRun = plan_context.dagster_run
        plan_context.instance.report_engine_event("Waiting until nothing else is writing to the project.", run)
        while True:
            settled = _settled(self.root, run)
            with write_lock(self.root):
                if settled not in (None, inputs_stamp(self.root)):
                    continue
                if _is_needed(self.root, run):
                    yield from self.inner.execute(plan_context, execution_plan)
                else:
                    plan_context.instance.report_engine_event("A command did this meanwhile. Nothing was built.", run)
                return


def _settled(root: Path, run: dg.DagsterRun) -> str | None:
    """Wait until the inputs stop changing, and return their stamp. A copy may have begun since the request.

    None for a run that a person launched, one that reads no extracts, and one that is about to be refused.
    """
    if SETTLED not in run.tags or run.job_name == INTERREGIONAL:
        return None
    files, since = inputs_stamp(root), time.monotonic()
    if files == run.tags[SETTLED]:
        return files
    while True:
        try:
            patience = PATIENCE if cut_short(root, partition_of(run.tags[_PARTITION])) else 1
            if time.monotonic() - since >= patience * read_settings(root).schedule.settle_seconds:
                return files
        except (RefusalError, OSError):
            return None
        time.sleep(1)
        if (now := inputs_stamp(root)) != files:
            files, since = now, time.monotonic()


def _is_needed(root: Path, run: dg.DagsterRun) -> bool:
    """A command may have done what a sensor asked for while its run waited."""
    if ATTEMPT not in run.tags:
        return True
    try:
        if run.job_name == INTERREGIONAL:
            return int(run.tags[_PARTITION]) in outdated_years(root)
        return change_in(root, partition_of(run.tags[_PARTITION])) is not None
    except (RefusalError, OSError):
        return True  # The run says why, and keeps the reasons out of Dagster's log.


def served(root: Path) -> dg.Definitions:
    @dg.executor(name="locking_executor", config_schema=dg.in_process_executor.config_schema.as_field())
    def locking_executor(context: dg.InitExecutorContext) -> dg.Executor:
        # Settings that are refused are left for the run to report.
        with suppress(RefusalError):
            execution = read_settings(root).execution
            if execution.executor == "dask" and execution.scheduler:
                from makeuse.pipelines.cluster import OnDask

                return LockingExecutor(root, OnDask(root, execution))
        create = dg.in_process_executor.executor_creation_fn
        assert create is not None
        return LockingExecutor(root, create(context))

    return definitions(root, locking_executor)


def project() -> dg.Definitions:
    collect_rarely()
    return served(Path(os.environ["MAKEUSE_PROJECT"]))
