"""How large an input may be. Each limit is far above real use and is tested before the memory is spent."""

import os
import stat
from pathlib import Path

from makeuse.core.errors import Problem, RefusalError

MEGABYTE = 1_000_000
FILE_BYTES = 500 * MEGABYTE
UNPACKED_BYTES = 500 * MEGABYTE
SETTINGS_BYTES = MEGABYTE
ROWS = 6_000_000
COLUMNS = 20_000
CELLS = 60_000_000
MEMBERS = 1_000
CODES = 20_000


def refusal(file: str, message: str, line: int | None = None) -> RefusalError:
    return RefusalError(Problem(message, file, line))


def read_bytes(path: Path, file: str, most: int | None = None) -> bytes:
    """A file's content. `file` is its name in messages."""
    most = most or FILE_BYTES
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise refusal(file, "This is a folder, where a file is expected.")
        data = b""
        if status.st_size <= most:
            with path.open("rb") as stream:
                # A pipe has no size to go by.
                data = stream.read() if stat.S_ISREG(status.st_mode) else stream.read(most + 1)
    except FileNotFoundError:
        raise refusal(file, "There is no such file.") from None
    except OSError as error:
        raise refusal(file, f"The file cannot be read: {os.strerror(error.errno or 0)}.") from None
    if max(status.st_size, len(data)) > most:
        raise refusal(file, f"The file is larger than the limit of {most / MEGABYTE:,g} MB. Is it the right file?")
    return data


def check_unpacked(file: str, size: int) -> None:
    if size > UNPACKED_BYTES:
        raise refusal(
            file,
            f"The file unpacks to more than the limit of {UNPACKED_BYTES / MEGABYTE:,g} MB. "
            "Save only the table that is needed.",
        )


def check_shape(file: str, rows: int, columns: int, cells: int) -> None:
    for count, most, what in ((rows, ROWS, "rows"), (columns, COLUMNS, "columns"), (cells, CELLS, "cells")):
        if count > most:
            raise refusal(
                file,
                f"The table is larger than the limit of {most:,} {what}. "
                "Remove what is not needed, such as a stray cell far below or to the right.",
            )
