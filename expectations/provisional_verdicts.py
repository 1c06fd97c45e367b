"""Let the stages go ahead while Great Expectations works in its own process. Its verdicts still decide.

Each check is given the verdict that its limits imply. Before anything is published, or refused, those are compared
with Great Expectations' own. If one differs, or the process is lost, the stages run again and wait for each verdict.
"""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from makeuse.compilation.compilation_stages import EXTRACTS_VALID
from makeuse.core.array_types import Floats, Integers
from makeuse.core.identities import CheckResult, Identity, Judge, Measures
from makeuse.core.outcome import Outcome
from makeuse.expectations.adapter import SuiteJudge
from makeuse.expectations.suite_process import RUNNING, SuiteProcess

T = TypeVar("T")


class OverturnedError(Exception):
    """Great Expectations did not confirm a provisional verdict."""


class ProvisionalJudge(Judge):
    def __init__(self, process: SuiteProcess) -> None:
        self._process = process
        self._unconfirmed: list[tuple[Any, Future[Any]]] = []

    def _given(self, verdict: T, question: Callable[..., Any], *arguments: Any) -> T:
        self._unconfirmed.append((verdict, self._process.submit(question, SuiteJudge(), *arguments)))
        return verdict

    def lines(self, identity: Identity, lines: pd.DataFrame) -> CheckResult:
        return self._given(super().lines(identity, lines), SuiteJudge.lines, identity, lines.copy(deep=False))

    def implausible(self, measures: Measures) -> list[int]:
        judged = replace(measures, lines=measures.lines[Measures.JUDGED])
        return self._given(super().implausible(measures), SuiteJudge.implausible, judged)

    def beyond(self, rule: str, measures: Floats, most: float) -> Integers:
        return self._given(super().beyond(rule, measures, most), SuiteJudge.beyond, rule, measures.copy(), most)

    def suite(self, identity: Identity, outcome: Outcome[Any]) -> CheckResult | str | None:
        if identity == EXTRACTS_VALID:
            # The readers have refused whatever this suite looks for.
            extracts = Outcome(replace(outcome.value, surveys={}, household_surveys={}))
            passed = CheckResult(identity.name, True, 0.0, (), identity.description)
            return self._given(passed, SuiteJudge.suite, identity, extracts)
        # Nothing but Great Expectations can say how a project's own expectations fare.
        answer = self._process.submit(SuiteJudge.suite, SuiteJudge(), identity, Outcome(outcome.value))
        if answer.exception():
            return SuiteJudge().suite(identity, outcome)
        verdict: CheckResult | str | None = answer.result()
        return verdict

    def confirm(self) -> None:
        for given, answer in self._unconfirmed:
            if answer.exception() or not _is_same(given, answer.result()):
                raise OverturnedError


def _is_same(given: Any, answer: Any) -> bool:
    return bool(np.array_equal(given, answer) if isinstance(given, np.ndarray) else given == answer)


def with_suites(stages: Callable[[Judge], T], start_again: Callable[[], None]) -> T:
    """The result of `stages`, or their error, under Great Expectations' verdicts."""
    if process := RUNNING.get():
        judge = ProvisionalJudge(process)
        try:
            try:
                result = stages(judge)
            except Exception:
                judge.confirm()
                raise
            judge.confirm()
            return result
        except OverturnedError:
            start_again()
    return stages(SuiteJudge())
