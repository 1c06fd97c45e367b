"""The summary that a build prints: warnings first, then GDP, checks and where the files are."""

from pathlib import Path

from makeuse.core.errors import amount_text
from makeuse.reports.finding_subjects import titles_of
from makeuse.reports.terminal.imbalances import gap_ranking
from makeuse.reports.terminal.warning_text import count_lines, warning_lines
from makeuse.warehouse.builds import Build
from makeuse.warehouse.layout import PUBLIC, REPORT, Layout


def build_summary(root: Path, build: Build) -> str:
    layout, manifest, settings = Layout(root), build.manifest, build.settings
    checks, findings = build.table("checks"), build.table("findings")
    current = build.partition.under(layout.current)
    lines = [
        f"{settings.name}: {build.partition}, version {manifest.version}{settings.unit_note}",
        *warning_lines(findings, titles_of(build.classifications), build.settings.confidentiality is not None),
        *_dropped_acceptances(build),
        f"  GDP by income       {amount_text(manifest.gdp['income'])}",
        f"  GDP by expenditure  {amount_text(manifest.gdp['expenditure'])}",
        f"  Checks              {checks['passed'].sum()} of {len(checks)} passed",
        *count_lines(findings),
        "",
        gap_ranking(build.table("gaps"), build.classifications, most=5, heading="Largest gaps before balancing"),
        "",
        f"  Report    {current / REPORT}",
        f"  Parquet   {current}",
        f"  DuckDB    {layout.database}",
    ]
    if (build.folder / PUBLIC).is_dir() and build.partition.under(layout.public).is_dir():
        lines.append(f"  Public    {build.partition.under(layout.public)}")
    return "\n".join(lines)


def _dropped_acceptances(build: Build) -> list[str]:
    """Only a note, since a fault that is corrected needs no acceptance. But it must not pass unseen."""
    return [f"  Note      {message}" for message in build.table("findings", {"kind": "acceptances_dropped"})["message"]]


def held_summary(build: Build) -> str:
    settings = build.settings
    lines = [
        f"{settings.name}: {build.partition} is held for review, and not published{settings.unit_note}",
        *warning_lines(
            build.table("findings"), titles_of(build.classifications), build.settings.confidentiality is not None
        ),
        *_dropped_acceptances(build),
        "  Correct the inputs, or record with `makeuse accept` why each can stand. The next run then publishes it.",
        f"  Report    {build.folder / REPORT}",
    ]
    return "\n".join(lines)
