"""Described samples whose plants closed, moved, or sent part of a year. All data here are simulated."""

import numpy as np
import pandas as pd
import pytest
from support import makeuse, write
from surveys.mills import cell, frame, kinds, project

from makeuse.compilation.chain import compile_inputs
from makeuse.compilation.previous_year import load_inputs
from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition

# Twelve plants, of sizes 100 to 1,200 and 7,800 in all. Every other one is sampled, and those have 3,600.
SIZES = 100.0 * np.arange(1, 13, 2)
SAMPLE = pd.DataFrame({"id": [f"A{k}" for k in range(0, 12, 2)], "ind": "A", "w": 2, "sales": SIZES})
SAMPLE = SAMPLE.assign(mat=0.3 * SIZES, serv=0.1 * SIZES)
RAISED, FIGURES = 7800 / 3600, ["sales", "mat", "serv"]
ITEMS = """
[items]
sales = { flow = "shipments", input = "a" }
mat = { flow = "purchases", input = "a" }
serv = { flow = "purchases", input = "b" }
"""
REST = ITEMS.replace("serv = {", 'serv = { total = "cost", less = "mat",')
LONG, ADD = 'item = "item"\nvalue = "val"', 'repeats = "add"\nblank = "missing"'


@pytest.fixture
def run(tmp_path):
    def surveyed(rows, population=None, *, top="", columns="", items=ITEMS, more=None, absent="", **others):
        root, until = tmp_path / f"p{len(list(tmp_path.iterdir()))}", others.pop("until", "weighted_returns")
        folder = project(root, rows, population, **others) / "extracts/R/2000"
        (folder / "manufactures.csv").rename(folder / "raw.csv")
        files = '[files.raw]\npath = "raw.csv"\n'
        if more is not None:
            more.to_csv(folder / "more.csv", index=False)
            files += '[files.more]\npath = "more.csv"\n' + f'absent = "{absent}"\n' * bool(absent)
        columns = f'[columns]\nestablishment = "id"\nindustry = "ind"\nweight = "w"\n{columns}'
        write(root, {"surveys/mills.toml": f"scale = 1\n{top}\n{files}{columns}{items}"})
        return compile_inputs(load_inputs(root, Partition("R", 2000)), until)

    return surveyed


def total(result, item="sales"):
    returns, weights = result["weighted_returns"].returns, result["weighted_returns"].weights
    return (returns.per_plant(returns.used, returns.items([item])) * weights["weight"]).sum()


@pytest.mark.thorough
def test_a_plant_without_rows_has_nothing_or_did_not_answer_as_the_description_says(run):
    roster, rows = SAMPLE[["id", "ind", "w"]], SAMPLE[1:].melt("id", FIGURES, "item", "val")
    assert total(run(roster, frame(), columns=LONG, more=rows, absent="zero")) == pytest.approx(3500 * RAISED)
    assert total(run(roster, frame(), columns=LONG, more=rows, absent="missing")) == pytest.approx(7800)
    with pytest.raises(RefusalError, match=r"such as 'A0'\. Say absent"):
        run(roster, frame(), columns=LONG, more=rows)
    rows.loc[len(rows)] = ["A0", "staff", 0]
    assert total(run(roster, frame(), top='ignored = "staff"', columns=LONG, more=rows)) == pytest.approx(3500 * RAISED)


def test_an_item_is_imputed_for_a_plant_that_its_long_file_lacks(run):
    rows = SAMPLE[1:].melt("id", ["serv"], "item", "val")
    result = run(SAMPLE.drop(columns="serv"), frame(), columns=LONG, more=rows, absent="missing")
    assert total(result, "serv") == pytest.approx(780)


@pytest.mark.parametrize("covers", ["", '[covers]\nindustries = "A"'])
def test_a_plant_of_another_industry_is_a_zero_in_its_stratum(run, covers):
    result = run(SAMPLE.assign(ind=list("AABAAA")), frame(), items=ITEMS + covers, until="survey_quality")
    errors = RAISED * (SIZES * (SIZES != 500) - SIZES * 3100 / 3600)
    assert cell(result, "A", "a", table="make") == pytest.approx(3100 * RAISED)
    assert cell(result, "A", "a", "standard_error", "make") == pytest.approx(
        np.sqrt((1 - 6 / 12) * 6 / 5 * (errors**2).sum())
    )
    assert kinds(result)["industry_changed"].amount == pytest.approx(500 * RAISED)


def test_plants_that_a_filter_leaves_to_others_are_named(run):
    result = run(SAMPLE.assign(open=list("yynyyy")), frame(), items=ITEMS + '[keep]\nopen = "y"')
    assert kinds(result)["filtered_as_absent"].amount == pytest.approx(2 * 500)


def test_strata_that_only_the_returns_name(run):
    rows = SAMPLE.assign(sales=SIZES * [1, 1, 1, 1, 1, 1.5], w=[2, 2, 2, 2, 2, 1], st=list("sssssL"))
    # The limit lies between 900 and 1,100, so the large stratum has 1,000 to 1,200.
    assert total(run(rows, frame(), columns='stratum = "st"')) == pytest.approx(4500 + 1.5 * 3300)
    pooled = run(rows.assign(st=list("xyxyxL")), frame(), columns='stratum = "st"')
    assert total(pooled) == pytest.approx(6700 + 1650)
    assert kinds(pooled)["frame_without_strata"].amount == pytest.approx(6700 - 2 * 2500)


@pytest.mark.parametrize("strata", ["", ["small"] * 8 + ["large"] * 4])
def test_a_survey_of_a_part_is_not_raised_to_the_plants_below_its_cut_off(run, strata):
    rows, covers = SAMPLE[4:], '[covers]\nestablishments = "part"'
    assert total(run(rows, frame(stratum=strata), items=ITEMS + covers)) == pytest.approx(900 + 1000 + 1100 + 1200)


def test_equal_returns_under_unlike_names_all_count_without_a_frame(run):
    rows = SAMPLE.copy()
    rows.loc[:2, FIGURES] = [523.4, 161.7, 48.9]
    result = run(rows, top="mend = true")
    assert total(result) == pytest.approx(2 * (3 * 523.4 + 2700))
    assert "repeated_establishment" in kinds(result)


def with_cost(mat, cost=440.0):
    rows = SAMPLE.assign(cost=0.4 * SIZES).drop(columns="serv")
    rows.loc[5, ["mat", "cost"]] = mat, cost
    return rows


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize(
    ("mat", "cost", "decision"),
    [
        (33, 440, "set,330"),
        (np.nan, 440, "set,330"),
        (200, 440, "impute,"),
        (3300, 3410, "set,330"),
        (330, 220, ""),
    ],
)
def test_a_remainder_follows_its_parts_unless_the_total_had_the_slip_too(run, mat, cost, decision):
    decisions = [f"A10,,mat,{decision},"] if decision else []
    result = run(with_cost(mat, cost), frame(), top='blank = "missing"', items=REST, decisions=decisions)
    assert [total(result, "mat"), total(result, "serv")] == pytest.approx([2340, 780])


def quarters():
    shares = enumerate((0.1, 0.2, 0.3, 0.4), 1)
    rows = pd.concat([SAMPLE.assign(q=q, **(SAMPLE[FIGURES] * share)) for q, share in shares], ignore_index=True)
    return rows.round(6)


def test_quarters_that_a_plant_lacks_are_made_up_or_warned_of(run):
    rows = quarters().query("id != 'A10' or q < 3")
    silent = run(rows, frame(), top=f'{ADD}\nignored = "q"')
    assert total(silent) == pytest.approx((3600 - 770) * RAISED)
    assert kinds(silent)["periods_lacking"].amount == pytest.approx(2 * 770 * 1.4)
    rows = rows.assign(cost=rows["mat"] + rows["serv"]).drop(columns="serv")
    raised = run(rows, frame(), top=ADD, columns='period = "q"', items=REST)
    assert [total(raised), total(raised, "serv")] == pytest.approx([7800, 780])


def test_a_figure_missing_in_one_quarter_is_made_up_from_the_others(run):
    rows = quarters()
    rows.loc[5, "mat"] = np.nan
    assert total(run(rows, frame(), top=f'{ADD}\nignored = "q"'), "mat") == pytest.approx(
        (1080 - 330 + 297 * 4 / 3) * RAISED
    )
    unmended = run(rows, top=ADD, columns='period = "q"')
    assert unmended["weighted_returns"].failures[["rule", "expected"]].values.tolist() == [
        ["whole_year", pytest.approx(330)]
    ]


def test_a_draft_of_quarterly_rows_adds_them(tmp_path):
    project(tmp_path, quarters().assign(**{f"rw{k}": 1.0 + k % 3 for k in range(1, 7)}))
    (tmp_path / "extracts/R/2000/manufactures.csv").rename(tmp_path / "extracts/R/2000/raw.csv")
    assert makeuse("describe", tmp_path, "extracts/R/2000/raw.csv", "--name", "new").status == 0
    draft = (tmp_path / "surveys/new.toml").read_text()
    for line in ('repeats = "?"', 'period = "q"', 'replicates = "rw*"'):
        assert line in draft
    assert "[revisions]" not in draft
