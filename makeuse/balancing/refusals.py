"""The messages for totals that cannot be met, and for a solve that does not converge."""

from collections.abc import Hashable, Sequence

import numpy as np

from makeuse.balancing.arrays import Arrays, Positions, label_text, number_column
from makeuse.balancing.conflicts import Conflict
from makeuse.balancing.problem import System
from makeuse.core.array_types import Flags, Floats
from makeuse.core.errors import Problem, RefusalError, amount_text, listed

MOST_NAMED = 8
SENSE_WORDS = {0: "", -1: "at most ", 1: "at least "}


class InfeasibleError(RefusalError):
    """No values can meet the binding constraints.

    `constraints` names those in conflict, `cells` labels the locked or bounded cells that take part, and `size` is
    the gap between them.
    """

    def __init__(
        self,
        message: Problem | str,
        constraints: Sequence[Hashable] = (),
        cells: Sequence[Hashable] = (),
        size: float = 0.0,
    ) -> None:
        super().__init__(message)
        self.constraints = list(constraints)
        self.cells = list(cells)
        self.size = size


def check_bounds(system: System, arrays: Arrays) -> None:
    gaps = arrays.lower - arrays.upper
    if (gaps > 0).any():
        cells = system.cells.index[gaps > 0].tolist()
        raise InfeasibleError(
            f"These cells cannot reach their own bounds, by up to {amount_text(gaps.max())}: "
            f"{listed(map(label_text, cells))}. Locked and zero cells do not move, and entropy keeps signs. "
            "Change the first estimate, the lock or the bound.",
            cells=cells,
            size=float(gaps.max()),
        )


def conflict_error(
    system: System, arrays: Arrays, conflict: Conflict, others: Positions | None = None
) -> InfeasibleError:
    """`others` are further constraints that are each impossible alone."""
    names = system.constraints.index
    subject = "A binding total cannot be met" if len(conflict.rows) == 1 else "Binding totals are in conflict"
    rounding = f", and rounding explains at most {amount_text(conflict.allowance)}" if conflict.allowance else ""
    groups = _cell_groups(arrays, conflict)
    remedies = ["correct a total, or give it an alterability", *(remedy for _, remedy, _ in groups)]
    lines = [
        f"{subject}: the gap is {amount_text(conflict.size)}{rounding}.",
        *(_lone_total if len(conflict.rows) == 1 else _sides)(system, arrays, conflict),
        *(f"  {title}: {_cells_text(system, conflict, chosen)}." for title, _, chosen in groups),
        *_clues(system, arrays, conflict),
        f"To close the gap, {'; or '.join(remedies)}.",
    ]
    # Where all the totals are in conflict, a further cell would count on both sides.
    everything = len(conflict.rows) >= max(int(np.count_nonzero(np.diff(arrays.matrix.indptr))), 2)
    if not (everything or np.any(arrays.first[conflict.cells] == 0)):
        lines[-1] += " If a cell is missing, give it a first estimate: zeros stay zero."
    if others is not None and others.size:
        lines.append(f"These cannot be met either: {listed(map(label_text, names[others]))}.")
    cells = system.cells.index[conflict.cells].tolist()
    return InfeasibleError("\n".join(lines), names[conflict.rows].tolist(), cells, conflict.size)


def _amount(value: float, conflict: Conflict) -> str:
    """With enough decimals for the gap to show."""
    if conflict.size >= 0.1:
        return amount_text(value)
    return f"{value + 0.0:,.{1 - int(np.floor(np.log10(conflict.size)))}f}".rstrip("0").rstrip(".")


def _target(arrays: Arrays, row: int, conflict: Conflict) -> str:
    return SENSE_WORDS[int(arrays.sense[row])] + _amount(arrays.target[row], conflict)


def _lone_total(system: System, arrays: Arrays, conflict: Conflict) -> list[str]:
    row, sign = conflict.rows[0], conflict.weights[0]
    reach = "none of its cells has a value"
    if conflict.cells.size:
        limit = _amount(arrays.target[row] - sign * conflict.size, conflict)
        reach = f"its cells cannot add up to {'more' if sign > 0 else 'less'} than {limit}"
    name = label_text(system.constraints.index[row])
    return [f"  The target of {name} is {_target(arrays, row, conflict)}, but {reach}."]


def _sides(system: System, arrays: Arrays, conflict: Conflict) -> list[str]:
    lines = []
    for title, sign in (("On one side", 1), ("On the other", -1)):
        side = conflict.weights * sign > 0
        rows, weights = conflict.rows[side], np.abs(conflict.weights[side])
        terms = [
            ("" if abs(weight - 1) < 1e-9 else f"{weight:.3g} x ")
            + f"{label_text(name)} ({_target(arrays, row, conflict)})"
            for row, name, weight in zip(rows, system.constraints.index[rows], weights, strict=True)
        ]
        if terms:
            total = f"; {_amount((weights * arrays.target[rows]).sum(), conflict)} in all" if len(terms) > 1 else ""
            lines.append(f"  {title if not side.all() else 'The totals'}: {listed(terms, MOST_NAMED)}{total}.")
    if conflict.cells.size:
        return [*lines, "  Only the cells below could make up the difference, and they cannot go far enough."]
    return [*lines, "  The same cells stand on both sides, so moving them cannot help."]


def _clues(system: System, arrays: Arrays, conflict: Conflict) -> list[str]:
    """Where to look first."""
    rows, names, lines = conflict.rows, system.constraints.index, []
    if len(rows) > MOST_NAMED:
        first = arrays.matrix @ arrays.first
        furthest = rows[np.argsort(conflict.weights * (first - arrays.target)[rows], kind="stable")[:3]]
        texts = (
            f"{label_text(names[row])} ({_target(arrays, row, conflict)} against {_amount(first[row], conflict)})"
            for row in furthest
        )
        lines.append(f"  Furthest from the sum of their first estimates: {listed(texts)}.")
    soft = rows[number_column(system.constraints, "constraint", "alterability", 0.0)[rows] > 0]
    if soft.size:
        lines.append(f"  A total of zero binds whatever its alterability: {listed(map(label_text, names[soft]))}.")
    return lines


def _cell_groups(arrays: Arrays, conflict: Conflict) -> list[tuple[str, str, Flags]]:
    """The cells in the conflict by what holds them, each with its remedy."""
    cells = conflict.cells
    zero = arrays.first[cells] == 0
    locked = (arrays.alterability[cells] == 0) & ~zero
    signed = (conflict.limits == 0) & ~locked & ~zero
    groups = [
        ("Locked", "correct or unlock a locked cell", locked),
        ("At their bounds", "widen a bound", ~(zero | locked | signed)),
        ("Cannot change sign", "correct the sign of a first estimate", signed),
        ("Zero, and so cannot move", "give a zero cell a first estimate", zero),
    ]
    return [group for group in groups if group[2].any()]


def _cells_text(system: System, conflict: Conflict, chosen: Flags) -> str:
    labels, limits = system.cells.index[conflict.cells[chosen]], conflict.limits[chosen]
    texts = (
        label_text(label) + (f" ({_amount(limit, conflict)})" if limit else "")
        for label, limit in zip(labels, limits, strict=True)
    )
    return listed(texts, MOST_NAMED)


def step_limit_error(system: System, arrays: Arrays, values: Floats, max_steps: int, tolerance: float) -> RefusalError:
    excess, sizes = arrays.misses(values)
    shares = np.abs(excess) / np.where(sizes > 0, sizes, 1.0)
    residuals = [
        f"  {label_text(system.constraints.index[row])} is off by {amount_text(excess[row])}, "
        f"{100 * shares[row]:.3g}% of its size."
        for row in np.argsort(-shares, kind="stable")[:5]
        if shares[row] > tolerance
    ]
    opening = f"Balancing did not converge within its step limit of {max_steps}."
    advice = "Look for first estimates that are far from their totals or in other units, or allow more steps."
    return RefusalError("\n".join([opening + (" The worst residuals:" if residuals else ""), *residuals, advice]))
