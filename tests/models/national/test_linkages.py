import duckdb
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from makeuse import open_project
from makeuse.models.national.linkages import commodity_inverse, linkages


def drawn(kit, seed, industries, commodities):
    """A rectangular table with imports, and its Make table, domestic Use table and domestic final demand."""
    random = np.random.default_rng(seed)
    make = random.uniform(50, 100, (industries, commodities))
    domestic = random.uniform(0, 20, (commodities, industries))
    final, home = make.sum(axis=0) - domestic.sum(axis=1), random.uniform(0.5, 1, commodities)
    makers, goods = [f"I{j}" for j in range(industries)], [f"c{j}" for j in range(commodities)]
    use = {
        code: {**dict(zip(makers, domestic[j] / home[j], strict=True)), "PE": final[j] / home[j]}
        | {"IMP": make[:, j].sum() * (1 - 1 / home[j])}
        for j, code in enumerate(goods)
    }
    tables = kit.accounts({name: dict(zip(goods, make[j], strict=True)) for j, name in enumerate(makers)}, use)
    return kit.models(tables).open, make, domestic, final


@settings(max_examples=5)
@given(st.integers(0, 10_000), st.integers(1, 4), st.integers(1, 4))
def test_linkages_and_the_commodity_inverse_are_the_textbooks(kit, seed, industries, commodities):
    model, make, domestic, final = drawn(kit, seed, industries, commodities)
    output, shares = make.sum(axis=1), make / make.sum(axis=0)
    flows, identity = shares @ domestic, np.eye(industries)
    backward = np.linalg.inv(identity - flows / output).sum(axis=0)
    forward = np.linalg.inv(identity - flows / output[:, None]).sum(axis=1)
    found = linkages(model)
    assert found["backward_index"].tolist() == approx(backward / backward.mean())
    assert found["forward"].tolist() == approx(forward)
    assert found["forward_index"].tolist() == approx(forward / forward.mean())
    assert found["direct_backward"].tolist() == approx(flows.sum(axis=0) / output)
    assert found["direct_forward"].tolist() == approx(flows.sum(axis=1) / output)
    inverse = commodity_inverse(model).to_numpy()
    assert inverse == approx(np.linalg.inv(np.eye(commodities) - domestic / output @ shares))
    assert inverse @ final == approx(make.sum(axis=0))


def test_the_database_has_the_same_commodity_inverse(tiny_built):
    with duckdb.connect(tiny_built / "warehouse/makeuse.duckdb", read_only=True) as database:
        cells = database.sql("SELECT commodity, driver, value FROM commodity_inverse").fetchall()
    expected = open_project(tiny_built).commodity_inverse().stack()
    assert {(row, column): value for row, column, value in cells} == approx(expected[expected != 0].to_dict())


def test_the_middle_of_a_chain_is_a_key_sector(kit):
    make = {"A": {"a": 50}, "B": {"b": 100}, "C": {"c": 200}, "D": {"d": 100}, "E": {"e": 0}}
    use = {"a": {"B": 50}, "b": {"C": 100}, "c": {"X": 200}, "d": {"X": 100}}
    found = kit.published(kit.models(kit.accounts(make, use))).linkages.set_index("industry")
    assert found["backward"].tolist() == approx([1, 1.5, 1.75, 1])
    assert found["forward"].tolist() == approx([3, 2, 1, 1])
    assert found["role"].to_dict() == {"A": "forward", "B": "key", "C": "backward", "D": "weak"}
