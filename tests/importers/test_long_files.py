"""Simulated files with one cell on a line. Each year's figures are a multiple of one small table's."""

import pytest
from importers.offices import cells, expenditure, imported, table

SUPPLY = {"CPA_A": {"A": 90, "P7": 10, "TS_BP": 100}, "CPA_B": {"A": 10, "B": 200, "P7": 40, "TS_BP": 250}}
SUPPLY |= {"CPA_C": {"C": 50, "TS_BP": 50}}
USE = {
    "B1G": {"A": 65, "B": 100, "C": 35},
    "B2A3G": {"A": 35, "B": 30, "C": 15},
    "CPA_A": {"A": 10, "B": 50, "P3": 20, "P3_S14": 20, "P6": 20, "TU": 100},
    "CPA_B": {"A": 20, "B": 40, "C": 12, "P3": 113, "P3_S13": 13, "P3_S14": 100, "P6": 65, "TU": 250},
    "CPA_C": {"A": 5, "B": 10, "C": 3, "P3": 32, "P3_S14": 32, "TU": 50},
    "D1": {"A": 30, "B": 70, "C": 20},
    "P1": {"A": 100, "B": 200, "C": 50},
}


def listed(matrix):
    return [(row, column, value) for row, own in matrix.items() for column, value in own.items()]


def sdmx(matrix):
    lines = ["DATAFLOW,freq,unit,induse,prod_na,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG"]
    for geo, year, times in (("EE", 2019, 1), ("EE", 2020, 2), ("LV", 2020, 3)):
        lines += [f"X,A,MIO_EUR,{column},{row},{geo},{year},{value * times}," for row, column, value in listed(matrix)]
    return "\n".join(lines)


def bulk(matrix):
    lines = [f"A,MIO_EUR,{column},{row},EE\t{value} p\t: " for row, column, value in listed(matrix)]
    return "\n".join(["freq,unit,induse,prod_na,geo\\TIME_PERIOD\t2019 \t2020 ", *lines])


def test_each_country_and_year_of_a_long_file_is_a_table(tmp_path):
    result = imported(tmp_path, {"s.csv": sdmx(SUPPLY), "u.csv": sdmx(USE)})
    assert [expenditure(result, 2019), cells(result, "make", 2019).at["A", "CPA_B"]] == [200, 10]
    assert table(result, "extracts/LV/2020/use").query("input == 'D1' and purchaser == 'B'")["value"].item() == "210"
    assert (result.root / "makeuse.toml").read_text().splitlines()[2:4] == ['currency = "EUR"', "scale = 1000000"]


def test_margins_listed_among_the_industries_are_not_one(tmp_path):
    supply = {row: own | {"AM": {"CPA_A": 8, "CPA_C": -8}.get(row, 0)} for row, own in SUPPLY.items()}
    result = imported(tmp_path, {"s.csv": sdmx(supply), "u.csv": sdmx(USE)}, "--region", "EE", "--year", 2019)
    assert table(result, "classifications/industries")["code"].tolist() == ["A", "B", "C"]


def test_flags_choose_among_them(tmp_path):
    result = imported(tmp_path, {"s.csv": sdmx(SUPPLY), "u.csv": sdmx(USE)}, "--region", "LV", "--year", 2020)
    assert [path.parent.name for path in result.root.glob("extracts/*/*")] == ["LV"]
    assert expenditure(result) == 600


def test_a_bulk_file_with_flags_and_a_year_that_is_not_available(tmp_path):
    result = imported(tmp_path, {"s.tsv": bulk(SUPPLY), "u.tsv": bulk(USE)})
    assert [path.name for path in result.root.glob("extracts/*/*")] == ["2019"]
    assert expenditure(result) == 200


@pytest.mark.parametrize(
    ("more", "said", "message"),
    [
        ("\nX,A,MIO_EUR,A,D1,EE,2019,31,", None, "This cell is given twice"),
        ("", '[select]\ngeo = "LT"', "the file has EE, LV"),
    ],
)
def test_faults_of_a_long_file_are_named(tmp_path, more, said, message):
    assert message in imported(tmp_path, {"s.csv": sdmx(SUPPLY), "u.csv": sdmx(USE) + more}, settings=said).err
