"""Entries as they are put to the analyst before they join the draft."""

from collections.abc import Sequence

import pandas as pd

from makeuse.compilation.desk import Entry
from makeuse.compilation.estimates import KEY
from makeuse.core.cell_words import cell_names
from makeuse.pipelines.workbench.analyst_standing import Standing
from makeuse.pipelines.workbench.data_grids import Grid, number, records, text


def show_entries(standing: Standing, entries: Sequence[Entry]) -> None:
    """Each cell as it stands and as it would, with the table's own sign and every digit."""
    cells = pd.DataFrame(
        [(e.table, e.row, e.column, e.action, e.value) for e in entries], columns=[*KEY, "action", "new"]
    )
    cells = cells.merge(standing.preview.valued.estimates.cells[[*KEY, "value"]], how="left", on=KEY)
    columns = [text("cell", "Cell"), number("value", "Now", 130, "exact"), text("action", "", 92)]
    rows = records(cells.assign(cell=cell_names(standing.codes, cells[KEY].to_numpy())))
    Grid("entries", [*columns, number("new", "Value", 130, "exact")], rows, most=10)
