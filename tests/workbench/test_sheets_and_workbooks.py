import io

import openpyxl
import pandas as pd
import pytest
from small import USE, small
from support import DATA, makeuse, write

from makeuse import RefusalError
from makeuse.compilation.previews import WarmYear
from makeuse.core.partitions import Partition
from makeuse.core.settings.file_settings import DEFAULT_READING
from makeuse.pipelines.workbench.pasted_ranges import read_range
from makeuse.reports.balance_sheets import Line, line_titles, sheets_of
from makeuse.reports.workbooks.sheet_edits import entries_from_workbook
from makeuse.reports.workbooks.sheet_workbook import sheet_workbook

YEAR = Partition("R", 2000)


def test_a_sheet_has_both_valuations_and_every_sheet_the_gap_of_its_line(tmp_path):
    printed = makeuse("gaps", DATA / "tiny", "--industry", "M", "--format", "csv").out
    rows = pd.read_csv(io.StringIO(printed), dtype={"code": str}).set_index(["side", "code"])
    # Fish costs 420, of which 10% is a trade margin.
    assert rows.loc[("use", "01"), ["value", "producers"]].tolist() == [420, 378]
    assert rows.at[("use", "03"), "producers"] == 42

    margins = ["b,,trade,,0.1", "b,C,tax,,0.05", "a,M,tax,,0.02"]
    preview = WarmYear(small(tmp_path, use=USE | {("a", "B"): 640}, margins=margins), YEAR).preview()
    sheets = sheets_of(preview)
    for line in preview.gaps.itertuples():
        gap = sheets.of(Line(line.kind, line.code)).totals.loc["gap", ["value", "producers", "balanced"]]
        assert gap.tolist() == pytest.approx([line.gap, line.gap, 0], abs=1e-6)
    assert all(sheets.of(line, empty=True).title for line in line_titles(preview.inputs.classifications))


ROWS = [
    {"table_name": "use", "code": code, "title": title, "value": value}
    for code, title, value in (("01", "Fish", 100.26), ("02", "Food", 200.0), ("03", "Fuel", None))
]
MARGIN = {"table_name": "", "code": "trade", "title": "Trade", "value": 5.0}


def pasted(text, start=0):
    result = read_range(text, [*ROWS, MARGIN][start:], [*ROWS, MARGIN], DEFAULT_READING, 1)
    return {row["code"]: value for row, value in result.changes}


@pytest.mark.parametrize(
    ("text", "changes"),
    [
        ("1,234.5\r\n(7)\r\n", {"01": 1234.5, "02": -7}),
        ("1 234,5\n\n0,125\n", {"01": 1234.5, "03": 0.125}),
        ("100.3\n250\n0", {"02": 250}),
        ("Code\tTitle\tValue\n03\tFuel\t9\n01\tFish\t8\n", {"03": 9, "01": 8}),
        ("02\t01\n5\t6\n", {"02": 5, "01": 6}),
        ('="02"\t7', {"02": 7}),
    ],
)
def test_a_pasted_range_goes_by_code_or_else_by_position(text, changes):
    assert pasted(text) == changes


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("", "not a zero"),
        ("x", "Not a number"),
        ("=1+1", "Not a number"),
        ("1\n2\n3\n4\n5", "only 4 rows"),
        ("1\n2\n3\n4", "margins' rates"),
        ("1\t5\n2\t6", "leading zeros"),
        ("01\t5\t6\n02\t7\t8\n03\t1\t2", "several columns"),
        ("01\t5\n01\t6", "more than once"),
        ("1.5\n2,5", "not written like the others"),
    ],
)
def test_a_range_that_could_land_wrongly_is_refused(text, says):
    with pytest.raises(RefusalError, match=says):
        pasted(text)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    root = small(tmp_path_factory.mktemp("book"), use=USE | {("a", "B"): "600.123456789012345"})
    write(root, {"classifications/industries.csv": "code,title\nA,=1+1\nB,Shops\n"})
    preview = WarmYear(root, YEAR).preview()
    return preview, sheet_workbook(sheets_of(preview), [Line("commodity", "a"), Line("industry", "B")])


def edited(content, changes, added=()):
    """`changes` is by the row of the cell's first appearance, or its second with a third part in the key."""
    book = openpyxl.load_workbook(io.BytesIO(content))
    sheet = book["Balance sheets"]
    header = [cell.value for cell in sheet[3]]
    for (row, column, *second), cells in changes.items():
        line = [line for line in sheet.iter_rows(min_row=4) if (line[3].value, line[4].value) == (row, column)]
        for name, value in cells.items():
            line[len(second)][header.index(name)].value = value
    for line in added:
        sheet.append(["", "", *line])
    book.save(file := io.BytesIO())
    return file.getvalue()


def taken(preview, content, reason="general"):
    entries, _ = entries_from_workbook(content, "b.xlsx", preview, reason)
    return [(e.row, e.column, e.action, e.value, e.reason) for e in entries]


def test_only_what_was_changed_comes_back(written):
    preview, content = written
    changes = {
        ("a", "M"): {"Value": -160, "Reason": "Customs"},
        ("W", "B"): {"Locked": "Yes"},
        ("a", "C"): {"Value": "1 234,5"},
    }
    assert taken(preview, edited(content, changes, [("use", "a", "S", "", 7)])) == [
        ("a", "M", "set", -160, "Customs"),
        ("a", "C", "set", 1234.5, "general"),
        ("W", "B", "lock", None, "general"),
        ("a", "S", "set", 7, "general"),
    ]
    cells = [
        cell for line in openpyxl.load_workbook(io.BytesIO(content)).active for cell in line if cell.value == "=1+1"
    ]
    assert {cell.data_type for cell in cells} == {"s"}


@pytest.mark.parametrize(
    ("changes", "added", "says"),
    [
        ({}, (), "changes no cell"),
        ({("a", "C"): {"Value": None}}, (), "column Value: A blank is not a number"),
        ({("a", "C"): {"Value": "=5+5"}}, (), "column Value"),
        ({("a", "C"): {"Balanced": 1}}, (), "only shown"),
        ({("a", "B"): {"Value": 1}, ("a", "B", 2): {"Value": 2}}, (), "in another way"),
        ({}, [("use", "a", "Z", "", 7)], "no such code"),
        ({}, [("", "", "", "Stocks", 7)], "needs its Table"),
        ({}, [("use", "b", "C", "", 7)], "now stands at 1,400"),
    ],
)
def test_a_doubtful_change_refuses_the_whole_workbook(written, changes, added, says):
    with pytest.raises(RefusalError, match=says):
        taken(written[0], edited(written[1], changes, added))


def test_a_workbook_goes_round_by_the_commands_and_never_undoes_later_work(tmp_path):
    root, book, ours = small(tmp_path / "p"), tmp_path / "b.xlsx", ("--author", "Mines")
    assert makeuse("gaps", root, "--workbook", book).status == 0
    assert makeuse("gaps", root, "--workbook", book).status == 1
    book.write_bytes(edited(book.read_bytes(), {("a", "B"): {"Value": 650}}))
    assert "column Reason" in makeuse("draft", root, "take", book, *ours).err
    assert "Took 1 entry" in makeuse("draft", root, "take", book, "--reason", "r", *ours).out
    assert "made already" in makeuse("draft", root, "take", book, "--reason", "r", *ours).err
    small(root, ledger=["use,a,B,set,610"])
    assert "now stands at 610" in makeuse("draft", root, "take", book, "--reason", "r", "--author", "Energy").err
    (root / "extracts/R/2000").rename(root / "extracts/R/2001")
    (root / "adjustments/R/2000.csv").unlink()
    assert "R 2001" in makeuse("draft", root, "take", book, "--reason", "r", *ours).err


def test_what_was_added_beside_the_sheet_is_named_or_refused(written):
    book = openpyxl.load_workbook(io.BytesIO(edited(written[1], {("a", "C"): {"Value": 1}})))
    book.active["P3"], book.active["P5"] = "New value", 5
    book.save(file := io.BytesIO())
    assert "'New value' was not read" in entries_from_workbook(file.getvalue(), "b.xlsx", written[0], "r")[1][0]
    book.copy_worksheet(book.active)
    book.save(file := io.BytesIO())
    with pytest.raises(RefusalError, match="looks like a copy"):
        taken(written[0], file.getvalue())
