"""The blocking check of the rounded tables, and what to tell the office about its unit of rounding."""

import numpy as np
import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.aggregation import DETAIL, aggregate
from makeuse.core.array_types import Floats
from makeuse.core.classifications import AXES
from makeuse.core.findings import Finding
from makeuse.core.identities import Identity
from makeuse.core.inputs import Inputs
from makeuse.core.matrices import to_matrix
from makeuse.disclosure.controlled_rounding import GIVES, WHOLE
from makeuse.disclosure.public_tables import OUTPUT, PublishedLevel, at_producers_prices, totals_of
from makeuse.disclosure.rounded_tables import RoundedTables

ROUNDED = Identity(
    "public_rounding",
    "Public figures are multiples of the unit of rounding and add up at every level, and each detailed one lies "
    "within a unit of its value.",
)

# The unit is too coarse if it moves the shown cells by more than this share of their value.
COARSE = 0.01
# Returns are in a unit if this share of them are its multiples.
MOST_RETURNS = 0.8


def rounding_residuals(rounded: RoundedTables, true: Accounts, name: str = "") -> pd.DataFrame:
    """Lines for `ROUNDED`, in units. The published tables are compared with sums that are made afresh."""
    unit, codes, detail = rounded.unit, true.classifications, rounded.cells.detail.assign(value=rounded.counts)
    make, use = (
        to_matrix(detail[detail["table_name"] == table], "row", "col", *getattr(true, table).axes) for table in AXES
    )
    whole = at_producers_prices(codes, make, use)
    gaps = {
        "whole numbers": rounded.counts - np.rint(rounded.counts),
        "output and inputs": (whole.industry_output - use[make.index].sum()).to_numpy(),
        "supply and use": (whole.commodity_output - use.loc[make.columns].sum(axis=1)).to_numpy(),
    }
    for level, published in rounded.levels.items():
        summed = aggregate(whole, level)
        counts = _figures(PublishedLevel(summed, totals_of(summed)), published)
        gaps[f"sums at level {level}"] = np.rint(_figures(published, published) / unit) - counts
    published = rounded.levels[DETAIL]
    values = _figures(PublishedLevel(true, totals_of(true).mask(lambda t: t.index == OUTPUT)), published) / unit
    beyond = np.abs(_figures(published, published) / unit - values) - 1 - GIVES[-1] * np.abs(values)
    gaps["distance from the true values"] = np.maximum(beyond, 0)
    worst = [np.abs(np.nan_to_num(gap)).max(initial=0.0) for gap in gaps.values()]
    return pd.DataFrame({"line": [f"{name} {line}".strip() for line in gaps], "residual": worst})


def _figures(level: PublishedLevel, like: PublishedLevel) -> Floats:
    tables = (getattr(level.accounts, name).reindex_like(getattr(like.accounts, name)) for name in AXES)
    return np.concatenate([*(table.to_numpy().ravel() for table in tables), level.totals[like.totals.index]])


def inexact(errors: Floats, unit: float, what: str) -> list[Finding]:
    """A record of the figures that lie a unit or more from their values. `errors` is in units."""
    far = errors[errors > 1 - WHOLE]
    if not len(far):
        return []
    message = (
        f"So that all add up, {len(far):,} public figures of {what} are not rounded to a neighbouring multiple of "
        f"{unit:.12g}. None lies more than {np.ceil(far.max() - WHOLE):,.0f} times that from its value."
    )
    return [Finding("rounding_inexact", what, 0.0, message)]


def too_coarse(rounded: RoundedTables, pinned: int) -> list[Finding]:
    """`pinned` counts the sensitive numbers that the rounded figures leave one value only."""
    cells, unit = rounded.cells, rounded.unit
    shown = np.flatnonzero(~rounded.hidden[: len(cells.detail)])
    share = unit * rounded.errors[shown].sum() / (np.abs(cells.values[shown]).sum() or 1.0)
    finer = unit / 10 ** np.ceil(np.log10(max(share / COARSE, 10)))
    advice = f"Set rounding = {finer:.12g} or less under [confidentiality]."
    messages = {
        f"Rounding to {unit:.12g} moves the shown cells by {share:.1%} of their value, and the public coefficients are "
        f"computed from them. {advice}": share > COARSE,
        f"Rounded to {unit:.12g}, the tables leave {pinned:,} sensitive figures one value only. That is not their true "
        f"value, which keeps its protection, but a reader may take it to be. {advice}": pinned > 0,
    }
    return [Finding("rounding_too_coarse", "", 0.0, message) for message, applies in messages.items() if applies]


def too_fine(rounded: RoundedTables, inputs: Inputs) -> list[Finding]:
    """A warning where public figures have more digits than the confidential ones were reported with.

    A cell is often a sum of reported figures times a row factor and a column factor. The further digits give the
    factors away, and a line's hidden sum may then split into reported figures in one way only.
    """
    returns = inputs.extract("manufactures")
    reported = returns if len(returns) else pd.concat([inputs.extract(table) for table in AXES])
    grain, count = _reported_unit(reported["value"].to_numpy(float)), len(rounded.cells.detail)
    hidden = rounded.cells.values[:count][rounded.hidden[:count]]
    # Cells that are still multiples of the reported unit have no factors to give away.
    if grain < 5 * rounded.unit * (1 - WHOLE) or _are_multiples(hidden, grain).all():
        return []
    message = (
        f"The confidential figures were reported in multiples of {grain:.12g}, but public figures are rounded to "
        f"{rounded.unit:.12g}. The further digits can show how cells were scaled, and so give hidden returns away. "
        f"Set rounding = {grain:.12g} or more under [confidentiality]."
    )
    return [Finding("rounding_too_fine", "", 0.0, message)]


def _reported_unit(reported: Floats) -> float:
    """The largest power of ten of which most figures are multiples, or 0."""
    figures = reported[np.isfinite(reported) & (reported != 0)]
    units = (10.0**power for power in range(9, -7, -1) if len(figures))
    return next((unit for unit in units if _are_multiples(figures, unit).mean() >= MOST_RETURNS), 0.0)


def _are_multiples(values: Floats, unit: float) -> np.ndarray:
    counts = values / unit
    return np.asarray(np.abs(counts - np.rint(counts)) <= 1e-12 * np.abs(counts))
