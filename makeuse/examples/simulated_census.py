"""The demo's simulated census of manufactures, as an office would hand it over: wide, and with the usual faults."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from makeuse.examples.example_writer import File
from makeuse.examples.random_parts import apportion, noise

ESTABLISHMENTS = 970
_SILENT = 60
_ITEMS = {
    "farm_products": ["01"],
    "fish": ["02"],
    "ores_fuels": ["03"],
    "nondurables": ["04"],
    "durables": ["05"],
    "construction": ["07"],
    "trade_margin": ["09"],
    "service_revenue": ["10"],
    "services": ["08", "09", "10"],
    "payroll": ["HH"],
}
# How many establishments have each as a sideline, so that some cells are sensitive and some are not.
_SIDELINES = {"farm_products": 12, "fish": 3, "ores_fuels": 2, "trade_margin": 150, "service_revenue": 1}
_FLOWS = {"ship": "shipments", "export": "exports", "buy": "purchases"}
_DESCRIPTION = """\
# What the columns of the simulated census mean. `makeuse describe` drafts a file like this one.
title = "Census of manufactures (simulated)"
scale = 1000
blank = "zero"
missing = "n/a"

[files.returns]
path = "census_of_manufactures.csv"

[columns]
establishment = "plant_id"
enterprise = "firm_id"
industry = "sic"

[industries]
"1*" = "MFG"
"3*" = "MFG"

[items]
ship_total = { sum_of = "ship_*" }
"""


def census_files(random: np.random.Generator, folder: str, output: pd.Series, use: pd.DataFrame) -> Iterator[File]:
    """`output` is manufacturing's row of Make, which the true returns add up to, as they do to its column of `use`."""
    plants, figures = _true_returns(random, output, use)
    shipments = figures.filter(like="ship_").sum(axis=1).round(1)
    # The register has a generator of its own, so that it changes no other simulated number.
    register = random.spawn(1)[0]
    size = (shipments * noise(register, 0.08, ESTABLISHMENTS)).round(1)
    has_rare_sideline = figures[[f"ship_{item}" for item, count in _SIDELINES.items() if count < 20]].any(axis=1)
    stratum = np.where(has_rare_sideline | (size >= 300), "large or complex", "small")
    frame = {"establishment": plants["plant_id"], "enterprise": plants["firm_id"], "industry": "MFG"}
    yield f"{folder}/frame.csv", pd.DataFrame(frame | {"stratum": stratum, "size": size})

    silent = register.choice(plants.index[stratum == "small"], _SILENT, replace=False)
    returns = plants.join(figures.assign(ship_total=shipments)).drop(silent)
    yield (
        f"{folder}/census_of_manufactures.csv",
        _with_faults(returns, returns.index[~has_rare_sideline[returns.index]]),
    )
    yield "surveys/census.toml", _DESCRIPTION + "".join(map(_described, figures))


def _described(heading: str) -> str:
    prefix, _, item = heading.partition("_")
    inputs = ", ".join(f'"{code}"' for code in _ITEMS[item])
    return f'{heading} = {{ flow = "{_FLOWS[prefix]}", input = [{inputs}] }}\n'


def _true_returns(
    random: np.random.Generator, output: pd.Series, use: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    size = noise(random, 1.4, ESTABLISHMENTS)
    durable = random.random(ESTABLISHMENTS) < 0.4
    figures = pd.DataFrame()
    for item, makers in (("nondurables", ~durable), ("durables", durable)):
        code = _ITEMS[item][0]
        shipped = figures[f"ship_{item}"] = apportion(output[code], size * makers)
        figures[f"export_{item}"] = apportion(use.loc[code, "X"], shipped * random.uniform(0.7, 1.0, ESTABLISHMENTS))
    for item, count in _SIDELINES.items():
        makers = random.permutation(ESTABLISHMENTS) < count
        figures[f"ship_{item}"] = apportion(output[_ITEMS[item][0]], size * makers)
    shipments = figures.filter(like="ship_").sum(axis=1).to_numpy()
    for item, codes in _ITEMS.items():
        if item not in ("trade_margin", "service_revenue"):
            buyers = ~durable if item == "fish" else True
            weights = shipments * buyers * noise(random, 0.3, ESTABLISHMENTS)
            figures[f"buy_{item}"] = apportion(use.loc[codes, "MFG"].sum(), weights)

    numbers = np.arange(1, ESTABLISHMENTS + 1)
    owners = np.where(random.random(ESTABLISHMENTS) < 0.15, random.integers(1, 60, ESTABLISHMENTS), numbers)
    plants = {
        "plant_id": [f"simulated-{number:03d}" for number in numbers],
        "firm_id": [f"simulated-firm-{number:03d}" for number in owners],
        "sic": np.where(durable, "32", "10"),
    }
    order = sorted(figures, key=lambda heading: list(_FLOWS).index(heading.partition("_")[0]))
    return pd.DataFrame(plants), figures[order]


def _with_faults(returns: pd.DataFrame, ordinary: pd.Index) -> pd.DataFrame:
    """Four plants each have one. Zeros are left blank."""
    sizes = returns.loc[ordinary, "ship_total"].nlargest(300)
    slipped, repeated, unanswered = sizes.index[[40, 50, 60]]
    # A digit too many in a payroll that is a little below the usual: too odd to pass, and too likely to replace.
    payrolls = (returns["buy_payroll"] / sizes)[sizes.index[200:]]
    doubtful = payrolls.sort_values().index[30]
    figures = returns.select_dtypes(float).columns
    returns.loc[slipped, figures] = (1000 * returns.loc[slipped, figures].astype(float)).round()
    returns.loc[doubtful, "buy_payroll"] = round(10 * returns.at[doubtful, "buy_payroll"], 1)
    texts = returns.assign(**{name: [f"{value:.15g}" if value else "" for value in returns[name]] for name in figures})
    texts.loc[unanswered, "buy_payroll"] = "n/a"
    return pd.concat([texts, texts.loc[[repeated]]])
