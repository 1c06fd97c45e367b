"""Protect and audit a simulated table of the size of Canada's link level.

Usage: python benchmarks/disclosure_speed.py [--seed N] [--shrink N] [--census] [--minimise value|square_root|cells]

The table and its 24,000 establishments are simulated. `--census` takes projects/us-2017-census from MAKEUSE_SHARED
instead, whose returns are simulated too.
"""

import argparse
import os
import time
from pathlib import Path

import numpy as np
import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.classifications import Classifications
from makeuse.core.settings import Settings
from makeuse.core.settings.disclosure_settings import Confidentiality
from makeuse.disclosure.primary_suppression import DisclosurePolicy
from makeuse.disclosure.protection import Protection, protect
from makeuse.disclosure.public_tables import at_producers_prices
from makeuse.disclosure.release_outputs import AUDIT, released

PRIMARY_INPUTS = ("wages", "supplementary_labour_income", "mixed_income", "other_taxes", "subsidies", "surplus")


def classification(prefix: str, kinds: list[str], groups: tuple[int, ...] = ()) -> pd.DataFrame:
    """Consecutive codes, in nested groups at the levels L, M and S."""
    codes = pd.Index([f"{prefix}{number:03d}" for number in range(len(kinds))], dtype=str)
    frame = pd.DataFrame({"title": codes, "kind": kinds}, codes)
    parent, count = np.arange(len(kinds)), len(kinds)
    for level, size in zip("LMS", groups, strict=False):
        parent, count = parent * size // count, size
        frame[f"level_{level}"] = [f"{prefix}{level}{number}" for number in parent]
    return frame


def simulate_tables(rng: np.random.Generator, shrink: int) -> Accounts:
    def sized(*counts: int) -> tuple[int, ...]:
        return tuple(max(2, count // shrink) for count in counts)

    industries, commodities, categories = sized(191, 602, 136)
    domestic = categories - 3
    kinds = ["households"] * (domestic // 3) + ["investment"] * (domestic - domestic // 3)
    final = classification("F", kinds, sized(60, 25, 8))
    trade = classification("T", ["inventories", "exports", "imports"])
    codes = Classifications(
        classification("C", ["ordinary"] * commodities, sized(300, 100, 49)),
        classification("I", ["ordinary"] * industries, sized(120, 50, 21)),
        pd.concat([final, trade.assign(level_L=trade.index, level_M=trade.index, level_S=trade.index)]),
        classification("P", list(PRIMARY_INPUTS)),
        pd.DataFrame(columns=["title", "goes_to"], dtype=str),
    )

    # Each commodity has a main producer, and a few secondary ones that are mostly its neighbours.
    size = rng.lognormal(6, 1.2, commodities)
    home = np.arange(commodities) * industries // commodities
    apart = np.abs(np.arange(industries)[:, None] - home)
    secondary = rng.random(apart.shape) < 0.012 + 0.5 * np.exp(-apart / 3)
    make = size * np.where(apart == 0, 1, secondary * rng.lognormal(-4.5, 1.3, apart.shape))
    output = make.sum(axis=1)

    # A few commodities are bought by nearly everyone, and most by a few.
    bought = rng.random((commodities, industries)) < rng.beta(0.45, 2.2, (commodities, 1)) + 0.25 * np.exp(-apart.T / 3)
    use = bought * rng.lognormal(0, 1.8, bought.shape) * (size / (1 + bought.sum(axis=1)))[:, None]
    use *= output * rng.uniform(0.35, 0.65, industries) / np.maximum(use.sum(axis=0), 1e-9)
    primary = (output - use.sum(axis=0)) * rng.dirichlet([20, 3, 2, 2, 0.5, 10], industries).T
    primary[4] *= -1
    primary[5] -= 2 * primary[4]

    bought = rng.random((commodities, domestic)) < 0.04
    demand = bought * rng.lognormal(0, 1.3, bought.shape)
    demand *= (0.4 * size / np.maximum(demand.sum(axis=1), 1e-9))[:, None]
    stocks, exports = size * rng.normal(0, 0.02, commodities), size * rng.uniform(0.02, 0.3, commodities)
    gap = make.sum(axis=0) - use.sum(axis=1) - demand.sum(axis=1) - stocks - exports
    imports = np.minimum(gap, -0.05 * size)
    right = np.column_stack([demand, stocks, exports + gap - imports, imports])
    whole = np.block([[use, right], [primary, np.zeros((len(primary), categories))]])
    return at_producers_prices(
        codes,
        pd.DataFrame(make, codes.industries.index, codes.commodities.index),
        pd.DataFrame(whole, codes.inputs, codes.purchasers),
    )


def simulate_returns(rng: np.random.Generator, accounts: Accounts, establishments: int) -> pd.DataFrame:
    """Manufacturing is six industries in ten. Sizes are very unequal, and small cells have few contributors."""
    industries = accounts.make.index[len(accounts.make) // 10 : len(accounts.make) * 7 // 10]
    counts = 1 + rng.multinomial(establishments - len(industries), rng.dirichlet(np.full(len(industries), 0.9)))
    returns = []
    for industry, count in zip(industries, counts, strict=True):
        size = rng.lognormal(0, 1.6, count)
        # Large establishments tend to belong to groups, which span industries.
        grouped = rng.random(count) < 0.6 * size / (size + 10)
        own = [f"{industry}-{number}" for number in range(count)]
        enterprise = np.where(grouped, [f"group-{number}" for number in rng.integers(600, size=count)], own)
        lines = {"make": accounts.make.loc[industry], "use": accounts.use[industry].iloc[:-1]}
        for table, line in lines.items():
            line = line[line != 0]
            chance = (line.abs() / accounts.industry_output[industry]).to_numpy()[:, None] ** 0.5 * size**0.3
            reports = rng.random(chance.shape) < chance
            reports[np.arange(len(line)), rng.choice(count, len(line), p=size / size.sum())] = True
            if table == "make":
                reports[line.argmax(), ~reports.any(axis=0)] = True
            weights = reports * size * rng.lognormal(0, 0.6, chance.shape)
            cell, who = np.nonzero(reports)
            values = (line.to_numpy()[:, None] * weights / weights.sum(axis=1, keepdims=True))[cell, who]
            row, col = (industry, line.index[cell]) if table == "make" else (line.index[cell], industry)
            columns = {"enterprise": enterprise[who], "industry": industry, "table_name": table, "row": row, "col": col}
            returns.append(pd.DataFrame(columns | {"value": values}))
    return pd.concat(returns, ignore_index=True)


def census() -> tuple[Accounts, pd.DataFrame]:
    from makeuse.compilation.chain import compile_project

    compiled = compile_project(Path(os.environ["MAKEUSE_SHARED"]) / "projects" / "us-2017-census")
    return compiled.accounts, compiled.surveys.returns


def shares_hidden(protection: Protection) -> pd.DataFrame:
    cells = protection.sensitive.cells
    places = cells.places.assign(value=np.abs(cells.values[cells.places["number"]]))
    primary = protection.sensitive.numbers.protection[places["number"]] > 0
    hidden = protection.hidden[places["number"]]
    groups = [places["level"], places["table_name"].where(places["table_name"] == "totals", "cells").rename("")]

    def percent(chosen: np.ndarray, weights: pd.Series) -> pd.Series:
        return 100 * (weights * chosen).groupby(groups, sort=False).sum() / weights.groupby(groups, sort=False).sum()

    ones = pd.Series(1, places.index)
    return pd.DataFrame(
        {
            "not zero": ones.groupby(groups, sort=False).sum(),
            "sensitive %": percent(primary, ones),
            "hidden %": percent(hidden, ones),
            "sensitive value %": percent(primary, places["value"]),
            "hidden value %": percent(hidden, places["value"]),
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seed", type=int, default=1986)
    parser.add_argument("--shrink", type=int, default=1, help="divide every size by this")
    parser.add_argument("--census", action="store_true")
    parser.add_argument("--minimise", choices=("value", "square_root", "cells"), default="value")
    arguments = parser.parse_args()
    if arguments.census:
        accounts, returns = census()
    else:
        rng = np.random.default_rng(arguments.seed)
        accounts = simulate_tables(rng, arguments.shrink)
        returns = simulate_returns(rng, accounts, 24_000 // arguments.shrink)
    codes = accounts.classifications
    print(
        f"{len(codes.industries)} industries, {len(codes.commodities)} commodities, {len(codes.final_demand)} "
        f"categories; {len(returns):,} lines of simulated returns from {returns['enterprise'].nunique():,} enterprises"
    )

    started, cpu = time.perf_counter(), time.process_time()
    protection = protect(accounts, returns, DisclosurePolicy(Confidentiality(minimise=arguments.minimise)))
    protected = time.perf_counter()
    outcome = released(protection, Settings())
    finished = time.perf_counter()

    audited = outcome.tables["disclosure_audit"]
    print(shares_hidden(protection).round(1).to_string())
    print(
        f"audit: {len(audited):,} lines, {audited['whole_range'].sum():,} with their whole range, "
        f"{(outcome.measured[AUDIT]['residual'] > 0).sum()} short of their protection"
    )
    if outcome.value:
        rounded = outcome.value.tables
        print(
            f"rounding: {(rounded.errors >= 1).sum()} of {(~rounded.hidden).sum():,} shown figures lie a unit or more "
            f"from their values, and {(rounded.hidden & ~protection.hidden).sum()} more are hidden for tiny cells"
        )
    print(
        f"protect {protected - started:.1f} s, audit and public tables {finished - protected:.1f} s, "
        f"together {finished - started:.1f} s ({time.process_time() - cpu:.1f} s of processor time)"
    )


if __name__ == "__main__":
    main()
