"""The blocking check of the rounded tables, and what to tell the office about its unit of rounding."""

import numpy as np
import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.aggregation import DETAIL, aggregate
from makeuse.core.array_types import Floats
from makeuse.core.classifications import AXES
from makeuse.core.findings import Finding
from makeuse.core.identities import Identity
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
        f"{unit:g}. None lies more than {np.ceil(far.max() - WHOLE):,.0f} times that from its value."
    )
    return [Finding("rounding_inexact", what, 0.0, message)]


def too_coarse(rounded: RoundedTables) -> list[Finding]:
    cells, unit = rounded.cells, rounded.unit
    shown = np.flatnonzero(~rounded.hidden[: len(cells.detail)])
    share = unit * rounded.errors[shown].sum() / (np.abs(cells.values[shown]).sum() or 1.0)
    if share <= COARSE:
        return []
    finer = unit / 10 ** np.ceil(np.log10(share / COARSE))
    message = (
        f"Rounding to {unit:g} moves the shown cells by {share:.1%} of their value, and the public coefficients are "
        f"computed from them. Set rounding = {finer:g} or less under [confidentiality]."
    )
    return [Finding("rounding_too_coarse", "", 0.0, message)]


def too_fine(rounded: RoundedTables, reported: Floats) -> list[Finding]:
    """`reported` has the confidential figures as they were given, before any weight, margin or balancing.

    A cell is often a sum of those times a row factor and a column factor. Figures with more digits than the reported
    ones give the factors away, and a line's hidden sum may then split into reported figures in one way only.
    """
    grain, count = _reported_unit(reported), len(rounded.cells.detail)
    hidden = rounded.cells.values[:count][rounded.hidden[:count]]
    # Cells that are still multiples of the reported unit have no factors to give away.
    if grain < 5 * rounded.unit * (1 - WHOLE) or _are_multiples(hidden, grain).all():
        return []
    message = (
        f"The confidential figures were reported in multiples of {grain:g}, but public figures are rounded to "
        f"{rounded.unit:g}. The further digits can show how cells were scaled, and so give hidden returns away. "
        f"Set rounding = {grain:g} or more under [confidentiality]."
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
