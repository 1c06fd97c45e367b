"""A benchmark revises the years before it: in what order, as what runs, and never without end."""

import shutil
from types import SimpleNamespace

import dagster as dg
import pytest
from benchmarked import LATER, SETTINGS, TOTALS, give, series
from daemons import EXTRACTS, LEDGER, RunningDaemon
from in_process import without_dagster
from small import MAKE, USE
from support import append, makeuse, write

from makeuse.pipelines import automation
from makeuse.pipelines.instance import open_instance
from makeuse.warehouse.arrivals import changes
from makeuse.warehouse.builds import open_build
from makeuse.warehouse.freshness import stale_years

pytestmark = pytest.mark.filterwarnings("ignore:Non-compliant tag keys")  # Dagster's own, for partitions.

# The shops buy 40 more grain, and earn 40 less.
CHANGED = LATER | {("a", "B"): 440, ("P", "B"): 360, ("a", "C"): 360}


def build(root, *options):
    result = without_dagster("build", root, *options)
    assert result.status == 0, result.err
    return result.out


def grain(root, year=2001):
    return open_build(root, "R", year).accounts.use.at["a", "B"]


def warned(root, year=2001):
    return set(open_build(root, "R", year).table("findings", {"severity": "warning"})["kind"])


def is_settled(root):
    return not changes(root) and not stale_years(root) and "version" not in build(root)


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    root = series(tmp_path_factory.mktemp("series"), SETTINGS + "[schedule]\nsettle_seconds = 1\n")
    build(root)
    return root


@pytest.fixture
def root(published, tmp_path):
    return shutil.copytree(published, tmp_path / "series")


def backfills(root):
    with open_instance(root) as instance:
        return [
            (
                record.status.value,
                sorted(
                    run.tags["dagster/partition"]
                    for run in instance.get_runs(dg.RunsFilter.for_backfill(record.backfill_id))
                ),
            )
            for record in instance.get_backfills()
        ]


def test_one_build_settles_the_series(root):
    assert grain(root) == pytest.approx(550)
    assert is_settled(root)


@pytest.mark.thorough
def test_a_changed_benchmark_goes_first_and_its_revisions_are_summed_up(root):
    before = open_build(root, "R", 2001).accounts
    give(root, 2004, use=CHANGED)
    assert [partition.year for partition in stale_years(root)] == [2001, 2004]
    assert "Largest revisions of intermediate use" in build(root)
    after = open_build(root, "R", 2001)
    rows = after.table("series_revisions").set_index(["measure", "code", "purchaser"]).sort_index()
    moved = (after.accounts.intermediate - before.intermediate).abs().sum().sum()
    assert rows.at[("intermediate_use", "", ""), "moved"] == pytest.approx(moved)
    assert grain(root) > 551
    # Its second build repeats the figures, and so their revisions.
    rows = open_build(root, "R", 2004).table("series_revisions").set_index(["measure", "code"]).sort_index()
    assert rows.loc[[("gdp", ""), ("value_added", "B")], "after"].tolist() == pytest.approx([1910, 1110])
    assert is_settled(root)


@pytest.mark.thorough
def test_a_new_benchmark_is_one_backfill_of_real_runs(tmp_path):
    root = series(tmp_path, "", between=(2001, 2002))
    build(root)
    append(root / "makeuse.toml", SETTINGS)
    result = makeuse("build", root)
    assert (result.status, "Intermediate use moved" in result.out) == (0, True)
    assert backfills(root) == [("COMPLETED_SUCCESS", ["R|2001", "R|2002"])]
    assert [grain(root, year) for year in (2001, 2002)] == pytest.approx([550, 500])


@pytest.mark.thorough
@pytest.mark.parametrize("by_schedule", [False, True])
def test_the_sensor_and_the_schedule_get_there_too(root, monkeypatch, by_schedule):
    give(root, 2004, use=CHANGED)
    with open_instance(root) as instance:
        daemon = RunningDaemon(root, instance)
        monkeypatch.setattr(automation, "time", SimpleNamespace(time=lambda: daemon.now))
        asked = daemon.annual(2006) if by_schedule else [key for _ in range(4) for key in daemon.settled(EXTRACTS)]
        assert (asked, daemon.settled(LEDGER)) == (["R|2004", "R|2001", "R|2004"], [])
    assert backfills(root) == [("COMPLETED_SUCCESS", ["R|2001"])]
    assert is_settled(root)


@pytest.mark.thorough
def test_a_benchmark_that_borrows_does_so_from_the_benchmark_before(root):
    (root / "extracts/R/2004/make.csv").unlink()
    give(root, 2004, **TOTALS)
    give(root, 2001, use=TOTALS["use"] | {("a", "B"): "500,0"})
    build(root)
    assert grain(root, 2004) == pytest.approx(600)
    assert is_settled(root)


@pytest.mark.thorough
def test_rebalancing_a_benchmark_or_a_year_between(root):
    for year in (2004, 2001):
        entry = "table,row,column,action,value,reason,author\nuse,a,A,set,110,a late return,me\n"
        write(root, {f"adjustments/R/{year}.csv": entry})
        result = without_dagster("rebalance", root, "--year", year)
        assert (result.status, "starts from the extracts" in result.out) == (0, False)
        assert f"Now stale: R {2001 if year == 2004 else 2004}" in result.out
        build(root)
        assert is_settled(root)


@pytest.mark.thorough
@pytest.mark.parametrize("undo", [("withdraw",), ("rollback", "--version", 2)])
def test_no_sensor_brings_back_a_benchmark_that_was_taken_back(root, undo):
    build(give(root, 2004, use=CHANGED))
    assert without_dagster(undo[0], root, "--region", "R", "--year", 2004, *undo[1:]).status == 0
    assert [change.partition.year for change in changes(root)] == [2001]
    build(root, "--year", 2001)
    assert grain(root) == pytest.approx(600 if undo == ("withdraw",) else 550)
    assert not changes(root)


@pytest.mark.thorough
def test_a_refused_benchmark_revises_nothing_and_an_archived_one_still_serves(root, tmp_path):
    give(root, 2004, use={("nothing", "B"): 1})
    assert without_dagster("build", root).status == 1
    assert open_build(root, "R", 2001).manifest.version == 1
    shutil.rmtree(root / "extracts/R/2004")
    build(root, "--force")
    assert (grain(root), "reference_gone" in warned(root)) == (pytest.approx(550), True)
    fresh = give(series(tmp_path / "fresh"), 2004, use={("nothing", "B"): 1})
    assert without_dagster("build", fresh).status == 1
    assert (grain(fresh), "benchmark_not_used" in warned(fresh)) == (pytest.approx(600), True)


@pytest.mark.thorough
def test_years_wait_for_a_benchmark_that_is_held(root):
    give(root, 2004, use=LATER | {("a", "B"): 900})
    give(root, 2001, outputs=["A,1001", "B,2000"])
    result = makeuse("build", root, "--hold-for-review")
    assert (result.status, "R 2001 waits for R 2004" in result.err) == (1, True)
    assert [open_build(root, "R", year).manifest.version for year in (2001, 2004)] == [1, 2]


@pytest.mark.thorough
@pytest.mark.parametrize(
    "prices", ["base_year = 2002", "base_year = 2004", 'base_year = 2002\nbasis = "previous_year"']
)
def test_constant_prices_rest_on_the_tables_that_the_builds_publish(tmp_path, monkeypatch, prices):
    from makeuse.models.volumes import base_year

    seen, compile_inputs = {}, base_year.compile_inputs

    def watched(inputs):
        made = compile_inputs(inputs)
        seen.setdefault(inputs.year, []).append(made.accounts.use.at["a", "B"])
        return made

    monkeypatch.setattr(base_year, "compile_inputs", watched)
    root = series(tmp_path, f"{SETTINGS}[prices]\n{prices}\n", between=(2001, 2002))
    for year in (2000, 2001, 2002, 2004):
        lines = "".join(f"{code},domestic,{year - 1900}\n{code},imports,100\n" for code in "abt")
        write(root, {f"extracts/R/{year}/prices.csv": f"commodity,flow,index\n{lines}"})
    build(root)
    assert 2002 in seen
    assert all(values == pytest.approx([grain(root, year)] * len(values)) for year, values in seen.items())
    assert is_settled(root)


@pytest.mark.thorough
def test_a_year_made_from_sensitive_cells_has_no_public_release(tmp_path):
    root = series(tmp_path, SETTINGS + "[confidentiality]\n")
    build(root)
    assert (root / "public/R/2001").is_dir()
    assert is_settled(root)
    write(root, {"extracts/R/2004/hidden_cells.csv": "table,row,column\nuse,a,B\n"})
    without_dagster("build", root)
    assert sorted(path.name for path in (root / "public/R").iterdir()) == ["2000", "2004"]
    assert "benchmark_sensitive" in warned(root)
    assert not changes(root)
    give(root, 2001, make=MAKE, use=USE)
    without_dagster("build", root)
    assert "benchmark_sensitive" not in warned(root)
