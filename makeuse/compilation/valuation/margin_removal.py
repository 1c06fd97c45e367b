"""Settle each purchase's margin rates, fitted to their totals, and say what is doubtful about them."""

from collections.abc import Iterator

import pandas as pd

from makeuse.balancing import System
from makeuse.balancing.refusals import MOST_NAMED, InfeasibleError
from makeuse.compilation.estimates import LEDGER, REFERENCE, Estimates
from makeuse.compilation.valuation.buyer_weights import term_findings
from makeuse.compilation.valuation.margin_rates import ONE_RATE, SPREAD, margin_values, unfitted_rates
from makeuse.compilation.valuation.margin_totals import given_totals_system, scaled_to
from makeuse.compilation.valuation.producers_prices import Valued
from makeuse.compilation.valuation.vat import legal_rates
from makeuse.core.accounts import Accounts
from makeuse.core.errors import Problem, RefusalError, amount_text, listed
from makeuse.core.finding_kinds.kind_declarations import WARNING
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.kinds import ON_PRODUCTS
from makeuse.core.matrices import to_cells
from makeuse.core.outcome import Outcome

# Rates that a total moves by more than this factor do not describe the same margin.
_FAR = 4 / 3
# A quarter of the price is a third of the price before VAT.
_HIGHEST_VAT = 0.25


def remove_margins(inputs: Inputs, estimates: Estimates) -> Outcome[Valued]:
    first = unfitted_rates(estimates)
    values = margin_values(estimates, first)
    _refuse_positive_subsidies(inputs, values)
    rates, findings = _fitted(inputs, estimates, first, values)
    valued = Valued(estimates, rates)
    findings += term_findings(inputs, estimates.cells, estimates.margin_rules, estimates.margin_terms)
    findings += _from_rates(inputs, estimates, values)
    findings += [*_unmet(first, values), *_high_vat(valued), *_turned(valued.accounts), *_doubled(valued)]
    return Outcome(
        valued, findings=(*findings, *_positive_subsidies(valued.accounts), *_unlike_reference(inputs, valued))
    )


def total_places(inputs: Inputs, constraints: pd.DataFrame) -> list[Problem]:
    """Where some margin totals were written."""
    totals = constraints.head(MOST_NAMED)
    return [
        inputs.problem(total.extract, f"The {total.Index} is {amount_text(total.target)}.", total.line)
        for total in totals.itertuples()
    ]


def _fitted(
    inputs: Inputs, estimates: Estimates, rates: pd.DataFrame, values: pd.DataFrame
) -> tuple[pd.DataFrame, list[Finding]]:
    if estimates.margin_terms.totals.empty:
        return rates, []
    system = given_totals_system(estimates, values)
    _refuse_unborne(inputs, system)
    try:
        rates, solution = scaled_to(rates, system)
    except InfeasibleError as conflict:
        named = system.constraints[system.constraints.index.isin(conflict.constraints)]
        lead = (
            "These totals of margins cannot all be met. If those of some commodities are only a part of a wider total, "
            "give the other commodities totals or rates too."
        )
        raise RefusalError(lead, *total_places(inputs, named if len(named) else system.constraints)) from None
    totals = system.constraints.assign(before=system.coefficients @ values["value"].to_numpy(), after=solution.achieved)
    # The first rates of a total that had none are only seeds.
    seeded = estimates.margin_terms.levied.keys() - legal_rates(inputs).keys()
    moved = ((totals["after"] - totals["before"]).abs() > 1e-9 * totals["after"].abs()) & ~totals["margin"].isin(seeded)
    return rates, [
        Finding(
            "margin_rates_fitted",
            total.margin,
            total.after - total.before,
            f"The {total.Index} came to {amount_text(total.before)}; its rates were fitted to give "
            f"{amount_text(total.after)}.",
            WARNING if is_far and total.extract != "ledger" else None,
        )
        for total in totals[moved].itertuples()
        for is_far in [not abs(total.before) / _FAR <= abs(total.after) <= abs(total.before) * _FAR]
    ]


def _refuse_unborne(inputs: Inputs, system: System) -> None:
    totals, values = system.constraints, system.cells["value"].to_numpy()
    signs = (system.coefficients @ (values * sign > 0).astype(float) > 0 for sign in (1, -1))
    above, below = (pd.Series(found, totals.index) for found in signs)
    problems = [
        inputs.problem(
            total.extract,
            f"The {total.Index} is {amount_text(total.target)}, but "
            + (
                "the margins under it have the other sign. Subsidies are negative, and taxes positive."
                if above[total.Index] or below[total.Index]
                else "nothing says which purchases bear it. Give its totals by commodity, or rates in `margins` or "
                "`vat_rates`."
            ),
            total.line,
        )
        for total in totals[((totals["target"] > 0) & ~above) | ((totals["target"] < 0) & ~below)].itertuples()
    ]
    if problems:
        raise RefusalError(*problems[:MOST_NAMED])


def _refuse_positive_subsidies(inputs: Inputs, values: pd.DataFrame) -> None:
    codes = inputs.classifications
    declared = codes.margins["goes_to"].isin(codes.of_kind("primary_inputs", "product_subsidies"))
    sums = values.groupby("margin")["value"].sum().reindex(codes.margins.index)
    for margin, total in sums[(declared | (codes.margin_kinds == "subsidies")) & (sums > 0)].items():
        name = "margins" if (inputs.extract("margins")["margin"] == margin).any() else "margin_totals"
        line = inputs.extract(name).loc[lambda rows, own=margin: rows["margin"] == own, "line"].head(1)
        message = f"Subsidies are written as negative, but {margin} adds up to {amount_text(total)}. Reverse its signs."
        raise RefusalError(inputs.problem(name, message, next(iter(line), None)))


def _positive_subsidies(accounts: Accounts) -> Iterator[Finding]:
    codes, sums = accounts.classifications, accounts.margins.groupby("margin")["value"].sum()
    subsidies = codes.margins.index[codes.margins["goes_to"].isin(codes.of_kind("primary_inputs", "subsidies"))]
    for margin, total in sums[sums.index.isin(subsidies) & (sums > 0)].items():
        yield Finding(
            "subsidy_sign", str(margin), total, f"{margin} is a subsidy, but adds up to {amount_text(total)}."
        )


def _from_rates(inputs: Inputs, estimates: Estimates, values: pd.DataFrame) -> Iterator[Finding]:
    for margin in legal_rates(inputs):
        due = values.loc[values["margin"] == margin, "value"].sum()
        is_scaled = (estimates.margin_terms.totals["margin"] == margin).any()
        message = f"At its legal rates, {margin} that cannot be deducted comes to {amount_text(due)}."
        if not is_scaled:
            message += " Nothing says what was collected, so that figure stands, and moves with the purchases."
        yield Finding("vat_from_rates", margin, due, message, None if is_scaled else WARNING)


def _unmet(rates: pd.DataFrame, values: pd.DataFrame) -> Iterator[Finding]:
    for code, own in values[(rates["origin"] == ONE_RATE).to_numpy()].groupby("commodity"):
        message = (
            f"The usual payers of {listed(own['margin'].unique())} buy too little of {code} to bear "
            f"{amount_text(own['value'].sum())}. All its buyers pay one rate instead."
        )
        yield Finding("spread_rule_unmet", str(code), own["value"].sum(), message)


def _high_vat(valued: Valued) -> Iterator[Finding]:
    rates, terms = valued.rates, valued.estimates.margin_terms
    worked_out = (rates["origin"] == SPREAD) | rates["margin"].isin(list(terms.levied))
    high = rates[worked_out & rates["margin"].isin(list(terms.borne)) & (rates["rate"] > _HIGHEST_VAT)]
    amounts = margin_values(valued.estimates, high).groupby("commodity")["value"].sum()
    for code, own in high.groupby("commodity"):
        share = min(own["rate"].max(), 0.999)
        message = f"VAT on {code} comes to {share / (1 - share):.0%} of the price for {listed(own['purchaser'], 4)}."
        yield Finding("vat_rate_implausible", str(code), amounts[code], message)


def _turned(accounts: Accounts) -> Iterator[Finding]:
    turned = to_cells(accounts.use.where((accounts.use < 0) & (accounts.use_purchasers >= 0), 0.0), "row", "col")
    for row, col, value in turned[turned["row"].isin(accounts.make.columns)].to_numpy():
        message = f"The margins on {row} bought by {col} leave a producers' value of {amount_text(value)}."
        yield Finding("margins_exceed_value", row, value, message)


def _doubled(valued: Valued) -> Iterator[Finding]:
    """Cells of a tax's row that are about as large as the same buyers' margins, or that the ledger made."""
    accounts, use = valued.accounts, valued.estimates.of("use")
    codes = accounts.classifications
    rows = codes.of_kind("primary_inputs", *ON_PRODUCTS).intersection(codes.margins["goes_to"].unique())
    for row in rows:
        own, received = accounts.use_purchasers.loc[row], (accounts.use - accounts.use_purchasers).loc[row]
        both = own[(own * received > 0)]
        entered = both.index.isin(use.loc[(use["row"] == row) & (use["source"] == LEDGER), "col"])
        both = both if 0.5 < both.abs().sum() / (received.abs().sum() or 1.0) < 2 else both[entered]
        if len(both):
            message = (
                f"{listed(both.index, 5)} pay {amount_text(both.sum())} of {row} as cells of their own, on top of "
                f"{amount_text(received[both.index].sum())} as margins."
            )
            yield Finding("tax_counted_twice", row, both.sum(), message)


def _unlike_reference(inputs: Inputs, valued: Valued) -> Iterator[Finding]:
    """Suppliers of margins whose row of the reference leaves no room for margins, and which this year has."""
    accounts, use, codes = valued.accounts, valued.estimates.of("use"), inputs.classifications
    if "reference_use" not in inputs.files or accounts.margins.empty:
        return
    reference, made = (
        inputs.extract("reference_use"),
        inputs.extract("reference_make").groupby("commodity")["value"].sum(),
    )
    received = accounts.margins["value"].groupby(accounts.margins["margin"].map(codes.margins["goes_to"])).sum()
    growth = accounts.make.to_numpy().sum() / made.sum() if made.sum() else 1.0
    for code in received.index.intersection(codes.commodities.index):
        output = accounts.commodity_output[code]
        borrowed = use.loc[(use["row"] == code) & (use["source"] == REFERENCE), "value"].sum()
        # At purchasers' prices the row falls short of output by the margins. Otherwise it is all of output.
        room = growth * made[code] if code in made else output
        room -= growth * reference.loc[reference["input"] == code, "value"].sum()
        if borrowed > 0 and received[code] > 0.25 * output and room < 0.25 * received[code]:
            message = (
                f"The reference's purchases of {code} are all of its output, so they include its margins. This year "
                f"borrows {amount_text(borrowed)} of them, and adds margins of {amount_text(received[code])}."
            )
            yield Finding(
                "reference_holds_margins", code, min(borrowed, received[code]), message, cause="reference_use"
            )
