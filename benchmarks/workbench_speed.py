"""Time the analyst's loop on us-2017-census in a warm process, beside a cold `makeuse rebalance`.

Usage: OPENBLAS_THREAD_TIMEOUT=4 python benchmarks/workbench_speed.py

The commands set that variable themselves.
Needs MAKEUSE_SHARED. Each round corrects another cell. Times are medians, by the clock. Publishing includes submitting
the draft. The cold command runs first, as a warm process beside it would slow it.
"""

import os
import shutil
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from whole_build import MAKEUSE, measure

from makeuse.compilation.desk import Desk, Entry
from makeuse.compilation.previews import WarmYear
from makeuse.compilation.suspects.ranking import find_suspects
from makeuse.core.partitions import Partition
from makeuse.pipelines.publisher import Publisher
from makeuse.pipelines.startup import collect_rarely
from makeuse.warehouse.builds import open_build

ROUNDS = 3


def main(root: Path) -> None:
    measure(*MAKEUSE, "build", root)
    cold = [measure(*MAKEUSE, "rebalance", root)[0] for _ in range(ROUNDS)]
    collect_rarely()
    year, publisher = WarmYear(root, Partition("US", 2017)), Publisher(root)
    desk, times, worst = Desk(year, "analyst"), dict[str, list[float]](), 0.0
    publisher.warm_up()
    cells = year.preview().valued.estimates.of("use").nlargest(ROUNDS + 41, "value").tail(ROUNDS + 1)
    entries = (Entry("use", c.row, c.col, "set", round(1.01 * c.value), "A trial") for c in cells.itertuples())

    def timed(name: str, work: Callable[[], object]) -> None:
        start = time.perf_counter()
        work()
        times.setdefault(name, []).append(time.perf_counter() - start)

    for _ in range(ROUNDS + 1):
        year.preview()  # The page does this as soon as a version is published.
        timed("an edit, to its gaps", lambda: desk.add([next(entries)]).gaps)
        timed("then the rebalanced tables", lambda: desk.preview().solved)
        timed("then the warnings", lambda: desk.preview().findings)
        timed("then the suspects", lambda: find_suspects(desk.preview()))
        previewed = desk.preview().balanced.accounts
        timed("publishing", lambda: publisher.publish(year, first=desk.submit))
        published = open_build(root).accounts
        for name in ("make", "use", "use_purchasers"):
            worst = max(worst, abs(getattr(published, name) - getattr(previewed, name)).to_numpy().max())
    medians = {name: statistics.median(seconds[1:]) for name, seconds in times.items()}
    medians["a cold `makeuse rebalance`"] = statistics.median(cold)
    for name, seconds in medians.items():
        print(f"{name:<36} {seconds:6.2f} s")
    print(f"Publishing takes {medians['publishing'] / medians['a cold `makeuse rebalance`']:.2f} of the cold command.")
    print(f"The largest difference between a preview and what was published: {worst:g}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        source, copy = Path(os.environ["MAKEUSE_SHARED"], "projects/us-2017-census"), Path(folder, "project")
        shutil.copytree(source, copy, copy_function=shutil.copyfile)
        for each in (copy, *(path for path in copy.rglob("*") if path.is_dir())):
            each.chmod(0o755)
        main(copy)
