"""How near regionalised output multipliers come to Scotland's own, and to those of Canada's provinces.

Usage: python benchmarks/regional_accuracy.py

Needs MAKEUSE_SHARED. The provinces' key is computed with NumPy alone: national input shares, each province's share of
value added in output, and its real purchases from itself. So it tests trade, and not technology.
"""

import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from makeuse.core.matrices import to_cells
from makeuse.core.partitions import only
from makeuse.core.stages import run_stages
from makeuse.examples.example_writer import write_project
from makeuse.files.project_files import list_partitions
from makeuse.regionalising.regional_project import regionalize
from makeuse.stage_lists import BUILD_STAGES
from makeuse.warehouse.builds import open_build
from makeuse.warehouse.staging import Run

SHARED = Path(os.environ["MAKEUSE_SHARED"])
WORLD = "Rest of World"


def multipliers(root: Path, until: str = "multipliers") -> pd.Series:
    partition = only(list_partitions(root), None, None, "folder of extracts")
    rows = run_stages(BUILD_STAGES, Run(root, partition), {}, until)["multipliers"].tables["multipliers"]
    return rows.query("model == 'open' and indicator == 'output' and effect == 'total'").set_index("industry")["value"]


def errors(nation: Path, regions: dict[str, tuple[pd.Series, pd.Series]]) -> pd.DataFrame:
    """Mean absolute relative error, by region and method. Each region has its outputs and its key."""
    national, found = multipliers(nation, "warehouse"), {}
    for name, (output, key) in regions.items():
        sizes = nation.with_name(f"{name}.csv")
        output.rename_axis("industry").rename("output").to_csv(sizes)
        estimates = {"national coefficients": national}
        for method in ("flegg", "pool"):
            regionalize(open_build(nation), sizes, into := nation.with_name(f"{name}-{method}"), name, method)
            estimates[method] = multipliers(into)
        found[name] = {method: (own / key - 1)[output > 0].abs().mean() for method, own in estimates.items()}
    return pd.DataFrame(found).T


def scotland(scratch: Path) -> pd.DataFrame:
    root = scratch / "uk"
    shutil.copytree(SHARED / "projects/uk-2019", root, copy_function=shutil.copyfile)
    root.chmod(0o755)
    output, key = (
        pd.read_csv(root / name, dtype={"industry": str}, index_col="industry").iloc[:, 0]
        for name in ("scotland.csv", "expected/scotland_multipliers.csv")
    )
    return errors(root, {"Scotland": (output, key)})


def provinces(scratch: Path) -> pd.DataFrame:
    folder = SHARED / "published/canada-2021-provinces"
    trade, shares, added = (
        pd.read_csv(folder / f"{n}.csv") for n in ("bilateral_trade", "io_matrix", "value_added_share")
    )
    codes = {title: f"S{place:02}" for place, title in enumerate(sorted(trade["sector"].unique()))}
    trade = trade.assign(sector=trade["sector"].map(codes))
    shares = shares.pivot_table("value", "source_sector", "dest_sector").rename(index=codes, columns=codes)
    shares /= shares.sum()
    output = trade[trade["source"] != WORLD].pivot_table("value", "sector", "source", "sum")
    spent = 1 - added.pivot_table("value", "sector", "region").rename(index=codes)[output.columns]
    bought = trade.pivot_table("value", "sector", "destination", "sum")
    local = trade[trade["source"] == trade["destination"]].pivot_table("value", "sector", "source") / bought

    regions = {}
    for name in output:
        coefficients = (shares * spent[name]).mul(local[name].fillna(0.0), axis=0).to_numpy()
        regions[name] = (
            output[name],
            pd.Series(np.linalg.inv(np.eye(len(codes)) - coefficients).sum(axis=0), output.index),
        )

    made, crossing = output.sum(axis=1), trade[trade["source"] != trade["destination"]]
    use = shares * (spent * output).sum(axis=1)
    surplus = made - use.sum()
    for column, side, sign in (("X", "destination", 1), ("M", "source", -1)):
        use[column] = sign * crossing[crossing[side] == WORLD].groupby("sector")["value"].sum()
    use["HOME"] = made - use.sum(axis=1)
    use.loc["VA"] = surplus
    sectors = pd.DataFrame({"code": codes.values(), "title": codes.keys()})
    files = {
        "makeuse.toml": 'name = "Canada"\n',
        "classifications/industries.csv": sectors,
        "classifications/commodities.csv": sectors,
        "classifications/final_demand.csv": "code,title,kind\nHOME,At home,households\nX,X,exports\nM,M,imports\n",
        "classifications/primary_inputs.csv": "code,title,kind\nVA,Value added,surplus\n",
        "extracts/CA/2021/make.csv": pd.DataFrame({"industry": made.index, "commodity": made.index, "value": made}),
        "extracts/CA/2021/use.csv": to_cells(use.fillna(0.0), "input", "purchaser"),
    }
    write_project(scratch / "canada", files.items())
    return errors(scratch / "canada", regions)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        canada = provinces(Path(temporary))
        table = pd.concat([scotland(Path(temporary)), canada, canada.mean().to_frame("Mean of the provinces").T])
    print(table.to_string(float_format="{:.1%}".format))
