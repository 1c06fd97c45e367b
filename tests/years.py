"""A farm and a shop, year by year, small enough to deflate by hand."""

import runpy
from pathlib import Path

import pandas as pd
from in_process import built
from small import CLASSIFICATIONS
from support import write

from makeuse.core.accounts import Accounts
from makeuse.core.classifications import Classifications
from makeuse.core.partitions import Partition

# Grain, at producers' prices: 900 made and 300 imported.
GRAIN = {"A": 100, "B": 200, "C": 600, "X": 300, "M": -300}


def _classifications():
    def frame(name):
        header, *rows = (line.split(",") for line in CLASSIFICATIONS[f"classifications/{name}.csv"].splitlines())
        read = pd.DataFrame(rows, columns=header).set_index("code")
        return read if {"kind", "goes_to"} & set(read) else read.assign(kind="ordinary")

    return Classifications(*map(frame, ("commodities", "industries", "final_demand", "primary_inputs", "margins")))


CODES = _classifications()


def economy(grain=GRAIN, trade=300, tax=60, farm_tax=45, wages=(400, 50), times=1.0):
    """Households pay the trade margin and the tax on their grain. Surplus is what is left."""
    make = pd.DataFrame(0.0, CODES.industries.index, CODES.commodities.index)
    make.loc["A", "a"], make.loc["B", "t"] = sum(grain.values()), trade
    bare = pd.DataFrame(0.0, CODES.inputs, CODES.purchasers)
    bare.loc["a", list(grain)] = list(grain.values())
    bare.loc["W", ["A", "B"]], bare.loc["T", "A"] = wages, farm_tax
    bare.loc["P", ["A", "B"]] = make.sum(axis=1) - bare[["A", "B"]].sum()
    use, bought = bare.copy(), bare.copy()
    use.loc[["t", "T"], "C"] += [trade, tax]
    bought.loc["a", "C"] += trade + tax
    margins = pd.DataFrame({"commodity": "a", "purchaser": "C", "margin": ["trade", "tax"], "value": [trade, tax]})
    margins = margins.assign(value=margins["value"] * float(times)).query("value != 0")
    return Accounts(CODES, make * times, use * times, bought * times, margins)


def project(root, settings=""):
    return write(root, CLASSIFICATIONS | {"makeuse.toml": f'name = "Farm"\n{settings}'})


def add_year(root, year, accounts=None, prices=(), region="R"):
    """`prices` are lines of commodity, flow and index."""
    folder = Partition(region, year).under(root / "extracts")
    folder.mkdir(parents=True, exist_ok=True)
    if accounts:
        tables = accounts.to_tables()
        for name, table in (("make", "make"), ("use", "use_purchasers"), ("margins", "margins")):
            tables[table].to_csv(folder / f"{name}.csv", index=False)
    if prices:
        write(folder, {"prices.csv": "\n".join(["commodity,flow,index", *prices, ""])})
    return folder


def level(index):
    return [f"a,domestic,{index}", f"a,imports,{index}"]


def set_wages(root, year, value):
    entry = f"use,W,A,set,{value},a late return,analyst"
    write(root, {f"adjustments/R/{year}.csv": f"table,row,column,action,value,reason,author\n{entry}\n"})


def publish_year(root, year, region="R"):
    return built(root, region, year)["warehouse"]


def kinds(outcome):
    return {(finding.kind, finding.code) for finding in outcome.findings}


def benchmark(name):
    return runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / f"{name}.py"))
