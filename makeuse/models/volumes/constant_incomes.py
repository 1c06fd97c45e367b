"""Primary inputs at constant prices: taxes and subsidies at base-year rates, and incomes by double deflation."""

import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.classifications import Classifications
from makeuse.core.errors import RefusalError, amount_text, listed
from makeuse.core.findings import Finding
from makeuse.models.volumes.constant_margins import ValuedPurchases

TAX_KINDS = ("product_taxes", "other_taxes", "subsidies")


def income_codes(codes: Classifications) -> pd.Index:
    return codes.primary_inputs.index.difference(codes.of_kind("primary_inputs", *TAX_KINDS), sort=False)


def residual_incomes(codes: Classifications, own_prices: pd.Series) -> pd.Index:
    """Those without an index, which share what double deflation leaves."""
    return income_codes(codes).difference(own_prices.dropna().index, sort=False)


def activity(accounts: Accounts, make: pd.DataFrame, bare: pd.DataFrame) -> pd.Series:
    """What a column's taxes are levied on: an industry's output, or a category's purchases at producers' prices."""
    return pd.concat([make.sum(axis=1), bare[accounts.classifications.final_demand.index].abs().sum()])


def constant_primary(
    now: ValuedPurchases,
    base: ValuedPurchases | None,
    volume: pd.Series,
    left: pd.Series,
    own_prices: pd.Series,
    held: pd.DataFrame | None = None,
) -> tuple[pd.DataFrame, list[Finding]]:
    """Primary inputs by purchasers, without the taxes that are margins.

    `volume` is each column's activity at constant prices, and `left` each industry's output less its purchases at
    purchasers' prices. `own_prices` has the relatives of the primary inputs that have an index.
    `held` has the cells that are known already, and nulls.
    """
    accounts, codes = now.accounts, now.accounts.classifications
    current = accounts.use_purchasers.loc[codes.primary_inputs.index]
    value = activity(accounts, accounts.make, now.bare)
    prices = (value / volume.where(volume != 0)).where(lambda p: p > 0).fillna(value.abs().sum() / volume.abs().sum())
    constant = current / prices
    if base:
        taxes = codes.of_kind("primary_inputs", *TAX_KINDS)
        then = activity(base.accounts, base.accounts.make, base.bare)
        at_base_rates = base.accounts.use_purchasers.loc[taxes] / then.where(then > 0) * volume.where(volume > 0)
        constant.loc[taxes] = at_base_rates.fillna(constant.loc[taxes])
    indexed = own_prices.dropna().index.intersection(constant.index)
    constant.loc[indexed] = current.loc[indexed].div(own_prices[indexed], axis=0)
    free = constant.notna() if held is None else held.isna()
    constant = constant.where(free, held)

    residual = residual_incomes(codes, own_prices)
    gap = left - constant[left.index].sum()
    gap = gap.where(gap.abs() > 1e-11 * (volume[left.index].abs() + constant[left.index].abs().sum()), 0.0)
    gap = gap.where(free[left.index].any() | free.empty, 0.0)
    constant[left.index] += _shares(constant.where(free, 0.0).loc[residual, left.index], gap, codes) * gap
    unpriced = free.loc[residual, codes.final_demand.index]
    return constant, _without_index(current, constant, unpriced, base)


def _without_index(
    current: pd.DataFrame, constant: pd.DataFrame, unpriced: pd.DataFrame, base: ValuedPurchases | None
) -> list[Finding]:
    """An industry's wages are a part of its value added whatever their price. Those of final demand add to GDP."""

    def paid(table: pd.DataFrame) -> pd.Series:
        return table.reindex_like(unpriced).where(unpriced, 0.0).sum(axis=1)

    value, findings = paid(current), []
    for code in value.index[value != 0]:
        message = (
            f"{code} has no price index, so the {amount_text(value[code])} that final demand pays of it moves with the "
            "prices of what the same category buys. Any pay rise beyond those prices counts as growth of GDP"
        )
        if base:
            change = paid(constant)[code] - paid(base.accounts.use_purchasers)[code]
            message += f": {code} now changes its volume by {amount_text(change)}"
        advice = "Add a wage index, or that income's own, to `prices`."
        findings.append(Finding("income_without_index", code, value[code], f"{message}. {advice}"))
    return findings


def _shares(incomes: pd.DataFrame, gap: pd.Series, codes: Classifications) -> pd.DataFrame:
    """Each income's share of an industry's double-deflation gap, by size. Without incomes, surplus takes it all."""
    sizes = incomes.abs().reindex(codes.primary_inputs.index, fill_value=0.0)
    if len(without := gap.index[(sizes.sum() == 0) & (gap != 0)]):
        takers = [*codes.of_kind("primary_inputs", "surplus"), *income_codes(codes)]
        if not takers:
            raise RefusalError(
                f"Double deflation leaves value added in {listed(without)}, and no primary input can hold it. "
                "Add one of kind surplus to classifications/primary_inputs."
            )
        sizes.loc[takers[0], without] = 1.0
    return (sizes / sizes.sum()).fillna(0.0)
