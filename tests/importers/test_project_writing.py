import errno
from pathlib import Path

import pytest
from disclosure.census import release
from importers.offices import MAKE, PURCHASES, SUPPLY, USE, built, contents, imported
from support import append, makeuse

from makeuse.compilation.chain import compile_project

FILES = {"a.csv": MAKE, "b.csv": USE}


def of_year(year, files=FILES):
    return {name: text.replace("2020", str(year)) for name, text in files.items()}


def test_another_year_and_region_join_without_touching_anything(tmp_path):
    first = imported(tmp_path, FILES, "--region", "North")
    append(first.root / "makeuse.toml", "# mine\n")
    before = contents(first.root)
    assert imported(tmp_path, of_year(2021)).status == 0
    result = imported(tmp_path, FILES, "--region", "South")
    after = contents(first.root)
    assert before.items() <= after.items()
    assert {path.rpartition("/")[0] for path in after.keys() - before} == {"extracts/North/2021", "extracts/South/2020"}
    assert built(result, "South").gdp["income"] == pytest.approx(200)


def test_the_same_import_twice_changes_nothing_and_an_edit_is_kept(tmp_path):
    root = imported(tmp_path, FILES).root
    assert "has it all already" in imported(tmp_path, FILES).out
    append(root / "extracts/R/2020/use.csv", "\n")
    (root / "extracts/R/2020/make.csv").unlink()
    before = contents(root)
    assert "already has extracts/R/2020/use.csv" in imported(tmp_path, FILES).err
    assert contents(root) == before


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize("year", [2019, 2021])
def test_a_year_with_other_codes_leaves_the_rest_as_they_were(tmp_path, year):
    imported(tmp_path, FILES)
    imported(tmp_path, of_year(2022))
    result = imported(tmp_path, of_year(year, {"a.csv": SUPPLY, "b.csv": PURCHASES}))
    assert (result.root / f"classifications/{year}/final_demand.csv").exists()
    gdp = [built(result, "R", each).gdp["income"] for each in (year, 2020, 2022)]
    assert gdp == pytest.approx([220, 200, 200])


def test_regions_of_one_year_must_share_codes(tmp_path):
    imported(tmp_path, FILES)
    assert "other codes for 2020" in imported(tmp_path, {"a.csv": SUPPLY, "b.csv": PURCHASES}, "--region", "S").err


def test_units_are_converted_and_currencies_are_not(tmp_path):
    imported(tmp_path, FILES)
    assert "one currency" in imported(tmp_path, of_year(2021), settings='currency = "CAD"').err
    result = imported(tmp_path, of_year(2021), settings="scale = 1000")
    assert built(result, "R", 2021).gdp["income"] == pytest.approx(0.2)


def test_into_an_empty_project(tmp_path):
    assert makeuse("init", tmp_path / "project").status == 0
    assert built(imported(tmp_path, FILES)).gdp["income"] == pytest.approx(200e6)


@pytest.mark.parametrize("existing", [False, True])
def test_a_failure_while_writing_leaves_nothing(tmp_path, monkeypatch, existing):
    if existing:
        imported(tmp_path, of_year(2019, {"a.csv": SUPPLY, "b.csv": PURCHASES}))
    before, move = contents(tmp_path / "project"), Path.replace

    def full(source, target):
        if "extracts" in target.parts or not existing:
            raise OSError(errno.ENOSPC, "No space left on device")
        return move(source, target)

    monkeypatch.setattr(Path, "replace", full)
    assert "No space left" in imported(tmp_path, FILES).err
    assert contents(tmp_path / "project") == before
    assert not list(tmp_path.rglob(".importing*"))


@pytest.mark.thorough
def test_a_public_release_becomes_a_project(tiny, tmp_path):
    append(tiny / "makeuse.toml", "\n[confidentiality]\n")
    release(tiny)
    whole = imported(tmp_path / "whole", [tiny / "public"])
    files = imported(tmp_path / "files", sorted((tiny / "public/T/2000/detail").iterdir()))
    assert contents(whole.root) == contents(files.root)
    assert built(whole).gdp == pytest.approx(compile_project(tiny).accounts.gdp, abs=1)
