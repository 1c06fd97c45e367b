"""The file and lines that a cell came from."""

from typing import Any

import pandas as pd

from makeuse.compilation.estimates import LEDGER, REFERENCE
from makeuse.compilation.plausibility.evidence import Evidence
from makeuse.core.errors import listed
from makeuse.core.inputs import Inputs

_MOST_LINES = 3


def place(inputs: Inputs, extract: str, lines: list[int] | None = None, file: str | None = None) -> str:
    """`file` is that of the lines, where an extract comes from several."""
    numbers = f", line{'s' * (len(lines) > 1)} {listed(lines, _MOST_LINES)}" if lines else ""
    return (file or inputs.files.get(extract, extract)) + numbers


def total_source(evidence: Evidence, code: str) -> str:
    """Where an industry's or category's total is given, or else which extract holds most of it."""
    totals, cells = evidence.valued.estimates.totals, evidence.cells
    of_output = (totals["table"] == "make") & (totals["row"] == code) & (totals["column"] == "")
    own = totals[of_output | ((totals["table"] == "use") & (totals["row"] == "") & (totals["column"] == code))]
    if len(own):
        return place(evidence.inputs, own["extract"].iloc[0], [int(own["line"].iloc[0])])
    table = "make" if code in evidence.codes.industries.index else "use"
    cells = cells[cells["reported"] & (cells["owner"] == code) & (cells["table_name"] == table)]
    return place(evidence.inputs, cells["value"].abs().groupby(cells["source"]).sum().idxmax()) if len(cells) else ""


def cell_source(evidence: Evidence, cell: Any, excess: float) -> str:
    """Where a cell was reported. `excess` is how much too high it seems, which helps to pick one return of many."""
    inputs = evidence.inputs
    ledger = place(inputs, "ledger", [int(line) for line in cell.ledger_lines.split()]) if cell.ledger_lines else ""
    if cell.source == LEDGER:
        return ledger
    if cell.source == REFERENCE:
        total = total_source(evidence, cell.owner)
        found = "the reference's pattern" + f", scaled to {total}" * bool(total)
    else:
        rows = _rows(evidence, cell, excess)
        file = rows["file"].iloc[0] if "file" in rows and len(rows) else None
        lines = rows["line"][rows["file"] == file] if file else rows["line"]
        found = place(inputs, cell.source, lines.astype(int).tolist(), file)
    return found + f", changed by {ledger}" * bool(ledger)


def _rows(evidence: Evidence, cell: Any, excess: float) -> pd.DataFrame:
    inputs, none = evidence.inputs, pd.DataFrame({"line": []})
    if cell.source not in inputs.extracts:
        return none
    rows = inputs.extract(cell.source)
    keys = {"make": ("commodity", "industry"), "use": ("input", "purchaser"), "census_income": ("source", "industry")}
    if cell.source in keys:
        item, owner = keys[cell.source]
        rows = rows[(rows[item] == cell.item) & (rows[owner] == cell.owner)]
    elif cell.source in ("manufactures", "famex"):
        concordance = inputs.concordance(cell.source)
        items = [cell.item, *concordance.loc[concordance["input"] == cell.item, "item"]]
        rows = (
            _returns(evidence, cell, items, excess) if cell.source == "manufactures" else rows[rows["item"].isin(items)]
        )
    else:
        return none
    return rows


def _returns(evidence: Evidence, cell: Any, items: list[str], excess: float) -> pd.DataFrame:
    """The returns under a cell, largest first. Of those that could hold the excess, only the oddest for its plant."""
    returns = evidence.inputs.extract("manufactures")
    if cell.owner in evidence.codes.industries.index:
        returns = returns[returns["industry"] == cell.owner]
        flows = ["shipments", "inventory_change"] if cell.table_name == "make" else ["purchases"]
    else:
        flows = ["exports" if cell.owner in evidence.codes.of_kind("final_demand", "exports") else "inventory_change"]
    own = returns[returns["item"].isin(items) & returns["flow"].isin(flows)]
    own = own.sort_values("value", key=abs, ascending=False, kind="stable")
    if (own["value"] < 0).any() and excess < 0 and "inventory_change" not in own["flow"][own["value"] < 0].tolist():
        return own[own["value"] < 0]
    able = (
        own[own["value"] >= 0.5 * own["value"].sum() * excess / cell.value]
        if excess > 0 and cell.value > 0
        else own[:0]
    )
    if able.empty:
        return own
    other_side = returns[returns["flow"] == ("purchases" if cell.table_name == "make" else "shipments")]
    size = able["establishment"].map(other_side.groupby("establishment")["value"].sum()).astype(float)
    return able.iloc[[int((able["value"] / size).fillna(0.0).argmax())]]
