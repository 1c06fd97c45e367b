"""Enter a described survey's files, sheets, columns and rows in the account of the inputs."""

from collections.abc import Mapping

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
from makeuse.files.numbers import parse_numbers

_SAMPLED = 1000


def account_for_files(survey: DescribedSurvey[Description]) -> None:
    """The description, and each file, sheet and member that was opened for it."""
    notices, entered = survey.notices, {entry.file for entry in survey.notices.account if entry.part == "file"}
    for file in (file for file in survey.hashes if file not in entered):
        reason = "" if survey.has_files else f"none of its files is in {survey.folder}"
        notices.at(file).record("file", file.rpartition("/")[2], reason, used=survey.has_files)
    for (file, part), is_read in survey.parts.items():
        reason = "" if is_read else f"is not named in {survey.file}"
        notices.at(file, printable(part)).record("sheet", printable(part), reason, used=is_read)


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

    Of these, the ones that hold figures are a warning.
    """
    description, headings = survey.description, records.rows.columns.tolist()
    uses = dict.fromkeys(description.keep, "chooses the rows") | {**uses}
    ignored = {*fitting(headings, description.ignored)}
    others = [heading for heading in headings if heading not in uses and heading not in ignored]
    numeric = [heading for heading in others if _holds_figures(records.rows[heading], description)]
    reasons = dict.fromkeys(ignored, "listed in `ignored`") | dict.fromkeys(others, f"is not named in {survey.file}")
    for place in records.places.values():
        for heading in headings:
            reason = uses[heading] if heading in uses else reasons[heading]
            place.record("column", printable(heading[:100]), reason, used=heading in uses, warning=heading in numeric)
    if numeric and records.places:
        message = (
            f"These columns hold figures, but {survey.file} does not name them: {listed(map(quoted, numeric), 12)}. "
            "Describe each, or list it under `ignored`."
        )
        # The names are part of the code, so accepting the warning does not accept columns that are added later.
        survey.notices.at(next(iter(records.places))).warn("unused_column", listed(numeric, 12), message)
    return others


def _holds_figures(column: pd.Series, description: Description) -> bool:
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return True
    marks = ("", *description.missing, *description.zero)
    texts = pa.array([text for text in column.cat.categories[:_SAMPLED].tolist() if text not in marks], pa.string())
    values = np.fmax(*(parse_numbers(texts, mark) for mark in ".,"))
    return bool(np.nan_to_num(values).any() and np.isfinite(values).mean() >= 0.5)
