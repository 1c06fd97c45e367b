"""Who is likely to bear a margin that is known only by commodity: an earlier matrix, or the rule of its kind."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from makeuse.compilation.valuation.margin_terms import MarginTerms, purchase_matrix
from makeuse.compilation.valuation.vat import including_vat, legal_rates, non_deductible, vat_assumptions, vat_ceilings
from makeuse.core.classifications import EXPORT_KINDS, INVENTORY_KINDS, SUPPLY_KINDS
from makeuse.core.errors import amount_text, listed
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.kinds import LEVIED_MARGINS, SUPPLIED_MARGINS
from makeuse.files.given_margins import earlier_matrix

# How much more households bear of a trade margin.
_SHOPPERS = 2.0
# A basic value below this share of the purchasers' value, as for used goods, would give odds without meaning.
_LEAST_BASIC = 0.02
# Any small rate will do for margins that a total then scales.
_SEED = 0.01
_RULES = {
    "": "at one rate for all buyers, as it has no kind",
    "trade": "with households at twice the weight of other buyers",
    "wholesale": "over all buyers alike",
    "transport": "over all buyers alike",
    "subsidies": "over all buyers alike",
    "retail": "over households alone",
    "vat": "over those who cannot deduct it",
    "import_duties": "over all buyers but exports",
    "taxes": "over all buyers but exports",
}


def _by_rule(inputs: Inputs, margin: str) -> pd.DataFrame:
    codes, kind = inputs.classifications, inputs.classifications.margin_kinds[margin]
    weights = pd.DataFrame(1.0 if kind else np.nan, codes.commodities.index, codes.purchasers)
    shoppers = codes.purchasers.isin(codes.of_kind("final_demand", "households", "non_residents"))
    if kind == "vat":
        borne, rates = non_deductible(inputs), legal_rates(inputs).get(margin)
        if rates is None:
            return borne
        due = rates.fillna(0.0) * borne
        return due.where(due.any(axis=1), borne, axis=0)
    if kind in ("taxes", "import_duties"):
        weights[codes.of_kind("final_demand", *EXPORT_KINDS)] = 0.0
    elif kind in ("trade", "retail"):
        weights *= np.where(shoppers, *((_SHOPPERS, 1.0) if kind == "trade" else (1.0, 0.0)))
    return weights


def _by_earlier(inputs: Inputs, margin: str) -> pd.DataFrame | None:
    """The earlier odds: each margin over the basic value. A commodity that bore none has a row of nulls."""
    codes, earlier, kind = inputs.classifications, earlier_matrix(inputs), inputs.classifications.margin_kinds[margin]
    # This year's list of who deducts VAT is better evidence than an earlier year's matrix.
    is_listed = (
        kind == "vat" and not {"vat_deductions", "vat_rates"}.isdisjoint(inputs.extracts)
    ) or margin in including_vat(inputs)
    if earlier is None or is_listed or inputs.settings.valuation.spread == "rules":
        return None

    shares = purchase_matrix(codes, earlier[earlier["margin"] == margin], "commodity", "rate")
    if not shares.any(axis=None):
        return None
    sign = np.sign(shares.sum(axis=1))
    before = (1 - (shares if kind == "vat" else purchase_matrix(codes, earlier, "commodity", "rate"))).clip(
        lower=_LEAST_BASIC
    )
    odds = shares.mul(sign, axis=0).clip(lower=0) / before.where(sign > 0, 1.0, axis=0)
    if len(reference := inputs.extract("reference_use")):
        is_new = (
            (purchase_matrix(codes, reference, "input", "value") == 0) & (shares == 0) & (_by_rule(inputs, margin) != 0)
        )
        odds = odds.mask(is_new, odds.mask(is_new).where(odds > 0).median(axis=1), axis=0)
    return odds.where(odds.gt(0).any(axis=1), axis=0)


def margin_terms(inputs: Inputs, rules: pd.DataFrame, totals: pd.DataFrame) -> tuple[pd.DataFrame, MarginTerms]:
    """The rules, with one more for each commodity that has a total and no other word on its margin, and the terms."""
    codes = inputs.classifications
    vat = codes.margins_of_kind("vat")
    borne = non_deductible(inputs) if len(vat) else pd.DataFrame()
    legal = legal_rates(inputs)
    levied = {margin: rates.fillna(0.0) * borne for margin, rates in legal.items()}
    groups, added = codes.groups("commodities") if len(totals) else {}, []
    bearing = rules[(rules["value"].fillna(0.0) != 0) | (rules["rate"].fillna(0.0) != 0) | (rules["purchaser"] == "")]
    for margin, own in totals[totals["value"] != 0].groupby("margin"):
        rows = bearing[bearing["margin"] == margin]
        # Some buyers' own rows leave the rest of a commodity's total to the others, if the margin has a kind.
        is_part = (rows["purchaser"] != "") & (rows["line"] > 0) & bool(codes.margin_kinds[margin])
        spoken = set(rows.loc[~(is_part & rows["commodity"].isin(own["commodity"])), "commodity"])
        spoken |= set(levied[margin].index[levied[margin].any(axis=1)]) if margin in levied else set()
        for total in sorted(own.itertuples(), key=lambda total: len(groups[total.commodity])):
            if not spoken.isdisjoint(members := groups[total.commodity]):
                continue
            if len(members) == 1:
                added.append((members[0], "", margin, total.value, np.nan, total.line))
            elif (seeds := _seeds(inputs, str(margin), members, whole=not total.commodity)) is not None:
                levied[str(margin)] = (np.sign(total.value) * seeds).add(levied.get(str(margin), 0.0))
            spoken.update(members)
    if added:
        rows = pd.DataFrame(added, columns=["commodity", "purchaser", "margin", "value", "rate", "line"])
        rules = pd.concat([rules, rows.astype(rules.dtypes[rows.columns])], ignore_index=True)
    weights = {}
    for margin in _spread(rules)["margin"].unique():
        usual, earlier = _by_rule(inputs, margin), _by_earlier(inputs, margin)
        if earlier is not None or codes.margin_kinds[margin]:
            weights[margin] = usual if earlier is None else earlier.where(earlier.notna().any(axis=1), usual, axis=0)
    return rules, MarginTerms(
        totals,
        weights,
        levied,
        dict.fromkeys(vat, borne),
        vat_ceilings(inputs),
        _old_vat(inputs, list(legal)),
        tuple((row[0], str(row[2])) for row in added),
    )


def _old_vat(inputs: Inputs, margins: list[str]) -> dict[str, pd.DataFrame]:
    codes, earlier = inputs.classifications, earlier_matrix(inputs) if margins else None
    if earlier is None:
        return {}
    return {each: purchase_matrix(codes, earlier[earlier["margin"] == each], "commodity", "rate") for each in margins}


def _spread(rules: pd.DataFrame) -> pd.DataFrame:
    return rules[(rules["purchaser"] == "") & (rules["value"].fillna(0.0) != 0)]


def _seeds(inputs: Inputs, margin: str, members: list[str], *, whole: bool) -> pd.DataFrame | None:
    """First rates for a group's total. Only an earlier matrix can say which of all commodities bear a margin."""
    codes, seeds = inputs.classifications, _by_earlier(inputs, margin)
    if seeds is None or not seeds.loc[members].any(axis=None):
        if whole:
            return None
        seeds = _SEED * _by_rule(inputs, margin).fillna(1.0)
        seeds.loc[seeds.index.isin(codes.margins["goes_to"]) & (codes.margins.at[margin, "goes_to"] in seeds.index)] = 0
    else:
        seeds = _SEED * seeds.fillna(0.0)
    return seeds.mul(seeds.index.isin(members), axis=0)


def term_findings(inputs: Inputs, cells: pd.DataFrame, rules: pd.DataFrame, terms: MarginTerms) -> Iterator[Finding]:
    """How each margin was spread, and what had to be assumed."""
    codes, kinds = inputs.classifications, inputs.classifications.margin_kinds
    for margin, said in codes.margins.get("kind", kinds).items():
        if said and not kinds[margin]:
            choices = (
                SUPPLIED_MARGINS if codes.margins.at[margin, "goes_to"] in codes.commodities.index else LEVIED_MARGINS
            )
            message = (
                f"{margin} goes to {codes.margins.at[margin, 'goes_to']}, so its kind is one of: {listed(choices)}."
            )
            yield Finding("margin_kind_unknown", str(margin), 0.0, message)
    spread = _spread(rules)
    for margin in sorted({*spread["margin"], *terms.levied} - legal_rates(inputs).keys()):
        own, earlier = spread[spread["margin"] == margin], _by_earlier(inputs, margin)
        how = _RULES[kinds[margin]]
        if margin in including_vat(inputs):
            rate = (
                "its legal rate" if "vat_rates" in inputs.extracts else f"{inputs.settings.valuation.vat_ceiling:.0%}"
            )
            how = f"as VAT, up to {rate}, over those who cannot deduct it, and the rest {how}"
        elif earlier is not None:
            lacking = own.loc[earlier.loc[own["commodity"]].isna().all(axis=1).to_numpy(), "commodity"]
            how = "as in the earlier matrix" + f", and for {listed(lacking, 5)}, which bore none, {how}" * (
                len(lacking) > 0
            )
        what = f"{amount_text(own['value'].sum())} of {margin}" if len(own) else margin
        message = f"{what} is not known by buyer. It was spread {how}."
        if kinds[margin] == "taxes" and earlier is None and not (terms.borne or terms.ceilings):
            message += " If it includes VAT, industries bear too much of it: say who deducts that in vat_deductions."
        yield Finding("margins_spread", margin, own["value"].abs().sum(), message)
    named = rules[
        (rules["purchaser"] != "") & (rules["line"] > 0) & (rules[["value", "rate"]].fillna(0.0) != 0).any(axis=1)
    ]
    both = spread[~terms.is_remainder(spread) & (spread["margin"].map(kinds) != "")]
    for margin, own in both.merge(named[["commodity", "margin"]].drop_duplicates()).groupby("margin"):
        message = (
            f"Some buyers have rows of their own for {margin} on {listed(own['commodity'], 5)}. The value with a blank "
            "purchaser was taken to be the other buyers', on top of those. If it has them, move it to margin_totals."
        )
        yield Finding("margin_beside_cells", margin, own["value"].abs().sum(), message)
    general = {*rules.loc[rules["purchaser"] == "", "margin"], *terms.levied}
    for margin in (
        m
        for m in (*codes.margins_of_kind("vat"), *including_vat(inputs))
        if m in general and _by_earlier(inputs, m) is None
    ):
        use = cells[cells["table_name"] == "use"].rename(columns={"col": "purchaser"})
        bought = purchase_matrix(codes, use, "row", "value")
        bought[codes.of_kind("final_demand", *SUPPLY_KINDS, *INVENTORY_KINDS)] = 0.0
        yield from vat_assumptions(inputs, bought.clip(lower=0), rules[rules["margin"] == margin], margin)
