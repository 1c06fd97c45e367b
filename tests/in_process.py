"""Every stage of a build, judged and published, without the seconds that a Dagster run takes."""

from concurrent.futures import Future
from contextlib import suppress
from functools import cache
from unittest import mock

from support import makeuse

from makeuse.compilation.chain import Compiled
from makeuse.core.errors import RefusalError
from makeuse.core.partitions import only
from makeuse.core.schemas.regional_tables import ALL_REGIONS
from makeuse.core.stages import run_stages
from makeuse.files.project_files import list_partitions
from makeuse.pipelines.cli.build_queue import Work
from makeuse.stage_lists import BUILD_STAGES
from makeuse.warehouse.builds import open_build
from makeuse.warehouse.staging import Run


def built(root, region=None, year=None, until="warehouse"):
    partition = only(list_partitions(root), region, year, "folder of extracts")
    return Compiled(run_stages(BUILD_STAGES, Run(root, partition), {}, until))


def without_dagster(*arguments):
    """Run a command, with its builds in the plain chain, for tests of what is built rather than of how it is run.

    A build that the chain refuses is left to Dagster, which words and records the refusal. So are a year's regions,
    builds that may be held, and projects with expectations of their own.
    """
    with_dagster = Work.runner.func

    class ChainRunner:
        def __init__(self, work):
            self.root, self.dagster = work.root, cache(lambda: with_dagster(work))

        def start(self, job, partition, *, hold=False):
            run, done = Run(self.root, partition, job=job), Future()
            if not (hold or partition.region == ALL_REGIONS or (self.root / "expectations").exists()):
                with suppress(RefusalError):
                    run_stages(BUILD_STAGES, run, {}, "warehouse")
                    done.set_result(None)
                    return done
                run.discard()
            return self.dagster().start(job, partition, hold=hold)

        def run(self, job, partition):
            self.start(job, partition).result()
            return open_build(self.root, *partition)

    with mock.patch.object(Work, "runner", property(cache(ChainRunner))):
        return makeuse(*arguments)
