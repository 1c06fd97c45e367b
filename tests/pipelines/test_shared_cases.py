"""The shared cases on compiling and reading, each held to its own `case.toml`."""

import re
import shlex
import tomllib

import duckdb
import pytest
from in_process import without_dagster
from support import copy_project

CASES = {
    "compiling": """census-exports-are-a-part census-omits-services dummy-hides-imports famex-counted-twice
        famex-shortfall level-joins-exports-and-re-exports next-year-from-same-totals one-import-reported
        placeholder-industry residuals-hide-a-typo split-shares-differ""",
    "reading": """merged-purchaser owner-under-another-name period-under-another-name satellite-units sheet-continues
        stata-extract total-group uncalculated-formula weight-column""",
    "valuing": "depreciation-as-surplus vat-total re-exports-deflated",
}


@pytest.mark.thorough(after=3)
@pytest.mark.parametrize("name", [f"{folder}/{name}" for folder, names in CASES.items() for name in names.split()])
def test_a_case_gives_its_right_value_or_names_the_cause(shared, tmp_path, monkeypatch, name):
    root = copy_project(shared / "cases" / name, tmp_path / "case")
    case = tomllib.loads((root / "case.toml").read_text(encoding="utf-8"))
    monkeypatch.chdir(root)
    for command in case["run"]:
        result = without_dagster(*shlex.split(command)[1:])
    printed = result.out + result.err
    if "says" in case:
        assert re.search(case["says"], printed, re.IGNORECASE)
    elif not ("or_says" in case and re.search(case["or_says"], printed, re.IGNORECASE)):
        assert result.status == 0, result.err
        (root / "printed.csv").write_text(result.out, encoding="utf-8")
        with duckdb.connect(next(root.glob("**/warehouse/makeuse.duckdb")), read_only=True) as database:
            assert database.sql(case["query"]).fetchall()[0][0] == pytest.approx(case["right"], abs=case["within"])


@pytest.mark.thorough
def test_re_exports_that_are_known_leave_no_growth(shared, tmp_path):
    root = copy_project(shared / "cases/valuing/re-exports-deflated", tmp_path / "case")
    (root / "extracts/rxfold/2021/imported_use.csv").write_text("input,purchaser,value\nM,X,1100\n", encoding="utf-8")
    assert without_dagster("build", root).status == 0
    with duckdb.connect(root / "warehouse/makeuse.duckdb", read_only=True) as database:
        growth = database.sql("select growth from volumes where measure = 'gdp' and year = 2021").fetchall()[0][0]
    assert growth == pytest.approx(0, abs=1e-9)
