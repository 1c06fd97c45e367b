"""Which cells can be negative."""

from collections.abc import Collection

import pandas as pd

from makeuse.compilation.estimates import KEY, Estimates
from makeuse.core.classifications import INVENTORY_KINDS, SUPPLY_KINDS


def may_be_negative(estimates: Estimates) -> pd.Series:
    """The cells that are negative in ordinary tables: supply columns, inventories, surplus, net taxes and scrap."""
    codes, cells = estimates.classifications, estimates.cells
    rows = codes.primary_inputs.index.difference(
        codes.of_kind("primary_inputs", "wages", "supplementary_labour_income")
    )
    columns = codes.of_kind("final_demand", *SUPPLY_KINDS, *INVENTORY_KINDS, "other")
    sold = cells["row"].isin(codes.of_kind("commodities", "scrap")) & cells["col"].isin(codes.final_demand.index)
    return (cells["table_name"] == "use") & (cells["row"].isin(rows) | cells["col"].isin(columns) | sold)


def turned_signs(estimates: Estimates, named: Collection[tuple[str, str, str]]) -> list[str]:
    """A sentence for each of these cells of supply or subsidies that the ledger has made positive."""
    codes, cells = estimates.classifications, estimates.cells
    cells = cells[(cells["ledger_lines"] != "") & (cells["table_name"] == "use") & (cells["value"] > 0)]
    supply = cells["col"].isin(codes.of_kind("final_demand", *SUPPLY_KINDS)) & cells["row"].isin(
        codes.commodities.index
    )
    turned = (supply | cells["row"].isin(codes.of_kind("primary_inputs", "subsidies"))) & ~(cells["first"] > 0)
    return [
        f"use ({row}, {col}) would be positive, but imports, other supply and subsidies are negative in Use. "
        "Reverse the sign."
        for table, row, col in cells.loc[turned, KEY].to_numpy()
        if (table, row, col) in named
    ][:20]
