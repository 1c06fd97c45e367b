"""A real scheduler with two worker processes, on loopback."""

import json
import os
import signal
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from itertools import takewhile

import duckdb
import pandas as pd
import pytest
from models.interregional.world import write_project
from support import append, makeuse

from makeuse.pipelines.instance import open_instance

distributed = pytest.importorskip("distributed")
pytest.importorskip("dagster_dask")

SECRET = "31415.9"


def scheduler():
    return distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0")


@contextmanager
def two_workers(address, log):
    """Without a nanny, so that a killed one stays dead."""
    options = ["--no-nanny", "--nthreads=1", "--memory-limit=0", "--host=127.0.0.1", "--dashboard-address=127.0.0.1:0"]
    command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-dashboard", *options]
    with log.open("a") as file:
        workers = [subprocess.Popen(command, stdout=file, stderr=file, cwd=log.parent) for _ in range(2)]
    try:
        yield
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()


def on(address, seconds=120):
    return f'[execution]\nexecutor = "dask"\nscheduler = "{address}"\nconnect_seconds = {seconds}\n'


@pytest.fixture(scope="module")
def run(two_regions, tmp_path_factory):
    """The first worker to publish is killed halfway through. Then a year with a bad extract is refused."""
    folder = tmp_path_factory.mktemp("cluster")
    marker = str(folder / "killed")

    def arm():
        from makeuse.warehouse import switching

        allow = switching.allow_change  # Called once current/ is new, and before the DuckDB file is.

        def fatal(*arguments):
            try:
                os.close(os.open(marker, os.O_CREAT | os.O_EXCL))
            except FileExistsError:
                return allow(*arguments)
            return os.kill(os.getpid(), signal.SIGKILL)

        switching.allow_change = fatal

    with (
        scheduler() as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        two_workers(cluster.scheduler_address, folder / "workers.log"),
    ):
        client.wait_for_workers(2, timeout=300)
        root = write_project(folder / "project", two_regions.members, on(cluster.scheduler_address))
        append(root / "extracts/R0/2001/make.csv", f"industry,commodity,value\ni0,c0,{SECRET}oops\n")
        client.run(arm)
        result = makeuse("build", root)
        logs = str([(folder / "workers.log").read_text(), client.get_scheduler_logs(), client.get_events()])
        return root, result, logs, list(cluster.scheduler.transition_log)


@pytest.mark.thorough
def test_the_tables_equal_those_of_one_process_though_a_worker_was_killed(run, built_regions):
    root, alone = run[0], built_regions[0]
    assert (root.parent / "killed").exists()
    folders = ["current/R0/2000", "current/R1/2000", "interregional/2000"]
    with duckdb.connect(root / "warehouse/makeuse.duckdb", read_only=True) as connection:
        assert connection.sql("SELECT count(DISTINCT region) FROM make").fetchall() == [(2,)]
        assert connection.sql("SELECT count(*) FROM interregional_checks").fetchall() == [(6,)]
    for folder in folders:
        names = json.loads((alone / "warehouse" / folder / "manifest.json").read_text())["tables"]
        assert len(names) >= 5
        for name in names:
            pair = (pd.read_parquet(each / "warehouse" / folder / f"{name}.parquet") for each in (root, alone))
            pd.testing.assert_frame_equal(*pair, rtol=1e-12, atol=1e-9)
    assert [path.name for path in root.glob("warehouse/versions/*/2000/*")] == ["0001", "0001"]


@pytest.mark.thorough
def test_both_regions_were_at_work_before_either_finished(run):
    early = takewhile(lambda step: step.finish != "memory", run[3])
    assert len({step.key for step in early if step.finish == "processing"}) == 2


def test_each_run_is_in_dagster_and_no_value_is_in_any_log(run):
    root, result, logs, _ = run
    assert (result.status, SECRET in result.err, "make.csv, line 2" in result.err) == (1, True, True)
    with open_instance(root) as instance:
        runs = {(each.tags["dagster/partition"], each.is_success) for each in instance.get_runs()}
    assert runs == {("R0|2000", True), ("R1|2000", True), ("2000", True), ("R0|2001", False)}
    for path in (root / ".dagster").rglob("*.db"):
        with closing(sqlite3.connect(path)) as connection:
            logs += "\n".join(connection.iterdump())
    assert "The data was refused" in logs
    assert SECRET not in logs


def test_a_scheduler_that_does_not_answer_gets_one_message(two_regions, tmp_path):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        result = makeuse("build", write_project(tmp_path, two_regions.members, on(address, 1)))
    assert (result.status, result.err.count(f"no Dask scheduler answers at {address}")) == (1, 1)


def test_a_storage_that_is_not_installed_gets_one_message(two_regions, tmp_path):
    root = write_project(tmp_path, two_regions.members)
    append(root / ".dagster/dagster.yaml", "run_storage:\n  module: no_such_storage\n  class: Runs\n")
    result = makeuse("build", root)
    assert (result.status, result.err.count("dagster.yaml: The storage that this names could not")) == (1, 1)


def test_a_scheduler_without_workers_is_not_waited_on_for_ever(two_regions, tmp_path):
    with scheduler() as cluster:
        root = write_project(tmp_path, two_regions.members, on(cluster.scheduler_address, 3))
        result = makeuse("build", root, "--region", "R0")
    assert (result.status, "has had no worker for 3 s" in result.err) == (1, True)
