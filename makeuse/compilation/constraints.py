"""The identities and totals as one linear system over Make, and Use at purchasers' prices.

With margin rates held, producers' values are linear in these cells, so both valuations balance at once.
"""

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.balancing.problem import System
from makeuse.compilation.estimates import KEY, Estimates
from makeuse.compilation.valuation.margin_rates import CELL
from makeuse.core.classifications import AXES
from makeuse.core.matrices import positions, to_matrix


def linear_system(estimates: Estimates, rates: pd.DataFrame) -> System:
    """Its cells stand in the order of `estimates.cells`. Its constraints also have a `kind` and a `code`."""
    codes, totals = estimates.classifications, estimates.totals
    commodities, industries = codes.commodities.index.sort_values(), codes.industries.index.sort_values()
    supply_use, held = _commodity_balances(estimates, rates, commodities)
    identities = [
        pd.DataFrame({"kind": kind, "code": members, "target": target}, index=f"balance of {kind} " + members)
        for kind, members, target in (("commodity", commodities, held), ("industry", industries, 0.0))
    ]
    given = totals.set_index("name").assign(
        kind=lambda t: t["extract"].map({"outputs": "output", "controls": "control"}),
        code=lambda t: t["row"].where(t["row"] != "", t["column"]),
        target=lambda t: t["value"],
    )
    constraints = pd.concat([*identities, given[["kind", "code", "target", "alterability", "precision"]]])
    coefficients = sparse.vstack([supply_use, _industry_balances(estimates, industries), _blocks(estimates)], "csr")
    cells = estimates.cells.set_index(KEY)[["value", "alterability"]]
    return System(cells, constraints.fillna({"alterability": 0.0, "precision": 0.0}), coefficients)


def _entries(lines: pd.Index, codes: pd.Series, cells: np.ndarray, values: np.ndarray, width: int) -> sparse.csr_array:
    """Coefficients for those of the cells whose code is one of the lines."""
    line = positions(lines, codes)
    kept = (line >= 0) & (cells >= 0)
    return sparse.csr_array((values[kept], (line[kept], cells[kept])), shape=(len(lines), width))


def _made_less_used(estimates: Estimates, lines: pd.Index, in_make: str, in_use: str) -> sparse.csr_array:
    cells = estimates.cells
    made = cells["table_name"] == "make"
    codes = cells[in_make].where(made, cells[in_use])
    return _entries(lines, codes, np.arange(len(cells)), np.where(made, 1.0, -1.0), len(cells))


def _industry_balances(estimates: Estimates, industries: pd.Index) -> sparse.csr_array:
    return _made_less_used(estimates, industries, "row", "col")


def _commodity_balances(
    estimates: Estimates, rates: pd.DataFrame, commodities: pd.Index
) -> tuple[sparse.csr_array, np.ndarray]:
    """Output less uses at producers' prices, and the margins held as amounts that it must equal."""
    width = len(estimates.cells)
    places = pd.MultiIndex.from_frame(rates[CELL].assign(table_name="use")[["table_name", *CELL]])
    cell = pd.MultiIndex.from_frame(estimates.cells[KEY]).get_indexer(places)
    supplier = rates["margin"].map(estimates.classifications.margins["goes_to"]).astype(str)
    rate = rates["rate"].to_numpy(float)
    matrix = (
        _made_less_used(estimates, commodities, "col", "row")
        + _entries(commodities, rates["commodity"], cell, rate, width)
        - _entries(commodities, supplier, cell, rate, width)
    )
    # A cell that is all margin must drop out of its own row, not stay as a speck of floating-point error.
    matrix.data[np.abs(matrix.data) < 1e-13] = 0.0
    matrix.eliminate_zeros()
    supplied, borne = (rates["amount"].groupby(by).sum() for by in (supplier, rates["commodity"]))
    return matrix, supplied.sub(borne, fill_value=0.0).reindex(commodities, fill_value=0.0).to_numpy(float)


def _blocks(estimates: Estimates) -> sparse.csr_array:
    cells, grids = estimates.cells, {}
    for table, axes in AXES.items():
        side, top = (estimates.classifications.codes(*axis) for axis in axes)
        down, across = ({code: k for k, code in enumerate(axis)} for axis in (side, top))
        own = np.flatnonzero(cells["table_name"] == table)
        numbered = to_matrix(cells.iloc[own].assign(value=own + 1), "row", "col", side, top)
        grids[table] = numbered.to_numpy(np.int32) - 1, down, across
    members = []
    for table, rows, columns in estimates.blocks():
        grid, down, across = grids[table]
        block = grid[np.ix_([down[code] for code in rows], [across[code] for code in columns])]
        members.append(np.sort(block[block >= 0]))
    starts = np.cumsum([0, *map(len, members)])
    indices = np.concatenate([np.empty(0, np.int32), *members])
    return sparse.csr_array((np.ones(len(indices)), indices, starts), shape=(len(members), len(cells)))
