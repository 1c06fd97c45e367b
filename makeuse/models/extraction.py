"""An industry's contribution or closure, by hypothetical extraction.

With S the extracted industries and g their output, the deliveries d that call for exactly g of them solve
L[S, S] d = g. Their effect, Ld, is what the economy loses when the rows and columns of S are struck out. It counts
what the industries sell to each other, to their suppliers and to their workers only once.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from makeuse.core.array_types import Floats
from makeuse.core.errors import RefusalError
from makeuse.models.impact_sums import R, added, recast, scaled_ends, with_end
from makeuse.models.national.shocks import Shock

_OPEN = ("direct", "indirect")


def extracted(run: Callable[[str, Shock], R], shocks: Mapping[str, Shock]) -> R:
    """`shocks` has, by region, the output to extract as `deliveries`. `run` gives the impact of a shock in a region.

    The direct effect is that output itself. Indirect and induced effects arise only in the other industries.
    """
    held = [
        (region, code) for region, shock in shocks.items() for code in shock.deliveries.index[shock.deliveries != 0]
    ]
    wanted = np.array([shocks[region].deliveries[code] for region, code in held], float)

    def impact(deliveries: Floats, with_own: bool = True) -> R:
        results = []
        for region, shock in shocks.items():
            mine = {code: amount for (place, code), amount in zip(held, deliveries, strict=True) if place == region}
            own = pd.Series(mine, dtype=float).reindex(shock.deliveries.index, fill_value=0.0)
            results.append(
                run(region, replace(shock, value=float(own.sum()), deliveries=own, own=shock.own if with_own else None))
            )
        return added(results)

    def output(result: R, effects: tuple[str, ...]) -> Floats:
        rows = result.industries
        rows = rows[(rows["indicator"] == "output") & rows["effect"].isin(effects)]
        sums = rows.groupby([rows["region"] if "region" in rows else [next(iter(shocks))] * len(rows), "industry"])
        return np.asarray(sums["value"].sum().loc[held], float)

    def meeting(effects: tuple[str, ...]) -> R:
        """The impact of the deliveries that call for the wanted output through these effects."""
        rest = wanted - output(impact(0 * wanted), effects) if any(s.own for s in shocks.values()) else wanted
        return impact(_solved(lambda trial: output(impact(trial, with_own=False), effects), rest))

    whole = impact(wanted)
    if not held:
        return whole
    supplied = meeting(_OPEN)
    both, less = dict.fromkeys(_OPEN, 1.0), dict.fromkeys(_OPEN, -1.0)
    parts = [scaled_ends(recast(whole, {"direct": {"direct": 1.0}, "indirect": {"direct": -1.0}}), 0.0)]
    if (whole.industries["effect"] == "induced").any():
        parts.append(scaled_ends(recast(supplied, {"indirect": both, "induced": less}), 0.0))
        parts.append(recast(meeting(("total",)), {"induced": {"total": 1.0}, "total": {"total": 1.0}}))
    else:
        parts.append(recast(supplied, {"indirect": both, "total": both}))
    result = added(parts)
    return with_end(result, "own_sales", float(wanted.sum()) - result.value)


def _solved(respond: Callable[[Floats], Floats], wanted: Floats) -> Floats:
    """By GMRES, which needs only runs of the model, and so serves every model alike."""
    if len(wanted) == 1:
        return wanted / respond(np.ones(1))
    from scipy.sparse.linalg import LinearOperator, gmres

    # In shares of each industry's output, so that the smallest is met as closely as the largest.
    sizes = np.where(wanted == 0, 1.0, np.abs(wanted))
    system = LinearOperator((len(wanted),) * 2, lambda shares: respond(shares * sizes) / sizes, dtype=float)
    shares, _ = gmres(system, wanted / sizes, rtol=1e-13, restart=len(wanted), maxiter=3)
    if not np.allclose(system @ shares, wanted / sizes, rtol=0, atol=1e-7):
        raise RefusalError("These industries cannot be extracted together: no demand calls for just their output.")
    return np.asarray(shares * sizes)
