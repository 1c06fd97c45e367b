"""The quick ways with columns of codes give what pandas gives."""

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal, assert_series_equal

from makeuse.core.code_columns import cells_of, figures_of, is_among, with_text

CODES = st.sampled_from(["", "01", "1", "10.1", "10.10", "NA", "é"])
KINDS = st.sampled_from(["str", "object", "category"])
QUICK = settings(max_examples=60, derandomize=True, deadline=None)


def column(codes, kind):
    return pd.Series(codes, range(2 * len(codes), 0, -2), dtype=kind, name="code")


@QUICK
@given(st.lists(CODES | st.none()), KINDS, st.lists(CODES), KINDS | st.none())
def test_codes_are_among_others_as_for_isin(codes, kind, wanted, kind_wanted):
    codes = column(codes, kind)
    assert_series_equal(is_among(codes, pd.Index(wanted, dtype=kind_wanted)), codes.isin(wanted))


@QUICK
@given(st.lists(CODES | st.none()), KINDS, st.dictionaries(CODES, st.floats()))
def test_a_code_without_a_figure_gets_null_and_not_its_neighbours(codes, kind, figures):
    expected = column([figures.get(code) for code in codes], float)
    assert_series_equal(figures_of(column(codes, kind), pd.Series(figures, dtype=float)), expected, check_exact=True)


@QUICK
@given(st.lists(CODES | st.none()), KINDS)
def test_text_keeps_its_nulls_and_its_type_without_rows(codes, kind):
    frame = column(codes, kind).to_frame().assign(value=1.0)
    assert_frame_equal(with_text(frame, ["code"]), frame.astype({"code": "str"}))


@QUICK
@given(st.lists(st.sampled_from(["make", "use"]), max_size=6))
def test_a_tables_cells_are_found_together_or_apart_and_can_be_changed_alone(tables):
    cells = column(tables, "str").to_frame("table_name").assign(value=1.0)
    own = cells_of(cells, "use")
    assert_frame_equal(own, cells[cells["table_name"] == "use"])
    own.loc[:, "value"] = 2.0
    assert (cells["value"] == 1.0).all()
