"""The lowest and highest value of each cell that someone else suppressed."""

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.compilation.constraints import linear_system
from makeuse.compilation.estimates import KEY, Estimates
from makeuse.compilation.hidden.entropy_estimates import held_rates
from makeuse.compilation.hidden.feasible_intervals import NOBODY, DisclosureProblem, farthest, propagated_limits
from makeuse.compilation.hidden.hidden_system import hidden_system
from makeuse.compilation.hidden.hidden_totals import Line, known_amounts, open_identities
from makeuse.compilation.signs import may_be_negative
from makeuse.compilation.valuation.margin_rates import margin_rates, net_margins
from makeuse.core.array_types import Flags, Floats
from makeuse.core.classifications import SUPPLY_KINDS
from makeuse.core.errors import listed
from makeuse.core.findings import Finding
from makeuse.core.outcome import Outcome


def cell_ranges(
    given: Estimates, filled: Estimates, rates: pd.DataFrame, amounts: dict[Line, float], unit: float, keep_signs: bool
) -> Outcome[pd.DataFrame]:
    """`filled` is `given` with an estimate for each `x`. `unit` is the last printed digit. No limit is infinity."""
    unit = 0.0 if _adds_up(given, filled, rates, unit) else unit
    problem, signs, strained = _problem(given, filled, rates, amounts, unit, keep_signs)
    count = len(signs)
    reach = farthest(problem, sparse.eye_array(count, len(problem.values), format="csr"), np.ones(count, bool))
    return Outcome(_ranges(given, filled, reach), findings=_notes(unit, signs, strained))


def proven_ranges(given: Estimates, filled: Estimates, unit: float) -> pd.DataFrame:
    """Ranges by bound propagation alone, which is quick. They may be wider than those of `cell_ranges`."""
    rates = held_rates(margin_rates(given), margin_rates(filled))
    amounts = known_amounts(given, net_margins(given, margin_rates(given)), unit)
    unit = 0.0 if _adds_up(given, filled, rates, unit) else unit
    problem, *_ = _problem(given, filled, rates, amounts, unit, keep_signs=False)
    return _ranges(given, filled, propagated_limits(problem))


def _ranges(given: Estimates, filled: Estimates, reach: dict[int, Floats]) -> pd.DataFrame:
    cells = filled.cells.loc[given.cells["value"].isna(), KEY].assign(estimate=filled.cells["value"])
    values = cells["estimate"].to_numpy()
    dust = 1e-11 * np.abs(values).max()
    ends = (values + side * reach[side][: len(values)] for side in (-1, 1))
    lowest, highest = (np.where(np.abs(end) < dust, 0.0, end) for end in ends)
    return cells.assign(lowest=lowest, highest=highest)


def _problem(
    given: Estimates, filled: Estimates, rates: pd.DataFrame, amounts: dict[Line, float], unit: float, keep_signs: bool
) -> tuple[DisclosureProblem, Floats, pd.Index]:
    """The hidden cells' equations, their signs, and the names of the totals that the estimates cannot meet."""
    cells = filled.cells[given.cells["value"].isna()]
    values = cells["value"].to_numpy()
    system = hidden_system(given, rates, amounts, unit).leaving_surplus(values)
    signs = _signs(given, values, keep_signs)

    # Each equation has a slack, which lies within its rounding.
    misses = system.targets - system.coefficients @ values
    give = np.maximum(system.rounding - system.noise, np.abs(misses))
    equations = sparse.hstack([system.coefficients, sparse.eye_array(len(give))], "csr")
    problem = DisclosureProblem(
        np.r_[values, misses],
        np.r_[np.where(signs > 0, 0.0, -np.inf), -give],
        np.r_[np.where(signs < 0, 0.0, np.inf), give],
        _one_table_each(equations, (cells["table_name"] == "make").to_numpy()),
        np.full(equations.shape[1], NOBODY),
    )
    return problem, signs, system.names[np.abs(misses) > system.rounding + 1e-7 * np.abs(values).max()]


def _notes(unit: float, signs: Floats, strained: pd.Index) -> tuple[Finding, ...]:
    notes = {
        "ranges_rounding": f"The figures do not add up exactly, so the ranges allow for rounding to {unit:g}."
        if unit
        else "The ranges take the figures as exact, because they show no sign of rounding."
    }
    if either := int((signs == 0).sum()):
        notes["ranges_either_sign"] = (
            f"Of the hidden cells, {either:,} may have either sign, as surplus may, which widens the ranges. "
            "`--keep-signs`, or the setting `keep_signs`, holds each to the sign of its estimate."
        )
    if len(strained):
        notes["ranges_strained"] = (
            f"No table meets all of these within rounding, so the ranges near them are unsure: {listed(strained)}."
        )
    return tuple(Finding(kind, "", 0.0, message) for kind, message in notes.items())


def _adds_up(given: Estimates, filled: Estimates, rates: pd.DataFrame, unit: float) -> bool:
    """Whether every binding total holds exactly. Figures that were rounded one by one would miss some."""
    system = linear_system(filled, rates)
    constraints = system.constraints
    binding = ~pd.MultiIndex.from_frame(constraints[["kind", "code"]]).isin(open_identities(given))
    gaps = (system.coefficients @ filled.cells["value"].to_numpy() - constraints["target"]).abs()
    return bool((gaps[binding & (constraints["alterability"] == 0)] <= unit / 100).all())


def _signs(given: Estimates, values: Floats, keep_signs: bool) -> Floats:
    """The usual sign of each hidden cell. It is 0 where either is usual, or where the totals forced the other."""
    codes, hidden = given.classifications, given.cells["value"].isna()
    cells = given.cells[hidden]
    in_use = cells["table_name"] == "use"
    negative = cells["col"].isin(codes.of_kind("final_demand", *SUPPLY_KINDS))
    negative |= cells["row"].isin(codes.of_kind("primary_inputs", "subsidies"))
    additions = cells["col"].isin(codes.of_kind("final_demand", "inventory_additions"))
    usual = np.select([in_use & negative, additions | ~may_be_negative(given)[hidden]], [-1.0, 1.0])
    if keep_signs:
        return np.where(values != 0, np.sign(values), np.where(usual < 0, -1.0, 1.0))
    return np.where(usual * values < 0, 0.0, usual)


def _one_table_each(equations: sparse.csr_array, in_make: Flags) -> sparse.csr_array:
    """An equivalent system in which each identity has a known Make or Use total subtracted from it.

    What is left is the total of the same line in the other table. Bound propagation can use that, which saves most of
    the linear programs.
    """
    equations = equations.sorted_indices()
    parts: list[list[tuple[bytes, float]]] = []
    for start, end in zip(equations.indptr[:-1], equations.indptr[1:], strict=True):
        cells, by = equations.indices[start : end - 1], equations.data[start : end - 1]
        halves = ((cells[side], by[side]) for side in (in_make[cells], ~in_make[cells]))
        parts.append([(own.tobytes() + (w / w[0]).tobytes(), float(w[0])) for own, w in halves if len(own)])
    totals = {sides[0][0]: (row, sides[0][1]) for row, sides in enumerate(parts) if len(sides) == 1}
    mix = sparse.lil_array(sparse.eye_array(len(parts)))
    for row, sides in enumerate(parts):
        for key, weight in [side for side in sides if len(sides) == 2 and side[0] in totals][:1]:
            mix[row, totals[key][0]] = -weight / totals[key][1]
    reduced = sparse.csr_array(mix.tocsr() @ equations)
    reduced.eliminate_zeros()
    return reduced
