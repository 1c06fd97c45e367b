"""Turn a column's cells into values, by its declaration."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from makeuse.core.array_types import Flags, Floats
from makeuse.core.errors import amount_text, listed, suggestion
from makeuse.core.schemas.declarations import Column
from makeuse.core.words import is_total, plain, quoted
from makeuse.files.body import TableBody
from makeuse.files.notices import Notices
from makeuse.files.numbers import matches, parse_numbers
from makeuse.files.workbook_marks import UNCALCULATED

LARGEST = 1e18
LONGEST_CODE = 250
_EXCEL_ERROR = r"^#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|ERROR|FORMULA)$"
_DASH = r"^\$? *[-\x{2013}\x{2014}]+$"
_TRUTHS = dict.fromkeys(("true", "yes", "y", "1"), 1.0) | dict.fromkeys(("false", "no", "n", "0"), 0.0)


def no_such_code(text: str, codes: Mapping[str, object], where: str) -> str:
    hint = suggestion(text[:60], codes) or f" The codes there are {listed(codes, 6)}." * bool(codes)
    return f"{quoted(text)} is not a code in {where}.{hint}"


def text_values(
    body: TableBody, column: Column, codes: Mapping[str, str] | None, is_key: bool, data: Flags, notices: Notices
) -> pd.Series:
    """`data` is false for the records that are totals, whose labels need not be codes."""
    encoded = body.grid.cells.take(body.cells(column.name)).dictionary_encode()
    distinct, indices = encoded.dictionary, encoded.indices.to_numpy()
    if column.choices:
        choices = {plain(choice): choice for choice in column.choices}
        distinct = pa.array([choices.get(plain(text), text) for text in distinct.to_pylist()], pa.string())
    blank = matches(distinct, "^$")
    if column.choices or codes is not None:
        allowed = pa.array(list(column.choices or codes or ()), pa.string())
        wrong = ~pc.is_in(distinct, allowed).to_numpy(zero_copy_only=False) & ~blank
    else:
        wrong = matches(distinct, _EXCEL_ERROR)
        if is_key:
            wrong |= matches(distinct, r"\p{Cc}") | (pc.utf8_length(distinct).to_numpy() > LONGEST_CODE)
    records = np.flatnonzero(wrong[indices] & data)
    _, first, counts = np.unique(indices[records], return_index=True, return_counts=True)

    def say(case: int) -> tuple[str, int, str]:
        record = records[first[case]]
        more = f" It is in {counts[case]:,} rows." if counts[case] > 1 and not body.across else ""
        return _wrong_text(distinct[indices[record]].as_py(), column, codes) + more, *body.where(record, column.name)

    notices.refuse_each(range(len(first)), say)
    if not (column.optional or column.blank):
        line = "column" if body.across == column.name else "row"
        message = f"The {column.name} is blank. Fill it in, or remove the {line}."
        blanks = np.flatnonzero(blank[indices] & data)
        if body.across:
            blanks = blanks[:1]
        notices.refuse_each(blanks, lambda r: (message, *body.where(r, column.name)))
    if column.default is not None:
        distinct = pc.if_else(pa.array(blank), str(column.default), distinct)
    if not column.repeats:
        return pd.Series(distinct.take(indices), dtype="str")
    return pd.Series(pd.Categorical(pd.Index(distinct, dtype="str"))[indices])


def _wrong_text(text: str, column: Column, codes: Mapping[str, str] | None) -> str:
    if column.choices:
        return f"{quoted(text)} is not one of: {listed(column.choices, 20)}.{suggestion(text[:60], column.choices)}"
    if codes is None:
        if text.startswith("#"):
            return _excel_error(text)
        return f"{quoted(text)} cannot be a name or a code, which is one line of at most {LONGEST_CODE} characters."
    if is_total(text) and (column.optional or column.blank):
        return f"{quoted(text)} is not a code. To mean all, leave the cell blank."
    return no_such_code(text, codes, " or ".join(column.codes))


def _excel_error(text: str) -> str:
    if text == UNCALCULATED:
        return "The cell holds a formula with no result. Open the workbook in Excel, recalculate it and save it again."
    return f"The cell holds the spreadsheet error {quoted(text)}. Mend its formula."


def takes_percent(column: Column) -> bool:
    """Whether 5% means 0.05. Outside a rate or a share, it more likely means 5% of something."""
    return column.name == "rate" or column.maximum == 1


def number_values(body: TableBody, column: Column, decimal: str, data: Flags, notices: Notices) -> Floats:
    """NaN stands for a blank, an `x` or a problem."""
    places = body.cells(column.name)
    texts, blank = body.grid.cells.take(places), ~body.grid.filled[places]
    if column.type == "boolean":
        values = np.array([_TRUTHS.get(text.casefold(), np.nan) for text in texts.to_pylist()], dtype=float)
    else:
        values = parse_numbers(texts, decimal, typed=body.grid.typed[places], percent=takes_percent(column))
    if body.across and (nil := matches(texts, _DASH)).any():
        values[nil] = 0.0
        notices.note("dashes", "", f"A dash was read as a reported zero, in {nil.sum():,} cells.")
    excused = blank & (column.optional or column.blank or (column.suppressible and body.grid.format == "parquet"))
    if column.suppressible:
        excused |= matches(texts, "^[xX]$")
    unreadable = np.isnan(values) & ~excused & data
    notices.refuse_each(
        np.flatnonzero(unreadable), lambda r: (_wrong_number(texts[r].as_py(), column), *body.where(r, column.name))
    )
    low = -LARGEST if column.minimum is None else column.minimum
    high = LARGEST if column.maximum is None else column.maximum
    outside = (values < low) | (values > high) | ((values % 1 > 0) & (column.type == "integer"))
    notices.refuse_each(
        np.flatnonzero(outside & data),
        lambda r: (f"{quoted(texts[r].as_py())} {_out_of_range(values[r], low, high)}", *body.where(r, column.name)),
    )
    values[outside & data] = np.nan
    if column.default is not None:
        values[blank] = float(column.default)
    return values


def _wrong_number(text: str, column: Column) -> str:
    hidden = ", or x if it is suppressed" if column.suppressible else ""
    if not text:
        return f"The cell is blank. Give a number (0 if there is none){hidden}."
    if matches(pa.array([text]), _EXCEL_ERROR)[0]:
        return _excel_error(text)
    if column.type == "boolean":
        return f"{quoted(text)} is neither true nor false."
    if text in ("x", "X"):
        return f"The {column.name} cannot be suppressed in this table. Give a number, or remove the row."
    if text.endswith("%"):
        return f"{quoted(text)} is a percentage. Give the plain number."
    return f"{quoted(text)} is not a number. Give a number (0 if there is none){hidden}."


def _out_of_range(value: float, low: float, high: float) -> str:
    if abs(value) > LARGEST:
        return f"is beyond the limit of {LARGEST:g}."
    if value < low:
        return f"is too small: the least is {amount_text(low)}."
    if value > high:
        return f"is too large: the most is {amount_text(high)}." + (" Is it a percentage?" if high == 1 else "")
    return "is not a whole number."
