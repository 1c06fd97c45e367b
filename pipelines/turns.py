"""What a run does before its stages, in any Dagster instance: wait for the files, the write lock and earlier years.

A command has done all this for the runs that it launches.
"""

import logging
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import dagster as dg

from makeuse.assets.attempts import Attempt, attempt
from makeuse.assets.failures import guarded
from makeuse.assets.name_prefix import Prefix
from makeuse.assets.partition_keys import partition_of, register
from makeuse.assets.stage_assets import RESOURCE, report_for_another
from makeuse.compilation.stored_estimates import REBALANCE
from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.core.schemas.regional_tables import ALL_REGIONS
from makeuse.files.project_files import list_partitions
from makeuse.files.settings_file import SETTINGS_FILE, read_settings
from makeuse.pipelines import jobs
from makeuse.pipelines.backfill_records import record_backfill
from makeuse.pipelines.cli.build_order import waits_for
from makeuse.pipelines.own_runs import ATTEMPT, REFUSED, SETTLED, OwnRuns, alive, is_commands
from makeuse.pipelines.write_lock import write_lock
from makeuse.warehouse.arrivals import PATIENCE, change_in, cut_short, inputs_stamp, years_to_join
from makeuse.warehouse.backfills import Turn, turns
from makeuse.warehouse.builds import current_build
from makeuse.warehouse.freshness import has_todays_tables, is_up_to_date, protected_together
from makeuse.warehouse.held_builds import would_be_held_again
from makeuse.warehouse.outstanding import upstream_warnings
from makeuse.warehouse.refusal_records import last_refusal
from makeuse.warehouse.staging import HOLD_TAG, Run

_PARTITION = "dagster/partition"
_BEYOND_REPAIR = (
    "was rolled back to a version that is now damaged, and no intact copy is left. Choose another with "
    "`makeuse rollback --version`, or run `makeuse build` to publish the inputs as they are."
)


def attempt_in_turn(context: dg.AssetExecutionContext, prefix: Prefix) -> Attempt | None:
    """None if what a sensor asked for was a repair, or has meanwhile been done by a command."""
    failed = True
    try:
        made = _attempt_in_turn(context, prefix)
        failed = made is not None and made.failure is not None
        return made
    finally:
        record_backfill(context.instance, context.run, failed=failed)


def _attempt_in_turn(context: dg.AssetExecutionContext, prefix: Prefix) -> Attempt | None:
    root, say = Path(getattr(context.resources, prefix.name(RESOURCE)).root), context.log.info
    if not (root / SETTINGS_FILE).is_file():
        raise dg.Failure(f"This run cannot see the project at {root}. Mount it at that path.", allow_retries=False)
    partition = partition_of(context.partition_key) if context.has_partition_key else None
    if partition is None:
        raise dg.Failure("Choose one region and year, as `extracts/` names them.", allow_retries=False)
    run, runs = _run(root, prefix, context.run, partition), OwnRuns(root, context.instance, prefix)
    if is_commands(context.run):
        return attempt(run, say, captured=False)
    with ExitStack() as stack:
        with guarded(run, "the wait for its turn", ()):
            stack.enter_context(alive(root, run.run_id))
            say("Waiting until nothing else is writing to the project.")
            stack.enter_context(_settled_and_locked(run, context.run))
            runs.close_lost()
            with suppress(RefusalError):  # The first stage says why.
                register(context.instance, list_partitions(root), prefix)
                _earlier_years_first(run, runs, context.log)
            if ATTEMPT in context.run.tags and not _is_needed(run):
                say("Nothing was built: files only had to be restored, or a command did this meanwhile.")
                return None
            if ATTEMPT in context.run.tags and _would_undo_rollback(run):
                context.instance.add_run_tags(run.run_id, {REFUSED: run.run_id})
                raise RefusalError(f"{partition} {_BEYOND_REPAIR}")
        made = attempt(run, say, captured=True)
        if made.is_refused:
            context.instance.add_run_tags(run.run_id, {REFUSED: run.run_id})
        if made.failure is None:
            made.warning = " ".join(upstream_warnings(root, [partition]))
        if made.warning:
            context.log.warning(made.warning)
        return made


def _run(root: Path, prefix: Prefix, asked: dg.DagsterRun, partition: Partition) -> Run:
    job = REBALANCE if asked.job_name == prefix.name(REBALANCE) else jobs.BUILD
    job = jobs.INTERREGIONAL if partition.region == ALL_REGIONS else job
    return Run(root, partition, asked.run_id, job, hold_for_review=HOLD_TAG in asked.tags)


@contextmanager
def _settled_and_locked(run: Run, asked: dg.DagsterRun) -> Iterator[None]:
    while True:
        settled = _settled(run, asked)
        with write_lock(run.root, thorough=True):
            if settled in (None, inputs_stamp(run.root)):
                yield
                return


def _settled(run: Run, asked: dg.DagsterRun) -> str | None:
    """Wait until the inputs stop changing, and return their stamp. A copy may have begun since the request.

    None for a run that a person launched, one that reads no extracts, and one that is about to be refused.
    """
    if SETTLED not in asked.tags or run.job == jobs.INTERREGIONAL:
        return None
    files, since = inputs_stamp(run.root), time.monotonic()
    if files == asked.tags[SETTLED]:
        return files
    while True:
        try:
            patience = PATIENCE if cut_short(run.root, run.partition) else 1
            if time.monotonic() - since >= patience * read_settings(run.root).schedule.settle_seconds:
                return files
        except (RefusalError, OSError):
            return None
        time.sleep(1)
        if (now := inputs_stamp(run.root)) != files:
            files, since = now, time.monotonic()


def _earlier_years_first(run: Run, runs: OwnRuns, log: logging.Logger) -> None:
    """Do the work of any run that should have had its turn before this one.

    Waiting for it could take for ever, as this run may hold the only place in the queue. The version is published in
    that run's name, so that it reports the same version when its turn comes. It is reported now too, as that run may
    be cancelled.
    """
    root, earlier = run.root, {}
    together = bool(protected_together(root, run.partition.year, read_settings(root)))
    for asked in runs.unfinished():
        partition = partition_of(asked.tags.get(_PARTITION, ""))
        if partition is None or partition.region == ALL_REGIONS or asked.status == dg.DagsterRunStatus.CANCELING:
            continue
        if partition in list_partitions(root):
            earlier[partition] = asked
    last = Turn(run.partition.year, run.partition)
    for turn in turns(root, [*{*earlier, run.partition}]):
        partition = turn.partition
        if turn.is_ahead and has_todays_tables(root, partition):
            continue
        if turn.is_ahead and partition == run.partition:
            return  # The years before this benchmark wait for it.
        if partition == run.partition or not waits_for(last, turn, together):
            continue
        asked = earlier[partition]
        other, refusal = _run(root, runs.prefix, asked, partition), last_refusal(root, partition)
        is_done = is_up_to_date(root, partition) or (refusal and refusal.run_id == other.run_id)
        if is_done or (other.hold_for_review and would_be_held_again(root, partition)):
            continue
        is_wanted = ATTEMPT not in asked.tags or (_is_needed(other) and not _would_undo_rollback(other))
        if is_wanted and _settled(other, asked) in (None, inputs_stamp(root)):
            log.info(f"{partition} comes first, and its run {other.run_id[:8]} has not had its turn.")
            made = attempt(other, log.info, captured=True)
            if made.failure is None:
                made.warning = " ".join(upstream_warnings(root, [partition]))
            else:
                log.warning(f"{partition} was not built. {made.failure.description}")
            report_for_another(runs.instance, runs.prefix, made)


def _would_undo_rollback(run: Run) -> bool:
    with suppress(RefusalError, OSError):
        change = None if run.job == jobs.INTERREGIONAL else change_in(run.root, run.partition)
        return bool(change and change.restore_only)
    return False


def _is_needed(run: Run) -> bool:
    try:
        if run.job == jobs.INTERREGIONAL:
            return run.partition.year in years_to_join(run.root)
        current = current_build(run.root, run.partition)
        return bool(change_in(run.root, run.partition) or (current and current.manifest.run_id == run.run_id))
    except (RefusalError, OSError):
        return True  # The run says why, and keeps the reasons out of Dagster's log.
