"""Which final-demand categories a survey's figure belongs to, where several are of its kind.

A survey reports exports, or household spending, as a whole. A cell that `use` gives is a part of that whole, so only
the rest goes to the other categories, and no purchase is counted twice.
"""

import pandas as pd

from makeuse.core.errors import RefusalError, amount_text, listed
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.matrices import to_cells
from makeuse.files.given_margins import census_margin_rules
from makeuse.files.given_totals import given_totals, line_totals

# Surveys are often a fifth out, so a direct figure this near to the survey's is the same purchase.
_SAME_PURCHASE = 0.8


def categories_of(inputs: Inputs, survey: str, what: str, *kinds: str) -> pd.Index:
    """The categories of the first of the kinds that the classification has."""
    for kind in kinds:
        if len(codes := inputs.classifications.of_kind("final_demand", kind)):
            return codes.sort_values()
    message = f"It reports {what}, but no final-demand category is of kind {kinds[0]}. Add one to the classification."
    raise RefusalError(inputs.problem(survey, message))


def block_of(cells: pd.DataFrame, rows: pd.Index, columns: pd.Index) -> pd.DataFrame:
    """A block of a table with `input`, `purchaser` and `value`. Where it has no cell, or an `x`, the block is NaN."""
    own = cells[cells["input"].isin(rows) & cells["purchaser"].isin(columns)]
    return own.pivot_table("value", "input", "purchaser", "sum").reindex(index=rows, columns=columns).astype(float)


def shares_among(is_open: pd.DataFrame, *patterns: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """Each row's shares among its open columns, by the first pattern that gives those columns any weight."""
    shares = is_open * 0.0
    for pattern in patterns:
        weights = (is_open * pattern.abs()).fillna(0.0)
        fresh = weights.div(weights.sum(axis=1), axis=0).fillna(0.0)
        shares = shares + fresh.mul(shares.sum(axis=1) == 0, axis=0)
    return shares


def first_choice(is_open: pd.DataFrame, preference: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """1 in each row's most preferred open column. Of equals, it is the first."""
    ranks = (is_open * 0.0 + preference).where(is_open).rank(axis=1, method="first", ascending=False)
    return (ranks == 1).astype(float)


def category_shares(
    inputs: Inputs, amounts: pd.Series, categories: pd.Index, *, at_producers_prices: bool = False
) -> tuple[pd.DataFrame, list[Finding]]:
    """input, purchaser and share, for the survey's `amounts` by input. Each input's shares sum to 1.

    The rest goes where the reference has it, or else where the categories' totals leave room.
    """
    if len(categories) == 1:
        return pd.DataFrame({"input": amounts.index, "purchaser": categories[0], "share": 1.0}), []
    use, rows = inputs.extract("use"), amounts.index
    rules = census_margin_rules(inputs).assign(input=lambda rules: rules["commodity"])
    rates = block_of(rules.assign(value=rules["rate"].fillna(0.0)), rows, categories)
    kept = (1 - rates.fillna(0.0) * at_producers_prices).clip(lower=1e-9)
    reported_cells = kept * block_of(use.assign(value=use["value"].abs().fillna(float("inf"))), rows, categories)
    is_open, size = reported_cells.isna(), amounts.abs()
    direct = reported_cells.clip(upper=size, axis=0).fillna(0.0)
    totals = line_totals(given_totals(inputs), "use", "col").reindex(categories).abs()
    pattern = kept * _reference_pattern(inputs, rows, totals)

    # A fall in one category's inventories leaves more for the others to rise by.
    is_opposite = block_of(use, rows, categories).mul(amounts, axis=0) < 0
    given = direct.mask(is_opposite, -reported_cells).sum(axis=1)
    has_rest = (pattern * is_open).any(axis=1) | (~pattern.any(axis=1) & (given < _SAME_PURCHASE * size))
    has_rest = is_open.any(axis=1) & (has_rest | (given == 0))
    rest = (1 - given / size.where(size > 0)).fillna(1.0).clip(lower=0).where(has_rest, 0.0)
    # Direct cells that are just what the reference foretells confirm its split, whatever the survey's level.
    foretold = (pattern * ~is_open).sum(axis=1)
    confirmed = (foretold > 0) & ((reported_cells.sum(axis=1) / foretold - 1).abs() < 0.01)
    rest = rest.mask(confirmed, 1 - foretold / pattern.sum(axis=1))
    reported = use[use["purchaser"].isin(categories)].groupby("purchaser")["value"]
    room = (totals - reported.sum().abs().reindex(categories, fill_value=0.0)).clip(lower=0)
    # With nothing else to go by: where the input bears margins, and where `use` has least to say.
    preference = rates.notna() * 2.0 + 1 / (1 + reported.size().reindex(categories, fill_value=0))
    if room.isna().any() and room.notna().any():
        room[preference.sum()[room.isna()].idxmax()] = max((size * rest).sum() - room.sum(), 0.0)
    evident = shares_among(is_open, pattern, room)
    among_open = shares_among(is_open, evident, first_choice(is_open, preference))
    among_given = shares_among(~is_open, direct, pd.Series(1.0, categories))
    shares = among_open.mul(rest, axis=0) + among_given.mul(1 - rest, axis=0)

    guessed = among_open.mul(size * rest * ~evident.any(axis=1) * (is_open.sum(axis=1) > 1), axis=0)
    findings = [
        Finding(
            "category_chosen",
            category,
            own.sum(),
            f"Nothing says how {listed(own.index[own > 0], 5)} divide among {listed(categories, 5)}, so the survey's "
            f"{amount_text(own.sum())} went to {category}.",
        )
        for category, own in guessed.items()
        if own.any()
    ]
    lost = (size - given)[~has_rest & is_open.any(axis=1) & ~pattern.any(axis=1) & (size - given > 1e-9 * size)]
    findings += [
        Finding(
            "survey_replaced",
            code,
            amount,
            f"A survey reports {amount_text(size[code])} of {code}, and `use` gives {amount_text(given[code])} in one "
            f"of {listed(categories, 5)}. That was taken as the same purchase, so the other categories get none.",
        )
        for code, amount in lost.items()
    ]
    return to_cells(shares, "input", "purchaser", "share"), findings


def _reference_pattern(inputs: Inputs, rows: pd.Index, totals: pd.Series) -> pd.DataFrame:
    """The reference's cells in these categories, each column at the size of its total if all have one."""
    reference = inputs.extract("reference_use")
    pattern = block_of(reference, rows, totals.index).abs().fillna(0.0)
    sizes = reference.groupby("purchaser")["value"].sum().reindex(totals.index).abs()
    factors = totals / sizes.where(sizes > 0)
    return pattern * factors.fillna(0.0) if factors[pattern.any()].notna().all() else pattern
