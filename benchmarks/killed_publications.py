"""Kill publications with SIGKILL, and see that readers find whole versions and the next command finds agreement.

Usage: python benchmarks/killed_publications.py [--kills 1000] [--seed 1] [--every-step] [--flaw NAME]

The versions are simulated and small, and every value in one is its number, so wholeness is judged without makeuse's own
checksums. Each publication (a new version, a rollback or a withdrawal) runs makeuse's own code in a forked process.
Half are killed at a random moment, and half before a random one of the calls that change what is published. Half run
without the exchange of two folders in one step, as on Windows. --flaw spoils the swap, to show that this can fail.
Needs fork, so not Windows.
"""

import argparse
import itertools
import os
import random
import shutil
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow.parquet as pq

from makeuse.core.partitions import Partition
from makeuse.core.version import FORMAT_VERSION, VERSION
from makeuse.warehouse import folder_swap, switching
from makeuse.warehouse.builds import Build, Manifest, kept_build
from makeuse.warehouse.repairs import recover
from makeuse.warehouse.staging import Run, last_number, write_tables
from makeuse.warehouse.verification import verify
from makeuse.warehouse.versions import publish, restore, take_out

MOVING, BYSTANDER = Partition("A", 2000), Partition("B", 2001)
CELLS = {"make": {"industry": "i", "commodity": "c"}, "use": {"input": "c", "purchaser": "i"}}
MIXED = "a mixture"


def staged(root, partition=MOVING):
    """The next version, with its number as every value."""
    run, number = Run(root, partition), last_number(root, partition) + 1
    tables = {name: pd.DataFrame([codes | {"value": float(number)}]) for name, codes in CELLS.items()}
    folder = run.folder / "build"
    hashes = write_tables(folder, partition, tables)
    write_tables(folder / "public/detail", partition, tables)
    manifest = Manifest(
        FORMAT_VERSION, VERSION, *partition, number, run.run_id, "build", run.started, {}, {}, hashes, {"income": 1.0}
    )
    manifest.write(folder)
    return Build(folder, manifest)


def new_project(root, versions=2):
    for partition in (MOVING, BYSTANDER):
        partition.under(root / "extracts").mkdir(parents=True)
        (partition.under(root / "extracts") / "outputs.csv").write_text("industry,value\n")
    (root / "makeuse.toml").write_text('name = "Simulated"\n')
    for partition in (BYSTANDER, *[MOVING] * versions):
        publish(root, staged(root, partition))
    return root


def _one_version(columns):
    """The number that all the tables hold, None if none has a row, or MIXED."""
    if not any(columns):
        return None
    return int(columns[0][0]) if all(column == columns[0] and len(column) == 1 for column in columns) else MIXED


def in_folder(folder):
    try:
        files = [folder / f"{name}.parquet" for name in CELLS if folder.exists()]
        return _one_version([pq.ParquetFile(file).read(use_threads=False)["value"].to_pylist() for file in files])
    except (OSError, ValueError):
        return MIXED


def seen(root):
    """What a reader finds in current/, public/ and DuckDB, for the region that changes and for the other."""
    with duckdb.connect(root / "warehouse/makeuse.duckdb", read_only=True, config={"threads": 1}) as database:
        rows = [database.execute(f'SELECT region, value FROM "{name}"').fetchall() for name in CELLS]
    return [
        (
            in_folder(partition.under(root / "warehouse/current")),
            in_folder(partition.under(root / "public") / "detail"),
            _one_version([[value for region, value in table if region == partition.region] for table in rows]),
        )
        for partition in (MOVING, BYSTANDER)
    ]


def copy_in_place(swap, new, target, replace=folder_swap.Swap.replace):
    if new.is_dir() and target.is_dir():
        shutil.copytree(new, target, dirs_exist_ok=True)
    else:
        replace(swap, new, target)


FLAWS = {
    "copy-in-place": lambda: setattr(folder_swap.Swap, "replace", copy_in_place),
    "no-marker": lambda: setattr(switching, "replace_file", lambda *_: None),
}


def killed(act, *, step=None, delay=None, exchange=True, flaw=None):
    """Whether a child that does `act` was killed first: before that step of the swap, or after that many seconds."""
    if child := os.fork():
        status = os.waitpid(child, 0)[1]
        if os.WIFEXITED(status) and os.WEXITSTATUS(status):
            sys.exit("A publication failed of itself.")
        return os.WIFSIGNALED(status)
    steps, victim = itertools.count(), os.getpid()

    def hook(event, arguments):
        is_copy = event == "shutil.copyfile" and "incoming" not in str(arguments[1])
        is_marker = event == "os.remove" and str(arguments[0]).endswith("pending.json")
        if (event in ("os.rename", "ctypes.dlopen") or is_copy or is_marker) and next(steps) == step:
            os.kill(victim, signal.SIGKILL)

    try:
        if flaw:
            FLAWS[flaw]()
        if not exchange:
            folder_swap._exchanged = lambda *_: False
        if delay is None:
            sys.addaudithook(hook)
        elif not (timer := os.fork()):  # A process of its own can strike in the middle of a system call.
            time.sleep(delay)
            if os.getppid() == victim:
                os.kill(victim, signal.SIGKILL)
            os._exit(0)
        act()
        if delay is not None:
            os.kill(timer, signal.SIGKILL)
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


def trial(root, before, action, **kill):
    """What came of one publication (None if it outran the kill), and the version that is current afterwards."""
    if action == "publish":
        build = staged(root)
        after, act = build.manifest.version, lambda: publish(root, build)
    elif action == "rollback":
        after = 1 if before != 1 else 2
        act = lambda: restore(root, kept_build(root, MOVING, after))  # noqa: E731
    else:
        after, act = None, lambda: take_out(root, MOVING)
    if not killed(act, **kill):
        return None, after
    now, other = seen(root)
    # Between two renames a folder is absent, which no reader can mistake for figures.
    allowed = {before, after} if kill["exchange"] else {before, after, None}
    if not {*now[:2]} <= allowed or now[2] not in (before, after) or other != (1, 1, 1):
        return "NOT WHOLE after the kill", MIXED
    recover(root)
    then, other = seen(root)
    if len({*then}) > 1 or then[0] not in (before, after) or other != (1, 1, 1) or verify(root).faults:
        return "NOT IN AGREEMENT after the next command", MIXED
    if now[2] == after != then[0]:
        return "UNDONE by the next command", MIXED
    if now == then:
        return f"whole: the {'old' if then[0] == before else 'new'} version everywhere", then[0]
    return "whole: old and new side by side, until the next command", then[0]


def at_random(template, root, kills, seed, flaw):
    rng, outcomes, version, seconds = random.Random(seed), Counter(), MIXED, 0.1
    while outcomes.total() < kills:
        if version == MIXED or rng.random() < 0.1:
            version = fresh(template, root)
        action = rng.choice(["publish", "rollback", "withdraw"][: 3 if version else 2])
        when = {"step": rng.randrange(11)} if outcomes.total() % 2 else {"delay": rng.uniform(0, seconds)}
        outcome, version = trial(root, version, action, exchange=rng.random() < 0.5, flaw=flaw, **when)
        if "delay" in when:  # The span settles where about one publication in ten outruns its kill.
            seconds *= 1.02 if outcome else 0.83
        outcomes.update([outcome] if outcome else [])
    return outcomes


def at_every_step(template, root, flaw):
    outcomes = Counter()
    for step in range(100):
        outcome, _ = trial(root, fresh(template, root), "publish", step=step, exchange=False, flaw=flaw)
        outcomes.update([outcome] if outcome else [])
        if not outcome or not outcome.startswith("whole"):
            break
    return outcomes


def fresh(template, root):
    shutil.rmtree(root, ignore_errors=True)
    shutil.copytree(template, root)
    return 2


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--kills", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--every-step", action="store_true", help="kill one publication before each step in turn")
    parser.add_argument("--flaw", choices=[*FLAWS, "each"], help="each: none, and then each in turn")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        template, root = new_project(Path(folder) / "template"), Path(folder) / "project"
        for flaw in (None, *FLAWS) if options.flaw == "each" else (options.flaw,):
            if options.every_step:
                outcomes = at_every_step(template, root, flaw)
            else:
                outcomes = at_random(template, root, options.kills, options.seed, flaw)
            whole = sum(count for outcome, count in outcomes.items() if outcome.startswith("whole"))
            print(f"{flaw or 'makeuse'}: {whole} of {outcomes.total()} killed publications are whole")
            for outcome, count in sorted(outcomes.items()):
                print(f"{count:6}  {outcome}", flush=True)
    print(f"{sum(os.times()[:4]):.0f} CPU seconds")
    return int(whole < outcomes.total())


if __name__ == "__main__":
    sys.exit(main())
