"""What a reader who knows every rate of margin and tax can tell from the cells that receive margins.

Such a cell, less the rates times the buyer's other purchases, is its *own part*. A tax usually has none, and is then an
equation in those purchases. Any other own part is taken to be known to within its own size.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.core.array_types import Floats, Integers
from makeuse.disclosure.margin_flows import MarginFlows

# A smaller share of a cell's margins is what balancing leaves over, and no purchase.
NOTHING = 1e-6
# The solver takes a smaller rate for zero.
LEAST_RATE = 1e-9


@dataclass(frozen=True, eq=False)
class OwnParts:
    """A row of `terms` for each cell that receives margins: how its own part changes with the detail cells.

    `cells` has those cells, or -1 for one that is zero. Each own part can move as far as its `room`, and must be able
    to move as far as its `protection`.
    """

    terms: sparse.csr_array
    cells: Integers
    room: Floats
    protection: Floats

    @classmethod
    def of(cls, flows: MarginFlows, sensitive: pd.DataFrame | None = None) -> "OwnParts":
        """`sensitive` has row, col and protection of the detail cells that are sensitive at purchasers' prices."""
        count = len(flows.detail)
        if flows.accounts.margins.empty:
            return cls(sparse.csr_array((0, count)), np.zeros(0, int), np.zeros(0), np.zeros(0))
        places, spread = np.unique(flows.receiver[flows.rates != 0]), flows.spread["use"]
        terms = sparse.csr_array(flows.bare_changes(spread))[places]
        terms.data[np.abs(terms.data) < LEAST_RATE] = 0
        terms.eliminate_zeros()
        cells = (spread @ np.arange(1, count + 1))[places].astype(int) - 1
        received, fixed = (flows.received @ np.abs(flows.amounts * which) for which in (1, flows.rates == 0))
        room = (np.abs(flows.bare) + fixed)[places]
        room[room <= NOTHING * received[places]] = 0
        needed = np.zeros(len(received))
        if sensitive is not None:
            needed[flows.places(sensitive["row"], sensitive["col"])] = sensitive["protection"]
        # In the order of the cells, so that the order of the user's files cannot change what is hidden.
        order = np.argsort(cells, kind="stable")
        return cls(terms[order].sorted_indices(), cells[order], room[order], np.minimum(needed[places], room)[order])

    @classmethod
    def stacked(cls, tables: Sequence["OwnParts"]) -> "OwnParts":
        starts = np.cumsum([0, *(table.terms.shape[1] for table in tables)])
        return cls(
            sparse.csr_array(sparse.block_diag([table.terms for table in tables], "csr")),
            np.concatenate([np.where(t.cells < 0, -1, t.cells + at) for t, at in zip(tables, starts, strict=False)]),
            np.concatenate([table.room for table in tables]),
            np.concatenate([table.protection for table in tables]),
        )

    @cached_property
    def _by_cell(self) -> sparse.csc_array:
        return sparse.csc_array(self.terms)

    def limits(self, cells: Integers) -> tuple[sparse.csr_array, Floats]:
        """The own parts that these cells can move: their terms in those cells, and their room."""
        terms = sparse.csr_array(self._by_cell[:, cells])
        moved = np.flatnonzero(np.diff(terms.indptr))
        return terms[moved], self.room[moved]

    def with_receivers(self, cells: Integers) -> Integers:
        """These cells, and those that receive their margins."""
        receivers = self.cells[self._by_cell[:, cells].indices]
        return np.union1d(cells, receivers[receivers >= 0])

    def stretch(self, cells: Integers, by: Floats) -> float:
        """How many times over these cells could move so, before the rates rule it out."""
        terms, room = self.limits(cells)
        moves = np.abs(terms @ by)
        seen = moves > 1e-8 * np.abs(by).max(initial=0)
        return float((room[seen] / moves[seen]).min(initial=np.inf))

    def bearers(self, rows: Integers) -> Integers:
        """The cells whose margins go to the cells of these rows."""
        return np.setdiff1d(self.terms[rows].indices, self.cells[rows]).astype(np.int64)
