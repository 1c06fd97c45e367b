"""A region and year's versions, with the inputs that changed before each."""

from pathlib import Path

import pandas as pd

from makeuse.core.errors import listed
from makeuse.core.partitions import Partition
from makeuse.core.text_tables import text_table
from makeuse.warehouse.builds import Build, current_build, kept_build, version_numbers
from makeuse.warehouse.checksums import DamageError
from makeuse.warehouse.freshness import changed_files, has_todays_inputs, why_stale
from makeuse.warehouse.held_builds import held_before, held_build
from makeuse.warehouse.layout import REPORT, Layout
from makeuse.warehouse.other_years import orphans
from makeuse.warehouse.public_editions import is_out_of_public, must_leave_public, why_out_of_public
from makeuse.warehouse.refusal_records import last_refusal
from makeuse.warehouse.release_records import releases_of
from makeuse.warehouse.staleness import orphan_warning
from makeuse.warehouse.switch_log import withdrawal, withdrawal_sentences


def history_text(root: Path, partition: Partition) -> str:
    versions, notes, unit = version_history(root, partition)
    rows = versions.fillna({"version": ""}).itertuples(index=False)
    table = text_table(("version", "", "built (UTC)", "job", "GDP", "what had changed"), rows)
    return "\n  ".join([f"{partition}{unit}\n{table}", *notes])


def version_history(root: Path, partition: Partition) -> tuple[pd.DataFrame, list[str], str]:
    """The versions, oldest first, with sentences on how they stand and the note of their unit."""
    current, held = current_build(root, partition), held_build(root, partition)
    rows: list[tuple[object, ...]] = []
    previous, withdrawn = None, withdrawal(Layout(root), partition)
    kept, out = version_numbers(root, partition), releases_of(root, partition)
    for number in sorted({*kept, *(release.build.manifest.version for release in out)}):
        released = [release.build for release in out if release.build.manifest.version == number]
        try:
            own = [kept_build(root, partition, number)] if number in kept else []
        except DamageError:
            rows.append((number, "damaged", "", "", float("nan"), "its manifest cannot be read"))
            continue
        # A warehouse that was started afresh has given the number of a release to another version.
        for build in [each for each in released if not any(map(each.is_same, own))] + own:
            states = {
                "current": current and build.is_same(current),
                "released": any(map(build.is_same, released)),
                "withdrawn": withdrawn and number == withdrawn.before,
            }
            rows.append((number, ", ".join(name for name, holds in states.items() if holds), *_facts(build, previous)))
            previous = build
    if held:
        rows.append((None, "held", *_facts(held, current)))
    latest = held or current or previous
    lines = [f"Version {each.build.manifest.version} was released on {each.day}." for each in out]
    lines += withdrawal_sentences(Layout(root), partition)
    if current and is_out_of_public(root, current):
        lines.append(f"The current version is not in public/: {why_out_of_public(root, current)}.")
    if current and must_leave_public(root, current):
        lines.append(f"The current version is stale, and must not go out: {why_out_of_public(root, current)}.")
    if held:
        lines.append(
            f"The latest build is held for review, and not published. Its warnings are in {held.folder / REPORT}."
        )
    elif withdrawn:
        lines.append("No version is current. `makeuse build` or `makeuse rollback` publishes one again.")
    elif current is None:
        lines.append("No version is current. `makeuse build` or `makeuse rollback --version N` publishes one.")
    elif partition in orphans(root):
        lines.append(orphan_warning(root, partition))
    elif not has_todays_inputs(root, partition, current):
        lines.append(f"The current version is stale: {why_stale(current)}. `makeuse build` brings it up to date.")
    if earlier := held_before(root, partition):
        lines.append(f"Unattended builds of this year wait for {earlier}, which is held for review.")
    if last_refusal(root, partition):
        lines.append(f"The latest attempt was refused; the reasons are in {Layout(root).refused(partition)}.")
    versions = pd.DataFrame(rows, columns=["version", "state", "built", "job", "gdp", "changed"], dtype=object)
    return versions, lines, latest.settings.unit_note if latest else ""


def _facts(build: Build, before: Build | None) -> tuple[object, ...]:
    manifest = build.manifest
    changed = ""
    if before:
        was, now = before.manifest.product_version, manifest.product_version
        upgrade = [f"makeuse {was} to {now}"] * (was != now)
        changed = listed([*upgrade, *changed_files(before, manifest.inputs)], 2) or "nothing"
    return manifest.started[:16].replace("T", " "), manifest.job, manifest.gdp["income"], changed
