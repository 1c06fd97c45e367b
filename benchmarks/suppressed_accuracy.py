"""Hide 15% of BEA's 2017 detail tables at random, and see how near each treatment comes to their multipliers.

Usage: python benchmarks/suppressed_accuracy.py [--draws N]

Needs MAKEUSE_SHARED. The first draw is that of projects/us-2017-suppressed. The higher level groups codes by their
first two characters. The last draw also has its ranges found, and checked against the cells that were hidden.
"""

import argparse
import os
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from makeuse.compilation.chain import compile_inputs
from makeuse.compilation.previous_year import load_inputs
from makeuse.core.inputs import Inputs
from makeuse.core.partitions import Partition
from makeuse.core.settings.suppressed_settings import Suppressed
from makeuse.models.national.suppressed_ranges import hidden_ranges

KEYS = {"make": ["industry", "commodity"], "use": ["input", "purchaser"]}
FILES = {"make": "Detail_Make_2017_AfterRedef_17sch.csv", "use": "Detail_Use_2017_PRO_AfterRedef_17sch.csv"}
YEAR = Partition("US", 2017)


def true_values(shared: Path, inputs: Inputs) -> dict[str, pd.Series]:
    """BEA's figure for each row of the extracts."""
    values = {}
    for name, key in KEYS.items():
        table = pd.read_csv(
            shared / "published/us-bea/2017-detail" / FILES[name], dtype={"code": str}, index_col="code"
        )
        rows = inputs.extract(name)
        values[name] = table.stack().reindex(pd.MultiIndex.from_frame(rows[key])).astype(float).set_axis(rows.index)
    return values


def with_values(inputs: Inputs, values: dict[str, pd.Series]) -> Inputs:
    return replace(inputs, extracts={**inputs.extracts, **{n: inputs.extract(n).assign(value=values[n]) for n in KEYS}})


def drawn(inputs: Inputs, truth: dict[str, pd.Series], seed: int) -> Inputs:
    """Positive cells of Make and of intermediate use, as in the project."""
    rng, use, codes = np.random.default_rng(seed), inputs.extract("use"), inputs.classifications
    inside = {
        "make": True,
        "use": use["input"].isin(codes.commodities.index) & use["purchaser"].isin(codes.industries.index),
    }
    return with_values(inputs, {n: v.mask((rng.random(len(v)) < 0.15) & (v > 0) & inside[n]) for n, v in truth.items()})


def with_higher_level(inputs: Inputs, truth: dict[str, pd.Series]) -> Inputs:
    codes = inputs.classifications
    grouped = {n: codes.frame(n).assign(level_M=lambda f: f.index.str[:2]) for n in ("industries", "commodities")}
    controls = [inputs.extract("controls")]
    for name, key in KEYS.items():
        rows = inputs.extract(name)
        cells = truth[name].groupby([rows[key[0]].str[:2].rename("row"), rows[key[1]].str[:2].rename("column")]).sum()
        cells = cells.reset_index(name="value").assign(table=name, alterability=0.01, line=0)
        controls.append(cells[~cells["row"].str.startswith("V") & ~cells["column"].str.startswith("F")])
    extracts = {**inputs.extracts, "controls": pd.concat(controls, ignore_index=True)}
    return replace(inputs, classifications=replace(codes, **grouped), extracts=extracts)


def multipliers(make: pd.DataFrame, use: pd.DataFrame) -> pd.Series:
    shares, inputs = (
        (table / totals.where(totals != 0)).fillna(0.0)
        for table, totals in ((make, make.sum()), (use.loc[make.columns, make.index], make.sum(axis=1)))
    )
    square = shares @ inputs
    inverse = pd.DataFrame(np.linalg.inv(np.eye(len(square)) - square), square.index, square.index)
    real = ~inverse.index.str.startswith("CONF")
    return inverse.loc[real, real].sum()


def treated(inputs: Inputs, treatment: str) -> pd.Series:
    settings = replace(inputs.settings, suppressed=Suppressed(treatment))
    accounts = compile_inputs(replace(inputs, settings=settings)).accounts
    return multipliers(accounts.make, accounts.use)


def report_ranges(inputs: Inputs, truth: dict[str, pd.Series], key: pd.Series) -> None:
    started = time.process_time()
    given = compile_inputs(inputs, until="adjusted_estimates")["adjusted_estimates"]
    tables = hidden_ranges(inputs, given).tables
    seconds = time.process_time() - started
    true = pd.concat({n: truth[n].set_axis(pd.MultiIndex.from_frame(inputs.extract(n)[k])) for n, k in KEYS.items()})
    cells = tables["cell_ranges"].set_index(["table_name", "row", "col"])
    bounds = tables["multiplier_bounds"].query("indicator == 'output'").set_index("industry")
    for name, found, values in (("cells", cells, true), ("multipliers", bounds, key)):
        values = values.reindex(found.index)
        # The key divides by BEA's printed totals, so it differs from any balanced table's by rounding.
        slack = 1e-9 if name == "cells" else 1e-3 * values
        inside = values.between(found["lowest"] - slack, found["highest"] + slack)
        print(f"true {name} within their ranges: {inside.sum():,} of {len(found):,}")
    below, above = ((bounds[end] / bounds["estimate"] - 1).mean() for end in ("lowest", "highest"))
    print(f"mean multiplier bounds {below:+.1%} to {above:+.1%}; ranges took {seconds:.1f} s of processor time")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--draws", type=int, default=4, help="besides the project's own")
    draws, shared = parser.parse_args().draws, Path(os.environ["MAKEUSE_SHARED"])
    project = shared / "projects/us-2017-suppressed"
    given, census = load_inputs(project, YEAR), load_inputs(shared / "projects/us-2017-census", YEAR)
    reference = {name: census.extract(name) for name in ("reference_make", "reference_use")}
    key = pd.read_csv(project / "expected/output_multipliers.csv", dtype={"industry": str}, index_col=0)["value"]
    truth, rows = true_values(shared, given), {}
    for draw in range(draws + 1):
        inputs = drawn(given, truth, 100 + draw) if draw else given
        found = {
            "dummy": treated(inputs, "dummy"),
            "totals": treated(inputs, "estimate"),
            "+ 2012 table": treated(replace(inputs, extracts={**inputs.extracts, **reference}), "estimate"),
        }
        if not draw:
            found["+ higher level"] = treated(with_higher_level(inputs, truth), "estimate")
        rows[f"draw {draw}" if draw else "project"] = {
            n: 100 * (m / key - 1).abs().mean(skipna=False) for n, m in found.items()
        }
    print("Mean error of output multipliers, %. Targets: 1.2 from totals, 0.25 with the 2012 table.")
    print(pd.DataFrame(rows).T.round(3).to_string(na_rep=""))
    report_ranges(inputs, truth, key)


if __name__ == "__main__":
    main()
