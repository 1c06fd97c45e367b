"""Read and validate the census of us-2017-census, as it is and with its simulated returns repeated eleven times.

Usage: python benchmarks/reading_speed.py

Needs MAKEUSE_SHARED. Each reading is a process of its own. The peer is pandas.read_csv on the same files, which
validates nothing. Memory is the peak beyond what the imports took.
"""

import multiprocessing
import os
import resource
import shutil
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from makeuse.files.input_listing import input_files
from makeuse.files.project_files import list_partitions, read_inputs

CENSUS = "extracts/US/2017/manufactures.csv"
TIMES = 11


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def measure(reader: str, root: Path) -> tuple[float, float]:
    (partition,) = list_partitions(root)
    tables = [path for path in input_files(root, partition).values() if path.suffix == ".csv"]
    memory, start = peak_megabytes(), time.process_time()
    if reader == "makeuse":
        read_inputs(root, partition)
    else:
        [pd.read_csv(path, dtype=str, keep_default_na=False) for path in tables]
    return time.process_time() - start, peak_megabytes() - memory


def enlarged(source: Path, target: Path, times: int) -> int:
    shutil.copytree(source, target, copy_function=shutil.copyfile)
    header, *rows = (source / CENSUS).read_text(encoding="utf-8").splitlines(keepends=True)
    with (target / CENSUS).open("w", encoding="utf-8") as file:
        file.write(header)
        for copy in range(times):
            file.writelines(f"{copy}-{row}" for row in rows)
    return len(rows) * times


def main() -> None:
    if "MAKEUSE_SHARED" not in os.environ:
        sys.exit("Set MAKEUSE_SHARED to the folder that holds the reference projects.")
    source = Path(os.environ["MAKEUSE_SHARED"], "projects/us-2017-census")
    print(f"{'returns':>10} {'reader':<8} {'CPU s':>6} {'MB':>6}")
    with tempfile.TemporaryDirectory() as folder:
        for times in (1, TIMES):
            rows = enlarged(source, root := Path(folder, str(times)), times)
            for reader in ("makeuse", "pandas"):
                with multiprocessing.get_context("spawn").Pool(1) as pool:
                    seconds, memory = pool.apply(measure, (reader, root))
                print(f"{rows:>10,} {reader:<8} {seconds:>6.2f} {memory:>6.0f}")


if __name__ == "__main__":
    main()
