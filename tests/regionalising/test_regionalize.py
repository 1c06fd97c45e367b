import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from in_process import built, without_dagster
from regional_nation import (
    INDUSTRIES,
    by_numpy,
    multipliers,
    nation,
    outputs,
    regionalize,
    with_local,
)
from support import append, copy_project, write

from makeuse.compilation.chain import compile_project
from makeuse.core.errors import RefusalError
from makeuse.regionalising.local_purchases import flows
from makeuse.warehouse.builds import open_build

COUNTY = "industry,output\nFARM,10\nCARS,200\nSHOP,30\nHOME,20\n"
TRADE = ["X_NATION", "M_NATION"]
thorough = pytest.mark.thorough


@pytest.fixture(scope="module")
def national(tmp_path_factory):
    return nation(tmp_path_factory.mktemp("nation"))


@pytest.fixture(scope="module")
def written(national, tmp_path_factory):
    root = regionalize(national, tmp_path_factory.mktemp("county"), COUNTY).root
    return root, compile_project(root).accounts


@pytest.fixture
def county(written, tmp_path):
    return copy_project(written[0], tmp_path / "county")


def warnings(root):
    return open_build(root).table("findings", {"severity": "warning"})["message"].tolist()


def test_a_countys_multipliers_are_those_of_the_pool_and_its_accounts_are_carried_over(county):
    built(county)
    build = open_build(county)
    assert multipliers(county)[INDUSTRIES].tolist() == pytest.approx(by_numpy([10, 200, 30, 20]))
    assert warnings(county) == []
    margins = build.accounts.margins.set_index(["purchaser", "margin"])["value"]
    assert margins["C", "shops"] / build.accounts.use_purchasers.at["cars", "C"] == pytest.approx(300 / 1500)
    assert build.table("satellites").set_index(["account", "industry"])["value"]["co2", "CARS"] == pytest.approx(5)
    assert build.table("other_income")["value"].sum() == pytest.approx(2000 * 159 / 3050)
    assert build.settings.regionalized.share_of_nation == pytest.approx(159 / 3050, rel=1e-5)
    assert "**estimate**" in (county / "README.md").read_text()


@thorough
def test_a_county_of_one_industry_exports_what_it_cannot_use(national, tmp_path):
    root = regionalize(national, tmp_path, "industry,output\nCARS,400\n").root
    accounts = built(root).accounts
    assert multipliers(root)["CARS"] == pytest.approx(by_numpy([0, 400, 0, 0])[1])
    assert multipliers(root)["CARS"] < multipliers(national)["CARS"]
    assert accounts.use.at["cars", "CARS"] == pytest.approx(120)
    assert warnings(root) == []


@thorough
def test_the_whole_nation_keeps_its_multipliers(national, tmp_path):
    root = regionalize(national, tmp_path, "industry,output\nTotal,4500\n").root
    built(root)
    assert multipliers(root).tolist() == pytest.approx(multipliers(national).tolist())


@thorough
def test_the_nations_import_matrix_is_carried_over(tmp_path):
    cells = "input,purchaser,value\ncars,CARS,400\ncars,C,200\nfood,C,150\n"
    root = regionalize(
        nation(tmp_path / "n", "[model]\nnegative_cells_leak = true", imported_use=cells), tmp_path, COUNTY
    ).root
    built(root)
    imported = np.zeros((4, 5))
    imported[1, 1], imported[1, 4], imported[0, 4] = 400, 200, 150
    assert multipliers(root)[INDUSTRIES].tolist() == pytest.approx(by_numpy([10, 200, 30, 20], imported))


@thorough
def test_fleggs_quotient_cuts_each_buyers_coefficients(national, tmp_path):
    root = regionalize(national, tmp_path, COUNTY, "--method", "flegg").root
    built(root)
    local = open_build(root).table("use_domestic").set_index(["input", "purchaser"])["value"]
    assert local["cars", "CARS"] == pytest.approx(
        60 * (1 - 600 / 1900) * np.log2(1 + 260 / 4500) ** 0.3 * 0.1 * 4500 / 260
    )


@thorough(after=1)
@pytest.mark.parametrize(
    ("extracts", "cell", "value"),
    [
        ({"use": "input,purchaser,value\nfood,C,90\n"}, ("food", "C"), 90),
        ({"outputs": "industry,value\nCARS,2000\n"}, ("cars", "CARS"), 600),
        ({"outputs": "industry,value\nCARS,0\n"}, ("cars", "X"), 0),
        ({"use": "input,purchaser,value\ncars,X_NATION,190\n"}, ("cars", "X_NATION"), 190),
        ({"use": "input,purchaser,value\ncars,M_NATION,-30\n"}, ("cars", "M_NATION"), -30),
        ({"use": "input,purchaser,value\ncars,X,10\n"}, ("cars", "X"), 10),
        ({"make": "industry,commodity,value\nCARS,cars,300\n"}, ("cars", "CARS"), 90),
        ({"controls": "table,row,column,value\nuse,,C,298\n"}, ("rent", "C"), 50),
    ],
)
def test_a_local_figure_wins_and_other_buyers_stay_as_they_were(county, written, extracts, cell, value):
    result = with_local(county, **extracts)
    use, before = result.accounts.use_purchasers, written[1].use_purchasers
    assert use.at[cell] == pytest.approx(value, abs=1e-9)
    assert use[["FARM", "SHOP"]].to_numpy() == pytest.approx(before[["FARM", "SHOP"]].to_numpy())
    changes = result.tables["changes"]
    assert changes["balanced"].tolist() == pytest.approx(changes["adjusted"].tolist())


@thorough
def test_an_industrys_own_purchase_and_a_census_win(county):
    census = "establishment,industry,flow,item,value\ne,CARS,shipments,cars,500\ne,CARS,purchases,cars,100\n"
    accounts = with_local(county, use="input,purchaser,value\nfood,SHOP,6\n", manufactures=census).accounts
    assert accounts.industry_output.tolist() == pytest.approx([10, 500, 30, 20])
    assert [accounts.use.at["food", "SHOP"], accounts.use.at["cars", "CARS"]] == pytest.approx([6, 100])


@thorough
def test_a_known_import_is_not_pressed_on_other_buyers(county, tmp_path):
    plain = copy_project(county, tmp_path / "plain")
    write(county, {"extracts/R/2000/imported_use.csv": "input,purchaser,value\ncars,CARS,60\n"})
    before, after = (
        built(r).tables["use_domestic"].set_index(["input", "purchaser"])["value"] for r in (plain, county)
    )
    assert after["cars", "C"] == pytest.approx(before["cars", "C"])


@thorough
def test_an_industry_that_the_region_lacked_can_be_added(national, tmp_path):
    root = regionalize(national, tmp_path, "industry,output\nFARM,10\n").root
    assert with_local(root, outputs="industry,value\nCARS,100\n").accounts.use.at["cars", "CARS"] == pytest.approx(30)


@thorough
def test_the_regions_own_jobs_and_wages_outlast_a_new_output(national, tmp_path):
    root = regionalize(national, tmp_path, "industry,output,wages,jobs\nCARS,200,70,3\nSHOP,30,,\n").root
    local = {"outputs": "industry,value\nCARS,400\nSHOP,60\n", "satellites": "account,industry,value\nco2,CARS,1\n"}
    result = built(write(root, {f"extracts/R/2000/{name}.csv": text for name, text in local.items()}))
    assert result.accounts.use.loc["W", ["CARS", "SHOP"]].tolist() == pytest.approx([70, 30])
    assert result.tables["satellites"].set_index(["account", "industry"])["value"].to_dict() == pytest.approx(
        {("co2", "CARS"): 1, ("co2", "SHOP"): 3, ("jobs", "CARS"): 3, ("jobs", "SHOP"): 1.5}
    )


@thorough(after=4)
@pytest.mark.parametrize(
    ("sizes", "expected", "said"),
    [
        ("industry,jobs\nFARM,2\nCARS,1\nSHOP,2.5\n", [100, 200, 100, 50], "say nothing of HOME"),
        ("industry,jobs\nFARM,2\nCARS,1\nSHOP,2.5\nHOME,0\n", [100, 200, 100, 50], "say nothing of HOME"),
        ("industry,output,wages,jobs\nFARM,5,,\nCARS,,60,\nSHOP,,,5\nHOME,0,,\n", [5, 200, 200, 0], ""),
        ("industry,output\nFARM,x\nCARS,50\nSHOP,x\nGOODS,80\nTotal,100\n", [30, 50, 20, 0], "what a total leaves"),
        ("industry,output\nGOODS,300\nSERVICES,30\n", [100, 200, 20, 10], "what a total leaves"),
        ("industry,output\nGOODS,x\nSHOP,10\nHOME,0\nTotal,40\n", [10, 20, 10, 0], ""),
        ("industry,output\nFARM,x\nCARS,200\nSHOP,100\nHOME,50\n", [100, 200, 100, 50], "no total tells the size"),
        ("industry,output\nCARS,200\nSHOP,0\n", [0, 200, 0, 0], "does not list them: FARM, HOME"),
        ("industry,output,national_output,year\nCARS,300,3000,2005\n", [0, 200, 0, 0], ""),
        ("industry,output,year\nCARS,300,2005\n", [0, 300, 0, 0], "growth and inflation"),
        ("industry,output\nFARM,1200\n", [1200, 0, 0, 0], "larger than the nation in FARM"),
    ],
)
def test_sizes_as_users_have_them(national, tmp_path, sizes, expected, said):
    result = regionalize(national, tmp_path, sizes)
    assert outputs(result) == pytest.approx(expected)
    assert said in result.out + result.err


@thorough
def test_money_in_another_unit(national, tmp_path):
    result = regionalize(national, tmp_path, "industry,output\nCARS,200000\n", "--scale", "1")
    assert outputs(result) == pytest.approx([0, 200, 0, 0])


@thorough(after=2)
@pytest.mark.parametrize(
    ("sizes", "said"),
    [
        ("industry,output\nCARS,200000\n", "--scale"),
        ("industry,output\nHOME,1500\n", "far larger than the nation in HOME"),
        ("industry,output,jobs\nCARS,0.2,1\n", "another unit"),
        ("industry,output\nCAR,2\n", "line 2: 'CAR' is not a code"),
        ("industry,output\nCARS,2\nCARS,3\n", "duplicate"),
        ("industry,output\nCARS,2\nFARM,\n", "line 3: The row has no size"),
        ("industry,output\nCARS,-2\n", "too small"),
        ("industry,output\nCARS,x\n", "No industry has a size"),
        ("industry,output\nCARS,50\nFARM,x\nTotal,40\n", "less than its parts"),
        ("region,industry,output\n../up,CARS,5\nB,CARS,5\n", "cannot be a region's name"),
    ],
)
def test_bad_sizes_are_refused_and_nothing_is_written(national, tmp_path, sizes, said):
    result = regionalize(national, tmp_path, sizes)
    assert (result.status, [path.name for path in tmp_path.iterdir()]) == (1, ["sizes.csv"])
    assert said in result.err


def test_other_work_is_never_overwritten(national, tmp_path):
    write(tmp_path, {"new/notes.txt": "mine"})
    assert regionalize(national, tmp_path, COUNTY).status == 1
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["notes.txt"]


@thorough
def test_jobs_need_the_nations(tmp_path):
    root = nation(tmp_path / "n", jobs=False)
    assert "national_jobs" in regionalize(root, tmp_path, "industry,jobs\nCARS,100\n").err
    result = regionalize(root, tmp_path, "industry,jobs,national_jobs\nCARS,100,1000\nFARM,5,50\nSHOP,x,70\n")
    assert outputs(result) == pytest.approx([100, 200, 100, 50])
    jobs = built(result.root).tables["satellites"].query("account == 'jobs'").set_index("industry")["value"]
    assert jobs.to_dict() == pytest.approx({"CARS": 100, "FARM": 5, "SHOP": 7, "HOME": 0})


@thorough
def test_a_confidential_nation_gives_no_public_tables(tmp_path):
    result = regionalize(nation(tmp_path / "n", "[confidentiality]\n"), tmp_path, COUNTY)
    built(result.root)
    assert "confidential too" in result.err
    assert sys.platform == "win32" or result.root.stat().st_mode & 0o077 == 0
    assert not (result.root / "public").exists()
    append(result.root / "makeuse.toml", "[confidentiality]\n")
    with pytest.raises(RefusalError, match="Remove"):
        compile_project(result.root)


@thorough
def test_several_regions_add_up_to_the_nation_and_trade_with_each_other(national, tmp_path):
    sizes = "region,industry,output\nA,GOODS,2400\nA,SERVICES,900\nB,FARM,50\nB,CARS,x\nB,SHOP,100\nB,Total,200\n"
    root = regionalize(national, tmp_path, sizes).root
    assert without_dagster("build", root).status == 0
    parts, whole = [open_build(root, name).accounts for name in ("A", "B", "Rest")], open_build(national).accounts
    use = sum(part.use for part in parts)
    assert sum(part.make for part in parts).to_numpy() == pytest.approx(whole.make.to_numpy())
    assert use.drop(columns=TRADE).to_numpy() == pytest.approx(whole.use.to_numpy())
    assert use[TRADE].sum(axis=1).tolist() == pytest.approx([0] * len(use), abs=1e-9)
    trade = pd.read_parquet(root / "warehouse/interregional/2000/interregional_trade.parquet")
    assert trade["value"].tolist() == pytest.approx(trade["reported"].tolist())
    assert trade["value"].sum() == pytest.approx(use["X_NATION"].sum())


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 100), min_size=16, max_size=16))
def test_flows_meet_any_totals_that_some_flows_have(cells):
    true = np.reshape(cells, (4, 4)) * (1.0 - np.eye(4))
    found = flows(true.sum(axis=1), true.sum(axis=0))
    assert np.r_[found.sum(axis=1), found.sum(axis=0)] == pytest.approx(
        np.r_[true.sum(axis=1), true.sum(axis=0)], abs=1e-9
    )
    assert found.min() >= -1e-9
    assert not found.diagonal().any()


def test_a_nations_table_as_a_countys_reference_points_to_regionalize(national, tmp_path):
    root = copy_project(national, tmp_path / "borrowed")
    folder = root / "extracts/N/2000"
    for name in ("make", "use", "margins"):
        (folder / f"{name}.csv").rename(folder / f"reference_{name}.csv")
    controls = "table,row,column,value\nuse,,C,150\n"
    write(folder, {"outputs.csv": COUNTY.replace("output", "value"), "controls.csv": controls})
    result = compile_project(root)
    found = [f for f in result.findings if f.kind == "trade_not_regional"]
    assert [(f.code, "makeuse regionalize" in f.message) for f in found] == [("cars", True)]
    assert result.accounts.use.at["cars", "CARS"] == pytest.approx(60)
    assert result.accounts.use.at["cars", "X"] == pytest.approx(200 - 64 - 1100 * 150 / 2980)


@thorough
def test_a_fictive_industry_makes_what_the_region_buys(tmp_path):
    files = {
        "makeuse.toml": "",
        "classifications/industries.csv": "code,title,kind\nA,A,\nB,B,\nF,Office supplies,fictive\n",
        "classifications/commodities.csv": "code,title,kind\na,a,\nb,b,\nf,Office supplies,fictive\n",
        "classifications/final_demand.csv": "code,title,kind\nC,Households,households\n",
        "classifications/primary_inputs.csv": "code,title,kind\nP,Surplus,surplus\n",
        "extracts/N/2000/make.csv": "industry,commodity,value\nA,a,100\nB,b,100\nF,f,30\n",
        "extracts/N/2000/use.csv": "input,purchaser,value\nf,A,20\nf,B,10\nb,F,30\na,C,100\nb,C,70\nP,A,80\nP,B,90\n",
    }
    built(write(tmp_path / "n", files))
    root = regionalize(tmp_path / "n", tmp_path, "industry,output\nA,10\nB,5\n").root
    assert built(root).accounts.industry_output["F"] == pytest.approx(2.5)
    assert warnings(root) == []
    assert with_local(root, outputs="industry,value\nA,20\n").accounts.industry_output["F"] == pytest.approx(4.5)


@thorough
def test_households_own_emissions_are_carried_over_with_their_spending(tmp_path):
    own = {"satellites": "account,industry,value\nco2,C,298\n", "household_fuels": "account,commodity\nco2,cars\n"}
    county = built(regionalize(nation(tmp_path / "n", **own), tmp_path, COUNTY).root)
    assert county.tables["satellites"]["value"].tolist() == pytest.approx([county.accounts.use["C"].sum() / 10])
    assert county.tables["household_fuels"]["commodity"].tolist() == ["cars"]


def test_a_small_regions_quotient_is_not_held_up_by_what_the_rest_of_the_nation_would_trade(national, tmp_path):
    sizes = "industry,output\nFARM,1\nCARS,2\nSHOP,1\nHOME,0.5\n"
    root = regionalize(national, tmp_path, sizes, "--method", "flegg").root
    cells = pd.read_csv(root / "extracts/R/2000/reference_imported_use.csv").set_index(["input", "purchaser"])
    imported, purchase = cells.loc[("cars", "CARS"), ["value", "purchase"]]
    assert 1 - imported / purchase == pytest.approx((1 - 600 / 1900) * np.log2(1.001) ** 0.3)


def test_beside_the_regions_own_wages_purchases_follow_a_new_output_and_the_surplus_gives(national, tmp_path):
    root = regionalize(national, tmp_path, "industry,output,wages\nCARS,200,70\nSHOP,30,\n").root
    use = with_local(root, outputs="industry,value\nCARS,160\n").accounts.use["CARS"]
    assert use[["cars", "W", "P"]].tolist() == pytest.approx([0.3 * 160, 70, 0.55 * 160 - 70])


def test_industries_that_an_x_leaves_at_nothing_are_named_and_a_total_is_no_region(national, tmp_path):
    result = regionalize(national, tmp_path / "x", "industry,output\nGOODS,80\nCARS,x\nSHOP,30\nHOME,5\n")
    assert outputs(result) == [0, 80, 30, 5]
    assert "does not list them: FARM" in result.out
    regions = "region,industry,output\nA,CARS,10\nB,CARS,20\nTotal,CARS,30\n"
    assert "sum of the others" in regionalize(national, tmp_path / "t", regions).err
