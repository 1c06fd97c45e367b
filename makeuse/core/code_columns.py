"""Work on long columns of codes. pandas gives the same results, but makes a Python object of every code on the way."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from makeuse.core.matrices import positions

_TEXT = pd.StringDtype(na_value=np.nan)  # What "str" stands for.


def is_among(codes: pd.Series, wanted: pd.Index | pd.Series) -> pd.Series:
    """`codes.isin(wanted)`."""
    found = pc.is_in(pa.array(as_text(codes)), pa.array(as_text(pd.Series(wanted))))
    return pd.Series(np.array(found, bool), codes.index, name=codes.name)


def figures_of(codes: pd.Series, figures: pd.Series) -> pd.Series:
    """`codes.map(figures)` as floats, null where a code has none."""
    values = np.append(figures.to_numpy(float), np.nan)
    return pd.Series(values[positions(figures.index, codes)], codes.index, name=codes.name)


def as_text(codes: pd.Series) -> pd.Series:
    """`codes.astype("str")`."""
    if not isinstance(codes.dtype, pd.CategoricalDtype):
        return codes.astype(_TEXT)
    texts = codes.cat.categories.astype(_TEXT).array.take(codes.cat.codes.to_numpy(), allow_fill=True)
    return pd.Series(texts, codes.index, name=codes.name)


def with_text(frame: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """With these columns as text."""
    return frame.assign(**{name: as_text(frame[name]) for name in names})


def cells_of(cells: pd.DataFrame, table: str) -> pd.DataFrame:
    """The cells of one table. They mostly stand together, and then are not copied."""
    at = np.flatnonzero(cells["table_name"] == table)
    return cells.iloc[slice(at[0], at[-1] + 1) if len(at) and at[-1] - at[0] + 1 == len(at) else at]
