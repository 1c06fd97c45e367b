"""The summary that a year's interregional build prints."""

from pathlib import Path

from makeuse.core.errors import amount_text, listed
from makeuse.core.finding_kinds.kind_declarations import NOTE
from makeuse.core.schemas.regional_tables import FLOWS, JOINT_CHECKS, JOINT_FINDINGS, JOINT_USE
from makeuse.reports.finding_subjects import titles_of
from makeuse.reports.terminal.warning_text import count_lines, warning_lines
from makeuse.warehouse.layout import Layout
from makeuse.warehouse.year_builds import YearBuild, builds_of

_MOST = 3


def year_summary(root: Path, build: YearBuild) -> str:
    checks, findings, flows = (build.table(table.name) for table in (JOINT_CHECKS, JOINT_FINDINGS, FLOWS))
    national = build.manifest.settings["regions"]["national"]
    guessed = flows.loc[flows["estimated"], "value"].sum()
    titles = titles_of(*(region.classifications for region in builds_of(root, build.manifest.year)))
    # A note without an amount says what was left out, which matters more than any gap.
    notes = findings[findings["severity"] == NOTE]
    ranked = notes.sort_values("amount", key=lambda a: a.abs().where(a != 0), ascending=False, na_position="first")
    lines = [
        f"Interregional model of {build.manifest.year}: {listed(r for r in build.manifest.builds if r != national)}"
        + (f", balanced to {national}" if JOINT_USE.name in build.manifest.tables else ""),
        *warning_lines(findings, titles),
        f"  Trade among them    {amount_text(flows['value'].sum())}"
        + (f", of which {amount_text(guessed)} is estimated" if guessed else ""),
        f"  Checks              {checks['passed'].sum()} of {len(checks)} passed",
        *count_lines(findings),
        *(f"    {message}" for message in ranked.drop_duplicates("kind")["message"].head(_MOST)),
        "",
        f"  Parquet   {build.folder}",
        f"  DuckDB    {Layout(root).database}",
    ]
    return "\n".join(lines)
