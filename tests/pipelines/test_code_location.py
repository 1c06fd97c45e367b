"""The definitions in an office's own Dagster, where nothing of `makeuse ui` is there."""

import ast
import importlib.metadata
import inspect
import logging
import os
import shutil
import sys
import tomllib
import warnings
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import dagster as dg
import office
import pytest
from daemons import EXTRACTS, Daemon
from dagster._core.definitions.data_version import CachingStaleStatusResolver
from dagster._core.loader import LoadingContextForTest
from support import append
from years import add_year, economy, project, set_wages

from makeuse.assets import attempts
from makeuse.assets.data_versions import data_version
from makeuse.assets.source_assets import SOURCES, hashes_by_source
from makeuse.compilation import balance, compilation_stages
from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.core.version import VERSION
from makeuse.pipelines import automation
from makeuse.pipelines import definitions as module
from makeuse.pipelines.definitions import QUIET, definitions
from makeuse.pipelines.instance import open_instance
from makeuse.pipelines.own_runs import REFUSED, signs_of_life
from makeuse.stage_lists import BUILD_STAGES
from makeuse.warehouse.builds import built, open_build
from makeuse.warehouse.staging import Run

pytestmark = pytest.mark.filterwarnings("ignore:Non-compliant tag keys")  # Dagster's own, for partitions.

REPOSITORY = Path(__file__).parents[2]
SECRET = "31415.9"
STAGES = [stage.name for stage in BUILD_STAGES]


def farm(folder):
    root = project(folder, "[schedule]\nsettle_seconds = 10\n")
    add_year(root, 2000, economy())
    return root


def leftovers(root):
    return [*root.glob("warehouse/.scratch/runs/*/*/*"), *signs_of_life(root)]


def materialised(events):
    found = (event.event_specific_data.materialization for event in events if event.is_step_materialization)
    return {each.asset_key.path[-1]: each for each in found}


def evaluated(events):
    kind = dg.DagsterEventType.ASSET_CHECK_EVALUATION
    return {e.event_specific_data.check_name: e.event_specific_data for e in events if e.event_type == kind}


def run_part(root, assets=(), checks=()):
    """On an instance in memory."""
    loaded = definitions(root)
    job = loaded.resolve_implicit_global_asset_job_def() if assets else loaded.resolve_job_def("build")
    part = job.get_subset(asset_selection={dg.AssetKey(name) for name in assets}, asset_check_selection=set(checks))
    instance = dg.DagsterInstance.ephemeral()
    instance.add_dynamic_partitions("regions", ["R"])
    instance.add_dynamic_partitions("years", ["2000"])
    return part.execute_in_process(QUIET, instance, "R|2000", raise_on_error=False), instance


def stale(instance, loaded):
    """As the asset graph shows it."""
    graph = loaded.resolve_asset_graph()
    resolver = CachingStaleStatusResolver(instance, graph, LoadingContextForTest(instance))
    keys = [key for key in graph.get_all_asset_keys() if key.path[-1] in STAGES]
    return [key for key in keys if resolver.get_status(key, "R|2000").name != "FRESH"]


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    """Beside an unrelated run, a sensor asks for a build. It is refused, and then re-executed on mended extracts."""
    folder = tmp_path_factory.mktemp("office")
    root, home = farm(folder / "farm"), folder / "home"
    home.mkdir()
    use = root / "extracts/R/2000/use.csv"
    sound = use.read_text()
    append(use, f"a,X,{SECRET}oops\n")
    load = compilation_stages.load_inputs

    def noisy(*arguments):
        print(SECRET)
        os.write(2, SECRET.encode())
        warnings.warn(SECRET, stacklevel=1)
        logging.getLogger("a_library").error(SECRET)
        return load(*arguments)

    settings = {"telemetry": {"enabled": False}, "python_logs": {"managed_python_loggers": ["a_library"]}}
    with (
        pytest.MonkeyPatch.context() as patch,
        dg.DagsterInstance.local_temp(str(home), settings) as instance,
    ):
        unrelated = instance.add_run(dg.DagsterRun("build", status=dg.DagsterRunStatus.STARTED))
        daemon = Daemon(root, instance, office.with_projects(farm=root))
        daemon.launch = lambda _job, request: request
        patch.setattr(automation, "time", SimpleNamespace(time=lambda: daemon.now))
        patch.setattr(compilation_stages, "load_inputs", noisy)
        patch.setenv("MAKEUSE_PROJECT", str(root))
        (request,) = daemon.settled(f"farm_{EXTRACTS}")
        job = dg.reconstructable(office.farm_build)
        refused = dg.execute_job(job, instance, tags=request.tags)
        after_refusal = SimpleNamespace(built=built(root), leftovers=leftovers(root))
        reasons = (root / "warehouse/refused/R/2000/refusal.json").read_text()
        reloaded = Daemon(root, instance, office.with_projects(farm=root))
        reloaded.now, daemon = daemon.now, reloaded
        after_refusal.requests = reloaded.settled(f"farm_{EXTRACTS}")

        use.write_text(sound)
        add_year(root, 2001, economy())
        again = dg.ReexecutionOptions.from_failure(refused.run_id, instance)
        mended = dg.execute_job(job, instance, tags={"dagster/partition": "R|2000"}, reexecution_options=again)
        patch.undo()
        yield SimpleNamespace(**locals())


@pytest.mark.thorough
def test_a_build_runs_beside_an_unrelated_job_in_a_stock_instance(stock):
    assert stock.mended.success
    assert open_build(stock.root).manifest.run_id == stock.mended.run_id
    assert (open_build(stock.root).manifest.job, leftovers(stock.root)) == ("build", [])
    assert list(materialised(stock.mended.all_events)) == STAGES
    assert stock.instance.get_run_by_id(stock.unrelated.run_id) == stock.unrelated
    assert stock.instance.all_logs(stock.unrelated.run_id) == []
    assert stock.instance.get_dynamic_partitions("farm_years") == ["2000", "2001"]
    assert stock.instance.get_dynamic_partitions("years") == []


def test_a_refused_run_leaves_nothing_green_and_is_not_retried_after_a_reload(stock):
    assert (stock.refused.success, materialised(stock.refused.all_events)) == (False, {})
    assert vars(stock.after_refusal) == {"built": [], "leftovers": [], "requests": []}
    assert stock.instance.get_run_by_id(stock.refused.run_id).tags[REFUSED] == stock.refused.run_id


def test_extracts_that_are_refused_fail_their_check_and_a_refused_ledger_does_not(stock, tmp_path):
    ((name, check),) = evaluated(stock.refused.all_events).items()
    assert (name, check.passed, check.partition) == ("extracts_valid", False, "R|2000")
    assert "extracts/R/2000/use.csv, line" in check.metadata["lines"].value
    set_wages(farm(tmp_path), 2000, "many")
    made = attempts.attempt(Run(tmp_path, Partition("R", 2000)), print, captured=True)
    assert (made.is_refused, made.outcomes) == (True, {})


def test_the_manuals_examples_load_and_add_partitions(tmp_path, monkeypatch):
    text = (REPOSITORY / "docs/dagster.md").read_text()
    for name in ("io", "ns", "nb"):
        text = text.replace(f'"/data/{name}"', repr(str(farm(tmp_path / name))))
    instance, counts = dg.DagsterInstance.ephemeral(), []
    monkeypatch.setattr(dg.DagsterInstance, "get", lambda: instance)
    for block in text.split("```python\n")[1:]:
        exec(block.split("```")[0], names := {})
        counts.append(sum(isinstance(each, dg.Definitions) for each in names.values()))
    assert (counts, instance.get_dynamic_partitions("io_years")) == ([1, 1, 0], ["2019"])


def test_no_value_reaches_the_event_log_or_the_captured_output(stock):
    captured = "".join(path.read_text() for path in stock.home.rglob("*") if path.suffix in (".out", ".err"))
    assert "project inputs" in captured
    assert "use.csv, line" in captured
    assert SECRET in stock.reasons
    assert [path for path in stock.home.rglob("*") if path.is_file() and SECRET.encode() in path.read_bytes()] == []


def test_checks_are_kept_by_region_and_year_with_the_version_that_they_judged(stock):
    checks = evaluated(stock.mended.all_events)
    assert set(checks) == {check.name for stage in BUILD_STAGES for check in (*stage.checks, *stage.suites)}
    assert {(c.partition, c.target_materialization_data.run_id) for c in checks.values()} == {
        ("R|2000", stock.mended.run_id)
    }
    key = dg.AssetCheckKey(dg.AssetKey(["farm", "balanced_tables"]), "supply_equals_use")
    history = stock.instance.event_log_storage.get_asset_check_execution_history(key, 9)
    assert [(each.partition, each.status.name) for each in history] == [("R|2000", "SUCCEEDED"), ("R|2000", "PLANNED")]


def test_data_versions_follow_the_hashes(stock):
    manifest, reported = open_build(stock.root).manifest, materialised(stock.mended.all_events)

    def versions(of):
        return {stage.name: data_version(stage, of, publishes=stage.name == "warehouse") for stage in BUILD_STAGES}

    def moved(**changes):
        return {name for name, _ in versions(replace(manifest, **changes)).items() - versions(manifest).items()}

    assert {name: each.tags["dagster/data_version"] for name, each in reported.items()} == versions(manifest)
    assert {each.tags["dagster/code_version"] for each in reported.values()} == {VERSION}
    assert moved(run_id="other", version=9, started="later") == set()
    assert moved(tables=manifest.tables | {"use": "0"}) == {"balanced_tables", "warehouse"}
    by_input = moved(inputs=manifest.inputs | {"extracts/R/2000/use.csv": "0"})
    assert ("project_inputs" in by_input, "warehouse" in by_input) == (True, False)
    assert {path for hashes in hashes_by_source(manifest.inputs).values() for path in hashes} == set(manifest.inputs)
    assert "hash of extracts" in reported["project_inputs"].metadata


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize(
    "part", [{"assets": ["gaps"]}, {"checks": [dg.AssetCheckKey(dg.AssetKey("balanced_tables"), "supply_equals_use")]}]
)
def test_any_part_of_the_graph_publishes_the_whole(tmp_path, part):
    root = farm(tmp_path)
    add_year(root, 1999, economy())
    result, instance = run_part(root, **part)
    warning = materialised(result.all_events)["warehouse"].metadata["warning"].value
    assert warning.endswith("R 1999 is not published.")
    assert [e.user_message for e in instance.all_logs(result.run_id) if e.level == logging.WARNING] == [warning]
    assert (result.success, open_build(root).manifest.job, leftovers(root)) == (True, "build", [])
    assert (list(materialised(result.all_events)), stale(instance, definitions(root))) == (STAGES, [])
    assert {name for name, check in evaluated(result.all_events).items() if check.passed} == {
        check.name for check in part.get("checks", ())
    }


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize("selected", [True, False])
def test_a_failed_check_is_reported_and_nothing_is_green(tmp_path, monkeypatch, selected):
    measure = balance.measure_accounts

    def off(accounts):
        return {i: lines.assign(residual=float(i.name == key.name)) for i, lines in measure(accounts).items()}

    monkeypatch.setattr(balance, "measure_accounts", off)
    root, key = farm(tmp_path), dg.AssetCheckKey(dg.AssetKey("balanced_tables"), "supply_equals_use")
    result, _ = run_part(root, ["project_inputs", "balanced_tables"], [key] * selected)
    assert (result.success, materialised(result.all_events), built(root), leftovers(root)) == (False, {}, [], [])
    assert {name: (c.passed, c.partition) for name, c in evaluated(result.all_events).items()} == {
        key.name: (False, "R|2000")
    }


@pytest.mark.parametrize(("error", "is_refused"), [(KeyError, True), (OSError, False), (KeyboardInterrupt, None)])
def test_a_run_that_stops_after_writing_leaves_no_scratch_file(tmp_path, monkeypatch, error, is_refused):
    def write_and_stop(_stages, run, *_):
        run.folder.mkdir(parents=True)
        raise error

    monkeypatch.setattr(attempts, "run_stages", write_and_stop)
    run = Run(farm(tmp_path), Partition("R", 2000))
    try:
        found = attempts.attempt(run, print, captured=True).is_refused
    except KeyboardInterrupt:
        found = None
    assert (found, leftovers(tmp_path)) == (is_refused, [])


def test_lineage_starts_at_the_projects_files_and_the_previous_year(tmp_path):
    graph = definitions(farm(tmp_path)).resolve_asset_graph()
    roots = {key.path[-1] for key in graph.get_all_asset_keys() if not graph.get(key).parent_keys}
    assert roots == {source.name for source in SOURCES} >= {"extracts", "ledger", "previous_year"}
    upstream = dg.AssetSelection.assets("interregional_warehouse").upstream().resolve(graph)
    assert {key.path[-1] for key in upstream} >= set(STAGES)
    assert {key.path[-1] for key in graph.get(dg.AssetKey("project_inputs")).parent_keys} == roots


def names_in(loaded):
    repository = loaded.get_repository_def()
    nodes, jobs = repository.asset_graph.asset_nodes, repository.get_all_jobs()
    own = [job for job in jobs if not job.name.startswith("__")]
    partitions = [node.partitions_def for node in nodes]
    return {
        *(("asset", node.key) for node in nodes),
        *(("group", node.group_name) for node in nodes),
        *(("pool", pool) for node in nodes for pool in node.pools or ()),
        *(("partitions", each.name) for each in partitions if isinstance(each, dg.DynamicPartitionsDefinition)),
        *(("partitions", d.partitions_def.name) for each in partitions for d in getattr(each, "partitions_defs", ())),
        *(("job", job.name) for job in own),
        *(("step", node.name) for job in own for node in job.nodes),
        *(("tag", job.tags["makeuse/project"]) for job in own),
        *(("automation", each.name) for each in (*repository.sensor_defs, *repository.schedule_defs)),
        *(("resource", name) for name in loaded.resources),
    }


def test_two_projects_and_an_offices_own_definitions_share_no_name(tmp_path):
    first, second = farm(tmp_path / "a"), farm(tmp_path / "b")
    plain, prefixed = names_in(definitions(first)), names_in(definitions(first, prefix="ns"))
    assert (len(plain), len({kind for kind, _ in plain}), plain & prefixed) == (len(prefixed), 9, set())
    dg.Definitions.validate_loadable(office.with_projects(ns=first, nb=second))
    with pytest.raises(RefusalError, match="such as nova_scotia"):
        definitions(first, prefix="Nova Scotia")


def test_defs_is_the_named_project_or_the_working_folder(tmp_path, monkeypatch):
    def found():
        return [each for _, each in inspect.getmembers(module) if isinstance(each, dg.Definitions)]

    first, second = farm(tmp_path / "a"), farm(tmp_path / "b")
    monkeypatch.delenv("MAKEUSE_PROJECT", raising=False)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(RefusalError, match=r"working folder.*no makeuse\.toml\. Set MAKEUSE_PROJECT"):
        found()
    monkeypatch.chdir(first)
    assert [each.resources["project"].root for each in found()] == [str(first)]
    monkeypatch.setenv("MAKEUSE_PROJECT", str(second))
    monkeypatch.setenv("MAKEUSE_PREFIX", "nb")
    assert module.defs.resources["nb_project"].root == str(second)
    shutil.rmtree(second)
    with pytest.raises(RefusalError, match="MAKEUSE_PROJECT names"):
        found()
    assert tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["tool"]["dagster"]["module_name"] in sys.modules


def is_private(name):
    package, *parts = name.split(".")
    return package.startswith("dagster") and any(part.startswith("_") or part == "core" for part in parts)


def test_the_private_imports_of_dagster_are_few_and_pinned_exactly():
    found = set()
    for folder in ("makeuse", "assets", "expectations", "pipelines"):
        for path in (path for path in (REPOSITORY / folder).rglob("*.py") if b"dagster" in path.read_bytes()):
            for node in ast.walk(ast.parse(path.read_bytes())):
                if isinstance(node, ast.Import | ast.ImportFrom):
                    names = (f"{getattr(node, 'module', '')}.{alias.name}".lstrip(".") for alias in node.names)
                    found |= {(path.name, name) for name in names if is_private(name)}
    assert {file for file, _ in found} == {"event_log.py", "backfill_records.py"}
    declared = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]
    for package in ("dagster", "dagster-dask"):
        if version := next(importlib.metadata.distributions(name=package), None):
            pins = (*declared["dependencies"], *declared["optional-dependencies"]["dask"])
            assert f"{package}=={version.version}" in pins


def test_our_event_log_and_dagsters_own_read_each_others_files(tmp_path):
    def report(instance, year):
        instance.add_dynamic_partitions("years", [year])
        instance.report_runless_asset_event(dg.AssetMaterialization("warehouse", partition=year))
        assert instance.has_dynamic_partition("years", year)
        return instance.get_materialized_partitions(dg.AssetKey("warehouse"))

    root = farm(tmp_path)
    with open_instance(root) as ours, dg.DagsterInstance.local_temp(str(root / ".dagster")) as plain:
        assert type(ours.event_log_storage) is not type(plain.event_log_storage)
        assert (report(ours, "2000"), report(plain, "2001")) == ({"2000"}, {"2000", "2001"})
        assert report(ours, "2002") == {"2000", "2001", "2002"}
        ours.delete_dynamic_partition("years", "2000")
        assert not ours.has_dynamic_partition("years", "2000")
