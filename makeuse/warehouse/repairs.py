"""Finish what was cut short, and restore lost or damaged files from intact copies. Each repair is reported."""

import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from makeuse.core.errors import RefusalError, listed
from makeuse.core.partitions import Partition, partitions_under
from makeuse.files.project_files import list_partitions
from makeuse.warehouse.builds import Build, Manifest, built, current_builds, kept_build, version_numbers
from makeuse.warehouse.checksums import DamageError, file_hash, file_hashes
from makeuse.warehouse.closed_folders import make_folders
from makeuse.warehouse.database import (
    can_be_loaded,
    current_sources,
    database_doubt,
    has_checksum,
    is_in_step,
    outlived_sources,
)
from makeuse.warehouse.disk_writes import flush_trees, move, remove_folder
from makeuse.warehouse.folder_swap import copy_files, replace_file
from makeuse.warehouse.freshness import has_todays_inputs
from makeuse.warehouse.inspection import Copy, checksums_of, copies_of, damage_text, damaged_files, is_current, is_whole
from makeuse.warehouse.layout import MANIFEST, Layout
from makeuse.warehouse.pruning import readable_versions
from makeuse.warehouse.public_editions import (
    edition_of,
    forgotten_releases,
    forgotten_text,
    is_lost_from_public,
    must_leave_public,
    why_out_of_public,
)
from makeuse.warehouse.release_records import (
    loss_text,
    lost_releases,
    make_read_only,
    note_releases,
    record_releases,
    released_but_not_kept,
)
from makeuse.warehouse.staging import last_number
from makeuse.warehouse.standing import intact_manifest, misplaced, outranks_history, prevails, recognised, rival_of
from makeuse.warehouse.switch_log import (
    FOUND,
    LOST,
    RESTORED,
    WITHDRAWN,
    ReleaseNote,
    Switch,
    logged,
    read_log,
    read_switch,
    withdrawal,
)
from makeuse.warehouse.versions import (
    align_database,
    finish_pending,
    make_current,
    publishing_lock,
    withdraw_again,
    work_folder,
)

Say = Callable[[str], object]


def recover(root: Path, say: Say = lambda _: None, *, thorough: bool = False) -> set[Partition]:
    """Mend the current versions and the DuckDB file, and return the regions and years that only a build can mend.

    `thorough` is for a build. It also mends older versions, the records of releases and `public/`. Other commands
    leave those as they are, so that `release` and `rollback` refuse what has been altered.
    """
    layout = Layout(root)
    if not layout.warehouse.is_dir():
        return set()
    with publishing_lock(layout):
        return _Repair(layout, say, thorough).run()


def to_build_again(root: Path, chosen: list[Partition], damaged: set[Partition]) -> list[Partition]:
    """With the earlier years that the chosen ones would read, if they are damaged and their inputs are unchanged."""
    earlier = {p for p in damaged if any(p.region == c.region and p.year < c.year for c in chosen)}
    same = (b.partition for b in current_builds(root, earlier) if has_todays_inputs(root, b.partition, b))
    return sorted({*chosen, *same}, key=lambda partition: (partition.year, partition.region))


class _Repair:
    def __init__(self, layout: Layout, say: Say, thorough: bool) -> None:
        self.layout, self.root, self.say, self.thorough = layout, layout.root, say, thorough

    def run(self) -> set[Partition]:
        layout, root = self.layout, self.root
        was_cut_short = self._finish()
        tops = (layout.current, layout.kept_versions, layout.releases)
        known = sorted({*logged(layout), *(partition for top in tops for partition in partitions_under(top))})
        self._note_forgotten_releases()
        for partition in sorted({*known, *logged(layout)}):
            self._mend_releases(partition)
            self._settle_rivals(partition)
        unreadable = [partition for partition in known if not self._mend_current_manifest(partition)]
        # Each year now has one manifest, and its files are repaired towards that alone.
        builds = current_builds(root, built(root))
        damaged = {build.partition for build in builds if not self._mend(build)}
        for partition in known:
            for record in released_but_not_kept(root, partition):
                self._mend(record)
        if self.thorough:
            for partition in known:
                self._mend_older(partition)
            for partition in unreadable:
                self._give_up(partition)
            self._mend_public(builds)
            self._drop_damaged_held()
        if self.thorough or not unreadable:
            self._mend_database(is_expected=was_cut_short)
        return damaged

    def _finish(self) -> bool:
        pending = read_switch(self.layout.pending)
        if finished := finish_pending(self.layout):
            self.say(f"An interrupted publication has been finished. {finished.outcome}")
        elif pending:
            self.say(f"An interrupted publication of {pending.partition} was given up: its version is not whole.")
        return pending is not None

    def _set_aside(self, folder: Path, partition: Partition, *, leave: bool = False) -> Path:
        """Whatever it is, it may be the last copy. With `leave` it is copied, for a switch to replace."""
        place = partition.under(self.layout.set_aside) / uuid.uuid4().hex[:8]
        make_folders(place if leave else place.parent)
        if leave:
            copy_files(folder, place, file_hashes(folder))
            flush_trees(place)
        else:
            move(folder, place)
        return place

    def _note_forgotten_releases(self) -> None:
        """Before a build replaces the version that remembers them. Any version of that edition stands for it."""
        for partition, name in forgotten_releases(self.root):
            same = (b for b in readable_versions(self.root, partition) if (own := edition_of(b)) and own.name == name)
            if build := next(same, None):
                note = ReleaseNote(build.manifest.version, build.manifest.run_id, "")
                note_releases(self.root, partition, self.layout.incoming, note)
            else:
                self.say(forgotten_text(self.root, partition))

    def _mend_releases(self, partition: Partition) -> None:
        layout, root = self.layout, self.root
        note_releases(root, partition, layout.incoming)
        for note in lost_releases(root, partition) if self.thorough else ():
            kept, record = intact_manifest(layout, partition, note.version), layout.release(partition, note.version)
            if kept and kept.manifest.run_id == note.run_id and is_whole(root, kept) and not record.exists():
                record_releases(root, [kept], work_folder(layout), note.time)
                self.say(f"Restored {record}, the lost record of a release, from {kept.folder}.")
            else:
                self.say(loss_text(root, partition, note))

    def _settle_rivals(self, partition: Partition) -> None:
        """Set aside a copy of another year, and of two versions with one number the one from elsewhere."""
        layout, folder = self.layout, partition.under(self.layout.current)
        if copy := misplaced(folder, partition):
            self.say(f"{folder} held {copy}. It has been moved to {self._set_aside(folder, partition)}.")
            with suppress(OSError):  # The region has other years.
                folder.parent.rmdir()
        for current in current_builds(self.root, [partition]):
            if kept := rival_of(layout, current):
                stranger, own = (kept.folder, folder) if prevails(layout, current, kept) else (folder, kept.folder)
                self.say(
                    f"{stranger} held another version {kept.manifest.version} than {own}, which is this warehouse's "
                    f"own. It has been moved to {self._set_aside(stranger, partition)}."
                )

    def _mend_current_manifest(self, partition: Partition) -> bool:
        """See that `current/` has the manifest of the version that was made current. False if that is beyond repair."""
        layout, folder = self.layout, partition.under(self.layout.current)
        log, standing = read_log(layout, partition), next(iter(current_builds(self.root, [partition])), None)
        wanted = log.last.version if log.last else None
        if standing and ((number := standing.manifest.version) == wanted or outranks_history(layout, standing)):
            if number != wanted:
                found = Switch(*partition, number, wanted, FOUND, run_id=standing.manifest.run_id)
                replace_file(log.with_switch(found).text.encode(), layout.log(partition), layout.incoming)
                if log.last:
                    self.say(f"{layout.log(partition)} was behind {folder}, and has been corrected. {found.outcome}")
            self._match_manifests(partition, number)
            return True
        if withdrawn := withdrawal(layout, partition):
            self._keep_withdrawn(withdrawn)
            return True
        if not folder.is_dir() and (log.last and not wanted):
            return True
        if standing and not ((kept := intact_manifest(layout, partition, number)) and is_whole(self.root, kept)):
            self.say(f"{folder} held version {number}. A copy is in {self._set_aside(folder, partition, leave=True)}.")
        wanted = wanted or recognised(layout, partition)
        source = intact_manifest(layout, partition, wanted) if wanted else None
        # With makeuse 0.1.0, which wrote no history and no checksum, a year was withdrawn by deleting these two.
        is_deleted = not folder.is_dir() and partition not in list_partitions(self.root)
        if is_deleted and wanted and not (source and (log.last or has_checksum(layout))):
            make_current(layout, partition, None, WITHDRAWN)
            fate = f"`makeuse rollback --version {wanted}` brings it back" if source else "So is its version"
            self.say(f"{partition} is withdrawn, since {folder} and its extracts are both gone. {fate}.")
            return True
        if source:
            if not folder.is_dir() and is_whole(self.root, source):
                make_current(layout, partition, source, RESTORED)
                self.say(f"Restored {folder} from {source.folder}.")
            else:
                replace_file(source.folder / MANIFEST, folder / MANIFEST, layout.incoming)
                self.say(f"Restored {folder / MANIFEST} from {source.folder}.")
                self._match_manifests(partition, source.manifest.version)
            return True
        return not folder.is_dir() and not wanted

    def _keep_withdrawn(self, withdrawn: Switch) -> None:
        partition = withdrawn.partition
        back = [f for top in (self.layout.current, self.layout.public) if (f := partition.under(top)).is_dir()]
        if places := [self._set_aside(folder, partition, leave=True) for folder in back]:
            withdraw_again(self.layout, withdrawn)
            self.say(
                f"{partition} was withdrawn on {withdrawn.time[:10]}, but had come back in {listed(back)}. That has "
                f"been moved to {listed(places)}. `makeuse rollback` is what undoes a withdrawal."
            )

    def _mend(self, build: Build) -> bool:
        """Restore what can be restored of a version's copies. Returns whether they are all whole."""
        layout, partition, number = self.layout, build.partition, build.manifest.version
        kept, current = layout.version(partition, number), partition.under(layout.current)
        copies = copies_of(self.root, build)
        is_out = is_current(self.root, build)
        if not is_out and build.folder != kept:
            replace_file(build.folder / MANIFEST, kept / MANIFEST, layout.incoming)
            self.say(f"Restored {kept / MANIFEST} from {build.folder}.")
        beyond: dict[str, str] = {}
        for copy in copies:
            if self.thorough or copy.folder in (kept, current):
                beyond = self._restore(copy, copies, partition) | beyond
        if beyond:
            fate = (
                "It must be built again." if is_out else "It cannot be made current, and `makeuse prune` can remove it."
            )
            self.say(f"In version {number} of {partition}, {damage_text(beyond)}, and no intact copy is left. {fate}")
        return not beyond

    def _match_manifests(self, partition: Partition, number: int) -> None:
        """Those of makeuse 0.1.0 have no checksum. Where two of one version differ, the kept one is believed."""
        kept, current = self.layout.version(partition, number), partition.under(self.layout.current)
        try:
            is_same = kept_build(self.root, partition, number).manifest == Manifest.read(current)
            source, target = kept, current
        except DamageError:
            is_same, source, target = False, current, kept
        if not is_same:
            replace_file(source / MANIFEST, target / MANIFEST, self.layout.incoming)
            self.say(f"Restored {target / MANIFEST} from {source}.")

    def _restore(self, copy: Copy, copies: list[Copy], partition: Partition) -> dict[str, str]:
        """Returns the files that are still missing or damaged. Only its checksum shows that a copy is intact."""
        layout, left = self.layout, {}
        work = layout.public_incoming if copy.folder.is_relative_to(layout.public) else layout.incoming
        restored: dict[Path, list[str]] = {}
        for name, state in copy.damaged.items():
            digest = copy.files[name]
            places = self._places(digest, copies, partition)
            if place := next((place for place in places if file_hash(place[0] / place[1]) == digest), None):
                replace_file(place[0] / place[1], copy.folder / name, work)
                restored.setdefault(place[0], []).append(name)
            else:
                left[name] = state
        if restored and copy.folder.is_relative_to(layout.releases):
            make_read_only(copy.folder)
        for source, names in restored.items():
            self.say(f"Restored {listed(names)} in {copy.folder}, from the intact copy in {source}.")
        return left

    def _places(self, digest: str, copies: list[Copy], partition: Partition) -> Iterator[tuple[Path, str]]:
        """Where such a file should be: in the version's other copies, or in another version that did not change it."""

        def within(folder: Path, files: Mapping[str, str]) -> Iterator[tuple[Path, str]]:
            return ((folder, name) for name, other in files.items() if other == digest)

        for copy in copies:
            yield from within(copy.folder, copy.files)
        for number in version_numbers(self.root, partition)[::-1]:
            if other := intact_manifest(self.layout, partition, number):
                yield from within(other.folder, checksums_of(self.root, other))
        for folder in sorted(partition.under(self.layout.set_aside).glob("*")):
            yield from within(folder, copies[0].files)

    def _mend_older(self, partition: Partition) -> None:
        current = {build.manifest.version for build in current_builds(self.root, [partition])}
        for number in sorted(set(version_numbers(self.root, partition)) - current):
            if build := intact_manifest(self.layout, partition, number):
                self._mend(build)
            else:
                self.say(f"Version {number} of {partition} has lost its {MANIFEST}, so it cannot be made current.")

    def _mend_public(self, builds: list[Build]) -> None:
        layout, root = self.layout, self.root
        for build in builds:
            folder = build.partition.under(layout.public)
            try:
                must_leave = must_leave_public(root, build)
                # The folder of a stale year may have been deleted on purpose.
                is_wanted = is_lost_from_public(root, build) and has_todays_inputs(root, build.partition, build)
            except RefusalError:
                continue  # The record of a release is lost or damaged, and the year's build says so.
            if (must_leave or is_wanted) and is_whole(root, build):
                make_current(layout, build.partition, build, RESTORED)
                self.say(
                    f"{folder} has been taken out: {why_out_of_public(root, build)}. It must be built again."
                    if must_leave
                    else f"Restored {folder} from {build.folder}."
                )
        for partition in sorted(set(partitions_under(layout.public)) - {*built(root), *list_partitions(root)}):
            self.say(f"{partition.under(layout.public)} belongs to no current version, so move it out.")

    def _give_up(self, partition: Partition) -> None:
        """Files without a manifest cannot be verified, so they are taken out, but their last copy is not destroyed."""
        layout, folder = self.layout, partition.under(self.layout.current)
        last = read_log(layout, partition).last
        kept = layout.version(partition, (last and last.version) or last_number(self.root, partition) or 1)
        if not kept.exists():
            copy_files(folder, kept, file_hashes(folder))
        make_current(layout, partition, None, LOST)
        self.say(f"{partition} has no intact {MANIFEST} left, so it is no longer published. It must be built again.")

    def _drop_damaged_held(self) -> None:
        for partition in partitions_under(self.layout.held_builds):
            folder = self.layout.held(partition)
            with suppress(DamageError):
                tables = {f"{name}.parquet": digest for name, digest in Manifest.read(folder).tables.items()}
                if not damaged_files(folder, tables):
                    continue
            remove_folder(folder)
            self.say(f"The build of {partition} that was held for review is damaged, so it must be built again.")

    def _mend_database(self, *, is_expected: bool) -> None:
        layout = self.layout
        sources = current_sources(layout)
        if not sources and not any(read_log(layout, partition).last for partition in logged(layout)):
            return
        for year in [source for source in sources if source.region is None and not can_be_loaded(source)]:
            sources.remove(year)
            self.say(f"The interregional tables in {year.folder} are damaged, so they must be built again.")
        is_behind = not is_in_step(layout, sources, quick=not self.thorough)
        why = is_behind and (database_doubt(layout) or ("" if outlived_sources(layout) else "is in an earlier format"))
        align_database(layout, sources, rewrite=is_behind)
        if why and not is_expected:
            self.say(f"{layout.database} {why}. It has now been made again from the Parquet files.")
