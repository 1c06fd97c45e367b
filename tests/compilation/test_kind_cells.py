"""Hidden supply, exports and incomes under the dummy treatment."""

import io

import pandas as pd
import pytest
from in_process import built
from pytest import approx
from small import USE, compiled, found, worst
from support import DATA, copy_project, makeuse

from makeuse.core.settings.model_settings import Model
from makeuse.models.national.open_model import open_model

WARNING = "hidden_cells_shape_models"
TOTALS = ["use,,C,1950,", "use,,X,350,", "use,,M,-350,", "use,W,,1250,", "use,P,,700,"]


def hidden(root, *cells, use=USE, controls=TOTALS):
    result = compiled(root, use=use | dict.fromkeys(cells, "x"), controls=controls)
    assert worst(result) < 1e-10
    return result


@pytest.mark.thorough
def test_hidden_imports_leak_at_least_what_the_visible_cells_prove(tmp_path):
    root = copy_project(DATA / "cases/dummy-hides-imports", tmp_path / "p")
    built(root)
    printed = pd.read_csv(io.StringIO(makeuse("impact", root, root / "shock.csv", "--format", "csv").out))
    # Households buy 120 of cars and 100 are made. All imports are 90.
    assert (
        100 * 20 / 120 < printed.query("indicator == 'imports' and effect == 'total'")["value"].sum() < 100 * 90 / 120
    )
    findings = pd.read_parquet(root / "warehouse/current/T/2000/findings.parquet").set_index("kind")
    assert findings.at[WARNING, "severity"] == "warning"
    assert 'treatment = "estimate"' in findings.at[WARNING, "message"]


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize("cell", [("a", "M"), ("b", "X"), ("b", "C"), ("W", "A"), ("P", "B")])
def test_a_cell_that_the_totals_fix_gives_the_true_model_without_a_warning(tmp_path, cell):
    result = hidden(tmp_path / "hidden", cell)
    model, true = (open_model(each.accounts, Model()) for each in (result, compiled(tmp_path / "whole")))
    pd.testing.assert_frame_equal(model.coefficients, true.coefficients)
    pd.testing.assert_frame_equal(model.inverse, true.inverse)
    assert not found(result, WARNING)


def test_hidden_imports_leave_the_dummy_and_hidden_purchases_stay_in_it(tmp_path):
    result = hidden(tmp_path, ("a", "M"), ("b", "M"), ("a", "B"), ("b", "B"))
    use = result.accounts.use
    assert use.loc[["a", "b"], "M"].sum() == approx(-350)
    assert (use.loc[["a", "b"], "M"] < 0).all()
    assert use.loc["CONF_USE", ["B", "M"]].tolist() == approx([750, 0])
    assert found(result, WARNING)


def test_hidden_wages_are_a_direct_effect_where_the_totals_prove_some(tmp_path):
    # B hides 900, of which bread is at most 200. A hides 550, so it too pays wages of at least 350.
    result = hidden(tmp_path, ("W", "A"), ("W", "B"), ("b", "A"), ("b", "B"))
    assert 350 < result.accounts.use.at["W", "A"] < 550
    assert result.accounts.use.loc["W", ["A", "B"]].sum() == approx(1250)
    assert found(result, WARNING)


def test_household_spending_that_may_be_zero_goes_through_the_dummy_with_a_warning(tmp_path):
    result = hidden(tmp_path, ("a", "C"), ("t", "C"), ("a", "B"), ("t", "B"), ("a", "A"), ("t", "A"))
    assert result.accounts.use.at["CONF_USE", "C"] > 0
    assert found(result, WARNING)


def test_hidden_purchases_of_industries_alone_bring_no_warning(tmp_path):
    assert not found(hidden(tmp_path, ("a", "A"), ("a", "B"), ("b", "A"), ("b", "B")), WARNING)
