"""Shifts through a nation and its regions. What one region gains, another loses or the nation gains too."""

from dataclasses import replace

import numpy as np

from makeuse.core.array_types import Flags, Floats, Integers
from makeuse.disclosure.shifts import Shift, ShiftFinder, ShiftPrograms, ShiftRequest
from makeuse.disclosure.table_stack import NATION, TableStack

# How many other tables are tried as the second side of a rectangle, and in the narrowest search by program.
PARTNERS = 3
NARROW_SEARCH = 250


def shift_finder(stack: TableStack, shown: Flags) -> ShiftPrograms:
    """No shift that it finds changes a sum that is `shown`."""
    return JointShiftFinder(stack, shown) if stack.is_joint else ShiftFinder(stack.parts[0].cells, shown)


class JointShiftFinder(ShiftPrograms):
    """Searches one table at a time, at prices that include those of the same cells in its partners."""

    def __init__(self, stack: TableStack, shown: Flags) -> None:
        super().__init__(stack.sums, stack.identities, stack.values, shown)
        self._stack = stack
        self._finders: dict[int, ShiftFinder] = {}

    def rectangle(self, request: ShiftRequest) -> Shift | None:
        """The cheapest pair of rectangles: one in the table of the sensitive sum, and the same in one other."""
        stack, table = self._stack, int(self._stack.table_of[request.pivot])
        best, least = None, np.inf
        for partner in self._partners(request)[:PARTNERS]:
            room, price = self._mirrored(request, table, partner)
            found = self._finder(table).rectangle(self._within(request, table, room, price))
            if found is None:
                continue
            cells, sign = stack.cells[table][found.cells], 1.0 if NATION in (table, partner) else -1.0
            shift = Shift(np.r_[cells, stack.twins[partner, stack.cell_keys[cells]]], np.r_[found.by, sign * found.by])
            moved = list(stack.effects(shift))
            if not self.shown[moved].any() and (cost := request.price[moved].sum()) < least:
                best, least = shift, cost
            if not least:
                break
        return best

    def nearby(self, request: ShiftRequest, most: int, ceiling: float) -> Integers:
        """The cells near the pivot in its own table, and the same cells in the likeliest partners and the nation."""
        stack, table = self._stack, int(self._stack.table_of[request.pivot])
        partners = self._partners(request)
        if most <= NARROW_SEARCH or table != NATION:
            # The last table is what the regions leave of the nation, if they leave anything.
            partners = sorted({*partners[:PARTNERS], NATION, len(stack.tables) - 1} - {table})
        else:
            partners = list(range(1, len(stack.tables)))
        rooms, prices = map(np.array, zip(*(self._mirrored(request, table, other) for other in partners), strict=True))
        prices[:, : rooms.shape[1]][rooms == 0] = np.inf
        within = self._within(request, table, rooms.sum(axis=0), np.nan_to_num(prices.min(axis=0), posinf=0.0))
        near = stack.cells[table][self._finder(table).nearby(within, most // 2, ceiling)]
        cells = stack.twins[[table, *partners]][:, stack.cell_keys[request.with_receivers(near)]].ravel()
        return np.unique(cells[(cells >= 0) & (request.room[cells] > 0)])

    def _partners(self, request: ShiftRequest) -> list[int]:
        """The other tables in which the pivot can move, first those in which it costs least for the room it has."""
        stack = self._stack
        twins = stack.twins[:, stack.cell_keys[request.pivot]]
        others = np.flatnonzero((twins >= 0) & (request.room[twins] > 0) & ~np.isin(twins, request.members))
        share = np.minimum(request.room[twins[others]] / request.amount, 1)
        cost = (request.price[twins[others]] + request.cost[twins[others]]) / share
        return [int(table) for table in others[np.lexsort((cost, share < 1))]]

    def _mirrored(self, request: ShiftRequest, table: int, partner: int) -> tuple[Floats, Floats]:
        """The partner's room for each of a table's cells, and its price for each of that table's numbers."""
        stack = self._stack
        twins, numbers = stack.twins[partner, stack.cell_keys[stack.cells[table]]], stack.counterparts(table, partner)
        room = np.where(twins >= 0, request.room[twins], 0.0)
        # Two parts of one sum that move against each other leave it as it was.
        members = request.members[stack.table_of[request.members] == partner]
        room[np.isin(twins, members)] = 0
        return room, np.where(numbers >= 0, request.price[numbers], 0.0)

    def _within(self, request: ShiftRequest, table: int, room: Floats, price: Floats) -> ShiftRequest:
        """The request as one table sees it, given its partners' room and prices."""
        cells, numbers = self._stack.cells[table], self._stack.numbers[table]
        return replace(
            request,
            members=request.members[self._stack.table_of[request.members] == table] - cells[0],
            room=np.minimum(request.room[cells], room),
            price=request.price[numbers] + price,
            cost=request.cost[cells],
            leeway=None,
            own_parts=None,
        )

    def _finder(self, table: int) -> ShiftFinder:
        if table not in self._finders:
            self._finders[table] = ShiftFinder(self._stack.parts[table].cells, self.shown[self._stack.numbers[table]])
        return self._finders[table]
