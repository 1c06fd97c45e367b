"""Use at purchasers' prices and the margins, as far as they tell nothing of the hidden cells.

Shown margins give their rates away, so the reader is taken to know every rate. A figure is hidden if it could then be
otherwise in any table that fits the release. What remains is that a row's own sales cannot be negative: where that
would narrow a sensitive number, the rates are withheld too.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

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
from makeuse.disclosure.primary_suppression import DisclosurePolicy
from makeuse.disclosure.protection import sensitive_in
from makeuse.disclosure.public_tables import at_producers_prices
from makeuse.disclosure.release_cells import levels_of
from makeuse.disclosure.rounded_tables import CELL_WEIGHT, TOTAL_WEIGHT, RoundedTables

# One buyer's rate on a commodity gives another's away if the two differ by less than this share.
LIKE_RATE = 0.1
# A reader can safely guess that a bare purchase is zero if it is less than this share of its cell.
NEARLY_NOTHING = 0.01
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


def purchasers_protection(flows: MarginFlows, returns: pd.DataFrame, policy: DisclosurePolicy) -> pd.DataFrame:
    """The places of Use that are sensitive at purchasers' prices, with their protection.

    A cell of trade may be safe for the many who pay margins into it, and still be one firm's purchase without them.
    """
    accounts = flows.accounts
    bought = at_producers_prices(accounts.classifications, accounts.make, accounts.use_purchasers)
    found = sensitive_in(bought, returns, replace(policy, shown=policy.shown.iloc[:0]))
    places = found.cells.places.assign(protection=found.numbers.protection[found.cells.places["number"]])
    return places[(places["table_name"] == "use") & (places["protection"] > 0)]


def withheld_margins(flows: MarginFlows, shifts: sparse.csr_array, sensitive: pd.DataFrame) -> Flags:
    """The margins whose rates must stay unknown. `sensitive` is from `purchasers_protection`."""
    size = flows.accounts.use.size
    moves = abs(flows.bare_changes(flows.spread["use"] @ shifts.T))
    moved = moves.max(axis=1).toarray() if shifts.shape[0] else np.zeros(size)
    detail, needed = sensitive[sensitive["level"] == DETAIL], np.zeros(size)
    needed[flows.places(detail["row"], detail["col"])] = detail["protection"]
    received = flows.received @ np.abs(flows.amounts)
    # Known rates would rule a shift out, or would uncover a sensitive bare purchase that no shift protects.
    safe = (moved <= np.abs(flows.bare) * (1 + 1e-6) + 1e-9 * received) & (moved >= needed * (1 - 1e-5))
    tied = ~safe[flows.receiver]
    # A cell that is nothing but margins is an equation in their rates: the known ones would give the others.
    only_margins = np.abs(flows.bare) <= NEARLY_NOTHING * received
    while True:
        withheld = _with_like_rates(flows, tied)
        wider = tied | (only_margins & (flows.received @ withheld.astype(float) > 0))[flows.receiver]
        if (wider == tied).all():
            return withheld
        tied = wider


def _with_like_rates(flows: MarginFlows, tied: Flags) -> Flags:
    """Those margins, with all of the same kind that have the same rate, or nearly the same on the same commodity."""
    margins = flows.accounts.margins[["commodity", "margin"]].reset_index(drop=True)
    margins = margins.assign(size=np.log(np.abs(flows.rates) + 1e-300), position=margins.index).sort_values("size")
    found = tied.copy()
    known = margins[tied[margins["position"]]].drop(columns="position").assign(like=True)
    for by, tolerance in ((["margin"], 1e-6), (["commodity", "margin"], LIKE_RATE)):
        near = pd.merge_asof(
            margins, known[["size", "like", *by]], on="size", by=by, tolerance=tolerance, direction="nearest"
        )
        found[near.loc[near["like"].notna(), "position"]] = True
    return found


def valuation_tables(
    flows: MarginFlows, rounded: RoundedTables, direction: Floats, withheld: Flags, sensitive: pd.DataFrame
) -> tuple[dict[str, pd.DataFrame], Floats]:
    """`use_purchasers` and `margins` by their paths, and how many units each shown figure lies from its value.

    The rounded Use table stays as it is, and the margins are rounded so that they lead from it to purchasers' prices.
    """
    accounts, unit, places = flows.accounts, rounded.unit, rounded.cells.places
    nulls = places[rounded.hidden[places["number"]] & (places["table_name"] == "use")]
    purchases, margins = _figures(flows, levels_of(accounts.classifications))
    # The direction changes all that can change. A withheld margin changes on its own as well.
    moves = flows.margin_changes(direction, withheld * np.random.default_rng(0).uniform(1, 2, len(withheld)))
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
        np.zeros(len(withheld)),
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
