"""Great Expectations' own expectations, made from those that a project holds."""

import sys
from collections.abc import Callable, Sequence
from typing import Any

import great_expectations as gx
import great_expectations.expectations as gxe
import pandas as pd
from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

from makeuse.core.identities import CheckResult, Identity
from makeuse.reports.own_expectations.chosen_rows import Selection
from makeuse.reports.own_expectations.expectation_types import Breach
from makeuse.reports.own_expectations.expectation_verdicts import verdict

# Runs a suite on a frame, and returns the results of the expectations that failed.
Validate = Callable[[pd.DataFrame, gx.ExpectationSuite], list[Any]]


def own_verdict(check: Identity, selections: Sequence[Selection], validate: Validate) -> CheckResult:
    own = [selection for selection in selections if selection.expectation.blocking == check.blocking]
    return verdict(check, own, lambda selection: _breach(selection, validate))


def _breach(selection: Selection, validate: Validate) -> Breach | None:
    """None if the expectation is met. One that Great Expectations cannot evaluate is not met."""
    own = selection.expectation
    rows = selection.rows[own.subject.table.names]
    asked = ExpectationConfiguration(own.type, dict(own.arguments)).to_domain_obj()
    guards: list[gxe.Expectation] = []
    for name in own.filled:
        guards.append(gxe.ExpectColumnValuesToNotBeNull(column=name, meta={"guard": True}))
        if rows[name].dtype.kind == "f":
            most = sys.float_info.max
            guards.append(
                gxe.ExpectColumnValuesToBeBetween(column=name, min_value=-most, max_value=most, meta={"guard": True})
            )
    failed = validate(rows, gx.ExpectationSuite("own", expectations=[*guards, asked]))
    if blank := [result for result in failed if result.expectation_config.meta]:
        return Breach(sorted({row for result in blank for row in _rows(result)}), is_blank=True)
    if not failed:
        return None
    observed = failed[0].result.get("observed_value")
    return Breach(_rows(failed[0]), float(observed) if pd.api.types.is_number(observed) else None)


def _rows(result: Any) -> list[int]:
    return list(result.result.get("unexpected_index_list") or [])
