"""Stage 8: Parquet, the report, and then the DuckDB file and the swap that makes them current."""

import importlib
import pkgutil
from typing import Any

import dagster as dg

from makeuse import assets
from makeuse.assets.partition_keys import REGION_AND_YEAR
from makeuse.assets.stage import stage
from makeuse.core.accounts import Accounts
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.account_tables import CHECKS, FINDINGS
from makeuse.reports.html.pages import build_report
from makeuse.warehouse.builds import Build, current_build
from makeuse.warehouse.freshness import previous_build
from makeuse.warehouse.layout import REPORT, Layout
from makeuse.warehouse.staging import Run, stage_build
from makeuse.warehouse.versions import publish


def _earlier_stages() -> list[dg.AssetsDefinition]:
    """Found, not listed, so that no stage's checks can be left out of what publication waits for."""
    names = (f"{assets.__name__}.{module.name}" for module in pkgutil.iter_modules(assets.__path__))
    found = dg.load_assets_from_modules([importlib.import_module(name) for name in names if name != __name__])
    return [a for a in found if isinstance(a, dg.AssetsDefinition) and a.partitions_def == REGION_AND_YEAR]


EARLIER_STAGES = _earlier_stages()


def _locations(run: Run) -> dict[str, Any]:
    layout = Layout(run.root)
    current = run.partition.under(layout.current)
    paths = {"report": current / REPORT, "parquet": current, "duckdb": layout.database}
    return {name: dg.MetadataValue.path(path) for name, path in paths.items()}


@stage("publishing", tables=[FINDINGS, CHECKS], after=EARLIER_STAGES)
def parquet_tables(
    run: Run, project_inputs: Inputs, balanced_tables: Accounts, outcomes: list[Outcome[Any]]
) -> Outcome[Build]:
    """Every table as Parquet, with a manifest, written aside once all checks have passed."""
    return Outcome(stage_build(run, project_inputs, balanced_tables, outcomes))


@stage("publishing", metadata=_locations)
def report(run: Run, parquet_tables: Build) -> Outcome[Build]:
    """`report.html`: what to read before signing off."""
    page = build_report(parquet_tables, current_build(run.root, run.partition), previous_build(run.root, run.partition))
    (parquet_tables.folder / REPORT).write_text(page, encoding="utf-8")
    return Outcome(parquet_tables)


@stage("publishing", metadata=_locations)
def warehouse(run: Run, report: Build) -> Outcome[Build]:
    """The DuckDB file, and the swap that makes this version current in `warehouse/` and `public/`."""
    published = publish(run.root, report)
    run.discard()
    return Outcome(published)


STAGES = [*EARLIER_STAGES, parquet_tables, report, warehouse]
