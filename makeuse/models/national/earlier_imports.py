"""The import shares of an earlier matrix: that of `reference_imported_use`, or else the year before's."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from makeuse.compilation.previous_year import changes_between
from makeuse.compilation.reclassification import Steps, recoded
from makeuse.core.array_types import Flags, Floats
from makeuse.core.classifications import AXES
from makeuse.core.inputs import Inputs
from makeuse.core.matrices import to_matrix
from makeuse.core.partitions import Partition
from makeuse.core.schemas.import_tables import IMPORT_SOURCES, REFERENCE_IMPORTED_USE
from makeuse.models.national.import_allocation import ImportMarket, ratio
from makeuse.warehouse.other_years import reference_build


@dataclass(frozen=True, eq=False)
class EarlierImports:
    """`shares` is NaN where the matrix gives none. It speaks of the commodities `covered`. `name` is for findings."""

    shares: Floats
    covered: Flags
    name: str = ""


def earlier_imports(inputs: Inputs, market: ImportMarket) -> EarlierImports:
    if len(rows := inputs.extract(REFERENCE_IMPORTED_USE.name)):
        return _from_extract(inputs, market, rows)
    previous = reference_build(inputs.root, Partition(inputs.region, inputs.year), inputs.settings.series)
    if previous is None or (rows := previous.table(IMPORT_SOURCES.name)).empty:
        return EarlierImports(np.full(market.use.shape, np.nan), np.zeros(len(market.use), bool))
    year = previous.manifest.year
    imported, bought = _carried(rows, market, changes_between(inputs, year, inputs.year), "value", "purchase")
    return EarlierImports(_shares(imported, bought), np.asarray(bought.any(axis=1)), f"the import shares of {year}")


def _from_extract(inputs: Inputs, market: ImportMarket, rows: pd.DataFrame) -> EarlierImports:
    """A cell that is left out was not imported. Without that year's purchases, this year's stand in."""
    rows = rows.assign(listed=1.0)
    steps = changes_between(inputs, inputs.year - 1, inputs.year)
    imported, stated, listed = _carried(rows, market, steps, "value", "purchase", "listed")
    name, bought = REFERENCE_IMPORTED_USE.name, market.use
    if len(reference := inputs.extract("reference_use")):
        # It is at purchasers' prices. A margin that is not bought on its own has no ratio, and takes this year's value.
        (paid,), now = _carried(reference, market, [], "value"), market.accounts.use_purchasers.loc[market.axes]
        bought = np.where(now != 0, paid * ratio(market.use, now.to_numpy()), np.where(paid != 0, paid, market.use))
    elif rows["purchase"].isna().any():
        name += " (as shares of this year's purchases, for want of that year's)"
    bought = np.where((listed > 0) & ~np.isnan(stated), stated, bought)
    return EarlierImports(_shares(imported, bought), np.ones(len(bought), bool), name)


def _carried(rows: pd.DataFrame, market: ImportMarket, steps: Steps, *amounts: str) -> list[Floats]:
    """A matrix of each amount in this year's codes. What has no place in them gives no pattern."""
    for column, dimensions, codes in zip(("input", "purchaser"), AXES["use"], market.axes, strict=True):
        rows = recoded(rows, column, dimensions, steps, amounts)
        rows = rows[rows[column].isin(codes)]
    return [np.asarray(to_matrix(rows, "input", "purchaser", *market.axes, name)) for name in amounts]


def _shares(imported: Floats, bought: Floats) -> Floats:
    return np.where(bought > 0, np.clip(ratio(imported, bought), 0, 1), np.nan)
