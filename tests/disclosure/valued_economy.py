"""A simulated economy with margins and two years of prices, in which one purchase and one output are confidential."""

import numpy as np
import pandas as pd
from support import write

MAKERS, GOODS, FINAL = ["A", "B", "D", "S"], ["a", "b", "d", "t"], ["C", "X", "M"]
INDEXES = {"a": 1.6, "b": 0.8, "d": 1.25, "t": 1.1}
# Of the producers' value: what every industry pays, and what households pay.
RATES = {
    "trade": {"a": (0.10, 0.35), "b": (0.30, 0.45), "d": (0.05, 0.25)},
    "tax": {"a": (0.02, 0.11), "b": (0.20, 0.13), "d": (0.07, 0.15)},
}
GOES_TO = {"trade": "t", "tax": "T"}
LISTED = {("use", "a", "A"): 3000.3, ("make", "A", "b"): 2000.7}

FILES = {
    "classifications/industries.csv": "code,title,level_G\nA,=1+1,AD\nB,<b>Mills</b>,BS\nD,D,AD\nS,Shops,BS\n",
    "classifications/commodities.csv": "code,title,level_G\na,a,ab\nb,b,ab\nd,d,d\nt,t,t\n",
    "classifications/final_demand.csv": "code,title,kind\nC,C,households\nX,X,exports\nM,M,imports\n",
    "classifications/primary_inputs.csv": "code,title,kind\nW,W,wages\nP,P,surplus\nT,T,product_taxes\n",
    "classifications/margins.csv": "code,title,goes_to\ntrade,Trade,t\ntax,Tax,T\n",
}


def tables(shift=0.0, moved=()):
    """Make, Use at both prices, and margins. `shift` moves the confidential cell of each table in `moved`."""
    make = pd.DataFrame(0.0, MAKERS, GOODS)
    make.loc[:, :] = [[90000.2, 2000.7, 2500.1, 0], [0, 80000.4, 0, 0], [0, 2200.3, 70000.6, 0], [0, 0, 0, 149000.9]]
    bare = pd.DataFrame(0.0, [*GOODS, "W", "P", "T"], MAKERS + FINAL)
    bare.loc[["a", "b", "d", "t", "W"], MAKERS] = [
        [3000.3, 3300.8, 14000.4, 12000.7],
        [3500.6, 3100.1, 15000.9, 13000.2],
        [16000.5, 17000.3, 11000.6, 14000.8],
        [9000.2, 9500.4, 9800.7, 9900.3],
        [30000.1, 25000.5, 7000.2, 30000.9],
    ]
    bare.loc[["a", "b", "d"], ["C", "M"]] = [[50000.4, -20000.3], [40000.6, -25000.8], [30000.2, -45000.1]]

    def margins_on(cells):
        return pd.DataFrame(
            [
                (good, buyer, margin, cells.at[good, buyer] * rates[buyer == "C"])
                for margin, by_good in RATES.items()
                for good, rates in by_good.items()
                for buyer in [*MAKERS, "C"]
                if margin == "trade" or buyer == "C"
            ],
            columns=["commodity", "purchaser", "margin", "value"],
        )

    def placed(rows, margins):
        return margins["value"].groupby([rows, margins["purchaser"]]).sum().unstack().reindex_like(bare).fillna(0.0)

    margins = margins_on(bare)
    use = bare + placed(margins["margin"].map(GOES_TO), margins)
    use.loc["P", MAKERS] = make.sum(axis=1) - use[MAKERS].sum()
    use.loc[GOODS, "X"] = make.sum() - use.loc[GOODS].sum(axis=1)
    corners = shift * np.array([[1, -1], [-1, 1]])
    use.loc[["a", "b"], ["A", "B"]] += corners * ("use" in moved)
    make.loc[["A", "D"], ["b", "d"]] += corners * ("make" in moved)
    margins = margins_on(use)
    paid = use - placed(margins["margin"].map(GOES_TO), margins) + placed(margins["commodity"], margins)
    return make, use, paid.round(8), margins


def add_extracts(root, year, shift=0.0, moved=()):
    make, _, paid, margins = tables(shift, moved)
    listed = "".join(f"{table},{row},{column}\n" for table, row, column in LISTED)
    prices = "".join(
        f"{good},{flow},{100 * index ** (year - 2000)}\n"
        for good, index in INDEXES.items()
        for flow in ("domestic", "imports")
    )
    extracts = {
        "make": make.stack().loc[lambda v: v != 0].rename_axis(["industry", "commodity"]).rename("value").to_csv(),
        "use": paid.stack().loc[lambda v: v != 0].rename_axis(["input", "purchaser"]).rename("value").to_csv(),
        "margins": margins.to_csv(index=False),
        "hidden_cells": f"table,row,column\n{listed}",
        "prices": f"commodity,flow,index\n{prices}",
    }
    settings = (
        'name = "Simulated"\n[prices]\nbase_year = 2000\n[confidentiality]\nrange_percent = 20\nadvice_trials = 0\n'
    )
    files = {f"extracts/R/{year}/{name}.csv": text for name, text in extracts.items()}
    return write(root, FILES | files | {"makeuse.toml": settings})
