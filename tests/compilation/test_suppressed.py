from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from small import MAKE, USE, compiled, found, without, worst

from makeuse.compilation.chain import compile_inputs
from makeuse.compilation.hidden.own_products import own_products, pairs_hold
from makeuse.compilation.previous_year import load_inputs
from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.core.settings.suppressed_settings import Suppressed

ESTIMATE = '[suppressed]\ntreatment = "estimate"\n'
OUTPUTS = ["A,1000", "B,2000"]
TOTALS = [
    *(f"make,,{code},{total}," for code, total in {"a": 900, "b": 1600, "t": 500}.items()),
    *(f"use,,{code},{total}," for code, total in {"C": 1950, "X": 350, "M": -350}.items()),
    *(f"use,{code},,{total}," for code, total in {"W": 1250, "P": 700}.items()),
]
SQUARE = [("a", "A"), ("a", "B"), ("b", "A"), ("b", "B")]


def hide(cells, *hidden):
    return cells | dict.fromkeys(hidden, "x")


def test_hidden_purchases_go_through_the_dummy(tmp_path):
    accounts = compiled(tmp_path, use=hide(USE, *SQUARE)).accounts
    assert accounts.use.loc["CONF_USE", ["A", "B"]].tolist() == [150, 750]
    assert accounts.use.loc[["a", "b"], "CONF_USE"].tolist() == [700, 200]
    assert accounts.make.at["CONF_USE", "CONF_USE"] == 900


def test_hidden_output_goes_through_a_pair_of_its_own(tmp_path):
    accounts = compiled(tmp_path, make=hide(MAKE, ("A", "b"), ("B", "b"))).accounts
    assert accounts.make.loc[["A", "B"], "CONF_MAKE"].tolist() == [100, 1500]
    assert accounts.make.at["CONF_MAKE", "b"] == accounts.use.at["CONF_MAKE", "CONF_MAKE"] == 1600


@pytest.mark.thorough
@settings(max_examples=8)
@given(
    st.sets(st.sampled_from(list(MAKE))),
    st.sets(st.sampled_from(list(USE)), min_size=1),
    st.sampled_from(["", ESTIMATE]),
)
def test_cells_hidden_anywhere_leave_gdp_and_the_visible_cells_alone(tmp_path_factory, in_make, in_use, treatment):
    root = tmp_path_factory.mktemp("hidden")
    result = compiled(
        root, make=hide(MAKE, *in_make), use=hide(USE, *in_use), outputs=OUTPUTS, controls=TOTALS, settings=treatment
    )
    assert result.accounts.gdp["income"] == pytest.approx(1950)
    assert all(result.accounts.use.loc[cell] == pytest.approx(USE[cell]) for cell in USE.keys() - in_use)
    assert worst(result) < 1e-10


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize("treatment", ["", ESTIMATE])
@pytest.mark.parametrize("margin", ["a,,trade,,0.2", "a,B,trade,120,", "a,,trade,210,"])
def test_margins_on_hidden_cells_leave_no_gap(tmp_path, treatment, margin):
    base = compiled(
        tmp_path / "whole", use=without(USE, "M"), margins=[margin], settings='[imports]\nnegative = "keep"\n'
    )
    use = base.accounts.use_purchasers.stack()[lambda cells: cells != 0].round(9).to_dict()
    result = compiled(tmp_path / "hidden", use=hide(use, *SQUARE), margins=[margin], settings=treatment)
    assert result.tables["gaps"]["gap"].abs().max() < 1e-6
    assert result.accounts.margins["value"].sum() == pytest.approx(base.accounts.margins["value"].sum())


@pytest.mark.parametrize("treatment", ["", ESTIMATE])
def test_a_hidden_total_that_is_needed_is_named(tmp_path, treatment):
    with pytest.raises(RefusalError, match=r"make column a, make row A.*Give their totals"):
        compiled(tmp_path, make=hide(MAKE, ("A", "a")), use=hide(USE, ("a", "A")), outputs=["A,x"], settings=treatment)


@pytest.mark.parametrize("treatment", ["", ESTIMATE])
def test_residual_imports_are_not_mistaken_for_hidden_sales(tmp_path, treatment):
    result = compiled(tmp_path, use=hide(without(USE, "M"), ("a", "B")), settings=treatment)
    assert result.accounts.use.at["a", "M"] == pytest.approx(-150)


def test_cells_that_the_totals_determine_are_recovered_and_marked(tmp_path):
    use = USE | {("a", "S"): -30, ("b", "S"): 45, ("a", "C"): 230, ("b", "C"): 1355}
    hidden = [("a", "S"), ("b", "S"), ("a", "B"), ("P", "B"), ("b", "M")]
    controls = ["use,,S,15,", "use,,M,-350,", "use,P,,700,"]
    result = compiled(tmp_path, use=hide(use, *hidden), controls=controls, settings=ESTIMATE)
    assert [result.accounts.use.loc[cell] for cell in hidden] == pytest.approx([use[cell] for cell in hidden])
    changes = result.tables["changes"]
    assert set(changes.loc[changes["source"] == "estimated", ["row", "col"]].itertuples(index=False)) == set(hidden)


def test_a_negative_cell_where_none_is_usual_is_recovered_with_a_finding(tmp_path):
    use = USE | {("a", "C"): -40, ("a", "X"): 390}
    result = compiled(tmp_path, use=hide(use, ("a", "C")), settings=ESTIMATE)
    assert found(result, "negative_hidden") == {"a / C": pytest.approx(-40)}


def test_what_a_given_total_keeps_from_a_hidden_cell_is_left_for_surplus(tmp_path):
    use = hide(without(USE, "P", "M"), ("a", "B"))
    accounts = compiled(tmp_path, use=use, controls=["use,a,,900,"], settings=ESTIMATE).accounts
    assert accounts.use.at["P", "B"] == pytest.approx(1000 - accounts.use.at["a", "B"])
    assert accounts.use.at["a", "B"] == pytest.approx(450)


def test_the_reference_guides_the_estimate(tmp_path):
    reference = {cell: 7 * value for cell, value in USE.items()}
    accounts = compiled(tmp_path, use=hide(USE, *SQUARE), reference_use=reference, settings=ESTIMATE).accounts
    assert [accounts.use.loc[cell] for cell in SQUARE] == pytest.approx([USE[cell] for cell in SQUARE])


@pytest.mark.thorough
def test_a_higher_level_cell_helps_an_estimate_but_cannot_bind_a_dummy(tmp_path):
    hidden = hide(USE, ("a", "A"), ("a", "B"), ("t", "A"), ("t", "B"))
    accounts = compiled(tmp_path / "estimate", use=hidden, controls=["use,goods,A,150,"], settings=ESTIMATE).accounts
    assert accounts.use.at["t", "B"] == pytest.approx(100)
    assert found(compiled(tmp_path / "dummy", use=hidden, controls=["use,goods,A,150,"]), "control_not_applied")


def test_a_grand_total_counts_hidden_amounts_once(tmp_path):
    result = compiled(
        tmp_path, make=hide(MAKE, ("A", "b")), use=hide(USE, *SQUARE), outputs=OUTPUTS, controls=["make,,,3000,"]
    )
    assert not found(result, "control_gap")


def test_the_ledger_can_supply_a_hidden_cell(tmp_path):
    accounts = compiled(tmp_path, use=hide(USE, *SQUARE), ledger=["use,a,B,set,600"]).accounts
    assert accounts.make.at["CONF_USE", "CONF_USE"] == 300


def output_multipliers(accounts):
    shares = (accounts.make / accounts.commodity_output).fillna(0)
    square = shares @ (accounts.intermediate / accounts.industry_output).fillna(0)
    return pd.Series(np.linalg.inv(np.eye(len(square)) - square).sum(axis=0), square.index)


def drawn_again(shared, inputs, seed):
    """BEA's own figures, with another 15% of the positive cells of Make and of intermediate use hidden."""
    rng, codes, extracts = np.random.default_rng(seed), inputs.classifications, {}
    for name, file in {"make": "Make_2017", "use": "Use_2017_PRO"}.items():
        path = shared / f"published/us-bea/2017-detail/Detail_{file}_AfterRedef_17sch.csv"
        rows = inputs.extract(name)
        cells = pd.MultiIndex.from_frame(rows[["industry", "commodity"] if name == "make" else ["input", "purchaser"]])
        values = pd.read_csv(path, dtype={"code": str}, index_col="code").stack().reindex(cells).to_numpy(float)
        inside = ~cells.isin(codes.primary_inputs.index, level=0) & ~cells.isin(codes.final_demand.index, level=1)
        extracts[name] = rows.assign(
            value=np.where(inside & (values > 0) & (rng.random(len(rows)) < 0.15), np.nan, values)
        )
    return extracts


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("seed", "with_reference", "limit"), [(None, False, 0.012), (None, True, 0.0025), (7, False, 0.012)]
)
def test_estimates_of_the_us_table_give_near_its_multipliers(shared, seed, with_reference, limit):
    project, year = shared / "projects/us-2017-suppressed", Partition("US", 2017)
    inputs = load_inputs(project, year)
    extracts = dict(inputs.extracts) | (drawn_again(shared, inputs, seed) if seed else {})
    if with_reference:
        census = load_inputs(shared / "projects/us-2017-census", year)
        extracts |= {name: census.extract(name) for name in ("reference_make", "reference_use")}
    inputs = replace(inputs, extracts=extracts, settings=replace(inputs.settings, suppressed=Suppressed("estimate")))
    key = pd.read_csv(project / "expected/output_multipliers.csv", dtype={"industry": str}, index_col="industry")
    assert (output_multipliers(compile_inputs(inputs).accounts) / key["value"] - 1).abs().mean(skipna=False) <= limit


def test_own_products_are_known_by_their_codes():
    industries = pd.Index(["BS311100", "BS311200", "B", "C10-12", "same"])
    commodities = pd.Index(["MPG311101", "MPG311900", "CPA_B", "CPA_C10-12", "same", "MPS999"])
    assert own_products(industries, commodities) == {
        ("BS311100", "MPG311101"),
        ("B", "CPA_B"),
        ("C10-12", "CPA_C10-12"),
        ("same", "same"),
    }


def test_codes_that_match_by_chance_are_not_believed():
    make = pd.DataFrame({"row": ["1", "1", "2", "2"], "col": ["1", "2", "1", "2"], "value": [1, 90, 80, None]})
    assert not pairs_hold({("1", "1"), ("2", "2")}, make)
    assert pairs_hold({("1", "2"), ("2", "1")}, make)
