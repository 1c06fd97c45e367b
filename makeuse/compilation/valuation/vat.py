"""VAT from its legal rates and from who may deduct it.

A buyer that cannot deduct the share n of the rate r pays r n on the price before VAT, or r n / (1 + r n) of what it
pays in all.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from makeuse.compilation.valuation.margin_terms import purchase_matrix
from makeuse.core.classifications import AXES, EXPORT_KINDS, Classifications
from makeuse.core.errors import RefusalError, listed
from makeuse.core.finding_kinds.kind_declarations import NOTE
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.kinds import ADJUSTMENT_KINDS
from makeuse.files.given_margins import earlier_matrix


def _narrowest(inputs: Inputs, name: str, rows: pd.DataFrame, column: str, everyone: pd.Index) -> pd.DataFrame:
    """Each purchase's figure from the smallest block that covers it, or null. A blank purchaser is `everyone`."""
    codes = inputs.classifications
    goods, buyers = codes.groups("commodities"), codes.groups(*AXES["use"][1]) | {"": everyone.tolist()}
    values = np.full((len(codes.commodities), len(codes.purchasers)), np.nan)
    sizes, lines = np.zeros(values.shape, int), np.zeros(values.shape, int)
    blocks = [(goods[row["commodity"]], buyers[row["purchaser"]], row) for row in rows.to_dict("records")]
    for down, across, row in sorted(blocks, key=lambda block: -len(block[0]) * len(block[1])):
        at = np.ix_(codes.commodities.index.get_indexer(down), codes.purchasers.get_indexer(across))
        if (clash := (sizes[at] == len(down) * len(across)) & (values[at] != row[column])).any():
            message = f"This row and line {lines[at][clash][0]} cover the same purchase, and differ. Keep one."
            raise RefusalError(inputs.problem(name, message, row["line"], column))
        values[at], sizes[at], lines[at] = row[column], len(down) * len(across), row["line"]
    return pd.DataFrame(values, codes.commodities.index, codes.purchasers)


def _by_purchase(
    inputs: Inputs, name: str, rows: pd.DataFrame, column: str, buyers: tuple[pd.Index, pd.Index]
) -> pd.DataFrame:
    """A row that names both codes wins. Of one for the commodity and one for the buyer, the lower figure applies.

    `buyers` are those of a row that names only a commodity, and of one that names nothing.
    """
    good, buyer = rows["commodity"] != "", rows["purchaser"] != ""
    both, goods, named, rest = (
        _narrowest(inputs, name, rows[(good == has_good) & (buyer == has_buyer)], column, buyers[not has_good])
        for has_good, has_buyer in ((True, True), (True, False), (False, True), (False, False))
    )
    return both.fillna(goods.mask(named < goods, named)).fillna(named).fillna(rest)


def _listed_deductions(inputs: Inputs) -> pd.DataFrame:
    codes, rows = inputs.classifications, inputs.extract("vat_deductions")
    buyers = codes.industries.index.append(_investment(codes)), codes.industries.index
    return _by_purchase(inputs, "vat_deductions", rows, "deductible", buyers)


def non_deductible(inputs: Inputs) -> pd.DataFrame:
    """Commodities by purchasers: the share of VAT that stays with the buyer."""
    codes = inputs.classifications
    businesses = [*codes.industries.index, *_investment(codes), *codes.of_kind("final_demand", *EXPORT_KINDS)]
    usual = pd.Series(codes.purchasers.isin(businesses), codes.purchasers, float)
    deductions = _listed_deductions(inputs)
    if (earlier := _earlier_deductions(inputs)) is not None:
        deductions = earlier
    return 1 - deductions.fillna(usual)


def _earlier_deductions(inputs: Inputs) -> pd.DataFrame | None:
    """For a year without a list: what each buyer's earlier VAT fell short of the highest rate on the commodity.

    Where the commodity bore none, or the buyer bought none, that is the buyer's usual share.
    """
    codes, earlier = inputs.classifications, earlier_matrix(inputs)
    if earlier is None or "vat_deductions" in inputs.extracts:
        return None
    shares = purchase_matrix(codes, earlier[earlier["margin"].isin(codes.margins_of_kind("vat"))], "commodity", "rate")
    if not (shares > 0).any(axis=None):
        return None
    odds = (shares / (1 - shares)).clip(lower=0)
    borne = odds.div(odds.max(axis=1).where(lambda highest: highest > 0), axis=0)
    if len(reference := inputs.extract("reference_use")):
        borne = borne.where((purchase_matrix(codes, reference, "input", "value") != 0) | (shares != 0))
    return 1 - borne.fillna(borne.median())


def _investment(codes: Classifications) -> pd.Index:
    return codes.of_kind("final_demand", "investment").difference(codes.of_kind("final_demand", "valuables"))


def _untaxed(codes: Classifications) -> pd.Index:
    """Rows that are no products. What passes through a fictive commodity has borne its VAT already."""
    return codes.of_kind("commodities", "fictive", *ADJUSTMENT_KINDS)


def legal_rates(inputs: Inputs) -> dict[str, pd.DataFrame]:
    """For each margin that `vat_rates` speaks of, commodities by purchasers. Null where it gives no rate."""
    codes, rows = inputs.classifications, inputs.extract("vat_rates")
    rates = {}
    for margin in codes.margins_of_kind("vat"):
        if len(own := rows[rows["margin"].isin([margin, ""])]):
            rates[margin] = matrix = _by_purchase(inputs, "vat_rates", own, "rate", (codes.purchasers,) * 2)
            matrix.loc[_untaxed(codes).difference(own["commodity"])] = 0.0
    return rates


def including_vat(inputs: Inputs) -> pd.Index:
    """The taxes on products that include VAT: those of kind `taxes`, if no margin is VAT and yet the year has it."""
    codes = inputs.classifications
    has_vat = not {"vat_deductions", "vat_rates"}.isdisjoint(inputs.extracts)
    return codes.margins_of_kind(*["taxes"] * (has_vat and codes.margins_of_kind("vat").empty))


def vat_ceilings(inputs: Inputs) -> dict[str, pd.DataFrame]:
    """For those taxes, the most of each purchase that can be VAT."""
    if (margins := including_vat(inputs)).empty:
        return {}
    everyone = (inputs.classifications.purchasers,) * 2
    rates = _by_purchase(inputs, "vat_rates", inputs.extract("vat_rates"), "rate", everyone)
    due = rates.fillna(inputs.settings.valuation.vat_ceiling) * non_deductible(inputs)
    return dict.fromkeys(margins, due / (1 + due))


def vat_assumptions(inputs: Inputs, bought: pd.DataFrame, rules: pd.DataFrame, margin: str) -> Iterator[Finding]:
    """What the two extracts leave unsaid. `bought` is commodities by purchasers, and `rules` are the margin's own."""
    codes, deductions = inputs.classifications, inputs.extract("vat_deductions")
    if (rates := legal_rates(inputs).get(margin)) is not None:
        unrated = (bought * non_deductible(inputs)).where(rates.isna(), 0.0).sum(axis=1)
        unrated = unrated[(unrated > 0) & ~unrated.index.isin(rules["commodity"])]
        if len(unrated):
            message = f"vat_rates has no rate for {listed(unrated.index)}, which bear no {margin}. Write 0 if exempt."
            yield Finding("vat_assumed", margin, unrated.sum(), message)
    if _earlier_deductions(inputs) is not None:
        message = f"There is no vat_deductions, so each buyer deducts as much of {margin} as in the earlier matrix."
        yield Finding("vat_assumed", margin, 0.0, message, NOTE)
        return
    listed_shares = _listed_deductions(inputs)
    given = listed_shares.notna().all() | codes.purchasers.isin(deductions["purchaser"])
    silent = given.index[~given & bought.any() & ~given.index.isin(rules["purchaser"])]
    industries = silent.intersection(codes.industries.index)
    # A list of the exempt leaves out those who deduct. A list of those who deduct leaves out the exempt.
    exempts = (listed_shares[codes.industries.index] < 1).all().any()
    doubtful = [*(() if exempts else industries), *silent.intersection(_investment(codes))]
    if doubtful:
        lack = "vat_deductions does not list" if len(deductions) else "There is no vat_deductions, and so no word on"
        message = (
            f"{lack} {listed(doubtful)}, which were taken to deduct all {margin}. Exempt industries, such as banks "
            "and hospitals, cannot, nor can investment in dwellings."
        )
        yield Finding("vat_assumed", margin, bought[doubtful].to_numpy().sum(), message)
