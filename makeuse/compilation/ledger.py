"""Apply the analysts' ledger to the first estimates."""

from dataclasses import replace
from functools import partial, reduce
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from makeuse.compilation.estimates import KEY, LEDGER, Estimates, new_cells
from makeuse.compilation.ledger_order import doubtful_entries
from makeuse.compilation.valuation.total_entries import with_total_entry
from makeuse.core.array_types import Floats, Integers
from makeuse.core.classifications import AXES
from makeuse.core.code_columns import is_among
from makeuse.core.errors import RefusalError, suggestion
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.account_tables import ADJUSTMENTS


def apply_ledger(inputs: Inputs, estimates: Estimates) -> Outcome[Estimates]:
    groups = {table: [inputs.classifications.groups(*axis) for axis in axes] for table, axes in AXES.items()}
    problems = []
    for of_totals, run in groupby(inputs.ledger.itertuples(), key=lambda entry: entry.table == "margin_totals"):
        if of_totals:
            estimates = reduce(partial(with_total_entry, inputs), run, estimates)
            continue
        blocks = [(e, groups[e.table][0].get(e.row, []), groups[e.table][1].get(e.column, [])) for e in run]
        cells = _Cells(estimates, [(e.table, *rows, *cols) for e, rows, cols in blocks if len(rows) == len(cols) == 1])
        for entry, rows, columns in blocks:
            places = cells.places(entry.table, rows, columns)
            if fault := _fault(estimates, entry, rows, columns, cells.values(places)):
                problems.append(inputs.problem("ledger", fault, entry.line))
            else:
                cells.apply(entry, places)
        estimates = cells.estimates()
    if problems:
        raise RefusalError(*problems)
    applied = inputs.ledger.rename(columns={"table": "table_name", "column": "col"})
    return Outcome(estimates, {ADJUSTMENTS.name: applied}, tuple(doubtful_entries(inputs)))


class _Cells:
    """The cells as arrays, so that an entry costs little. A named cell that has no row gets one once it is set."""

    def __init__(self, estimates: Estimates, named: list[tuple[str, ...]]) -> None:
        wanted = pd.DataFrame(list(dict.fromkeys(named)), columns=KEY, dtype="str")
        found = self._found(estimates.cells, wanted)
        new = wanted[np.array([cell not in found for cell in dict.fromkeys(named)], bool)]
        if len(new):
            zeros = pd.Series(0.0, new.index)
            estimates = estimates.with_cells(new_cells(new["table_name"], new["row"], new["col"], zeros, LEDGER))
        self._estimates, cells = estimates, estimates.cells
        self._place = self._found(cells, wanted) if len(new) else found
        self._exists = np.ones(len(cells), bool)
        self._exists[[place for cell, place in self._place.items() if cell not in found]] = False
        self._value, self._alterability = (cells[name].to_numpy(float, copy=True) for name in ("value", "alterability"))
        self._lines = cells["ledger_lines"].to_numpy(object, copy=True)

    @staticmethod
    def _found(cells: pd.DataFrame, wanted: pd.DataFrame) -> dict[tuple[str, ...], int]:
        near = np.flatnonzero(is_among(cells["row"], wanted["row"]) & is_among(cells["col"], wanted["col"]))
        return dict(zip(map(tuple, cells[KEY].iloc[near].to_numpy().tolist()), near.tolist(), strict=True))

    def places(self, table: str, rows: list[str], columns: list[str]) -> Integers:
        if len(rows) == len(columns) == 1:
            return np.array([self._place[table, rows[0], columns[0]]])
        cells = self._estimates.cells
        block = (cells["table_name"] == table) & cells["row"].isin(rows) & cells["col"].isin(columns)
        return np.flatnonzero(block.to_numpy() & self._exists)

    def values(self, places: Integers) -> Floats:
        return np.asarray(self._value[places[self._exists[places]]])

    def apply(self, entry: Any, places: Integers) -> None:
        self._exists[places] = True
        if entry.action == "set":
            self._value[places], self._alterability[places] = entry.value, 0.0
        places = places[~np.isnan(self._value[places])]
        if entry.action == "add":
            self._value[places] += entry.value
        elif entry.action == "scale":
            self._value[places] *= entry.value
        elif entry.action in ("lock", "alterability"):
            self._alterability[places] = 0.0 if entry.action == "lock" else entry.value
        self._lines[places] = [f"{lines} {entry.line}".strip() for lines in self._lines[places]]

    def estimates(self) -> Estimates:
        cells = self._estimates.cells
        lines = pd.Series(self._lines, cells.index, "str")
        cells = cells.assign(value=self._value, alterability=self._alterability, ledger_lines=lines)
        return replace(self._estimates, cells=cells if self._exists.all() else cells[self._exists])


def _fault(estimates: Estimates, entry: Any, rows: list[str], columns: list[str], values: Floats) -> str | None:
    """Why an entry cannot be applied, if it cannot."""
    where = f"{entry.table} ({entry.row or 'all rows'}, {entry.column or 'all columns'})"
    if not rows or not columns:
        code, axis = (entry.column, 1) if rows else (entry.row, 0)
        near = suggestion(code, estimates.classifications.codes(*AXES[entry.table][axis]))
        return f"{where} matches nothing: '{code}' is not one of its {('rows', 'columns')[axis]}.{near}"
    codes = estimates.classifications
    is_primary = not entry.column and len(rows) == 1 and rows[0] in codes.primary_inputs.index
    if is_primary and rows[0] in set(codes.margins["goes_to"]) and (entry.action in ("set", "add") or not len(values)):
        return f"{where} comes from margins. To correct its total, use the table margin_totals and name the margin."
    if entry.action in ("set", "add") and len(rows) * len(columns) > 1:
        return f"`{entry.action}` needs one cell, but {where} is a block. Name the cell, or give the block a control."
    if entry.action == "set" or not np.isnan(values).all():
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
