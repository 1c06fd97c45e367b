"""Secondary suppression: hide further numbers, as cheaply as can be found, until no sensitive one can be narrowed.

Each sensitive sum gets a shift as large as its protection. For every enterprise that would notice that shift,
because it alone makes up one of the cells, the sum gets another shift that leaves that enterprise's cells alone.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from makeuse.compilation.hidden.feasible_intervals import NOBODY
from makeuse.core.array_types import Flags, Floats, Integers
from makeuse.core.errors import RefusalError, listed
from makeuse.disclosure.cell_lists import names_of
from makeuse.disclosure.hiding_costs import hiding_costs
from makeuse.disclosure.primary_suppression import PrimarySuppression
from makeuse.disclosure.rules import widest_share
from makeuse.disclosure.shifts import DUST, Shift, ShiftFinder, ShiftRequest

# Searches widen until one finds a shift that costs less than its share of all the cells' value:
# first a rectangle, then programs over so many cells.
RECTANGLE_SHARE = 2e-5
SEARCHES = ((250, 5e-4), (1500, np.inf), (None, np.inf))

# How many linear programs may be spent on replacing the costliest secondary cells.
MOST_RETRIES = 200
# A shift that misses its amount by a smaller share has reached it, within the solver's precision.
SHORT = 1e-5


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
    """A sensitive sum of detail cells, and the covers that protect it."""

    members: Integers
    protection: float
    against_insiders: bool
    covers: list[_Cover] = field(default_factory=list)


class SecondarySuppression:
    """The search for what else to hide."""

    def __init__(self, sensitive: PrimarySuppression) -> None:
        cells, owners, protection = sensitive.cells, sensitive.owners, sensitive.numbers.protection
        self._must_publish, self._shown = sensitive.shown, sensitive.shown.flags
        self._cells, self._finder, self._owners = cells, ShiftFinder(cells, self._shown), owners
        # Against an enterprise that owns part of a sum, the protection is at most this share of the remainder.
        self._share = widest_share(sensitive.policy.rules)
        self._count = len(cells.detail)
        self._signs, self._room = sensitive.contributions.signs, _rounded(sensitive.contributions.room)
        self._size = _rounded(cells.detail["value"].abs().to_numpy())
        self._above = sparse.csc_array(cells.sums)
        self._owned = {int(who): np.flatnonzero(owners == who) for who in np.unique(owners[owners != NOBODY])}

        # Every number costs a little besides its value, so that few are hidden.
        least = 0.05 * float(np.median(self._room[self._room > 0]))
        self._cost = _rounded(hiding_costs(sensitive, cells.sums @ self._size, least))
        self._move_cost = least * np.where(owners == NOBODY, 0.01, 0.1)
        self._whole = float(self._size.sum())

        self._primary = (protection > 0) | sensitive.kept
        self._price = np.where(self._primary, 0.0, self._cost)
        self._users: defaultdict[int, list[_Cover]] = defaultdict(list)
        self._covers: dict[_Cover, None] = {}
        self._programs = 0
        self._targets = {
            int(number): _Target(self._members(int(number)), float(amount), True)
            for number, amount in zip(np.flatnonzero(protection), _rounded(protection[protection > 0]), strict=True)
        }
        self._next_key = len(protection)

    @property
    def hidden(self) -> Flags:
        """Whether each number of the release is hidden."""
        hidden = self._primary.copy()
        hidden[[number for number, covers in self._users.items() if covers]] = True
        return hidden

    @property
    def shifts(self) -> list[Shift]:
        return [shift for cover in self._covers for shift in cover.shifts]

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
        others = self._owners[target.members] != attacker
        if attacker == NOBODY or others.all():
            return target.protection
        return min(target.protection, self._share * float(self._room[target.members[others]].sum()))

    def _find(self, target: _Target, attacker: int) -> list[Shift]:
        amount, members = self._amount(target, attacker), target.members
        room = self._size.copy()
        if amount > room[members].sum():
            room[members] = self._room[members]
        known = self._owned.get(attacker, np.zeros(0, int))
        room[known] = room[self._shown[: self._count]] = 0
        request = ShiftRequest(members, amount, room, self._price, self._move_cost)

        best = self._finder.rectangle(request)
        good_enough = RECTANGLE_SHARE
        for most, share in SEARCHES:
            price = np.inf if best is None else self._shift_price(best)
            if price <= good_enough * self._whole:
                break
            self._programs += 1
            found = [shift for shift in (best, self._finder.cheapest(request, most, price)) if shift is not None]
            best, good_enough = min(found, key=self._shift_price, default=None), share
            if most is None or most >= self._count:
                break
        if best is not None:
            return [best]

        # No shift works both ways. Cells can always grow, so look each way separately.
        up, down = (np.where(side * self._signs >= 0, np.inf, self._size) for side in (1, -1))
        up[known] = down[known] = 0
        each_way = (self._one_way(request, up, down, direction) for direction in (1.0, -1.0))
        return [shift for shift in each_way if shift is not None]

    def _one_way(self, request: ShiftRequest, up: Floats, down: Floats, direction: float) -> Shift | None:
        """The farthest shift. It is refused if it falls short only because of numbers that must be published."""
        movable = ~self._shown[: self._count]
        found = self._finder.farthest(request, np.where(movable, up, 0), np.where(movable, down, 0), direction)
        reached = _distance(found, request.members)
        if reached >= request.amount * (1 - SHORT) or not self._shown.any():
            return found
        # At these prices, a shift moves as few of those numbers as it can.
        prices = np.where(self._shown, request.amount, 0.0)
        free = ShiftFinder(self._cells).farthest(
            replace(request, price=prices, cost=request.cost * 1e-6), up, down, direction
        )
        if free is None or _distance(free, request.members) <= reached + request.amount * SHORT:
            return found
        sums = np.abs(self._above[:, free.cells] @ free.by)
        in_the_way = np.flatnonzero(self._shown & (sums > request.amount * SHORT))
        message = (
            f"cannot be published: with the rest of this list, that would disclose {self._name(request.members)}. "
            "Take it off this list, merge codes, or obtain a waiver."
        )
        raise RefusalError(*self._must_publish.problems(in_the_way, message))

    def _name(self, members: Integers) -> str:
        for key, target in self._targets.items():
            if target.against_insiders and target.members is members:
                return f"the sensitive {names_of(self._cells, np.array([key]))[0]}"
        return f"the sensitive sum of {listed(names_of(self._cells, members))}"

    def _shift_price(self, shift: Shift) -> float:
        return float(self._price[list(self._effects(shift))].sum())

    def _effects(self, shift: Shift) -> dict[int, float]:
        """How far a shift moves each number that it moves."""
        effects: defaultdict[int, float] = defaultdict(float)
        starts, numbers = self._above.indptr, self._above.indices
        for cell, by in zip(shift.cells.tolist(), shift.by.tolist(), strict=True):
            for number in numbers[starts[cell] : starts[cell + 1]].tolist():
                effects[number] += by
        dust = 10 * DUST * float(np.abs(shift.by).max(initial=0))
        return {number: abs(by) for number, by in effects.items() if abs(by) > dust and not self._shown[number]}

    def _cover(self, shifts: list[Shift], key: int, attacker: int) -> _Cover:
        numbers: dict[int, float] = {}
        reach: dict[int, float] = {}
        for shift in shifts:
            effects = self._effects(shift)
            numbers |= effects
            stretch = float((self._size[shift.cells] / np.abs(shift.by)).min(initial=np.inf))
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

    def _members(self, number: int) -> Integers:
        sums = self._cells.sums
        return np.asarray(sums.indices[sums.indptr[number] : sums.indptr[number + 1]], np.int64)


def _distance(shift: Shift | None, members: Integers) -> float:
    return 0.0 if shift is None else abs(float(shift.by[np.isin(shift.cells, members)].sum()))


def _rounded(values: Floats) -> Floats:
    """To about ten digits, so that the last bits of a balanced value do not break a tie."""
    fraction, exponent = np.frexp(values)
    return np.asarray(np.ldexp(np.round(fraction * 2.0**34), exponent - 34))
