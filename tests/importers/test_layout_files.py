import re

import pytest
from importers.offices import MAKE, PURCHASES, SUPPLY, USE, cells, contents, expenditure, imported, of_kind, workbook
from importers.test_structure_from_sums import TABLE

UNKNOWN = "Table 2020 in millions\n" + TABLE.replace("Imports", "Sissevedu").replace("Households", "Pered")


def layout_of(result):
    folder = result.root / "imports" if result.status == 0 else result.root.with_name("project-refused")
    return next(folder.glob("*.toml")).read_text(encoding="utf-8")


def corrected(tmp_path):
    refused = imported(tmp_path / "first", {"t_2020.csv": UNKNOWN})
    return layout_of(refused).replace('"?"', '"imports"').replace('"other"', '"households"')


@pytest.mark.parametrize("files", [{"a.csv": MAKE, "b.csv": USE}, {"a.csv": SUPPLY, "b.csv": PURCHASES}])
def test_the_written_layout_gives_the_same_project(tmp_path, files):
    first = imported(tmp_path / "first", files)
    assert contents(imported(tmp_path / "again", files, settings=layout_of(first)).root) == contents(first.root)


def test_each_entry_says_how_it_is_known(tmp_path):
    text = layout_of(imported(tmp_path, {"a.csv": UNKNOWN}))
    for entry in (
        "year = 2020 +# read: 'Table 2020 in millions'",
        'cells = "B3:G9"',
        '"Farms .. Offices" = "commodity" +# proved',
        '"Sissevedu" = "[?]" +# a question',
        '"Wages" = "wages" +# read',
        '"Pered" = "other" +# guessed',
    ):
        assert re.search(entry, text)


def test_a_refusal_leaves_a_page_on_which_titles_stay_text(tmp_path):
    result = imported(tmp_path, {"a.csv": UNKNOWN.replace("Sissevedu", '<b>"# x')})
    page = (tmp_path / "project-refused/a.html").read_text(encoding="utf-8")
    assert str(tmp_path / "project-refused/a.html") in result.err
    assert '<td class="label question">&lt;b&gt;' in page
    assert '<td class="figure intermediate-or-output">25</td>' in page


def test_a_correction_holds_this_year_and_for_a_table_that_has_moved_next_year(tmp_path):
    layout = corrected(tmp_path)
    assert expenditure(imported(tmp_path, {"t_2020.csv": UNKNOWN}, settings=layout)) == 230
    later = UNKNOWN.replace("2020 in millions\n", "2021 in thousands\nProvisional\n")
    later = later.replace("Wages,30,40,80,0,0,150", "Wages,25,30,70,0,0,125\nMixed income,5,10,10,0,0,25")
    result = imported(tmp_path, {"t_2021.csv": later}, settings=layout)
    assert expenditure(result, 2021) == pytest.approx(0.230)
    assert of_kind(result, "final_demand", "households") == ["Pered"]


def test_a_corrected_year_is_not_carried_to_other_figures(tmp_path):
    layout = corrected(tmp_path).replace("year = 2020", "year = 2017")
    assert (imported(tmp_path, {"t_2020.csv": UNKNOWN}, settings=layout).root / "extracts/R/2017").is_dir()
    other = {"t_2020.csv": UNKNOWN.replace("45,10,100", "44,11,100")}
    assert "Give the year with --year" in imported(tmp_path, other, settings=layout).err


def test_a_corrected_layout_file_is_never_overwritten(tmp_path):
    imported(tmp_path, {"a.csv": UNKNOWN})
    (tmp_path / "project-refused/a.toml").write_text("# mine")
    assert "a-2.toml" in imported(tmp_path, {"a.csv": UNKNOWN}).err
    assert (tmp_path / "project-refused/a.toml").read_text() == "# mine"


def test_blocks_that_nothing_would_find_can_be_said(tmp_path):
    """The labels stand to the right of the figures and below them, and value added is on another sheet."""
    sheets = {"a": "10,30,60,Farms\n20,40,140,Mills\nFarms,Mills,Pered,", "b": "70,130,Palgad\nFarms,Mills,"}
    layout = """
        [[tables]]
        holds = "use"
        sheet = "a"
        cells = "A1:C2"
        row_labels = "D"
        column_labels = "3"
        columns = { Pered = "households" }
        [[tables]]
        holds = "use"
        sheet = "b"
        cells = "A1:B1"
        row_labels = "C"
        column_labels = "2"
        rows = { Palgad = "wages" }
    """
    result = imported(tmp_path, [workbook(tmp_path / "t.xlsx", sheets)], settings=layout)
    assert expenditure(result) == 200
    assert of_kind(result, "primary_inputs", "wages") == ["Palgad"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"Wages" = "wages"', '"Wages" = "ignore"', "do not make a whole table"),
        ('"Wages" = "wages"', '"Wage" = "wages"', "Did you mean 'Wages'"),
        ('"Wages" = "wages"', '"Wages" = "margin"', "'margin' under rows is none of"),
        ('"B3:G9"', '"B3-G9"', 'needs ranges such as cells = "C5:K40"'),
        ('"B3:G9"', '"B30:G90"', "not on this sheet"),
        ('holds = "use"', 'holds = "use"\nregion = "A"', "It belongs above the first [[tables]]"),
    ],
)
def test_a_wrong_layout_is_refused_by_name(tmp_path, old, new, message):
    result = imported(tmp_path, {"t_2020.csv": UNKNOWN}, settings=corrected(tmp_path).replace(old, new))
    assert (result.status, result.root.exists()) == (1, False)
    assert message in result.err


def test_a_valuation_that_the_sums_disprove_is_refused(tmp_path):
    files = {"a.csv": SUPPLY, "b.csv": PURCHASES}
    layout = layout_of(imported(tmp_path / "first", files)).replace('"purchasers"', '"basic"')
    assert "adds up at purchasers prices" in imported(tmp_path, files, settings=layout).err


def test_a_table_with_its_buyers_down_the_side_can_be_said(tmp_path):
    turned = "\n".join(map(",".join, zip(*(line.split(",") for line in TABLE.splitlines()), strict=True)))
    result = imported(tmp_path, {"a.csv": turned}, settings='[[tables]]\nholds = "transposed_use"')
    assert cells(result).at["Farms", "Mills"] == 30
    assert expenditure(imported(tmp_path / "again", {"a.csv": turned}, settings=layout_of(result))) == 230


def test_supply_in_another_unit_is_named_and_can_be_said(tmp_path):
    thousands = re.sub(r",(-?[1-9]\d*)(?=,|\n)", r",\g<1>000", SUPPLY).replace("million", "thousand")
    files = {"a.csv": thousands, "b.csv": PURCHASES}
    assert "a.csv is for 2020 in units of 1,000" in imported(tmp_path, files).err
    layout = 'scale = 1e6\n[[tables]]\nfile = "a.csv"\nholds = "supply"\nscale = 1000'
    assert expenditure(imported(tmp_path, files, settings=layout)) == 220


def test_a_year_that_is_added_below_is_not_passed_over(tmp_path):
    text = f"Table 2020\n{TABLE}"
    layout = layout_of(imported(tmp_path / "first", {"a.csv": text}))
    result = imported(tmp_path, {"a.csv": f"{text}\n{text.replace('2020', '2021')}"}, settings=layout)
    assert expenditure(result, 2021) == 230
