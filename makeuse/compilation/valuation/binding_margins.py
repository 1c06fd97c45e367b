"""Keep the totals of margins and taxes through balancing.

Holding their rates would let the totals drift. Adding them as constraints would freeze the purchases that bear them.
So the margins under a total are held as amounts while the cells move, and are then spread again over the balanced
purchases. Where a total covers several commodities that changes their shares of it, and the balance is repeated.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.balancing import Solution, System
from makeuse.balancing.refusals import InfeasibleError
from makeuse.balancing.rounding import printed_unit
from makeuse.compilation.estimates import Estimates
from makeuse.compilation.valuation.margin_rates import GIVEN, RATE_KEY, margin_values
from makeuse.compilation.valuation.margin_totals import given_totals_system, scaled_to
from makeuse.compilation.valuation.producers_prices import Valued
from makeuse.core.accounts import Accounts
from makeuse.core.errors import amount_text
from makeuse.core.findings import Finding
from makeuse.core.identities import Identity, residuals

MARGIN_TOTALS_MET = Identity("margin_totals_met", "The totals of margins and taxes are met.")

_MOST_ROUNDS, _SETTLED = 12, 1e-7
Solver = Callable[[pd.DataFrame], tuple[System, Solution]]


class TotalsConflictError(Exception):
    """The tables balance only if some margin totals move by more than their rounding."""

    def __init__(self, conflict: InfeasibleError, totals: pd.DataFrame) -> None:
        self.conflict, self.totals = conflict, totals


@dataclass(frozen=True, eq=False)
class Balanced:
    """`totals` has the binding margin totals as constraints, over the margins before balancing."""

    system: System
    solution: Solution
    valued: Valued
    totals: System


def binding_totals(valued: Valued) -> System:
    """The given totals, and each commodity's own total of a margin that has a kind. `met` is the sum to keep."""
    estimates, rates = valued.estimates, valued.rates
    values = margin_values(estimates, rates)
    given = given_totals_system(estimates, values)
    is_bound = (rates["origin"] != GIVEN) & (rates["margin"].map(estimates.classifications.margin_kinds) != "")
    cells = np.flatnonzero(is_bound)
    groups = values.iloc[cells].groupby(["margin", "commodity"])
    rules = estimates.margin_rules[estimates.margin_rules["purchaser"] == ""]
    own = groups["value"].sum().reset_index(name="target").merge(rules, "left", ["margin", "commodity"])
    own = own.assign(extract="margins", precision=printed_unit(own["value"]) / 2 if len(own) else 0.0)
    own.index = "margin " + own["margin"] + " on " + own["commodity"]
    members = sparse.csr_array((np.ones(len(cells)), (groups.ngroup().to_numpy(), cells)), (len(own), len(values)))
    coefficients = sparse.vstack([given.coefficients, members], "csr")
    # A commodity's total in `margin_totals` is among the given ones already.
    repeated = own.merge(given.constraints, "left", ["margin", "commodity", "line"], indicator=True)["_merge"] == "both"
    kept = np.r_[np.ones(len(given.constraints), bool), ~repeated.to_numpy()]
    constraints = pd.concat([given.constraints, own[given.constraints.columns]])[kept]
    coefficients = coefficients[np.flatnonzero(kept)]
    met = coefficients @ values["value"].to_numpy()
    met = np.where(np.isclose(met, constraints["target"], rtol=1e-10, atol=0), constraints["target"], met)
    return System(given.cells, constraints.assign(met=met), coefficients)


def _with_values(estimates: Estimates, solution: Solution) -> Estimates:
    return replace(estimates, cells=estimates.cells.assign(value=solution.values.to_numpy()))


def balanced_with_totals(valued: Valued, solver: Solver) -> Balanced:
    totals, rates = binding_totals(valued), valued.rates
    if totals.constraints.empty:
        system, solution = solver(rates)
        return Balanced(system, solution, Valued(_with_values(valued.estimates, solution), rates), totals)
    try:
        return _held_as_amounts(valued, solver, totals)
    except InfeasibleError as conflict:
        system, solution = solver(rates)
        balanced = Valued(_with_values(valued.estimates, solution), rates)
        met = totals.coefficients @ margin_values(balanced.estimates, rates)["value"].to_numpy()
        constraints = totals.constraints.assign(met=met)
        beyond = (met - totals.constraints["met"]).abs() - constraints["precision"] - 1e-9 * np.abs(met)
        if (beyond > 0).any():
            raise TotalsConflictError(conflict, constraints.loc[beyond[beyond > 0].nlargest(5).index]) from None
        return Balanced(system, solution, balanced, replace(totals, constraints=constraints))


def _held_as_amounts(valued: Valued, solver: Solver, totals: System) -> Balanced:
    rates, held = valued.rates, totals.cells["value"].to_numpy()
    bound = np.asarray(totals.coefficients.sum(axis=0) > 0)
    group = rates.groupby(["commodity", "margin", "origin"]).ngroup().to_numpy()
    exact = totals.constraints.assign(target=totals.constraints["met"], precision=0.0)
    for round_ in range(_MOST_ROUNDS):
        amounts = rates.assign(rate=rates["rate"].mask(bound, 0.0), amount=rates["amount"].mask(bound, held))
        system, solution = solver(amounts)
        estimates = _with_values(valued.estimates, solution)
        cells = margin_values(estimates, rates).set_index(RATE_KEY)
        fresh = scaled_to(rates, System(cells, exact, totals.coefficients))[1].values.to_numpy()
        was, now = (np.bincount(group, values * bound) for values in (held, fresh))
        if np.abs(now - was).sum() <= _SETTLED * np.abs(was).sum() or round_ == _MOST_ROUNDS - 1:
            break
        held = fresh
    # Each commodity keeps exactly the amount that it was balanced with.
    size = np.bincount(group, np.abs(fresh))[group]
    final = np.where(size > 0, fresh + (was - now)[group] * np.abs(fresh) / np.where(size > 0, size, 1.0), held)
    return Balanced(
        system, solution, Valued(estimates, amounts.assign(amount=amounts["amount"].mask(bound, final))), totals
    )


def achieved(accounts: Accounts, totals: System) -> pd.DataFrame:
    """Each total's `after` and `size`, summed from the finished table of margins."""
    values = accounts.margins.set_index(RATE_KEY)["value"].reindex(totals.cells.index, fill_value=0.0).to_numpy()
    return totals.constraints.assign(after=totals.coefficients @ values, size=totals.coefficients @ np.abs(values))


def total_residuals(totals: pd.DataFrame) -> dict[Identity, pd.DataFrame]:
    return {MARGIN_TOTALS_MET: residuals(totals["after"] - totals["met"], totals["size"])} if len(totals) else {}


def drifted(before: Valued, after: Accounts, totals: pd.DataFrame) -> Iterator[Finding]:
    """Margins that were given as amounts, have no total, and moved."""
    rules = before.estimates.margin_rules
    given = rules[(rules["line"] > 0) & ~rules["margin"].isin(totals["margin"].unique())]
    amounts = given["rate"].isna().groupby(given["margin"]).all()
    was, now = (accounts.margins.groupby("margin")["value"].sum() for accounts in (before.accounts, after))
    for margin in was.index.intersection(amounts.index[amounts]):
        if abs(move := now.get(margin, 0.0) - was[margin]) > 1e-3 * abs(was[margin]):
            message = f"Balancing moved {margin} from {amount_text(was[margin])} to {amount_text(was[margin] + move)}."
            yield Finding("margin_total_moved", margin, move, message)
