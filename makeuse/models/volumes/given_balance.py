"""Put given figures in the place of deflated ones, and move the rest by least squares until the tables add up.

What has no price of its own gives way first: domestic uses, and margins whose total or whose supplier's output is
given. A cell that has an index, and the rate of any other margin, move only where nothing else can.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.balancing import InfeasibleError, System, solve
from makeuse.core.accounts import Accounts
from makeuse.core.array_types import Flags, Floats, Integers
from makeuse.core.classifications import EXPORT_KINDS, INVENTORY_KINDS
from makeuse.core.errors import Problem, RefusalError, amount_text, listed
from makeuse.core.findings import Finding
from makeuse.core.matrices import to_cells
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.account_tables import MARGINS
from makeuse.models.volumes.commodity_deflators import FAR
from makeuse.models.volumes.constant_incomes import income_codes, residual_incomes
from makeuse.models.volumes.constant_margins import LEAST_SHARE, ValuedPurchases
from makeuse.models.volumes.deflation import with_incomes
from makeuse.models.volumes.given_figures import MARGIN_KEY, GivenFigures, as_tables, cell_values
from makeuse.models.volumes.indexes import Relatives, derived_commodities

# The alterability of a cell that has a price of its own, where that of the others is 1.
_FIRM = 1e-6
# An index that had to give way by more than this share is worth a finding.
_NOTICED = 1e-3


def _summing(groups: Integers, count: int, weights: Floats | float = 1.0) -> sparse.csr_array:
    """Adds each item to its group. That of an item in none is -1."""
    items = np.flatnonzero(groups >= 0)
    values = np.broadcast_to(weights, groups.shape)[items]
    return sparse.csr_array((values, (groups[items], items)), shape=(count, len(groups)))


@dataclass(frozen=True, eq=False)
class _Cells:
    """The cells of the deflated tables, `first`, in the order of `cell_values`, and what is given of them."""

    first: Accounts
    given: GivenFigures
    relatives: Relatives

    def spread(self, make: object, use: object) -> Integers:
        parts = (np.broadcast_to(np.asarray(a), b.shape) for a, b in ((make, self.first.make), (use, self.first.use)))
        return np.concatenate([part.ravel() for part in parts])

    @cached_property
    def commodity(self) -> Integers:
        rows = self.first.make.columns.get_indexer(self.first.use.index)
        return self.spread(np.arange(self.first.make.shape[1]), rows[:, None])

    @cached_property
    def industry(self) -> Integers:
        return self.spread(
            np.arange(len(self.first.make))[:, None], self.first.make.index.get_indexer(self.first.use.columns)
        )

    @cached_property
    def side(self) -> Floats:
        """1 in Make and -1 in Use."""
        return self.spread(1, -1).astype(float)

    @cached_property
    def is_given(self) -> Flags:
        return np.isin(np.arange(len(self.side)), self.given.cells["place"])

    @cached_property
    def in_figure(self) -> Flags:
        return self.is_given | np.isin(np.arange(len(self.side)), self.given.sums.indices)

    @cached_property
    def closed(self) -> Flags:
        """The industries that have no income left to take what double deflation leaves."""
        codes, makers = self.first.classifications, self.first.make.index
        incomes = self.first.use_purchasers.loc[income_codes(codes), makers].abs()
        free = ~as_tables(self.first, self.in_figure)[1].loc[incomes.index, makers]
        residual = residual_incomes(codes, self.relatives.flows["domestic"])
        takers = [*codes.of_kind("primary_inputs", "surplus"), *incomes.index][:1]
        is_open = (free & (incomes > 0)).loc[residual].any() | free.loc[takers].all()
        passing = makers.isin(codes.of_kind("industries", "fictive").union(codes.dummies("industries")))
        return np.asarray(~is_open | (passing & (incomes.sum() <= 1e-9 * self.first.make.abs().sum(axis=1))))

    @cached_property
    def held(self) -> Flags:
        """The cells that nothing may move once the system is solved."""
        return np.asarray(self.in_figure | np.r_[self.closed, False][self.industry])

    @cached_property
    def following(self) -> pd.DataFrame:
        """Each maker's share of a change in the margins that a commodity supplies. None if most of it is given."""
        first = self.first
        free = first.make.abs().mask(as_tables(first, self.held)[0], 0.0)
        supply = first.make.abs().sum() + ValuedPurchases(first).imports().abs()
        return (free / free.sum().where(free.sum() > supply / 2)).fillna(0.0)

    @cached_property
    def has_index(self) -> Flags:
        first, codes = self.first, self.first.classifications
        use = pd.DataFrame(data=False, index=first.use.index, columns=first.use.columns)
        use[codes.of_kind("final_demand", "imports", *EXPORT_KINDS)] = True
        use.loc[codes.primary_inputs.index.difference(residual_incomes(codes, self.relatives.flows["domestic"]))] = True
        for commodity, purchaser in self.relatives.markets.index:
            use.loc[commodity, purchaser] = True
        made = ~first.make.columns.isin(derived_commodities(first, self.relatives.flows))
        return self.spread(made, use).astype(bool)

    def bearers(self, margins: pd.DataFrame) -> Integers:
        use = self.first.use
        rows, columns = use.index.get_indexer(margins["commodity"]), use.columns.get_indexer(margins["purchaser"])
        return np.asarray(self.first.make.size + rows * use.shape[1] + columns)

    @cached_property
    def paid(self) -> Floats:
        """At purchasers' prices, with the given cells in place."""
        values = cell_values(self.first)
        values[self.given.cells["place"].to_numpy()] = self.given.cells["value"]
        # A total whose cells are all empty at current prices, as rounding may leave them, is shared equally.
        sums, totals = self.given.sums, self.given.totals["value"].to_numpy()
        for row in np.flatnonzero((abs(sums) @ np.abs(values) == 0) & (totals != 0)):
            places = sums[[row]].indices[~self.is_given[sums[[row]].indices]]
            values[places] = totals[row] / max(len(places), 1)
        return values

    @cached_property
    def margins(self) -> pd.DataFrame:
        """The first estimates of margins. Those on a given purchase keep their share of it."""
        margins, given = self.first.margins, self.given
        before, after = (values[self.bearers(margins)] for values in (cell_values(self.first), self.paid))
        margins = margins.assign(
            value=margins["value"] * np.divide(after, before, out=np.ones(len(after)), where=before != 0)
        )
        parts = [given.margins[given.is_margin_cell], margins[margins["value"] != 0]]
        margins = pd.concat(parts).drop_duplicates(MARGIN_KEY)
        # A total of which no buyer pays anything at this year's rates or the last is borne by all who buy.
        unborne = given.margins[(np.diff(given.margin_sums(margins).indptr) == 0) & (given.margins["value"] != 0)]
        codes, paid = self.first.classifications, as_tables(self.first, self.paid)[1].clip(lower=0)
        goods, buyers = codes.groups("commodities"), codes.groups("industries", "final_demand")
        for total in unborne.itertuples():
            cells = to_cells(paid.loc[goods[total.commodity], buyers[total.purchaser]], "commodity", "purchaser")
            parts.append(cells.assign(margin=total.margin, value=total.value * cells["value"] / cells["value"].sum()))
        return MARGINS.conform(pd.concat(parts).drop_duplicates(MARGIN_KEY))


@dataclass(frozen=True, eq=False)
class _Unknowns:
    """One for each cell, and then one for each margin. `to_figures` @ unknowns + `offset` gives their values.

    That of a given cell is its purchasers' value. That of any other is its producers' value, which carries its
    margins with it at their rates; a margin's own unknown then moves it away from that rate.
    """

    start: Floats
    alterability: Floats
    precision: Floats
    in_figure: Flags
    commodity: Integers
    to_figures: sparse.csr_array
    offset: Floats


def _unknowns(cells: _Cells, margin_sums: sparse.csr_array) -> _Unknowns:
    first, given, margins = cells.first, cells.given, cells.margins
    count, bearer, borne = len(cells.paid), cells.bearers(margins), margins["value"].to_numpy(float)
    start = np.where(cells.is_given, cells.paid, cells.paid - _first_borne(cells))
    start[np.abs(start) < 1e-13 * np.abs(cells.paid)] = 0.0
    supplier = margins["margin"].map(first.classifications.margins["goes_to"])
    in_figure = np.isin(np.arange(len(margins)), margin_sums.indices)
    in_figure |= supplier.isin(first.make.columns[~cells.following.any()]).to_numpy()
    tied = ~in_figure & ~cells.is_given[bearer] & (np.abs(start) > LEAST_SHARE * np.abs(cells.paid))[bearer]
    rates = np.divide(borne, start[bearer], out=np.zeros(len(borne)), where=tied)

    of_margins = sparse.hstack([_summing(bearer, count, rates).T, sparse.eye_array(len(borne))], "csr")
    added, offset = _summing(bearer, count, (~cells.is_given[bearer]).astype(np.float64)), -rates * start[bearer]
    to_figures = sparse.vstack([sparse.eye_array(count, count + len(borne)) + added @ of_margins, of_margins], "csr")
    alterability = np.where(np.r_[cells.has_index, ~in_figure], _FIRM, 1.0)
    single = given.is_margin_cell.to_numpy()
    locked = np.r_[given.cells["place"].to_numpy(), count + margin_sums[np.flatnonzero(single)].indices]
    precision = np.zeros(len(alterability))
    alterability[locked], precision[locked] = 0.0, np.r_[given.cells["precision"], given.margins["precision"][single]]
    return _Unknowns(
        np.r_[start, borne],
        alterability,
        precision,
        np.r_[cells.in_figure, in_figure],
        np.r_[cells.commodity, cells.commodity[bearer]],
        to_figures,
        np.r_[added @ offset, offset],
    )


def _first_borne(cells: _Cells) -> Floats:
    margins = cells.first.margins
    return np.asarray(_summing(cells.bearers(margins), len(cells.paid)) @ margins["value"].to_numpy(float))


def _supplied(first: Accounts, margins: pd.DataFrame) -> pd.Series:
    by_supplier = margins["value"].groupby(margins["margin"].map(first.classifications.margins["goes_to"])).sum()
    return by_supplier.reindex(first.make.columns, fill_value=0.0)


def _equations(cells: _Cells, margin_sums: sparse.csr_array) -> tuple[pd.DataFrame, sparse.csr_array]:
    """On the values of the cells and the margins: the identities, and then the given totals."""
    first, given, margins = cells.first, cells.given, cells.margins
    goods, makers, follows = first.make.columns, first.make.index, cells.following.any()
    supplier = goods.get_indexer(margins["margin"].map(first.classifications.margins["goes_to"]))
    # Output that can follow its margins does so afterwards, so that it does not hold back the goods that bear them.
    supplier[np.r_[follows, True][supplier]] = -1
    net = _summing(goods.get_indexer(margins["commodity"]), len(goods)) - _summing(supplier, len(goods))
    totals, closed = np.flatnonzero(~given.is_margin_cell), np.flatnonzero(cells.closed)
    matrix = sparse.block_array(
        [
            [_summing(cells.commodity, len(goods), cells.side), net],
            [_summing(cells.industry, len(makers), cells.side)[closed], None],
            [given.sums, None],
            [None, margin_sums[totals]],
        ],
        format="csr",
    )
    names = [*(f"supply and use of {c}" for c in goods), *(f"output and inputs of {i}" for i in makers[closed])]
    targets = np.r_[_supplied(first, first.margins) * follows, np.zeros(len(closed))]
    identities = pd.DataFrame({"name": names, "value": targets, "precision": 0.0})
    return pd.concat([identities, given.totals, given.margins.iloc[totals]], ignore_index=True), matrix


def _solved(cells: _Cells, unknowns: _Unknowns, lines: pd.DataFrame, matrix: sparse.csr_array) -> Floats:
    """Given cells stay as they are, or if that cannot be, within their rounding."""
    first, live = cells.first, np.flatnonzero(unknowns.start)
    stocks = first.use.columns.isin(first.classifications.of_kind("final_demand", *INVENTORY_KINDS))
    signed = np.r_[cells.spread(True, ~stocks) & (cells.commodity >= 0), np.zeros(len(cells.margins))][live] > 0
    start, precision, alterability = (a[live] for a in (unknowns.start, unknowns.precision, unknowns.alterability))
    lower, upper = np.where(signed & (start > 0), 0.0, -np.inf), np.where(signed & (start < 0), 0.0, np.inf)
    exact = pd.DataFrame({"value": start, "alterability": alterability, "lower": lower, "upper": upper}, live)
    rounded = exact.copy()
    rounded.loc[alterability == 0, ["alterability", "lower", "upper"]] = np.c_[
        np.full(len(live), _FIRM), start - precision, start + precision
    ][alterability == 0]
    targets = lines["value"].to_numpy(float) - matrix @ unknowns.offset
    constraints = pd.DataFrame({"target": targets, "precision": lines["precision"].to_numpy(float)}, lines["name"])
    coefficients = sparse.csr_array((matrix @ unknowns.to_figures)[:, live])
    coefficients.eliminate_zeros()
    values = unknowns.start.copy()
    try:
        values[live] = solve(System(exact, constraints, coefficients), "least_squares").values
    except RefusalError:
        try:
            values[live] = solve(System(rounded, constraints, coefficients), "least_squares").values
        except InfeasibleError as conflict:
            raise _conflict(cells.given, lines, conflict) from None
    return values


def _conflict(given: GivenFigures, lines: pd.DataFrame, conflict: InfeasibleError) -> RefusalError:
    own = lines[lines["name"].isin(conflict.constraints)]
    figures = pd.concat([own.dropna(subset="line"), given.cells[given.cells["place"].isin(conflict.cells)]])
    places = [
        f"{given.files[extract]}, line{'s' * (len(rows) > 1)} {listed([f'{n:.0f}' for n in sorted(rows['line'])], 8)}"
        for extract, rows in figures.groupby("extract")
    ]
    message = (
        f"The figures at the previous year's prices cannot all hold: {amount_text(conflict.size)} is left over, beyond "
        f"rounding, in {listed(own['name'], 6)}. Correct one of them, or leave it out to have it deflated."
    )
    return RefusalError(
        Problem(message + (f" See {'; '.join(places)}." if places else ""), next(iter(given.files.values())))
    )


def _overruled(cells: _Cells, unknowns: _Unknowns, values: Floats) -> list[Finding]:
    """What the given figures did to cells that are in none of them."""
    goods, free = cells.first.make.columns, ~unknowns.in_figure
    indexed = np.r_[cells.has_index, np.zeros(len(cells.margins), bool)]
    findings = []
    for kind, chosen, limit, what in (
        ("index_overridden", free & indexed, _NOTICED, "output, trade or markets with an index"),
        ("implausible_deflator", free & ~indexed, 1 - 1 / FAR, "other uses and margins"),
    ):
        sums = _summing(np.where(chosen, unknowns.commodity, -1), len(goods))
        moved, size = sums @ np.abs(values - unknowns.start), sums @ np.abs(unknowns.start)
        for at in np.flatnonzero(moved > limit * size):
            message = (
                f"To fit the figures given at the previous year's prices, the {what} of {goods[at]} moved by "
                f"{amount_text(moved[at])} from {amount_text(size[at])} as deflated. Check them and its indexes."
            )
            findings.append(Finding(kind, goods[at], moved[at], message))
    return findings


def with_given(
    deflated: Outcome[Accounts],
    given: GivenFigures,
    relatives: Relatives,
    base: Accounts | None,
    whole: Collection[str],
) -> Outcome[Accounts]:
    """`deflated` is by indexes alone. What it found of the commodities that are given `whole` no longer holds."""
    first = deflated.value
    cells = _Cells(first, given, relatives)
    margin_sums = given.margin_sums(cells.margins)
    unknowns = _unknowns(cells, margin_sums)
    values = _solved(cells, unknowns, *_equations(cells, margin_sums))
    figures = unknowns.to_figures @ values + unknowns.offset
    (make, paid), margins = (
        as_tables(first, figures[: len(cells.paid)]),
        cells.margins.assign(value=figures[len(cells.paid) :]),
    )
    make = make + cells.following * (_supplied(first, margins) - _supplied(first, first.margins))
    primary = paid.where(as_tables(first, cells.held)[1]).loc[first.classifications.primary_inputs.index]
    outcome = with_incomes(
        given.accounts, base, make, paid.loc[make.columns], margins[margins["value"] != 0], relatives, primary
    )
    redone = ("negative_value_added", "income_without_index")
    kept = (finding for finding in deflated.findings if finding.kind not in redone and finding.code not in whole)
    return Outcome(outcome.value, findings=(*kept, *_overruled(cells, unknowns, values), *outcome.findings))
