"""Beyond the real limits, a refusal comes before the memory is spent."""

import io
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from makeuse.files import limits

CAPPED = """
import pathlib, resource, sys
from makeuse.core.errors import RefusalError
from makeuse.files.file_kinds import read_sheets
resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
for path in sorted(pathlib.Path(sys.argv[1]).iterdir()):
    try:
        read_sheets(path)
    except RefusalError as refusal:
        print(path.name, refusal.problems[0].message, sep=":")
print("peak", next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1], sep=":")
"""


def write_oversized(folder):
    with (folder / "huge.csv").open("wb") as file:
        file.truncate(40 * limits.FILE_BYTES)
    (folder / "long.csv").write_text("\n" * (limits.ROWS + 1))
    (folder / "wide.csv").write_text("a," * limits.COLUMNS + "a\n")
    (folder / "line.csv").write_text("a" * 7_000_000)
    (folder / "cell.csv").write_text("a,b\n1," + "a" * 200_000)
    with zipfile.ZipFile(folder / "packed.zip", "w") as archive:
        archive.writestr("use.csv", "a")
        archive.filelist[0].file_size = limits.UNPACKED_BYTES + 1
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(folder / "corner.xlsx")
    with xlsxwriter.Workbook(data := io.BytesIO()) as book:
        book.add_worksheet().write_column(0, 0, ["marker"] * 2000)
    with zipfile.ZipFile(data) as plain, zipfile.ZipFile(folder / "echo.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in plain.namelist():
            archive.writestr(name, plain.read(name).replace(b"marker", b"a" * 5_000_000))
    pq.write_table(pa.table({"a": pa.nulls(limits.ROWS + 1, pa.int8())}), folder / "long.parquet")
    echo = pa.DictionaryArray.from_arrays(np.zeros(100_000, np.int32), ["a" * 100_000])
    pq.write_table(pa.table({"a": echo}), folder / "echo.parquet", store_schema=False, write_statistics=False)


@pytest.mark.thorough
@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
def test_oversized_files_are_refused_under_a_memory_cap(tmp_path):
    write_oversized(tmp_path)
    result = subprocess.run([sys.executable, "-c", CAPPED, tmp_path], capture_output=True, text=True)
    said = dict(line.split(":", 1) for line in result.stdout.splitlines())
    assert (result.returncode, result.stderr) == (0, "")
    assert int(said.pop("peak")) < 500_000
    assert "too large" in said.pop("echo.xlsx")
    assert {name for name in said if "limit" in said[name]} == {p.name for p in tmp_path.iterdir()} - {"echo.xlsx"}


def test_too_many_codes(problems, monkeypatch):
    monkeypatch.setattr(limits, "CODES", 4)
    assert problems() == ["classifications/commodities.csv: There are more codes than the limit of 4."]
