"""Where the matrices of a sheet stand, by the look of the cells and by known codes."""

import pytest

from makeuse.files import matrix_form
from makeuse.files.file_kinds import read_sheets
from makeuse.files.matrix_finder import MatrixPlace, find_corner, find_matrices

TABLE = ",Farms,Mills,Homes\nGrain,10,25,7\nFlour,3,8,40\n"
FIRST = MatrixPlace(headers=(0,), sides=(0,), rows=(1, 2), columns=(1, 2, 3))
SHEETS = {
    "stacked": (
        TABLE + ",,,\nImports,,,\n" + TABLE,
        [FIRST, MatrixPlace((5,), (0,), (6, 7), (1, 2, 3), above=(4,))],
    ),
    "side by side": (
        "".join(f"{line},,{line}\n" for line in TABLE.splitlines()),
        [FIRST, MatrixPlace((0,), (5,), (1, 2), (6, 7, 8))],
    ),
    "sparse headers": (
        "Use table,,,\n,Industries,,Final use\n,Farms,Mills,\n,,,Homes\nGrain,10,25,7\nFlour,3,8,40\n",
        [MatrixPlace((1, 2, 3), (0,), (4, 5), (1, 2, 3), above=(0,))],
    ),
    "numbered codes": (
        ",,1,2,3,4\n1,Grain,10,25,7,9\n2,Flour,3,8,40,6\n3,Bread,12,0,5,31\n4,Cake,7,2,19,4\n",
        [MatrixPlace((0,), (0, 1), (1, 2, 3, 4), (2, 3, 4, 5))],
    ),
    "notes below": (TABLE + "Source: the survey,,,\nRevised in,2019,,\n", [FIRST]),
    "no figures": ("Read me,first\nSee,the next sheet\n", []),
}


@pytest.fixture
def sheet(tmp_path):
    def sheet(text):
        (tmp_path / "sheet.csv").write_text(text)
        (grid,) = read_sheets(tmp_path / "sheet.csv").values()
        return grid

    return sheet


@pytest.mark.parametrize("case", SHEETS)
def test_matrices_are_found_by_their_look(sheet, case):
    text, places = SHEETS[case]
    assert find_matrices(sheet(text)) == places


def test_known_codes_tell_labels_from_figures_that_look_the_same(sheet):
    grid = sheet("Make,,,\nNo.,,1,2\n7,1,1,2\n# 8,2,5,5\n,Goods,,\n9,2,,\n,Total,1,2\nSource: table,,3,\n")
    corner = find_corner(grid, {"1", "2"}, {"1", "2"})
    assert find_matrices(grid, corner=corner) == [MatrixPlace((1,), (1,), (2, 5, 6), (2, 3), above=(0,))]


def test_known_codes_below_figures_begin_another_matrix(sheet):
    grid = sheet(",M,PE\n01,5,6\nImports,,\n,PE,M\n02,x,\n")
    found = find_matrices(grid, corner=find_corner(grid, {"01", "02"}, {"M", "PE"}))
    assert found == [MatrixPlace((0,), (0,), (1,), (1, 2)), MatrixPlace((3,), (0,), (4,), (1, 2), above=(2,))]


def test_an_extract_goes_on_below_a_repeated_header(cells):
    assert cells(",M,PE\n01,5,\n,M,PE\n02,,6\n") == {("01", "M"): 5, ("02", "PE"): 6}


def test_a_long_table_is_not_searched_for_matrices(cells, refused, monkeypatch):
    monkeypatch.delattr(matrix_form, "find_matrices")
    assert cells("input,purchaser,value\n01,M,5\n") == {("01", "M"): 5}
    assert "No header was found" in refused("01,M,5\n02,M,6\n")


def test_a_header_that_ends_before_the_column_of_codes(cells):
    assert cells(",M\n,5,01\n") == {("01", "M"): 5}


def test_a_code_in_a_comment_is_no_duplicate(cells):
    assert cells("No.,input,M\n1,01,5\n# 1,01,4\n") == {("01", "M"): 5}
