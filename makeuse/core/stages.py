"""Stages of a build, and the one way to run them: compute, judge every declared check, and stop at a failure."""

import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from makeuse.core.errors import RefusalError, listed
from makeuse.core.identities import CheckResult, Identity, Judge
from makeuse.core.outcome import Outcome, findings_so_far
from makeuse.core.schemas.declarations import Table
from makeuse.core.schemas.plausibility_tables import PLAUSIBILITY

Compute = Callable[..., Outcome[Any]]
Outcomes = Mapping[str, Outcome[Any]]


@dataclass(frozen=True)
class Stage:
    """Each parameter of `compute` names an earlier stage and receives its value, but for three.

    `run` receives the run, `judge` whoever gives the verdicts, and `outcomes` the whole outcome of every earlier stage.
    """

    compute: Compute
    group: str
    checks: tuple[Identity, ...] = ()  # The stage measures these, or says why they do not apply.
    suites: tuple[Identity, ...] = ()  # Great Expectations runs these on the stage's outcome itself.
    tables: tuple[Table, ...] = ()
    reads: tuple[str, ...] = ()  # Stages of other jobs, whose published results it reads.

    @property
    def name(self) -> str:
        return self.compute.__name__

    @cached_property
    def parameters(self) -> list[str]:
        return list(inspect.signature(self.compute).parameters)

    def upstream(self, stages: Sequence["Stage"]) -> list[str]:
        """The names of the stages that must finish first."""
        if "outcomes" in self.parameters:
            return [stage.name for stage in stages[: stages.index(self)]]
        return [name for name in self.parameters if name not in ("run", "judge")]


def stage(
    group: str,
    *,
    checks: Sequence[Identity] = (),
    suites: Sequence[Identity] = (),
    tables: Sequence[Table] = (),
    reads: Sequence[str] = (),
) -> Callable[[Compute], Stage]:
    """Declare a stage. The function's name and docstring become those of its Dagster asset."""
    return lambda compute: Stage(compute, group, tuple(checks), tuple(suites), tuple(tables), tuple(reads))


@dataclass(frozen=True)
class Memory:
    """Outcomes of earlier runs on the same inputs: as the stages `computed` them, and as they were `judged`."""

    computed: dict[str, Outcome[Any]] = field(default_factory=dict)
    judged: dict[str, Outcome[Any]] = field(default_factory=dict)

    def of(self, names: Collection[str]) -> "Memory":
        return Memory(*({n: part[n] for n in names if n in part} for part in (self.computed, self.judged)))


def run_stage(
    stage: Stage, run: object, upstream: Outcomes, judge: Judge, memory: Memory | None = None
) -> Outcome[Any]:
    """The stage's outcome, with a verdict or an exemption for each check that it declares."""
    computed = (memory or Memory()).computed
    if stage.name not in computed:
        values = {name: outcome.value for name, outcome in upstream.items()}
        values |= {"run": run, "judge": judge, "outcomes": list(upstream.values())}
        computed[stage.name] = stage.compute(**{name: values[name] for name in stage.parameters})
    return judged(stage, replace(computed[stage.name], earlier=findings_so_far(upstream.values())), judge)


def judged(stage: Stage, outcome: Outcome[Any], judge: Judge) -> Outcome[Any]:
    """Checks fail closed: one that is neither measured nor said not to apply has failed."""
    assessed = outcome.assessment.measures if outcome.assessment else {}
    if undeclared := {*outcome.measured, *assessed, *outcome.exempt} - {*stage.checks, *stage.suites}:
        raise ValueError(f"{stage.name} does not declare these checks, so they would not block: {undeclared}")
    verdicts: list[CheckResult] = []
    exempt = {check: why for check, why in outcome.exempt.items() if check not in outcome.measured}
    outcome = _assessed(outcome, judge)
    for check in (*stage.checks, *stage.suites):
        if check in outcome.measured:
            verdicts.append(judge.lines(check, outcome.measured[check]))
        elif not exempt.get(check) and check.name not in {caution.name for caution in outcome.cautions}:
            verdict = judge.suite(check, outcome) if check in stage.suites else None
            if isinstance(verdict, str) and verdict:
                exempt[check] = verdict
            elif verdict and not check.blocking:
                outcome = replace(outcome, cautions=(*outcome.cautions, verdict))
            else:
                verdicts.append(verdict or CheckResult.unmeasured(check))
    found = (finding for verdict in (*verdicts, *outcome.cautions) for finding in verdict.findings)
    return replace(outcome, findings=(*outcome.findings, *found), checks=tuple(verdicts), exempt=exempt)


def _assessed(outcome: Outcome[Any], judge: Judge) -> Outcome[Any]:
    """With the verdict of each plausibility check, and the findings that follow from those verdicts."""
    if outcome.assessment is None:
        return outcome
    cautions, parts = [], []
    for check, measures in outcome.assessment.measures.items():
        lines = measures.lines.reset_index(drop=True)
        if len(lines):
            passed = ~lines.index.isin(judge.implausible(measures))
            failed = lines[~passed].sort_values("share_of_gdp", ascending=False, kind="stable")["line"]
            cautions.append(CheckResult(check.name, failed.empty, 0.0, tuple(failed), check.description))
            limits = measures.limits
            parts.append(lines.assign(check_name=check.name, passed=passed, low=limits.low, high=limits.high))
    if not parts:
        return replace(outcome, assessment=None)
    verdicts = pd.concat(parts, ignore_index=True)
    findings = (*outcome.findings, *outcome.assessment.explain(verdicts, outcome.earlier))
    table = verdicts[PLAUSIBILITY.names]
    return replace(outcome, assessment=None, findings=findings, cautions=tuple(cautions), plausibility=table)


def refuse_failed_checks(outcome: Outcome[Any]) -> None:
    problems = [
        f"The check {check.name} failed on: {listed(check.failed_lines, 25) or 'an empty table'}. "
        f"It requires: {check.description}"
        for check in outcome.checks
        if not check.passed
    ]
    if problems:
        raise RefusalError(*problems, *(problem for check in outcome.checks for problem in check.problems))


def run_stages(
    stages: Sequence[Stage],
    run: object,
    given: Outcomes,
    until: str,
    judge: Judge | None = None,
    begin: Callable[[Stage, Outcomes], None] = lambda _stage, _done: None,
    memory: Memory | None = None,
) -> dict[str, Outcome[Any]]:
    """Run the stage `until` and those that it needs, in this process. A stage that is `given` is only judged.

    `begin` hears of each stage before it runs. The outcomes that it is shown go on growing, up to one that fails.
    What `memory` holds is not done again, and what is done is added to it.
    """
    needed, judge = {until}, judge or Judge()
    for each in reversed(stages):
        if each.name in needed:
            needed.update(each.upstream(stages))
    done: dict[str, Outcome[Any]] = {}
    for each in (each for each in stages if each.name in needed):
        begin(each, done)
        kept = memory or Memory()
        if each.name not in kept.judged:
            if each.name in given:
                kept.computed[each.name] = given[each.name]
            outcome = run_stage(each, run, {name: done[name] for name in each.upstream(stages)}, judge, kept)
            kept.judged[each.name] = outcome = replace(outcome, measured={})  # Once judged, residuals only take memory.
        done[each.name] = kept.judged[each.name]
        refuse_failed_checks(done[each.name])
    return done
