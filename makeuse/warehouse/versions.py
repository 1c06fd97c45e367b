"""Make a version current, or none, whole or not at all.

Everything that needs disk space is prepared first. Only renames follow, and a marker of the switch in hand lets
the next command finish them if this one is killed halfway.
"""

import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.core.schemas.regional_tables import ALL_REGIONS
from makeuse.warehouse.builds import Build, built, current_build, current_builds, gdp_by_region, kept_build
from makeuse.warehouse.checksums import DamageError
from makeuse.warehouse.closed_folders import make_folders, shared_lock
from makeuse.warehouse.database import Source, current_sources, prepare_database
from makeuse.warehouse.disk_writes import remove_folder
from makeuse.warehouse.folder_swap import copy_files
from makeuse.warehouse.inspection import checksums_of, current_part, is_whole, public_part, require_whole
from makeuse.warehouse.layout import MANIFEST, PUBLIC, Layout
from makeuse.warehouse.public_editions import public_changes
from makeuse.warehouse.staging import sealed
from makeuse.warehouse.switch_log import PUBLISHED, RESTORED, ROLLED_BACK, WITHDRAWN, Switch, read_log, read_switch
from makeuse.warehouse.switching import Move, switch_over, vacate
from makeuse.warehouse.year_builds import YearBuild, builds_of, stamps


@contextmanager
def publishing_lock(layout: Layout) -> Iterator[None]:
    with shared_lock(layout.publishing_lock):
        try:
            yield
        finally:
            for folder in (layout.incoming, layout.public_incoming):
                remove_folder(folder)


def work_folder(layout: Layout) -> Path:
    """An empty one, for the holder of the lock. Its name is new, as an earlier one may have outlived its removal."""
    folder = layout.incoming / uuid.uuid4().hex[:8]
    make_folders(folder)
    return folder


@contextmanager
def publishing(layout: Layout) -> Iterator[Path]:
    """Hold the publishing lock, and yield an empty work folder. An interrupted publication is finished first."""
    with publishing_lock(layout):
        finish_pending(layout)
        yield work_folder(layout)


def publish(root: Path, staged: Build) -> Build:
    """Keep a staged build as the next version, and make it current."""
    layout, partition = Layout(root), staged.partition
    with publishing(layout):
        _require_own_folder(layout, partition)
        kept = layout.version(partition, staged.manifest.version)
        if kept.exists():
            build = Build.at(kept)
            if build.manifest.inputs != staged.manifest.inputs:
                raise RefusalError(
                    f"Another build of {partition} was published while this one ran. Run this one again."
                )
            require_whole(root, build)
        else:
            build = sealed(staged)
        _require_manifests(root, partition)
        make_current(layout, partition, build, PUBLISHED)
        for attempt in (layout.refused(partition), layout.held(partition)):
            remove_folder(attempt)
        return Build(kept, build.manifest)


def publish_year(root: Path, staged: YearBuild) -> YearBuild:
    """Make a year's interregional tables current. If this is killed, the next command brings DuckDB into step."""
    layout, manifest = Layout(root), staged.manifest
    with publishing(layout) as work:
        builds = builds_of(root, manifest.year)
        if stamps(builds) != manifest.builds:
            raise RefusalError(f"A region's build of {manifest.year} was published while this ran. Run this again.")
        others = [s for s in current_sources(layout) if (s.region, s.year) != (None, manifest.year)]
        arriving = Source(staged.folder, None, manifest.year, manifest.tables, gdp_by_region(builds))
        prepare_database(layout, [*others, arriving], work)
        switch_over(layout, work, [(staged.folder, layout.year(manifest.year))])
        remove_folder(layout.refused(Partition(ALL_REGIONS, manifest.year)))
    return YearBuild(layout.year(manifest.year), manifest)


def restore(root: Path, version: Build) -> Switch:
    """Make a kept version current again, once every file of it is seen to be intact. No version is lost."""
    with publishing(Layout(root)):
        require_whole(root, version)
        _require_manifests(root, version.partition)
        return make_current(Layout(root), version.partition, version, ROLLED_BACK)


def take_out(root: Path, partition: Partition) -> None:
    """Leave a region and year with no current version: not in `current/`, DuckDB or `public/`. Its versions stay."""
    with publishing(Layout(root)):
        make_current(Layout(root), partition, None, WITHDRAWN)


def make_current(layout: Layout, partition: Partition, build: Build | None, action: str) -> Switch:
    """The caller holds the publishing lock, and has verified the build."""
    last, standing = read_log(layout, partition).last, current_builds(layout.root, [partition])
    before = standing[0].manifest.version if standing else last.version if last else None
    number, run = (build.manifest.version, build.manifest.run_id) if build else (None, "")
    switch = Switch(*partition, number, before, action, run_id=run)
    _carry_out(layout, switch, build)
    return switch


def withdraw_again(layout: Layout, withdrawal: Switch) -> None:
    """Take out what has come back since. The caller holds the publishing lock, and the history stays as it is."""
    _carry_out(layout, withdrawal, None)


def finish_pending(layout: Layout) -> Switch | None:
    """Finish the switch that a marker describes, and return it. One whose version is not whole is given up."""
    switch = read_switch(layout.pending)
    if switch:
        try:
            build = None if switch.version is None else kept_build(layout.root, switch.partition, switch.version)
            if build:
                require_whole(layout.root, build)
        except DamageError:
            switch = None
        else:
            _carry_out(layout, switch, build)
    if not switch:
        layout.pending.unlink(missing_ok=True)
    return switch


def align_database(layout: Layout, sources: Sequence[Source], *, rewrite: bool) -> None:
    """Leave only these sources in `interregional/`, and with `rewrite` in the DuckDB file."""
    work = work_folder(layout)
    if rewrite:
        prepare_database(layout, sources, work)
    if (moves := _outdated_years(layout, sources, work)) or rewrite:
        switch_over(layout, work, moves)


def _carry_out(layout: Layout, switch: Switch, build: Build | None) -> None:
    partition, work = switch.partition, work_folder(layout)
    moves: list[Move] = []
    if build:
        copy_files(build.folder, work / "current", [MANIFEST, *current_part(checksums_of(layout.root, build))])
        if not (kept := layout.version(partition, build.manifest.version)).exists():
            moves.append((build.folder, kept))
    public_moves = _public_moves(layout, switch, build, layout.public_incoming / work.name)
    sources = current_sources(layout, partition, build)
    prepare_database(layout, sources, work)
    moves += [*_outdated_years(layout, sources, work), (work / "current", partition.under(layout.current))]
    switch_over(layout, work, [*moves, *public_moves], switch)
    for top in () if build else (layout.current, layout.public):
        with suppress(OSError):  # The region has other years.
            (top / partition.region).rmdir()


def _public_moves(layout: Layout, switch: Switch, build: Build | None, aside: Path) -> list[Move]:
    """What leaves goes first, so that a kill cannot leave files side by side that were not audited together."""
    entering, leaving = public_changes(layout.root, build) if build else ([], [switch.partition])
    entering = [e for e in entering if e is build or (switch.action != RESTORED and is_whole(layout.root, e))]
    for each in entering:
        copy_files(each.folder / PUBLIC, each.partition.under(aside), public_part(checksums_of(layout.root, each)))
    return [(p.under(aside), p.under(layout.public)) for p in (*leaving, *(each.partition for each in entering))]


def _outdated_years(layout: Layout, sources: Sequence[Source], work: Path) -> list[Move]:
    """Interregional tables go when their regional builds are no longer current."""
    outdated = set(layout.interregional.glob("[1-9][0-9][0-9][0-9]")) - {source.folder for source in sources}
    return [vacate(work, folder) for folder in sorted(outdated)]


def _require_manifests(root: Path, arriving: Partition) -> None:
    """Without another year's manifest, nothing could say whether its public tables may stand beside these."""
    for partition in built(root):
        if partition != arriving:
            current_build(root, partition)


def _require_own_folder(layout: Layout, partition: Partition) -> None:
    """Windows and macOS would keep NS and ns in one folder, and DuckDB would have the region twice."""
    own = layout.kept_versions / partition.region
    for other in layout.kept_versions.glob("*") if own.exists() else ():
        if other.name != own.name and other.name.casefold() == own.name.casefold() and other.samefile(own):
            raise RefusalError(
                f"The warehouse has the region '{other.name}', which this disk cannot tell from '{own.name}'. Give the "
                "folder of extracts its earlier name, or one that differs by more than capitals."
            )
