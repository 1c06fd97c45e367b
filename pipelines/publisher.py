"""Publish from a process that stays: the real Dagster job, without importing or computing again what is in hand."""

import os
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Lock

from makeuse.compilation.previews import WarmYear
from makeuse.core.errors import RefusalError
from makeuse.core.inputs import Inputs
from makeuse.expectations.suite_process import SuiteProcess, using
from makeuse.pipelines.cli.build_queue import closing_notes, quietly_working
from makeuse.pipelines.cli.corrections import job_for
from makeuse.warehouse.builds import Build
from makeuse.warehouse.outstanding import upstream_warnings


@dataclass(frozen=True)
class Published:
    """`notes` are what a command would print at its end."""

    build: Build
    notes: list[str]


class Publisher:
    def __init__(self, root: Path) -> None:
        self.root, self._lock = root, Lock()
        self._suites: SuiteProcess | None = None

    def warm_up(self) -> None:
        """Start Great Expectations and load the jobs. Nothing is written."""
        with self._ready():
            from makeuse.pipelines.cli.runners import job_named
            from makeuse.pipelines.jobs import DESCRIPTIONS

            for name in DESCRIPTIONS:
                job_named(self.root, name)

    @contextmanager
    def _ready(self) -> Iterator[None]:
        with self._lock:
            if (os.cpu_count() or 1) > 1 and not (self._suites and self._suites.is_running):
                with suppress(OSError):  # The suites then run in this process.
                    self._suites = SuiteProcess()
                    weakref.finalize(self, self._suites.close)
            with using(self._suites):
                yield

    def publish(
        self,
        year: WarmYear,
        *,
        seen: Inputs | None = None,
        first: Callable[[], object] = lambda: None,
        say: Callable[[str], None] = lambda _stage: None,
        afresh: bool = False,
    ) -> Published:
        """Refuses if the files are no longer those that the analyst has `seen`. `first` runs under the write lock.

        `say` hears of each stage. `afresh` runs the `build` job even where `rebalance` would do.
        """
        with self._ready(), quietly_working(self.root) as work:
            if seen is not None and dict(year.inputs().hashes) != dict(seen.hashes):
                raise RefusalError("The ledger or another file has changed since you looked. Look again, then publish.")
            first()
            from makeuse.assets.attempts import in_hand

            computed = {}
            with suppress(RefusalError):  # The job says why, and keeps a report of it.
                computed = {} if afresh else year.preview().memory.computed
            work.runner.say = say
            with in_hand(year.partition, computed):
                build = work.runner.run("build" if afresh else job_for(work, year.partition)[0], year.partition)
            notes = upstream_warnings(self.root, [year.partition])
            if joining := work.start_joining(year.partition.year):
                notes += [str(joining.exception() or f"The regions of {year.partition.year} were joined again.")]
            return Published(build, [*notes, *closing_notes(self.root)])
