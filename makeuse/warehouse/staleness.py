"""What to tell someone who reads a published build that is not what the inputs now say."""

from collections.abc import Iterable
from pathlib import Path

from makeuse.core.errors import RefusalError, listed
from makeuse.core.partitions import Partition
from makeuse.core.version import VERSION
from makeuse.files import folders
from makeuse.files.input_listing import REFUSED
from makeuse.files.one_look import one_look
from makeuse.files.stray_files import NOT_READ
from makeuse.warehouse.builds import Build, built, current_build, current_builds
from makeuse.warehouse.freshness import (
    COMPARED,
    changed_files,
    fingerprint,
    has_todays_inputs,
    pending_benchmark,
    why_stale,
)
from makeuse.warehouse.held_builds import held_build
from makeuse.warehouse.layout import REPORT, Layout
from makeuse.warehouse.other_years import orphans, previous_build
from makeuse.warehouse.refusal_records import last_refusal
from makeuse.warehouse.release_records import released_numbers

_MOST_LINES = 8


@one_look()
def stale_warnings(root: Path, builds: Iterable[Build | None]) -> list[str]:
    """A version that is no longer current was asked for by its number, and needs no warning."""
    gone, found = orphans(root), []
    for partition in dict.fromkeys(build.partition for build in builds if build and _is_current(root, build)):
        if warning := orphan_warning(root, partition) if partition in gone else _stale_warning(root, partition):
            found.append(warning)
    rest = [f"{len(found) - _MOST_LINES:,} more are out of date. `makeuse history` lists them."]
    return found[:_MOST_LINES] + rest * (len(found) > _MOST_LINES)


def published_builds(root: Path, year: int | None = None) -> list[Build]:
    return current_builds(root, (partition for partition in built(root) if year in (None, partition.year)))


def _is_current(root: Path, build: Build) -> bool:
    return any(now.manifest.version == build.manifest.version for now in current_builds(root, [build.partition]))


def _stale_warning(root: Path, partition: Partition) -> str:
    build = current_build(root, partition)
    if build and not has_todays_inputs(root, partition, build):
        try:
            return f"{partition} is stale: {why_stale(build)}{_changes(root, build)}. {_remedy(root, partition)}"
        except (RefusalError, OSError):
            return f"{partition} may be stale: its inputs cannot be read as they stand. `makeuse check` says why."
    try:
        if (later := pending_benchmark(root, partition)) and later in built(root):
            return f"{partition} may be stale: it draws on {later}, which is out of date. {_remedy(root, later)}"
        while (build := build and previous_build(root, build.partition)) and build.partition not in orphans(root):
            if not has_todays_inputs(root, build.partition, build):
                return (
                    f"{partition} may be stale: it follows {build.partition}, which is out of date. "
                    f"{_remedy(root, build.partition)}"
                )
    except (RefusalError, OSError):
        return f"{partition} may be stale: an earlier year cannot be read. `makeuse check` says why."
    return ""


def _changes(root: Path, build: Build) -> str:
    if build.manifest.product_version != VERSION:
        return ""
    changed = changed_files(build, fingerprint(root, build.partition))
    names = dict.fromkeys(name.removesuffix(COMPARED).removesuffix(NOT_READ).removesuffix(REFUSED) for name in changed)
    return f" ({listed(names, 3)})" if names else ""


def _remedy(root: Path, partition: Partition) -> str:
    if last_refusal(root, partition):
        return f"The latest build was refused; the reasons are in {Layout(root).refused(partition) / REPORT}."
    if held := held_build(root, partition):
        return f"The latest build is held for review; its warnings are in {held.folder / REPORT}."
    return "`makeuse build` brings it up to date."


def orphan_warning(root: Path, partition: Partition) -> str:
    region = partition.region
    alike = [p.region for p in folders.partitions(root) if p.region != region and p.region.lower() == region.lower()]
    renamed = f" '{alike[0]}' differs in case, and so is another region." if alike else ""
    released = (
        " It was released: under another name, its cells would be protected without regard to that release."
        if released_numbers(root, partition)
        else ""
    )
    name = region if region.isalnum() else f'"{region}"'
    return (
        f"{partition} is still published, but its extracts are gone from extracts/{region}/{partition.year}, so it is "
        f"stale, and is not joined with other regions. Until it is withdrawn, it still serves later years of {region} "
        f"as their reference, base year and link.{renamed}{released} Put them back, or run "
        f"`makeuse withdraw DIR --region {name} --year {partition.year}`."
    )


@one_look()
def orphan_warnings(root: Path, region: str | None = None, year: int | None = None) -> list[str]:
    return [orphan_warning(root, p) for p in orphans(root) if region in (None, p.region) and year in (None, p.year)]
