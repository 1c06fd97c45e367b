import csv
import shutil

import openpyxl
import pandas as pd
import pytest
from in_process import without_dagster
from small import small
from support import makeuse, write

from makeuse.compilation.chain import compile_project
from makeuse.warehouse.builds import open_build


def exported(root, target, *options):
    result = makeuse("export", root, target, *options)
    assert result.status == 0, result.err
    return target


def imported(source, into):
    result = makeuse("import", source, "--into", into)
    assert result.status == 0, result.err
    return compile_project(into)


def matrix(sheet):
    """By code, or by title for a total."""
    _, _, codes, titles, *body = sheet.values
    names = [code or title for code, title in zip(codes[2:], titles[2:], strict=True)]
    return pd.DataFrame([row[2:] for row in body], [row[0] or row[1] for row in body], names)


def assert_same(found, expected):
    for name in ("make", "use", "use_purchasers"):
        pd.testing.assert_frame_equal(getattr(found, name), getattr(expected, name), atol=1e-8, check_names=False)


@pytest.fixture(scope="module")
def workbook(worked, tmp_path_factory):
    return exported(worked, tmp_path_factory.mktemp("export") / "tiny.xlsx", "--year", 2000)


def test_the_workbook_is_laid_out_as_agencies_publish(workbook, worked):
    book = openpyxl.load_workbook(workbook)
    assert book.sheetnames[:4] == ["About", "Make", "Use", "Final demand"]
    assert (book["Use"].freeze_panes, book["Use"]["A5"].value, book["Use"]["B5"].value) == ("C5", "01", "Fish")
    assert book["Use"]["A2"].value == "CONFIDENTIAL. Tiny: T 2000, CAD thousands"
    make, use, final = (matrix(book[name]) for name in ("Make", "Use", "Final demand"))
    for cell in pd.read_csv(worked / "expected/use.csv", dtype={"input": str}).itertuples():
        assert (use if cell.purchaser in use else final).at[cell.input, cell.purchaser] == pytest.approx(cell.value)
    assert make["Total industry output"].tolist() == pytest.approx([400, 1000, 1500, 2900])
    assert use.iloc[-1].tolist() == pytest.approx([400, 1000, 1500, 2900])
    assert final.at["Total", "Total final demand"] == pytest.approx(2037.2)
    assert final["Total use"].iloc[:5].tolist() == pytest.approx([400, 1000, 300, 450, 750])
    food = next(row for row in book["Margins"].values if row[:3] == ("02", "Food", "PE"))
    assert food[4:] == pytest.approx((800.8, 286, 57.2, 1144))
    assert [row[2] for row in book["Multipliers"].values][2:6] == ["Open model", "Output", "Direct", 1]


@pytest.mark.parametrize(("name", "form"), [("tiny.xlsx", "xlsx"), ("tiny", "csv")])
def test_an_export_imports_back_to_the_same_tables(worked, tmp_path, name, form):
    back = imported(exported(worked, tmp_path / name, "--year", 2000, "--format", form), tmp_path / "back")
    build = open_build(worked, year=2000)
    assert_same(back.accounts, build.accounts)
    assert back.accounts.margins["value"].tolist() == pytest.approx(build.accounts.margins["value"].tolist())
    for table, frame in build.classifications.to_tables().items():
        pd.testing.assert_frame_equal(back.accounts.classifications.to_tables()[table], frame)
    assert (back.inputs.settings.name, back.inputs.settings.unit) == ("Tiny", "CAD thousands")
    assert back.inputs.extract("satellites")["value"].tolist() == [10, 20, 30]


def test_a_level(worked, tmp_path):
    target = exported(worked, tmp_path / "s.xlsx", "--year", 2000, "--level", "S")
    book = openpyxl.load_workbook(target)
    assert matrix(book["Make"])["Total industry output"].to_dict()["goods"] == pytest.approx(1400)
    assert ("jobs", "goods", "goods", 30) in book["Satellites"].values
    assert imported(target, tmp_path / "back").accounts.use.at["W", "goods"] == pytest.approx(450)


@pytest.mark.thorough
def test_dummy_and_shared_codes_come_back(twins, tmp_path):
    accounts = open_build(twins).accounts
    assert len(accounts.classifications.dummies("industries"))
    assert_same(imported(exported(twins, tmp_path / "x.xlsx"), tmp_path / "back").accounts, accounts)


def test_text_stays_text(hostile, titles, tmp_path):
    book = openpyxl.load_workbook(exported(hostile, tmp_path / "h.xlsx"))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f"]
    assert set(titles.values()) <= {cell.value for cell in cells}
    folder = exported(hostile, tmp_path / "csv", "--format", "csv")
    fields = [
        f for path in folder.iterdir() for row in csv.reader(path.read_text("utf-8-sig").splitlines()) for f in row
    ]
    assert {field for field in fields if field.startswith(("=", "@"))} == {f'="{titles[code]}"' for code in "tB"}
    for source in (tmp_path / "h.xlsx", folder):
        codes = imported(source, tmp_path / f"back{source.suffix}").accounts.classifications
        assert codes.titles("commodities", "industries").to_dict() == titles


def test_a_public_export_needs_only_the_release_and_adds_nothing_to_it(hostile, tmp_path):
    release = shutil.copytree(hostile / "public", tmp_path / "release")
    book = openpyxl.load_workbook(exported(release, tmp_path / "p.xlsx", "--public"))
    use = matrix(book["Use"])
    assert use.at["b", "A"] == use.at["b", "Total bought by industries"] == use.at["Total commodities", "A"] == "x"
    values = [value for sheet in book for row in sheet.values for value in row]
    for secret in open_build(hostile).table("suppressions").query("value != 0")["value"]:
        assert pytest.approx(secret, rel=1e-9) not in values
    assert "CONFIDENTIAL." not in book["Use"]["A2"].value
    assert_same(imported(tmp_path / "p.xlsx", tmp_path / "a").accounts, imported(release, tmp_path / "b").accounts)


@pytest.mark.thorough
def test_public_multipliers_are_the_warehouses_when_nothing_is_hidden(tmp_path):
    root = small(tmp_path / "open", settings='[confidentiality]\n[model]\nleakages = "none"\n')
    assert without_dagster("build", root).status == 0
    public, own = (
        pd.read_excel(
            exported(root, tmp_path / f"{len(flags)}.xlsx", *flags), "Multipliers", header=[2, 3, 4], engine="openpyxl"
        )
        for flags in (["--public"], [])
    )
    pd.testing.assert_frame_equal(public, own[public.columns], atol=0.0005, check_dtype=False)
    assert public.shape == (2, 72)
    assert imported(tmp_path / "0.xlsx", tmp_path / "back").inputs.settings.model.leakages == "none"


def edited(workbook, tmp_path, sheet, cell, value):
    book = openpyxl.load_workbook(workbook)
    book[sheet][cell] = value
    book.save(tmp_path / "edited.xlsx")
    return makeuse("import", tmp_path / "edited.xlsx", "--into", tmp_path / "back")


@pytest.mark.parametrize(
    ("sheet", "cell", "value", "status", "said"),
    [
        ("Make", "C5", 410, 0, "comes to 410, not 400"),
        ("Use", "D5", 1, 0, "(01, M) comes to 378, not 1"),
        ("Make", "C5", "lots", 1, "sheet Make, line 5, column 01: 'lots' is not a number"),
        ("Make", "C3", 1, 1, "Did you mean '01'?"),
        ("Margins", "C5", "ZZ", 1, "line 5, column Purchaser: 'ZZ' is not in the sheet Codes"),
        ("About", "B7", "soon", 1, "Year of four digits"),
    ],
)
def test_no_edit_is_lost_in_silence(workbook, tmp_path, sheet, cell, value, status, said):
    result = edited(workbook, tmp_path, sheet, cell, value)
    assert (result.status, (tmp_path / "back").exists()) == (status, not status)
    assert said in result.out + result.err


@pytest.mark.parametrize(
    ("target", "options", "status", "said"),
    [
        ("taken.xlsx", [], 1, "--force"),
        (".", ["--format", "csv"], 1, "new or empty folder"),
        ("out.csv", [], 2, "--format csv"),
        ("out.xlsx", ["--level", "s"], 1, "Did you mean 'S'?"),
        ("out.xlsx", ["--public"], 1, "no public release"),
        ("taken.xlsx/out.xlsx", [], 1, "could not be written"),
    ],
)
def test_refusals_write_nothing(worked, tmp_path, target, options, status, said):
    write(tmp_path, {"taken.xlsx": "mine"})
    result = makeuse("export", worked, tmp_path / target, "--year", 2000, *options)
    assert (result.status, said in result.err) == (status, True), result.err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("taken.xlsx", "mine")]


def test_nothing_from_the_warehouse_is_written_into_public(hostile, tmp_path):
    write(tmp_path, {"shock.csv": "commodity,value\na,1\n"})
    before = sorted((hostile / "public").rglob("*"))
    for command in (
        ("export", hostile, hostile / "public/R/../tables.xlsx"),
        ("impact", hostile, tmp_path / "shock.csv", "--report", hostile / "public/impact.html"),
    ):
        assert "only builds write to" in makeuse(*command).err
    assert sorted((hostile / "public").rglob("*")) == before
