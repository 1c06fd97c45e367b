"""Apply the analysts' ledger to the first estimates."""

from dataclasses import replace
from typing import Any

import pandas as pd

from makeuse.compilation.estimates import LEDGER, Estimates, new_cells
from makeuse.compilation.ledger_order import doubtful_entries
from makeuse.compilation.valuation.total_entries import with_total_entry
from makeuse.core.classifications import AXES
from makeuse.core.errors import RefusalError, suggestion
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.account_tables import ADJUSTMENTS


def apply_ledger(inputs: Inputs, estimates: Estimates) -> Outcome[Estimates]:
    groups = {table: [inputs.classifications.groups(*axis) for axis in axes] for table, axes in AXES.items()}
    problems = []
    for entry in inputs.ledger.itertuples():
        if entry.table == "margin_totals":
            estimates = with_total_entry(inputs, estimates, entry)
            continue
        rows, columns = groups[entry.table][0].get(entry.row, []), groups[entry.table][1].get(entry.column, [])
        if fault := _fault(estimates, entry, rows, columns):
            problems.append(inputs.problem("ledger", fault, entry.line))
        else:
            estimates = _applied(estimates, entry, rows, columns)
    if problems:
        raise RefusalError(*problems)
    applied = inputs.ledger.rename(columns={"table": "table_name", "column": "col"})
    return Outcome(estimates, {ADJUSTMENTS.name: applied}, tuple(doubtful_entries(inputs)))


def _matches(cells: pd.DataFrame, table: str, rows: list[str], columns: list[str]) -> pd.Series:
    return (cells["table_name"] == table) & cells["row"].isin(rows) & cells["col"].isin(columns)


def _fault(estimates: Estimates, entry: Any, rows: list[str], columns: list[str]) -> str | None:
    """Why an entry cannot be applied, if it cannot."""
    where = f"{entry.table} ({entry.row or 'all rows'}, {entry.column or 'all columns'})"
    if not rows or not columns:
        code, axis = (entry.column, 1) if rows else (entry.row, 0)
        near = suggestion(code, estimates.classifications.codes(*AXES[entry.table][axis]))
        return f"{where} matches nothing: '{code}' is not one of its {('rows', 'columns')[axis]}.{near}"
    receives = estimates.classifications.margins["goes_to"].isin(rows).any() and len(rows) == 1
    is_tax = receives and rows[0] in estimates.classifications.primary_inputs.index and not entry.column
    if is_tax and (entry.action in ("set", "add") or not _matches(estimates.cells, entry.table, rows, columns).any()):
        return f"{where} comes from margins. To correct its total, use the table margin_totals and name the margin."
    if entry.action in ("set", "add") and len(rows) * len(columns) > 1:
        return f"`{entry.action}` needs one cell, but {where} is a block. Name the cell, or give the block a control."
    values = estimates.cells.loc[_matches(estimates.cells, entry.table, rows, columns), "value"]
    if entry.action == "set" or values.notna().any():
        return None
    if len(values):
        return f"{where} is suppressed, so it has no value to `{entry.action}`. Use `set`."
    if entry.table == "use" and _is_residual(estimates, rows, columns):
        return f"{where} matches nothing: it is a residual, worked out after the ledger. Use `set` to fix its value."
    if entry.action == "add":
        return None
    return f"{where} matches nothing: no extract gives it a value. Check its codes, or use `set`."


def _is_residual(estimates: Estimates, rows: list[str], columns: list[str]) -> bool:
    codes = estimates.classifications
    if set(columns) <= set(codes.of_kind("final_demand", "imports")):
        return not set(columns).isdisjoint(estimates.open_imports)
    return set(rows) <= set(codes.of_kind("primary_inputs", "surplus")) and set(columns) <= set(codes.industries.index)


def _applied(estimates: Estimates, entry: Any, rows: list[str], columns: list[str]) -> Estimates:
    if not _matches(estimates.cells, entry.table, rows, columns).any():
        estimates = estimates.with_cells(new_cells(entry.table, rows[0], columns[0], pd.Series([0.0]), LEDGER))
    cells = estimates.cells.copy()
    hit = _matches(cells, entry.table, rows, columns)
    if entry.action == "set":
        cells.loc[hit, ["value", "alterability"]] = [entry.value, 0.0]
    hit &= cells["value"].notna()
    if entry.action == "add":
        cells.loc[hit, "value"] += entry.value
    elif entry.action == "scale":
        cells.loc[hit, "value"] *= entry.value
    elif entry.action in ("lock", "alterability"):
        cells.loc[hit, "alterability"] = 0.0 if entry.action == "lock" else entry.value
    cells.loc[hit, "ledger_lines"] = (cells.loc[hit, "ledger_lines"] + f" {entry.line}").str.strip()
    return replace(estimates, cells=cells)
