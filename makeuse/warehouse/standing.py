"""Which version should stand in `current/`, where the warehouse's records disagree. Nothing here writes.

A number does not identify a version: two copies of a project give out the same numbers. The run that made it does.
The witnesses are the history and the record of what the DuckDB file was loaded with.
"""

from contextlib import suppress
from pathlib import Path

from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.warehouse.builds import Build, Manifest, kept_build, version_numbers
from makeuse.warehouse.checksums import DamageError, file_hash, file_hashes
from makeuse.warehouse.database import source_of, was_loaded
from makeuse.warehouse.inspection import damaged_files
from makeuse.warehouse.layout import MANIFEST, Layout
from makeuse.warehouse.release_records import receipt_hashes
from makeuse.warehouse.switch_log import WITHDRAWN, read_log


def misplaced(folder: Path, partition: Partition) -> str:
    """What a folder is a copy of, if that is another region or year. Otherwise empty."""
    with suppress(DamageError):
        if not (manifest := Manifest.read(folder)).is_of(partition):
            return f"a copy of version {manifest.version} of {manifest.region} {manifest.year}"
    return ""


def intact_manifest(layout: Layout, partition: Partition, number: int) -> Build | None:
    """The kept version, or else the record of its release."""
    with suppress(DamageError):
        return kept_build(layout.root, partition, number)
    released = layout.release(partition, number)
    if (digest := file_hash(released / MANIFEST)) and digest == receipt_hashes(released).get(MANIFEST):
        build = Build.at(released)
        return build if read_log(layout, partition).run_of(number) in ("", build.manifest.run_id) else None
    return None


def rival_of(layout: Layout, current: Build) -> Build | None:
    """Another version that is kept under the current one's number."""
    with suppress(DamageError):
        kept = kept_build(layout.root, current.partition, current.manifest.version)
        return None if kept.is_same(current) else kept
    return None


def prevails(layout: Layout, current: Build, kept: Build) -> bool:
    """Whether the version in `current/` is this warehouse's own, and its rival is not."""
    run, both = read_log(layout, kept.partition).run_of(kept.manifest.version), (current, kept)
    in_history = [build for build in both if build.manifest.run_id == run]
    if current.manifest.tables == kept.manifest.tables:
        return current in in_history
    named = {*in_history, *(build for build in both if was_loaded(layout, source_of(build)))}
    if len(named) != 1:
        raise _undecided(
            f"{kept.partition.under(layout.current)} and {kept.folder} are different versions with the same number"
        )
    return current in named


def outranks_history(layout: Layout, current: Build) -> bool:
    """Whether a version rightly stands in `current/`, though the history ends with another, or with none.

    The history may be an older copy. An earlier release of makeuse keeps none, but does keep the DuckDB file in step.
    """
    partition, log = current.partition, read_log(layout, current.partition)
    if not log.last or current.manifest.version not in log.numbers:
        return True
    is_loaded = was_loaded(layout, source_of(current))
    if log.last.version is None:
        return is_loaded or log.last.action != WITHDRAWN
    if (other := intact_manifest(layout, partition, log.last.version)) and was_loaded(layout, source_of(other)):
        return False
    folder, tables = partition.under(layout.current), current.manifest.tables
    if other and not is_loaded and not damaged_files(folder, {f"{name}.parquet": d for name, d in tables.items()}):
        raise _undecided(
            f"{folder} holds version {current.manifest.version}, but {layout.log(partition)} says that version "
            f"{log.last.version} is current"
        )
    return is_loaded


def recognised(layout: Layout, partition: Partition) -> int | None:
    """Without a history: the last version whose tables are those in `current/`, or else in the DuckDB file."""
    kept = [b for n in version_numbers(layout.root, partition)[::-1] if (b := intact_manifest(layout, partition, n))]
    found = {d for name, d in file_hashes(partition.under(layout.current)).items() if name.endswith("parquet")}
    same = (build for build in kept if found and found == set(build.manifest.tables.values()))
    loaded = (build for build in kept if was_loaded(layout, source_of(build)))
    return next((build.manifest.version for build in (*same, *loaded)), None)


def _undecided(conflict: str) -> RefusalError:
    return RefusalError(
        f"{conflict}. One comes from a backup or another copy of the project, and nothing shows which is right, so "
        "both were left alone. Move the wrong one out of the warehouse, and run `makeuse build`."
    )
