"""A nation's table is a pattern for a region's purchases, and none for its trade."""

from dataclasses import replace

import pandas as pd

from makeuse.compilation.estimates import REFERENCE, RESIDUAL, line_sums, new_cells
from makeuse.compilation.regional.supply_pool import shortages
from makeuse.compilation.valuation.producers_prices import Valued
from makeuse.core.classifications import EXPORT_KINDS
from makeuse.core.errors import amount_text
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs

# An economy is another than its reference's if it is under half the size, or if this share of its output is in
# other industries. Ten years change a nation's by about a tenth.
_OTHER_MIX = 0.25
_BORROWED = 0.5


# With less of all output unsold, the pattern's trade will do.
_UNSOLD = 0.02


def with_unsold_exported(inputs: Inputs, valued: Valued) -> tuple[Valued, list[Finding]]:
    """Where nothing reports a commodity's exports, what the region cannot use of it is exported, with a warning."""
    if not _borrows_from_another(inputs, valued):
        return valued, []
    estimates, codes = valued.estimates, valued.estimates.classifications
    use, output = estimates.of("use"), valued.accounts.commodity_output
    is_told = ~use["source"].isin([REFERENCE, RESIDUAL]) | (use["ledger_lines"] != "")
    told = use.loc[use["col"].isin(codes.of_kind("final_demand", *EXPORT_KINDS)) & is_told, "row"]
    untraded = [*codes.of_kind("commodities", "fictive"), *codes.dummies("commodities")]
    unsold = (-shortages(valued.accounts)).drop([*told, *untraded], errors="ignore").loc[lambda amount: amount > 0]
    if not unsold.sum() > _UNSOLD * output.sum():
        return valued, []
    controlled = {code for table, _, columns in estimates.blocks() if table == "use" for code in columns}
    open_ = [code for code in codes.of_kind("final_demand", "exports") if code not in controlled]
    done = "Balancing presses it into local use or the borrowed exports"
    if open_ and inputs.settings.imports.negative == "balance":
        valued, done = _exported(inputs, valued, unsold.index, open_[0]), f"It was put in {open_[0]}"
    message = (
        f"The reference is another economy's, and leaves output of {amount_text(unsold.sum())} without a buyer, most "
        f"of all {unsold.idxmax()}. {done}. The region still seems to buy from itself all that it can, so its "
        "multipliers are too high. `makeuse regionalize` estimates a region's trade from the nation's table."
    )
    return valued, [Finding("trade_not_regional", str(unsold.idxmax()), float(unsold.sum()), message)]


def _borrows_from_another(inputs: Inputs, valued: Valued) -> bool:
    if "reference_use" not in inputs.files:
        return False
    estimates, codes = valued.estimates, valued.estimates.classifications
    ours = line_sums(estimates.cells, "make", "row").clip(lower=0)
    theirs = inputs.extract("reference_make").groupby("industry")["value"].sum().clip(lower=0)
    if not (ours.sum() > 0 and theirs.sum() > 0):
        return False
    mix = (ours / ours.sum()).sub(theirs / theirs.sum(), fill_value=0.0).abs().sum() / 2
    if mix < _OTHER_MIX and ours.sum() > theirs.sum() / 2:
        return False
    use = estimates.of("use")
    bought = use[use["row"].isin(codes.commodities.index) & use["col"].isin(codes.industries.index)]
    return bool(bought["value"][bought["source"] == REFERENCE].abs().sum() > _BORROWED * bought["value"].abs().sum())


def _exported(inputs: Inputs, valued: Valued, commodities: pd.Index, column: str) -> Valued:
    rates = valued.rates[valued.rates["purchaser"] == column].groupby("commodity")["rate"].sum()
    kept = (1 - rates.reindex(commodities, fill_value=0.0)).where(lambda share: share > 0, 1.0)
    before, alterability = valued.accounts.use_purchasers[column], inputs.settings.balancing.residual_alterability
    # Margins on these exports are a use of their suppliers, which then have less to export.
    for _ in range(3 if len(rates) else 1):
        sold = valued.accounts.use_purchasers.loc[commodities, column] - shortages(valued.accounts)[commodities] / kept
        cells = new_cells("use", commodities, column, sold.clip(lower=before[commodities]), RESIDUAL, alterability)
        valued = replace(valued, estimates=valued.estimates.with_cells(cells))
    return valued
