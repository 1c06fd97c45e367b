"""Move money between a client's year and the tables' own, by the project's prices or by the user's index."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from makeuse.core.partitions import Partition
from makeuse.core.schemas.volume_tables import CHAINED_VOLUMES, PRICE_INDEXES, PRICES, VOLUMES
from makeuse.core.settings import Settings
from makeuse.files.folders import relative
from makeuse.files.table_reader import read_table
from makeuse.files.year_folders import extract_paths
from makeuse.models.national.open_model import OpenModel
from makeuse.warehouse.builds import current_build


@dataclass(frozen=True, eq=False)
class PriceLevel:
    """A year's prices over those of the tables' year. A code without an index of its own has the `general` one."""

    general: float
    source: str
    inputs: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))
    industries: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))

    def of(self, commodity: str = "", industry: str = "") -> float:
        return float(self.inputs.get(commodity, self.industries.get(industry, self.general)))


# A year's price level, or None where nothing tells it.
Levels = Callable[[int], PriceLevel | None]


def given_level(base: int, year: int, index: pd.Series | None, inflation: float | None) -> PriceLevel | None:
    """From an index by year, or else from a rate of inflation in per cent."""
    if index is not None and {base, year} <= set(index.index):
        return PriceLevel(float(index[year] / index[base]), "the price index that was given")
    if inflation is None:
        return None
    return PriceLevel((1 + inflation / 100) ** (year - base), f"inflation of {inflation:g}% a year")


def project_level(
    root: Path, partition: Partition, year: int, model: OpenModel, settings: Settings
) -> PriceLevel | None:
    """From the price indexes of both years, or else from the deflator of GDP. Averages are weighted by output."""
    other = partition._replace(year=year)
    now, then = (_indexes(root, each, settings) for each in (partition, other))
    # A base year without indexes is the base of the other year's.
    if settings.prices.base_index is not None:
        if now.empty and partition.year == settings.prices.base_year:
            now = pd.Series(settings.prices.base_index, then.index)
        elif then.empty and year == settings.prices.base_year:
            then = pd.Series(settings.prices.base_index, now.index)
    relatives = (then / now).dropna()
    make = model.real.make.clip(lower=0).reindex(columns=relatives.index, fill_value=0.0)
    if make.to_numpy().any():
        general = float(make.sum() @ relatives / make.to_numpy().sum())
        make = model.real.make.clip(lower=0)
        industries = make @ relatives.reindex(make.columns, fill_value=general) / make.sum(axis=1)
        return PriceLevel(general, "the project's price indexes", relatives, industries.dropna())
    first, second = (_gdp_deflators(root, each) for each in (partition, other))
    ratios = (second[basis] / first[basis] for basis in first if basis in second)
    return next((PriceLevel(ratio, "the project's deflator of GDP") for ratio in ratios), None)


def _indexes(root: Path, partition: Partition, settings: Settings) -> pd.Series:
    """Each input's domestic price index, or failing that its import price index."""
    if path := extract_paths(root, partition).get(PRICES.name):
        rows = read_table(path, PRICES, options=settings.reading, file=relative(root, path))
    else:
        build = current_build(root, partition)
        rows = build.table(PRICE_INDEXES.name) if build else PRICES.empty()
    rows = rows[(rows["purchaser"] == "") & (rows["flow"] != "exports") & (rows["index"] > 0)]
    return rows.sort_values("flow").drop_duplicates("commodity").set_index("commodity")["index"]


def _gdp_deflators(root: Path, partition: Partition) -> dict[tuple[str, int], float]:
    """By their table and base year, since only those on one base can be compared."""
    build, found = current_build(root, partition), dict[tuple[str, int], float]()
    for table, base in ((CHAINED_VOLUMES.name, "reference_year"), (VOLUMES.name, "price_year")) if build else ():
        rows = build.table(table, {"measure": "gdp", "code": ""}) if build else VOLUMES.empty()
        found |= {(table, int(y)): float(i) for y, i in zip(rows[base], rows["price_index"], strict=True) if i > 0}
    # Every year is the base of its own prices.
    return {(VOLUMES.name, partition.year): 100.0} | found
