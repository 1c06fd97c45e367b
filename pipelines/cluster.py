"""Run jobs on Dask, one task for each run.

dagster-dask's own executor names a task by its job and step alone, so Dask would take two regions' runs for one.
Here its worker function is given the run's one step under the run's own name. No table passes through Dask.
"""

import logging
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import dagster as dg
from dagster_dask.executor import DaskExecutor, query_on_dask_worker
from distributed import Client, KilledWorker, LocalCluster

from makeuse.core.errors import Problem, RefusalError
from makeuse.core.settings.execution_settings import Execution
from makeuse.core.version import VERSION
from makeuse.files.settings_file import read_settings
from makeuse.pipelines.definitions import QUIET, definitions

# Dagster is not thread-safe. In any process one thread uses it at a time, and lets go only to wait for Dask.
_DAGSTER = threading.Condition()


@contextmanager
def connected(settings: Execution) -> Iterator[Client]:
    """The default client, on the scheduler that the settings name or on a new cluster on loopback."""
    with ExitStack() as stack:
        cluster = settings.scheduler or stack.enter_context(
            LocalCluster(  # type: ignore[no-untyped-call]
                n_workers=settings.workers,
                threads_per_worker=1,
                processes=True,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
        )
        try:
            client = stack.enter_context(Client(cluster, timeout=settings.connect_seconds))  # type: ignore[no-untyped-call]
        except (OSError, ValueError):
            advice = "Check the address and that it is running, or remove the setting to start a cluster here."
            message = f"[execution] scheduler: no Dask scheduler answers at {settings.scheduler}. {advice}"
            raise RefusalError(Problem(message, "makeuse.toml")) from None
        yield client


class OnDask(DaskExecutor):
    """It uses the client that the command opened, or else opens one for its run."""

    def __init__(self, root: Path, settings: Execution) -> None:
        super().__init__("existing", {"address": settings.scheduler})  # type: ignore[no-untyped-call]
        self.root, self.settings = root.resolve(), settings

    def execute(self, plan_context: Any, execution_plan: Any) -> Iterator[dg.DagsterEvent]:
        run = plan_context.dagster_run
        job, instance = _reconstructable(self.root, run.job_name), plan_context.instance.get_ref()
        steps = (execution_plan.step_keys_to_execute, instance, execution_plan.known_state)
        # As one callable, because Dask looks inside arguments, and some of Dagster's records forbid that.
        task = partial(_on_worker, str(self.root), VERSION, job, dg.serialize_value(run), *steps)
        with ExitStack() as stack:
            try:
                client = Client.current()  # type: ignore[no-untyped-call]
            except ValueError:
                client = stack.enter_context(connected(self.settings))
            future = client.submit(task, key=f"{run.job_name}-{run.run_id}")
            outcome = self._awaited(client, future)
        if isinstance(outcome, str):
            raise dg.Failure(outcome)
        yield from (dg.deserialize_value(event, dg.DagsterEvent) for event in outcome)

    def _awaited(self, client: Any, future: Any) -> Any:
        """Dask gives a dead worker's task to another. It would also wait for ever when none is left."""
        staffed = time.monotonic()
        try:
            while not future.done():
                with _DAGSTER:
                    _DAGSTER.wait(0.25)
                if client.status != "running":
                    break
                if client.nthreads():
                    staffed = time.monotonic()
                elif time.monotonic() - staffed > self.settings.connect_seconds:
                    future.cancel()
                    return f"The Dask scheduler has had no worker for {self.settings.connect_seconds:g} s. Start one."
            return future.result(timeout=self.settings.connect_seconds)
        except KilledWorker:
            return "Every Dask worker that took this run died. Give the workers more memory."
        except Exception as error:
            return (
                f"Dask could not finish this run ({type(error).__name__}: {error}). Check that the scheduler is "
                f"running, and that every worker has makeuse[dask] {VERSION} and can reach Dagster's storage."
            )


def _on_worker(root: str, version: str, job: Any, run: str, *steps: Any) -> list[str] | str:
    """The run's failures, or why this worker cannot take it. The worker writes every event to Dagster's log."""
    if version != VERSION:
        return f"A Dask worker has makeuse {VERSION}, and this command has {version}. Install the same on both."
    if not Path(root, "makeuse.toml").is_file():
        return f"A Dask worker cannot see {root}. Put the project on storage that all machines mount at that path."
    with _DAGSTER:
        events = query_on_dask_worker([], job, dg.deserialize_value(run, dg.DagsterRun), QUIET, *steps)
    failures = [dg.serialize_value(event) for event in events if event.is_failure]
    if failures or any(event.is_step_success for event in events):
        return failures
    return "A Dask worker could not start this run. Its events in `makeuse ui` say why."


def execute(root: Path, job_name: str, instance: dg.DagsterInstance, tags: Mapping[str, str]) -> dg.JobExecutionResult:
    """Run a job on the connected cluster. Several threads may call this at once."""
    with _DAGSTER:
        return dg.execute_job(_reconstructable(root, job_name), instance, QUIET, tags)


def _reconstructable(root: Path, name: str) -> Any:
    arguments = {"root": str(root.resolve()), "name": name}
    return dg.build_reconstructable_job(__name__, dask_job.__name__, None, arguments, str(root.anchor))


def dask_job(root: str, name: str) -> dg.JobDefinition:
    return _definitions(root).resolve_job_def(name)


@cache
def _definitions(root: str) -> dg.Definitions:
    @dg.executor(name="dask")
    def on_dask(_context: dg.InitExecutorContext) -> dg.Executor:
        return OnDask(Path(root), read_settings(Path(root)).execution)

    return definitions(Path(root), on_dask)
