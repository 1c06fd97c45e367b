"""The commands and the Python API, on a built project."""

import gc
import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import makeuse

import makeuse as package
from makeuse.reports.terminal.results_text import largest_table


@pytest.fixture
def run(tiny_built, tmp_path):
    def command(name, content, *options):
        path = tmp_path / "given.csv"
        path.write_text(content)
        return makeuse(name, tiny_built, path, *options)

    return command


@pytest.fixture(scope="module")
def project(tiny_built):
    return package.open_project(tiny_built)


@pytest.mark.thorough
def test_csv_has_the_agreed_columns_and_follows_the_published_matrices(run, project):
    done = run("impact", "commodity,value,purchaser\n02,100,X\n", "--region", "T", "--year", 2000, "--format", "csv")
    table = pd.read_csv(io.StringIO(done.out))
    assert list(table.columns) == ["industry", "indicator", "effect", "value"]
    total = table.query("effect == 'total'").pivot(index="industry", columns="indicator", values="value")
    output = 100 * project.matrix("impact")["02"]
    assert total["output"].to_dict() == approx(output.to_dict())
    assert total["jobs"].tolist() == approx((output * [28 / 400, 18 / 1000, 75 / 1500]).tolist())
    assert total[["gdp", "taxes", "imports"]].to_numpy().sum() == approx(100)


def test_the_stored_closed_model_is_the_one_that_was_published(run, project):
    result = json.loads(run("impact", "industry,value\nM,1\n", "--model", "closed_by_group", "--format", "json").out)
    rows = project.table("multipliers").query("industry == 'M' and model == 'closed_by_group' and indicator == 'gdp'")
    assert result["totals"]["gdp"] == approx(rows.set_index("effect")["value"].to_dict())
    assert {row["group"] for row in result["households"]} == {"low", "high"}


def test_the_default_output_is_for_people(run):
    done = run("impact", "commodity,value,purchaser\n02,100,PE\n", "--prices", "purchasers", "--model", "closed")
    lines = [" ".join(line.split()) for line in done.out.splitlines()]
    assert lines[0] == "T 2000: a shock of 100.00 at purchasers' prices (CAD thousands)"
    starts = ("02 Food PE 100.00", "M Fish processing 53.80", "TAX Taxes on products 5.00", "jobs 2.06")
    for start in (*starts, "Together, the shock 100.00", "Closed model."):
        assert any(line.startswith(start) for line in lines), start
    assert "Subsidies" not in done.out


def test_a_long_list_keeps_its_total_and_titles_stay_on_their_line():
    table = pd.DataFrame({"total": [*range(1, 13), 0, -20]}, list("abcdefghijklmn"), dtype=float)
    text = largest_table("Output", table, pd.Series({"n": "two\nlines\x1b"}), 0)
    lines = [" ".join(line.split()) for line in text.splitlines()]
    assert [*lines[:3], lines[-1]] == ["Output, top 10 of 13 total", "n two lines -20", "l 12", "All others 6"]


def test_the_interregional_model_of_a_lone_region_is_its_open_model(run, project):
    done = run("impact", "commodity,value\n02,100\n", "--model", "interregional", "--format", "csv")
    table = pd.read_csv(io.StringIO(done.out))
    assert list(table.columns) == ["region", "industry", "indicator", "effect", "value"]
    expected = approx(project.impact({"02": 100}).totals.loc["gdp", "total"])
    assert table.query("indicator == 'gdp' and effect == 'total'")["value"].sum() == expected
    assert project.interregional_impact({"02": 100}).totals.loc["gdp", "total"] == expected


def test_a_report_is_written_beside_the_usual_output(run, tmp_path):
    page = tmp_path / "impact.html"
    assert run("impact", "commodity,value\n02,100\n", "--title", "Cannery").status == 2
    assert "Whole economy" in run("impact", "commodity,value\n02,100\n", "--report", page).out
    assert "Fish processing" in page.read_text(encoding="utf-8")
    assert gc.isenabled()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("commodity,value\n2,100\n", "Did you mean '02'?"),
        ("commodity,value\n02,\n", "line 2, column value"),
        ("commodity,value\n02,inf\n", "line 2, column value"),
        ("commodity,value\n", "no rows"),
        ("commodity,industry,value\n02,M,1\n", "line 2, column commodity: Name one of"),
        ("commodity,value,purchaser\n02,1,PE\n02,1,IMP\n", "line 3, column purchaser: This category is supply"),
        ("commodity,value,buyer\n02,1,X\n", "column buyer: This column is not read. Call it 'purchaser'"),
        ("region,commodity,value\nT,02,1\nU,02,1\n", "line 3, column region: The model has no region 'U'"),
        ("commodity,amount\n02,1\n", "industry, earnings_class, group."),
        ("earnings_class,value\nunder 8000,1\n", "only spent in a closed model"),
    ],
)
def test_a_bad_shock_is_refused_with_its_place(run, content, message):
    done = run("impact", content)
    assert (done.status, done.out) == (1, "")
    assert "given.csv" in done.err
    assert message in done.err


def test_an_unknown_earnings_class_is_refused(run):
    done = run("impact", "earnings_class,value\nunder 800,1\n", "--model", "closed_by_group")
    assert "Did you mean 'under 8000'?" in done.err


def test_first_round_shares_come_from_a_file(run, tmp_path):
    (tmp_path / "local.csv").write_text("commodity,leakage,value\n02,imports,0\n")
    done = run("impact", "commodity,value\n02,100\n", "--first-round", tmp_path / "local.csv", "--format", "json")
    assert json.loads(done.out)["totals"]["output"]["direct"] == approx(100)


def test_the_price_model_is_the_dual_of_the_multipliers(run, project):
    table = pd.read_csv(io.StringIO(run("prices", "input,percent\nW,10\n", "--format", "csv").out))
    labour = project.table("multipliers").query(
        "model == 'open' and indicator == 'labour_income' and effect == 'total'"
    )
    assert table.query("kind == 'industry'")["percent"].tolist() == approx((10 * labour["value"]).tolist())
    assert "PE Households" in run("prices", "input,percent\nimports,10\n").out
    assert "Call it 'purchaser'" in run("prices", "input,industry,percent\nW,F,10\nW,M,5\n").err
    assert "Did you mean 'imports'?" in run("prices", "input,percent\nimport,10\n").err


def test_model_d_has_the_published_inverse(tiny_built, project):
    table = pd.read_csv(io.StringIO(makeuse("symmetric", tiny_built).out), index_col=0)
    flows = table.loc[["F", "M", "S"], ["F", "M", "S"]] / [400, 1000, 1500]
    assert np.linalg.inv(np.eye(3) - flows) == approx(project.matrix("inverse").to_numpy())


def test_the_pymrio_folder_keeps_codes_and_replaces_nothing(tiny_built, tmp_path):
    folder = tmp_path / "system"
    assert makeuse("symmetric", tiny_built, "--model", "B", "--pymrio", folder).status == 0
    files = json.loads((folder / "file_parameters.json").read_text())["files"]
    z, y = (pd.read_parquet(folder / files[key]["name"]) for key in "ZY")
    assert (z.sum(axis=1) + y.sum(axis=1))["T", "01"] == approx(400)
    assert pd.read_parquet(folder / "satellites/F.parquet").loc["jobs", ("T", "01")] == approx(28)
    assert "already exists" in makeuse("symmetric", tiny_built, "--pymrio", folder).err
    assert [path.name for path in tmp_path.iterdir()] == ["system"]


def test_the_api_gives_labelled_tables(project):
    assert project.matrix("use").loc["02", "PE"] == approx(800.8)
    assert project.matrix("make").shape == (3, 5)
    assert project.titles("industries")["F"] == "Fishing"
    assert {"multipliers", "extended_use", "tax_incidence"} <= set(project.tables)
    with pytest.raises(package.RefusalError, match="not a matrix"):
        project.matrix("multipliers")
    with pytest.raises(package.RefusalError, match=r"no indicator 'job'\. Did you mean 'jobs'"):
        project.impact({"02": 1}).by_industry("job")


def test_a_shock_may_be_a_dict_a_series_or_a_frame(project):
    values = {"01": 1.234, "02": 5.678}
    shocks = (values, pd.Series(values), pd.DataFrame({"value": values}).rename_axis("commodity"))
    direct = [project.impact(shock).by_industry().loc["F", "direct"] for shock in shocks]
    assert direct == approx([1.234 * 400 / 423] * 3)


@pytest.mark.parametrize(
    ("shock", "options", "message"),
    [
        ({"02": float("nan")}, {}, "column value"),
        ({2: 1}, {}, "Did you mean '02'"),
        ([1], {}, "not as a list"),
        ({"02": 1}, {"model": "shut"}, "no model 'shut'"),
        ({"02": 1}, {"prices": "basic"}, "no 'basic' prices"),
    ],
)
def test_the_api_refuses_what_the_command_would(project, shock, options, message):
    with pytest.raises(package.RefusalError, match=message):
        project.impact(shock, **options)


def test_heavy_libraries_are_imported_only_when_needed(tiny_built):
    script = (
        "import sys, makeuse; assert 'pandas' not in sys.modules; makeuse.open_project(sys.argv[1]).impact({'02': 1});"
        "assert not {'dagster', 'great_expectations', 'duckdb', 'scipy.linalg'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, tiny_built], check=True)
