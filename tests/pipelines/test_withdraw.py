"""A withdrawn year is out of sight, and nothing of it is lost."""

import shutil

import pytest
from in_process import built, without_dagster
from support import makeuse, write
from years import add_year, economy, project

from makeuse import RefusalError, open_project
from makeuse.core.partitions import Partition
from makeuse.core.schemas.regional_tables import ALL_REGIONS
from makeuse.core.stages import run_stages
from makeuse.stage_lists import YEAR_STAGES
from makeuse.warehouse.arrivals import changes
from makeuse.warehouse.builds import open_build
from makeuse.warehouse.release_records import releases_near
from makeuse.warehouse.staging import Run
from makeuse.warehouse.versions import take_out

FIRST = ("--region", "R", "--year", 2000)


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    root = project(tmp_path_factory.mktemp("released"), "[confidentiality]\n")
    for year in (2000, 2001):
        add_year(root, year, economy(times=year - 1999))
        built(root, "R", year)
    assert makeuse("release", root, *FIRST).status == 0
    return root


@pytest.fixture
def root(released, tmp_path):
    return shutil.copytree(released, tmp_path / "project")


def column(root, query):
    return makeuse("sql", root, query, "--format", "csv").out.split()[1:]


def test_it_leaves_everything_that_is_current_and_keeps_its_versions_and_releases(root):
    shutil.rmtree(root / "extracts/R/2000")
    result = makeuse("withdraw", root, *FIRST)
    assert (result.status, result.err) == (0, "")
    assert "still out" in result.out
    assert "Now stale: R 2001" in result.out
    assert [(root / top / "R/2000").exists() for top in ("warehouse/current", "public")] == [False, False]
    assert column(root, "select distinct year from make") == ["2001"]
    assert "Version 1 was withdrawn on" in makeuse("history", root).out
    assert "withdrawn already" in makeuse("withdraw", root, *FIRST).out
    with pytest.raises(RefusalError, match="Withdrawn: R 2000"):
        open_project(root, "R", 2000)
    assert open_project(root, "R", 2000, version=1).matrix("make").loc["A", "a"] == 900
    assert len(releases_near(root, Partition("R", 2001))) == 1
    built(root, "R", 2001)
    audited = open_build(root, "R", 2001).table("audited_together")
    assert audited.loc[audited["role"] == "released", "other_year"].tolist() == [2000]


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize(("undo", "version"), [("rollback", 1), ("build", 2)])
def test_a_person_undoes_it_and_a_sensor_does_not(root, undo, version):
    assert "publishes it again" in makeuse("withdraw", root, *FIRST).out
    assert Partition("R", 2000) not in [change.partition for change in changes(root)]
    assert without_dagster(undo, root, *FIRST).status == 0
    assert open_build(root, "R", 2000).manifest.version == version
    assert (root / "public/R/2000").is_dir()
    assert column(root, "select distinct year from make order by 1") == ["2000", "2001"]
    history = makeuse("history", root, *FIRST).out
    assert ("was withdrawn on" in history, "No version is current" in history) == (True, False)
    assert ("and brought back on" if undo == "rollback" else "and version 2 took its place on") in history


def test_a_later_year_that_lacks_its_reference_says_that_it_is_withdrawn(root):
    shutil.rmtree(root / "extracts/R/2001")
    write(root, {"extracts/R/2001/outputs.csv": "industry,value\nA,1000\n"})
    take_out(root, Partition("R", 2000))
    with pytest.raises(RefusalError, match="R 2000 is withdrawn"):
        built(root, "R", 2001)


@pytest.mark.thorough
def test_a_released_version_that_is_lost_is_named_and_comes_back_for_a_rollback(root):
    built(root, "R", 2000)
    shutil.rmtree(root / "warehouse/versions/R/2000/0001")
    result = makeuse("verify", root)
    assert (result.status, "R/2000/0001: the folder is missing" in result.err) == (1, True)
    assert "version 1 is current, in place of 2" in makeuse("rollback", root, *FIRST).out
    assert makeuse("verify", root).status == 0


def test_it_needs_a_published_year_by_its_full_name(root):
    assert makeuse("withdraw", root, "--region", "R").status == 2
    result = makeuse("withdraw", root, "--region", "r", "--year", 2000)
    assert (result.status, "R 2000, R 2001" in result.err) == (1, True)


@pytest.mark.thorough
def test_a_renamed_region_is_joined_once_and_its_withdrawal_leaves_the_join_standing(tmp_path):
    root, joined = project(tmp_path), "select distinct region from interregional_multipliers order by 1"
    for region in "TU":
        add_year(root, 2000, economy(), region=region)
        built(root, region)
    (root / "extracts/U").rename(root / "extracts/V")
    built(root, "V")
    run_stages(YEAR_STAGES, Run(root, Partition(ALL_REGIONS, 2000)), {}, YEAR_STAGES[-1].name)
    assert column(root, joined) == ["T", "V"]
    (root / "extracts/V").rename(root / "archived")
    result = makeuse("verify", root)
    assert (result.status, "joins the regions anew" in result.out) == (0, True)
    (root / "archived").rename(root / "extracts/V")
    assert makeuse("withdraw", root, "--region", "U", "--year", 2000).status == 0
    assert column(root, joined) == column(root, "select distinct region from make order by 1") == ["T", "V"]
    assert makeuse("withdraw", root, "--region", "V", "--year", 2000).status == 0
    assert column(root, joined) == []
