"""What the schedule and the sensors ask for, tick by tick, on a clock that the test moves."""

import io
import shutil
import socket
import zipfile
from types import SimpleNamespace

import dagster as dg
import pytest
from daemons import EXTRACTS, LEDGER, REGIONS, Daemon
from in_process import without_dagster
from support import append, makeuse, write
from years import add_year, economy, project, publish_year, set_wages

from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.core.schemas.regional_tables import ALL_REGIONS
from makeuse.core.stages import run_stages
from makeuse.files.settings_file import parse_settings
from makeuse.pipelines import automation
from makeuse.pipelines.definitions import definitions
from makeuse.pipelines.instance import open_instance
from makeuse.pipelines.write_lock import write_lock
from makeuse.stage_lists import YEAR_STAGES
from makeuse.warehouse.arrivals import cut_short
from makeuse.warehouse.staging import Run

pytestmark = pytest.mark.filterwarnings("ignore:Non-compliant tag keys")  # Dagster's own, for partitions.

SETTINGS = '[schedule]\ndate = "03-15"\ntime = "07:30"\ntimezone = "America/Halifax"\nlag = 3\nsettle_seconds = 10\n'


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    root = project(tmp_path_factory.mktemp("watched"), SETTINGS)
    for year in (2000, 2001):
        add_year(root, year, economy())
        publish_year(root, year)
    return root


@pytest.fixture
def root(built, tmp_path):
    return shutil.copytree(built, tmp_path / "farm")


@pytest.fixture(scope="module")
def instance(tmp_path_factory):
    with open_instance(tmp_path_factory.mktemp("state [a]%20?")) as opened:
        yield opened


@pytest.fixture
def daemon(root, instance, monkeypatch):
    made = Daemon(root, instance)
    monkeypatch.setattr(automation, "time", SimpleNamespace(time=lambda: made.now))
    return made


@pytest.mark.thorough
def test_the_schedule_follows_the_settings_and_builds_stale_earlier_years_first(root, daemon):
    schedule = daemon.repository.get_schedule_def("annual_build")
    assert (schedule.cron_schedule, schedule.execution_timezone) == ("30 7 15 3 *", "America/Halifax")
    assert daemon.annual(2004) == ["R|2001"]
    assert "no extracts for 2002" in daemon.annual(2005)
    set_wages(root, 2000, 420)
    assert daemon.annual(2004) == ["R|2000", "R|2001"]


def test_a_file_is_left_alone_while_it_grows_and_for_longer_if_it_is_cut_short(root, daemon):
    assert daemon.settled(EXTRACTS) == []
    make = add_year(root, 2002, economy()) / "make.csv"
    make.write_text("industry,commodity,value\n")
    assert daemon.tick(EXTRACTS, after=60) == []
    append(make, "A,a,9")
    assert daemon.tick(EXTRACTS, after=60) + daemon.tick(EXTRACTS, after=9) + daemon.tick(EXTRACTS, after=100) == []
    assert "half copied: make.csv" in daemon.said
    append(make, "00\nB,t,300")
    # Saved by hand with no end to its last line, it is believed at last.
    assert daemon.settled(EXTRACTS) == []
    assert daemon.tick(EXTRACTS, after=200) == ["R|2002"]


def test_workbooks_and_parquet_files_that_are_cut_short_are_recognised(tmp_path):
    folder, workbook = add_year(tmp_path, 2000), io.BytesIO()
    with zipfile.ZipFile(workbook, "w") as file:
        file.writestr("sheet", "cells")
    files = {"make.xlsx": workbook.getvalue(), "use.parquet": economy().use.to_parquet()}
    files["outputs.csv"] = "industry,value\r\n".encode("utf-16")
    for name, content in files.items():
        (folder / name).write_bytes(content)
    assert cut_short(tmp_path, Partition("R", 2000)) == []
    for name, content in (files | {"famex.csv.part": b""}).items():
        (folder / name).write_bytes(content[:-6])
    assert cut_short(tmp_path, Partition("R", 2000)) == sorted([*files, "famex.csv.part"])


def test_years_go_in_order_and_a_refused_one_is_neither_repeated_nor_in_the_way(root, daemon):
    add_year(root, 2002, economy())
    append(root / "extracts/R/2000/use.csv", "nothing,A,1\n")
    assert daemon.settled(EXTRACTS) == ["R|2000"]
    assert daemon.tick(EXTRACTS) == ["R|2002"]
    assert daemon.tick(EXTRACTS) + daemon.settled(LEDGER) == []
    assert f"R 2000 was refused: the reasons are in {root / 'warehouse/refused/R/2000/report.html'}." in daemon.said
    shutil.rmtree(root / "warehouse")
    assert daemon.tick(EXTRACTS) == ["R|2000"]


@pytest.mark.thorough
def test_a_success_counts_only_while_the_warehouse_holds_its_result(root, daemon, tmp_path):
    backup, daemon.ending = shutil.copytree(root / "warehouse", tmp_path / "backup"), dg.DagsterRunStatus.SUCCESS
    add_year(root, 2001, economy(times=2))
    assert daemon.settled(EXTRACTS) == ["R|2001"]
    shutil.rmtree(root / "warehouse")
    assert daemon.tick(EXTRACTS) == ["R|2000"]
    shutil.copytree(backup, root / "warehouse")
    assert daemon.settled(REGIONS) == []
    assert daemon.said == "R 2001 is stale: its inputs have changed since it was built."
    # These runs mend nothing, and so they soon come to a pause.
    assert [key for _ in range(9) for key in daemon.tick(EXTRACTS)] == ["R|2001"] * 7


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize(
    ("file", "key", "said"),
    [
        ("versions/R/2001/0001/use.parquet", "R|2001", "R 2001 has lost or damaged files."),
        ("current/R/2000/manifest.json", "R|2000", "lost or damaged"),
        ("makeuse.duckdb", "R|2000", "makeuse.duckdb has been damaged"),
    ],
)
def test_an_idle_sensor_notices_damage(root, daemon, file, key, said):
    assert (daemon.settled(EXTRACTS), daemon.settled(REGIONS), daemon.said) == ([], [], "Nothing new.")
    write(root, {f"warehouse/{file}": "damaged"})
    assert daemon.tick(REGIONS) == []
    assert said in daemon.said
    assert daemon.tick(EXTRACTS) == [key]


def test_a_withdrawn_year_and_one_without_extracts_are_named(root, daemon):
    assert makeuse("withdraw", root, "--region", "R", "--year", 2001).status == 0
    shutil.rmtree(root / "extracts/R/2000")
    add_year(root, 2002)
    assert daemon.settled(LEDGER) == []
    for words in ("R 2000 is still published", "R 2001 was withdrawn", "R 2002 has no extracts"):
        assert words in daemon.said


@pytest.mark.thorough
def test_a_command_too_says_that_a_year_follows_a_stale_one(root):
    set_wages(root, 2000, 420)
    result = without_dagster("build", root, "--year", 2001)
    assert result.status == 0
    assert "R 2001 follows tables that are not up to date, and may change. R 2000 is stale" in result.err


def test_a_reload_retries_nothing_refused_and_a_run_that_was_cut_short_is_retried_after_pauses(root, daemon):
    add_year(root, 2002, economy())
    assert daemon.settled(EXTRACTS) == ["R|2002"]
    daemon.repository, daemon.cursors = definitions(root).get_repository_def(), {}
    assert daemon.settled(EXTRACTS) == []

    add_year(root, 2002, economy(times=2))
    add_year(root, 2003, economy())
    daemon.ending = dg.DagsterRunStatus.FAILURE
    assert daemon.settled(EXTRACTS) + daemon.tick(EXTRACTS) + daemon.tick(EXTRACTS) == ["R|2002", "R|2002"]
    assert "R 2002 was cut short" in daemon.said
    assert daemon.tick(EXTRACTS, after=1800) + daemon.tick(EXTRACTS) == ["R|2002"]


def test_a_cancelled_run_is_not_retried_at_once_and_a_killed_one_is(root, daemon):
    add_year(root, 2002, economy())
    daemon.ending = dg.DagsterRunStatus.CANCELED
    assert daemon.settled(EXTRACTS) + daemon.tick(EXTRACTS) == ["R|2002"]

    add_year(root, 2002, economy(times=2))
    daemon.ending = dg.DagsterRunStatus.STARTED
    assert daemon.settled(EXTRACTS) + daemon.tick(EXTRACTS) == ["R|2002"]
    assert daemon.said == "Waiting for a build to finish."
    write(root, {f".dagster/running/{daemon.instance.get_runs(limit=1)[0].run_id}.lock": ""})
    daemon.ending = None
    assert daemon.tick(EXTRACTS) == ["R|2002"]


def test_a_ledger_fires_once_then_later_years_follow_and_a_rollback_stands(root, daemon):
    set_wages(root, 2000, 420)
    assert daemon.settled(EXTRACTS) == []
    with write_lock(root):
        assert daemon.settled(LEDGER) == []
    assert daemon.tick(LEDGER) == ["R|2000"]
    assert daemon.tick(LEDGER) == []
    publish_year(root, 2000)
    assert (daemon.tick(LEDGER), daemon.tick(EXTRACTS)) == ([], ["R|2001"])

    set_wages(root, 2000, 430)
    publish_year(root, 2000)  # As a command does, before the sensor has looked.
    assert daemon.settled(LEDGER) == []
    assert makeuse("rollback", root, "--year", 2000).status == 0
    assert daemon.settled(LEDGER) == []
    assert "R 2000 is stale: it was rolled back to version 2" in daemon.said
    set_wages(root, 2000, 440)
    assert daemon.settled(LEDGER) == ["R|2000"]


def test_a_ledger_that_changes_with_its_extracts_gets_a_whole_build(root, daemon):
    set_wages(root, 2001, 420)
    add_year(root, 2001, economy(times=2))
    assert (daemon.settled(LEDGER), daemon.settled(EXTRACTS)) == ([], ["R|2001"])


@pytest.mark.thorough
def test_regions_are_joined_once_they_are_built(root, daemon):
    add_year(root, 2001, economy(), region="S")
    assert daemon.settled(REGIONS) == []
    publish_year(root, 2001, "S")
    assert daemon.settled(REGIONS) == ["2001"]
    assert daemon.tick(REGIONS) == []
    assert "The interregional tables of 2001 were refused" in daemon.said


@pytest.mark.thorough
def test_interregional_tables_that_are_lost_or_damaged_are_made_again(root, daemon):
    add_year(root, 2001, economy(), region="S")
    publish_year(root, 2001, "S")
    daemon.ending = dg.DagsterRunStatus.SUCCESS
    assert daemon.settled(REGIONS) == ["2001"]
    run_stages(YEAR_STAGES, Run(root, Partition(ALL_REGIONS, 2001)), {}, YEAR_STAGES[-1].name)
    assert (daemon.tick(REGIONS), daemon.said) == ([], "Nothing new.")
    next(root.glob("warehouse/interregional/2001/*.parquet")).write_text("damaged")
    assert daemon.tick(REGIONS) == ["2001"]
    shutil.rmtree(root / "warehouse/interregional/2001")
    assert (daemon.tick(REGIONS), daemon.settled(EXTRACTS)) == (["2001"], [])
    assert "The interregional tables of 2001 are missing, damaged or stale." in daemon.said


def test_settings_that_are_broken_meanwhile_only_pause_the_automation(root, daemon):
    append(root / "makeuse.toml", "lag = ")
    assert daemon.settled(EXTRACTS) == []
    assert "makeuse check" in daemon.said
    assert "makeuse check" in daemon.annual(2004)


@pytest.mark.parametrize(
    "line",
    ['date = "02-29"', 'time = "25:00"', 'timezone = "Halifax"', "lag = -1"],
)
def test_a_schedule_that_could_never_run_is_refused(line):
    with pytest.raises(RefusalError, match=line.split()[0]):
        parse_settings(f"[schedule]\n{line}\n".encode())


def test_dagsters_settings_are_read_whatever_the_folder_is_called(instance):
    assert not instance.telemetry_enabled
    assert instance.get_concurrency_config().run_queue_config.max_concurrent_runs == 1


def test_damaged_dagster_settings_are_refused(tmp_path):
    write(tmp_path, {".dagster/dagster.yaml": "telemetry: ["})
    with pytest.raises(RefusalError, match="delete it"):
        open_instance(tmp_path)


def test_a_port_that_is_taken_is_refused(root):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        result = makeuse("ui", root, "--port", port)
    assert result.status == 1
    assert result.err.startswith(f"Port {port} is taken by another program. Choose another with --port")
