"""How far the 90% interval of any kind of shock reaches from its totals."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from makeuse.models.impact_results import ImpactResult
from makeuse.models.national.national_models import NationalModels
from makeuse.models.national.stated_changes import EXTRACTIONS, Change
from makeuse.models.uncertainty.impact_intervals import ImpactIntervals, impact_intervals
from makeuse.warehouse.builds import Build


def shock_reach(
    build: Build, models: NationalModels, change: Change, result: ImpactResult, priced: ImpactResult
) -> Callable[[], ImpactIntervals | None]:
    """`result` is at the tables' prices, and `priced` at those of the year of the results."""
    return partial(_reach, build, models, change, result, priced)


def _reach(
    build: Build, models: NationalModels, change: Change, result: ImpactResult, priced: ImpactResult
) -> ImpactIntervals | None:
    rows, model = result.industries, models.open
    rows = rows[(rows["indicator"] == "output") & rows["effect"].isin(("direct", "indirect"))]
    output = rows.groupby("industry")["value"].sum()
    if change.shock.own is not None:  # A plant's own figures are exact, and its suppliers' are not.
        output = output.sub(change.shock.own.indicators["output"], fill_value=0.0)
    is_ordinary = change.shock.own is None and not change.rows["event"].isin(EXTRACTIONS).any()
    if is_ordinary:
        direct = rows[rows["effect"] == "direct"].groupby("industry")["value"].sum()
    else:
        # The deliveries to final demand that would call for the same output.
        solved = np.linalg.solve(model.inverse, output.reindex(model.industries, fill_value=0.0))
        direct = pd.Series(np.where(np.abs(solved) > 1e-10 * np.abs(solved).max(), solved, 0.0), model.industries)
    totals = result.totals["total"]
    found = impact_intervals(build, models, direct, totals, has_induced="induced" in result.totals)
    if found is None:
        return None
    wide = "For a contribution or a closure they may be wider than necessary, as the industry's own output is known."
    return replace(
        found,
        bounds=found.bounds.sub(totals, axis=0).mul(
            (priced.totals["total"] / totals.where(totals != 0)).abs().fillna(1.0), axis=0
        ),
        left_out=(*found.left_out, *[wide] * bool(change.rows["event"].isin(EXTRACTIONS).any())),
    )
