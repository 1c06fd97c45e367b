"""Keep rounding from making a hidden cell look known.

Where hidden cells are smaller than the unit, a line's rounded figures can leave nothing for them. A reader who takes
the figures as exact then finds one value only for a sensitive cell. Larger cells are hidden with it to undo that.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from makeuse.balancing.linear_programs import LinearProgram
from makeuse.core.array_types import Floats, Integers
from makeuse.disclosure.other_tables import STILL, free_direction
from makeuse.disclosure.primary_suppression import PrimarySuppression
from makeuse.disclosure.rounded_tables import RoundedTables
from makeuse.disclosure.shifts import ShiftFinder, ShiftRequest

# A shift is sought among so many cells near the pinned one, if no rectangle will do.
_NEARBY = 250
# Users can do little without the totals.
_TOTAL_WEIGHT = 20.0


def pinned(rounded: RoundedTables, sensitive: PrimarySuppression) -> Integers:
    """The sensitive numbers that have only one value if the rounded figures are taken as exact."""
    signs, numbers = sensitive.contributions.signs, np.flatnonzero(sensitive.numbers.protection)
    free = rounded.hidden[: len(signs)].copy()
    hidden = np.flatnonzero(free)
    empty = np.flatnonzero((rounded.counts[hidden] == 0) & (signs[hidden] != 0))
    if len(empty):
        # A change may be of any length, so one program lifts by a unit every empty cell that can be lifted at all.
        matrix = rounded.equations[:, hidden] @ sparse.diags_array(np.where(signs[hidden] < 0, -1.0, 1.0))
        lower = np.r_[np.where(np.isin(np.arange(len(hidden)), empty), 0.0, -np.inf), np.zeros(len(empty))]
        upper = np.r_[np.full(len(hidden), np.inf), np.ones(len(empty))]
        matrix = sparse.hstack([matrix, matrix[:, empty]])
        program = LinearProgram("The audit of rounding", matrix, np.zeros(matrix.shape[0]), lower, upper, presolve=True)
        lifted = program.minimise(np.r_[np.zeros(len(hidden)), -np.ones(len(empty))])[len(hidden) :]
        free[hidden[empty[lifted < 0.5]]] = False
    moves = rounded.cells.sums[numbers] @ free_direction(rounded.equations, free)
    return np.asarray(numbers[np.abs(moves) <= STILL])


def unpinned(rounded: RoundedTables, sensitive: PrimarySuppression) -> tuple[RoundedTables, Integers]:
    """The tables with a shift of one unit hidden for each pinned number, and the numbers for which there is none."""
    if not len(numbers := pinned(rounded, sensitive)):
        return rounded, numbers
    cells, hidden, shown = rounded.cells, rounded.hidden.copy(), sensitive.shown.flags
    finder, count = ShiftFinder(cells, shown), len(cells.detail)
    room: Floats = np.where(shown[:count], 0.0, np.abs(rounded.counts))
    cost = 1 + cells.sums @ np.abs(rounded.counts)
    cost[cells.places.loc[cells.places["table_name"] == "totals", "number"].unique()] *= _TOTAL_WEIGHT
    for number in numbers:
        members = cells.sums[[number]].indices.astype(np.int64)
        pivot = members[hidden[members]][np.abs(cells.values[members[hidden[members]]]).argmax()]
        # The other cells have room either way, so the shift can be turned to lift this one from zero.
        own_room = np.where(np.isin(np.arange(count), members), 0.0, room)
        own_room[pivot] = 1.0
        request = ShiftRequest(members, 1.0, own_room, np.where(hidden, 0.0, cost), np.full(count, 0.01))
        if shift := finder.rectangle(request) or finder.cheapest(request, _NEARBY):
            hidden |= np.abs(cells.sums @ np.bincount(shift.cells, shift.by, count)) > STILL
    rounded = replace(rounded, hidden=hidden)
    return rounded, pinned(rounded, sensitive)
