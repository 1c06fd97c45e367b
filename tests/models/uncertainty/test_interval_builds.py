"""Intervals through whole builds of the two-industry economy."""

import io
import shutil
from dataclasses import replace

import pandas as pd
import pytest
from in_process import built
from small import MAKE, USE, small
from support import makeuse, write

from makeuse.models.national.stored_models import stored_models
from makeuse.models.uncertainty.impact_intervals import impact_intervals
from makeuse.regionalising.regional_project import regionalize

KNOWN = {cell: value for cell, value in USE.items() if cell[0] in "WP" or cell[1] in "XM"}
CARRIED = {"make": None, "use": KNOWN, "outputs": ["A,1000", "B,2000"], "controls": ["use,,C,1950,0"]}
REFERENCE = {"reference_make": MAKE, "reference_use": USE}


def intervals(root, year=None, region=None, **changes):
    result = built(small(root, **changes) if changes else root, region, year, "multiplier_intervals")
    return result, result.tables["multiplier_intervals"].set_index(["indicator", "industry"])


def width(rows):
    return (rows["high"] - rows["low"])["output"]


def add_year(root, year, scratch, **tables):
    shutil.copytree(small(scratch / f"y{year}", **tables) / "extracts/R/2000", root / f"extracts/R/{year}")


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    """2000 is reported, and 2001 and 2004 are carried forward."""
    scratch = tmp_path_factory.mktemp("series")
    root = small(scratch / "project")
    for year in (2001, 2004):
        add_year(root, year, scratch, **CARRIED)
    return root, {year: built(root, "R", year)["warehouse"] for year in (2000, 2001, 2004)}


def test_a_reported_table_says_that_it_has_no_known_error(series):
    root, builds = series
    rows = builds[2000].table("multiplier_intervals")
    assert (rows["low"] == rows["value"]).all()
    assert {*rows["basis"]} == {"no known error"}
    assert "does not make them exact" in (builds[2000].folder / "report.html").read_text(encoding="utf-8")
    assert "does not make them exact" in makeuse("intervals", root, "--year", "2000").out
    assert "no cell has a known error" in makeuse("intervals", root, "--year", "2000", "--cells").out
    found = impact_intervals(builds[2000], stored_models(builds[2000]), pd.Series({"A": 1.0}), pd.Series({"gdp": 1.0}))
    assert not found.has_known_error


def test_age_accumulates_along_the_chain(series):
    one, four = (series[1][year] for year in (2001, 2004))
    assert {*four.table("cell_errors")["age"]} == {4.0}
    first, last = (
        width(each.table("multiplier_intervals").set_index(["indicator", "industry"])) for each in (one, four)
    )
    assert first.min() > 0
    assert last.to_numpy() == pytest.approx(2 * first.to_numpy())
    assert "90% interval of output" in (four.folder / "report.html").read_text(encoding="utf-8")


def test_an_impact_has_the_multipliers_interval_and_covariances(series):
    build = series[1][2001]
    rows, models = build.table("multiplier_intervals").set_index(["industry", "indicator"]), stored_models(build)
    alone = impact_intervals(build, models, pd.Series({"A": 10.0}), 10 * rows.loc["A", "value"])
    assert alone.bounds.to_numpy() == pytest.approx(10 * rows.loc["A", ["low", "high"]].to_numpy())
    both = impact_intervals(build, models, pd.Series({"A": 1.0, "B": 1.0}), pd.Series({"output": 0.0}))
    assert 0 < both.bounds.at["output", "high"] < 0.99 * (rows["high"] - rows["value"]).xs("output", level=1).sum()
    assert "carried forward from 2000" in both.counted[0]
    tables = {name: digest for name, digest in build.manifest.tables.items() if name != "interval_basis"}
    older = replace(build, manifest=replace(build.manifest, tables=tables))
    assert impact_intervals(older, models, pd.Series({"A": 1.0}), pd.Series({"output": 1.0})) is None


def test_the_command_ranks_cells_with_their_titles(series):
    printed = makeuse("intervals", series[0], "--year", "2001", "--cells", "--format", "csv")
    rows = pd.read_csv(io.StringIO(printed.out))
    assert {*rows["row_title"]} <= {"Grain", "Bread", "Trade", "Farms", "Shops"}
    assert rows["narrowed"].is_monotonic_increasing
    assert rows["narrowed"].iloc[-1] == pytest.approx(1, abs=1e-3)
    assert "Farms" in makeuse("intervals", series[0], "--year", "2001", "--cells").out
    assert "Farms" in makeuse("intervals", series[0], "--year", "2001").out
    assert "Did you mean" in makeuse("intervals", series[0], "--year", "2001", "--indicator", "outptu").err


@pytest.mark.thorough
def test_a_references_age_is_given_or_said_to_be_assumed(tmp_path):
    result, assumed = intervals(tmp_path / "assumed", **CARRIED, **REFERENCE)
    assert ["5 years old" in f.message for f in result.findings if f.kind == "reference_age_assumed"] == [True]
    settings = "[intervals]\nreference_year = 1999\ndrift = 2\n"
    result, known = intervals(tmp_path / "known", settings=settings, **CARRIED, **REFERENCE)
    assert "reference_age_assumed" not in {f.kind for f in result.findings}
    assert width(known).to_numpy() == pytest.approx(width(assumed).to_numpy() * 2 / 5**0.5)


@pytest.mark.thorough
def test_between_benchmarks_age_is_that_of_a_bridge(tmp_path):
    root = small(tmp_path / "project", settings="[series]\nbenchmarks = [2000, 2004]\n")
    add_year(root, 2004, tmp_path)
    add_year(root, 2001, tmp_path, **CARRIED)
    assert {*intervals(root, 2001)[0].tables["cell_errors"]["age"]} == {4 * 0.25 * 0.75}


@pytest.mark.parametrize("treatment", ["dummy", "estimate"])
def test_hidden_cells_widen_the_interval_to_hold_the_truth(tmp_path, series, treatment):
    hidden = USE | dict.fromkeys([("a", "A"), ("t", "A"), ("a", "B"), ("t", "B")], "x")
    settings = f'[suppressed]\ntreatment = "{treatment}"\n'
    rows = intervals(tmp_path, use=hidden, settings=settings)[1].loc["output"].loc[["A", "B"]]
    truth = series[1][2000].table("multiplier_intervals", {"indicator": "output"}).set_index("industry")["value"]
    assert {*rows["basis"]} == {"hidden"}
    assert truth.between(rows["low"], rows["high"]).all()
    assert rows["value"].between(rows["low"], rows["high"]).all()


@pytest.mark.thorough
def test_a_gap_between_reported_cells_is_a_known_error(tmp_path):
    narrow, wide = (intervals(tmp_path / str(gap), use=USE | {("a", "B"): 600 + gap})[1] for gap in (40, 160))
    assert wide.at[("output", "B"), "basis"] == "balancing"
    assert width(wide)["B"] == pytest.approx(4 * width(narrow)["B"], rel=0.25)


@pytest.mark.thorough
def test_a_sampled_cell_has_its_standard_error(tmp_path):
    plants = [(f"p{k}", bought) for k, bought in enumerate((4, 10, 16, 10))]
    alike = ["shipments,a,90", "shipments,b,10", "purchases,b,5", "purchases,t,5", "purchases,W,50"]
    lines = [f"{plant},A,{line},2.5" for plant, bought in plants for line in (*alike, f"purchases,a,{bought}")]
    root = small(tmp_path, make={("B", "b"): 1500, ("B", "t"): 500}, use={c: v for c, v in USE.items() if c[1] != "A"})
    write(
        root, {"extracts/R/2000/manufactures.csv": "\n".join(["establishment,industry,flow,item,value,weight", *lines])}
    )
    tables = intervals(root)[0].tables
    cell, survey = (
        tables[name].set_index(["table_name", "row", "col"]).loc[("use", "a", "A")]
        for name in ("cell_errors", "survey_cells")
    )
    assert cell["cause"] == "sampling"
    assert cell["deviation"] == pytest.approx(survey["standard_error"])


@pytest.mark.thorough
def test_a_smaller_region_is_less_sure(tmp_path, series):
    found = []
    for name, (farms, shops) in {"Large": (200, 300), "Small": (2, 3)}.items():
        write(tmp_path, {f"{name}.csv": f"industry,output\nA,{farms}\nB,{shops}\n"})
        regionalize(series[1][2000], tmp_path / f"{name}.csv", tmp_path / name, name)
        found.append(intervals(tmp_path / name)[1])
    assert "regional_trade" in found[0].at[("output", "A"), "basis"]
    assert (width(found[1]) > width(found[0])).all()


@pytest.mark.thorough
def test_a_table_beyond_the_limit_is_built_without_intervals(tmp_path):
    result = built(small(tmp_path, settings="[intervals]\nmost_industries = 1\n"))
    assert "multiplier_intervals" not in result["warehouse"].manifest.tables
    assert "most_industries = 2" in makeuse("intervals", tmp_path).err
