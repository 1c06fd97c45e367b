"""Fisher chains, re-exports, the warnings on growth, and volumes in an export."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from models.volumes.test_deflating import deflated
from support import makeuse
from years import CODES, add_year, economy, kinds, level, project, publish_year

from makeuse.core.findings import severity_of

# The quantities of grain, and the prices of its output, exports and imports.
QUANTITIES = {
    2000: {"A": 100, "B": 200, "C": 600, "X": 300, "M": -300},
    2001: {"A": 100, "B": 150, "C": 700, "X": 450, "M": -200},
    2002: {"A": 150, "B": 150, "C": 650, "X": 350, "M": -450},
}
PRICES = {2000: (1.0, 1.0, 1.0), 2001: (1.1, 0.9, 1.5), 2002: (1.3, 1.4, 0.8)}


def valued(year, at):
    """The quantities of one year at the prices of another."""
    q, (output, exports, imports) = QUANTITIES[at], PRICES[at]
    home = (sum(q.values()) * output - q["X"] * exports - q["M"] * imports) / (q["A"] + q["B"] + q["C"])
    prices = {"A": home, "B": home, "C": home, "X": exports, "M": imports}
    return {buyer: amount * prices[buyer] for buyer, amount in QUANTITIES[year].items()}


def gdp(year, at):
    return sum(valued(year, at)[buyer] for buyer in "CXM")


def series(root, reference):
    project(root, f'[prices]\nbasis = "previous_year"\nbase_year = {reference}\n')
    for year, prices in PRICES.items():
        flows = zip(("domestic", "exports", "imports"), prices, strict=True)
        accounts = economy(valued(year, year), trade=0, tax=0, farm_tax=0)
        add_year(root, year, accounts, [f"a,{flow},{100 * price}" for flow, price in flows])
    return {year: publish_year(root, year) for year in PRICES}


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    return tmp_path_factory.mktemp("fisher")


@pytest.fixture(scope="module")
def builds(root):
    return series(root, 2000)


def fisher(builds, column):
    return [build.table("fisher_volumes").query("measure == 'gdp'")[column].item() for build in builds.values()]


def test_fisher_growth_is_the_geometric_mean_of_laspeyres_and_paasche_and_is_chained(builds):
    links = []
    for year in (2001, 2002):
        now, before = valued(year, year), valued(year - 1, year - 1)
        output, exports, imports = np.divide(PRICES[year], PRICES[year - 1])
        home = (now["A"] + now["B"] + now["C"]) / (sum(now.values()) / output - now["X"] / exports - now["M"] / imports)
        prices = {"C": home, "X": exports, "M": imports}
        laspeyres = sum(now[b] / p for b, p in prices.items()) / gdp(year - 1, year - 1)
        paasche = gdp(year, year) / sum(before[b] * p for b, p in prices.items())
        assert abs(laspeyres - paasche) > 0.01
        links.append((laspeyres * paasche) ** 0.5)
    assert fisher(builds, "growth")[1:] == pytest.approx(np.array(links) - 1)
    assert fisher(builds, "value") == pytest.approx(600 * np.cumprod([1, *links]))
    assert fisher(builds, "price_index")[2] == pytest.approx(100 * gdp(2002, 2002) / fisher(builds, "value")[2])


@pytest.mark.thorough
def test_a_later_reference_year_rescales_a_fisher_chain(builds, tmp_path):
    first = np.array(fisher(builds, "value"))
    assert fisher(series(tmp_path, 2002), "value") == pytest.approx(first * gdp(2002, 2002) / first[2])


@pytest.mark.parametrize("level_name", ["detail", "S"])
def test_an_export_has_constant_prices_when_asked(builds, root, tmp_path, level_name):
    options = ("--year", "2001", "--format", "csv", "--level", level_name)
    assert makeuse("export", root, tmp_path / "plain", *options).status == 0
    assert not (tmp_path / "plain/volumes.csv").exists()
    assert makeuse("export", root, tmp_path / "both", *options, "--constant").status == 0

    def row(name, start):
        lines = (tmp_path / f"both/{name}.csv").read_text("utf-8-sig").splitlines()
        return next(line for line in lines if line.startswith(start)).split(",")

    assert float(row("value_added", "A,")[4] if level_name == "detail" else 0) == pytest.approx(
        builds[2001].accounts.value_added["A"] * (level_name == "detail")
    )
    assert float(row("make_constant", "A,")[2]) == pytest.approx(1200)
    assert [float(figure) for figure in row("volumes", "output,A,")[3:]] == pytest.approx([1320, 1200, 110, 100 / 3])
    assert float(row("chained_volumes", "gdp,")[5]) == pytest.approx(fisher(builds, "value")[1])


def test_an_export_says_when_there_are_no_constant_prices(tmp_path):
    add_year(project(tmp_path / "p"), 2000, economy())
    publish_year(tmp_path / "p", 2000)
    result = makeuse("export", tmp_path / "p", tmp_path / "t.xlsx", "--constant")
    assert result.status == 1 and "no tables at constant prices" in result.err


DEARER_IMPORTS = {("a", "domestic"): 100, ("a", "imports"): 110}


def test_exports_beyond_output_take_the_import_price_with_a_warning():
    before = economy({"A": 100, "B": 200, "C": 600, "X": 1400, "M": -1400})
    outcome = deflated(economy({"A": 110, "B": 220, "C": 660, "X": 900 + 550, "M": -1540}), DEARER_IMPORTS, before)
    assert outcome.value.use.loc["a"].tolist() == pytest.approx(before.use.loc["a"].tolist())
    (finding,) = (f for f in outcome.findings if f.kind == "re_exports_deflated")
    assert (finding.amount, severity_of(finding, 1000)) == (pytest.approx(550), "warning")


def test_declared_re_exports_take_the_import_price_though_exports_have_an_index():
    codes = replace(CODES, final_demand=CODES.final_demand.replace({"kind": {"inventories": "re_exports"}}))
    now = replace(economy({"A": 100, "C": 600, "X": 300, "S": 220, "M": -330}), classifications=codes)
    outcome = deflated(now, DEARER_IMPORTS | {("a", "exports"): 150}, None)
    assert outcome.value.use.loc["a", ["X", "S"]].tolist() == pytest.approx([200, 200])
    assert ("re_exports_deflated", "a") in kinds(outcome)


def test_a_margin_of_kind_import_duties_needs_no_setting():
    codes = replace(CODES, margins=CODES.margins.assign(kind=pd.Series({"trade": "trade", "tax": "import_duties"})))
    now = replace(economy({"A": 100, "B": 200, "C": 600, "X": 300, "M": -660}), classifications=codes)
    assert deflated(now, DEARER_IMPORTS).value.use.at["T", "C"] == pytest.approx(600 * 60 / 300)


def test_a_pay_rise_without_a_wage_index_is_a_warning():
    def paying(wages):
        accounts = economy()
        for table in (accounts.use, accounts.use_purchasers):
            table.loc["W", "C"] = wages
        return accounts

    still = dict.fromkeys(DEARER_IMPORTS, 100)
    (finding,) = deflated(paying(110), still, paying(100)).findings
    assert severity_of(finding, 1000) == "warning" and "changes its volume by 10" in finding.message
    outcome = deflated(paying(110), still | {("W", "domestic"): 110}, paying(100))
    assert not outcome.findings and outcome.value.gdp["income"] == pytest.approx(1060)


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize("basis", ["previous_year", "base_year"])
def test_growth_over_a_missing_year_is_a_warning(tmp_path, basis):
    project(tmp_path, f'[prices]\nbasis = "{basis}"\nbase_year = 2000\n')
    for year in (2000, 2002):
        add_year(tmp_path, year, economy(), level(100))
        found = publish_year(tmp_path, year).table("findings").query("kind == 'growth_spans_years'")
    assert found["severity"].tolist() == ["warning"] and "no tables for 2001" in found["message"].item()
