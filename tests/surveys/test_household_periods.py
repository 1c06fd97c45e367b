"""Household microdata whose periods, rounds, codes or incomes could mislead. All data here are simulated."""

import shutil

import numpy as np
import pandas as pd
import pytest
from diaries import (  # noqa: F401
    CELLS,
    HOUSEHOLDS,
    LONG,
    PURCHASES,
    WIDE,
    YEAR,
    cells,
    described,
    means,
    project,
    refusal_fixture,
    run_fixture,
    said,
    wide,
    with_column,
)
from in_process import built
from support import DATA, makeuse

from makeuse.core.findings import findings_table, rated
from makeuse.reports.terminal.warning_text import of_respondents

# A second week, in which groceries are 100 x 20 + 300 x 30 = 11,000, where the first has 22,000.
SECOND = "id,item,cost\n1,groceries,100\n5,groceries,300\n"
EACH, TOGETHER = 'period_covers = "each_file"', 'period_covers = "together"'


def test_files_of_the_same_households_are_averaged_or_added_only_as_the_description_says(run, refusal):
    assert EACH in refusal(bought2=SECOND)
    assert EACH in refusal(described(top='weights_sum = "each_file"'), bought2=SECOND)
    averaged = run(described(top=EACH), bought2=SECOND)
    # Rent and fish are recalled for a year, in the first file alone.
    assert cells(averaged) == pytest.approx(CELLS | {"02": 16.5 * 52})
    assert "30% of the households' rounds have no purchase" in said(averaged, "household_purchases_lacking")
    assert cells(run(described(top=TOGETHER), bought2=SECOND))["02"] == pytest.approx(33 * 52)
    assert "divides nothing" in said(run(described(top='weights_sum = "each_file"')), "household_weights_doubtful")


@pytest.mark.parametrize("top", ["", EACH])
@pytest.mark.parametrize("apart", [lambda row: "groceries" in row, lambda row: row[0] in "12"])
def test_files_of_other_items_or_other_households_are_no_rounds(run, top, apart):
    header, *rows = PURCHASES.splitlines()
    one, other = ("\n".join([header, *(row for row in rows if apart(row) == side)]) for side in (True, False))
    assert cells(run(described(top=top), bought=one, bought2=other)) == pytest.approx(CELLS)


def test_a_column_of_weeks_must_be_declared_though_it_is_ignored(run, refusal):
    bought = with_column(PURCHASES + SECOND.partition("\n")[2], "week", *"1" * 13, 2, 2)
    assert "up to 2 values of 'week'" in refusal(described(top='ignored = "week"'), bought=bought)
    for change in ((LONG, LONG + '\nround = "week"'), ("week =", '"two weeks" =')):
        assert cells(run(described(change), bought=bought)) == pytest.approx(CELLS | {"02": 16.5 * 52})


def test_a_columns_rounds_are_averaged_though_they_share_no_item(run):
    bought = "id,item,cost,q\n1,rent,100,1\n1,fresh fish,50,2\n"
    result = run(described((LONG, LONG + '\nround = "q"'), ('"year"', '"quarter"')), bought=bought)
    assert cells(result) == pytest.approx({"05": 100 / 2 * 4 * 20 / 1000, "01": 50 / 2 * 4 * 20 / 1000})


ROUND = (LONG, LONG + '\nround = "visit"')
MANY = "id,weight,income\n" + "".join(f"{n},10,{n * 1000}\n" for n in range(1, 41))


def visits(rent, fish):
    """Each of 40 households has groceries at two visits, and rent and fish at the one that these functions give."""
    rows = (
        f"{n},groceries,10,1\n{n},groceries,30,2\n{n},rent,100,{rent(n)}\n{n},fresh fish,5,{fish(n)}\n"
        for n in range(1, 41)
    )
    return {"homes": MANY, "bought": "id,item,cost,visit\n" + "".join(rows)}


def test_yearly_recalls_at_different_visits_stay_whole(run):
    result = run(described(ROUND), **visits(lambda n: 1, lambda n: 2))
    assert cells(result) == pytest.approx({"01": 0.4 * 5, "02": 0.4 * 20 * 52, "05": 0.4 * 100})


@pytest.mark.parametrize("visit", [lambda n: 1 + (n == 7), lambda n: 1 + n % 2])
def test_a_monthly_recall_that_each_household_gives_once_stays_whole(run, visit):
    assert cells(run(described(ROUND, ('"year"', '"month"')), **visits(visit, visit)))["05"] == pytest.approx(480)


def test_monthly_items_that_may_be_seasonal_or_asked_once_are_a_warning(run):
    result = run(described(ROUND, ('"year"', '"month"')), **visits(lambda n: 1, lambda n: 2))
    assert cells(result)["05"] == pytest.approx(240)
    assert "too low by 252:" in said(result, "household_purchases_lacking")


def test_a_diary_that_is_missing_takes_the_means_of_all_who_sent_one(run):
    missing = described(('"bought*.csv"', '"bought*.csv"\nabsent = "missing"'))
    # Household 4 is a sixth of its group's weight.
    assert cells(run(missing)) == pytest.approx({"01": 20 + 30 * 1.2, "02": 520 + 624 * 1.2, "05": 360 + 360 * 1.2})
    assert cells(run(missing, bought=PURCHASES + "4,,0\n")) == pytest.approx(CELLS)


def test_a_missing_value_takes_the_mean_of_its_own_column(run):
    bought = with_column(PURCHASES, "own", "NA", *"0" * 12)
    result = run(described(('"cost"', '["cost", "own"]'), top='missing = "NA"'), bought=bought)
    assert cells(result) == pytest.approx(CELLS)


def test_a_regions_error_counts_the_clusters_of_its_strata_that_lie_outside_it(run):
    homes = with_column(with_column(HOUSEHOLDS, "st", *"xxxyyy"), "area", *"NNSNNS")
    design = described((LONG, LONG + '\nstratum = "st"'), end='[keep]\narea = "N"')
    weights, rent = np.array([20, 20, 0, 10, 30, 0]), np.array([7, 8, 6, 0, 8, 12])
    z = (weights * (rent - weights @ rent / weights.sum())).reshape(2, 3)
    errors = run(design, homes=homes).surveys.quality.set_index("row")["standard_error"]
    assert errors["05"] == pytest.approx(np.sqrt(3 * z.var(axis=1, ddof=1).sum()))


def test_rows_that_two_files_share_are_a_warning_with_their_money(run):
    again = "id,item,cost\n1,rent,7000\n2,rent,8000\n3,rent,6000\n"
    message = said(run(described(top=TOGETHER), bought2=again), "purchases_repeated")
    assert "3 rows are also in extracts/T/2000/bought.csv" in message
    assert "They make 360 a year" in message


def test_an_items_period_comes_before_its_files_unless_it_is_in_two(run, refusal):
    by_file = '[file_periods]\npurchases = "year"'
    assert cells(run(described(('period = "year"', ""), end=by_file))) == pytest.approx(CELLS)
    two = described(end=f'{by_file}\n[files.diary]\npath = "diary.csv"')
    assert "and 'year' by [file_periods]" in refusal(two, diary=SECOND)


def test_a_blank_period_beside_stated_ones_is_refused_and_an_overruled_entry_is_named(run, refusal):
    column, bought = (LONG, LONG + '\nperiod = "ref"'), with_column(PURCHASES, "ref", *"mmmmmmmmmm", "", "", "")
    codes = '[period_codes]\nm = "month"\n'
    assert "line 12, column ref: The period is blank" in refusal(described(column, end=codes), bought=bought)
    result = run(described(column, end=codes + '"" = "month"'), bought=bought)
    assert cells(result) == pytest.approx({"01": 600, "02": 264, "05": 8640})
    assert "would change spending by 880" in said(result, "household_name_unused")


@pytest.mark.parametrize("code", [99, 9, -1, ""])
def test_a_code_among_the_days_is_refused_until_it_is_explained(run, refusal, code):
    changes = (('period = "year"', ""), (LONG, LONG + '\ndays = "d"'), ('week = "groceries"', 'year = ["rent", "f*"]'))
    homes, entry = with_column(HOUSEHOLDS, "d", code, 7, 7, 7, 7, 7), f'"{code}" = '
    assert entry in refusal(described(*changes), homes)
    assert cells(run(described(*changes, end=f'[period_codes]\n{entry}"week"'), homes)) == pytest.approx(CELLS)


def test_lost_leading_zeros_are_refused_where_they_would_leave_money_out(run, refusal):
    lenient = described(top='unknown_households = "leave_out"')
    assert "'6' is '06' in the file of households" in refusal(lenient, HOUSEHOLDS.replace("\n6,", "\n06,"))
    bought = PURCHASES.replace("2,groceries", "2,112").replace("groceries", "0112")
    files = {"concordances/famex.csv": "item,input\n0112,02\n"}
    only = described(('"groceries"', '"01*"'), top='only = "01*"')
    assert "line 5, column item: The item '112' seems to have lost" in refusal(only, bought=bought, files=files)
    assert cells(run('leave_out = "112"\n' + only, bought=bought, files=files)) == pytest.approx({"02": 17 * 52})


def test_only_the_survey_whose_weights_differ_from_the_rest_is_doubted(run):
    files = {}
    for name, item, weight in (("a", "03", 200), ("b", "04", 50)):
        files[f"surveys/{name}.toml"] = wide(("homes*", name), ('week = "groceries"', ""), items=f'"{item}"')
        files[f"{YEAR}/{name}.csv"] = f"id,weight,income,{item}\n1,{weight},1e4,900\n2,{weight},3e4,900\n"
    assert [f.code for f in run(files=files).findings if f.kind == "household_weights_doubtful"] == ["a"]


@pytest.mark.parametrize("groups", ["limits = [0, 2000, 4000]", "quantiles = 4"])
def test_income_groups_equal_plain_pandas_with_monthly_negative_unknown_and_top_coded_incomes(run, groups):
    random = np.random.default_rng(1)
    homes = pd.DataFrame({"weight": random.integers(5, 50, 200), "rent": random.integers(0, 9000, 200)})
    homes["income"] = random.normal(2500, 2000, 200).round(-2).clip(max=5000)
    homes.loc[::9, "income"] = np.nan
    changes = ('limits = [20000]\nnames = ["low", "high"]', f'{groups}\nnames = ["a", "b", "c", "d"]')
    description = wide(changes, ('week = "groceries"', ""), items='"rent"', top='income_period = "month"')
    result = run(description, homes.to_csv(index_label="id"), None)

    known, unknown = homes.dropna(), homes[homes["income"].isna()]
    if groups.startswith("limits"):
        group = pd.cut(known["income"], [-np.inf, 0, 2000, 4000, np.inf], right=False, labels=[*"abcd"])
    else:  # Each household is repeated by its weight, and equal incomes share their mean rank.
        everyone = known["income"].repeat(known["weight"])
        rank = (everyone.rank().groupby(level=0).first() - 0.5) / len(everyone)
        group = pd.cut(rank, np.linspace(0, 1, 5), right=False, labels=[*"abcd"])
    sums = known[["rent", "income"]].mul(known["weight"], axis=0).assign(weight=known["weight"]).groupby(group).sum()
    share = sums["weight"] / sums["weight"].sum()
    families = share * homes["weight"].sum()
    rent = (sums["rent"] + share * (unknown["rent"] @ unknown["weight"])) / families
    found = result.tables["household_groups"].set_index("group").loc[[*"abcd"]]
    assert found["families"].tolist() == pytest.approx(families.tolist())
    assert found["income"].tolist() == pytest.approx((12 * sums["income"] / sums["weight"]).tolist())
    assert [means(result)[name, "rent"] for name in "abcd"] == pytest.approx(rent.tolist())
    assert not said(result, "income_group_doubtful")


def test_an_empty_or_uneven_income_group_is_a_warning(run):
    assert "No household is in 'high'" in said(run(described(("20000", "240000"))), "income_group_doubtful")
    more = run(households="group,families\nlow,60\nhigh,40\nrich,25\n")
    assert "20% of all families" in said(more, "income_group_doubtful")
    capped = "id,weight,income\n" + "".join(f"{n},10,{min(n, 2)}0000\n" for n in range(1, 7))
    uneven = run(described(("limits = [20000]", "quantiles = 2")), capped)
    assert "'high' has 83% of the weights" in said(uneven, "income_group_doubtful")


def test_no_warning_that_a_build_prints_has_one_households_id_or_amount(run):
    homes = with_column(WIDE, "yearly", 8000, 8000, 6777, 0, 8000, 14000).replace("\n6,", "\nsecret,")
    homes = homes.replace("400,12000", "999999,").replace("200,8000", "999999,8000")
    items, totals = '["groceries", "rent", "fresh fish", "yearly"]', '[totals]\nyearly = ["rent", "fresh fish"]'
    table = rated(findings_table(run(wide(items=items, top='blank = "missing"', end=totals), homes, None).findings), 0)
    assert {"household_code_as_money", "parts_exceed_total", "spending_not_itemised"} <= {*table["kind"]}
    printed = " ".join(table.loc[~of_respondents(table) & (table["severity"] == "warning"), "message"])
    assert "were imputed" in printed
    assert not [text for text in ("secret", "999999", "7.77", "120", ", line ") if text in printed]


def test_a_draft_prefers_the_households_weight_and_asks_about_own_produce(tmp_path):
    homes = "hhid,popweight,hhsize,hhweight,pcinc,income\n"
    homes += "".join(f"{n},{n * 21},{n},21,{n * 100},{n * n * 100}\n" for n in range(1, 7))
    bought = with_column(PURCHASES.replace("id,", "hhid,own_value,").replace(",g", ",5,g"), "week", *"1" * 13)
    root = project(tmp_path / "p", homes=homes, bought=bought.replace(",r", ",0,r").replace(",f", ",0,f"), whole=False)
    assert makeuse("describe", root, f"{YEAR}/homes.csv", f"{YEAR}/bought.csv", "--name", "new").status == 0
    draft = (root / "surveys/new.toml").read_text()
    assert 'weight = "?"  # guess: "hhweight", or else "popweight"' in draft
    assert 'income = "?"  # guess: "income", or else "pcinc"' in draft
    assert 'value = "?"  # guess: ["cost", "own_value"]' in draft
    assert "\nitems = " not in draft
    assert '    "own_value",' not in draft


def test_microdata_give_the_model_closed_by_group_that_the_worked_examples_means_do(tmp_path):
    roots = project(tmp_path / "micro", outputs=None), shutil.copytree(DATA / "tiny", tmp_path / "means")
    micro, plain = (built(root, until="multipliers").tables for root in roots)
    modelled = [name for name, table in plain.items() if "closed_by_group" in {*table.get("model", ())}]
    assert modelled
    for name in (*modelled, "household_spending", "household_income"):
        pd.testing.assert_frame_equal(micro[name], plain[name], obj=name)
