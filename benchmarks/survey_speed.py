"""Time and peak memory of reading, editing and weighting simulated survey returns, beside a plain pandas script.

Usage: python benchmarks/survey_speed.py [--lines 5000000] [--forms csv parquet long wide pandas] [--keep DIR]

`csv` and `parquet` are a plain `manufactures` extract. `long` and `wide` are an office's own files with a description.
The pandas script reads `csv`, mends unit slips and raises each stratum to its size in the frame. It checks nothing
else. Each form runs in a process of its own, and its peak is the largest resident memory of that process.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

INDUSTRIES, BOUGHT, FORMS = 100, 49, ("csv", "parquet", "long", "wide", "pandas")
FOLDER = "extracts/S/2020"
COMMON = 'scale = 1\nblank = "missing"\n[files.returns]\npath = "returns.csv"\n[columns]\nestablishment = "id"\n'
COMMON += 'enterprise = "firm"\nindustry = "activity"\nweight = "w"\n'
DESCRIPTIONS = {
    "long": COMMON + 'item = "code"\nflow = "side"\nvalue = "amount"\n',
    "wide": COMMON + '[items]\nsales = { flow = "shipments", input = "*" }\n"c*" = { flow = "purchases" }\n',
}


def simulated(lines: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A frame, and a row for each of the two thirds of its plants that responded. One in 200 is in the wrong unit."""
    rng, count = np.random.default_rng(0), lines // (BOUGHT + 1) * 3 // 2
    industry, size = rng.integers(INDUSTRIES, size=count), rng.lognormal(9, 1.2, count).round()
    frame = pd.DataFrame(
        {
            "establishment": [f"p{n}" for n in range(count)],
            "enterprise": [f"f{n}" for n in rng.integers(count, size=count)],
            "industry": [f"I{n:02}" for n in industry],
            "stratum": np.digitize(size, [3e3, 1e4, 5e4]),
            "size": size,
        }
    )
    own = np.sort(rng.choice(count, lines // (BOUGHT + 1), replace=False))
    sales = size[own] * rng.lognormal(0, 0.1, len(own))
    shares = rng.dirichlet(np.full(BOUGHT, 5.0), INDUSTRIES)[industry[own]] * 0.6
    figures = np.column_stack([sales, sales[:, None] * shares * rng.lognormal(0, 0.3, shares.shape)])
    figures = np.maximum(figures.round(), 1) * np.where(rng.random(len(own)) < 0.005, 1000, 1)[:, None]
    columns = ["sales", *(f"c{n:02}" for n in range(BOUGHT))]
    plants = frame.iloc[own, :3].set_axis(["id", "firm", "activity"], axis=1).assign(w=1.5).reset_index(drop=True)
    return frame, plants.join(pd.DataFrame(figures.astype(np.int64), columns=columns))


def write_project(root: Path, form: str, lines: int) -> None:
    frame, wide = simulated(lines)
    industries, commodities = ([f"{letter}{n:02}" for n in range(INDUSTRIES)] for letter in "Ic")
    tables = {
        "classifications/industries": pd.DataFrame({"code": industries, "title": industries}),
        "classifications/commodities": pd.DataFrame({"code": commodities, "title": commodities}),
        "classifications/final_demand": pd.DataFrame({"code": ["H"], "title": "Households", "kind": "households"}),
        "classifications/primary_inputs": pd.DataFrame({"code": ["S"], "title": "Surplus", "kind": "surplus"}),
        f"{FOLDER}/reference_make": pd.DataFrame({"industry": industries, "commodity": commodities, "value": 1}),
        f"{FOLDER}/frame": frame,
        f"{FOLDER}/returns": wide,
    }
    if form != "wide":
        long = wide.set_index(list(wide.columns[:4])).rename_axis(columns="code").stack().reset_index(name="amount")
        long["side"] = np.where(long["code"] == "sales", "shipments", "purchases")
        long["code"] = long["code"].mask(long["code"] == "sales", "c" + long["activity"].str[1:])
        tables[f"{FOLDER}/returns"] = long
    if form not in DESCRIPTIONS:
        names = ["establishment", "enterprise", "industry", "weight", "item", "value", "flow"]
        tables[f"{FOLDER}/manufactures"] = tables.pop(f"{FOLDER}/returns").set_axis(names, axis=1)
    for name, table in tables.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        if form == "parquet" and name.endswith("manufactures"):
            table.to_parquet(root / f"{name}.parquet")
        else:
            table.to_csv(root / f"{name}.csv", index=False)
    (root / "makeuse.toml").write_text('name = "Simulated returns"\n')
    if form in DESCRIPTIONS:
        (root / "surveys").mkdir()
        (root / "surveys/returns.toml").write_text(DESCRIPTIONS[form])


def with_pandas(root: Path) -> float:
    texts = dict.fromkeys(("establishment", "enterprise", "industry", "flow", "item"), "category")
    returns = pd.read_csv(root / FOLDER / "manufactures.csv", dtype=texts)
    frame = pd.read_csv(root / FOLDER / "frame.csv", index_col="establishment")
    say_progress()
    output = returns[returns["flow"] == "shipments"].groupby("establishment")["value"].sum()
    plants = frame.join(output.rename(index=str).rename("output"))
    strata = [plants["industry"], plants["stratum"]]
    whole, covered = (
        s.groupby(strata).transform("sum") for s in (plants["size"], plants["size"][plants["output"] > 0])
    )
    factors = (whole / covered.reindex(plants.index)) / np.where(plants["output"] > 100 * plants["size"], 1000, 1)
    weighted = returns["value"] * returns["establishment"].map(factors).astype(float)
    return (
        weighted.groupby([returns["industry"], returns["flow"], returns["item"]]).sum().xs("shipments", level=1).sum()
    )


def with_makeuse(root: Path) -> float:
    from makeuse.compilation.chain import compile_inputs
    from makeuse.core.partitions import Partition
    from makeuse.files.project_files import read_inputs

    inputs = read_inputs(root, Partition("S", 2020))
    say_progress()
    cells = compile_inputs(inputs, until="survey_quality")["survey_totals"].returns
    return cells.loc[cells["table_name"] == "make", "value"].sum()


def say_progress() -> None:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"{time.perf_counter() - STARTED:8.1f} s {time.process_time():6.1f} s {peak:5.2f} GB", end=" |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=5_000_000)
    parser.add_argument("--forms", nargs="+", choices=FORMS, default=FORMS)
    parser.add_argument("--keep", type=Path, help="write the projects here, or use those that are here")
    parser.add_argument("--step", choices=("write", "run"), help=argparse.SUPPRESS)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        if not options.step:
            print(f"{options.lines:,} simulated lines. Time, CPU time and peak after reading | and after weighting |")
        for form in options.forms:
            root = folder / form.replace("pandas", "csv")
            if options.step == "write" and not root.exists():
                write_project(root, form, options.lines)
            elif options.step == "run":
                print(f"{form:8}", end="")
                output = with_pandas(root) if form == "pandas" else with_makeuse(root)
                say_progress()
                size = pd.read_csv(root / FOLDER / "frame.csv")["size"].sum()
                print(f" output is {output / size:.4f} of the frame's size")
            for step in () if options.step else ("write", "run"):
                own = ["--lines", str(options.lines), "--forms", form, "--keep", str(folder), "--step", step]
                subprocess.run([sys.executable, __file__, *own], check=True)


if __name__ == "__main__":
    STARTED = time.perf_counter()
    main()
