"""The margins on each purchase, as rates that stay fixed while the cells move."""

from contextlib import suppress

import numpy as np
import pandas as pd

from makeuse.compilation.estimates import Estimates
from makeuse.compilation.valuation.margin_terms import looked_up
from makeuse.compilation.valuation.margin_totals import given_totals_system, scaled_to
from makeuse.compilation.valuation.spreading import spread_shares, vat_first
from makeuse.core.classifications import INVENTORY_KINDS, SUPPLY_KINDS
from makeuse.core.errors import Problem, RefusalError
from makeuse.core.matrices import to_cells
from makeuse.core.schemas.account_tables import MARGINS

CELL = ["commodity", "purchaser"]
RATE_KEY = [*CELL, "margin"]
_RATES = [*RATE_KEY, "rate", "amount", "origin"]
# Where a rate comes from: a rate or a cell's value as given, a commodity's total, or such a total that no rule fits.
GIVEN, SPREAD, ONE_RATE = "given", "spread", "one_rate"


def _purchases(estimates: Estimates) -> pd.DataFrame:
    use = estimates.of("use")[["row", "col", "value", "source"]]
    return use.set_axis([*CELL, "paid", "source"], axis=1)


def margin_rates(estimates: Estimates, *, strict: bool = True) -> pd.DataFrame:
    """The rates as nearly as they can be known: fitted to the totals, unless cells are hidden or the totals conflict.

    The stage that removes margins says what is wrong with them.
    """
    rates = unfitted_rates(estimates, strict=strict)
    if len(estimates.margin_terms.totals) and estimates.of("use")["value"].notna().all():
        with suppress(RefusalError):
            system = given_totals_system(estimates, margin_values(estimates, rates))
            return scaled_to(rates, system)[0]
    return rates


def unfitted_rates(estimates: Estimates, *, strict: bool = True) -> pd.DataFrame:
    """commodity, purchaser, margin, rate, amount, origin. A margin is rate x purchasers' value + amount.

    A margin given as a value on a cell of zero has no rate, and is held as an amount. One that no buyer bears is
    refused, if `strict`.
    """
    rules, purchases = estimates.margin_rules, _purchases(estimates)
    if rules.empty and not estimates.margin_terms.levied:
        return rules.rename(columns={"value": "amount"}).assign(origin=GIVEN)[_RATES]
    own = rules[rules["purchaser"] != ""].merge(purchases, on=CELL, how="left")
    priced = own["paid"].fillna(0.0) != 0
    own["amount"] = own["value"].where(~priced).fillna(0.0)
    own["rate"] = own["rate"].fillna(0.0) + (own["value"] / own["paid"].where(priced)).fillna(0.0)
    buyers = _ordinary(estimates, purchases)
    general = _general(
        estimates, _less_own(estimates, rules[rules["purchaser"] == ""], buyers, own), buyers, own, strict
    )
    parts = [own.assign(origin=GIVEN), general, *_levied(estimates, buyers)]
    rates = pd.concat(parts, ignore_index=True).drop_duplicates(RATE_KEY).fillna({"amount": 0.0})
    return _by_weight(estimates, _beside_new_vat(estimates, rates))[_RATES].sort_values(RATE_KEY, ignore_index=True)


def _ordinary(estimates: Estimates, purchases: pd.DataFrame) -> pd.DataFrame:
    """The purchases that a blank purchaser stands for."""
    codes = estimates.classifications
    aside = purchases["purchaser"].isin(codes.of_kind("final_demand", *INVENTORY_KINDS, *SUPPLY_KINDS))
    at_producers_prices = (purchases["source"] == "manufactures") & purchases["purchaser"].isin(
        codes.final_demand.index
    )
    return purchases[~aside & ~at_producers_prices & (purchases["paid"].fillna(0.0) != 0)]


def _less_own(estimates: Estimates, rules: pd.DataFrame, buyers: pd.DataFrame, own: pd.DataFrame) -> pd.DataFrame:
    """A commodity's total less what own rows give. Rows for most of its likely payers are a matrix, and are scaled."""
    terms, key = estimates.margin_terms, ["commodity", "margin"]
    totals = rules[terms.is_remainder(rules)]
    given = own.assign(own=own["rate"] * own["paid"].fillna(0.0) + own["amount"])[[*RATE_KEY, "own"]]
    if totals.empty or given.empty:
        return rules
    likely = totals[key].merge(buyers)
    likely = likely[looked_up(terms.weights, likely) != 0].merge(given, "left")
    named = likely["own"].fillna(0.0) != 0
    at = pd.MultiIndex.from_frame(totals[key])
    # A row of zero exempts a buyer, who then counts on neither side.
    covered = named[likely["own"] != 0].groupby([likely[name] for name in key]).mean().reindex(at, fill_value=1.0)
    sums = given.groupby(key)["own"].sum().reindex(at, fill_value=0.0).to_numpy()
    rest = totals["value"] - sums
    is_left = (sums == 0) | ((covered.to_numpy() <= 0.5) & (rest * totals["value"] > 0))
    return pd.concat([rules.drop(totals.index), totals.assign(value=rest)[is_left]])


def _scaled(estimates: Estimates, rates: pd.DataFrame) -> pd.Series:
    """The rates, as their margins' overall totals will scale them."""
    totals, due = estimates.margin_terms.totals, (rates["rate"] * rates["paid"]).groupby(rates["margin"]).sum()
    factors = totals[totals["commodity"] == ""].set_index("margin")["value"] / due[due != 0]
    return rates["rate"] * rates["margin"].map(factors).astype(float).fillna(1.0)


def _beside_new_vat(estimates: Estimates, rates: pd.DataFrame) -> pd.DataFrame:
    """A rate that is handed on keeps its share of the price before VAT, when VAT changes."""
    old_vat = estimates.margin_terms.old_vat
    if not old_vat:
        return rates
    old = sum(looked_up(old_vat, rates.assign(margin=margin)).fillna(0.0) for margin in old_vat)
    vat = _scaled(estimates, rates).where(rates["margin"].isin(list(old_vat)), 0.0)
    factor = (1 - vat.groupby([rates[name] for name in CELL]).transform("sum")) / (1 - old)
    return rates.assign(rate=rates["rate"] * factor.where((rates["line"] == 0) & (factor > 0), 1.0))


def _general(
    estimates: Estimates, rules: pd.DataFrame, buyers: pd.DataFrame, own: pd.DataFrame, strict: bool
) -> pd.DataFrame:
    """Rows with a blank purchaser, repeated for every buyer that they stand for, at one rate but for VAT deducted."""
    rows = rules.drop(columns="purchaser").merge(buyers, on="commodity")
    rows = rows[~pd.MultiIndex.from_frame(rows[RATE_KEY]).isin(pd.MultiIndex.from_frame(own[RATE_KEY]))]

    key = ["commodity", "margin"]
    is_borne = pd.MultiIndex.from_frame(rules[key]).isin(pd.MultiIndex.from_frame(rows[key].drop_duplicates()))
    stranded = rules[(rules["value"].fillna(0.0) != 0) & ~is_borne]
    if strict and len(stranded) and estimates.cells["value"].notna().all():
        advice = "has no buyer to bear this margin; inventories and supply columns do not count."
        given = estimates.margin_terms.totals.set_index([*key, "line"])["extract"]
        raise RefusalError(
            *(
                Problem(f"{rule.commodity} {advice} Name the purchaser in `margins`.", file, rule.line, column)
                for rule in stranded.itertuples()
                for file in [given.get((rule.commodity, rule.margin, rule.line), "margins")]
                for column in ["purchaser" if file == "margins" else None]
            )
        )
    by_rule = [rows["commodity"], rows["margin"]]
    net, gross = (paid.groupby(by_rule).transform("sum") for paid in (rows["paid"], rows["paid"].abs()))
    # Where purchases and sales largely cancel, as for used goods, one common rate would be huge.
    spread = (rows["value"] / net).where(net.abs() >= gross / 2, rows["value"] * np.sign(rows["paid"]) / gross)
    kept = rows["rate"] * looked_up(estimates.margin_terms.borne, rows)
    rate = (kept / (1 - rows["rate"] + kept)).fillna(rows["rate"])
    return rows.assign(rate=rate.fillna(spread), origin=np.where(rows["rate"].isna(), SPREAD, GIVEN))


def _levied(estimates: Estimates, buyers: pd.DataFrame) -> list[pd.DataFrame]:
    parts = []
    for margin, matrix in estimates.margin_terms.levied.items():
        rows = to_cells(matrix.fillna(0.0), "commodity", "purchaser", "odds").merge(buyers, on=CELL)
        parts.append(rows.assign(margin=margin, rate=rows["odds"] / (1 + rows["odds"]), origin=GIVEN))
    return parts


def _by_weight(estimates: Estimates, rates: pd.DataFrame) -> pd.DataFrame:
    """With the totals whose buyers have weights spread by them."""
    weight = looked_up(estimates.margin_terms.weights, rates[rates["origin"] == SPREAD])
    # A total is spread over all its buyers by weight, or over none.
    weight = weight.fillna(weight.groupby([rates["commodity"], rates["margin"]]).transform("mean")).dropna()
    if weight.empty:
        return rates
    taken = _scaled(estimates, rates).mask(rates.index.isin(weight.index), 0.0).groupby([rates[name] for name in CELL])
    rows = rates.assign(taken=taken.transform("sum"), weight=weight).loc[weight.index]
    terms = estimates.margin_terms
    rows["weight"] = vat_first(rows, looked_up(terms.ceilings, rows)).fillna(weight)
    shares = spread_shares(rows.assign(is_vat=rows["margin"].isin([*terms.borne, *terms.ceilings])))
    rates = rates.copy()
    rates.loc[shares.index[shares.isna()], "origin"] = ONE_RATE
    rates.loc[shares.dropna().index, "rate"] = shares.dropna()
    return rates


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
