"""A small nation with margins, a tax, a secondary product, stocks drawn down and an industry without staff."""

import numpy as np
import pandas as pd
from in_process import built
from support import makeuse, write

from makeuse.compilation.chain import compile_project
from makeuse.warehouse.builds import open_build

INDUSTRIES, COMMODITIES = ["FARM", "CARS", "SHOP", "HOME"], ["food", "cars", "trade", "rent"]
MAKE = np.array([[900, 0, 100, 0], [0, 2000, 0, 0], [0, 0, 1000, 0], [0, 0, 0, 500]], float)
# At producers' prices. After the industries come households, inventories, exports and imports.
USE = np.array(
    [
        [100, 50, 50, 0, 700, -20, 170, -150],
        [100, 600, 100, 0, 1100, 0, 700, -600],
        [100, 250, 50, 50, 580, 0, 70, 0],
        [0, 0, 0, 0, 500, 0, 0, 0],
    ],
    float,
)
WAGES, JOBS = [400, 600, 500, 0], [20, 10, 25, 0]
MARGINS = {("cars", "C", "shops"): 300, ("cars", "C", "tax"): 100, ("cars", "X", "shops"): 50}


def nation(root, settings="", *, jobs=True, **extracts):
    use = pd.DataFrame(USE, COMMODITIES, [*INDUSTRIES, "C", "S", "X", "M"])
    use.loc["W", INDUSTRIES] = WAGES
    use.loc["P", INDUSTRIES] = MAKE.sum(axis=1) - use[INDUSTRIES].sum()
    for (commodity, buyer, margin), value in MARGINS.items():
        use.loc[commodity, buyer] += value
        use.loc["trade", buyer] -= value * (margin == "shops")
    make = pd.DataFrame(MAKE, INDUSTRIES, COMMODITIES)
    tables = {
        "make": make.stack().rename_axis(["industry", "commodity"]).rename("value").loc[lambda v: v != 0].to_csv(),
        "use": use.fillna(0).stack().rename_axis(["input", "purchaser"]).rename("value").loc[lambda v: v != 0].to_csv(),
        "margins": "commodity,purchaser,margin,value\n" + "".join(f"{','.join(k)},{v}\n" for k, v in MARGINS.items()),
        "satellites": "account,industry,value\n"
        + "".join(f"co2,{i},50\n" + f"jobs,{i},{n}\n" * jobs for i, n in zip(INDUSTRIES, JOBS, strict=True)),
        "other_income": "source,value\npensions,2000\n",
    }
    files = {
        "makeuse.toml": f'name = "A \\"nation\\""\nscale = 1000\n{settings}',
        "classifications/industries.csv": (
            "code,title,level_S\nFARM,Farms,GOODS\nCARS,Cars,GOODS\nSHOP,Shops,SERVICES\nHOME,Dwellings,SERVICES\n"
        ),
        "classifications/commodities.csv": "code,title\n" + "".join(f"{c},{c}\n" for c in COMMODITIES),
        "classifications/final_demand.csv": (
            "code,title,kind\nC,Households,households\nS,Stocks,inventories\nX,Exports,exports\nM,Imports,imports\n"
        ),
        "classifications/primary_inputs.csv": "code,title,kind\nW,Wages,wages\nP,Surplus,surplus\nT,T,product_taxes\n",
        "classifications/margins.csv": "code,title,goes_to\nshops,Trade,trade\ntax,Tax,T\n",
    }
    write(root, files | {f"extracts/N/2000/{name}.csv": text for name, text in (tables | extracts).items()})
    built(root)
    return root


def regionalize(root, folder, sizes, *flags):
    write(folder, {"sizes.csv": sizes})
    result = makeuse("regionalize", root, folder / "sizes.csv", "--into", folder / "new", "--name", "R", *flags)
    result.root = folder / "new"
    return result


def outputs(result, region="R"):
    assert result.status == 0, result.err
    return pd.read_csv(result.root / f"extracts/{region}/2000/reference_outputs.csv")["value"].tolist()


def with_local(root, **extracts):
    return compile_project(write(root, {f"extracts/R/2000/{name}.csv": text for name, text in extracts.items()}))


def multipliers(root, region=None):
    rows = open_build(root, region).table("multipliers", {"model": "open", "indicator": "output", "effect": "total"})
    return rows.set_index("industry")["value"]


def by_numpy(output, imported=None):
    """The pool's output multipliers. `imported` is the import matrix of industries and households."""
    share, made = np.array(output) / MAKE.sum(axis=1), MAKE.sum(axis=0)
    added = MAKE.sum(axis=1) - USE[:, :4].sum(axis=0)
    make, buyers = MAKE * share[:, None], np.r_[share, share @ added / added.sum()]
    stocks, exports, imports = -USE[:, 5], USE[:, 6], -USE[:, 7]
    if imported is None:
        imported = USE[:, :5] * (imports / USE[:, :5].sum(axis=1))[:, None]
    domestic = USE[:, :5] - imported
    supply, demand = (made + stocks - exports) * make.sum(axis=0) / made, domestic @ buyers
    local = np.minimum(1, supply / demand) * (1 - 0.5 * np.sqrt((exports + imports) / (made + imports)))
    coefficients = (local * made / (made + stocks))[:, None] * domestic[:, :4] / MAKE.sum(axis=1)
    market_shares = make / np.maximum(make.sum(axis=0), 1e-300)
    return np.linalg.inv(np.eye(4) - market_shares @ coefficients).sum(axis=0)
