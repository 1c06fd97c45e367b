"""Against the later tables that BEA and IBGE published."""

import pytest
from years import benchmark, publish_year

from makeuse.compilation.accounting_identities import measure_accounts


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
def test_brazils_volume_growth_is_within_half_a_point_and_the_rest_is_accounted_for(shared, tmp_path):
    volumes = benchmark("volume_accuracy")
    years = volumes["compile_brazil"](shared, tmp_path / "brazil")
    for year, published in ((2015, -3.55), (2016, -3.28)):
        constant = volumes["deflated"](years[year], years[year - 1])
        parts = volumes["distance"](shared, year, constant, years[year - 1].accounts.gdp["expenditure"])
        ours, theirs = parts.pop("makeuse"), parts.pop("IBGE")
        assert theirs == pytest.approx(published, abs=0.005)
        assert ours == pytest.approx(published, abs=0.5)
        assert sum(parts.values()) == pytest.approx(ours - theirs, abs=1e-6)
        assert parts["from other output"] == pytest.approx(0, abs=0.005)
