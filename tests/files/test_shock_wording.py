"""Shock files in clients' own words and formats, against tables in thousands of CAD."""

import zipfile

import openpyxl
import pytest
from pytest import approx

from makeuse.core.errors import RefusalError
from makeuse.core.settings import Settings
from makeuse.files.shock_files import read_shock
from makeuse.files.statements import Assumptions
from makeuse.files.workbook_marks import number_formats

ASSUMED = Assumptions(Settings(currency="CAD", scale=1000.0), "North", 2019, ("North", "South"), has_margins=True)
ACCOUNTING = '_("$"* #,##0_);_("$"* \\(#,##0\\);_("$"* "-"_);_(@_)'


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (path := tmp_path / "shock.csv").write_text(text + "\n", encoding="utf-8")
        return read_shock(path, None, ASSUMED, **options)

    return from_text


@pytest.fixture
def formatted(tmp_path):
    def from_cell(number, code, heading="value"):
        book = openpyxl.Workbook()
        book.active.append(["industry", heading])
        book.active.append(["CON", number])
        book.active["B2"].number_format = code
        book.save(path := tmp_path / "shock.xlsx")
        return read_shock(path, None, ASSUMED)

    return from_cell


@pytest.mark.parametrize(
    ("number", "code", "said"),
    [
        (500000, '"$"#,##0', "CAD 500,000."),
        (500000, '"$"#,##0_);("$"#,##0)', "CAD 500,000."),
        (500000, ACCOUNTING, "CAD 500,000."),
        (500000, '#,##0\\ "$"', "CAD 500,000."),
        (500000, "[$$-409]#,##0", "CAD 500,000."),
        (500000, '"$"0.0,,"M"', "CAD 0.5 million"),
        (0.5, '"$"0.0"M"', "CAD 0.5 million"),
        (500000, "#,##0,", "CAD 500 thousand"),
    ],
)
def test_a_cell_is_read_as_it_is_shown_and_a_warning_says_so(formatted, number, code, said):
    shock = formatted(number, code)
    assert shock.rows["value"].tolist() == approx([500])
    assert [said in warning for warning in shock.warnings] == [True]


@pytest.mark.parametrize(
    ("number", "code", "heading", "column", "expected"),
    [
        (500, "#,##0.00", "value", "value", 500),
        (500, '#,##0" k$"', "value", "value", 500),
        (0.5, ACCOUNTING, "value ($ millions)", "value", 500),
        (500000, ACCOUNTING, "value ($)", "value", 500),
        (500000, "#,##0,", "value ($000)", "value", 500),
        (-0.1, "0%", "value", "percent", -10),
        (0.025, "0.0%", "value (%)", "percent", 2.5),
        (-10, '0"%"', "value", "percent", -10),
        (250, '0 "jobs"', "value", "jobs", 250),
        (250, ACCOUNTING, "jobs", "jobs", 250),
    ],
)
def test_a_format_that_leaves_no_doubt(formatted, number, code, heading, column, expected):
    shock = formatted(number, code, heading)
    assert (shock.rows.at[0, column], shock.warnings) == (approx(expected), ())


def test_a_format_in_another_currency_is_refused(formatted):
    with pytest.raises(RefusalError, match="not the tables' currency"):
        formatted(500, "[$€-2] #,##0")


def test_an_open_document_has_formats_too(tmp_path):
    cells = '<table-cell value-type="currency" currency="EUR"/><table-cell value-type="percentage"/><table-cell/>'
    with zipfile.ZipFile(tmp_path / "shock.ods", "w") as archive:
        archive.writestr("content.xml", f'<table xmlns="t" name="S"><table-row>{cells}</table-row></table>')
        assert number_formats(archive) == {"S": {(0, 0): '"EUR"0', (0, 1): "0%"}}


@pytest.mark.parametrize(
    ("heading", "cell", "column", "expected"),
    [
        *[(name, "20", "jobs", 20) for name in ("direct jobs", "New jobs", "FTE", "FTEs", "headcount", "staff")],
        *[(name, "20", "jobs", 20) for name in ("workers", "emplois", "Number of employees", "jobs created")],
        *[(name, "$2m", "payroll", 2000) for name in ("salaries", "labour cost", "Wages and salaries")],
        ("labour costs ($M)", "2", "payroll", 2000),
        ("type", "closure", "event", "closure"),
        ("action", "Closure", "event", "closure"),
        ("sales type", "shop sales", "event", "shop_sales"),
        ("stage", "construction", "phase", "construction"),
    ],
)
def test_a_column_under_another_name_is_read(read, heading, cell, column, expected):
    shock = read(f"industry,value,{heading}\nMFG,$50m,{cell}")
    assert (shock.rows.at[0, column], shock.rows.at[0, "value"], shock.warnings) == (expected, 50000, ())


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("industry,value,location\nCON,5,South", ["location"]),
        ("industry,value,county\nCON,5,south", ["county"]),
        ("industry,value,indirect jobs\nCON,5,20", ["indirect jobs"]),
        ("industry,value,capex\nCON,5,$2m", ["capex"]),
        ("industry,value,FTE,headcount\nCON,5,20,30", ["FTE", "headcount"]),
        ("commodity,value,staff\nfuel,5,20", ["staff"]),
        ("industry,value,type\nCON,5,plant closing", ["type"]),
        ("industry,value,what\nCON,5,closure", ["what"]),
        ("industry,value,stage\nCON,5,early\nMFG,5,late", ["stage"]),
        ("industry,value,currency\nCON,500000,CAD", ["currency"]),
        ("industry,value,currency\nCON,$5m,CAD", []),
        ("id,industry,value,notes,staff,location\n1,CON,5,closure in 2020,Ann,North", []),
    ],
)
def test_an_unread_column_that_may_matter_is_named(read, text, named):
    shock = read(text)
    assert [warning.split("'")[1] for warning in shock.warnings] == named
    assert shock.rows["jobs"].isna().all()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("industry,value ($)\nCON,500000", {"value": 500}),
        ('industry,value ($)\nCON,"$500,000"', {"value": 500}),
        ("industry,payroll $\nCON,500000", {"payroll": 500}),
        ("industry,value (%)\nCON,-10", {"percent": -10}),
        ("industry,value (% change)\nCON,-10", {"percent": -10}),
        ("Budget in $ millions, 2024 prices\nindustry,value\nCON,50", {"value": 50000, "year": 2024}),
        ("Budget ($M) - draft\nAt 2024 prices\nindustry,value\nCON,50", {"value": 50000, "year": 2024}),
        ("A plant in South\nregion,industry,value\nSouth,CON,50", {"region": "South"}),
        ("Option (b)\nindustry,value\nCON,50", {"value": 50}),
        ("Spending at retail prices, including tax\ncommodity,value\nfuel,5", {"value": 5, "prices": "purchasers"}),
        ("commodity,value (retail prices)\nfuel,5", {"prices": "purchasers"}),
    ],
)
def test_headings_and_titles_are_used(read, text, expected):
    shock = read(text)
    assert (shock.rows.loc[0, list(expected)].to_dict(), shock.warnings) == (expected, ())


@pytest.mark.parametrize(
    ("title", "prices"),
    [
        ("Spending including sales tax", "producers"),
        ("Spending at retail prices, before tax", "purchasers"),
        ("Spending, not at retail prices", "producers"),
    ],
)
def test_a_title_that_the_valuation_may_not_fit_is_quoted(read, title, prices):
    shock = read(f"{title}\ncommodity,value\nfuel,5")
    assert shock.rows.at[0, "prices"] == prices
    assert [title in warning for warning in shock.warnings] == [True]


def test_a_unit_on_the_first_row_only(read):
    shock = read(text := "industry,value,unit\nCON,50,$ millions\nMFG,20,")
    assert shock.rows["value"].tolist() == [50000, 20]
    assert ["line 3" in warning for warning in shock.warnings] == [True]
    assert read(text, unit="millions").warnings == ()
