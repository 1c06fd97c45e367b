"""Units, periods and repeats that stand outside the figures themselves."""

import openpyxl
import pytest
import xlsxwriter
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from support import append, write

from makeuse.core.findings import severity_of
from makeuse.core.partitions import Partition
from makeuse.core.schemas.model_tables import SHOCK
from makeuse.files.given_tables import read_given
from makeuse.files.project_files import read_inputs
from makeuse.files.statements import Assumptions

T, HERE = Partition("T", 2000), "extracts/T/2000/"
USE = "input,purchaser,value\n04,X,200\n"


def warnings_in(root):
    return [finding for finding in read_inputs(root, T).findings if severity_of(finding, 0) == "warning"]


def says(root, part):
    """Whether there is one warning, with these words; or none, for None."""
    messages = [finding.message for finding in warnings_in(root)]
    return len(messages) == 1 and part in messages[0] if part else not messages


def use_workbook(root, change, name="use"):
    (root / HERE / "use.csv").unlink()
    with xlsxwriter.Workbook(root / HERE / "use.xlsx") as book:
        sheet = book.add_worksheet(name)
        sheet.write_row(0, 0, ["input", "purchaser", "value"])
        sheet.write_row(1, 0, ["04", "X", 200])
        change(book, sheet)
    return root


@pytest.mark.parametrize(
    ("title", "part"),
    [
        *((t, "whole year's") for t in ("January to June 2000", "H1 2000", "Exports for March 2000", "Exports, YTD")),
        ("1 janvier 2000 au 30 juin 2000", "whole year's"),
        ("Exports in tonnes", "as money"),
        ("Exports (kt)", "as money"),
        ("Exports in lakhs", "as thousands"),
        ("Exports in volume terms", "current prices"),
        ("Exports, change from previous year", "not changes"),
        ("Exports, FY97", "those of 2000"),
        ("Exports in USD", "as CAD"),
        *((t, None) for t in ("January to December 2000", "April 2000 to March 2001", "Year ended March 2000")),
        *((t, None) for t in ("Released March 2000", "Collected January to March", "Statistics Act, 1985", "FY00")),
        *((t, None) for t in ("Changes in inventories", "Exports (t)", "Published in Volume 2", "Fish landed in Mayo")),
    ],
)
def test_titles(tiny, title, part):
    assert says(write(tiny, {HERE + "use.csv": f'"{title}"\n{USE}'}), part)


@pytest.mark.parametrize(
    ("heading", "text", "part"),
    [
        ("quarter", "1", "whole year's"),
        ("FY", "FY19", "those of 2000"),
        ("FY", "98/99", "those of 2000"),
        ("geo", "Mainland", "those of 'T'"),
        ("change", "decrease", "signs"),
        ("notes", "in USD", "as CAD"),
        ("z", "March", "whole year's"),
        *(("FY", "FY00", None), ("frequency", "1", None), ("z", "Marine", None), ("scenario", "base", None)),
    ],
)
def test_columns(tiny, heading, text, part):
    assert says(write(tiny, {HERE + "use.csv": f"input,purchaser,value,{heading}\n04,X,200,{text}\n"}), part)


def test_a_columns_warning_has_the_money_of_its_rows(tiny):
    rows = "input,purchaser,value,status\n04,X,200,rejected\n05,X,7,final\n03,X,30,rejected\n"
    assert [finding.amount for finding in warnings_in(write(tiny, {HERE + "use.csv": rows}))] == [230]


@pytest.mark.parametrize(("years", "part"), [("2000,1999", "'1999'"), ("2000,2000", None)])
def test_years_above_a_matrix(tiny, years, part):
    assert says(write(tiny, {HERE + "use.csv": f",{years}\ninput,X,INV\n04,200,1\n"}), part)


@pytest.mark.parametrize(("heading", "count"), [("scenario", 1), ("z", 1), ("notes", 0)])
def test_scenarios_in_a_shock(tmp_path, codes, heading, count):
    write(tmp_path, {"shock.csv": f"commodity,value,{heading}\n02,100,low\n02,200,high\n"})
    warnings = []
    read_given(tmp_path / "shock.csv", SHOCK, codes, Assumptions(), warnings)
    assert ["added together" in warning for warning in warnings] == [True] * count


@pytest.mark.parametrize(
    ("name", "part"),
    [
        *(("$ millions", "as thousands"), ("USD", "as CAD"), ("Q1", "whole year's"), ("tonnes", "as money")),
        *((name, None) for name in ("Sheet1", "Base", "CAD", "$000", "Annual", "Units")),
    ],
)
def test_sheet_names(tiny, name, part):
    assert says(use_workbook(tiny, lambda book, sheet: None, name), part)


@pytest.mark.parametrize(
    ("code", "part"),
    [
        *(('0.0" M"', "as thousands"), ("$0.0\\m", "as thousands"), ("[$USD] #,##0", "as CAD"), ('0" t"', "as money")),
        *((code, None) for code in ('0.0,," M"', "#,##0,", '"$"#,##0_);[Red]("$"#,##0)', '0"k"', "[$$-1009]#,##0")),
    ],
)
def test_number_formats(tiny, code, part):
    use_workbook(tiny, lambda book, sheet: sheet.write("C2", 200, book.add_format({"num_format": code})))
    assert says(tiny, part)


@pytest.mark.parametrize(
    ("change", "part"),
    [
        (lambda book, sheet: sheet.insert_textbox("E2", "All figures in millions"), "as thousands"),
        (lambda book, sheet: sheet.set_header('&L&D&C&"Arial,Bold"&12Millions of dollars'), "as thousands"),
        (lambda book, sheet: sheet.set_footer("&LUse table&RPage &P of &N"), None),
    ],
)
def test_text_boxes_and_page_headers(tiny, change, part):
    assert says(use_workbook(tiny, change), part)


@pytest.mark.parametrize("style", [{"font_script": 1}, {"font_strikeout": True}])
def test_a_marked_part_of_a_shared_text_is_no_digit(tiny, style):
    use_workbook(tiny, lambda book, sheet: sheet.write_rich_string("C2", "3", book.add_format(style), "1"))
    assert read_inputs(tiny, T).extract("use")["value"].tolist() == [3]
    assert says(tiny, "C2 was read as '3'")


def test_an_inline_figure_loses_its_mark_and_a_name_keeps_it(tiny):
    raised, book = TextBlock(InlineFont(vertAlign="superscript"), "3"), openpyxl.Workbook()
    book.active.append(["account", "industry", "value"])
    book.active.append([CellRichText("water m", raised), "F", CellRichText("12", raised)])
    book.save(tiny / HERE / "satellites.xlsx")
    assert read_inputs(tiny, T).extract("satellites")[["account", "value"]].to_numpy().tolist() == [["water m3", 12]]


def test_a_sheet_with_some_of_the_columns_is_more_of_the_table(tiny):
    book = openpyxl.Workbook()
    book.active.append(["establishment", "industry", "flow", "item", "value"])
    book.active.append(["e1", "M", "shipments", "fillets", 600])
    other = book.create_sheet("North mill")
    other.append(["flow", "item", "value"])
    other.append(["shipments", "fillets", 400])
    (tiny / HERE / "manufactures.csv").unlink()
    book.save(tiny / HERE / "manufactures.xlsx")
    assert says(tiny, "'North mill' looks like more of the table")


@pytest.mark.parametrize(
    ("returns", "amounts"),
    [
        ({"mill 3": (41, 17, 12), "Mill 03": (40, 17, 12)}, [69]),
        ({"mill 3": (41, 17, 12), "Harbour": (41, 17, 12)}, [70]),
        ({"mill 3": (41, 17, 12), "mill 4": (41, 17, 13)}, []),
        ({"mill 3": (4, 2, 1), "mill 4": (4, 2, 1)}, []),
        ({f"mill {number}": (41, 17, 12) for number in range(5)}, []),
    ],
)
def test_repeated_establishments(tiny, returns, amounts):
    lines = ("shipments,fillets", "purchases,01", "purchases,04")
    for name, values in returns.items():
        rows = (f"{name},M,{line},{value}\n" for line, value in zip(lines, values, strict=True))
        append(tiny / HERE / "manufactures.csv", "".join(rows))
    assert [(f.kind, f.amount) for f in warnings_in(tiny)] == [("repeated_establishment", a) for a in amounts]


@pytest.mark.parametrize(
    ("item", "value", "part"),
    [
        ("of which cod", 20, "a part of another"),
        ("less: returns", 20, "a deduction"),
        ("less: returns", -20, None),
        ("less than 1 kg", 20, None),
    ],
)
def test_parts_and_deductions(tiny, item, value, part):
    append(tiny / HERE / "manufactures.csv", f"e1,M,shipments,{item},{value}\n")
    concordance = tiny / "concordances/manufactures.csv"
    append(concordance, f"{item},02" + "," * (concordance.read_text().splitlines()[0].count(",") - 1) + "\n")
    assert says(tiny, part)
