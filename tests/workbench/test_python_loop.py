from dataclasses import replace

import pandas as pd
import pytest
from in_process import built
from small import MAKE, USE, small
from support import DATA, append, copy_project, dagster_text

from makeuse import RefusalError, open_workbench
from makeuse.compilation.previews import WarmYear
from makeuse.core.partitions import Partition
from makeuse.pipelines.publisher import Publisher
from makeuse.warehouse.builds import current_build, open_build


@pytest.fixture(autouse=True)
def suites_in_this_process(monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 1)


def test_what_is_previewed_is_what_a_warm_process_and_a_cold_one_publish(tmp_path, capsys):
    root = copy_project(DATA / "tiny", tmp_path / "warm")
    built(root)
    cold = copy_project(root, tmp_path / "cold")
    bench = open_workbench(root, author="Mines")
    bench.adjust("use", "02", "IMP", "set", -150, reason="Customs")
    assert bench.gaps().loc[0, ["title", "gap"]].tolist() == ["Food", pytest.approx(-60.8)]
    preview = bench.preview()
    assert preview.moved.at[0, "title"] == "Food → Imports"
    project = bench.rebalance()
    assert capsys.readouterr() == ("", "")
    assert (project.version, open_build(root).manifest.job, len(bench.draft())) == (2, "rebalance", 0)
    assert "balanced_tables" in dagster_text(root)
    for name in ("make", "use", "use_purchasers"):
        assert (project.matrix(name).to_numpy() == getattr(preview, name).to_numpy()).all()
    assert project.table("make", titles=True).loc[0, ["industry_title", "commodity_title"]].tolist() == [
        "Fishing",
        "Fish",
    ]

    copy_project(root / "adjustments", cold / "adjustments")
    built(cold)
    warm, again = open_build(root), open_build(cold)
    differing = {
        name for name, digest in again.manifest.every_table.items() if warm.manifest.every_table[name] != digest
    }
    assert differing == {"checks"}  # Only Great Expectations has a suite for the extracts.
    assert {*again.table("checks")["name"]} <= {*warm.table("checks")["name"]}


def test_a_check_that_fails_on_what_is_in_hand_stops_the_publication(tmp_path):
    year = WarmYear(small(tmp_path), Partition("R", 2000))
    year.preview().balanced  # noqa: B018
    computed = year.preview().memory.computed
    outcome = computed["balanced_tables"]
    check, lines = next(iter(outcome.measured.items()))
    computed["balanced_tables"] = replace(outcome, measured={**outcome.measured, check: lines.assign(residual=1.0)})
    with pytest.raises(RefusalError, match=f"The check {check.name} failed"):
        Publisher(tmp_path).publish(year)
    assert current_build(tmp_path, year.partition) is None


def test_nothing_is_submitted_or_published_over_a_ledger_that_the_analyst_has_not_seen(tmp_path):
    bench = open_workbench(small(tmp_path, ledger=["use,a,B,add,1"]), author="Mines")
    bench.adjust("use", "b", "B", "add", 1, reason="why")
    bench.preview()
    append(tmp_path / "adjustments/R/2000.csv", "use,t,B,add,2,late,Energy\n")
    with pytest.raises(RefusalError, match="since you looked"):
        bench.rebalance()
    assert (len(bench.draft()), current_build(tmp_path, Partition("R", 2000))) == (1, None)


def test_the_loop_works_before_a_build_and_warns_of_a_conflict(tmp_path):
    small(tmp_path, ledger=["use,a,B,set,6000"], reference_make=MAKE, reference_use=USE)
    bench = open_workbench(tmp_path, author="Mines")
    with pytest.warns(UserWarning, match="`set 6,000` by analyst"):
        assert not bench.accept(bench.suspects().iloc[0], reason="A digit too many")["gap"].any()
    assert bench.sheet(industry="B").set_index("title").at["Grain", "value"] == 600
    with pytest.raises(RefusalError, match="Nothing was submitted"):
        bench.rebalance()
    bench.overrule(*bench.draft().index)
    assert bench.submit()["overrules"].tolist() == ["analyst"]
    read = pd.DataFrame({"table": "use", "row": [1], "column": "B", "action": "set", "value": 1, "reason": "r"})
    with pytest.raises(RefusalError, match="are text"):
        bench.adjust_many(read)
