"""The surveys in the report and in `explain`, and nowhere public. All returns here are simulated."""

import re
import zipfile
from dataclasses import replace

import diaries
import pandas as pd
import pytest
from support import dagster_text, makeuse

from makeuse.reports.html.pages import build_report
from makeuse.reports.terminal.cell_history import explain_cell
from makeuse.warehouse.builds import open_build

NAME = "<i>Secret{}"
# Plant 0 reports in plain currency, and plant 2 exports more than it ships.
SLIPPED, HOUSEHOLD_RENT = 40123, 12345.67
SURVEY_TABLES = ("return", "response_rates", "edit_counts", "item_cells", "survey_cells", "household_means")
SURVEY_TABLES += ("household_groups", "household_contributions")


def returns():
    rows = ["establishment,enterprise,industry,flow,item,value"]
    for number in range(14):
        size, unit = 40.123 + 3 * number, 1000 if number == 0 else 1
        figures = {
            "shipments,fillets": size,
            "exports,fillets": size * (1.5 if number == 2 else 0.3),
            "purchases,raw cod": size * (0.38 + 0.01 * (number % 5)),
            "purchases,services": size * (0.1 + 0.01 * (number % 3)),
            "purchases,payroll": size * (0.2 + 0.01 * (number % 4)),
        }
        name = NAME.format(number)
        rows += [f"{name},{name} Ltd,M,{item},{round(value * unit, 3)}" for item, value in figures.items()]
    return "\n".join(rows)


@pytest.fixture(scope="module")
def surveyed(tmp_path_factory):
    """14 of 16 plants respond. It is one whole build, so that Dagster's records can be read."""
    frame = "".join(f"{NAME.format(n)},{NAME.format(n)} Ltd,M,{40 + 3 * n}\n" for n in range(16))
    root = diaries.project(
        tmp_path_factory.mktemp("surveyed") / "project",
        homes=diaries.HOUSEHOLDS.replace("\n6,", "\nSecretHome,"),
        bought=diaries.PURCHASES.replace("\n6,", "\nSecretHome,").replace("12000", str(HOUSEHOLD_RENT)),
        files={"makeuse.toml": 'currency = "CAD"\nscale = 1000\n[confidentiality]\n'},
        manufactures=returns(),
        frame="establishment,enterprise,industry,size\n" + frame,
        margins="commodity,purchaser,margin,rate\n01,,trade,0.1\n02,X,trade,0.2\n02,PE,trade,0.25\n",
        controls="table,row,column,value\nuse,,PE,2100\n",
    )
    result = makeuse("build", root)
    assert result.status == 0, result.err
    return root


def amounts(text):
    """The column `in the cell` of an explanation, by each row's label."""
    lines = text[: text.index("\n\n", text.index("in the cell"))].splitlines()
    start = next(number for number, line in enumerate(lines) if "in the cell" in line)
    end = lines[start].index("in the cell") + len("in the cell")
    rows = (" ".join(line[:end].split()).rpartition(" ") for line in lines[start + 1 :])
    return {label: float(figure.replace(",", "")) for label, _, figure in rows}


def first_estimate(root, row, col):
    return open_build(root).table("changes", {"table_name": "use", "row": row, "col": col})["first"].item()


@pytest.mark.thorough
def test_explain_follows_a_cell_down_to_returns_that_add_up_to_it(surveyed):
    text = makeuse("explain", surveyed, "use", "01", "M").out
    *parts, (label, total) = amounts(text).items()
    assert (label, parts[-1][0]) == ("the survey in all", "3 other lines")
    assert sum(value for _, value in parts) == pytest.approx(total, abs=0.06)
    assert total == pytest.approx(first_estimate(surveyed, "01", "M"), abs=0.005)
    # The frame's sizes are 1,000, and the respondents' 833. Plant 13 bought 79.123 x 0.41.
    assert re.search(r"Secret13 +raw cod +32.44 +32.44 +1.200 +38.94 +extracts/T/2000/manufactures.csv, line 69", text)
    assert re.search(r"Survey +14 returns; standard error [\d.]+ \(0\.\d+%\); nothing imputed", text)


def test_explain_names_a_changed_return_however_small_it_is(surveyed):
    text = makeuse("explain", surveyed, "make", "M", "02").out
    assert re.search(rf"Secret0 +fillets +{SLIPPED:,} +40.12 +unit_slip", text)


@pytest.mark.parametrize(("cell", "between"), [(("02", "X"), "margins"), (("05", "PE"), "prorated to the total")])
def test_explain_says_what_lies_between_the_survey_and_the_first_estimate(surveyed, cell, between):
    rows = amounts(makeuse("explain", surveyed, "use", *cell).out)
    *parts, total, step, first = rows.values()
    assert between in list(rows)[-2]
    assert (sum(parts), total + step) == pytest.approx((total, first), abs=0.06)
    assert first == pytest.approx(first_estimate(surveyed, *cell), abs=0.005)


def test_explain_shows_a_households_purchase_with_its_period_weight_and_line(surveyed):
    text = makeuse("explain", surveyed, "use", "02", "PE").out
    assert re.search(r"SecretHome +groceries +400 +400 +x 52 +10.0 +208 +extracts/T/2000/bought.csv, line 7", text)


def test_the_report_has_each_step_and_keeps_names_as_text(surveyed):
    page = (surveyed / "warehouse/current/T/2000/report.html").read_text(encoding="utf-8")
    text = " ".join(re.sub("<[^>]*>", " ", page).split())
    assert "<i>Secret" not in page
    assert re.search(r"Returns to read.* 1 &lt;i&gt;Secret2 exports", text)
    assert re.search(rf"What moved most.*?&lt;i&gt;Secret0 shipments: fillets unit_slip {SLIPPED:,} 40.12", text)
    assert re.search(r"Response establishments.* 16 16 14 87.5% 83.3%", text)
    assert re.search(r"diary low 4 1 60 14,500 16,900", text)
    assert re.search(r"Largest standard errors.*?Use 02 Food PE Households Family expenditure survey 4 1,144", text)


def test_a_version_without_the_surveys_tables_still_explains_and_reports(surveyed):
    build = open_build(surveyed)
    tables = {name: digest for name, digest in build.manifest.tables.items() if not name.startswith(SURVEY_TABLES)}
    earlier = replace(build, manifest=replace(build.manifest, tables=tables))
    assert "Secret" not in explain_cell(earlier, "use", "01", "M")
    assert "Weakest cells" not in build_report(earlier, None, None)


def test_no_return_reaches_public_an_export_or_dagster(surveyed, tmp_path):
    assert makeuse("export", surveyed, tmp_path / "own.xlsx").status == 0
    assert makeuse("export", surveyed, tmp_path / "public", "--public", "--format", "csv").status == 0
    files = [path for folder in (surveyed, tmp_path) for path in (folder / "public").rglob("*") if path.is_file()]
    files += [tmp_path / "own.xlsx", *(path for path in (surveyed / ".dagster").rglob("*") if path.is_file())]
    texts = [dagster_text(surveyed)]
    for path in files:
        assert not path.name.startswith(SURVEY_TABLES)
        if path.suffix == ".parquet":
            texts.append(pd.read_parquet(path).to_csv())
        elif path.suffix == ".xlsx":
            with zipfile.ZipFile(path) as book:
                texts += [book.read(name).decode() for name in book.namelist()]
        else:
            texts.append(path.read_bytes().decode(errors="replace"))
    assert len(files) > 10
    assert "household_estimates" in texts[0]
    secrets = re.compile(rf"Secret\d|SecretHome|(?<![\w.-])({SLIPPED}|{SLIPPED:,}|{HOUSEHOLD_RENT})(?![\w-])")
    assert [found[0] for text in texts for found in secrets.finditer(text)] == []
