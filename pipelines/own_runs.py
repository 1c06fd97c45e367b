"""One project's runs, in an instance that may hold any others. No other run is waited for or changed."""

import hashlib
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import dagster as dg
from filelock import FileLock

from makeuse.assets.name_prefix import NO_PREFIX, Prefix
from makeuse.pipelines import jobs
from makeuse.stage_lists import BUILD_STAGES, YEAR_STAGES
from makeuse.warehouse.closed_folders import shared_lock
from makeuse.warehouse.layout import Layout

PROJECT = "makeuse/project"
COMMAND_LINE = {"makeuse/launched_from": "command line"}
# Tags: a run that waits for files to settle, with the stamp that they had; and one that a sensor asked for.
SETTLED = "makeuse/settled"
ATTEMPT = "makeuse/attempt"
# Its value is the run's own id, because a re-execution inherits tags.
REFUSED = "makeuse/refused"

UNDER_WAY = [
    dg.DagsterRunStatus.NOT_STARTED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
    dg.DagsterRunStatus.CANCELING,
]
UNFINISHED = [dg.DagsterRunStatus.QUEUED, *UNDER_WAY]

# The job that Dagster makes for a selection on the asset graph, and the name of `makeuse ui`'s code location.
_SELECTION, _SERVED = "__ASSET_JOB", "makeuse"
# A run that has left the queue, and not reached its step in this time, no longer holds the sensors up.
_START_SECONDS = 900


def project_tags(root: Path, prefix: Prefix) -> dict[str, str]:
    return {PROJECT: prefix.name(hashlib.sha256(bytes(root.resolve())).hexdigest()[:12])}


def is_commands(run: dg.DagsterRun) -> bool:
    """Whether a command, which holds the write lock, launched it. A re-execution only inherits the tag."""
    return COMMAND_LINE.items() <= run.tags.items() and run.parent_run_id is None and run.remote_job_origin is None


def _is_served(run: dg.DagsterRun) -> bool:
    return run.remote_job_origin is not None and run.remote_job_origin.location_name == _SERVED


def signs_of_life(root: Path) -> list[Path]:
    """A lock for each run that is in its step. One that nobody holds was left by a run that was killed."""
    return sorted(Layout(root).dagster.glob("running/*.lock"))


@contextmanager
def alive(root: Path, run_id: str) -> Iterator[None]:
    path = Layout(root).dagster / "running" / f"{run_id}.lock"
    try:
        with shared_lock(path):
            yield
    finally:
        with suppress(OSError):
            path.unlink()


@dataclass(frozen=True)
class OwnRuns:
    root: Path
    instance: dg.DagsterInstance
    prefix: Prefix = NO_PREFIX

    def is_own(self, run: dg.DagsterRun) -> bool:
        if project_tags(self.root, self.prefix).items() <= run.tags.items():
            return True
        selected = {*(run.asset_selection or ()), *(check.asset_key for check in run.asset_check_selection or ())}
        if run.job_name == _SELECTION and selected:  # It has none of our tags, but keys are unique in an instance.
            return selected <= {self.prefix.key(stage.name) for stage in (*BUILD_STAGES, *YEAR_STAGES)}
        known = run.job_name in (*jobs.DESCRIPTIONS, _SELECTION)
        return known and (_is_served(run) or is_commands(run)) and self._came_along(run)

    def _came_along(self, run: dg.DagsterRun) -> bool:
        """Whether a run without the project's tag is from release 0.1.0, or from before the folder was moved."""
        home = Layout(self.root).dagster
        if Path(self.instance.root_directory).resolve() != home.resolve():
            return False
        # Projects may share a database server. Otherwise each run has a file in the folder.
        return PROJECT not in run.tags or (home / "history" / "runs" / f"{run.run_id}.db").exists()

    def unfinished(self) -> list[dg.DagsterRun]:
        """Queued or under way, but for those that seem to have been lost before they began."""
        living = {path.stem for path in signs_of_life(self.root)}
        return [
            record.dagster_run
            for record in self.instance.get_run_records(dg.RunsFilter(statuses=UNFINISHED))
            if self.is_own(run := record.dagster_run)
            and (
                run.status == dg.DagsterRunStatus.QUEUED
                or run.run_id in living
                or time.time() - record.update_timestamp.timestamp() < _START_SECONDS
            )
        ]

    def close_lost(self) -> None:
        """Fail the runs that were killed in their step. The caller holds the write lock."""
        for path in signs_of_life(self.root):
            with suppress(TimeoutError):
                FileLock(path).acquire(timeout=0).lock.release()
                run = self.instance.get_run_by_id(path.stem)
                if run is not None and run.status in UNDER_WAY and self.is_own(run):
                    self._close(run)
                self._clear(path.stem)
                path.unlink(missing_ok=True)

    def close_commands(self) -> None:
        """The caller holds the write lock, so any other command's unfinished run must have been killed."""
        for run in self.instance.get_runs(dg.RunsFilter(statuses=UNDER_WAY, tags=COMMAND_LINE)):
            if is_commands(run) and self.is_own(run):
                self._close(run)

    def close_served(self) -> None:
        """Fail the unfinished runs of `makeuse ui`, whose code server has stopped."""
        for run in self.instance.get_runs(dg.RunsFilter(statuses=UNDER_WAY)):
            if _is_served(run) and self.is_own(run):
                self._close(run)

    def _close(self, run: dg.DagsterRun) -> None:
        self.instance.report_run_failed(run, "The process that ran this was stopped.")
        self._clear(run.run_id)

    def _clear(self, run_id: str) -> None:
        for folder in Layout(self.root).scratch.glob("runs/*/*/*"):
            if folder.name == run_id:
                shutil.rmtree(folder, ignore_errors=True)
