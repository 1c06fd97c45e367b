"""Text that Arrow cuts up gives the cells that the `csv` module gives."""

import csv
import io

from hypothesis import given
from hypothesis import strategies as st

from makeuse.files.delimited import read_delimited

CELL = st.text("a1 é", max_size=3) | st.sampled_from([",", '"', "a\nb"])


@given(st.lists(st.lists(CELL, max_size=4), max_size=5), st.sampled_from([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]))
def test_rows_are_those_that_were_written(rows, quoting):
    rows = [["id", "x", "y"], *rows]
    csv.writer(text := io.StringIO(), quoting=quoting).writerows(rows)
    grid = read_delimited(text.getvalue().encode(), "a.csv", "auto")
    assert [grid.row(at) for at in range(grid.height)] == [[cell.strip() for cell in row] for row in rows]
