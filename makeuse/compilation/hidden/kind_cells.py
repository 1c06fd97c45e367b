"""The dummy treatment, for hidden cells that the models know by their kind: final demand and primary inputs.

The dummy turns whatever it carries into a purchase by an industry. A hidden import would then stop being a leakage,
and hidden wages would stop being a direct effect. So these cells are estimated and kept out of the dummy:

- supply and exports, from which the leakage shares are computed;
- any other cell of final demand or primary inputs that the visible cells prove is not zero.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from makeuse.compilation.estimates import ESTIMATED, Estimates
from makeuse.compilation.hidden.cell_ranges import proven_ranges
from makeuse.compilation.hidden.dummy_codes import CODES, through_dummies
from makeuse.compilation.hidden.entropy_estimates import fill_hidden
from makeuse.core.classifications import LEAKAGE_KINDS
from makeuse.core.errors import RefusalError, amount_text, listed
from makeuse.core.findings import Finding
from makeuse.core.outcome import Outcome

# A cell counts as known when its range is narrower than this share of it.
_KNOWN = 0.01


def dummy_treatment(estimates: Estimates, reference: pd.DataFrame, unit: float) -> Outcome[Estimates]:
    """`reference` has the reference table's cells, if any. `unit` is the last printed digit."""
    codes, hidden = estimates.classifications, estimates.of("use").loc[lambda cells: cells["value"].isna()]
    cells = hidden[hidden["col"].isin(codes.final_demand.index) | hidden["row"].isin(codes.primary_inputs.index)]
    all_routed = through_dummies(estimates, unit)
    if cells.empty:
        return all_routed
    try:
        filled = fill_hidden(estimates, reference, unit).value
        ranges = proven_ranges(estimates, filled, unit).loc[cells.index]
        chosen = cells["col"].isin(codes.of_kind("final_demand", *LEAKAGE_KINDS))
        chosen |= (ranges["lowest"] > 0) | (ranges["highest"] < 0)
        kept_out = cells.index[chosen]
        rest = replace(
            estimates, cells=pd.concat([estimates.cells.drop(kept_out), filled.cells.loc[kept_out]]).sort_index()
        )
        outcome = through_dummies(rest, unit) if rest.cells["value"].hasnans else Outcome(rest)
    except RefusalError:
        # The dummy needs less of the totals than an estimate does, so the tables can still be built.
        warning = replace(_warning(cells, 0, 0.0), severity="warning")
        return replace(all_routed, findings=(*all_routed.findings, warning))

    findings, values = list(outcome.findings), ranges["estimate"]
    if len(kept_out):
        message = (
            f"{len(kept_out):,} suppressed cells of final demand and primary inputs were estimated, because a dummy "
            f"would change what they are to the models. In `changes` their source is `{ESTIMATED}`."
        )
        findings.append(Finding("suppressed_cells", "use", float(values[kept_out].sum()), message))
    if (unsure := ranges["highest"] - ranges["lowest"] > _KNOWN * values.abs()).any():
        findings.append(_warning(cells[unsure], int((unsure & chosen).sum()), float(np.abs(values[unsure]).sum())))
    return replace(outcome, value=replace(outcome.value, estimated=filled), findings=tuple(findings))


def _warning(cells: pd.DataFrame, estimated: int, amount: float) -> Finding:
    places = listed((f"({row}, {col})" for row, col in zip(cells["row"], cells["col"], strict=True)), 4)
    size = f", about {amount_text(amount)} in all" if amount else ""
    message = (
        f"Multipliers and leakages may be wrong: the totals do not fix these suppressed cells of final demand or "
        f"primary inputs{size}: {places}. Estimated: {estimated:,}. Passed through the dummy as industries' purchases: "
        f'{len(cells) - estimated:,}. Set treatment = "estimate" under [suppressed], with a reference table if you '
        "have one. `makeuse ranges` shows how much they could matter."
    )
    return Finding("hidden_cells_shape_models", CODES["use"], amount, message)
