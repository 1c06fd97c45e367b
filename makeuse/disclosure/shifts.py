"""Shifts: changes to detail cells that keep every identity and sign, found at least cost for secondary suppression.

If all the numbers that a shift changes are hidden, nobody can tell the shifted table from the true one.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from makeuse.balancing.linear_programs import InfeasibleProgramError, LinearProgram
from makeuse.core.aggregation import DETAIL
from makeuse.core.array_types import Flags, Floats, Integers
from makeuse.core.classifications import AXES
from makeuse.disclosure.own_parts import OwnParts
from makeuse.disclosure.release_cells import ReleaseCells, levels_of

# No cell of a shift moves by more than this many times the protection that is sought.
LONGEST = 8.0
# A search of nearby cells passes over those that are this many times smaller than the protection.
NARROWEST = 20
# A rectangle is sought among this many of the cheapest rows and columns.
BREADTH = 40
# Smaller moves, as a share of the protection, are the solver's rounding error.
DUST = 1e-9


@dataclass(frozen=True, eq=False)
class Shift:
    """Each of `cells` changes `by` this much."""

    cells: Integers
    by: Floats


@dataclass(frozen=True, eq=False)
class ShiftRequest:
    """Move the sum of `members` by `amount`, and no detail cell by more than its `room`.

    `price` is the information lost by hiding each number, and is zero once it is hidden. `cost` is a small charge for
    moving each detail cell, so that a shift moves few cells. `leeway`, if given, limits how far each sum may move.
    With `own_parts`, the shift carries its margins: the cells that receive them move by the rates times the purchases.
    """

    members: Integers
    amount: float
    room: Floats
    price: Floats
    cost: Floats
    leeway: Floats | None = None
    own_parts: OwnParts | None = None

    @property
    def pivot(self) -> int:
        return int(self.members[self.room[self.members].argmax()])

    @cached_property
    def bearers(self) -> Integers:
        """Where the members are too nearly all margins to move by themselves, the purchases that must move them."""
        if self.own_parts is None:
            return np.zeros(0, int)
        rows = np.flatnonzero(np.isin(self.own_parts.cells, self.members))
        free = self.room[np.setdiff1d(self.members, self.own_parts.cells)].sum() + self.own_parts.room[rows].sum()
        bearers = self.own_parts.bearers(rows if free < self.amount else rows[:0])
        return np.asarray(bearers[self.room[bearers] > 0])

    @property
    def longest(self) -> float:
        """How far a cell may move, in units of the amount. A purchase moves many times as far as the tax on it."""
        return max(LONGEST, float(self.room[self.bearers].max(initial=0)) / self.amount)

    def with_receivers(self, cells: Integers) -> Integers:
        return cells if self.own_parts is None else self.own_parts.with_receivers(cells)


@dataclass(frozen=True, eq=False)
class _Grid:
    """One table: the cell at each row and column or -1, and for each level the parents of its rows and columns."""

    at: Integers
    parents: list[tuple[Integers, Integers]]


class ShiftPrograms(ABC):
    """Finds shifts by linear programs. No shift changes a sum that is `shown`; a cell is held by giving it no room."""

    def __init__(self, sums: sparse.csr_array, identities: sparse.csr_array, values: Floats, shown: Flags) -> None:
        self.count, self.shown = len(values), shown
        held = sums[self.count + np.flatnonzero(shown[self.count :])]
        self.identities = sparse.csc_array(sparse.vstack([identities, held]))
        self.sums = sparse.csc_array(sums[self.count :])
        self.sizes = sums @ np.abs(values)

    @abstractmethod
    def rectangle(self, request: ShiftRequest) -> Shift | None:
        """The cheapest shift of the simplest shape, which takes no program."""

    @abstractmethod
    def nearby(self, request: ShiftRequest, most: int, ceiling: float) -> Integers:
        """About `most` cells, priced below `ceiling`, among which a shift is likeliest."""

    def cheapest(self, request: ShiftRequest, most: int | None = None, ceiling: float = np.inf) -> Shift | None:
        """The cheapest shift that can be made either way, among about `most` nearby cells priced below `ceiling`."""
        chosen = np.flatnonzero(request.room > DUST * request.amount)
        if most is not None and len(chosen) > most:
            chosen = request.with_receivers(self._around(request, most, ceiling))
        reach = np.minimum(request.room[chosen] / request.amount, request.longest)
        return self._solve(request, chosen, reach, reach, 1.0)

    def _around(self, request: ShiftRequest, most: int, ceiling: float) -> Integers:
        """The cells near the pivot or, if that is moved by its margins, near the purchases that bear them."""
        if not len(bearers := request.bearers):
            return self.nearby(request, most, ceiling)
        amount = request.amount * request.room[bearers].sum() / max(request.room[request.members].sum(), request.amount)
        return self.nearby(replace(request, members=bearers, amount=float(amount)), most, ceiling)

    def farthest(self, request: ShiftRequest, up: Floats, down: Floats, direction: float) -> Shift | None:
        """The cheapest shift that goes as far towards the amount as the zeros allow, in one direction only."""
        chosen = np.flatnonzero(up + down > 0)
        up, down = (np.minimum(limit[chosen] / request.amount, request.longest) for limit in (up, down))
        aim = np.where(np.isin(chosen, request.members), direction, 0.0)
        matrix, limits = self.identities[:, chosen], self._leeway_rows(request, chosen)
        found = _optimum(matrix, np.zeros(matrix.shape[0]), (-down, up), -aim, *limits) if aim.any() else None
        reached = 0.0 if found is None else min(1.0, float(aim @ found) * (1 - DUST))
        return self._solve(request, chosen, up, down, direction * reached) if reached > 100 * DUST else None

    def _solve(self, request: ShiftRequest, chosen: Integers, up: Floats, down: Floats, goal: float) -> Shift | None:
        """In units of the amount. Each cell, and each published sum, has a variable for rising and one for falling."""
        amount, price, count = request.amount, request.price, len(chosen)
        aim = np.flatnonzero(np.isin(chosen, request.members))
        if not len(aim):
            return None
        # Hiding a number costs the same however far it moves, so one with little room costs more per unit.
        width = np.clip(np.minimum(up, down), 1e-3, 1)
        cost = (price[chosen] + request.cost[chosen]) / width

        sums = self.sums[:, chosen].tocoo()
        number = sums.row + self.count
        sharing = np.bincount(sums.row, minlength=self.sums.shape[0])[sums.row]
        alone, shared = sharing == 1, (sharing > 1) & (price[number] > 0)
        cost += np.bincount(sums.col[alone], price[number[alone]], count) / width
        numbers, sum_row = np.unique(number[shared], return_inverse=True)
        cost = np.concatenate([cost, price[numbers] / np.clip(self.sizes[numbers] / amount, 1e-3, 1)])

        identities = self.identities[:, chosen].tocoo()
        lines, line = np.unique(identities.row, return_inverse=True)
        extra, last = np.arange(len(numbers)), len(numbers) + len(lines)
        rows = np.concatenate([sum_row, extra, len(numbers) + line, np.full(len(aim), last)])
        columns = np.concatenate([sums.col[shared], count + extra, identities.col, aim])
        entries = np.concatenate([np.ones(len(sum_row)), -np.ones(len(extra)), identities.data, np.ones(len(aim))])
        size = len(cost)
        matrix = sparse.csc_array(
            (np.concatenate([entries, -entries]), (np.tile(rows, 2), np.concatenate([columns, columns + size]))),
            shape=(last + 1, 2 * size),
        )
        free = np.full(len(numbers), np.inf)
        cost = np.tile(np.minimum(cost / (amount + request.cost[chosen].max()), 1e8), 2)
        bounds = np.zeros(2 * size), np.r_[up, free, down, free]
        limited, leeway = self._leeway_rows(request, chosen)
        if len(leeway):
            limited.resize(len(leeway), size)
            limited = sparse.hstack([limited, -limited], "csr")
        found = _optimum(matrix, np.append(np.zeros(last), goal), bounds, cost, limited, leeway)
        if found is None:
            return None
        by = found[:count] - found[size : size + count]
        moved = np.abs(by) > DUST
        return Shift(chosen[moved], amount * by[moved])

    def _leeway_rows(self, request: ShiftRequest, chosen: Integers) -> tuple[sparse.csr_array, Floats]:
        """The sums and own parts of these cells that have only so much leeway, and that in units of the amount."""
        found = [(sparse.csr_array((0, len(chosen))), np.zeros(0))]
        if request.leeway is not None:
            sums, leeway = sparse.csr_array(self.sums[:, chosen]), request.leeway[self.count :]
            limited = np.flatnonzero(np.isfinite(leeway) & (np.diff(sums.indptr) > 0))
            found.append((sums[limited], leeway[limited]))
        if request.own_parts is not None:
            found.append(request.own_parts.limits(chosen))
        rows, limits = zip(*found, strict=True)
        return rows[0] if len(rows) == 1 else sparse.vstack(rows, "csr"), np.concatenate(limits) / request.amount


class ShiftFinder(ShiftPrograms):
    """Finds shifts in one table. The hypercube method on rectangles is quick, and is tried before the programs."""

    def __init__(self, cells: ReleaseCells, shown: Flags | None = None) -> None:
        detail, c = cells.detail, cells.classifications
        shown = np.zeros(len(cells.values), bool) if shown is None else shown
        super().__init__(cells.sums, cells.identities, detail["value"].to_numpy(), shown)
        count = self.count
        self.in_use = (detail["table_name"] == "use").to_numpy().astype(int)
        self.row, self.col = np.zeros(count, int), np.zeros(count, int)
        levels = {name: groups for name, groups in levels_of(c).items() if name != DETAIL}
        numbers = cells.places.set_index(["level", "table_name", "row", "col"])["number"]
        # For each level, the number into which each cell is summed.
        self.above = np.zeros((len(levels), count), int)
        self.grids = []
        for table, axes in AXES.items():
            own = np.flatnonzero(detail["table_name"] == table)
            down, across = (c.codes(*axis).sort_values() for axis in axes)
            row, col = down.get_indexer(detail["row"].iloc[own]), across.get_indexer(detail["col"].iloc[own])
            self.row[own], self.col[own] = row, col
            grid = _Grid(np.full((len(down), len(across)), -1), [])
            grid.at[row, col] = own
            for position, (level, groups) in enumerate(levels.items()):
                rows, cols = (
                    pd.concat([groups[name] for name in axis])[codes].to_numpy()
                    for axis, codes in zip(axes, (down, across), strict=True)
                )
                grid.parents.append((pd.factorize(rows)[0], pd.factorize(cols)[0]))
                keys = pd.MultiIndex.from_arrays([[level] * len(own), [table] * len(own), rows[row], cols[col]])
                self.above[position, own] = numbers.reindex(keys)
            self.grids.append(grid)
        self._build_network(cells)

    def _build_network(self, cells: ReleaseCells) -> None:
        """The detail tables as a network: rows and columns are nodes, and cells and totals are arcs between them."""
        c = cells.classifications
        sides = [c.codes(*axis).sort_values() for axes in AXES.values() for axis in axes]
        first = np.cumsum([0, *map(len, sides)])
        self.nodes = int(first[-1]) + 1

        def nodes(side: int, dimension: str) -> Integers:
            return np.asarray(first[side] + sides[side].get_indexer(c.frame(dimension).index.sort_values()))

        # For each level, each node's group. An industry is of the same group in Make and in Use.
        self.related_lines = np.full((len(c.levels), self.nodes), -1)
        for groups, level in zip(self.related_lines, c.levels, strict=True):
            named = []
            for axis, codes in zip((axis for axes in AXES.values() for axis in axes), sides, strict=True):
                named.append(pd.concat([f"{name} " + c.parents(name, level) for name in axis])[codes])
            groups[:-1] = pd.factorize(pd.concat(named))[0]

        tails = [first[2 * self.in_use] + self.row]
        heads = [first[2 * self.in_use + 1] + self.col]
        totals = []
        for dimension, one, other in (
            ("industries", 0, 3),
            ("commodities", 1, 2),
            ("primary_inputs", 2, None),
            ("final_demand", 3, None),
        ):
            numbers = cells.total_numbers(dimension)
            far = np.full(len(numbers), self.nodes - 1) if other is None else nodes(other, dimension)
            tails.append(nodes(one, dimension)[numbers >= 0])
            heads.append(far[numbers >= 0])
            totals.append(numbers[numbers >= 0])
        self.tail, self.head, self.totals = np.concatenate(tails), np.concatenate(heads), np.concatenate(totals)

    def rectangle(self, request: ShiftRequest) -> Shift | None:
        """The cheapest shift round four corners of one table, which changes no total."""
        pivot, amount, price, shown = request.pivot, request.amount, request.price, self.shown
        if request.room[pivot] < amount:
            return None
        grid, i, j = self.grids[self.in_use[pivot]], self.row[pivot], self.col[pivot]

        def charge(cells: Integers) -> Floats:
            usable = (cells >= 0) & (request.room[cells] >= amount)
            if len(request.members) > 1:
                usable &= ~np.isin(cells, request.members)
            return np.where(usable, price[cells] + request.cost[cells], np.inf)

        def best(line: Integers) -> tuple[Integers, Floats]:
            own = np.where(line == pivot, np.inf, charge(line))
            rank = own + sum(price[above[line]] * (above[line] != above[pivot]) for above in self.above)
            chosen = np.argsort(rank, kind="stable")[: min(BREADTH, np.isfinite(own).sum())]
            return chosen, own[chosen]

        (rows, below), (cols, beside) = best(grid.at[:, j]), best(grid.at[i])
        corners = grid.at[rows[:, None], cols]
        cost = charge(corners) + below[:, None] + beside
        for above, (down, across) in zip(self.above, grid.parents, strict=True):
            # Where two corners fall in one group they cancel, and the level is untouched.
            apart = (down[rows] != down[i])[:, None] & (across[cols] != across[j])
            sides = price[above[grid.at[rows, j]]][:, None] + price[above[grid.at[i, cols]]] + price[above[pivot]]
            cost += apart * (sides + price[above[corners]])
            held = shown[above[grid.at[rows, j]]][:, None] | shown[above[grid.at[i, cols]]] | shown[above[pivot]]
            cost[apart & (held | shown[above[corners]])] = np.inf
        if not np.isfinite(cost).any():
            return None
        a, b = np.unravel_index(cost.argmin(), cost.shape)
        cells = np.array([pivot, corners[a, b], grid.at[rows[a], j], grid.at[i, cols[b]]])
        return Shift(cells, amount * np.array([1.0, 1.0, -1.0, -1.0]))

    def nearby(self, request: ShiftRequest, most: int, ceiling: float) -> Integers:
        """The cells on the shortest cycles through the pivot. Arcs that cost much or have little room are long."""
        pivot, amount, price = request.pivot, request.amount, request.price
        usable = (request.room >= amount / NARROWEST) & (price[: self.count] < ceiling)
        usable[pivot] = False
        cells = np.flatnonzero(usable)
        cost = price[cells] + request.cost[cells]
        for above in self.above:
            own = above[cells]
            cost += 0.2 * price[own] * (own != above[pivot])
        ends = self.related_lines[:, [self.tail[pivot], self.head[pivot]]]
        apart = ((self.related_lines != ends[:, :1]) & (self.related_lines != ends[:, 1:])).sum(axis=0)
        distance = 1 + 0.3 * np.minimum(apart[self.tail[cells]], apart[self.head[cells]])
        length = np.concatenate(
            [
                (distance + np.log1p(cost / amount)) * np.sqrt(np.maximum(1, amount / request.room[cells])),
                0.1 + 2 * np.log1p(price[self.totals] / amount),
            ]
        )
        arcs = np.concatenate([cells, self.count + np.arange(len(self.totals))])
        tail, head = self.tail[arcs], self.head[arcs]
        graph = sparse.csr_array((length, (tail, head)), shape=(self.nodes, self.nodes))
        out, back = dijkstra(graph, directed=False, indices=[self.tail[pivot], self.head[pivot]])
        trip = (np.minimum(out[tail] + back[head], out[head] + back[tail]) + length)[: len(cells)]
        members = request.members[np.argsort(-request.room[request.members], kind="stable")[: most // 8]]
        if len(cells) > most:
            cells = cells[trip <= np.partition(trip, most)[most]][: 2 * most]
        return np.union1d(cells, members)


def _optimum(
    matrix: sparse.sparray,
    right: Floats,
    bounds: tuple[Floats, Floats],
    cost: Floats,
    limited: sparse.csr_array,
    leeway: Floats,
) -> Floats | None:
    """None if these cells allow no such shift. The search then widens, and the audit judges what it ends with.

    Each row of `limited` may lie as far from zero as its `leeway`.
    """
    if len(leeway):
        matrix = sparse.vstack([matrix, limited])
    left, right = np.r_[right, -leeway], np.r_[right, leeway]
    try:
        return LinearProgram("Secondary suppression", matrix, right, *bounds, left=left).minimise(cost)
    except InfeasibleProgramError:
        return None
