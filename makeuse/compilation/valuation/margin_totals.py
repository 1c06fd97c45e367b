"""Fit margin rates to margin totals, overall and by commodity group (Lal, "Margins")."""

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.balancing import Solution, System, solve
from makeuse.balancing.rounding import printed_unit
from makeuse.compilation.estimates import Estimates
from makeuse.compilation.valuation.margin_terms import TOTAL_COLUMNS
from makeuse.core.inputs import Inputs
from makeuse.core.schemas.account_tables import MARGINS


def given_margin_totals(inputs: Inputs) -> pd.DataFrame:
    rows = inputs.extract("margin_totals")
    precision = printed_unit(rows["value"]) / 2 if len(rows) else 0.0
    return rows.assign(precision=precision, extract="margin_totals")[TOTAL_COLUMNS]


def total_names(totals: pd.DataFrame) -> list[str]:
    return [f"total of margin {t.margin} on {t.commodity or 'all commodities'}" for t in totals.itertuples()]


def given_totals_system(estimates: Estimates, values: pd.DataFrame) -> System:
    """The margins' values, under their totals. A constraint keeps the columns of its total."""
    totals = estimates.margin_terms.totals.sort_values(["margin", "commodity"], ignore_index=True)
    groups = estimates.classifications.groups("commodities")
    members = totals[["margin"]].assign(commodity=totals["commodity"].map(groups)).explode("commodity")
    pairs = members.astype(str).reset_index(names="total").merge(values.assign(cell=np.arange(len(values))))
    coefficients = sparse.csr_array((np.ones(len(pairs)), (pairs["total"], pairs["cell"])), (len(totals), len(values)))
    constraints = totals.rename(columns={"value": "target"}).set_axis(total_names(totals))
    return System(values.set_index(list(MARGINS.key)), constraints.astype({"target": float}), coefficients)


def scaled_to(rates: pd.DataFrame, system: System) -> tuple[pd.DataFrame, Solution]:
    """The rates, scaled as little as possible so that their values, which are the system's cells, meet its totals."""
    solution, values = solve(system), system.cells["value"].to_numpy()
    factors = np.divide(solution.values.to_numpy(), values, out=np.ones(len(values)), where=values != 0)
    return rates.assign(rate=rates["rate"] * factors, amount=rates["amount"] * factors), solution
