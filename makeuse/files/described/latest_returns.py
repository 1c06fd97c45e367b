"""Find the rows that a later return replaces, where it is sure which return is later."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from makeuse import sql
from makeuse.core.array_types import Flags, Floats, Integers
from makeuse.core.errors import listed
from makeuse.core.settings.business_keys import BusinessDescription
from makeuse.core.words import printable, quoted
from makeuse.files.described.descriptions import DescribedSurvey
from makeuse.files.described.name_patterns import closest
from makeuse.files.described.raw_sheets import FILE_COLUMN, SHEET_COLUMN
from makeuse.files.described.sources import Records, left_out_this_year
from makeuse.files.numbers import parse_numbers

_ISO_DATE = r"\d{4}-\d\d-\d\d([T ][\d:.]+)?"
# Dates that pass for numbers, each with its length.
_DATES = {"%d%m%Y": 8, "%m%d%Y": 8, "%d%m%y": 6, "%m%d%y": 6, "%m%Y": 6, "%m.%Y": 7, "%d.%m": 5}


def superseded_rows(survey: DescribedSurvey[BusinessDescription], records: Records, subjects: Integers) -> Flags:
    """`subjects` numbers what a revision replaces: an establishment, or a part of its return."""
    revisions, used = survey.description.revisions, records.is_used
    column = records.rows[revisions.column]
    rivals = used if revisions.if_left_out == "ignore" else used | left_out_this_year(survey, records)
    rows = pd.DataFrame({"subject": subjects, "text": column.cat.codes})[rivals & np.isin(subjects, subjects[used])]
    rows = rows[rows.groupby("subject")["text"].transform("nunique") > 1]
    late = np.zeros(len(used), bool)
    if rows.empty or (ranks := _sure_ranks(survey, records, rows.drop_duplicates())) is None:
        return late
    rows = rows.assign(revision=ranks[rows["text"]]).rename_axis("record").reset_index()
    late[sql.run("superseded_returns", revisions=rows)["record"]] = True
    late &= used
    if revisions.if_left_out is None:
        message = (
            "This return has a later one that [keep] leaves out. Under [revisions] in "
            f'{survey.file}, say if_left_out = "withdraw" if neither counts, or "ignore" if this one does.'
        )
        _refuse_first(survey, records, late & ~np.isin(subjects, subjects[used & ~late]), message)
    if survey.description.repeats == "add" and not revisions.within and revisions.replace != "return":
        message = (
            f"A later return would replace this row and all that are added to it. Under [revisions] in {survey.file}, "
            'name the columns that tell the parts apart, as in within = "quarter", or say replace = "return".'
        )
        _refuse_first(survey, records, late, message)
    return late


def _refuse_first(survey: DescribedSurvey[BusinessDescription], records: Records, rows: Flags, message: str) -> None:
    if rows.any():
        notices, line = records.at(int(rows.argmax()), survey.notices)
        notices.refuse(message + f" It is so for {rows.sum():,} rows." * int(rows.sum() > 1), line)


def _sure_ranks(survey: DescribedSurvey[BusinessDescription], records: Records, rivals: pd.DataFrame) -> Floats | None:
    """A rank for each text of the column, if every way of reading them finds the same single latest return."""
    heading = survey.description.revisions.column
    texts = records.rows[heading].cat.categories
    readings = [np.where(texts == "", -np.inf, ranks) for ranks in _readings(survey, texts, rivals["text"].unique())]
    subject, is_unsure, latest = rivals["subject"], pd.Series(False, rivals.index), None
    for reading in readings:
        ranks = pd.Series(reading[rivals["text"]], rivals.index)
        is_latest = ranks == ranks.groupby(subject).transform("max")
        latest = is_latest if latest is None else latest
        is_unsure |= ranks.isna() | (is_latest != latest) | (is_latest.groupby(subject).transform("sum") != 1)
    if not is_unsure.any():
        return readings[0]
    row = is_unsure.idxmax()
    names = listed(map(quoted, texts[rivals["text"][subject == subject[row]]]), 4)
    notices, line = records.at(row, survey.notices)
    notices.refuse(
        f"It is not sure which of {names} is the latest return. Under [revisions] in {survey.file}, list them from "
        'earliest to latest, by name or pattern, as in order = ["*first*", "*final*"].'
        + " Whole numbers and dates such as 2024-03-31 need no list."
        * (heading not in (FILE_COLUMN, SHEET_COLUMN)),
        line,
        printable(heading),
    )
    return None


def _readings(survey: DescribedSurvey[BusinessDescription], texts: pd.Index, compared: Integers) -> Iterator[Floats]:
    """Each order that the texts may have, with NaN for one that has no place in it."""
    revisions = survey.description.revisions
    if order := [survey.filled(name) for name in revisions.order]:
        names = closest(texts.tolist(), order)
        yield np.array([order.index(names[text]) if text in names else np.nan for text in texts], float)
    elif revisions.column in (FILE_COLUMN, SHEET_COLUMN):
        yield np.full(len(texts), np.nan)
    elif (is_date := texts.str.fullmatch(_ISO_DATE)).any():
        yield np.where(is_date, np.argsort(texts.str.replace("T", " ").argsort()), np.nan)
    else:
        yield parse_numbers(pa.array(texts.tolist(), pa.string()))
        # As a version, 1.10 follows 1.9.
        parts = texts.str.extract(r"^(\d{1,9})(?:\.(\d{1,6}))?$").astype(float)
        others = [(parts[0] * 1e6 + parts[1].fillna(0.0)).to_numpy()]
        for form, length in _DATES.items():
            dates = pd.to_datetime(texts.str.zfill(length), format=form, errors="coerce")
            fits = texts.str.len().isin([length - 1, length]) & (dates.year >= 1900) & (dates.year < 2100)
            others.append(np.where(fits, dates.year * 10_000 + dates.month * 100 + dates.day, np.nan))
        yield from (own for own in others if not np.isnan(own[compared[texts[compared] != ""]]).any())
