"""Run a job from the command line as a real Dagster run, with no server."""

import importlib.util
import sys
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import dagster as dg

from makeuse.assets.partition_keys import by_region_and_year, by_year, key_of, register
from makeuse.core.errors import Problem, RefusalError
from makeuse.core.partitions import Partition
from makeuse.core.schemas.regional_tables import ALL_REGIONS
from makeuse.files.notices import reading_warnings
from makeuse.files.project_files import list_partitions
from makeuse.files.settings_file import read_settings
from makeuse.pipelines.backfill_records import backfill_tags
from makeuse.pipelines.cli.progress import progress_display
from makeuse.pipelines.definitions import QUIET, definitions
from makeuse.pipelines.instance import open_instance, usable_state
from makeuse.pipelines.own_runs import COMMAND_LINE, OwnRuns
from makeuse.reports.terminal.imbalances import implausible_before_refusal
from makeuse.warehouse.backfills import backfill_of
from makeuse.warehouse.builds import Build, built, open_build
from makeuse.warehouse.layout import REPORT, Layout
from makeuse.warehouse.refusal_records import last_refusal
from makeuse.warehouse.staging import HOLD_TAG

# Runs that wait on a cluster at one time. Dask decides how many of them work.
_MOST_IN_FLIGHT = 64
_INTERRUPTS = ("DagsterExecutionInterruptedError", "KeyboardInterrupt")


@lru_cache(maxsize=8)
def job_named(root: Path, name: str) -> dg.JobDefinition:
    return _definitions(root).resolve_job_def(name)


_definitions = lru_cache(maxsize=2)(definitions)


class Runner:
    """Runs jobs in this process. A partition whose region is ALL_REGIONS stands for its year."""

    def __init__(self, root: Path, instance: dg.DagsterInstance) -> None:
        self.root, self.instance = root, instance
        self.say: Callable[[str], None] | None = None  # Hears of each stage, in place of the terminal.

    def run(self, job_name: str, partition: Partition) -> Build:
        """The build that the job published. Raises the refusal that stopped it."""
        self.start(job_name, partition).result()
        return open_build(self.root, *partition)

    def start(self, job_name: str, partition: Partition, *, hold: bool = False) -> Future[None]:
        """The future holds the refusal, if there is one. In this process, it is done on return."""
        job, run_id, done = job_named(self.root, job_name), str(uuid.uuid4()), Future[None]()
        tags = self._tags(partition, hold)
        with progress_display(self.instance, run_id, str(partition), self.say):
            result = job.execute_in_process(
                QUIET, self.instance, key_of(partition), raise_on_error=False, run_id=run_id, tags=tags
            )
        if result.success:
            done.set_result(None)
        elif any(error.cls_name in _INTERRUPTS for error in _errors(result)):
            # Dagster makes a failed step of Ctrl-C. It must end the command, and may have come after the publication.
            raise KeyboardInterrupt
        else:
            done.set_exception(self._refusal(result, partition))
        return done

    def _tags(self, partition: Partition, hold: bool) -> dict[str, str]:
        return COMMAND_LINE | ({HOLD_TAG: "true"} if hold else {}) | backfill_tags(backfill_of(self.root, partition))

    def _refusal(self, result: dg.ExecuteInProcessResult | dg.JobExecutionResult, partition: Partition) -> RefusalError:
        whole_year = partition.region == ALL_REGIONS
        ending = f"{f'The interregional model of {partition.year}' if whole_year else partition} was not published."
        refusal = last_refusal(self.root, partition)
        if refusal and refusal.run_id == result.run_id:
            return RefusalError(
                *refusal.problems,
                *reading_warnings(refusal.findings),
                *implausible_before_refusal(refusal.findings),
                f"{ending} Report: {Layout(self.root).refused(partition) / REPORT}",
            )
        reasons = [error.message.strip().split(": ", 1)[-1] for error in _errors(result)]
        return RefusalError(*reasons[:1], ending)


class ClusterRunner(Runner):
    """Runs jobs on Dask, side by side. Each has a thread here that only waits for it."""

    def __init__(self, root: Path, instance: dg.DagsterInstance, waiters: ThreadPoolExecutor) -> None:
        super().__init__(root, instance)
        self.waiters = waiters

    def start(self, job_name: str, partition: Partition, *, hold: bool = False) -> Future[None]:
        from makeuse.pipelines.cluster import execute

        partitions = by_year() if partition.region == ALL_REGIONS else by_region_and_year()
        tags = {**partitions.get_tags_for_partition_key(key_of(partition)), **self._tags(partition, hold)}

        def wait() -> None:
            result = execute(self.root, job_name, self.instance, tags)
            if not result.success:
                raise self._refusal(result, partition)

        print(f"{partition}: sent to Dask", file=sys.stderr)
        return self.waiters.submit(wait)


def _errors(result: dg.ExecuteInProcessResult | dg.JobExecutionResult) -> list[Any]:
    return [error for event in result.all_events if (error := getattr(event.event_specific_data, "error", None))]


@contextmanager
def runner(root: Path) -> Iterator[Runner]:
    execution = read_settings(root).execution
    if execution.executor == "dask" and not importlib.util.find_spec("dagster_dask"):
        message = 'executor = "dask" needs an extra. Run `pip install ".[dask]"` in a clone, or remove the setting.'
        raise RefusalError(Problem(message, "makeuse.toml"))
    with usable_state(root), open_instance(root) as instance, ExitStack() as stack:
        register(instance, [*list_partitions(root), *built(root)])
        OwnRuns(root, instance).close_commands()
        OwnRuns(root, instance).close_lost()
        if execution.executor == "dask":
            from makeuse.pipelines.cluster import connected

            # The client closes first, which lets the threads go when the command is interrupted.
            waiters = stack.enter_context(ThreadPoolExecutor(_MOST_IN_FLIGHT))
            stack.enter_context(connected(execution))
            yield ClusterRunner(root, instance, waiters)
        else:
            yield Runner(root, instance)
