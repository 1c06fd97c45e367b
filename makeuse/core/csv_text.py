"""The one way to write CSV, so that a spreadsheet shows text and never runs it."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from numbers import Number
from typing import Any

import pandas as pd

# Excel reads the full-width signs of East Asian keyboards as the plain ones.
_SIGNS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")
_NEGATIVE = re.compile(r"-[0-9]+([.,][0-9]+)?([eE][-+]?[0-9]+)?")


def inert(text: str) -> str:
    """Text that would be run, such as =1+1, becomes the constant ="=1+1". Other text is unchanged."""
    if not text.lstrip().startswith(_SIGNS) or _NEGATIVE.fullmatch(text):
        return text
    return '="{}"'.format(text.replace('"', '""'))


def as_written(cell: str) -> str:
    """The text of such a constant. Other programs write ="01" to keep a leading zero."""
    constant = re.fullmatch(r'="((?:[^"]|"")*)"', cell)
    return constant[1].replace('""', '"') if constant else cell


def _guarded(cell: object) -> object:
    return cell if cell is None or isinstance(cell, Number) else inert(str(cell))


def csv_lines(rows: Iterable[Iterable[object]], delimiter: str = ",", ending: str = "\n") -> Iterator[str]:
    line = io.StringIO()
    # The writer quotes only those line breaks that its own ending has.
    writer = csv.writer(line, delimiter=delimiter, lineterminator="\r\n")
    for row in rows:
        writer.writerow(map(_guarded, row))
        yield line.getvalue()[:-2] + ending
        line.seek(0)
        line.truncate()


def csv_text(table: pd.DataFrame, *, index: bool = False, float_format: str | None = None) -> str:
    """A whole table, whose texts are single lines. Each distinct one is looked at once."""
    safe = table.rename(columns=_guarded)
    if index:
        safe = safe.rename(index=_guarded)
    for place, dtype in enumerate(safe.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            column = safe.iloc[:, place]
            risky: dict[Any, str] = {t: inert(t) for t in column.unique() if isinstance(t, str) and inert(t) != t}
            if risky:
                safe.isetitem(place, column.astype(object).replace(risky).to_numpy())
    return str(safe.to_csv(index=index, lineterminator="\n", float_format=float_format))
