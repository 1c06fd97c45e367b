"""The suites: for any identity, plausibility check or edit rule, and for each input table from its schema."""

import sys

import great_expectations as gx
import great_expectations.expectations as gxe
from great_expectations.expectations.row_conditions import Column

from makeuse.core.classifications import Classifications
from makeuse.core.identities import TOLERANCE, Limits, Measures
from makeuse.core.schemas.declarations import Table


def identity_suite() -> gx.ExpectationSuite:
    # A range passes nulls and an empty frame, so those are tested apart. Infinity is outside the range.
    return gx.ExpectationSuite(
        "identity",
        expectations=[
            gxe.ExpectTableRowCountToBeBetween(min_value=1),
            gxe.ExpectColumnValuesToNotBeNull(column="residual"),
            gxe.ExpectColumnValuesToBeBetween(column="residual", min_value=0, max_value=TOLERANCE),
        ],
    )


def plausibility_suite(limits: Limits) -> gx.ExpectationSuite:
    asked = (Column("share_of_gdp") >= limits.material) & (Column("standout") >= limits.standout)
    within = gxe.ExpectColumnValuesToBeBetween(
        column="measure", min_value=limits.low, max_value=limits.high, row_condition=asked
    )
    known = [gxe.ExpectColumnValuesToNotBeNull(column=name) for name in Measures.JUDGED]
    return gx.ExpectationSuite("plausibility", expectations=[within, *known])


def edit_suite(rule: str, most: float) -> gx.ExpectationSuite:
    """A null is a figure that could not be tested, and is counted apart."""
    within = gxe.ExpectColumnValuesToBeBetween(column="measure", min_value=-most, max_value=most)
    return gx.ExpectationSuite(f"edit {rule}", expectations=[within])


def extract_suite(table: Table, codes: Classifications) -> gx.ExpectationSuite:
    expectations: list[gxe.Expectation] = []
    for column in table.columns:
        may_be_blank = column.optional or column.blank
        if column.type == "number":
            lowest = -sys.float_info.max if column.minimum is None else column.minimum
            highest = sys.float_info.max if column.maximum is None else column.maximum
            expectations.append(
                gxe.ExpectColumnValuesToBeBetween(column=column.name, min_value=lowest, max_value=highest)
            )
            if not (may_be_blank or column.suppressible):
                expectations.append(gxe.ExpectColumnValuesToNotBeNull(column=column.name))
        elif allowed := [*column.choices, *codes.codes(*column.codes)]:
            value_set = allowed + [""] * may_be_blank
            expectations.append(gxe.ExpectColumnValuesToBeInSet(column=column.name, value_set=value_set))
    return gx.ExpectationSuite(table.name, expectations=expectations)
