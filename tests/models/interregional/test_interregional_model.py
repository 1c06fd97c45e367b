import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from models.interregional.world import accounts, joined, region, shocked, world

from makeuse.core.errors import RefusalError
from makeuse.core.schemas.model_tables import SATELLITES
from makeuse.core.settings import Settings
from makeuse.core.settings.model_settings import Model
from makeuse.models.interregional import regional_identities
from makeuse.models.interregional.block_solver import BlockSystem
from makeuse.models.interregional.economies import Economies, Economy
from makeuse.models.interregional.interregional_model import interregional_model
from makeuse.models.interregional.regional_multipliers import multipliers
from makeuse.models.interregional.trade import reconcile_trade
from makeuse.models.national.national_models import national_models
from makeuse.models.national.stored_models import impact


@pytest.fixture(scope="module")
def known():
    return world()


@pytest.fixture(scope="module")
def result(known):
    return joined(known.economies())


def column(result, indicator, name):
    table = result.tables["interregional_multipliers"]
    return table.loc[table["indicator"] == indicator, name].to_numpy()


@settings(max_examples=6)
@given(st.integers(0, 10_000), st.integers(1, 4), st.integers(1, 3), st.integers(1, 4))
def test_multipliers_are_the_column_sums_of_pooles_matrix(seed, regions, industries, commodities):
    known = world(seed, regions, industries, commodities)
    result, g = joined(known.economies()), known.requirements
    diagonal = np.kron(np.eye(regions), np.ones((industries, industries)))
    assert not result.failed
    assert column(result, "output", "total") == pytest.approx(g.sum(axis=0))
    assert column(result, "output", "within_region") == pytest.approx((g * diagonal).sum(axis=0))
    assert column(result, "gdp", "spill_over") == pytest.approx(known.value_added @ (g * (1 - diagonal)))
    assert column(result, "imports", "total") == pytest.approx(known.foreign @ known.technology @ g)


def test_jobs_are_per_million_and_at_each_regions_own_rate(known, result):
    assert column(result, "jobs", "total") == pytest.approx(np.repeat([1e4, 2e4, 3e4], 3) @ known.requirements)


def test_trade_shares_are_pooles_r_and_mu(known, result):
    shares = result.tables["trade_shares"].set_index(["region", "commodity", "origin"])["value"]
    assert shares["R2", "c1", "R0"] == pytest.approx(known.shares[1, 9])
    assert shares["R2", "c1", "R2"] == pytest.approx(known.shares[9, 9])
    assert shares["R2", "c1", "(abroad)"] == pytest.approx(known.foreign[9])


def test_a_shock_follows_equation_30(known, result):
    rows = pd.DataFrame({"commodity": ["c0", "c2"], "value": [100, 40], "purchaser": ["C", "X"]})
    found = shocked(result.reconciled.model(), "R1", rows)
    e, x = 100 * np.eye(12)[4], 40 * np.eye(12)[6]
    direct = known.to_deliveries @ (known.shares @ e + x)
    g = known.requirements @ direct
    used = known.technology @ g + e
    output = found.industries.query("indicator == 'output'").groupby("effect")["value"].apply(list)
    assert output["direct"] == pytest.approx(direct)
    assert output["total"] == pytest.approx(g)
    assert found.totals.loc["output"].tolist() == pytest.approx([g[3:6].sum(), g.sum() - g[3:6].sum(), g.sum()])
    assert found.by_region["imports"].tolist() == pytest.approx((known.foreign * used).reshape(3, 4).sum(axis=1))
    trade = found.trade.set_index(["region", "commodity", "origin", "effect"])["value"]
    assert trade["R1", "c0", "R2", "total"] == pytest.approx(known.shares[8, 4] * used[4])


def test_a_shock_to_an_industry_gives_its_multiplier(result):
    found = shocked(result.reconciled.model(), "R2", pd.DataFrame({"industry": ["i1"], "value": [1]}))
    expected = [column(result, "gdp", name)[7] for name in ("within_region", "spill_over", "total")]
    assert found.totals.loc["gdp"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("leakages", ["multiplicative", "additive", "none"])
def test_one_region_alone_is_the_national_model(known, leakages):
    own, options = known.members["R0"], Settings(model=Model(leakages=leakages))
    rows = pd.DataFrame({"commodity": ["c0", "c1", "W"], "value": [100, 40, 7], "purchaser": ["C", "X", "C"]})
    alone = joined(Economies(options, {"R0": own}))
    national = impact(national_models(own.accounts, options, own.satellites), rows).totals["total"]
    assert not alone.failed
    assert shocked(alone.reconciled.model(), "R0", rows).totals["total"].to_dict() == pytest.approx(national.to_dict())


@pytest.mark.parametrize("leakages", ["additive", "none"])
def test_other_leakage_settings_keep_every_identity(known, leakages):
    result = joined(replace(known.economies(), settings=Settings(model=Model(leakages=leakages))))
    assert not result.failed
    assert bool(result.found("leakages_needed")) == (leakages == "none")


def test_the_order_of_regions_and_rows_changes_nothing(known, result):
    members = {name: replace(e, trade=e.trade[::-1]) for name, e in reversed(known.members.items())}
    again = joined(replace(known.economies(), members=members))
    pd.testing.assert_frame_equal(again.tables["interregional_multipliers"], result.tables["interregional_multipliers"])


def port(bought):
    """Farm grows a. Port makes only b, and passes a on to Town."""
    return {
        "Farm": region({("A", "a"): 60}, {("W", "A"): 60, ("a", "XR"): 60}, []),
        "Port": region(
            {("B", "b"): 10},
            {("W", "B"): 10, ("b", "C"): 10, ("a", "MR"): -60, ("a", "M"): -40, ("a", "XR"): 100},
            bought,
        ),
        "Town": region(
            {("B", "b"): 200},
            {("a", "B"): 100, ("W", "B"): 100, ("b", "C"): 200, ("a", "MR"): -100},
            [("a", "Port", 100.0)],
        ),
    }


def test_what_a_region_only_passes_on_is_traced_to_its_maker():
    result = joined(Economies(Settings(), port([("a", "Farm", 60.0)])))
    found = shocked(result.reconciled.model(), "Town", {"b": 100})
    assert not result.failed
    assert found.by_region["output"].to_dict() == pytest.approx({"Farm": 30, "Port": 0, "Town": 100})
    assert found.totals.at["imports", "total"] == pytest.approx(20)
    crossings = found.trade[found.trade["effect"] == "total"].set_index("origin")["value"]
    assert crossings.to_dict() == pytest.approx({"Farm": 30, "Port": 50})


def test_goods_that_only_go_round_in_a_circle_are_refused():
    cells = {("W", "B"): 10, ("b", "C"): 10, ("a", "MR"): -5, ("a", "XR"): 5}
    members = {name: region({("B", "b"): 10}, cells, [("a", other, 5.0)]) for name, other in ("PQ", "QP")}
    with pytest.raises(RefusalError, match="only pass a on"):
        joined(Economies(Settings(), members))


def test_a_loop_between_regions_that_never_dies_out_is_refused():
    members = {
        "P": region({("A", "a"): 9}, {("b", "A"): 9, ("a", "XR"): 9, ("b", "MR"): -9}, [("b", "Q", 9.0)]),
        "Q": region({("B", "b"): 9}, {("a", "B"): 9, ("b", "XR"): 9, ("a", "MR"): -9}, [("a", "P", 9.0)]),
    }
    with pytest.raises(RefusalError, match="singular or unproductive"):
        joined(Economies(Settings(), members))


def test_a_shock_that_does_not_end_in_its_own_value_is_refused(known, result):
    own = known.members["R1"]
    use = own.accounts.use.copy()
    use.loc["W", "i0"] *= 2
    members = known.members | {"R1": replace(own, accounts=replace(own.accounts, use=use))}
    damaged = replace(result.reconciled, economies=replace(known.economies(), members=members))
    with pytest.raises(RefusalError, match="The shock is worth 100, but"):
        shocked(damaged.model(), "R0", {"c0": 100})


def failing(lines):
    return set(lines.loc[~(lines["residual"] <= 1e-8), "line"])


def test_a_missing_share_fails_its_check(result):
    shares = result.tables["trade_shares"].query("not (region == 'R1' and commodity == 'c2' and origin == 'R0')")
    assert failing(regional_identities.share_residuals(shares)) == {"R1 / c2"}


def test_flows_that_the_model_does_not_carry_fail_two_checks(result):
    model, trade = result.reconciled.model(), result.reconciled.trade
    wrong = trade.assign(value=trade["value"].mask((trade["origin"] == "R0") & (trade["commodity"] == "c3"), 1.0))
    assert failing(regional_identities.trade_residuals(model, wrong)) == {"R0 / c3"}
    assert "R0 / i0" in failing(regional_identities.base_year_residuals(model, wrong))


def test_an_unbalanced_region_does_not_give_back_its_output(known):
    own = known.members["R1"]
    use = own.accounts.use.copy()
    use.loc["c0", "C"] += 50
    members = known.members | {"R1": replace(own, accounts=replace(own.accounts, use=use))}
    failed = joined(replace(known.economies(), members=members)).failed
    assert failed == {"regions_give_base_year_output", "closed_regions_give_base_year"}


def test_a_wrong_solver_fails_the_checks_on_multipliers(known, monkeypatch):
    solve = BlockSystem.solve
    monkeypatch.setattr(BlockSystem, "solve", lambda *arguments: [1.001 * x for x in solve(*arguments)])
    assert joined(known.economies()).failed >= {"one_region_equals_national_model", "interregional_demand_is_exhausted"}


@pytest.mark.thorough
def test_nine_thousand_region_industries_need_less_than_one_dense_copy():
    # Thirty regions in a ring. Each industry buys 40 of the next one's product, and a fifth of supply is traded.
    codes, names = [f"c{k}" for k in range(300)], [f"R{k:02}" for k in range(30)]
    bought = pd.DataFrame(np.roll(40 * np.eye(300), 1, axis=0), codes, codes).assign(C=60.0, X=20.0, M=-20.0)
    wages = pd.DataFrame(60.0, ["W"], codes)
    tables = accounts(pd.DataFrame(100 * np.eye(300), codes, codes), pd.concat([bought, wages]))
    members = {
        name: Economy(
            tables, SATELLITES.empty(), pd.DataFrame({"commodity": codes, "origin": names[k - 1], "value": 20.0})
        )
        for k, name in enumerate(names)
    }
    economies = Economies(Settings(), members)
    trade = reconcile_trade(economies).table
    tracemalloc.start()
    try:
        table = multipliers(interregional_model(economies, trade))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert table.loc[table["indicator"] == "output", "total"].to_numpy() == pytest.approx(np.full(9000, 1 / (1 - 0.4)))
    assert peak < 8 * 9000**2
