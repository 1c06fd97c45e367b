"""Accepting the warnings of a year's interregional model."""

from dataclasses import replace

import pandas as pd
import pytest
from in_process import built
from models.interregional.world import write_project
from support import makeuse

from makeuse.core.acceptances import unaccepted, with_joint_acceptances
from makeuse.core.findings import Finding, findings_table, rated
from makeuse.core.partitions import Partition
from makeuse.core.schemas.regional_tables import ALL_REGIONS
from makeuse.core.stages import run_stages
from makeuse.reports.terminal.year_summary import year_summary
from makeuse.stage_lists import YEAR_STAGES
from makeuse.warehouse.arrivals import changes
from makeuse.warehouse.builds import open_build
from makeuse.warehouse.staging import Run
from makeuse.warehouse.year_builds import current_year

WHY = ("--reason", "R1 buys nothing", "--author", "Analyst")


def publish(root, *regions):
    for region in regions:
        built(root, region, 2000)
    run_stages(YEAR_STAGES, Run(root, Partition(ALL_REGIONS, 2000)), {}, "interregional_warehouse")
    return current_year(root, 2000)


@pytest.mark.thorough
def test_a_warning_is_accepted_under_its_region_and_leaves_the_summary(two_regions, tmp_path):
    members = two_regions.members | {"R1": replace(two_regions.members["R1"], trade=None)}
    root = write_project(tmp_path, members)
    assert "Regions without trade" in year_summary(root, publish(root, "R0", "R1"))

    assert makeuse("accept", root, "--region", "R0", "--kind", "trade_missing", *WHY).status == 1
    result = makeuse("accept", root, "--region", "R1", "--kind", "trade_missing", *WHY)
    assert "Added 1 row to accepted/R1/2000.csv" in result.out, result.err
    assert makeuse("accept", root, "--region", "R1", "--kind", "trade_missing", *WHY).status == 1
    assert [(change.partition.region, change.ledger_only) for change in changes(root)] == [("R1", True)]

    year = publish(root, "R1")
    found = year.table("interregional_findings").query("kind == 'trade_missing'")
    assert found[["region", "accepted_reason", "accepted_by"]].to_numpy().tolist() == [["R1", WHY[1], WHY[3]]]
    summary = year_summary(root, year)
    assert "Regions without trade" not in summary and "Accepted            1 trade_missing" in summary
    assert "acceptance_unused" not in set(open_build(root, "R1").table("findings")["kind"])

    (root / "accepted/R1/2000.csv").write_text("not,a,table\n1,2,3\n")
    assert "Regions without trade" in year_summary(root, publish(root))


def test_a_row_covers_its_own_region_and_all_regions_but_no_other_and_no_growth():
    gaps = [("A", "a", 100.0), ("B", "a", 100.0), (ALL_REGIONS, "b", 100.0), ("A", "c", 111.0)]
    found = findings_table(Finding("trade_exports_gap", code, amount, "A gap.") for _, code, amount in gaps)
    found = rated(found, 0.0).assign(region=[region for region, *_ in gaps])
    rows = pd.DataFrame({"code": ["a", "b", "c"], "line": [2, 3, 4]})
    rows = rows.assign(kind="trade_exports_gap", amount=100.0, reason="Known", author="Analyst", message="")
    after = with_joint_acceptances(found, {"A": (rows, "accepted/A/2000.csv")})
    assert sorted(unaccepted(after)[["region", "code"]].to_numpy().tolist()) == [["A", "c"], ["B", "a"]]
    assert after.query("kind == 'acceptance_unused'")[["region", "code"]].to_numpy().tolist() == [["A", "c"]]
