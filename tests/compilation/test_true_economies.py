"""Properties that hold for any true economy: more truth, another size or other names never make the table wrong."""

from functools import partial

import numpy as np
import pytest
from compilation.true_economy import (
    WAYS,
    Project,
    cells,
    described,
    distance,
    economy,
    totals,
    true_figures,
)
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from in_process import built

from makeuse.compilation.chain import compile_project

# A seed has no simpler form to look for.
quickly = partial(settings, phases=[Phase.generate])
SEEDS = st.integers(0, 10**6)
EXACT = 1e-6
KINDS = list(true_figures(described(economy(0), "totals"), np.random.default_rng(0)))


def accounts(folders, project, **options):
    return compile_project(project.write(folders.mktemp("economy"), **options)).accounts


@pytest.mark.parametrize("way", WAYS)
def test_true_inputs_give_the_true_table(tmp_path_factory, way):
    true = economy(WAYS.index(way), split=WAYS.index(way) % 2)
    assert distance(accounts(tmp_path_factory, described(true, way)), true) < EXACT


@pytest.mark.thorough(after=2)
@pytest.mark.parametrize("kind", KINDS)
def test_a_true_figure_leaves_the_table_true(tmp_path_factory, kind):
    random = np.random.default_rng(seed := KINDS.index(kind))
    true = economy(seed, split=random.random() < 0.5)
    ways = [way for way in WAYS if way != "surveys" or not kind.startswith(("census", "famex"))]
    project = described(true, random.choice(ways))
    assert distance(accounts(tmp_path_factory, project.add(**true_figures(project, random)[kind])), true) < EXACT


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize("way", WAYS)
@quickly(max_examples=2)
@given(seed=SEEDS)
def test_several_true_figures_leave_the_table_true(tmp_path_factory, way, seed):
    random, true = np.random.default_rng(seed), economy(seed, split=seed % 2)
    project = described(true, way)
    for _ in range(6):
        figures = true_figures(project, random)
        project = project.add(**figures[random.choice(list(figures))])
    assert distance(accounts(tmp_path_factory, project), true) < EXACT


@pytest.mark.thorough
@quickly(max_examples=4)
@given(seed=SEEDS, times=st.sampled_from([1.0, 0.01, 1.07, 1000.0]), with_imports=st.booleans())
def test_last_years_totals_times_k_give_last_years_table_times_k(tmp_path_factory, seed, times, with_imports):
    true = economy(seed, split=seed % 2)
    root = described(true, "table").write(tmp_path_factory.mktemp("years"))
    built(root)
    later = Project(true, totals(true, times))
    if with_imports:
        later = later.add(controls=[("use", "", m, times * true.use[m].sum()) for m in true.of_kind("imports")])
    assert distance(compile_project(later.write(root, 2001), year=2001).accounts, true, times) < EXACT


def _stale(project, random):
    """With a reference that is a fifth out, the pattern and the balancer have real work to do."""
    noisy = {
        name: [(*row[:-1], row[-1] * random.uniform(0.8, 1.2)) for row in project.extracts[name]]
        for name in ("reference_make", "reference_use")
    }
    return Project(project.true, project.extracts | noisy)


@pytest.mark.thorough
@pytest.mark.parametrize("way", ["totals", "surveys"])
@quickly(max_examples=2)
@given(seed=SEEDS)
def test_other_names_and_another_order_give_the_same_table(tmp_path_factory, way, seed):
    random, true = np.random.default_rng(seed), economy(seed, split=True)
    project = _stale(described(true, way), random)
    codes = [*true.use.index, *true.use.columns]
    names = dict(zip(codes, (f"k{number:02d}" for number in random.permutation(len(codes))), strict=True))
    before = accounts(tmp_path_factory, project)
    after = accounts(tmp_path_factory, Project(true, project.extracts, names), order=random)
    for table in ("make", "use"):
        renamed = getattr(before, table).rename(index=names, columns=names)
        assert (getattr(after, table) - renamed).abs().max(axis=None, skipna=False) < EXACT


@pytest.mark.thorough
@pytest.mark.parametrize(("way", "own_totals"), [("totals", True), ("surveys", False)])
@pytest.mark.parametrize(("category", "seed", "share"), [("PE1", 1, 0.1), ("X1", 2, 0.45), ("M1", 3, 0.9)])
def test_splitting_a_category_changes_no_total(tmp_path_factory, way, category, seed, share, own_totals):
    true = economy(seed)
    whole = _stale(described(true, way), np.random.default_rng(seed))
    # Two parts with one total between them, or one each.
    kind, parts = true.final[category], {category: share, "PART": 1 - share}
    extracts = dict(whole.extracts, controls=[row for row in whole.extracts["controls"] if row[2] != category])
    if kind != "imports":
        total = true.use[category].sum()
        added = [(code, part * total) for code, part in parts.items()] if own_totals else [(kind, total)]
        extracts["controls"] += [("use", "", code, value) for code, value in added]
    extracts["reference_use"] = [
        (row, code, part * value)
        for row, column, value in whole.extracts["reference_use"]
        for code, part in (parts if column == category else {column: 1}).items()
    ]
    extracts["margins"] = whole.extracts["margins"] + [
        (row[0], "PART", *row[2:]) for row in whole.extracts["margins"] if row[1] == category
    ]
    split = Project(type(true)(**vars(true) | {"final": true.final | {"PART": kind}}), extracts)
    before, after = accounts(tmp_path_factory, whole), accounts(tmp_path_factory, split)
    joined = after.use.assign(**{category: after.use[category] + after.use["PART"]}).drop(columns="PART")
    assert (joined - before.use).abs().max(axis=None, skipna=False) < EXACT
    assert cells(after.use[["PART"]])


@pytest.mark.thorough
@quickly(max_examples=6)
@given(seed=SEEDS, errors=st.sampled_from([0.001, 0.02]))
def test_a_whole_table_with_errors_gets_no_residuals(tmp_path_factory, seed, errors):
    random, true = np.random.default_rng(seed), economy(seed, split=seed % 2)
    project = described(true, "table")
    project.extracts["use"] = [(*row[:2], row[2] * random.normal(1, errors)) for row in project.extracts["use"]]
    changes = compile_project(project.write(tmp_path_factory.mktemp("whole"))).tables["changes"]
    assert set(changes["source"]) == {"make", "use"}
