"""Lines that repeat part of another, such as wages below compensation, found by the imbalance that they cause."""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from makeuse.core.errors import listed
from makeuse.importers.agency_tables import AgencyTables
from makeuse.importers.matrix_finder import LineLabel, SheetMatrix
from makeuse.importers.options import IGNORE

_MOST_REPEATS, _MOST_LINES = 4, 25


def counted_once(assemble: Callable[[SheetMatrix], AgencyTables], use: SheetMatrix) -> AgencyTables:
    """The tables without the primary inputs and final-demand categories whose sum equals the imbalance."""
    tables = assemble(use)
    classes = tables.classifications
    incomes = tables.use.loc[classes.primary_inputs.index, classes.industries.index]
    demands = tables.use.loc[classes.commodities.index, classes.final_demand.index].T
    rows = _repeats(tables, use.rows, incomes, tables.industry_gaps)
    columns = _repeats(tables, use.columns, demands, tables.commodity_gaps)
    if not rows and not columns:
        return tables
    down, across = (
        tuple(replace(line, role=IGNORE) if line in repeats else line for line in side)
        for side, repeats in ((use.rows, rows), (use.columns, columns))
    )
    tables = assemble(replace(use, rows=down, columns=across))
    note = (
        f"Assumed: other lines include {listed(rows + columns)}, because the table balances only when that is left out."
    )
    return replace(tables, notes=(*tables.notes, note))


def _repeats(
    tables: AgencyTables, lines: tuple[LineLabel, ...], cells: pd.DataFrame, gaps: pd.Series
) -> list[LineLabel]:
    gaps = gaps[cells.columns[cells.notna().all()]].dropna()
    if tables.share(gaps) < 1e-3:
        return []
    # Where a total is split in two different ways, the later split is dropped.
    own = [line for line in reversed(lines) if line.code in cells.index][:_MOST_LINES]
    values = {line: cells.loc[line.code, gaps.index].to_numpy() for line in own}
    excess = -gaps.to_numpy()
    for count in range(1, _MOST_REPEATS + 1):
        for some in combinations(own, count):
            if np.abs(excess - sum(values[line] for line in some)).sum() < 0.005 * np.abs(excess).sum():
                return list(reversed(some))
    return []
