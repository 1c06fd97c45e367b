"""GDP, taxes and output multipliers against the last version and the year before."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from makeuse.compilation.plausibility import plausibility_checks as checks
from makeuse.compilation.plausibility.deviations import Measured, assessed, leading_cause, measured, within_factor
from makeuse.compilation.previous_year import changes_between
from makeuse.core.accounts import Accounts
from makeuse.core.errors import RefusalError, amount_text
from makeuse.core.finding_kinds.kind_declarations import WARNING
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.partitions import Partition
from makeuse.core.schemas.model_tables import MULTIPLIERS
from makeuse.core.schemas.plausibility_tables import PLAUSIBILITY
from makeuse.warehouse.builds import Build, current_build, open_build
from makeuse.warehouse.other_years import previous_build

_OUTPUT = {"model": "open", "indicator": "output", "effect": "total"}
_VERSION = "version "


class _Headlines(NamedTuple):
    totals: pd.Series  # GDP, and taxes on products and production.
    multipliers: pd.Series
    output: pd.Series


def _headlines(accounts: Accounts, table: pd.DataFrame) -> _Headlines:
    taxes = accounts.use.loc[accounts.classifications.of_kind("primary_inputs", "product_taxes", "other_taxes")]
    own = table[(table[list(_OUTPUT)] == pd.Series(_OUTPUT)).all(axis=1)].set_index("industry")["value"]
    totals = pd.Series({"GDP": accounts.gdp["income"], "taxes": taxes.to_numpy().sum()})
    return _Headlines(totals, own, accounts.industry_output)


def _published(build: Build) -> _Headlines:
    return _headlines(build.accounts, build.table("multipliers", _OUTPUT))


def review_revisions(inputs: Inputs, accounts: Accounts, outcomes: Sequence[Outcome[Any]]) -> Outcome[None]:
    partition, settings = Partition(inputs.region, inputs.year), inputs.settings.plausibility
    current, previous = _readable(inputs, partition), previous_build(inputs.root, partition)
    by_version: tuple[Measured, Measured] = ("There is no earlier version with other figures.",) * 2
    by_year: tuple[Measured, Measured] = ("No earlier year is built.",) * 2
    if current or previous:
        now = _headlines(accounts, next(o.tables[MULTIPLIERS.name] for o in outcomes if MULTIPLIERS.name in o.tables))
        verdicts = pd.concat(outcome.plausibility for outcome in outcomes if outcome.plausibility is not None)
        if current and (last := _last_version(inputs, current, now, verdicts)):
            by_version = _compared(
                inputs, now, _published(last), f"{_VERSION}{last.manifest.version}", settings.revision
            )
        if previous:
            year, then = previous.manifest.year, _published(previous)
            # An industry that was split or merged is another industry, even under the same code.
            changed = {code for step in changes_between(inputs, year, inputs.year) for code in step.to_numpy().ravel()}
            then = then._replace(multipliers=then.multipliers[~then.multipliers.index.isin(changed)])
            by_year = _compared(inputs, now, then, str(year), (1 + settings.annual_change) ** (inputs.year - year) - 1)
    return assessed(Outcome(None), dict(zip(checks.OF_REVISIONS, (*by_version, *by_year), strict=True)), _explain)


def _readable(inputs: Inputs, partition: Partition, version: int | None = None) -> Build | None:
    """A damaged or deleted version is passed over, because a new build is how it is replaced."""
    with suppress(RefusalError):
        build = open_build(inputs.root, *partition, version) if version else current_build(inputs.root, partition)
        if build:
            _published(build)
            build.table(PLAUSIBILITY.name)
        return build
    return None


def _distance(now: _Headlines, then: _Headlines) -> float:
    ours, theirs = (pd.concat([each.totals, each.multipliers], keys=[0, 1]) for each in (now, then))
    return float(((ours - theirs).abs() / np.maximum(ours.abs(), theirs.abs())).max())


def _failed(verdicts: pd.DataFrame) -> set[tuple[str, str]]:
    """The lines that failed a check of the tables themselves."""
    own = verdicts[~verdicts["passed"] & ~verdicts["check_name"].isin([check.name for check in checks.OF_REVISIONS])]
    return set(zip(own["check_name"], own["line"], strict=True))


def _last_version(inputs: Inputs, current: Build, now: _Headlines, verdicts: pd.DataFrame) -> Build | None:
    """The version to compare with: the current one, unless that would make a warning come and go, or blame a cure.

    A build that repeats the current figures repeats its comparison too. A build that corrects what the current
    version was warned about goes back to what that was compared with, if anything.
    """
    then = current.table(PLAUSIBILITY.name)
    compared = then[then["against"].str.startswith(_VERSION)]
    numbers = [int(against.removeprefix(_VERSION)) for against in compared["against"].head(1)]
    earlier = _readable(inputs, current.partition, numbers[0]) if numbers else None
    distance = _distance(now, _published(current))
    undone = earlier and not then["passed"].all() and _distance(now, _published(earlier)) < distance
    return earlier if distance <= 1e-9 or undone or _failed(verdicts) < _failed(then) else current


def _compared(
    inputs: Inputs, now: _Headlines, then: _Headlines, against: str, change: float
) -> tuple[Measured, Measured]:
    settings, gdp = inputs.settings.plausibility, abs(now.totals["GDP"]) or 1.0
    totals = pd.DataFrame({"about": "", "actual": now.totals, "expected": then.totals})
    totals = totals[(totals["actual"] != 0) | (totals["expected"] != 0)]
    each = pd.DataFrame({"actual": now.multipliers, "expected": then.multipliers}).dropna()
    each = each[(now.output.reindex(each.index) > 0) & (then.output.reindex(each.index) > 0)]
    each = each.assign(about="industry", amount=(each["actual"] - each["expected"]) * now.output.reindex(each.index))
    totals, each = (
        lines.assign(code=lines.index, against=against, measure=(lines["actual"] / lines["expected"]).clip(-1e9, 1e9))
        for lines in (totals, each)
    )
    return (
        measured(totals, within_factor(1 + change, settings.material), gdp, "GDP is zero."),
        measured(
            each, within_factor(1 + settings.multiplier_change, settings.material), gdp, "No industry is in both."
        ),
    )


def _explain(verdicts: pd.DataFrame, earlier: Sequence[Finding]) -> list[Finding]:
    findings = []
    for line in verdicts[~verdicts["passed"]].itertuples():
        when = "revised" if line.against.startswith(_VERSION) else "changed"
        if line.about:
            kind, subject = f"multiplier_{when}", f"The output multiplier of {line.code}"
            then, now = f"{line.expected:.3f}", f"{line.actual:.3f}"
        else:
            kind, subject = f"gdp_{when}", line.code[0].upper() + line.code[1:]
            then, now = amount_text(line.expected), amount_text(line.actual)
        change = f" ({line.measure - 1:+.1%})" if line.expected > 0 else ""
        message = f"{subject} went from {then} in {line.against} to {now}{change}."
        own = [finding for finding in earlier if finding.code == line.code or not line.about]
        findings.append(Finding(kind, line.code, line.amount, message, WARNING, leading_cause(own, line.against)))
    return findings
