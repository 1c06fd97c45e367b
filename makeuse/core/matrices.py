"""Between long tables of cells and labelled matrices."""

import numpy as np
import pandas as pd


def positions(index: pd.Index, codes: pd.Series) -> np.ndarray:
    """Each code's place in the index, or -1. A long table repeats few codes, so each is looked up once."""
    numbers, distinct = codes.factorize(use_na_sentinel=False)
    return np.asarray(index.get_indexer(distinct)[numbers])


def to_matrix(
    cells: pd.DataFrame, row: str, column: str, rows: pd.Index, columns: pd.Index, value: str = "value"
) -> pd.DataFrame:
    """Sum cells into a matrix. An absent cell is zero, a null stays null, and an unknown code is an error."""
    down, across = positions(rows, cells[row]), positions(columns, cells[column])
    if (down < 0).any() or (across < 0).any():
        raise KeyError(
            f"codes outside the classification: {sorted({*cells[row][down < 0], *cells[column][across < 0]})}"
        )
    values = np.zeros((len(rows), len(columns)))
    np.add.at(values, (down, across), cells[value].to_numpy(float))
    return pd.DataFrame(values, index=rows.rename(None), columns=columns.rename(None), copy=False)


def to_cells(matrix: pd.DataFrame, row: str, column: str, value: str = "value") -> pd.DataFrame:
    """A matrix's cells as a long table. Zeros are left out; nulls are kept."""
    values = matrix.to_numpy(float)
    down, across = np.nonzero(values)
    return pd.DataFrame(
        {row: matrix.index.take(down), column: matrix.columns.take(across), value: values[down, across]}
    )
