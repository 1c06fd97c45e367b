"""What a run waits for, and whose runs it may touch. The stages themselves are left out."""

import shutil
import time
import uuid
from contextlib import contextmanager
from types import SimpleNamespace

import dagster as dg
import pytest
from dagster._core.remote_origin import RegisteredCodeLocationOrigin, RemoteJobOrigin, RemoteRepositoryOrigin
from support import append, makeuse, write
from years import add_year, economy, project, publish_year, set_wages

from makeuse.assets.attempts import Attempt, attempt
from makeuse.assets.name_prefix import NO_PREFIX, Prefix
from makeuse.core.partitions import Partition
from makeuse.core.stages import run_stages
from makeuse.pipelines import own_runs, turns
from makeuse.pipelines.instance import open_instance
from makeuse.pipelines.own_runs import (
    ATTEMPT,
    COMMAND_LINE,
    REFUSED,
    SETTLED,
    OwnRuns,
    alive,
    project_tags,
    signs_of_life,
)
from makeuse.pipelines.write_lock import command_lock, write_lock
from makeuse.stage_lists import BUILD_STAGES
from makeuse.warehouse.arrivals import changes, inputs_stamp, is_damaged
from makeuse.warehouse.builds import open_build
from makeuse.warehouse.refusal_records import last_refusal

Status = dg.DagsterRunStatus


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    root = project(tmp_path_factory.mktemp("turns"), "[schedule]\nsettle_seconds = 10\n")
    add_year(root, 2000, economy())
    publish_year(root, 2000)
    return root


class Office:
    """An instance whose runs are only recorded, on a clock that moves only while a run sleeps."""

    def __init__(self, root, instance):
        self.root, self.instance, self.runs = root, instance, OwnRuns(root, instance)
        self.now, self.tried, self.meanwhile, self.warnings = 0, [], {}, []

    def add(self, key="R|2000", status=Status.STARTED, tags=(), job="build", root=None, at="office", **more):
        if tags != COMMAND_LINE:
            more["remote_job_origin"] = RemoteJobOrigin(
                RemoteRepositoryOrigin(RegisteredCodeLocationOrigin(at), "r"), job
            )
        own = project_tags(root or self.root, NO_PREFIX) if job != "__ASSET_JOB" else {}
        tags = own | {"dagster/partition": key} | dict(tags)
        return self.instance.add_run(dg.DagsterRun(job, str(uuid.uuid4()), tags=tags, status=status, **more))

    def status(self, run):
        return self.instance.get_run_by_id(run.run_id).status

    def step(self, run):
        context = SimpleNamespace(
            run=run,
            instance=self.instance,
            log=SimpleNamespace(info=lambda _: None, warning=self.warnings.append),
            resources=SimpleNamespace(project=SimpleNamespace(root=self.root)),
            has_partition_key=True,
            partition_key=run.tags["dagster/partition"],
        )
        return turns.attempt_in_turn(context, NO_PREFIX)

    def attempt(self, run, _say, captured):
        self.tried.append((str(run.partition), run.job, run.run_id))
        self.was_locked = is_locked(self.root)
        return Attempt(run)

    def sleep(self, seconds):
        self.now += seconds
        self.meanwhile.pop(self.now, lambda: None)()


def is_locked(root):
    try:
        with command_lock(root).acquire(timeout=0):
            return False
    except TimeoutError:
        return True


@pytest.fixture(scope="module")
def instance():
    with dg.DagsterInstance.ephemeral() as opened:
        yield opened


@pytest.fixture
def office(published, instance, tmp_path, monkeypatch):
    instance.run_storage.wipe()
    made = Office(shutil.copytree(published, tmp_path / "farm"), instance)
    monkeypatch.setattr(turns, "attempt", made.attempt)
    monkeypatch.setattr(turns, "time", SimpleNamespace(monotonic=lambda: made.now, sleep=made.sleep))
    return made


@pytest.mark.thorough
def test_a_run_holds_the_write_lock_and_recovers_unless_its_command_did(office):
    database = office.root / "warehouse/makeuse.duckdb"
    database.unlink()
    by_command = office.add(tags=COMMAND_LINE)
    office.step(by_command)
    assert (office.was_locked, database.exists()) == (False, False)
    office.step(office.add(tags=COMMAND_LINE, parent_run_id=by_command.run_id, root_run_id=by_command.run_id))
    assert (office.was_locked, database.exists()) == (True, True)
    assert (is_locked(office.root), signs_of_life(office.root)) == (False, [])


def test_an_unattended_run_waits_for_the_files_to_settle(office):
    make = office.root / "extracts/R/2000/make.csv"
    office.step(office.add())
    office.step(office.add(tags={SETTLED: inputs_stamp(office.root)}))
    assert office.now == 0
    # A line is begun at 4 s and ended at 100 s.
    office.meanwhile = {4: lambda: append(make, "A,t,1"), 100: lambda: append(make, "0\n")}
    office.step(office.add(tags={SETTLED: ""}))
    assert (office.now, len(office.tried)) == (110, 3)


def test_a_copy_that_begins_during_the_wait_for_the_lock_is_waited_for_too(office, monkeypatch):
    copies = [lambda: set_wages(office.root, 2000, 420)]

    @contextmanager
    def after_a_copy(root, thorough):
        while copies:
            copies.pop()()
        with write_lock(root, thorough=thorough):
            yield

    monkeypatch.setattr(turns, "write_lock", after_a_copy)
    office.step(office.add(tags={SETTLED: inputs_stamp(office.root)}))
    assert office.now == 10


@pytest.mark.parametrize(("by_sensor", "changed", "runs"), [(True, False, 0), (True, True, 1), (False, False, 1)])
def test_a_sensors_run_does_nothing_if_a_command_got_there_first(office, by_sensor, changed, runs):
    if changed:
        set_wages(office.root, 2000, 420)
    office.step(office.add(job="rebalance", tags={ATTEMPT: "1"} if by_sensor else {}))
    assert [job for _, job, _ in office.tried] == ["rebalance"] * runs


def test_runs_that_start_out_of_order_build_their_years_in_order(office, tmp_path):
    for year in (2001, 2002, 2003, 2004, 2005):
        add_year(office.root, year, economy())
    add_year(office.root, 2001, economy(), region="S")
    backfilled = office.add("R|2002", Status.QUEUED, job="__ASSET_JOB", asset_selection={dg.AssetKey("gaps")})
    first = office.add("R|2001")
    office.add("R|2000")  # It is up to date.
    office.add("R|2003", root=tmp_path / "another")
    office.add("R|2005")
    office.add("S|2001")
    last = office.add("R|2004")
    office.step(last)
    assert [(name, run) for name, _, run in office.tried] == [
        ("R 2001", first.run_id),
        ("R 2002", backfilled.run_id),
        ("R 2004", last.run_id),
    ]


@pytest.mark.thorough
def test_a_run_whose_work_was_done_for_it_reports_that_version(office, monkeypatch):
    def in_full(run, _say, captured):
        if run.partition.year == 2000:
            outcomes = run_stages(BUILD_STAGES, run, {}, "warehouse")
            versions.append(outcomes["warehouse"].value.manifest.version)
            return Attempt(run, outcomes)
        return Attempt(run)

    versions = []
    monkeypatch.setattr(turns, "attempt", in_full)
    set_wages(office.root, 2000, 420)
    earlier = office.add(status=Status.QUEUED, tags={ATTEMPT: "1"})
    office.step(office.add("R|2001"))
    # Dagster knows already, in case the earlier run is cancelled.
    (told,) = office.instance.fetch_materializations(dg.AssetKey("warehouse"), 9).records
    assert (told.partition_key, told.asset_materialization.metadata["version"].value) == ("R|2000", 2)
    office.step(earlier)
    assert (versions, open_build(office.root).manifest.run_id) == ([2, 2], earlier.run_id)


@pytest.mark.parametrize("key", ["R|2002", "2000"])
def test_a_run_that_follows_a_stale_year_or_region_says_so(office, key):
    assert (office.step(office.add(key, Status.SUCCESS)).warning, office.warnings) == ("", [])
    set_wages(office.root, 2000, 420)
    assert [office.step(office.add(key)).warning] == office.warnings
    assert "R 2000 is stale: its inputs have changed" in office.warnings[0]
    assert office.step(office.add("S|2002")).warning == ""


def test_an_earlier_year_that_is_refused_on_the_way_is_reported(office, monkeypatch):
    def later_left_out(run, say, captured):
        return (attempt if run.partition.year == 2000 else office.attempt)(run, say, captured=captured)

    monkeypatch.setattr(turns, "attempt", later_left_out)
    append(office.root / "extracts/R/2000/use.csv", "nothing,A,31415.9\n")
    office.add(status=Status.QUEUED)
    warning = office.step(office.add("R|2001")).warning
    assert f"R 2000 was refused: the reasons are in {office.root / 'warehouse/refused/R/2000/report.html'}" in warning
    assert office.warnings[0].startswith("R 2000 was not built. The data was refused: extracts/R/2000/use.csv")
    assert "31415" not in "".join(office.warnings).replace(str(office.root), "")
    check = dg.AssetCheckKey(dg.AssetKey("project_inputs"), "extracts_valid")
    (told,) = office.instance.event_log_storage.get_asset_check_execution_history(check, 9)
    assert (told.partition, told.status.name) == ("R|2000", "FAILED")


@pytest.mark.parametrize(
    ("lost", "builds"),
    [
        ("current/R/2000/use.parquet", 0),
        ("current/R/2000/manifest.json", 0),
        ("versions/R/2000/0001/use.parquet", 0),
        ("makeuse.duckdb", 0),
        ("*/R/2000/**/make.parquet", 1),
        ("*/R/2000/**/manifest.json", 1),
    ],
)
def test_a_sensors_run_restores_what_it_can_and_builds_the_rest(office, lost, builds):
    for path in list(office.root.glob(f"warehouse/{lost}")):
        path.write_text("damaged")
    assert [str(change.partition) for change in changes(office.root)] == ["R 2000"]
    office.step(office.add(tags={ATTEMPT: "1"}))
    assert (len(office.tried), len(changes(office.root))) == (builds, builds)


@pytest.mark.thorough
def test_a_sensors_run_does_not_undo_a_rollback_to_mend_it(office):
    set_wages(office.root, 2000, 420)
    publish_year(office.root, 2000)
    # An old folder that was put back by hand is no rollback.
    warehouse = office.root / "warehouse"
    shutil.copytree(warehouse / "versions/R/2000/0001", warehouse / "current/R/2000", dirs_exist_ok=True)
    assert is_damaged(office.root, Partition("R", 2000))
    assert makeuse("rollback", office.root).status == 0
    for folder in ("current/R/2000", "versions/R/2000/0001"):
        (warehouse / folder / "make.parquet").unlink()
    with pytest.raises(dg.Failure, match="refused"):
        office.step(run := office.add(tags={ATTEMPT: "1"}))
    assert (office.tried, office.instance.get_run_by_id(run.run_id).tags[REFUSED]) == ([], run.run_id)
    assert "rollback --version" in str(last_refusal(office.root, Partition("R", 2000)).problems[0])


@pytest.mark.parametrize("key", ["../R|2000", "R|next"])
def test_a_partition_that_could_be_no_folder_is_refused(office, key):
    with pytest.raises(dg.Failure, match="Choose one region and year"):
        office.step(office.add(key))


def test_a_run_that_cannot_see_the_project_makes_no_folder(office):
    shutil.rmtree(office.root)
    with pytest.raises(dg.Failure, match="cannot see the project"):
        office.step(office.add())
    assert not office.root.exists()


def test_only_this_projects_runs_are_its_own(office, tmp_path):
    def selection(*keys):
        return office.add(job="__ASSET_JOB", asset_selection={dg.AssetKey(key) for key in keys})

    own, prefixed = [office.add(), selection("gaps")], selection(["ns", "gaps"])
    others = [
        office.add(root=tmp_path / "another", tags=COMMAND_LINE),
        office.instance.add_run(dg.DagsterRun("build", status=Status.STARTED)),
        office.add(root=tmp_path / "another", at="makeuse"),
        selection("gaps", "payroll"),
        prefixed,
    ]
    assert {run.run_id for run in office.runs.unfinished()} == {run.run_id for run in own}
    assert OwnRuns(office.root, office.instance, Prefix("ns")).unfinished() == [prefixed]
    killed = office.add(tags=COMMAND_LINE), office.add(at="makeuse")
    for close in (office.runs.close_commands, office.runs.close_served, office.runs.close_lost):
        close()
    assert {office.status(run) for run in killed} == {Status.FAILURE}
    assert {office.status(run) for run in (*own, *others)} == {Status.STARTED}


def test_a_killed_run_from_the_release_or_from_before_a_move_is_closed_in_the_projects_own_instance(office, tmp_path):
    with open_instance(office.root) as instance:
        own = Office(office.root, instance)
        untagged = instance.add_run(dg.DagsterRun("build", tags=COMMAND_LINE, status=Status.STARTED))
        moved, shared = (own.add(root=tmp_path / "before", tags=COMMAND_LINE) for _ in range(2))
        instance.report_engine_event("This gives it a file in the project.", moved)
        own.runs.close_commands()
        assert [own.status(run) for run in (untagged, moved, shared)] == [Status.FAILURE] * 2 + [Status.STARTED]


def test_a_run_that_was_killed_is_closed_and_its_work_cleared_but_a_living_one_is_not(office):
    killed, living = office.add(), office.add()
    for run in (killed, living):
        write(office.root, {f"warehouse/.scratch/runs/R/2000/{run.run_id}/use.parquet": "confidential"})
    write(office.root, {f".dagster/running/{killed.run_id}.lock": ""})
    with alive(office.root, living.run_id):
        office.step(office.add())
    assert (office.status(killed), office.status(living)) == (Status.FAILURE, Status.STARTED)
    assert [path.name for path in office.root.glob("warehouse/.scratch/runs/*/*/*")] == [living.run_id]


def test_a_run_that_never_reached_its_step_holds_nothing_up_for_long(office, monkeypatch):
    office.add(status=Status.STARTING)
    queued, living, later = office.add(status=Status.QUEUED), office.add(), time.time() + 1000
    assert len(office.runs.unfinished()) == 3
    monkeypatch.setattr(own_runs, "time", SimpleNamespace(time=lambda: later))
    with alive(office.root, living.run_id):
        assert {run.run_id for run in office.runs.unfinished()} == {queued.run_id, living.run_id}
