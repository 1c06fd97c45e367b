"""Builds that start by themselves: the annual schedule, and sensors on the extracts, the ledgers and the regions.

What they say goes to Dagster's log, so it names files and never quotes a refusal.
"""

import json
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from itertools import dropwhile, takewhile
from pathlib import Path

import dagster as dg

from makeuse.assets.name_prefix import NO_PREFIX, Prefix
from makeuse.assets.partition_keys import key_of, register
from makeuse.compilation.stored_estimates import REBALANCE
from makeuse.core.errors import RefusalError, listed
from makeuse.core.partitions import Partition, partitions_under
from makeuse.core.schemas.regional_tables import ALL_REGIONS
from makeuse.core.settings.series_settings import Schedule
from makeuse.core.version import VERSION
from makeuse.files.project_files import list_partitions
from makeuse.files.settings_file import read_settings
from makeuse.pipelines import jobs
from makeuse.pipelines.backfill_records import backfill_tags
from makeuse.pipelines.cron_lines import check_cron
from makeuse.pipelines.own_runs import ATTEMPT, REFUSED, SETTLED, OwnRuns, project_tags, signs_of_life
from makeuse.pipelines.rereading import reread
from makeuse.pipelines.write_lock import command_lock
from makeuse.warehouse.arrivals import (
    PATIENCE,
    Change,
    changes,
    cut_short,
    inputs_stamp,
    stamp,
    warehouse_stamp,
    years_to_join,
)
from makeuse.warehouse.backfills import backfill_between, backfill_of, turns
from makeuse.warehouse.checksums import DamageError
from makeuse.warehouse.freshness import has_todays_tables, is_up_to_date, pending_benchmark
from makeuse.warehouse.held_builds import held_before, would_be_held_again
from makeuse.warehouse.layout import MANIFEST, Layout
from makeuse.warehouse.other_years import series_of, span_of, years_with_tables
from makeuse.warehouse.outstanding import outstanding_note
from makeuse.warehouse.refusal_records import last_refusal
from makeuse.warehouse.staging import HOLD_TAG

# Seconds before a run that was cut short is tried again, the first time, the second, and so on.
_PAUSES = (0, 600, 3600, 86400)
# So many successes for the same work count as one try, lest a run that never mends it be repeated without pause.
_SUCCESSES_PER_TRY = 4

_REFUSED = "The project cannot be read as it stands. `makeuse check` says why."
_DAMAGED = "A manifest in the warehouse is lost or damaged. `makeuse verify` says which."
_NOTHING = "Nothing new."
_CUT_SHORT = "was cut short, and will be tried again after a pause."


def automation(root: Path, prefix: Prefix = NO_PREFIX) -> dg.Definitions:
    watch = _Watch(root, prefix)
    sensors = [
        watch.sensor("extracts_changed", jobs.BUILD, watch.builds),
        watch.sensor("ledger_changed", REBALANCE, watch.rebalances),
        watch.sensor("regions_changed", jobs.INTERREGIONAL, watch.joins, seconds=20),
    ]
    try:
        check_cron(root)
        schedules = [_schedule(root, prefix, read_settings(root).schedule)]
    except RefusalError:
        schedules = []  # The run that reads the settings says what is wrong with them.
    return dg.Definitions(sensors=sensors, schedules=schedules)


def _schedule(root: Path, prefix: Prefix, timing: Schedule) -> dg.ScheduleDefinition:
    @dg.schedule(
        name=prefix.name("annual_build"),
        job_name=prefix.name(jobs.BUILD),
        cron_schedule=timing.cron_fields,
        execution_timezone=timing.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
    def annual_build(context: dg.ScheduleEvaluationContext) -> list[dg.RunRequest] | dg.SkipReason:
        """Builds the year that is `lag` years back in every region, with the years that it follows or revises."""
        try:
            year = context.scheduled_execution_time.year - read_settings(root).schedule.lag
            wanted, tags = _annual(root, year), {SETTLED: "", **_review_tags(root)}
        except (RefusalError, OSError):
            return dg.SkipReason(_REFUSED)
        register(context.instance, wanted, prefix)
        requests, tick = [], context.scheduled_execution_time.isoformat()
        # A benchmark is asked for a second time only if it is to be compared with years that it has revised.
        for turn in turns(root, wanted):
            partition = turn.partition
            if turn.is_ahead and has_todays_tables(root, partition):
                continue
            span = span_of(root, partition, series_of(root))
            is_revised = any(each in wanted and not has_todays_tables(root, each) for each in span)
            backfill = backfill_between(root, span, tick) if is_revised else backfill_of(root, partition)
            name = f"{partition}{' ahead' * turn.is_ahead}"
            requests.append(dg.RunRequest(name, partition_key=key_of(partition), tags=tags | backfill_tags(backfill)))
        return requests or dg.SkipReason(f"There are no extracts for {year}. The sensor builds it when they arrive.")

    return annual_build


def _review_tags(root: Path) -> dict[str, str]:
    return {HOLD_TAG: "true"} if read_settings(root).schedule.hold_for_review else {}


def _annual(root: Path, year: int) -> list[Partition]:
    wanted = []
    reread(root, *list_partitions(root))
    for due in (p for p in list_partitions(root) if p.year == year):
        years = years_with_tables(root, due.region)
        if due in years:
            last = pending_benchmark(root, due) or due
            earlier = years[: years.index(last)]
            wanted += [*dropwhile(lambda p: is_up_to_date(root, p) and not pending_benchmark(root, p), earlier), last]
    return sorted(wanted, key=lambda partition: partition.year)


@dataclass
class _Seen:
    """A sensor's cursor: the inputs' stamp, when it last changed, and the last state in which nothing was to do."""

    files: str = ""
    since: float = 0.0
    idle: str = ""
    held: str = ""  # What to say meanwhile about all that is not published as its inputs stand.


@dataclass(frozen=True)
class _Wanted:
    """The runs to request. `waiting` says why other work cannot start yet."""

    requests: list[dg.RunRequest]
    waiting: str = ""


_Finder = Callable[[dg.DagsterInstance, _Seen], _Wanted]


@dataclass(frozen=True)
class _Watch:
    root: Path
    prefix: Prefix

    def sensor(self, name: str, job: str, find: _Finder, seconds: int = 4) -> dg.SensorDefinition:
        @dg.sensor(
            name=self.prefix.name(name),
            job_name=self.prefix.name(job),
            description=find.__doc__,
            minimum_interval_seconds=seconds,
            default_status=dg.DefaultSensorStatus.RUNNING,
        )
        def look(context: dg.SensorEvaluationContext) -> list[dg.RunRequest] | dg.SkipReason:
            seen, files = _Seen(**json.loads(context.cursor or "{}")), inputs_stamp(self.root)
            if files != seen.files:
                seen = _Seen(files, time.time())
            try:
                wanted = self._look(context, seen, find)
            except DamageError:
                wanted = _Wanted([], _DAMAGED)
            except (RefusalError, OSError):
                wanted = _Wanted([], _REFUSED)
            context.update_cursor(json.dumps(asdict(seen)))
            return wanted.requests or dg.SkipReason(f"{wanted.waiting} {seen.held}".strip() or _NOTHING)

        return look

    def _look(self, context: dg.SensorEvaluationContext, seen: _Seen, find: _Finder) -> _Wanted:
        # Stamps spare a quiet project the hashing of its files, and the opening of Dagster's databases.
        folders = (partition.under(self.root / "extracts") for partition in partitions_under(self.root / "extracts"))
        state = VERSION + warehouse_stamp(self.root) + stamp([*folders, *signs_of_life(self.root)])
        if state == seen.idle:
            return _Wanted([])
        instance, seen.idle, seen.held = context.instance, "", ""
        register(instance, list_partitions(self.root), self.prefix)
        if time.time() - seen.since < read_settings(self.root).schedule.settle_seconds:
            return _Wanted([], "Waiting for the files to stop changing.")
        if self._is_busy(instance):
            return _Wanted([], "Waiting for a build to finish.")
        reread(self.root, *list_partitions(self.root))
        seen.held = outstanding_note(self.root)
        wanted = find(instance, seen)
        seen.idle = "" if wanted.requests or wanted.waiting else state
        return wanted

    def _published(self, year: int) -> str:
        return stamp(Layout(self.root).current.glob(f"*/{year}/{MANIFEST}"))

    def _is_busy(self, instance: dg.DagsterInstance) -> bool:
        """Whether a command, or a run of this project, is at work or waiting for its turn."""
        runs = OwnRuns(self.root, instance, self.prefix)
        try:
            with command_lock(self.root).acquire(timeout=0):
                runs.close_lost()
        except TimeoutError:
            return True
        return bool(runs.unfinished())

    def _attempt(self, key: str) -> str:
        return "-".join([*project_tags(self.root, self.prefix).values(), VERSION, key])

    def _due(self, instance: dg.DagsterInstance, partition: Partition, key: str) -> float | None:
        """When to try work that the warehouse lacks. None if it was refused. A cancelled run is given a pause.

        The warehouse says what is done, and Dagster only how often it was tried. So an earlier success does not
        count, nor does a refusal whose reasons are gone: a backup may have been put back since.
        """
        records = instance.get_run_records(dg.RunsFilter(tags={ATTEMPT: self._attempt(key)}))
        runs = [record.dagster_run for record in records]
        failed = list(takewhile(lambda run: not run.is_success, runs))
        if any(run.tags.get(REFUSED) == run.run_id for run in failed) and last_refusal(self.root, partition):
            return None
        tries = len(failed) + any(run.status == dg.DagsterRunStatus.CANCELED for run in failed)
        tries += sum(run.is_success for run in runs) // _SUCCESSES_PER_TRY
        pause = _PAUSES[min(tries, len(_PAUSES)) - 1] if tries else 0
        return records[0].update_timestamp.timestamp() + pause if pause else 0

    def _request(self, partition: Partition, key: str, seen: _Seen) -> dg.RunRequest:
        # No run key: a stored one would hide a request that the daemon was stopped before launching.
        tags = {ATTEMPT: self._attempt(key), SETTLED: seen.files, **_review_tags(self.root)}
        tags |= backfill_tags(backfill_of(self.root, partition))
        return dg.RunRequest(partition_key=key_of(partition), tags=tags)

    def _next(self, instance: dg.DagsterInstance) -> dict[Change, bool]:
        """Each region's earliest change, since later years build on it, and whether it may be tried now.

        A refused year is tried once and stops no other. A year that is held for review stops the later ones.
        """
        first: dict[str, tuple[Change, bool]] = {}
        for change in changes(self.root):
            partition = change.partition
            if partition.region in first:
                continue
            with suppress(DamageError):  # The run restores the manifest.
                if would_be_held_again(self.root, partition) or held_before(self.root, partition):
                    continue
            if (due := self._due(instance, partition, change.key)) is not None:
                first[partition.region] = change, due <= time.time()
        return dict(first.values())

    def builds(self, instance: dg.DagsterInstance, seen: _Seen) -> _Wanted:
        """Builds a year whose extracts have arrived or changed, or whose tables are lost, and then the later years."""
        patient = time.time() - seen.since < PATIENCE * read_settings(self.root).schedule.settle_seconds
        requests, waiting = [], []
        for change, is_due in self._next(instance).items():
            if not is_due:
                waiting.append(f"{change.partition} {_CUT_SHORT}")
            elif change.ledger_only:
                waiting.append(f"{change.partition} is to be rebalanced.")
            elif patient and (names := cut_short(self.root, change.partition)):
                waiting.append(f"{change.partition}: waiting longer for what looks half copied: {listed(names)}.")
            else:
                requests.append(self._request(change.partition, change.key, seen))
        return _Wanted(requests, " ".join(waiting))

    def rebalances(self, instance: dg.DagsterInstance, seen: _Seen) -> _Wanted:
        """Rebalances a year whose ledger or accepted warnings have changed, and nothing else."""
        found = self._next(instance)
        requests = [self._request(c.partition, c.key, seen) for c in found if c.ledger_only and found[c]]
        why = {c: "is to be built from the extracts." if is_due else _CUT_SHORT for c, is_due in found.items()}
        return _Wanted(requests, " ".join(f"{change.partition} {text}" for change, text in why.items()))

    def joins(self, instance: dg.DagsterInstance, seen: _Seen) -> _Wanted:
        """Makes a year's interregional model anew once its regions have been built or rebalanced."""
        pending = min((change.partition.year for change in self._next(instance)), default=None)
        keys = {year: f"{year}-{self._published(year)}-{seen.files}" for year in years_to_join(self.root)}
        ready = [year for year in keys if pending is None or year < pending]
        times = {year: self._due(instance, Partition(ALL_REGIONS, year), keys[year]) for year in ready}
        due = {year: when for year, when in times.items() if when is not None}
        now = [Partition(ALL_REGIONS, year) for year in due if due[year] <= time.time()]
        requests = [self._request(regions, keys[regions.year], seen) for regions in now]
        paused = " ".join(f"{year} {_CUT_SHORT}" for year in due)
        return _Wanted(requests, "Waiting for the regions to be built." if len(ready) < len(keys) else paused)
