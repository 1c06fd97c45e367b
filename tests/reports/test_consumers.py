import json
import re
import struct
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest
from support import makeuse

MANUAL = (Path(__file__).parents[2] / "docs/consumers.md").read_text(encoding="utf-8")


def examples(language):
    found = re.findall(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL)
    assert found
    return found


def test_a_query_in_each_format(worked):
    query = "SELECT commodity, value, NULL AS nothing FROM make WHERE year = 2000 AND industry = 'F'"
    assert makeuse("sql", worked, query).out.split() == ["commodity", "value", "nothing", "01", "400.0000"]
    assert makeuse("sql", worked, query, "--format", "csv").out == "commodity,value,nothing\n01,400.0,\n"
    rows = json.loads(makeuse("sql", worked, query, "--format", "json").out)
    assert rows == [{"commodity": "01", "value": 400, "nothing": None}]


def test_only_text_is_cut_short_and_says_so(worked):
    assert "The first 200 of 25,000 rows" in makeuse("sql", worked, "FROM range(25000)").out
    assert makeuse("sql", worked, "FROM range(25000)", "--format", "csv").out.count("\n") == 25_001
    assert "0.0000012" in makeuse("sql", worked, "SELECT 1.2e-6").out


def test_tables_and_columns_are_listed(worked):
    assert re.search(r"make +Output by industry and commodity", makeuse("sql", worked).out)
    assert re.search(r"purchaser +VARCHAR +Who buys it", makeuse("sql", worked, "use").out)


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM make",
        "SELECT 1; DROP TABLE make",
        "COPY make TO '{}/out.csv'",
        "ATTACH '{}/other.duckdb'",
        "SET enable_external_access = true; COPY make TO '{}/out.csv'",
        "SELECT * FROM mkae",
        "SELEC",
        "",
    ],
)
def test_what_is_no_query_is_refused_and_changes_nothing(worked, tmp_path, query):
    before = (worked / "warehouse/makeuse.duckdb").read_bytes()
    result = makeuse("sql", worked, query.format(tmp_path), "--format", "csv")
    assert (result.status, result.out, bool(result.err)) == (1, "", True)
    assert (worked / "warehouse/makeuse.duckdb").read_bytes() == before
    assert not list(tmp_path.iterdir())


def test_a_project_that_is_not_built(tiny):
    assert "makeuse build" in makeuse("sql", tiny, "SELECT 1").err


def test_every_table_view_and_stored_column_has_a_comment(worked):
    with duckdb.connect(worked / "warehouse/makeuse.duckdb", read_only=True) as connection:
        comments = connection.sql(
            "SELECT table_name, comment FROM duckdb_tables() "
            "UNION ALL SELECT view_name, comment FROM duckdb_views() WHERE NOT internal "
            "UNION ALL SELECT table_name || '.' || column_name, comment FROM duckdb_columns() "
            "SEMI JOIN duckdb_tables() USING (table_oid)"
        ).fetchall()
    assert len(comments) > 200
    assert [name for name, comment in comments if not comment] == []


def test_the_file_is_in_the_storage_format_of_duckdb_1_0(worked):
    with (worked / "warehouse/makeuse.duckdb").open("rb") as file:
        assert struct.unpack("<8x4sQ", file.read(20)) == (b"DUCK", 64)


def test_the_manuals_examples_run_without_makeuse(hostile):
    queries = (f"assert duckdb.connect().sql({query!r}).fetchall()" for query in examples("sql"))
    script = "\n".join(["import sys, duckdb; sys.modules['makeuse'] = None", *examples("python"), *queries])
    script = script.replace("NS/1974", "R/2000").replace("'NS'", "'R'").replace("1974", "2000")
    result = subprocess.run([sys.executable, "-c", script], cwd=hostile, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
