"""Fit flows between regions to their totals with the balancing engine."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.balancing import System, solve
from makeuse.core.array_types import Floats

# Totals may contradict each other, so they are soft. Each further pass closes all but this share of a gap that can
# be closed, and leaves the compromise where it cannot.
SOFTNESS = 1e-3
PASSES = 4


@dataclass(frozen=True, eq=False)
class FlowLimits:
    """`exports` and `imports` are never exceeded. `sales` and `purchases` are met as nearly as they can be.

    Those are commodities by regions. `among` is a total for each commodity, over all regions.
    """

    exports: Floats
    imports: Floats
    sales: Floats | None = None
    purchases: Floats | None = None
    among: Floats | None = None


def fit_flows(first: Floats, limits: FlowLimits, commodities: pd.Index, regions: pd.Index) -> Floats:
    """Commodities by origins by destinations. Flows that already fit are returned as they are."""
    sellers = limits.exports if limits.sales is None else limits.sales
    buyers = limits.imports if limits.purchases is None else limits.purchases
    flows = first * (sellers > 0)[:, :, None] * (buyers > 0)[:, None, :]
    if limits.among is not None:
        flows *= (limits.among > 0)[:, None, None]
    pending = _misfits(flows, limits)
    for _ in range(PASSES):
        cells = np.nonzero(flows * pending[:, None, None])
        if not len(cells[0]):
            break
        before = flows.copy()
        flows[cells] = solve(_system(flows, cells, limits, commodities, regions)).values.to_numpy()
        flows[flows < 1e-12 * first] = 0.0
        moved = np.abs(flows - before).sum(axis=(1, 2)) > 1e-9 * before.sum(axis=(1, 2))
        pending = moved & _misfits(flows, limits)
    return flows


def _misfits(flows: Floats, limits: FlowLimits) -> np.ndarray:
    sold, bought = flows.sum(axis=2), flows.sum(axis=1)
    wrong = (sold > limits.exports * (1 + 1e-10)) | (bought > limits.imports * (1 + 1e-10))
    among = None if limits.among is None else limits.among[:, None]
    for sums, totals in ((sold, limits.sales), (bought, limits.purchases), (sold.sum(axis=1, keepdims=True), among)):
        if totals is not None:
            wrong |= (sums > 0) & (np.abs(sums - totals) > 1e-10 * totals)
    return np.asarray(wrong.any(axis=1))


def _system(
    flows: Floats, cells: tuple[np.ndarray, ...], limits: FlowLimits, commodities: pd.Index, regions: pd.Index
) -> System:
    commodity, origin, destination = cells
    everywhere = pd.Index(["all regions"])
    families = (
        ("exports", limits.exports, origin, regions, "<="),
        ("imports", limits.imports, destination, regions, "<="),
        ("interregional exports", limits.sales, origin, regions, "="),
        ("interregional imports", limits.purchases, destination, regions, "="),
        ("trade", None if limits.among is None else limits.among[:, None], 0 * origin, everywhere, "="),
    )
    constraints, blocks = [], []
    for name, totals, side, places, sense in families:
        if totals is not None:
            lines, line = np.unique(commodity * len(places) + side, return_inverse=True)
            names = f"{name} of " + commodities.take(lines // len(places)) + " in " + places.take(lines % len(places))
            soft = SOFTNESS if sense == "=" else 0.0
            constraints.append(
                pd.DataFrame({"target": totals.ravel()[lines], "sense": sense, "alterability": soft}, names)
            )
            blocks.append(sparse.csr_array((np.ones(len(line)), (line, np.arange(len(line))))))
    labels = pd.MultiIndex([commodities, regions, regions], list(cells), verify_integrity=False)
    return System(pd.DataFrame({"value": flows[cells]}, labels), pd.concat(constraints), sparse.vstack(blocks, "csr"))
