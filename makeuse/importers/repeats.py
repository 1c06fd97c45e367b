"""Lines that repeat part of another, as wages do below compensation, found by the gaps that they leave."""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from makeuse.core.errors import listed
from makeuse.importers.agency_tables import Tables
from makeuse.importers.matrix_finder import Label, Matrix
from makeuse.importers.options import IGNORE

_MOST_REPEATS, _MOST_LINES = 4, 25


def counted_once(assemble: Callable[[Matrix], Tables], use: Matrix) -> Tables:
    """The tables without those primary inputs and final-demand categories that are exactly what is too much."""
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
    note = f"Assumed: other lines include {listed(rows + columns)}, for the table balances only without that."
    return replace(tables, notes=(*tables.notes, note))


def _repeats(tables: Tables, lines: tuple[Label, ...], cells: pd.DataFrame, gaps: pd.Series) -> list[Label]:
    gaps = gaps[cells.columns[cells.notna().all()]].dropna()
    if tables.share(gaps) < 1e-3:
        return []
    # Of two ways to split the same whole, the later one goes.
    own = [line for line in reversed(lines) if line.code in cells.index][:_MOST_LINES]
    values = {line: cells.loc[line.code, gaps.index].to_numpy() for line in own}
    excess = -gaps.to_numpy()
    for count in range(1, _MOST_REPEATS + 1):
        for some in combinations(own, count):
            if np.abs(excess - sum(values[line] for line in some)).sum() < 0.005 * np.abs(excess).sum():
                return list(reversed(some))
    return []
