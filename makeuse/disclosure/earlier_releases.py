"""What other releases hid: those that are out, the year that served as the reference, and unrecorded versions."""

from collections.abc import Sequence

import pandas as pd

from makeuse.compilation.estimates import REFERENCE
from makeuse.compilation.previous_year import changes_between
from makeuse.compilation.reclassification import recoded
from makeuse.core.aggregation import DETAIL
from makeuse.core.classifications import AXES, Classifications
from makeuse.core.errors import listed
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.partitions import Partition
from makeuse.core.schemas.disclosure_tables import AUDITED_TOGETHER, HIDDEN_BEFORE, SUPPRESSIONS, WITNESSES
from makeuse.disclosure.protection import Protection
from makeuse.disclosure.release_cells import CELL, PLACE, release_cells
from makeuse.warehouse.builds import Build, kept_build, version_numbers
from makeuse.warehouse.checksums import DamageError
from makeuse.warehouse.other_years import reference_build
from makeuse.warehouse.release_records import released_numbers


def hidden_earlier(
    inputs: Inputs, codes: Classifications, first: pd.DataFrame, released: Sequence[Build]
) -> pd.DataFrame:
    """The places that stay hidden: those of `hidden_before`, of this year's releases, and of earlier years'.

    `released` has the versions of the region that are out, in order of year.
    """
    parts = [inputs.extract(HIDDEN_BEFORE.name), *_resting_on_last_year(inputs, codes, first)]
    parts += [build.table(SUPPRESSIONS.name) for build in released if build.manifest.year == inputs.year]
    last = max((build.manifest.year for build in released if build.manifest.year < inputs.year), default=None)
    for build in (build for build in released if build.manifest.year == last):
        # Where this year has its own figure, last year's is no reason to call it sensitive.
        parts.append(_in_this_years_codes(inputs, build, _needed_in(build)).assign(status="secondary"))
    return pd.concat([part[HIDDEN_BEFORE.names] for part in parts], ignore_index=True).drop_duplicates()


def _resting_on_last_year(inputs: Inputs, codes: Classifications, first: pd.DataFrame) -> list[pd.DataFrame]:
    """A cell that is last year's times a factor would disclose last year's, though it holds no return of this year."""
    borrowed = [table for table in AXES if f"reference_{table}" not in inputs.files]
    copies = first[((first["source"] == REFERENCE) | first["value"].isna()) & first["table_name"].isin(borrowed)]
    previous = reference_build(inputs.root, Partition(inputs.region, inputs.year), inputs.settings.series)
    if previous is None or copies.empty or (hidden := previous.table(SUPPRESSIONS.name)).empty:
        return []
    resting = release_cells(codes, copies[CELL].reset_index(drop=True)).places
    return [_in_this_years_codes(inputs, previous, hidden).merge(resting, on=PLACE)]


def _needed_in(release: Build) -> pd.DataFrame:
    """What a release hid, less what it hid only for the sake of a year before. Or the pattern would grow for ever."""
    hidden, beside = release.table(SUPPRESSIONS.name), release.table(AUDITED_TOGETHER.name)
    if not (beside["other_year"] < release.manifest.year).any():
        return hidden
    moved = release.table(WITNESSES.name).query("not carried")[CELL].drop_duplicates(ignore_index=True)
    return hidden.merge(release_cells(release.classifications, moved).places[PLACE]) if len(moved) else hidden.iloc[:0]


def _in_this_years_codes(inputs: Inputs, earlier: Build, hidden: pd.DataFrame) -> pd.DataFrame:
    steps, parts = changes_between(inputs, earlier.manifest.year, inputs.year), [hidden]
    for (table, row), places in hidden[hidden["level"] == DETAIL].groupby(["table_name", "row"]) if steps else ():
        down, across = AXES.get(str(table), ((), (str(row),)))
        parts.append(recoded(recoded(places, "row", down, steps), "col", across, steps))
    return pd.concat(parts)


def against_other_versions(inputs: Inputs, protection: Protection) -> list[Finding]:
    """Findings where another version hid different cells, in case it went out without `makeuse release`."""
    partition, places = Partition(inputs.region, inputs.year), protection.sensitive.cells.places
    if released_numbers(inputs.root, partition):
        return []  # The record says which versions are out, and the audit has covered those.
    shown = places[~protection.hidden[places["number"]]]
    sensitive = places[protection.sensitive.numbers.protection[places["number"]] > 0]
    uncovered, exposed, unread = [], [], []
    for number in version_numbers(inputs.root, partition):
        try:
            version = kept_build(inputs.root, partition, number)
            hidden = version.table(SUPPRESSIONS.name)[PLACE]
        except DamageError:
            unread.append(number)
            continue
        if SUPPRESSIONS.name in version.manifest.tables:
            uncovered += [number] * (not hidden.merge(shown).empty)
            exposed += [number] * (len(hidden.merge(sensitive)) < len(sensitive))
    messages = {
        "hidden_in_other_version": (
            uncovered,
            "This release shows cells that were hidden in version {}. No version is recorded as released. If one was "
            "handed out all the same, the two together may give sensitive cells away: copy its suppressions.parquet "
            f"from warehouse/versions to {HIDDEN_BEFORE.name}.parquet in this year's folder of extracts, and build "
            "again.",
        ),
        "shown_in_other_version": (
            exposed,
            "Cells that are sensitive now were not hidden in version {}. If one of those has been handed out, hiding "
            "them now does not take them back.",
        ),
    }
    unknown = (
        "This release may show cells that were hidden in version {}, whose record of them is damaged. If that version "
        "was handed out, restore its folder in warehouse/versions from a backup, and build again."
    )
    every = [*messages.items(), ("hidden_in_other_version", (unread, unknown))]
    return [Finding(kind, "", 0.0, text.format(listed(found))) for kind, (found, text) in every if found]
