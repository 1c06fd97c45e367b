"""Builds that nobody was watching, kept unpublished until an analyst has reviewed their warnings."""

import shutil
from pathlib import Path

from makeuse.core.acceptances import unaccepted
from makeuse.core.errors import RefusalError, listed
from makeuse.core.findings import kind_counts
from makeuse.core.partitions import Partition, partitions_under
from makeuse.core.schemas.account_tables import FINDINGS
from makeuse.files.project_files import list_partitions
from makeuse.warehouse.builds import Build, current_build, latest_version
from makeuse.warehouse.folder_swap import replace_folder
from makeuse.warehouse.freshness import changed_files, fingerprint, has_todays_inputs, only_compared
from makeuse.warehouse.layout import PUBLIC, REPORT, Layout
from makeuse.warehouse.other_years import series_of, span_of
from makeuse.warehouse.staging import Run


class HeldError(RefusalError):
    """The run waits for a review. The message has only kinds, counts and paths, so Dagster's log may keep it."""


def must_be_held(run: Run, staged: Build) -> bool:
    return run.hold_for_review and not unaccepted(staged.table(FINDINGS.name)).empty


def hold(run: Run, staged: Build) -> HeldError:
    """Keep the staged build for review, in place of any earlier one, and return the error that ends its run."""
    layout, counts = Layout(run.root), kind_counts(unaccepted(staged.table(FINDINGS.name)))
    folder = layout.held(run.partition)
    shutil.rmtree(staged.folder / PUBLIC, ignore_errors=True)
    replace_folder(staged.folder, folder)
    shutil.rmtree(layout.refused(run.partition), ignore_errors=True)
    return HeldError(
        f"{run.partition} is held for review, because of warnings that nobody has accepted ({counts}). "
        f"Read {folder / REPORT}, then correct the inputs or run `makeuse accept`."
    )


def held_build(root: Path, partition: Partition) -> Build | None:
    """The build that awaits review, unless the inputs have gone back to those of a published version."""
    try:
        held = Build.at(Layout(root).held(partition))
    except RefusalError:
        return None  # There is none, or it is damaged and the next build replaces it.
    try:
        hashes = fingerprint(root, partition)
    except (RefusalError, OSError):
        return held
    published = (current_build(root, partition), latest_version(root, partition))
    undone = changed_files(held, hashes) and any(build and not changed_files(build, hashes) for build in published)
    return None if undone else held


def held_builds(root: Path) -> list[Build]:
    """In order of year. A year whose extracts are gone waits for nothing."""
    kept = partitions_under(Layout(root).held_builds)
    found = (held_build(root, partition) for partition in kept if partition in list_partitions(root))
    return [build for build in found if build]


def would_be_held_again(root: Path, partition: Partition) -> bool:
    return has_todays_inputs(root, partition, held_build(root, partition))


def held_before(root: Path, partition: Partition) -> Partition | None:
    """The first year that it follows whose published tables, if it has any, are older than a build that is held.

    A year between two benchmarks follows the later one too, which therefore does not wait for it.
    """
    for held in held_builds(root):
        if held.manifest.region != partition.region:
            continue
        if held.partition in span_of(root, partition, series_of(root))[1:]:
            current = current_build(root, held.partition)
            if not current or not only_compared(changed_files(current, held.manifest.inputs)):
                return held.partition
        elif held.manifest.year < partition.year and partition not in span_of(root, held.partition, series_of(root)):
            current = current_build(root, held.partition)
            if not current or _made_from(current) != _made_from(held):
                return held.partition
    return None


def _made_from(build: Build) -> tuple[str, dict[str, str]]:
    return build.manifest.product_version, build.manifest.inputs


def wait_for_earlier_review(run: Run) -> None:
    if run.hold_for_review and (earlier := held_before(run.root, run.partition)):
        raise HeldError(f"{run.partition} waits for {earlier}, which is held for review.")


def held_note(root: Path) -> str:
    """A line for the end of a command; empty when nothing is held."""
    names = listed((build.partition for build in held_builds(root)), 20)
    return f"Held for review, and not published: {names}. `makeuse history` says where to look." if names else ""
