"""The demo: Nova Scotia in 1974. `data/demo_note.md` says which numbers are published, borrowed and simulated."""

from collections.abc import Iterator
from importlib.resources import files

import numpy as np
import pandas as pd

from makeuse.core.matrices import to_cells
from makeuse.examples.example_writer import File
from makeuse.examples.random_parts import apportion, noise
from makeuse.examples.simulated_census import census_files
from makeuse.examples.simulated_households import household_files

_DATA = files("makeuse.examples") / "data"
_YEAR = "extracts/NS/1974"
_FAMILIES = 240_000
_RECEIPTS_FROM_FINAL_SECTORS = 1_660_034.1

_SETTINGS = """\
format_version = 1
name = "Nova Scotia 1974 (demo, partly simulated)"
currency = "CAD"
scale = 1000
ui_token = true

# `use` gives the imports of three commodities. Those of the others are residuals.
# The census gives all the exports of manufactured goods.
[coverage]
imports = "part"
census_final_demand = "whole"

# With this section a build also writes public/, in which sensitive cells are hidden.
[confidentiality]
"""
# Their published imports are given, so that the simulated errors of other sources leave gaps to balance.
_IMPORTS_GIVEN = ["04", "05", "08"]
_LEDGER = """\
table,row,column,action,value,reason,author
use,10,M,set,{value},"The study's own figure for imported services, in place of the residual",the demo
"""
_MARGINS = pd.DataFrame(
    [
        ("transport", "Transport margin (simulated)", "08"),
        ("wholesale", "Wholesale margin (simulated)", "09"),
        ("retail", "Retail margin (simulated)", "09"),
        ("tax", "Sales tax (simulated)", "TAX"),
    ],
    columns=["code", "title", "goes_to"],
)
_GOODS = ["01", "02", "03", "04", "05"]
_EXPORTED = ["04", "05"]
# By purchaser, blank for all the others. Each leaves its supplier's published cell above zero.
_RATES = {
    "": {"transport": 0.01, "wholesale": 0.03},
    "CF": {"transport": 0.0, "wholesale": 0.08},
    "PE": {"transport": 0.01, "wholesale": 0.05, "retail": 0.2, "tax": 0.05},
}
_PARENTS = {
    "commodities": ["primary"] * 3 + ["manufactured"] * 2 + ["construction"] * 2 + ["services"] * 3,
    "industries": ["goods"] * 3 + ["services"] * 2,
}


def _read(path: str) -> pd.DataFrame:
    with (_DATA / f"{path}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, dtype=dict.fromkeys(("code", "input", "commodity"), str))


def _band(label: str) -> str:
    """In words, because Excel would turn 10-15 into a date."""
    return label.replace("<", "under ").replace("-", " to ").replace("+", " and over")


def _pattern(name: str, *labels: str) -> pd.DataFrame:
    return (
        _read(f"canada_1986/{name}")
        .drop(columns="codes_1986", errors="ignore")
        .set_index(list(labels))
        .rename(columns=_band)
    )


def published_imports() -> pd.Series:
    use = _read("nova_scotia_1974/use")
    return -use[use["purchaser"] == "M"].set_index("input")["value"]


def demo_files(seed: int = 1974) -> Iterator[File]:
    random = np.random.default_rng(seed)
    make = _read("nova_scotia_1974/make")
    published = _read("nova_scotia_1974/use").pivot_table("value", "input", "purchaser", fill_value=0.0)
    use = _at_purchasers_prices(published.drop(columns="M"))
    yield "makeuse.toml", _SETTINGS
    yield "README.md", (_DATA / "demo_note.md").read_text(encoding="utf-8")
    yield "published_imports.csv", published_imports().rename_axis("commodity").reset_index()
    yield from _classifications()

    yield f"{_YEAR}/use.csv", to_cells(published.loc[_IMPORTS_GIVEN, ["M"]], "input", "purchaser")
    yield "adjustments/NS/1974.csv", _LEDGER.format(value=published.at["10", "M"])
    yield f"{_YEAR}/reference_make.csv", make
    yield f"{_YEAR}/reference_use.csv", to_cells(use, "input", "purchaser")
    yield f"{_YEAR}/outputs.csv", make.groupby("industry", as_index=False)["value"].sum().round(1)
    totals = use.drop(columns=make["industry"].unique()).sum().round(1)
    yield f"{_YEAR}/controls.csv", pd.DataFrame({"table": "use", "row": "", "column": totals.index, "value": totals})
    rates = [(c, buyer, m, rate) for c in _GOODS for buyer, own in _RATES.items() for m, rate in own.items()]
    yield f"{_YEAR}/margins.csv", pd.DataFrame(rates, columns=["commodity", "purchaser", "margin", "rate"])

    yield from census_files(random, _YEAR, make[make["industry"] == "MFG"].set_index("commodity")["value"], use)
    yield from _household_surveys(random, use)


def _classifications() -> Iterator[File]:
    for name in ("commodities", "industries", "final_demand", "primary_inputs"):
        codes = _read(f"nova_scotia_1974/{name}")
        if name == "primary_inputs":
            codes.loc[len(codes)] = ["TAX", "Sales tax (simulated)", "product_taxes"]
        yield f"classifications/{name}.csv", codes.assign(level_S=_PARENTS[name]) if name in _PARENTS else codes
    yield "classifications/margins.csv", _MARGINS


def _at_purchasers_prices(published: pd.DataFrame) -> pd.DataFrame:
    """The table from which removing the simulated margins gives back the published one."""
    use, suppliers = published.copy(), _MARGINS.set_index("code")["goes_to"]
    for purchaser in use:
        rates = _RATES.get(purchaser, _RATES[""])
        # The census reports its exports at producers' prices.
        goods = [code for code in _GOODS if purchaser != "X" or code not in _EXPORTED]
        use.loc[goods, purchaser] /= 1 - sum(rates.values())
        for margin in sorted(rates.keys() - {"tax"}):
            use.loc[suppliers[margin], purchaser] -= rates[margin] * use.loc[goods, purchaser].sum()
    return use.round(1)


def _household_surveys(random: np.random.Generator, use: pd.DataFrame) -> Iterator[File]:
    national = _read("canada_1986/families").set_index("group")["families"].rename(_band)
    families = pd.Series(apportion(_FAMILIES, national.to_numpy(float), 0), national.index, dtype=int, name="families")

    pattern = _pattern("spending", "item", "input")
    reported = use["PE"] * noise(random, 0.02, len(use))
    spending = pattern.div(pattern.sum(axis=1).groupby("input").transform("sum"), axis=0).mul(
        reported, axis=0, level="input"
    )
    yield "concordances/famex.csv", pattern.index.to_frame(index=False)
    yield from household_files(random, _YEAR, (1000 * spending / families).droplevel("input").T, families)

    classes, groups = _pattern("wages_by_industry", "industry"), _pattern("wages_by_group", "group").rename(_band)
    income = classes.div(classes.sum(axis=1), axis=0).mul(use.loc["HH", classes.index], axis=0)
    earners = to_cells(income, "industry", "earnings_class").merge(
        to_cells(groups / groups.sum(), "group", "earnings_class", "share")
    )
    # The middle of each class, in the dollars of 1974.
    middles = pd.Series([5, 12.5, 17.5, 22.5, 27.5, 32.5, 37.5, 42.5, 47.5, 55, 90], classes.columns) * 400
    average = earners["earnings_class"].map(middles)
    earners = earners.assign(count=(1000 * earners["value"] * earners["share"] / average).round(), average=average)
    earners = earners[earners["count"] > 0].astype({"count": int, "average": int}).assign(source="HH")
    yield f"{_YEAR}/census_income.csv", earners[["source", "industry", "earnings_class", "group", "count", "average"]]

    jobs = earners.groupby("industry")["count"].sum().reset_index(name="value")
    yield f"{_YEAR}/satellites.csv", jobs.assign(account="jobs")[["account", "industry", "value"]]
    weights = families / families.sum() + spending.sum() / spending.to_numpy().sum()
    received = apportion(_RECEIPTS_FROM_FINAL_SECTORS, weights[families.index].to_numpy())
    other = pd.DataFrame({"source": "receipts from final sectors", "group": families.index, "value": received})
    yield f"{_YEAR}/other_income.csv", other
