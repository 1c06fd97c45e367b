"""What each copy of a version must hold, and which of its files are lost or damaged. Nothing here writes."""

import zipfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from makeuse.core.errors import listed
from makeuse.core.schemas import table_file
from makeuse.warehouse.builds import Build, current_builds
from makeuse.warehouse.checksums import DamageError, file_hash
from makeuse.warehouse.layout import MANIFEST, PUBLIC, REPORT, Layout
from makeuse.warehouse.release_records import receipt_hashes, record_of

# What a file manager leaves in a folder that it has shown.
LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")

# In place of the checksum of a file of makeuse 0.1.0 of which no sound copy is left. No file matches it.
_UNKNOWN = "unknown"
_IN_EVERY_LEVEL = ("about.parquet", "codes.parquet", "make.parquet", "totals.parquet", "use.parquet")


@dataclass(frozen=True)
class Copy:
    """A folder that holds all or a part of a version, and the checksums of its files by their paths within it."""

    folder: Path
    files: Mapping[str, str]

    @property
    def damaged(self) -> dict[str, str]:
        return damaged_files(self.folder, self.files)

    @property
    def strays(self) -> list[str]:
        names = (path.relative_to(self.folder).as_posix() for path in self.folder.rglob("*") if path.is_file())
        return sorted(name for name in names if name not in {*self.files, MANIFEST} and Path(name).name not in LITTER)


def damaged_files(folder: Path, files: Mapping[str, str]) -> dict[str, str]:
    """Each one's name, and whether it is "missing" or "damaged"."""
    wrong = (name for name, digest in sorted(files.items()) if file_hash(folder / name) != digest)
    return {name: "damaged" if (folder / name).exists() else "missing" for name in wrong}


def damage_text(damaged: Mapping[str, str]) -> str:
    return listed(f"{name} is {state}" for name, state in damaged.items())


def current_part(files: Mapping[str, str]) -> dict[str, str]:
    return {name: digest for name, digest in files.items() if "/" not in name}


def public_part(files: Mapping[str, str]) -> dict[str, str]:
    prefix = f"{PUBLIC}/"
    return {name.removeprefix(prefix): digest for name, digest in files.items() if name.startswith(prefix)}


def is_current(root: Path, build: Build) -> bool:
    return any(each.is_same(build) for each in current_builds(root, [build.partition]))


def checksums_of(root: Path, build: Build) -> dict[str, str]:
    """Of every file of a version but its manifest.

    makeuse 0.1.0 recorded those of the tables alone. For each other file, the first copy that reads whole is the
    standard, and the version's own folder comes first.
    """
    if build.manifest.files:
        return build.manifest.files
    layout, partition, number = Layout(root), build.partition, build.manifest.version
    if (released := record_of(root, build)) and (receipt := receipt_hashes(released)):
        return {name: digest for name, digest in receipt.items() if name != MANIFEST}
    kept, is_out = layout.version(partition, number), is_current(root, build)
    homes = [kept, partition.under(layout.current)][: 1 + is_out]
    publics = [kept / PUBLIC, partition.under(layout.public)][: 1 + is_out]
    copies = {REPORT: [home / REPORT for home in homes]}
    if kept.joinpath(PUBLIC).is_dir() or "suppressions" in build.manifest.tables:
        names = {name for public in publics for name in _public_names(public, is_own=public == publics[0])}
        copies |= {f"{PUBLIC}/{name}": [public / name for public in publics] for name in sorted(names)}
    files = {table_file(name): digest for name, digest in build.manifest.every_table.items()}
    for name, paths in copies.items():
        files[name] = next((file_hash(path) for path in paths if _reads_whole(path)), None) or _UNKNOWN
    return files


def _public_names(folder: Path, *, is_own: bool) -> Iterator[str]:
    """Of what lies in `public/`, only a level's Parquet files can have come from the version."""
    for path in filter(Path.is_file, folder.rglob("*")):
        name = path.relative_to(folder)
        in_level = len(name.parts) > 1 and path.suffix == ".parquet"
        if in_level and (is_own or path.name in _IN_EVERY_LEVEL or name.parts[1] == "balanced"):
            yield from (name.as_posix(), *(f"{name.parts[0]}/{each}" for each in _IN_EVERY_LEVEL))
        elif is_own and path.name not in LITTER and path.suffix in (".html", ".xlsx"):
            yield name.as_posix()


def _reads_whole(path: Path) -> bool:
    try:
        if path.suffix == ".parquet":
            with pq.ParquetFile(pa.BufferReader(path.read_bytes())) as file:
                rows = sum(batch.num_rows for batch in file.iter_batches())
                return bool(rows == file.metadata.num_rows and file.schema_arrow.names[:2] == ["region", "year"])
        if path.suffix == ".xlsx":
            with zipfile.ZipFile(path) as book:
                return book.testzip() is None
        return path.read_text(encoding="utf-8").rstrip().endswith("</html>")
    except (PermissionError, MemoryError):
        raise
    except (OSError, ValueError, EOFError, pa.ArrowException, zipfile.BadZipFile, zlib.error):
        return False


def copies_of(root: Path, build: Build) -> list[Copy]:
    """The version's own folder, then `current/` and `public/` if it stands there, then the record of its release."""
    layout, partition, files = Layout(root), build.partition, checksums_of(root, build)
    copies = [Copy(layout.version(partition, build.manifest.version), files)]
    if is_current(root, build):
        copies.append(Copy(partition.under(layout.current), current_part(files)))
        if public_part(files) and partition.under(layout.public).is_dir():
            copies.append(Copy(partition.under(layout.public), public_part(files)))
    if (released := record_of(root, build)) and (receipt := receipt_hashes(released)):
        copies.append(Copy(released, receipt))
    return copies


def is_whole(root: Path, build: Build) -> bool:
    return not damaged_files(build.folder, checksums_of(root, build))


def require_whole(root: Path, build: Build) -> dict[str, str]:
    """The checksums of a version that is about to be made current."""
    files = checksums_of(root, build)
    if damaged := damaged_files(build.folder, files):
        raise DamageError(
            f"Version {build.manifest.version} of {build.partition} cannot be made current: in {build.folder}, "
            f"{damage_text(damaged)}. Nothing was changed. Restore that from a backup, or choose another version with "
            "--version. `makeuse build` restores any file of which the warehouse has an intact copy."
        )
    return files
