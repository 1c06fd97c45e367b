from dataclasses import replace

import pytest
from small import compiled

from makeuse.core.aggregation import aggregate
from makeuse.core.errors import RefusalError


@pytest.fixture(scope="module")
def accounts(tmp_path_factory):
    return compiled(tmp_path_factory.mktemp("small"), margins=["a,C,trade,,0.2", "b,C,trade,,0.1"]).accounts


def with_level(accounts, **parents):
    codes = accounts.classifications
    frames = {name: codes.frame(name).assign(level_own=groups) for name, groups in parents.items()}
    return replace(accounts, classifications=replace(codes, **frames))


def test_every_classification_can_be_grouped_and_no_total_changes(accounts):
    mine = with_level(accounts, commodities=["g", "r", "r"], industries="all", final_demand=["D", "D", "T", "T"])
    grouped = aggregate(mine, "own")
    assert grouped.make.loc["all"].tolist() == pytest.approx(
        [accounts.make["a"].sum(), accounts.make[["b", "t"]].sum().sum()]
    )
    assert grouped.use.at["r", "T"] == pytest.approx(accounts.use.loc[["b", "t"], ["X", "M"]].sum().sum())
    assert grouped.gdp == pytest.approx(accounts.gdp)
    assert grouped.margins["value"].sum() == pytest.approx(accounts.margins["value"].sum())
    assert grouped.use.sum(axis=1)[["g", "r"]].tolist() == pytest.approx(grouped.commodity_output.tolist())
    assert grouped.classifications.margins.at["trade", "goes_to"] == "r"


def test_a_group_that_holds_a_null_is_null(accounts):
    use = accounts.use.copy()
    use.loc["a", "A"] = float("nan")
    assert aggregate(replace(accounts, use=use), "S").use.isna().stack()[lambda null: null].index.tolist() == [
        ("goods", "A")
    ]


def test_an_unknown_level_and_a_shared_group_are_refused(accounts):
    with pytest.raises(RefusalError, match="The levels are detail, S"):
        aggregate(accounts, "M")
    with pytest.raises(RefusalError, match="both use all"):
        aggregate(with_level(accounts, industries="all", final_demand="all"), "own")
