"""The few lines that close a build."""

from pathlib import Path

from makeuse.compilation.unbalanced_tables import CAUSES
from makeuse.core.errors import amount_text
from makeuse.reports.terminal.imbalances import gap_ranking, notes
from makeuse.warehouse.builds import Build
from makeuse.warehouse.layout import PUBLIC, REPORT, Layout


def build_summary(root: Path, build: Build) -> str:
    layout, manifest, settings = Layout(root), build.manifest, build.settings
    checks, findings = build.table("checks"), build.table("findings")
    kinds = findings["kind"].value_counts()
    current = build.partition.under(layout.current)
    lines = [
        f"{settings.name}: {build.partition}, version {manifest.version}{settings.unit_note}",
        f"  GDP by income       {amount_text(manifest.gdp['income'])}",
        f"  GDP by expenditure  {amount_text(manifest.gdp['expenditure'])}",
        f"  Checks              {checks['passed'].sum()} of {len(checks)} passed",
        f"  Findings            {', '.join(f'{count:,} {kind}' for kind, count in kinds.items()) or 'none'}",
        "",
        gap_ranking(build.table("gaps"), build.classifications, most=5, heading="Largest gaps before balancing")
        + notes(findings, ("control_gap",), 3, "Totals that the first estimates missed")
        + notes(findings, CAUSES, 3, "Likely causes"),
        "",
        f"  Report    {current / REPORT}",
        f"  Parquet   {current}",
        f"  DuckDB    {layout.database}",
    ]
    if (build.folder / PUBLIC).is_dir():
        lines.append(f"  Public    {build.partition.under(layout.public)}")
    return "\n".join(lines)
