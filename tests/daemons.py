"""Stand-ins for Dagster's daemon, which evaluate the schedule and the sensors on a clock that the test moves."""

import time
import uuid
from datetime import UTC, datetime

import dagster as dg

from makeuse.assets.partition_keys import partition_of
from makeuse.pipelines.definitions import QUIET, definitions
from makeuse.pipelines.own_runs import REFUSED
from makeuse.warehouse.refusal_records import Refusal, record_refusal

EXTRACTS, LEDGER, REGIONS = "extracts_changed", "ledger_changed", "regions_changed"


class Daemon:
    def __init__(self, root, instance, loaded=None):
        self.root, self.instance, self.now, self.cursors, self.said = root, instance, float(int(time.time())), {}, ""
        self.ending = None
        self.repository = (loaded or definitions(root)).get_repository_def()

    def tick(self, name, after=0):
        """The partitions requested."""
        self.now += after
        sensor = self.repository.get_sensor_def(name)
        known = {"repository_def": self.repository, "instance_ref": self.instance.get_ref()}
        context = dg.build_sensor_context(self.instance, self.cursors.get(name), **known)
        result = sensor.evaluate_tick(context)
        self.cursors[name], self.said = result.cursor, result.skip_message
        return [self.launch(sensor.job_name, request) for request in result.run_requests]

    def launch(self, job, request):
        """The run is only recorded, as having been refused or as `ending` says."""
        name = str(uuid.uuid4())
        tags = self.repository.get_job(job).run_tags | request.tags | ({} if self.ending else {REFUSED: name})
        self.instance.add_run(dg.DagsterRun(job, name, tags=tags, status=self.ending or dg.DagsterRunStatus.FAILURE))
        if not self.ending:
            record_refusal(self.root, Refusal(*partition_of(request.partition_key), name, "", "gaps", ()), "")
        return request.partition_key

    def settled(self, name):
        return self.tick(name) + self.tick(name, after=10)

    def annual(self, year):
        when = datetime(year, 3, 15, 10, 30, tzinfo=UTC)
        context = dg.build_schedule_context(self.instance, when, repository_def=self.repository)
        result = self.repository.get_schedule_def("annual_build").evaluate_tick(context)
        return [self.launch("build", request) for request in result.run_requests] or result.skip_message


class RunningDaemon(Daemon):
    """It executes what is requested, and keeps the results."""

    def __init__(self, root, instance):
        super().__init__(root, instance)
        self.results = []

    def launch(self, job, request):
        run = self.repository.get_job(job).execute_in_process
        self.results.append(run(QUIET, self.instance, request.partition_key, raise_on_error=False, tags=request.tags))
        return request.partition_key
