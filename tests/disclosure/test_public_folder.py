"""Real builds: what reaches `public/` and Dagster, what other releases give away, and reading a release back."""

import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
from disclosure.census import project, random_returns, release
from disclosure.reader import read
from support import append, makeuse, write

from makeuse.compilation.chain import compile_project
from makeuse.disclosure.secondary_suppression import SecondarySuppression

RETURNS = random_returns(5, 4, 6)
LEDGER = "table,row,column,action,value,reason,author\nuse,W,I0,lock,,strike-at-the-mill,the-analyst\n"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    root = project(tmp_path_factory.mktemp("built"), RETURNS, files={"adjustments/R/2000.csv": LEDGER})
    result = makeuse("build", root)
    assert result.status == 0, result.err
    return root, result


@pytest.fixture
def copy(built, tmp_path):
    return shutil.copytree(built[0], tmp_path / "copy", ignore=shutil.ignore_patterns(".dagster"))


def table(root, name):
    return pd.read_parquet(root / f"warehouse/current/R/2000/{name}.parquet")


def test_public_holds_no_name_reason_rule_or_hidden_value(built):
    root, _ = built
    files = list((root / "public").rglob("*.parquet"))
    others = {path.name for path in (root / "public").rglob("*") if path.is_file()} - {path.name for path in files}
    assert others == {"report.html", "tables.xlsx"}
    assert {path.relative_to(root).parts[3] for path in files} == {"detail", "S", "own"}
    tables = [pd.read_parquet(path) for path in files]
    texts = " ".join(t.select_dtypes(exclude="number").to_csv() + " ".join(t.columns) for t in tables)
    with zipfile.ZipFile(root / "public/R/2000/detail/tables.xlsx") as book:
        texts += "".join(book.read(name).decode() for name in book.namelist() if "theme" not in name)
    texts += (root / "public/R/2000/report.html").read_text(encoding="utf-8")
    assert str(root) not in texts and "warehouse" not in texts
    for word in ("plant-", "firm-", "group-", "strike-at", "the-analyst", "secondary", "dominance", "percent"):
        assert word not in texts
    numbers = np.abs(np.concatenate([t["value"].dropna() for t in tables if "value" in t]))
    secrets = [*table(root, "suppressions").query("status == 'primary'")["value"], *RETURNS["value"]]
    secrets = [secret for secret in secrets if secret % 1]  # Any rounded figure may equal a whole number by chance.
    assert len(secrets) > 100
    assert not np.isclose(numbers[:, None], np.abs(secrets), rtol=1e-9).any()


def test_dagster_and_the_terminal_hear_of_no_return_or_hidden_value(built):
    root, result = built
    said = b"".join(path.read_bytes() for path in (root / ".dagster").rglob("*") if path.is_file())
    assert b"disclosure_audit" in said
    said += (result.out + result.err).encode()
    values = [value for value in table(root, "suppressions")["value"] if value > 1000 and round(value * 100) % 10]
    words = ["plant-", "firm-", "dominance_k", *(f"{value:{style}}" for value in values for style in (".2f", ",.2f"))]
    assert [word for word in words if word.encode() in said] == []


def test_a_failed_audit_stops_the_build_and_keeps_the_last_release(copy, monkeypatch):
    before = {path: path.read_bytes() for path in (copy / "public").rglob("*.parquet")}
    append(copy / "makeuse.toml", "full_ranges = true\n")
    for step in ("protect_all", "protect_sum"):
        monkeypatch.setattr(SecondarySuppression, step, lambda *_: None)
    result = makeuse("build", copy)
    assert result.status == 1
    assert "disclosure_audit" in result.err
    assert {path: path.read_bytes() for path in (copy / "public").rglob("*.parquet")} == before


@pytest.mark.thorough
def test_a_revision_that_shows_what_was_hidden_is_flagged_and_can_keep_it_hidden(copy):
    write(copy, {"extracts/R/2000/waivers.csv": "\n".join(["enterprise", *RETURNS["enterprise"].unique()[::2]])})
    assert "hidden_in_other_version" in release(copy).kinds
    shutil.copy(copy / "warehouse/current/R/2000/suppressions.parquet", copy / "extracts/R/2000/hidden_before.parquet")
    again = release(copy)
    assert again.passed
    assert "hidden_in_other_version" not in again.kinds
    assert {*table(copy, "suppressions").set_index(again.hidden.index.names).index} <= {*again.hidden.index}


@pytest.mark.thorough
def test_a_year_that_copies_the_year_before_hides_what_that_year_hid(copy):
    totals = {
        "outputs": 1.1 * table(copy, "make").groupby("industry")["value"].sum(),
        "use": 1.1
        * table(copy, "use").query("purchaser in ['C', 'X', 'M']").set_index(["input", "purchaser"])["value"],
    }
    write(copy, {f"extracts/R/2001/{name}.csv": values.to_csv() for name, values in totals.items()})
    # One industry has a new code.
    write(copy, {"concordances/2001/changes.csv": "dimension,from,to\nindustries,I3,I9\n"})
    for path in ("classifications/industries.csv", "extracts/R/2001/outputs.csv"):
        write(copy, {path: (copy / path).read_text(encoding="utf-8").replace("I3,", "I9,")})
    later, before = release(copy, 2001), table(copy, "suppressions").query("status == 'primary'")
    assert later.passed
    assert {*before["col"]} >= {"I3"}
    before = before.replace("I3", "I9")
    assert (later.hidden.loc[before.set_index(later.hidden.index.names).index, "rule"] == "earlier").all()


def imported(folder, into, settings=""):
    result = makeuse("import", folder, "--into", into)
    assert result.status == 0, result.err
    text = (into / "makeuse.toml").read_text(encoding="utf-8")
    assert "[suppressed]" not in text.splitlines()
    append(into / "makeuse.toml", settings)
    return into


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize("level", ["detail", "S", "own"])
def test_each_level_reads_back_with_its_cells_and_totals(built, tmp_path, level):
    folder = built[0] / "public/R/2000" / level
    accounts = compile_project(imported(folder, tmp_path / "back")).accounts
    assert accounts.gdp["income"] == pytest.approx(RETURNS.query("item in ['W', 'P']")["value"].sum(), abs=1)
    for name in ("make", "use"):
        cells = getattr(accounts, name).stack()
        shown = pd.Series(read(folder, name)).dropna()[lambda shown, cells=cells: shown.index.isin(cells.index)]
        assert cells[shown.index].tolist() == pytest.approx(shown.tolist())
    outputs = pd.Series(read(folder, "totals"))["industries"].dropna()
    assert accounts.industry_output[outputs.index].tolist() == pytest.approx(outputs.tolist())


@pytest.mark.thorough
def test_the_whole_release_builds_with_estimates_that_meet_its_higher_levels(built, tmp_path):
    root, _ = built
    back = imported(root / "public", tmp_path / "back", '\n[suppressed]\ntreatment = "estimate"\nranges = true\n')
    result = makeuse("build", back)
    assert result.status == 0, result.err
    controls = pd.read_csv(back / "extracts/R/2000/controls.csv").dropna(subset=["row", "column"])
    assert len(controls)
    codes = pd.read_parquet(back / "warehouse/current/R/2000/levels.parquet").groupby("parent")["code"].agg(list)
    for name, row, column, value in controls[["table", "row", "column", "value"]].to_numpy():
        cells = table(back, name)
        inside = cells.iloc[:, 2].isin(codes.get(row, [row])) & cells.iloc[:, 3].isin(codes.get(column, [column]))
        assert cells.loc[inside, "value"].sum() == pytest.approx(value)
    ranges = table(back, "cell_ranges").merge(
        table(root, "suppressions").query("level == 'detail'"), on=["table_name", "row", "col"]
    )
    assert len(ranges) > 5
    assert (
        ranges["value"].between(ranges["lowest"].fillna(-np.inf) - 1e-6, ranges["highest"].fillna(np.inf) + 1e-6).all()
    )


def test_a_damaged_release_is_refused(copy, tmp_path):
    (copy / "public/R/2000/S/totals.parquet").write_text("not a table")
    result = makeuse("import", copy / "public", "--into", tmp_path / "back")
    assert (result.status, "damaged" in result.err) == (1, True)
