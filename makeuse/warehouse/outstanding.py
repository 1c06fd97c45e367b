"""Which regions and years are not published as their inputs stand, and why.

These sentences go to Dagster, so they name places and never quote a figure or a refusal.
"""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from makeuse.core.errors import RefusalError, listed
from makeuse.core.partitions import Partition, partitions_under
from makeuse.core.schemas.regional_tables import ALL_REGIONS
from makeuse.files.one_look import one_look, remembered
from makeuse.files.project_files import check_project, list_partitions
from makeuse.files.year_folders import has_tables, only_lends_prices
from makeuse.warehouse.arrivals import change_in, damaged_years, is_damaged
from makeuse.warehouse.builds import Build, built, current_build, latest_version
from makeuse.warehouse.checksums import DamageError
from makeuse.warehouse.database import database_doubt
from makeuse.warehouse.freshness import has_todays_inputs, is_up_to_date, pending_benchmark, why_stale
from makeuse.warehouse.held_builds import held_build, held_builds
from makeuse.warehouse.layout import REPORT, Layout
from makeuse.warehouse.other_years import orphans
from makeuse.warehouse.public_editions import is_kept_out
from makeuse.warehouse.refusal_records import last_refusal
from makeuse.warehouse.regional_years import year_of
from makeuse.warehouse.switch_log import withdrawal

_MOST_SENTENCES = 8


@remembered
def _state(root: Path, partition: Partition) -> str:
    """What follows its name in a sentence. Empty if it is published, whole and up to date."""
    layout = Layout(root)
    if partition in orphans(root):
        damage = "has lost or damaged files, and " * is_damaged(root, partition)
        return f"{damage}is still published, though its extracts are gone: see `makeuse withdraw`"
    if not has_tables(root, partition):
        return "" if only_lends_prices(root, partition) else "has no extracts to build from"
    try:
        damaged = is_damaged(root, partition)
        if not damaged and is_up_to_date(root, partition):
            return "is not in public/: `makeuse history` says why" * is_kept_out(root, partition)
        if last_refusal(root, partition):
            why = f"was refused: the reasons are in {layout.refused(partition) / REPORT}"
        elif held := held_build(root, partition):
            why = _held(held)
        else:
            return "has lost or damaged files" if damaged else _unbuilt(root, partition)
    except DamageError:
        return "cannot be judged, as a manifest in the warehouse is lost or damaged"
    return f"has lost or damaged files, and {why}" if damaged else why


def _held(build: Build) -> str:
    return f"is held for review: its warnings are in {build.folder / REPORT}"


def _unbuilt(root: Path, partition: Partition) -> str:
    build, latest = current_build(root, partition), latest_version(root, partition)
    if build is None:
        return "was withdrawn" if withdrawal(Layout(root), partition) else "is not published"
    if has_todays_inputs(root, partition, build):
        return "must be built again before it can stand in public/"
    with suppress(RefusalError, OSError):
        if latest and latest.manifest.version > build.manifest.version and not change_in(root, partition):
            return f"is stale: it was rolled back to version {build.manifest.version}"
    return f"is stale: {why_stale(build)}"


def _sentences(root: Path, partitions: Iterable[Partition]) -> list[str]:
    found = {partition: state for partition in partitions if (state := _state(root, partition))}
    sentences, rest = [f"{partition} {state}." for partition, state in found.items()], [*found][_MOST_SENTENCES:]
    return sentences[:_MOST_SENTENCES] + [f"`makeuse history` has the rest: {listed(rest, 20)}."] * bool(rest)


def _interregional(root: Path) -> Iterable[str]:
    with suppress(DamageError):  # The region's own sentence says so.
        damaged = damaged_years(root)
        for each in (year_of(root, year) for year in sorted({partition.year for partition in built(root)})):
            tables, report = f"The interregional tables of {each.year}", Layout(root).refused(each.partition) / REPORT
            if each.is_outdated and each.was_refused:
                yield f"{tables} were refused: the reasons are in {report}."
            elif each.is_outdated or each.year in damaged:
                yield f"{tables} are missing, damaged or stale."


@one_look()
def outstanding_note(root: Path) -> str:
    """Empty only if all that the project's files call for is published."""
    layout = Layout(root)
    notes = [*_sentences(root, [*partitions_under(root / "extracts"), *orphans(root)]), *_interregional(root)]
    with suppress(DamageError):  # The schedule builds even a year that is up to date.
        notes += [f"{b.partition} {_held(b)}." for b in held_builds(root) if not _state(root, b.partition)]
    if built(root) and (doubt := database_doubt(layout, quick=True)):
        notes.append(f"{layout.database} {doubt}.")
    if places := listed(dict.fromkeys(problem.place for problem in check_project(root))):
        notes.append(f"No build reads {places}. `makeuse check` says why.")
    return " ".join(notes)


@one_look()
def upstream_warnings(root: Path, published: Iterable[Partition]) -> list[str]:
    """One for each that follows an outstanding year of its region. Interregional tables follow every region."""
    warnings = []
    for own in published:
        try:
            years = [p for p in list_partitions(root) if has_tables(root, p)]
            if own.region == ALL_REGIONS:
                name = f"The interregional model of {own.year}"
                upstream = [p for p in years if p.year <= own.year] + [p for p in orphans(root) if p.year == own.year]
            else:
                name, upstream = str(own), [p for p in years if p.region == own.region and p.year < own.year]
                upstream += filter(None, [pending_benchmark(root, own)])
            if found := _sentences(root, upstream):
                warnings.append(" ".join([f"{name} follows tables that are not up to date, and may change.", *found]))
        except (RefusalError, OSError):
            warnings.append(f"What {own} follows cannot be read as it stands. `makeuse check` says why.")
    return warnings
