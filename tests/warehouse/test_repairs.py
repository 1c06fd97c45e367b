"""Lost, damaged and replaced files: `verify` finds them, readers refuse them, and `build` restores them."""

import os
import shutil

import pandas as pd
import pytest
from in_process import without_dagster
from support import append, makeuse, write
from warehouse.numbered import CURRENT, DATABASE, PUBLIC, A, contents, kept, seen, staged
from years import add_year, economy, project

from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.warehouse.builds import open_build
from makeuse.warehouse.checksums import file_hashes
from makeuse.warehouse.layout import Layout
from makeuse.warehouse.release_records import record_releases
from makeuse.warehouse.repairs import recover, to_build_again
from makeuse.warehouse.verification import verify
from makeuse.warehouse.versions import publish, publishing, restore


def lose(path):
    shutil.rmtree(path) if path.is_dir() else path.unlink()


def cut(path):
    path.write_bytes(path.read_bytes()[:100])


def flip(path):
    """One bit, with the size and time as they were."""
    status, content = path.stat(), bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def older(path):
    """The same file of version 1, which is whole in itself."""
    warehouse = next(folder for folder in path.parents if folder.name == "warehouse")
    shutil.copyfile(warehouse.parent / kept(1) / path.name, path)


def other_gdp(path):
    path.write_text(path.read_text().replace('"income": 1.0', '"income": 7.0'))


def mended(root):
    said = []
    return recover(root, said.append, thorough=True), "\n".join(said)


def published_files(root):
    return {name: data for name, data in contents(root).items() if name.endswith((".parquet", "manifest.json"))}


@pytest.mark.parametrize(
    ("name", "harm"),
    [
        (f"{CURRENT}/make.parquet", lose),
        (f"{CURRENT}/make.parquet", older),
        (f"{CURRENT}/manifest.json", cut),
        (f"{CURRENT}/manifest.json", older),
        (f"{CURRENT}/manifest.json", other_gdp),
        (CURRENT, lose),
        (f"{kept(3)}/use.parquet", flip),
        (f"{kept(3)}/manifest.json", lose),
        (f"{kept(3)}/manifest.json", older),
        (f"{kept(3)}/public", lose),
        (kept(3), lose),
        (f"{kept(1)}/make.parquet", cut),
        (f"{PUBLIC}/detail/use.parquet", flip),
        (DATABASE, lose),
        (DATABASE, flip),
    ],
)
def test_damage_is_found_and_restored_and_both_are_said(root, name, harm):
    before = published_files(root)
    harm(root / name)
    damaged = contents(root)
    result = makeuse("verify", root)
    assert (result.status, name.rpartition("/")[2] in result.err, contents(root)) == (1, True, damaged)
    beyond, said = mended(root)
    assert (beyond, name.rpartition("/")[2] in said) == (set(), True)
    assert (published_files(root), seen(root), verify(root).faults) == (before, (3, 3, 3), [])
    assert mended(root) == (set(), "")


def test_a_lost_current_folder_comes_back_as_the_version_rolled_back_to(root):
    restore(root, open_build(root, "A", version=1))
    for lost in ([CURRENT], [CURRENT, "warehouse/history"], [f"{CURRENT}/manifest.json", "warehouse/history"]):
        for name in lost:
            lose(root / name)
        mended(root)
        assert seen(root) == (1, 1, 1)


def test_copies_that_are_one_file_do_not_vouch_for_each_other(root):
    files = [root / name for name in (f"{kept(3)}/make.parquet", f"{CURRENT}/make.parquet")]
    files[1].unlink()
    files[1].hardlink_to(files[0])
    assert "through links" in makeuse("verify", root).out
    cut(files[0])
    # In this warehouse the public table has the same bytes, so it is the only intact copy.
    assert "from the intact copy in" in mended(root)[1]
    assert (seen(root), files[0].samefile(files[1])) == ((3, 3, 3), False)
    for path in root.glob("**/A/2000/**/make.parquet"):
        cut(path)
    beyond, said = mended(root)
    assert (beyond, "make.parquet is damaged, and no intact copy is left" in said) == ({A}, True)


def test_a_year_that_cannot_be_loaded_is_left_out_of_the_database_whole_and_sql_says_so(root):
    for path in [*root.glob("**/A/2000/**/make.parquet"), root / DATABASE]:
        lose(path)
    mended(root)
    result = makeuse("sql", root, "SELECT region FROM use", "--format", "csv")
    assert (result.out, "does not hold the tables" in result.err) == ("region\nB\n", True)
    assert "made again" not in mended(root)[1]


def test_a_release_and_its_version_restore_each_other(root):
    with publishing(Layout(root)) as work:
        record_releases(root, [open_build(root, "A", version=1)], work)
    before = published_files(root)
    for name in (f"{kept(1)}/manifest.json", "warehouse/released/A/2000/0001/use.parquet"):
        lose(root / name)
    assert len(verify(root).faults) == 2
    mended(root)
    assert (published_files(root), verify(root).faults) == (before, [])
    assert not (root / "warehouse/released/A/2000/0001/use.parquet").stat().st_mode & 0o222


@pytest.mark.parametrize("name", ["make.parquet", "public/detail/use.parquet", "manifest.json"])
def test_a_rollback_to_a_damaged_version_names_the_file_and_changes_nothing(root, name):
    cut(root / kept(2) / name)
    result = makeuse("rollback", root, "--region", "A")
    assert (result.status, name in result.err, seen(root)) == (1, True, (3, 3, 3))


def test_a_file_that_no_build_wrote_is_not_published_by_a_rollback_and_fails_verify(root):
    write(root, {f"{kept(2)}/public/detail/secret.csv": "x", f"{PUBLIC}/notes.txt": "x", "public/Z/1999/a.csv": "x"})
    assert [fault.partition(":")[0] for fault in verify(root).faults] == [PUBLIC, "public/Z/1999"]
    restore(root, open_build(root, "A", version=2))
    assert list(file_hashes(root / PUBLIC)) == ["detail/make.parquet", "detail/use.parquet"]


def test_readers_refuse_a_replaced_table_or_manifest(root):
    older(root / kept(3) / "make.parquet")
    with pytest.raises(RefusalError, match=r"make\.parquet is missing or damaged"):
        open_build(root, "A").table("make")
    older(root / CURRENT / "manifest.json")
    with pytest.raises(RefusalError, match=r"manifest\.json is that of version 1"):
        open_build(root, "A")


def test_sql_warns_of_a_database_that_was_replaced_but_not_of_a_copied_one(root, tmp_path):
    old = shutil.copyfile(root / DATABASE, tmp_path / "old.duckdb")
    os.utime(root / DATABASE, (0, 0))
    assert "makeuse.duckdb" not in makeuse("sql", root, "FROM make").err
    publish(root, staged(root))
    shutil.copyfile(old, root / DATABASE)
    assert "has been damaged, replaced or written to" in makeuse("sql", root, "FROM make").err


def test_microdata_is_sealed_and_checked_but_stays_out_of_current(root):
    build = staged(root)
    write(build.folder, {"microdata/return_lines.parquet": "simulated"})
    publish(root, build)
    lose(root / kept(4) / "microdata")
    assert verify(root).faults == [f"{kept(4)}: microdata/return_lines.parquet is missing."]
    assert not (root / CURRENT / "microdata").exists()


def test_a_damaged_build_that_is_held_makes_way_for_a_new_one(root):
    held = shutil.copytree(staged(root).folder, Layout(root).held(A))
    assert mended(root)[1] == ""
    cut(held / "use.parquet")
    assert ("held for review is damaged" in mended(root)[1], held.exists()) == (True, False)


def test_a_table_that_changes_before_its_publication_is_not_sealed(root):
    build = staged(root)
    flip(build.folder / "use.parquet")
    with pytest.raises(RefusalError, match="changed before it was published"):
        publish(root, build)


@pytest.fixture(scope="module")
def confidential(tmp_path_factory):
    root = project(tmp_path_factory.mktemp("repairs"), "[confidentiality]\nadvice_trials = 0\n")
    add_year(root, 2000, economy())
    assert without_dagster("build", root).status == 0
    return root


@pytest.fixture
def real(confidential, tmp_path):
    return shutil.copytree(confidential, tmp_path / "farm")


@pytest.mark.thorough
def test_a_build_that_is_up_to_date_restores_every_kind_of_file(real):
    folder = real / "warehouse/versions/R/2000/0001"
    files = open_build(real).manifest.files
    assert files == {name: digest for name, digest in file_hashes(folder).items() if name != "manifest.json"}
    assert {"report.html", "first_estimates.parquet", "public/detail/tables.xlsx"} <= {*files}
    before = contents(real / "public")
    lose(real / "public")
    cut(folder / "report.html")
    result = makeuse("build", real)
    assert (result.out, result.err.count("Restored")) == ("R 2000 is up to date.\n", 2)
    assert (contents(real / "public"), makeuse("verify", real).status) == (before, 0)


def test_a_deleted_public_folder_stays_deleted_once_the_inputs_have_changed(real):
    lose(real / "public")
    append(real / "makeuse.toml", "min_enterprises = 5\n")
    mended(real)
    assert not (real / "public/R").exists()


def test_a_damaged_earlier_year_is_built_unasked_only_from_unchanged_inputs(real):
    earlier, chosen = Partition("R", 2000), Partition("R", 2001)
    assert to_build_again(real, [chosen], {earlier}) == [earlier, chosen]
    add_year(real, 2000, economy(trade=200))
    assert to_build_again(real, [chosen], {earlier}) == [chosen]


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize("lost", ["*.parquet", "manifest.json"])
def test_what_has_no_copy_left_is_built_again(real, lost):
    make = pd.read_parquet(real / "warehouse/current/R/2000/make.parquet")
    for path in list((real / "warehouse").rglob(lost)):
        lose(path)
    result = without_dagster("build", real)
    assert (result.status, "must be built again" in result.err) == (0, True)
    assert open_build(real).manifest.version == 2
    pd.testing.assert_frame_equal(pd.read_parquet(real / "warehouse/current/R/2000/make.parquet"), make)
    assert open_build(real).table("findings")["message"].str.contains("version 1, whose record").any()
    assert makeuse("history", real).status == 0
    assert (makeuse("prune", real).status, makeuse("verify", real).status) == (0, 0)


def test_a_rollback_says_which_deleted_version_it_passes_over(root):
    shutil.rmtree(root / kept(2))
    assert "no longer kept: version 2." in makeuse("rollback", root, "--region", "A").out
