"""A region and year's versions, with the inputs that changed before each."""

from pathlib import Path

from makeuse.core.errors import listed
from makeuse.core.partitions import Partition
from makeuse.core.text_tables import text_table
from makeuse.warehouse.builds import Build, current_build, open_build, version_numbers
from makeuse.warehouse.freshness import changed_files, is_up_to_date
from makeuse.warehouse.held_builds import held_before, held_build
from makeuse.warehouse.layout import REPORT, Layout
from makeuse.warehouse.refusal_records import last_refusal


def history_text(root: Path, partition: Partition) -> str:
    current, held = current_build(root, partition), held_build(root, partition)
    rows: list[tuple[object, ...]] = []
    previous = None
    for number in version_numbers(root, partition):
        build = Build.at(Layout(root).version(partition, number))
        rows.append(
            (number, "current" if current and number == current.manifest.version else "", *_facts(build, previous))
        )
        previous = build
    if held:
        rows.append(("", "held", *_facts(held, current)))
    lines = [
        f"{partition}{(held or open_build(root, *partition)).settings.unit_note}",
        text_table(("version", "", "built (UTC)", "job", "GDP", "what had changed"), rows),
    ]
    if held:
        lines.append(
            f"  The latest build is held for review, and not published. Its warnings are in {held.folder / REPORT}."
        )
    elif not is_up_to_date(root, partition):
        lines.append("  The current version is stale: its inputs have changed. `makeuse build` brings it up to date.")
    if earlier := held_before(root, partition):
        lines.append(f"  Unattended builds of this year wait for {earlier}, which is held for review.")
    if last_refusal(root, partition):
        lines.append(f"  The latest attempt was refused; the reasons are in {Layout(root).refused(partition)}.")
    return "\n".join(lines)


def _facts(build: Build, before: Build | None) -> tuple[object, ...]:
    manifest = build.manifest
    changed = listed(changed_files(before, manifest.inputs), 2) or "nothing" if before else ""
    return manifest.started[:16].replace("T", " "), manifest.job, manifest.gdp["income"], changed
