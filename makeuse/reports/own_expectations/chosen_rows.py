"""The rows that an expectation is tested on. Users' text is only ever compared, and never evaluated."""

import operator
from dataclasses import dataclass
from math import prod

import pandas as pd

from makeuse.core.errors import suggestion
from makeuse.core.words import plain, quoted
from makeuse.reports.own_expectations.expectation_names import dimensions_of
from makeuse.reports.own_expectations.expectation_types import Condition, Expectation

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_MOST_CELLS = 1_000_000


@dataclass(frozen=True, eq=False)
class Selection:
    """`rows` has nulls for blanks. `lack` says what the table lacks, where that fails the expectation untested."""

    expectation: Expectation
    rows: pd.DataFrame
    matched: bool
    lack: str = ""


def select(expectation: Expectation, table: pd.DataFrame | None) -> Selection:
    """`table` is None where this build has none."""
    subject = expectation.subject
    whole = subject.table.empty() if table is None else table
    rows = _meeting(whole, expectation.conditions)
    matched, lack = not rows.empty, ""
    if expectation.counts_rows:
        pass  # No rows is a count like any other.
    elif table is None:
        lack = f"this build has no {subject}"
    elif (cells := _named_cells(expectation)) is not None:
        filled = whole.set_index(cells.names)["value"].reindex(cells, fill_value=0.0).reset_index()
        rows = _meeting(filled, expectation.conditions)
    lack = lack or _lack(expectation, whole, rows)
    texts = [column.name for column in subject.table.columns if column.type == "text"]
    rows = rows.assign(**{name: rows[name].astype("str").mask(rows[name] == "") for name in texts})
    return Selection(expectation, rows.reset_index(drop=True), matched, lack)


def _meeting(rows: pd.DataFrame, conditions: tuple[Condition, ...]) -> pd.DataFrame:
    for condition in conditions:
        column = rows[condition.column]
        if condition.operator in _COMPARISONS:
            rows = rows[_COMPARISONS[condition.operator](column, condition.values[0])]
        else:
            equal = column.isin(condition.values) if condition.values else column.isna() | column.isin([""])
            rows = rows[equal if condition.operator == "=" else ~equal]
    return rows


def _named_cells(expectation: Expectation) -> pd.MultiIndex | None:
    """The cells of an output matrix, if all their codes are named. One that has no row is then a zero."""
    table = expectation.subject.table
    named = {c.column: c.values for c in expectation.conditions if c.operator == "=" and c.values}
    is_matrix = [column.name for column in table.columns if not column.codes] == ["value"] and len(table.key) > 1
    if expectation.subject.is_extract or not is_matrix or not set(table.key) <= set(named):
        return None
    codes = [named[name] for name in table.key]
    return pd.MultiIndex.from_product(codes, names=table.key) if prod(map(len, codes)) <= _MOST_CELLS else None


def _lack(expectation: Expectation, whole: pd.DataFrame, rows: pd.DataFrame) -> str:
    """A name that is no classification's code and stands in no row may be misspelt, even beside others that do."""
    columns = {column.name: column for column in expectation.subject.table.columns}
    for condition in expectation.conditions:
        column = columns[condition.column]
        if condition.operator == "=" and column.type == "text" and not (dimensions_of(column) or column.choices):
            held = set(whole[column.name].unique())
            for name in (str(name) for name in condition.values if name not in held):
                # A count may rightly ask for a name that no row has, but not for another spelling of one that some do.
                if expectation.counts_rows and plain(name) not in map(plain, held):
                    continue
                near = suggestion(name[:60], held).removeprefix(" Did you mean ").partition("?")[0]
                return f"no row has the {column.name} {quoted(name)}" + (f" (the nearest is {near})" if near else "")
    return "no row matches" if rows.empty and not expectation.counts_rows else ""
