"""Whatever a balanced table holds, the models' identities hold too."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from pytest import approx

from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.core.schemas.model_tables import OTHER_INCOME, SPENDING_PROXIES
from makeuse.core.settings import Settings
from makeuse.models.national import stored_models
from makeuse.models.national.households import prorated
from makeuse.models.national.symmetric_tables import symmetric_table
from makeuse.reports.terminal.impact_text import impact_text

INDUSTRIES = ["A", "B", "C", "IDLE", "FICTIVE"]
COMMODITIES = ["a", "b", "c", "d", "unmade", "scrap", "fictive"]
FINAL = ["PE", "PE2", "CF", "GOV", "INV", "X", "RX", "IMP", "SALES", "DRAW"]
KINDS = {"FICTIVE": "fictive", "fictive": "fictive", "scrap": "scrap", "unmade": "non_competing"}


def awkward(kit, seed):
    """Small whole numbers of either sign, so that zeros and cancelling cells are common."""
    rng = np.random.default_rng(seed)

    def cells(rows, columns, low, high):
        shape = len(rows), len(columns)
        return pd.DataFrame(rng.integers(low, high, shape) * (rng.random(shape) < 0.6), rows, columns, float)

    make = cells(INDUSTRIES, COMMODITIES, -2, 4)
    make.loc[["IDLE", "FICTIVE"]] = make[["unmade", "fictive"]] = 0.0
    for industry, commodity in zip(INDUSTRIES, ["a", "b", "c", "", "fictive"], strict=True):
        if commodity:
            make.loc[industry, commodity] = 60.0
    use = cells([*COMMODITIES, "W", "MI", "TAX", "SUB"], INDUSTRIES + FINAL, -2, 6)
    use.loc["W"] += [20, 20, 20, 0, 1] + [0] * len(FINAL)
    use.loc[COMMODITIES, ["IMP", "SALES", "DRAW"]] *= -1
    for code in COMMODITIES:
        use.loc[code, rng.choice(["X", "CF", "INV", "IMP"])] += make[code].sum() - use.loc[code].sum()
    tables = kit.accounts(make, use, KINDS)

    def survey(**labels):
        rows = pd.MultiIndex.from_product(labels.values(), names=labels).to_frame(index=False)
        return rows.assign(value=rng.integers(1, 9, len(rows)).astype(float)).sample(frac=0.8, random_state=rng)

    spending = survey(group=["low", "high"], input=["a", "b", "fictive"], purchaser=["PE", "PE2"])
    census = survey(source=["W"], purchaser=[*INDUSTRIES, "PE"], earnings_class=["1", "2"], group=["low", "high"])
    other = pd.DataFrame([("pensions", "", "transfer", 200.0)], columns=OTHER_INCOME.names)
    return tables, prorated(tables, spending, census, other, SPENDING_PROXIES.empty())


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize("leakages", ["multiplicative", "additive", "none"])
@settings(max_examples=3)
@given(seed=st.integers(0, 10**6))
def test_every_identity_holds(kit, leakages, seed):
    tables, households = awkward(kit, seed)
    national = kit.models(tables, leakages, households)
    try:
        result = kit.published(national)
    except RefusalError:
        assert leakages == "additive"  # whose shares have no bounds
        reject()
    assert all(worst < 1e-10 for worst in result.worst.values()), result.worst
    assert np.isfinite(result.multipliers["value"]).all()
    assert np.isfinite(result.tax_incidence["value"]).all()
    if leakages == "multiplicative":
        for shares in national.open.leakages.shares.values():
            assert shares.min().min() >= -1e-12
            assert shares.sum(axis=1).max() <= 1 + 1e-12

    rows = [
        {"commodity": code, "purchaser": buyer, "value": 3} for code in tables.use.index for buyer in ("PE", "X", "A")
    ]
    name = result.multipliers["model"].iloc[-1]
    impact = kit.shock(national, *rows, {"industry": "A", "value": 5}, model=name)
    assert sum(impact.balance.values()) == approx(impact.value)
    by_name = kit.shock(national, {"industry": "B", "value": 1}, model=name).totals.stack()
    expected = result.multipliers.query("model == @name and industry == 'B'").set_index(["indicator", "effect"])
    assert by_name.to_dict() == approx(expected["value"].to_dict(), abs=1e-10)


def test_tables_without_primary_inputs_or_output_give_an_answer_or_a_reason(kit):
    use = {"a": {"X": 9}, "n": {"A": 9, "IMP": -9}}
    tables = kit.accounts({"A": {"a": 9}}, use, primary={}, close=False)
    impact = kit.shock(kit.models(tables), {"commodity": "a", "value": 2})
    assert "2.0000 of output and 0.0000 of value added" in impact_text(
        impact, Partition("T", 2000), Settings(), {"T": tables.classifications}
    )
    with pytest.raises(RefusalError, match="no output"):
        symmetric_table(kit.models(kit.accounts({"A": {"a": 0}}, {"a": {"X": 0}})), "B")


@settings(max_examples=6)
@given(seed=st.integers(0, 10**6))
def test_a_tenth_on_every_cost_is_a_tenth_on_every_price(kit, seed):
    national = kit.models(awkward(kit, seed)[0])
    changes = stored_models.cost_push(national, dict.fromkeys(["imports", "W", "MI", "OS", "TAX", "SUB"], 10))
    assert changes.to_table()["percent"].to_numpy() == approx(10)
    table = symmetric_table(national, "B")
    assert (table.intermediate.sum(axis=1) + table.final.sum(axis=1)).tolist() == approx(table.output.tolist())
