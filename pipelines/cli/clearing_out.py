"""Prune a project, and say what went and why the rest stays."""

import sys
import time
from contextlib import nullcontext
from pathlib import Path

from makeuse.core.errors import listed
from makeuse.files.settings_file import read_settings
from makeuse.pipelines.old_runs import has_own_storage, prune_runs
from makeuse.pipelines.write_lock import write_lock
from makeuse.warehouse.builds import built
from makeuse.warehouse.held_builds import held_builds
from makeuse.warehouse.layout import Layout
from makeuse.warehouse.pruning import DAY, leftovers, plan_versions, readable_versions, remove, size_of
from makeuse.warehouse.year_builds import current_year


def prune(root: Path, keep: int, days: int, *, dry_run: bool) -> int:
    layout, verb = Layout(root), "Would remove" if dry_run else "Removing"
    read_settings(root)  # A folder that is no project is refused before a lock is put in it.
    if not layout.warehouse.is_dir():
        print(f"Nothing is built in {root}, so there is nothing to remove.")
        return 0
    with nullcontext() if dry_run else write_lock(root):
        now = time.time()
        plans, folders = plan_versions(root, keep), leftovers(root, days, now)
        size = sum(map(size_of, [*folders, *(layout.version(p.partition, n) for p in plans for n in p.removed)]))
        for plan in plans:
            going = f"{verb} version {listed(plan.removed, 40)}. " if plan.removed else ""
            print(f"{plan.partition}: {going}Keeping {', '.join(f'{n} ({why})' for n, why in plan.kept.items())}.")
        for folder, kind in folders.items():
            print(f"{verb} {folder}, {kind}.")
        errors = [] if dry_run else remove(root, plans, list(folders))
        if has_own_storage(root):
            versions = (b for p in plans for b in readable_versions(root, p.partition) if b.manifest.version in p.kept)
            joined = filter(None, (current_year(root, year) for year in {partition.year for partition in built(root)}))
            wanted = {build.manifest.run_id for build in (*versions, *held_builds(root))}
            wanted |= {year.manifest.run_id for year in joined}
            print(f"{verb} {prune_runs(root, now - days * DAY, wanted, dry_run=dry_run):,} of Dagster's runs.")
        elif (layout.dagster / "dagster.yaml").exists():
            print(f"No runs are removed, as {layout.dagster} has no storage of runs that is this project's alone.")
    for error in errors:
        print(f"{error.filename} could not be removed: {error.strerror}. Close any file in it.", file=sys.stderr)
    if not errors:
        ending = "would be freed. Nothing was removed." if dry_run else "is freed."
        print(f"{size / 1e6:,.1f} MB of the warehouse {ending}")
    return 1 if errors else 0
