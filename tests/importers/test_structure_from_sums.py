"""Simulated tables whose structure only their sums can tell. Expected figures follow from how they were made."""

import re
import shutil
import tomllib

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from importers.offices import PURCHASES, SUPPLY, built, cells, expenditure, imported, of_kind, table, workbook
from support import DATA

from makeuse.compilation.chain import compile_project
from makeuse.importers.headings import scale_in
from makeuse.models.volumes.constant_prices import constant_prices

HEAD = ",Farms,Mills,Offices,Households,Exports,Total\n"
BLOCK = "Farms,10,30,5,45,10,100\nMills,20,40,25,65,50,200\nOffices,10,30,40,110,10,200\n"
IMPORTS, INCOMES = "Imports,10,40,10,0,0,60\n", "Wages,30,40,80,0,0,150\nOperating surplus,20,20,40,0,0,80\n"
TABLE = HEAD + BLOCK + IMPORTS + INCOMES + "Total,100,200,200,220,70,\n"


@pytest.mark.parametrize("case", sorted((DATA / "cases/importing").iterdir()), ids=lambda path: path.name)
def test_a_case_is_right(case, tmp_path):
    said = tomllib.loads((case / "case.toml").read_text(encoding="utf-8"))
    result = imported(tmp_path, [shutil.copy(path, tmp_path) for path in case.glob("*.csv")])
    assert result.status == 0, result.err
    if "says" in said:
        assert re.search(said["says"], (result.root / "makeuse.toml").read_text())
    elif "changes" in said["query"]:
        before, after = cells(result), compile_project(result.root).accounts.use_purchasers
        assert after.loc[before.index, before.columns].to_numpy() == pytest.approx(before.to_numpy(), abs=1e-6)
    elif "select year" in said["query"]:
        assert (result.root / f"extracts/R/{said['right']}").is_dir()
    else:
        assert expenditure(result) == pytest.approx(said["right"])


def simulated(draw, pair):
    """The text of one or two files in an invented language, with their GDP, outputs and imports."""
    n, random = draw(st.integers(5, 9)), np.random.default_rng(draw(st.integers(0, 10**6)))
    flows, final = random.integers(1, 300, (n, n)), random.integers(1500, 4000, (n, 3))
    imports, by_buyer = random.integers(50, 400, n), not pair and draw(st.booleans())
    made = flows.sum(axis=1) + final.sum(axis=1) - imports * (not by_buyer)
    secondary = random.integers(0, 40, (n, n)) * (1 - np.eye(n, dtype=int)) * pair
    make = secondary + np.diag(made - secondary.sum(axis=1))
    outputs = make.sum(axis=0)
    added = outputs - flows.sum(axis=0) - imports * by_buyer
    pay = (added * random.uniform(0.3, 0.6, n)).astype(int)

    def below(name, values):
        return [name, *values, *[0] * 3]

    lines = [[f"Zar {k}q", *flows[k], *final[k]] for k in range(n)]
    if draw(st.booleans()):
        lines.insert(draw(st.sampled_from([0, 3])), ["Oshk", *np.sum([line[1:] for line in lines[:3]], axis=0)])
    lines += [["Ulm", *flows.sum(axis=0), *final.sum(axis=0)]] * draw(st.booleans())
    incomes = [below("Kesh", pay), *[below("Keshi", pay * 4 // 5)] * draw(st.booleans()), below("Vorn", added - pay)]
    incomes.insert(draw(st.sampled_from([0, len(incomes)])), below("Value added", added))
    lines += [*[below("Imports", imports)] * by_buyer, *incomes, below("Druv", outputs)]
    lines += [below("Nepo", random.integers(100, 9000, n))] * draw(st.booleans())
    names = [f"Bel {k}x" for k in range(n)]
    rows = [["", *names, "Aro", "Ebo", "Ico"], *lines]
    if not pair and not by_buyer:
        sign = draw(st.sampled_from([1, -1]))
        bought = {f"Zar {k}q": imports[k] for k in range(n)} | {"Oshk": imports[:3].sum(), "Ulm": imports.sum()}
        rows = [[*rows[0], "Imports"], *([*line, sign * bought.get(line[0], 0)] for line in lines)]
    if draw(st.booleans()):
        rows = [[*row[: n + 1], "Tul" if row is rows[0] else sum(row[1 : n + 1]), *row[n + 1 :]] for row in rows]
    supply = [["", *names, "Mav"], *([f"Zar {k}q", *make[k], imports[k]] for k in range(n))]
    texts = ["\n".join(",".join(map(str, row)) for row in own) for own in (rows, supply)[: 1 + pair]]
    return {f"{k} 2020.csv": text for k, text in enumerate(texts)}, added.sum(), outputs, imports.sum()


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize("pair", [False, True])
@settings(max_examples=8, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
@given(st.data())
def test_subtotals_repeats_and_memoranda_in_any_language(tmp_path_factory, pair, data):
    files, gdp, outputs, imports = simulated(data.draw, pair)
    result = imported(tmp_path_factory.mktemp("invented"), files)
    assert expenditure(result) == gdp
    assert sorted(cells(result, "make").sum(axis=1)) == sorted(outputs)
    assert cells(result)[of_kind(result, "final_demand", "imports")].sum().sum() == -imports


def test_an_unknown_row_outside_value_added_is_a_question(tmp_path):
    for number, more in enumerate(["", "Value added,50,60,120,0,0,230\n"]):
        text = TABLE.replace("Imports", "Sissevedu").replace("Total,100", f"{more}Total,100")
        result = imported(tmp_path / str(number), {"a.csv": text})
        assert (result.status, result.root.exists()) == (1, False)
        assert "a.csv, line 5: What is 'Sissevedu'?" in result.err
        assert "3 lines as commodity, Sissevedu as ?, Wages as wages" in result.err


def test_a_printed_value_added_proves_unknown_rows_to_be_income(tmp_path):
    text = TABLE.replace("Wages", "Palgad").replace("Total,100", "Value added,50,60,120,0,0,230\nTotal,100")
    result = imported(tmp_path, {"a.csv": text})
    assert expenditure(result) == 230
    assert "these were guessed: Palgad as other" in result.out


def test_a_row_that_does_not_count_is_named(tmp_path):
    result = imported(tmp_path, {"a.csv": TABLE + "Kapital,700,450,2300,,,\n"})
    assert "Left out, as the sums hold without them: Kapital." in result.out


def test_a_small_column_without_a_heading_is_kept(tmp_path):
    text = HEAD.replace("Exports", "Exports,") + "Farms,1000,3000,500,4500,987,13,10000\n"
    text += "Mills,2000,4000,2500,6500,5000,0,20000\nOffices,1000,3000,4000,11000,1000,0,20000\n"
    result = imported(tmp_path, {"a.csv": text + "Wages,6000,10000,13000,,,,\n"})
    assert expenditure(result) == 29_000
    assert "Unlabelled column G as other" in result.out


def test_taxes_that_only_final_demand_pays_are_not_lost_between_two_totals(tmp_path):
    text = HEAD + BLOCK + "Total,40,100,70,220,70,500\nVAT,0,0,0,22,0,22\nTotal with VAT,40,100,70,242,70,522\n"
    result = imported(tmp_path, {"a.csv": text + IMPORTS + INCOMES})
    assert expenditure(result) == 230 + 22


def test_a_column_that_only_sums_the_incomes_is_not_final_demand(tmp_path):
    text = HEAD.replace("Total", "Government") + re.sub(r",\d+\n", ",0\n", BLOCK + IMPORTS) + INCOMES
    assert expenditure(imported(tmp_path, {"a.csv": text})) == 230


def test_x_where_a_line_does_not_apply_is_not_a_suppressed_cell(tmp_path):
    result = imported(tmp_path, {"a.csv": TABLE.replace("80,0,0", "80,x,x").replace("40,0,0", "40,x,x")})
    assert expenditure(result) == 230


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("", "GDP is 230 by the cells. No GDP is printed."),
        ("Gross domestic product,,,,,,230\n", "which agrees with the printed GDP of 230"),
        ("Gross domestic product,,,,,,260\n", "Check: GDP is 230 by the cells, but 260 is printed as GDP"),
    ],
)
def test_only_a_printed_gdp_is_said_to_agree(tmp_path, row, said):
    out = imported(tmp_path, {"a.csv": TABLE + row}).out
    assert said in out
    assert ("agrees with the printed GDP" in out) == ("230\n" in row)


def test_domestic_and_imported_rows_are_told_apart(tmp_path):
    rows = [f"Domestic,{line}" for line in BLOCK.splitlines()]
    rows += ["Abroad,Farms,4,10,0,5,0,19", "Abroad,Mills,6,25,10,7,0,48", "Abroad,Offices,0,5,0,0,0,5"]
    rows += [f"All,{line}" for line in INCOMES.splitlines()]
    result = imported(tmp_path, {"a.csv": "\n".join([f"Origin,{HEAD.strip()}", *rows])})
    assert expenditure(result) == 230
    assert of_kind(result, "commodities", "non_competing") == ["Farms_imported", "Mills_imported", "Offices_imported"]


def test_a_table_continued_on_a_second_page(tmp_path):
    rows = [line.split(",") for line in TABLE.splitlines()]
    pages = ("\n".join(",".join([row[0], *row[part]]) for row in rows) for part in (slice(1, 3), slice(3, None)))
    text = "Input-output table 2020\n{}\n\nInput-output table 2020 (continued)\n{}".format(*pages)
    assert expenditure(imported(tmp_path, {"a.csv": text})) == 230


def test_one_bad_year_does_not_refuse_the_others(tmp_path):
    path = workbook(tmp_path / "t.xlsx", {"2018": TABLE, "2019": TABLE.replace("20,40,25", "20,40,55"), "2020": TABLE})
    result = imported(tmp_path, [path])
    assert sorted(folder.name for folder in (result.root / "extracts/R").iterdir()) == ["2018", "2020"]
    assert re.search(r"Not imported: 2019\. .*sheet 2019.*add to 230, but 200 is printed", result.out)


@pytest.mark.parametrize(
    ("heading", "name", "year", "scale"),
    [
        ("Input-Output-Tabelle 2019 (Revision 2024)\nin Mrd. Euro", "t", 2019, 1e9),
        ("Matriz insumo-producto 2018. Año base 2013\nMillones de pesos", "t", 2018, 1e6),
        ("Tables 2017-18\nUnit: 10³ euros", "t", 2017, 1e3),
        ("平成27年 2015年 産業連関表\n単位 100万円", "t", 2015, 1e6),
        ("Table 2020\nDollars\nThousands", "t", 2020, 1e3),
        ("Table 2020\nEmployment in thousands of persons; values in million euro", "t", 2020, 1e6),
        ('"Current prices, 1000 DKK"', "io_2016", 2016, 1e3),
    ],
)
def test_year_and_scale_are_printed_with_their_source(tmp_path, heading, name, year, scale):
    out = imported(tmp_path, {f"{name}.csv": f"{heading}\n{TABLE}"}).out
    assert re.search(rf"Year: {year}, (read: '|guessed: the file's name)", out)
    assert f"Scale: {scale:,.0f}, read: '" in out


def test_flags_override_the_heading(tmp_path):
    result = imported(tmp_path, {"a.csv": f"Table 2020 in millions\n{TABLE}"}, "--year", 2018, "--scale", 1000)
    assert "Year: 2018, given: --year, in the place of 2020." in result.out
    assert "scale = 1000\n" in (result.root / "makeuse.toml").read_text()
    assert (result.root / "extracts/R/2018").is_dir()


def test_a_year_that_two_sources_dispute_is_asked_for(tmp_path):
    assert "Give it with --year" in imported(tmp_path, {"t_2016.csv": f"Arvestus alus 2019\n{TABLE}"}).err


def test_current_prices_are_taken_and_the_previous_years_are_given(tmp_path):
    earlier = re.sub(r",(\d+)", lambda figure: f",{int(figure[1]) * 9}", TABLE)
    now = re.sub(r",(\d+)", lambda figure: f",{int(figure[1]) * 10}", TABLE)
    sheets = {"a": f"Table 2020 in prices of 2019\n{earlier}", "b": f"Table 2020\n{now}"}
    result = imported(tmp_path, [workbook(tmp_path / "t.xlsx", sheets)])
    assert expenditure(result, 2020) == 2300
    compiled = compile_project(result.root)
    constant = constant_prices(compiled.inputs, compiled.accounts).value
    assert constant.gdp["expenditure"] == pytest.approx(2300 * 0.9)

    sheets["a"] = sheets["a"].replace("2019", "2010")
    result = imported(tmp_path / "fixed", [workbook(tmp_path / "fixed.xlsx", sheets)])
    assert "at the prices of 2010" in result.out and not list(result.root.glob("extracts/*/*/*prices.csv"))


def test_jobs_in_thousands_become_a_satellite_account(tmp_path):
    result = imported(tmp_path, {"a.csv": TABLE + "Employment (thousands),1.5,2.25,7,,,10.75\n"})
    assert table(result, "extracts/R/1900/satellites").iloc[1].tolist() == ["jobs", "Mills", "2250"]


def test_closing_a_tables_gaps_leaves_value_added_alone(tmp_path):
    text = re.sub(r",([1-9]\d*)", r",\g<1>000", re.sub(r",\w+\n", "\n", HEAD + BLOCK + IMPORTS + INCOMES))
    accounts = built(imported(tmp_path, {"a.csv": text.replace("45000", "45900")}))
    assert accounts.gdp["income"] == pytest.approx(230_000)


def test_a_refusal_names_the_sum_that_failed_though_no_title_is_known(tmp_path):
    text = TABLE.replace("Wages", "Palgad").replace("Operating surplus", "Kasum").replace("20,40,25", "20,40,55")
    assert "commodity uses of Mills add to 230, but 200 is printed" in imported(tmp_path, {"a.csv": text}).err


def test_columns_of_flags_between_the_figures_do_not_split_the_table(tmp_path):
    head, *rows = TABLE.splitlines()
    flagged = [re.sub(r"(,\d+)", r"\1,p" if "Mills" in row else r"\1,", row) for row in rows]
    assert expenditure(imported(tmp_path, {"a.csv": "\n".join([re.sub(r"(,\w+)", r"\1,", head), *flagged])})) == 230


@settings(max_examples=12, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
@given(st.integers(0, 10**6), st.integers(2, 3), st.booleans())
def test_round_figures_that_add_up_by_chance_keep_their_titles(tmp_path_factory, seed, n, totals):
    random = np.random.default_rng(seed)
    flows, final = 10 * random.integers(0, 3, (n, n)), 10 * random.integers(3, 6, (n, 3))
    outputs = flows.sum(axis=1) + final.sum(axis=1)
    surplus = outputs - flows.sum(axis=0) - 30
    below = {
        "Imports": [10] * n,
        "Wages": [20] * n,
        "Operating surplus": surplus,
        **({"Output": outputs} if totals else {}),
    }
    names = ["Farms", "Mills", "Offices"][:n]
    rows = [
        ["", *names, "Households", "Investment", "Exports"],
        *([name, *flows[k], *final[k]] for k, name in enumerate(names)),
    ]
    rows += [[name, *values, 0, 0, 0] for name, values in below.items()]
    result = imported(tmp_path_factory.mktemp("round"), {"a.csv": "\n".join(",".join(map(str, row)) for row in rows)})
    assert expenditure(result) == final.sum() - 10 * n


@pytest.mark.parametrize(
    ("old", "new", "dimension", "kind"),
    [
        ("Imports", "Imports excluding duties", "commodities", "non_competing"),
        ("Imports", "Importations hors taxes", "commodities", "non_competing"),
        ("Wages", "Income from employment", "primary_inputs", "wages"),
        ("Wages", "Wages before taxes", "primary_inputs", "wages"),
        ("Operating surplus", "Compensation of capital", "primary_inputs", "surplus"),
        ("Households", "Households excluding government", "final_demand", "households"),
    ],
)
def test_what_a_title_excludes_is_not_what_the_line_is(tmp_path, old, new, dimension, kind):
    codes = table(imported(tmp_path, {"a.csv": TABLE.replace(old, new)}), f"classifications/{dimension}")
    assert codes.set_index("title").at[new, "kind"] == kind


@pytest.mark.parametrize(
    ("words", "scale"),
    [
        ("ten million yen", 1e7),
        ("milliers de millions", 1e9),
        ("Rs. lakh crore", 1e12),
        ("千万円", 1e7),
        ("US$ mil.", 1e6),
        ("R$ mil", 1e3),
        ("$ mil", None),
        ("Pulp mill", None),
    ],
)
def test_words_of_a_unit_multiply(words, scale):
    assert scale_in(words) == scale


def test_imports_that_lead_to_total_supply_are_not_output(tmp_path):
    text = HEAD + BLOCK + INCOMES + "Imports,10,40,10,0,0,60\nTotal supply,100,200,200,220,70,\n"
    assert cells(imported(tmp_path, {"a.csv": text}), "make").sum(axis=1).tolist() == [90, 160, 190]


def test_wages_printed_as_part_of_value_added_are_kept(tmp_path):
    text = HEAD + BLOCK + IMPORTS + "Value added,50,60,120,0,0,230\nof which: wages,30,40,80,0,0,150\n"
    result = imported(tmp_path, {"a.csv": text})
    assert [expenditure(result), cells(result).loc[of_kind(result, "primary_inputs", "wages")].sum().sum()] == [
        230,
        150,
    ]


@pytest.mark.parametrize("cell", ["220", "n.a."])
def test_a_tax_on_households_that_misses_both_its_totals_is_refused(tmp_path, cell):
    text = HEAD + BLOCK + IMPORTS + f"VAT,0,0,0,{cell},0,22\n" + INCOMES + "Total,100,200,200,242,70,\n"
    assert "disagree with their printed totals" in imported(tmp_path, {"a.csv": text}).err


def test_surplus_that_equals_a_column_by_chance_is_no_total(tmp_path):
    text = ",Farms,Mills,Households,Investment,Exports\nFarms,30,10,10,20,30\nMills,10,10,10,30,30\n"
    text += "Imports,20,20,0,0,0\nWages,20,20,0,0,0\nOperating surplus,20,30,0,0,0\n"
    assert expenditure(imported(tmp_path, {"a.csv": text})) == 90


BASIC = """\
    Use table at basic prices 2020
    Code,Product,A,B,C,P3_S14,P52,P6
    01,Crops,9,50,0,26,-5,20
    02,Goods,20,38,12,115,5,65
    03,Trade,5,10,3,27,0,0
    D21X31,Taxes less subsidies on products,1,2,0,17,0,0
    D1,Compensation of employees,30,70,20,,,
    B2A3G,Operating surplus,35,30,15,,,
    """


def test_use_at_basic_prices_must_have_all_the_taxes_that_supply_prints(tmp_path):
    assert expenditure(imported(tmp_path / "whole", {"a.csv": SUPPLY, "b.csv": BASIC})) == 220
    short = {"a.csv": SUPPLY, "b.csv": BASIC.replace(",17,", ",,")}
    assert "GDP would be 17 too low" in imported(tmp_path / "short", short).err
    assert expenditure(imported(tmp_path / "both", short | {"c.csv": PURCHASES})) == 220


def test_a_number_that_both_tables_give_to_different_lines(tmp_path):
    result = imported(
        tmp_path, {"a.csv": SUPPLY.replace("P7", "Imports"), "b.csv": PURCHASES.replace("P52", "Imports")}
    )
    assert cells(result)["Imports_supply"].sum() == -50


def test_tables_side_by_side_keep_their_own_titles(tmp_path):
    later = re.sub(r",(\d+)", lambda figure: f",{int(figure[1]) * 2}", TABLE)
    rows = zip(["Table 2019,,,,,,", *TABLE.splitlines()], ["Table 2020", *later.splitlines()], strict=True)
    result = imported(tmp_path, {"a.csv": "\n".join(f"{left},,{right}" for left, right in rows)})
    assert [expenditure(result, 2019), expenditure(result, 2020)] == [230, 460]


def test_purchases_by_non_residents_that_are_printed_as_less_are_deducted(tmp_path):
    result = imported(
        tmp_path, {"a.csv": HEAD + BLOCK + IMPORTS + "Less: purchases by non-residents,0,0,0,12,12,0\n" + INCOMES}
    )
    assert cells(result)[["Households", "Exports"]].sum().tolist() == [208, 82]


def test_a_supply_table_with_suppressed_cells_is_no_symmetric_table(tmp_path):
    text = ",Farms,Mills,Total,Imports\nFarms,x,x,100,10\nMills,x,x,200,40\nTotal,100,200,300,50\n"
    assert "No table was recognised" in imported(tmp_path, {"a.csv": text}).err
