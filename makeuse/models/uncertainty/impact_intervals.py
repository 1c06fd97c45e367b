"""How sure an impact's totals are, and what that leaves out."""

from dataclasses import dataclass

import pandas as pd

from makeuse.core.schemas.interval_tables import INTERVAL_BASIS
from makeuse.models.national.national_models import NationalModels
from makeuse.models.uncertainty.error_causes import BACKTEST, NO_KNOWN_ERROR, REGIONAL_TRADE
from makeuse.models.uncertainty.error_model import ErrorModel
from makeuse.warehouse.builds import Build


@dataclass(frozen=True, eq=False)
class ImpactIntervals:
    """`bounds` has `low` and `high` by indicator: a 90% interval of its total. `counted` and `left_out` are sentences.

    Without `has_known_error` the bounds are the totals themselves. Show `counted` then, and no interval.
    """

    bounds: pd.DataFrame
    has_known_error: bool
    counted: tuple[str, ...]
    left_out: tuple[str, ...]


def basis_of(build: Build) -> pd.DataFrame:
    """The causes of error that the build's intervals count. Empty if it has no intervals."""
    rows = build.table(INTERVAL_BASIS.name)
    return rows[rows["subject"] != BACKTEST]


def impact_intervals(
    build: Build, models: NationalModels, direct: pd.Series, totals: pd.Series, *, has_induced: bool = False
) -> ImpactIntervals | None:
    """The interval about `totals`, by indicator, of a shock whose `direct` output is given by industry.

    Both are in the tables' own units and prices, and `models` are the build's. None if the build has no intervals.
    """
    if (basis := basis_of(build)).empty:
        return None
    errors = ErrorModel.stored(build, models)
    bounds = pd.DataFrame({"low": totals, "high": totals})
    if has_known_error := NO_KNOWN_ERROR not in {*basis["subject"]}:
        deliveries = direct.reindex(models.open.industries, fill_value=0.0).to_numpy(float)[:, None]
        below, above = (
            pd.Series(side[:, 0], errors.published.rates.index).reindex(totals.index, fill_value=0.0)
            for side in errors.reach(deliveries)
        )
        bounds = pd.DataFrame({"low": totals - below, "high": totals + above})
    left_out = [
        "The shock is taken as exact, and so is the share of its first round that is bought locally.",
        "Reported cells, totals and satellite accounts are taken as exact, unless they failed to add up.",
        "The model holds prices, input patterns and import shares fixed, and knows no limit to capacity.",
        *["Induced effects are in the totals, but their own error is not in the interval."] * has_induced,
        *["Errors in the nation's table, and in the sizes of the region's industries, are not counted."]
        * (REGIONAL_TRADE in {*basis["subject"]}),
    ]
    return ImpactIntervals(bounds, has_known_error, tuple(basis["statement"]), tuple(left_out))
