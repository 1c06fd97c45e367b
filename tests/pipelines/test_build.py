import json
import shutil
import subprocess
import sys
from dataclasses import replace

import dagster as dg
import duckdb
import pandas as pd
import pytest
from in_process import without_dagster
from support import DATA, append, dagster_text, makeuse, write

from makeuse.compilation import balance
from makeuse.compilation.plausibility.plausibility_checks import ALL_CHECKS
from makeuse.core.schemas import OUTPUTS
from makeuse.pipelines.definitions import definitions
from makeuse.pipelines.instance import open_instance
from makeuse.reports.own_expectations.expectation_stage import OWN_WARNING
from makeuse.surveys.editing.return_edits import EDITS_PASSED

WHO = ["--reason", "late return", "--author", "analyst"]


@pytest.fixture(scope="module")
def first_build(tmp_path_factory):
    # The folder's name would be a pattern to DuckDB, and a string's end to SQL.
    root = shutil.copytree(DATA / "tiny", tmp_path_factory.mktemp("built") / "it's [a] *test")
    return root, makeuse("build", root)


@pytest.fixture
def project(first_build, tmp_path):
    return shutil.copytree(first_build[0], tmp_path / "tiny")


def query(root, text):
    with duckdb.connect(root / "warehouse/makeuse.duckdb", read_only=True) as connection:
        return connection.sql(text).fetchall()


def version(root):
    return json.loads((root / "warehouse/current/T/2000/manifest.json").read_text())["version"]


def test_the_definitions_load_and_every_identity_blocks(tiny):
    loaded = definitions(tiny)
    dg.Definitions.validate_loadable(loaded)
    specs = [spec for asset in loaded.assets for spec in getattr(asset, "check_specs", ())]
    assert len(specs) > 10
    assert {spec.name for spec in specs if not spec.blocking} == {
        check.name for check in (*ALL_CHECKS, OWN_WARNING, EDITS_PASSED)
    }


@pytest.mark.thorough
def test_a_build_closes_with_a_summary(first_build):
    root, result = first_build
    assert result.status == 0
    assert "GDP by income       2,037.2" in result.out
    assert "GDP by expenditure  2,037.2" in result.out
    assert str(root / "warehouse/makeuse.duckdb") in result.out


def test_the_database_holds_every_table_and_view(first_build):
    root, _ = first_build
    tables = {name for (name,) in query(root, "SELECT table_name FROM duckdb_tables()")}
    assert tables == set(OUTPUTS) - {"returns", "applied_decisions"}
    assert query(root, "SELECT * FROM gdp") == [("T", 2000, pytest.approx(2037.2), pytest.approx(2037.2))]
    titled = "SELECT input_title, value, purchasers_value FROM use_titled WHERE input = '02' AND purchaser = 'PE'"
    assert query(root, titled) == [("Food", pytest.approx(800.8), pytest.approx(1144))]
    assert query(
        root,
        "SELECT count(*) FROM duckdb_columns() c JOIN duckdb_tables() USING (table_oid) WHERE c.comment IS NULL",
    ) == [(0,)]


def test_a_build_is_a_dagster_run_that_keeps_no_value(first_build):
    root, _ = first_build
    with open_instance(root) as instance:
        assert [(run.job_name, run.is_success) for run in instance.get_runs()] == [("build", True)]
        assert not instance.telemetry_enabled
    assert "800.8" not in dagster_text(root)


def test_the_manifest_records_what_went_in(first_build):
    manifest = json.loads((first_build[0] / "warehouse/current/T/2000/manifest.json").read_text())
    assert (manifest["format_version"], manifest["settings"]["scale"]) == (1, 1000)
    assert len(manifest["inputs"]["extracts/T/2000/famex.csv"]) == 64


def test_a_newer_format_is_refused(project):
    path = project / "warehouse/current/T/2000/manifest.json"
    path.write_text(path.read_text().replace('"format_version": 1', '"format_version": 99', 1))
    assert "Upgrade" in makeuse("history", project).err


def test_a_failed_check_publishes_nothing_and_names_the_lines(project, monkeypatch):
    solve = balance.solve

    def careless(*arguments, **options):
        solution = solve(*arguments, **options)
        return replace(solution, values=solution.values.mask(solution.values == 200, 271.828))

    monkeypatch.setattr(balance, "solve", careless)
    result = makeuse("build", project, "--force")
    assert (result.status, version(project)) == (1, 1)
    assert "supply_equals_use failed on: 04" in result.err
    assert "output_equals_inputs failed on: F" in result.err
    assert "271.8" not in dagster_text(project)
    assert "supply_equals_use" in (project / "warehouse/refused/T/2000/report.html").read_text()


def test_a_refusal_reaches_the_user_and_its_values_do_not_reach_dagster(project):
    append(project / "extracts/T/2000/manufactures.csv", "e2,M,purchases,squid,31415.9\n")
    result = makeuse("build", project)
    assert (result.status, version(project)) == (1, 1)
    assert "manufactures.csv, line 12" in result.err
    assert "31,415.9" in result.err
    assert "415.9" not in dagster_text(project)


@pytest.mark.thorough
def test_our_own_fault_gives_no_traceback_and_leaks_nothing(project, monkeypatch):
    monkeypatch.setattr(balance, "solve", lambda *_, **__: {}[2718.28])
    result = makeuse("build", project, "--force")
    assert (result.status, "Traceback" in result.err) == (1, False)
    assert "2718.28" in (project / "warehouse/refused/T/2000/refusal.json").read_text()
    assert "2718.28" not in dagster_text(project)


def test_the_analysts_loop(project):
    exports = "SELECT value FROM use WHERE input = '04' AND purchaser = 'X'"
    assert makeuse("adjust", project, "use", "04", "X", "set", "260", *WHO).status == 0
    assert "04 X" in " ".join(makeuse("rebalance", project, "--dry-run").out.split())
    assert (version(project), query(project, exports)) == (1, [(200,)])

    assert without_dagster("rebalance", project).status == 0
    assert (version(project), query(project, exports)) == (2, [(260,)])
    explained = makeuse("explain", project, "use", "04", "X").out
    assert all(text in explained for text in ("200, from use", "set 260, by analyst: late return", "locked"))
    assert "rebalance 2,037.2 adjustments/T/2000.csv" in " ".join(makeuse("history", project).out.split())
    assert "-30 -90 -60" in " ".join(makeuse("diff", project).out.split())
    assert "use + ledger" in makeuse("gaps", project, "--commodity", "04").out

    assert makeuse("rollback", project).status == 0
    assert (version(project), query(project, exports)) == (1, [(200,)])
    assert "stale" in makeuse("history", project).out
    assert "no version before 1" in makeuse("rollback", project).err
    assert makeuse("rollback", project, "--version", "2").status == 0
    assert query(project, exports) == [(260,)]


@pytest.mark.thorough
def test_a_rebalance_notices_changed_extracts(project):
    write(project, {"extracts/T/2000/use.csv": "input,purchaser,value\n04,X,215\n"})
    job = definitions(project).resolve_job_def("rebalance")
    with open_instance(project) as instance:
        launched = job.execute_in_process(instance=instance, partition_key="T|2000", raise_on_error=False)
    assert (launched.success, version(project)) == (False, 1)

    assert "Changed since version 1: extracts/T/2000/use.csv" in without_dagster("rebalance", project).out
    assert query(project, "SELECT value FROM use WHERE input = '04' AND purchaser = 'X'") == [(215,)]


def test_gaps_are_shown_for_what_cannot_be_built(tmp_path):
    root = shutil.copytree(DATA / "ns-1974", tmp_path / "ns")
    write(root, {"extracts/NS/1974/controls.csv": "table,row,column,value\nmake,,,1000\nmake,SER,,2000\n"})
    lines = makeuse("gaps", root).out.splitlines()
    assert "38,113.9" in next(line for line in lines if "commodity" in line)


def test_what_is_up_to_date_is_skipped_but_a_lost_database_comes_back(project):
    (project / "warehouse/makeuse.duckdb").unlink()
    assert makeuse("build", project).out == "T 2000 is up to date.\n"
    assert query(project, "SELECT sum(value) FROM make") == [(2900,)]


def test_commands_that_only_read_import_nothing_heavy(first_build):
    commands = [["history"], ["explain", "use", "02", "PE"], ["diff", "--from-version", "1"]]
    script = (
        "import sys; from makeuse.pipelines.cli import main\n"
        f"assert not any(main([c[0], sys.argv[1], *c[1:]]) for c in {commands})\n"
        "assert not {'scipy', 'duckdb'} & set(sys.modules)\n"
        "assert not any(main([name, sys.argv[1]]) for name in ('gaps', 'suspects'))\n"
        "sys.exit(' '.join({'dagster', 'great_expectations'} & set(sys.modules)) or None)"
    )
    done = subprocess.run([sys.executable, "-c", script, first_build[0]], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("command", ["build", "gaps", "history", "diff", "rollback", "rebalance"])
def test_a_folder_that_is_no_project_gets_one_message_and_stays_empty(tmp_path, command):
    result = makeuse(command, tmp_path)
    assert (result.status, len(result.err.splitlines()), list(tmp_path.iterdir())) == (1, 1, [])


def test_parquet_files_begin_with_region_and_year(first_build):
    for path in (first_build[0] / "warehouse/current/T/2000").glob("*.parquet"):
        with path.open("rb") as file:
            table = pd.read_parquet(file)
        assert list(table.columns) == ["region", "year", *OUTPUTS[path.stem].names]
        assert table["year"].dtype.kind == "i"
