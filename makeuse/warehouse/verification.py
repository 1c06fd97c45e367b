"""Check every file of a warehouse against its manifest, and the copies against each other. Nothing is changed."""

import os
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path

from filelock import FileLock

from makeuse.core.errors import RefusalError, listed
from makeuse.core.partitions import Partition, partitions_under
from makeuse.warehouse.builds import Build, built, current_builds, kept_build, open_build, version_numbers
from makeuse.warehouse.checksums import DamageError, read_manifest
from makeuse.warehouse.database import current_sources, database_doubt, differing_tables, has_checksum, outlived_sources
from makeuse.warehouse.inspection import Copy, copies_of, damage_text, public_part
from makeuse.warehouse.layout import MANIFEST, Layout
from makeuse.warehouse.public_editions import (
    forgotten_releases,
    forgotten_text,
    is_lost_from_public,
    must_leave_public,
    why_out_of_public,
)
from makeuse.warehouse.release_records import (
    RECEIPT,
    loss_text,
    lost_releases,
    receipt_hashes,
    record_of,
    release_folders,
    released_but_not_kept,
    released_numbers,
)
from makeuse.warehouse.standing import misplaced, recognised, rival_of
from makeuse.warehouse.switch_log import logged, read_log, read_switch
from makeuse.warehouse.switching import half_done


@dataclass
class Verification:
    """`faults` make it fail. `notes` say what could not be checked, or is worth knowing."""

    layout: Layout
    versions: int = 0
    files: int = 0
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def fault(self, path: Path, what: str) -> None:
        self.faults.append(f"{path.relative_to(self.layout.root).as_posix()}: {what}.")

    def check(self, copy: Copy) -> None:
        self.files += len(copy.files)
        if damaged := copy.damaged:
            self.fault(copy.folder, damage_text(damaged) if copy.folder.is_dir() else "the folder is missing")
        if strays := [name for name in copy.strays if name != RECEIPT]:
            what = f"no build wrote {listed(strays)}, so move that out"
            if copy.folder.is_relative_to(self.layout.public) or any(name.endswith(".parquet") for name in strays):
                self.fault(copy.folder, what)  # A reader would take it for ours.
            else:
                self.notes.append(f"In {copy.folder}, {what}.")


def verify(root: Path) -> Verification:
    layout = Layout(root)
    found, lock = Verification(layout), layout.publishing_lock
    tops = (layout.current, layout.kept_versions, layout.releases)
    known = sorted({*logged(layout), *(partition for top in tops for partition in partitions_under(top))})
    if not known:
        raise RefusalError(f"Nothing is built in {root}. Run `makeuse build` on it first.")
    # A publication under way would look like damage. One who may not write cannot wait for it.
    with FileLock(lock) if os.access(lock, os.W_OK) else nullcontext():
        if pending := read_switch(layout.pending):
            found.faults.append(half_done(layout, pending))
        for partition in known:
            _check_partition(found, partition)
        for partition in sorted(set(partitions_under(layout.public)) - set(built(root))):
            if not _last_current(layout, partition):
                found.fault(partition.under(layout.public), "it belongs to no current version, so move it out")
        found.faults += [forgotten_text(root, partition) for partition in dict(forgotten_releases(root))]
        _check_joined_years(found)
        _check_database(found)
    return found


def _check_partition(found: Verification, partition: Partition) -> None:
    layout, root, log = found.layout, found.layout.root, read_log(found.layout, partition)
    builds, released = {}, released_numbers(root, partition)
    if current := _checked_current(found, partition):
        builds[current.manifest.version] = current
    for number in sorted({*builds, *version_numbers(root, partition)}):
        try:
            kept = kept_build(root, partition, number)
        except DamageError:
            copy = misplaced(folder := layout.version(partition, number), partition)
            found.fault(folder, f"it holds {copy}, so move it out" if copy else f"{MANIFEST} is missing or damaged")
            continue
        if log.run_of(number) not in ("", kept.manifest.run_id):
            found.notes.append(f"{kept.folder} is not the version {number} that was published here, by the history.")
        if builds.setdefault(number, kept).manifest != kept.manifest:
            found.fault(partition.under(layout.current), f"{MANIFEST} differs from that in {kept.folder}")
    for _, build in sorted(builds.items()):
        _check_version(found, build, is_current=build is current)
    checked = {record_of(root, build) for build in builds.values()}
    for folder in release_folders(root, partition):
        if not (receipt := receipt_hashes(folder)):
            found.fault(folder, f"{RECEIPT} is missing or damaged")
        elif folder not in checked:
            found.check(Copy(folder, receipt))
    found.faults += [loss_text(root, partition, note) for note in lost_releases(root, partition)]
    for record in released_but_not_kept(root, partition):
        if (number := record.manifest.version) not in builds:
            found.fault(layout.version(partition, number), f"the folder is missing, and {record.folder} has a copy")
    if gone := sorted(log.numbers - {*log.pruned, *builds, *released, *version_numbers(root, partition)}):
        found.notes.append(f"Version {listed(gone)} of {partition} has been deleted, but not by `makeuse prune`.")
    if layout.log(partition).exists() and not (log.numbers or log.released):
        found.notes.append(f"{layout.log(partition)} cannot be read. The next publication starts it anew.")


def _last_current(layout: Layout, partition: Partition) -> int | None:
    last = read_log(layout, partition).last
    return last.version if last else recognised(layout, partition)


def _checked_current(found: Verification, partition: Partition) -> Build | None:
    layout, folder = found.layout, partition.under(found.layout.current)
    if not folder.is_dir():
        if number := _last_current(layout, partition):
            found.fault(folder, f"the folder is missing, and should hold version {number}")
        elif not read_log(layout, partition).last and version_numbers(layout.root, partition):
            found.notes.append(
                f"{partition} has versions but no current one, and no history says why. "
                "`makeuse rollback --version N` publishes one."
            )
    elif copy := misplaced(folder, partition):
        found.fault(folder, f"it holds {copy}, which `makeuse build` sets aside")
    elif not (readable := current_builds(layout.root, [partition])):
        found.fault(folder, f"{MANIFEST} is missing or damaged")
    elif rival := rival_of(layout, readable[0]):
        found.fault(folder, f"it holds another version {rival.manifest.version} than {rival.folder}")
    else:
        try:
            return open_build(layout.root, *partition)
        except DamageError as disagreement:
            found.faults.append(str(disagreement))
    return None


def _check_version(found: Verification, build: Build, *, is_current: bool) -> None:
    layout, name = found.layout, f"Version {build.manifest.version} of {build.partition}"
    found.versions += 1
    own, *others = copies_of(layout.root, build)
    for copy in (own, *others):
        found.check(copy)
    if not build.manifest.files:
        found.notes.append(
            f"{name} has checksums for its tables only. Its other files were read, and compared with any copies."
        )
    if not is_current:
        return
    public = build.partition.under(layout.public)
    if public.is_dir() and not public_part(own.files):
        found.fault(public, "the current version has no public release, so move this out")
    with suppress(RefusalError):  # A lost or damaged record of a release is a fault of its own.
        if is_lost_from_public(layout.root, build):
            found.fault(public, "the folder is missing")
        elif must_leave_public(layout.root, build):
            found.fault(public, f"{why_out_of_public(layout.root, build)}. Do not hand it out")
    pairs = ((own.folder / file, others[0].folder / file) for file in others[0].files)
    if any(one.exists() and other.exists() and one.samefile(other) for one, other in pairs):
        found.notes.append(f"{name} shares files with current/ through links, so damage to one is damage to both.")


def _check_joined_years(found: Verification) -> None:
    standing = {source.folder for source in current_sources(found.layout)}
    for source in outlived_sources(found.layout):
        standing.add(source.folder)
        found.notes.append(
            f"A region's extracts have come or gone since the interregional tables of {source.year} were made. "
            "`makeuse build` joins the regions anew."
        )
    for folder in sorted(found.layout.interregional.glob("[1-9][0-9][0-9][0-9]")):
        try:
            copy = Copy(folder, {f"{name}.parquet": digest for name, digest in read_manifest(folder)["tables"].items()})
        except (DamageError, KeyError):
            found.fault(folder, f"{MANIFEST} is missing or damaged")
            continue
        found.check(copy)
        if folder not in standing and not copy.damaged:
            found.fault(folder, "it was not made from the current versions of its regions")


def _check_database(found: Verification) -> None:
    layout = found.layout
    if not layout.database.exists() and not current_builds(layout.root, built(layout.root)):
        return
    found.files += 1
    if layout.database.is_file() and not has_checksum(layout):
        found.notes.append("The DuckDB file has no checksum, so its rows were compared with the Parquet files.")
        if names := differing_tables(layout, current_sources(layout)):
            found.fault(layout.database, f"it does not have the rows of current/ in {listed(names)}")
    elif doubt := database_doubt(layout):
        found.fault(layout.database, f"it {doubt}")
