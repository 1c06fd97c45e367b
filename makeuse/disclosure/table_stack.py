"""Tables that are one problem of disclosure: a table alone, or a nation and the parts that add up to it.

Cells and numbers are counted through the whole stack. As in one table, the first numbers are the detail cells.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from makeuse.compilation.hidden.feasible_intervals import DIRECTIONS, NOBODY
from makeuse.core.accounts import Accounts
from makeuse.core.aggregation import DETAIL
from makeuse.core.array_types import Flags, Floats, Integers
from makeuse.disclosure.cell_lists import names_of
from makeuse.disclosure.margin_flows import MarginFlows
from makeuse.disclosure.own_parts import OwnParts
from makeuse.disclosure.primary_suppression import PrimarySuppression, assessed
from makeuse.disclosure.release_cells import CELL, PLACE
from makeuse.disclosure.rules import Composition, assess, strictest, widest_share
from makeuse.disclosure.shifts import DUST, Shift
from makeuse.files.firm_names import likely_name

NATION = 0

# A sum that a reader can work out: the number that gives it away, its cells, and its protection.
ExposedSum = tuple[int, Integers, float]


@dataclass(frozen=True, eq=False)
class StackedTable:
    """`leeway` is how far each number can move before a release that is out contradicts it.

    A cell that is `capped` is known to lie no further from its value than its own size, whatever its sign.
    """

    accounts: Accounts
    sensitive: PrimarySuppression
    name: str = ""
    leeway: Floats | None = None
    capped: Flags | None = None

    @cached_property
    def own_parts(self) -> OwnParts:
        paid = self.sensitive.at_purchasers_prices
        detail = None if paid is None else paid[paid["level"] == DETAIL]
        return OwnParts.of(MarginFlows(self.accounts, self.sensitive.cells.detail), detail)

    def exposed_purchases(self, hidden: Flags) -> list[ExposedSum]:
        """A shown tax gives the sum of the hidden purchases that bear it, and one enterprise's are no cover there."""
        own, part = self.own_parts, self.sensitive
        rows = np.flatnonzero((own.room == 0) & (own.cells >= 0) & ~hidden[own.cells])
        lines = sparse.csr_array(own.terms[rows].multiply(hidden[: own.terms.shape[1]]) != 0).astype(float)
        is_sensitive = (part.numbers.protection[: lines.shape[1]] > 0).astype(float)
        exposed = np.flatnonzero((lines @ is_sensitive > 0) & (np.diff(lines.indptr) > 1))
        if not len(exposed):
            return []
        lines, numbers = lines[exposed].sorted_indices(), own.cells[rows[exposed]]
        protection = assessed(lines, part.contributions, part.policy).protection
        members = np.split(lines.indices.astype(np.int64), lines.indptr[1:-1])
        return [(int(numbers[k]), members[k], float(protection[k])) for k in np.flatnonzero(protection)]


class TableStack:
    """Of several tables the first is the nation, and each of its cells is the sum of the others'."""

    def __init__(self, tables: Sequence[StackedTable]) -> None:
        self.tables = tuple(tables)
        self.parts = parts = [table.sensitive for table in tables]
        counts = [len(part.cells.detail) for part in parts]
        self.count = sum(counts)
        starts = np.cumsum([0, *counts, *(len(part.cells.values) - len(part.cells.detail) for part in parts)])
        # For each table, where its cells and its numbers stand in the stack.
        self.cells = [np.arange(starts[k], starts[k + 1]) for k in range(len(parts))]
        self.numbers = [
            np.r_[own, starts[len(parts) + k] : starts[len(parts) + k + 1]] for k, own in enumerate(self.cells)
        ]
        self.table_of = self.by_number(np.full(len(own), k) for k, own in enumerate(self.numbers))
        order = np.argsort(np.concatenate(self.numbers))
        self.sums = sparse.csr_array(sparse.block_diag([part.cells.sums for part in parts], "csr")[order])
        self.above = sparse.csc_array(self.sums)

        self.values = np.concatenate([part.cells.detail["value"].to_numpy() for part in parts])
        self.room = np.concatenate([part.contributions.room for part in parts])
        self.protection = self.by_number(part.numbers.protection for part in parts)
        self.kept = self.by_number(part.kept for part in parts)
        self.shown = self.by_number(part.shown.flags for part in parts)
        self.leeway = self.by_number(
            np.full(len(own), np.inf) if table.leeway is None else table.leeway
            for table, own in zip(tables, self.numbers, strict=True)
        )
        self.rules = parts[NATION].policy.rules

    @property
    def is_joint(self) -> bool:
        return len(self.tables) > 1

    def by_number(self, arrays: Iterable[NDArray[Any]]) -> NDArray[Any]:
        """One array from each table's own."""
        joined = np.concatenate(list(arrays))
        stacked = np.empty_like(joined)
        stacked[np.concatenate(self.numbers)] = joined
        return stacked

    def members(self, number: int) -> Integers:
        return np.asarray(self.sums.indices[self.sums.indptr[number] : self.sums.indptr[number + 1]], np.int64)

    def names(self, numbers: Integers) -> list[str]:
        found = []
        for table, own in zip(self.tables, self.numbers, strict=True):
            names = names_of(table.sensitive.cells, np.flatnonzero(np.isin(own, numbers)))
            found += [f"{table.name}: {name}" if self.is_joint else name for name in names]
        return found

    def effects(self, shift: Shift) -> dict[int, float]:
        """How far a shift moves each number that it moves."""
        effects: defaultdict[int, float] = defaultdict(float)
        starts, numbers = self.above.indptr, self.above.indices
        for cell, by in zip(shift.cells.tolist(), shift.by.tolist(), strict=True):
            for number in numbers[starts[cell] : starts[cell + 1]].tolist():
                effects[number] += by
        dust = 10 * DUST * float(np.abs(shift.by).max(initial=0))
        return {number: abs(by) for number, by in effects.items() if abs(by) > dust}

    @cached_property
    def slack(self) -> dict[int, Floats]:
        """How far each cell can fall (-1) and rise (1), for a reader who knows its sign."""
        signs = np.concatenate([part.contributions.signs for part in self.parts])
        capped = np.concatenate(
            [
                np.zeros(len(own), bool) if t.capped is None else t.capped
                for t, own in zip(self.tables, self.cells, strict=True)
            ]
        )
        return {side: np.where((side * signs < 0) | capped, np.abs(self.values), np.inf) for side in DIRECTIONS}

    @cached_property
    def identities(self) -> sparse.csr_array:
        """What every shift must keep: each table's identities, and the nation as the sum of its parts."""
        own = sparse.block_diag([part.cells.identities for part in self.parts], "csr")
        return sparse.vstack([own, self.adding_up], "csr")

    @cached_property
    def own_parts(self) -> OwnParts:
        return OwnParts.stacked([table.own_parts for table in self.tables])

    @cached_property
    def adding_up(self) -> sparse.csr_array:
        """A row for each cell: the nation's less its parts'. A code that the nation lacks adds up to nothing."""
        if not self.is_joint:
            return sparse.csr_array((0, self.count))
        detail, codes = self._detail, self.tables[NATION].accounts.classifications
        known = [*codes.inputs, *codes.purchasers]
        cells = np.flatnonzero(detail["row"].isin(known) & detail["col"].isin(known))
        signs = np.where(self.table_of[cells] == NATION, 1.0, -1.0)
        return sparse.csr_array((signs, (self.cell_keys[cells], cells)), shape=(self.cell_keys.max() + 1, self.count))

    @cached_property
    def _detail(self) -> pd.DataFrame:
        return pd.concat([part.cells.detail[CELL] for part in self.parts], ignore_index=True)

    @cached_property
    def cell_keys(self) -> Integers:
        """Cells with the same codes have the same key."""
        return np.asarray(self._detail.groupby(CELL).ngroup())

    @cached_property
    def twins(self) -> Integers:
        """Tables by keys of cells: the cell, or -1 where that table has none."""
        twins = np.full((len(self.tables), self.cell_keys.max() + 1), -1)
        twins[self.table_of[: self.count], self.cell_keys] = np.arange(self.count)
        return twins

    @cached_property
    def _places(self) -> tuple[Integers, Integers]:
        """The key of each number's first place, and tables by keys of places: the number, or -1."""
        places = pd.concat([part.cells.places for part in self.parts], ignore_index=True)
        numbers = np.concatenate(
            [own[part.cells.places["number"]] for own, part in zip(self.numbers, self.parts, strict=True)]
        )
        keys = places.groupby(PLACE).ngroup().to_numpy()
        standing = np.full((len(self.tables), keys.max() + 1), -1)
        standing[self.table_of[numbers], keys] = numbers
        return keys[np.unique(numbers, return_index=True)[1]], standing

    def counterparts(self, table: int, other: int) -> Integers:
        """For each number of one table, the number in the same place of another, or -1."""
        keys, standing = self._places
        return np.asarray(standing[other, keys[self.numbers[table]]])

    def partners(self, numbers: Integers, within: float) -> Integers:
        """What to hide with these numbers, wherever the tables add up `within` so much and would give them away.

        That is the nation's figure for a region's, and the largest region's for the nation's.
        """
        keys, standing = self._places
        figures = standing[:, keys[numbers]]
        values = np.where(figures >= 0, (self.sums @ self.values)[figures], 0.0)
        regions = [table for table, own in enumerate(self.tables) if table != NATION and own.capped is None]
        adds_up = np.abs(values[NATION] - values[regions].sum(axis=0)) <= within
        largest = np.array(regions)[np.abs(values[regions]).argmax(axis=0)]
        partners = figures[np.where(self.table_of[numbers] == NATION, largest, NATION), np.arange(len(numbers))]
        return np.asarray(partners[adds_up & (partners >= 0) & ~self.shown[partners]])

    @cached_property
    def _beneath(self) -> sparse.csr_array:
        """Cells by cells: for each cell of the nation, its parts."""
        parts = np.arange(len(self.cells[NATION]), self.count)
        whole = self.twins[NATION, self.cell_keys[parts]]
        known = whole >= 0
        return sparse.csr_array((np.ones(known.sum()), (whole[known], parts[known])), shape=(self.count, self.count))

    @cached_property
    def _enterprises(self) -> list[Integers]:
        """For each table, the number in the stack of each of its owners. One name is one enterprise in every region."""
        if not self.is_joint:
            return [np.arange(len(self.parts[0].owner_names))]
        names = [[likely_name(name) for name in part.owner_names] for part in self.parts]
        known = pd.Index(sorted({name for own in names for name in own}), dtype=str)
        return [known.get_indexer(pd.Index(own, dtype=str)) for own in names]

    @cached_property
    def owners(self) -> Integers:
        """Each cell's only contributor, or NOBODY."""
        pairs = zip(self.parts, self._enterprises, strict=True)
        return np.concatenate([np.append(numbers, NOBODY)[part.owners] for part, numbers in pairs])

    @cached_property
    def holdings(self) -> sparse.csr_array:
        """Cells by enterprises: how much of each cell an enterprise knows, as sole contributor to it or a part.

        The margins on a purchase are such a part of the cell that receives them.
        """
        owned = np.flatnonzero(self.owners != NOBODY)
        shape = self.count, self.owners.max(initial=0) + 1
        shares = sparse.csr_array((np.ones(len(owned)), (owned, self.owners[owned])), shape=shape)
        if len(self.own_parts.room):
            margins = sparse.block_diag([part.contributions.margins for part in self.parts], "csr")
            gross = np.maximum(self.room, margins.sum(axis=1))
            shares = shares.maximum(sparse.diags_array(1 / np.where(gross > 0, gross, 1)) @ margins @ shares)
        if self.is_joint:
            parts = self._beneath @ sparse.diags_array(self.room)
            sizes = parts.sum(axis=1)
            of_nation = sparse.diags_array(1 / np.where(sizes > 0, sizes, 1)) @ parts @ shares
            shares = shares.maximum(of_nation).maximum(self._beneath.T @ shares)
        return sparse.csr_array(sparse.diags_array(self.room) @ shares)

    def eased(self, protection: Floats, size: Floats, held: Floats) -> Floats:
        """Against an enterprise that holds part of a sum, the protection is at most a share of the remainder."""
        others = np.where(held < size * (1 - 1e-9), size - held, 0.0)
        return np.where(held > 0, np.minimum(protection, widest_share(self.rules) * others), protection)

    def exposed_sums(self, hidden: Flags) -> list[ExposedSum]:
        """The sensitive sums of hidden cells that a reader can work out, within each table and across the regions."""
        found = [
            (int(numbers[number]), cells[members], protection)
            for table, cells, numbers in zip(self.tables, self.cells, self.numbers, strict=True)
            for exposed in (table.sensitive.exposed_sums, table.exposed_purchases)
            for number, members, protection in exposed(hidden[numbers])
        ]
        return found + (self._nation_less_shown_regions(hidden) if self.is_joint else [])

    def _nation_less_shown_regions(self, hidden: Flags) -> list[ExposedSum]:
        """An enterprise's plants in two regions are no cover for each other, as the nation's figure gives their sum."""
        shown = np.flatnonzero(~hidden[self.numbers[NATION]])
        parts = (self.sums[self.numbers[NATION][shown]] @ self._beneath).tocoo()
        # A region's own figure, where it is shown, is taken off with all its cells.
        figures = np.array([self.counterparts(NATION, table)[shown] for table in range(len(self.tables))])
        unknown = hidden[parts.col] & hidden[figures[self.table_of[parts.col], parts.row]]
        lines = sparse.csr_array((parts.data[unknown], (parts.row[unknown], parts.col[unknown])), shape=parts.shape)
        exposed = np.flatnonzero(lines @ (self.protection[: self.count] > 0).astype(float))
        lines = lines[exposed].sorted_indices()
        asked = strictest([assess(cells.summed(lines), self._waived, self.rules) for cells in self._compositions])
        protection = np.minimum(asked.protection, lines @ self.room)
        members, numbers = np.split(lines.indices.astype(np.int64), lines.indptr[1:-1]), self.numbers[NATION][shown]
        return [(int(numbers[exposed[k]]), members[k], float(protection[k])) for k in np.flatnonzero(protection)]

    @cached_property
    def _compositions(self) -> list[Composition]:
        """Each way to read the cells. A table that has fewer ways repeats its last."""
        found = []
        for way in range(max(len(part.contributions.compositions) for part in self.parts)):
            each = [part.contributions.compositions[: way + 1][-1] for part in self.parts]
            amounts = self._by_enterprise(cells.amounts for cells in each)
            own = self._by_enterprise(cells.amounts if cells.own is None else cells.own for cells in each)
            reported = self._by_enterprise(
                cells.amounts if cells.reported is None else cells.reported for cells in each
            )
            found.append(Composition(amounts, np.concatenate([cells.unnamed for cells in each]), own, reported))
        return found

    def _by_enterprise(self, matrices: Iterable[sparse.csr_array]) -> sparse.csr_array:
        """Each table's cells by its enterprises, as the stack's cells by the stack's enterprises."""
        blocks = [
            sparse.csr_array((own.data, (own.row, numbers[own.col])), shape=(own.shape[0], len(self._waived)))
            for own, numbers in zip((matrix.tocoo() for matrix in matrices), self._enterprises, strict=True)
        ]
        return sparse.vstack(blocks, "csr")

    @cached_property
    def _waived(self) -> Flags:
        """Who has given a waiver in every region in which it has plants."""
        waived = np.ones(max(int(numbers.max(initial=0)) for numbers in self._enterprises) + 1, bool)
        for part, numbers in zip(self.parts[1:], self._enterprises[1:], strict=True):
            waived[numbers[~part.owner_names.isin(part.policy.waivers)]] = False
        return waived
