"""Find figures that a description may count twice, or take from another year or in another unit."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from makeuse.core.array_types import Flags, Floats
from makeuse.core.errors import amount_text, listed
from makeuse.core.words import is_total, plain, printable, quoted
from makeuse.files.described.business_questions import LINE, Question
from makeuse.files.described.business_rows import Business, ReturnRows
from makeuse.files.described.raw_sheets import FILE_COLUMN, SHEET_COLUMN
from makeuse.files.row_keys import row_keys, shared_keys

_WHOLE_YEAR = re.compile(r"(full_|whole_)?year(ly)?|annual|annee|annuel(le)?|ano|anual|fy|ytd")
_TOTAL = re.compile(r"(?!.*other)(.*_)?(tot|totals?|ttl|sum|subtotal|all)(_.*)?")
_EARLIER = re.compile(r"(.*_)?(prev|previous|prior|last_?(year|yr)|lag\d?|ly|py|anterior|precedente?)(_.*)?")
# A sum must hold this nearly, in this share of the returns that can test it, and in at least this many.
_TOLERANCE, _AGREEING, _LEAST = 0.005, 0.8, 3
# Files of small and of large plants seldom differ by this factor.
_OTHER_UNIT = 200


def check_added_rows(survey: Business, table: ReturnRows, amounts: Floats) -> None:
    """Copies and totals among the rows that `repeats = "add"` sums. `amounts` has each row's money."""
    columns, records = survey.description.columns, table.records
    subjects = table.subjects([columns.flow, columns.item] if table.is_long else [])
    has_money = records.is_used & (amounts != 0)
    places = np.flatnonzero(has_money)
    places = places[shared_keys(subjects[places])]
    rows = pd.DataFrame({"subject": subjects[places], "amount": amounts[places]}, places)
    cells = records.rows.iloc[places]
    own = [cells[heading] for heading in cells if heading not in (FILE_COLUMN, SHEET_COLUMN)]
    if rows.empty:
        return
    rows = rows.assign(key=row_keys(own), file=records.about["file"].iloc[places])
    is_copy, first = rows.duplicated("key"), rows.groupby("key")["file"].transform("first")
    copied, counts = rows["file"][rows["file"] != first].value_counts(), records.about["file"][has_money].value_counts()
    for file in (file for file, count in copied.items() if count and count == counts[file]):
        survey.notices.at(file).refuse(
            f'Every row here is in {first[rows["file"] == file].iloc[0]} too, and repeats = "add" would count it '
            "twice. Remove the copy. If both count, give them a column that tells them apart."
        )
        return
    _warn(survey, table, rows["amount"][is_copy], "repeated_establishment", "repeat another row exactly")
    _check_total_rows(survey, table, rows[~is_copy], cells[~is_copy])


def _check_total_rows(survey: Business, table: ReturnRows, rows: pd.DataFrame, cells: pd.DataFrame) -> None:
    groups, amount = rows.groupby("subject")["amount"], rows["amount"]
    gap, has_parts = (groups.transform("sum") - 2 * amount).abs() / amount.abs(), groups.transform("size") > 2
    is_sum, is_named = has_parts & (gap <= _TOLERANCE), pd.Series(False, rows.index)
    for heading in (heading for heading in cells if heading not in table.records.sums.index):
        column = cells[heading]
        varies = column.cat.codes.groupby(rows["subject"]).transform("nunique") > 1
        tested = is_sum[has_parts & varies].groupby(column, observed=True).agg(["mean", "size"])
        for text in tested.index[(tested["mean"] >= _AGREEING) & (tested["size"] >= _LEAST)][:1]:
            notices, line = table.records.at(is_sum.index[is_sum & (column == text)][0], survey.notices)
            notices.refuse(
                f'The rows with {quoted(text)} are the sums of their establishments\' other rows, and repeats = "add" '
                f"would count those twice. List it for this column under [drop] in {survey.file}.",
                line,
                printable(heading),
            )
            return
        names = [text for text in column[varies].unique()[:100] if is_total(text) or _WHOLE_YEAR.fullmatch(plain(text))]
        is_named |= varies & column.isin(names)
    # Among many small figures, some are sums by chance.
    is_usual = 2 * is_sum.sum() >= rows["subject"][has_parts].nunique()
    is_doubted = is_named | (is_sum & (is_usual or (not table.is_long and gap <= 1e-9)))
    _warn(survey, table, amount[is_doubted], "possible_total", "look like totals of an establishment's other rows")


def _warn(survey: Business, table: ReturnRows, amounts: pd.Series, kind: str, said: str) -> None:
    if len(amounts):
        notices, line = table.records.at(amounts.index[0], survey.notices)
        money = amounts.abs().sum()
        message = (
            f'{len(amounts):,} rows, worth {amount_text(money)}, {said}, but repeats = "add" added them. If they do '
            f"not count, remove them, or leave them out under [drop] in {survey.file}."
        )
        notices.warn(kind, "added rows", message, line, money)


def check_units(survey: Business, table: ReturnRows, figures: pd.DataFrame, amounts: Floats) -> None:
    """Compare each stacked file's usual figure for each item with that of the file that has most rows."""
    records = table.records
    figures = figures[(figures["value"] > 0) & (figures["file"].nunique() > 1)]
    if figures.empty:
        return
    usual = figures.groupby(["question", "file"], observed=True)["value"].median().unstack()
    largest = figures["file"].value_counts().idxmax()
    ratios = usual.div(usual[largest], axis=0).median()
    for file, ratio in ratios[(ratios > _OTHER_UNIT) | (ratios < 1 / _OTHER_UNIT)].items():
        factor = 1000.0 ** round(np.log10(ratio) / 3)
        money = np.abs(amounts[records.is_used & (records.about["file"] == file)]).sum() * abs(1 / factor - 1)
        message = (
            f"The figures here are about {max(factor, 1 / factor):,.0f} times {'larger' if factor > 1 else 'smaller'} "
            f"than those in {largest}, but were read with the same `scale`. That may be an error of "
            f"{amount_text(money)}. If the units differ, convert one file, or give it a description of its own."
        )
        survey.notices.at(file).warn("contrary_statement", "unit", message, None, money)


def check_years(survey: Business, tables: list[ReturnRows], questions: Sequence[Question], money: Floats) -> None:
    """Columns that stand under another year. `money` is each question's. Opening inventories are last year's."""
    for question, amount in zip(questions, money, strict=True):
        if question.role == LINE and question.flow != "inventory_change":
            records = tables[question.table].records
            if (year := records.years.get(question.column, survey.partition.year)) != survey.partition.year:
                message = (
                    f"The column {quoted(question.column)} stands under {year}, but its {amount_text(amount)} were "
                    f"used for {survey.partition.year}. Name the right year's column in {survey.file}."
                )
                notices = survey.notices.at(next(iter(records.places)))
                notices.warn("contrary_statement", question.column, message, None, amount)


def check_patterns(survey: Business, questions: Sequence[Question], figures: pd.DataFrame) -> None:
    """A pattern must take neither a total beside its parts nor another year's column. A name in full may."""
    taken: dict[tuple[str, str], list[int]] = {}
    for at, question in enumerate(questions):
        if question.role == LINE and question.key not in ("", question.item):
            taken.setdefault((question.key, question.flow), []).append(at)
    for (key, _), numbers in taken.items():
        names = pd.Series([questions[at].item for at in numbers], numbers)
        is_named = names.map(lambda name: bool(_TOTAL.fullmatch(plain(name))))
        is_sum = _are_sums(figures[figures["question"].isin(numbers)], numbers)
        faults = {
            "a total of the others": names[is_sum | (is_named & (not is_named.all()))],
            "of another year": names[[_is_other_year(survey, questions[at]) for at in numbers]],
        }
        for said, own in ((said, own) for said, own in faults.items() if len(own)):
            survey.refuse(
                ("items", key),
                f"The pattern {quoted(key)} takes {listed(map(quoted, own), 4)} too, which seems to be {said}. List "
                "that under `ignored`, or give it a line of its own under [items], with `sum_of` if it is a total.",
            )


def _are_sums(figures: pd.DataFrame, numbers: list[int]) -> Flags:
    """Whether each question is the sum of all the others."""
    plant, question, value = (figures[name].to_numpy() for name in ("plant", "question", "value"))
    total, parts = np.bincount(plant, value)[plant], np.bincount(plant, value != 0)[plant] - 1
    tested = (value != 0) & np.isfinite(total) & (parts > 0)
    agrees = tested & (np.abs(total - 2 * value) <= _TOLERANCE * np.abs(value))
    tests, sums, telling = (
        np.bincount(question, own, max(numbers) + 1)[numbers] for own in (tested, agrees, agrees & (parts > 1))
    )
    return np.asarray((sums >= _AGREEING * tests) & (telling >= _LEAST))


def _is_other_year(survey: Business, question: Question) -> bool:
    """Digits that the pattern spells out, or that lead to an input, are no year."""
    name, year, inputs = plain(question.item), survey.partition.year, question.entry.input
    if not inputs or any("{match}" in own for own in inputs) or not re.search("[a-z]{3}", name):
        return False
    years = {int(own) for own in re.findall(r"(?<!\d)\d{4}(?!\d)", name) if own not in question.key}
    is_dated = year not in years and any(abs(own - year) <= 5 for own in years)
    return is_dated or bool(_EARLIER.fullmatch(name) and not _EARLIER.fullmatch(plain(question.key)))
