"""Household microdata, from an office's files to cells. All data here are simulated, but for the US diaries."""

import shutil

import numpy as np
import pandas as pd
import pytest
from diaries import (  # noqa: F401
    CELLS,
    DESCRIPTION,
    HOUSEHOLDS,
    LONG,
    NO_PURCHASES,
    PURCHASES,
    WIDE,
    YEAR,
    cells,
    described,
    means,
    project,
    quality,
    refusal_fixture,
    run_fixture,
    said,
    wide,
    with_column,
)
from support import makeuse, write

from makeuse.compilation.chain import compile_inputs
from makeuse.compilation.previous_year import load_inputs
from makeuse.core.partitions import Partition


def test_microdata_give_the_worked_examples_spending_and_count_those_who_bought_nothing(run):
    result = run()
    assert cells(result) == pytest.approx(CELLS)
    assert means(result)["low"].to_dict() == pytest.approx({"groceries": 10400, "rent": 6000, "fresh fish": 500})
    assert means(result, "buyers")["all"].to_dict() == {"groceries": 4, "rent": 5, "fresh fish": 2}
    groups = result.tables["household_groups"].set_index("group")
    assert groups[["sampled", "bought_nothing", "families"]].to_numpy().tolist() == [
        [4, 1, 60],
        [2, 0, 40],
        [6, 1, 100],
    ]
    assert {finding.kind for finding in result.findings} == {"household_survey"}


def test_a_wide_file_and_one_file_of_purchases_with_weights_give_the_same(run):
    assert cells(run(wide(), WIDE, None)) == pytest.approx(CELLS)
    about = {line.split(",")[0]: line for line in HOUSEHOLDS.splitlines()}
    rows = [about[line.split(",")[0]] + "," + line.partition(",")[2] for line in [*PURCHASES.splitlines(), "4,,0"]]
    one = run(described(NO_PURCHASES), "\n".join(rows), None)
    assert means(one)["low", "rent"] == pytest.approx(6000)
    assert "known only from their purchases" in said(one, "household_survey")


def test_a_scale_periods_by_row_and_a_households_own_days(run):
    assert cells(run(described(("scale = 1", "scale = 2")))) == pytest.approx({k: 2 * v for k, v in CELLS.items()})
    coded = with_column(PURCHASES, "ref", *"FFFFFF", *["quarter"] * 5, "", "")
    by_row = described((LONG, LONG + '\nperiod = "ref"'), end='[period_codes]\nF = "two weeks"')
    assert cells(run(by_row, bought=coded)) == pytest.approx({"01": 50, "02": 572, "05": 2880})
    changes = (
        ('period = "year"', ""),
        (LONG, LONG + '\ndays = "days"'),
        ('week = "groceries"', 'year = ["rent", "f*"]'),
    )
    days = run(described(*changes), with_column(HOUSEHOLDS, "days", 14, 7, 7, 7, 7, 7))
    assert cells(days)["02"] == pytest.approx(1144 - 350 * 26 * 20 / 1000)


def test_stacked_weights_must_say_where_they_sum_to_the_population(run, refusal):
    again = {"homes2": HOUSEHOLDS.replace("\n", "\n1")[:-1], "bought2": PURCHASES.replace("\n", "\n1")[:-1]}
    assert "The weights of the 2 files sum to 100, 100" in refusal(**again)
    assert cells(run(described(top='weights_sum = "each_file"'), **again)) == pytest.approx(CELLS)
    assert cells(run(described(top='weights_sum = "together"'), **again))["05"] == pytest.approx(1440)
    assert "Remove the copy" in refusal(bought2=PURCHASES)


def test_a_panel_has_ids_by_wave_and_its_repeated_answers_add_no_precision(run):
    waves = [with_column(WIDE, "q", *[wave] * 6) for wave in (1, 2)]
    columns = ('household = "id"', 'household = ["id", "q"]\nwave = "q"\ncluster = "id"')
    panel = run(wide(columns, top='weights_sum = "each_wave"'), waves[0] + waves[1].partition("\n")[2], None)
    assert cells(panel) == pytest.approx(CELLS)
    # Linearised by hand: weight x (rent - 7,200) / 100 is -40, 160, -120, -720, 240 and 480.
    assert means(panel, "standard_error")["all", "rent"] == pytest.approx(np.sqrt(6 / 5 * 848_000))


def test_a_column_of_zeros_is_a_report_and_an_item_in_two_files_is_a_warning(run):
    both = described((LONG, LONG + '\nitems = ["04", "rent"]'))
    result = run(both, with_column(with_column(HOUSEHOLDS, "04", *"000000"), "rent", *"000001"))
    assert cells(result) == pytest.approx(CELLS | {"04": 0, "05": 720.01})
    assert "Both 'households' and 'purchases' have 'rent'" in said(result, "item_in_two_files")


def test_relative_weights_are_doubted_until_a_population_raises_them(run):
    relative = pd.Series([1.2, 1.2, 0.6, 0.6, 1.8, 0.6]).astype(str)
    homes = with_column(HOUSEHOLDS.replace("weight", "old"), "weight", *relative)
    assert "sum to 6 households" in said(run(homes=homes), "household_weights_doubtful")
    raised = run(described(top="population = 100"), homes)
    assert cells(raised) == pytest.approx(CELLS)
    assert not said(raised, "household_weights_doubtful")
    counted = run(homes=homes, households="group,families\nlow,120\nhigh,40\n")
    assert cells(counted)["05"] == pytest.approx(6 * 120 + 9 * 40)
    assert quality(counted).at["05", "estimate"] == pytest.approx(1080)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (('week = "groceries"', 'week = ["groceries", "rent"]'), "of their income"),
        (("scale = 1", "scale = 1000"), "output"),
    ],
)
def test_a_wrong_period_or_scale_is_a_warning(run, change, expected):
    outputs = "industry,value\nF,400\nM,1000\nS,1500\n"
    assert expected in said(run(described(change), outputs=outputs), "household_spending_level")


def test_one_period_that_is_wrong_shows_against_the_reference(run, tmp_path):
    reference = "input,purchaser,value\n01,PE,50\n02,PE,1100\n05,PE,700\n"
    sound = run(reference_use=reference, controls="table,row,column,value\nuse,,PE,1900\n")
    assert not said(sound, "household_spending_level")
    monthly = described(("week =", "month ="))
    wrong = run(monthly, reference_use=reference, controls="table,row,column,value\nuse,,PE,1900\n")
    assert "its purchases by the month come to 264 a year" in said(wrong, "household_spending_level")


def test_a_missing_amount_is_imputed_and_a_zero_is_not(run):
    homes = WIDE.replace("2,20,18000,250,8000", "2,20,18000,250,-9").replace(",0\n", ",-\n")
    result = run(wide(top='missing = [-9]\nzero = "-"'), homes, None)
    # The other low households pay (20 x 7,000 + 10 x 6,000 + 10 x 0) / 40 = 5,000.
    assert cells(result) == pytest.approx(CELLS | {"05": 660})
    assert quality(result).at["05", "imputed_share"] == pytest.approx(100 / 660)
    # In a list of purchases, something was bought: the mean is that of all the other purchases of rent.
    listed = run(described(top='blank = "missing"'), bought=PURCHASES.replace("2,rent,8000", "2,rent,"))
    assert cells(listed)["05"] == pytest.approx(560 + 20 * 8)
    coded = run(wide(), WIDE.replace(",0\n", ",-1\n"), None)
    assert "The amount -1 stands in 4 rows" in said(coded, "household_code_as_money")


@pytest.mark.thorough
def test_a_total_is_not_added_to_its_parts_and_settles_a_missing_one(run):
    homes = with_column(WIDE, "yearly", 8500, 8000, 6000, 0, 8000, 14000)
    items, totals = '["groceries", "rent", "fresh fish", "yearly"]', '[totals]\nyearly = ["rent", "fresh fish"]'
    assert cells(run(wide(items=items, end=totals), homes, None)) == pytest.approx(CELLS)
    lacking = run(wide(items=items, top='blank = "missing"', end=totals), homes.replace("400,12000", "400,"), None)
    assert cells(lacking) == pytest.approx(CELLS)

    more = homes.replace(",14000", ",15000").replace(",8500", ",8000")
    result = run(wide(items=items, end=totals), more, None)
    assert cells(result) == pytest.approx(CELLS)
    assert [f.amount for f in result.findings if f.kind == "spending_not_itemised"] == [10]
    assert "exceed their parts, and" in said(result, "spending_not_itemised")
    assert "homes.csv, line 2: the parts of 'yearly' exceed it" in said(result, "parts_exceed_total")
    mapped = {"concordances/famex.csv": "item,input\ngroceries,02\nfresh fish,01\nrent,05\nyearly,04\n"}
    assert cells(run(wide(items=items, end=totals), more, None, mapped)) == pytest.approx(CELLS | {"04": 10})
    assert "'yearly' is the sum of" in said(run(wide(items=items), homes, None, mapped), "household_total_added")


@pytest.mark.parametrize(
    ("tree", "table"),
    [
        ('[tree]\nlayout = "prefix"', None),
        ('[files.tree]\npath = "tree.csv"', "item,parent\n011,01\n0111,011\n0112,011\n"),
        ('[files.tree]\npath = "tree.csv"\n[tree]\nlevel = "n"', "n,item\n1,01\n2,011\n3,0111\n3,0112\n1,rent\n"),
    ],
)
def test_a_concordance_may_name_a_branch_and_the_nearest_wins(run, tree, table):
    bought = PURCHASES.replace("1,groceries", "1,0111").replace("groceries", "0112") + "1,011,350\n1,01,350\n"
    mapped = {"concordances/famex.csv": "item,input\n01,02\n0111,04\nfresh fish,01\nrent,05\n"}
    result = run(described(('"groceries"', '"01"'), end=tree), bought=bought, files=mapped, tree=table)
    assert cells(result) == pytest.approx(CELLS | {"02": 1144 - 364, "04": 364})
    assert means(result)["all", "011"] == pytest.approx(11440)


def test_purchases_of_an_unknown_household_are_refused_unless_they_are_to_be_left_out(run, refusal):
    assert "bought.csv, line 15: The household '7' has purchases but no weight" in refusal(
        bought=PURCHASES + "7,rent,5"
    )
    assert "Excel drops leading zeros" in refusal(homes=HOUSEHOLDS.replace("\n1,", "\n01,"))
    result = run(described(top='unknown_households = "leave_out"'), bought=PURCHASES + "7,rent,5\n")
    assert cells(result) == pytest.approx(CELLS)
    assert "1 households have purchases but are in no file" in said(result, "items_left_out")


def test_a_household_without_an_income_keeps_its_money_in_the_table(run):
    homes = HOUSEHOLDS.replace("2,20,18000", "2,20,")
    result = run(homes=homes)
    assert cells(result) == pytest.approx(CELLS)
    # Half of its weight of 20 joins each group of 40.
    assert means(result)["high", "rent"] == pytest.approx((360_000 + 80_000) / 50)
    apart = run(described(("[groups]", '[groups]\nunknown = "not stated"')), homes)
    assert means(apart)["not stated", "rent"] == 8000


@pytest.mark.thorough
def test_groups_by_quantile_by_code_or_none(run):
    def families(*changes, homes=HOUSEHOLDS):
        description = described(('limits = [20000]\nnames = ["low", "high"]', changes[0]), *changes[1:])
        return run(description, homes).tables["household_groups"].set_index("group")["families"].to_dict()

    assert families("quantiles = 2") == {"quantile 1": 40, "quantile 2": 60, "all": 100}
    assert families("limits = [12000, 25000]") == {
        "under 12000": 10,
        "12000 to 25000": 50,
        "25000 and over": 40,
        "all": 100,
    }
    assert families("") == {"all": 100}
    coded = ('codes = { a = "poor", b = "poor", c = "rich" }', (LONG, LONG + '\ngroup = "g"'))
    assert families(*coded, homes=with_column(HOUSEHOLDS, "g", *"aabbcc")) == {"poor": 60, "rich": 40, "all": 100}


def test_a_filter_leaves_out_households_with_their_purchases_or_single_purchases(run):
    homes, bought = with_column(HOUSEHOLDS, "area", *"TTTTTU"), with_column(PURCHASES, "gift", *"0" * 8, 1, *"0" * 4)
    result = run(described(end='[keep]\narea = "{region}"\ngift = 0'), homes, bought)
    assert cells(result) == pytest.approx({"01": 30, "02": 936, "05": 540})
    assert means(result)["low", "rent"] == pytest.approx(5000)


def test_a_diary_and_an_interview_never_count_an_item_twice(run, refusal):
    def interview(top="", names="rent,groceries"):
        text = wide(('"homes*.csv"', '"asked.csv"'), ('week = "groceries"', ""), items='["*"]', top=top)
        rows = f"id,weight,income,{names}\na,66,1e4,5000,9000\nb,44,3e4,10000,9000\n"
        return {"surveys/interview.toml": text, f"{YEAR}/asked.csv": rows}

    assert "would be counted twice" in refusal(files=interview())
    result = run(described(top='leave_out = "rent"'), files=interview('yields_to = "diary"'))
    assert cells(result) == pytest.approx(CELLS | {"05": 66 * 5 + 44 * 10})
    assert "Both diary and interview have much" in said(
        run(files=interview(names="05,02")), "household_surveys_overlap"
    )


def test_microdata_may_stand_beside_published_means(run, refusal):
    extracts = {
        "famex": "group,item,average\nlow,rent,10\nhigh,rent,20\n",
        "households": "group,families\nlow,60\nhigh,40\n",
    }
    assert "would be counted twice" in refusal(**extracts)
    assert cells(run(described(top='yields_to = "famex"'), **extracts)) == pytest.approx(CELLS | {"05": 1.4})


def test_a_unit_slip_is_named_and_a_correction_mends_it(run):
    homes = WIDE.replace("400,12000,2000", "40000,1200000,200000") + "".join(
        f"x{n},1,1,300,7000,900\n" for n in range(3)
    )
    result = run(wide(), homes, None)
    assert "homes.csv, line 7: the amounts of the household '6' are about 171 times" in said(
        result, "household_unit_slip"
    )
    assert "the household '6', of weight 10, spent 1,200,000 on 'rent'" in said(result, "extreme_purchase")
    entry = '[corrections.cents]\nyear = 2000\nhousehold = 6\nfactor = 0.01\nreason = "In cents"'
    mended = run(wide(end=entry), homes, None)
    assert cells(mended)["05"] == pytest.approx(720 + 21)
    assert not said(mended, "household_unit_slip")
    row = mended.tables["household_contributions"].query("household == '6' and item == 'rent'").iloc[0]
    assert (row["reported"], row["used"], row["rule"]) == (1_200_000, 12_000, "corrected")


def test_a_lost_file_of_purchases_and_a_file_in_cents_are_warnings(run):
    def wave(number, cost):
        homes = "id,weight,income\n" + "".join(f"{number}-{n},10,15000\n" for n in range(10))
        bought = "id,item,cost\n" + "".join(f"{number}-{n},rent,{cost}\n" for n in range(10))
        return {f"homes{number}": homes, f"bought{number}": bought if cost else None}

    waves = wave(1, 5000) | wave(2, 5100) | wave(3, 500_000) | wave(4, 0)
    result = run(described(top='weights_sum = "each_file"'), None, None, **waves)
    assert "all those of extracts/T/2000/homes4.csv" in said(result, "household_purchases_lacking")
    assert "homes3.csv' spend 98 times what the others do. That is about the difference between cents" in said(
        result, "household_wave_differs"
    )


@pytest.mark.thorough
def test_what_a_survey_covers_is_zero_where_nobody_bought_it(tmp_path):
    reference = "input,purchaser,value\n02,PE,1100\n04,PE,100\n05,PE,700\n"
    extracts = {"reference_use": reference, "controls": "table,row,column,value\nuse,,PE,2014\n"}
    for covers, expected in (("", 100), ('[covers]\ninputs = "04"', 0)):
        root = project(tmp_path / str(expected), described(end=covers), **extracts)
        first = compile_inputs(load_inputs(root, Partition("T", 2000)), "first_estimates")["first_estimates"]
        assert first.query("row == '04' and col == 'PE'")["value"].sum() == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"homes": HOUSEHOLDS + "6,5,1\n"}, "homes.csv, line 8, column id: The household '6' has a row already"),
        ({"homes": HOUSEHOLDS.replace("3,10", "3,")}, "line 4, column weight: The household '3' has no weight"),
        ({"homes": HOUSEHOLDS.replace("3,10", "3,-1")}, "is negative"),
        ({"bought": PURCHASES + "3,rant,10\n"}, "bought.csv, line 15: The item 'rant' is neither"),
        ({"bought": PURCHASES + "3,,10\n"}, "The amount has no item"),
        ({"description": described(('period = "year"', ""))}, "Say what time the amounts of 'rent' cover"),
        ({"description": described(('"year"', '"annum"'))}, "'annum' is no period"),
        ({"description": described(('= "cost"', '= "costs"'))}, "has the column 'costs'. Did you mean 'cost'?"),
        ({"description": described(end='[totals]\na = "b"\nb = "a"')}, "would be a part of itself"),
        ({"description": described(end="[keep]\ncost = 5")}, "'cost' holds figures, so it cannot be a code"),
        ({"description": described(end="[corrections.a]\nfactor = 2")}, "Give `year`, `household`, `reason`"),
        ({"bought": "id,item,cost\n1,,0\n"}, "No household of the sample has a purchase"),
        (
            {"description": described(end='[files.tree]\npath = "t.csv"\n[tree]\nlayout = "bls"'), "t": "1  2  Food\n"},
            "t.csv, line 1: This line is not in the layout",
        ),
        ({"households": "group,families\npoor,1\n"}, "are not among those of extracts/T/2000/households.csv"),
    ],
)
def test_bad_microdata_are_refused_with_their_place(refusal, arguments, expected):
    assert expected in refusal(**arguments)


def test_a_cells_error_allows_for_the_covariance_of_its_items(run):
    """Each household spends 1,000 on the two items together, so their sum has no error though each has."""
    homes = "id,weight,income,groceries,rent\n" + "".join(
        f"{n},{n},1,{100 * n},{1000 - 100 * n}\n" for n in range(2, 8)
    )
    description = wide(('week = "groceries"', ""), items='["groceries", "rent"]')
    result = run(description, homes, None, {"concordances/famex.csv": "item,input\ngroceries,02\nrent,02\n"})
    assert means(result, "standard_error")["all", "rent"] > 50
    assert quality(result).at["02", "standard_error"] == pytest.approx(0, abs=1e-9)


def test_replicates_need_their_method_and_factors_must_be_declared(run, refusal):
    homes = with_column(with_column(HOUSEHOLDS, "r1", 2, 0, 2, 0, 2, 0), "r2", 0, 2, 0, 2, 0, 2)
    named = (LONG, LONG + '\nreplicates = "r?"')
    assert "a `method` or a `factor`" in refusal(described(named), homes)
    assert "multiply = true" in refusal(described(named, end='[replicates]\nmethod = "brr"'), homes)
    result = run(described(named, end='[replicates]\nmethod = "brr"\nmultiply = true'), homes)
    # The halves have mean rents of 440,000 / 60 and 280,000 / 40, about 7,200.
    error = np.sqrt(((440_000 / 60 - 7200) ** 2 + 200**2) / 2)
    assert means(result, "standard_error")["all", "rent"] == pytest.approx(error)
    assert quality(result).at["05", "standard_error"] == pytest.approx(error * 100 / 1000)


US_DIARIES = """
kind = "households"
scale = 1
period = "week"
weights_sum = "each_file"
missing = "NA"
only = "FOODTOTL"
ignored = ["PUB_FLAG", "EXPNMO", "EXPNYR"]
files.households = { path = "diary21.zip", members = "fmld*.csv" }
files.purchases = { path = "diary21.zip", members = "expd*.csv" }
files.tree = { path = "stubs.zip", members = "CE-HG-Diary-2021.txt" }
columns = { household = "NEWID", weight = "FINLWT21", replicates = "WTREP*", item = "UCC", value = "COST" }
replicates.method = "brr"
tree.layout = "bls"
"""


@pytest.mark.thorough
def test_the_us_diaries_go_in_unchanged_and_give_their_means_and_errors(shared, tmp_path):
    mapped = {"concordances/famex.csv": "item,input\nFOODTOTL,02\nDAIRY,01\n"}
    root = project(tmp_path / "us", DESCRIPTION, None, None, mapped, whole=False)
    for name in ("diary21.zip", "stubs.zip"):
        shutil.copyfile(shared / "published/surveys/us-ce-diary-2021" / name, root / YEAR / name)
    write(root, {"surveys/diary.toml": US_DIARIES})
    result = compile_inputs(load_inputs(root, Partition("T", 2000)), until="survey_totals")
    found = result.tables["household_means"].set_index("item").loc[["CERBAKRY", "DAIRY", "FRUITVEG"]]
    assert found[["mean", "standard_error"]].round(2).to_numpy().tolist() == [
        [672.06, 15.86],
        [491.85, 10.70],
        [1032.72, 23.45],
    ]
    families = result.tables["household_groups"]["families"].item()
    assert families == pytest.approx(133.3e6, rel=1e-3)
    dairy = quality(result).loc["01", ["estimate", "standard_error"]] * 1000 / families
    assert dairy.tolist() == pytest.approx([491.85, 10.70], abs=0.005)
    assert not {f.kind for f in result.findings} & {"extreme_purchase", "household_unit_slip", "household_total_added"}


def test_a_draft_finds_the_columns_and_builds_once_its_choices_are_made(tmp_path):
    homes = with_column(WIDE, "yearly", 8500, 8000, 6000, 0, 8000, 14000).replace("id,", "hhid,")
    homes = with_column(homes + "7,0,1,1,300,400,700\n", "age", *range(30, 37))
    root = project(tmp_path / "p", homes=homes, bought=None, whole=False)
    (path := root / "surveys/diary.toml").unlink()
    assert makeuse("describe", root, f"{YEAR}/homes.csv", "--name", "diary").status == 0
    draft = path.read_text()
    assert "8000" not in draft
    assert 'yearly = ["rent", "fresh fish"]' in draft
    for name, value in {"scale": 1, "period": '"year"', "income_period": '"year"', "weight": '"weight"'}.items():
        draft = draft.replace(f'\n{name} = "?"', f"\n{name} = {value}")
    path.write_text(draft.replace("[periods]", '[periods]\nweek = "groceries"'))
    assert cells(compile_inputs(load_inputs(root, Partition("T", 2000)), "survey_totals")) == pytest.approx(CELLS)
