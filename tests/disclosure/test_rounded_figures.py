"""Rounded releases of simulated censuses, read from their files."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from disclosure.census import RETURN, RULES, final_demand, project, random_returns, release
from disclosure.reader import Reader, disclosures, read
from disclosure.whole_returns import candidates
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy import sparse

from makeuse.compilation.chain import compile_project
from makeuse.disclosure.controlled_rounding import RoundingProblem, controlled_rounding
from makeuse.disclosure.rounding_checks import ROUNDED, too_fine

BLOCK = ([f"c{k}" for k in range(4)], [f"I{k}" for k in range(4)])
QUICK = RULES | {"advice_trials": 0}
LONE = ("c0", "I0")


def whole_census(root, grain, rounding):
    """Five plants an industry report whole numbers of `grain`, and one alone buys c0 in I0. Final demand is 3% out."""
    rng, rows = np.random.default_rng(4), []
    for i, k in np.ndindex(4, 5):
        bought = {f"c{c}": rng.integers(15, 25) * (1 if max(i, c) < 2 else 2) for c in range(4)} | {"W": 300}
        bought["c0"] = bought["c0"] if i else 83 * (k == 0)
        flows = [("shipments", f"c{i}", 900), ("purchases", "P", 900 - sum(bought.values()))]
        flows += [("purchases", item, value) for item, value in bought.items() if value]
        rows += [(f"p{i}{k}", f"f{i}{k}", f"I{i}", flow, item, value * grain) for flow, item, value in flows]
    returns = pd.DataFrame(rows, columns=RETURN)
    left = pd.Series(final_demand(returns)).groupby(level=0).sum()
    final = {(c, "C"): rest * rng.uniform(0.97, 1.03) + 700 * grain for c, rest in left.items()}
    final |= {(c, "M"): -700 * grain for c in left.index}
    found = release(project(root, returns, final, rules=QUICK | {"rounding": rounding}, levels=False))
    first = returns.pivot_table("value", "item", "industry", "sum", 0)
    first -= (
        returns.query("flow == 'shipments'")
        .pivot_table("value", "item", "industry", "sum")
        .reindex_like(first)
        .fillna(0)
    )
    warned = too_fine(found.outcome.value.tables, compile_project(root).inputs)
    return found.folder / "detail", found.accounts.use.loc[BLOCK] / first.loc[BLOCK], warned


@pytest.mark.thorough
def test_a_unit_finer_than_the_returns_gives_one_firms_purchase_away_and_is_warned_of(tmp_path):
    folder, _, (warning,) = whole_census(tmp_path, 1_000_000, 1)
    assert np.isnan(read(folder, "use")[LONE])
    assert candidates(folder, BLOCK, LONE, 1_000_000).tolist() == [83_000_000]
    assert "Set rounding = 1000000 or more" in warning.message


@pytest.mark.thorough
def test_rounded_to_the_returns_unit_the_digits_narrow_nothing_even_if_the_factors_are_known(tmp_path):
    folder, true_factors, warned = whole_census(tmp_path, 1, 1)
    assert not warned
    for known in (None, true_factors):
        assert {*candidates(folder, BLOCK, LONE, 1, known)} >= {*range(int(83 * 0.79), int(83 * 1.21) + 2)}


@pytest.fixture(scope="module", params=[0.1, 1000])
def rounded(request, tmp_path_factory):
    returns = random_returns(6, 3, 6)
    root = project(tmp_path_factory.mktemp("rounded"), returns, rules=QUICK | {"rounding": request.param})
    return request.param, returns, release(root)


@pytest.mark.thorough(after=1)
def test_every_amount_is_a_multiple_of_the_unit(rounded):
    unit, _, found = rounded
    paths = [path for name in ("make", "use", "totals") for path in found.folder.rglob(f"{name}.parquet")]
    values = pd.concat(pd.read_parquet(path)["value"] for path in paths).dropna()
    assert len(paths) == 15
    assert values.tolist() == [round(round(value / unit) * unit, 1) for value in values]


def test_taken_as_exact_the_figures_of_all_levels_fit_one_table_and_lie_next_to_the_truth(rounded):
    unit, _, found = rounded
    reader = Reader(found.folder)
    reader.range(np.zeros(len(reader.cells)), as_exact=True)
    true = np.array([getattr(found.accounts, table).at[row, col] for table, row, col in reader.cells])
    assert reader.within == unit
    assert max(abs(members @ true - value) for members, value, slack in reader.known if slack == unit) < unit
    assert not found.outcome.measured[ROUNDED]["residual"].any()
    assert ("rounding_too_coarse" in found.kinds) == (unit == 1000)


@pytest.mark.thorough(after=1)
def test_a_reader_who_allows_for_the_rounding_narrows_nothing(rounded):
    _, returns, found = rounded
    narrowed, tried = disclosures(found.folder, returns, RULES)
    assert (narrowed, tried > 10) == ([], True)


def test_a_cell_that_rounds_to_zero_keeps_its_row(rounded):
    unit, _, found = rounded
    shown, true = pd.Series(read(found.folder / "detail", "use")), found.accounts.use.stack()
    assert {*true.index[true != 0]} <= {*shown.index}
    assert (shown == 0).any() == (unit == 1000)


def tiny_cells(root, others, shift=0.0):
    """Four listed cells come to 0.8, and the unit of rounding is 10."""
    use = pd.DataFrame([[0.2, 0.2, others], [0.2, 0.2, others], [others] * 3], [*"abd"], [*"IJK"])
    use.iloc[:2, :2] += shift * np.array([[1, -1], [-1, 1]])
    rows = [
        (f"{industry}{k}", f"{industry}{k}", industry, flow, item, value / 5)
        for k in range(5)
        for industry, made in zip(use, use.index, strict=True)
        for flow, items in (
            ("shipments", {made: 900}),
            ("purchases", {**use[industry], "W": 900 - use[industry].sum()}),
        )
        for item, value in items.items()
    ]
    files = {"extracts/R/2000/hidden_cells.csv": "table,row,column\nuse,a,I\nuse,a,J\nuse,b,I\nuse,b,J\n"}
    final = {(item, "C"): 900 - total for item, total in use.sum(axis=1).items()}
    return project(
        root, pd.DataFrame(rows, columns=RETURN), final, levels=False, files=files, rules=QUICK | {"rounding": 10}
    )


def naive_ranges(folder):
    reader = Reader(folder)
    return np.array([reader.range(reader.sums["detail", "use", *cell], as_exact=True) for cell in ("aI", "aJ", "bI")])


@pytest.mark.thorough
def test_rounding_leaves_room_for_tiny_hidden_cells_and_their_values_do_not_steer_it(tmp_path):
    found, other = (release(tiny_cells(tmp_path / str(shift), 44.0, shift)) for shift in (0.0, 0.05))
    assert len(found.hidden) == 4
    assert (np.ptp(naive_ranges(found.folder), axis=1) >= 10).all()
    assert all(table.equals(other.outcome.public[path]) for path, table in found.outcome.public.items())


@pytest.mark.thorough
def test_where_no_rounding_leaves_room_larger_cells_are_hidden_too(tmp_path, monkeypatch):
    found = release(tiny_cells(tmp_path, 50.0))
    assert (np.ptp(naive_ranges(found.folder), axis=1) >= 10).all()
    nulls = pd.Series(read(found.folder / "detail", "use")).isna()
    assert {*found.hidden.loc["detail", "use"].index} == {*nulls.index[nulls]}
    no_shifts = SimpleNamespace(rectangle=lambda *_: None, cheapest=lambda *_: None)
    monkeypatch.setattr("makeuse.disclosure.pinned_cells.ShiftFinder", lambda *_: no_shifts)
    bare = release(tmp_path)
    assert np.ptp(naive_ranges(bare.folder), axis=1) == pytest.approx(0)
    assert any("4 sensitive figures one value only" in finding.message for finding in bare.outcome.findings)


@settings(max_examples=25, phases=[Phase.generate])
@given(st.integers(0, 9999), st.sampled_from([0.3, 5.0, 1e11]))
def test_a_matrix_always_has_a_rounding_that_keeps_its_rows_and_columns(seed, size):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=30) * size
    hidden = rng.random(30) < 0.2
    lines = np.r_[np.kron(np.eye(5), np.ones(6)), np.kron(np.ones(5), np.eye(6))]
    sums = np.r_[lines, rng.random((15, 30)) < 0.2]
    weights = np.r_[np.full(11, np.inf), np.full(15, 10.0)]
    problem = RoundingProblem(
        np.where(hidden, np.nan, values), np.sign(values), sparse.csr_array(sums), sums @ values, weights
    )
    found = controlled_rounding(problem)
    assert (found == np.rint(found)).all() and (found * values >= 0).all()
    assert np.abs(np.r_[(found - values)[~hidden], lines @ (found - values)]).max() < 1


def test_figures_that_are_whole_units_out_give_way_by_a_tiny_share_of_themselves():
    values, row = np.array([3e12, 2e12 + 0.5, 7.5]), sparse.csr_array(np.ones((1, 3)))
    found = controlled_rounding(RoundingProblem(values, np.ones(3), row, np.array([5e12 + 90]), np.array([np.inf])))
    assert found[2] in (7, 8)
    assert np.r_[found[:2], found.sum()] == pytest.approx([3e12, 2e12, 5e12], rel=2e-10)
