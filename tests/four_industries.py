"""A table of four industries for shocks, with its model in plain NumPy."""

import numpy as np
import pandas as pd

INDUSTRIES = ["a", "m", "t", "s"]
MAKE = np.array([[280, 20, 0, 0], [0, 760, 0, 40], [0, 0, 200, 0], [0, 30, 0, 870]], float)
USE = np.array([[20, 120, 0, 10], [40, 150, 10, 60], [0, 0, 0, 0], [30, 80, 30, 130]], float)
WAGES, MIXED, SURPLUS = np.array([[80, 280, 110, 450], [60, 0, 10, 50], [70, 170, 40, 200]], float)
HOUSEHOLDS, OTHER, IMPORTS = np.array([[80, 400, 200, 300], [0, 70, 0, 250], [50, 320, 0, 50]], float)
EXPORTS, JOBS, PENSIONS = np.array([100, 400, 0, 140]), np.array([30, 50, 40, 90]), 400

OUTPUT, ADDED = MAKE.sum(axis=1), WAGES + MIXED + SURPLUS
SUPPLY = (MAKE / MAKE.sum(axis=0)) * (1 - IMPORTS / (USE.sum(axis=1) + HOUSEHOLDS + OTHER))
A = SUPPLY @ USE / OUTPUT
CLOSED = A + np.outer(SUPPLY @ HOUSEHOLDS / ((WAGES + MIXED).sum() + PENSIONS), (WAGES + MIXED) / OUTPUT)
L = np.linalg.inv(np.eye(4) - A)


def project_files(region="R", mixed=MIXED, margins=True):
    use = pd.DataFrame(USE, list("AMTS"), INDUSTRIES).assign(PE=HOUSEHOLDS, GOV=OTHER, X=EXPORTS, IMP=-IMPORTS)
    if margins:
        use.loc[["M", "T"], "PE"] = 600, 0
    incomes = pd.DataFrame([WAGES, mixed, SURPLUS + MIXED - mixed], ["W", "MI", "OS"], INDUSTRIES)
    cells = pd.concat([use, incomes]).stack().loc[lambda values: values.fillna(0) != 0]
    jobs = "".join(f"jobs,{i},{n},\nco2,{i},{n / 10},kt\n" for i, n in zip(INDUSTRIES, JOBS, strict=True))
    extracts = {
        "make": pd.DataFrame(MAKE, INDUSTRIES, list("AMTS"))
        .stack()
        .to_csv(index_label=["industry", "commodity"], header=["value"]),
        "use": cells.to_csv(index_label=["input", "purchaser"], header=["value"]),
        "satellites": f"account,industry,value,unit\n{jobs}co2,PE,20,kt\n",
        "household_fuels": "account,commodity\nco2,M\n",
        "other_income": f"source,value\npensions,{PENSIONS}\n",
    } | ({"margins": "commodity,purchaser,margin,value\nM,PE,retail,200\n"} if margins else {})
    codes = {
        "industries": "code,title\na,Farms\nm,Factories\nt,Shops\ns,Offices\nb,Batteries\n",
        "commodities": "code,title\nA,Crops\nM,Goods\nT,Retail margins\nS,Services\nB,Batteries\n",
        "final_demand": "code,title,kind\nPE,Homes,households\nGOV,State,government\nX,Out,exports\nIMP,In,imports\n",
        "primary_inputs": "code,title,kind\nW,Wages,wages\nMI,Mixed income,mixed_income\nOS,Surplus,surplus\n",
        "margins": "code,title,goes_to\nretail,Retail,T\n",
    }
    return {
        "makeuse.toml": 'name = "Four industries"\ncurrency = "CAD"\nscale = 1000000\n',
        **{f"classifications/{name}.csv": text for name, text in codes.items()},
        **{f"extracts/{region}/2020/{name}.csv": text for name, text in extracts.items()},
    }


def outputs(impact, effect="total"):
    return impact.by_industry().loc[INDUSTRIES, effect].to_numpy()


def kinds(impact):
    return {caution.kind for caution in impact.cautions}
