"""Expectations that are written as the rows of a table."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from makeuse.core.errors import RefusalError, listed, suggestion
from makeuse.core.schemas.declarations import Column
from makeuse.core.schemas.expectation_table import EXPECT, EXPECTATIONS
from makeuse.core.words import plain, printable, quoted
from makeuse.files.notices import Notices
from makeuse.files.table_reader import Context, parse_table
from makeuse.reports.own_expectations.expectation_names import GDP, Vocabulary, column_named, subject_named
from makeuse.reports.own_expectations.expectation_scope import Scope
from makeuse.reports.own_expectations.expectation_types import Condition, Expectation, Subject, Value, slip

# Bounds give way by this share, so that floating-point error does not fail a total that is right.
LEEWAY = 1e-9

_SYNONYMS = {"min": "smallest", "max": "largest", "minimum": "smallest", "maximum": "largest", "average": "mean"}
_SYNONYMS |= {"total": "sum", "count": "rows", "row_count": "rows", "not_null": "not_blank", "in_set": "one_of"}
_BOUNDED = {
    "between": "each {column} in {rows}",
    "sum": "the sum of {column} in {rows}",
    "mean": "the mean of {column} in {rows}",
    "smallest": "the smallest {column} in {rows}",
    "largest": "the largest {column} in {rows}",
    "rows": "the number of rows in {rows}",
}
_CONDITION = re.compile(r"([^<>!=]+)(<>|!=|<=|>=|==?|<|>)(.*)", re.DOTALL)
_OPERATORS = {"==": "=", "!=": "<>"}
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?")


def read_rows(data: bytes, scope: Scope, notices: Notices) -> Iterator[Expectation]:
    """Those that concern this build. Problems go to `notices`."""
    parsed = parse_table(data, EXPECTATIONS, Context(options=scope.inputs.settings.reading), notices)
    refused = {problem.line for problem in notices.problems if problem.file == notices.file}
    for row in parsed.rows[~parsed.rows["line"].isin(refused)].itertuples() if parsed else ():
        try:
            year = None if pd.isna(row.year) else int(row.year)
            vocabulary = scope.vocabulary(row.region, year, notices, row.line)
            expectation = _expectation(row, vocabulary, notices.file)
        except RefusalError as refusal:
            notices.refuse(refusal.problems[0].message, row.line, refusal.problems[0].column)
        else:
            if vocabulary.inputs:
                yield expectation


def _expectation(row: Any, vocabulary: Vocabulary, file: str) -> Expectation:
    subject, word = subject_named(row.table), _word(row)
    columns = _columns(row, subject, word)
    conditions = tuple(_condition(text, subject, vocabulary, word) for text in _parts(row.where, ";\n"))
    names, kind = [column.name for column in columns], EXPECT[word]
    said = {"column": " and ".join(names), "rows": f"{subject} where {row.where}" if conditions else str(subject)}
    arguments: dict[str, Any] = {"column": names[0]} if names else {}
    if word in _BOUNDED:
        arguments |= _bounds(row, exact=word == "rows")
        what = "GDP" if subject.table is GDP else _BOUNDED[word].format(**said)
        statement = f"{what} to be {_range_text(row)}"
    elif word == "one_of":
        arguments["value_set"] = _allowed(row, columns[0], vocabulary)
        statement = f"each {said['column']} in {said['rows']} to be one of {row.values}"
    elif word == "unique":
        if len(names) > 1:
            kind, arguments = "expect_compound_columns_to_be_unique", {"column_list": names}
        statement = f"no two rows in {said['rows']} to have the same {said['column']}"
    else:
        statement = f"no {said['column']} in {said['rows']} to be blank"
    filled = () if word in ("unique", "not_blank") else tuple(names)
    blocking = row.severity == "blocking"
    return Expectation(
        file, int(row.line), subject, conditions, kind, arguments, filled, printable(statement), blocking, row.reason
    )


def _word(row: Any) -> str:
    """The row's `expect`, once it is seen to have nothing that would be passed over."""
    word = _SYNONYMS.get(plain(row.expect), plain(row.expect))
    if word not in EXPECT:
        hint = suggestion(row.expect[:60], EXPECT)
        raise slip(f"{quoted(row.expect)} is not one of: {listed(EXPECT, 20)}.{hint}", "expect")
    unused = {
        "min": word not in _BOUNDED and pd.notna(row.min),
        "max": word not in _BOUNDED and pd.notna(row.max),
        "values": word != "one_of" and row.values,
        "column": word == "rows" and row.column,
    }
    for name in (name for name, is_given in unused.items() if is_given):
        raise slip(f"'{word}' takes no {name}. Leave the cell blank, or give it a row of its own.", name)
    return word


def _columns(row: Any, subject: Subject, word: str) -> list[Column]:
    if word == "rows":
        return []
    names = _parts(row.column, "|;,") or ["value"] * ("value" in subject.table.names and word != "unique")
    if not names or (len(names) > 1 and word != "unique"):
        raise slip(f"Name one column of {subject}: {listed(subject.table.names, 12)}.", "column")
    columns = list(dict.fromkeys(column_named(subject, name, "column") for name in names))
    if word in _BOUNDED and columns[0].type not in ("number", "integer"):
        raise slip(f"'{word}' needs a column of numbers, and {columns[0].name} is not one.", "column")
    return columns


def _bounds(row: Any, *, exact: bool) -> dict[str, float]:
    if pd.isna(row.min) and pd.isna(row.max):
        raise slip("There is no bound. Give min, max or both.", "min")
    if row.min > row.max:
        raise slip("The min is above the max. Exchange them.", "min")
    bounds = {}
    for name, bound, side in (("min", row.min, -1), ("max", row.max, 1)):
        if pd.isna(bound):
            continue
        if exact and (bound % 1 or bound < 0):
            raise slip("A number of rows is a whole number, from 0 up.", name)
        bounds[f"{name}_value"] = int(bound) if exact else bound + side * LEEWAY * max(abs(bound), 1.0)
    return bounds


def _range_text(row: Any) -> str:
    low, high = (f"{bound:,.15g}" for bound in (row.min, row.max))
    if pd.isna(row.min) or pd.isna(row.max):
        return f"at most {high}" if pd.isna(row.min) else f"at least {low}"
    return low if low == high else f"between {low} and {high}"


def _allowed(row: Any, column: Column, vocabulary: Vocabulary) -> list[Value]:
    if not (texts := _parts(row.values, "|")):
        raise slip("'one_of' needs the values that are allowed, with | between them.", "values")
    if column.type == "text":
        return [*vocabulary.members(column, texts, "values")]
    return _typed(column, texts, "values")


def _condition(text: str, subject: Subject, vocabulary: Vocabulary, word: str) -> Condition:
    match = _CONDITION.fullmatch(text)
    if not match or re.search("[<>]?=", match[3]):
        example = "Write it as in `input = 04; purchaser = PE | X`, with ; between conditions and | between codes."
        raise slip(f"{quoted(text)} is not one condition. {example}", "where")
    column, operator = column_named(subject, match[1].strip(), "where"), _OPERATORS.get(match[2], match[2])
    values = _typed(column, _parts(match[3], "|"), "where")
    if operator not in ("=", "<>") and len(values) != 1:
        raise slip(f"In {quoted(text)}, {operator} needs one number after it.", "where")
    return vocabulary.condition(subject, column, operator, values, counts_rows=word == "rows")


def _typed(column: Column, texts: Sequence[str], field: str) -> list[Value]:
    """Inside a text, a comma could be either mark, so numbers are written with a point and nothing else."""
    if column.type == "text":
        return [*texts]
    for text in texts:
        if column.type == "boolean" and text.casefold() not in ("true", "false"):
            raise slip(f"{quoted(text)} is neither true nor false.", field)
        if column.type != "boolean" and not _NUMBER.fullmatch(text):
            raise slip(f"{quoted(text)} is not a number. Here, write it as in 1234.5.", field)
    return [text.casefold() == "true" if column.type == "boolean" else float(text) for text in texts]


def _parts(text: str, separators: str) -> list[str]:
    return [part.strip() for part in re.split(f"[{separators}]", text) if part.strip()]
