import codecs
import sys
from unittest import mock

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from in_process import without_dagster
from small import USE, small
from support import append, makeuse, write

from makeuse import RefusalError
from makeuse.compilation.chain import compile_project
from makeuse.compilation.desk import Desk, Entry, drafters
from makeuse.compilation.previews import WarmYear
from makeuse.core.partitions import Partition
from makeuse.warehouse.freshness import fingerprint

YEAR, LEDGER = Partition("R", 2000), "adjustments/R/2000.csv"
HEADER = "table,row,column,action,value,reason,author"


def desk(root, author="Mines"):
    return Desk(WarmYear(root, YEAR), author)


def entry(action="set", value=650.0, row="a", column="B"):
    return Entry("use", row, column, action, value, "why")


def purchase(preview, row="a", column="B"):
    return preview.valued.accounts.use_purchasers.at[row, column]


def kinds(root):
    return [finding.kind for finding in compile_project(root).findings if finding.kind.startswith("ledger_")]


def test_a_draft_is_its_authors_own_and_survives_a_restart_with_its_steps(tmp_path):
    before = fingerprint(small(tmp_path), YEAR)
    desk(tmp_path).add([entry()])
    desk(tmp_path).add([entry(value=700.0), entry("add", 5.0, "b")])
    assert [purchase(desk(tmp_path, name).preview()) for name in (" MINES ", "Energy")] == [700, 600]
    assert (drafters(tmp_path, YEAR), fingerprint(tmp_path, YEAR)) == ({"Mines": 2}, before)
    ours = desk(tmp_path)
    assert [(ours.undo(), purchase(ours.preview())) for _ in range(3)] == [(True, 650), (True, 600), (False, 600)]
    assert desk(tmp_path).redo()
    ours.discard()
    assert ours.undo()
    assert purchase(ours.preview()) == 650


@pytest.mark.parametrize(
    ("bad", "says"),
    [
        (entry(row="zz"), "'zz'"),
        (entry(column=""), "needs one cell"),
        (entry("lock"), "takes no value"),
        (entry(value=float("inf")), "finite"),
        (entry(value=150.0, column="M"), "Reverse the sign"),
        (entry("double"), "no action"),
        (Entry("use", "a", "B", "set", 1.0, " "), "needs a reason"),
    ],
)
def test_one_bad_entry_leaves_the_draft_as_it_was(tmp_path, bad, says):
    ours = desk(small(tmp_path))
    with pytest.raises(RefusalError, match=says) as refusal:
        ours.add([entry(row="b"), bad])
    assert "line" not in str(refusal.value)
    assert ours.entries().empty


def test_any_name_keeps_to_its_own_file(tmp_path):
    small(tmp_path)
    names = ["../../x", "CON", "Zoë", "Zoe", "李", "王"]
    for name in names:
        desk(tmp_path, name).add([entry()])
    assert sorted(drafters(tmp_path, YEAR)) == sorted(names)
    assert {path.parent for path in tmp_path.rglob("*.json")} == {tmp_path / "drafts/R/2000"}


def test_a_conflict_stops_a_submission_until_that_very_entry_is_overruled(tmp_path):
    ours, theirs = desk(small(tmp_path)), desk(tmp_path, "Energy")
    ours.add([entry()])
    theirs.add([entry(value=610.0)])
    assert [conflict.line for conflict in ours.conflicts()] == [None]
    theirs.submit()
    ours.overrule_entries([1])
    theirs.add([entry(value=620.0)])
    theirs.submit()
    with pytest.raises(RefusalError, match="Line 3 of the ledger has `set 620` by Energy"):
        ours.submit()
    ours.overrule(ours.conflicts())
    assert ours.submit()["overrules"].tolist() == ["Energy"]
    assert (kinds(tmp_path), purchase(theirs.preview()), drafters(tmp_path, YEAR)) == ([], 650, {})


@pytest.mark.parametrize(
    ("first", "second", "conflicts"),
    [
        ("a,B,set,610", "a,B,set,620", True),
        ("a,B,set,610", "a,B,set,610", False),
        ("a,B,set,610", "a,B,add,5", True),
        ("a,B,add,5", "a,B,add,5", True),
        ("a,B,lock,", "a,B,set,610", True),
        ("a,B,add,5", "a,B,lock,", False),
        ("a,B,set,610", "goods,,scale,1.1", True),
        ("a,B,set,610", ",B,alterability,2", True),
        (",B,alterability,2", "a,B,set,610", False),
        ("a,,scale,1.1", ",B,scale,1.1", False),
        ("a,,lock,", "goods,B,scale,1.1", True),
        ("a,,lock,", "a,B,set,610", True),
        ("a,,scale,1.1", "a,B,scale,1.1", True),
    ],
)
def test_which_entries_of_two_analysts_conflict(tmp_path, first, second, conflicts):
    write(small(tmp_path), {LEDGER: f"{HEADER}\nuse,{first},one,Mines\nuse,{second},two,Energy\n"})
    findings = WarmYear(tmp_path, YEAR).preview().memory.judged["adjusted_estimates"].findings
    assert [finding.kind for finding in findings] == ["ledger_conflict"] * conflicts


def test_adjust_shows_a_conflict_and_builds_warn_unless_it_was_overruled(tmp_path):
    small(tmp_path, ledger=["use,a,B,set,610"])
    saved, asked = (tmp_path / LEDGER).read_bytes(), ("adjust", tmp_path, "use", "a", "B", "set", 620)
    result = makeuse(*asked, "--reason", "r", "--author", "Energy")
    assert result.status == 0
    assert "Conflict on use (a, B): Line 2 of the ledger has `set 610` by analyst (a test)" in result.out
    assert (tmp_path / LEDGER).read_bytes() == saved + b"use,a,B,set,620,r,Energy\n"
    assert "ledger_conflict" in without_dagster("build", tmp_path).out
    (tmp_path / LEDGER).write_bytes(saved)
    makeuse(*asked, "--reason", "r", "--author", "Energy", "--overrule")
    assert kinds(tmp_path) == []


def test_the_commands_keep_a_draft_that_only_its_author_previews_and_nobody_publishes(tmp_path):
    small(tmp_path)
    ours = ("--author", "Mines")
    assert makeuse("adjust", tmp_path, "use", "a", "B", "set", 650, "--reason", "r", "--draft", *ours).status == 0
    assert "industry,B,Shops,2000.0,2050.0,-50.0" in makeuse("gaps", tmp_path, "--format", "csv", *ours).out
    assert "2050" not in makeuse("gaps", tmp_path, "--format", "csv").out
    assert "-50" in makeuse("rebalance", tmp_path, "--dry-run", *ours).out
    assert "Did you mean 'Mines'" in makeuse("gaps", tmp_path, "--author", "Mine").err
    assert "left out: Mines (1)" in without_dagster("rebalance", tmp_path).out
    assert "is empty" in makeuse("draft", tmp_path, "remove", 1, *ours).out
    assert "650" in makeuse("draft", tmp_path, "undo", *ours).out
    assert makeuse("draft", tmp_path, "submit", *ours).status == 0
    assert makeuse("draft", tmp_path, "submit", *ours).status == 1
    assert (tmp_path / LEDGER).read_text().count(",650,") == 1


@pytest.mark.parametrize(
    ("mark", "encoding"), [(b"", "cp1252"), (codecs.BOM_UTF16_LE, "utf-16-le"), (codecs.BOM_UTF8, "utf-8")]
)
def test_an_older_ledger_gains_the_time_in_the_style_that_it_was_saved_in(tmp_path, mark, encoding):
    old = HEADER.replace(",", ";") + '\r\nuse;b;B;add;1,5;"Révisé;\r\n5"" pipe";Zoé\r\n'
    path = write(small(tmp_path), {LEDGER: ""}) / LEDGER
    path.write_bytes(mark + old.encode(encoding))
    (tmp_path / "link").hardlink_to(path)
    ours = desk(tmp_path)
    ours.add([entry(value=650.25)])
    stamp = ours.submit()["time"].iloc[0]
    new = (
        old.replace("author", "author;time;overrules").replace("Zoé", "Zoé;;")
        + f"use;a;B;set;650,25;why;Mines;{stamp};\r\n"
    )
    assert (tmp_path / "link").read_bytes() == mark + new.encode(encoding)


@pytest.mark.parametrize("killed_in", ["makeuse.compilation.desk.appending", "pathlib.Path.unlink"])
def test_a_submission_that_is_cut_short_neither_loses_nor_doubles_an_entry(tmp_path, killed_in):
    ours = desk(small(tmp_path))
    ours.add([entry("add", 5.0)])
    with mock.patch(killed_in, side_effect=KeyboardInterrupt), pytest.raises(KeyboardInterrupt):
        ours.submit()
    assert purchase(desk(tmp_path).preview()) == 605


def test_a_draft_that_no_longer_applies_says_so_and_can_be_mended(tmp_path):
    desk(small(tmp_path)).add([entry("scale", 2.0, "t", "A")])
    small(tmp_path, use=USE | {("t", "A"): None})
    assert "cannot be applied" in makeuse("draft", tmp_path, "--author", "Mines").out
    assert makeuse("draft", tmp_path, "submit", "--author", "Mines").status == 1
    assert "is empty" in makeuse("draft", tmp_path, "discard", "--author", "Mines").out


def test_a_warm_year_follows_every_file_and_reads_as_a_cold_one_does(tmp_path):
    year = WarmYear(small(tmp_path, ledger=["use,a,B,add,1"]), YEAR)
    assert year.preview() is year.preview()
    append(tmp_path / LEDGER, "use,a,B,add,2,again,analyst\n")
    warm, cold = year.inputs(), WarmYear(tmp_path, YEAR).inputs()
    pd.testing.assert_frame_equal(warm.account, cold.account)
    assert (purchase(year.preview()), warm.hashes, warm.findings) == (603, cold.hashes, cold.findings)
    small(tmp_path, use=USE | {("a", "B"): 700})
    assert purchase(year.preview()) == 703
    append(tmp_path / LEDGER, "use,zz,B,add,2,again,analyst\n")
    with pytest.raises(RefusalError, match="line 4"):
        year.preview()


@pytest.fixture(scope="module")
def warm(tmp_path_factory):
    return WarmYear(small(tmp_path_factory.mktemp("warm")), YEAR)


ENTRIES = st.one_of(
    st.tuples(st.sampled_from("abt"), st.sampled_from("ABCS"), st.sampled_from(["set", "add"]), st.integers(1, 99)),
    st.tuples(st.sampled_from(["a", "goods", ""]), st.sampled_from("ABC"), st.just("scale"), st.integers(1, 3)),
)


@settings(max_examples=15)
@given(st.lists(ENTRIES, min_size=1, max_size=8))
def test_a_draft_gives_what_plain_arithmetic_does(warm, entries):
    cells, ours = dict(USE), Desk(warm, "Mines")
    for row, column, action, value in entries:
        if action == "scale":
            rows = {"goods": "ab", "": "abtWP"}.get(row, row)
            cells |= {cell: old * value for cell, old in cells.items() if cell[0] in rows and cell[1] == column}
        else:
            cells[row, column] = value + cells.get((row, column), 0) * (action == "add")
    ours.discard()
    use = ours.add(
        [entry(action, float(value), row, column) for row, column, action, value in entries]
    ).valued.accounts.use
    assert {cell: use.at[cell] for cell in cells} == cells
    assert use.to_numpy().sum() == sum(cells.values())


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has access lists")
def test_drafts_of_a_confidential_project_are_closed_to_other_accounts(tmp_path):
    desk(small(tmp_path, settings="[confidentiality]\n")).add([entry()])
    assert {path.stat().st_mode & 0o077 for path in (tmp_path / "drafts", *tmp_path.rglob("*.json"))} == {0}


def test_an_analyst_may_replace_their_own_entry_but_not_repeat_it_unawares(tmp_path):
    ours = desk(small(tmp_path, ledger=["use,a,B,add,50"]), "analyst")
    ours.add([entry("add", 50.0)])
    assert [conflict.line for conflict in ours.conflicts()] == [2]
    ours.add([entry()])
    assert ours.conflicts() == []
