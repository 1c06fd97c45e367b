"""How a whole build's time and memory grow with the regions and years of a simulated economy.

Usage: python benchmarks/build_scaling.py [INDUSTRIES COMMODITIES]

Each build is `makeuse build` in a process of its own. The default is 60 x 150; 234 492 takes several times as long.
The yardstick is a process that only imports Dagster and Great Expectations. If growth is linear, the time beyond
that is the same for each region and year.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

CASES = ((1, 1), (4, 1), (13, 1), (1, 4), (1, 10))


def measured(*arguments: str) -> tuple[float, float]:
    """CPU seconds and peak megabytes."""
    with tempfile.TemporaryFile() as said:
        process = subprocess.Popen([sys.executable, *arguments], stdout=said, stderr=said)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        if process.returncode:
            said.seek(0)
            sys.exit(said.read().decode()[-2000:])
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    size = "x".join(sys.argv[1:] or ("60", "150"))
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    start, memory = measured("-c", "import dagster, great_expectations")
    print(f"Simulated, {size}. Importing Dagster and Great Expectations takes {start:.1f} s and {memory:.0f} MB.")
    print(f"{'regions':>7} {'years':>5} {'CPU s':>7} {'each, beyond imports':>21} {'peak MB':>8} {'DuckDB MB':>10}")
    for regions, years in CASES:
        with tempfile.TemporaryDirectory() as folder:
            root, command = Path(folder, "project"), ("-m", "makeuse.pipelines.cli")
            shape = ("--size", size, "--regions", str(regions), "--years", str(years))
            measured(*command, "demo", str(root), *shape, "--no-build")
            seconds, memory = measured(*command, "build", str(root))
            stored = (root / "warehouse/makeuse.duckdb").stat().st_size / 1e6
        each = (seconds - start) / (regions * years)
        print(f"{regions:>7} {years:>5} {seconds:>7.1f} {each:>21.2f} {memory:>8.0f} {stored:>10.0f}", flush=True)


if __name__ == "__main__":
    main()
