"""Accepting warnings, and holding unattended builds until someone has."""

import shutil
from types import SimpleNamespace

import duckdb
import pandas as pd
import pytest
from daemons import EXTRACTS, LEDGER, RunningDaemon
from in_process import built
from support import append, makeuse, without_times, write
from years import add_year, economy, project, publish_year

from makeuse.core.acceptances import unaccepted
from makeuse.core.partitions import Partition
from makeuse.pipelines import automation
from makeuse.pipelines.instance import open_instance
from makeuse.reports.terminal.summary import build_summary
from makeuse.warehouse.builds import open_build
from makeuse.warehouse.checksums import file_hash, read_manifest, write_manifest
from makeuse.warehouse.held_builds import held_build

pytestmark = pytest.mark.filterwarnings("ignore:Non-compliant tag keys")  # Dagster's own, for partitions.

SETTINGS = "[confidentiality]\n[schedule]\nsettle_seconds = 10\nhold_for_review = true\n"
SIGNED = ("--reason", "As the source prints it", "--author", "analyst")
HEADER = "kind,code,amount,reason,author\n"


def overstate_exports(root, by, year=2000):
    """Use of grain then exceeds its supply by that much."""
    path = add_year(root, year, economy()) / "use.csv"
    use = pd.read_csv(path)
    use.loc[(use["input"] == "a") & (use["purchaser"] == "X"), "value"] += by
    use.to_csv(path, index=False)


def accept_all(root, build):
    for kind in set(unaccepted(build.table("findings"))["kind"]):
        result = makeuse("accept", root, "--kind", kind, "--year", build.manifest.year, *SIGNED)
        assert result.status == 0, result.err


def published(root):
    paths = [*(root / "warehouse/current").rglob("*"), *(root / "public").rglob("*"), root / "warehouse/makeuse.duckdb"]
    return {path: path.read_bytes() for path in paths if path.is_file()}


def findings(root):
    return built(root, until="parquet_tables")["parquet_tables"].table("findings").set_index("kind")


@pytest.fixture(scope="module")
def two_years(tmp_path_factory):
    root = project(tmp_path_factory.mktemp("reviewed"), SETTINGS)
    for year in (2000, 2001):
        add_year(root, year, economy())
        accept_all(root, publish_year(root, year))  # A release that hides nothing is a warning.
        publish_year(root, year)
    return root


@pytest.fixture
def root(two_years, tmp_path):
    return shutil.copytree(two_years, tmp_path / "farm")


@pytest.fixture
def daemon(root, monkeypatch):
    with open_instance(root) as instance:
        made = RunningDaemon(root, instance)
        monkeypatch.setattr(automation, "time", SimpleNamespace(time=lambda: made.now))
        yield made


@pytest.fixture
def gapped(tmp_path):
    root = project(tmp_path)
    overstate_exports(root, 200)
    publish_year(root, 2000)
    return root


@pytest.mark.thorough
def test_a_sensor_holds_a_year_and_its_successor_until_the_warnings_are_accepted(root, daemon):
    before = published(root)
    overstate_exports(root, 271.828)
    add_year(root, 2001, economy(times=1.01))
    assert daemon.settled(EXTRACTS) == ["R|2000"]
    assert not daemon.results[0].success
    log = "".join(map(str, daemon.instance.all_logs(daemon.results[0].run_id)))
    assert "R 2000 is held for review" in log
    assert "commodity_gap" in log
    assert "271.8" not in without_times(log)
    assert published(root) == before

    folder = root / "warehouse/held/R/2000"
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "held for review, not published" in page
    assert "271.83" in page
    assert not (folder / "public").exists()
    history = makeuse("history", root).out
    assert str(folder / "report.html") in history
    assert "wait for R 2000" in history

    restarted = RunningDaemon(root, daemon.instance)
    assert daemon.tick(EXTRACTS) + daemon.settled(LEDGER) + restarted.tick(EXTRACTS) == []
    daemon.now += 10
    assert restarted.tick(EXTRACTS) == []
    assert "R 2000 is held for review" in restarted.said

    accept_all(root, held_build(root, Partition("R", 2000)))
    assert daemon.settled(EXTRACTS) == ["R|2000"]
    assert daemon.results[1].success
    assert not folder.exists()
    with duckdb.connect(str(root / "warehouse/makeuse.duckdb"), read_only=True) as connection:
        query = "select severity, accepted_reason, accepted_by from findings where kind = 'commodity_gap'"
        assert connection.sql(query).fetchall() == [("warning", "As the source prints it", "analyst")]
    assert daemon.tick(EXTRACTS) == ["R|2001"]


@pytest.mark.thorough
def test_an_acceptance_alone_is_a_rebalance_and_deleting_it_holds_that(root, daemon):
    overstate_exports(root, 200, year=2001)
    warned = publish_year(root, 2001)
    accept_all(root, warned)
    assert (daemon.settled(EXTRACTS), daemon.settled(LEDGER)) == ([], ["R|2001"])
    after = open_build(root, "R", 2001)
    assert (after.manifest.job, after.manifest.version) == ("rebalance", warned.manifest.version + 1)
    assert after.manifest.tables["use"] == warned.manifest.tables["use"]
    assert "warning" not in build_summary(root, after).replace(str(root), "")
    assert '"tile good" href="#accepted"' in (after.folder / "report.html").read_text(encoding="utf-8")

    path = root / "accepted/R/2001.csv"
    kept = path.read_bytes()
    path.unlink()
    assert daemon.settled(LEDGER) == ["R|2001"]
    assert held_build(root, Partition("R", 2001))
    path.write_bytes(kept)
    assert daemon.settled(LEDGER) == []
    assert "held" not in makeuse("history", root).out.replace(str(root), "")


@pytest.mark.thorough
def test_the_schedule_does_not_build_a_later_year_on_one_that_it_held(root, daemon):
    before = published(root)
    overstate_exports(root, 200)
    assert daemon.annual(2003) == ["R|2000", "R|2001"]
    assert "R 2001 waits for R 2000" in "".join(map(str, daemon.instance.all_logs(daemon.results[1].run_id)))
    assert published(root) == before


@pytest.mark.thorough
def test_without_the_setting_a_sensor_publishes_warnings(root, daemon):
    write(root, {"makeuse.toml": "[schedule]\nsettle_seconds = 10\n"})
    overstate_exports(root, 200)
    assert daemon.settled(EXTRACTS) == ["R|2000"]
    assert "commodity_gap" in set(unaccepted(open_build(root, "R", 2000).table("findings"))["kind"])


@pytest.mark.thorough
def test_cron_holds_a_first_build_and_a_person_publishes_it(tmp_path):
    root = project(tmp_path)
    overstate_exports(root, 200)
    add_year(root, 2001, economy())
    for compiled in (True, False):
        result = makeuse("build", root, "--hold-for-review")
        assert result.status == 1
        assert "R 2000 is held for review" in result.out.splitlines()[0]
        assert "warning 1 of" in result.out
        assert "R 2001 waits for R 2000" in result.err
        assert ("balanced" in result.err) == compiled
        assert published(root) == {}
    assert " held " in makeuse("history", root).out

    result = makeuse("build", root, "--year", 2000)
    assert result.status == 0
    assert result.out.index("warning 1 of") < result.out.index("GDP by income")
    assert "eld for review" not in result.out
    assert '"tile good"' not in (root / "warehouse/current/R/2000/report.html").read_text(encoding="utf-8")


@pytest.mark.thorough
def test_a_code_accepts_its_whole_case_once(gapped):
    assert "warning 1 of" in makeuse("rebalance", gapped, "--dry-run").out
    assert makeuse("accept", gapped, "--code", "a", *SIGNED).status == 0
    rows = pd.read_csv(gapped / "accepted/R/2000.csv")
    assert rows.loc[rows["kind"] == "commodity_gap", ["code", "amount"]].to_numpy().tolist() == [["a", -200]]
    assert "much_moved" in set(rows["kind"])
    assert makeuse("accept", gapped, "--code", "a", *SIGNED).status == 1
    assert "commodity_gap" not in makeuse("rebalance", gapped, "--dry-run").out


@pytest.mark.thorough(after=2)
@pytest.mark.parametrize(
    ("row", "unused"),
    [
        ("commodity_gap,a,-200", ""),
        ("commodity_gap,a,-182", ""),
        ("commodity_gap,a,-181", "is -200 now, which the -181 accepted does not cover"),
        ("commodity_gap,a,200", "does not cover"),
        ("commodity_gap,a,", "does not cover"),
        ("commodity_gap,t,-200", "can be deleted"),
        ("comodity_gap,a,-200", "Did you mean 'commodity_gap'?"),
    ],
)
def test_an_acceptance_covers_its_own_code_until_the_amount_grows(tmp_path, row, unused):
    root = write(project(tmp_path), {"accepted/R/2000.csv": f"{HEADER}{row},Known,analyst\n"})
    overstate_exports(root, 200)
    found = findings(root)
    assert found.loc["commodity_gap", ["severity", "accepted_reason"]].tolist() == [
        "warning",
        "" if unused else "Known",
    ]
    notes = found[found.index == "acceptance_unused"]
    assert notes["severity"].tolist() == ["note"] * bool(unused)
    assert all(unused in message and "2000.csv, line 2" in message for message in notes["message"])


@pytest.mark.thorough
def test_accepting_one_unread_file_does_not_accept_the_next(tmp_path):
    root = project(tmp_path)
    write(add_year(root, 2000, economy()), {"workings.csv": "a,b\n1,2\n"})
    accept_all(root, publish_year(root, 2000))
    write(root, {"extracts/R/2000/survey.csv": "a,b\n1,2\n"})
    (left,) = unaccepted(findings(root))["message"]
    assert "survey.csv" in left


@pytest.mark.thorough
def test_rows_are_added_as_excel_saved_the_table(gapped):
    saved = "kind;code;amount;reason;author\r\nindustry_gap;A;1,5;Déjà vu;analyst".encode("cp1252")
    path = write(gapped, {"accepted/R/2000.csv": ""}) / "accepted/R/2000.csv"
    path.write_bytes(saved)
    assert makeuse("accept", gapped, "--kind", "commodity_gap", "--reason", "=1; é", "--author", "analyst").status == 0
    assert path.read_bytes() == saved + '\r\ncommodity_gap;a;-200;"=""=1; é""";analyst\r\n'.encode("cp1252")
    assert findings(gapped).at["commodity_gap", "accepted_reason"] == "=1; é"


@pytest.mark.thorough
def test_what_cannot_be_accepted_is_refused_and_nothing_is_written(gapped):
    for arguments, status, said in (
        (("--kind", "commodity_gaps", *SIGNED), 1, "Did you mean 'commodity_gap'?"),
        (("--code", "zz", *SIGNED), 1, "No warning about 'zz'"),
        (SIGNED, 2, "--kind, --code or both"),
        (("--code", "a", "--reason", " ", "--author", "analyst"), 2, "cannot be blank"),
    ):
        result = makeuse("accept", gapped, *arguments)
        assert (result.status, said in result.err) == (status, True), result.err
    assert not (gapped / "accepted").exists()
    append(gapped / "accepted/R/2000.csv", f"{HEADER}commodity_gap,a,-200,,analyst\n")
    assert "accepted/R/2000.csv, line 2, column reason" in makeuse("check", gapped).err


@pytest.mark.thorough
def test_interregional_warnings_lead_their_summary_and_get_a_severity_if_stored_without(tmp_path):
    root = project(tmp_path)
    for region in ("R", "S"):
        add_year(root, 2000, economy(), region=region)
    write(root, {"extracts/R/2000/trade.csv": "commodity,origin,value\na,S,50\n"})
    for region in ("R", "S"):
        publish_year(root, 2000, region)
    summary = makeuse("build", root).out.partition("Interregional model")[2]
    assert summary.index("warning 1 of 1: Regions without trade") < summary.index("Trade among them")

    path = root / "warehouse/interregional/2000/interregional_findings.parquet"
    stored = pd.read_parquet(path)
    assert stored.loc[stored["kind"] == "trade_missing", "severity"].tolist() == ["warning"]
    stored[["region", "year", "kind", "code", "amount", "message"]].to_parquet(path)
    manifest = read_manifest(path.parent)
    write_manifest(path.parent, manifest | {"tables": manifest["tables"] | {path.stem: file_hash(path)}})
    (root / "warehouse/makeuse.duckdb").unlink()
    assert makeuse("build", root).status == 0
    assert "severity" not in pd.read_parquet(path)
    with duckdb.connect(str(root / "warehouse/makeuse.duckdb"), read_only=True) as connection:
        query = "select severity from interregional_findings where kind = 'trade_missing'"
        assert connection.sql(query).fetchall() == [("warning",)]
