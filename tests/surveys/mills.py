"""A simulated survey of the two industries of the small economy, for tests to spoil one thing at a time."""

import numpy as np
import pandas as pd
from small import MAKE, USE, small
from support import write

from makeuse.compilation.chain import compile_inputs
from makeuse.compilation.previous_year import load_inputs
from makeuse.core.partitions import Partition

# Each item's share of output. Plant k strays from it by WOBBLE[k], so that bounds have something to go by.
SHARES = {("shipments", "a"): 0.9, ("shipments", "b"): 0.1, ("purchases", "a"): 0.3, ("purchases", "b"): 0.1}
SHARES |= {("purchases", "t"): 0.02, ("purchases", "W"): 0.25}
WOBBLE = (1.0, 1.1, 0.9, 1.05, 0.95)


def returns(count=12, industry="A"):
    """Plant k has a size and an output of 100 (k + 1)."""
    rows = [
        (f"{industry}{k}", industry, flow, item, 100 * (k + 1) * share * (WOBBLE[(k + j) % 5] if j > 1 else 1))
        for k in range(count)
        for j, ((flow, item), share) in enumerate(SHARES.items())
    ]
    return pd.DataFrame(rows, columns=["establishment", "industry", "flow", "item", "value"]).round(6)


def frame(count=12, industry="A", **columns):
    names = [f"{industry}{k}" for k in range(count)]
    return pd.DataFrame(
        {"establishment": names, "industry": industry, "size": 100.0 * np.arange(1, count + 1)} | columns
    )


def times(rows, factor, **where):
    chosen = (rows[list(where)] == pd.Series(where)).all(axis=1)
    return rows.assign(value=rows["value"].mask(chosen, rows["value"] * factor))


def project(root, rows, population=None, *, settings="", decisions=(), year=2000, **extracts):
    """B's output and households' spending are given directly, and the small economy is the reference for the rest."""
    own = {cell: value for cell, value in MAKE.items() if cell[0] == "B"}
    final = {cell: value for cell, value in USE.items() if cell[1] == "C"}
    small(root, make=own, use=final, settings=settings, reference_make=MAKE, reference_use=USE, **extracts)
    folder = root / "extracts/R" / str(year)
    if year != 2000:
        folder.mkdir(exist_ok=True)
        for name in ("make", "reference_make", "reference_use"):
            (folder / f"{name}.csv").write_bytes((root / f"extracts/R/2000/{name}.csv").read_bytes())
    rows.to_csv(folder / "manufactures.csv", index=False)
    if population is not None:
        population.to_csv(folder / "frame.csv", index=False)
    if decisions:
        header = "establishment,flow,item,action,value,reported,reason,author"
        write(root, {f"decisions/R/{year}.csv": "\n".join([header, *(f"{row},a test,analyst" for row in decisions)])})
    return root


def surveyed(root, rows, population=None, *, until="survey_quality", year=2000, **more):
    return compile_inputs(load_inputs(project(root, rows, population, year=year, **more), Partition("R", year)), until)


def cell(result, row, col, column="estimate", table="use"):
    return result.tables["survey_cells"].set_index(["table_name", "row", "col"]).at[(table, row, col), column]


def total(rows, flow, item):
    return rows.loc[(rows["flow"] == flow) & (rows["item"] == item), "value"].sum()


def changes(result):
    return {(row.establishment, row.rule) for row in result.tables["return_changes"].itertuples()}


def kinds(result):
    return {finding.kind: finding for finding in result.findings}
