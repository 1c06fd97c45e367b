"""Balance the estimates: close the gaps that are left, and record which constraint moved each cell."""

from dataclasses import replace

import numpy as np
import pandas as pd

from makeuse.balancing import Solution, System, solve
from makeuse.balancing.attribution import moves
from makeuse.balancing.refusals import MOST_NAMED, InfeasibleError
from makeuse.compilation.accounting_identities import (
    account_exemptions,
    control_exemptions,
    control_residuals,
    measure_accounts,
)
from makeuse.compilation.constraints import linear_system
from makeuse.compilation.estimates import KEY, Estimates
from makeuse.compilation.signs import may_be_negative
from makeuse.compilation.summed_totals import with_summed_rounding
from makeuse.compilation.valuation.binding_margins import (
    MARGIN_TOTALS_MET,
    Balanced,
    TotalsConflictError,
    achieved,
    balanced_with_totals,
    drifted,
    total_residuals,
)
from makeuse.compilation.valuation.margin_removal import total_places
from makeuse.compilation.valuation.producers_prices import Valued
from makeuse.core.accounts import Accounts
from makeuse.core.errors import Problem, RefusalError, amount_text, listed
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.account_tables import CHANGES, CONSTRAINTS, MOVES
from makeuse.core.settings.compilation_settings import Balancing

_SUMS = ["target", "before", "after", "met"]


def balance_tables(inputs: Inputs, valued: Valued) -> Outcome[Accounts]:
    settings, estimates = inputs.settings.balancing, valued.estimates
    result = _solved(inputs, valued)
    system, solution, balanced = result.system, result.solution, result.valued.estimates.cells
    if not balanced["value"].any():
        raise RefusalError(
            "Only empty tables would balance: what is made has no buyers, or its makers have no inputs. "
            "Give `use` with final demand and primary inputs, or a reference with totals. See `makeuse gaps`."
        )
    accounts = result.valued.accounts
    split = _named_moves(estimates, system, solution)
    by_size = split["cell"].iloc[np.argsort(split["value"].abs().to_numpy(), kind="stable")]
    main = split.loc[by_size.drop_duplicates(keep="last").index, ["cell", "constraint_name"]]
    changes = estimates.cells.reset_index(drop=True).assign(
        adjusted=estimates.cells["value"].to_numpy(),
        balanced=balanced["value"].to_numpy(),
        main_constraint=main.set_index("cell")["constraint_name"],
    )
    constraints = system.constraints.rename_axis("name").assign(
        before=system.coefficients @ system.cells["value"].to_numpy(), after=solution.achieved, met=solution.targets
    )
    # Margins that are held as amounts stand on the right of an identity, whose gap is what is recorded.
    held = constraints["target"].where(constraints["kind"] == "commodity", 0.0)
    constraints[_SUMS] = constraints[_SUMS].sub(held, axis=0)
    totals = achieved(accounts, result.totals)
    before = result.totals.coefficients @ result.totals.cells["value"].to_numpy()
    margins = totals.assign(kind="margin_total", code=totals["margin"], alterability=0.0, before=before)
    constraints = (
        pd.concat([constraints, margins[constraints.columns]]).rename_axis("name") if len(totals) else constraints
    )
    exempt = {} if len(totals) else {MARGIN_TOTALS_MET: "No margin has a total."}
    findings = [*_soft_totals_missed(constraints), *_reconciled(constraints), *_large_moves(changes, settings)]
    return Outcome(
        accounts,
        accounts.to_tables()
        | accounts.classifications.listed_tables()
        | {
            CHANGES.name: changes.fillna({"main_constraint": ""}),
            MOVES.name: split,
            CONSTRAINTS.name: constraints.reset_index(),
        },
        (*findings, *drifted(valued, accounts, totals)),
        measure_accounts(accounts) | control_residuals(accounts, estimates, solution.targets) | total_residuals(totals),
        exempt=account_exemptions(accounts) | control_exemptions(estimates) | exempt,
    )


def _solved(inputs: Inputs, valued: Valued) -> Balanced:
    settings, estimates = inputs.settings.balancing, valued.estimates

    def solver(rates: pd.DataFrame) -> tuple[System, Solution]:
        system = with_summed_rounding(estimates, linear_system(estimates, rates))
        refuse_empty_totals(inputs, estimates, system)
        if settings.method == "least_squares":
            system = _keeping_signs(estimates, system)
        solution = solve(system, settings.method, max_steps=settings.max_steps)
        return system, replace(solution, values=solution.values.reindex(system.cells.index))

    try:
        return balanced_with_totals(valued, solver)
    except InfeasibleError as conflict:
        raise RefusalError(*conflict.problems, *_places(inputs, estimates, conflict)) from None
    except TotalsConflictError as error:
        lead = "The tables cannot balance while these margins keep their totals. Correct them, or what follows."
        places = _places(inputs, estimates, error.conflict)
        raise RefusalError(lead, *total_places(inputs, error.totals), *error.conflict.problems, *places) from None


def refuse_empty_totals(inputs: Inputs, estimates: Estimates, system: System) -> None:
    """Refuse a binding total whose cells are all zero, with its file and line, before the solver meets it."""
    reach = abs(system.coefficients) @ system.cells["value"].abs().to_numpy()
    empty = estimates.totals["name"].isin(system.constraints.index[reach == 0])
    totals = estimates.totals[empty & (estimates.totals["value"] != 0) & (estimates.totals["alterability"] == 0)]
    advice = "but none of its cells has a value. Give them in an extract or a reference table, or remove the total."
    problems = []
    for total in totals.itertuples():
        message = f"The {total.name} is {amount_text(total.value)}, {advice}"
        if total.table == "use" and total.row in set(estimates.classifications.margins["goes_to"]):
            message += " Controls are at purchasers' prices, so the total of a margin or tax goes in `margin_totals`."
        problems.append(inputs.problem(total.extract, message, total.line))
    if problems:
        raise RefusalError(*problems)


def _places(inputs: Inputs, estimates: Estimates, conflict: InfeasibleError) -> list[Problem]:
    """Where the totals and the ledger's locks in a conflict were written."""
    totals = estimates.totals[estimates.totals["name"].isin(conflict.constraints)]
    places = [inputs.problem(total.extract, f"The {total.name}.", total.line) for total in totals.itertuples()]
    if len(places) > MOST_NAMED:
        places = [inputs.problem(name, "Some of the totals are here.") for name in totals["extract"].unique()]
    cells = estimates.cells[(estimates.cells["ledger_lines"] != "") & (estimates.cells["alterability"] == 0)]
    locked = cells.loc[pd.MultiIndex.from_frame(cells[KEY]).isin(conflict.cells), "ledger_lines"]
    lines = sorted({int(entries.split()[-1]) for entries in locked})[:MOST_NAMED]
    return places + [inputs.problem("ledger", "This entry is on a locked cell above.", line) for line in lines]


def _keeping_signs(estimates: Estimates, system: System) -> System:
    """Add bounds that keep each cell's sign. Without them, least squares could make a purchase negative."""
    codes, value = estimates.classifications, system.cells["value"].to_numpy()
    one_way = estimates.cells["col"].isin(
        codes.final_demand.index.difference(codes.of_kind("final_demand", "inventories"))
    )
    subsidy = estimates.cells["row"].isin(codes.of_kind("primary_inputs", "subsidies"))
    bounded = (~may_be_negative(estimates) | one_way | subsidy).to_numpy()
    lower, upper = np.where(bounded & (value >= 0), 0.0, -np.inf), np.where(bounded & (value <= 0), 0.0, np.inf)
    return replace(system, cells=system.cells.assign(lower=lower, upper=upper))


def _named_moves(estimates: Estimates, system: System, solution: Solution) -> pd.DataFrame:
    split = moves(system, solution)
    split = split[split["value"] != 0].reset_index(drop=True)
    cells = estimates.cells[KEY].iloc[split["cell"]].reset_index(drop=True)
    return cells.assign(
        cell=split["cell"], constraint_name=system.constraints.index.take(split["constraint"]), value=split["value"]
    )


def _soft_totals_missed(constraints: pd.DataFrame) -> list[Finding]:
    off = constraints["after"] - constraints["target"]
    missed = constraints[(constraints["alterability"] > 0) & (off.abs() > 1e-9 * constraints["target"].abs())]
    return [
        Finding(
            "soft_control_missed",
            total.code,
            total.after - total.target,
            f"The {total.Index} is {amount_text(total.target)} and soft; its cells sum to {amount_text(total.after)}.",
        )
        for total in missed.itertuples()
    ]


def _reconciled(constraints: pd.DataFrame) -> list[Finding]:
    moved = (constraints["met"] - constraints["target"])[constraints["alterability"] == 0]
    moved = moved[moved != 0].sort_values(key=abs, ascending=False, kind="stable")
    if moved.empty:
        return []
    message = (
        f"Binding totals disagreed by no more than their rounding explains, so {len(moved):,} of them moved by up to "
        f"{moved.abs().max():.3g}: {listed(moved.index, 5)}. The `constraints` table has each before and after."
    )
    return [Finding("totals_reconciled", constraints.at[moved.index[0], "code"], moved.abs().sum(), message)]


def _large_moves(changes: pd.DataFrame, settings: Balancing) -> list[Finding]:
    before, after = changes["adjusted"], changes["balanced"]
    sizeable = np.maximum(before.abs(), after.abs()) >= settings.sizeable * after[changes["table_name"] == "make"].sum()
    # A reported value that ends as nothing is worth knowing about at any size.
    large = (sizeable & ((after - before).abs() > settings.large_move * before.abs())) | ((after == 0) & (before != 0))
    return [
        Finding(
            "large_move",
            f"{cell.row} / {cell.col}",
            cell.balanced - cell.adjusted,
            f"Balancing moved {cell.table_name} ({cell.row}, {cell.col}) from {amount_text(cell.adjusted)} to "
            f"{amount_text(cell.balanced)} ({cell.balanced / cell.adjusted - 1:+.0%}) for the {cell.main_constraint}.",
        )
        for cell in changes[large & (before != 0)].itertuples()
    ]
