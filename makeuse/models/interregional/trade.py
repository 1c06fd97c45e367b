"""Flows between regions: reported or estimated, then reconciled with each region's imports and exports."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from makeuse.core.array_types import Floats
from makeuse.core.classifications import EXPORT_KINDS
from makeuse.core.errors import amount_text
from makeuse.core.findings import Finding
from makeuse.core.schemas.regional_tables import ALL_REGIONS
from makeuse.models.interregional.economies import Economies
from makeuse.models.interregional.flow_fit import FlowLimits, fit_flows
from makeuse.models.interregional.trade_positions import TradePositions, positions, ratio

# A smaller disagreement, as a share of the line, is what balancing leaves.
NOTABLE = 1e-7


@dataclass(frozen=True, eq=False)
class Trade:
    """`table` is `interregional_trade` with its `region`. `findings` are by region."""

    table: pd.DataFrame
    findings: dict[str, list[Finding]]


def reconcile_trade(economies: Economies) -> Trade:
    """Fit trade to each region's exports and imports, which do not move. What is left of them is foreign trade."""
    held = positions(economies)
    reported = economies.flows(economies.reported)
    silent = np.array([economies.members[region].trade is None for region in economies.regions])
    limits, basis = _limits(economies, held, bool(silent.all()))
    estimated = silent & (limits.purchases is not None or bool(silent.all()))
    first = reported + _estimates(limits, reported, estimated)
    flows = fit_flows(first, limits, economies.commodities, economies.regions)

    shown = (flows != 0) | (reported != 0)
    table = economies.cells(flows, shown)
    guessed = estimated[np.nonzero(shown)[2]]
    table = table.assign(reported=np.where(guessed, np.nan, reported[shown]), estimated=guessed)
    findings = _disagreements(economies, limits, reported, flows, estimated)
    for k in np.flatnonzero(silent) if len(silent) > 1 else ():
        region, amount = economies.regions[k], float(flows[:, :, k].sum())
        if estimated[k]:
            kind, fate = "trade_estimated", f"its purchases from other regions are estimated from {basis}"
        else:
            kind, fate = "trade_missing", "it is taken to buy nothing from the other regions"
        findings[region].append(Finding(kind, region, amount, f"{region} has no `trade` extract, so {fate}."))
    return Trade(table, findings)


def _limits(economies: Economies, held: TradePositions, unreported: bool) -> tuple[FlowLimits, str]:
    """The known totals of trade among the regions, and their source in words."""
    exports, imports, settings = held.exports, held.imports, economies.settings.regions
    if settings.interregional_categories and not economies.absent:
        sales, purchases = _categories(economies, *EXPORT_KINDS), -_categories(economies, "imports")
        limits = FlowLimits(exports, imports, np.clip(sales, 0, exports), np.clip(purchases, 0, imports))
        return limits, "the totals of the interregional categories"
    if economies.among is not None:
        among = economies.among.reindex(economies.commodities, fill_value=0.0).to_numpy(float)
        return FlowLimits(exports, imports, among=among), "what the regions trade beyond the national table"
    if not unreported:
        return FlowLimits(exports, imports), ""
    if np.allclose(exports.sum(axis=1), imports.sum(axis=1), rtol=1e-6, atol=0) and settings.assumed_share:
        return FlowLimits(exports, imports, exports, imports), "exports and imports, which cancel over the regions"
    among = settings.assumed_share * np.minimum(exports.sum(axis=1), imports.sum(axis=1))
    basis = f"exports and imports, assuming that {settings.assumed_share:.0%} of trade is among the regions"
    return FlowLimits(exports, imports, among=among), f"{basis} ([regions] assumed_share)"


def _categories(economies: Economies, *kinds: str) -> Floats:
    tables = {region: model.real for region, model in economies.models.items()}
    return economies.stacked({r: t.final[economies.interregional(t, *kinds)].sum(axis=1) for r, t in tables.items()})


def _estimates(limits: FlowLimits, reported: Floats, estimated: NDArray[np.bool_]) -> Floats:
    """A buyer draws on the other regions in proportion to what each has left to sell."""
    elsewhere = 1 - np.eye(len(estimated))
    if limits.sales is not None and limits.purchases is not None:
        # Reports may overstate an origin's sales, so every seller keeps a little weight.
        left = np.maximum(limits.sales - reported.sum(axis=2), 1e-3 * limits.sales)[:, :, None] * elsewhere
        return ratio(left, left.sum(axis=1, keepdims=True)) * (limits.purchases * estimated)[:, None, :]
    if limits.among is None or not estimated.any():
        return np.zeros(reported.shape)
    pull = limits.exports[:, :, None] * limits.imports[:, None, :] * elsewhere
    return pull * ratio(limits.among, pull.sum(axis=(1, 2)))[:, None, None]


def _disagreements(
    economies: Economies, limits: FlowLimits, reported: Floats, flows: Floats, estimated: NDArray[np.bool_]
) -> dict[str, list[Finding]]:
    found: dict[str, list[Finding]] = {region: [] for region in (ALL_REGIONS, *economies.regions)}
    regions, commodities = economies.regions.tolist(), economies.commodities.tolist()
    sides = (
        ("exports", "sold", 2, limits.exports, limits.sales),
        ("imports", "bought", 1, limits.imports, limits.purchases),
    )
    for side, verb, axis, most, total in sides:
        after = flows.sum(axis=axis)
        before = np.where(estimated, flows, reported).sum(axis=axis)
        gaps = np.maximum(before - most, 0.0) if total is None else before - total
        stated, kind = (most, f"trade_above_{side}") if total is None else (total, f"trade_{side}_gap")
        for c, k in zip(*np.nonzero(np.abs(gaps) > NOTABLE * np.maximum(before, stated)), strict=True):
            message = (
                f"By the trade flows, {regions[k]} {verb} {amount_text(before[c, k])} of {commodities[c]} among the "
                f"regions, but its tables have {'' if total is None else 'interregional '}{side} of "
                f"{amount_text(stated[c, k])}. The reconciled flows come to {amount_text(after[c, k])}."
            )
            found[regions[k]].append(Finding(kind, commodities[c], float(gaps[c, k]), message))
    if economies.among is not None and limits.among is not None:
        carried = flows.sum(axis=(1, 2))
        for c in np.flatnonzero(np.abs(carried - limits.among) > NOTABLE * limits.exports.sum(axis=1)):
            message = (
                f"The regions export {amount_text(limits.among[c])} more of {commodities[c]} than the nation, "
                f"but flows among them can carry only {amount_text(carried[c])}. The rest counts as foreign."
            )
            found[ALL_REGIONS].append(
                Finding("trade_national_gap", commodities[c], limits.among[c] - carried[c], message)
            )
    return found
