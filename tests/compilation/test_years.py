"""References from the year before, revisions, changes of classification and jumps."""

import shutil

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from in_process import without_dagster
from small import CLASSIFICATIONS
from support import append, makeuse, write
from years import GRAIN, add_year, economy, kinds, level, project, publish_year, set_wages

from makeuse.compilation.chain import compile_project
from makeuse.compilation.jumps import find_jumps
from makeuse.compilation.previous_year import load_inputs
from makeuse.compilation.reclassification import as_step, carry_cells
from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.core.settings.series_settings import Series
from makeuse.models.volumes.constant_prices import constant_prices
from makeuse.warehouse.builds import open_build
from makeuse.warehouse.freshness import stale_years


def add_totals(root, year, times):
    folder = add_year(root, year, economy(times=times))
    for name in ("make", "use"):
        (folder / f"{name}.csv").unlink()
    totals = [f"use,,{code},{total * times:g}" for code, total in (("C", 960), ("X", 300))]
    outputs = f"industry,value\nA,{900 * times:g}\nB,{300 * times:g}\n"
    write(folder, {"outputs.csv": outputs, "controls.csv": "\n".join(["table,row,column,value", *totals, ""])})
    return folder


@pytest.fixture(scope="module")
def first_year(tmp_path_factory):
    root = project(tmp_path_factory.mktemp("years"), "[prices]\nbase_year = 2000\n")
    add_year(root, 2000, economy(), level(100))
    publish_year(root, 2000)
    return root


@pytest.fixture
def root(first_year, tmp_path):
    return shutil.copytree(first_year, tmp_path / "farm")


@pytest.mark.thorough
def test_build_takes_years_in_order_skips_what_is_current_and_outlives_a_failure(root):
    add_totals(root, 2001, 2)
    add_year(root, 2001, prices=level(200))
    append(add_year(root, 2000, economy(), region="Q") / "use.csv", "nothing,A,1\n")
    result = without_dagster("build", root)
    assert result.status == 1
    assert "R 2000 is up to date" in result.out
    assert "1 of 3 could not be built: Q 2000" in result.err

    inflated = open_build(root, year=2001)
    assert inflated.accounts.use.to_numpy() == pytest.approx(2 * economy().use.to_numpy())
    pd.testing.assert_frame_equal(inflated.table("use_constant"), open_build(root, year=2000).table("use"))
    checks = inflated.table("checks").set_index("name")["passed"]
    assert checks[checks.index.str.startswith("constant_")].tolist() == [True] * 6

    shutil.rmtree(root / "extracts/Q")
    assert without_dagster("build", root).out.splitlines() == ["R 2000 is up to date.", "R 2001 is up to date."]


def test_a_year_after_one_that_is_not_built_has_no_reference_and_says_so(root):
    add_totals(root, 2001, 2)
    add_totals(root, 2002, 3)
    inputs = load_inputs(root, Partition("R", 2002))
    assert inputs.extract("reference_use").empty
    assert ("reference_not_built", "") in kinds(inputs)


@pytest.mark.thorough
def test_a_revision_makes_later_years_stale_unless_the_tables_are_the_same(root):
    add_totals(root, 2001, 2)
    add_totals(root, 2002, 3)
    publish_year(root, 2001), publish_year(root, 2002)
    before = open_build(root, year=2000).manifest.tables
    assert stale_years(root) == []

    use = root / "extracts/R/2000/use.csv"
    header, *rows = use.read_text().splitlines()
    use.write_text("\n".join([header, *reversed(rows), ""]))
    assert publish_year(root, 2000).manifest.tables == before
    assert stale_years(root) == []

    set_wages(root, 2000, 420)
    publish_year(root, 2000)
    assert [partition.year for partition in stale_years(root)] == [2001, 2002]
    assert "stale" in makeuse("history", root, "--year", 2001).out


def reclassify(root, changes):
    commodities = CLASSIFICATIONS["classifications/commodities.csv"].replace(
        "a,Grain,goods", "w,Wheat,goods\no,Oats,goods"
    )
    files = {"classifications/2001/commodities.csv": commodities + "n,Software,services\n"}
    files["classifications/2001/industries.csv"] = CLASSIFICATIONS["classifications/industries.csv"] + "N,Studios\n"
    if changes:
        files["concordances/2001/changes.csv"] = "\n".join(["dimension,from,to,share", *changes, ""])
    write(root, files)
    margins = [f"{code},C,{name},{rate}" for code in "wo" for name, rate in (("trade", 0.3125), ("tax", 0.0625))]
    write(add_totals(root, 2001, 2), {"margins.csv": "\n".join(["commodity,purchaser,margin,rate", *margins, ""])})


def test_a_split_commodity_carries_its_reference_and_its_price_index(root):
    reclassify(root, ["commodities,a,w,0.75", "commodities,a,o,0.25"])
    add_year(root, 2001, prices=[f"{code},{flow},200" for code in "wo" for flow in ("domestic", "imports")])
    compiled = compile_project(root, year=2001)
    assert compiled.accounts.make.loc["A", ["w", "o"]].tolist() == pytest.approx([1350, 450])
    assert compiled.inputs.extract("reference_use")["value"].sum() == pytest.approx(economy().use.sum().sum())
    assert {("new_commodity", "n"), ("new_industry", "N")} <= kinds(compiled)
    outcome = constant_prices(compiled.inputs, compiled.accounts)
    assert outcome.value.use.loc[["w", "o", "t"], "C"].tolist() == pytest.approx([450, 150, 300])
    assert ("index_carried", "o") in kinds(outcome)


def test_a_code_that_vanishes_without_a_concordance_is_a_finding(root):
    reclassify(root, [])
    findings = load_inputs(root, Partition("R", 2001)).findings
    assert sorted(f.amount for f in findings if (f.kind, f.code) == ("reference_dropped", "a")) == [900, 1260]


def test_shares_that_would_change_the_totals_are_refused(root):
    reclassify(root, ["commodities,a,w,0.7", "commodities,a,o,0.2"])
    with pytest.raises(RefusalError, match=r"concordances/2001/changes.csv, line 2.*'a'"):
        load_inputs(root, Partition("R", 2001))


@settings(max_examples=15)
@given(
    st.lists(
        st.tuples(*map(st.sampled_from, (["commodities", "industries"], "abc", "abd")), st.integers(1, 9)),
        unique_by=lambda move: move[:3],
        min_size=1,
    )
)
def test_any_concordance_conserves_a_table(moves):
    changes = pd.DataFrame(moves, columns=["dimension", "from", "to", "share"]).assign(line=2)
    changes["share"] /= changes.groupby(["dimension", "from"])["share"].transform("sum")
    cells = pd.DataFrame({"industry": list("aabc"), "commodity": list("abbc"), "value": [1.0, 10, 100, -1000]})
    assert carry_cells(cells, "make", [as_step(changes, "changes")])["value"].sum() == pytest.approx(-889)


@pytest.mark.parametrize(
    ("after", "jump", "ratios"),
    [
        (economy(GRAIN | {"A": 200, "X": 200}), ("input_coefficient", "a", "A"), (1 / 9, 2 / 9)),
        (economy(tax=160), ("margin_rate", "a", "tax"), (60 / 1560, 160 / 1660)),
        (economy(GRAIN | {"M": -600, "X": 600}), ("import_share", "a", ""), (0.25, 0.4)),
    ],
)
def test_a_ratio_that_jumps_is_found(after, jump, ratios):
    jumps = find_jumps(economy(), after, Series()).set_index(["ratio", "code", "detail"])
    assert jumps.loc[jump, ["before", "after"]].tolist() == pytest.approx(ratios)


def test_growth_and_small_moves_are_no_jumps():
    assert find_jumps(economy(), economy(GRAIN | {"A": 110, "X": 290}, times=3), Series()).empty


@pytest.mark.thorough
def test_a_jump_is_published_as_a_finding(root):
    add_year(root, 2001, economy(GRAIN | {"M": -600, "X": 600}))
    findings = publish_year(root, 2001).table("findings").set_index("kind")["message"]
    assert findings["import_share_jump"] == "The import share of a went from 25.0% in 2000 to 40.0%."
