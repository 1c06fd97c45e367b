"""A region and year's versions, and what brought each about."""

from pathlib import Path

from makeuse.core.errors import listed
from makeuse.core.text_tables import text_table
from makeuse.warehouse.builds import Build, version_numbers
from makeuse.warehouse.freshness import changed_files, is_up_to_date
from makeuse.warehouse.layout import Layout
from makeuse.warehouse.refusal_records import last_refusal


def history_text(root: Path, current: Build) -> str:
    partition, rows, previous = current.partition, [], None
    for number in version_numbers(root, partition):
        build = Build.at(Layout(root).version(partition, number))
        manifest = build.manifest
        changed = listed(changed_files(previous, manifest.inputs), 2) or "nothing" if previous else ""
        mark = "current" if number == current.manifest.version else ""
        built_at = manifest.started[:16].replace("T", " ")
        rows.append((number, mark, built_at, manifest.job, manifest.gdp["income"], changed))
        previous = build
    lines = [
        f"{partition}{current.settings.unit_note}",
        text_table(("version", "", "built (UTC)", "job", "GDP", "what had changed"), rows),
    ]
    if not is_up_to_date(root, partition):
        lines.append("  The current version is stale: its inputs have changed. `makeuse build` brings it up to date.")
    if last_refusal(root, partition):
        lines.append(f"  The latest attempt was refused; the reasons are in {Layout(root).refused(partition)}.")
    return "\n".join(lines)
