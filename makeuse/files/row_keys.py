"""Compare the rows of a long table by number, which takes a fraction of the memory that comparing texts does."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from makeuse.core.array_types import Flags, Integers


def row_keys(columns: Iterable[pd.Series]) -> Integers:
    """A number for each row, which is the same only where all the columns are."""
    keys, size = np.zeros(1, np.int64), 1
    for column in columns:
        is_coded = isinstance(column.dtype, pd.CategoricalDtype)
        codes = column.array.codes if is_coded else pd.factorize(column)[0]
        count = int(codes.max(initial=0)) + 2
        if size * count >= 2**62:
            keys, size = pd.factorize(keys)[0], len(keys)
        keys, size = keys * count + codes + 1, size * count
    return keys


def shared_keys(keys: Integers) -> Flags:
    """The rows whose key another row has too."""
    ordered = np.sort(keys)
    return np.isin(keys, ordered[1:][ordered[1:] == ordered[:-1]])


def changes(rows: pd.DataFrame, columns: list[str]) -> Flags:
    """The rows that differ from the one above. A plant's rows mostly stand together, so few are left to compare."""
    differs = np.zeros(len(rows), bool)
    differs[:1] = True
    for column in (rows[name] for name in columns):
        values = column.array.codes if isinstance(column.dtype, pd.CategoricalDtype) else column.to_numpy()
        differs[1:] |= values[1:] != values[:-1]
    return differs
