"""Every number that a release could show, as a sum of detail cells.

Codes are taken in sorted order throughout, so that the order of the user's files cannot change what is hidden.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.core.accounts import Accounts
from makeuse.core.aggregation import DETAIL, Grouping, grouping
from makeuse.core.array_types import Floats, Integers
from makeuse.core.classifications import AXES, Classifications

CELL = ["table_name", "row", "col"]
PLACE = ["level", *CELL]

# The table and side over which each classification's totals are summed.
TOTALS = {
    "industries": ("make", "row"),
    "commodities": ("make", "col"),
    "final_demand": ("use", "col"),
    "primary_inputs": ("use", "row"),
}


@dataclass(frozen=True, eq=False)
class ReleaseCells:
    """`detail` has table_name, row, col and value. `sums` has a row of ones for each distinct number of the release.

    Its first rows are the detail cells themselves. `places` says where each number appears: level, table_name, row,
    col, and `number`, its row of `sums`. A group of one is the same number as its member, and is hidden with it.
    """

    classifications: Classifications
    detail: pd.DataFrame
    sums: sparse.csr_array
    places: pd.DataFrame

    @cached_property
    def values(self) -> Floats:
        return np.asarray(self.sums @ self.detail["value"].to_numpy())

    def lines(self, table: str, side: str, dimension: str) -> sparse.csr_array:
        """The detail cells of one table in each line of a classification, in the order of its sorted codes."""
        codes = self.classifications.frame(dimension).index.sort_values()
        line = codes.get_indexer(self.detail[side])
        cells = np.flatnonzero((line >= 0) & (self.detail["table_name"] == table).to_numpy())
        return sparse.csr_array((np.ones(len(cells)), (line[cells], cells)), shape=(len(codes), len(self.detail)))

    def total_numbers(self, dimension: str) -> Integers:
        """The number of each sorted code's total, or -1 where the code has no cells."""
        places = self.places
        totals = places[(places["level"] == DETAIL) & (places["table_name"] == "totals") & (places["row"] == dimension)]
        codes = self.classifications.frame(dimension).index.sort_values()
        return np.asarray(totals.set_index("col")["number"].reindex(codes, fill_value=-1))

    @cached_property
    def use_lines(self) -> sparse.csr_array:
        """Each industry's inputs, then each commodity's uses."""
        return sparse.vstack([self.lines("use", "col", "industries"), self.lines("use", "row", "commodities")], "csr")

    @cached_property
    def identities(self) -> sparse.csr_array:
        """Output less inputs of each industry, then output less uses of each commodity."""
        made = sparse.vstack([self.lines("make", "row", "industries"), self.lines("make", "col", "commodities")], "csr")
        return made - self.use_lines


def levels_of(classifications: Classifications) -> dict[str, Grouping]:
    return {level: grouping(classifications, level) for level in (DETAIL, *classifications.levels)}


def all_cells(accounts: Accounts) -> pd.DataFrame:
    """Every detail cell at producers' prices, zeros included, sorted."""
    tables = {"make": accounts.make, "use": accounts.use}
    stacked = pd.concat({name: table.sort_index().sort_index(axis=1).stack() for name, table in tables.items()})
    return stacked.rename_axis(CELL).to_frame("value")


def release_cells(classifications: Classifications, detail: pd.DataFrame) -> ReleaseCells:
    """Number the detail cells and all their sums at every level."""
    numbers = {np.array([cell], np.int64).tobytes(): cell for cell in range(len(detail))}
    places = []
    for level, groups in levels_of(classifications).items():
        for table, keys in _keys(detail, groups):
            cells = keys.index.to_numpy(np.int64)
            for (row, col), members in sorted(keys.groupby(["row", "col"]).indices.items()):
                places.append((level, table, row, col, numbers.setdefault(cells[members].tobytes(), len(numbers))))
    members = np.frombuffer(b"".join(numbers), np.int64)
    starts = np.cumsum([0, *(len(key) // members.itemsize for key in numbers)])
    sums = sparse.csr_array((np.ones(len(members)), members.copy(), starts), shape=(len(numbers), len(detail)))
    return ReleaseCells(
        classifications, detail, sums, pd.DataFrame(places, columns=[*PLACE, "number"]).astype({"number": int})
    )


def _keys(detail: pd.DataFrame, groups: Grouping) -> Iterator[tuple[str, pd.DataFrame]]:
    """For each table of a level, the row and column into which each detail cell is summed."""
    moved = {}
    for table, axes in AXES.items():
        cells = detail[detail["table_name"] == table]
        down, across = (pd.concat([groups[dimension] for dimension in axis]) for axis in axes)
        moved[table] = pd.DataFrame({"row": cells["row"].map(down), "col": cells["col"].map(across)})
        yield table, moved[table]
    for dimension, (table, side) in TOTALS.items():
        line = moved[table][side]
        line = line[line.isin(groups[dimension])]
        yield "totals", pd.DataFrame({"row": dimension, "col": line})
        if whole := {"industries": "output", "final_demand": "gdp"}.get(dimension):
            yield "totals", pd.DataFrame({"row": "economy", "col": whole}, index=line.index)
