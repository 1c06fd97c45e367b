import pytest
from in_process import built
from small import USE, compiled, found, small, without
from support import makeuse

from makeuse.compilation.chain import compile_project
from makeuse.compilation.ledger_order import doubtful_entries, reordered_entries
from makeuse.compilation.previous_year import load_inputs
from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition

WHO = ["--reason", "=late, return é", "--author", "analyst"]


def changes(result):
    return result.tables["changes"].set_index(["table_name", "row", "col"])


def test_entries_apply_in_order_and_set_locks(tmp_path):
    cell = changes(compiled(tmp_path, ledger=["use,a,C,set,100", "use,a,C,add,20", "use,a,C,scale,2"])).loc[
        "use", "a", "C"
    ]
    assert cell[["first", "adjusted", "balanced", "ledger_lines"]].tolist() == [200, 240, 240, "2 3 4"]


def test_a_block_can_be_locked_or_loosened(tmp_path):
    ledger = ["use,a,C,add,90", "make,,,lock,", "use,goods,M,alterability,1000"]
    table = changes(compiled(tmp_path, ledger=ledger))
    assert table.loc["make", "balanced"].equals(table.loc["make", "first"])
    assert table.at[("use", "a", "M"), "balanced"] == pytest.approx(-240, abs=1)


def test_setting_one_import_leaves_the_others_residual(tmp_path):
    table = changes(compiled(tmp_path, use=without(USE, "M"), ledger=["use,a,M,set,-140"]))
    assert table.xs("M", level="col")[["source", "adjusted"]].to_numpy().tolist() == [
        ["ledger", -140],
        ["residual", -200],
    ]


@pytest.mark.parametrize(
    ("entry", "why"),
    [
        ("use,t,X,scale,2", "matches nothing"),
        ("use,t,X,lock,", "matches nothing"),
        ("use,P,A,add,5", "is a residual"),
        ("use,a,M,add,5", "is a residual"),
        ("use,goods,C,set,5", "needs one cell"),
        ("use,zz,C,set,5", "zz"),
    ],
)
def test_an_entry_that_cannot_apply_is_refused_at_its_line(tmp_path, entry, why):
    with pytest.raises(RefusalError, match=rf"adjustments/R/2000.csv, line 2.*{why}"):
        compiled(tmp_path, use=without(USE, "M", "P"), ledger=[entry])


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize(
    "saved",
    [
        None,
        "author;reason;Table;Row;Column;Action;Value;ticket\r\nanalyst;été;use;b;C;add;1,5;7".encode("cp1252"),
        "table\trow\tcolumn\taction\tvalue\treason\tauthor\nuse\tb\tC\tadd\t1.5\tr\tanalyst\n".encode("utf-16"),
    ],
)
def test_adjust_appends_to_a_ledger_however_it_was_saved(tmp_path, saved):
    path = small(tmp_path) / "adjustments/R/2000.csv"
    if saved:
        path.parent.mkdir(parents=True)
        path.write_bytes(saved)
    assert makeuse("adjust", tmp_path, "use", "a", "C", "scale", "1.125", *WHO).status == 0
    result = compile_project(tmp_path)
    assert changes(result).at[("use", "a", "C"), "adjusted"] == 225
    assert result.inputs.ledger["reason"].iloc[-1] == WHO[1]
    assert path.read_bytes().startswith(saved or b"table,")


def test_a_refused_entry_leaves_no_trace(tmp_path):
    result = makeuse("adjust", small(tmp_path), "use", "aa", "C", "add", "1", *WHO)
    assert (result.status, "Did you mean 'a'" in result.err) == (1, True)
    assert not [path for path in (tmp_path / "adjustments").rglob("*") if path.is_file()]


def test_an_entry_needs_a_value_a_reason_and_an_author(tmp_path):
    assert makeuse("adjust", small(tmp_path), "use", "a", "C", "add", *WHO).status == 2
    assert makeuse("adjust", tmp_path, "use", "a", "C", "add", "1", *WHO[:2]).status == 2
    assert makeuse("adjust", tmp_path, "use", "a", "C", "add", "1", "--reason", " ", *WHO[2:]).status == 1


@pytest.mark.parametrize(("entry", "named"), [("use,a,C,add,30", {"a / C": 0}), ("use,a,C,set,230", {})])
def test_an_entry_that_is_applied_twice_is_named(tmp_path, entry, named):
    assert found(compiled(tmp_path, ledger=[entry] * 2), "ledger_repeated") == named


@pytest.mark.parametrize(
    ("ledger", "named"),
    [
        (["use,a,C,add,10", "use,a,C,set,230"], {"a / C": 0}),
        (["use,a,C,set,220", "use,a,C,set,230"], {"a / C": 0}),
        (["use,a,C,set,230", "use,a,C,add,10"], {}),
        (["use,a,C,lock,", "use,a,C,set,230", "use,a,C,set,230"], {}),
        (["use,goods,C,scale,1.1", "use,a,C,set,230"], {}),
    ],
)
def test_an_entry_that_a_later_set_undoes_is_named(tmp_path, ledger, named):
    inputs = load_inputs(small(tmp_path, ledger=ledger), Partition("R", 2000))
    assert {f.code: f.amount for f in doubtful_entries(inputs) if f.kind == "ledger_cancelled"} == named


@pytest.mark.parametrize(
    ("ledger", "matters"),
    [
        (["use,a,C,add,10", "use,goods,C,scale,1.1"], True),
        (["use,a,C,lock,", "use,a,,alterability,5"], True),
        (["use,a,C,add,10", "use,a,C,add,20"], False),
        (["use,a,C,add,10", "use,a,C,lock,"], False),
        (["use,a,C,set,230", "use,b,C,add,10"], False),
    ],
)
def test_a_change_of_order_is_named_only_where_it_changes_the_result(tmp_path, ledger, matters):
    inputs = load_inputs(small(tmp_path, ledger=ledger), Partition("R", 2000))
    assert not list(reordered_entries(inputs, inputs.ledger, "version 1"))
    assert len(list(reordered_entries(inputs, inputs.ledger.assign(line=[3, 2]), "version 1"))) == matters


@pytest.mark.thorough
def test_check_warns_of_a_ledger_that_was_sorted_and_doubled_since_the_build(tmp_path):
    built(small(tmp_path, ledger=["use,a,C,set,220", "use,a,C,add,10", "use,b,C,add,1"]))
    path = tmp_path / "adjustments/R/2000.csv"
    header, *rows = path.read_text().splitlines(keepends=True)
    path.write_text("".join([header, *sorted(rows), rows[2]]))
    result = makeuse("check", tmp_path)
    assert result.status == 0
    for said in ("line 2: This `add` has no effect", "line 3: This `set` now follows", "line 5: This entry repeats"):
        assert said in result.out
