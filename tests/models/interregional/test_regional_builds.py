import io
import json
import subprocess
import sys
from concurrent.futures import Future
from dataclasses import replace

import duckdb
import numpy as np
import pandas as pd
import pytest
from in_process import built, without_dagster
from models.interregional.world import world, write_project
from support import append, makeuse, write

from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.core.schemas.regional_tables import ALL_REGIONS
from makeuse.files.project_files import list_partitions
from makeuse.models.interregional import regional_outputs
from makeuse.models.interregional.economies import Economy
from makeuse.models.interregional.stored_regions import open_regions
from makeuse.pipelines.cli.build_order import in_order, with_years
from makeuse.warehouse import versions
from makeuse.warehouse.regional_years import outdated_years, year_of
from makeuse.warehouse.repairs import recover
from makeuse.warehouse.year_builds import current_year

MULTIPLIERS = "SELECT total FROM interregional_multipliers WHERE indicator = 'output' ORDER BY region, industry"
PLACE = ("--region", "R1", "--year", 2000)


def query(root, text):
    with duckdb.connect(root / "warehouse/makeuse.duckdb", read_only=True) as connection:
        return [row[0] for row in connection.sql(text).fetchall()]


def publish_regions(root, *regions):
    """Each region's tables, without the seconds that a Dagster run takes."""
    for partition in list_partitions(root):
        if not regions or partition.region in regions:
            built(root, *partition)
    return root


def impact(root, *options, rows="commodity,value,purchaser\nc0,100,C\n"):
    shock = write(root.parent, {"shock.csv": rows}) / "shock.csv"
    return makeuse("impact", root, shock, *PLACE, "--model", "interregional", *options)


def test_a_build_publishes_the_model_in_parquet_and_duckdb(built_regions, two_regions):
    root, result = built_regions
    assert (result.status, "Interregional model of 2000: R0, R1" in result.out) == (0, True)
    assert query(root, MULTIPLIERS) == pytest.approx(two_regions.requirements.sum(axis=0))
    assert query(root, "SELECT passed FROM interregional_checks") == [True] * 6
    shares = pd.read_parquet(root / "warehouse/interregional/2000/trade_shares.parquet")
    assert list(shares.columns) == ["region", "year", "commodity", "origin", "value", "estimated"]


def test_nothing_is_built_twice(project):
    assert without_dagster("build", project).out == "R0 2000 is up to date.\nR1 2000 is up to date.\n"
    assert outdated_years(project) == []


def test_impact_as_csv_puts_region_first(built_regions, two_regions):
    table = pd.read_csv(io.StringIO(impact(built_regions[0], "--format", "csv").out))
    w, total = two_regions, table[table["effect"] == "total"]
    expected = w.requirements @ w.to_deliveries @ w.shares @ (100 * np.eye(8)[4])
    assert list(table.columns) == ["region", "industry", "indicator", "effect", "value"]
    assert total.query("indicator == 'output'")["value"].tolist() == pytest.approx(expected)
    assert total.query("indicator == 'jobs'")["value"].sum() == pytest.approx(np.repeat([0.01, 0.02], 3) @ expected)
    assert set(total.query("indicator == 'interregional_imports'")["industry"]) == {"(from) R0", "(from) R1"}


def test_impact_as_text_and_json_splits_off_the_spill_over(built_regions):
    content = json.loads(impact(built_regions[0], "--format", "json").out)
    assert content["totals"]["gdp"]["spill_over"] == pytest.approx(content["regions"]["R0"]["gdp"])
    text = impact(built_regions[0], "--prices", "purchasers").out
    assert all(words in text for words in ("within region", "spill-over", "R0 to R1", "jobs"))


def test_a_bad_shock_gets_its_line(built_regions):
    result = impact(built_regions[0], rows="commodity,value\nc0,1\nc9,1\n")
    assert (result.status, "line 3" in result.err) == (1, True)


def test_impact_imports_no_dagster(built_regions, tmp_path):
    script = (
        "import sys; from makeuse.pipelines.cli import main\n"
        "sys.exit(main(sys.argv[1:]) or ' '.join({'dagster', 'great_expectations'} & set(sys.modules)) or None)"
    )
    shock = write(tmp_path, {"shock.csv": "commodity,value\nc0,1\n"}) / "shock.csv"
    command = [sys.executable, "-c", script, "impact", built_regions[0], shock, *PLACE, "--model", "interregional"]
    done = subprocess.run([str(part) for part in command], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.thorough
def test_the_model_follows_a_rebalance_and_a_rollback(project):
    before = query(project, MULTIPLIERS)
    append(project / "adjustments/R1/2000.csv", "table,row,column,action,value,reason,author\nuse,c0,i0,scale,2,a,b\n")
    assert without_dagster("rebalance", project, *PLACE).status == 0
    assert query(project, MULTIPLIERS)[3] > 1.01 * before[3]
    assert makeuse("rollback", project, *PLACE).status == 0
    assert query(project, MULTIPLIERS) == before


def test_a_regions_new_version_withdraws_the_model_until_it_is_made_again(project):
    publish_regions(project, "R0")
    assert (query(project, MULTIPLIERS), list((project / "warehouse/interregional").iterdir())) == ([], [])
    assert outdated_years(project) == [2000]
    assert "is not built from these tables" in impact(project).err


def test_a_model_of_builds_that_were_replaced_meanwhile_is_not_published(project, built_regions):
    earlier = current_year(built_regions[0], 2000)
    publish_regions(project, "R0")
    with pytest.raises(RefusalError, match="published while this ran"):
        versions.publish_year(project, earlier)


def test_a_publication_cut_short_is_finished_by_the_next_command(project):
    before, whole = query(project, MULTIPLIERS), current_year(project, 2000)
    staged = replace(whole, folder=whole.folder.rename(project / "staged"))
    recover(project)
    staged.folder.rename(whole.folder)  # As a kill before the DuckDB file's rename leaves it.
    assert query(project, MULTIPLIERS) == []
    assert "Interregional" not in without_dagster("build", project).out
    assert query(project, MULTIPLIERS) == before


def test_a_damaged_model_is_refused_by_readers_and_taken_out_to_be_made_again(project):
    folder, said = project / "warehouse/interregional/2000", []
    (folder / "trade_shares.parquet").write_bytes((folder / "interregional_multipliers.parquet").read_bytes())
    with pytest.raises(RefusalError, match="missing or damaged"):
        current_year(project, 2000).table("trade_shares")
    assert "trade_shares.parquet is damaged" in makeuse("verify", project).err
    recover(project, said.append)
    assert "must be built again" in said[0]
    assert (outdated_years(project), query(project, MULTIPLIERS)) == ([2000], [])


def test_a_failed_check_leaves_the_regions_published_and_says_why(project, monkeypatch):
    shares = regional_outputs.trade_shares
    monkeypatch.setattr(regional_outputs, "trade_shares", lambda model: shares(model).iloc[1:])
    result = without_dagster("build", publish_regions(project, "R0"))
    assert result.status == 1
    assert "trade_shares_sum_to_one failed on: R0 / c0" in result.err
    assert "Each region's own tables for 2000 are published" in result.err
    assert (query(project, MULTIPLIERS), query(project, "SELECT count(DISTINCT region) FROM make")) == ([], [2])
    assert "trade_shares_sum_to_one" in impact(project).err
    assert outdated_years(project) == []


@pytest.mark.thorough
def test_regions_that_merely_share_a_project_build_even_if_they_cannot_be_joined(two_regions, tmp_path):
    root = write_project(tmp_path / "project", two_regions.economies(("R0", "R1")).members)
    publish_regions(root, "R0")
    append(root / "makeuse.toml", "scale = 1000\n")
    result = without_dagster("build", publish_regions(root, "R1"), "--region", "R1")
    assert (result.status, "built in different units" in result.err) == (0, True)


@pytest.mark.thorough
def test_regions_are_balanced_to_the_nation_end_to_end(two_regions, tmp_path):
    nation = world(5, regions=2).nation()
    members = two_regions.members | {"N": Economy(nation, pd.DataFrame())}
    settings = '[regions]\nnational = "N"\ninterregional_categories = ["XR", "MR"]\n'
    root = publish_regions(write_project(tmp_path / "project", members, settings))
    assert "R0, R1, balanced to N" in without_dagster("build", root).out
    sums = query(root, "SELECT sum(value) FROM joint_make GROUP BY industry ORDER BY industry")
    assert sums == pytest.approx(nation.industry_output.tolist())
    regions = open_regions(root, 2000)
    found = regions.impact("R0", pd.DataFrame({"industry": ["i0"], "value": [1]}))
    assert found.totals.at["output", "total"] == pytest.approx(query(root, MULTIPLIERS)[0])
    with pytest.raises(RefusalError, match="N holds the national table"):
        regions.impact("N", {"c0": 1})


def test_a_misspelt_national_region_is_refused_and_not_modelled_as_a_province(project):
    append(project / "makeuse.toml", '[regions]\nnational = "r1"\n')
    with pytest.raises(RefusalError, match="Did you mean 'R1'"):
        year_of(project, 2000).require_joinable()


def test_a_region_alone_has_the_national_model_and_is_told_what_is_left_out(two_regions, tmp_path):
    root = publish_regions(write_project(tmp_path / "project", two_regions.members), "R1")
    alone, national = (json.loads(impact(root, "--format", "json", *m).out) for m in ((), ("--model", "open")))
    assert alone["totals"]["gdp"]["total"] == pytest.approx(national["totals"]["gdp"]["total"])
    assert "R0 is not built" in alone["notes"][0]


def test_regions_run_side_by_side_and_each_year_waits_only_for_what_it_reads():
    partitions = with_years([Partition(region, year) for region in "AB" for year in (2000, 2001)])
    slow, started = Future(), []

    def start(partition):
        started.append(partition)
        if partition == ("A", 2000):
            return slow
        if partition == ("B", 2001):
            slow.set_result(None)
        return None

    assert [partition for partition, _ in in_order(partitions, start)] == [("A", 2000)]
    assert started == [("A", 2000), ("B", 2000), ("B", 2001), (ALL_REGIONS, 2000), ("A", 2001), (ALL_REGIONS, 2001)]
