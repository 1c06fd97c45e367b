"""Time `makeuse impact` and the multipliers on the 402-industry table of us-2017-census.

Usage: python benchmarks/model_speed.py

Needs MAKEUSE_SHARED and pymrio. A command's peer is a process that only imports the libraries. The multipliers' peer
is pymrio, which is handed the same economy as a finished symmetric table. Rivals take turns, and the best run counts.
"""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import pandas as pd
import pymrio

import makeuse
from makeuse.models.national.leontief import leontief_inverse
from makeuse.models.national.multipliers import multipliers
from makeuse.models.national.national_models import national_models
from makeuse.warehouse.builds import open_build

RUNS = 9
COMMAND = (sys.executable, "-m", "makeuse.pipelines.cli")


def clocks() -> tuple[float, float]:
    used = (resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return time.perf_counter(), sum(each.ru_utime + each.ru_stime for each in used)


def race(heading: str, rivals: Mapping[str, Callable[[], object]]) -> None:
    """Ratios are to the first rival."""
    best = dict.fromkeys(rivals, (float("inf"), float("inf")))
    for _ in range(RUNS):
        for name, work in rivals.items():
            before = clocks()
            work()
            wall, cpu = (end - start for start, end in zip(before, clocks(), strict=True))
            best[name] = min(best[name][0], wall), min(best[name][1], cpu)
    peer_wall, peer_cpu = next(iter(best.values()))
    print(f"\n{heading:<58} {'wall ms':>8} {'ratio':>6} {'CPU ms':>8} {'ratio':>6}")
    for name, (wall, cpu) in best.items():
        print(f"  {name:<56} {1e3 * wall:>8.0f} {wall / peer_wall:>6.2f} {1e3 * cpu:>8.0f} {cpu / peer_cpu:>6.2f}")


def process(*arguments: str | Path) -> Callable[[], object]:
    return partial(subprocess.run, arguments, check=True, capture_output=True)


def commands(root: Path) -> None:
    shock = root.parent / "shock.csv"
    shock.write_text("commodity,value,purchaser\n336111,1000,F01000\n325412,500,F04000\n", encoding="utf-8")
    rivals = {"import pandas, scipy, pyarrow": process(sys.executable, "-c", "import pandas, scipy, pyarrow")}
    for options in ("", "--format csv", "--model closed --prices purchasers"):
        rivals[f"makeuse impact {options}"] = process(*COMMAND, "impact", root, shock, *options.split())
    race("From start to exit", rivals)


def against_pymrio(root: Path) -> None:
    build, project = open_build(root), makeuse.open_project(root)
    project.export_pymrio(folder := root.parent / "pymrio")
    loaded = pymrio.load_all(folder)

    def theirs() -> pymrio.IOSystem:
        system = pymrio.IOSystem(Z=loaded.Z, Y=loaded.Y, factor_inputs={"name": "paid", "F": loaded.factor_inputs.F})
        system.calc_all()
        return system

    def ours() -> pd.DataFrame:
        models = national_models(build.accounts, build.settings)
        return multipliers(models.open, (), models.satellites, build.settings.scale)

    system = theirs()
    race(
        "The inverse of the same coefficients",
        {
            "pymrio.calc_L": lambda: pymrio.calc_L(system.A),
            "makeuse, with its proof of productivity": lambda: leontief_inverse(system.A, "A", "", {}),
        },
    )
    race("Open multipliers", {"pymrio calc_all, from Z and Y": theirs, "makeuse, from Make and Use": ours})
    totals = ours().query("effect == 'total'").pivot(index="industry", columns="indicator", values="value")
    expected = pd.DataFrame({"output": system.L.sum(), "gdp_market_prices": system.factor_inputs.M.sum()}).loc["US"]
    gap = (totals.loc[expected.index, expected.columns] - expected).abs().to_numpy().max()
    print(f"\nOutput and GDP multipliers of {len(expected)} industries differ from pymrio's by at most {gap:.1e}.")


def main() -> None:
    if "MAKEUSE_SHARED" not in os.environ:
        sys.exit("Set MAKEUSE_SHARED to the folder that holds the reference projects.")
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder, "project")
        shutil.copytree(Path(os.environ["MAKEUSE_SHARED"], "projects/us-2017-census"), root)
        root.chmod(0o755)
        process(*COMMAND, "build", root)()
        commands(root)
        against_pymrio(root)


if __name__ == "__main__":
    main()
