"""Industries, categories and reported cells against the reference's pattern."""

import numpy as np

from makeuse.compilation.plausibility.deviations import Measured, log_ratio, measured, usual_deviation, within_factor
from makeuse.compilation.plausibility.evidence import Evidence
from makeuse.core.classifications import INVENTORY_KINDS

_NO_REFERENCE = "There is no reference, and no year before."
# This share of its line is added to a cell and to its expected value, so that a new small purchase is no outlier.
_SMALL = 0.01
_SMALL_OF_GDP = 0.0005  # In a very large line, it is this share of GDP.


def scale_factors(evidence: Evidence) -> Measured:
    """Each line's ratio to the reference, as a multiple of the median line's."""
    sizes, settings = evidence.sizes, evidence.settings
    expected = sizes["reference"] * evidence.size_ratio
    ratio = sizes["actual"] / expected
    # A region may lack an industry that its reference has. A category such as exports is never absent.
    is_industry = sizes.index.isin(evidence.codes.industries.index)
    present = (sizes["actual"] != 0) | ~is_industry | (evidence.reference_name != "the reference")
    usual = usual_deviation(log_ratio(ratio[ratio > 0]), prior=0.3, most=1.0)
    lines = sizes.assign(
        about=np.where(is_industry, "industry", "category"),
        code=sizes.index,
        against=evidence.reference_name,
        expected=expected,
        measure=ratio,
        standout=log_ratio(ratio).abs() / usual,
    )
    limits = within_factor(settings.line_factor, settings.material, settings.standout)
    return measured(lines[present], limits, evidence.gdp, _NO_REFERENCE)


def cells_against_reference(evidence: Evidence) -> Measured:
    """Each reported cell that could be material, as a multiple of its expected value.

    Inventories, surplus and subsidies swing from year to year, so they are left out.
    """
    cells, codes, settings = evidence.cells, evidence.codes, evidence.settings
    adds_up = evidence.gaps["gap"].abs().max() < settings.material_gap * evidence.gdp
    if (
        adds_up
        and cells["reported"].all()
        and not evidence.reference.empty
        and evidence.reference_name != "the reference"
    ):
        return "Every cell is reported and the tables add up, so no figure has slipped."
    swings = cells["owner"].isin(codes.of_kind("final_demand", "other", *INVENTORY_KINDS)) | cells["item"].isin(
        codes.of_kind("primary_inputs", "surplus", "subsidies", "other_taxes", "other")
    )
    small = _SMALL * cells["expected"].abs().groupby([cells["table_name"], cells["owner"]]).transform("sum")
    small = small.clip(upper=_SMALL_OF_GDP * evidence.gdp)
    sizeable = cells["value"].abs() + cells["expected"].abs() >= settings.material * evidence.gdp
    cells = cells[cells["reported"] & ~swings & sizeable & (small > 0)]
    sign = np.sign(cells["expected"]).where(cells["expected"] != 0, np.sign(cells["value"]))
    ratio = (sign * cells["value"] + small[cells.index]) / (cells["expected"].abs() + small[cells.index])
    lines = cells.assign(
        about=cells["table_name"],
        code=cells["row"] + " / " + cells["col"],
        against=evidence.reference_name,
        actual=cells["value"],
        measure=ratio,
        standout=log_ratio(ratio).abs() / usual_deviation(log_ratio(ratio), prior=0.3, most=0.6),
    )
    reason = _NO_REFERENCE if evidence.reference.empty else "No sizeable reported cell is in a line of the reference."
    limits = within_factor(settings.cell_factor, settings.material, settings.standout)
    return measured(lines, limits, evidence.gdp, reason)
