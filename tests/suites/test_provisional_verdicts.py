"""With Great Expectations in a process of its own, its verdicts still decide."""

import numpy as np
import pytest
from small import USE, small
from support import write

from makeuse.assets.attempts import attempt
from makeuse.compilation import accounting_identities, balance
from makeuse.core.identities import CheckResult, Judge
from makeuse.core.partitions import Partition
from makeuse.expectations.provisional_verdicts import OverturnedError, ProvisionalJudge
from makeuse.expectations.suite_process import RUNNING, SuiteProcess, suite_process
from makeuse.warehouse.builds import built, open_build
from makeuse.warehouse.staging import Run

YEAR = Partition("R", 2000)


@pytest.fixture(scope="module")
def process():
    with suite_process() as started:
        yield started


def build(root):
    """The attempt, and how many times its first stage began."""
    said = []
    return attempt(Run(root, YEAR), said.append, captured=False), sum("project inputs" in line for line in said)


@pytest.mark.thorough
def test_verdicts_that_are_confirmed_need_one_pass(process, tiny):
    (tiny / "extracts/T").rename(tiny / "extracts/R")
    header = "table,column,where,expect,min,max,values,severity,reason"
    write(tiny, {"expectations/own.csv": f"{header}\ngdp,,,between,9999,,,warning,Why\n"})
    made, passes = build(tiny)
    assert (made.failure, passes) == (None, 1)
    assert process.process.poll() is None
    assert open_build(tiny).table("checks")["passed"].all()
    assert [(c.name, c.passed) for c in made.outcomes["own_expectations"].cautions] == [
        ("own_warning_expectations", False)
    ]


@pytest.mark.thorough
def test_a_broken_identity_that_was_passed_provisionally_is_never_published(process, tmp_path, monkeypatch):
    def broken(accounts):
        return {
            check: lines.assign(residual=0.5)
            for check, lines in accounting_identities.measure_accounts(accounts).items()
        }

    monkeypatch.setattr(balance, "measure_accounts", broken)
    monkeypatch.setattr(Judge, "lines", lambda _, check, lines: CheckResult.of(check, lines, [], passed=True))
    made, passes = build(small(tmp_path))
    assert (made.is_refused, passes, built(tmp_path)) == (True, 2, [])
    assert not any(check.passed for check in made.outcomes["balanced_tables"].checks)


@pytest.mark.thorough
def test_a_warning_that_was_missed_provisionally_is_published(process, tmp_path, monkeypatch):
    monkeypatch.setattr(Judge, "implausible", lambda *_: [])
    made, passes = build(small(tmp_path, use=USE | {("a", "C"): 2000}))
    assert (made.failure, passes) == (None, 2)
    assert not open_build(tmp_path).table("plausibility")["passed"].all()


def test_an_edit_rule_is_confirmed_or_overturned(process, monkeypatch):
    judge, measures = ProvisionalJudge(process), np.array([0.0, 3.0, np.nan, -4.0])
    assert judge.beyond("a rule", measures, 2.0).tolist() == [1, 3]
    judge.confirm()
    monkeypatch.setattr(Judge, "beyond", lambda *_: np.array([1]))
    judge.beyond("a rule", measures, 2.0)
    with pytest.raises(OverturnedError):
        judge.confirm()


@pytest.mark.thorough
def test_the_process_ends_by_itself_when_its_command_is_gone_and_a_build_goes_on_without_it(process, tmp_path):
    assert isinstance(RUNNING.get(), SuiteProcess)
    process.process.stdin.close()
    assert process.process.wait() == 0
    made, passes = build(small(tmp_path))
    assert (made.failure, passes, built(tmp_path)) == (None, 2, [YEAR])
