"""The interregional model iterates, so how closely it comes to a direct solve is tested on its own."""

import numpy as np
import pandas as pd
import pytest
from models.interregional.world import joined, region, world

from makeuse.core.settings import Settings
from makeuse.core.settings.regional_settings import Regions
from makeuse.models.interregional.economies import Economies
from makeuse.models.interregional.trade import reconcile_trade


@pytest.mark.parametrize("seed", [0, 1])
def test_multipliers_and_outputs_agree_with_a_direct_solve_to_ten_digits(seed):
    known = world(seed, regions=4)
    result, g = joined(known.economies()), known.requirements
    table, model = result.tables["interregional_multipliers"], result.reconciled.model()
    assert table.query("indicator == 'output'")["total"].to_numpy() == pytest.approx(g.sum(axis=0), rel=1e-10)
    output = model.output({name: pd.Series(1.0, own.industries) for name, own in model.models.items()})
    assert np.concatenate(list(output.values())) == pytest.approx(g.sum(axis=1), rel=1e-12)


def pair(exports, imports, reported, **regions):
    seller = region({("A", "a"): exports}, {("W", "A"): exports, ("a", "XR"): exports}, [])
    cells = {("W", "B"): 10, ("b", "C"): 10, ("a", "C"): imports, ("a", "MR"): -imports}
    members = {"S": seller, "P": region({("B", "b"): 10}, cells, [("a", "S", reported)])}
    return reconcile_trade(Economies(Settings(regions=Regions(**regions)), members))


@pytest.mark.parametrize(("exports", "imports", "kind"), [(1e7, 2e7, "exports"), (2e7, 1e7, "imports")])
def test_a_flow_that_is_5_too_large_in_ten_million_is_cut_and_reported(exports, imports, kind):
    trade = pair(exports, imports, 1e7 + 5)
    assert trade.table["value"].tolist() == pytest.approx([1e7], rel=1e-9)
    found = [(finding.kind, finding.amount) for own in trade.findings.values() for finding in own]
    assert found == [(f"trade_above_{kind}", pytest.approx(5))]


def test_a_flow_that_is_5_short_of_ten_million_is_raised_to_the_categories():
    trade = pair(1e7, 1e7, 1e7 - 5, interregional_categories=("XR", "MR"))
    assert trade.table["value"].tolist() == pytest.approx([1e7], rel=1e-10)


def test_a_flow_that_is_cut_to_5_of_ten_million_is_kept():
    assert pair(5.0, 1e7, 1e7).table["value"].tolist() == pytest.approx([5])


def test_goods_that_go_round_ten_million_times_before_they_leave_are_not_a_closed_circle():
    def port(other, abroad):
        cells = {("W", "B"): 10, ("b", "C"): 10, ("a", "XR"): 1e7, ("a", "MR"): -1e7}
        return region({("B", "b"): 10}, cells | {("a", "X"): abroad, ("a", "M"): -abroad}, [("a", other, 1e7)])

    assert not joined(Economies(Settings(), {"P": port("Q", 1), "Q": port("P", 1)})).failed
