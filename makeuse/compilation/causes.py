"""Likely causes of imbalances: a purchase under the wrong commodity, or a figure in the wrong unit."""

import numpy as np
import pandas as pd

from makeuse.compilation.estimates import ESTIMATED, KEY, RESIDUAL, Estimates
from makeuse.compilation.reference import reference_cells
from makeuse.core.errors import amount_text
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs

_ALIKE = 0.1
_NOTICEABLE = 0.005
# Among hundreds of gaps some pairs match by chance, so only the largest are compared.
_COMPARED = 20
_THOUSANDFOLD = (300.0, 3000.0)


def opposite_gaps(gaps: pd.DataFrame) -> list[Finding]:
    """Pairs of commodities, each the other's best match, of which one has in excess about what the other lacks."""
    lines = gaps[gaps["kind"] == "commodity"].set_index("code")
    share = lines["gap"].abs() / lines[["supply", "use"]].abs().max(axis=1)
    largest = lines["gap"].sort_index().sort_values(key=abs, ascending=False, kind="stable").head(_COMPARED)
    over, under = largest[largest > 0], -largest[largest < 0]
    if over.empty or under.empty:
        return []
    distance = pd.DataFrame(np.abs(np.log(np.divide.outer(over.to_numpy(), under.to_numpy()))), over.index, under.index)
    return [
        Finding(
            "opposite_gaps",
            f"{first} / {second}",
            over[first],
            f"Supply of {first} passes its use by {amount_text(over[first])}, and supply of {second} falls short by "
            f"{amount_text(under[second])}. An output or purchase of one may be coded as the other.",
        )
        for first, second in distance.idxmin(axis=1).items()
        if distance[second].idxmin() == first
        and distance.at[first, second] <= _ALIKE
        and max(share[first], share[second]) >= _NOTICEABLE
    ]


def unit_slips(inputs: Inputs, estimates: Estimates) -> list[Finding]:
    """Sizeable cells about 1,000 times their reference, or a thousandth, allowing for the economies' sizes."""
    if not {"reference_make", "reference_use"} & set(inputs.extracts):
        return []
    reference = reference_cells(inputs)[[*KEY, "value"]].rename(columns={"value": "reference"})
    cells = estimates.cells.merge(reference, on=KEY)
    cells = cells[~cells["source"].isin([RESIDUAL, ESTIMATED]) & (cells["value"] * cells["reference"] > 0)]
    if cells.empty:
        return []
    ratio = cells["value"] / cells["reference"]
    usual = ratio.groupby(cells["table_name"]).transform("median")
    cells = cells.assign(expected=cells["reference"] * usual, times=ratio / usual)
    # The median output, because the sum would hold the slip itself.
    outputs = estimates.of("make").groupby("row")["value"].sum()
    floor = inputs.settings.balancing.sizeable * outputs.median() * len(outputs)
    sizeable = cells[["value", "expected"]].abs().max(axis=1) >= floor
    odd = cells[sizeable & np.maximum(cells["times"], 1 / cells["times"]).between(*_THOUSANDFOLD)]
    return [
        Finding(
            "unit_slip",
            f"{cell.row} / {cell.col}",
            cell.value - cell.expected,
            f"{cell.table_name} ({cell.row}, {cell.col}) is {amount_text(cell.value)} in {cell.source}, about "
            f"{'1,000 times' if cell.times > 1 else 'a thousandth of'} the {amount_text(cell.expected)} that its "
            "reference suggests. It may be in another unit.",
        )
        for cell in odd.itertuples()
    ]
