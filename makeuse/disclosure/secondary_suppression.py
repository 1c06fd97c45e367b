"""Secondary suppression: hide further numbers, as cheaply as can be found, until no sensitive one can be narrowed.

Each sensitive sum gets a shift as large as its protection. For every enterprise that would notice that shift,
because it alone makes up one of the cells, the sum gets another shift that leaves that enterprise's cells alone.
Shifts carry their margins, since the reader is taken to know every rate.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from makeuse.compilation.hidden.feasible_intervals import NOBODY
from makeuse.core.array_types import Flags, Floats, Integers
from makeuse.core.errors import RefusalError, listed
from makeuse.disclosure.hiding_costs import hiding_costs
from makeuse.disclosure.joint_shifts import shift_finder
from makeuse.disclosure.shifts import DUST, Shift, ShiftRequest
from makeuse.disclosure.table_stack import TableStack

# Searches widen until one finds a shift that costs less than its share of all the cells' value:
# first a rectangle, then programs over so many cells.
RECTANGLE_SHARE = 2e-5
SEARCHES = ((250, 5e-4), (1500, np.inf), (None, np.inf))

# How many linear programs may be spent on replacing the costliest secondary cells.
MOST_RETRIES = 200
# A shift that misses its amount by a smaller share has reached it, within the solver's precision.
SHORT = 1e-5
# Nothing is hidden for the sake of a smaller share of a protection.
NO_USE = 0.05
# A shift that carries margins is sought again at most so often, to spare numbers that it moves by under this share.
REPRICINGS, LITTLE = 3, 0.5


@dataclass(frozen=True, eq=False)
class _Cover:
    """The shifts that protect a target: one that works in both directions, or one for each.

    `numbers` are those that it changes, and `noticed_by` the enterprises that own one of its cells. `reach` is how far
    it can move each target; `made_for` is a target and an attacker.
    """

    shifts: list[Shift]
    numbers: Integers
    noticed_by: frozenset[int]
    reach: dict[int, float]
    made_for: tuple[int, int]


@dataclass(eq=False)
class _Target:
    """A sensitive sum of detail cells, and the covers that protect it. Those leave the cells in `still` alone."""

    members: Integers
    protection: float
    against_insiders: bool
    covers: list[_Cover] = field(default_factory=list)
    still: Integers | None = None


class SecondarySuppression:
    """The search for what else to hide."""

    def __init__(self, stack: TableStack) -> None:
        owners, protection = stack.owners, stack.protection
        self._stack, self._finder, self._owners = stack, shift_finder(stack, stack.shown), owners
        self._count, self._shown = stack.count, stack.shown
        self._room, self._size = _rounded(stack.room), _rounded(np.abs(stack.values))
        self._owned = {int(who): np.flatnonzero(owners == who) for who in np.unique(owners[owners != NOBODY])}
        self._leeway = stack.leeway if np.isfinite(stack.leeway).any() else None

        # Every number costs a little besides its value, so that few are hidden.
        least = 0.05 * float(np.median(self._room[self._room > 0]))
        costs = (
            hiding_costs(part, part.cells.sums @ self._size[cells], least)
            for part, cells in zip(stack.parts, stack.cells, strict=True)
        )
        self._cost = _rounded(stack.by_number(costs))
        self._move_cost = least * np.where(owners == NOBODY, 0.01, 0.1)
        self._whole = [float(self._size[cells].sum()) for cells in stack.cells]

        self._primary: Flags = (protection > 0) | stack.kept
        self._price = np.where(self._primary, 0.0, self._cost)
        self._users: defaultdict[int, list[_Cover]] = defaultdict(list)
        self._covers: dict[_Cover, None] = {}
        self._programs = 0
        self._targets = {
            int(number): _Target(stack.members(int(number)), float(amount), True)
            for number, amount in zip(np.flatnonzero(protection), _rounded(protection[protection > 0]), strict=True)
        }
        self._next_key = len(protection)
        own = stack.own_parts
        self._own_parts = own if len(own.room) else None
        # With the purchases that bear its margins held still, a cell moves by its own part.
        for row in np.flatnonzero((own.protection > 0) & (own.cells >= 0)):
            self._next_key += 1
            needed = float(_rounded(own.protection[[row]] / abs(own.terms[row, own.cells[row]]))[0])
            self._targets[self._next_key] = _Target(own.cells[[row]], needed, True, still=own.bearers(np.array([row])))

    @property
    def hidden(self) -> Flags:
        """Whether each number of the release is hidden."""
        hidden = self._primary.copy()
        hidden[[number for number, covers in self._users.items() if covers]] = True
        return hidden

    @property
    def shifts(self) -> list[Shift]:
        return [shift for cover in self._covers for shift in cover.shifts if len(shift.cells)]

    def protect_all(self) -> None:
        self._protect(self._targets)

    def protect_sum(self, members: Integers, protection: float) -> None:
        """Protect from outsiders a sum of cells that is not itself a number of the release."""
        self._next_key += 1
        self._targets[self._next_key] = _Target(members, float(_rounded(np.array([protection]))[0]), False)
        self._protect([self._next_key])

    def reconsider(self) -> None:
        """Local search: try to publish each secondary number again, the costliest first, using cells hidden since."""
        limit = self._programs + MOST_RETRIES
        secondary = np.flatnonzero(self.hidden & ~self._primary)
        for number in secondary[np.argsort(-self._cost[secondary], kind="stable")][:MOST_RETRIES]:
            if self._programs < limit and 0 < len(self._users[number]) <= 6:
                self._try_without(int(number))

    def _try_without(self, number: int) -> None:
        before, old = self._cost[self.hidden].sum(), list(self._users[number])
        for cover in old:
            self._drop(cover)
        kept = len(self._covers)
        self._price[number] = 100 * self._cost[number]
        self._protect({key for cover in old for key in cover.reach})
        if self._cost[self.hidden].sum() >= before:
            for cover in list(self._covers)[kept:]:
                self._drop(cover)
            for cover in old:
                self._take(cover)
        self._price[number] = 0.0 if self._users[number] else self._cost[number]

    def _protect(self, keys: Iterable[int]) -> None:
        for key in sorted(keys, key=lambda key: (-self._targets[key].protection, key)):
            while (attacker := self._next_attacker(key)) is not None:
                self._take(self._cover(self._find(self._targets[key], attacker), key, attacker))

    def _next_attacker(self, key: int) -> int | None:
        """NOBODY, the outsider, while the target has no cover; then an enterprise that would notice every cover."""
        target = self._targets[key]
        enough = [cover.noticed_by for cover in target.covers if cover.reach[key] >= target.protection * (1 - DUST)]
        answered = {cover.made_for[1] for cover in target.covers if cover.made_for[0] == key}
        if not enough:
            return None if NOBODY in answered else NOBODY
        insiders = frozenset.intersection(*enough) - answered if target.against_insiders else ()
        return next((who for who in sorted(insiders) if self._amount(target, who) > 0), None)

    def _amount(self, target: _Target, attacker: int) -> float:
        if attacker == NOBODY:
            return target.protection
        members = target.members
        held = self._stack.holdings[members, np.full(len(members), attacker)].sum()
        return float(self._stack.eased(np.array(target.protection), self._stack.room[members].sum(), held))

    def _find(self, target: _Target, attacker: int) -> list[Shift]:
        amount, members = self._amount(target, attacker), target.members
        room = self._size.copy()
        if amount > room[members].sum():
            room[members] = self._room[members]
        known = self._owned.get(attacker, np.zeros(0, int))
        known = known if target.still is None else np.union1d(known, target.still)
        room[known] = room[self._shown[: self._count]] = 0
        request = ShiftRequest(members, amount, room, self._price, self._move_cost, own_parts=self._own_parts)
        unseen = [] if self._leeway is None else self._within_leeway(request, known, self._leeway)
        if unseen and all(_distance(shift, members) >= amount * (1 - SHORT) for shift in unseen):
            return unseen
        # Where the releases that are out allow no such shift, this one must still be safe on its own.
        if best := self._both_ways(request):
            return [*unseen, best]
        # No shift works both ways. Cells can always grow, so look each way separately.
        if self._own_parts is not None:
            up, down = (np.where(self._shown[: self._count], 0, slack) for slack in self._slack(known))
            carried = [self._finder.farthest(request, up, down, direction) for direction in (1.0, -1.0)]
            unseen += [shift for shift in carried if shift is not None]
            if target.still is not None or all(_distance(s, members) >= amount * (1 - SHORT) for s in carried):
                return unseen
            # If only the rates are in the way, the release is withheld. That is no reason to stop the build.
            request = replace(request, own_parts=None)
        each_way = (self._one_way(request, *self._slack(known), direction) for direction in (1.0, -1.0))
        return [*unseen, *(shift for shift in each_way if shift is not None)]

    def _slack(self, known: Integers) -> tuple[Floats, Floats]:
        """How far each cell can rise and fall, for an attacker who knows some."""
        up, down = (self._stack.slack[side].copy() for side in (1, -1))
        up[known] = down[known] = 0
        return up, down

    def _within_leeway(self, request: ShiftRequest, known: Integers, leeway: Floats) -> list[Shift]:
        """Shifts that no release that is out contradicts. They go as far towards the amount as those releases allow."""
        limit = np.where(self._shown, 0, leeway)[: self._count]
        request = replace(request, room=np.minimum(request.room, limit), leeway=leeway)
        reach = float(limit[request.members].sum())
        if reach < request.amount * NO_USE:
            return []
        if reach >= request.amount and (best := self._both_ways(request)):
            return [best]
        up, down = (np.minimum(slack, limit) for slack in self._slack(known))
        each_way = (self._finder.farthest(request, up, down, direction) for direction in (1.0, -1.0))
        return [shift or Shift(np.zeros(0, int), np.zeros(0)) for shift in each_way]

    def _both_ways(self, request: ShiftRequest) -> Shift | None:
        """The cheapest shift found that can be made in either direction."""
        best = self._finder.rectangle(request)
        if best and request.leeway is not None and self._stretch(best) < 1 - SHORT:
            best = None
        if best and request.own_parts is not None and request.own_parts.stretch(best.cells, best.by) < 1 - SHORT:
            best = None
        good_enough, whole = RECTANGLE_SHARE, self._whole[self._stack.table_of[request.pivot]]
        for most, share in SEARCHES:
            price = np.inf if best is None else self._shift_price(best)
            if price <= good_enough * whole:
                break
            found = [*([] if best is None else [best]), *self._programmed(request, most, price)]
            best, good_enough = min(found, key=self._shift_price, default=None), share
            if most is None or most >= self._count:
                break
        return best

    def _programmed(self, request: ShiftRequest, most: int | None, ceiling: float) -> list[Shift]:
        """A program charges by the distance moved, so it hides even a total for the sake of a small margin.

        Such numbers are therefore charged in full for that distance, and the program is solved again.
        """
        found, price = [], request.price
        for _ in range(1 + REPRICINGS):
            self._programs += 1
            if (shift := self._finder.cheapest(replace(request, price=price), most, ceiling)) is None:
                break
            found.append(shift)
            if request.own_parts is None or not len(request.own_parts.limits(shift.cells)[1]):
                break
            little = {number: by for number, by in self._effects(shift).items() if by < LITTLE * request.amount}
            numbers, moves = np.fromiter(little, int), np.fromiter(little.values(), float)
            if request.price[numbers].sum() <= LITTLE * self._shift_price(shift):
                break
            price = price.copy()
            price[numbers] = np.maximum(
                price[numbers], request.price[numbers] * np.minimum(request.amount / moves, 1e3)
            )
        return found

    def _one_way(self, request: ShiftRequest, up: Floats, down: Floats, direction: float) -> Shift | None:
        """The farthest shift. It is refused if it falls short only because of numbers that must be published."""
        stack, movable = self._stack, ~self._shown[: self._count]
        found = self._finder.farthest(request, np.where(movable, up, 0), np.where(movable, down, 0), direction)
        reached = _distance(found, request.members)
        if reached >= request.amount * (1 - SHORT) or not self._shown.any():
            return found
        # At these prices, a shift moves as few of those numbers as it can.
        prices = np.where(self._shown, request.amount, 0.0)
        free = shift_finder(stack, np.zeros_like(self._shown)).farthest(
            replace(request, price=prices, cost=request.cost * 1e-6), up, down, direction
        )
        if free is None or _distance(free, request.members) <= reached + request.amount * SHORT:
            return found
        in_the_way = self._shown & (np.abs(stack.above[:, free.cells] @ free.by) > request.amount * SHORT)
        message = (
            f"cannot be published: with the rest of this list, that would disclose {self._name(request.members)}. "
            "Take it off this list, merge codes, or obtain a waiver."
        )
        lists = zip(stack.parts, stack.numbers, strict=True)
        raise RefusalError(
            *(p for part, own in lists for p in part.shown.problems(np.flatnonzero(in_the_way[own]), message))
        )

    def _name(self, members: Integers) -> str:
        for key, target in self._targets.items():
            if target.against_insiders and target.members is members:
                return f"the sensitive {self._stack.names(np.array([key]))[0]}"
        return f"the sensitive sum of {listed(self._stack.names(members))}"

    def _shift_price(self, shift: Shift) -> float:
        return float(self._price[list(self._effects(shift))].sum())

    def _effects(self, shift: Shift) -> dict[int, float]:
        return {number: by for number, by in self._stack.effects(shift).items() if not self._shown[number]}

    def _stretch(self, shift: Shift) -> float:
        """How many times over a shift could be made before a release that is out contradicts it."""
        if self._leeway is None:
            return np.inf
        return min((float(self._leeway[number]) / by for number, by in self._effects(shift).items()), default=np.inf)

    def _cover(self, shifts: list[Shift], key: int, attacker: int) -> _Cover:
        numbers: dict[int, float] = {}
        reach: dict[int, float] = {}
        for shift in shifts:
            effects = self._effects(shift)
            numbers |= effects
            stretch = float((self._size[shift.cells] / np.abs(shift.by)).min(initial=self._stretch(shift)))
            if self._own_parts is not None:
                stretch = min(stretch, self._own_parts.stretch(shift.cells, shift.by))
            # A cover serves other targets too, but only those that it moves by a good part of its own length.
            slight = 1e-2 * float(np.abs(shift.by).max(initial=0))
            reach |= {
                number: by * stretch
                for number, by in effects.items()
                if number in self._targets and by > slight and by * stretch >= self._targets[number].protection
            }
        reach[key] = self._targets[key].protection if attacker == NOBODY else reach.get(key, 0.0)
        noticed_by = frozenset(who for shift in shifts for who in self._owners[shift.cells].tolist()) - {NOBODY}
        return _Cover(shifts, np.fromiter(numbers, int), noticed_by, reach, (key, attacker))

    def _take(self, cover: _Cover) -> None:
        self._covers[cover] = None
        self._price[cover.numbers] = 0
        for number in cover.numbers[~self._primary[cover.numbers]].tolist():
            self._users[number].append(cover)
        for key in cover.reach:
            self._targets[key].covers.append(cover)

    def _drop(self, cover: _Cover) -> None:
        del self._covers[cover]
        for number in cover.numbers[~self._primary[cover.numbers]].tolist():
            self._users[number].remove(cover)
            if not self._users[number]:
                self._price[number] = self._cost[number]
        for key in cover.reach:
            self._targets[key].covers.remove(cover)


def _distance(shift: Shift | None, members: Integers) -> float:
    return 0.0 if shift is None else abs(float(shift.by[np.isin(shift.cells, members)].sum()))


def _rounded(values: Floats) -> Floats:
    """To about ten digits, so that the last bits of a balanced value do not break a tie."""
    fraction, exponent = np.frexp(values)
    return np.asarray(np.ldexp(np.round(fraction * 2.0**34), exponent - 34))
