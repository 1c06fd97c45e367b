"""Whatever is known of a simulated economy's true import matrix, it is kept and every identity holds."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from small import small

from makeuse.core.identities import TOLERANCE
from makeuse.core.inputs import Inputs
from makeuse.core.settings import Settings
from makeuse.core.settings.model_settings import Model
from makeuse.models.national.import_split import split_use

INDUSTRIES, GOODS = ["A", "B", "C"], ["a", "b", "c", "d"]
BUYERS = [*INDUSTRIES, "PE", "PE2", "CF", "INV", "X", "RX"]


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """A project without an earlier year."""
    return small(tmp_path_factory.mktemp("simulated"))


def economy(kit, rng, negatives):
    """Some purchases are wholly imported and some not at all, and nobody makes d."""
    shape = len(GOODS), len(BUYERS)
    use = pd.DataFrame(rng.uniform(1, 10, shape) * (rng.random(shape) < 0.8), GOODS, BUYERS)
    shares = pd.DataFrame(rng.uniform(-0.3, 1.1, shape).clip(0, 1), GOODS, BUYERS).assign(PE=0.3, RX=1.0)
    use["PE"], shares.loc["d"] = 100.0, 1.0
    if negatives:
        use[["INV", "PE2"]] *= rng.choice([-1, 1], (len(GOODS), 2))
        use["SALES"], shares["SALES"] = [-3.0, 0, 0, 0], 0.0
    imported = use * shares
    make = pd.DataFrame(rng.dirichlet([1, 1, 1], len(GOODS)).T, INDUSTRIES, GOODS) * (use - imported).sum(axis=1)
    use.loc["W", INDUSTRIES] = 0.2 * make.sum(axis=1)
    return kit.accounts(make, use.assign(IMP=-imported.sum(axis=1)).fillna(0.0)), imported


@pytest.mark.thorough
@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10**6),
    cells=st.sampled_from([0, 0.3, 1]),
    totals=st.sampled_from([0, 0.5, 1]),
    negatives=st.booleans(),
    leakages=st.sampled_from(["multiplicative", "additive", "none"]),
    leak=st.booleans(),
)
def test_true_figures_are_kept_and_the_identities_hold(kit, root, seed, cells, totals, negatives, leakages, leak):
    rng = np.random.default_rng(seed)
    accounts, truth = economy(kit, rng, negatives)
    figures = pd.concat([truth, truth.sum().to_frame("").T]).stack().rename_axis(["input", "purchaser"])
    rows = figures.rename("value").reset_index().assign(line=0)
    rows = rows[rng.random(len(rows)) < np.where(rows["input"] == "", totals, cells)]
    model = Model(leakages, negative_cells_leak=leak)
    extracts = {"imported_use": rows}
    inputs = Inputs(root, "R", 2000, Settings(model=model), accounts.classifications, {}, extracts, rows)
    outcome = split_use(inputs, accounts)
    assert all(lines["residual"].le(TOLERANCE).all() for lines in outcome.measured.values())
    if not negatives and outcome.value is not None:
        known = outcome.value
        assert known.ge(0).all(axis=None)
        assert known[BUYERS].le(accounts.use.loc[known.index, BUYERS] + 1e-9).all(axis=None)
        found = pd.concat([known, known.sum().to_frame("").T])
        assert all(abs(found.loc[row.input, row.purchaser] - row.value) < 1e-2 for row in rows.itertuples())
    if leakages != "none":
        national = kit.models(accounts, leakages, known_imports=outcome.value, negative_cells_leak=leak)
        assert max(kit.published(national).worst.values()) < TOLERANCE
