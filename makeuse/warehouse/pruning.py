"""Choose the old versions, scratch folders and refusals that nothing needs, and remove them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from makeuse.core.file_access import tree
from makeuse.core.partitions import Partition, partitions_under
from makeuse.core.schemas.plausibility_tables import PLAUSIBILITY
from makeuse.warehouse.builds import Build, built, kept_build, open_build, version_numbers
from makeuse.warehouse.checksums import DamageError
from makeuse.warehouse.disk_writes import move
from makeuse.warehouse.folder_swap import replace_file
from makeuse.warehouse.inspection import is_whole
from makeuse.warehouse.layout import PUBLIC, Layout
from makeuse.warehouse.public_editions import edition_of
from makeuse.warehouse.release_records import released_numbers
from makeuse.warehouse.switch_log import read_log, read_switch
from makeuse.warehouse.versions import publishing

DAY = 86_400  # seconds


@dataclass(frozen=True)
class Pruning:
    """What becomes of one region and year's versions. `kept` gives the reason for each."""

    partition: Partition
    kept: dict[int, str]
    removed: list[int]


def plan_versions(root: Path, keep: int) -> list[Pruning]:
    """`keep` intact versions before the current one stay, so that a rollback has somewhere to go."""
    currents = {partition: open_build(root, *partition) for partition in built(root)}
    plans = []
    for partition in partitions_under(Layout(root).kept_versions):
        numbers = version_numbers(root, partition)
        kept: dict[int, str] = {}
        for number, reason in _needed(root, partition, currents, keep):
            kept.setdefault(number, reason)
        kept = {number: kept[number] for number in numbers if number in kept}
        plans.append(Pruning(partition, kept, [number for number in numbers if number not in kept]))
    return plans


def _needed(root: Path, partition: Partition, currents: dict[Partition, Build], keep: int) -> Iterator[tuple[int, str]]:
    layout, current, numbers = Layout(root), currents.get(partition), version_numbers(root, partition)
    versions, released = readable_versions(root, partition), released_numbers(root, partition)
    last, pending = read_log(layout, partition).last, read_switch(layout.pending)
    standing = current.manifest.version if current else (last.version or last.before) if last else None
    if standing:
        yield standing, "current" if current else "last published"
    yield from ((number, "released") for number in released)
    if not standing:
        yield from ((number, "no history says which was published") for number in numbers)
    # It tells the sensors that a rollback was meant.
    yield from ((number, "latest") for number in numbers[-1:])
    if pending and pending.partition == partition and pending.version:
        yield pending.version, "being published"
    if current and not is_whole(root, current):
        yield from ((number, "the current version is damaged") for number in numbers)
    for reader in currents.values():
        sources = [build for build in versions if _was_read_by(build, reader)]
        if sources and all(build.manifest.version != standing for build in sources):
            yield sources[-1].manifest.version, f"{reader.partition} was built from it"
    if current:
        yield from ((number, "the current version was compared with it") for number in _compared_with(current))
    for build in () if released else versions:
        # It is older than `makeuse release`, and its pattern is all that can warn a later one.
        if (build.folder / PUBLIC).is_dir() and edition_of(build) is None:
            yield build.manifest.version, "it may have been handed out"
    earlier = (b for b in reversed(versions) if b.manifest.version < (standing or numbers[-1]) and is_whole(root, b))
    for _, build in zip(range(keep), earlier, strict=False):
        yield build.manifest.version, "recent"


def readable_versions(root: Path, partition: Partition) -> list[Build]:
    found = []
    for number in version_numbers(root, partition):
        with suppress(DamageError):
            found.append(kept_build(root, partition, number))
    return found


def _was_read_by(version: Build, reader: Build) -> bool:
    """Whether it has the very tables of this region and year that another build recorded among its inputs."""
    folder = f"warehouse/current/{version.manifest.region}/{version.manifest.year}/"
    inputs = reader.manifest.inputs.items()
    read = {(name.removeprefix(folder).partition(".")[0], digest) for name, digest in inputs if name.startswith(folder)}
    return bool(read) and read <= version.manifest.every_table.items()


def _compared_with(current: Build) -> set[int]:
    """A rebuild with the same figures repeats that comparison, and with it any warning of a large revision."""
    with suppress(DamageError):
        against = current.table(PLAUSIBILITY.name)["against"].unique()
        return {int(match[1]) for text in against if (match := re.fullmatch(r"version (\d+)", text))}
    return set()


def leftovers(root: Path, days: int, now: float) -> dict[Path, str]:
    """Refusals that are `days` old, and the work of killed runs. That may be confidential, so it goes after one day."""
    layout = Layout(root)
    kinds = (
        ("the work of a run that was stopped", layout.runs.glob("*/*/*"), min(days, 1)),
        ("the record of a refused build", (p.under(layout.refusals) for p in partitions_under(layout.refusals)), days),
    )
    found = {}
    for kind, folders, age in kinds:
        for folder in sorted(folders):
            if (times := [path.stat().st_mtime for path in tree(folder)]) and now - max(times) >= age * DAY:
                found[folder] = kind
    return found


def size_of(folder: Path) -> int:
    return sum(path.stat().st_size for path in tree(folder) if path.is_file())


def remove(root: Path, plans: Sequence[Pruning], folders: Sequence[Path]) -> list[OSError]:
    """Each goes by one rename, so a kill leaves no part of a version. Returns the errors of those that would not go."""
    layout, errors = Layout(root), []
    with publishing(layout) as work:
        doomed = list(folders)
        for plan in (plan for plan in plans if plan.removed):
            # Recorded first, so that the numbers are never given out again.
            log = read_log(layout, plan.partition).with_pruned(plan.removed)
            replace_file(log.text.encode(), layout.log(plan.partition), work)
            doomed += [layout.version(plan.partition, number) for number in plan.removed]
        for count, folder in enumerate(doomed):
            try:
                move(folder, work / str(count))
            except OSError as error:
                errors.append(error)
    return errors
