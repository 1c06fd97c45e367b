"""What is published is what the inputs say, or the user is told."""

import datetime
import os
import re
import shutil
import warnings
from types import SimpleNamespace

import pandas as pd
import pytest
from in_process import built, without_dagster
from small import small
from support import append, makeuse, write
from years import add_year, economy, level, project

from makeuse import open_project
from makeuse.compilation.previous_year import load_inputs
from makeuse.core.errors import Problem
from makeuse.core.partitions import Partition
from makeuse.core.schemas import OUTPUTS
from makeuse.files import doubtful_waivers, input_listing
from makeuse.pipelines import rereading
from makeuse.warehouse.arrivals import changes, inputs_stamp
from makeuse.warehouse.builds import open_build
from makeuse.warehouse.freshness import fingerprint, is_up_to_date
from makeuse.warehouse.other_years import orphans, previous_build
from makeuse.warehouse.outstanding import outstanding_note
from makeuse.warehouse.refusal_records import Refusal, record_refusal
from makeuse.warehouse.year_builds import builds_of

R = Partition("R", 2000)
OWN, LEDGER = "extracts/R/2000", "adjustments/R/2000.csv"
HEADER = "table,row,column,action,value,reason,author\n"


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    root = small(tmp_path_factory.mktemp("published"), ledger=["use,a,X,set,150", "use,b,X,lock,"])
    write(root, {"extracts/Q/2000/make.csv": "industry,commodity,value\nA,a,1\n"})
    write(root, {f"{OWN}/trade.csv": "commodity,origin,value\na,Q,5\n"})
    assert without_dagster("build", root, "--region", "R").status == 0
    return root


@pytest.fixture
def root(published, tmp_path):
    return shutil.copytree(published, tmp_path / "project")


def put(name, text="input,purchaser,value\n"):
    return lambda root: write(root, {name: text})


def dangling(name):
    def make(root):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).symlink_to("nowhere")

    return make


REFUSED = {
    "a misnamed extract": put(f"{OWN}/controls_2000.csv"),
    "two files for one table": put(f"{OWN}/use.xlsx"),
    "a wrong ending": put(f"{OWN}/outputs.json"),
    "a classification among extracts": put(f"{OWN}/industries.csv"),
    "a classification twice": put("classifications/industries.xlsx"),
    "a misnamed concordance": put("concordances/famex2.csv"),
    "a misnamed input folder": lambda root: (root / "concordance").mkdir(),
    "two ledgers": put("adjustments/R/2000.xlsx"),
    "two files of acceptances": lambda root: write(root, {"accepted/R/2000.csv": "", "accepted/R/2000.xlsx": ""}),
    "a broken link for an extract": dangling(f"{OWN}/outputs.csv"),
    "a broken link for decisions": dangling("decisions/R/2000.csv"),
    "a pipe": lambda root: os.mkfifo(root / OWN / "outputs.csv"),
    "a description of no files": put("surveys/mills.toml", 'scale = 1\n[files.returns]\npath = "none.csv"\n'),
    "an expectation": put("expectations/own.csv"),
    "a setting": lambda root: append(root / "makeuse.toml", "scael = 1\n"),
    "a trading partner that is gone": lambda root: shutil.rmtree(root / "extracts/Q"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_year_that_check_refuses_is_out_of_date_for_all(root, name):
    assert is_up_to_date(root, R)
    before = inputs_stamp(root)
    REFUSED[name](root)
    assert makeuse("check", root, "--region", "R").status == 1
    rereading.reread(root, R)
    assert not is_up_to_date(root, R)
    assert "stale" in makeuse("explain", root, "use", "a", "X").err
    assert inputs_stamp(root) != before
    if name != "a setting":  # That stops the sensors altogether.
        assert R in [change.partition for change in changes(root)]


def test_a_file_that_cannot_be_opened_is_out_of_date_and_stops_no_reader(root, monkeypatch):
    def denied(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(input_listing.hashlib, "file_digest", denied)
    result = makeuse("symmetric", root)
    assert (result.status, "is stale" in result.err) == (0, True)


@pytest.mark.thorough
def test_what_belongs_to_no_year_fails_the_build_but_not_the_other_years(root):
    write(root, dict.fromkeys(["extracts/R/2OO1/use.csv", "extracts/use.csv", "adjustments/R/2001.csv"], HEADER))
    shutil.rmtree(root / "extracts/Q")
    (root / OWN / "trade.csv").unlink()
    places = ["extracts/R/2OO1", "extracts/use.csv", "adjustments/R/2001.csv"]
    for _ in range(2):
        result = without_dagster("build", root)
        assert (result.status, "up to date" in result.out) == (1, False)
        assert all(place in result.err and place in outstanding_note(root) for place in places)
    assert open_build(root).manifest.version == 2
    assert without_dagster("build", root, "--region", "R").status == 0


def test_a_folder_of_prices_alone_is_read_and_not_built(root):
    add_year(root, 2001, prices=level(100))
    assert Partition("R", 2001) not in [change.partition for change in changes(root)]
    assert [makeuse(command, root, "--region", "R").status for command in ("check", "build")] == [0, 0]
    append(root / "extracts/R/2001/prices.csv", "b,domestic,dear\n")
    assert [makeuse(command, root, "--region", "R").status for command in ("check", "build")] == [1, 1]


def test_a_build_with_nothing_to_do_parses_nothing_until_the_surroundings_change(root, monkeypatch):
    read, real = [], rereading.checked_inputs
    monkeypatch.setattr(rereading, "checked_inputs", lambda *both: read.append(both) or real(*both))
    for name, readings in (("extracts/R/2001/make.csv", 0), ("extracts/P/2000/make.csv", 1), ("shock.csv", 1)):
        write(root, {name: "industry,commodity,value\nA,a,1\n"})
        rereading.reread(root, R)
        assert (is_up_to_date(root, R), len(read)) == (True, readings)


@pytest.mark.thorough
def test_a_waiver_that_expires_makes_its_year_out_of_date(root, monkeypatch):
    write(root, {f"{OWN}/waivers.csv": "enterprise,expires\nMill,2998\n"})
    append(root / "makeuse.toml", "[confidentiality]\n")
    built(root, "R")
    rereading.reread(root, R)
    assert is_up_to_date(root, R)
    before = inputs_stamp(root)

    class Later(datetime.date):
        today = classmethod(lambda cls: cls(2999, 1, 1))

    for module in (doubtful_waivers, input_listing):
        monkeypatch.setattr(module, "datetime", SimpleNamespace(date=Later))
    rereading.reread(root, R)
    assert not is_up_to_date(root, R)
    assert inputs_stamp(root) != before


READERS = [
    "impact shock.csv --format csv",
    "impact shock.csv --model interregional",
    "prices costs.csv",
    "symmetric",
    "export tables.xlsx",
    "explain use a X",
    "diff --from-version 1",
    "gaps --region R",
    "ranges --region R",
    "returns",
    "sql gdp",
]


@pytest.mark.parametrize("command", READERS)
def test_a_command_that_reads_a_stale_year_warns_once_on_standard_error(root, monkeypatch, command):
    monkeypatch.chdir(write(root, {"shock.csv": "commodity,value\na,1\n", "costs.csv": "input,percent\nW,1\n"}))
    name, *rest = command.split()
    append(root / LEDGER, "use,a,C,lock,,a test,analyst\n")
    result = makeuse(name, ".", *rest)
    assert result.err.count(f"Warning: R 2000 is stale: its inputs have changed since it was built ({LEDGER})") == 1
    assert "stale" not in result.out


def test_python_warns_too_and_says_that_the_latest_build_was_refused(root):
    assert makeuse("symmetric", root).err == ""
    with warnings.catch_warnings(action="error"):
        open_project(root)
    append(root / OWN / "use.csv", "a,nobody,1\n")
    record_refusal(root, Refusal(*R, "run", "now", "project_inputs", (Problem("no"),)), "")
    with pytest.warns(UserWarning, match="R 2000 is stale.*use.csv.*latest build was refused") as caught:
        open_project(root)
    assert caught[0].filename == __file__
    assert "R 2000 was refused" in outstanding_note(root)


GONE = {
    "deleted": lambda root: shutil.rmtree(root / OWN),
    "emptied": lambda root: [path.unlink() for path in (root / OWN).iterdir()],
    "renamed": lambda root: (root / "extracts/R").rename(root / "extracts/S"),
    "in another case": lambda root: (root / "extracts/R").rename(root / "extracts/r"),
    "with every other": lambda root: [shutil.rmtree(path) for path in (root / "extracts").iterdir()],
}


@pytest.mark.parametrize("name", GONE)
def test_a_year_whose_extracts_are_gone_is_reported_and_not_joined(root, name):
    GONE[name](root)
    assert (orphans(root), builds_of(root, 2000)) == ([R], [])
    for command in (["build", "--region", "R"], ["check", "--region", "R"], ["history"], ["symmetric"], ["sql"]):
        result = makeuse(command[0], root, *command[1:])
        assert "makeuse withdraw DIR --region R --year 2000" in result.out + result.err, command
    assert "R 2000 is still published" in outstanding_note(root)


@pytest.mark.thorough
def test_an_archived_year_serves_later_years_until_it_is_withdrawn(tmp_path):
    root, later = project(tmp_path, '[prices]\nbase_year = 2000\nbasis = "previous_year"\n'), Partition("R", 2001)
    add_year(root, 2000, economy(), level(125))
    folder = add_year(root, 2001, prices=level(250))
    controls = "table,row,column,value\nuse,,C,1920\nuse,,X,600\nuse,,M,-600\n"
    write(folder, {"outputs.csv": "industry,value\nA,1800\nB,600\n", "controls.csv": controls})
    for year in (2000, 2001):
        built(root, "R", year)
    append(root / OWN / "use.csv", "b,C,1\n")
    assert "R 2001 may be stale: it follows R 2000" in makeuse("symmetric", root, "--year", 2001).err
    shutil.rmtree(root / OWN)
    assert (orphans(root), is_up_to_date(root, later)) == ([R], True)
    assert "stale" not in makeuse("symmetric", root, "--year", 2001).err
    first, again = open_build(root, *later), built(root, "R", 2001, until="constant_tables")
    # Grain worth 1,800 at an index of 250 is worth 900 at 125.
    assert again.tables["make_constant"].query("industry == 'A'")["value"].sum() == pytest.approx(900)
    for name in ("use", "use_constant", "volumes", "chained_volumes"):
        pd.testing.assert_frame_equal(OUTPUTS[name].conform(again.tables[name]), first.table(name))
    assert ["`makeuse withdraw`" in f.message for f in again.findings if f.kind == "reference_gone"] == [True]
    assert makeuse("withdraw", root, "--region", "R", "--year", 2000).status == 0
    assert (previous_build(root, later), is_up_to_date(root, later)) == (None, False)
    assert not [name for name in fingerprint(root, later) if name.startswith("warehouse/")]


def dropped(root):
    return [finding.message for finding in load_inputs(root, R).findings if finding.kind.endswith("_dropped")]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (None, "is gone, and with it 2 of the 2"),
        ("", "has no rows now, and so lacks 2 of the 2"),
        (HEADER, "has no rows now, and so lacks 2 of the 2"),
        (HEADER + "use,a,X,set,150,a test,analyst\n", "no longer has 1 of the 2 entries .* use \\(b, X\\)"),
    ],
)
def test_a_ledger_that_loses_entries_says_which(root, text, said):
    (root / LEDGER).unlink() if text is None else (root / LEDGER).write_text(text)
    (message,) = dropped(root)
    assert re.search(f"{LEDGER} {said}", message)
    if text is None:
        assert f"Warning: {message}" in makeuse("check", root, "--region", "R").out


def test_entries_that_are_edited_or_reordered_are_not_lost(root):
    (root / LEDGER).write_text(HEADER + "use,b,X,set,200,why,me\nuse,a,X,scale,1,why,me\n")
    assert dropped(root) == []


def test_a_changed_ledger_is_doubted_when_the_last_version_has_lost_its_copy(root):
    (root / "warehouse/versions/R/2000/0001/adjustments.parquet").unlink()
    assert dropped(root) == []
    (root / LEDGER).write_text("")
    assert "entries may have been dropped" in dropped(root)[0]


def test_the_last_versions_copy_serves_as_the_ledger_with_the_headings_that_the_warning_gives(root):
    (root / LEDGER).unlink()
    assert "table_name and col as table and column" in dropped(root)[0]
    copy = pd.read_parquet(root / "warehouse/versions/R/2000/0001/adjustments.parquet")
    copy.rename(columns={"table_name": "table", "col": "column"}).to_csv(root / LEDGER, index=False)
    assert (dropped(root), len(load_inputs(root, R).ledger)) == ([], 2)


@pytest.mark.thorough
def test_lost_decisions_and_acceptances_are_printed_by_the_build(tiny):
    decided = "establishment,action,value,reason,author\ne1,keep,,checked,me\n"
    accepted = "kind,code,amount,reason,author\nignored_file,extracts/T/2000/notes.csv,0,checked,me\n"
    write(tiny, {"decisions/T/2000.csv": decided, "accepted/T/2000.csv": accepted, "extracts/T/2000/notes.csv": "a,b"})
    built(tiny)
    (tiny / "decisions/T/2000.csv").write_text("")
    shutil.rmtree(tiny / "accepted")
    result = without_dagster("build", tiny)
    assert result.status == 0
    assert "decisions/T/2000.csv has no rows now, and so lacks 1 of the 1 decisions" in result.out
    assert "accepted/T/2000.csv is gone, and with it the acceptance of 1 of the 1 warnings" in result.out
    assert open_build(tiny, version=1).table("applied_decisions")["establishment"].tolist() == ["e1"]
