"""What a year takes from the benchmarks on either side. Expected values are by arithmetic, or BEA's."""

import pandas as pd
import pytest
from benchmarked import LATER, SETTINGS, TOTALS, give, series
from hypothesis import given, settings
from hypothesis import strategies as st
from in_process import built
from small import CLASSIFICATIONS, MAKE, USE, found, without
from support import write
from years import benchmark

from makeuse.compilation.chain import compile_project
from makeuse.compilation.series.interpolation import BenchmarkRevision, blend, revised
from makeuse.core.errors import RefusalError
from makeuse.files.settings_file import parse_settings

OLD = {"superseded_make": MAKE, "superseded_use": USE}
AMOUNTS = st.lists(st.floats(1, 2), min_size=3, max_size=3).map(pd.Series)


def year(root, number=2001):
    return compile_project(root, "R", number)


def shops(result, inputs=("a", "b")):
    return result.accounts.use_purchasers.loc[list(inputs), "B"].tolist()


def said(result):
    return {finding.kind for finding in result.findings}


@settings(max_examples=20, derandomize=True, deadline=None)
@given(AMOUNTS, AMOUNTS, AMOUNTS, st.floats(0, 1))
def test_the_formulas(own, old, new, t):
    assert blend(old, new, t, 1.0).tolist() == pytest.approx(((1 - t) * old + t * new).tolist())
    assert blend(old, 4 * old, t, 4.0).tolist() == pytest.approx((old * 4**t).tolist())
    both = [BenchmarkRevision(new, old, 1 - t), BenchmarkRevision(old, new, t)]
    assert revised(own, both).tolist() == pytest.approx((own * ((1 - t) * old / new + t * new / old)).tolist())
    assert revised(old, [BenchmarkRevision(old, new, 1.0)]).tolist() == pytest.approx(new.tolist())


def test_a_cell_without_a_sound_ratio_is_revised_by_an_amount():
    own, old, new = (pd.Series(v, dtype=float) for v in ([0, 30, -9, 61], [0, 1, 9, 90], [40, 101, 19, None]))
    assert revised(own, [BenchmarkRevision(old, new, 0.5)]).tolist() == pytest.approx([20, 30 + 50 * 3, -4, 61])


@pytest.mark.thorough
def test_a_year_takes_its_share_of_each_benchmark_though_neither_is_built(tmp_path):
    result = year(series(tmp_path, between=(2001, 2003)), 2003)
    assert shops(result) == pytest.approx([450, 300])
    assert set(found(result, "benchmark_not_built")) == {"2000", "2004"}
    changes = result.tables["changes"].set_index(["table_name", "row", "col"])
    assert changes.loc[("use", "a", "B"), ["source", "first"]].tolist() == ["reference", pytest.approx(450)]


@pytest.mark.thorough
def test_its_own_locks_totals_and_ledger_hold(tmp_path):
    give(
        series(tmp_path),
        2001,
        use=TOTALS["use"] | {("a", "A"): "120,0"},
        outputs=["A,1050", "B,2000"],
        controls=["use,,C,2000,0"],
    )
    write(
        tmp_path, {"adjustments/R/2001.csv": "table,row,column,action,value,reason,author\nuse,a,B,set,500,late,me\n"}
    )
    accounts = year(tmp_path).accounts
    assert accounts.use.loc["a", ["A", "B"]].tolist() == [120, 500]
    assert accounts.industry_output.tolist() == pytest.approx([1050, 2000])


@pytest.mark.thorough
def test_margin_rates_draw_on_both_and_unlike_valuations_are_not_blended(tmp_path):
    def with_margin(use, amount):
        return use | {("b", "C"): use["b", "C"] + amount, ("t", "C"): 350 - amount}

    give(series(tmp_path), 2004, use=with_margin(LATER, 300), margins=["b,C,trade,300,"])
    result = year(tmp_path)
    assert shops(result) == pytest.approx([600, 150])
    assert "reference_valuation" in said(result)
    give(tmp_path, 2000, use=with_margin(USE, 100), margins=["b,C,trade,100,"])
    result = year(tmp_path)
    assert result.accounts.margins["value"].tolist() == pytest.approx([150])
    assert "reference_valuation" not in said(result)


@pytest.mark.thorough
def test_a_year_before_without_margins_is_no_pattern_for_purchasers_prices(tmp_path):
    built(series(tmp_path, ""), "R", 2000)
    assert "reference_valuation" not in said(year(tmp_path))
    assert "reference_valuation" in said(year(give(tmp_path, 2001, margins=["b,C,trade,,0.1"])))


@pytest.mark.thorough
def test_a_cell_suppressed_in_one_benchmark_comes_from_the_other(tmp_path):
    hidden = LATER | dict.fromkeys([("a", "B"), ("b", "B"), ("a", "C"), ("b", "C")], "x")
    result = year(give(series(tmp_path), 2004, use=hidden, controls=["use,,C,1950,0"]))
    assert shops(result) == pytest.approx([600, 150])
    assert "reference_suppressed" in said(result)


@pytest.mark.thorough
def test_commodities_that_the_later_benchmark_merged_are_parted_as_in_the_earlier(tmp_path):
    use = without(USE, "a", "b") | {
        ("g", "A"): 150,
        ("g", "B"): 600,
        ("g", "C"): 1750,
        ("g", "X"): 350,
        ("g", "M"): -350,
    }
    give(
        series(tmp_path),
        2004,
        make={("A", "g"): 1000, ("B", "g"): 1500, ("B", "t"): 500},
        use=use | {("t", "B"): 250, ("t", "C"): 200},
    )
    files = {
        "classifications/2004/commodities.csv": "code,title,level_S\ng,Goods,goods\nt,Trade,services\n",
        "concordances/2004/changes.csv": "dimension,from,to\ncommodities,a,g\ncommodities,b,g\n",
    }
    first = year(write(tmp_path, files)).tables["first_estimates"].set_index(["table_name", "row", "col"])["value"]
    assert first["use"][:, "B"][["a", "b", "t"]].tolist() == pytest.approx([570, 142.5, 137.5])


def test_own_tables_stand_until_the_benchmark_has_its_old_estimate(tmp_path):
    give(series(tmp_path, between=()), 2001, make=MAKE, use=USE | {("W", "A"): "500,0"})
    result = year(tmp_path)
    assert (shops(result), "tables_not_revised" in said(result)) == ([600, 150], True)
    result = year(give(tmp_path, 2004, **OLD))
    assert shops(result) == pytest.approx([550, 200])
    assert found(result, "tables_revised") == pytest.approx({"make": 0, "use": 200})
    assert result.tables["revised_cells"].set_index(["row", "col"]).loc[("a", "B")].tolist() == ["use", 600, 550]
    assert result.tables["changes"].query("source == 'revised'").shape[0] == 4


@pytest.mark.thorough
def test_revised_figures_beside_a_superseded_table_stand(tmp_path):
    give(series(tmp_path, between=()), 2004, **OLD)
    give(tmp_path, 2001, **OLD, use={("W", "B"): "700,0", ("P", "B"): "450,0"})
    assert shops(year(tmp_path), "abWP") == pytest.approx([550, 200, 700, 450])


@pytest.mark.thorough
def test_a_surplus_that_the_old_tables_leave_as_a_residual_stays_one(tmp_path):
    give(series(tmp_path, between=()), 2004, superseded_make=MAKE, superseded_use=without(USE, "P"))
    assert shops(year(give(tmp_path, 2001, make=MAKE, use=without(USE, "P"))), "aP") == pytest.approx([550, 400])


def test_a_surplus_that_only_the_superseded_table_leaves_out_follows_the_revision(tmp_path):
    later = LATER | {("b", "B"): 150, ("b", "C"): 1400, ("P", "B"): 600}
    give(series(tmp_path, between=()), 2004, use=later, superseded_make=MAKE, superseded_use=without(USE, "P"))
    assert shops(year(give(tmp_path, 2001, make=MAKE, use=USE)), "aP") == pytest.approx([550, 450])


# Households pay 100 of trade margin on bread, and the shops none.
VALUED = {("b", "C"): 1500, ("t", "C"): 250}
LATER_VALUED = {("b", "C"): 1300, ("t", "C"): 250}


@pytest.mark.parametrize("prefix", ["", "superseded_"])
def test_a_revised_purchase_keeps_its_rate_of_margin(tmp_path, prefix):
    give(series(tmp_path, between=()), 2000, use=USE | VALUED, margins=["b,C,trade,100,"])
    give(tmp_path, 2004, use=LATER | LATER_VALUED, margins=["b,C,trade,100,"], **OLD | {"superseded_use": USE | VALUED})
    give(tmp_path, 2001, margins=["b,C,trade,100,"], **{f"{prefix}make": MAKE, f"{prefix}use": USE | VALUED})
    assert year(tmp_path)["producers_values"].accounts.margins["value"].tolist() == pytest.approx([1450 / 15])


def test_a_revised_year_spreads_its_totals_as_the_benchmarks_do(tmp_path):
    for number in (2000, 2004):
        give(
            series(tmp_path, between=()) if number == 2000 else tmp_path,
            number,
            use=USE | VALUED,
            margins=["b,C,trade,100,"],
        )
    give(tmp_path, 2004, **OLD | {"superseded_use": USE | VALUED})
    result = year(give(tmp_path, 2001, make=MAKE, use=USE | VALUED, margin_totals=["trade,b,100"]))
    assert result.accounts.margins.set_index("purchaser")["value"].to_dict() == pytest.approx({"C": 100})
    assert "margins_missing" not in said(result)


def test_volumes_that_a_revision_leaves_behind_are_warned_of(tmp_path):
    give(give(series(tmp_path, between=()), 2004, **OLD), 2001, make=MAKE, use=USE)
    write(tmp_path, {"extracts/R/2001/controls_previous_prices.csv": "table,row,column,value\ngdp,,,1900\n"})
    assert found(year(tmp_path), "previous_prices_outdated") == pytest.approx({"": 200})


def test_an_old_table_after_the_last_benchmark_is_warned_of(tmp_path):
    built(give(series(tmp_path, between=()), 2004, **OLD), "R", 2004)
    assert "tables_not_revised" in said(year(give(tmp_path, 2005, make=MAKE, use=USE), 2005))
    assert "tables_not_revised" not in said(year(give(tmp_path, 2005, use=LATER), 2005))


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize(("again", "grain"), [("", 600), ("revised_again = [2000]\n", 750)])
def test_a_middle_benchmarks_old_estimate_serves_later_years_only_if_asked(tmp_path, again, grain):
    series(tmp_path, f"[series]\nbenchmarks = [1995, 2000, 2004]\n{again}", between=())
    give(tmp_path, 2000, superseded_make=MAKE, superseded_use=LATER)
    give(tmp_path, 2004, superseded_make=MAKE, superseded_use=LATER)
    give(tmp_path, 2002, make=MAKE, use=USE)
    first = year(tmp_path, 2002).tables["first_estimates"].set_index(["table_name", "row", "col"])["value"]
    assert first["use", "a", "B"] == pytest.approx(grain)


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize(
    ("later", "own", "message"),
    [
        ({"superseded_use": USE}, {"make": MAKE, "use": USE}, "no `superseded_make`"),
        (OLD | {"superseded_make": {c: v * 1000 for c, v in MAKE.items()}}, {"make": MAKE, "use": USE}, "same unit"),
        (OLD | {"superseded_use": without(USE, "W")}, {"make": MAKE, "use": USE}, "primary inputs of 0"),
        (OLD, OLD | {"superseded_use": without(USE, "B")}, "whole of the year's old table"),
        ({}, OLD, "cannot be revised"),
    ],
)
def test_old_tables_that_cannot_serve_are_refused(tmp_path, later, own, message):
    give(give(series(tmp_path, between=()), 2004, **later), 2001, **own)
    with pytest.raises(RefusalError, match=message):
        year(tmp_path)


@pytest.mark.parametrize("years", ["[2000]", "[2000, 2000]", '["2000", "x"]', '"2000, 2004"', "2000", "[20, 2004]"])
def test_benchmarks_that_are_not_several_years_are_refused(years):
    with pytest.raises(RefusalError, match="benchmarks"):
        parse_settings(f"[series]\nbenchmarks = {years}\n".encode())


@pytest.mark.thorough
def test_a_region_that_lacks_the_benchmark_is_carried_forward_and_told_so(tmp_path):
    give(give(series(tmp_path), 2000, "S", make=MAKE, use=USE), 2001, "S", **TOTALS)
    built(tmp_path, "S", 2000)
    result = compile_project(tmp_path, "S", 2001)
    assert (shops(result), set(found(result, "benchmark_not_used"))) == (pytest.approx([600, 150]), {"2004"})
    write(tmp_path, {"makeuse.toml": CLASSIFICATIONS["makeuse.toml"] + SETTINGS.replace("2004", "2040")})
    assert set(found(year(tmp_path, 2000), "benchmark_not_used")) == {"2040"}


@pytest.mark.thorough
@pytest.mark.parametrize(("old", "limit"), [(False, 6.5), (True, 4.0)])
def test_beas_years_between_its_benchmarks(shared, tmp_path, old, limit):
    script = benchmark("series_accuracy")
    root = script["write_project"](shared, tmp_path / "us", old=old)
    assert pd.Series(script["errors"](shared, root, script["compiled"](root))).mean() < limit
