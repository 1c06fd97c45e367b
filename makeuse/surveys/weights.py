"""Raise census returns to the industries that they stand for: sampling weights, then non-response."""

import pandas as pd

from makeuse.core.errors import RefusalError, amount_text, listed
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.words import quoted
from makeuse.files.given_totals import given_totals, industry_totals

MADE = ("shipments", "inventory_change")
# Returns may stand for less than half of an industry, or for a tenth more than all of it, but seldom do.
_USUAL_FACTORS = (1 / 1.1, 2.0)


def weighted_returns(inputs: Inputs) -> tuple[pd.DataFrame, list[Finding]]:
    """The returns, with each value multiplied by its establishment's weight."""
    returns = inputs.extract("manufactures")
    given = returns["weight"]
    if given.isna().all():
        return returns, []
    file, plant = inputs.files.get("manufactures", "manufactures"), returns["establishment"]
    by_flow = given.groupby([plant, returns["flow"]])
    if (varying := by_flow.transform("nunique") > 1).any():
        row = returns[varying].iloc[0]
        message = (
            f"{file}, line {row['line']}: the column `weight` differs among the {row['flow']} of the establishment "
            f"{quoted(row['establishment'])}, so it is no sampling weight. It was not applied to any return."
        )
        return returns, [Finding("weights_not_applied", "manufactures", 0.0, message, cause=file)]
    if (given < 0).any():
        line = returns.loc[given < 0, "line"].min()
        raise RefusalError(inputs.problem("manufactures", "A sampling weight cannot be negative.", line, "weight"))
    weight = by_flow.transform("first").fillna(given.groupby(plant).transform("max"))
    findings = []
    for lacking, fate in ((weight.isna(), "no weight, so each stands for itself"), (weight == 0, "a weight of zero")):
        if lacking.any():
            message = f"In {file}, these establishments have {fate}: {listed(plant[lacking].unique(), 5)}."
            amount = returns.loc[lacking & returns["flow"].isin(MADE), "value"].sum()
            findings.append(Finding("weights_missing", "manufactures", amount, message, cause=file))
    return returns.assign(value=returns["value"] * weight.fillna(1.0)), findings


def response_factors(inputs: Inputs, cells: pd.DataFrame) -> tuple[pd.Series, list[Finding]]:
    """By industry: its binding total over the output that its returns report. `cells` are the returns by cell.

    Output that `make` gives for a commodity which the returns do not report is no part of what they stand for.
    """
    made = cells[cells["table_name"] == "make"]
    reported, direct = made.groupby("industry")["value"].sum(), inputs.extract("make")
    pairs = pd.MultiIndex.from_frame(direct[["industry", "commodity"]])
    apart = direct[~pairs.isin(pd.MultiIndex.from_frame(made[["row", "col"]]))].groupby("industry")["value"].sum()
    totals = given_totals(inputs)
    wanted = industry_totals(totals[totals["alterability"] == 0])
    wanted = wanted - apart.reindex(wanted.index, fill_value=0.0)
    factors = (wanted[wanted >= 0] / reported[reported > 0]).dropna()
    findings = []
    for industry, factor in factors[(factors - 1).abs() > 1e-9].items():
        message = (
            f"The returns of {industry} report output of {amount_text(reported[industry])}. They were scaled by "
            f"{factor:.4f} to the {amount_text(wanted[industry])} that its total leaves for them."
        )
        amount = wanted[industry] - reported[industry]
        if _USUAL_FACTORS[0] <= factor <= _USUAL_FACTORS[1]:
            findings.append(Finding("non_response", industry, amount, message))
        else:
            findings.append(Finding("returns_far_from_total", industry, amount, message))
    return factors, findings


def incomplete_returns(returns: pd.DataFrame) -> list[Finding]:
    """Industries in which establishments with a tenth of the output report no purchases, or the reverse."""
    sides = returns.assign(
        output=returns["value"].where(returns["flow"].isin(MADE)),
        purchases=returns["value"].where(returns["flow"] == "purchases"),
    )
    plants = sides.groupby(["industry", "establishment"])[["output", "purchases"]].sum(min_count=1)
    findings = []
    for has, lacks in (("output", "purchases"), ("purchases", "output")):
        whole = plants.groupby("industry").sum(min_count=1)
        silent = plants.loc[plants[lacks].isna(), has].groupby("industry").sum()
        for industry, amount in silent.items():
            # An industry that reports no purchases at all is outside the census's coverage, and takes the reference's.
            if amount > 0.1 * whole.at[industry, has] and (lacks == "output" or pd.notna(whole.at[industry, lacks])):
                message = f"Establishments of {industry} with {has} of {amount_text(amount)} report no {lacks}."
                findings.append(Finding("returns_incomplete", industry, amount, message))
    return findings
