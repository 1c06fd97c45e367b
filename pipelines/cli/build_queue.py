"""Build what was asked for, or what is out of date, in order."""

import os
import sys
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from makeuse.core.errors import Problem, RefusalError, listed
from makeuse.core.partitions import Partition, matching
from makeuse.core.schemas.regional_tables import ALL_REGIONS
from makeuse.expectations.suite_process import suite_process
from makeuse.files.input_listing import surroundings
from makeuse.files.project_files import check_project, list_partitions
from makeuse.files.settings_file import read_settings
from makeuse.files.year_folders import only_lends_prices
from makeuse.pipelines.cli.build_order import in_order, with_years
from makeuse.pipelines.cli.stale_reading import warn
from makeuse.pipelines.cron_lines import check_cron
from makeuse.pipelines.rereading import checked_inputs, reread
from makeuse.pipelines.startup import ONE_COMMAND, long_imports
from makeuse.pipelines.write_lock import write_lock
from makeuse.reports.terminal.revision_summary import backfill_summary
from makeuse.reports.terminal.summary import build_summary, held_summary
from makeuse.reports.terminal.year_summary import year_summary
from makeuse.warehouse.backfills import Backfill, backfill_of, turns
from makeuse.warehouse.builds import Build, built, current_builds, open_build
from makeuse.warehouse.closed_folders import access_note
from makeuse.warehouse.freshness import has_todays_tables, is_up_to_date, stale_note
from makeuse.warehouse.held_builds import held_before, held_build, held_note, would_be_held_again
from makeuse.warehouse.outstanding import upstream_warnings
from makeuse.warehouse.public_editions import is_kept_out, out_of_public_note
from makeuse.warehouse.reading_verdicts import record_verdict
from makeuse.warehouse.refusal_records import last_refusal
from makeuse.warehouse.regional_years import year_of
from makeuse.warehouse.repairs import to_build_again
from makeuse.warehouse.staleness import orphan_warnings
from makeuse.warehouse.unnamed_nations import unnamed_nation_note

if TYPE_CHECKING:
    from makeuse.pipelines.cli.runners import Runner


class Work:
    """What a command does to a project while it holds the write lock."""

    def __init__(self, root: Path, stack: ExitStack, damaged: set[Partition]) -> None:
        self.root, self._stack, self.damaged = root, stack, damaged

    @cached_property
    def runner(self) -> "Runner":
        if ONE_COMMAND.is_set() and (os.cpu_count() or 1) > 1 and read_settings(self.root).execution.executor != "dask":
            self._stack.enter_context(suite_process())
        # Dagster takes seconds to import, so it waits until there is something to build.
        with long_imports():
            from makeuse.pipelines.cli.runners import runner

            return self._stack.enter_context(runner(self.root))

    def start_joining(self, year: int, *, force: bool = False) -> Future[None] | None:
        if sum(partition.year == year for partition in built(self.root)) < 2:
            return None
        regions = year_of(self.root, year)
        wanted = regions.has_several if force else regions.is_outdated
        return self.runner.start("interregional", regions.partition) if wanted else None

    def joined(self, year: int, done: Future[None]) -> bool:
        """Say how it went. A refusal fails the command only where the project asks for its regions to be joined."""
        regions = year_of(self.root, year)
        try:
            done.result()
        except RefusalError as refusal:
            print(f"{refusal}\nEach region's own tables for {year} are published and unaffected.", file=sys.stderr)
            return not regions.is_asked_for
        if published := regions.published:
            print(year_summary(self.root, published), end="\n\n", flush=True)
        return True

    def join(self, year: int) -> bool:
        """Bring a year's interregional tables in step with its regions' builds."""
        started = self.start_joining(year)
        return started is None or self.joined(year, started)


@contextmanager
def quietly_working(root: Path, *, thorough: bool = False) -> Iterator[Work]:
    with write_lock(root, thorough=thorough) as damaged, ExitStack() as stack:
        yield Work(root, stack, damaged)


def closing_notes(root: Path) -> list[str]:
    return [note for about in (unnamed_nation_note, out_of_public_note, stale_note, held_note) if (note := about(root))]


@contextmanager
def working(root: Path, *, thorough: bool = False) -> Iterator[Work]:
    with quietly_working(root, thorough=thorough) as work:
        yield work
        for note in closing_notes(root):
            print(note)
        warn(orphan_warnings(root))


def _protects_together(root: Path) -> bool:
    try:
        settings = read_settings(root)
    except RefusalError:
        return False  # The builds will say why.
    return settings.confidentiality is not None and settings.regions.national is not None


def _read_alone(root: Path, partition: Partition) -> Future[None] | None:
    """A year with nothing to build is still refused if `check` would refuse it."""
    try:
        checked_inputs(root, partition)
    except RefusalError as refusal:
        refused = Future[None]()
        refused.set_exception(refusal)
        return refused
    print(f"{partition} has only prices, so there is nothing to build.")
    return None


def build_project(
    root: Path, region: str | None = None, year: int | None = None, *, force: bool = False, hold: bool = False
) -> int:
    """The exit status. A year that fails does not stop the others, but one that is held stops its later years."""
    check_cron(root)
    try:
        partitions = matching(list_partitions(root), region, year, f"folder of extracts in {root / 'extracts'}")
    except RefusalError:
        warn(orphan_warnings(root, region, year))
        raise
    # As in `check`, what belongs to no one region and year counts when none is named.
    unplaced = check_project(root) if region is None and year is None else []
    seen: dict[Partition, str] = {}
    said: set[Problem] = set()
    if note := access_note(root):
        print(note, file=sys.stderr)
    failed: list[Partition] = []
    waiting: list[Partition] = []
    made, joined, went_ahead = [], True, set[Partition]()
    revising: dict[Partition, tuple[Backfill, int | None]] = {}
    backfills: dict[Backfill, list[tuple[int | None, Build]]] = {}
    with working(root, thorough=True) as work:
        partitions = to_build_again(root, partitions, work.damaged)

        def awaits_review(partition: Partition) -> bool:
            build = held_build(root, partition) if hold and would_be_held_again(root, partition) else None
            if build:
                print(held_summary(build), end="\n\n", flush=True)
                waiting.append(partition)
            return build is not None

        def start(partition: Partition) -> Future[None] | None:
            if partition.region == ALL_REGIONS:
                return work.start_joining(partition.year, force=force)
            if year is None and only_lends_prices(root, partition):
                return _read_alone(root, partition)
            if partition in (*failed, *waiting):
                return None
            only_if_changed = (not force and year is None) or partition in went_ahead
            if only_if_changed:
                reread(root, partition)
            is_whole = partition not in work.damaged or partition in went_ahead
            if only_if_changed and is_whole and is_up_to_date(root, partition):
                print(f"{partition} has not changed." if unplaced else f"{partition} is up to date.")
                return None
            if hold and (earlier := held_before(root, partition)):
                print(f"{partition} waits for {earlier}, which is held for review.", file=sys.stderr)
                waiting.append(partition)
                return None
            if only_if_changed and awaits_review(partition):
                return None
            seen[partition] = surroundings(root, partition.year)
            if partition in went_ahead:
                print(f"{partition} is built again, to be compared with the revised years before it.")
            if backfill := backfill_of(root, partition):
                versions = (build.manifest.version for build in current_builds(root, [partition]))
                revising[partition] = backfill, next(versions, None)
            return work.runner.start("build", partition, hold=hold)

        def start_ahead(benchmark: Partition) -> Future[None] | None:
            if not force and benchmark not in work.damaged and has_todays_tables(root, benchmark):
                return None
            started = start(benchmark)
            went_ahead.add(benchmark)
            return started

        ahead = [turn for turn in turns(root, partitions) if turn.is_ahead and year is None]
        by_year = _protects_together(root)
        for partition, done in in_order(
            with_years(partitions), start, by_year=by_year, ahead=ahead, start_ahead=start_ahead
        ):
            made += [] if done.exception() or partition in made else [partition]
            if partition.region == ALL_REGIONS:
                joined &= work.joined(partition.year, done)
                continue
            try:
                done.result()
                build = open_build(root, *partition)
                record_verdict(root, build, seen[partition], reads_alike=True)
                print(build_summary(root, build), end="\n\n", flush=True)
                if partition in revising:
                    backfill, replaced = revising[partition]
                    backfills.setdefault(backfill, []).append((replaced, build))
            except RefusalError as refusal:
                if last_refusal(root, partition) or not awaits_review(partition):
                    print(refusal, file=sys.stderr)
                    failed.append(partition)
                    said.update(refusal.problems)
        for backfill, builds in backfills.items():
            print(backfill_summary(backfill, builds), end="\n\n", flush=True)
        warn(upstream_warnings(root, made))
        kept_out = any(is_kept_out(root, partition) for partition in partitions)
    if failed and len(partitions) > 1:
        print(f"{len(failed)} of {len(partitions)} could not be built: {listed(failed)}.", file=sys.stderr)
    if unsaid := [problem for problem in unplaced if problem not in said]:
        sys.stdout.flush()
        print(*unsaid, "Nothing was built from that, so what is published may lack it.", sep="\n", file=sys.stderr)
    return 0 if joined and not (failed or waiting or unplaced or kept_out) else 1
