"""Bring each satellite account to one unit, where a column gives its rows in several."""

import re

import pandas as pd

from makeuse.core.errors import listed
from makeuse.core.words import plain, quoted
from makeuse.files import unit_words
from makeuse.files.extra_columns import ExtraColumn
from makeuse.files.notices import Notices

_IN = "counted in "


def stated_units(account: pd.DataFrame) -> dict[str, str]:
    """The unit of each satellite account that has one, from a build's `input_account`."""
    rows = account[(account["table_name"] == "satellites") & account["reason"].str.startswith(_IN)]
    return dict(zip(rows["name"], rows["reason"].str.removeprefix(_IN), strict=True))


def holds_units(column: ExtraColumn) -> bool:
    if column.numbers is not None:
        return False
    return column.subject in ("unit", "currency") or column.holds_only(
        lambda text: len(text.split()) <= 3 and (unit_words.physical_unit(text) or unit_words.scale_in(text))
    )


def _is_yearly(unit: str) -> bool:
    return unit_words.period_in(unit) == "year"


def in_one_unit(column: ExtraColumn, rows: pd.DataFrame, notices: Notices) -> tuple[pd.DataFrame, bool]:
    """The rows with each account in its commonest unit, and whether there was a warning."""
    units, values, mixed = pd.Series(column.cells.to_pylist(), rows.index, "str"), rows["value"].copy(), False
    for account, own in units[units != ""].groupby(rows["account"], sort=False):
        texts = own.value_counts(sort=False).sort_values(ascending=False, kind="stable").index.tolist()
        sizes = [unit_words.physical_unit(text) for text in texts]
        if ratios := [text for text in texts if re.search(r"/|\b(per|par|por)\b", text) and not _is_yearly(text)]:
            message = f"The column {column.name} gives {quoted(account)} in {quoted(ratios[0])}, but its figures were "
            message += "read as each industry's whole quantity for the year. Give those."
            notices.warn("unused_column", column.heading, message, rows.loc[own.index[0], "line"])
            mixed = True
            continue
        notices.record("rows", str(account), _IN + texts[0], used=True, size=len(own))
        if len({size or plain(text) for text, size in zip(texts, sizes, strict=True)}) == 1:
            continue
        mixed, line = True, rows.loc[own.index[own != texts[0]][0], "line"]
        said = f"The column {column.name} gives {quoted(account)} in {listed(map(quoted, texts), 5)}"
        known = [size for size in sizes if size]
        complete = len(own) == (rows["account"] == account).sum()
        if column.subject == "unit" and complete and len(known) == len(texts) and len({q for q, _ in known}) == 1:
            factors = {text: size / known[0][1] for text, (_, size) in zip(texts, known, strict=True)}
            values[own.index] *= own.map(factors).astype(float)
            message = f"{said}. Its rows were converted to {quoted(texts[0])}, so its multipliers are in that unit."
            notices.warn("units_converted", account, message, line)
        else:
            message = f"{said}, but its figures were added as they stand. Give the whole account in one unit."
            notices.warn("unused_column", column.heading, message, line)
    return rows.assign(value=values), mixed
