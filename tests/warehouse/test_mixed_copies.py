"""Parts of a warehouse that were lost, or that come from a backup or another copy of the project."""

import shutil

import pandas as pd
import pytest
from in_process import built
from small import small
from support import append, makeuse, write
from warehouse.numbered import CURRENT, DATABASE, PUBLIC, A, contents, kept, seen, staged

from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.warehouse.builds import Build, open_build
from makeuse.warehouse.checksums import file_hashes
from makeuse.warehouse.freshness import stale_years
from makeuse.warehouse.layout import Layout
from makeuse.warehouse.pruning import plan_versions
from makeuse.warehouse.release_records import record_releases, releases_near
from makeuse.warehouse.repairs import recover
from makeuse.warehouse.staging import write_tables
from makeuse.warehouse.switch_log import switches
from makeuse.warehouse.verification import verify
from makeuse.warehouse.versions import publish, publishing, restore, take_out

HISTORY, RELEASED = "warehouse/history", "warehouse/released"


def mended(root):
    said = []
    assert recover(root, said.append, thorough=True) == set()
    return "\n".join(said)


def faults(root):
    return "\n".join(verify(root).faults)


def lay_over(source, root, *names):
    for name in names:
        shutil.copytree(source / name, root / name, dirs_exist_ok=True)


@pytest.fixture
def other(root, tmp_path):
    return shutil.copytree(root, tmp_path / "other")


@pytest.fixture
def rival(root, other):
    """A copy of the project whose version 4 has every value 40."""
    publish(root, staged(root))
    build = staged(other)
    tables = {name: build.table(name).assign(value=40.0) for name in build.manifest.tables}
    build.manifest.tables.update(write_tables(build.folder, A, tables))
    write_tables(build.folder / "public/detail", A, tables)
    publish(other, Build(build.folder, build.manifest))
    return other


@pytest.mark.parametrize("copied", [CURRENT, kept(4)])
def test_another_copys_version_of_the_same_number_is_set_aside(root, rival, copied):
    own = file_hashes(root / kept(4))
    lay_over(rival, root, copied)
    assert "holds another version 4" in faults(root)
    assert any("not the version 4 that was published" in note for note in verify(root).notes) == (copied != CURRENT)
    assert "set_aside" in mended(root)
    assert (seen(root), file_hashes(root / kept(4)), faults(root), mended(root)) == ((4, 4, 4), own, "", "")
    (aside,) = root.glob("warehouse/set_aside/A/2000/*")
    assert file_hashes(aside) == file_hashes(rival / copied)


def test_where_the_witnesses_disagree_neither_version_is_touched(root, rival):
    lay_over(rival, root, CURRENT, HISTORY)
    before = contents(root)
    with pytest.raises(RefusalError, match="nothing shows which is right"):
        mended(root)
    assert contents(root) == before
    shutil.rmtree(root / CURRENT)
    mended(root)
    assert (seen(root), faults(root)) == ((4, 4, 4), "")


@pytest.mark.parametrize("copied", [CURRENT, PUBLIC])
def test_a_withdrawn_year_that_is_copied_back_stays_withdrawn(root, other, copied):
    take_out(root, A)
    history = switches(Layout(root), A)
    lay_over(other, root, copied)
    assert "was withdrawn on" in mended(root)
    assert (seen(root), faults(root), switches(Layout(root), A)) == ((None, None, None), "", history)


@pytest.mark.parametrize("switch", [lambda root: restore(root, open_build(root, "A", version=1)), lambda root: None])
def test_an_older_history_is_named_and_gives_way_to_what_is_published(root, other, switch):
    take_out(other, A)
    switch(root)
    published = seen(root)
    lay_over(other, root, HISTORY)
    assert "copy from another time" in faults(root)
    assert "has been corrected" in mended(root)
    assert (seen(root), faults(root)) == (published, "")


def test_a_history_and_a_current_folder_that_disagree_without_a_witness_are_refused(root, other):
    restore(root, open_build(root, "A", version=1))
    lay_over(other, root, HISTORY)
    Layout(root).database_stamp.unlink()
    with pytest.raises(RefusalError, match=r"holds version 1, but .* says that version 3"):
        mended(root)


@pytest.mark.parametrize("lost", [["warehouse/current"], [CURRENT, HISTORY]])
def test_an_archived_year_is_restored_like_any_other(root, lost):
    for name in ("extracts/A", *lost):
        shutil.rmtree(root / name)
    assert "move it out" not in faults(root)
    mended(root)
    assert (seen(root), faults(root)) == ((3, 3, 3), "")


def test_a_withdrawn_year_that_has_lost_its_history_is_still_found(root):
    take_out(root, A)
    for name in ("extracts/A", f"{HISTORY}/A"):
        shutil.rmtree(root / name)
    assert (mended(root), "no history says why" in verify(root).notes[0]) == ("", True)
    assert "No version is current" in makeuse("history", root, "--region", "A").out
    assert plan_versions(root, 0)[0].removed == []
    assert makeuse("rollback", root, "--region", "A", "--version", 2).status == 0
    assert seen(root) == (2, 2, 2)


@pytest.mark.parametrize("stray", ["A/1999", "A (1)/2000"])
def test_a_stray_copy_in_current_is_named_and_never_becomes_a_version(root, stray):
    shutil.copytree(root / CURRENT, root / "warehouse/current" / stray)
    (root / DATABASE).unlink()
    assert f"{stray}: it holds a copy of version 3 of A 2000" in faults(root)
    assert "set_aside" in mended(root)
    assert (seen(root), faults(root), (root / "warehouse/versions" / stray).exists()) == ((3, 3, 3), "", False)


def test_a_lost_record_of_a_release_is_missed_and_comes_back_only_from_that_version(root):
    with publishing(Layout(root)) as work:
        record_releases(root, [open_build(root, "A", version=1)], work)
    record = file_hashes(root / RELEASED)
    shutil.rmtree(root / RELEASED)
    assert "Version 1 of A 2000 was released on" in faults(root)
    assert plan_versions(root, 0)[0].kept[1] == "released"
    mended(root)
    assert (file_hashes(root / RELEASED), faults(root)) == (record, "")
    for name in (RELEASED, kept(1)):
        shutil.rmtree(root / name)
    assert "restore it from a backup" in mended(root)
    with pytest.raises(RefusalError, match="is missing"):
        releases_near(root, Partition("A", 2001))


@pytest.mark.thorough
def test_a_release_is_not_taken_for_a_later_version_that_has_its_number(tmp_path):
    root, hidden = small(tmp_path / "project"), "extracts/R/2000/hidden_cells.csv"
    append(root / "makeuse.toml", "[confidentiality]\nadvice_trials = 0\n")
    built(write(root, {hidden: "table,row,column\nuse,a,B\n"}))
    assert makeuse("release", root).status == 0
    backup = (root / RELEASED).rename(tmp_path / "backup")
    assert "is missing" in makeuse("release", root).err
    for name in ("warehouse", "public"):
        shutil.rmtree(root / name)
    built(write(root, {hidden: "table,row,column\nuse,b,X\n"}))

    def shown():
        use = pd.read_parquet(root / "public/R/2000/detail/use.parquet")
        return use.query("input == 'a' and purchaser == 'B'")["value"].notna().any()

    assert shown()
    shutil.copytree(backup, root / RELEASED)
    result = makeuse("release", root)
    assert (result.status, "not audited with another R 2000 version 1" in result.err) == (1, True)
    assert "Do not hand it out" in faults(root)
    assert "current, released" not in makeuse("history", root).out
    assert "has been taken out" in mended(root)
    assert stale_years(root) == [Partition("R", 2000)]
    built(root)
    assert (shown(), faults(root), file_hashes(root / RELEASED)) == (False, "", file_hashes(backup))

    # Version 2 remembers the release, even when the history does not.
    for name in (RELEASED, HISTORY):
        shutil.rmtree(root / name)
    assert "audited with a release of R 2000 that is neither" in faults(root)
    assert "audited with a release of R 2000 that is neither" in mended(root)
    shutil.rmtree(root / "warehouse/versions/R/2000/0001")
    shutil.copytree(backup / "R/2000/0001", root / "warehouse/versions/R/2000/0001")
    assert "the lost record of a release" in mended(root)
    assert "version 2 is released" in makeuse("release", root).out
