"""The margins on each purchase, as rates that stay fixed while the cells move."""

import numpy as np
import pandas as pd

from makeuse.compilation.estimates import Estimates
from makeuse.core.classifications import INVENTORY_KINDS, SUPPLY_KINDS
from makeuse.core.errors import Problem, RefusalError
from makeuse.core.schemas.account_tables import MARGINS

CELL = ["commodity", "purchaser"]
RATE_KEY = [*CELL, "margin"]


def _purchases(estimates: Estimates) -> pd.DataFrame:
    use = estimates.of("use")[["row", "col", "value", "source"]]
    return use.set_axis([*CELL, "paid", "source"], axis=1)


def margin_rates(estimates: Estimates, *, strict: bool = True) -> pd.DataFrame:
    """commodity, purchaser, margin, rate, amount. A margin is rate x purchasers' value + amount.

    A margin given as a value on a cell of zero has no rate, and is held as an amount. One that no buyer bears is
    refused, if `strict`.
    """
    rules, purchases = estimates.margin_rules, _purchases(estimates)
    if rules.empty:
        return rules.rename(columns={"value": "amount"})[[*RATE_KEY, "rate", "amount"]]
    own = rules[rules["purchaser"] != ""].merge(purchases, on=CELL, how="left")
    priced = own["paid"].fillna(0.0) != 0
    own["amount"] = own["value"].where(~priced).fillna(0.0)
    own["rate"] = own["rate"].fillna(0.0) + (own["value"] / own["paid"].where(priced)).fillna(0.0)
    general = _general(estimates, rules[rules["purchaser"] == ""], purchases, own, strict)
    rates = pd.concat([own, general.assign(amount=0.0)])
    return rates[[*RATE_KEY, "rate", "amount"]].sort_values(RATE_KEY, ignore_index=True)


def _general(
    estimates: Estimates, rules: pd.DataFrame, purchases: pd.DataFrame, own: pd.DataFrame, strict: bool
) -> pd.DataFrame:
    """Rows with a blank purchaser, repeated for every buyer that they stand for."""
    codes = estimates.classifications
    aside = purchases["purchaser"].isin(codes.of_kind("final_demand", *INVENTORY_KINDS, *SUPPLY_KINDS))
    at_producers_prices = (purchases["source"] == "manufactures") & purchases["purchaser"].isin(
        codes.final_demand.index
    )
    buyers = purchases[~aside & ~at_producers_prices & (purchases["paid"].fillna(0.0) != 0)]
    rows = rules.drop(columns="purchaser").merge(buyers, on="commodity")
    rows = rows[~pd.MultiIndex.from_frame(rows[RATE_KEY]).isin(pd.MultiIndex.from_frame(own[RATE_KEY]))]

    stranded = rules[(rules["value"].fillna(0.0) != 0) & ~rules["line"].isin(rows["line"].unique())]
    if strict and len(stranded) and estimates.cells["value"].notna().all():
        advice = "has no buyer to bear this margin; inventories and supply columns do not count. Name the purchaser."
        raise RefusalError(
            *(
                Problem(f"{rule.commodity} {advice}", "margins", rule.line, "purchaser")
                for rule in stranded.itertuples()
            )
        )
    by_rule = [rows["commodity"], rows["margin"]]
    net, gross = (paid.groupby(by_rule).transform("sum") for paid in (rows["paid"], rows["paid"].abs()))
    # Where purchases and sales largely cancel, as for used goods, one common rate would be huge.
    spread = (rows["value"] / net).where(net.abs() >= gross / 2, rows["value"] * np.sign(rows["paid"]) / gross)
    return rows.assign(rate=rows["rate"].fillna(spread))


def margin_values(estimates: Estimates, rates: pd.DataFrame) -> pd.DataFrame:
    """commodity, purchaser, margin, value: the rates applied to the cells as they stand."""
    if rates.empty:
        return MARGINS.empty()
    rows = rates.merge(_purchases(estimates), on=CELL, how="left")
    return rows[RATE_KEY].assign(value=rows["rate"] * rows["paid"].fillna(0.0) + rows["amount"])


def net_margins(estimates: Estimates, rates: pd.DataFrame) -> pd.Series:
    """What each input's row gains on the way to producers' prices: margins supplied less margins borne."""
    values = margin_values(estimates, rates)
    supplied = values["value"].groupby(values["margin"].map(estimates.classifications.margins["goes_to"])).sum()
    return supplied.sub(values.groupby("commodity")["value"].sum(), fill_value=0.0)
