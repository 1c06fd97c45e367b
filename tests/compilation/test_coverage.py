"""A source speaks only for what it covers. The right values are by arithmetic on the worked example."""

import shutil

import pytest
from in_process import built
from small import MAKE, USE, compiled, found, without
from support import DATA, append, write

from makeuse.compilation.chain import compile_project
from makeuse.core.errors import RefusalError

YEAR, GDP = "extracts/T/2000", 2037.2
OUTPUTS = ["A,1000", "B,2000"]


def edit(root, name, old, new=""):
    path = root / name
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def control(root, *rows):
    write(root, {f"{YEAR}/controls.csv": "\n".join(["table,row,column,value", *rows, ""])})


def cover(root, setting):
    append(root / "makeuse.toml", f"[coverage]\n{setting}\n")


def gdp(result):
    return result.accounts.gdp["income"]


def bought(result, row, column):
    return result.accounts.use_purchasers.at[row, column]


def said(result, source, subject):
    return result.tables["coverage"].set_index(["source", "subject"]).loc[source, subject]


def without_services(root):
    edit(root, f"{YEAR}/manufactures.csv", "e1,M,purchases,services,80\n")
    edit(root, f"{YEAR}/manufactures.csv", "e2,M,purchases,services,40\n")


def with_weights(root, first, second):
    header, *rows = (root / YEAR / "manufactures.csv").read_text().splitlines()
    weights = {"e1": iter(first), "e2": iter(second)}
    lines = [f"{header},weight", *(f"{row},{next(weights[row[:2]], '')}" for row in rows)]
    write(root, {f"{YEAR}/manufactures.csv": "\n".join([*lines, ""])})


@pytest.fixture(scope="module")
def worked_use():
    return compile_project(DATA / "tiny").accounts.use


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize("figure", ["01,IMP,-23", "02,IMP,-210.8\n05,IMP,-90", "02,X,300", "OS,M,210", "03,X,0"])
def test_a_true_figure_changes_nothing(tiny, worked_use, figure):
    append(tiny / YEAR / "use.csv", f"{figure}\n")
    assert compile_project(tiny).accounts.use.to_numpy() == pytest.approx(worked_use.to_numpy())


def test_a_true_total_of_imports_does_not_bring_in_a_stale_pattern(tiny):
    append(tiny / YEAR / "reference_use.csv", "01,IMP,-50\n02,IMP,-10\n")
    control(tiny, "use,,IMP,-396.8")
    assert bought(compile_project(tiny), "02", "IMP") == pytest.approx(-210.8)


def test_a_total_of_imports_that_the_residuals_miss_is_shared_as_in_the_reference(tmp_path):
    result = compiled(tmp_path, use=without(USE, "M"), reference_use=USE, controls=["use,,M,-420,"])
    first = result.tables["changes"].query("col == 'M'").set_index("row")["first"]
    assert first.to_dict() == pytest.approx({"a": -180, "b": -240})


def test_a_gap_in_a_whole_table_is_no_import(tmp_path):
    result = compiled(tmp_path, use=USE | {("t", "C"): 390})
    assert found(result, "commodity_gap") == {"t": -40}
    assert found(result, "coverage_in_doubt") == {"t": 40}
    assert said(result, "use", "imports")["covers"] == "2 of 3 commodities. The others are zero."


def test_a_purchase_that_is_too_high_is_no_sign_of_missing_imports(tmp_path):
    result = compiled(tmp_path, use=USE | {("t", "B"): 1000})
    assert (found(result, "commodity_gap"), found(result, "coverage_in_doubt")) == ({"t": -900}, {})


@pytest.mark.parametrize(
    ("use", "extent", "gaps"),
    [(USE | {("t", "C"): 390}, "part", {}), (USE | {("b", "M"): None}, "whole", {"b": -200})],
)
def test_a_setting_says_what_the_imports_cover(tmp_path, use, extent, gaps):
    result = compiled(tmp_path, use=use, settings=f'[coverage]\nimports = "{extent}"\n')
    assert found(result, "commodity_gap") == gaps
    assert said(result, "use", "imports")["basis"] == "setting"


def test_a_large_import_that_a_table_lacks_is_a_residual(tmp_path):
    result = compiled(tmp_path, use=USE | {("b", "M"): None})
    assert (bought(result, "b", "M"), found(result, "coverage_in_doubt")) == (-200, {"b": 200})


def test_depreciation_is_not_the_whole_of_surplus(tiny):
    append(tiny / "classifications/primary_inputs.csv", "CFC,Depreciation,surplus\n")
    append(tiny / YEAR / "use.csv", "CFC,M,60\n")
    result = compile_project(tiny)
    assert (gdp(result), bought(result, "OS", "M")) == pytest.approx((GDP, 150))


def test_inputs_that_the_census_does_not_ask_about_come_from_the_reference(tiny):
    without_services(tiny)
    result = compile_project(tiny)
    # 330 is left of M's output, for 04, 05 and surplus as 3 to 1 to 6.
    assert [bought(result, code, "M") for code in ("04", "05", "OS")] == pytest.approx([99, 33, 198])
    assert said(result, "manufactures", "inputs")["covers"].startswith("3 of 8 inputs: 01, 02, W.")


@pytest.mark.thorough
def test_silence_inside_the_censuss_coverage_is_zero(tiny):
    append(tiny / YEAR / "reference_use.csv", "02,M,15\n")
    result = compile_project(tiny)
    assert (bought(result, "02", "M"), gdp(result)) == pytest.approx((0, GDP))
    assert list(found(result, "covered_but_silent")) == ["M"]


@pytest.mark.thorough
def test_a_setting_says_what_the_census_asks_about(tiny):
    without_services(tiny)
    cover(tiny, 'census_inputs = ["01", "04", "W"]')
    column = compile_project(tiny)["gaps"].accounts.use["M"]
    assert column[["04", "05"]].tolist() == pytest.approx([0, 330 / 7])


def test_a_misspelt_code_in_the_setting_is_refused(tiny):
    cover(tiny, 'census_inputs = ["1"]')
    with pytest.raises(RefusalError, match=r"census_inputs names '1'.*Did you mean '01'"):
        compile_project(tiny)


@pytest.mark.thorough
def test_an_industry_that_makes_a_loss_still_buys_services(tiny):
    without_services(tiny)
    edit(tiny, f"{YEAR}/manufactures.csv", "raw cod,250", "raw cod,600")
    result = compile_project(tiny)
    assert [bought(result, code, "M") for code in ("04", "05", "OS")] == pytest.approx([75, 25, -120])
    assert list(found(result, "remainder_out_of_proportion")) == ["M"]


def test_output_given_apart_from_the_census_is_not_counted_twice(tiny):
    write(tiny, {f"{YEAR}/make.csv": "industry,commodity,value\nM,04,20\n"})
    append(tiny / YEAR / "outputs.csv", "M,1020\n")
    result = compile_project(tiny)
    assert result.accounts.make.loc["M", ["02", "04"]].tolist() == pytest.approx([1000, 20])
    assert not found(result, "non_response")


def test_returns_are_scaled_to_a_binding_control_too(tiny):
    control(tiny, "make,M,,2500")
    result = compile_project(tiny)
    assert result.tables["changes"].query("row == '01' and col == 'M'")["first"].item() == pytest.approx(1050)
    assert found(result, "returns_far_from_total") == {"M": 1500}


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize(
    "extract",
    [
        ("make", "industry,commodity,value\nM,02,1250\n"),
        ("controls", "table,row,column,value\nmake,,,3150\n"),
        ("controls", "table,row,column,value\nmake,,02,1250\n"),
        ("controls", "table,row,column,value,alterability\nmake,M,,1250,0.001\n"),
    ],
)
def test_returns_are_scaled_to_an_output_from_any_source(tiny, extract):
    write(tiny, {f"{YEAR}/{extract[0]}.csv": extract[1]})
    result = compile_project(tiny)
    assert (bought(result, "01", "M"), found(result, "non_response")) == (pytest.approx(525), {"M": pytest.approx(250)})


@pytest.mark.thorough
def test_a_cell_that_corrects_a_shipment_scales_nothing(tiny):
    edit(tiny, f"{YEAR}/manufactures.csv", "shipments,fish meal,380", "shipments,fish meal,38")
    write(tiny, {f"{YEAR}/make.csv": "industry,commodity,value\nM,02,1000\n"})
    assert gdp(compile_project(tiny)) == pytest.approx(GDP)


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize(("level", "kind"), [(0.9, "income_prorated"), (0.6, "income_far_from_total")])
def test_census_income_is_prorated_to_a_control_on_wages(tiny, level, kind):
    rows = [f"W,{industry},all,low,{level * count},10000" for industry, count in (("F", 20), ("S", 75))]
    write(tiny, {f"{YEAR}/census_income.csv": "\n".join(["source,industry,earnings_class,group,count,average", *rows])})
    control(tiny, "use,W,,1200")
    result = compile_project(tiny)
    assert (gdp(result), found(result, kind)) == (pytest.approx(GDP), {"W": pytest.approx(950 * (1 - level))})


def test_imports_of_goods_alone_are_a_part_where_the_reference_imports_services(tiny):
    append(tiny / YEAR / "use.csv", "01,IMP,-60\n02,IMP,-150\n03,IMP,-20\n")
    append(tiny / YEAR / "reference_use.csv", "01,IMP,-5\n02,IMP,-20\n04,IMP,-3\n05,IMP,-9\n")
    assert said(compile_project(tiny), "use", "imports")["covers"].endswith("The others are a residual.")


def test_a_control_on_a_tax_that_margins_give_is_pointed_to_their_totals(tiny):
    control(tiny, "use,TAX,,57.2")
    with pytest.raises(RefusalError, match="goes in `margin_totals`"):
        compile_project(tiny)


@pytest.mark.thorough
def test_plants_that_report_no_purchases_are_named(tiny):
    append(tiny / YEAR / "manufactures.csv", "e3,M,shipments,fillets,200\ne3,M,purchases,payroll,50\n")
    assert found(compile_project(tiny), "returns_incomplete") == {"M": 200}


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize(("first", "second"), [([1] * 6, [12.5] * 4), ([1], [12.5])])
def test_returns_are_weighted(tiny, first, second):
    with_weights(tiny, first, second)
    cells = compile_project(tiny).tables["first_estimates"].set_index(["row", "col"])["value"]
    assert cells[[("M", "02"), ("01", "M")]].tolist() == pytest.approx([5370, 2375])


def test_a_blank_weight_is_one_and_is_named(tiny):
    with_weights(tiny, [], [2])
    assert found(compile_project(tiny), "weights_missing") == {"manufactures": 620}


def test_tonnes_are_no_sampling_weight(tiny):
    with_weights(tiny, [30, 1, 15, 90, 0, 0], [40, 60, 0, 0])
    result = compile_project(tiny)
    assert (gdp(result), list(found(result, "weights_not_applied"))) == (pytest.approx(GDP), ["manufactures"])


def test_a_negative_weight_is_refused(tiny):
    with_weights(tiny, [1], [-2])
    with pytest.raises(RefusalError, match="line 8, column weight"):
        compile_project(tiny)


def exporting_cod(root):
    append(root / YEAR / "manufactures.csv", "e2,M,shipments,raw cod,8\ne2,M,exports,raw cod,6\n")


def test_the_censuss_exports_are_a_part_of_the_cell(tiny):
    exporting_cod(tiny)
    append(tiny / YEAR / "reference_use.csv", "01,X,100\n02,X,450\n04,X,200\n")
    control(tiny, "use,,X,600")
    result = compile_project(tiny)
    # Only the census industry makes 02, so its figure stands against the reference.
    assert [bought(result, code, "X") for code in ("01", "02", "04")] == pytest.approx([100, 300, 200])


def test_a_little_added_to_the_censuss_exports_takes_no_margin_from_them(tiny):
    append(tiny / YEAR / "manufactures.csv", "e2,M,shipments,raw cod,80\ne2,M,exports,raw cod,60\n")
    append(tiny / YEAR / "reference_use.csv", "01,X,61\n02,X,300\n04,X,200\n")
    control(tiny, "use,,X,561")
    assert compile_project(tiny)["producers_values"].accounts.use.at["01", "X"] == pytest.approx(61)


def test_a_part_that_must_stand_for_the_whole_is_named(tiny):
    exporting_cod(tiny)
    assert found(compile_project(tiny), "census_part_as_whole") == {"01": pytest.approx(300)}


def test_the_censuss_exports_are_shared_among_destinations(tiny):
    append(tiny / "classifications/final_demand.csv", "A_X,Exports to provinces,exports\n")
    append(tiny / YEAR / "use.csv", "02,A_X,100\n")
    append(tiny / YEAR / "margins.csv", "02,A_X,trade,0\n")
    result = compile_project(tiny)
    assert (bought(result, "02", "X"), gdp(result)) == pytest.approx((200, GDP))
    assert set(result.surveys.returns.query("row == '02' and table_name == 'use'")["col"]) == {"X", "A_X", "INV"}


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize("category", ["PE_RENT", "A_RENT"])
@pytest.mark.parametrize(("given", "spending"), [(720, 1914), (700, 1894), (750, 1944), (300, 1914)])
def test_one_purchase_is_not_counted_from_two_sources(tiny, category, given, spending):
    append(tiny / "classifications/final_demand.csv", f"{category},Rent,households\n")
    append(tiny / YEAR / "use.csv", f"05,{category},{given}\n")
    result = compile_project(tiny)
    assert result.accounts.use[["PE", category]].sum(axis=None) == pytest.approx(spending)
    assert result.accounts.use.at["TAX", "PE"] == pytest.approx(57.2)
    assert found(result, "survey_replaced") == ({"05": 20} if given == 700 else {})


def low_famex(root):
    edit(root, f"{YEAR}/households.csv", "low,60\nhigh,40", "low,54\nhigh,36")


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize("uncovered", [10, 600])
def test_a_shortfall_of_family_spending_belongs_to_all_items(tiny, uncovered):
    low_famex(tiny)
    append(tiny / YEAR / "reference_use.csv", f"01,PE,50\n02,PE,1144\n04,PE,{uncovered}\n05,PE,720\n")
    control(tiny, f"use,,PE,{1914 + uncovered}")
    result = compile_project(tiny)
    assert [bought(result, code, "PE") for code in ("02", "04")] == pytest.approx([1144, uncovered])


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize("alterability", [0, 0.001])
def test_family_spending_is_prorated_before_imports_are_derived(tiny, alterability):
    low_famex(tiny)
    write(tiny, {f"{YEAR}/controls.csv": f"table,row,column,value,alterability\nuse,,PE,1914,{alterability}\n"})
    result = compile_project(tiny)
    assert (gdp(result), found(result, "famex_prorated")) == (pytest.approx(GDP), {"PE": pytest.approx(191.4)})


def test_a_survey_of_one_item_wins_over_a_stale_reference(tiny):
    write(tiny, {f"{YEAR}/famex.csv": "group,item,average\nlow,rent,6000\nhigh,rent,9000\n"})
    append(tiny / YEAR / "reference_use.csv", "01,PE,50\n02,PE,1144\n05,PE,900\n")
    control(tiny, "use,,PE,1914")
    assert gdp(compile_project(tiny)) == pytest.approx(GDP)


def test_family_spending_in_another_period_is_named(tiny):
    edit(tiny, f"{YEAR}/famex.csv", "week", "year")
    control(tiny, "use,,PE,1914")
    assert list(found(compile_project(tiny), "famex_far_from_total")) == ["PE"]


def test_a_survey_without_a_total_is_named_if_the_reference_has_more(tiny):
    append(tiny / YEAR / "reference_use.csv", "02,PE,100\n04,PE,50\n")
    assert list(found(compile_project(tiny), "part_without_total")) == ["PE"]


def test_a_group_that_the_survey_lacks_is_named(tiny):
    append(tiny / YEAR / "households.csv", "middle,50\n")
    assert found(compile_project(tiny), "groups_without_spending").keys() == {"famex"}


def test_the_weekly_survey_may_have_its_own_number_of_families(tiny):
    write(tiny, {f"{YEAR}/households.csv": "group,families,weekly_families\nlow,60,70\nhigh,40,\n"})
    result = compile_project(tiny)
    assert [bought(result, code, "PE") for code in ("02", "05")] == pytest.approx([52 * (14 + 10), 720])


def test_a_remainder_out_of_proportion_is_a_gap_of_the_whole_line(tmp_path):
    result = compiled(tmp_path, reference_use=USE | {("W", "C"): 5}, controls=["use,,C,2150,"])
    assert bought(result, "W", "C") < 7
    assert found(result, "remainder_out_of_proportion") == {"C": pytest.approx(200 - 5 * 2150 / 1955)}


def test_a_row_of_make_is_the_total_of_an_industry_whose_inputs_are_unknown(tmp_path):
    result = compiled(tmp_path, use=without(USE, "A") | {("W", "A"): 500}, reference_use=USE)
    assert result.accounts.use["A"].to_dict() == pytest.approx({"a": 100, "b": 50, "t": 50, "W": 500, "P": 300, "T": 0})


@pytest.mark.parametrize(("extent", "trade"), [("whole", 0), ("auto", 50)])
def test_a_setting_says_that_use_is_whole(tmp_path, extent, trade):
    setting = f'[coverage]\nuse = "{extent}"\n'
    use = without(USE, "P") | {("t", "A"): None}
    result = compiled(tmp_path, use=use, reference_use=USE, outputs=OUTPUTS, settings=setting)
    assert bought(result, "t", "A") == pytest.approx(trade)


def test_a_whole_table_takes_nothing_from_its_reference(tmp_path):
    reference = {"reference_make": MAKE | {("A", "t"): 9}, "reference_use": USE | {("T", "A"): 9}}
    result = compiled(tmp_path, use=USE | {("t", "A"): None}, **reference)
    assert (set(result.tables["changes"]["source"]), found(result, "industry_gap")) == ({"make", "use"}, {"A": 50})


def test_a_reference_without_surplus_is_not_the_whole_column(tmp_path):
    known = {"use": without(USE, "A"), "reference_use": without(USE, "P"), "outputs": OUTPUTS}
    assert bought(compiled(tmp_path / "with", reference_make=MAKE, **known), "P", "A") == pytest.approx(300)
    assert list(found(compiled(tmp_path / "without", **known), "reference_lacks_surplus")) == ["A"]


def test_inventories_that_net_to_nothing_keep_their_pattern(tmp_path):
    stocks = {("a", "S"): 30, ("b", "S"): -30}
    result = compiled(tmp_path, use=without(USE, "M"), reference_use=USE | stocks, controls=["use,,S,0,"])
    assert result.accounts.use["S"][["a", "b"]].tolist() == pytest.approx([30, -30])


@pytest.fixture(scope="module")
def first_year(tmp_path_factory):
    root = shutil.copytree(DATA / "tiny", tmp_path_factory.mktemp("first") / "tiny")
    built(root)
    later = {"outputs": "industry,value\nF,400\nM,1000\nS,1500\n"}
    later["controls"] = "table,row,column,value\nuse,,PE,1914\nuse,,INV,20\nuse,,X,500\n"
    return write(root, {f"extracts/T/2001/{name}.csv": text for name, text in later.items()})


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize(
    ("margins", "setting", "tax"),
    [
        ("", "", 57.2),
        ("02,PE,trade,0.25\n", "", 57.2),
        ("02,PE,tax,0.1\n", "", 114.4),
        ("01,,trade,0.1\n02,,trade,0.1\n02,PE,trade,0.25\n", "", 0),
        ("01,,trade,0.1\n02,,trade,0.1\n02,PE,trade,0.25\n", 'margins = "part"', 57.2),
        ("", 'margins = "whole"', 0),
    ],
)
def test_the_year_before_hands_on_the_rates_that_this_year_does_not_cover(first_year, tmp_path, margins, setting, tax):
    root = shutil.copytree(first_year, tmp_path / "tiny")
    cover(root, setting)
    write(root, {"extracts/T/2001/margins.csv": f"commodity,purchaser,margin,rate\n{margins}"} if margins else {})
    accounts = compile_project(root, year=2001).accounts
    assert accounts.use.at["TAX", "PE"] == pytest.approx(tax * accounts.use_purchasers.at["02", "PE"] / 1144)
    if tax == 57.2:
        assert accounts.gdp["income"] == pytest.approx(GDP)


def test_a_tax_that_a_whole_margins_extract_lacks_is_named(first_year, tmp_path):
    rows = "commodity,purchaser,margin,rate\n01,,trade,0.1\n02,,trade,0.1\n"
    root = write(shutil.copytree(first_year, tmp_path / "tiny"), {"extracts/T/2001/margins.csv": rows})
    assert found(compile_project(root, year=2001), "margin_ended") == {"tax": pytest.approx(57.2)}


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize("cell", ["W,S", "04,X"])
def test_a_lone_x_takes_only_its_share_of_the_line(first_year, tmp_path, cell):
    root = shutil.copytree(first_year, tmp_path / "tiny")
    append(root / "makeuse.toml", '[suppressed]\ntreatment = "estimate"\n')
    write(root, {"extracts/T/2001/use.csv": f"input,purchaser,value\n{cell},x\n"})
    before, after = (compile_project(root, year=year).accounts.use for year in (2000, 2001))
    assert after.to_numpy() == pytest.approx(before.to_numpy(), abs=1e-3)


def test_an_x_purchase_does_not_hide_that_imports_are_a_part(tmp_path):
    use = USE | {("b", "M"): None, ("b", "A"): "x"}
    result = compiled(tmp_path, use=use, outputs=OUTPUTS, settings='[suppressed]\ntreatment = "estimate"\n')
    assert (bought(result, "b", "A"), bought(result, "b", "M")) == pytest.approx((50, -200))


@pytest.mark.thorough
def test_depreciation_set_in_the_ledger_leaves_net_surplus_a_residual(tiny):
    append(tiny / "classifications/primary_inputs.csv", "CFC,Depreciation,surplus\n")
    entry = "table,row,column,action,value,reason,author\nuse,CFC,M,set,60,a test,analyst\n"
    assert bought(compile_project(write(tiny, {"adjustments/T/2000.csv": entry})), "OS", "M") == pytest.approx(150)


@pytest.mark.thorough
def test_a_fall_in_one_inventory_leaves_more_of_the_censuss_rise_for_another(tiny):
    append(tiny / "classifications/final_demand.csv", "INV2,Traders' inventories,inventories\n")
    append(tiny / YEAR / "use.csv", "02,INV2,-30\n")
    assert bought(compile_project(tiny), "02", "INV") == pytest.approx(50)


def test_a_whole_table_takes_no_rates_from_the_year_before(first_year, tmp_path):
    root = shutil.copytree(first_year, tmp_path / "tiny")
    for name in ("make", "use"):
        shutil.copy(root / f"expected/{name}.csv", root / "extracts/T/2001")
    result = compile_project(root, year=2001)
    assert (gdp(result), len(result.accounts.margins)) == (pytest.approx(GDP), 0)
    assert found(result, "margins_missing")


@pytest.mark.parametrize(("coal", "wind"), [("EC", "EW"), ("thermal", "other")])
def test_an_industry_and_its_product_may_be_split_in_other_shares(tmp_path, coal, wind):
    files = {
        "makeuse.toml": "",
        "classifications/industries.csv": "code,title\nEC,Coal plants\nEW,Wind farms\n",
        "classifications/commodities.csv": f"code,title\n{coal},Coal power\n{wind},Wind power\n",
        "classifications/final_demand.csv": "code,title,kind\nPE,Households,households\n",
        "classifications/primary_inputs.csv": "code,title,kind\nW,Wages,wages\n",
        "concordances/2021/changes.csv": "dimension,from,to,share\nindustries,E,EC,0.6\nindustries,E,EW,0.4\n"
        f"commodities,E,{coal},0.61\ncommodities,E,{wind},0.39\n",
        "extracts/R/2021/outputs.csv": "industry,value\nEC,60\nEW,40\n",
        "extracts/R/2021/controls.csv": "table,row,column,value\nuse,,PE,100\n",
        "extracts/R/2021/reference_make.csv": "industry,commodity,value\nE,E,100\n",
        "extracts/R/2021/reference_use.csv": "input,purchaser,value\nE,PE,100\nW,E,100\n",
    }
    assert compile_project(write(tmp_path, files)).accounts.make.to_numpy().ravel() == pytest.approx([60, 0, 1, 39])
