"""Small simulated projects that balance exactly, so that each census cell is the plain sum of its returns."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from in_process import built
from support import write

from makeuse.compilation.chain import compile_project
from makeuse.core.partitions import Partition
from makeuse.disclosure.release_outputs import AUDIT, public_release
from makeuse.warehouse.staging import Run, stage_build, write_tables
from makeuse.warehouse.versions import publish

RULES = {"min_enterprises": 3, "dominance_n": 2, "dominance_k": 83.0, "p_percent": 17.0, "range_percent": 21.0}
RETURN = ["establishment", "enterprise", "industry", "flow", "item", "value"]


def random_returns(seed, industries=5, commodities=7):
    """Some industries are one establishment, and some enterprises span industries."""
    rng, rows = np.random.default_rng(seed), []
    for i in range(industries):
        for k in range(rng.choice([1, 2, 4, 9, 14])):
            who = (f"plant-{i}-{k}", f"group-{rng.integers(2)}" if rng.random() < 0.2 else f"firm-{i}-{k}", f"I{i}")
            size = rng.lognormal(8, 0.7)
            made = {c: size * rng.uniform(0.02, 0.4) for c in range(commodities) if rng.random() < 0.15}
            made = {c: round(value, 2) for c, value in (made | {i % commodities: size}).items()}
            bought = {f"c{c}": size * rng.uniform(0.01, 0.1) for c in range(commodities) if rng.random() < 0.4}
            bought = {item: round(value, 2) for item, value in (bought | {"W": size * rng.uniform(0.1, 0.3)}).items()}
            bought["P"] = round(sum(made.values()) - sum(bought.values()), 2)
            rows += [(*who, "shipments", f"c{c}", value) for c, value in made.items()]
            rows += [(*who, "purchases", item, value) for item, value in bought.items()]
    return pd.DataFrame(rows, columns=RETURN)


def final_demand(returns, seed=0):
    """What is left of each commodity. Some have no households, no exports or no imports."""
    rng, cells = np.random.default_rng(seed), {}
    goods = returns[~returns["item"].isin(["W", "P"])]
    left = goods["value"].where(goods["flow"] == "shipments", -goods["value"]).groupby(goods["item"]).sum()
    for item, rest in left.items():
        imports = round(max(-rest, 0) + abs(rest) * rng.choice([0, 0.3]), 2)
        exports = round((rest + imports) * rng.choice([0, 0.3, 0.6]), 2)
        cells |= {(item, "M"): -imports, (item, "X"): exports, (item, "C"): round(rest + imports - exports, 2)}
    return {cell: value for cell, value in cells.items() if value}


def project(root, returns, final=None, *, rules=RULES, levels=True, settings="", files=None):
    """Level S nests neighbours; level `own` cuts across it."""

    def classification(codes, prefix):
        groups = (f",{prefix}S{k // 2},{prefix}O{k % 3}" if levels else "" for k in range(len(codes)))
        head = "code,title,level_S,level_own" if levels else "code,title"
        return "\n".join([head, *(f"{code},{code}{group}" for code, group in zip(codes, groups, strict=True))])

    final = final_demand(returns) if final is None else final
    demand = "".join(f"{item},{purchaser},{value}\n" for (item, purchaser), value in final.items())
    section = "".join(f"{name} = {value}\n" for name, value in rules.items())
    tables = {
        "makeuse.toml": f'name = "Simulated"\n{settings}\n[confidentiality]\n{section}',
        "classifications/industries.csv": classification(sorted({*returns["industry"]}), "I"),
        "classifications/commodities.csv": classification(sorted({*returns["item"]} - {"W", "P"}), "c"),
        "classifications/final_demand.csv": "code,title,kind\nC,C,households\nX,X,exports\nM,M,imports\n",
        "classifications/primary_inputs.csv": "code,title,kind\nW,W,wages\nP,P,surplus\n",
        "extracts/R/2000/manufactures.csv": returns.to_csv(index=False),
        "extracts/R/2000/use.csv": f"input,purchaser,value\n{demand}",
    }
    return write(root, tables | (files or {}))


def release(root, year=None):
    """Compile, protect and write `public/` as a build does, without a Dagster run."""
    compiled = compile_project(root, year=year)
    returns, first = compiled.surveys.returns, compiled.tables["first_estimates"]
    outcome = public_release(compiled.inputs, compiled.accounts, returns, first)
    partition = Partition(compiled.inputs.region, compiled.inputs.year)
    folder = partition.under(root / "public")
    write_tables(folder, partition, outcome.public)
    hidden = outcome.tables["suppressions"].set_index(["level", "table_name", "row", "col"])
    return SimpleNamespace(
        folder=folder,
        accounts=compiled.accounts,
        outcome=outcome,
        hidden=hidden,
        passed=not outcome.measured[AUDIT]["residual"].any(),
        kinds={finding.kind for finding in outcome.findings},
    )


def published(root, region=None, year=None):
    """A build that becomes current in the warehouse and in `public/`, without the time that its report takes."""
    compiled = built(root, region, year, until="public_release")
    run = Run(root, Partition(compiled.inputs.region, compiled.inputs.year))
    return publish(root, stage_build(run, compiled.inputs, compiled.accounts, list(compiled.outcomes.values())))


def crowded_returns(seed, industries=5, commodities=6, lone=3, region=""):
    """Most cells have five like contributors. A few secondary products are made by one plant, and are sensitive."""
    rng, rows = np.random.default_rng(seed), []
    alone = rng.choice([(i, c) for i in range(industries) for c in range(commodities) if c != i], lone, replace=False)
    for i in range(industries):
        mix, needs = rng.uniform(0.05, 0.3, commodities), rng.uniform(0.02, 0.1, commodities)
        mix[i], own = 1, [c for industry, c in alone if industry == i]
        for k in range(5):
            who, size = (f"{region}plant-{i}-{k}", f"{region}firm-{i}-{k}", f"I{i}"), rng.uniform(2000, 3000)
            made = {f"c{c}": round(size * mix[c] * (4 if c in own else 1)) for c in range(commodities)}
            made = {item: value for item, value in made.items() if k == 0 or int(item[1:]) not in own}
            bought = {f"c{c}": round(size * needs[c]) for c in range(commodities)} | {"W": round(size * 0.2)}
            bought["P"] = sum(made.values()) - sum(bought.values())
            rows += [(*who, "shipments", item, value) for item, value in made.items()]
            rows += [(*who, "purchases", item, value) for item, value in bought.items()]
    return pd.DataFrame(rows, columns=RETURN).astype({"value": float})
