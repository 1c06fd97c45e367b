"""Go back to an earlier version, and only once however often an interrupted command is repeated."""

from pathlib import Path

from makeuse.core.errors import RefusalError, listed
from makeuse.core.partitions import Partition, only
from makeuse.files.year_folders import has_tables
from makeuse.pipelines.cli.build_queue import working
from makeuse.warehouse.builds import Build, built, open_build, open_version, unpublished, version_before
from makeuse.warehouse.folder_swap import replace_file
from makeuse.warehouse.freshness import is_up_to_date
from makeuse.warehouse.layout import Layout
from makeuse.warehouse.switch_log import ROLLED_BACK, Switch, logged, read_log, read_switch, withdrawal
from makeuse.warehouse.versions import publishing, restore


def roll_back(root: Path, region: str | None, year: int | None, version: int | None) -> int:
    layout, partition = Layout(root), _chosen(root, region, year)
    marker = layout.rollback_marker(partition)
    with working(root) as work:
        current = open_build(root, *partition) if partition in built(root) else None
        number, begun = current.manifest.version if current else None, read_switch(marker)
        if version is None and begun and begun.version == number:
            print(begun.outcome)
            print("That rollback had been cut short, so this one goes no further back. --version N chooses another.")
        else:
            wanted = _wanted(root, partition, current, version)
            with publishing(layout) as aside:
                intent = Switch(*partition, wanted.manifest.version, number, ROLLED_BACK)
                replace_file(intent.text.encode(), marker, aside)
            print(restore(root, wanted).outcome, flush=True)
            if version is None and number and (passed := range(wanted.manifest.version + 1, number)):
                print(f"Passed over, as no longer kept: version {listed(passed)}.")
        if has_tables(root, partition) and not is_up_to_date(root, partition):
            print("The extracts and the ledger are as you left them, so the next build will apply them again.")
        joined = work.join(partition.year)
    if joined:  # After a failure the command is likely to be repeated.
        marker.unlink(missing_ok=True)
    return 0 if joined else 1


def _chosen(root: Path, region: str | None, year: int | None) -> Partition:
    """A withdrawn year is meant only where no other fits. A kill can leave one out of `current/` that is not."""
    layout = Layout(root)
    published = sorted({*built(root), *(p for p in logged(layout) if not withdrawal(layout, p))})
    if any(region in (None, p.region) and year in (None, p.year) for p in published):
        return only(published, region, year, "build")
    known = sorted({*published, *logged(layout), *unpublished(root)})
    if not known:
        raise RefusalError(f"Nothing is built in {root}. Run `makeuse build` on it first.")
    return only(known, region, year, "build")


def _wanted(root: Path, partition: Partition, current: Build | None, version: int | None) -> Build:
    if version is not None:
        return open_version(root, partition, version)
    if current:
        return version_before(root, current)
    last = read_log(Layout(root), partition).last
    if last is None or last.before is None:
        raise RefusalError(f"{partition} has no current version. Choose one with --version.")
    return open_version(root, partition, last.before)
