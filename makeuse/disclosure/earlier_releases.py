"""What other releases hid: the year that served as the reference, and this year's other versions."""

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
from makeuse.core.schemas.disclosure_tables import HIDDEN_BEFORE, SUPPRESSIONS
from makeuse.disclosure.protection import Protection
from makeuse.disclosure.release_cells import CELL, PLACE, release_cells
from makeuse.warehouse.builds import Build, version_numbers
from makeuse.warehouse.freshness import previous_build
from makeuse.warehouse.layout import Layout


def hidden_earlier(inputs: Inputs, codes: Classifications, first: pd.DataFrame) -> pd.DataFrame:
    """The places in `hidden_before`, and those that were hidden last year and are estimated from last year's table.

    A cell that is last year's times a factor would disclose last year's, though it holds no return of this year.
    """
    given = inputs.extract(HIDDEN_BEFORE.name)[HIDDEN_BEFORE.names]
    borrowed = [table for table in AXES if f"reference_{table}" not in inputs.files]
    copies = first[((first["source"] == REFERENCE) | first["value"].isna()) & first["table_name"].isin(borrowed)]
    previous = previous_build(inputs.root, Partition(inputs.region, inputs.year))
    if previous is None or copies.empty or (hidden := previous.table(SUPPRESSIONS.name)).empty:
        return given
    steps = changes_between(inputs, previous.manifest.year, inputs.year)
    parts = [hidden]
    for (table, row), places in hidden[hidden["level"] == DETAIL].groupby(["table_name", "row"]) if steps else ():
        down, across = AXES.get(str(table), ((), (str(row),)))
        parts.append(recoded(recoded(places, "row", down, steps), "col", across, steps))
    resting = release_cells(codes, copies[CELL].reset_index(drop=True)).places
    return pd.concat(
        [given, pd.concat(parts).merge(resting, on=PLACE)[HIDDEN_BEFORE.names]], ignore_index=True
    ).drop_duplicates()


def against_other_versions(inputs: Inputs, protection: Protection) -> list[Finding]:
    """Findings where another version hid different cells: the two together disclose more than either audit allows."""
    partition, places = Partition(inputs.region, inputs.year), protection.sensitive.cells.places
    shown = places[~protection.hidden[places["number"]]]
    sensitive = places[protection.sensitive.numbers.protection[places["number"]] > 0]
    uncovered, exposed = [], []
    for number in version_numbers(inputs.root, partition):
        version = Build.at(Layout(inputs.root).version(partition, number))
        if SUPPRESSIONS.name in version.manifest.tables:
            hidden = version.table(SUPPRESSIONS.name)[PLACE]
            uncovered += [number] * (not hidden.merge(shown).empty)
            exposed += [number] * (len(hidden.merge(sensitive)) < len(sensitive))
    messages = {
        "hidden_in_other_version": (
            uncovered,
            "This release shows cells that were hidden in version {}. If one of those has been handed out, the two "
            "together may give sensitive cells away: copy its suppressions.parquet from warehouse/versions to "
            f"{HIDDEN_BEFORE.name}.parquet in this year's folder of extracts, and build again.",
        ),
        "shown_in_other_version": (
            exposed,
            "Cells that are sensitive now were not hidden in version {}. If one of those has been handed out, hiding "
            "them now does not take them back.",
        ),
    }
    return [Finding(kind, "", 0.0, text.format(listed(found))) for kind, (found, text) in messages.items() if found]
