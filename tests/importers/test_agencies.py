"""Expected figures are those printed in the agencies' files."""

import shutil

import pandas as pd
import pytest
from importers.offices import built, imported, table

from makeuse.files.file_kinds import read_sheets
from makeuse.files.settings_file import read_settings

DETAIL = "us-bea/2017-detail/"


def published(shared, *patterns):
    return [path for pattern in patterns for path in sorted((shared / "published").glob(pattern))]


def renamed(folder, paths):
    return [shutil.copyfile(path, folder / f"file{n}{path.suffix}") for n, path in enumerate(reversed(paths))]


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("patterns", "region", "year", "gdp"),
    [
        (["us-bea/1997/*.xls"], "US", 1997, 8_345_645.6),
        (["us-bea/2005/*"], "US", 2005, 13_036_637),
        (["statcan/symmetric/1997.xls"], "CA", 1997, 882_733_182),
        (["brazil/*tab[12]_2016.xls"], "BR", 2016, 6_269_328),
        (["scotland/*"], "R", 2019, 148_886.679 + 19_245.009),
    ],
)
def test_printed_gdp_under_any_file_name(shared, tmp_path, patterns, region, year, gdp):
    accounts = built(imported(tmp_path, renamed(tmp_path, published(shared, *patterns))), region, year)
    assert list(accounts.gdp.values()) == pytest.approx([gdp] * 3, abs=0.01)


@pytest.mark.thorough
def test_bea_text_files_give_both_valuations(shared, tmp_path):
    accounts = built(imported(tmp_path, published(shared, "us-bea/1997/*.txt")), "US", 1997)
    assert accounts.gdp["income"] == pytest.approx(8_345_645.6, abs=0.1)
    assert accounts.use.at["1110", "1120"] == pytest.approx(26_093.6, abs=0.1)
    assert accounts.use_purchasers.at["1110", "1120"] == pytest.approx(28_307.3, abs=0.2)
    assert accounts.classifications.margins.at["truck", "goes_to"] == "4840"
    assert accounts.classifications.commodities.loc["S004"].tolist() == ["Scrap, used and secondhand goods", "scrap"]


@pytest.mark.thorough
def test_bea_years_titles_margins_and_prices_together(shared, tmp_path):
    result = imported(tmp_path, published(shared, *(f"us-bea/summary/*{part}*" for part in ("2012", "2017", "CPI"))))
    assert built(result, "US", 2012).gdp["income"] == pytest.approx(16_253_966, abs=0.01)
    accounts = built(result, "US", 2017)
    assert accounts.gdp["income"] == pytest.approx(19_612_103, abs=0.01)
    assert [accounts.use.iat[0, 0], accounts.use_purchasers.iat[0, 0]] == pytest.approx([79_783, 100_821], abs=3)
    assert accounts.classifications.industries.at["111CA", "title"] == "Farms"
    assert table(result, "extracts/US/2012/prices").iloc[0].tolist() == ["111CA", "domestic", "118.818"]


@pytest.mark.thorough
def test_bea_detail_with_its_margins(shared, tmp_path):
    files = published(shared, DETAIL + "*Make_2017_B*", DETAIL + "*2017_PRO_B*", DETAIL + "*Margins*")
    result = imported(tmp_path, files)
    assert "lines come to 19,612,103" in result.out
    bought = float(table(result, "extracts/US/2017/use")["value"][0])
    margins = table(result, "extracts/US/2017/margins").query("commodity == '1111A0' and purchaser == '1111A0'")
    assert [bought - margins["value"].astype(float).sum(), bought] == pytest.approx([8_332, 12_160], abs=3)


@pytest.mark.thorough
def test_bea_detail_supply_and_use(shared, tmp_path):
    result = imported(tmp_path, published(shared, DETAIL + "Supply*", DETAIL + "*SUT*"))
    assert "GDP is 19,612,093 by the cells. No GDP is printed." in result.out
    assert "The printed totals of the same lines come to 19,612,103" in result.out
    assert "Check:" not in result.out


@pytest.mark.thorough
def test_bea_purchasers_prices_without_a_year(shared, tmp_path):
    files = renamed(tmp_path, published(shared, "us-bea/summary/*Make_2017*", "us-bea/summary/*PUR*"))
    result = imported(tmp_path, files)
    assert "Year: 1900, guessed: a placeholder" in result.out
    accounts = built(result)
    assert accounts.gdp["income"] == pytest.approx(19_612_103, abs=0.01)
    assert accounts.use_purchasers.loc["42"].sum() == pytest.approx(139_981, abs=10)


def test_bea_fixed_width_text(tmp_path):
    def text(first, second, values, rows):
        header = [first, f"{first}Description", second, f"{second}Description", *values.split(), "IOYear"]
        return "\n".join("".join(f"{cell:<25}" for cell in row) for row in [header, *([*r, 2002] for r in rows)])

    farm, shop, homes = ("1111A0", "Oilseed, farming"), ("420000", "Wholesale trade"), ("F01000", "Consumption")
    make = text("Industry", "Commodity", "ProVal", [(*farm, *farm, 900.5), (*shop, *shop, 200), (*shop, *farm, ".0")])
    none = [0] * 6
    use = [
        (*farm, *homes, 950.5, 0, *none, 200, 0, 1150.5),
        (*farm, "F05000", "Imports", -50, 0, *none, 0, 0, -50),
        (*shop, *homes, 200, 200, *none, 0, 0, 0),
        ("V00100", "Compensation", *farm, 900.5, 0, *none, 0, 0, 900.5),
        ("V00100", "Compensation", *shop, 200, 0, *none, 0, 0, 200),
    ]
    fields = "ProVal StripMar RailVal TruckVal WaterVal AirVal PipeVal GasPipeVal WhsVal RetVal PurVal"
    files = {"m.txt": make, "u.txt": text("Commodity", "Industry", fields, use)}
    accounts = built(imported(tmp_path, files), "US", 2002)
    assert accounts.use_purchasers.at["1111A0", "F01000"] == pytest.approx(1150.5)
    assert accounts.classifications.industries.at["1111A0", "title"] == "Oilseed, farming"


@pytest.mark.parametrize(
    ("patterns", "message"),
    [
        (["us-bea/2024/*"], "Give the Make or Supply table"),
        (["us-bea/summary/*Make_2012*"], "needs a Use table"),
        (["us-bea/summary/*Make_2012*", "us-bea/summary/*Use_2013*"], "do not make a whole table"),
        (["brazil/*tab1_2015.xls"], "needs a Use table"),
        (["brazil/*tab[34]_2015.xls"], "Give the tables at current prices"),
        (["canada-1986/families.csv"], "No table was recognised"),
    ],
)
def test_files_that_make_no_table(shared, tmp_path, patterns, message):
    result = imported(tmp_path, published(shared, *patterns))
    assert (result.status, result.root.exists()) == (1, False)
    assert message in result.err


@pytest.mark.thorough
def test_statcan_years_have_their_own_codes_and_take_a_download(shared, tmp_path):
    result = imported(tmp_path, published(shared, "statcan/symmetric/200*", "statcan/long/Energy*"))
    assert "lines come to 1,529,589,065" in result.out
    accounts = built(result, "CA", 2009)
    assert accounts.gdp["income"] == pytest.approx(1_567_007_470, abs=0.01)
    kinds = accounts.classifications.final_demand["kind"]
    assert kinds[["COB11A0", "MEG911B", "INVW000"]].tolist() == ["investment", "investment", "inventory_withdrawals"]
    assert table(result, "extracts/CA/2009/satellites").iloc[0].tolist() == ["terajoules", "BS11A00", "206710"]


@pytest.mark.thorough
def test_scotlands_supply_and_use(shared, tmp_path):
    accounts = built(imported(tmp_path, published(shared, "scotland/*"), settings='use = "Combined Use"'))
    assert accounts.gdp["expenditure"] == pytest.approx(148_886.679 + 19_245.009, abs=0.01)
    assert [accounts.commodity_output["01"], accounts.industry_output["01"]] == pytest.approx([3482.626, 3840.790])
    assert accounts.make.at["01", "01"] == pytest.approx(3482.626 * 0.999707, rel=1e-5)


def indexes(result, year):
    prices = table(result, f"extracts/BR/{year}/prices")
    return prices[prices["flow"] == "domestic"].set_index("commodity")["index"].astype(float)


@pytest.mark.thorough
def test_ibge_prices_are_on_one_base_however_the_years_arrive(shared, tmp_path):
    together = imported(tmp_path / "together", [shared / "published/brazil"])
    # The 2016 workbooks store the code 01911 as a number.
    assert not (together.root / "classifications/2016").exists()
    assert read_settings(together.root).prices.import_duties == ("imposto_de_importacao",)
    output = [read_sheets(path)["producao"].row(5)[-1] for path in published(shared, "brazil/*tab[13]_2016.xls")]
    ratio = indexes(together, 2016) / indexes(together, 2015)
    assert ratio["01911"] == pytest.approx(float(output[0]) / float(output[1]))
    for year in (2015, 2016, 2014):
        apart = imported(tmp_path / "apart", published(shared, f"brazil/*{year}.xls"))
    assert "nothing links this year to the others" in apart.out
    apart = imported(tmp_path / "apart", published(shared, "brazil/*201[45].xls"))
    pd.testing.assert_series_equal(
        indexes(apart, 2016) / indexes(apart, 2014), indexes(together, 2016) / indexes(together, 2014)
    )
    assert indexes(apart, 2014).tolist() == pytest.approx([100] * 128)
