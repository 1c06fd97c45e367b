"""Constant prices across the years of a project."""

import pytest
from support import append
from years import add_year, economy, kinds, level, project, publish_year

from makeuse.compilation.chain import compile_project
from makeuse.core.errors import RefusalError
from makeuse.models.volumes.constant_prices import constant_prices
from makeuse.warehouse.freshness import stale_years

# Grain is 1.2 times as dear each year, and imports stay as they were.
YEARS = {
    2000: (economy(), level(100)),
    2001: (economy({"A": 125, "B": 250, "C": 875, "X": 400, "M": -450}), ["a,domestic,120", "a,imports,100"]),
    2002: (economy({"A": 200, "B": 300, "C": 900, "X": 900, "M": -400}), ["a,domestic,144", "a,imports,100"]),
}


def constant(root, year):
    compiled = compile_project(root, year=year)
    return constant_prices(compiled.inputs, compiled.accounts)


def series(build, table):
    return build.table(table).set_index(["measure", "code"])


def chain(root, reference):
    project(root, f'[prices]\nbasis = "previous_year"\nbase_year = {reference}\n')
    for year, (accounts, prices) in YEARS.items():
        add_year(root, year, accounts, prices)
    return {year: publish_year(root, year) for year in YEARS}


@pytest.fixture(scope="module")
def chained(tmp_path_factory):
    return chain(tmp_path_factory.mktemp("chain"), 2000)


def test_each_year_is_at_the_prices_of_the_one_before(chained):
    farm = series(chained[2002], "volumes").loc["output", "A"]
    assert farm[["price_year", "constant", "growth"]].tolist() == pytest.approx(
        [2001, 1900 / 1.2, 1900 / 1.2 / 1200 - 1]
    )


def test_chained_volumes_multiply_growth_rates_and_show_that_they_do_not_add_up(chained):
    growth = [1 + series(chained[year], "volumes").at[("gdp", ""), "growth"] for year in (2001, 2002)]
    first, second = (series(chained[year], "chained_volumes") for year in (2001, 2002))
    assert second.at[("output", "A"), "value"] == pytest.approx(1900 / 1.44)
    assert second.at[("gdp", ""), "value"] == pytest.approx(960 * growth[0] * growth[1])
    gap = second.at[("gdp", ""), "value"] - second.loc["final_demand", "value"].sum()
    assert abs(gap) > 1
    assert second.at[("gdp", ""), "non_additivity"] == pytest.approx(gap)
    assert first.at[("gdp", ""), "non_additivity"] == 0


@pytest.mark.thorough
def test_a_later_reference_year_changes_the_level_of_a_chain_and_not_its_growth(chained, tmp_path):
    def gdp(builds):
        return [series(builds[year], "chained_volumes").at[("gdp", ""), "value"] for year in YEARS]

    current = YEARS[2002][0].gdp["income"]
    assert gdp(chain(tmp_path, 2002)) == pytest.approx([value * current / gdp(chained)[2] for value in gdp(chained)])
    assert stale_years(tmp_path) == []
    append(tmp_path / "extracts/R/2002/prices.csv", "a,exports,150\n")
    assert [partition.year for partition in stale_years(tmp_path)] == list(YEARS)


@pytest.mark.thorough
def test_a_base_year_need_not_be_built_nor_come_first(tmp_path):
    add_year(project(tmp_path, "[prices]\nbase_year = 2001\n"), 2000, economy(), level(80))
    add_year(tmp_path, 2001, economy(times=1.25), level(100))
    assert constant(tmp_path, 2000).value.use.to_numpy() == pytest.approx(economy(times=1.25).use.to_numpy())

    append(tmp_path / "extracts/R/2001/use.csv", "nothing,A,1\n")
    outcome = constant(tmp_path, 2000)
    assert (outcome.tables, kinds(outcome)) == ({}, {("not_deflated", "")})


@pytest.mark.thorough
def test_a_base_year_without_indexes_or_tables_is_taken_as_100_with_findings(tmp_path):
    add_year(project(tmp_path, "[prices]\nbase_year = 1990\n"), 2000, economy(times=2), level(200))
    outcome = constant(tmp_path, 2000)
    assert outcome.value.use.to_numpy() == pytest.approx(economy().use.to_numpy())
    assert kinds(outcome) == {("base_index_assumed", ""), ("no_base_tables", "")}

    add_year(tmp_path, 2000, prices=level(14))
    with pytest.raises(RefusalError, match="base_index"):
        constant(tmp_path, 2000)
    add_year(tmp_path, 1990, prices=level(7))
    assert constant(tmp_path, 2000).value.use.to_numpy() == pytest.approx(economy().use.to_numpy())


@pytest.mark.thorough
def test_pure_inflation_passes_through_suppressed_cells(tmp_path):
    project(tmp_path, "[prices]\nbase_year = 2000\n")
    for year, times in ((2000, 1), (2001, 2)):
        folder = add_year(tmp_path, year, economy(times=times), level(100 * times))
        (folder / "outputs.csv").write_text(f"industry,value\nA,{900 * times}\nB,{300 * times}\n")
        use = (folder / "use.csv").read_text()
        (folder / "use.csv").write_text(use.replace(f"a,B,{200.0 * times}", "a,B,x"))
    first = compile_project(tmp_path, year=2000).accounts
    assert len(first.classifications.dummies("industries"))
    assert constant(tmp_path, 2001).value.use.to_numpy() == pytest.approx(first.use.to_numpy())
