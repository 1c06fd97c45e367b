"""Withdraw a published region and year, and bring what depended on it into step."""

from collections.abc import Iterator
from pathlib import Path

from makeuse.core.errors import listed
from makeuse.core.partitions import Partition, matching
from makeuse.files import folders
from makeuse.files.notices import Notices
from makeuse.files.settings_file import read_settings
from makeuse.files.year_folders import has_tables
from makeuse.pipelines.cli.build_queue import working
from makeuse.warehouse.builds import built, unpublished
from makeuse.warehouse.layout import Layout
from makeuse.warehouse.release_records import released_numbers
from makeuse.warehouse.switch_log import logged, withdrawal
from makeuse.warehouse.versions import take_out


def withdraw(root: Path, partition: Partition) -> int:
    """The exit status. The year's other regions are joined anew, and later years are named if they are now stale."""
    layout = Layout(root)
    read_settings(root)  # A folder that is no project is refused before a lock is put in it.
    if partition not in (*logged(layout), *unpublished(root)):
        matching(built(root), *partition, "published build")
    with working(root) as work:
        if partition not in built(root) and withdrawal(layout, partition):
            print(f"{partition} was withdrawn already.")
        else:
            take_out(root, partition)
            print(f"{partition} is withdrawn from {layout.current}, DuckDB and public/.")
        print(*_consequences(root, partition), sep="\n", flush=True)
        return 0 if work.join(partition.year) else 1


def _consequences(root: Path, partition: Partition) -> Iterator[str]:
    yield f"Its versions stay in {Layout(root).versions(partition)}, and `makeuse rollback` brings it back."
    if released := released_numbers(root, partition):
        yield f"What was handed out (version {listed(released)}) is still out, so later releases are audited with it."
    if has_tables(root, partition):
        yield (
            f"Its extracts are still in extracts/{partition.region}/{partition.year}, so the next `makeuse build` "
            "publishes it again. Move them away to keep it withdrawn."
        )
    elif partition not in folders.partitions(root) and (ledger := folders.ledger_file(root, partition, Notices(""))):
        yield f"No build applies {folders.relative(root, ledger)} now. Move it away, or `check` and `build` refuse it."
