"""Users' rules are read as arithmetic, with three outcomes, and are never run as code."""

import numpy as np
import pandas as pd
import pytest

from makeuse.core.rule_expressions import parse_rule

ANSWERS = pd.DataFrame({"a": [1, 5, np.nan, 0], "b.c": [1, 2, 3, 0], "1st cost": [0.1 + 0.2, 9, 9, 0.3]})


@pytest.mark.parametrize(
    ("text", "outcomes"),
    [
        ("a = b.c", "pass fail missing pass"),
        ("`1st cost` == 0.3", "pass fail fail pass"),
        ("0 < a <= 2 * b.c", "pass fail missing fail"),
        ("a > 0 and b.c < 3", "pass pass fail fail"),
        ("a > 1 OR b.c > 2", "fail pass pass fail"),
        ("if a > 2 then abs(-b.c) >= 3", "pass fail pass pass"),
        ("a / b.c <> 1", "fail pass missing missing"),
    ],
)
def test_outcomes(text, outcomes):
    excess = parse_rule(text).excess(ANSWERS)
    assert np.select([excess.isna(), excess > 0], ["missing", "fail"], "pass").tolist() == outcomes.split()


def test_the_excess_is_how_far_the_rule_is_broken():
    assert parse_rule("a <= 0.5 * b.c").excess(ANSWERS)[:2].tolist() == [0.5, 4]


@pytest.mark.parametrize("text", ["", "a", "a + 1", "1 < 2", "open(a) > 1", "a ** 9 > 1", "a; b", "(" * 900 + "a"])
def test_anything_else_is_refused(text):
    with pytest.raises(ValueError, match="rule"):
        parse_rule(text)
