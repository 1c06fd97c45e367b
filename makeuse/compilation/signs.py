"""Which cells can be negative."""

import pandas as pd

from makeuse.compilation.estimates import Estimates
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
