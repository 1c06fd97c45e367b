"""What a build says of a release that hides much, or that cannot hide enough. The census is simulated."""

import pandas as pd
import pytest
from disclosure.census import RETURN, RULES, crowded_returns, project, release

QUICK = RULES | {"advice_trials": 0}


def with_industry(root, rows):
    rows = [(firm, firm, "I9", "shipments" if item == "c0" else "purchases", item, value) for firm, item, value in rows]
    returns = pd.concat([crowded_returns(0, 2, 2, 0), pd.DataFrame(rows, columns=RETURN)])
    found = release(project(root, returns, rules=QUICK, levels=False))
    return found, {finding.kind: finding for finding in found.outcome.findings}


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize(("surplus", "lost", "severity"), [(10, "86%", "warning"), (185, "5%", "note")])
def test_a_firm_that_knows_all_of_its_industrys_inputs_does_not_stop_the_release(tmp_path, surplus, lost, severity):
    # Output of 1,020 from two firms needs 21%, or 214, of protection. It can fall only by the surplus, 30 or 205.
    large = [("large", "c0", 1000), ("large", "c1", 600), ("large", "W", 400 - surplus), ("large", "P", surplus)]
    found, said = with_industry(tmp_path, [*large, ("small", "c0", 20), ("small", "P", 20)])
    assert found.passed and ("detail", "make", "I9", "c0") in found.hidden.index
    finding = said["bounded_by_own_figures"]
    assert "detail / make / I9 / c0" in finding.message and f"up to {lost} of" in finding.message
    assert finding.severity == severity


@pytest.mark.thorough
def test_a_release_that_hides_most_of_its_value_says_so(tmp_path):
    found, said = with_industry(tmp_path, [("one", "c0", 9e6), ("one", "W", 4e6), ("one", "P", 5e6)])
    detail = found.hidden.loc["detail"].drop("totals")["value"].abs().sum()
    whole = found.accounts.make.abs().sum().sum() + found.accounts.use.abs().sum().sum()
    assert f"hides {detail / whole:.0%} of the value" in said["mostly_hidden"].message
    assert "sensitive itself" in said["mostly_hidden"].message
    assert "bounded_by_own_figures" not in said
