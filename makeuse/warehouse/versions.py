"""Make a version current, whole or not at all.

Everything that needs disk space is prepared first. Only renames follow, and a note of the version in hand lets
the next build finish them if this one is killed halfway.
"""

import json
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.core.schemas.regional_tables import ALL_REGIONS
from makeuse.warehouse.builds import Build, built, current_build, gdp_by_region
from makeuse.warehouse.closed_folders import make_folders, settle, shared_lock
from makeuse.warehouse.database import Source, install_database, is_in_step, prepare_database
from makeuse.warehouse.folder_swap import copy_files, replace_folder
from makeuse.warehouse.layout import PUBLIC, Layout
from makeuse.warehouse.public_editions import public_changes
from makeuse.warehouse.year_builds import YearBuild, builds_of, stamps, standing_year


@contextmanager
def publishing(layout: Layout) -> Iterator[Path]:
    """Hold the publishing lock, and yield an empty work folder. An interrupted publication is finished first."""
    folder = layout.scratch / "incoming"

    def clear() -> None:
        for path in (folder, layout.public_incoming):
            shutil.rmtree(path, ignore_errors=True)

    with shared_lock(layout.scratch / "publishing.lock"):
        try:
            clear()
            _finish_pending(layout, folder)
            make_folders(folder)
            yield folder
        finally:
            clear()


def publish(root: Path, staged: Build) -> Build:
    """Keep a staged build as the next version, and make it current."""
    layout, partition = Layout(root), staged.partition
    with publishing(layout) as folder:
        kept = layout.version(partition, staged.manifest.version)
        if kept.exists():
            other = Build.at(kept)
            if other.manifest.inputs != staged.manifest.inputs:
                raise RefusalError(
                    f"Another build of {partition} was published while this one ran. Run this one again."
                )
            staged = other
        _make_current(layout, staged, folder)
        for attempt in (layout.refused(partition), layout.held(partition)):
            shutil.rmtree(attempt, ignore_errors=True)
        return Build(kept, staged.manifest)


def publish_year(root: Path, staged: YearBuild) -> YearBuild:
    """Make a year's interregional tables current. If this is interrupted, `recover` repairs the DuckDB file."""
    layout, manifest = Layout(root), staged.manifest
    with publishing(layout) as folder:
        builds = builds_of(root, manifest.year)
        if stamps(builds) != manifest.builds:
            raise RefusalError(f"A region's build of {manifest.year} was published while this ran. Run this again.")
        others = [s for s in current_sources(layout) if (s.region, s.year) != (None, manifest.year)]
        arriving = Source(staged.folder, None, manifest.year, manifest.tables, gdp_by_region(builds))
        prepare_database(layout, [*others, arriving], folder)
        replace_folder(staged.folder, layout.year(manifest.year))
        install_database(layout, folder)
        shutil.rmtree(layout.refused(Partition(ALL_REGIONS, manifest.year)), ignore_errors=True)
    return YearBuild(layout.year(manifest.year), manifest)


def restore(root: Path, version: Build) -> None:
    """Make a kept version current again. No version is lost."""
    with publishing(Layout(root)) as folder:
        _make_current(Layout(root), version, folder)


def recover(root: Path) -> None:
    """Finish any publication that was cut short, and remake the DuckDB file if it is missing or out of step."""
    layout = Layout(root)
    if layout.warehouse.is_dir():
        with publishing(layout) as folder:
            sources = current_sources(layout)
            _withdraw_years(layout, sources, folder)
            if sources and not is_in_step(layout, sources):
                prepare_database(layout, sources, folder)
                install_database(layout, folder)


def current_sources(layout: Layout, arriving: Build | None = None) -> list[Source]:
    """What the DuckDB file must hold, once the arriving build is current."""
    others = (current_build(layout.root, p) for p in built(layout.root) if not arriving or p != arriving.partition)
    builds = [build for build in (*others, arriving) if build]
    sources = [Source(b.folder, *b.partition, b.manifest.tables, gdp_by_region([b])) for b in builds]
    for year in sorted({build.manifest.year for build in builds}):
        regions = [build for build in builds if build.manifest.year == year]
        if joined := standing_year(layout, year, stamps(regions)):
            sources.append(Source(joined.folder, None, year, joined.manifest.tables, gdp_by_region(regions)))
    return sources


def _withdraw_years(layout: Layout, sources: Sequence[Source], folder: Path) -> None:
    """Remove interregional tables whose regional builds are no longer current."""
    for path in set(layout.interregional.glob("[1-9][0-9][0-9][0-9]")) - {source.folder for source in sources}:
        replace_folder(folder / "nothing", path)


def _make_current(layout: Layout, build: Build, folder: Path) -> None:
    partition, (entering, leaving) = build.partition, public_changes(layout.root, build)
    copy_files(build.folder, folder / "current", "*.*")
    for each in entering:
        copy_files(each.folder / PUBLIC, each.partition.under(layout.public_incoming), "**/*")
    sources = current_sources(layout, build)
    prepare_database(layout, sources, folder)
    kept = layout.version(partition, build.manifest.version)
    for target in (kept, partition.under(layout.current)):
        make_folders(target.parent)
    (folder / "pending").write_text(json.dumps([*partition, build.manifest.version]), encoding="utf-8")
    settle(folder / "pending", layout.pending)

    (folder / "pending").replace(layout.pending)
    if not kept.exists():
        settle(build.folder, kept)
        build.folder.rename(kept)
    _withdraw_years(layout, sources, folder)
    replace_folder(folder / "current", partition.under(layout.current))
    install_database(layout, folder)
    # What leaves goes first, so that a kill cannot leave files side by side that were not audited together.
    for moving in (*leaving, *(each.partition for each in entering)):
        replace_folder(moving.under(layout.public_incoming), moving.under(layout.public))
    layout.pending.unlink()


def _finish_pending(layout: Layout, folder: Path) -> None:
    if not layout.pending.exists():
        return
    region, year, number = json.loads(layout.pending.read_text(encoding="utf-8"))
    kept = layout.version(Partition(region, year), number)
    if kept.is_dir():
        _make_current(layout, Build.at(kept), folder)
    layout.pending.unlink(missing_ok=True)
