"""Fit margin rates to margin totals, overall and by commodity group (Lal, "Margins")."""

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.balancing import System, solve
from makeuse.balancing.rounding import printed_unit
from makeuse.compilation.estimates import Estimates
from makeuse.compilation.valuation.margin_rates import RATE_KEY, margin_values
from makeuse.core.errors import amount_text
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs


def fit_rates(inputs: Inputs, estimates: Estimates, rates: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """The rates, scaled as little as possible so that the margins on the first estimates meet `margin_totals`."""
    totals = inputs.extract("margin_totals").sort_values(["margin", "commodity"])
    if totals.empty:
        return rates, []
    groups = estimates.classifications.groups("commodities")
    values = margin_values(estimates, rates)
    members = [
        (values["margin"] == total.margin) & values["commodity"].isin(groups[total.commodity])
        for total in totals.itertuples()
    ]
    names = [f"total of margin {t.margin} on {t.commodity or 'all commodities'}" for t in totals.itertuples()]
    constraints = pd.DataFrame({"target": totals["value"].array, "precision": printed_unit(totals["value"]) / 2}, names)
    system = System(values.set_index(RATE_KEY), constraints, sparse.csr_array(np.array(members, dtype=float)))
    solution = solve(system, max_steps=inputs.settings.balancing.max_steps)

    factors = (solution.values.to_numpy() / values["value"].where(values["value"] != 0)).fillna(1.0)
    findings = [
        Finding(
            "margin_rates_fitted",
            margin,
            after - before,
            f"The {name} came to {amount_text(before)}; its rates were fitted to give {amount_text(after)}.",
        )
        for margin, name, before, after in zip(
            totals["margin"], names, system.coefficients @ values["value"].to_numpy(), solution.achieved, strict=True
        )
        if abs(after - before) > 1e-9 * abs(after)
    ]
    return rates.assign(rate=rates["rate"] * factors, amount=rates["amount"] * factors), findings
