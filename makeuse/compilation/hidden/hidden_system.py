"""All that the totals and identities say about the suppressed cells, as linear equations."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from makeuse.compilation.constraints import linear_system
from makeuse.compilation.estimates import Estimates
from makeuse.compilation.hidden.hidden_totals import Line, open_identities
from makeuse.core.printed_rounding import rounding_bound


@dataclass(frozen=True, eq=False)
class HiddenSystem:
    """`coefficients` @ hidden cells = `targets`, give or take `rounding`. The cells stand as in the estimates.

    `noise` is the part of `rounding` that allows for floating point.
    `anchors` marks the equations that fix a size, as an identity between two unknown lines does not.
    `closable` marks output = inputs for the industries that have no surplus yet.
    """

    names: pd.Index
    coefficients: sparse.csr_array
    targets: NDArray[np.float64]
    rounding: NDArray[np.float64]
    noise: NDArray[np.float64]
    anchors: NDArray[np.bool_]
    closable: NDArray[np.bool_]

    def unmet(self, values: NDArray[np.float64]) -> NDArray[np.bool_]:
        return np.asarray(np.abs(self.coefficients @ values - self.targets) > self.rounding)

    def leaving_surplus(self, values: NDArray[np.float64]) -> "HiddenSystem":
        """Drop output = inputs for industries whose `x` cells cannot meet it. A residual surplus closes those."""
        kept = np.flatnonzero(~(self.closable & self.unmet(values)))
        return HiddenSystem(*(getattr(self, field.name)[kept] for field in fields(self)))


def hidden_system(
    estimates: Estimates, rates: pd.DataFrame, amounts: Mapping[Line, float], unit: float
) -> HiddenSystem:
    """`amounts` are what each line hides, where that is known."""
    hidden = estimates.cells["value"].isna().to_numpy()
    visible = estimates.cells["value"].fillna(0.0).to_numpy()
    unclosed = open_identities(estimates)
    system = linear_system(replace(estimates, totals=_with_implied(estimates, amounts, unclosed)), rates)
    constraints, matrix = system.constraints, system.coefficients
    unknown = matrix[:, np.flatnonzero(hidden)]
    identities = pd.MultiIndex.from_frame(constraints[["kind", "code"]])
    kept = np.flatnonzero((np.diff(unknown.indptr) > 0) & ~identities.isin(unclosed))

    targets = constraints["target"].to_numpy() - matrix @ visible
    noise = 1e-9 * (abs(matrix) @ np.abs(visible) + np.abs(targets))
    rounding = np.array([rounding_bound(terms, unit) for terms in np.diff(matrix.indptr)]) + noise
    # A soft total is only as firm as its variance.
    rounding += 2 * np.sqrt(constraints["alterability"] * constraints["target"].abs()).to_numpy()
    known = identities.isin({(line.kind, line.code) for line in amounts})
    anchors = constraints["kind"].isin(["output", "control"]).to_numpy() | known
    closable = identities.isin([("industry", code) for code in estimates.lacking_surplus()])
    parts = constraints.index, unknown, targets, rounding, noise, anchors, closable
    return HiddenSystem(*(part[kept] for part in parts))


def _with_implied(estimates: Estimates, amounts: Mapping[Line, float], unclosed: set[tuple[str, str]]) -> pd.DataFrame:
    """The given totals, plus one for each line whose hidden amount is known but whose balance a residual closes."""
    implied = [
        {
            "name": f"implied total of {line}",
            "extract": "controls",
            "table": line.table,
            "row": line.code if line.axis == "row" else "",
            "column": line.code if line.axis == "col" else "",
            "value": value
            + estimates.of(line.table).loc[lambda c, line=line: c[line.axis] == line.code, "value"].sum(),
            "alterability": 0.0,
        }
        for line, value in amounts.items()
        if (line.kind, line.code) in unclosed
    ]
    return pd.concat([estimates.totals, pd.DataFrame(implied)], ignore_index=True) if implied else estimates.totals
