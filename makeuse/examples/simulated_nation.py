"""A simulated national table of eight industries, with margins and jobs, for making a region's from."""

from collections.abc import Iterator

import pandas as pd

from makeuse.core.matrices import to_cells
from makeuse.examples.example_writer import File

_TITLES = {
    "11": "Farming",
    "23": "Construction",
    "331": "Metals",
    "336": "Motor vehicles",
    "42": "Wholesale and retail trade",
    "54": "Business services",
    "62": "Health and other services",
    "OWN": "Owner-occupied dwellings",
}
_FINAL = {"HH": "households", "INV": "investment", "GOV": "government", "EXP": "exports", "IMP": "imports"}
# In thousands of millions, at producers' prices: what each industry buys, and then final demand.
_USE = {
    "11": (8, 1, 0, 0, 1, 0, 5, 0, 23, 0, 0, 12, -10),
    "23": (1, 1, 1, 1, 2, 4, 4, 8, 0, 68, 10, 0, 0),
    "331": (1, 16, 18, 20, 1, 2, 2, 0, 4, 16, 0, 15, -25),
    "336": (1, 1, 0, 30, 2, 1, 1, 0, 40, 24, 0, 35, -45),
    "42": (4, 9, 6, 8, 5, 5, 9, 1, 68, 10, 0, 7, -2),
    "54": (4, 14, 8, 8, 26, 60, 44, 7, 50, 14, 10, 20, -15),
    "62": (0, 1, 1, 1, 3, 8, 10, 0, 110, 0, 106, 3, -3),
    "OWN": (0, 0, 0, 0, 0, 0, 0, 0, 70, 0, 0, 0, 0),
    "W": (8, 38, 21, 14, 58, 105, 135, 0, 0, 0, 0, 0, 0),
}
_JOBS = (250_000, 620_000, 280_000, 160_000, 1_400_000, 1_350_000, 2_600_000, 0)
_ON_HOUSEHOLDS = {("11", "TRADE"): 14, ("336", "TRADE"): 10, ("336", "TAX"): 5}
_MILLIONS = 1000


def nation_files() -> Iterator[File]:
    codes, folder = list(_TITLES), "extracts/Nation/2022"
    use = pd.DataFrame(_USE, index=[*codes, *_FINAL]).T * _MILLIONS
    output = use.loc[codes].sum(axis=1)
    use.loc["S"] = (output - use[codes].sum()).reindex(use.columns, fill_value=0)
    margins = [(good, "HH", margin, value * _MILLIONS) for (good, margin), value in _ON_HOUSEHOLDS.items()]
    for good, buyer, margin, value in margins:
        use.loc[good, buyer] += value
        use.loc["42", buyer] -= value * (margin == "TRADE")
    yield "README.md", "# A simulated nation\n\nEvery number in this project is simulated.\n"
    yield "makeuse.toml", 'name = "Simulated nation"\ncurrency = "USD"\nscale = 1000000\nui_token = true\n'
    for dimension in ("industries", "commodities"):
        yield f"classifications/{dimension}.csv", pd.DataFrame({"code": codes, "title": _TITLES.values()})
    final = [(code, kind.capitalize(), kind) for code, kind in _FINAL.items()]
    primary = [("W", "Wages", "wages"), ("S", "Surplus", "surplus"), ("T", "Sales tax", "product_taxes")]
    yield "classifications/final_demand.csv", pd.DataFrame(final, columns=["code", "title", "kind"])
    yield "classifications/primary_inputs.csv", pd.DataFrame(primary, columns=["code", "title", "kind"])
    yield "classifications/margins.csv", "code,title,goes_to,kind\nTRADE,Trade,42,trade\nTAX,Sales tax,T,taxes\n"
    yield f"{folder}/make.csv", pd.DataFrame({"industry": codes, "commodity": codes, "value": output.to_numpy()})
    yield f"{folder}/use.csv", to_cells(use, "input", "purchaser")
    yield f"{folder}/margins.csv", pd.DataFrame(margins, columns=["commodity", "purchaser", "margin", "value"])
    yield f"{folder}/satellites.csv", pd.DataFrame({"account": "jobs", "industry": codes, "value": _JOBS})
    yield f"{folder}/other_income.csv", "source,kind,value\nall household income,total,520000\n"
