import numpy as np
import pandas as pd
import pytest
from in_process import built
from pytest import approx
from support import DATA, makeuse

from makeuse.core.errors import RefusalError

MAKE = {"A": {"a": 100.0}, "B": {"b": 200.0}}
USE = {"a": {"A": 10, "B": 30, "PE": 40, "X": 20}, "b": {"A": 20, "B": 40, "PE": 90, "X": 50}, "W": {"A": 30, "B": 60}}


def test_a_placeholder_on_the_diagonal_builds_with_a_finding(tmp_path):
    assert makeuse("import", DATA / "cases/placeholder-industry/t.csv", "--into", tmp_path / "p").status == 0
    result = built(tmp_path / "p")
    assert result.accounts.gdp["income"] == approx(230)
    assert [finding.code for finding in result.findings if finding.kind == "placeholder_industry"] == ["U"]
    inverse = result.tables["inverse"].pivot(index="industry", columns="driver", values="value").fillna(0.0)
    flows = np.array([[10, 30, 5, 0], [20, 40, 25, 0], [10, 30, 40, 0], [0, 0, 0, 0]])
    assert inverse.to_numpy() == approx(np.linalg.inv(np.eye(4) - flows / [100, 200, 200, 1]))


@pytest.mark.parametrize(
    ("made", "bought"),
    [
        ({"u": 1e-6}, {"u": 1e-6}),
        ({"u": 0.01}, {"u": 0.01}),
        ({"u": 1e-6}, {"u": 0.999999e-6}),
        ({"u": 1e-6, "a": 2e-5}, {"u": 1e-6, "a": 1e-5, "b": 1e-5}),
        ({"u": 1e-6}, {"u": 1e-6, "W": 5.0}),
    ],
)
def test_a_placeholder_changes_no_other_multiplier_and_has_no_huge_one(kit, made, bought):
    use = pd.DataFrame(USE).T.join(pd.Series(bought, name="U"), how="outer").fillna(0.0)
    make = pd.DataFrame(MAKE | {"U": made}).T.fillna(0.0)
    use.loc[make.columns, "X"] += make.sum() - use.loc[make.columns].sum(axis=1)
    result, plain = (kit.published(kit.models(kit.accounts(*tables))) for tables in ((make, use), (MAKE, USE)))
    found, expected = (kit.multiplier(each.multipliers, "open", "output") for each in (result, plain))
    assert found.to_dict() == approx({**expected, "U": 1.0})
    assert max(result.multipliers["value"].abs().max(), result.input_coefficients["value"].abs().max()) < 10
    assert max(result.worst.values()) < 1e-10
    assert ("placeholder_industry", "U") in result.findings
    assert (("inputs_without_output", "U") in result.findings) == ("W" in bought)


def test_a_real_industry_that_uses_all_its_output_is_still_refused(kit):
    with pytest.raises(RefusalError, match=r"singular: .* among U \(U\) is"):
        kit.published(kit.models(kit.accounts(MAKE | {"U": {"u": 5}}, USE | {"u": {"U": 5}})))


def test_a_small_real_industry_keeps_its_coefficients(kit):
    result = kit.published(kit.models(kit.accounts(MAKE | {"U": {"u": 0.01}}, USE | {"u": {"U": 0.005, "X": 0.005}})))
    assert kit.multiplier(result.multipliers, "open", "output")["U"] == approx(2)
