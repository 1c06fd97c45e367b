"""A nation's table is a pattern for a region's purchases, and none for its trade."""

import numpy as np

from makeuse.compilation.estimates import REFERENCE, RESIDUAL, line_sums
from makeuse.compilation.valuation.producers_prices import Valued
from makeuse.core.classifications import EXPORT_KINDS
from makeuse.core.errors import amount_text
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs

# An economy is another than its reference's if it is under half the size, or if this share of its output is in
# other industries. Ten years change a nation's by about a tenth.
_OTHER_MIX = 0.25
_BORROWED = 0.5


def borrowed_trade(inputs: Inputs, valued: Valued) -> list[Finding]:
    """Without exports of its own, a region seems to buy from itself all that it can."""
    if "reference_use" not in inputs.files:
        return []
    estimates, codes = valued.estimates, valued.estimates.classifications
    ours = line_sums(estimates.cells, "make", "row").clip(lower=0)
    theirs = inputs.extract("reference_make").groupby("industry")["value"].sum().clip(lower=0)
    if not (ours.sum() > 0 and theirs.sum() > 0):
        return []
    mix = (ours / ours.sum()).sub(theirs / theirs.sum(), fill_value=0.0).abs().sum() / 2
    use = estimates.of("use")
    bought = use[use["row"].isin(codes.commodities.index) & use["col"].isin(codes.industries.index)]
    is_borrowed = bought.loc[bought["source"] == REFERENCE, "value"].abs().sum() > _BORROWED * bought["value"].abs().sum()
    if not is_borrowed or (mix < _OTHER_MIX and ours.sum() > theirs.sum() / 2):
        return []
    accounts = valued.accounts
    abroad = codes.of_kind("final_demand", *EXPORT_KINDS)
    told = use.loc[use["col"].isin(abroad) & ~use["source"].isin([REFERENCE, RESIDUAL]), "row"]
    unsold = accounts.commodity_output - accounts.use.loc[codes.commodities.index].sum(axis=1)
    unsold = unsold.drop(told.unique(), errors="ignore").clip(lower=0)
    has_no_exports = told.empty and not np.any(accounts.final[abroad])
    if unsold.empty or (unsold.sum() < 0.02 * ours.sum() and not has_no_exports):
        return []
    message = (
        f"The reference is another economy's, and leaves output of {amount_text(unsold.sum())} without a buyer, most "
        f"of all {unsold.idxmax()}. Balancing presses it into local use, where it would be sold outside the region, so "
        "multipliers come out too high. `makeuse regionalize` estimates a region's trade from the nation's table."
    )
    return [Finding("trade_not_regional", str(unsold.idxmax()), float(unsold.sum()), message)]
