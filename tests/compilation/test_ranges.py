import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog
from small import MAKE, USE, small, without
from support import makeuse, write

from makeuse.compilation.chain import compile_project
from makeuse.models.national.indicators import indicator_coefficients
from makeuse.models.national.open_model import open_model

SQUARE = [("a", "A"), ("a", "B"), ("b", "A"), ("b", "B")]
OUTPUTS = ["A,1000", "B,2000"]
TOTALS = [
    *(f"make,,{code},{total}," for code, total in {"a": 900, "b": 1600, "t": 500}.items()),
    *(f"use,,{code},{total}," for code, total in {"C": 1950, "X": 350, "M": -350}.items()),
    *(f"use,{code},,{total}," for code, total in {"W": 1250, "P": 700}.items()),
]


def hide(cells, hidden):
    return cells | dict.fromkeys(hidden, "x")


def ranges(root, what, *options):
    result = makeuse("ranges", root, "--csv", what, *options)
    assert result.status == 0, result.err
    table = pd.read_csv(io.StringIO(result.out)).fillna({"lowest": -np.inf, "highest": np.inf})
    return table.set_index(["row", "col"] if what == "cells" else ["indicator", "industry"])


def multipliers(accounts, settings):
    model = open_model(accounts, settings.model)
    return (indicator_coefficients(model, pd.DataFrame()) @ model.inverse).stack()


def assert_within(values, bounds):
    assert values[bounds.index].between(bounds["lowest"] - 1e-7, bounds["highest"] + 1e-7).all()


def test_a_square_of_hidden_cells_by_arithmetic(tmp_path):
    # Row a hides 700 and row b 200; column A hides 150 and column B 750.
    found = ranges(small(tmp_path, use=hide(USE, SQUARE)), "cells")
    assert found[["lowest", "highest"]].to_numpy().tolist() == [[0, 150], [550, 700], [0, 150], [50, 200]]


def test_rounding_widens_the_ranges_and_is_mentioned(tmp_path):
    root = small(tmp_path, use=hide(USE, SQUARE) | {("t", "C"): 351})
    assert 150 < ranges(root, "cells").at[("a", "A"), "highest"] < 156
    text = makeuse("ranges", root).out
    assert "allow for rounding to 1" in text
    assert "may be wider than necessary" in text


def test_surplus_may_be_negative_unless_signs_are_kept(tmp_path):
    root = small(tmp_path, use=hide(USE, [("a", "A"), ("a", "B"), ("P", "A"), ("P", "B")]), controls=TOTALS)
    assert ranges(root, "cells").at[("P", "A"), "lowest"] == -300
    assert ranges(root, "cells", "--keep-signs").at[("P", "A"), "lowest"] == 0


@pytest.mark.thorough
@pytest.mark.parametrize("leakages", ["multiplicative", "additive", "none"])
def test_cell_ranges_are_reached_and_no_table_that_fits_passes_the_multipliers_bounds(tmp_path, leakages):
    make, use = MAKE | {("A", "b"): 60, ("A", "t"): 40, ("B", "b"): 1540, ("B", "t"): 460}, USE
    hidden = {"make": [(i, c) for i in "AB" for c in "bt"], "use": [(c, p) for c in "ab" for p in "ABXM"]}
    given = {"outputs": OUTPUTS, "controls": TOTALS, "settings": f'[model]\nleakages = "{leakages}"\n'}
    root = small(tmp_path / "x", make=hide(make, hidden["make"]), use=hide(use, hidden["use"]), **given)
    true = compile_project(small(tmp_path / "true", make=make, use=use, **given))
    bounds = ranges(root, "multipliers")

    places = [(table, *cell) for table, own in hidden.items() for cell in own]
    lines = {(table, side, place[side]) for place in places for table in place[:1] for side in (1, 2)}
    matrix = np.array(
        [[p[0] == table and p[side] == code for p in places] for table, side, code in sorted(lines)], float
    )
    right = matrix @ [(make | use)[place[1:]] for place in places]
    signs = [(None, 0) if place[2] == "M" else (0, None) for place in places]
    if leakages == "multiplicative":
        cells = ranges(root, "cells")
        for k, place in enumerate(places):
            ends = [s * linprog(s * np.eye(len(places))[k], A_eq=matrix, b_eq=right, bounds=signs).fun for s in (1, -1)]
            assert cells.loc[place[1:], ["lowest", "highest"]].tolist() == pytest.approx(ends, abs=1e-6)
    reached = []
    for cost in np.random.default_rng(0).normal(size=(8, len(places))):
        tables = {"make": true.accounts.make.copy(), "use": true.accounts.use.copy()}
        for (table, *cell), value in zip(places, linprog(cost, A_eq=matrix, b_eq=right, bounds=signs).x, strict=True):
            tables[table].loc[*cell] = value
        reached.append(multipliers(replace(true.accounts, **tables), true.inputs.settings))
        assert_within(reached[-1], bounds)
    spread = np.ptp([each["output", "B"] for each in reached])
    assert 0 < bounds.at[("output", "B"), "highest"] - bounds.at[("output", "B"), "lowest"] < 4 * spread


def test_bounds_close_on_the_model_when_the_totals_settle_every_cell(tmp_path):
    make = MAKE | {("A", "s"): 50, ("F", "f"): 80}
    use = USE | {("s", "B"): 50, ("f", "B"): 80, ("b", "F"): 80, ("b", "C"): 1320, ("P", "A"): 350, ("P", "B"): 270}
    files = {
        "classifications/industries.csv": "code,title,kind\nA,A,\nB,B,\nF,F,fictive\n",
        "classifications/commodities.csv": "code,title,kind\na,a,\nb,b,\nt,t,\ns,s,scrap\nf,f,fictive\n",
    }
    true = compile_project(write(small(tmp_path / "true", make=make, use=use), files))
    bounds = ranges(write(small(tmp_path / "x", make=make, use=hide(use, [("b", "F")])), files), "multipliers")
    expected = multipliers(true.accounts, true.inputs.settings)[bounds.index]
    assert np.allclose(bounds[["lowest", "estimate", "highest"]].T, expected)


@pytest.mark.thorough
def test_bounds_allow_for_margins_and_for_imports_that_are_a_residual(tmp_path):
    given = {"margins": ["a,,trade,,0.1", "b,,tax,,0.05"], "settings": '[imports]\nnegative = "keep"\n'}
    use = without(USE, "M") | {("a", "C"): 900, ("b", "C"): 1700}
    bounds = ranges(small(tmp_path / "x", use=hide(use, SQUARE), **given), "multipliers")
    for k, values in enumerate([(150, 750, 0, 0), (0, 0, 150, 750)]):
        other = compile_project(small(tmp_path / str(k), use=use | dict(zip(SQUARE, values, strict=True)), **given))
        assert_within(multipliers(other.accounts, other.inputs.settings), bounds)


@pytest.mark.thorough
def test_what_is_missing_is_named(tmp_path):
    assert "No cell of make or use is x" in makeuse("ranges", small(tmp_path / "whole")).err
    hidden = {"make": hide(MAKE, [("A", "a")]), "use": hide(USE, [("a", "A")])}
    assert "Give their totals" in makeuse("ranges", small(tmp_path / "bare", **hidden)).err
    root = small(tmp_path / "guided", reference_make=MAKE, reference_use=USE, **hidden)
    assert "no limit" in makeuse("ranges", root).out
    result = makeuse("ranges", root, "--csv", "multipliers")
    assert (result.status, "Give the total of make column a, make row A" in result.err) == (1, True)
