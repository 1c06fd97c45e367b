"""Gross outputs and controls as one list of totals, and what rounding can explain."""

from collections.abc import Container

import pandas as pd

from makeuse.balancing.rounding import printed_unit
from makeuse.core.classifications import AXES, Classifications
from makeuse.core.inputs import Inputs


def given_totals(inputs: Inputs) -> pd.DataFrame:
    """name, extract, line, table, row, column, value, alterability and precision of each total that is not `x`."""
    outputs = inputs.extract("outputs").dropna(subset="value")
    controls = inputs.extract("controls").dropna(subset="value")
    blocks = zip(controls["table"], controls["row"], controls["column"], strict=True)
    parts = {
        "outputs": outputs.assign(
            name="output of " + outputs["industry"], table="make", row=outputs["industry"], column="", alterability=0.0
        ),
        "controls": controls.assign(
            name=pd.array([f"control on {t} ({r or 'all rows'}, {c or 'all columns'})" for t, r, c in blocks], str)
        ),
    }
    totals = pd.concat(
        part.assign(extract=extract, precision=printed_unit(part["value"]) / 2 if len(part) else 0.0)
        for extract, part in parts.items()
    ).sort_values(["name", "value"], ignore_index=True)
    repeated = totals["name"].duplicated(keep=False)
    totals.loc[repeated, "name"] += ", line " + totals.loc[repeated, "line"].astype(str)
    return totals[["name", "extract", "line", "table", "row", "column", "value", "alterability", "precision"]]


def line_totals(totals: pd.DataFrame, table: str, axis: str) -> pd.Series:
    """The totals of whole lines (`row` or `col`) by code. Outputs come first, then the firmest control."""
    own, other = ("row", "column") if axis == "row" else ("column", "row")
    whole = totals[(totals["table"] == table) & (totals[own] != "") & (totals[other] == "")]
    firmest = whole.sort_values(["alterability", "extract"], ascending=[True, False], kind="stable")
    return firmest.drop_duplicates(own).set_index(own)["value"].rename_axis(None)


def industry_totals(totals: pd.DataFrame) -> pd.Series:
    """By industry or category. An industry's output is also the total of its inputs, and the reverse."""
    return line_totals(totals, "make", "row").combine_first(line_totals(totals, "use", "col"))


def firm(totals: pd.DataFrame) -> pd.DataFrame:
    """The totals that surveys are scaled to: those that move less readily than a survey's own cells."""
    return totals[totals["alterability"] < 1]


def total_blocks(
    codes: Classifications, totals: pd.DataFrame, repeated: Container[str] = ()
) -> list[tuple[str, list[str], list[str]]]:
    """The table, rows and columns that each total covers. A grand total leaves out the `repeated` rows."""
    groups = {table: [codes.groups(*axis) for axis in axes] for table, axes in AXES.items()}
    blocks = []
    for table, row, column in zip(totals["table"], totals["row"], totals["column"], strict=True):
        rows, columns = groups[table][0][row], groups[table][1][column]
        blocks.append((table, rows if row or column else [r for r in rows if r not in repeated], columns))
    return blocks


def printed_precision(inputs: Inputs) -> float:
    """The last printed digit of the coarsest table that holds cells or totals."""
    columns = (inputs.extract(name)["value"].dropna() for name in ("make", "use", "outputs", "controls"))
    return max((printed_unit(values) for values in columns if len(values)), default=0.0)
