"""How far the first estimates are from adding up."""

import numpy as np
import pandas as pd

from makeuse.compilation.estimates import REFERENCE
from makeuse.compilation.plausibility.deviations import Measured, measured, usual_deviation
from makeuse.compilation.plausibility.evidence import Evidence
from makeuse.core.identities import Limits

# So few lines show no usual gap, and among them a gap of both these shares stands out.
_FEW_LINES, _GROSS_OF_LINE, _GROSS_OF_GDP = 5, 0.1, 0.01


def gdp_measures(evidence: Evidence) -> Measured:
    """The distance from the lowest of the three measures to the highest, as a share of GDP."""
    gaps, measures = evidence.gaps, evidence.gdp_measures
    if gaps["by_construction"].any() and not gaps["gap"].any():
        return "Residuals close the lines, so the three measures agree by construction."
    line = {"about": "", "code": "GDP", "against": "its lowest measure", "actual": measures.max()}
    lines = pd.DataFrame([line]).assign(expected=measures.min(), measure=np.ptp(measures) / evidence.gdp)
    return measured(lines, Limits(0.0, evidence.settings.gdp_gap), evidence.gdp)


def line_gaps(evidence: Evidence) -> Measured:
    """Each gap as a share of its line's larger side."""
    gaps, settings = evidence.gaps, evidence.settings
    gaps = gaps[~gaps["by_construction"] & ((gaps["supply"] != 0) | (gaps["use"] != 0))]
    size, by_code = gaps[["supply", "use"]].abs().max(axis=1), gaps.set_index(["kind", "code"])["gap"]
    standout = {kind: evidence.standout(kind, by_code[kind]) for kind in gaps["kind"].unique()}
    lines = gaps.rename(columns={"kind": "about", "supply": "actual", "use": "expected"}).assign(
        against=np.where(gaps["kind"] == "commodity", "its use", "its inputs"),
        amount=gaps["gap"],
        measure=gaps["gap"] / size,
        standout=[standout[kind][code] for kind, code in by_code.index],
    )
    is_gross = (lines["measure"].abs() >= _GROSS_OF_LINE) & (lines["amount"].abs() >= _GROSS_OF_GDP * evidence.gdp)
    is_gross &= lines.groupby("about")["code"].transform("size") <= _FEW_LINES
    lines["standout"] = lines["standout"].mask(is_gross, lines["standout"].clip(lower=settings.standout + 1))
    # A borrowed pattern is bound to miss some small lines. Reported figures that disagree hold an error.
    material = settings.material if (evidence.cells["source"] == REFERENCE).any() else settings.material_gap
    limits = Limits(-settings.line_gap, settings.line_gap, material, settings.standout)
    return measured(lines, limits, evidence.gdp, "Residuals close every line, so each gap is zero by construction.")


def total_gaps(evidence: Evidence, totals: pd.DataFrame) -> Measured:
    """How far the cells under each total are from it, as a share of the larger. `totals` are block sums."""
    settings = evidence.settings
    size = np.maximum(totals["value"].abs(), totals["size"])
    share = ((totals["sum"] - totals["value"]) / size).where(size > 0, 0.0)
    missed = share[share.abs() > 1e-9]  # A total that its cells were scaled to says nothing of the usual error.
    lines = pd.DataFrame(
        {
            "about": "total",
            "code": totals["row"].where(totals["row"] != "", totals["column"]),
            "line": totals["name"],
            "against": "the given total",
            "actual": totals["sum"],
            "expected": totals["value"],
            "measure": share,
            "standout": share.abs() / usual_deviation(missed, prior=0.03, most=0.1),
        }
    )
    limits = Limits(-settings.total_gap, settings.total_gap, settings.material, settings.standout)
    return measured(lines, limits, evidence.gdp, "There are no gross outputs and no controls.")
