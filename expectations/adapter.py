"""Run the suites, and give their verdicts.

Great Expectations takes seconds to import, so it is imported at the first check. Its results quote the values
that failed, so only line names leave this module.
"""

import os
import warnings
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from makeuse.compilation.compilation_stages import EXTRACTS_VALID
from makeuse.core.array_types import Floats, Integers
from makeuse.core.identities import CheckResult, Identity, Judge, Measures
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas import EXTRACTS
from makeuse.reports.own_expectations.expectation_stage import OWN_CHECKS


@cache
def batch_definition() -> Any:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations as gx
    from great_expectations.data_context.types.base import (
        DataContextConfig,
        InMemoryStoreBackendDefaults,
        ProgressBarsConfig,
    )

    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    asset = gx.get_context(project_config=config, mode="ephemeral").data_sources.add_pandas("makeuse")
    return asset.add_dataframe_asset("frame").add_batch_definition_whole_dataframe("all")


def _failed_results(frame: pd.DataFrame, suite: Any) -> list[Any]:
    batch = batch_definition().get_batch({"dataframe": frame.reset_index(drop=True)})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # Listing the rows costs more than the verdict, so it is done only when there are some.
        if batch.validate(suite, result_format="BOOLEAN_ONLY").success:
            return []
        return [result for result in batch.validate(suite, result_format="COMPLETE").results if not result.success]


def _failures(frame: pd.DataFrame, suite: Any) -> list[tuple[str | None, list[int]]]:
    """The column and row positions of each expectation that failed."""
    return [
        (result.expectation_config.kwargs.get("column"), result.result.get("unexpected_index_list") or [])
        for result in _failed_results(frame, suite)
    ]


class SuiteJudge(Judge):
    """A build's verdicts come from Great Expectations."""

    def lines(self, identity: Identity, lines: pd.DataFrame) -> CheckResult:
        batch_definition()
        from makeuse.expectations.suites import identity_suite

        failures = _failures(lines, identity_suite())
        return CheckResult.of(identity, lines, (row for _, rows in failures for row in rows), passed=not failures)

    def implausible(self, measures: Measures) -> list[int]:
        batch_definition()
        from makeuse.expectations.suites import plausibility_suite

        failures = _failures(measures.lines[Measures.JUDGED], plausibility_suite(measures.limits))
        # An expectation that fails without naming rows could not be evaluated, so no line has passed it.
        return sorted({row for _, rows in failures for row in rows or range(len(measures.lines))})

    def beyond(self, rule: str, measures: Floats, most: float) -> Integers:
        batch_definition()
        from makeuse.expectations.suites import edit_suite

        failures = _failures(pd.DataFrame({"measure": measures}), edit_suite(rule, most))
        if any(not rows for _, rows in failures):
            raise RuntimeError("Great Expectations could not evaluate an edit rule.")
        return np.array([row for _, rows in failures for row in rows], np.int64)

    def suite(self, identity: Identity, outcome: Outcome[Any]) -> CheckResult | str | None:
        if identity in OWN_CHECKS:
            batch_definition()
            from makeuse.expectations.own_suites import own_verdict

            return own_verdict(identity, outcome.value, _failed_results)
        return check_extracts(outcome.value) if identity == EXTRACTS_VALID else None


def check_extracts(inputs: Inputs) -> CheckResult:
    """`worst` is the largest share of an extract's rows that fail."""
    batch_definition()
    from makeuse.expectations.suites import extract_suite

    names: list[str] = []
    worst = 0.0
    for name, frame in inputs.extracts.items():
        for column, rows in (
            _failures(frame, extract_suite(EXTRACTS[name], inputs.classifications)) if len(frame) else ()
        ):
            lines = frame["line"].iloc[rows] if rows else [None]
            names += [inputs.problem(name, "", line, column).place for line in lines]
            worst = max(worst, len(rows) / len(frame) or 1.0)
    return CheckResult(EXTRACTS_VALID.name, not names, worst, tuple(names), EXTRACTS_VALID.description)
