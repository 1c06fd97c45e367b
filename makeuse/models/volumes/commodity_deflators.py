"""Deflate each commodity's row at producers' prices, and keep it in balance.

With output q, imports m, exports x and their price relatives, domestic use at constant prices is what is left:
q / p_q + m / p_m - x / p_x. Its deflator is therefore a weighted index of the three.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.classifications import INVENTORY_KINDS
from makeuse.core.errors import amount_text
from makeuse.core.finding_kinds.kind_declarations import NOTE
from makeuse.core.findings import Finding
from makeuse.models.volumes.indexes import Relatives

# Cells that net to less than this share of their absolute sum cannot take a gap through one common index.
CANCELLING = 0.1
# A weighted index this many times above or below the price of supply deserves a look.
FAR = 1.5


@dataclass(frozen=True, eq=False)
class Deflators:
    """`output` is by commodity, and `use` is commodities by purchasers."""

    output: pd.Series
    use: pd.DataFrame
    findings: tuple[Finding, ...]


def commodity_deflators(accounts: Accounts, relatives: Relatives) -> Deflators:
    use = accounts.use.loc[accounts.make.columns]
    flows = relatives.flows.loc[use.index]
    supply = _supply_prices(accounts, flows)
    output = flows["domestic"].fillna(supply)
    given, re_exports = _given_prices(accounts, relatives, supply)

    free = use.where(given.isna(), 0.0)
    prices = given.where(given.notna(), supply, axis=0)
    gap = accounts.commodity_output / output - (use / prices).sum(axis=1)
    size = (use / prices).abs().sum(axis=1)
    gap = gap.where(gap.abs() > 1e-13 * size, 0.0)
    net, gross = free.sum(axis=1) / supply, free.abs().sum(axis=1) / supply

    factor = 1 + gap / net.where(net.abs() > CANCELLING * gross)
    weighted = factor > 0
    prices = prices.mask(given.isna(), supply / factor.where(weighted, 1.0), axis=0)
    # Otherwise each cell takes a part of the gap by its size: domestic uses if they can bear it, else every use.
    bearers = given.isna().where(gap.abs() < gross, _all_uses(accounts, use), axis=0).astype(float)
    room = (bearers * use / prices).abs().sum(axis=1)
    stretch = (bearers * np.sign(use)).mul((gap / room).where(~weighted & (gap != 0), 0.0), axis=0)

    findings = [
        *re_exports,
        *_far_from_supply(supply / factor[weighted], supply, free.sum(axis=1)),
        *_overridden(gap[~weighted & (gap != 0) & (gap.abs() >= gross)]),
    ]
    return Deflators(output, prices / (1 + stretch), tuple(findings))


def _supply_prices(accounts: Accounts, flows: pd.DataFrame) -> pd.Series:
    """The index of output and imports together. It is 1 for a commodity that needs no index and has none."""
    imports = accounts.final[accounts.classifications.of_kind("final_demand", "imports")].abs().sum(axis=1)
    weights = pd.DataFrame({"domestic": accounts.make.abs().sum(), "imports": imports})
    volume = (weights / flows[weights.columns]).sum(axis=1)
    both = weights.sum(axis=1) / volume.where(volume > 0)
    return both.fillna(flows["domestic"]).fillna(flows["imports"]).fillna(flows["exports"]).fillna(1.0)


def _given_prices(accounts: Accounts, relatives: Relatives, supply: pd.Series) -> tuple[pd.DataFrame, list[Finding]]:
    """The deflators of the cells that have an index of their own; null for the rest."""
    flows = relatives.flows.loc[supply.index]
    own = flows["exports"].fillna(flows["domestic"].where(accounts.make.any())).fillna(supply)
    imported = flows["imports"].fillna(own)
    exports, implied, declared = _re_exports(accounts)
    known = relatives.re_exports.reindex(supply.index).clip(implied, exports.clip(lower=0))
    share = (known.fillna(implied) / exports.where(exports > 0)).fillna(0.0)
    implied, declared = implied.where(known.isna(), 0.0), declared + known.fillna(0.0)
    by_kind = {
        "imports": flows["imports"],
        "exports": own.where(share == 0, 1 / ((1 - share) / own + share / imported)),
        "re_exports": imported,
    }
    given = pd.DataFrame(np.nan, supply.index, accounts.use.columns)
    for kind, prices in by_kind.items():
        for column in accounts.classifications.of_kind("final_demand", kind):
            given[column] = prices.fillna(supply)
    for (commodity, purchaser), price in relatives.markets.items():
        if commodity in given.index:
            given.loc[commodity, purchaser] = price
    return given, _re_export_findings(implied, declared, own, imported)


def _re_exports(accounts: Accounts) -> tuple[pd.Series, pd.Series, pd.Series]:
    """Exports, the part of them that only imports can have supplied, and the re-exports that are given as such."""
    exports, declared, imports, stocks = (
        accounts.final[accounts.classifications.of_kind("final_demand", *kinds)].sum(axis=1)
        for kinds in (("exports",), ("re_exports",), ("imports",), (*INVENTORY_KINDS, "government_sales"))
    )
    beyond = np.minimum(exports - accounts.commodity_output.clip(lower=0) + stocks.clip(upper=0), -imports - declared)
    return exports, beyond.where(beyond > 1e-9 * exports.abs(), 0.0), declared


def _re_export_findings(implied: pd.Series, declared: pd.Series, own: pd.Series, imported: pd.Series) -> list[Finding]:
    findings = []
    for code in own.index[(imported / own - 1).abs() > 1e-9]:
        prices = f"took the import index of {100 * imported[code]:.1f}, against {100 * own[code]:.1f} for its exports"
        if implied[code]:
            message = (
                f"Exports of {code} exceed its output, so at least {amount_text(implied[code])} are re-exports. They "
                f"{prices}. If there are more, growth is misstated: give them in a category of kind re_exports, "
                "or in imported_use."
            )
            findings.append(Finding("re_exports_deflated", code, implied[code], message))
        elif declared[code]:
            message = f"Re-exports of {code} {prices}."
            findings.append(Finding("re_exports_deflated", code, declared[code], message, NOTE))
    return findings


def _all_uses(accounts: Accounts, use: pd.DataFrame) -> pd.DataFrame:
    """Which cells take the gap: all but imports, or imports too in a row that has nothing else."""
    imports = use.columns.isin(accounts.classifications.of_kind("final_demand", "imports"))
    alone = ~use.loc[:, ~imports].any(axis=1).to_numpy()
    return pd.DataFrame(~imports[None, :] | alone[:, None], use.index, use.columns)


def _far_from_supply(weighted: pd.Series, supply: pd.Series, used: pd.Series) -> list[Finding]:
    ratio = weighted / supply
    return [
        Finding(
            "implausible_deflator",
            code,
            used[code],
            f"To balance {code}, its domestic use has a price index of {100 * weighted[code]:.1f}, against "
            f"{100 * supply[code]:.1f} for its supply. Check its exports' index and those of its markets.",
        )
        for code in ratio.index[(ratio > FAR) | (ratio < 1 / FAR)]
    ]


def _overridden(gaps: pd.Series) -> list[Finding]:
    return [
        Finding(
            "index_overridden",
            code,
            gap,
            f"By the indexes given, supply and use of {code} differ by {amount_text(gap)} at constant prices, which "
            "is more than its domestic use can take. All its uses, exports included, shared the difference.",
        )
        for code, gap in gaps.items()
    ]
