"""A simulated project: what a statistical office would measure of the true tables, errors and all."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from makeuse.core.errors import RefusalError
from makeuse.core.matrices import to_cells
from makeuse.examples.example_writer import File, write_project
from makeuse.examples.random_parts import noise
from makeuse.examples.truth import DOMESTIC, FIRST_YEAR, MARGINS, PRIMARY, Shape, Truth, margin_rates, true_tables

__all__ = ["Shape", "write_economy"]

_SCALE = 1000
_GROUPS = ["1st fifth", "2nd fifth", "3rd fifth", "4th fifth", "5th fifth"]
_SPENDING_SHARES = np.array([0.11, 0.15, 0.19, 0.23, 0.32])
# Each earnings class's average, and its share of wages in each household group.
_CLASSES = {
    "low": (20_000, [0.04, 0.06, 0.04, 0.03, 0.02]),
    "middle": (50_000, [0.0, 0.05, 0.12, 0.15, 0.12]),
    "high": (120_000, [0.0, 0.0, 0.02, 0.07, 0.28]),
}
_CATEGORIES = {
    "HOUSEHOLDS": ("Household spending", "households"),
    "INVESTMENT": ("Fixed investment", "investment"),
    "GOVERNMENT": ("Government spending", "government"),
    "EXPORTS": ("Exports abroad", "exports"),
    "IMPORTS": ("Imports from abroad", "imports"),
    "TO_REGIONS": ("Exports to other regions", "exports"),
    "FROM_REGIONS": ("Imports from other regions", "imports"),
}
_NOTE = """\
# A simulated economy

Every number in this project is simulated, from seed {seed}. None describes a real place or firm.

The extracts are measurements, with errors, of the true tables in `truth/`, which a build never reads.
Compare `truth/<region>/<year>/use_purchasers.csv` with the table of that name that a build writes.
"""


def write_economy(root: Path, shape: Shape) -> None:
    if shape.industries < 4 or shape.commodities < max(shape.industries, 16):
        raise RefusalError(
            "A simulated economy needs 4 industries, 16 commodities, and no fewer commodities than industries."
        )
    write_project(root, _files(shape))


def _files(shape: Shape) -> Iterator[File]:
    settings = f'format_version = 1\nname = "Simulated economy"\ncurrency = "CAD"\nscale = {_SCALE}\n'
    settings += f"ui_token = true\n\n[prices]\nbase_year = {FIRST_YEAR}\n"
    if shape.regions > 1:
        settings += '\n[regions]\ninterregional_categories = ["TO_REGIONS", "FROM_REGIONS"]\n'
    yield "makeuse.toml", settings
    yield "README.md", _NOTE.format(seed=shape.seed)
    yield from ((f"classifications/{name}.csv", table) for name, table in _classifications(shape))
    random, margins = np.random.default_rng([shape.seed, 3]), _margin_rules(shape)
    for truth in true_tables(shape):
        place = f"{truth.region}/{truth.year}"
        yield f"truth/{place}/make.csv", to_cells(truth.make.round(1), "industry", "commodity")
        yield f"truth/{place}/use_purchasers.csv", to_cells(truth.use.round(1), "input", "purchaser")
        yield f"extracts/{place}/margins.csv", margins
        measured = (*_totals(random, truth), *_households(random, truth), _census(random, shape, truth))
        yield from ((f"extracts/{place}/{name}.csv", table) for name, table in measured if len(table))


def _classifications(shape: Shape) -> Iterator[tuple[str, pd.DataFrame]]:
    for name, word, codes in (
        ("commodities", "commodity", shape.commodity_codes),
        ("industries", "industry", shape.industry_codes),
    ):
        levels = {
            f"level_{level}": [f"{level}{k // size + 1:04d}" for k in range(len(codes))]
            for level, size in (("L", 2), ("M", 4), ("S", 4 * max(2, len(codes) // 60)))
        }
        titles = [f"Simulated {word} {k + 1}" for k in range(len(codes))]
        yield name, pd.DataFrame({"code": codes, "title": titles, **levels})
    categories = [(code, title, kind) for code, (title, kind) in _CATEGORIES.items()]
    yield (
        "final_demand",
        pd.DataFrame(categories[: None if shape.regions > 1 else -2], columns=["code", "title", "kind"]),
    )
    kinds = [code.lower() for code in PRIMARY]
    titles = [kind.replace("_", " ").capitalize() for kind in kinds]
    yield "primary_inputs", pd.DataFrame({"code": PRIMARY, "title": titles, "kind": kinds})
    suppliers = [*shape.commodity_codes[-6:], "PRODUCT_TAXES"]
    yield "margins", pd.DataFrame({"code": MARGINS, "title": [m.capitalize() for m in MARGINS], "goes_to": suppliers})


def _margin_rules(shape: Shape) -> pd.DataFrame:
    households, others = (to_cells(rates, "commodity", "margin", "rate") for rates in margin_rates(shape))
    rules = [others.assign(purchaser=""), households.assign(purchaser="HOUSEHOLDS")]
    if shape.regions > 1:
        rules.append(others.assign(purchaser="TO_REGIONS", rate=0.0))
    return pd.concat(rules)[["commodity", "purchaser", "margin", "rate"]]


def _measured(random: np.random.Generator, table: pd.DataFrame, spread: float) -> pd.DataFrame:
    return (table * noise(random, spread, table.shape)).round(1)


def _totals(random: np.random.Generator, truth: Truth) -> Iterator[tuple[str, pd.DataFrame]]:
    output = truth.make.sum(axis=1).round(1)
    yield "outputs", output.rename_axis("industry").reset_index(name="value")
    spent = truth.use[DOMESTIC].sum().round(1)
    yield "controls", pd.DataFrame({"table": "use", "row": "", "column": spent.index, "value": spent})
    traded = _measured(random, truth.use[["EXPORTS", "IMPORTS", "TO_REGIONS", "FROM_REGIONS"]], 0.01)
    yield "use", to_cells(traded, "input", "purchaser").assign(alterability=0.1)
    yield "trade", to_cells(_measured(random, truth.trade, 0.03), "commodity", "origin")
    yield "prices", to_cells(truth.prices, "commodity", "flow", "index")
    jobs = (truth.use.loc["WAGES", output.index] * _SCALE / 55_000).round()
    yield "satellites", to_cells(jobs.to_frame("jobs").T, "account", "industry")
    if truth.year == FIRST_YEAR:  # Later years take the year before.
        yield "reference_make", to_cells(_measured(random, truth.make, 0.1), "industry", "commodity")
        pattern = truth.use[[*output.index, *DOMESTIC]]
        yield "reference_use", to_cells(_measured(random, pattern, 0.15), "input", "purchaser")


def _households(random: np.random.Generator, truth: Truth) -> Iterator[tuple[str, pd.DataFrame]]:
    spending = truth.use["HOUSEHOLDS"]
    families = round(spending.sum() * _SCALE / 60_000 / len(_GROUPS))
    yield "households", pd.DataFrame({"group": _GROUPS, "families": families})
    shares = _SPENDING_SHARES[:, None] * noise(random, 0.08, (len(_GROUPS), len(spending)))
    averages = pd.DataFrame(shares * spending.to_numpy() * _SCALE / families, _GROUPS, spending.index)
    yield "famex", to_cells(averages.round(3), "group", "item", "average")

    wages = truth.use.loc["WAGES", truth.make.index]
    received = (max(1.1 * spending.sum() - wages.sum(), 0.0) * np.array([0.24, 0.18, 0.16, 0.16, 0.26])).round(1)
    yield "other_income", pd.DataFrame({"source": "pensions and other income", "group": _GROUPS, "value": received})
    parts = []
    for name, (average, by_group) in _CLASSES.items():
        counts = pd.DataFrame(np.outer(wages * _SCALE / average, by_group), wages.index, _GROUPS)
        earners = to_cells(_measured(random, counts, 0.05), "industry", "group", "count")
        parts.append(earners.assign(source="WAGES", earnings_class=name, average=average))
    yield "census_income", pd.concat(parts)[["source", "industry", "earnings_class", "group", "count", "average"]]


def _census(random: np.random.Generator, shape: Shape, truth: Truth) -> tuple[str, pd.DataFrame]:
    """Each cell is reported by a few of its industry's establishments, and a twentieth of all goes unreported."""
    purchases = truth.use.loc[[*shape.commodity_codes, "WAGES"], shape.manufacturers].T
    cells = pd.concat(
        [
            to_cells(truth.make.loc[shape.manufacturers], "industry", "item").assign(flow="shipments"),
            to_cells(purchases, "industry", "item").assign(flow="purchases"),
        ],
        ignore_index=True,
    )
    large = cells["value"] > 0.03 * cells["industry"].map(truth.make.sum(axis=1))
    rows = cells.loc[
        cells.index.repeat(np.where(large, random.integers(3, 13, len(cells)), random.integers(1, 4, len(cells))))
    ]
    weights = pd.Series(noise(random, 0.8, len(rows)), rows.index)
    values = 0.95 * rows["value"] * weights / weights.groupby(level=0).transform("sum") * noise(random, 0.04, len(rows))
    plant = (rows.groupby(level=0).cumcount() + random.integers(0, 12, len(cells))[rows.index]) % 12
    plant = _at_whole_plants(rows, plant.to_numpy())
    returns = rows.assign(
        establishment="simulated-" + rows["industry"] + "-" + plant.astype(str),
        enterprise="simulated-firm-" + rows["industry"] + "-" + (plant % 10).astype(str),
        value=values.round(1),
    )
    key = ["establishment", "enterprise", "industry", "flow", "item"]
    returns = returns.groupby(key, sort=False, as_index=False)["value"].sum().round(1)
    return "manufactures", returns[returns["value"] != 0]


def _at_whole_plants(rows: pd.DataFrame, plant: np.ndarray) -> pd.Series:
    """A plant that would only buy or only ship hands its rows to one that does both."""
    places = pd.DataFrame({"industry": rows["industry"].to_numpy(), "flow": rows["flow"].to_numpy(), "plant": plant})
    whole = places["plant"].where(places.groupby(["industry", "plant"])["flow"].transform("nunique") == 2)
    first = whole.groupby(places["industry"]).transform("first")
    return whole.fillna(first).fillna(0).astype(int).set_axis(rows.index)
