"""The import matrix, from given cells, buyers' totals and an earlier matrix, and the models that rest on it."""

import numpy as np
import pandas as pd
import pytest
from disclosure import census
from in_process import built
from pytest import approx
from small import USE, found, small
from support import write
from years import benchmark

from makeuse import open_project
from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.warehouse.freshness import is_up_to_date

# Grain (a) has imports of 150, and bread (b) of 200.
MATRIX = ["a,A,10", "a,B,120", "a,C,20", "b,B,60", "b,C,140"]
HEADER = "input,purchaser,value"


def project(root, rows=(), extracts=None, **changes):
    small(root, **changes)
    files = ({"imported_use": [HEADER, *rows]} if rows else {}) | (extracts or {})
    write(root / "extracts/R/2000", {f"{name}.csv": "\n".join([*lines, ""]) for name, lines in files.items()})
    return root


def split(root, rows=(), until="import_split", **changes):
    return built(project(root, rows, **changes), until=until)


def cells(result, name="use_imported"):
    return {f"{row},{column}": value for row, column, value in result.tables[name].itertuples(index=False)}


def as_cells(rows):
    return {row.rpartition(",")[0]: float(row.rpartition(",")[2]) for row in rows}


def kinds(result):
    return {finding.kind for finding in result.outcomes["import_split"].findings} - {"imports_by_buyer"}


def odds(imported, purchase):
    return imported / (purchase - imported)


def test_without_information_each_commodity_has_one_share(tmp_path):
    result = split(tmp_path)
    assert cells(result) == approx(
        {"a,A": 100 / 6, "a,B": 100, "a,C": 200 / 6, "b,A": 50 / 8, "b,B": 150 / 8, "b,C": 175}
    )
    assert cells(result, "use_domestic")["a,X"] == 150
    assert result["import_split"] is None
    assert "import_sources" not in result.tables


def test_a_whole_matrix_leaves_out_its_zeros_and_its_rounding_stays_in_its_cells(tmp_path):
    result = split(tmp_path, [*MATRIX[:-1], "b,C,139"])
    assert cells(result).keys() == as_cells(MATRIX).keys()
    assert cells(result)["b,B"] + cells(result)["b,C"] == approx(200)
    assert not kinds(result)


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize("more", [[], ["a,C,x"], ["a,M,-150"]])
def test_the_other_buyers_share_what_a_few_cells_leave(tmp_path, more):
    result = split(tmp_path, ["a,B,120", *more])
    assert cells(result) == approx({"a,A": 10, "a,B": 120, "a,C": 20, "b,A": 6.25, "b,B": 18.75, "b,C": 175})
    assert list(result["import_split"].index) == ["a"]


def test_a_given_zero_and_a_cell_that_is_nearly_all_imports_are_kept(tmp_path):
    assert cells(split(tmp_path, ["a,B,141", "a,C,0", "b,C,200"])) == approx({"a,A": 9, "a,B": 141, "b,C": 200})


def test_in_a_whole_matrix_the_rest_of_a_row_belongs_to_its_x(tmp_path):
    assert cells(split(tmp_path, [*MATRIX[:3], "b,B,x", "b,C,140"])) == approx(as_cells(MATRIX))


def test_buyers_totals_are_met_by_a_row_and_a_column_factor(tmp_path):
    result = split(tmp_path, [",A,10", ",B,180", ",C,160"])
    m = pd.Series(cells(result))
    assert [m[f"a,{buyer}"] + m[f"b,{buyer}"] for buyer in "ABC"] == approx([10, 180, 160])
    ratios = [(m[f"a,{buyer}"] / USE["a", buyer]) / (m[f"b,{buyer}"] / USE["b", buyer]) for buyer in "ABC"]
    assert ratios == approx([ratios[0]] * 3)
    assert not kinds(result)


def test_cells_and_totals_together_leave_one_answer(tmp_path):
    assert cells(split(tmp_path, ["a,A,10", "a,B,120", ",A,10", ",B,180"])) == approx(as_cells(MATRIX))


def test_exports_take_imports_by_their_total_or_when_no_other_buyer_will(tmp_path):
    totals = [",A,10", ",B,150", ",C,160"]
    for name, more, said in (("given", [",X,30"], set()), ("left", [], {"imports_left_to_exports"})):
        result = split(tmp_path / name, totals + more)
        assert cells(result)["a,X"] + cells(result)["b,X"] == approx(30)
        assert kinds(result) == said


def test_totals_above_all_imports_share_the_gap(tmp_path):
    result = split(tmp_path, [",A,11", ",B,198", ",C,176"])
    assert result["import_split"].sum()[["A", "B", "C"]].tolist() == approx([10, 180, 160], rel=1e-4)
    assert found(result, "import_totals_missed") == approx({"B": 35})


def test_a_cell_is_held_to_a_purchase_that_the_ledger_lowered(tmp_path):
    ledger = ["use,a,A,set,80", "use,a,C,set,220", "use,P,A,set,320"]
    result = split(tmp_path, ["a,A,100"], ledger=ledger)
    assert cells(result)["a,A"] == approx(80)
    assert found(result, "imports_beyond_purchase") == approx({"a / A": 20})


def test_cells_above_the_commoditys_imports_are_scaled_with_a_finding(tmp_path):
    result = split(tmp_path, ["a,A,60", "a,B,120"])
    assert [cells(result)[cell] for cell in ("a,A", "a,B")] == approx([50, 100])
    assert found(result, "imported_use_moved") == approx({"a": 30})


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (["a,A,10000", "a,B,120000"], "(?s)line 3.*120,000 that B imports of a.*Check the unit"),
        ([",B,180000"], "(?s)line 2.*180,000 that B imports in all"),
        (["a,A,-10", "a,B,-120"], "Reverse the signs"),
        (["W,A,10"], "line 2"),
    ],
)
def test_figures_that_are_not_about_these_tables_are_refused(tmp_path, rows, said):
    with pytest.raises(RefusalError, match=said):
        split(tmp_path, rows)


def test_inventories_may_fall_while_their_imports_rise(tmp_path):
    use = USE | {("a", "S"): -50, ("a", "C"): 250}
    result = split(tmp_path, ["a,S,5", "a,A,10", "a,B,115", "a,C,20"], use=use, until="flows_and_taxes")
    assert cells(result, "use_domestic")["a,S"] == approx(-55)
    assert cells(result, "regional_flows") == approx(cells(result, "use_domestic"))


def test_negative_cells_leak_if_the_setting_says_so(tmp_path):
    use, settings = USE | {("a", "S"): -50, ("a", "C"): 250}, "[model]\nnegative_cells_leak = true\n"
    result = split(tmp_path, MATRIX, use=use, settings=settings, until="flows_and_taxes")
    assert cells(result, "regional_flows")["a,B"] == approx(480 * 900 / 950)


def test_imports_of_the_wrong_sign_go_to_no_buyer(tmp_path):
    result = split(tmp_path, MATRIX, use=USE | {("t", "M"): 30, ("t", "C"): 320}, until="multipliers")
    assert cells(result) == approx(as_cells(MATRIX))
    assert cells(result, "use_domestic")["t,M"] == approx(30)


@pytest.mark.thorough
def test_the_imports_of_suppressed_purchases_follow_them_to_the_dummy(tmp_path):
    use = USE | {("a", "B"): "x", ("b", "B"): "x"}
    for name, rows in (("cells", MATRIX), ("totals", [",A,10", ",B,180", ",C,160"])):
        result = split(tmp_path / name, rows, use=use, outputs=["A,1000", "B,2000"], until="multipliers")
        assert result["import_split"].sum()[["A", "CONF_USE", "C"]].tolist() == approx([10, 180, 160])
        assert not kinds(result)


@pytest.mark.parametrize("by_reference", [False, True])
def test_an_earlier_matrix_keeps_its_odds_ratios(tmp_path, by_reference):
    old = {("a", "A"): (5, 50), ("a", "B"): (150, 300), ("a", "C"): (100, 400), ("b", "C"): (70, 700)}
    extracts = {"reference_imported_use": [f"{HEADER},purchase"]}
    extracts["reference_imported_use"] += [f"{i},{j},{m},{'' if by_reference else u}" for (i, j), (m, u) in old.items()]
    reference = {cell: bought for cell, (_, bought) in old.items()} | {("b", "A"): 9, ("b", "B"): 9}
    m = cells(split(tmp_path, extracts=extracts, reference_use=reference if by_reference else None))
    factors = [odds(m[f"a,{buyer}"], USE["a", buyer]) / odds(*old["a", buyer]) for buyer in "ABC"]
    assert factors == approx([factors[0]] * 3)
    assert (m["a,A"] + m["a,B"] + m["a,C"], m["b,C"]) == approx((150, 200))


@pytest.mark.thorough
def test_the_next_year_takes_the_shares_in_its_own_codes_and_goes_stale_with_them(tmp_path):
    built(project(tmp_path, MATRIX))

    def renamed(path):
        return (tmp_path / path).read_text().replace("\na,", "\ng,").replace(",a,", ",g,")

    files = {f"extracts/R/2001/{name}.csv": renamed(f"extracts/R/2000/{name}.csv") for name in ("make", "use")}
    files["classifications/2001/commodities.csv"] = renamed("classifications/commodities.csv")
    write(tmp_path, files | {"concordances/2001/changes.csv": "dimension,from,to\ncommodities,a,g\n"})
    assert cells(built(tmp_path, year=2001)) == approx(as_cells(row.replace("a,", "g,") for row in MATRIX))
    assert is_up_to_date(tmp_path, Partition("R", 2001))
    built(project(tmp_path, ["a,B,100"]), year=2000)
    assert not is_up_to_date(tmp_path, Partition("R", 2001))


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    root = project(tmp_path_factory.mktemp("imports"), MATRIX)
    built(root)
    return open_project(root)


# By hand: market shares, and each industry's domestic and imported inputs per unit of output.
D = np.array([[1, 100 / 1600, 0], [0, 1500 / 1600, 1]])
DOMESTIC = np.array([[90, 480], [50, 90], [50, 100]]) / [1000, 2000]
IMPORTED = np.array([10, 180]) / [1000, 2000]
L = np.linalg.inv(np.eye(2) - D @ DOMESTIC)


def test_multipliers_are_those_of_the_domestic_table(stored, kit):
    table = stored.table("multipliers")
    assert kit.multiplier(table, "open", "output").tolist() == approx(L.sum(axis=0))
    assert kit.multiplier(table, "open", "imports").tolist() == approx(IMPORTED @ L)
    spent = D @ np.array([180, 1260, 350]) / 1950
    closed = np.linalg.inv(np.eye(2) - D @ DOMESTIC - np.outer(spent, [0.5, 0.375]))
    assert kit.multiplier(table, "closed", "output").tolist() == approx(closed.sum(axis=0))


def test_a_level_sums_the_import_matrix(stored):
    shares, domestic = np.array([[0.4, 0], [0.6, 1]]), np.array([[140, 570], [50, 100]]) / [1000, 2000]
    rows = stored.table("level_multipliers").query("model == 'open' and indicator == 'output' and effect == 'total'")
    assert rows["aggregated_first"].tolist() == approx(np.linalg.inv(np.eye(2) - shares @ domestic).sum(axis=0))


def output(impact):
    return impact.industries.query("indicator == 'output' and effect == 'total'")["value"].tolist()


@pytest.mark.parametrize(("purchaser", "share"), [("A", 0), ("B", 0.4), ("C", 0.1), ("", 0.1), ("X", 0), ("S", 0.125)])
def test_a_shock_leaks_at_its_purchasers_own_share(stored, purchaser, share):
    impact = stored.impact(pd.DataFrame([{"commodity": "b", "value": 100, "purchaser": purchaser}]))
    assert output(impact) == approx(L @ D[:, 1] * 100 * (1 - share))


def test_a_first_round_share_holds_for_every_buyer(stored):
    first = pd.DataFrame({"commodity": ["b", "a"], "leakage": "imports", "buyer": "industries", "value": [0.5, 0]})
    impact = stored.impact(pd.DataFrame([{"commodity": "b", "value": 100, "purchaser": "B"}]), first_round=first)
    direct, inputs = D[:, 1] * 50, np.array([[100, 600], [25, 75], [50, 100]]) / [1000, 2000]
    assert output(impact) == approx(direct + L @ D @ inputs @ direct)


def test_prices_and_symmetric_tables_use_each_buyers_imports(stored):
    changes, industries = stored.price_changes({"imports": 10}), 10 * IMPORTED @ L
    assert changes.industries.tolist() == approx(industries)
    assert changes.categories["C"] == approx((industries @ D @ [180, 1260, 350] + 10 * 160) / 1950)
    table = stored.symmetric("D")
    assert table.intermediate.to_numpy() == approx(D @ DOMESTIC * [1000, 2000])
    assert table.imports.sum()[["A", "B", "C"]].tolist() == approx([10, 180, 160])


def test_the_interregional_model_says_that_it_has_one_share(stored):
    assert "does not use the imports by buyer of R" in " ".join(stored.interregional_impact({"a": 1}).notes)


def test_duties_fall_on_those_who_import(tmp_path):
    result = split(tmp_path, MATRIX, use=USE | {("T", "M"): 35}, until="flows_and_taxes")
    duties = result.tables["embodied_taxes"].query("category == 'C' and effect == 'duties'")["value"]
    assert duties.tolist() == approx([0.1 * (160 + IMPORTED @ L @ D @ [180, 1260, 350])])


def test_what_a_fictive_industry_imports_passes_to_its_buyers(kit):
    make = {"A": {"a": 100}, "F": {"f": 20}}
    use = {"a": {"A": 10, "F": 20, "PE": 100, "IMP": -30}, "f": {"A": 15, "PE": 5}}
    tables = kit.accounts(make, use, {"F": "fictive", "f": "fictive"})
    national = kit.models(tables, known_imports=pd.DataFrame({"F": 20.0, "PE": 10.0}, ["a"]))
    assert national.open.inverse.loc["A", "A"] == approx(1 / 0.9)
    assert max(kit.published(national).worst.values()) < 1e-12


@pytest.mark.thorough
def test_a_release_is_the_same_whatever_is_known_by_buyer_and_says_so(tmp_path):
    returns = census.crowded_returns(1, 3, 3, lone=1)
    plain = built(census.project(tmp_path / "plain", returns, levels=False), until="further_public_tables")
    row = plain.tables["use_imported"].iloc[0]
    files = {"extracts/R/2000/imported_use.csv": f"{HEADER}\n{row['input']},{row['purchaser']},0\n"}
    known = built(census.project(tmp_path / "known", returns, levels=False, files=files), until="further_public_tables")
    assert not known.tables["multipliers"].equals(plain.tables["multipliers"])
    ours, theirs = (each.outcomes["further_public_tables"].public for each in (known, plain))
    assert [path for path in ours if not ours[path].equals(theirs[path])] == ["detail/contents"]
    assert "one import share" in ours["detail/contents"].set_index("table_name").loc["use_imported", "reason"]


@pytest.mark.thorough
def test_finland_has_the_multipliers_of_its_own_domestic_table(shared, tmp_path):
    finland = benchmark("import_accuracy")["finland"](shared, tmp_path / "project")
    assert finland.errors("the import matrix").max() < 0.005


@pytest.mark.parametrize("level", ["Summary", pytest.param("Detail", marks=pytest.mark.thorough)])
def test_buyers_totals_bring_beas_multipliers_near_those_of_its_import_matrix(shared, tmp_path, level):
    bea = benchmark("import_accuracy")["bea"](shared, level, tmp_path / "project")
    assert bea.errors("buyers' totals").mean() < 0.2
    assert bea.errors("the 2012 matrix").mean() < 0.6 < 1 < bea.errors("one share for each commodity").mean()
