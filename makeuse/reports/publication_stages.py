"""The last stages of a build: Parquet, the report, then the DuckDB file and the swap that makes them current."""

from typing import Any

from makeuse.core.accounts import Accounts
from makeuse.core.identities import Judge
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.account_tables import CHECKS, FINDINGS
from makeuse.core.stages import stage
from makeuse.reports.html.pages import build_report
from makeuse.reports.public_documents import write_documents
from makeuse.warehouse.builds import Build, current_build
from makeuse.warehouse.checksums import DamageError
from makeuse.warehouse.held_builds import hold, must_be_held
from makeuse.warehouse.layout import PUBLIC, REPORT
from makeuse.warehouse.other_years import previous_build
from makeuse.warehouse.staging import Run, stage_build
from makeuse.warehouse.versions import publish


@stage("publishing", tables=[FINDINGS, CHECKS])
def parquet_tables(
    run: Run, project_inputs: Inputs, balanced_tables: Accounts, outcomes: list[Outcome[Any]]
) -> Outcome[Build]:
    """Every table as Parquet, with a manifest, written aside once all checks have passed."""
    return Outcome(stage_build(run, project_inputs, balanced_tables, outcomes))


@stage("publishing")
def report(run: Run, parquet_tables: Build) -> Outcome[Build]:
    """`report.html`: what to read before signing off. A public release gets its own report, and workbooks."""
    write_documents(parquet_tables.folder / PUBLIC)
    last_year, held = previous_build(run.root, run.partition), must_be_held(run, parquet_tables)
    try:
        page = build_report(parquet_tables, current_build(run.root, run.partition), last_year, held=held)
    except DamageError:  # A damaged version must not stop the build that replaces it.
        page = build_report(parquet_tables, None, last_year, held=held)
    (parquet_tables.folder / REPORT).write_text(page, encoding="utf-8")
    return Outcome(parquet_tables)


@stage("publishing")
def warehouse(run: Run, judge: Judge, report: Build) -> Outcome[Build]:
    """The DuckDB file, and the swap that makes this version current in `warehouse/` and `public/`.

    An unattended build with unaccepted warnings stops here, and is kept in `warehouse/held/` for review.
    """
    judge.confirm()
    if must_be_held(run, report):
        raise hold(run, report)
    published = publish(run.root, report)
    run.discard()
    return Outcome(published)


PUBLICATION = (
    parquet_tables,
    report,
    warehouse,
)
