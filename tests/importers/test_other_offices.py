"""Offices that have no layout of their own, unedited and without settings. The figures are those that they publish."""

import in_process
import numpy as np
import pytest
from importers.offices import built, cells, imported, of_kind
from support import append

from makeuse.core.kinds import ADJUSTMENT_KINDS
from makeuse.files.file_kinds import read_sheets

INCOMES = ("wages", "supplementary_labour_income", "mixed_income", "surplus", "other_taxes", "subsidies", "other")


def office(shared, tmp_path, pattern, *flags):
    return imported(tmp_path, sorted((shared / "published/offices").glob(pattern)), *flags)


def paid_by_industries(accounts, *kinds):
    codes = accounts.classifications
    return accounts.use.loc[codes.of_kind("primary_inputs", *kinds), codes.industries.index].sum().sum()


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize(
    ("pattern", "year", "scale", "gdp", "kinds", "paid"),
    [
        ("chile/*2013*", 2013, 1e9, 127_282.5, INCOMES, 124_492.39),
        ("finland/*", 2014, 1, 205_474, ["product_taxes"], 8_060),
        ("spain/*19*", 2019, 1e6, 1_245_513, ["product_taxes"], 23_596),
        ("spain/*16*", 2016, 1e6, 1_113_840, [], 0),
        ("uk/nasu*", 2019, 1e6, 2_238_348, INCOMES, 2_000_157),
        ("uk/publication*", 2019, 1e6, 2_238_348, INCOMES, 2_000_157),
        ("australia/*", 2017, 1e6, 1_849_880, [], 0),
        ("croatia/*", 2010, 1e3, 328_040_520, [], 0),
        ("oecd/*", 2020, 1e6, None, INCOMES, 472_436.5),
        ("canada/*", 2008, 1e3, 1_603_416_155, [], 0),
    ],
)
def test_an_office_builds_to_its_own_figures(shared, tmp_path, pattern, year, scale, gdp, kinds, paid):
    result = office(shared, tmp_path, pattern, *["--year", year] * ("publication" in pattern))
    accounts = built(result, None, year)
    assert f"scale = {scale:.15g}\n" in (result.root / "makeuse.toml").read_text()
    assert accounts.gdp["income"] == pytest.approx(gdp or accounts.gdp["expenditure"], abs=0.6)
    assert paid_by_industries(accounts, *kinds) == pytest.approx(paid, abs=0.6)


@pytest.mark.thorough
def test_the_united_kingdoms_own_inverse(shared, tmp_path):
    result = office(shared, tmp_path, "uk/nasu*")
    append(result.root / "makeuse.toml", '[model]\nleakages = "none"\n')
    inverse = in_process.built(result.root).tables["inverse"].groupby("driver")["value"].sum()
    grid = read_sheets(shared / "published/offices/uk/nasu1719in.xlsx")["Leontief"]
    numbers = grid.numbers()
    rows = np.flatnonzero(np.isfinite(numbers).sum(axis=1) > 100)[:105]
    published = numbers[rows][:, np.isfinite(numbers[rows]).all(axis=0)][:, :105].sum(axis=0)
    assert sorted(inverse) == pytest.approx(sorted(published), abs=1e-6)


@pytest.mark.thorough
def test_colombias_supply_equals_its_use(shared, tmp_path):
    result = office(shared, tmp_path, "colombia/*", "--year", 2018)
    bought = cells(result).drop(columns=of_kind(result, "final_demand", "imports"))
    assert (
        bought.loc[of_kind(result, "commodities", "ordinary", "non_competing", *ADJUSTMENT_KINDS)].sum().sum()
        == 2_027_861
    )


@pytest.mark.thorough
def test_mexicos_year_is_not_its_base_year(shared, tmp_path):
    result = office(shared, tmp_path, "mexico/*")
    assert "Year: 2018, read" in result.out
    assert "Check: the table is at constant prices" in result.out
    assert built(result, "R", 2018).industry_output["1111"] == pytest.approx(151_786.3, abs=0.1)


@pytest.mark.thorough
def test_every_year_of_wiod_has_its_printed_outputs(shared, tmp_path):
    result = office(shared, tmp_path, "wiod/*")
    assert len(list(result.root.glob("extracts/R/*"))) == 15
    assert built(result, "R", 2014).industry_output["A01"] == pytest.approx(57_654.04, abs=0.01)
