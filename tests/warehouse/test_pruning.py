import os
import shutil
from dataclasses import replace

import dagster as dg
from support import append, makeuse, write
from warehouse.numbered import A, contents, kept, seen, staged

from makeuse.assets.name_prefix import NO_PREFIX
from makeuse.core.partitions import Partition
from makeuse.pipelines.instance import open_instance
from makeuse.pipelines.own_runs import project_tags
from makeuse.warehouse import pruning
from makeuse.warehouse.builds import open_build, version_numbers
from makeuse.warehouse.layout import Layout
from makeuse.warehouse.release_records import record_releases
from makeuse.warehouse.versions import publish, publishing, restore, take_out


def audited(monkeypatch):
    """These simulated versions have no record of an audit, as those of makeuse 0.1.0 have none."""
    monkeypatch.setattr(pruning, "edition_of", lambda _: "an edition")


def test_the_released_current_latest_and_needed_versions_stay(root):
    for _ in range(4):
        publish(root, staged(root))
    with publishing(Layout(root)) as work:
        record_releases(root, [open_build(root, "A", version=1)], work)
    later = staged(root, Partition("A", 2001))
    read = {"warehouse/current/A/2000/make.parquet (compared)": open_build(root, "A", 2000, 3).manifest.tables["make"]}
    publish(root, replace(later, manifest=replace(later.manifest, inputs=read)))
    restore(root, open_build(root, "A", 2000, 5))

    before = contents(root)
    result = makeuse("prune", root, "--keep", 1, "--dry-run")
    reasons = "1 (released), 3 (A 2001 was built from it), 4 (recent), 5 (current), 7 (latest)"
    assert f"A 2000: Would remove version 2, 6. Keeping {reasons}." in result.out
    assert contents(root) == before
    assert makeuse("prune", root, "--keep", 0).status == 0
    assert version_numbers(root, A) == [1, 3, 5, 7]
    assert makeuse("verify", root).out.startswith("The warehouse is whole")
    assert "version 3 is current" in makeuse("rollback", root, "--region", "A", "--year", 2000).out


def test_a_version_that_may_have_gone_out_unrecorded_stays(root):
    assert "1 (it may have been handed out)" in makeuse("prune", root, "--keep", 0).out
    assert version_numbers(root, A) == [1, 2, 3]


def test_a_withdrawn_version_stays_and_no_number_is_given_out_again(root, monkeypatch):
    audited(monkeypatch)
    restore(root, open_build(root, "A", version=2))
    take_out(root, A)
    makeuse("prune", root, "--keep", 0)
    assert version_numbers(root, A) == [2, 3]
    shutil.rmtree(root / "warehouse/versions/A")
    publish(root, staged(root))
    assert seen(root) == (4, 4, 4)


def test_the_versions_kept_for_a_rollback_are_intact_ones(root, monkeypatch):
    audited(monkeypatch)
    (root / kept(2) / "make.parquet").unlink()
    makeuse("prune", root, "--keep", 1)
    assert version_numbers(root, A) == [1, 3]


def test_old_refusals_and_scratch_go_and_new_ones_stay(root):
    names = ["refused/A/2000/x", "refused/B/2001/x", ".scratch/runs/A/2000/old/x", ".scratch/runs/A/2000/new/x"]
    paths = [write(root / "warehouse", {name: ""}) / name for name in names]
    for path in paths[::2]:
        os.utime(path, (0, 0))
        os.utime(path.parent, (0, 0))
    assert makeuse("prune", root).status == 0
    assert [path.parent.exists() for path in paths] == [False, True, False, True]


def test_only_our_finished_runs_go_and_none_from_a_shared_storage(root):
    done, ours = dg.DagsterRunStatus.SUCCESS, open_build(root, "A").manifest.run_id
    tags = project_tags(root, NO_PREFIX)
    runs = [
        dg.DagsterRun("build", status=done, tags=tags),
        dg.DagsterRun("build", ours, status=done, tags=tags),
        dg.DagsterRun("build", status=dg.DagsterRunStatus.STARTED, tags=tags),
        dg.DagsterRun("build", status=done),  # Someone else's job of the same name.
    ]
    with open_instance(root) as instance:
        for run in runs:
            instance.add_run(run)
        instance.report_engine_event("An event gives the run a file of its own.", runs[0])
        assert "Removing 0 of Dagster's runs" in makeuse("prune", root).out
        assert "Would remove 1 of Dagster's runs" in makeuse("prune", root, "--days", 0, "--dry-run").out
        config = (root / ".dagster/dagster.yaml").read_text()
        append(root / ".dagster/dagster.yaml", "storage:\n  sqlite:\n    base_dir: elsewhere\n")
        assert "No runs are removed" in makeuse("prune", root, "--days", 0).out
        assert len(instance.get_runs()) == 4
        write(root, {".dagster/dagster.yaml": config})
        assert list(root.glob(f".dagster/**/{runs[0].run_id}.db"))
        makeuse("prune", root, "--days", 0)
        assert {run.run_id for run in instance.get_runs()} == {run.run_id for run in runs[1:]}
    assert not list(root.glob(f".dagster/**/{runs[0].run_id}*"))
