from dataclasses import replace

import pandas as pd
import pytest
from support import DATA

from makeuse.compilation.accounting_identities import SUPPLY_USE
from makeuse.compilation.previous_year import load_inputs
from makeuse.core.identities import Judge
from makeuse.core.partitions import Partition
from makeuse.expectations.adapter import SuiteJudge, check_extracts


@pytest.fixture(params=[Judge, SuiteJudge])
def judge(request):
    return request.param()


@pytest.mark.parametrize("residual", [1.1e-8, -1.0, float("nan"), float("inf")])
def test_a_line_beyond_the_tolerance_or_not_a_number_fails_by_name(judge, residual):
    result = judge.lines(SUPPLY_USE, pd.DataFrame({"line": ["fine", "broken"], "residual": [1e-8, residual]}))
    assert (result.passed, result.failed_lines) == (False, ("broken",))


def test_an_identity_with_no_lines_fails(judge):
    assert not judge.lines(SUPPLY_USE, pd.DataFrame({"line": [], "residual": []})).passed


@pytest.mark.parametrize(
    ("column", "value"), [("weight", float("-inf")), ("value", float("inf")), ("industry", "Z"), ("flow", "sales")]
)
def test_a_bad_extract_fails_at_its_line_and_column(column, value):
    inputs = load_inputs(DATA / "tiny", Partition("T", 2000))
    returns = inputs.extract("manufactures").astype({"industry": "str", "flow": "str"})
    returns.loc[returns["line"] == 4, column] = value
    result = check_extracts(replace(inputs, extracts={"manufactures": returns}))
    assert (result.passed, result.failed_lines) == (
        False,
        (f"extracts/T/2000/manufactures.csv, line 4, column {column}",),
    )


def test_a_missing_number_fails_where_the_table_allows_none():
    inputs = load_inputs(DATA / "tiny", Partition("T", 2000))
    famex = inputs.extract("famex").assign(average=lambda rows: rows["average"].mask(rows["line"] == 3))
    assert check_extracts(replace(inputs, extracts={"famex": famex})).failed_lines == (
        "extracts/T/2000/famex.csv, line 3, column average",
    )
