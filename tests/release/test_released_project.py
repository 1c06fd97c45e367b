import io
import json
import shutil

import duckdb
import pandas as pd
import pyarrow.parquet as pq
import pytest
from support import makeuse, write

from makeuse import open_project
from makeuse.warehouse.repairs import recover

VERSIONS = [(2000, 1), (2001, 1), (2001, 2)]


def run(*arguments):
    result = makeuse(*arguments)
    assert result.status == 0, result.err
    return result.out


def kept(root, year, version):
    return root / f"warehouse/versions/T/{year}/{version:04}"


def tables(folder):
    return json.loads((folder / "manifest.json").read_text(encoding="utf-8"))["tables"]


def stored(folder, name):
    return pq.read_table(folder / f"{name}.parquet").to_pandas().drop(columns=["region", "year"])


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_same(found, wanted, name, exact=True):
    """On the released columns, as later releases may add others."""
    found, wanted = (frame[list(wanted)].sort_values(list(wanted), ignore_index=True) for frame in (found, wanted))
    pd.testing.assert_frame_equal(found, wanted, check_exact=exact, rtol=1e-9, atol=1e-9, obj=name)


def assert_database_holds(root, versions):
    with duckdb.connect(str(root / "warehouse/makeuse.duckdb"), read_only=True) as connection:
        assert connection.execute("select distinct year from make order by 1").fetchall() == [(2000,), (2001,)]
        for year, version in versions.items():
            folder = kept(root, year, version)
            for name in tables(folder):
                rows = connection.sql(f'select * from "{name}" where year = {year}').to_arrow_table()
                assert_same(rows.to_pandas(), stored(folder, name), name)


def assert_published_again(root, original):
    project = open_project(root, year=2001)
    assert project.version == 3
    for name in ("make", "use", "use_purchasers"):
        assert_same(project.table(name), stored(kept(original, 2001, 2), name), name, exact=False)
    for year, version in VERSIONS:
        assert contents(kept(root, year, version)) == contents(kept(original, year, version))
    for folder in ("warehouse/current/T/2000", "public/T/2000", "adjustments"):
        assert contents(root / folder) == contents(original / folder)
    assert_database_holds(root, {2000: 1, 2001: 3})


@pytest.mark.parametrize(("year", "version"), VERSIONS)
def test_every_table_reads_as_it_was_stored(released, original, year, version):
    project, folder = open_project(released, "T", year, version=version), kept(original, year, version)
    assert (project.region, project.year, project.version, project.unit) == ("T", year, version, "CAD thousands")
    assert set(project.tables) >= set(tables(folder)) >= {"make", "use", "findings", "volumes", "suppressions"}
    for name in tables(folder):
        assert_same(project.table(name), stored(folder, name), name)


@pytest.mark.parametrize(("year", "version"), [(2000, 1), (2001, 2)])
def test_the_current_version_opens_and_its_models_run(released, year, version):
    project = open_project(released, year=year)
    assert project.version == version
    assert project.titles("industries")["F"] == "Fishing"
    assert project.matrix("make").sum(axis=None) == pytest.approx(project.symmetric().output.sum(axis=None))
    multipliers = stored(kept(released, year, version), "multipliers")
    multipliers = multipliers.query("industry == 'M' and indicator == 'gdp' and effect == 'total'")
    for model in ("open", "closed", "closed_by_group"):
        impact = project.impact(pd.DataFrame({"industry": ["M"], "value": [1]}), model=model)
        wanted = multipliers.loc[multipliers["model"] == model, "value"].item()
        assert impact.totals.loc["gdp", "total"] == pytest.approx(wanted)
    assert project.price_changes({"W": 10}).categories["PE"] > 0


@pytest.mark.parametrize(
    ("command", "shown"),
    [
        ("history .", "adjustments/T/2001.csv"),
        ("history .", "built by makeuse 0.1.0"),
        ("diff . --year 2001", "230"),
        ("diff . --year 2001 --from-year 2000", "2,037.2"),
        ("explain . use 04 X --year 2001", "Simulated correction of exports"),
        ("explain . use 04 X --year 2001 --version 1", "215"),
        ("gaps . --year 2001", "2001"),
        ("gaps . --year 2001 --commodity 04", "Business services"),
        ("impact . ../shock.csv --year 2000 --model closed --report ../impact.html", "GDP"),
        ("prices . ../costs.csv --year 2001", "Households"),
        ("symmetric . --year 2001", "M"),
        ("sql .", "use_titled"),
        ("sql . findings", "message"),
        ("export . ../tables.xlsx --year 2001", "tables.xlsx"),
        ("export . ../tables --year 2001 --version 1 --format csv", "tables"),
        ("export . ../public.xlsx --year 2001 --public", "public.xlsx"),
        ("export public ../public.xlsx --year 2000 --public", "public.xlsx"),
        ("check .", "2001"),
        ("rebalance . --year 2001 --dry-run", ""),
    ],
)
def test_a_command_reads_it_and_changes_nothing(released, original, monkeypatch, command, shown):
    write(released.parent, {"shock.csv": "commodity,value\n02,100\n", "costs.csv": "input,percent\nW,10\n"})
    monkeypatch.chdir(released)
    assert shown in run(*command.split())
    for folder in ("warehouse/versions", "warehouse/current", "public"):
        assert contents(released / folder) == contents(original / folder)


def test_sql_reads_both_years(released):
    query = "select year, value from use_purchasers where input = '04' and purchaser = 'X' order by year"
    found = pd.read_csv(io.StringIO(run("sql", released, query, "--format", "csv")))
    assert found.to_numpy().tolist() == [[2000, 200], [2001, 230]]
    assert_database_holds(released, {2000: 1, 2001: 2})


def test_it_rolls_back_and_forward(released, original):
    run("rollback", released, "--year", 2001)
    assert open_project(released, year=2001).version == 1
    assert contents(released / "public") != contents(original / "public")
    assert_database_holds(released, {2000: 1, 2001: 1})
    run("rollback", released, "--year", 2001, "--version", 2)
    for folder in ("warehouse/versions", "warehouse/current", "public"):
        assert contents(released / folder) == contents(original / folder)
    assert_database_holds(released, {2000: 1, 2001: 2})


def test_a_rebalance_publishes_the_same_tables(released, original):
    run("rebalance", released, "--year", 2001)
    assert_published_again(released, original)


def test_a_forced_build_publishes_the_same_tables(rebuilt, original):
    assert_published_again(rebuilt, original)
    run("diff", rebuilt, "--year", 2001)


def test_findings_written_without_a_severity_get_one_from_their_kind(released, original):
    assert "severity" not in stored(kept(original, 2000, 1), "findings")
    findings = open_project(released, year=2001).table("findings")
    severities = dict(zip(findings["kind"], findings["severity"], strict=True))
    assert (severities["negative_savings"], severities["hidden_in_other_version"]) == ("note", "warning")
    run("rollback", released, "--year", 2001, "--version", 2)
    with duckdb.connect(str(released / "warehouse/makeuse.duckdb"), read_only=True) as connection:
        rows = connection.sql("select * from findings where year = 2001").to_arrow_table()
    assert_same(rows.to_pandas(), findings, "findings")


def test_it_verifies_without_checksums_and_its_database_is_compared_by_rows(released):
    assert "checksums for its tables only" in run("verify", released)
    with duckdb.connect(str(released / "warehouse/makeuse.duckdb")) as connection:
        connection.execute("update make set value = value + 1 where industry = 'F' and year = 2001")
    shutil.rmtree(released / "public/T/2000")
    faults = makeuse("verify", released).err
    assert "does not have the rows of current/ in make." in faults and "public/T/2000: the folder is missing" in faults


def test_its_damaged_files_are_found_refused_and_restored(released, original):
    cut = [kept(released, 2001, 2) / "report.html", released / "public/T/2000/detail/use.parquet"]
    for path in (*cut, kept(released, 2001, 1) / "public/detail/make.parquet"):
        path.write_bytes(path.read_bytes()[:100])
    (kept(released, 2000, 1) / "public/detail/totals.parquet").unlink()
    faults = makeuse("verify", released).err
    assert all(name in faults for name in ("report.html", "use.parquet", "make.parquet", "totals.parquet is missing"))
    assert "public/detail/make.parquet is damaged" in makeuse("rollback", released, "--year", 2001).err
    assert recover(released, thorough=True) == set()
    for folder in ("warehouse/versions/T/2000", "warehouse/versions/T/2001/0002", "public"):
        assert contents(released / folder) == contents(original / folder)
    assert (released / "warehouse/makeuse.duckdb").read_bytes()[8:13] == b"DUCK\x40"  # DuckDB 1.0's format.
