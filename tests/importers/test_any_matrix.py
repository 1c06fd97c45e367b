import textwrap

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from importers.offices import MAKE, PURCHASES, SUPPLY, USE, built, imported, table

SYMMETRIC = """\
    Input-output table 2020
    ,Farming,Other work,Households,Exports,Total
    Farming,10,20,50,20,100
    Other work,30,40,110,20,200
    Imports,15,25,10,0,50
    Wages,25,75,,,100
    Operating surplus,20,40,,,60
    Total,100,200,170,40,
    """


def test_make_and_use_need_no_settings(tmp_path):
    result = imported(tmp_path, {"a.csv": USE, "b.csv": MAKE})
    accounts = built(result, "R", 2020)
    assert accounts.gdp == pytest.approx(dict.fromkeys(["production", "income", "expenditure"], 200))
    assert accounts.make.at["C", "02"] == pytest.approx(5)
    assert list(accounts.classifications.final_demand["kind"]) == ["households", "inventories", "exports", "imports"]
    assert accounts.classifications.commodities.at["01", "title"] == "Crops"
    assert (result.root / "makeuse.toml").read_text().splitlines()[::3] == ["format_version = 1", "scale = 1000000"]
    assert "\nui_token = true\n" in (result.root / "makeuse.toml").read_text()
    assert "agree with their cells exactly" in result.out
    assert "Assumed: the region is R" in result.out


def test_a_total_that_is_no_number_is_named(tmp_path):
    result = imported(tmp_path, {"a.csv": SUPPLY, "b.csv": PURCHASES.replace(",295", ",#REF!")})
    assert "Check: totals of commodity uses that are not numbers are not used: '#REF!'." in result.out


def test_a_small_table_keeps_codes_that_spell_another_lines_title(tmp_path):
    supply = ",,FISH,SERV,Total output,Imports,Total supply\n,,Fishing,Services,,,\n"
    supply += "C1,Fish,90,0,90,10,100\nC2,Advice,10,200,210,0,210\n"
    use = ",,FISH,SERV,HH\n,,Fishing,Services,Households\nC1,Fish,10,20,70\nC2,Advice,30,40,140\n"
    use += "W,Wages,40,100,\nS,Operating surplus,20,40,\n"
    industries = table(imported(tmp_path, {"a.csv": supply, "b.csv": use}), "classifications/industries")
    assert industries[["code", "title"]].to_numpy().tolist() == [["FISH", "Fishing"], ["SERV", "Services"]]


def test_supply_table_gives_imports_margins_and_taxes(tmp_path):
    accounts = built(imported(tmp_path, {"a.csv": SUPPLY, "b.csv": PURCHASES}))
    assert accounts.gdp["expenditure"] == pytest.approx(200 + 20)
    assert accounts.use.at["02", "P7"] == pytest.approx(-40)
    # Households bear the trade margin at twice the weight of exports, as a mark-up on the basic value.
    trade = accounts.margins.query("commodity == '02' and margin != 'D21X31'").set_index("purchaser")["value"]
    mark_ups = trade / accounts.use.loc["02", trade.index]
    assert (trade.sum(), mark_ups["P3_S14"]) == pytest.approx((22, 2 * mark_ups["P6"]))
    assert accounts.use.at["D21X31", "P6"] == 0
    assert accounts.use.loc["03"].sum() == pytest.approx(45)
    assert list(accounts.classifications.primary_inputs.index) == ["D1", "B2A3G", "D21X31"]


def test_symmetric_table_with_imports_by_buyer(tmp_path):
    accounts = built(imported(tmp_path, {"a.csv": SYMMETRIC}))
    assert accounts.gdp["expenditure"] == pytest.approx(160)
    assert accounts.industry_output.tolist() == pytest.approx([100, 200])
    assert accounts.classifications.commodities.at["Imports", "kind"] == "non_competing"


def test_a_line_with_an_x_takes_the_total_of_all_its_cells(tmp_path):
    text = """\
        Input-output table 2020
        ,Farming,Other work,Total intermediate use,Households,Exports,Total final use,Total use
        Farming,10,20,30,50,20,70,100
        Other work,30,40,70,110,20,130,200
        Imports,x,x,40,10,0,10,50
        Taxes on products,x,x,10,30,0,30,40
        Wages,20,70,90,,,,
        Operating surplus,20,40,60,,,,
        Total,100,200,300,200,40,,
        """
    result = imported(tmp_path, {"a.csv": text})
    accounts = built(result)
    assert accounts.gdp["income"] == pytest.approx(90 + 60 + 40)
    assert accounts.use.at["Imports", "imports"] == pytest.approx(-50)


def test_imports_below_output_are_of_the_columns_product(tmp_path):
    text = """\
        Code,A,B,Households,Exports
        A,10,20,60,20
        B,30,40,130,20
        Wages,40,100,,
        Operating surplus,20,40,,
        Output,100,200,,
        Imports,10,20,,
        Total supply,110,220,,
        """
    accounts = built(imported(tmp_path, {"a.csv": text}, "--year", 2020))
    assert accounts.industry_output.tolist() == pytest.approx([100, 200])
    assert accounts.use["Imports"].tolist() == pytest.approx([-10, -20, 0, 0])


def test_imports_printed_as_positive_are_turned(tmp_path):
    result = imported(tmp_path, {"a.csv": MAKE, "b.csv": USE.replace("-10", "10").replace("-40", "40")})
    assert built(result).use["M"].sum() == pytest.approx(-50)
    assert "written as negative: M (Imports)" in result.out


def test_settings_give_what_titles_do_not(tmp_path):
    use = USE.replace("Wages and salaries", "Palgad").replace("Gross operating surplus", "Gewinne")
    files = {
        "a.csv": MAKE,
        "b.csv": use.replace("Households", "Pered").replace("    ,Value added,65,100,35,,,,,200\n", ""),
    }
    assert "[rows]" in imported(tmp_path, files).err
    said = 'region = "DE"\n[rows]\nW = "wages"\nGewinne = "surplus"\n[columns]\nHH = "households"\n'
    accounts = built(imported(tmp_path, files, settings=said), "DE")
    assert accounts.gdp["income"] == pytest.approx(200)
    assert accounts.classifications.final_demand.at["HH", "kind"] == "households"


@pytest.mark.parametrize(
    ("said", "message"),
    [
        ("scael = 1", "Did you mean 'scale'"),
        ('[rows]\nW = "wage"', "Did you mean 'wages'"),
        ('[columns]\nHouseholdz = "households"', "Did you mean 'Households'"),
        ('use = "c.csv"', "No sheet or file 'c.csv'"),
        ("year = true", "four digits"),
        ("year = 1999", "no table for 1999"),
        ('region = "../up"', "cannot be a region"),
        ("region = ", "cannot be read"),
    ],
)
def test_wrong_settings_are_named(tmp_path, said, message):
    result = imported(tmp_path, {"a.csv": MAKE, "b.csv": USE}, settings=said)
    assert (result.status, result.root.exists()) == (1, False)
    assert message in result.err


def test_a_changed_cell_is_refused_and_a_misprinted_total_is_not(tmp_path):
    changed = {"a.csv": MAKE, "b.csv": USE.replace("20,40,12", "20,49,12")}
    assert "industry inputs of B add to 209, but 200 is printed" in imported(tmp_path, changed).err
    misprinted = imported(tmp_path, {"a.csv": MAKE.replace("0,200,0,200", "0,200,0,260"), "b.csv": USE})
    assert "260 is printed. That total is not used" in misprinted.out
    assert built(misprinted).industry_output["B"] == pytest.approx(200)
    assert imported(tmp_path / "anyway", changed, settings="check = false").status == 0


def test_rounded_cells_build_to_the_printed_gdp(tmp_path):
    use = USE.replace("30,70,20", "30,71,20").replace("12,113", "12,112")
    accounts = built(imported(tmp_path, {"a.csv": MAKE, "b.csv": use}))
    assert accounts.gdp["expenditure"] == pytest.approx(200)


def test_suppressed_cells_come_with_their_totals(tmp_path):
    result = imported(tmp_path, {"a.csv": MAKE, "b.csv": USE.replace("10,50,0", "x,x,0").replace("20,40,12", "x,x,12")})
    assert table(result, "extracts/R/2020/use")["value"].eq("x").sum() == 4
    accounts = built(result)
    assert accounts.gdp["income"] == pytest.approx(200)
    assert accounts.use.loc[accounts.classifications.dummies("commodities"), "B"].sum() == pytest.approx(90)


def test_totals_of_suppressed_lines_need_not_agree_exactly(tmp_path):
    text = SYMMETRIC.replace("10,20,50,20,100", "x,20,x,20,109").replace("30,40,110", "x,40,x")
    assert built(imported(tmp_path, {"a.csv": text})).gdp["income"] == pytest.approx(160)


def test_a_total_that_is_slightly_off_is_noted_and_not_refused(tmp_path):
    make = MAKE.replace("0,200,0,200", "0,200000,0,200000").replace("215", "200015").replace("350", "200150")
    use = USE.replace(",113,5,65,-40,215", ",199913,5,65,-40,200015").replace("165", "199965")
    use = use.replace("35,30,15,,,,,80", "35,199790,15,,,,,199840").replace("100,200,50", "100,200000,50")
    result = imported(tmp_path, {"a.csv": make, "b.csv": use})
    assert "inputs of B add to 199,960, but 200,000 is printed" in result.out
    assert built(result).industry_output["B"] == pytest.approx(200_000)


def test_a_mark_of_no_known_meaning_is_refused_with_its_place(tmp_path):
    files = {"a.csv": MAKE.replace("A,Farms,90,10,0", "A,Farms,90,10,none"), "b.csv": USE}
    assert "a.csv, line 5, column 03: 'none' is not a number" in imported(tmp_path, files).err
    assert built(imported(tmp_path, files, settings='zeros = ["none"]')).make.at["A", "03"] == 0


def test_a_mark_of_absence_is_zero_only_where_the_sums_prove_it(tmp_path):
    proved = imported(tmp_path / "zero", {"a.csv": MAKE.replace("90,10,0", "90,10,:"), "b.csv": USE})
    assert "':' stands for zero, as the sums prove" in proved.out
    assert built(proved).make.at["A", "03"] == 0
    lost = imported(tmp_path / "lost", {"a.csv": MAKE.replace("90,10,0", "90,:,0"), "b.csv": USE})
    assert "a.csv, line 5, column 02: ':' is not a number" in lost.err


def test_a_use_table_alone_is_refused(tmp_path):
    assert "Give the Make or Supply table" in imported(tmp_path, {"b.csv": USE}).err


def test_semicolons_and_decimal_commas(tmp_path):
    files = {"a.csv": MAKE.replace(",", ";"), "b.csv": USE.replace(",", ";").replace("25;-5", "25,5;(5,5)")}
    assert built(imported(tmp_path, files)).use.at["01", "INV"] == pytest.approx(-5.5)


def test_a_row_of_units_a_column_of_remarks_and_a_code_page(tmp_path):
    title, header, *rows = textwrap.dedent(SYMMETRIC).splitlines()
    lines = [title, f"{header},Remarks", "," + ",".join(["£m"] * 5), *(f"{row},checked" for row in rows)]
    (tmp_path / "a.csv").write_text("\n".join(lines), encoding="cp1252")
    result = imported(tmp_path, [tmp_path / "a.csv"])
    assert built(result).gdp["income"] == pytest.approx(160)
    assert "a.csv is Windows-1252" in result.out


def test_years_stacked_in_one_sheet(tmp_path):
    _, header, *rows = textwrap.dedent(SYMMETRIC).splitlines()
    text = "\n".join([f"Year,{header}", *(f"{year},{row}" for year in (2018, 2019) for row in rows)])
    result = imported(tmp_path, {"a.csv": text})
    assert sorted(path.name for path in (result.root / "extracts/R").iterdir()) == ["2018", "2019"]


def test_a_title_that_looks_like_a_formula_stays_text(tmp_path):
    result = imported(tmp_path, {"a.csv": MAKE, "b.csv": USE.replace("01,Crops", "01,=Crops()")})
    assert table(result, "classifications/commodities")["title"][0] == '="=Crops()"'
    assert built(result).classifications.commodities.at["01", "title"] == "=Crops()"


CELLS = st.sampled_from(
    ["", "x", "0", "-7", "1e308", "A", "01", "Total", "Imports", "Wages", "2020", "Year", "1,5", ".."]
)


@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.data())
def test_damaged_tables_give_a_project_or_a_refusal(tmp_path_factory, data):
    files = {}
    for number, text in enumerate(data.draw(st.sampled_from([(MAKE, USE), (SUPPLY, PURCHASES), (SYMMETRIC,)]))):
        rows = [line.split(",") for line in textwrap.dedent(text).splitlines()]
        for _ in range(data.draw(st.integers(0, 3))):
            row = data.draw(st.sampled_from(rows))
            column = data.draw(st.integers(0, len(row) - 1))
            harm = data.draw(st.sampled_from(["cell", "cell", "row", "twice", "column"]))
            if harm == "cell":
                row[column] = data.draw(CELLS)
            elif harm == "column":
                rows = [cells[:column] + cells[column + 1 :] or [""] for cells in rows]
            else:
                rows.remove(row) if harm == "row" else rows.insert(rows.index(row), list(row))
        files[f"{number}.csv"] = "\n".join(map(",".join, rows))
    result = imported(tmp_path_factory.mktemp("damaged"), files)
    assert (result.status, result.root.exists(), bool(result.err)) in [(0, True, False), (1, False, True)]
