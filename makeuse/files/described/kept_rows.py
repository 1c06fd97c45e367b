"""Choose a sheet's rows by `[keep]` and `[drop]`. A row that may have been meant to stay is refused, not dropped."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from makeuse.core.array_types import Flags
from makeuse.core.settings.description_keys import Description
from makeuse.core.words import plain, printable, quoted
from makeuse.files.described.descriptions import DescribedSurvey
from makeuse.files.described.name_patterns import fits, fitting, is_pattern
from makeuse.files.described.raw_sheets import RawSheet
from makeuse.files.notices import Notices

_NUMBER = re.compile(r"-?\d{1,15}([.,]\d+)?")


def left_out_rows(
    survey: DescribedSurvey[Description],
    sheet: RawSheet,
    texts: pd.DataFrame,
    positions: Mapping[str, int],
    is_record: Flags,
    notices: Notices,
) -> Flags:
    """Only rows that are records, and that no other column surely leaves out, are refused."""
    description, left_out, surely = survey.description, np.zeros(len(texts), bool), ~is_record
    doubted = {}
    for heading in (heading for heading in description.keep if heading in texts):
        column, labels = texts[heading], sheet.grid.marks.value_labels.get(positions.get(heading, -1), {})
        written = column.cat.categories.tolist()
        keep, drop = (
            [survey.filled(value) for value in own.get(heading, ())] for own in (description.keep, description.drop)
        )
        dropped = _named(written, drop, labels)
        unnamed = {*written} - _named(written, keep, labels) - dropped
        doubted[heading] = [
            text
            for text in unnamed
            if text in ("", *description.missing)
            or any(_is_near(own, value) for value in keep for own in {text, labels.get(text, text)})
        ]
        is_out = column.isin([*unnamed, *dropped]).to_numpy()
        left_out |= is_out
        surely = surely | (is_out & ~column.isin(doubted[heading]).to_numpy())
    for heading, own in doubted.items():
        _refuse_doubted(survey, sheet, texts[heading][texts[heading].isin(own) & ~surely], notices)
    return left_out


def _refuse_doubted(survey: DescribedSurvey[Description], sheet: RawSheet, cells: pd.Series, notices: Notices) -> None:
    counts = cells.value_counts()

    def say(row: int) -> tuple[str, int, str]:
        text, count = cells[row], counts[cells[row]]
        said = f"{quoted(text)} is not listed under [keep], but may mean the same. Correct it"
        said = said if text else "The cell is empty. Fill it in if it means the same as the cell above"
        message = (
            f'{said}, or list "{printable(text[:60])}" for this column in {survey.file}: under [keep] if all such rows '
            f"count, or under [drop] if none does.{f' There are {count:,}.' * int(count > 1)}"
        )
        return message, sheet.grid.lines[sheet.rows[row]], printable(str(cells.name))

    notices.refuse_each(cells.drop_duplicates().index.tolist(), say)


def _named(written: list[str], values: list[str], labels: Mapping[str, str]) -> set[str]:
    """A value that is no code stands for the codes that have it as their label."""
    words = [value for value in values if not fitting([*written, *labels], [value])]
    return {*fitting(written, values), *(code for code, label in labels.items() if fitting([label], words))}


def _is_near(text: str, value: str) -> bool:
    if is_pattern(value):
        return fits(text.casefold(), value.casefold())
    if _NUMBER.fullmatch(text) and _NUMBER.fullmatch(value):
        if float(text.replace(",", ".")) == float(value.replace(",", ".")):
            return True
    elif (word := plain(value)) and (plain(text) == word or (len(word) > 3 and plain(text).startswith(f"{word}_"))):
        return True
    # A year may be marked as provisional, be cut to two digits, or begin or end a financial year.
    is_year = re.fullmatch(r"(19|20)\d\d", value)
    return bool(is_year and re.search(rf"(?<!\d){value}(?!\d)|^\D*((\d\d)?\d\d[-/])?{value[2:]}(/\d\d)?\D*$", text))
