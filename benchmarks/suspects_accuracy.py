"""Plant simulated errors in published tables, and count those among the first 40 suspects.

Usage: python benchmarks/suspects_accuracy.py [FIRST_SEED [SEEDS]]

Needs MAKEUSE_SHARED. Every cell gets 2% noise, and then 30 cells (10 in the smaller tables) get a slip of unit, digit
or sign, are doubled, left out, or coded to a nearby commodity. Each error is at least 4% of an average industry's
value added, and 15% of its commodity or industry unless the line says otherwise.
The peer ranks cells by their change from the reference. `clean` counts suspects with the noise alone.
"""

import os
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from backtest import write_project

from makeuse.compilation.previews import Preview
from makeuse.compilation.previous_year import load_inputs
from makeuse.compilation.reference import reference_cells
from makeuse.compilation.suspects.ranking import find_suspects
from makeuse.core.classifications import AXES, Classifications
from makeuse.core.inputs import Inputs
from makeuse.core.stages import Memory
from makeuse.files.project_files import list_partitions

KEY = ["table_name", "row", "col"]
SIDES = {"make": ["industry", "commodity"], "use": ["input", "purchaser"]}
SLIPS = (10.0, 0.1, 1000.0, -1.0, 2.0, 0.0, "miscoded")


def read(root: Path) -> Inputs:
    return load_inputs(root, list_partitions(root)[-1])


def cells_of(inputs: Inputs, prefix: str = "") -> pd.Series:
    parts = {name: inputs.extract(prefix + name).set_index(sides)["value"] for name, sides in SIDES.items()}
    return pd.concat({name: part.rename_axis(KEY[1:]) for name, part in parts.items()}, names=KEY[:1])


def with_cells(inputs: Inputs, cells: pd.Series, prefix: str = "") -> Inputs:
    extracts = dict(inputs.extracts)
    for name, sides in SIDES.items():
        rows = cells[name][lambda values: values != 0].rename_axis(sides).reset_index(name="value")
        extracts[prefix + name] = rows.assign(alterability=np.nan, line=rows.index + 2)
    return replace(inputs, extracts=extracts)


def planted(
    inputs: Inputs, true: pd.Series, seed: int, count: int, part: float
) -> tuple[pd.Series, list[tuple[str, ...]]]:
    random, codes = np.random.default_rng(seed), inputs.classifications
    cells, order = true * np.exp(0.02 * random.standard_normal(len(true))), codes.commodities.index
    rows, columns = (cells.index.get_level_values(side) for side in KEY[1:])
    is_use = cells.index.get_level_values(0) == "use"
    least = 0.04 * true[is_use & rows.isin(codes.primary_inputs.index)].sum() / len(codes.industries)
    is_purchase, wrong = is_use & rows.isin(order) & columns.isin(codes.industries.index) & (true > 0), []
    made = true["make"]
    items, owners = rows.where(is_use, columns), columns.where(is_use, rows)
    lines = np.fmin(
        made.groupby("col").sum().reindex(items).to_numpy(), made.groupby("row").sum().reindex(owners).to_numpy()
    )
    least = pd.Series(np.fmax(least, part * lines), true.index)
    for slip in (SLIPS[k % len(SLIPS)] for k in range(count)):
        is_gross = (true.abs() * (1.0 if slip == "miscoded" else abs(slip - 1)) >= least) & ~true.index.isin(wrong)
        cell = true.index[random.choice(np.flatnonzero(is_gross & (is_purchase | (slip != "miscoded"))))]
        if slip == "miscoded":
            other = ("use", order[(order.get_loc(cell[1]) + random.choice([-2, -1, 1, 2])) % len(order)], cell[2])
            cells[other], slip = cells.get(other, 0.0) + cells[cell], 0.0
        cells[cell] *= slip
        wrong.append(cell)
    return cells, wrong


def named(suspects: pd.DataFrame) -> set[tuple[str, ...]]:
    return {
        cell for row in ("row", "other_row") for cell in suspects[["table_name", row, "col"]].itertuples(False, None)
    }


def by_change(inputs: Inputs) -> set[tuple[str, ...]]:
    reference, cells = reference_cells(inputs).set_index(KEY)["value"], cells_of(inputs)
    if reference.empty:
        return set()
    change = cells.sub(reference * cells["make"].sum() / reference["make"].sum(), fill_value=0.0).abs()
    return set((change / reference.abs().reindex(change.index).fillna(1.0) ** 0.5).nlargest(40).index)


def published_detail(shared: Path, codes: Classifications) -> pd.Series:
    parts = {}
    for table, name in (("make", "Make_2017_BeforeRedef"), ("use", "Use_2017_PRO_BeforeRedef")):
        matrix = pd.read_csv(shared / f"published/us-bea/2017-detail/Detail_{name}_17sch.csv", index_col=0)
        down, across = (codes.codes(*axis) for axis in AXES[table])
        parts[table] = matrix.reindex(index=down, columns=across).fillna(0.0).stack()
    return pd.concat(parts, names=KEY)[lambda cells: cells != 0]


def tables(shared: Path, scratch: Path) -> dict[str, tuple[Inputs, pd.Series, int, float]]:
    projects = shared / "projects"
    detail = read(projects / "us-2017-faulty")
    true = published_detail(shared, detail.classifications)
    alone = replace(detail, extracts={})
    years, summary = write_project(shared, scratch), read(scratch)
    older, newer = (
        pd.concat({"make": years[year].make.stack(), "use": years[year].use.stack()}, names=KEY)
        for year in (2018, 2019)
    )
    summary = with_cells(replace(summary, extracts={}), older, "reference_")
    imports = newer.index.get_level_values("col").isin(summary.classifications.import_columns)
    uk, margins = read(projects / "uk-2019"), read(projects / "us-1997")
    return {
        "US 2017, 402 industries, 2012 as reference": (detail, true, 30, 0.15),
        "the same, however large the lines": (detail, true, 30, 0.0),
        "the same without a reference": (alone, true, 30, 0.15),
        "US 2019, 71 industries, 2018 as reference": (summary, newer[newer != 0], 10, 0.15),
        "the same with imports as residuals": (summary, newer[(newer != 0) & ~imports], 10, 0.15),
        "UK 2019, 93 industries, no reference": (uk, cells_of(uk), 10, 0.15),
        "US 1997 with margins, residual imports, no reference": (margins, cells_of(margins), 10, 0.15),
    }


def main(shared: Path, scratch: Path, seeds: range) -> None:
    root = shared / "projects/us-2017-faulty"
    preview, key = Preview(read(root), Memory()), pd.read_csv(root / "expected/wrong_cells.csv", dtype=str)
    wrong, start = set(key[KEY].itertuples(False, None)), time.perf_counter()
    suspects = find_suspects(preview)
    took, peer = time.perf_counter() - start, len(wrong & by_change(preview.inputs))
    print(f"us-2017-faulty: {len(wrong & named(suspects))} of 30 among {len(suspects)}, in {took:.1f} s; peer {peer}")
    for name, (inputs, true, count, part) in tables(shared, scratch).items():
        results = []
        for seed in seeds:
            cells, wrong = planted(inputs, true, seed, count, part)
            faulty, clean = with_cells(inputs, cells), with_cells(inputs, planted(inputs, true, seed, 0, part)[0])
            found, idle = (find_suspects(Preview(each, Memory())) for each in (faulty, clean))
            results.append((len({*wrong} & named(found)), len(found), len({*wrong} & by_change(faulty)), len(idle)))
        parts = (
            f"{what} {list(own)}"
            for what, own in zip(("found", "listed", "peer", "clean"), zip(*results, strict=True), strict=True)
        )
        print(f"{name}, {count} planted: {', '.join(parts)}", flush=True)


if __name__ == "__main__":
    first, count = (*map(int, sys.argv[1:]), *(100, 5)[len(sys.argv) - 1 :])
    with tempfile.TemporaryDirectory() as folder:
        main(Path(os.environ["MAKEUSE_SHARED"]), Path(folder), range(first, first + count))
