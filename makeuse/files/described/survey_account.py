"""Enter a described survey's files, sheets, columns and rows in the account of the inputs."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from makeuse.core.array_types import Floats
from makeuse.core.errors import listed
from makeuse.core.settings.description_keys import Description
from makeuse.core.words import printable, quoted
from makeuse.files.described.descriptions import DescribedSurvey
from makeuse.files.described.name_patterns import fitting
from makeuse.files.described.sources import USED, Records
from makeuse.files.heading_words import subject_of
from makeuse.files.numbers import parse_numbers
from makeuse.files.unit_words import scale_in

_SAMPLED = 1000
# What pandas and R call the row numbers that they save.
_ROW_NUMBERS = re.compile(r"__index_level_\d+__|Unnamed: 0|\(column 1\)")
# Where a column on one of these subjects varies, its rows may not all belong in one sum.
_TELLING = ("currency", "unit", "period", "year", "valuation", "sign", "status", "switch", "scenario")


def account_for_files(survey: DescribedSurvey[Description], tables: Collection[str]) -> None:
    """The description, and each file, sheet and member that was opened for it. The `tables` are entered elsewhere."""
    notices = survey.notices
    entered = {*tables, *(entry.file for entry in notices.account if entry.part == "file")}
    for file in (file for file in survey.hashes if file not in entered):
        reason = "" if survey.has_files else f"names no file that is in {survey.folder}"
        notices.at(file).record("file", file.rpartition("/")[2], reason, used=survey.has_files)
    for (file, part), is_read in survey.parts.items():
        reason = "" if is_read else f"is not named in {survey.file}"
        notices.at(file, printable(part)).record("sheet", printable(part), reason, used=is_read)


def warn_of_passed_parts(surveys: Sequence[DescribedSurvey[Description]]) -> None:
    """Sheets and members that are headed like one that was read, and that no survey reads."""
    read = {place for survey in surveys for place, is_read in survey.parts.items() if is_read}
    for survey in surveys:
        for (file, part), twin in survey.alike.items():
            if (file, part) not in read:
                message = (
                    f"{quoted(part)} has the headings of {quoted(twin)}, but was not read. If its rows count, name it "
                    f"in `sheets` or `members` in {survey.file}."
                )
                survey.notices.at(file).warn("unread_sheet", printable(part), message)


def account_for_rows(records: Records, amounts: Floats | None = None) -> None:
    """`amounts` has the money in each row, in the tables' units."""
    about = records.about.assign(amount=np.nan if amounts is None else amounts)
    groups = about.groupby(["file", "fate"], observed=True)["amount"]
    for ((file, fate), size), amount in zip(groups.size().items(), groups.sum(min_count=1), strict=True):
        records.places[file].record(
            "rows", "records", "" if fate == USED else fate, used=fate == USED, size=size, amount=amount
        )


def account_for_columns(survey: DescribedSurvey[Description], records: Records, uses: Mapping[str, str]) -> list[str]:
    """`uses` says how each column is used, or is blank if that is plain. Return those that nothing explains.

    Of these, the ones that hold figures, or that may change what the figures mean, are a warning.
    """
    description, headings = survey.description, records.rows.columns.tolist()
    uses = dict.fromkeys(description.keep, "chooses the rows") | {**uses}
    ignored = {*fitting(headings, description.ignored)}
    others = [heading for heading in headings if heading not in uses and heading not in ignored]
    doubted = [heading for heading in others if _may_matter(heading, records.rows[heading], description)]
    reasons = dict.fromkeys(ignored, "listed in `ignored`") | dict.fromkeys(others, f"is not named in {survey.file}")
    for place in records.places.values():
        for heading in headings:
            reason = uses[heading] if heading in uses else reasons[heading]
            place.record("column", printable(heading[:100]), reason, used=heading in uses, warning=heading in doubted)
    if doubted and records.places:
        message = (
            f"These columns hold figures or may change their meaning, but {survey.file} does not name them: "
            f"{listed(map(quoted, doubted), 12)}. Describe each, or list it under `ignored`."
        )
        # The names are part of the code, so accepting the warning does not accept columns that are added later.
        survey.notices.at(next(iter(records.places))).warn("unused_column", listed(doubted, 12), message)
    return others


def _may_matter(heading: str, column: pd.Series, description: Description) -> bool:
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return True
    if _ROW_NUMBERS.fullmatch(heading):
        return False
    marks = ("", *description.missing, *description.zero)
    texts = pa.array([text for text in column.cat.categories[:_SAMPLED].tolist() if text not in marks], pa.string())
    if len(texts) > 1 and subject_of(heading) in _TELLING:
        return True
    if subject_of(heading) == "unit" and any(scale_in(t) not in (None, description.scale) for t in texts.to_pylist()):
        return True
    values = np.fmax(*(parse_numbers(texts, mark) for mark in ".,"))
    return bool(np.nan_to_num(values).any() and np.isfinite(values).mean() >= 0.5)
