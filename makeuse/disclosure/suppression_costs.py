"""What each sensitive number costs: the cells that are hidden on its account.

The measure throughout is the absolute value of the hidden detail cells of Make and Use.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from makeuse.core.array_types import Flags, Floats, Integers
from makeuse.disclosure.protection import Protection


@dataclass(frozen=True, eq=False)
class SuppressionCosts:
    protection: Protection

    @cached_property
    def sizes(self) -> Floats:
        return np.asarray(self.protection.sensitive.cells.detail["value"].abs(), float)

    @cached_property
    def hidden(self) -> Flags:
        return self.protection.hidden[: len(self.sizes)]

    @property
    def total(self) -> float:
        return float(self.sizes[self.hidden].sum())

    @cached_property
    def is_sensitive(self) -> Flags:
        return np.asarray(self.protection.sensitive.numbers.protection > 0)

    @cached_property
    def needs(self) -> sparse.csr_array:
        """Detail cells by numbers: a one where a shift that was made for the number moves the cell.

        A shift was made for the number with the largest protection among those that it moves far enough.
        """
        sensitive, shifts = self.protection.sensitive, self.protection.shifts
        cells = np.concatenate([np.zeros(0, int), *(shift.cells for shift in shifts)])
        by = np.concatenate([np.zeros(0), *(shift.by for shift in shifts)])
        shift = np.repeat(np.arange(len(shifts)), [len(shift.cells) for shift in shifts])
        moves = sparse.csr_array((by, (cells, shift)), shape=(len(self.sizes), len(shifts)))

        numbers = np.flatnonzero(self.is_sensitive)
        effects = (sensitive.cells.sums[numbers] @ moves).tocoo()
        wanted = sensitive.numbers.protection[numbers[effects.row]]
        reached = np.minimum(np.abs(effects.data) / wanted, 1).round(5)
        order = np.lexsort((effects.row, -wanted.astype(np.float32), -reached, effects.col))
        order = order[reached[order] > 0]
        best = order[np.unique(effects.col[order], return_index=True)[1]]
        shape = (len(shifts), len(self.is_sensitive))
        made_for = sparse.csr_array((np.ones(len(best)), (effects.col[best], numbers[effects.row[best]])), shape=shape)
        return sparse.csr_array(abs(moves) @ made_for > 0).astype(float)

    @cached_property
    def settled(self) -> Flags:
        """The cells that are hidden for another release's sake, which nothing in this table can free."""
        count, kept = len(self.sizes), self.protection.sensitive.kept
        explained = self.is_sensitive[:count] | (np.diff(self.needs.indptr) > 0)
        return np.asarray(self.hidden & (kept[:count] | ~explained))

    @cached_property
    def secondary(self) -> Flags:
        return np.asarray(self.hidden & ~self.is_sensitive[: len(self.sizes)] & ~self.settled)

    @cached_property
    def secondary_values(self) -> Floats:
        """By number. A cell that several need is shared equally among them."""
        users = np.maximum(np.diff(self.needs.indptr), 1)
        return np.asarray(self.needs.T @ (self.secondary * self.sizes / users))

    def hidden_without(self, freed: Integers) -> Flags:
        """The cells that stay hidden if these numbers cease to be sensitive, and all others keep their shifts."""
        left = self.is_sensitive.copy()
        left[freed] = False
        return np.asarray(
            self.hidden & (left[: len(self.sizes)] | (self.needs @ left.astype(float) > 0) | self.settled)
        )
