"""Load a business survey's tables, give each row its establishment, and settle which rows count."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from makeuse.core.array_types import Flags, Integers
from makeuse.core.errors import listed, suggestion
from makeuse.core.rule_expressions import Rule
from makeuse.core.settings.business_keys import BusinessDescription
from makeuse.core.settings.description_keys import Silence
from makeuse.core.settings.file_settings import Reading
from makeuse.core.words import printable, quoted
from makeuse.files.columns import LONGEST_CODE
from makeuse.files.described.descriptions import DescribedSurvey
from makeuse.files.described.latest_returns import superseded_rows
from makeuse.files.described.name_patterns import fitting
from makeuse.files.described.sources import FILTERED, SUPERSEDED, Records, Wanted, load_source
from makeuse.files.row_keys import row_keys, shared_keys

Business = DescribedSurvey[BusinessDescription]
# Excel saves a long number so, and its last digits are lost.
_SHORTENED = r"\d([.,]\d+)?E\+\d\d"


@dataclass(frozen=True, eq=False)
class ReturnRows:
    """One table of a survey. `ids` has each row's establishment. A long table has a row for each item."""

    records: Records
    ids: pd.Series
    is_long: bool

    def without(self, rows: Flags, fate: str) -> "ReturnRows":
        return replace(self, records=self.records.with_fate(rows, fate))

    def establishments(self, rows: Flags | None = None) -> pd.Series:
        """The first of the rows in use, or of the given ones, by establishment."""
        ids = self.ids[self.records.is_used if rows is None else rows].drop_duplicates()
        return pd.Series(ids.index, pd.Index(ids.astype("str")))

    def subjects(self, headings: list[str]) -> Integers:
        """A number for each row's establishment, together with what it has in those of the columns that exist."""
        return row_keys([self.ids, *(self.records.rows[name] for name in headings if name in self.records.rows)])


def load_returns(survey: Business, rules: dict[str, Rule], options: Reading, mends: bool) -> list[ReturnRows] | None:
    """None if they are refused. With `mends`, a row that repeats another exactly is left for the edits."""
    columns, before = survey.description.columns, len(survey.notices.problems)
    if not columns.establishment:
        advice = 'Under [columns], say which column has the establishment\'s id, as in establishment = "plant".'
        survey.refuse(("columns",), advice)
        return None
    if columns.period and survey.description.repeats != "add":
        survey.refuse(
            ("columns", "period"), 'Rows by `period` are added, so write repeats = "add" above every [section].'
        )
    loaded = [load_source(survey, name, _wanted(survey.description, rules), options) for name in survey.paths]
    sources = [records for records in loaded if records]
    if len(survey.notices.problems) == before:
        _check_columns(survey, sources)
    if len(survey.notices.problems) > before:
        return None
    tables = [ReturnRows(records, _ids(survey, records), columns.item in records.rows) for records in sources]
    tables = [_latest(survey, table) for table in _filtered_alike(survey, tables)]
    if survey.description.revisions.if_left_out == "withdraw":
        tables = _filtered_alike(survey, tables)
    if len(survey.notices.problems) == before and survey.description.repeats != "add":
        for table in tables:
            _refuse_repeats(survey, table, mends)
    if len(survey.notices.problems) == before and not any(table.records.is_used.any() for table in tables):
        _refuse_nothing_kept(survey, sources)
    return tables if len(survey.notices.problems) == before else None


def _wanted(description: BusinessDescription, rules: dict[str, Rule]) -> Wanted:
    columns, items = description.columns, description.items
    texts = [columns.enterprise, columns.industry, columns.stratum, columns.item, columns.flow, columns.period]
    named = [name for item in items.values() for name in (item.total, item.part_of, *item.less)]
    answers: dict[str, Silence | None] = {name: "missing" for rule in rules.values() for name in rule.names}
    if description.blank:
        answers = dict.fromkeys(answers, description.blank)
    answers |= dict.fromkeys(filter(None, named), description.blank)
    answers |= {name: item.blank or description.blank for name, item in items.items()}
    figures: dict[str, Silence | None] = dict.fromkeys(filter(None, design_columns(description)), "missing")
    figures |= {columns.value: description.blank} if columns.value else {}
    texts = [*filter(None, [*texts, description.revisions.column, *description.revisions.within])]
    weights = [name for name in design_columns(description) if name != columns.size]
    return Wanted(columns.establishment, texts, figures, wide=answers, long_if=columns.item, weights=weights)


def design_columns(description: BusinessDescription) -> list[str]:
    """The columns, or patterns, whose numbers describe the sample and are no answers."""
    columns = description.columns
    return [name for name in (columns.size, columns.weight, columns.probability, *columns.replicates) if name]


def _check_columns(survey: Business, sources: list[Records]) -> None:
    description, columns = survey.description, survey.description.columns
    headings = list(dict.fromkeys(heading for records in sources for heading in records.rows))
    named: dict[tuple[str, ...], tuple[str, ...]] = {
        ("columns", role): given if isinstance(given, tuple) else (given,) for role, given in vars(columns).items()
    }
    named |= {("keep", heading): (heading,) for heading in description.keep}
    named["revisions", "column"] = (description.revisions.column,)
    named["revisions", "within"] = description.revisions.within
    lacking = [(key, name) for key, names in named.items() for name in names if name and not fitting(headings, [name])]
    for key, name in lacking:
        hint = suggestion(name[:60], headings) or f" They have: {listed(map(quoted, headings), 12)}."
        survey.refuse(key, f"None of the survey's files has the column {quoted(name)}.{hint}")
    for records in () if lacking else sources:
        is_long = columns.item in records.rows
        needed = [*columns.establishment, *filter(None, (columns.value, columns.flow) if is_long else ())]
        for name in (name for name in needed if name not in records.rows):
            survey.notices.at(next(iter(records.places))).refuse(
                f"This file lacks the column {quoted(name)}. If it has another heading here, give that in `rename` "
                f"under [files.{printable(records.name)}] in {survey.file}."
            )


def _ids(survey: Business, records: Records) -> pd.Series:
    first, *others = headings = survey.description.columns.establishment
    ids = records.rows[first]
    is_blank = np.any([records.rows[heading] == "" for heading in headings], axis=0)
    if others:
        groups = records.rows.groupby(list(headings), observed=True, sort=False)
        joined = pd.Index(["-".join(parts) for parts in groups.size().index], dtype="str")
        if joined.has_duplicates:
            message = (
                f"Joined by `-`, these columns give two establishments the id {quoted(joined[joined.duplicated()][0])}."
            )
            survey.refuse(("columns", "establishment"), message)
        numbers, names = joined.factorize()
        ids = pd.Series(pd.Categorical.from_codes(numbers[groups.ngroup()], names))
    records.refuse(is_blank, survey.notices, first, lambda _: "The id is blank. Fill it in, or remove the row.")
    lost = "Excel has shortened this id, so different establishments may now share it. Save the ids as text."
    for heading in headings:
        column = records.rows[heading]
        is_short = column.isin(column.cat.categories[column.cat.categories.str.fullmatch(_SHORTENED)])
        records.refuse((is_short & ~column.duplicated()).to_numpy(), survey.notices, heading, lambda _: lost)
    names = ids.cat.categories
    odd = ids.isin(names[names.str.contains(r"[\x00-\x1f]") | (names.str.len() > LONGEST_CODE)]).to_numpy()
    message = f"This cannot be an id, which is one line of at most {LONGEST_CODE} characters."
    records.refuse(odd, survey.notices, first, lambda _: message)
    return ids.cat.rename_categories(survey.description.prefix + names)


def _filtered_alike(survey: Business, tables: list[ReturnRows]) -> list[ReturnRows]:
    """A table without a column of `[keep]` loses the establishments that the tables with it have left out."""
    keep = survey.description.keep
    for heading in keep:
        having = [table for table in tables if heading in table.records.rows]
        if len(having) < len(tables):
            every, kept = (
                pd.concat([t.establishments(rows(t)) for t in having]).index
                for rows in (lambda t: np.ones(len(t.ids), bool), lambda t: t.records.is_used)
            )
            gone = every.difference(kept)
            tables = [t if t in having else t.without(t.ids.isin(gone).to_numpy(), FILTERED) for t in tables]
    return tables


def _latest(survey: Business, table: ReturnRows) -> ReturnRows:
    revisions, columns = survey.description.revisions, survey.description.columns
    if revisions.column not in table.records.rows:
        return table
    parts = [*revisions.within, *([columns.flow, columns.item] if revisions.replace == "items" else [])]
    return table.without(superseded_rows(survey, table.records, table.subjects(parts)), SUPERSEDED)


def _refuse_nothing_kept(survey: Business, sources: list[Records]) -> None:
    found = [
        f" {quoted(heading)} has {listed(map(quoted, records.rows[heading].cat.categories), 6)}."
        for records in sources
        for heading in survey.description.keep
        if heading in records.rows
    ]
    why = "[keep] leaves no row of the survey's files" if found else "The files have no rows"
    survey.refuse(("keep",), f"{why}.{''.join(found[:3])} Correct that, or take them out of {survey.folder}.")


def _refuse_repeats(survey: Business, table: ReturnRows, mends: bool) -> None:
    columns, records = survey.description.columns, table.records
    subjects = pd.Series(table.subjects([columns.flow, columns.item] if table.is_long else []))[records.is_used]
    subjects = subjects[shared_keys(subjects.to_numpy())]
    repeated = subjects.duplicated()
    if mends:
        repeated &= ~records.rows.loc[subjects.index, records.sums.index].assign(**{"": subjects}).duplicated()

    def say(row: int) -> str:
        notices, line = records.at(subjects.index[subjects == subjects[row]][0], survey.notices)
        where = f"line {line}" + f" of {notices.file}" * (notices.file != records.about["file"].iloc[row])
        item = f" has the item {quoted(records.rows[columns.item].iloc[row])}" if table.is_long else " is"
        return (
            f"The establishment {quoted(table.ids.iloc[row])}{item} on {where} too. In {survey.file}, say which is "
            'later under [revisions], choose the rows under [keep], or say repeats = "add" if both count.'
        )

    records.refuse(table.ids.index.isin(subjects.index[repeated]), survey.notices, None, say)
