import pandas as pd
import pytest
from in_process import built
from years import add_year, economy, level, project

from makeuse.compilation import balance
from makeuse.core.errors import RefusalError
from makeuse.core.identities import Identity
from makeuse.core.outcome import Outcome
from makeuse.core.stages import run_stages, stage
from makeuse.pipelines.definitions import definitions

HOLDS = Identity("holds", "It holds.")


def run(**outcome):
    @stage("test", checks=[HOLDS])
    def first():
        return Outcome(1, **outcome)

    @stage("test")
    def second(first):
        return Outcome(first + 1)

    return run_stages([first, second], None, {}, "second")


def test_a_declared_check_that_nothing_measured_fails():
    with pytest.raises(RefusalError, match="holds failed on: nothing, as makeuse never measured it"):
        run()


def test_an_exemption_needs_a_reason():
    assert run(exempt={HOLDS: "There is nothing to hold."})["second"].value == 2
    with pytest.raises(RefusalError, match="never measured"):
        run(exempt={HOLDS: ""})


def test_an_exemption_does_not_hide_a_failure():
    with pytest.raises(RefusalError, match="holds failed on: a"):
        run(measured={HOLDS: pd.DataFrame({"line": ["a"], "residual": [1.0]})}, exempt={HOLDS: "It is awkward."})


def test_a_check_that_is_not_declared_is_our_own_fault():
    with pytest.raises(ValueError, match="does not declare"):
        run(exempt={Identity("other", ""): "It is not there."})


def test_the_chain_runs_the_stages_that_dagster_does(tiny):
    assets = definitions(tiny).resolve_job_def("build").asset_layer.executable_asset_keys
    assert set(built(tiny).outcomes) == {key.path[-1] for key in assets}


def test_a_base_year_that_fails_its_checks_gives_no_constant_prices(tmp_path, monkeypatch):
    root = project(tmp_path, "[prices]\nbase_year = 2001\n")
    add_year(root, 2000, economy(), level(100))
    add_year(root, 2001, economy(times=1.1), level(110))
    measure = balance.measure_accounts

    def off_in_the_base_year(accounts):
        off = float(accounts.make.to_numpy().sum() > 1300)
        return {identity: lines.assign(residual=off) for identity, lines in measure(accounts).items()}

    monkeypatch.setattr(balance, "measure_accounts", off_in_the_base_year)
    outcome = built(root, year=2000).outcomes["constant_tables"]
    assert (outcome.tables, [finding.kind for finding in outcome.findings]) == ({}, ["not_deflated"])
