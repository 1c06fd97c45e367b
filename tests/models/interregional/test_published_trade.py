"""Real trade flows, and real tables with all their awkward cells."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from models.interregional.world import SPLIT, accounts, joined, shocked

from makeuse.compilation.chain import compile_project
from makeuse.core.schemas.model_tables import SATELLITES
from makeuse.core.settings import Settings
from makeuse.core.settings.regional_settings import Regions
from makeuse.models.interregional.economies import Economies, Economy
from makeuse.models.interregional.trade import reconcile_trade

WORLD = "Rest of World"


class Provinces:
    """Canada's provinces in 2021. The source has no provincial Use tables, so inputs follow national coefficients."""

    def __init__(self, shared):
        def read(name):
            table = pd.read_csv(shared / f"published/canada-2021-provinces/{name}.csv")
            return table.set_index(list(table.columns[:-1]))["value"]

        self.flows = read("bilateral_trade")
        self.names = sorted(set(self.flows.index.get_level_values("source")) - {WORLD})
        self.output, self.bought = (
            self.flows.groupby(["sector", s]).sum().unstack() for s in ("source", "destination")
        )
        self.pattern, self.added = read("io_matrix").unstack(), read("value_added_share").unstack()

    def inputs(self, name, capped):
        """Capped, industries buy no more of anything than the province does. Otherwise final demand may be negative."""
        wanted = self.pattern * (1 - self.added[name]) * self.output[name]
        return wanted.mul((self.bought[name] / wanted.sum(axis=1)).clip(upper=1), axis=0) if capped else wanted

    def economy(self, name, capped):
        sales, purchases = (self.flows.xs(name, level=side).unstack() for side in ("source", "destination"))
        others, inputs, output = [n for n in self.names if n != name], self.inputs(name, capped), self.output[name]
        use = inputs.assign(
            C=self.bought[name] - inputs.sum(axis=1),
            X=sales[WORLD],
            XR=sales[others].sum(axis=1),
            M=-purchases[WORLD],
            MR=-purchases[others].sum(axis=1),
        )
        use.loc["W"] = output - inputs.sum()
        trade = purchases[others].stack().rename_axis(["commodity", "origin"]).reset_index(name="value")
        make = pd.DataFrame(np.diag(output), output.index, output.index)
        return Economy(accounts(make, use), SATELLITES.empty(), trade)

    def economies(self, capped=True):
        return Economies(Settings(regions=Regions(**SPLIT)), {name: self.economy(name, capped) for name in self.names})


@pytest.fixture(scope="module")
def canada(shared):
    return Provinces(shared)


def test_the_provinces_multipliers_equal_those_of_the_square_system(canada):
    result = joined(canada.economies())
    shares = (canada.flows / canada.flows.groupby(["sector", "destination"]).transform("sum")).unstack([1, 2])
    technology = {name: (canada.inputs(name, True) / canada.output[name]).to_numpy() for name in canada.names}
    a = np.block([[shares[o, d].to_numpy()[:, None] * technology[d] for d in canada.names] for o in canada.names])
    expected = np.linalg.inv(np.eye(230) - a).sum(axis=0)
    assert result.tables["interregional_multipliers"].query("indicator == 'output'")["total"].tolist() == pytest.approx(
        expected
    )
    assert not result.failed
    # All value added stands as wages here, and all final demand as households', so the closed model is rightly doubted.
    assert {finding.kind for finding in result.findings} <= {"induced_beyond_belief", "income_assumed"}


def test_the_provinces_with_negative_final_demand_keep_every_identity(canada):
    result = joined(canada.economies(capped=False))
    found = shocked(result.reconciled.model(), "Prince Edward Island", {"Construction": 1000})
    assert not result.failed
    assert found.by_region["gdp"].drop("Prince Edward Island").idxmax() == "Ontario"


def test_flows_estimated_from_totals_beat_an_even_split(canada):
    real = canada.economies()
    silent = replace(real, members={name: replace(e, trade=None) for name, e in real.members.items()})
    true, estimated = real.flows(real.reported), real.flows(reconcile_trade(silent).table)
    even = true.sum(axis=1, keepdims=True) / 9 * (1 - np.eye(10))
    assert estimated.sum(axis=1) == pytest.approx(true.sum(axis=1), rel=1e-3)
    assert np.abs(estimated - true).sum() < 0.5 * np.abs(even - true).sum()


def test_tables_with_scrap_negative_cells_and_margins_keep_every_identity(shared):
    built = compile_project(shared / "projects/us-1997")
    twin = Economy(built.accounts, SATELLITES.empty())
    result = joined(Economies(built.inputs.settings, {"East": twin, "West": twin}))
    everything = dict.fromkeys(built.accounts.make.columns, 1.0)
    assert not result.failed
    assert shocked(result.reconciled.model(), "East", everything).totals.at["gdp", "spill_over"] > 0
