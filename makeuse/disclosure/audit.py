"""The disclosure audit: how closely can each sensitive value be worked out from what is published?

It does not use the way in which the hidden cells were chosen. Its unknowns are their departures from the true values,
which must leave every published number and every identity as it is.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from makeuse.balancing.linear_programs import LinearProgram
from makeuse.compilation.hidden.feasible_intervals import DIRECTIONS, NOBODY, DisclosureProblem, farthest
from makeuse.core.array_types import Flags, Floats, Integers

# The solver's precision, as a share of a cell's protection.
PRECISION = 1e-5

# The search for one cell's protection moves no other by more than this many times as much.
LONGEST = 8.0

# The most full ranges x terms of the equations: a few seconds' work. A count, unlike a time limit, is repeatable.
RANGE_BUDGET = 8e6


@dataclass(frozen=True, eq=False)
class SensitiveSums:
    """Each row of `sums` adds up some cells, and must be able to lie `protection` above and below its value.

    Those marked `from_insiders` must also be protected from each enterprise that alone makes up a hidden cell. `eased`
    has the smaller protection, by sum and enterprise, where the enterprise's own cells are part of the sum.
    Those that are `carried` are sensitive only because another release hid them, and their proof is kept apart.
    """

    sums: sparse.csr_array
    protection: Floats
    from_insiders: Flags
    eased: Mapping[tuple[int, int], float] = field(default_factory=dict)
    carried: Flags | None = None


@dataclass(frozen=True, eq=False)
class AuditResult:
    """For each sensitive sum, the range that an outsider finds. Where `whole` is false, the range may be wider.

    `shortfall` is the share of the protection that the best-placed attacker takes away. Each row of `proof` has
    departures that fit the release; together they take every sum as far as its protection. `carried_proof` does
    that for the sums that are carried. `excused` is the share that an enterprise takes away whatever is hidden, which
    is no shortfall.
    """

    lower: Floats
    upper: Floats
    whole: Flags
    shortfall: Floats
    proof: sparse.csr_array
    carried_proof: sparse.csr_array
    excused: Floats


@dataclass(frozen=True, eq=False)
class AllHidden:
    """The same sums in a release that hides all that it can, so that a reader has only the identities and signs."""

    problem: DisclosureProblem
    secrets: SensitiveSums

    def attainable(self, secret: int, direction: int, owner: int, needed: float) -> float:
        """How much of the `needed` protection on one side any pattern can give against this enterprise.

        A sum that it bounds on both sides is disclosed, by the zeros that a release shows. Nothing is let off then.
        """
        this, other = (
            _push(self.problem, self.secrets, secret, side, owner, needed, np.inf).distance
            for side in (direction, -direction)
        )
        return this if this < needed * (1 - PRECISION) <= other else needed


@dataclass(frozen=True, eq=False)
class _Shape:
    cells: Integers
    by: Floats
    length: float


@dataclass(frozen=True)
class _Witness:
    """Another table that fits the release: how far it moves a sensitive sum, and the owners who could rule it out.

    It departs from the true table by a multiple of `shape`, which moves the sum by `effect`.
    """

    distance: float
    refuted_by: frozenset[int]
    shape: _Shape
    effect: float


def audit(
    problem: DisclosureProblem,
    secrets: SensitiveSums,
    *,
    proposals: sparse.csr_array | None = None,
    budget: float = np.inf,
    all_hidden: AllHidden | None = None,
) -> AuditResult:
    """Find each sensitive sum's range for an outsider, then for each enterprise that owns a hidden cell.

    `proposals` are rows of departures that may fit the release. Each is checked here, and one that does fit saves a
    program; they change no verdict. The largest sums get their full range, within the `budget`. The others are
    followed only until they clear their protection. Without `all_hidden`, nothing is excused.
    """
    count = len(secrets.protection)
    affordable = int(min(count, budget / max(problem.equations.nnz, 1)))
    whole = np.zeros(count, bool)
    whole[np.argsort(-secrets.protection, kind="stable")[:affordable]] = True
    witnesses = _witnesses(problem, secrets, proposals)
    reach = farthest(problem, secrets.sums, whole)
    for direction in DIRECTIONS:
        # Where the full range is narrower than the protection, no proposal may count as a witness against it.
        for doubtful in np.flatnonzero(whole & (reach[direction] < secrets.protection * (1 - PRECISION))):
            witnesses[direction][doubtful].clear()
    shortfall, excused = np.zeros(count), np.zeros(count)

    def attainable(secret: int, direction: int, owner: int, needed: float) -> float:
        most = all_hidden.attainable(secret, direction, owner, needed) if all_hidden else needed
        excused[secret] = max(excused[secret], 1 - most / needed)
        return most

    for secret in range(count):
        for direction in DIRECTIONS:
            found = witnesses[direction][secret]
            taken = _shortfall(problem, secrets, secret, direction, found, attainable)
            shortfall[secret] = max(shortfall[secret], taken)
            if not whole[secret]:
                reach[direction][secret] = max(reach[direction][secret], *(witness.distance for witness in found))
    values = secrets.sums @ problem.values
    carried = np.zeros(count, bool) if secrets.carried is None else secrets.carried
    own, of_carried = (_proof(secrets, chosen, witnesses, len(problem.values)) for chosen in (~carried, carried))
    return AuditResult(values - reach[-1], values + reach[1], whole, shortfall, own, of_carried, excused)


def departures(cells: Sequence[Integers], by: Sequence[Floats], width: int) -> sparse.csr_array:
    """A row for each set of cells and their moves."""
    starts = np.cumsum([0, *map(len, cells)])
    entries = np.concatenate([np.zeros(0), *by]), np.concatenate([np.zeros(0, int), *cells]), starts
    return sparse.csr_array(entries, shape=(len(cells), width))


def _proof(
    secrets: SensitiveSums, chosen: Flags, witnesses: dict[int, list[list[_Witness]]], width: int
) -> sparse.csr_array:
    """For each chosen sum, direction and attacker, the witness that moves least. A shape is kept at its longest."""
    multiples: dict[_Shape, float] = {}

    def choose(found: list[_Witness], attacker: int, needed: float) -> frozenset[int]:
        usable = [witness for witness in found if attacker not in witness.refuted_by and witness.distance > 0]
        if not usable or not needed:
            return frozenset()
        enough = min(needed, max(witness.distance for witness in usable)) * (1 - PRECISION)
        best = min((w for w in usable if w.distance >= enough), key=lambda w: np.float32(w.shape.length / w.effect))
        multiples[best.shape] = max(multiples.get(best.shape, 0.0), min(needed, best.distance) / best.effect)
        return best.refuted_by

    for secret, protection in enumerate(secrets.protection.tolist()):
        for direction in DIRECTIONS if chosen[secret] else ():
            found = witnesses[direction][secret]
            for owner in sorted(choose(found, NOBODY, protection)):
                if secrets.from_insiders[secret]:
                    choose(found, owner, secrets.eased.get((secret, owner), protection))
    return departures([shape.cells for shape in multiples], [s.by * times for s, times in multiples.items()], width)


def _shortfall(
    problem: DisclosureProblem,
    secrets: SensitiveSums,
    secret: int,
    direction: int,
    found: list[_Witness],
    attainable: Callable[[int, int, int, float], float],
) -> float:
    """The share of the protection that the best-placed attacker takes away. New witnesses join `found`."""

    def taken_by(attacker: int, needed: float) -> float:
        best = max((witness.distance for witness in found if attacker not in witness.refuted_by), default=0.0)
        if best < needed * (1 - PRECISION):
            found.append(_push(problem, secrets, secret, direction, attacker, needed))
            best = found[-1].distance
        is_short = best < needed * (1 - PRECISION)
        most = attainable(secret, direction, attacker, needed) if is_short and attacker != NOBODY else needed
        return (most - best) / needed if best < most - needed * PRECISION else 0.0

    protection = float(secrets.protection[secret])
    if (taken := taken_by(NOBODY, protection)) or not secrets.from_insiders[secret]:
        return taken
    # An owner who cannot rule out one of these tables does no better than the outsider.
    far_enough = (witness.refuted_by for witness in found if witness.distance >= protection * (1 - PRECISION))
    owners = sorted(frozenset.intersection(*far_enough))
    return max((taken_by(owner, secrets.eased.get((secret, owner), protection)) for owner in owners), default=0.0)


def _push(
    problem: DisclosureProblem,
    secrets: SensitiveSums,
    secret: int,
    direction: int,
    attacker: int,
    needed: float,
    longest: float = LONGEST,
) -> _Witness:
    """The table that moves a sensitive sum furthest, up to `needed`, with the attacker's own cells held."""
    free = (problem.owners != attacker) | (attacker == NOBODY)
    fall, rise = (np.where(free, np.minimum(problem.slack[side] / needed, longest), 0.0) for side in DIRECTIONS)
    aim = direction * secrets.sums[[secret]]
    # The variables are each cell's rise, each cell's fall, and the distance.
    matrix = sparse.block_array(
        [[problem.equations, -problem.equations, None], [aim, -aim, sparse.csr_array([[-1.0]])]]
    )
    count = len(free)
    bounds = np.zeros(2 * count + 1), np.r_[rise, fall, 1.0]
    program = LinearProgram("The disclosure audit", matrix, np.zeros(matrix.shape[0]), *bounds)
    # Of equally good answers, the one that moves the fewest owned cells leaves the fewest owners to try.
    found = program.minimise(np.r_[np.tile(1e-6 * (problem.owners != NOBODY), 2), -1.0])
    by = found[:count] - found[count:-1]
    moved, distance = np.flatnonzero(np.abs(by) > PRECISION / 1000), needed * float(found[-1])
    shape = _Shape(moved, needed * by[moved], needed * float(np.abs(by).sum()))
    return _Witness(distance, frozenset(problem.owners[moved].tolist()) - {NOBODY}, shape, distance)


def _witnesses(
    problem: DisclosureProblem, secrets: SensitiveSums, proposals: sparse.csr_array | None
) -> dict[int, list[list[_Witness]]]:
    """Scale each proposal both ways up to the bounds. If it fits, it is a witness for the sums that it moves."""
    found: dict[int, list[list[_Witness]]] = {side: [[] for _ in secrets.protection] for side in DIRECTIONS}
    if proposals is None or not proposals.nnz:
        return found
    proposal = np.repeat(np.arange(proposals.shape[0]), np.diff(proposals.indptr))
    cells, by = proposals.indices, proposals.data
    stretch = {side: np.full(proposals.shape[0], np.inf) for side in DIRECTIONS}
    for side in DIRECTIONS:
        slack = np.where(side * by > 0, problem.slack[1][cells], problem.slack[-1][cells])
        # A solver's answer may overstep a bound by its own precision.
        spare = PRECISION / 100 * abs(proposals).max(axis=1).toarray()[proposal]
        np.minimum.at(stretch[side], proposal, (slack + spare * (slack > 0)) / np.abs(by))
    misfit = abs(proposals @ problem.equations.T).sum(axis=1)
    owners = [frozenset(part.tolist()) - {NOBODY} for part in np.split(problem.owners[cells], proposals.indptr[1:-1])]
    pieces = zip(np.split(cells, proposals.indptr[1:-1]), np.split(by, proposals.indptr[1:-1]), strict=True)
    shapes = [_Shape(own, moves, float(np.abs(moves).sum())) for own, moves in pieces]
    effects = (secrets.sums @ proposals.T).tocoo()
    for secret, row, effect in zip(effects.row.tolist(), effects.col.tolist(), effects.data.tolist(), strict=True):
        if misfit[row] < PRECISION / 10 * abs(effect):
            for direction in DIRECTIONS:
                distance = abs(effect) * stretch[direction if effect > 0 else -direction][row]
                witness = _Witness(min(distance, secrets.protection[secret]), owners[row], shapes[row], abs(effect))
                found[direction][secret].append(witness)
    return found
