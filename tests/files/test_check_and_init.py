import os
import re
import shutil
import subprocess
import sys

import pytest
from support import DATA, append, makeuse, write

from makeuse.core.schemas import EXTRACTS
from makeuse.core.settings import Settings
from makeuse.core.settings.series_settings import Schedule
from makeuse.files.settings_file import parse_settings
from makeuse.files.table_reader import read_table
from makeuse.files.templates import settings_template

LEDGER = "table,row,column,action,value,reason,author\n"


def snapshot(root):
    return {path: path.is_file() and path.read_bytes() for path in root.rglob("*")}


@pytest.mark.thorough
def test_check_writes_nothing_and_stays_light(tiny):
    before = snapshot(tiny)
    script = (
        "import sys, makeuse.files.settings_file; assert 'pandas' not in sys.modules\n"
        "from makeuse.pipelines.cli import main; assert main(['check', '.']) == 0\n"
        "assert not {'dagster', 'great_expectations'} & set(sys.modules)"
    )
    result = subprocess.run([sys.executable, "-c", script], cwd=tiny, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert "T 2000: no problems" in result.stdout
    assert snapshot(tiny) == before


def test_check_lists_every_partition_without_repeats(tiny):
    shutil.copytree(tiny / "extracts/T", tiny / "extracts/U")
    append(tiny / "classifications/industries.csv", "F,Again\n")
    append(tiny / "extracts/T/2000/use.csv", "1,M,5\n")
    append(tiny / "extracts/U/2000/use.csv", "01,M,\n")
    write(tiny, {"adjustments/V/2000.csv": LEDGER, "extracts/T/2001-02/use.csv": ""})
    result = makeuse("check", tiny)
    assert (result.status, result.err.splitlines()[-1]) == (1, "5 problems to mend.")
    assert "extracts/U" not in makeuse("check", tiny, "--region", "T").err
    assert "There is for: T 2000, U 2000" in makeuse("check", tiny, "--year", 1999).err


def test_check_finds_what_only_the_first_estimates_show(tiny):
    append(tiny / "extracts/T/2000/use.csv", "01,INV,x\n02,INV,x\n01,X,x\n02,X,x\n")
    result = makeuse("check", tiny)
    assert result.status == 1
    assert "total" in result.err


def test_check_waits_for_the_year_that_is_the_reference(tiny):
    write(tiny, {"extracts/T/2001/outputs.csv": "industry,value\nF,410\nM,900\nS,1600\n"})
    result = makeuse("check", tiny)
    assert result.status == 0
    assert "once T 2000, its reference, is built" in result.out


def test_check_of_no_project(tmp_path):
    result = makeuse("check", tmp_path / "nothing")
    assert result.status == 1
    assert "makeuse init" in result.err


@pytest.fixture
def empty(tmp_path):
    assert makeuse("init", tmp_path / "new project").status == 0
    return tmp_path / "new project"


def test_check_of_an_empty_project_says_what_to_fill_in(empty):
    result = makeuse("check", empty)
    assert result.status == 1
    assert result.err.count("no codes yet") == 4
    assert "extracts/<region>/<year>/" in result.err
    assert {"warehouse/", ".dagster/"} <= set((empty / ".gitignore").read_text().split())


def test_templates_can_be_filled_in(empty):
    for name, table in EXTRACTS.items():
        assert read_table(empty / f"templates/{name}.csv", table).empty
    (empty / "extracts/NS/1974").mkdir(parents=True)
    for name in ("make", "use", "margins"):
        shutil.copy(empty / f"templates/{name}.csv", empty / "extracts/NS/1974")
    for source in (DATA / "ns-1974").glob("[ce][lx][at]*/**/*.csv"):
        append(empty / source.relative_to(DATA / "ns-1974"), source.read_text().partition("\n")[2])
    result = makeuse("check", empty)
    assert (result.status, result.err) == (0, "")
    assert "139 rows" in result.out


def test_the_settings_template_shows_the_true_defaults():
    assert parse_settings(settings_template().encode()) == Settings(
        ui_token=True, schedule=Schedule(hold_for_review=True)
    )
    live = parse_settings(re.sub(r"(?m)^# (\[.*\]|\w+ = (?!\.\.\.).*)$", r"\1", settings_template()).encode())
    assert live == Settings(
        ui_token=True,
        schedule=Schedule(hold_for_review=True),
        confidentiality=type(live.confidentiality)(),
        regionalized=type(live.regionalized)(),
    )
    assert None not in (live.confidentiality, live.regionalized)


def test_init_overwrites_nothing(tiny):
    (tiny / "concordances/famex.csv").rename(tiny / "concordances/famex.txt")
    before = snapshot(tiny)
    assert makeuse("init", tiny).status == 0
    assert before.items() <= snapshot(tiny).items()
    assert makeuse("check", tiny).status == 0
    assert makeuse("init", tiny / "makeuse.toml").status == 1


def test_a_locale_without_accents_gets_no_traceback(tmp_path):
    command = [sys.executable, "-m", "makeuse.pipelines.cli", "init", tmp_path / "pêche"]
    done = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "ascii"}, capture_output=True, check=True)
    assert "pêche" in done.stdout.decode()
