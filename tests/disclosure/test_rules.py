import numpy as np
import pytest
from disclosure.census import RULES
from disclosure.reader import asked_for
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from makeuse.core.settings import Settings
from makeuse.core.settings.disclosure_settings import Confidentiality
from makeuse.disclosure.rules import Composition, assess

OFF = {"min_enterprises": 1, "dominance_n": 0, "p_percent": 0}


def judged(parts, rules, unnamed=0.0, waived=()):
    flags = np.isin(np.arange(len(parts)), waived)
    found = assess(
        Composition(sparse.csr_array(np.array([parts], float)), np.array([unnamed])), flags, Confidentiality(**rules)
    )
    return found.rule[0], found.protection[0]


@pytest.mark.parametrize(
    ("parts", "rules", "rule", "protection"),
    [
        ([60, 40], {"min_enterprises": 3, "range_percent": 20}, "count", 20),
        ([60, 30, 10], {"min_enterprises": 3}, "", 0),
        ([60, 30, 10], {"dominance_n": 2, "dominance_k": 80}, "dominance", 12.5),
        ([50, 30, 10, 10], {"dominance_n": 2, "dominance_k": 80}, "", 0),
        ([50, 30, 10, 10], {"more_dominance_rules": ((1, 50), (3, 80))}, "dominance", 12.5),
        ([70, 10, 10, 10], {"dominance_n": 2, "dominance_k": 75, "more_dominance_rules": ((1, 50),)}, "dominance", 40),
        ([100, 50, 4, 3], {"p_percent": 10}, "p_percent", 3),
        ([100, 50, 6, 4], {"p_percent": 10}, "", 0),
        ([100, -99, 1], {"p_percent": 10}, "p_percent", 9),
    ],
)
def test_each_rule_by_arithmetic(parts, rules, rule, protection):
    assert judged(parts, OFF | rules) == (rule, pytest.approx(protection))


@given(st.lists(st.integers(-500, 500).filter(bool), min_size=1, max_size=8))
def test_the_rules_agree_with_their_formulas_whatever_the_signs(parts):
    for signed in (parts, [-part for part in parts]):
        assert judged(signed, RULES)[1] == pytest.approx(asked_for(parts, RULES), abs=1e-5)


def test_what_no_return_accounts_for_is_a_crowd():
    assert judged([10], {}, unnamed=90) == ("", 0)
    assert judged([99], {}, unnamed=1)[0] == "dominance"


def test_a_waiver_frees_its_own_enterprise_but_not_the_one_it_could_work_out():
    assert judged([100], {}, waived=[0]) == ("", 0)
    assert judged([100, 20, 1], OFF | {"p_percent": 10}, waived=[0]) == ("p_percent", pytest.approx(1))


def test_the_parameters_stay_out_of_printed_settings():
    assert "17.25" not in repr(Settings(confidentiality=Confidentiality(p_percent=17.25)))
