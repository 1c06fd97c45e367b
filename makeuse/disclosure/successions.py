"""How the table in hand follows from another release of its region, and what a reader of both can know of that.

A revision leaves most cells nearly as they were. A year that takes another as its reference has that year's cells,
each times a factor for its row and one for its column, and the cells that both releases show give the factors away.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.balancing.linear_programs import LinearProgram
from makeuse.compilation.estimates import REFERENCE
from makeuse.compilation.previous_year import changes_between
from makeuse.compilation.reclassification import recoded
from makeuse.core.accounts import Accounts
from makeuse.core.aggregation import DETAIL
from makeuse.core.array_types import Flags, Floats
from makeuse.core.classifications import AXES
from makeuse.core.inputs import Inputs
from makeuse.core.partitions import Partition
from makeuse.core.schemas.account_tables import FIRST_ESTIMATES
from makeuse.core.schemas.disclosure_tables import SUPPRESSIONS, WITNESSES
from makeuse.disclosure.margin_flows import MarginFlows
from makeuse.disclosure.release_cells import CELL, PLACE, ReleaseCells, all_cells, release_cells
from makeuse.warehouse.builds import Build
from makeuse.warehouse.other_years import span_of
from makeuse.warehouse.public_editions import earlier_years

# Figures from another source count as scaled if most of them fit a row's and a column's factor this closely.
EXACT, MOST = 1e-3, 0.6


@dataclass(frozen=True, eq=False)
class Succession:
    """`other` is a release. The rest is of the table in hand, and `first` has its first estimates."""

    inputs: Inputs
    accounts: Accounts
    cells: ReleaseCells
    first: pd.DataFrame
    other: Build

    @property
    def is_revision(self) -> bool:
        return self.other.manifest.year == self.inputs.year

    def concealed(self, unit: float) -> float:
        """How far a figure can move unseen between the two, with this one rounded to `unit`: half a unit in each."""
        theirs = self.other.settings.confidentiality
        return (unit + (theirs.rounding if theirs else 0.0)) / 2

    @cached_property
    def tied(self) -> Flags:
        """The cells that follow from the other's, or the other's from them. The rest have sources of their own."""
        if self.is_revision:
            return np.ones(len(self._values), bool)
        borrowed = self._by_reference()
        return borrowed | self._scaled_by_hand(~borrowed & (self._values * self._before > 0))

    def _by_reference(self) -> Flags:
        """The cells that were estimated from a reference in the later year, and in every year between."""
        year, other = self.inputs.year, self.other.manifest.year
        if other > year:
            return np.asarray(self._transfer @ _borrowed(self._theirs, self.other.table(FIRST_ESTIMATES.name)) > 0)
        borrowed = _borrowed(self.cells.detail, self.first)
        for between in earlier_years(self.inputs.root, Partition(self.inputs.region, year)) if borrowed.any() else ():
            # A benchmark borrows from the benchmark before it, whatever figures the years between them have.
            span = span_of(self.inputs.root, between.partition, self.inputs.settings.series)
            if between.manifest.year > other and not (span and span[1].year <= year):
                first = between.table(FIRST_ESTIMATES.name)
                borrowed = borrowed & ~_among(self.cells.detail, first[~_borrowed(first, first)])
        return borrowed

    def _scaled_by_hand(self, own: Flags) -> Flags:
        """Of cells with their `own` sources, those that are the other year's times factors all the same."""
        terms = self._terms(own)
        fits = own & (np.abs(self._values - self._fitted(own, terms) * self._before) <= EXACT * np.abs(self._values))
        # Each factor can make one cell fit, whatever the figures.
        by_chance = terms.shape[1]
        return np.asarray(fits & (fits.sum() - by_chance >= max(1, MOST * (own.sum() - by_chance))))

    @cached_property
    def factor_terms(self) -> sparse.csr_array:
        """Cells by the rows and columns of both tables."""
        return self._terms(self._scaled)

    @cached_property
    def factors(self) -> Floats:
        """Each cell's row factor times its column factor; zero if it is not tied."""
        return self._fitted(self._scaled, self.factor_terms) * self.tied

    def _terms(self, chosen: Flags) -> sparse.csr_array:
        """Each chosen cell's row and column. Balancing divides a negative cell by its factors."""
        detail, cells = self.cells.detail, np.flatnonzero(chosen)
        rows, columns = (detail.groupby(["table_name", side]).ngroup().to_numpy() for side in ("row", "col"))
        used, lines = np.unique(np.r_[rows[cells], rows.max() + 1 + columns[cells]], return_inverse=True)
        signs = np.tile(np.sign(self._values[cells]), 2)
        return sparse.csr_array((signs, (np.tile(cells, 2), lines)), shape=(len(detail), len(used)))

    def _fitted(self, chosen: Flags, terms: sparse.csr_array) -> Floats:
        """Factors fitted to the log ratios by least absolute deviations, so that a corrected cell cannot bend them."""
        if not chosen.any():
            return np.ones(len(chosen))
        # The dual program has a row for each factor rather than for each cell. Its costs are in millionths.
        dual, ones = terms[np.flatnonzero(chosen)].T, np.ones(chosen.sum())
        program = LinearProgram("The audit of two releases", dual, np.zeros(terms.shape[1]), -ones, ones)
        program.minimise(1e6 * np.log(self._values[chosen] / self._before[chosen]))
        return np.asarray(np.exp(terms @ program.duals / 1e6))

    @cached_property
    def unexplained(self) -> Floats:
        """How far each cell lies from what the factors make of the other release's."""
        return np.asarray(np.abs(self._values - self.factors * self._before))

    @cached_property
    def slack(self) -> Floats:
        """What is still unexplained for a reader who knows the rates of margins and taxes in both releases."""
        flows = self._flows
        slack = np.where(self._revalued, self._paid_apart, self.unexplained)
        receives = np.diff(flows.carried.indptr) > 0
        most = np.abs(flows.bare) @ flows.spread["use"] + abs(flows.carried) @ slack
        return np.where(receives, np.minimum(slack, most), slack)

    @cached_property
    def _flows(self) -> MarginFlows:
        return MarginFlows(self.accounts, self.cells.detail)

    @cached_property
    def _paid_apart(self) -> Floats:
        """How far each cell of Use lies from the other release's at purchasers' prices."""
        now, before = (
            flows.accounts.use_purchasers.to_numpy(float).ravel() @ flows.spread["use"]
            for flows in (self._flows, self._their_flows)
        )
        return np.asarray(np.abs(now - self._transfer @ before))

    @cached_property
    def _revalued(self) -> Flags:
        """The purchases that a revision changed by their rates, more than by what was paid."""
        bears = np.bincount(self._flows.carried.indices, minlength=len(self._values)) > 0
        bears |= self._transfer @ np.bincount(self._their_flows.carried.indices, minlength=len(self._theirs)) > 0
        return np.asarray(self.is_revision & bears & self._scaled & (self._paid_apart < self.unexplained / 2))

    @cached_property
    def _their_flows(self) -> MarginFlows:
        return MarginFlows(self.other.accounts, self._theirs)

    @property
    def leeway(self) -> Floats:
        """How far each number could be from its value, for a reader who knows how near the other release's it is."""
        apart = np.abs(self._values - self._before) if self.is_revision else self.unexplained
        theirs, places = release_cells(self.other.classifications, self._theirs[CELL]).places, self.cells.places
        shown = np.zeros(len(self.cells.values), bool)
        shown[places.merge(theirs[~_among(theirs, self._hidden, PLACE)][PLACE])["number"]] = True
        hidden = _among(self._theirs, self._hidden[self._hidden["level"] == DETAIL])
        shown[: len(apart)] = self._transfer @ hidden.astype(float) == 0
        if self.is_revision:
            # Under a revised rate, other hidden purchases would have revised their tax by another amount.
            rates = self._flows.carried - self._transfer @ self._their_flows.carried @ self._transfer.T
            apart = apart + abs(rates) @ np.where(shown[: len(apart)], 0.0, np.abs(self._values))
        return np.where(shown, self.cells.sums @ np.where(self.tied, apart, np.inf), np.inf)

    @cached_property
    def _witnesses(self) -> sparse.csr_array:
        """The other release's proof, as changes to its own cells."""
        rows = self.other.table(WITNESSES.name).query("not carried")
        cells = pd.MultiIndex.from_frame(self._theirs[CELL]).get_indexer(pd.MultiIndex.from_frame(rows[CELL]))
        number = pd.factorize(rows["witness"])[0]
        shape = number.max(initial=-1) + 1, len(self._theirs)
        return sparse.csr_array((rows["change"].to_numpy(float), (number, cells)), shape)

    @cached_property
    def witnesses(self) -> sparse.csr_array:
        """That proof in the cells in hand: each bare change times its factor, with its margins at today's rates."""
        factors = np.divide(self._values, self._before, out=self.factors.copy(), where=self._revalued)
        bare = self._their_flows.without_margins(self._witnesses) @ self._transfer.T @ sparse.diags_array(factors)
        return sparse.csr_array(bare + bare @ self._flows.carried.T)

    def scaled_witnesses(self, hidden: Flags) -> sparse.csr_array:
        """Those of its witnesses that move only cells which are `hidden`, and tied or moved by their margins."""
        follows = self.tied | (np.diff(self._flows.carried.indptr) > 0)
        whole = abs(self._witnesses @ self._transfer.T) @ ~(follows & hidden) == 0
        return sparse.csr_array(self.witnesses[np.flatnonzero(whole)] @ sparse.diags_array(hidden.astype(float)))

    @cached_property
    def _values(self) -> Floats:
        return np.asarray(self.cells.detail["value"], float)

    @cached_property
    def _before(self) -> Floats:
        return np.asarray(self._transfer @ self._theirs["value"].to_numpy())

    @cached_property
    def _scaled(self) -> Flags:
        return np.asarray(self.tied & (self._values * self._before > 0))

    @cached_property
    def _hidden(self) -> pd.DataFrame:
        return self.other.table(SUPPRESSIONS.name)

    @cached_property
    def _theirs(self) -> pd.DataFrame:
        """The other release's detail cells: those that are not zero, and the zeros that it hid."""
        cells = all_cells(self.other.accounts).reset_index()
        hidden = _among(cells, self._hidden[self._hidden["level"] == DETAIL])
        return cells[(cells["value"] != 0) | hidden].reset_index(drop=True)

    @cached_property
    def _transfer(self) -> sparse.csr_array:
        """Cells in hand by the other's cells: the share of each of those that stands in each of these."""
        year, other = self.inputs.year, self.other.manifest.year
        steps = changes_between(self.inputs, *sorted((year, other)))
        if other <= year:
            return _carried(self._theirs, self.cells.detail, steps)
        parts = sparse.diags_array(np.abs(self._values)) @ _carried(self.cells.detail, self._theirs, steps).T
        sizes = parts.sum(axis=0)
        return sparse.csr_array(parts @ sparse.diags_array(1 / np.where(sizes > 0, sizes, 1)))


def _among(rows: pd.DataFrame, others: pd.DataFrame, key: list[str] = CELL) -> Flags:
    return np.asarray(pd.MultiIndex.from_frame(rows[key]).isin(pd.MultiIndex.from_frame(others[key])))


def _borrowed(cells: pd.DataFrame, first: pd.DataFrame) -> Flags:
    """Which cells were estimated from a reference. One that arrived as `x` may have been."""
    return _among(cells, first[(first["source"] == REFERENCE) | first["value"].isna()])


def _carried(earlier: pd.DataFrame, later: pd.DataFrame, steps: list[pd.DataFrame]) -> sparse.csr_array:
    """Later cells by earlier cells, through the changes of classification between them."""
    cells = earlier[CELL].assign(cell=np.arange(len(earlier)), value=1.0)
    parts = (
        recoded(recoded(cells[cells["table_name"] == table], "row", down, steps), "col", across, steps)
        for table, (down, across) in AXES.items()
    )
    met = pd.concat(parts).merge(later[CELL].assign(successor=np.arange(len(later))))
    entries = met["value"].to_numpy(float), (met["successor"].to_numpy(int), met["cell"].to_numpy(int))
    return sparse.csr_array(entries, shape=(len(later), len(earlier)))
