"""Figures known at the previous year's prices, against arithmetic done by hand."""

import numpy as np
import pandas as pd
import pytest
from disclosure import valued_economy
from hypothesis import given, settings
from hypothesis import strategies as st
from in_process import built
from support import write
from years import add_year, economy, kinds, level, project, set_wages

from makeuse.compilation.chain import compile_project
from makeuse.core.errors import RefusalError
from makeuse.core.schemas.volume_tables import GIVEN_TABLES
from makeuse.models.volumes.constant_prices import constant_prices

CHAIN = '[prices]\nbasis = "previous_year"\nbase_year = 2000\n'
# By its index of 120 alone, the second year is the first again.
NOW = economy(times=1.2)
TRUE = economy({"A": 110, "B": 190, "C": 650, "X": 280, "M": -310}, trade=320, tax=70)


def give(root, year=2001, **extracts):
    for table in GIVEN_TABLES:
        if lines := extracts.get(table.name.removesuffix("_previous_prices")):
            write(root, {f"extracts/R/{year}/{table.name}.csv": "\n".join([",".join(table.names), *lines, ""])})
    return root


def farm(root, settings=CHAIN, indexes=True, **extracts):
    add_year(project(root, settings), 2000, economy(), level(100) * indexes)
    add_year(root, 2001, NOW, level(120) * indexes)
    return give(root, **extracts)


def constant(root, year=2001):
    compiled = compile_project(root, year=year)
    outcome = constant_prices(compiled.inputs, compiled.accounts)
    assert all(lines["residual"].max(skipna=False) < 1e-9 for lines in outcome.measured.values())
    return outcome


def whole(accounts):
    tables = accounts.to_tables()
    tables["use"] = tables["use_purchasers"].query("input == 'a'")
    return {name: tables[name].to_csv(index=False, header=False).split() for name in ("make", "use", "margins")}


def grain(outcome):
    return outcome.value.use.loc["a", ["A", "B", "C", "X", "M"]].tolist()


def close(expected):
    return pytest.approx(expected, rel=2e-6)


def test_whole_tables_need_no_indexes_and_may_leave_out_their_zeros(tmp_path):
    outcome = constant(farm(tmp_path, indexes=False, **whole(TRUE)))
    assert grain(outcome) == pytest.approx([110, 190, 650, 280, -310])
    assert outcome.value.value_added.tolist() == pytest.approx([920 - 110 - 46, 320 - 190])
    totals = outcome.tables["volumes"].query("code == ''").set_index("measure")
    assert totals.at["gdp", "growth"] == pytest.approx(1010 / 960 - 1)
    assert totals.loc[["value_added", "net_product_taxes"], "constant"].tolist() == pytest.approx([894, 70 + 46])
    assert not outcome.findings


@pytest.mark.thorough
def test_one_given_purchase_stays_and_other_domestic_uses_make_room_for_it(tmp_path):
    outcome = constant(farm(tmp_path, use=["a,B,270", "a,A,x"]))
    assert grain(outcome) == close([90, 270, 540, 300, -300])
    assert [outcome.value.make.at["B", "t"], outcome.value.use.at["T", "C"]] == close([540 * 0.5, 540 * 0.1])
    assert "Growth is -10.00%, and would be 0.00%: an error of +10.00 points" in outcome.findings[0].message


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize(
    "figures",
    [{"make": ["A,a,990"]}, {"controls": ["make,,goods,990"]}, {"controls": ["use,,A,990"]}],
    ids=["cell", "level", "column"],
)
def test_given_output_goes_to_domestic_use_and_trade_keeps_its_indexes(tmp_path, figures):
    outcome = constant(farm(tmp_path, **figures))
    assert grain(outcome) == close([110, 220, 660, 300, -300])
    assert outcome.value.use.at["T", "A"] == close(45 * 1.1)


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize("total", ["use,,C,1008", "gdp,,,1008"])
def test_a_total_of_final_demand_takes_its_margins_with_it(tmp_path, total):
    outcome = constant(farm(tmp_path, controls=[total]))
    assert grain(outcome) == close([90, 180, 630, 300, -300])
    assert outcome.value.make.at["B", "t"] == close(315)


@pytest.mark.thorough
def test_value_added_and_wages_may_be_given(tmp_path):
    outcome = constant(farm(tmp_path, controls=["value_added,,A,740", "use,W,,495"]))
    assert [outcome.value.value_added["A"], outcome.value.make.at["A", "a"]] == close([740, 900])
    assert outcome.value.use.loc["W", ["A", "B"]].tolist() == close([440, 55])


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize("figures", [{"margins": ["goods,,trade,330"]}, {"make": ["B,t,330"]}])
def test_a_given_margin_or_its_suppliers_output_leaves_the_goods_alone(tmp_path, figures):
    outcome = constant(farm(tmp_path, **figures))
    assert grain(outcome) == close([100, 200, 600, 300, -300])
    assert [outcome.value.make.at["B", "t"], outcome.value.use_purchasers.at["a", "C"]] == close([330, 990])


def test_given_uses_overrule_the_indexes_of_supply_with_a_finding(tmp_path):
    outcome = constant(
        farm(tmp_path, use=["a,A,220", "a,B,200", "a,C,960", "a,X,300"], margins=["a,C,trade,300", "a,C,tax,60"])
    )
    assert [outcome.value.make.at["A", "a"], grain(outcome)[-1]] == close([990, -330])
    assert ("index_overridden", "a") in kinds(outcome)


@pytest.mark.thorough
def test_rounding_is_reconciled_and_a_larger_gap_is_refused_by_its_lines(tmp_path):
    figures = whole(TRUE)
    outcome = constant(farm(tmp_path, **figures | {"make": ["A,a,922", "B,t,320"]}))
    assert grain(outcome)[:2] == pytest.approx([110, 190], abs=0.5 + 1e-9)
    with pytest.raises(
        RefusalError, match=r"cannot all hold.*supply and use of a.*use_previous_prices.csv, lines 2, 3"
    ):
        constant(give(tmp_path, make=["A,a,940", "B,t,320"]))


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize(
    ("figures", "said"),
    [
        ({"use": ["a,B,270"], "indexes": False}, r"2001/prices: There is no domestic index in 2001 for a"),
        ({"use": ["a,M,300"]}, "Reverse the signs of M"),
        ({"margins": ["good,,trade,1"]}, r"line 2, column commodity.*goods"),
        ({"controls": ["gdp,a,,1"]}, "line 2, column row: A total of gdp has no row"),
        ({"controls": ["make,A,,800", "make,,a,900"]}, r"controls_previous_prices.csv, lines 2, 3"),
    ],
)
def test_bad_figures_are_refused(tmp_path, figures, said):
    with pytest.raises(RefusalError, match=said):
        constant(farm(tmp_path, **figures))


@pytest.mark.thorough
def test_a_figure_in_the_wrong_unit_is_a_finding(tmp_path):
    assert ("previous_prices_far", "use_previous_prices") in kinds(constant(farm(tmp_path, use=["a,B,0.2"])))


def test_a_title_may_name_the_previous_years_prices_but_not_current_ones(tmp_path):
    path, rows = "extracts/R/2001/make_previous_prices.csv", "industry,commodity,value\nA,a,990\n"
    write(farm(tmp_path), {path: f"Output in 2001 at previous year's prices\n{rows}"})
    assert not [f for f in compile_project(tmp_path, year=2001).findings if "were read as" in f.message]
    write(tmp_path, {path: f"Output in 2001 at current prices\n{rows}"})
    assert [f for f in compile_project(tmp_path, year=2001).findings if "as at the previous year's" in f.message]


def test_a_first_year_is_at_the_prices_of_a_year_that_the_project_lacks(tmp_path):
    add_year(project(tmp_path, CHAIN.replace("2000", "2001")), 2001, NOW)
    tables = constant(give(tmp_path, **whole(TRUE))).tables
    gdp = tables["volumes"].query("measure == 'gdp'").iloc[0]
    assert [gdp["price_year"], gdp["constant"]] == pytest.approx([2000, 1010]) and np.isnan(gdp["growth"])
    assert tables["chained_volumes"].query("measure == 'gdp'")["value"].item() == pytest.approx(960 * 1.2)


@pytest.mark.thorough
def test_with_a_fixed_base_they_serve_only_the_year_after_it(tmp_path):
    farm(tmp_path, "[prices]\nbase_year = 2000\n", make=["A,a,990"])
    assert constant(tmp_path).value.make.at["A", "a"] == pytest.approx(990)
    add_year(tmp_path, 2002, NOW, level(120))
    outcome = constant(give(tmp_path, 2002, make=["A,a,990"]), 2002)
    assert outcome.value.make.at["A", "a"] == pytest.approx(900)
    assert ("previous_prices_unused", "") in kinds(outcome)


@pytest.mark.thorough
def test_a_figure_stays_when_the_ledger_moves_its_cell_and_a_finding_says_so(tmp_path):
    set_wages(farm(tmp_path, use=["W,A,410"]), 2001, 540)
    outcome = constant(tmp_path)
    assert outcome.value.use.at["W", "A"] == pytest.approx(410)
    assert ("previous_prices_outdated", "use_previous_prices") in kinds(outcome)


@pytest.mark.thorough
def test_figures_are_in_this_years_codes(tmp_path):
    farm(tmp_path, make=["F,a,990"])
    for path in (tmp_path / "extracts/R/2001").glob("[mu][as][ke]*.csv"):
        path.write_text(path.read_text().replace("A,", "F,"))
    files = {
        "classifications/2001/industries.csv": "code,title\nF,Farms\nB,Shops\n",
        "concordances/2001/changes.csv": "dimension,from,to\nindustries,A,F\n",
    }
    volumes = constant(write(tmp_path, files)).tables["volumes"].set_index(["measure", "code"])
    assert volumes.at[("output", "F"), "growth"] == pytest.approx(0.1)


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize("figure", ["190", "x"])
def test_a_cell_suppressed_at_current_prices_passes_through_the_dummy_once(tmp_path, figure):
    figures = whole(TRUE)
    figures["use"] = [line.replace("190.0", figure) for line in figures["use"]]
    folder = farm(tmp_path, indexes=False, **figures) / "extracts/R/2001"
    write(folder, {"outputs.csv": "industry,value\nA,1080\nB,360\n"})
    (folder / "use.csv").write_text((folder / "use.csv").read_text().replace("a,B,240.0", "a,B,x"))
    accounts = constant(tmp_path).value
    assert accounts.use.at["a", "B"] == 0
    assert [accounts.value_added["B"], accounts.gdp["income"]] == pytest.approx([320 - 190, 1010], abs=0.01)


FIGURES = [
    *((name, line) for name, lines in whole(TRUE).items() for line in lines),
    *(
        ("controls", line)
        for line in ("use,,C,1040", "make,,,1240", "gdp,,,1010", "value_added,,B,130", "use,goods,B,190")
    ),
    ("margins", ",,tax,70"),
]


@pytest.mark.thorough
@settings(max_examples=6)
@given(st.sets(st.sampled_from(FIGURES), min_size=1))
def test_any_figures_of_one_true_table_are_kept_and_every_identity_holds(tmp_path_factory, chosen):
    extracts = {name: sorted(line for own, line in chosen if own == name) for name, _ in chosen}
    outcome = constant(farm(tmp_path_factory.mktemp("given"), **extracts))
    for line in extracts.get("use", ()):
        row, column, value = line.split(",")
        assert outcome.value.use_purchasers.at[row, column] == pytest.approx(float(value))


@pytest.mark.thorough
@pytest.mark.parametrize("partly", [False, True])
def test_a_release_hides_every_given_figure_that_shares_a_balance_with_a_secret(tmp_path, partly):
    built(valued_economy.add_extracts(tmp_path, 2000), year=2000)
    valued_economy.add_extracts(tmp_path, 2001)
    figures = valued_economy.tables(300.0, ("use", "make"))
    make, paid = (table.stack().loc[lambda v: v != 0].to_csv(header=False).split() for table in figures[::2])
    margins = figures[3].to_csv(header=False, index=False).split()
    give(tmp_path, **({"use": ["a,A,2000"]} if partly else {"make": make, "use": paid, "margins": margins}))
    true = built(tmp_path, year=2001).tables["volumes"].set_index(["measure", "code"])["constant"]
    folder = tmp_path / "public/R/2001/detail"
    use, volumes = (pd.read_parquet(folder / f"{name}.parquet") for name in ("use_constant", "volumes"))
    assert use.loc[use["input"].isin(["a", "b", "t", "P"]), "value"].isna().all()
    shown = volumes.set_index(["measure", "code"]).dropna()
    assert ("gdp", "") in shown.index
    assert ((shown["constant"] - true[shown.index]).abs() <= shown["rounding"] / 2).all()
