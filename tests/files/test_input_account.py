"""Everything in the input folders is used, refused, or named as not used."""

import io
import shutil
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st
from in_process import built, without_dagster
from support import DATA, append, makeuse, write

from makeuse.compilation.chain import compile_inputs
from makeuse.core.errors import RefusalError
from makeuse.core.findings import severity_of
from makeuse.core.partitions import Partition
from makeuse.files.file_kinds import read_sheets
from makeuse.files.input_account import file_summary
from makeuse.files.input_listing import input_hashes
from makeuse.files.project_files import read_inputs
from makeuse.files.summed_names import summed_names
from makeuse.files.unit_words import scale_in

T, HERE, SAVED = Partition("T", 2000), "extracts/T/2000/", Path(__file__).parent / "data"
GDP = 2037.2
USE = "input,purchaser,value\n04,X,200\n"
SHARES = "item,input\nfresh fish,01\nrent,05\ngroceries,02\n"
LEDGER = "table,row,column,action,value,reason,author"


def original(name):
    return pd.read_csv(DATA / "tiny" / HERE / f"{name}.csv", dtype=str, keep_default_na=False)


def rows_of(name):
    frame = original(name)
    for column in {"value", "rate"} & set(frame):
        frame[column] = frame[column].astype(float)
    return [list(frame), *frame.replace("", None).to_numpy().tolist()]


def warnings_of(root):
    return [finding.message for finding in read_inputs(root, T).findings if severity_of(finding, 0) == "warning"]


def refusal_of(root):
    with pytest.raises(RefusalError) as refusal:
        read_inputs(root, T)
    return str(refusal.value)


def gdp_of(root):
    return compile_inputs(read_inputs(root, T)).accounts.gdp["income"]


def add_column(root, name, heading, texts):
    """The texts are repeated down the rows. In the census, each establishment has one."""
    frame = original(name)
    places = frame["establishment"].factorize()[0] if name == "manufactures" else range(len(frame))
    frame[heading] = [texts[place % len(texts)] for place in places]
    frame.to_csv(root / HERE / f"{name}.csv", index=False)


def save_workbook(root, name, sheets, change=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    change(book)
    (root / HERE / f"{name}.csv").unlink(missing_ok=True)
    book.save(root / HERE / f"{name}.xlsx")


@pytest.mark.thorough(after=20)
@pytest.mark.parametrize(
    ("name", "heading", "texts"),
    [
        ("famex", "recall", ["7 days", "12 months"]),
        ("outputs", "per", ["month"]),
        ("outputs", "q", ["2000Q1"]),
        ("outputs", "périodicité", ["trimestriel", "annuel"]),
        ("outputs", "b", ["mensal", "anual"]),
        ("outputs", "REF_DATE", ["2000-03"]),
        ("manufactures", "months", ["12", "7"]),
        ("outputs", "unit", ["millions"]),
        ("outputs", "unit", ["CAD"]),
        ("outputs", "unidad", ["miles de millones"]),
        ("outputs", "z", ["R$ milhões"]),
        ("outputs", "unit", ["tonnes"]),
        ("outputs", "scale", ["1000", "1"]),
        ("outputs", "notes", ["in millions, as reported", ""]),
        ("famex", "unité", ["milliers de dollars"]),
        ("households", "unit", ["thousands"]),
        ("margins", "unit", ["%"]),
        ("outputs", "currency", ["CAD", "USD"]),
        ("outputs", "devise", ["EUR"]),
        ("outputs", "year", ["1999"]),
        ("outputs", "année", ["2000", "2001"]),
        ("outputs", "k", ["1998"]),
        ("outputs", "price_year", ["2017"]),
        ("outputs", "region", ["T", "U"]),
        ("outputs", "província", ["Bahia"]),
        ("use", "valuation", ["basic"]),
        ("use", "v", ["prix de base"]),
        ("outputs", "prices", ["constant"]),
        ("outputs", "sign", ["+", "-"]),
        ("outputs", "entry", ["debit", "credit"]),
        ("outputs", "STATUS", ["", "x"]),
        ("outputs", "estado", ["anulado", "ok"]),
        ("outputs", "f", ["suppressed", ""]),
        ("outputs", "include", ["yes", "no"]),
        ("outputs", "weight", ["2", "1"]),
        ("census_income", "poids", ["12,5"]),
        ("manufactures", "factor_expansion", ["1", "12.5"]),
        ("manufactures", "FINLWT21", ["3", "12"]),
        ("manufactures", "v17", ["1", "12.5"]),
        ("outputs", "revised value", ["410", "1490"]),
        ("outputs", "value ($ millions)", ["0.4", "1.5"]),
        ("outputs", "2001", ["410", "1490"]),
        ("use", "INV", ["12"]),
        ("outputs", "notes", ["per week", "checked"]),
        ("outputs", "notes", ["US dollars", "checked"]),
        ("outputs", "date", ["1999-12-31"]),
        ("use", "VAT", ["12"]),
        ("use", "type", ["domestic"]),
        ("outputs", "years", ["5"]),
        ("outputs", "unit", ["bushels"]),
        ("margins", "basis", ["producers"]),
        ("manufactures", "valuation", ["purchasers' prices"]),
    ],
)
def test_a_column_that_could_change_the_meaning_is_a_warning(tiny, name, heading, texts):
    add_column(tiny, name, heading, texts)
    (warning,) = warnings_of(tiny)
    assert f"{name}.csv, line 1: The column '{heading}' holds" in warning


@pytest.mark.thorough(after=8)
@pytest.mark.parametrize(
    ("name", "heading", "texts"),
    [
        ("outputs", "notes", ["revised in 2003", "about 5 million cod; see the weekly report"]),
        ("outputs", "source", ["Annual survey, 2002", "Tax data"]),
        ("outputs", "comment", ["-", ""]),
        ("outputs", "year", ["2000"]),
        ("outputs", "fiscal year", ["2000-01"]),
        ("outputs", "region", ["T"]),
        ("reference_use", "year", ["1997"]),
        ("reference_use", "region", ["Canada"]),
        ("reference_use", "unit", ["millions of US dollars"]),
        ("outputs", "unit", ["$000", "thousands of dollars"]),
        ("outputs", "currency", ["CAD"]),
        ("outputs", "frequency", ["annual"]),
        ("outputs", "status", ["final", "provisional"]),
        ("outputs", "date received", ["2002-03-01", "2002-04-11"]),
        ("outputs", "previous value", ["380", "1400"]),
        ("outputs", "weight", ["1"]),
        ("outputs", "vintage", ["2003"]),
        ("outputs", "date", ["2001-03-31"]),
        ("outputs", "cv", ["2.5", "1"]),
        ("use", "valuation", ["purchasers' prices"]),
        ("famex", "unit", ["dollars"]),
        ("famex", "description", ["Weekly diary of food", "Interview"]),
        ("households", "sample size", ["30", "20"]),
        ("manufactures", "employees", ["1", "40"]),
        ("manufactures", "year founded", ["1961", "1988"]),
        ("manufactures", "company", ["Acme"]),
    ],
)
def test_a_plain_column_is_only_entered_in_the_account(tiny, name, heading, texts):
    add_column(tiny, name, heading, texts)
    found = read_inputs(tiny, T)
    assert found.findings == ()
    assert found.account.loc[~found.account["used"], "name"].tolist() == [heading]


@pytest.mark.thorough(after=15)
@pytest.mark.parametrize(
    ("file", "text", "part"),
    [
        (HERE + "famex.csv", "group,item,frequency,average\nlow,groceries,week,200\n", "head the column 'period'"),
        (HERE + "famex.csv", "group,item,c,average\nlow,groceries,semaine,200\nlow,rent,an,9\n", "'semaine'"),
        (HERE + "famex.csv", "Weekly spending\ngroup,item,average\nlow,groceries,200\n", "a whole year's"),
        (HERE + "use.csv", "Use table ($ millions)\n" + USE, "read as thousands"),
        (HERE + "use.csv", "Emplois (x 1,000,000)\n" + USE, "read as thousands"),
        (HERE + "use.csv", "# Values in dollars\n" + USE, "read as thousands"),
        (HERE + "use.csv", USE + "\nNota: em milhões de reais\n", "line 4"),
        (HERE + "use.csv", USE.replace("value\n", "value\n,,(millions)\n"), "line 2"),
        (HERE + "use.csv", "Use table, 1999\n" + USE, "those of 2000"),
        (HERE + "use.csv", USE + "# 1999\ninput,purchaser,value\n05,X,1\n", "those of 2000"),
        (HERE + "use.csv", "Thousands of US dollars\n" + USE, "read as CAD"),
        (HERE + "use.csv", "Utilización a precios básicos\n" + USE, "purchasers' prices"),
        (HERE + "use.csv", "At constant 2000 prices\n" + USE, "current prices"),
        (HERE + "use.csv", "$ millions,X\n04,200\n", "read as thousands"),
        (HERE + "use.csv", "input,unit,X\n04,millions,200\n", "The column 'unit'"),
        (HERE + "use.csv", USE + "# 05,X,30\n", "is a whole record"),
        (HERE + "use.csv", '"# 05,X,30"\n' + USE, "is a whole record"),
        (HERE + "use.csv", ",X\n04,200\n# 05,30\n", "is a whole record"),
        (HERE + "use.csv", USE + "\nMemo items\nlate exports,30\n", "looks like data"),
        (HERE + "use.csv", "input,purchaser,value,,\n04,X,200,,35.5\n", "has no heading"),
        (HERE + "households.csv", "group,families\nlow,60\nhigh,40\n#low,50\n", "# and a space"),
        (HERE + "prices.csv", "commodity,flow,index,base\n01,domestic,104,1997=100\n", "the same base"),
        ("concordances/famex.csv", "item,input,weight\nfresh fish,01,\nrent,05,\ngroceries,02,0.7\n", "'share'"),
        ("concordances/famex.csv", "item,input,category\nfresh fish,01,PE\nrent,05,\ngroceries,02,\n", "'purchaser'"),
        ("classifications/industries.csv", "code,title,type\nF,a,\nM,b,\nS,c,fictive\n", "head it 'kind'"),
        ("classifications/industries.csv", "code,title\nF,a\nM,b\nS,c\n# G,Government\n", "is a whole record"),
        ("adjustments/T/2000.csv", f"{LEDGER},approved\nuse,04,X,add,1,why,analyst,no\n", "'approved'"),
        (HERE + "manufactures_part2.csv", "a", "looks like more of 'manufactures'"),
        (HERE + "use 2.xlsx", "a", "looks like more of 'use'"),
        (HERE + "use.dta", "a", "was read from another file"),
        (HERE + "make.rds", "a", "cannot read"),
        (HERE + "make.pdf", "a", "cannot read"),
        (HERE + "late returns.txt", USE, "looks like more of 'use'"),
        (HERE + "late/more/returns.csv", "a", "a folder that no build reads"),
        ("extracts/T/2000 revised/use.csv", USE, "a folder that no build reads"),
        ("extracts (1)/T/2000/use.csv", USE, "a folder that no build reads"),
        ("concordances/food/famex.csv", SHARES, "a folder that no build reads"),
        ("classifications/industries (2).csv", "a", "more of 'industries'"),
        (HERE + "margins.csv", "commodity,purchaser,margin,rate,buyer\n01,,trade,0.1,PE\n", "'buyer'"),
        ("census.csv", "establishment,industry,flow,item,value\n", "outside the input folders"),
        (HERE + "controls.csv", "table,row,column,value,prices\nuse,01,,5,basic\n", "'basic'"),
        (HERE + "satellites.csv", "account,industry,value,unit\njobs,F,3,jobs per $ million\n", "whole quantity"),
        ("controls.csv", "a", "outside the input folders"),
        ("adjustments/T/2000.dta", "a", "ledger"),
    ],
)
def test_what_is_not_read_but_may_matter_is_a_warning(tiny, file, text, part):
    (warning,) = warnings_of(write(tiny, {file: text}))
    assert warning.startswith(file)
    assert part in warning


@pytest.mark.parametrize(
    ("file", "text"),
    [
        (HERE + "use.csv", "Use table, 2000\nThousands of dollars, at purchasers' prices\n" + USE),
        (HERE + "use.csv", "Table 36-10-0478, 1997 to 2002 (x 1,000)\nDollars\n" + USE),
        (
            HERE + "use.csv",
            "# Downloaded 12 May 2003, by the unit\n" + USE + "Source: Statistics Canada, table 3, 2002\n",
        ),
        (HERE + "use.csv", USE + "Note: leaves out plants under $1 million, and a 5% sample\n"),
        (HERE + "use.csv", USE.replace("value", "value ($000)")),
        (HERE + "use.csv", "No.,Code,Title,X\n1,04,Services,200\n"),
        (HERE + "README.md", "How the extracts were made."),
        (HERE + "notes.txt", "The census came late."),
        (HERE + "use.pdf", "The publication."),
        (HERE + "old/use.csv", USE),
        ("trade shock.csv", "commodity,value\n01,5\n"),
        ("prices.csv", "input,percent\nW,5\n"),
        ("output.csv", "industry,indicator,effect,value\nF,output,total,5\n"),
        ("classifications/commodities.csv", "code,title,name\n01,a,Scrap\n02,b,\n03,c,\n04,d,\n05,e,\n"),
    ],
)
def test_what_agrees_or_is_no_table_gives_no_warning(tiny, file, text):
    assert warnings_of(write(tiny, {file: text})) == []
    assert read_inputs(tiny, T).extract("use")["value"].tolist() == [200]


@pytest.mark.parametrize(
    ("text", "part"),
    [
        (
            USE.replace("value", "value ($ millions)"),
            "says 'value ($ millions)', but the figures are read as thousands",
        ),
        (USE.replace("value", "value (net)"), "Is 'value (net)' meant to be it?"),
        ("input,purchaser,value,unit\n04,X,200,thousands\n05,X,3000,dollars\n", "The column 'unit' holds"),
        (",X,INV\n04,200,0\n\n,PE,S\n05,1,2\n", "line 4: A second table begins here"),
        ("input,purchaser,value,year\n04,X,200,2000\n04,X,180,1999\n", "Warning: extracts/T/2000/use.csv, line 1"),
    ],
)
def test_what_is_certainly_wrong_is_refused(tiny, text, part):
    assert part in refusal_of(write(tiny, {HERE + "use.csv": text}))


@pytest.mark.parametrize(
    ("text", "scale"),
    [
        *((text, 1e3) for text in ("$000", "$'000", "000s", "(x 1,000)", "k€", "R$ mil", "en miles de pesos")),
        *((text, 1e6) for text in ("$m", "M$", "MEUR", "2021 million euro", "R$ 1 000 000", "Mio. EUR")),
        *((text, 1e9) for text in ("£bn", "thousands of millions", "milliards", "miles de millones", "bilhões")),
        *((text, None) for text in ("Use table 2000", "earners under $1,000", "a loan of 5 million", "8000 and over")),
    ],
)
def test_scales(text, scale):
    assert scale_in(text) == scale


def test_a_column_can_be_declared_a_remark(tiny):
    add_column(tiny, "outputs", "Unit", ["fisheries", "services"])
    assert len(warnings_of(tiny)) == 1
    append(tiny / "makeuse.toml", '[reading]\nignored_columns = ["unit"]\n')
    assert warnings_of(tiny) == []


def test_a_satellite_account_is_brought_to_one_unit(tiny):
    rows = "account,industry,value,unit\nco2,F,2000,t\nco2,M,9,kt\nco2,S,1000000,kg\njobs,F,3,jobs\njobs,M,5,jobs\n"
    (warning,) = warnings_of(write(tiny, {HERE + "satellites.csv": rows}))
    assert "'co2' in 't', 'kt', 'kg'" in warning
    assert read_inputs(tiny, T).extract("satellites")["value"].tolist() == pytest.approx([2000, 9000, 1000, 3, 5])
    (warning,) = warnings_of(write(tiny, {HERE + "satellites.csv": rows.replace("kg", "barrels")}))
    assert "added as they stand" in warning


@pytest.mark.parametrize(
    ("heading", "texts", "is_owner"),
    [
        ("company", ["owner1"], True),
        ("propriétaire", ["Pêcheries"], True),
        ("id_firm", ["980231"], True),
        ("c3", ["A17"], True),
        ("name", ["Acme Ltd."], True),
        ("respondent", ["Acme"], True),
        ("company", ["Acme", "Apex"], False),
        ("product group", ["fish"], False),
        ("shifts", ["2"], False),
        ("notes", ["checked by phone"], False),
        ("stratum", ["2"], False),
        ("year", ["2000"], False),
    ],
)
def test_a_column_that_may_be_the_owner_is_named(tiny, heading, texts, is_owner):
    append(tiny / "makeuse.toml", "[confidentiality]\n")
    add_column(tiny, "manufactures", heading, texts)
    if is_owner:
        assert f"The column '{heading}' may name the owner" in warnings_of(tiny)[0]
    else:
        assert warnings_of(tiny) == []


@pytest.mark.thorough
def test_a_column_that_may_be_the_owner_stops_the_release_and_not_the_tables(tiny):
    append(tiny / "makeuse.toml", "[confidentiality]\n")
    built(tiny)
    assert list(tiny.glob("public/T/2000/*/make.parquet"))
    add_column(tiny, "manufactures", "company", ["owner1"])
    assert built(tiny)["warehouse"].manifest.version == 2
    assert not list(tiny.glob("public/**/*.parquet"))


def with_group(root, name, families, averages):
    append(root / HERE / "households.csv", f"{name},{families}\n")
    items = ("groceries,week", "rent,year", "fresh fish,year")
    append(root / HERE / "famex.csv", "".join(f"{name},{i},{a}\n" for i, a in zip(items, averages, strict=True)))
    return root


@pytest.mark.thorough
def test_a_total_group_by_name_and_by_sum_is_left_out(tiny):
    assert gdp_of(with_group(tiny, "All quintiles", 100, (220, 7200, 500))) == pytest.approx(GDP, abs=0.1)
    found = read_inputs(tiny, T)
    famex = file_summary(found.account, None, found.classifications).loc[HERE + "famex.csv"]
    # 220 x 52 + 7,200 + 500 dollars for each of 100 families, in thousands.
    assert famex[["in_file", "left_out", "used"]].tolist() == pytest.approx([3828, 1914, 1914])


@pytest.mark.parametrize(
    ("name", "families", "averages", "part"),
    [
        ("Nova Scotia", 100, (220, 7200, 500), "'Nova Scotia' is the sum of 'low', 'high'"),
        ("Tous les quintiles", 120, (230, 7000, 500), "is named like a total"),
        ("top", 100, (400, 15000, 900), None),
        ("All other households", 10, (400, 15000, 900), None),
    ],
)
def test_a_total_group_by_name_or_by_sum_alone_is_a_warning(tiny, name, families, averages, part):
    warnings = warnings_of(with_group(tiny, name, families, averages))
    assert [part in warning for warning in warnings] == [True] * bool(part)


def test_a_total_group_keeps_the_items_that_only_it_reports(tiny):
    famex = (
        "group,item,average\nlow,rent,6000\nhigh,rent,9000\nAll quintiles,groceries,11440\nAll quintiles,rent,7200\n"
    )
    found = read_inputs(write(with_group(tiny, "All quintiles", 100, (0, 0, 0)), {HERE + "famex.csv": famex}), T)
    assert found.extract("famex")["average"].tolist() == [6000, 9000, 11440]
    assert len(found.extract("households")) == 3


def test_a_sum_of_establishments_or_of_items(tiny):
    census = original("manufactures").astype({"value": float})
    summed = census.groupby(["industry", "flow", "item"], as_index=False)["value"].sum()
    pd.concat([census, summed.assign(establishment="M00")]).to_csv(tiny / HERE / "manufactures.csv", index=False)
    assert "'M00' is the sum of 'e1', 'e2'" in warnings_of(tiny)[0]
    census.to_csv(tiny / HERE / "manufactures.csv", index=False)
    append(tiny / HERE / "manufactures.csv", "e1,M,purchases,materials,330\ne2,M,purchases,materials,210\n")
    append(tiny / "concordances/manufactures.csv", "materials,01\n")
    assert "'materials' is the sum of 'raw cod', 'services'" in warnings_of(tiny)[0]


@pytest.mark.thorough
@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(3, 60), st.randoms(use_true_random=True), st.booleans())
def test_a_planted_subtotal_is_found_and_nothing_else(count, random, first):
    table = pd.DataFrame([[random.uniform(1, 1000) for _ in range(5)] for _ in range(count)]).rename(index=str)
    low = random.randrange(count - 1)
    high = random.randrange(low + 2, count + 1)

    def found(table):
        rows = table.stack().rename_axis(["name", "key"]).reset_index(name="value")
        return [(each.name, each.parts) for each in summed_names(rows, "name", ["key"], "value", {})]

    at, subtotal = low if first else high, table[low:high].sum().to_frame("s").T
    assert found(table) == []
    assert found(pd.concat([table[:at], subtotal, table[at:]])) == [("s", list(table.index[low:high]))]


@pytest.mark.parametrize(
    ("title", "rows", "state", "part"),
    [
        ("manufactures (2)", [0, 7, 8], "visible", "'manufactures (2)' looks like more of the table"),
        ("Feuil2", [7, 8], "visible", "'Feuil2' looks like more of the table"),
        ("late", [0, 7], "hidden", "The hidden sheet 'late'"),
        ("make", [["industry", "commodity", "value"], ["F", "01", 5]], "visible", "the name of another table"),
        ("Read me", [["All values are in millions of dollars."]], "visible", "read as thousands"),
        ("Read me", [["Made in 2003 from the weekly files."]], "visible", None),
    ],
)
def test_other_sheets(tiny, title, rows, state, part):
    census = rows_of("manufactures")
    sheets = {"manufactures": census, title: [census[row] if isinstance(row, int) else row for row in rows]}
    save_workbook(tiny, "manufactures", sheets, lambda book: setattr(book[title], "sheet_state", state))
    assert [part in warning for warning in warnings_of(tiny)] == [True] * bool(part)
    account = read_inputs(tiny, T).account
    assert account.loc[~account["used"], "name"].tolist() == [title]


@pytest.mark.thorough
def test_a_label_merged_down_rows_holds_for_each(tiny):
    save_workbook(tiny, "margins", {"margins": rows_of("margins")}, lambda book: book.active.merge_cells("B4:B5"))
    assert warnings_of(tiny) == []
    assert gdp_of(tiny) == pytest.approx(GDP, abs=0.1)


def test_a_merged_number_is_not_guessed(tiny):
    matrix = [[None, "X", "INV"], ["04", 200, None]]
    save_workbook(tiny, "use", {"use": matrix}, lambda book: book.active.merge_cells("B2:C2"))
    assert "The merged cells B2:C2" in warnings_of(tiny)[0]
    save_workbook(tiny, "outputs", {"a": rows_of("outputs")}, lambda book: book.active.merge_cells("B2:B3"))
    problem, _ = refusal_of(tiny).splitlines()
    assert "outputs.xlsx, line 2, column value: One number is merged over the cells B2:B3" in problem


def test_hidden_rows_and_columns_and_comments_on_cells(tiny):
    def hide(book):
        book.active.row_dimensions[3].hidden = book.active.column_dimensions["B"].hidden = True
        book.active["B2"].comment = openpyxl.comments.Comment("This one is in millions.", "analyst")

    save_workbook(tiny, "outputs", {"outputs": rows_of("outputs")}, hide)
    rows, columns, comment = warnings_of(tiny)
    assert ("line 3: Rows that are hidden" in rows, "'value'" in columns, "in millions" in comment) == (True,) * 3
    assert read_inputs(tiny, T).extract("outputs")["value"].tolist() == [400, 1500]


def test_cells_that_are_struck_out_or_shown_as_percentages(tiny):
    def style(book):
        book.active["A2"].font = openpyxl.styles.Font(strike=True)
        book.active["B3"].number_format = book.active["D3"].number_format = "0.0%"

    save_workbook(tiny, "outputs", {"outputs": rows_of("outputs")}, style)
    save_workbook(tiny, "margins", {"a": rows_of("margins")}, lambda b: setattr(b.active["D3"], "number_format", "0%"))
    struck, percent = warnings_of(tiny)
    assert "struck out were read like the others: A2." in struck
    assert "The figure in B3 is shown as a percentage" in percent


def test_a_code_merged_over_two_columns_of_a_matrix(tiny):
    save_workbook(tiny, "use", {"a": [[None, "X"], ["04", 150, 50]]}, lambda book: book.active.merge_cells("B1:C1"))
    assert "The cells B1:C1 are merged" in refusal_of(tiny)


def with_formula(root, formula, *result):
    (root / HERE / "use.csv").unlink(missing_ok=True)
    with xlsxwriter.Workbook(root / HERE / "use.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["input", "purchaser", "value"])
        sheet.write_row(1, 0, ["04", "X"])
        sheet.write_formula(1, 2, formula, None, *result)
    return root


def test_a_formula_that_was_never_calculated(tiny):
    assert "line 2, column value: The cell holds a formula with no result" in refusal_of(with_formula(tiny, "=200*1"))
    assert warnings_of(with_formula(tiny, "=200*1", 200)) == []
    assert "The formula in C2 may never have been calculated" in warnings_of(with_formula(tiny, "=SUM(E1:E9)"))[0]
    # Excel takes this mark away when it has calculated the workbook.
    path = tiny / HERE / "use.xlsx"
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as before, zipfile.ZipFile(path, "w") as after:
        for name in before.namelist():
            after.writestr(name, before.read(name).replace(b' fullCalcOnLoad="1"', b""))
    assert warnings_of(tiny) == []


def test_an_old_workbook(tiny):
    for name in ("margins", "use"):
        (tiny / HERE / f"{name}.csv").unlink()
        shutil.copyfile(SAVED / "marked.xls", tiny / HERE / f"{name}.xls")
    formula, rows, columns = warnings_of(tiny)[-1], *warnings_of(tiny)[:2]
    assert ("line 3: Rows that are hidden" in rows, "'rate'" in columns, "formula in C2" in formula) == (True,) * 3
    assert read_inputs(tiny, T).extract("margins")["purchaser"].tolist() == ["", "", "PE", "PE"]


def save_ods(root, last):
    def cell(text, more=""):
        return f'<table:table-cell office:value-type="string" {more}><text:p>{text}</text:p></table:table-cell>'

    spanned = 'table:number-rows-spanned="2"'
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    rows = (
        f"<table:table-row>{cell('input')}{cell('purchaser')}{cell('value')}</table:table-row>"
        f"<table:table-row>{cell('04')}{cell('X', spanned)}{cell('200')}</table:table-row>"
        f'<table:table-row table:visibility="collapse">{cell("05")}<table:covered-table-cell/>{last}</table:table-row>'
    )
    body = f'<office:spreadsheet><table:table table:name="use">{rows}</table:table></office:spreadsheet>'
    (root / HERE / "use.csv").unlink(missing_ok=True)
    with zipfile.ZipFile(root / HERE / "use.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        content = f"<office:document-content {spaces}><office:body>{body}</office:body></office:document-content>"
        archive.writestr("content.xml", content)
    return root


def test_an_opendocument_workbook(tiny):
    found = read_inputs(save_ods(tiny, '<table:table-cell office:value-type="float" office:value="7.5"/>'), T)
    assert found.extract("use").iloc[:, :3].to_numpy().tolist() == [["04", "X", 200], ["05", "X", 7.5]]
    assert [finding.kind for finding in found.findings] == ["hidden_input"]
    assert "formula with no result" in refusal_of(save_ods(tiny, '<table:table-cell table:formula="of:=[.C2]"/>'))


def save_statistical(root, name, frame, suffix=".dta", **options):
    (root / HERE / f"{name}.csv").unlink(missing_ok=True)
    writer = {".dta": pyreadstat.write_dta, ".sav": pyreadstat.write_sav, ".xpt": pyreadstat.write_xport}[suffix]
    writer(frame, root / HERE / f"{name}{suffix}", **options)
    return root


@pytest.mark.thorough
def test_a_stata_census_gives_the_same_gdp(tiny):
    (tiny / HERE / "manufactures.csv").unlink()
    shutil.copyfile(SAVED / "manufactures.dta", tiny / HERE / "manufactures.dta")
    assert gdp_of(tiny) == pytest.approx(GDP, abs=0.1)
    (tiny / HERE / "manufactures.dta").write_bytes((SAVED / "manufactures.dta").read_bytes()[:700])
    assert "Stata, SAS or SPSS file cannot be opened" in refusal_of(tiny)


@pytest.mark.parametrize("suffix", [".dta", ".sav", ".xpt"])
def test_codes_stay_text_in_statistical_files(tiny, suffix):
    frame = pd.DataFrame({"INPUT": ["04", "05"], "purchaser": "X", "value": [200.25, 0]})
    use = read_inputs(save_statistical(tiny, "use", frame, suffix), T).extract("use")
    assert use.iloc[:, :3].to_numpy().tolist() == [["04", "X", 200.25], ["05", "X", 0]]


def test_a_published_stata_file_meets_its_offices_total(shared):
    (grid,) = read_sheets(shared / "published/surveys/colombia-eam-2018/gross-output-data_2018.dta").values()
    output = grid.numbers()[1:, grid.row(0).index("gross_output")]
    assert (len(output), output.sum()) == (7911, pytest.approx(260_315_152_252, abs=60))


def test_value_labels_formats_and_missing_values(tiny):
    frame = pd.DataFrame({"input": [4.0], "purchaser": [7.0], "value": [200.0]})
    labels = {"input": {4: "Services"}, "purchaser": {7: "X"}}
    options = {"variable_value_labels": labels, "variable_format": {"input": "N2"}}
    use = read_inputs(save_statistical(tiny, "use", frame, ".sav", **options), T).extract("use")
    assert use.iloc[0, :3].tolist() == ["04", "X", 200]
    save_statistical(tiny, "use", frame, ".sav", column_labels={"value": "Valor en millones"}, **options)
    assert "'Valor en millones'" in warnings_of(tiny)[0]
    assert "blank" in refusal_of(
        save_statistical(tiny, "use", frame, ".sav", missing_ranges={"value": [200]}, **options)
    )
    labels["value"] = {200: "Refused"}
    assert "200 is labelled 'Refused'" in refusal_of(save_statistical(tiny, "use", frame, ".sav", **options))


def test_check_prints_warnings_first_and_then_the_money(tiny):
    use = "input,purchaser,value,notes\n04,X,200,late\n05,PE,700,\nTotal,,900,\n# 03,X,30,\n"
    result = makeuse("check", write(tiny, {HERE + "use.csv": use}))
    lines = [" ".join(line.split()) for line in result.out.splitlines()]
    assert (result.status, lines[0][:40]) == (0, "Warning: extracts/T/2000/use.csv, line 5")
    assert f"{HERE}use.csv 2 1,830 930 900 900 0" in lines
    assert "not used: column notes (does not change what the figures mean)" in lines
    # The survey's 720 of rent gives way to the cell in `use`.
    assert f"{HERE}famex.csv 6 1,914 0 1,914 1,194 -720" in lines


@pytest.mark.thorough
def test_a_file_that_is_named_makes_the_build_out_of_date(tiny):
    assert without_dagster("build", tiny).status == 0
    assert "up to date" in without_dagster("build", write(tiny, {"shock.csv": "commodity,value\n01,5\n"})).out
    write(tiny, {HERE + "manufactures_part2.csv": "a", HERE + "<b>.md": ""})
    assert input_hashes(tiny, T) == read_inputs(tiny, T).hashes
    assert "up to date" not in without_dagster("build", tiny).out
    built = tiny / "warehouse/current/T/2000"
    account = pd.read_parquet(built / "input_account.parquet")
    assert account.loc[account["warning"], "name"].tolist() == ["manufactures_part2.csv"]
    assert "file &lt;b&gt;.md" in (built / "report.html").read_text()
    write(tiny, {HERE + "notes.txt": "It does not touch the first estimates."})
    assert without_dagster("rebalance", tiny, "--region", "T", "--year", 2000).status == 0

    write(tiny, {"shock.csv": "commodity,value,unit,year\n02,600000,CAD,2030\n"})
    for form in ("text", "csv", "json"):
        result = makeuse("impact", tiny, tiny / "shock.csv", "--format", form)
        first = (result.out if form == "text" else result.err).splitlines()[0]
        assert (first[:8], "prices of 2030" in first, "CAD 600,000" in result.out + result.err) == (
            "Warning:",
            True,
            True,
        )
    write(tiny, {"shock.csv": "commodity,value,prices\n02,600,purchasers\n"})
    assert "at purchasers' prices" in makeuse("impact", tiny, tiny / "shock.csv").out
    write(tiny, {"costs.csv": "input,percent\nW,5\n# OS,3\n"})
    assert "is a whole record" in makeuse("prices", tiny, tiny / "costs.csv").out


@pytest.mark.thorough
def test_a_later_refusal_is_given_with_the_warnings_that_may_explain_it(tiny):
    write(tiny, {HERE + "use.csv": USE + "01,INV,x\n02,INV,x\n01,X,x\n02,X,x\n", HERE + "controls.rds": ""})
    result = without_dagster("build", tiny)
    assert result.status == 1
    assert f"Warning: {HERE}controls.rds: This file was not read" in result.err
