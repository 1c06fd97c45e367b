"""Scale census returns to what other sources say of their industries' output."""

import numpy as np
import pandas as pd

from makeuse.core.errors import amount_text
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.matrices import to_matrix
from makeuse.files.given_totals import firm, given_totals, industry_totals, total_blocks
from makeuse.surveys.concordances import items_of
from makeuse.surveys.plant_returns import MADE, Returns
from makeuse.surveys.survey_scopes import partly_surveyed

# Returns may stand for less than half of an industry, or for a tenth more than all of it, but seldom do.
_USUAL_FACTORS = (1 / 1.1, 2.0)
# The share of an industry from which establishments that leave out one side of their return are named.
_INCOMPLETE = 0.05


def response_factors(inputs: Inputs, cells: pd.DataFrame) -> tuple[pd.Series, list[Finding]]:
    """By industry: its output over the output that its returns report. `cells` are the returns by cell.

    The output is the industry's own total, or else its cells in `make`, or else its part of a wider control.
    """
    census = cells[cells["table_name"] == "make"].groupby(["row", "col"])["value"].sum()
    reported, totals = census.groupby("row").sum().loc[lambda output: output > 0], firm(given_totals(inputs))
    direct = inputs.extract("make").set_index(["industry", "commodity"])["value"].rename_axis(["row", "col"])
    # Output that only `make` gives is no part of what the returns stand for.
    apart = direct[~direct.index.isin(census.index)].groupby("row").sum()
    wanted = industry_totals(totals).reindex(reported.index) - apart.reindex(reported.index, fill_value=0.0)
    factors = (wanted[wanted >= 0] / reported).fillna(_by_direct_cells(inputs, cells, census, direct))
    if factors.hasnans:
        factors = factors.fillna(_by_wider_controls(inputs, totals, census, factors))
    factors, findings = factors.dropna(), []
    by_design = (factors > 1) & factors.index.isin(partly_surveyed(inputs))
    for industry, factor in factors[((factors - 1).abs() > 1e-9) & ~by_design].items():
        message = (
            f"The returns of {industry} report output of {amount_text(reported[industry])}. They were scaled by "
            f"{factor:.4f}, to the {amount_text(factor * reported[industry])} that other extracts give."
        )
        amount = (factor - 1) * reported[industry]
        if _USUAL_FACTORS[0] <= factor <= _USUAL_FACTORS[1]:
            findings.append(Finding("non_response", industry, amount, message))
        else:
            findings.append(Finding("returns_far_from_total", industry, amount, message))
    return factors, findings


def _by_direct_cells(inputs: Inputs, cells: pd.DataFrame, census: pd.Series, direct: pd.Series) -> pd.Series:
    """Where `make` gives most of an industry's output, and more of it than the returns do.

    Missing plants leave purchases as short as output. If the purchases fit the output in `make` better than the
    returns' own, it was only a shipment that was wrong, and nothing is scaled.
    """
    both = pd.DataFrame({"census": census, "direct": direct.reindex(census.index)}).dropna().groupby("row").sum()
    output = census.groupby("row").sum().reindex(both.index)
    factors = (both["direct"] / both["census"])[(2 * both["census"] >= output) & (output > 0)].loc[lambda f: f >= 1]
    if factors.empty:
        return factors
    bought, reference = cells[cells["table_name"] == "use"], inputs.extract("reference_use")
    share = (bought.groupby("col")["value"].sum() / output).reindex(factors.index)
    asked = reference["value"].where(reference["input"].isin(bought["row"].unique()), 0.0)
    usual = (asked.groupby(reference["purchaser"]).sum() / reference.groupby("purchaser")["value"].sum()).clip(upper=1)
    usual = usual.where((usual > 0) & (usual < 1)).reindex(factors.index)
    is_slip = (share > 1).where(usual.isna(), share / usual > np.sqrt(factors))
    return factors.mask(is_slip, 1.0)


def _by_wider_controls(inputs: Inputs, totals: pd.DataFrame, census: pd.Series, factors: pd.Series) -> pd.Series:
    """What the other industries leave of a control on a group of industries, or else on commodities."""
    codes, known = inputs.classifications, industry_totals(totals)
    totals = totals[
        (totals["table"] == "make") & ~(totals["row"].isin(codes.industries.index) & (totals["column"] == ""))
    ]
    if totals.empty:
        return factors
    axes = codes.industries.index, codes.commodities.index
    returns = to_matrix(census.reset_index(), "row", "col", *axes)
    made, pattern = (
        to_matrix(inputs.extract(name), "industry", "commodity", *axes) for name in ("make", "reference_make")
    )
    returns = returns.where(made == 0, 0.0)
    pattern = pattern.fillna(0.0).where(made == 0, 0.0).drop(census.index.unique("row"))
    # An industry that only the reference describes has no output unless it has a total.
    left = (known - made.sum(axis=1)).reindex(pattern.index).mask(made.any(axis=1) & ~made.index.isin(known.index), 0.0)
    made = made.add(pattern.mul((left / pattern.sum(axis=1)).where(pattern.any(axis=1), 0.0), axis=0), fill_value=0.0)
    unknown = left.index[left.isna() & pattern.any(axis=1)]

    factors, scaled, covered = factors.copy(), 0 * returns.sum(axis=1), 0 * returns.sum(axis=1)
    blocks = zip(totals.itertuples(), total_blocks(codes, totals), strict=True)
    for total, (_, rows, columns) in sorted(blocks, key=lambda block: (block[0].column != "", len(block[1][1]))):
        own = returns.loc[rows, columns].sum(axis=1)
        settled = own * factors.reindex(rows)
        waiting = own[settled.isna() & own.index.isin(factors.index)]
        rest = total.value - settled.sum() - made.loc[rows, columns].to_numpy().sum()
        if not (waiting.sum() > 0 and rest > 0) or pattern.loc[unknown.intersection(rows), columns].any(axis=None):
            continue
        if not total.column:
            factors[waiting.index] = rest / waiting.sum()
        elif 2 * waiting.sum() >= total.value:  # Or else errors in the other makers' pattern would swamp it.
            scaled[waiting.index] += waiting * rest / waiting.sum()
            covered[waiting.index] += waiting
    return factors.fillna((scaled / covered)[2 * covered >= returns.sum(axis=1)])


def incomplete_returns(inputs: Inputs, returns: Returns, weights: pd.Series) -> list[Finding]:
    """Industries in which some establishments report output but no commodity bought, or the reverse."""
    goods = returns.flows("purchases") & returns.items(items_of(inputs, inputs.classifications.commodities.index))
    sides = pd.DataFrame({"output": returns.total(*MADE), "purchases": returns.per_plant(returns.used, goods)})
    plants = sides.loc[weights.index].mul(weights, axis=0).set_index(returns.plants["industry"][weights.index])
    whole, findings = plants.groupby("industry").sum(min_count=1), []
    for has, lacks, said in (("output", "purchases", "goods or services bought"), ("purchases", "output", "output")):
        for industry, amount in plants.loc[plants[lacks].isna(), has].groupby("industry").sum().items():
            # An industry that reports no purchases at all is outside the census's coverage, and takes the reference's.
            is_covered = lacks == "output" or pd.notna(whole.at[industry, lacks])
            if is_covered and amount > _INCOMPLETE * whole.at[industry, has]:
                message = f"Establishments of {industry} with {has} of {amount_text(amount)} report no {said}."
                findings.append(Finding("returns_incomplete", industry, amount, message))
    return findings
