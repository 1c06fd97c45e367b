"""Shocks as clients state them, against plain NumPy on a table of four industries."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from four_industries import (
    ADDED,
    CLOSED,
    HOUSEHOLDS,
    INDUSTRIES,
    JOBS,
    MAKE,
    MIXED,
    OUTPUT,
    PENSIONS,
    SUPPLY,
    WAGES,
    A,
    L,
    kinds,
    outputs,
    project_files,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from in_process import built
from pytest import approx
from support import makeuse, write

import makeuse as package
from makeuse.files.stated_units import split_amount
from makeuse.models.national import stored_models
from makeuse.reports.html.impact_page import impact_report
from makeuse.warehouse.builds import open_build


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """Farms in the region Q made a loss, and its tables have no margins."""
    files = project_files() | project_files("Q", np.array([-260.0, 0, 10, 50]), margins=False)
    folder = write(tmp_path_factory.mktemp("stated"), files)
    for region in "RQ":
        built(folder, region)
    prices = "commodity,flow,index\nA,domestic,{}\nM,domestic,{}\nT,domestic,{}\nS,domestic,{}\n"
    later = {
        "extracts/R/2020/prices.csv": prices.format(*[100] * 4),
        "extracts/R/2023/prices.csv": prices.format(100, 110, 125, 120),
    }
    return write(folder, later)


@pytest.fixture(scope="module")
def run(root):
    with pytest.warns(UserWarning, match="prices"):
        projects = {"R": package.open_project(root, "R", 2020)}
    projects["Q"] = package.open_project(root, "Q", 2020)

    def impact(text, region="R", **options):
        (path := root.parent / "stated.csv").write_text(text, encoding="utf-8")
        return projects[region].impact(path, **options)

    return impact


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("value\nm,50", {}),
        ('value\nm,"$50,000,000"', {}),
        ("value\nm,50m", {}),
        ("value\nm,$0.05 billion", {}),
        ("value\nm,CAD 50 million", {}),
        ("value,unit\nm,50000000,CAD", {}),
        ("value,unit\nm,50000,$000", {}),
        ("value,Units\nm,50000,thousands of dollars", {}),
        ("value ($ thousands)\nm,$50000", {}),
        ("value (thousands),unit\nm,50000,CAD", {}),
        ("value,scale\nm,50000,thousands", {}),
        ("value,type\nm,17.5,payroll", {}),
        ("value,event,note\nm,50,Festival,3", {}),
        ("output_dollars\nm,50000000", {}),
        ("value\nm,50000000", {"unit": "dollars"}),
        ("value,unit\nm,50,millions", {"unit": "dollars"}),
        ("jobs\nm,3.125", {}),
        ("value,unit\nm,3.125,jobs", {}),
        ("value\nm,3.125", {"unit": "jobs"}),
        ("payroll ($000)\nm,17500", {}),
        ("value\nm,6.25%", {}),
        ("value,year\nm,55.125,2022", {"inflation": 5}),
        ("value (2022 $m)\nm,60", {"price_index": {2020: 50, 2022: 60}}),
        ("value\nm,55.25", {"price_year": 2023, "inflation": 9}),
        ("jobs,year\nm,3.125,2030", {}),
    ],
)
def test_every_way_to_state_fifty_million(run, text, options):
    impact = run(f"industry,{text}\n", **options)
    assert outputs(impact) == approx(50 * L[:, 1])
    assert impact.totals.loc["jobs", "total"] == approx(JOBS / OUTPUT @ L[:, 1] * 50)
    assert impact.warnings == ()


def test_a_title_gives_the_unit_and_a_loss_keeps_its_sign(run):
    assert run("New plant (in thousands of dollars)\nindustry;value\nm;1500,5\n").value == approx(1.5005)
    assert run("industry,value\nm,-$2m\na,($3m)\ns,$-4m\n").shock["value"].tolist() == [-2, -3, -4]


@settings(max_examples=30, derandomize=True)
@given(st.integers(1, 10**9), st.sampled_from([("k", 1e3), (" million", 1e6), ("M", 1e6), ("bn", 1e9)]))
def test_a_cell_splits_into_its_number_and_its_multiple(number, suffix):
    bare, unit = split_amount(f"${number:,}{suffix[0]}")
    assert (bare, unit.multiple, unit.money) == (f"{number:,}", suffix[1], True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("industry,value\nm,€5m", "not the tables' currency, CAD"),
        ("industry,value\nm,US$5m", "not the tables' currency"),
        ("industry,value,unit\nm,5,USD millions", "column unit: .* not the tables' currency"),
        ("industry,value (EUR)\nm,5", "not the tables' currency"),
        ("industry,value,currency\nm,5,GBP", "not the tables' currency"),
        ("industry,value,unit\nm,5,tonnes", "not understood"),
        ("industry,value,unit\nm,5,dollars per month", "not understood"),
        ("industry,value\nm,5 mil", "is not a number"),
        ("industry,value ($m),unit\nm,5,thousands", "Keep one unit"),
        ("commodity,jobs\nM,5", "only in an industry's row"),
        ("industry,value,jobs\nm,5,-5", "rise or fall together"),
        ("industry,value\nb,5", "name it under `plant`"),
        ("plant,commodity,value\nP,,100\nP,M,40\nP,W,30", "add up to 70, and its output is 100"),
        ("industry,value,event\nm,,closure\na,5,", "a `phase` of its own"),
        ("industry,event\nm,closure\nm,closure", "names it again"),
        ("industry,value,region\nm,5,Z", "no region 'Z'"),
    ],
)
def test_what_cannot_be_read_is_refused(run, text, message):
    with pytest.raises(package.RefusalError, match=message):
        run(text + "\n")


def test_a_year_that_nothing_deflates_is_named(run):
    assert "prices of 2030" in run("industry,value,year\nm,5,2030\n").warnings[0]
    with pytest.raises(package.RefusalError, match="those of 2030"):
        run("industry,value\nm,5\n", results_year=2030)


def test_results_in_another_year_keep_their_jobs(run):
    plain, later = (run("industry,value\nt,40\n", **more) for more in ({}, {"results_year": 2023}))
    relatives = np.array([1, 1.1, 1.25, 1.2])
    assert outputs(later) == approx(outputs(plain) * (MAKE @ relatives / OUTPUT))
    general = MAKE.sum(axis=0) @ relatives / OUTPUT.sum()
    assert (later.totals / plain.totals).loc[["gdp", "jobs"], "total"].tolist() == approx([general, 1])
    assert (later.value, sum(later.balance.values()), later.price_year) == approx((50, 50, 2023))


def test_the_clients_own_figures_are_the_direct_effects(run):
    impact = run("industry,value,jobs,payroll\nm,80,9,40\n", model="closed")
    assert impact.totals.loc[["output", "jobs", "labour_income", "gdp"], "direct"].tolist() == approx([80, 9, 40, 45])
    spent = SUPPLY @ HOUSEHOLDS / ((WAGES + MIXED).sum() + PENSIONS) * (40 - 28)
    assert outputs(impact) == approx(np.linalg.solve(np.eye(4) - CLOSED, spent + np.array([0, 80, 0, 0])))


@pytest.mark.parametrize(
    ("text", "region", "options"),
    [
        ("industry,value\nt,150", "R", {"prices": "purchasers"}),
        ("commodity,value,prices\nT,150,purchasers", "R", {}),
        ("industry,value,event\nt,150,shop sales", "R", {}),
        ("industry,value,margin\nt,200,25%", "Q", {}),
    ],
)
def test_only_the_margin_is_a_shops_output(run, text, region, options):
    impact = run(text + "\n", region, **options)
    assert outputs(impact) == approx(50 * L[:, 2])
    assert impact.balance["goods_resold"] == approx(impact.value - 50)


def test_shop_sales_need_a_margin_that_the_tables_may_lack(run):
    with pytest.raises(package.RefusalError, match="Give it under `margin`"):
        run("industry,value\nt,150\n", "Q", prices="purchasers")
    assert run("industry,value\nm,50\n", "Q", prices="purchasers").totals.loc["output", "direct"] == approx(50)


@pytest.mark.parametrize("industry", ["", "b", "m"])
def test_a_new_plant_by_its_parts(run, industry):
    rows = f"plant,industry,commodity,value,jobs\nP,{industry},,100,7\nP,,M,40,\nP,,S,10,\nP,,W,30,\nP,,OS,20,\n"
    impact, asked = run(rows, model="closed"), SUPPLY @ [0, 40, 0, 10]
    assert impact.totals.loc[["output", "gdp", "labour_income", "jobs"], "direct"].tolist() == approx([100, 50, 30, 7])
    assert impact.by_industry().loc[industry or "(plant) P", "direct"] == approx(100)
    assert outputs(impact, "indirect") == approx(L @ asked)
    spent = SUPPLY @ HOUSEHOLDS / ((WAGES + MIXED).sum() + PENSIONS) * 30
    assert impact.totals.loc["output", "total"] == approx(
        100 + np.linalg.solve(np.eye(4) - CLOSED, asked + spent).sum()
    )
    assert [caution.indicators for caution in impact.cautions] == [("co2",)] * (industry != "m")


@pytest.mark.parametrize("model", ["open", "closed"])
@pytest.mark.parametrize("codes", ["m", "am", pytest.param("amts", marks=pytest.mark.thorough)])
def test_extraction_is_what_the_economy_loses_without_the_rows_and_columns(run, codes, model):
    a, kept = A if model == "open" else CLOSED, np.array([code not in codes for code in INDUSTRIES])
    left = np.linalg.solve(np.eye(4) - a * np.outer(kept, kept), (OUTPUT - a @ OUTPUT) * kept)
    impact = run("industry,event\n" + "".join(f"{code},contribution\n" for code in codes), model=model)
    assert outputs(impact) == approx(OUTPUT - left)
    assert outputs(impact, "direct") == approx(OUTPUT * ~kept)
    assert impact.totals.drop(columns="total").sum(axis=1).tolist() == approx(impact.totals["total"].tolist())
    assert impact.totals.loc["gdp", "total"] == approx(ADDED / OUTPUT @ (OUTPUT - left))
    assert (sum(impact.balance.values()), impact.warnings) == (approx(OUTPUT[~kept].sum()), ())


def test_part_of_an_industry_closes_with_its_own_figures(run):
    impact = run("industry,value,jobs,payroll,event\nm,80,9,40,closure\n", model="closed")
    assert impact.by_industry().loc["m"].tolist() == approx([-80, 0, 0, -80], abs=1e-7)
    assert impact.totals.loc[["jobs", "labour_income"], "direct"].tolist() == approx([-9, -40])


@pytest.mark.parametrize(
    ("text", "region", "model", "expected"),
    [
        ("industry,value\nm,50000000", "R", "open", {"beyond_industry"}),
        ("industry,value\nt,-201", "R", "open", {"loss_beyond_industry"}),
        ("industry,value,jobs\nm,-10,-60", "R", "open", {"loss_beyond_industry", "unusual_per_job"}),
        ("commodity,value\nB,5", "R", "open", {"not_made"}),
        ("industry,value,year\nm,5,first", "R", "open", {"not_read"}),
        ("plant,commodity,value\nMill,M,5", "R", "open", {"plant_without_income"}),
        ("industry,value\nm,$50", "R", "open", {"not_read"}),
        ("industry,value\na,100", "Q", "closed", {"negative_income"}),
        ("industry,value\na,100", "Q", "open", set()),
        ("industry,value\nt,10", "Q", "closed", set()),
    ],
)
def test_warnings(run, text, region, model, expected):
    assert kinds(run(text + "\n", region, model=model)) == expected


def test_households_own_emissions_follow_their_fuel(run):
    rows = run("commodity,value,purchaser\nM,40,PE\n", model="closed").by_industry("co2")
    assert rows.loc["(final demand)", "direct"] == approx(20 * 40 / 400)
    income = (WAGES + MIXED) / OUTPUT @ np.linalg.solve(np.eye(4) - CLOSED, 40 * SUPPLY[:, 1])
    assert rows["induced"].iloc[-1] == approx(20 * income / ((WAGES + MIXED).sum() + PENSIONS))


PHASES = "phase,region,industry,value\nconstruction,R,s,400\nconstruction,Q,s,100\noperation,R,m,160\n"


def test_phases_and_regions_stay_apart(run, root, tmp_path):
    impact = run(PHASES)
    building, running = impact.phases.values()
    assert (building.units["jobs"], running.units["jobs"], impact.units["jobs"]) == ("job-years", "jobs", "job-years")
    assert building.by_region["output"].to_dict() == approx({"Q": 100 * L[:, 3].sum(), "R": 400 * L[:, 3].sum()})
    assert outputs(impact) == approx(L @ [0, 160, 0, 500])
    shock = write(tmp_path, {"shock.csv": PHASES}) / "shock.csv"
    done = makeuse("impact", root, "--year", 2020, "--format", "csv", shock)
    table = pd.read_csv(io.StringIO(done.out)).query("indicator == 'jobs' and effect == 'direct'")
    assert table.groupby(["phase", "unit"])["value"].sum().to_dict() == approx(
        {("construction", "job-years"): 50, ("operation", "jobs"): 10}
    )
    assert "Read: Line 4, operation, R, Output of m Factories: CAD 160 million." in done.err
    content = json.loads(makeuse("impact", root, shock, "--format", "json").out)
    assert content["phases"]["operation"]["totals"]["jobs"]["direct"] == approx(10)
    assert "CONSTRUCTION: ONE-OFF" in makeuse("impact", root, shock).out


def test_the_report_is_for_a_client(root, tmp_path):
    page = tmp_path / "impact.html"
    done = makeuse("impact", root, "--region", "R", "--contribution", "m", "--report", page, "--title", "Mills <b>")
    assert done.status == 0, done.err
    text = page.read_text(encoding="utf-8")
    lost = L[:, 1] * 800 / L[1, 1]
    assert "<h1>Mills &lt;b&gt;</h1>" in text
    assert f"accounts for about CAD {ADDED / OUTPUT @ lost:.0f} million a year of value added" in text
    assert f"with {JOBS / OUTPUT @ lost:.0f} jobs," in text
    assert re.search(r"<td>co2\s*<td>kt", text)


def test_the_report_puts_a_warning_beside_its_figure(root):
    build = open_build(root, "R", 2020)
    rows = pd.DataFrame({"plant": "P", "commodity": ["M", "W"], "value": ["$4m", "$6m"]})
    text = impact_report(
        build, stored_models.impact(stored_models.stored_models(build), rows, "open", "producers"), "P"
    )
    assert "See warning 1" in text
    assert re.findall(r'class="tile warn"><span>(\w+)', text) == ["Jobs"]
