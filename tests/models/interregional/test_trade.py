from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from models.interregional.world import SPLIT, joined, region, world

from makeuse.core.settings import Settings
from makeuse.core.settings.regional_settings import Regions
from makeuse.models.interregional.economies import Economies
from makeuse.models.interregional.trade import reconcile_trade

EVERY = ("R0", "R1", "R2")


@pytest.fixture(scope="module")
def known():
    return world(1)


def seller(exports):
    return region({("A", "a"): exports}, {("W", "A"): exports, ("a", "XR"): exports}, [])


def buyer(imports, trade):
    return region({("B", "b"): 10}, {("W", "B"): 10, ("b", "C"): 10, ("a", "C"): imports, ("a", "MR"): -imports}, trade)


def flows(result):
    return result.tables["interregional_trade"].set_index(["origin", "region"])["value"].to_dict()


def assert_meets_the_categories(known, table):
    for name, economy in known.members.items():
        for side, category, sign in (("origin", "XR", 1), ("region", "MR", -1)):
            sums = table[table[side] == name].groupby("commodity")["value"].sum()
            assert sums.to_dict() == pytest.approx((sign * economy.accounts.final[category]).to_dict(), rel=1e-6)


def test_flows_that_fit_do_not_move(known):
    trade = reconcile_trade(known.economies(**SPLIT))
    assert trade.table["value"].equals(trade.table["reported"])
    assert not any(trade.findings.values())


def test_purchases_above_the_sellers_exports_are_cut_in_proportion():
    members = {"S": seller(90), "P": buyer(100, [("a", "S", 80.0)]), "Q": buyer(100, [("a", "S", 40.0)])}
    result = joined(Economies(Settings(), members))
    assert flows(result) == pytest.approx({("S", "P"): 60, ("S", "Q"): 30})
    assert result.found("trade_above_exports") == pytest.approx({"a": 30})
    assert result.tables["interregional_trade"]["reported"].tolist() == [80, 40]
    assert not result.failed


def test_purchases_above_the_buyers_imports_are_cut():
    result = joined(Economies(Settings(), {"S": seller(90), "P": buyer(50, [("a", "S", 80.0)])}))
    assert flows(result) == pytest.approx({("S", "P"): 50})
    assert result.found("trade_above_imports") == pytest.approx({"a": 30})


def test_a_flow_that_neither_table_knows_is_kept_on_record_as_zero():
    result = joined(Economies(Settings(), {"S": seller(90), "P": buyer(50, [("b", "S", 8.0)])}))
    assert flows(result) == {("S", "P"): 0}
    assert result.found("trade_above_exports") == result.found("trade_above_imports") == {"b": 8}


def test_totals_that_contradict_each_other_are_named_and_never_passed():
    options = Settings(regions=Regions(**SPLIT))
    result = joined(Economies(options, {"S": seller(90), "P": buyer(50, [("a", "S", 50.0)])}))
    assert flows(result) == pytest.approx({("S", "P"): 50})
    assert result.found("trade_exports_gap") == pytest.approx({"a": -40})
    assert not result.failed


@settings(max_examples=8)
@given(st.integers(0, 10_000), st.integers(2, 4))
def test_noisy_flows_are_fitted_to_the_interregional_categories(seed, regions):
    known, random = world(seed, regions), np.random.default_rng(seed)
    noisy = {
        name: replace(e, trade=e.trade.assign(value=e.trade["value"] * random.uniform(0.7, 1.3, len(e.trade))))
        for name, e in known.members.items()
    }
    assert_meets_the_categories(known, reconcile_trade(replace(known.economies(**SPLIT), members=noisy)).table)


@pytest.mark.parametrize("silent", [EVERY, ("R1",)])
def test_missing_flows_are_estimated_from_totals_and_marked(known, silent):
    result = joined(known.economies(silent, **SPLIT))
    table, shares = result.tables["interregional_trade"], result.tables["trade_shares"]
    assert_meets_the_categories(known, table)
    assert table["estimated"].equals(table["region"].isin(silent))
    assert table["estimated"].equals(table["reported"].isna())
    assert shares["estimated"].equals(shares["region"].isin(silent))
    assert (set(result.found("trade_estimated")), result.failed) == (set(silent), set())


@pytest.mark.parametrize("share", [0.0, 0.3, 1.0])
def test_with_nothing_to_go_on_the_assumed_share_is_used_and_named(share):
    members = {"S": replace(seller(90), trade=None), "P": buyer(50, None)}
    result = joined(Economies(Settings(regions=Regions(assumed_share=share)), members))
    assert sum(flows(result).values()) == pytest.approx(50 * share)
    assert all(f"{share:.0%} of trade" in f.message for f in result.findings if f.kind == "trade_estimated")
    assert not result.failed


def test_a_region_without_an_extract_among_others_with_one_is_flagged(known):
    result = joined(known.economies(("R1",)))
    assert set(result.found("trade_missing")) == {"R1"}
    assert "R1" not in set(result.tables["interregional_trade"]["region"])


def test_trade_with_a_region_that_is_not_built_counts_as_foreign(known):
    members = {name: known.members[name] for name in EVERY[:2]}
    result = joined(replace(known.economies(**SPLIT), members=members, absent=("R2",)))
    lost = pd.concat(e.trade for e in members.values()).query("origin == 'R2'")["value"].sum()
    assert sum(f.amount for f in result.findings if f.kind == "origin_left_out") == pytest.approx(lost)
    assert (set(result.found("region_left_out")), result.failed) == ({"R2"}, set())
