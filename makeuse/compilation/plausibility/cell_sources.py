"""The file and lines that a cell came from."""

from typing import Any

import pandas as pd

from makeuse.compilation.estimates import LEDGER, REFERENCE
from makeuse.compilation.plausibility.evidence import Evidence
from makeuse.core.errors import listed
from makeuse.core.inputs import Inputs

_MOST_LINES = 3


def place(inputs: Inputs, extract: str, lines: list[int] | None = None) -> str:
    numbers = f", line{'s' * (len(lines) > 1)} {listed(lines, _MOST_LINES)}" if lines else ""
    return inputs.files.get(extract, extract) + numbers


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
        found = place(inputs, cell.source, _lines(evidence, cell, excess))
    return found + f", changed by {ledger}" * bool(ledger)


def _lines(evidence: Evidence, cell: Any, excess: float) -> list[int]:
    inputs = evidence.inputs
    if cell.source not in inputs.extracts:
        return []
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
        return []
    return [int(line) for line in rows["line"]]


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
