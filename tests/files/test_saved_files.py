"""Files as people save them give the same cells as a clean file, or a message that names the cause."""

import io
import unicodedata
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from makeuse.core.errors import RefusalError
from makeuse.core.schemas.declarations import Column, Table
from makeuse.core.schemas.project_tables import CLASSIFICATIONS, LEDGER
from makeuse.core.settings.file_settings import Reading
from makeuse.files.file_kinds import read_sheets
from makeuse.files.numbers import parse_number
from makeuse.files.table_reader import read_table

HEADER = "input,purchaser,value\n"
CLEAN = HEADER + "01,M,1234.5\n01,PE,-20\n02,M,0\n02,PE,x\n"
CELLS = {("01", "M"): 1234.5, ("01", "PE"): -20, ("02", "M"): 0, ("02", "PE"): None}
ROWS = [["input", "purchaser", "value"], ["01", "M", 1234.5], ["01", "PE", -20], ["02", "M", 0], ["02", "PE", "x"]]
XLS = Path(__file__).parent / "data" / "tables.xls"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "Ctrl-Z": CLEAN + "\x1a",
    "bars": CLEAN.replace(",", "|"),
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "French": (
        "Entrées\n\nInput;Purchaser;Value\n01;M;1\xa0234,5\n01;PE;-20,0\n02;M;0\n02;PE;X\nSource : enquête, 2000\n"
    ).encode("cp1252"),
    "points for thousands": "input;purchaser;value\n01;M;1.234,5\n01;PE;20-\n02;M;0\n02;PE;x\n",
    "accounting": HEADER + '01,M," $1,234.50 "\n01,PE,($20.00)\n02,M,0.00\n02,PE,x\n',
    "padded": ' INPUT , Purchaser ,value \n="01", M , 1234.5\n01\xa0,PE,\u221220\n02,M,0\n02,PE, x',
    "reordered, with more": "note,value,purchaser,input\na,1234.5,M,01\n,-20,PE,01\n,0,M,02\n,x,PE,02\n",
    "titles and notes": "Use table,,\nValue,,\n,,\n"
    + CLEAN.replace("02,M", ",,\n\n02,M")
    + "\nNotes:\n1. Revised, twice\n",
    "footnote with a year": CLEAN + "Source: Statistics Canada, table 3, 2020\n",
    "comments": "# input,purchaser,value\n" + CLEAN + "# 03,M,5\n",
    "units": CLEAN.replace("value\n", "value\n,,($ thousands)\n"),
    "joined files": CLEAN.replace("02,M", "\ufeff" + HEADER + "02,M"),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "matrix": ",M,PE,S\n01,1234.5,-20,\n02,0,x,\n03,,,\n",
    "matrix turned": "purchaser,01,02\nM,1234.5,0\nPE,-20,x\n",
    "matrix with titles": (
        "Use table\n,,,Fish processing,Households\nNo.,Code,Title,M,PE\n,,Goods\n1,01,Fish,1234.5,(20)\n2,02,Food,-,x\n"
        "Source: survey, table, 3, 2000\n"
    ),
    "xlsx": workbook(Notes=[["Read me"]], Sheet2=[[], ["Use table"], *([None, *row] for row in ROWS)]),
    "xlsx sheet by name": workbook(old=ROWS[:2], Use=ROWS),
    "xls": XLS.read_bytes(),
    "Parquet release": pd.DataFrame([("T", 2000, *cell, value) for cell, value in CELLS.items()])
    .set_axis(["region", "year", *ROWS[0]], axis=1)
    .to_parquet(),
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_cells(cells, way):
    assert cells(SAVED[way]) == CELLS


@pytest.mark.parametrize(
    ("text", "decimal", "value"),
    [
        *[
            (text, ".", 1234567.5)
            for text in ("1,234,567.5", "1 234 567.5", "1'234'567.5", "12,34,567.5", "+1234567.5")
        ],
        *[(text, ",", -1234.5) for text in ("-1.234,5", "(1 234,5 $)", "1234,5-", "-1,2345E3")],
        *[
            (text, ".", None)
            for text in ("1,23", "1 2", "--1", "(-1)", "1e999", "nan", "inf", "5%", "1_000", "0x10", "")
        ],
    ],
)
def test_numbers(text, decimal, value):
    assert parse_number(text, decimal) == value


@pytest.mark.parametrize(
    ("content", "decimal", "value"),
    [
        (HEADER + "01,M,10.896\n", "auto", 10.896),
        (HEADER + "01,M,10.896\n", ",", 10.896),
        (HEADER + '01,M,"1,234"\n', "auto", 1234),
        (HEADER + '01,M,"1,234"\n02,M,"0,5"\n', "auto", 1.234),
        ("input;purchaser;value\n01;M;1.234\n02;M;0.5\n", ",", 1.234),
        ("input;purchaser;value\n01;M;1.234\n02;M;1.000.000\n", "auto", 1234),
        ("input;purchaser;value\n01;M;1,234\n", ",", 1.234),
        ("input;purchaser;value\n01;M;1,234\n", ".", 1234),
        (workbook(use=[ROWS[0], ["01", "M", 1.234], ["02", "M", "0,5"]]), "auto", 1.234),
    ],
    ids=range(9),
)
def test_the_decimal_mark_follows_from_the_file_and_then_the_setting(cells, content, decimal, value):
    assert cells(content, options=Reading(decimal=decimal))["01", "M"] == value


REFUSED = {
    "ambiguous": ("input;purchaser;value\n01;M;5\n02;M;1,234\n", "line 3", "'1,234' is ambiguous", "[reading]"),
    "two marks": ("input;purchaser;value\n01;M;1.5\n02;M;2,5\n03;M;2.5\n", "line 3", "'2,5' has another decimal"),
    "blank": (HEADER + "01,M,5\n02,M,\n", "use.csv, line 3, column value: The cell is blank"),
    "cut short": (HEADER + "01,M,5\n\n02,M", "line 4, column value"),
    "NaN": (HEADER + "01,M,NaN\n", "use.csv, line 2, column value: 'NaN' is not a number"),
    "infinite": (HEADER + "01,M,inf\n02,M,1e999\n03,M,1e300\n", "line 2, col", "line 3, col", "line 4, col"),
    "NaN in Parquet": (pd.DataFrame([["01", "M", float("inf")]], columns=ROWS[0]).to_parquet(), "line 2, column value"),
    "percentage": (HEADER + "01,M,5%\n", "is a percentage"),
    "lost zero": (HEADER + "1,M,5\n", "column input", "Did you mean '01'?", "leading zeros"),
    "unknown code": (HEADER + "01,INVV,5\n02,INVV,5\n", "line 2, column purchaser", "Did you mean 'INV'?", "2 rows"),
    "duplicate": (HEADER + "01,M,5\n02,M,1\n01,M,5\n", "line 4", "duplicate of line 2"),
    "unquoted thousands": (HEADER + "01,M,1,234\n", "line 2", "quotation marks"),
    "spill into an option": ("input,purchaser,value,alterability\n01,M,5,\n02,M,1,234,\n", "line 3", "more cells"),
    "open quotation": (HEADER + '01,"M,5\n02,M,1\n', "line 2", "not properly closed"),
    "misspelt option": ("input,purchaser,value,alterabilty\n01,M,5,0\n", "meant to be 'alterability'"),
    "misspelt column": ("input,purchaser,valeu\n01,M,5\n", "line 1", "'value' is missing. Is 'valeu'"),
    "column twice": ("input,purchaser,value,Value\n01,M,5,6\n", "Two columns"),
    "no header": ("01,M,5\n02,M,6\n", "No header"),
    "header sorted down": ("01,M,5\n" + HEADER + "W,M,6\n", "line 1", "above the header"),
    "Chinese code page": ((HEADER + "# 驰访妨扮驰\n01,M,5\n").encode("gbk"), "line 2", "Save it as UTF-8"),
    "empty": ("", "is empty"),
    "below the minimum": ("input,purchaser,value,alterability\n01,M,5,-1\n", "column alterability", "least is 0"),
    "matrix code": (",M,PEE\n01,5,6\n", "line 1", "Did you mean 'PE'?"),
    "matrix codes in lower case": ("input,m,pe\n01,5,6\n", "line 1", "Did you mean 'M'?", "Did you mean 'PE'?"),
    "matrix row like a note": (",M\n01,5\n2. Food and drink,6\n", "line 3", "is not a code"),
    "matrix cell": (",M,PE\n01,5,..\n", "line 2, column PE", "'..' is not a number"),
    "matrix column twice": (",M,M\n01,5,\n02,,6\n", "'M' is a duplicate"),
    "matrix column unnamed": (",M,\n01,5,6\n", "purchaser is blank"),
    "matrix row unnamed": (",M\n01,5\n,6\n", "line 3", "input is blank"),
    "error in a matrix": (workbook(use=[[None, "M", "PE"], ["01", 5, "#DIV/0!"]]), "line 2, column PE", "#DIV/0!"),
    "formula never run": (workbook(use=[[None, "M", "PE"], ["01", 5, "=1+1"]]), "formula with no result"),
    "two sheets": (workbook(a=ROWS, b=ROWS), "Several sheets"),
    "half a workbook": (workbook(use=ROWS)[:900], "damaged"),
    "half an old workbook": (XLS.read_bytes()[:900], "damaged"),
    "web page": ("<html><table><tr><td>1</td></tr></table></html>", "web page"),
    "another code page": (("Рыба и мясо\n" + CLEAN).encode("cp1251"), "line 1", "encoding"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_a_fault_is_named(refused, fault):
    content, *parts = REFUSED[fault]
    message = refused(content)
    assert [part for part in parts if part not in message] == [], message


def test_an_error_cell_of_an_old_workbook_is_not_an_empty_cell(refused):
    assert "line 2, column 02: The cell holds the spreadsheet error" in refused(XLS.read_bytes(), "make")


def test_problems_of_one_kind_are_capped(refused):
    lines = refused(HEADER + "".join(f"c{i},M,1\n" for i in range(1000))).splitlines()
    assert len(lines) == 21
    assert "980 more" in lines[-1]


def test_lines_count_titles_empty_rows_and_breaks_within_cells(read):
    assert read('Title\n\ninput,purchaser,value,note\n01,M,1,"two\nlines"\n\n02,M,2,\n')["line"].tolist() == [4, 7]


def classification(tmp_path, data, **options):
    (path := tmp_path / "commodities").write_bytes(data)
    return read_table(path, CLASSIFICATIONS["commodities"], **options)


@pytest.mark.parametrize("form", ["csv", "xlsx", "parquet"])
def test_codes_stay_distinct_and_intact(tmp_path, form):
    codes = ["0101", "01.10", "01.1", "NA", "02", "1110", "1E3", "#12", "=1+1x", "a'; --", 'b "c"', "../d", "nan", "x"]
    frame = pd.DataFrame({"code": codes, "title": codes})
    rows = [["code", "title"], *([1110 if code == "1110" else code, "t"] for code in codes if code[0] != "=")]
    data = {"csv": frame.to_csv(index=False).encode(), "xlsx": workbook(a=rows), "parquet": frame.to_parquet()}[form]
    assert classification(tmp_path, data)["code"].tolist() == [c for c in codes if c[0] != "=" or form != "xlsx"]


@pytest.mark.parametrize(
    ("title", "encoding", "setting"),
    [
        ("Pêche, cœur à l\u2019été", "cp1252", "auto"),
        ("Produção e importação", "latin-1", "auto"),
        ("Pêche à l'été", "mac_roman", "mac_roman"),
        ("Żywność", "cp1250", "cp1250"),
        ("Żywność", "utf-8", "cp1252"),
    ],
)
def test_accents(tmp_path, title, encoding, setting):
    data = f"code;title\n01;{title}\n".encode(encoding)
    assert classification(tmp_path, data, options=Reading(encoding=setting))["title"][0] == title


@pytest.mark.parametrize("note", ["* Preliminary, to be revised", "Source: a survey, 2000", "\nMade by the unit, 2000"])
def test_a_footnote_with_a_comma_is_not_a_code(tmp_path, note):
    assert classification(tmp_path, f"code,title\n01,Fish\n{note}\n".encode())["code"].tolist() == ["01"]


def test_an_assumed_code_page_is_a_finding(tmp_path):
    classification(tmp_path, "code,title\n01,Pêche\n".encode("cp1252"), findings=(findings := []))
    assert [finding.kind for finding in findings] == ["encoding"]


def test_an_accent_in_two_parts_is_the_same_letter(tmp_path):
    assert classification(tmp_path, unicodedata.normalize("NFD", "code,title\né,a\n").encode())["code"][0] == "\xe9"


def test_a_ledger_that_two_programs_added_to(tmp_path):
    entry = "use,01,M,Add,5,Révisé,analyst\n"
    (path := tmp_path / "2000.csv").write_bytes(
        (",".join(LEDGER.names) + "\n" + entry).encode("cp1252") + entry.encode()
    )
    assert read_table(path, LEDGER)[["action", "reason"]].to_numpy().tolist() == [["add", "Révisé"]] * 2


def test_two_stray_quotation_marks_do_not_swallow_ledger_entries(tmp_path):
    entry = 'use,01,M,add,5,"late return,analyst\n'
    (path := tmp_path / "2000.csv").write_text(",".join(LEDGER.names) + "\n" + entry * 2)
    with pytest.raises(RefusalError, match="line 2: A quotation mark"):
        read_table(path, LEDGER)


def test_a_rate_may_be_a_percentage(read):
    assert read("commodity;purchaser;margin;rate\n01;;trade;12,5 %\n", "margins")["rate"][0] == 0.125


def test_any_declaration_can_be_read(tmp_path):
    columns = (
        Column("start_year", "integer", ""),
        Column("open", "boolean", ""),
        Column("mode", "text", "", optional=True, default="by_sea", choices=("by_sea", "by_air")),
    )
    (path := tmp_path / "routes.csv").write_text("Start year,Open,Mode\n2000,yes,By air\n2001,FALSE,\n")
    rows = read_table(path, Table("routes", "", columns))
    assert rows.to_numpy().tolist() == [[2000, True, "by_air", 2], [2001, False, "by_sea", 3]]
    assert rows.dtypes.astype(str).tolist() == ["int64", "bool", "str", "int64"]


def test_a_square_matrix_is_turned_by_its_corner(inputs):
    shared = {"classifications/industries.csv": "code,title\nF,a\nM,b\nS,c\n01,d\n02,e\n"}
    for corner, maker, kinds in (("industry", "01", []), ("Commodity", "02", []), ("", "01", ["matrix_orientation"])):
        found = inputs(shared, make=f"{corner},01,02\n01,,7\n02,,\n")
        assert found.extract("make")["industry"].tolist() == [maker]
        assert [finding.kind for finding in found.findings] == kinds


def test_the_members_of_a_zip_file(tmp_path):
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        archive.writestr("../use.csv", CLEAN)
        archive.writestr("book.xlsx", workbook(first=ROWS))
        archive.writestr("__MACOSX/._use.csv", b"\0\5")
    sheets = read_sheets(tmp_path / "download.zip")
    assert list(sheets) == ["../use.csv", "book.xlsx/first"]
    assert [grid.numbers()[1, 2] for grid in sheets.values()] == [1234.5, 1234.5]
    assert sheets["../use.csv"].texts[1].tolist() == ["01", "M", "1234.5"]


def test_an_agency_matrix_reads_as_pandas_reads_it(shared):
    path = shared / "published/us-bea/summary/Summary_Make_2017_BeforeRedef_17sch.csv"
    (grid,) = read_sheets(path).values()
    assert (grid.numbers()[1:, 1:] == pd.read_csv(path, index_col=0).to_numpy()).all()
