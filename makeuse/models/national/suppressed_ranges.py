"""The uncertainty in a table with `x` cells: each cell's range, and bounds on the multipliers."""

from dataclasses import replace

import numpy as np
import pandas as pd

from makeuse.compilation.balance import balance_tables
from makeuse.compilation.estimates import KEY, Estimates
from makeuse.compilation.hidden.cell_ranges import cell_ranges
from makeuse.compilation.hidden.entropy_estimates import fill_hidden, held_rates
from makeuse.compilation.hidden.hidden_totals import Line, hidden_lines, known_amounts, open_identities
from makeuse.compilation.reference import reference_cells
from makeuse.compilation.valuation.margin_rates import margin_rates, net_margins
from makeuse.compilation.valuation.margin_removal import remove_margins
from makeuse.compilation.valuation.residuals import derive_residuals
from makeuse.core.accounts import Accounts
from makeuse.core.errors import listed
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.matrices import to_matrix
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.range_tables import CELL_RANGES, MULTIPLIER_BOUNDS
from makeuse.files.given_totals import printed_precision
from makeuse.models.national.multiplier_bounds import multiplier_bounds
from makeuse.models.national.open_model import open_model

# For a cell without a limit, this many times the size of the whole economy stands in.
NO_LIMIT = 100.0


def hidden_ranges(inputs: Inputs, given: Estimates, has_import_split: bool = False) -> Outcome[None]:
    """`cell_ranges` and `multiplier_bounds`, from the estimates after the ledger. Nothing, if no cell is `x`."""
    if given.cells["value"].notna().all():
        return Outcome(None)
    unit = printed_precision(inputs)
    filled = fill_hidden(given, reference_cells(inputs), unit).value
    rates = held_rates(margin_rates(given), margin_rates(filled))
    amounts = known_amounts(given, net_margins(given, margin_rates(given)), unit)
    cells = cell_ranges(given, filled, rates, amounts, unit, inputs.settings.suppressed.keep_signs)
    found, findings = {CELL_RANGES: cells.value}, list(cells.findings)

    if missing := [line for line in hidden_lines(given) if line.table == "make" and line not in amounts]:
        message = f"Bounds on the multipliers need every output. Give the total of {listed(missing)}."
        findings.append(Finding("multipliers_not_bounded", missing[0].code, 0.0, message))
    else:
        accounts = balance_tables(inputs, derive_residuals(inputs, remove_margins(inputs, filled).value).value).value
        moves = pd.concat([_moves(accounts, cells.value, rates), _residual_imports(given, cells.value, amounts)])
        limits = (_moved(accounts, moves, end) for end in ("down", "up"))
        found[MULTIPLIER_BOUNDS] = multiplier_bounds(open_model(accounts, inputs.settings.model), *limits)
        if has_import_split:
            message = (
                "multiplier_bounds rests on one import share for each commodity, so the multipliers, which use imports "
                "by buyer, may lie outside them."
            )
            findings.append(Finding("imports_by_buyer_unused", MULTIPLIER_BOUNDS.name, 0.0, message))
    tables = {table.name: table.conform(rows).replace([-np.inf, np.inf], np.nan) for table, rows in found.items()}
    return Outcome(None, tables, tuple(findings))


def _moves(accounts: Accounts, cells: pd.DataFrame, rates: pd.DataFrame) -> pd.DataFrame:
    """How far `down` and `up` from its balanced value each hidden cell takes the cells at producers' prices."""
    tables = pd.concat({"make": accounts.make.stack(), "use": accounts.use_purchasers.stack()})
    balanced = tables.reindex(pd.MultiIndex.from_frame(cells[KEY])).to_numpy()
    most = NO_LIMIT * accounts.make.abs().to_numpy().sum()
    moves = cells.assign(
        down=(cells["lowest"] - balanced).clip(-most, 0), up=(cells["highest"] - balanced).clip(0, most), rate=1.0
    )
    margins = rates.rename(columns={"commodity": "row", "purchaser": "col"}).assign(table_name="use")
    margins = moves.drop(columns="rate").merge(margins, on=KEY)
    if len(margins):
        supplied = margins.assign(row=margins["margin"].map(accounts.classifications.margins["goes_to"]))
        kept = pd.concat([moves, margins.assign(rate=-margins["rate"])]).groupby([*KEY, "down", "up"])
        moves = pd.concat([kept["rate"].sum().reset_index(), supplied])
    ends = moves[["down", "up"]].mul(moves["rate"], axis=0)
    return moves.assign(down=ends.min(axis=1), up=ends.max(axis=1))


def _residual_imports(given: Estimates, cells: pd.DataFrame, amounts: dict[Line, float]) -> pd.DataFrame:
    """Imports that are a residual rise and fall with whatever a commodity's row hides."""
    residual = [code for kind, code in open_identities(given) if kind == "commodity"]
    rows = cells[(cells["table_name"] == "use") & cells["row"].isin(residual)]
    rows = rows[[Line("use", "row", code) not in amounts for code in rows["row"]]] if len(rows) else rows
    most = NO_LIMIT * given.cells["value"].abs().sum()
    return rows.assign(
        col=min(given.classifications.of_kind("final_demand", "imports"), default=""),
        down=(rows["estimate"] - rows["highest"]).clip(-most, 0),
        up=(rows["estimate"] - rows["lowest"]).clip(0, most),
    )


def _moved(accounts: Accounts, moves: pd.DataFrame, end: str) -> Accounts:
    make, use = (
        table + to_matrix(moves[moves["table_name"] == name], "row", "col", table.index, table.columns, end)
        for name, table in (("make", accounts.make), ("use", accounts.use))
    )
    return replace(accounts, make=make, use=use)
