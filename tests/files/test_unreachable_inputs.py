"""An input that cannot be reached is refused, and never taken to be absent."""

import os
import shutil

import pytest
from support import makeuse, write
from years import add_year, economy, project

from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.files.input_listing import REFUSED, input_hashes
from makeuse.files.project_files import check_project, list_partitions, read_inputs

R = Partition("R", 2000)


@pytest.fixture
def root(tmp_path):
    root = project(tmp_path)
    add_year(root, 2000, economy())
    return root


def dead(root, name):
    shutil.rmtree(root / name, ignore_errors=True)
    (root / name).parent.mkdir(parents=True, exist_ok=True)
    (root / name).symlink_to(root / "unmounted")


FOLDERS = ["adjustments", "accepted", "decisions", "concordances", "classifications", "surveys", "expectations"]
WITHIN = ["adjustments/R", "accepted/R", "decisions/R", "classifications/1999", "concordances/2000", "surveys/2000"]
FILES = ["surveys/mills.toml", "surveys/2000/items.csv", "expectations/own.csv"]


@pytest.mark.parametrize("name", [*FOLDERS, *WITHIN, *FILES, "extracts/R/2000"])
def test_a_dead_link_refuses_the_year_and_makes_it_stale(root, name):
    dead(root, name)
    assert list_partitions(root) == [R]
    with pytest.raises(RefusalError, match=f"^{name}: This is a link"):
        read_inputs(root, R)
    assert name + REFUSED in input_hashes(root, R)


@pytest.mark.parametrize("name", ["adjustments/Q", "classifications/2001", "extracts/R/2000/notes", "papers"])
def test_one_where_the_year_does_not_look_is_no_obstacle(root, name):
    dead(root, name)
    assert len(read_inputs(root, R).extract("make"))


@pytest.mark.parametrize("name", ["extracts", "extracts/Q"])
def test_a_dead_link_for_regions_is_a_problem_of_the_project(root, name):
    dead(root, name)
    assert [problem.file for problem in check_project(root)] == [name]


@pytest.mark.parametrize("path", ["raw/*.csv", "raw", "*/returns.csv"])
def test_a_survey_behind_a_dead_link_is_not_taken_for_one_that_skipped_the_year(root, path):
    add_year(root, 2001, economy())
    write(root, {"surveys/mills.toml": f'scale = 1\n[files.returns]\npath = "{path}"\n'})
    write(root, {"extracts/R/2001/raw/returns.csv": "id,value\n1,2\n"})
    dead(root, "extracts/R/2000/raw")
    assert input_hashes(root, R)["extracts/R/2000/raw"] == ""


def test_a_folder_that_is_closed_or_has_become_a_file_is_refused(root, monkeypatch):
    write(root, {"adjustments": "../share/adjustments", "accepted/R/2000.csv": ""})
    monkeypatch.setattr(os, "access", lambda path, _: path != root / "accepted/R")
    with pytest.raises(RefusalError, match=r"(?s)accepted/R: This account may not.*adjustments: This is a file"):
        read_inputs(root, R)


def test_check_and_adjust_name_the_link(root):
    dead(root, "adjustments")
    entry = ("use", "a", "X", "add", 1, "--reason", "r", "--author", "a")
    for result in (makeuse("check", root), makeuse("adjust", root, *entry)):
        assert (result.status, "adjustments: This is a link" in result.err) == (1, True)
