"""Against the later tables that BEA and IBGE published."""

import pandas as pd
import pytest
from years import benchmark, publish_year

from makeuse.compilation.accounting_identities import measure_accounts
from makeuse.compilation.chain import compile_project
from makeuse.importers.importer import import_files
from makeuse.importers.options import Options
from makeuse.models.volumes.constant_prices import constant_prices


@pytest.mark.thorough
def test_the_us_summary_tables_build_from_2012_and_each_later_years_totals(shared, tmp_path):
    backtest = benchmark("backtest")
    published = backtest["write_project"](shared, tmp_path)
    gras = unchanged = published[2012]
    for year, actual in published.items():
        accounts = publish_year(tmp_path, year, "US").accounts
        assert max(lines["residual"].max() for lines in measure_accounts(accounts).values()) < 1e-8
        assert accounts.gdp["expenditure"] == pytest.approx(actual.gdp["income"], rel=1e-4)
        if year > 2012:
            gras, unchanged = backtest["gras"](gras, actual), backtest["unchanged"](unchanged, actual)
            error = backtest["error"](accounts, actual)
            assert error < 1.02 * backtest["error"](gras, actual)
            assert error < 0.9 * backtest["error"](unchanged, actual)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("folder", "growth"),
    [("published/brazil", {2015: -3.55, 2016: -3.28}), ("published/offices/brazil", {2020: -3.28})],
)
def test_brazils_growth_is_ibges_and_the_error_of_indexes_alone_is_accounted_for(shared, tmp_path, folder, growth):
    volumes, files = benchmark("volume_accuracy"), shared / folder
    years = volumes["compile_brazil"](files, tmp_path / "brazil", volumes["SERIES"][folder])
    for year, published in growth.items():
        outcome = constant_prices(years[year].inputs, years[year].accounts)
        ours = 100 * outcome.tables["volumes"].query("measure == 'gdp'")["growth"].item()
        assert ours == pytest.approx(published, abs=0.005)
        assert max(lines["residual"].max() for lines in outcome.measured.values()) < 1e-10

        alone = volumes["deflated"](years[year], years[year - 1], given=False)
        parts = volumes["distance"](files, year, alone, years[year - 1].accounts.gdp["expenditure"])
        error = parts.pop("makeuse") - parts.pop("IBGE")
        assert sum(parts.values()) == pytest.approx(error, abs=1e-6)
        assert [parts["from other output"], parts["from trade and transport"]] == pytest.approx([0, 0], abs=0.005)
        assert any(f"an error of {error:+.2f} points" in finding.message for finding in outcome.findings)


@pytest.mark.thorough
def test_spains_coarser_tables_at_the_previous_years_prices_bind_their_groups(shared, tmp_path):
    files = sorted((shared / "published/offices/spain").glob("*.xlsx"))
    import_files(files, tmp_path / "spain", Options())
    compiled = compile_project(tmp_path / "spain", year=2019)
    outcome = constant_prices(compiled.inputs, compiled.accounts)
    volumes = outcome.tables["volumes"].set_index(["measure", "code"])
    assert {*volumes["price_year"]} == {2018} and volumes["growth"].isna().all()
    printed = pd.read_excel(files[1], "Table5", header=None, engine="calamine")
    row = printed[printed[1].str.contains("Gross value added", na=False)].iloc[0]
    added = volumes.loc["value_added", "constant"]
    # Food, drink and tobacco are five industries at current prices, and the fifth line at the previous year's.
    assert [added["1"], added[["5", "6", "7", "8", "9"]].sum()] == pytest.approx([row[2], row[6]], abs=0.5)
    assert added[""] == pytest.approx(row[2:67].sum(), abs=0.5)
