"""Each commodity's and industry's imbalance before balancing."""

import pandas as pd

from makeuse.compilation.estimates import RESIDUAL
from makeuse.compilation.valuation.producers_prices import Valued
from makeuse.core.classifications import SUPPLY_KINDS, Classifications


def measure_gaps(valued: Valued) -> pd.DataFrame:
    """The `gaps` table."""
    accounts, cells = valued.accounts, valued.estimates.cells
    uses = accounts.use.loc[accounts.make.columns]
    other_supply = accounts.classifications.of_kind("final_demand", *SUPPLY_KINDS)
    residuals = cells[cells["source"] == RESIDUAL]
    sides = {
        "commodity": (
            accounts.commodity_output - uses[other_supply].sum(axis=1),
            uses.drop(columns=other_supply).sum(axis=1),
            uses.abs().sum(axis=1),
            residuals["row"],
        ),
        "industry": (
            accounts.industry_output,
            accounts.use[accounts.make.index].sum(),
            accounts.industry_output.abs(),
            residuals["col"],
        ),
    }
    parts = []
    for kind, (supply, use, size, closed) in sides.items():
        gap = (supply - use).where((supply - use).abs() > 1e-11 * size, 0.0)
        lines = pd.DataFrame({"kind": kind, "code": supply.index, "supply": supply, "use": use, "gap": gap})
        parts.append(lines.assign(by_construction=(gap == 0) & supply.index.isin(closed)))
    return pd.concat(parts, ignore_index=True)


def gdp_before_balancing(changes: pd.DataFrame, gaps: pd.DataFrame, codes: Classifications) -> dict[str, float]:
    """Production exceeds expenditure by the commodities' gaps, and exceeds income by the industries' gaps."""
    sums = gaps.groupby("kind")["gap"].sum()
    final = (changes["table_name"] == "use") & changes["col"].isin(codes.final_demand.index)
    expenditure = float(changes.loc[final, "adjusted"].sum())
    production = expenditure + sums.get("commodity", 0.0)
    return {"production": production, "income": production - sums.get("industry", 0.0), "expenditure": expenditure}
