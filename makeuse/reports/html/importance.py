"""Findings in order of importance: by how likely their kind is to mean an error, then by the money at stake."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from makeuse.reports.figures import Money
from makeuse.reports.html.blocks import Listing, Named
from makeuse.reports.html.subject import Subject

RANKS = ("Look first", "Review", "For the record")
MATERIAL = 0.01
_MOST = 50

# Kinds that usually mean a fault in the data. A kind that is in neither list ranks between them.
_SUSPECT = {
    *("unit_slip", "negative_imports", "negative_surplus", "negative_hidden", "negative_value_added"),
    *("inputs_without_output", "no_inputs", "reported_exceeds_total", "exports_exceed_shipments"),
    *("implausible_deflator", "reference_dropped", "margins_missing", "control_not_applied"),
    *("nothing_hidden", "ignored_file"),
}
# Kinds that only say what the method did.
_ROUTINE = {
    *("totals_reconciled", "totals_used", "total_left_out", "suppressed_cells", "non_response", "item_split"),
    *("margin_rates_fitted", "category_chosen", "chain_started", "index_carried", "unused_concordance"),
    *("rounded_shares", "dashes", "empty_file", "skipped_text", "model_left_out", "fictive_kept", "waiver_unused"),
}
# Kinds about the models, whose amounts are whole rows or industries and say nothing against the tables.
_OF_MODELS = {
    "negative_savings",
    "satellite_missing",
    "fixed_output",
    "income_without_census",
    "spending_without_proxy",
}
_TITLES = {
    "commodity_gap": "Commodities out of balance",
    "industry_gap": "Industries out of balance",
    "control_gap": "Totals that the first estimates missed",
    "large_move": "Cells that balancing moved far",
    "unit_slip": "Figures that may be in the wrong unit",
    "opposite_gaps": "Commodities that may be confused",
    "negative_imports": "Residual imports of the wrong sign",
    "imports_exceed_use": "Imports above the region's own use",
    "supply_of_wrong_sign": "Supply of the wrong sign",
    "non_response": "Returns scaled to a total",
    "default_rules": "Default confidentiality rules",
    "negative_savings": "Households that spend more than their income",
}
# An industry and a commodity may share a code, so the kind says which is meant.
_OF_INDUSTRIES = {
    *("industry_gap", "negative_surplus", "no_inputs", "non_response", "inputs_without_output", "fixed_output"),
    *("exports_exceed_shipments", "negative_value_added", "no_total", "reported_exceeds_total", "reference_cancels"),
    *("item_split", "new_industry"),
}
_OF_COMMODITIES = {
    *("commodity_gap", "opposite_gaps", "negative_imports", "imports_exceed_use", "margins_exceed_value"),
    *("supply_of_wrong_sign", "implausible_deflator", "index_overridden", "price_jump", "price_fallback"),
    *("no_base_rate", "new_commodity"),
}


@dataclass(frozen=True)
class Group:
    """The findings of one kind. `rank` is a place in RANKS."""

    kind: str
    title: str
    rank: int
    count: int
    largest: float
    listing: Listing


def grouped(findings: pd.DataFrame, money: Money, names: Callable[[Any], list[Named]]) -> list[Group]:
    """A kind that is not routine also comes first when one of its amounts is a material share of `money.size`."""
    groups = []
    ordered = findings.sort_values("amount", key=abs, ascending=False, kind="stable")
    by_kind: dict[str, list[Any]] = {}
    for finding in ordered.itertuples():
        by_kind.setdefault(finding.kind, []).append(finding)
    for kind, own in by_kind.items():
        largest = abs(own[0].amount) if own[0].amount == own[0].amount else 0.0
        material = kind not in _OF_MODELS and bool(money.size) and largest >= MATERIAL * abs(money.size)
        rank = 2 if kind in _ROUTINE else 0 if kind in _SUSPECT or material else 1
        rows = [(names(one), one.message, money(one.amount) if one.amount else "") for one in own[:_MOST]]
        note = f"The largest {_MOST} of {len(own):,}; the findings table has them all." * (len(own) > _MOST)
        listing = Listing("", "", ("Concerns", "Finding", "#At stake"), rows, note)
        title = _TITLES.get(kind, kind.replace("_", " ").capitalize())
        groups.append(Group(kind, title, rank, len(own), largest, listing))
    return sorted(groups, key=lambda group: (group.rank, -group.largest, group.kind))


def concerned(subject: Subject, finding: Any) -> list[Named]:
    """What a finding's code names. Where that stays ambiguous, both titles are given."""
    whole = any(finding.code in titles for titles in subject.titles.values())
    codes = [finding.code] if whole else finding.code.split(" / ") if finding.code else []
    if finding.kind in _OF_COMMODITIES:
        return [subject.named(code, "commodities", "primary_inputs") for code in codes]
    if finding.kind in _OF_INDUSTRIES:
        return [subject.named(code, "industries", "final_demand") for code in codes]
    for table in ("make", "use"):
        if len(codes) == 2 and f"{table} ({codes[0]}, {codes[1]})" in finding.message:
            return list(subject.cell(table, *codes))
    found = [[titles[code] for titles in subject.titles.values() if code in titles] for code in codes]
    if not any(found):
        return [Named(finding.code, "")]
    return [Named(code, " or ".join(dict.fromkeys(titles))) for code, titles in zip(codes, found, strict=True)]
