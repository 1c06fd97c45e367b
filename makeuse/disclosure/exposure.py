"""The equations that a release hands to an attacker, read from the published tables themselves."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.core.aggregation import grouping
from makeuse.core.array_types import Flags, Integers
from makeuse.core.classifications import AXES, Classifications
from makeuse.disclosure.public_tables import GDP, OUTPUT, PublishedLevel


def hidden_in(published: PublishedLevel, detail: pd.DataFrame) -> Flags:
    """Which of the detail cells the tables leave null."""
    hidden = np.zeros(len(detail), bool)
    for name, table in (("make", published.accounts.make), ("use", published.accounts.use)):
        own = (detail["table_name"] == name).to_numpy()
        down, across = table.index.get_indexer(detail["row"][own]), table.columns.get_indexer(detail["col"][own])
        hidden[own] = np.isnan(table.to_numpy()[down, across])
    return hidden


def _identities(codes: Classifications, detail: pd.DataFrame) -> sparse.csr_array:
    """Each industry's output is its inputs, and each commodity's output its uses, whatever is published."""
    made = (detail["table_name"] == "make").to_numpy()
    industry = codes.industries.index.get_indexer(detail["row"].where(made, detail["col"]))
    commodity = codes.commodities.index.get_indexer(detail["col"].where(made, detail["row"]))
    signs = sparse.diags_array(np.where(made, 1.0, -1.0))
    return sparse.vstack([_sums(line, line >= 0) @ signs for line in (industry, commodity)], "csr")


def equations(codes: Classifications, detail: pd.DataFrame, release: Mapping[str, PublishedLevel]) -> sparse.csr_array:
    """The identities, and a row for each published cell and total, over all detail cells."""
    rows = [_identities(codes, detail)]
    for level, published in release.items():
        groups = grouping(codes, level)
        for name, table in (("make", published.accounts.make), ("use", published.accounts.use)):
            own = (detail["table_name"] == name).to_numpy()
            lines = []
            for side, labels, dimensions in zip(("row", "col"), table.axes, AXES[name], strict=True):
                line = labels.get_indexer(detail[side].map(pd.concat([groups[d] for d in dimensions])))
                total = published.total(*dimensions).reindex(labels).to_numpy()
                rows.append(_sums(line, own & ~np.isnan(total[line])))
                lines.append(line)
            down, across = lines
            rows.append(_sums(down * table.shape[1] + across, own & ~np.isnan(table.to_numpy()[down, across])))
        made = (detail["table_name"] == "make").to_numpy()
        final = ~made & detail["col"].isin(codes.final_demand.index).to_numpy()
        for whole, cells in ((OUTPUT, made), (GDP, final)):
            rows.append(_sums(np.zeros(len(detail), int), cells & pd.notna(published.totals[whole])))
    return sparse.vstack(rows, "csr")


def distinct(matrix: sparse.csr_array) -> sparse.csr_array:
    """Without empty and repeated rows."""
    matrix = matrix.sorted_indices()
    first: dict[tuple[bytes, bytes], int] = {}
    for row in np.flatnonzero(np.diff(matrix.indptr)):
        part = slice(matrix.indptr[row], matrix.indptr[row + 1])
        first.setdefault((matrix.indices[part].tobytes(), matrix.data[part].tobytes()), int(row))
    return matrix[np.array(list(first.values()), int)]


def _sums(group: Integers, counted: Flags) -> sparse.csr_array:
    cells = np.flatnonzero(counted)
    names, row = np.unique(group[cells], return_inverse=True)
    return sparse.csr_array((np.ones(len(cells)), (row, cells)), shape=(len(names), len(group)))
