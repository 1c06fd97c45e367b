"""The ledger's entries on the totals of margins and taxes."""

from dataclasses import replace
from typing import Any

import pandas as pd

from makeuse.compilation.estimates import Estimates
from makeuse.compilation.valuation.buyer_weights import margin_terms
from makeuse.compilation.valuation.margin_rates import margin_rates, margin_values
from makeuse.compilation.valuation.margin_terms import TOTAL_COLUMNS
from makeuse.core.errors import RefusalError
from makeuse.core.inputs import Inputs


def with_total_entry(inputs: Inputs, estimates: Estimates, entry: Any) -> Estimates:
    """A total that no extract gives starts from what its margins come to."""
    given, totals = estimates.margin_rules, estimates.margin_terms.totals
    is_named = (totals["margin"] == entry.row) & (totals["commodity"] == entry.column)
    value = entry.value
    if entry.action != "set":
        start = totals.loc[is_named, "value"].sum() if is_named.any() else _current(inputs, estimates, entry)
        value = {"add": start + entry.value, "scale": start * entry.value, "lock": start}[entry.action]
    row = pd.DataFrame([(entry.row, entry.column, value, 0.0, "ledger", entry.line)], columns=TOTAL_COLUMNS)
    totals = pd.concat([totals[~is_named], row.astype(totals.dtypes)], ignore_index=True)
    rules, terms = margin_terms(inputs, given[~estimates.margin_terms.is_remainder(given)], totals)
    return replace(estimates, margin_rules=rules, margin_terms=terms)


def _current(inputs: Inputs, estimates: Estimates, entry: Any) -> float:
    members, use = inputs.classifications.groups("commodities").get(entry.column, []), estimates.of("use")
    values = margin_values(estimates, margin_rates(estimates, strict=False))
    values = values.loc[(values["margin"] == entry.row) & values["commodity"].isin(members), "value"]
    where = f"The total of {entry.row} on {entry.column or 'all commodities'}"
    if use.loc[use["row"].isin(members), "value"].hasnans:
        message = f"{where} is not given, and some of its purchases are suppressed. Use `set`."
    elif not values.any() and entry.action != "add":
        message = f"{where} matches nothing: no extract gives it a value. Check its codes, or use `set`."
    else:
        return float(values.sum())
    raise RefusalError(inputs.problem("ledger", message, entry.line))
