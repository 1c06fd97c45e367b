"""Real kills, a real refusal to write, and real concurrent processes."""

import json
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import duckdb
import pandas as pd
import pytest
from in_process import without_dagster
from support import DATA, makeuse, write

from makeuse.warehouse import switching

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")

COMMAND = [sys.executable, "-m", "makeuse.pipelines.cli"]
EXPORTS = "SELECT value FROM use WHERE input = '04' AND purchaser = 'X' AND year = 2000"


def export(root, value):
    write(root, {"extracts/T/2000/use.csv": f"input,purchaser,value\n04,X,{value}\n"})


def in_database(root):
    with duckdb.connect(root / "warehouse/makeuse.duckdb", read_only=True) as connection:
        return connection.sql(EXPORTS).fetchall()[0][0]


def in_parquet(root):
    """The export cell, once the current folder is seen to be one whole version."""
    current = root / "warehouse/current/T/2000"
    kept = root / f"warehouse/versions/T/2000/{json.loads((current / 'manifest.json').read_text())['version']:04d}"
    assert {p.name: p.read_bytes() for p in current.iterdir()} == {p.name: p.read_bytes() for p in kept.glob("*.*")}
    return pd.read_parquet(current / "use.parquet").set_index(["input", "purchaser"]).at[("04", "X"), "value"]


@pytest.fixture(scope="module")
def two_versions(tmp_path_factory):
    root = shutil.copytree(DATA / "tiny", tmp_path_factory.mktemp("faults") / "tiny")
    for value in (200, 210):
        export(root, value)
        assert without_dagster("build", root).status == 0
    return root


@pytest.fixture
def project(two_versions, tmp_path):
    return shutil.copytree(two_versions, tmp_path / "tiny")


@pytest.mark.thorough
def test_a_kill_at_any_step_leaves_whole_versions_and_a_flawed_swap_is_caught():
    script = Path(__file__).parents[2] / "benchmarks/killed_publications.py"
    command = [sys.executable, script, "--every-step", "--flaw", "each"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    ours, in_place, no_marker = re.split(r"copy-in-place:|no-marker:", done.stdout)
    whole, killed = map(int, re.findall(r"\d+", ours)[:2])
    assert whole == killed >= 8
    assert all(state in ours for state in ("the old version", "side by side", "the new version"))
    assert ("NOT WHOLE" in in_place, "\n     1  NOT" in no_marker, done.returncode) == (True, True, 1)


@pytest.mark.thorough
def test_a_build_says_truly_what_an_open_database_and_then_ctrl_c_left(project, monkeypatch):
    export(project, 220)
    move, attempts = switching.move, []

    def replace(source, target):
        if target.name == "makeuse.duckdb":
            attempts.append(target)
            if len(attempts) == 1:
                raise PermissionError(13, "Access is denied", str(target))
            signal.raise_signal(signal.SIGINT)
        move(source, target)

    monkeypatch.setattr(switching, "move", replace)
    result = makeuse("build", project)
    assert f"{attempts[0]} could not be replaced: Access is denied." in result.err
    assert (result.status, in_parquet(project), in_database(project)) == (1, 210, 210)
    result = makeuse("build", project)
    assert "version 3 is current" in result.err and "not published" not in result.err
    assert (result.status, in_parquet(project), in_database(project)) == (130, 220, 220)


def test_a_killed_build_leaves_the_tables_and_the_next_one_recovers(project):
    export(project, 220)
    with subprocess.Popen([*COMMAND, "build", project], stderr=subprocess.PIPE, text=True) as build:
        assert any(line.rstrip().endswith("report") for line in build.stderr)
        build.send_signal(signal.SIGKILL)
    assert in_parquet(project) in (210, 220)
    assert makeuse("build", project).status == 0
    assert (in_parquet(project), in_database(project)) == (220, 220)
    assert not list(project.glob("warehouse/.scratch/runs/*/*/*"))


@pytest.mark.thorough
def test_a_disk_that_takes_no_more_leaves_the_tables_and_the_next_build_recovers(project):
    import resource

    export(project, 220)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    # Room for every Parquet file, but not for the DuckDB file.
    resource.setrlimit(resource.RLIMIT_FSIZE, ((project / "warehouse/makeuse.duckdb").stat().st_size - 1, limits[1]))
    try:
        result = makeuse("build", project)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (result.status, "could not be used" in result.err) == (1, True)
    assert (in_parquet(project), in_database(project)) == (210, 210)
    assert without_dagster("build", project).status == 0
    assert (in_parquet(project), in_database(project)) == (220, 220)


@pytest.mark.thorough
def test_two_builds_at_once_take_turns_and_a_reader_blocks_neither(project):
    export(project, 220)
    shutil.copytree(project / "extracts/T/2000", project / "extracts/T/2001")
    with duckdb.connect(project / "warehouse/makeuse.duckdb", read_only=True) as reader:
        with subprocess.Popen(
            [*COMMAND, "build", project, "--year", "2001"], stderr=subprocess.PIPE, text=True
        ) as other:
            other.stderr.readline()
            ours = without_dagster("build", project, "--year", "2000")
            other.communicate()
        assert (ours.status, other.returncode, "Waiting" in ours.err) == (0, 0, True)
        assert reader.sql(EXPORTS).fetchall() == [(210,)]
    with duckdb.connect(project / "warehouse/makeuse.duckdb", read_only=True) as reader:
        assert reader.sql("SELECT DISTINCT year FROM make ORDER BY year").fetchall() == [(2000,), (2001,)]
    assert (in_parquet(project), in_database(project)) == (220, 220)
