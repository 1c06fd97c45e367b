"""Any file as sheets of text cells.

Its content says what kind of file it is. Only Stata, SAS and SPSS files are known by their ending.
"""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from makeuse.core.errors import RefusalError
from makeuse.core.memory_shortage import as_memory_error
from makeuse.core.settings.file_settings import DEFAULT_READING, Reading
from makeuse.files import limits
from makeuse.files.delimited import HeaderScore, read_delimited
from makeuse.files.excel import read_workbook
from makeuse.files.grids import Grid
from makeuse.files.parquet import read_parquet
from makeuse.files.statistical_files import READERS, read_statistical

__all__ = ["FURTHER_SUFFIXES", "SUFFIXES", "Grid", "parse_sheets", "read_sheets"]

SUFFIXES = (".csv", ".xlsx", ".parquet", ".xls", ".xlsm", ".tsv", ".txt")
# Such a file often stands beside the table that was saved from it, so it is read only where no other has its name.
FURTHER_SUFFIXES = (".ods", *READERS)
_ZIP, _COMPOUND, _PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"


def read_sheets(path: Path, options: Reading = DEFAULT_READING) -> dict[str, Grid]:
    """A workbook's sheets by name; a text file under its stem; a zip file's members as `member` or `member/sheet`."""
    return parse_sheets(limits.read_bytes(path, str(path)), str(path), options)


def parse_sheets(
    data: bytes,
    file: str,
    options: Reading = DEFAULT_READING,
    header_score: HeaderScore | None = None,
    packed: bool = False,
) -> dict[str, Grid]:
    """`header_score` says how much a row looks like the expected header, which helps to find the delimiter."""
    stem = PurePosixPath(file).stem
    if (suffix := PurePosixPath(file).suffix.lower()) in READERS:
        with damage(file, "Stata, SAS or SPSS file"):
            return {stem: read_statistical(data, file, suffix, options.encoding)}
    if data.startswith(_PARQUET):
        with damage(file, "Parquet file"):
            return {stem: read_parquet(data, file)}
    if data.startswith(_COMPOUND):
        with damage(file, "workbook"):
            return read_workbook(data, file, None)
    if not data.startswith(_ZIP):
        return {stem: read_delimited(data, file, options.encoding, header_score)}
    with damage(file, "workbook or zip file"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_unpacked(file, sum(member.file_size for member in archive.infolist()))
        if "xl/workbook.xml" in archive.namelist() or b"opendocument.spreadsheet" in data[:200]:
            return read_workbook(data, file, archive)
        members = {} if packed else _members(archive, file)
    if not members:
        raise limits.refusal(file, "The file holds no table that can be read. Save the table as .xlsx or .csv.")
    grids: dict[str, Grid] = {}
    for name, content in members.items():
        sheets = parse_sheets(content, f"{file}/{name}", options, header_score, packed=True)
        grids |= {f"{name}/{sheet}" if grid.format == "workbook" else name: grid for sheet, grid in sheets.items()}
        limits.check_shape(file, 0, 0, sum(len(grid.cells) for grid in grids.values()))
    return grids


def _members(archive: zipfile.ZipFile, file: str) -> dict[str, bytes]:
    """The tables in a zip file. They stay in memory, so their names never become paths."""
    members = [
        member
        for member in archive.infolist()
        if member.filename.lower().endswith(SUFFIXES)
        and not PurePosixPath(member.filename).name.startswith((".", "~$"))
    ]
    if len(members) > limits.MEMBERS:
        raise limits.refusal(file, f"The file holds more than the limit of {limits.MEMBERS:,} tables.")
    return {member.filename: archive.open(member).read(member.file_size + 1) for member in members}


@contextmanager
def damage(file: str, kind: str) -> Iterator[None]:
    """The libraries fail on a damaged file in many ways, among them a Rust panic, which is no Exception."""
    try:
        with as_memory_error():
            yield
    except (RefusalError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        message = f"This {kind} cannot be opened: it is damaged, too large or protected by a password. Save it again."
        raise limits.refusal(file, message) from error
