"""Each commodity's and industry's imbalance before balancing."""

import pandas as pd

from makeuse.compilation.block_sums import block_sums
from makeuse.compilation.causes import opposite_gaps, unit_slips
from makeuse.compilation.valuation.producers_prices import Valued
from makeuse.core.accounts import Accounts
from makeuse.core.classifications import SUPPLY_KINDS
from makeuse.core.errors import amount_text
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.account_tables import GAPS

_WORDS = {"commodity": ("supply", "use"), "industry": ("output", "inputs")}


def record_gaps(inputs: Inputs, valued: Valued) -> Outcome[Valued]:
    accounts = valued.accounts
    gaps, totals = measure_gaps(accounts), block_sums(accounts, valued.estimates)
    findings = (*_findings(gaps), *_missed(totals), *opposite_gaps(gaps), *unit_slips(inputs, valued.estimates))
    return Outcome(valued, {GAPS.name: gaps}, findings)


def measure_gaps(accounts: Accounts) -> pd.DataFrame:
    """kind, code, supply, use, gap."""
    uses = accounts.use.loc[accounts.make.columns]
    other_supply = accounts.classifications.of_kind("final_demand", *SUPPLY_KINDS)
    sides = {
        "commodity": (
            accounts.commodity_output - uses[other_supply].sum(axis=1),
            uses.drop(columns=other_supply).sum(axis=1),
            uses.abs().sum(axis=1),
        ),
        "industry": (accounts.industry_output, accounts.use[accounts.make.index].sum(), accounts.industry_output.abs()),
    }
    return pd.concat(
        pd.DataFrame({"kind": kind, "code": supply.index, "supply": supply, "use": use}).assign(
            gap=(supply - use).where((supply - use).abs() > 1e-11 * size, 0.0)
        )
        for kind, (supply, use, size) in sides.items()
    ).reset_index(drop=True)


def _findings(gaps: pd.DataFrame) -> list[Finding]:
    return [
        Finding(
            f"{line.kind}_gap",
            line.code,
            line.gap,
            f"Before balancing, {_WORDS[line.kind][0]} was {amount_text(line.supply)} and {_WORDS[line.kind][1]} "
            f"{amount_text(line.use)}: a gap of {amount_text(line.gap)}.",
        )
        for line in gaps[gaps["gap"] != 0].itertuples()
    ]


def _missed(totals: pd.DataFrame) -> list[Finding]:
    return [
        Finding(
            "control_gap",
            total.row or total.column,
            total.sum - total.value,
            f"The {total.name} is {amount_text(total.value)}; its cells summed to {amount_text(total.sum)}.",
        )
        for total in totals[(totals["sum"] - totals["value"]).abs() > 1e-11 * totals["size"]].itertuples()
    ]
