"""What an analyst should know of the way that the reference filled a line, or could not."""

from typing import NamedTuple

import pandas as pd

from makeuse.compilation.line_scaling import CellsUnderTotal, Scaled
from makeuse.core.errors import amount_text, listed
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs

# Surveys of family spending are seldom further out than this.
_USUAL_PRORATING = (0.8, 1.5)
# Shares of the reference's line from which cells that a source leaves out are worth a warning.
_LEFT_OUT, SILENT = 0.1, 0.05


class Place(NamedTuple):
    """An industry's row of Make or a purchaser's column of Use, or else the block under a named control."""

    table: str
    code: str
    control: str = ""

    def __str__(self) -> str:
        return f"the {self.control}" if self.control else f"the total of {self.code} in {self.table}"


def scaling_findings(place: Place, block: CellsUnderTotal, scaled: Scaled) -> list[Finding]:
    findings, left = [], scaled.left
    if abs((factor := scaled.famex_factor) - 1) > 1e-9:
        spent = block.value[block.is_famex].sum()
        message = f"Family spending of {amount_text(spent)} was prorated by {factor:.4f} to meet {place}."
        if _USUAL_PRORATING[0] <= factor <= _USUAL_PRORATING[1]:
            findings.append(Finding("famex_prorated", place.code, spent * (factor - 1), message))
        else:
            findings.append(Finding("famex_far_from_total", place.code, spent * (factor - 1), message))
    if scaled.event == "cancels":
        message = f"The reference's cells under {place} net to little or to the other sign, so each sign was scaled."
        findings.append(Finding("reference_cancels", place.code, left, message))
    elif scaled.event == "exceeded":
        message = (
            f"The reported cells exceed {place} by {amount_text(abs(left))}, "
            "so nothing was left for the cells that only the reference has."
        )
        findings.append(Finding("reported_exceeds_total", place.code, -left, message))
    elif scaled.event == "disproportion":
        fate = "falls on its surplus" if block.has_residual else "is a gap of the whole line"
        message = (
            f"The reported cells leave {amount_text(left)} of {place}, where the reference's other cells suggest "
            f"{amount_text(scaled.expected)}. Those cells keep their proportion, and the difference {fate}."
        )
        findings.append(Finding("remainder_out_of_proportion", place.code, left - scaled.expected, message))
    return findings


def uncovered_findings(
    inputs: Inputs, place: Place, cells: pd.DataFrame, size_ratio: float, total: float | None
) -> list[Finding]:
    """`cells` are the line's. They have `pattern`, and say which were `left_out` and which `is_zero` by coverage."""
    codes, size = inputs.classifications, cells["pattern"].abs()
    if place.code in codes.of_kind("final_demand", "imports"):
        return []
    if cells["source"].isna().all() and total is None and not cells["is_settled"].any():
        message = f"The reference has {place.table} cells for {place.code}, but nothing reports it and it has no total."
        amount = size_ratio * cells.loc[cells["left_out"], "pattern"].sum()
        return [Finding("no_total", place.code, amount, f"{message} It is empty.")]
    if place.code in codes.of_kind("final_demand", "inventories"):
        return []
    findings = []
    for flag, limit in (("left_out", _LEFT_OUT), ("is_zero", SILENT)):
        absent = size[cells[flag]].sort_values(ascending=False, kind="stable")
        if absent.sum() <= limit * size.sum() or (flag == "is_zero" and place.table == "make"):
            continue
        names = listed(cells.loc[absent.index, "row" if place.table == "use" else "col"], 5)
        said = f"{absent.sum() / size.sum():.0%} of the reference's {place.table} cells for {place.code} are {names}"
        if flag == "left_out":
            message = f"{said}. Nothing reports them and there is no total, so they are zero."
            findings.append(Finding("part_without_total", place.code, size_ratio * absent.sum(), message))
        else:
            message = f"{said}. A source that covers them reports none, so they are zero."
            amount = absent.sum() * (abs(total) / size.sum() if total else size_ratio)
            findings.append(Finding("covered_but_silent", place.code, amount, message))
    return findings
