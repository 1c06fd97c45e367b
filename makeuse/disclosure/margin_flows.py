"""How margins tie the cells of Use together, for a reader who knows their rates.

A cell at producers' prices is a *bare* purchase plus the margins that its row supplies to that buyer. Each margin is
a rate times the bare purchase that bears it. Arrays over cells follow the Use matrix, row after row.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.core.accounts import Accounts
from makeuse.core.array_types import Floats, Integers
from makeuse.core.classifications import AXES
from makeuse.core.matrices import positions

# Margins on margins are followed this many times round.
_ROUNDS = 25


@dataclass(frozen=True, eq=False)
class MarginFlows:
    """`detail` has the table_name, row and col of the cells to which changes refer."""

    accounts: Accounts
    detail: pd.DataFrame

    def places(self, rows: pd.Series, columns: pd.Series, table: str = "use") -> Integers:
        matrix = getattr(self.accounts, table)
        return np.asarray(positions(matrix.index, rows) * matrix.shape[1] + positions(matrix.columns, columns))

    @cached_property
    def spread(self) -> dict[str, sparse.csr_array]:
        """For Make and for Use: its cells by the detail cells."""
        found = {}
        for table in AXES:
            own = np.flatnonzero(self.detail["table_name"] == table)
            places = self.places(self.detail["row"].iloc[own], self.detail["col"].iloc[own], table)
            shape = getattr(self.accounts, table).size, len(self.detail)
            found[table] = sparse.csr_array((np.ones(len(own)), (places, own)), shape=shape)
        return found

    @cached_property
    def amounts(self) -> Floats:
        return np.asarray(self.accounts.margins["value"].to_numpy(float))

    @cached_property
    def bearer(self) -> Integers:
        """The cell that bears each margin."""
        return self.places(self.accounts.margins["commodity"], self.accounts.margins["purchaser"])

    @cached_property
    def receiver(self) -> Integers:
        """The cell that each margin is moved to."""
        margins, goes_to = self.accounts.margins, self.accounts.classifications.margins["goes_to"]
        return self.places(margins["margin"].map(goes_to), margins["purchaser"])

    def _by_cell(self, cells: Integers) -> sparse.csr_array:
        count = len(cells)
        return sparse.csr_array((np.ones(count), (cells, np.arange(count))), shape=(self.accounts.use.size, count))

    @cached_property
    def received(self) -> sparse.csr_array:
        """Cells by margins."""
        return self._by_cell(self.receiver)

    @cached_property
    def added(self) -> sparse.csr_array:
        """Cells by margins: what turns producers' values into purchasers' values."""
        return self._by_cell(self.bearer) - self.received

    @cached_property
    def bare(self) -> Floats:
        use = self.accounts.use.to_numpy(float).ravel()
        bare = use - self.received @ self.amounts
        return np.where(np.abs(bare) <= 1e-9 * (self.received @ np.abs(self.amounts)), 0.0, bare)

    @cached_property
    def rates(self) -> Floats:
        """A margin on a bare value of zero, as on used goods, is a fixed amount and has the rate 0."""
        bare = self.bare[self.bearer]
        return np.asarray(np.divide(self.amounts, bare, out=np.zeros(len(bare)), where=bare != 0))

    @cached_property
    def _passed_on(self) -> sparse.csr_array:
        """Cells by cells: the rate at which each receives margins on another's bare purchase."""
        return sparse.csr_array(self.received @ sparse.diags_array(self.rates) @ self._by_cell(self.bearer).T)

    @cached_property
    def carried(self) -> sparse.csr_array:
        """The same for the detail cells."""
        return sparse.csr_array(self.spread["use"].T @ self._passed_on @ self.spread["use"])

    def without_margins(self, changes: sparse.csr_array) -> sparse.csr_array:
        """Rows of changes to the detail cells, less the margins that they carry."""
        in_use = self.spread["use"] @ changes.T
        return sparse.csr_array(changes + (self.bare_changes(in_use) - in_use).T @ self.spread["use"])

    def bare_changes(self, changes: Any) -> Any:
        """The changes in bare purchases that make these changes in Use: a vector, or sparse with a column for each."""
        found = term = changes
        for _ in range(_ROUNDS):
            term = -(self._passed_on @ term)
            found = found + term
        return found

    def margin_changes(self, change: Floats) -> Floats:
        """How margins follow a change to the detail cells at their rates."""
        return np.asarray(self.rates * self.bare_changes(self.spread["use"] @ change)[self.bearer])

    def changed(self, change: Floats) -> Accounts:
        """The accounts after such a change."""
        old, margins = self.accounts, self.margin_changes(change)
        made, used = (self.spread[table] @ change for table in AXES)
        return Accounts(
            old.classifications,
            old.make + made.reshape(old.make.shape),
            old.use + used.reshape(old.use.shape),
            old.use_purchasers + (used + self.added @ margins).reshape(old.use.shape),
            old.margins.assign(value=self.amounts + margins),
        )
