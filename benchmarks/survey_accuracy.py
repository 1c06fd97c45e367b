"""Draw simulated samples of BEA's 2017 manufacturing, spoil them, and see what editing and weighting recover.

Usage: python benchmarks/survey_accuracy.py [DRAWS]

The first row is the project us-2017-sample as it stands. Each draw is a new simulated population of 600 plants an
industry, whose purchases add to BEA's columns and vary as those of that project do.
Its 30 largest are all sampled, the next 120 one in 4 and the rest one
in 15, and 15% do not respond. In a `plain` draw, 3.5% of returns are in thousands and 7% have an item 100 times too
large. A `rough` one has sizes that are 30% out, plants that lack a third of the items, and also signs reversed, items
and forms left blank, copied returns, and items 10 times too large. A change is `needless` where no fault was planted.
`covered` is the share of cells within two standard errors of the population's value.
"""

import os
import shutil
import sys
import tempfile
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from makeuse.compilation.chain import Compiled, compile_project

PROJECT = Path(os.environ["MAKEUSE_SHARED"]) / "projects/us-2017-sample"
YEAR = "extracts/US/2017"
PLANTS, RESPONSE = 600, 0.85
STRATA = np.repeat([0, 1, 2], [30, 120, 450])
WEIGHTS = np.array([1, 4, 15])


def read(name: str) -> pd.DataFrame:
    return pd.read_csv(
        PROJECT / name, dtype=dict.fromkeys(("input", "purchaser", "industry", "commodity", "item"), str)
    )


@cache
def given() -> Compiled:
    return compile_project(PROJECT)


def population(industry: str, random: np.random.Generator, is_rough: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The frame, and every plant's true figures by flow and item."""
    total = read(f"{YEAR}/outputs.csv").set_index("industry").at[industry, "value"]
    made = given().tables["make"].query("industry == @industry").set_index("commodity")["value"]
    bought = (
        read("expected/intermediate_use.csv").query("purchaser == @industry and value > 0").set_index("input")["value"]
    )
    output = np.sort(random.lognormal(0, 1.6, PLANTS))[::-1]
    output *= total / output.sum()
    mix = made.to_numpy() * random.lognormal(0, 0.5, (PLANTS, len(made)))
    costs = output[:, None] * random.lognormal(0, 0.45, (PLANTS, len(bought))) * random.lognormal(0, 0.35, (PLANTS, 1))
    if is_rough:
        costs *= (random.random(costs.shape) > 1 / 3) | (bought.to_numpy() > 0.05 * bought.sum())
    names = [f"{industry}-{k}" for k in range(PLANTS)]
    sides = {
        "shipments": pd.DataFrame(output[:, None] * mix / mix.sum(axis=1, keepdims=True), names, made.index),
        "purchases": pd.DataFrame(costs / costs.sum(axis=0) * bought.to_numpy(), names, bought.index),
    }
    size = output * random.lognormal(0, 0.3 if is_rough else 0.05, PLANTS)
    strata = STRATA[np.argsort(np.argsort(-size))]
    frame = pd.DataFrame({"establishment": names, "industry": industry, "stratum": strata, "size": size})
    return frame, pd.concat(sides, axis=1, names=["flow", "item"]).rename_axis("establishment")


def draw(folder: Path, seed: int, is_rough: bool) -> pd.DataFrame:
    """Write a frame and returns, and return the planted faults."""
    random, frames, parts = np.random.default_rng(seed), [], []
    for industry in read("expected/intermediate_use.csv")["purchaser"].unique():
        frame, figures = population(industry, random, is_rough)
        drawn = frame.groupby("stratum").sample(30, random_state=random)
        drawn = drawn[random.random(len(drawn)) < RESPONSE].assign(weight=lambda own: WEIGHTS[own["stratum"]])
        lines = figures.stack(["flow", "item"]).rename("value").round(3).loc[lambda value: value > 0].reset_index()
        parts.append(lines.merge(drawn[["establishment", "industry", "weight"]]))
        frames.append(frame)
    rows = pd.concat(parts, ignore_index=True)
    names, faults = random.permutation(rows["establishment"].unique().tolist()), []
    kinds = {"units": 0.035, "item": 0.07}
    kinds |= dict.fromkeys(("sign", "blank", "short form", "copy", "digit"), 0.02) if is_rough else {}
    of_plant = rows.groupby("establishment").indices
    planted = np.repeat(list(kinds), [round(share * len(names)) for share in kinds.values()])
    for name, kind in zip(names, planted, strict=False):
        own = rows.loc[of_plant[name]]
        bought = own.index[own["flow"] == "purchases"]
        line = random.choice(bought)
        if kind == "units":
            rows.loc[own.index, "value"] *= 1000
        elif kind == "copy":
            parts.append(own.assign(establishment=(name := f"late {len(faults)}")))
        elif kind == "short form":
            rows = rows.drop(bought)
        else:
            rows.loc[line, "value"] *= {"item": 100, "digit": 10, "sign": -1, "blank": np.nan}[kind]
        faults.append((name, "" if kind in ("units", "copy", "short form") else own.at[line, "item"], kind))
    pd.concat([rows, *parts[len(frames) :]]).to_csv(folder / "manufactures.csv", index=False)
    pd.concat(frames).to_csv(folder / "frame.csv", index=False)
    return pd.DataFrame(faults, columns=["establishment", "item", "fault"])


def scores(result: Compiled, faults: pd.DataFrame) -> Counter[str]:
    truth = read("expected/intermediate_use.csv").set_index(["input", "purchaser"])["value"]
    use = result.tables["use"]
    use = use[use["input"].isin(truth.index.levels[0]) & use["purchaser"].isin(truth.index.levels[1])]
    error = use.set_index(["input", "purchaser"])["value"].sub(truth, fill_value=0).abs().sum() / truth.abs().sum()
    cells = (
        result.tables["survey_cells"]
        .query("table_name == 'use'")
        .set_index(["row", "col"])
        .reindex(truth.index)
        .dropna()
    )
    covered = ((cells["estimate"] - truth[cells.index]).abs() <= 2 * cells["standard_error"]).mean()
    changes, queue = result.tables["return_changes"], result.tables["return_reviews"]
    planted = list(faults[["establishment", "item"]].itertuples(index=False, name=None))
    counts = Counter(
        {"error": error, "covered": covered, "returns": result.tables["returns"]["establishment"].nunique()}
    )
    for label, table in (("changed", changes), ("queued", queue)):
        seen = {
            *zip(table["establishment"], table["item"], strict=True),
            *((name, "") for name in table["establishment"]),
        }
        counts.update(f"{kind} {label}" for place, kind in zip(planted, faults["fault"], strict=True) if place in seen)
    counts.update(f"{kind} planted" for kind in faults["fault"])
    whole = changes["establishment"].isin(faults.loc[faults["item"] == "", "establishment"].unique())
    needless = changes[~whole & ~pd.MultiIndex.from_frame(changes[["establishment", "item"]]).isin(planted)]
    counts["needless"] = needless["establishment"].nunique()
    return counts


def report(label: str, runs: list[Counter[str]]) -> None:
    total = sum(runs, Counter())
    errors = ", ".join(f"{run['error']:.2%}" for run in runs)
    print(f"{label}: error {errors}; covered {total['covered'] / len(runs):.0%}")
    print(f"  needless changes to {total['needless']} of {total['returns']:,} returns")
    for kind in (name.removesuffix(" planted") for name in total if name.endswith(" planted")):
        print(f"  {kind}:", ", ".join(f"{total[f'{kind} {fate}']} {fate}" for fate in ("planted", "changed", "queued")))


def main(draws: int) -> None:
    report("us-2017-sample", [scores(given(), read("expected/wrong_returns.csv").fillna(""))])
    for label in ("plain", "rough"):
        runs = []
        for seed in range(draws):
            with tempfile.TemporaryDirectory() as scratch:
                root = Path(shutil.copytree(PROJECT, Path(scratch) / "project", copy_function=shutil.copyfile))
                faults = draw(root / YEAR, seed, label == "rough")
                runs.append(scores(compile_project(root), faults))
        report(label, runs)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 5)
