"""Show the runs that revise the years between two benchmarks as one backfill in Dagster's UI.

Dagster's daemon would launch a backfill's runs in no order, and a command has no daemon. So makeuse launches them, and
records the backfill as finished, which the daemon leaves alone. The record's classes come from private modules.
"""

import time

import dagster as dg
from dagster._core.execution.backfill import BulkActionStatus, PartitionBackfill
from dagster._core.remote_origin import RegisteredCodeLocationOrigin, RemotePartitionSetOrigin, RemoteRepositoryOrigin

from makeuse.warehouse.backfills import Backfill

BACKFILL, _TITLE = "dagster/backfill", "makeuse/backfill"


def backfill_tags(backfill: Backfill | None) -> dict[str, str]:
    return {BACKFILL: backfill.name, _TITLE: backfill.title} if backfill else {}


def record_backfill(instance: dg.DagsterInstance, run: dg.DagsterRun, *, failed: bool) -> None:
    """Add a run to its backfill, if it is in one. The UI lists such a run only under its backfill's record."""
    if _TITLE not in run.tags or BACKFILL not in run.tags:
        return
    known, now = instance.get_backfill(run.tags[BACKFILL]), time.time()
    others = instance.get_runs(dg.RunsFilter(tags={BACKFILL: run.tags[BACKFILL]}))
    latest = {each.tags.get("dagster/partition", ""): each for each in reversed(others)}
    failed |= any(each.is_failure for each in latest.values())
    served = RemoteRepositoryOrigin(RegisteredCodeLocationOrigin("makeuse"), "__repository__")
    origin = run.remote_job_origin.repository_origin if run.remote_job_origin else served
    record = PartitionBackfill(
        backfill_id=run.tags[BACKFILL],
        status=BulkActionStatus.COMPLETED_FAILED if failed else BulkActionStatus.COMPLETED_SUCCESS,
        from_failure=False,
        tags={_TITLE: run.tags[_TITLE]},
        backfill_timestamp=known.backfill_timestamp if known else now,
        description=run.tags[_TITLE],
        partition_set_origin=RemotePartitionSetOrigin(
            repository_origin=origin, partition_set_name=f"{run.job_name}_partition_set"
        ),
        partition_names=sorted(latest),
        last_submitted_partition_name=max(latest),
        backfill_end_timestamp=now,
    )
    (instance.update_backfill if known else instance.add_backfill)(record)
