"""Household surveys against the other sources: a wrong period, unit or population, or two that hold one purchase."""

from collections.abc import Sequence
from itertools import combinations

import pandas as pd

from makeuse.core.errors import amount_text, listed
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.files.given_totals import given_totals, line_totals
from makeuse.surveys.microdata.household_cells import HouseholdCells
from makeuse.surveys.microdata.household_doubts import likely_slip

# Surveys of spending often find only two thirds of what the accounts do, and seldom more.
_USUAL = (0.55, 1.7)
# Households' spending as a share of the economy's output. A diary of food alone is still above the first.
_OF_OUTPUT = (0.015, 1.0)
# The share of a cell from which it shows a period's level, and from which a survey has a real part in it.
_MOST_OF_CELL, _PART_OF_CELL = 0.8, 0.2


def level_doubts(inputs: Inputs, surveys: Sequence[HouseholdCells]) -> list[Finding]:
    """Each period of each survey is judged alone, on the cells that are mostly its own."""
    totals = given_totals(inputs)
    outputs = line_totals(totals, "make", "row").combine_first(
        inputs.extract("make").groupby("industry")["value"].sum()
    )
    expected = _expected(inputs, outputs, line_totals(totals, "use", "col"))
    findings = []
    for one in surveys:
        survey, rows = one.counted.survey, one.by_period()
        rows = rows.join(one.cells, on="cell").join(expected.rename("expected"), on=["row", "col"])
        telling = rows[(rows["value"] >= _MOST_OF_CELL * rows["estimate"]) & (rows["expected"] > 0)]
        for period, own in telling.groupby("period"):
            found, usual = own["estimate"].sum(), own["expected"].sum()
            if found > 0 and not _USUAL[0] <= found / usual <= _USUAL[1]:
                message = (
                    f"{survey.file}: its purchases by the {period} come to {amount_text(found)} a year, where the "
                    f"reference suggests {amount_text(usual)} for {listed(own['row'].unique(), 5)}."
                )
                code, said = f"{survey.name}: {period}", message + likely_slip(found / usual)
                findings.append(Finding("household_spending_level", code, found - usual, said, cause=survey.file))
    spent, first = surveys[0].cells["estimate"].sum(), surveys[0].counted.survey
    # The bound is wider where some industries have no output yet, and there is none where most have not.
    output, known = outputs.sum(), len(outputs) / len(inputs.classifications.industries)
    least = 0.0 if first.only else _OF_OUTPUT[0]
    if not findings and output > 0 and known > 0.5 and not least <= spent / output <= _OF_OUTPUT[1] / known:
        message = (
            f"{first.file}: households spend {amount_text(spent)} a year, where the outputs that are given come to "
            f"{amount_text(output)}. The `period`, the `scale` or the weights are probably wrong."
        )
        findings.append(Finding("household_spending_level", first.name, max(spent, output), message, cause=first.file))
    return findings


def _expected(inputs: Inputs, outputs: pd.Series, totals: pd.Series) -> pd.Series:
    """The reference's cells, scaled to their column's total, or else as the industries' outputs have grown."""
    reference = inputs.extract("reference_use")
    before = inputs.extract("reference_make").groupby("industry")["value"].sum()
    both = pd.DataFrame({"now": outputs, "before": before}).dropna().sum()
    growth = both["now"] / both["before"] if both["before"] > 0 else float("nan")
    factors = totals / reference.groupby("purchaser")["value"].sum()
    scaled = reference["value"] * reference["purchaser"].map(factors).astype(float).fillna(growth)
    return scaled.groupby([reference["input"], reference["purchaser"]]).sum()


def overlaps(surveys: Sequence[HouseholdCells]) -> list[Finding]:
    """Surveys may name one purchase differently. That is asked only while no description divides the items."""
    described = [one.counted.survey for one in surveys]
    if any(survey.only or survey.leave_out or survey.yields_to for survey in described):
        return []
    cells = surveys[0].cells
    values = {one.counted.survey.name: one.by_period().groupby("cell")["value"].sum() for one in surveys}
    values["famex"] = cells["estimate"].sub(pd.concat(values.values()).groupby("cell").sum(), fill_value=0.0)
    findings = []
    for (one, first), (other, second) in combinations(values.items(), 2):
        lesser = pd.concat([first, second], axis=1).min(axis=1, skipna=False).reindex(cells.index)
        if len(shared := lesser[(lesser > _PART_OF_CELL * cells["estimate"]) & (cells["estimate"] > 0)]):
            message = (
                f"Both {one} and {other} have much of the spending on {listed(cells.loc[shared.index, 'row'], 5)}, "
                "under items of different names. The two were added."
            )
            findings.append(Finding("household_surveys_overlap", f"{one}, {other}", shared.sum(), message))
    return findings
