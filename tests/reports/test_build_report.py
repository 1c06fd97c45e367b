import re
from dataclasses import replace
from html import unescape

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from makeuse.core.findings import Finding
from makeuse.core.words import natural_order
from makeuse.reports.figures import Money, share
from makeuse.reports.finding_subjects import concerned
from makeuse.reports.html.charts import bars
from makeuse.reports.html.pages import build_report
from makeuse.reports.html.subject import Subject
from makeuse.warehouse.builds import open_build


def report(root, region="T", year=2000):
    return (root / f"warehouse/current/{region}/{year}/report.html").read_text(encoding="utf-8")


def words(html):
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).replace("\u2212", "-").split())


def section(page, name):
    return words(re.search(rf'<section id="{name}".*?</section>', page, re.DOTALL)[0])


def test_gdp_by_three_approaches_is_the_worked_examples(worked):
    text = section(report(worked), "gdp")
    # Output is 400 + 1,000 + 1,500, and incomes are 1,200 + 780 + 57.2.
    for line in (
        "Output at basic prices 2,900.00",
        "purchasers' prices -920.00",
        "Taxes less subsidies on products 57.20",
        "W Wages 1,200.00 58.9%",
        "Household spending 1,914.00",
        "Imports -396.80",
    ):
        assert line in text
    assert text.count("GDP 2,037.20") == 3
    assert "CAD thousands" in text


@pytest.mark.thorough
def test_gdp_before_balancing_shows_the_discrepancy(hostile):
    text = section(report(hostile, "R"), "gdp")
    assert re.findall(r"Before balancing (\d\S+)", text) == ["1,950.00", "1,950.00", "2,040.00"]
    assert "90.00 apart" in text


def test_the_moves_that_close_a_gap_add_up_to_it(hostile, titles):
    text = section(report(hostile, "R"), "gaps")
    assert f"a {titles['a']} 1,050.00 1,140.00 -90.00 -7.9%" in text
    moves = re.findall(r"(Made by|Supplied by|Bought by|other cells? of \w+).*?([-+][\d.]+)(?= |$)", text)
    supply = sum(float(v) * (1 if who.startswith(("Made", "Supplied")) or "Make" in who else -1) for who, v in moves)
    assert supply == pytest.approx(90, abs=0.03)


def test_every_check_is_there_with_its_meaning(worked):
    text, checks = section(report(worked), "checks"), open_build(worked, year=2000).table("checks")
    assert len(checks) > 8
    for check in checks.itertuples():
        assert f"Passed {check.description} {check.name}" in text


def test_margins_imports_multipliers_and_groups(worked):
    page = report(worked)
    assert "tax Sales tax TAX Taxes on products 57.20" in section(page, "margins")
    assert f"02 Food 210.80 {210.8 / 1210.8:.1%}" in section(page, "imports")
    inverse = open_build(worked, year=2000).table("inverse").groupby("driver")["value"].sum()
    assert f"1 M Fish processing {inverse['M']:.3f}" in section(page, "multipliers")
    spending = pd.read_csv(worked / "expected/household_spending.csv").groupby("group")["value"].sum()
    for group, value in spending.items():
        assert re.search(rf"{group} [\d,.]+ {value:,.2f}", section(page, "groups"))


def test_the_ledger_the_last_version_and_the_last_year(worked):
    page = report(worked, year=2001)
    assert re.search(r"add 20 230.00 250.00 \S+ Late customs return Trade desk", section(page, "ledger"))
    assert "since version 1: adjustments/T/2001.csv" in section(page, "version")
    now = open_build(worked, year=2001).table("use", {"input": "04", "purchaser": "X"})["value"].item()
    assert f"04 Business services X Exports 200.00 {now:.2f} {now - 200:+.2f}" in section(page, "year")
    assert "first version" in section(report(worked), "version")


def test_builds_in_other_units_are_not_compared(worked):
    now, then = (open_build(worked, year=year) for year in (2001, 2000))
    then = replace(then, manifest=replace(then.manifest, settings=then.manifest.settings | {"scale": 1.0}))
    page = build_report(now, None, then)
    assert "another unit (CAD)" in section(page, "year")
    assert '"lastYear":null' in page


def test_the_moves_that_meet_a_total_add_up_to_its_gap(twins):
    text = section(report(twins, "R"), "gaps").partition("2,000.00 1,950.00 -50.00 2,000.00")[2]
    assert sum(map(float, re.findall(r"[-+][\d.]+", text))) == pytest.approx(50, abs=0.02)


def test_what_passes_through_the_dummy_is_not_output(twins):
    output = open_build(twins).accounts.industry_output
    assert output.sum() > output["a"] + output["B"] + 100
    assert f"Output at basic prices {output['a'] + output['B']:,.2f}" in section(report(twins, "R"), "gdp")


def test_it_is_marked_confidential_only_when_it_is(worked, hostile, twins):
    assert "establishments' returns" in words(report(worked))
    assert "before disclosure control" in words(report(hostile, "R"))
    assert "17.25" not in section(report(hostile, "R"), "release") + section(report(hostile, "R"), "provenance")
    assert "Not for release" not in report(twins, "R")
    assert "quotes an earlier build" in build_report(open_build(twins), open_build(hostile), None)


@pytest.mark.parametrize(
    ("kind", "code", "message", "expected"),
    [
        ("industry_gap", "a", "", ["Farms"]),
        ("commodity_gap", "a", "", ["Grain"]),
        ("large_move", "a / a", "Balancing moved make (a, a)", ["Farms", "Grain"]),
        ("large_move", "a / a", "Balancing moved use (a, a)", ["Grain", "Farms"]),
        ("unheard_of", "a", "", ["Grain or Farms"]),
    ],
)
def test_a_shared_code_gets_the_right_title(twins, kind, code, message, expected):
    names = concerned(Finding(kind, code, 0.0, message), Subject(open_build(twins)).titles)
    assert [name.title for name in names] == expected


def test_a_refused_build_says_where_and_why(refused):
    text = words(refused.read_text(encoding="utf-8").partition("<body")[2])
    assert "R 2000 was not built" in text
    assert re.search(r"extracts/R/2000/use.csv, line 19, column input .*<i>c</i>", text)


def test_small_and_missing_numbers_are_not_zero():
    money = Money("", 0, 1e7)
    assert [money(v) for v in (0.0, -1e-9, 0.031, float("nan"), -1234.6)] == ["0", "0", "0.03", "", "\u22121,235"]
    assert [share(1, 0), share(1, 1e6), share(1, 4)] == ["", "<0.01%", "25.0%"]
    groups = ["under 10,000", "10,000 to 20,000", "20,000 to 100,000", "100,000 and over"]
    assert sorted(sorted(groups), key=natural_order) == groups


@given(st.lists(st.integers(-9999, 9999), min_size=1, max_size=4), st.integers(-9, 12), st.text(max_size=80))
def test_bars_are_in_proportion_whatever_the_values_and_labels(digits, power, label):
    values = [each * 10.0**power for each in digits]
    chart = bars("", "", [label] * len(values), {"value": values}, str)
    if not any(values):
        assert chart is None
        return
    widths = [float(w) for w in re.findall(r'<rect[^>]* width="([^"]+)"[^>]*class="rect', chart.drawing)][::-1]
    largest = max(map(abs, values))
    assert [w / max(widths) for w in widths] == pytest.approx([abs(v) / largest for v in values if v], abs=1e-6)
    assert "<script" not in chart.drawing
