from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from models.interregional.world import SPLIT, accounts, joined, world

from makeuse.core.errors import RefusalError
from makeuse.models.interregional.joint_balance import ADDS_UP, BALANCED, balance_jointly, measure_joint


@pytest.fixture(scope="module")
def known():
    return world(2)


def summed(economies, table):
    return sum(getattr(each.accounts, table) for each in economies.members.values())


def test_regions_that_add_up_already_do_not_move(known):
    balanced, _ = balance_jointly(known.economies(national=known.nation()), known.nation())
    for name, economy in known.members.items():
        pd.testing.assert_frame_equal(balanced.members[name].accounts.use, economy.accounts.use)


def test_a_nation_a_tenth_larger_raises_every_regions_output_by_a_tenth():
    known = world(3, regions=2, industries=1, commodities=1)
    twins = {"R0": known.members["R0"], "R1": known.members["R0"]}
    own = known.members["R0"].accounts
    nation = accounts(2.2 * own.make, 2.2 * own.use)
    balanced, _ = balance_jointly(replace(known.economies(national=nation), members=twins), nation)
    assert balanced.members["R1"].accounts.make.iat[0, 0] == pytest.approx(1.1 * own.make.iat[0, 0])


@pytest.mark.thorough
@settings(max_examples=6)
@given(st.integers(0, 10_000), st.booleans(), st.booleans())
def test_the_regions_add_up_to_another_nation_and_still_balance(seed, split, silent):
    known, nation = world(seed), world(seed + 1).nation()
    result = joined(known.economies(known.members if silent else (), nation, **(SPLIT if split else {})))
    after = result.reconciled.economies
    use, trade = summed(after, "use"), ["X", "XR", "M", "MR"]
    assert np.allclose(summed(after, "make"), nation.make)
    assert np.allclose(use.drop(columns=trade), nation.use.drop(columns=trade))
    assert np.allclose(use[trade].sum(axis=1), nation.use[trade].sum(axis=1))
    assert not split or np.allclose(use[["X", "M"]], nation.use[["X", "M"]])
    assert (set(result.found("joint_balance")), result.failed) == (set(known.members), set())


def test_trade_is_estimated_as_what_the_regions_export_beyond_the_nation(known):
    result = joined(known.economies(known.members, known.nation()))
    carried = result.tables["interregional_trade"].groupby("commodity")["value"].sum()
    assert carried.to_dict() == pytest.approx(summed(known.economies(), "final")["XR"].to_dict())


def test_a_national_cell_that_no_region_has_is_shared_out_and_reported(known):
    use = known.nation().use.copy()
    use.loc["W", "C"] = 300.0
    nation = accounts(known.nation().make, use)
    result = joined(known.economies(national=nation))
    assert summed(result.reconciled.economies, "use").at["W", "C"] == pytest.approx(300)
    assert "W / C" in result.found("joint_large_move")


def test_regional_cells_that_the_nation_lacks_go_to_zero_and_are_reported(known):
    use = known.nation().use.copy()
    use.loc["P", "i0"] += use.at["W", "i0"]
    use.loc["W", "i0"] = 0.0
    result = joined(known.economies(national=accounts(known.nation().make, use)))
    assert summed(result.reconciled.economies, "use").at["W", "i0"] == 0
    assert result.found("joint_large_move")["W / i0"] < 0
    assert not result.failed


def test_tables_that_do_not_add_up_or_balance_fail_their_checks(known):
    own = known.members["R1"]
    use = own.accounts.use.copy()
    use.loc["c2", "i1"] += 1
    members = known.members | {"R1": replace(own, accounts=replace(own.accounts, use=use))}
    measured = measure_joint(replace(known.economies(), members=members), known.nation())
    failed = {identity: set(lines.loc[lines["residual"] > 1e-8, "line"]) for identity, lines in measured.items()}
    assert failed == {ADDS_UP: {"use / c2 / i1"}, BALANCED: {"R1 / commodity / c2", "R1 / industry / i1"}}


def test_a_nation_with_other_codes_is_refused(known):
    with pytest.raises(RefusalError, match="different codes: c4"):
        joined(known.economies(national=world(2, commodities=5).nation()))


def test_the_balance_waits_until_every_region_is_built(known):
    result = joined(replace(known.economies(national=known.nation()), absent=("R3",)))
    assert set(result.found("joint_balance_left_out")) == {"N"}
    assert "joint_use" not in result.tables
