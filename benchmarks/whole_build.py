"""Time whole commands on us-2017-census, each beside the imports that it cannot do without.

Usage: python benchmarks/whole_build.py

Needs MAKEUSE_SHARED. Each run is a new process and each build is of a new copy. Times are the best of three, by
the clock. Memory is that of the largest process, so it leaves out the one that runs Great Expectations. The last
row repeats the simulated census eleven times.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from reading_speed import TIMES, enlarged

MAKEUSE = [sys.executable, "-m", "makeuse.pipelines.cli"]


def measure(*command: object) -> tuple[float, float]:
    """Seconds and peak megabytes."""
    start = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed.")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def importing(modules: str) -> tuple[float, float]:
    return measure(sys.executable, "-c", f"import {modules}")


def build(source: Path, root: Path, times: int) -> tuple[float, float]:
    shutil.rmtree(root, ignore_errors=True)
    enlarged(source, root, times)
    return measure(*MAKEUSE, "build", root)


def show(name: str, pairs: list[tuple[tuple[float, float], tuple[float, float]]], peer_name: str) -> None:
    (seconds, memory), (peer, _) = (min(side) for side in zip(*pairs, strict=True))
    print(f"{name:<22} {seconds:>7.2f} {memory:>6.0f} {seconds / peer:>6.2f} x {peer_name} ({peer:.2f} s)", flush=True)


def main() -> None:
    if "MAKEUSE_SHARED" not in os.environ:
        sys.exit("Set MAKEUSE_SHARED to the folder that holds the reference projects.")
    source, heavy = Path(os.environ["MAKEUSE_SHARED"], "projects/us-2017-census"), "dagster, great_expectations"
    print(f"{'':<22} {'seconds':>7} {'MB':>6}")
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder, "project")
        builds = [(build(source, root, 1), importing(heavy)) for _ in range(3)]
        show("build", builds, f"import {heavy}")
        for name, *rest in (("explain", "use", "1111A0", "1111A0"), ("history",), ("sql", "FROM gdp")):
            show(name, [(measure(*MAKEUSE, name, root, *rest), importing("pandas")) for _ in range(3)], "import pandas")
        show("build, 1,000,000 rows", [(build(source, root, TIMES), min(builds)[0])], "build")


if __name__ == "__main__":
    main()
