"""Find and delete the records of makeuse's finished runs, in the project's own Dagster instance and no other."""

from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from makeuse.warehouse.layout import Layout

# With any of these in dagster.yaml, other projects' runs may be in the same storage.
_STORAGE_KEYS = ("storage", "run_storage", "event_log_storage")


def has_own_storage(root: Path) -> bool:
    import yaml

    home = Layout(root).dagster
    try:
        config = dict(yaml.safe_load((home / "dagster.yaml").read_bytes()) or {})
    except (OSError, ValueError, TypeError, yaml.YAMLError):
        return False
    is_linked = home.resolve().parent != root.resolve()
    return (home / "history").is_dir() and not is_linked and not any(key in config for key in _STORAGE_KEYS)


def prune_runs(root: Path, before: float, wanted: Collection[str], *, dry_run: bool) -> int:
    """The number of runs that ended before that time, but for those `wanted`, by their ids."""
    import dagster as dg

    from makeuse.pipelines.instance import open_instance, usable_state
    from makeuse.pipelines.own_runs import OwnRuns

    with usable_state(root), open_instance(root) as instance:
        records = instance.get_run_records(dg.RunsFilter(updated_before=datetime.fromtimestamp(before, UTC)))
        runs = (record.dagster_run for record in records)
        old = [run.run_id for run in runs if run.is_finished and OwnRuns(root, instance).is_own(run)]
        old = [run_id for run_id in old if run_id not in wanted]
        for run_id in () if dry_run else old:
            instance.delete_run(run_id)
    for run_id in () if dry_run else old:
        # Dagster empties a run's own file of events, but leaves it at its full size.
        for path in (Layout(root).dagster / "history" / "runs").glob(f"{run_id}.db*"):
            with suppress(OSError):
                path.unlink()
    return len(old)
