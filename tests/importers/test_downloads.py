import pytest
from importers.offices import MAKE, USE, built, contents, imported, table

HEADER = (
    "REF_DATE,GEO,DGUID,{},UOM,UOM_ID,SCALAR_FACTOR,SCALAR_ID,VECTOR,COORDINATE,VALUE,STATUS,SYMBOL,TERMINATED,DECIMALS"
)


def long(dimensions, unit, scalar, *rows):
    lines = (
        f"{when},Canada,1,{member},{unit},1,{scalar},0,v1,1.1,{value},{mark},,,0" for when, member, value, mark in rows
    )
    return {"download.csv": "\n".join([HEADER.format(dimensions), *lines])}


@pytest.fixture
def project(tmp_path):
    """A project for Canada in 2020, in millions."""
    return imported(tmp_path, {"a.csv": MAKE, "b.csv": USE}, "--region", "CA", settings='currency = "CAD"').root


def test_status_marks_and_scalars(tmp_path, project):
    (project / "extracts/CA/2020/outputs.csv").unlink()
    rows = [
        (2020, "Farms [A]", 100_000, "E"),
        (2020, "Mills [B]", "", "x"),
        (2020, "Shops", "", ".."),
        (2019, "A", 1, ""),
    ]
    result = imported(tmp_path, long("Industry", "Dollars", "thousands", *rows))
    assert table(result, "extracts/CA/2020/outputs").to_numpy().tolist() == [["A", "100"], ["B", "x"]]
    assert not (project / "extracts/CA/2019").exists()


def test_accounts_join_one_file_and_never_replace_a_value(tmp_path, project):
    jobs = long("Industry", "Jobs", "thousands", (2020, "Farms [A]", 1.5, ""), (2020, "Shops [C]", "", "0s"))
    imported(tmp_path, jobs)
    result = imported(tmp_path, long("Sector", "Terajoules", "units", (2020, "Factories", 7, "")))
    expected = [["jobs", "A", "1500"], ["jobs", "C", "0"], ["terajoules", "B", "7"]]
    assert table(result, "extracts/CA/2020/satellites").to_numpy().tolist() == expected
    before = contents(project)
    assert imported(tmp_path, long("Industry", "Jobs", "units", (2020, "Farms [A]", 9, ""))).status == 1
    assert contents(project) == before


def test_controls_bind_a_build(tmp_path, project):
    rows = [(2020, f"International {flow},Crops [01]", value, "") for flow, value in (("exports", 22), ("imports", 11))]
    files = long("Trade flow detail,Product", "Dollars", "millions", *rows)
    assert "[codes]" in imported(tmp_path, files).err
    said = '[codes]\n"International exports" = "X"\n"International imports" = "M"'
    assert built(imported(tmp_path, files, settings=said)).use.loc["01", ["X", "M"]].tolist() == pytest.approx(
        [22, -11]
    )


def test_a_year_needs_all_its_quarters(tmp_path):
    rows = [(f"2020-{month}", "Crops [01]", value, "") for month, value in (("01", 1), ("04", 2), ("07", 3), ("10", 6))]
    result = imported(tmp_path, long("Product", "Index", "units", *rows, ("2021-01", "Crops [01]", 9, "")))
    assert table(result, "extracts/CA/2020/prices").to_numpy().tolist() == [["01", "domestic", "3"]]
    assert not (result.root / "extracts/CA/2021").exists()


def test_a_choice_that_cannot_be_made_is_asked_for(tmp_path):
    files = long("Kind,Industry", "Jobs", "units", (2020, "Paid,Farms [A]", 1, ""), (2020, "All,Farms [A]", 3, ""))
    assert '"Kind" = "Paid"' in imported(tmp_path, files).err
    result = imported(tmp_path, files, settings='[select]\nKind = "All"')
    assert table(result, "extracts/CA/2020/satellites")["value"].tolist() == ["3"]


def test_french_as_displayed(tmp_path):
    text = """\
        "Statistiques principales (x 1 000) 1"
        "Tableau : 16-10-0117-01"

        "Géographie";"Québec 1";
        "Industrie";"2019";"2020"
        ;"Dollars";
        "Scieries [321111]";"1 234,5A";"x"

        Renvois :
        1;"Une note."
        """
    result = imported(tmp_path, {"a.csv": text})
    assert [table(result, f"extracts/QC/{year}/outputs")["value"][0] for year in (2019, 2020)] == ["1234.5", "x"]
    assert "scale = 1000\n" in (result.root / "makeuse.toml").read_text()


@pytest.mark.parametrize(
    ("file", "path", "row"),
    [
        ("displayed/1110022301-eng.csv", "BC/2019/famex", ["Lowest quintile", "Food expenditures", "6388"]),
        ("displayed/1610011701-eng.csv", "CA/2013/outputs", ["321111", "11010111"]),
        ("long/Energy_use.csv", "CA/2009/satellites", ["terajoules", "BS11A00", "206710"]),
        ("long/interprovincial_crops.csv", "NL/2010/controls", ["use", "MPG111A05", "Interprovincial exports", "147"]),
    ],
)
def test_published_downloads(shared, tmp_path, file, path, row):
    region, year, _ = path.split("/")
    result = imported(tmp_path, [shared / "published/statcan" / file], "--region", region, "--year", year)
    assert row in table(result, f"extracts/{path}").to_numpy().tolist()


@pytest.mark.parametrize(
    ("file", "region", "year", "low", "high"),
    [
        ("displayed/1810026601-eng.csv", "CA", 1991, 44.9, 54.6),
        ("french/1810024501_donneesselectionnees.csv", "ON", 2020, 13, 18),
        ("long/18100204-eng.zip", "CA", 2014, 99.9, 100.1),
    ],
)
def test_published_prices_are_annual_means(shared, tmp_path, file, region, year, low, high):
    result = imported(tmp_path, [shared / "published/statcan" / file], "--region", region, "--year", year)
    assert low < float(table(result, f"extracts/{region}/{year}/prices")["index"][0]) < high


def test_spending_items_do_not_overlap_unless_the_concordance_chooses(shared, tmp_path, project):
    files, flags = [shared / "published/statcan/displayed/1110022301-eng.csv"], ("--region", "CA", "--year", 2019)
    spending = table(imported(tmp_path / "plain", files, *flags), "extracts/CA/2019/famex")
    assert 0.9 * 35_512 < spending.loc[spending["group"] == "Lowest quintile", "average"].astype(float).sum() < 35_512
    (project / "concordances").mkdir()
    (project / "concordances/famex.csv").write_text("item,input\nFood purchased from stores,01\n")
    assert table(imported(tmp_path, files, *flags), "extracts/CA/2019/famex")["average"].tolist() == ["4363", "10805"]
