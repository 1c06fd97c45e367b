"""Use at purchasers' prices and the margins, as far as they tell nothing of the hidden cells.

The reader is taken to know every rate, and the pattern of Use is safe against that. A figure here is hidden if it could
be otherwise in any table that fits the release.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.core.aggregation import DETAIL, Grouping
from makeuse.core.array_types import Flags, Floats
from makeuse.core.classifications import AXES
from makeuse.core.schemas.account_tables import MARGINS, USE
from makeuse.disclosure.controlled_rounding import RoundingProblem, controlled_rounding, multiples
from makeuse.disclosure.margin_flows import MarginFlows
from makeuse.disclosure.other_tables import STILL
from makeuse.disclosure.release_cells import levels_of
from makeuse.disclosure.rounded_tables import CELL_WEIGHT, TOTAL_WEIGHT, RoundedTables

# Above all, a row that only supplies margins must be left with nothing at purchasers' prices.
_ZERO_WEIGHT = 1000.0

_PLACE = ["level", "row", "col"]


@dataclass(frozen=True, eq=False)
class ValuationFigures:
    """`places` has level, row, col and perhaps margin. `sums` is places by cells of Use, or by margins."""

    places: pd.DataFrame
    sums: sparse.csr_array

    def among(self, others: pd.DataFrame) -> Flags:
        found = self.places.merge(others[_PLACE].drop_duplicates(), how="left", indicator=True)
        return np.asarray(found["_merge"] == "both")


def valuation_tables(
    flows: MarginFlows, rounded: RoundedTables, direction: Floats, sensitive: pd.DataFrame
) -> tuple[dict[str, pd.DataFrame], Floats]:
    """`use_purchasers` and `margins` by their paths, and how many units each shown figure lies from its value.

    The rounded Use table stays as it is, and the margins are rounded so that they lead from it to purchasers' prices.
    `sensitive` has the places that are sensitive at those prices.
    """
    accounts, unit, places = flows.accounts, rounded.unit, rounded.cells.places
    nulls = places[rounded.hidden[places["number"]] & (places["table_name"] == "use")]
    purchases, margins = _figures(flows, levels_of(accounts.classifications))
    # The direction changes all that can change.
    moves = flows.margin_changes(direction)
    paid_moves = purchases.sums @ (flows.spread["use"] @ direction + flows.added @ moves)
    paid_hidden = ~(np.abs(paid_moves) <= STILL) | purchases.among(pd.concat([nulls, sensitive]))
    hidden = ~(np.abs(margins.sums @ moves) <= STILL) | margins.among(nulls)

    paid = purchases.sums @ accounts.use_purchasers.to_numpy(float).ravel() / unit
    amounts = margins.sums @ flows.amounts / unit
    at_producers, added = purchases.sums @ (flows.spread["use"] @ rounded.counts), purchases.sums @ flows.added
    weights = np.where(purchases.places["level"] == DETAIL, TOTAL_WEIGHT, CELL_WEIGHT) + _ZERO_WEIGHT * (abs(paid) < 1)
    one, rows = (margins.places["level"] == DETAIL).to_numpy(), ~paid_hidden & (np.diff(added.indptr) > 0)
    problem = RoundingProblem(
        margins.sums[one].T @ np.where(hidden, np.nan, amounts)[one],
        np.zeros(len(flows.amounts)),
        sparse.vstack([added[rows], margins.sums[~hidden & ~one]], "csr"),
        np.r_[(paid - at_producers)[rows], amounts[~hidden & ~one]],
        np.r_[weights[rows], np.full((~hidden & ~one).sum(), CELL_WEIGHT)],
    )
    counts = controlled_rounding(problem)
    paid_counts, margin_counts = at_producers + added @ counts, margins.sums @ counts
    errors = np.abs(np.r_[(paid_counts - paid)[~paid_hidden], (margin_counts - amounts)[~hidden]])

    bought = purchases.places.assign(value=np.where(paid_hidden, np.nan, multiples(paid_counts, unit)))
    bought = bought[(np.abs(paid) > 1e-9) | (paid_counts != 0) | paid_hidden]
    borne = margins.places.assign(value=np.where(hidden, np.nan, multiples(margin_counts, unit)))
    tables = {}
    for level, codes in rounded.codes.items():
        # A hidden purchase has a null for every margin, or a missing row would tell that it is zero.
        blank = nulls.loc[(nulls["level"] == level) & nulls["row"].isin(codes.commodities.index), _PLACE]
        blank = blank.merge(pd.DataFrame({"margin": codes.margins.index, "value": np.nan}), how="cross")
        own = pd.concat([borne[borne["level"] == level], blank]).drop_duplicates([*_PLACE, "margin"])
        tables[f"{level}/margins"] = MARGINS.conform(own.rename(columns={"row": "commodity", "col": "purchaser"}))
        own = bought[bought["level"] == level].rename(columns={"row": "input", "col": "purchaser"})
        tables[f"{level}/use_purchasers"] = USE.conform(own)
    return tables, errors


def _figures(flows: MarginFlows, levels: Mapping[str, Grouping]) -> tuple[ValuationFigures, ValuationFigures]:
    """The purchases and the margins of every level."""
    use, margins = flows.accounts.use, flows.accounts.margins
    cells = np.unique(np.r_[flows.spread["use"].tocoo().row, flows.bearer, flows.receiver])
    purchases = pd.DataFrame({"row": use.index[cells // use.shape[1]], "col": use.columns[cells % use.shape[1]]}, cells)
    borne = margins[list(MARGINS.key)].set_axis(["row", "col", "margin"], axis=1).reset_index(drop=True)
    return _at_levels(purchases, use.size, levels), _at_levels(borne, len(borne), levels)


def _at_levels(keys: pd.DataFrame, width: int, levels: Mapping[str, Grouping]) -> ValuationFigures:
    """The index of `keys` has each one's column of the sums."""
    parts = []
    for level, groups in levels.items():
        down, across = (pd.concat([groups[name] for name in axis]) for axis in AXES["use"])
        parts.append(keys.assign(row=keys["row"].map(down), col=keys["col"].map(across), level=level))
    members = pd.concat(parts)
    figure = members.groupby(list(members), sort=False).ngroup().to_numpy()
    places = members.drop_duplicates().reset_index(drop=True)
    sums = sparse.csr_array((np.ones(len(members)), (figure, members.index)), shape=(len(places), width))
    return ValuationFigures(places, sums)
