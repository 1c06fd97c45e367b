"""`makeuse release`, and what a reader of a release and its successor can work out. The census is simulated."""

import shutil

import numpy as np
import pandas as pd
import pytest
from disclosure.census import RULES, crowded_returns, final_demand, project, published, release
from disclosure.joint_reader import JointReader
from disclosure.reader import read
from support import append, makeuse, write

from makeuse.core.errors import RefusalError
from makeuse.warehouse.builds import open_build
from makeuse.warehouse.checksums import file_hashes
from makeuse.warehouse.freshness import stale_years
from makeuse.warehouse.versions import restore

RETURNS = crowded_returns(1, 6, 6).assign(value=lambda rows: 10 * rows["value"])
QUICK = RULES | {"advice_trials": 0}
LEDGER = "table,row,column,action,value,reason,author\n"
PUBLIC = "public/R/2000"


@pytest.fixture(scope="module")
def unreleased(tmp_path_factory):
    root = project(tmp_path_factory.mktemp("census"), RETURNS, rules=QUICK, levels=False)
    published(root)
    return root


@pytest.fixture
def copy(unreleased, tmp_path):
    return shutil.copytree(unreleased, tmp_path / "copy")


@pytest.fixture
def out(copy):
    result = makeuse("release", copy)
    assert (result.status, "R 2000: version 1 is released." in result.out) == (0, True)
    return copy


def table(root, name, year=2000):
    return open_build(root, "R", year).table(name)


def nulls(folder):
    return {
        (name, *cell) for name in ("make", "use") for cell, v in read(folder / "detail", name).items() if np.isnan(v)
    }


def correct(root):
    return write(root, {"adjustments/R/2000.csv": f"{LEDGER}use,c4,C,scale,1.3,a better survey,analyst\n"})


def narrowed_by_revision(first, root):
    reader = JointReader({1: first / PUBLIC, 2: root / PUBLIC})
    reader.knows_the_scaling(1, 2, but=lambda cell: cell == ("use", "c4", "C") or cell[2] == "M")
    found, tried = reader.narrowed(1, RETURNS, RULES)
    assert tried == 3
    return found


def test_a_revision_narrows_nothing_even_once_the_versions_are_pruned(unreleased, out):
    record = file_hashes(out / "warehouse/released")
    for folder in ("warehouse/versions", "warehouse/current", "public"):
        shutil.rmtree(out / folder)
    published(correct(out))
    assert nulls(unreleased / PUBLIC) <= nulls(out / PUBLIC)
    assert narrowed_by_revision(unreleased, out) == []
    assert open_build(out).manifest.version == 2
    assert {"already_released", "mostly_hidden"}.isdisjoint(table(out, "findings")["kind"])
    assert file_hashes(out / "warehouse/released") == record
    rows = [line.split()[:2] for line in makeuse("history", out).out.splitlines()]
    assert ["1", "released"] in rows and ["2", "current"] in rows


@pytest.mark.thorough
def test_with_the_pattern_alone_a_revision_gives_cells_away(unreleased, copy):
    shutil.copy(copy / "warehouse/current/R/2000/suppressions.parquet", copy / "extracts/R/2000/hidden_before.parquet")
    release(correct(copy))
    assert nulls(unreleased / PUBLIC) <= nulls(copy / PUBLIC)
    assert narrowed_by_revision(unreleased, copy)


def next_year(root):
    """Only totals are new, so its cells are this year's, scaled."""
    rng = np.random.default_rng(0)
    demand = pd.Series(final_demand(RETURNS), name="value").rename_axis(["input", "purchaser"])
    totals = {"outputs": table(root, "make").groupby("industry")["value"].sum(), "use": demand}
    files = {f"{name}.csv": (t * rng.uniform(1, 1.06, len(t))).round().to_csv() for name, t in totals.items()}
    write(root / "extracts/R/2001", files)
    return root


def narrowed_by_next_year(root):
    reader = JointReader({1: root / PUBLIC, 2: root / "public/R/2001"})
    return reader.knows_the_scaling(1, 2, but=lambda cell: cell[2] in "CXM").narrowed(1, RETURNS, RULES)[0]


@pytest.mark.thorough
def test_next_year_narrows_nothing_and_says_what_rounding_would_hide_less(out):
    published(next_year(out), year=2001)
    assert narrowed_by_next_year(out) == []
    assert nulls(out / PUBLIC) <= nulls(out / "public/R/2001")
    assert not np.isnan(read(out / "public/R/2001/detail", "totals")["economy", "gdp"])
    (message,) = table(out, "findings", 2001).query("kind == 'hidden_for_other_release'")["message"]
    assert makeuse("release", out).status == 0
    assert stale_years(out) == []

    # A revision of the earlier year is audited with the later one too.
    revised = correct(shutil.copytree(out, out.with_name("revised")))
    audited = published(revised, year=2000).table("audited_together").query("role == 'released'")
    assert audited["other_year"].tolist() == [2000, 2001]
    assert narrowed_by_revision(out, revised) == []
    assert (revised / "public/R/2001").is_dir()

    shutil.rmtree(out / "warehouse/released/R/2001")
    (out / "warehouse/history/R/2001.json").unlink()
    append(out / "makeuse.toml", message.split("`")[1])
    coarser = release(out, 2001)
    assert "hidden_for_other_release" not in coarser.kinds
    assert len(coarser.hidden) < len(table(out, "suppressions", 2001)) / 2


@pytest.mark.thorough
def test_with_the_pattern_alone_next_year_gives_cells_away(out, monkeypatch):
    monkeypatch.setattr("makeuse.disclosure.joint_release.hide_echoes", lambda _, hidden, *__: hidden)
    release(next_year(out), 2001)
    assert narrowed_by_next_year(out)


@pytest.mark.thorough
@pytest.mark.parametrize(("noise", "is_scaled"), [(0.0, True), (0.05, False)])
def test_a_census_that_is_last_years_scaled_counts_as_built_on_it(out, noise, is_scaled):
    growth = 1 + RETURNS["industry"].str[1].astype(int) / 50
    later = RETURNS["value"] * growth * np.random.default_rng(0).lognormal(0, noise, len(RETURNS))
    later = RETURNS.assign(value=later.round())
    demand = pd.Series(final_demand(later), name="value").rename_axis(["input", "purchaser"])
    write(out / "extracts/R/2001", {"manufactures.csv": later.to_csv(index=False), "use.csv": demand.to_csv()})
    found = release(out, 2001)
    assert ("hidden_for_other_release" in found.kinds) == is_scaled
    assert nulls(out / PUBLIC) <= nulls(found.folder)


@pytest.mark.thorough
def test_next_year_is_withheld_if_what_gives_this_one_away_must_be_published(out):
    cells = table(out, "make").set_index(["industry", "commodity"]).index
    shown = "".join(f"make,{i},{c}\n" for i, c in cells if ("make", i, c) not in nulls(out / PUBLIC))
    write(next_year(out), {"extracts/R/2001/must_publish.csv": f"table,row,column\n{shown}totals,industries,\n"})
    found = release(out, 2001)
    assert ("unsafe_beside_release" in found.kinds, found.folder.exists()) == (True, False)


@pytest.mark.thorough
def test_a_cell_that_is_out_cannot_be_taken_back_and_no_unaudited_version_returns(copy):
    first = open_build(copy)
    write(copy, {"extracts/R/2000/waivers.csv": "\n".join(["enterprise", *RETURNS["enterprise"].unique()])})
    published(copy)
    assert (makeuse("release", copy).status, nulls(copy / PUBLIC)) == (0, set())

    restore(copy, first)
    assert not (copy / PUBLIC).exists()
    (copy / "extracts/R/2000/waivers.csv").unlink()
    assert "not audited with R 2000 version 2" in makeuse("release", copy).err

    published(copy)
    result = makeuse("release", copy)
    assert (result.status, "cannot be taken back" in result.out) == (0, True)
    sensitive = table(copy, "suppressions").query("status == 'primary'")
    assert len(sensitive) == 3
    assert {*sensitive[["table_name", "row", "col"]].itertuples(index=False, name=None)} <= nulls(copy / PUBLIC)


@pytest.mark.thorough
def test_a_shown_cell_that_one_firm_now_dominates_is_not_given_away_by_the_revision(unreleased, out):
    rows = [("shipments", "c0", 900_000), ("purchases", "W", 400_000), ("purchases", "P", 500_000)]
    late = pd.DataFrame([("giant", "giant", "I0", *row) for row in rows], columns=RETURNS.columns)
    final = final_demand(RETURNS)
    project(
        out, pd.concat([RETURNS, late]), final | {("c0", "C"): final["c0", "C"] + 900_000}, rules=QUICK, levels=False
    )
    assert ("make", "I0", "c0") not in nulls(unreleased / PUBLIC)
    found = release(out)
    assert "unsafe_beside_release" not in found.kinds
    said = {finding.kind: finding.message for finding in found.outcome.findings}
    assert "make / I0 / c0" in said["already_released"] and "shown in R 2000 version 1" in said["already_released"]
    assert np.isnan(read(found.folder / "detail", "totals")["economy", "gdp"]) and "and GDP" in said["mostly_hidden"]
    # This reader is told that no other cell of Make was revised.
    reader = JointReader({1: unreleased / PUBLIC, 2: out / PUBLIC})
    for cell in reader.cells(2):
        if cell[0] == "make" and cell != ("make", "I0", "c0"):
            reader.know({(2, *cell): 1, (1, *cell): -1})
    low, high = reader.range([(2, "make", "I0", "c0")])
    assert high - low > 0.17 * 900_000


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (correct, "is stale"),
        (lambda root: (root / PUBLIC / "detail/use.parquet").write_bytes(b""), "altered"),
        (lambda root: (root / PUBLIC / "detail/make.parquet").unlink(), "detail/make.parquet"),
        (lambda root: write(root / PUBLIC, {"notes.txt": "I0 is one firm"}), "notes.txt"),
        (lambda root: shutil.rmtree(root / "public"), "its folder is missing"),
        (lambda root: shutil.copytree(root / PUBLIC, root / "public/Q/2000"), "belongs to no build"),
        (lambda root: write(root, {"public/use_true.parquet": "1"}), "audited it: use_true.parquet."),
        (lambda root: write(root, {"public/R/old/.a/use.csv": "1"}), "audited it: R/old/.a/use.csv."),
        (lambda root: write(root / PUBLIC, {"true.Thumbs.db": "1"}), "true.Thumbs.db"),
        (lambda root: (root / "public/all").symlink_to(root / "warehouse"), "audited it: all."),
        (lambda root: (root / PUBLIC / "all").symlink_to(root / "warehouse"), "audited it: R/2000/all."),
        (lambda root: write(root, {"makeuse.toml": 'name = "Open"'}), "no [confidentiality] section"),
    ],
)
def test_release_refuses_what_is_not_as_it_was_audited(copy, change, said):
    change(copy)
    result = makeuse("release", copy)
    assert (result.status, said in result.err) == (1, True), result.err
    assert not (copy / "warehouse/released").exists()


def test_a_stray_file_stops_a_chosen_year_too_but_litter_and_empty_folders_do_not(copy):
    write(copy, {"public/.DS_Store": "", "public/Q/1999/use.csv": "1"})
    assert makeuse("release", copy, "--year", 2000).status == 1
    (copy / "public/Q/1999/use.csv").unlink()
    assert makeuse("release", copy, "--year", 2000).status == 0


def exported(source, tmp_path):
    result = makeuse("export", source, tmp_path / "out.xlsx", "--public", "--force")
    assert result.status == 0, result.err
    return result.out


def test_an_export_says_whether_it_is_of_a_recorded_release(copy, tmp_path):
    for source in (copy, copy / "public"):
        assert "not recorded as released. Run `makeuse release`" in exported(source, tmp_path)
    assert makeuse("release", copy).status == 0
    assert "Caution" not in exported(copy, tmp_path)
    assert "does not say whether" in exported(shutil.copytree(copy / "public", tmp_path / "sent"), tmp_path)
    write(copy / PUBLIC, {"notes.txt": "I0 is one firm"})
    assert "is not as it was released" in exported(copy, tmp_path)


def test_a_release_is_recorded_once_and_an_edited_record_stops_the_next_build(out):
    assert "released already" in makeuse("release", out, "--region", "R", "--year", 2000).out
    kept = out / "warehouse/released/R/2000/0001"
    assert file_hashes(kept / "public") == file_hashes(out / PUBLIC)
    (kept / "suppressions.parquet").unlink()
    with pytest.raises(RefusalError, match="restore it from a backup"):
        release(out)


def one_owner(root, heading):
    """Every plant of I0 has one owner, under this heading or none."""
    returns = crowded_returns(0, 2, 2, 0)
    returns = returns.assign(enterprise=returns["enterprise"].mask(returns["industry"] == "I0", "Acme Ltd"))
    project(root, returns, rules=QUICK, levels=False)
    renamed = returns.rename(columns={"enterprise": heading}) if heading else returns.drop(columns="enterprise")
    return write(root, {"extracts/R/2000/manufactures.csv": renamed.to_csv(index=False)})


@pytest.mark.thorough
def test_an_unread_owner_stops_public_and_release(tmp_path):
    published(one_owner(tmp_path, "parent"))
    assert not list(tmp_path.glob("public/**/*.*"))
    result = makeuse("release", tmp_path)
    assert (result.status, "withheld" in result.err, "parent" in result.err) == (1, True, True)


@pytest.mark.thorough
def test_returns_without_owners_go_out_only_once_a_setting_says_that_each_plant_is_its_own(tmp_path):
    published(one_owner(tmp_path, None))
    assert table(tmp_path, "findings").set_index("kind").at["owners_not_named", "severity"] == "warning"
    result = makeuse("release", tmp_path)
    assert (result.status, "plants_are_enterprises" in result.err) == (1, True)
    said = exported(tmp_path, tmp_path)
    assert "not recorded as released" in said and "would refuse" in said and "plants_are_enterprises" in said
    # The refusal is all that keeps the one firm's shipments in.
    assert read(tmp_path / PUBLIC / "detail", "make")["I0", "c0"] > 0

    append(tmp_path / "makeuse.toml", "plants_are_enterprises = true\n")
    assert "owners_not_named" not in release(tmp_path).kinds
