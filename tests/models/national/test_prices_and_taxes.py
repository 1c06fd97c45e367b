"""Margins on a shock, the price model, embodied taxes and the region's own flows."""

from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx

from makeuse.core.errors import RefusalError
from makeuse.models.national import stored_models
from makeuse.models.national.households import Households
from makeuse.models.national.shock_valuation import at_producers_prices
from makeuse.models.national.symmetric_tables import symmetric_table


def converted(tables, commodity, purchaser, value=100.0):
    purchases = pd.DataFrame(0.0, tables.use.index, [purchaser])
    purchases.loc[commodity] = value
    found, notes = at_producers_prices(tables, purchases)
    return found[purchaser][found[purchaser] != 0].to_dict(), notes


@pytest.mark.parametrize(
    ("purchaser", "expected"),
    [
        ("PE", {"02": 70, "03": 25, "TAX": 5}),
        ("", {"02": 70, "03": 25, "TAX": 5}),
        ("F", {"02": 90, "03": 10}),
        ("X", {"02": 100}),
    ],
)
def test_the_purchaser_decides_the_margins(tiny_models, purchaser, expected):
    assert converted(tiny_models.open.tables, "02", purchaser) == (approx(expected), [])


def test_a_buyer_without_rates_of_its_own_borrows_some_and_says_so(tiny_models):
    found, (note,) = converted(tiny_models.open.tables, "01", "X")
    assert found == approx({"01": 90, "03": 10})
    assert "X bought no 01" in note


def test_used_goods_carry_margins_greater_than_their_price(tiny_models):
    tables = tiny_models.open.tables
    bought = tables.use_purchasers.copy()
    bought.loc["04", "PE"] = 3.0
    margins = pd.DataFrame({"commodity": "04", "purchaser": ["PE", "INV"], "margin": "trade", "value": [8.0, 5.0]})
    tables = replace(tables, use_purchasers=bought, margins=margins)
    assert converted(tables, "04", "PE", 3.0)[0] == approx({"04": -5, "03": 8})
    assert converted(tables, "04", "INV", 3.0)[0] == approx({"04": 3})


@pytest.mark.parametrize(("prices", "table"), [("producers", "use"), ("purchasers", "use_purchasers")])
def test_the_base_years_demand_as_a_shock_gives_back_the_base_year(tiny_models, prices, table):
    cells = tiny_models.open.tables.to_tables()[table].rename(columns={"input": "commodity"})
    impact = stored_models.impact(tiny_models, cells.query("purchaser in ('PE', 'INV', 'X')"), prices=prices)
    assert impact.by_industry()["total"].tolist() == approx([400, 1000, 1500])
    assert impact.commodities.query("effect == 'total'")["value"].tolist() == approx([400, 1000, 300, 450, 750])
    assert impact.leakages.query("effect == 'total'")["value"].tolist() == approx([23, 210.8, 43, 30, 90])
    assert impact.primary_inputs.query("effect == 'total'")["value"].tolist() == approx([1200, 780, 57.2])


@pytest.fixture
def taxed(kit):
    """A fifth of a is imported, duty included. One unit of output needs 0.2 of itself, so the inverse is 1.25."""
    use = {
        "a": {"A": 25, "PE": 75, "X": 20, "IMP": -20},
        "W": {"A": 40, "GOV": 10},
        "TAX": {"A": 8, "PE": 15, "IMP": 2},
        "SUB": {"A": -4},
    }
    return kit.models(kit.accounts({"A": {"a": 100}}, use))


def test_costs_pass_through_to_each_category(taxed):
    wages = stored_models.cost_push(taxed, {"W": 10})
    assert wages.industries["A"] == approx(5)
    assert wages.categories.to_dict() == approx({"PE": 5 * 60 / 90, "GOV": 10, "X": 5})
    # A tenth of the imports' value is duty, so either change raises their price by 9%.
    for change in ({"a": 10}, pd.DataFrame({"input": ["TAX"], "purchaser": "IMP", "percent": 90})):
        found = stored_models.cost_push(taxed, change).categories.to_dict()
        assert found == approx({"PE": (0.5625 * 60 + 9 * 15) / 90, "GOV": 0, "X": 0.5625})
    rows = pd.DataFrame({"input": "TAX", "purchaser": ["A", "IMP", ""], "percent": [0, 0, 30]})
    assert stored_models.cost_push(taxed, rows).categories.to_dict() == approx({"PE": 5, "GOV": 0, "X": 0})


def test_a_cost_that_its_payer_does_not_have_is_refused(taxed):
    with pytest.raises(RefusalError, match="line 2, column purchaser: X pays no TAX"):
        stored_models.cost_push(taxed, pd.DataFrame({"input": ["TAX"], "purchaser": "X", "percent": 5}))


def test_import_prices_need_import_shares(kit, taxed):
    with pytest.raises(RefusalError, match="Import prices need import shares"):
        stored_models.cost_push(kit.models(taxed.open.tables, "none"), {"imports": 10})


def test_embodied_taxes_add_up_to_all_taxes(kit, taxed):
    result = kit.published(taxed)
    households = result.embodied_taxes.query("category == 'PE'").set_index(["input", "effect"])["value"]
    expected = {("TAX", "direct"): 15, ("TAX", "indirect"): 6, ("SUB", "indirect"): -3, ("TAX", "duties"): 1.875}
    assert households.to_dict() == approx(expected)
    assert result.embodied_taxes.groupby("input")["value"].sum().to_dict() == approx({"TAX": 25, "SUB": -4})
    assert result.net_prices.set_index("category").loc["PE", "value"] == approx(100 * (90 - 19.875) / 90)


def test_tax_incidence_by_income_group(kit, tiny_models):
    low = kit.published(tiny_models).tax_incidence.set_index("group").loc["low"]
    assert low[["value", "share_of_spending", "share_of_income"]].tolist() == approx([31.2, 31.2 / 1014, 31.2 / 570])


def test_a_table_with_a_survey_and_no_taxes_has_no_incidence(kit):
    tables = kit.accounts(
        {"A": {"a": 100}}, {"a": {"PE": 40, "X": 60}, "W": {"A": 100}}, primary={"W": "wages"}, close=False
    )
    spending = pd.DataFrame({"group": ["low"], "input": "a", "purchaser": "PE", "value": 40.0})
    result = kit.published(kit.models(tables, households=Households(spending)))
    assert result.tax_incidence.empty
    assert result.net_prices["value"].tolist() == [100, 100]


def test_a_level_sums_detailed_flows_and_may_make_the_table_square(kit, tiny_models):
    tables = tiny_models.open.tables
    c = replace(tables.classifications, commodities=tables.classifications.commodities.assign(level_S=list("fmsss")))
    table = symmetric_table(kit.models(replace(tables, classifications=c)), "A", "S")
    assert table.output.to_dict() == approx({"f": 400, "m": 1000, "s": 1500})
    assert table.intermediate.loc["s", "m"] == approx(42 * 300 / 343 + 90 * 250 / 280 + 30 * 750 / 840)


def test_the_regions_own_flows_sum_to_its_output(kit, tiny_models):
    result = kit.published(tiny_models)
    flows = result.industry_flows.set_index(["industry", "purchaser"])["value"]
    assert flows["F", "M"] == approx(378 * 400 / 423)
    assert flows["M", "X"] == approx(300)
    assert flows.groupby("industry").sum().tolist() == approx([400, 1000, 1500])
    assert result.regional_flows.groupby("commodity")["value"].sum().tolist() == approx([400, 1000, 300, 450, 750])


@pytest.mark.parametrize("name", "ABCD")
def test_symmetric_tables_balance_both_ways(kit, name):
    make = {"A": {"a": 90, "b": 10}, "B": {"a": 20, "b": 180}, "ABSENT": {"absent": 0}}
    use = {"a": {"A": 10, "B": 60, "PE": 70, "IMP": -30}, "b": {"A": 30, "B": 20, "X": 140}, "n": {"A": 5, "IMP": -5}}
    jobs = pd.DataFrame({"account": "jobs", "industry": ["A", "B"], "value": [55.0, 120.0]})
    table = symmetric_table(kit.models(kit.accounts(make, use), satellites=jobs), name)
    # Each industry has a job for every unit of its surplus.
    assert table.satellites.loc["jobs"].tolist() == approx(table.primary.loc["OS", table.output.index].tolist())
    output = [110, 190] if name in "AB" else [100, 200]
    assert (table.intermediate.sum(axis=1) + table.final.sum(axis=1)).tolist() == approx(output)
    costs = table.intermediate.sum() + table.imports.sum() + table.primary.sum()
    assert costs[table.output.index].tolist() == approx(output)


@pytest.mark.parametrize("name", "AC")
def test_models_a_and_c_need_a_square_invertible_make_table(kit, tiny_models, name):
    with pytest.raises(RefusalError, match="3 industries make 5 commodities"):
        symmetric_table(tiny_models, name)
    tables = kit.accounts({"A": {"a": 1, "b": 1}, "B": {"a": 2, "b": 2}}, {"a": {"X": 3}, "b": {"X": 3}})
    with pytest.raises(RefusalError, match="product mixes of A, B are not independent"):
        symmetric_table(kit.models(tables), name)
