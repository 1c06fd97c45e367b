"""Expectations from a Great Expectations suite that was saved as JSON.

Only the types and arguments listed here are handed to Great Expectations. None runs code or SQL, or opens anything.
"""

import json
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import PurePosixPath
from typing import Any

from makeuse.core.errors import RefusalError, listed, suggestion
from makeuse.core.schemas.declarations import Column
from makeuse.core.words import plain, printable, quoted
from makeuse.files.encodings import decode
from makeuse.files.notices import Notices
from makeuse.reports.own_expectations.expectation_names import Vocabulary, column_named, is_subject, subject_named
from makeuse.reports.own_expectations.expectation_scope import Scope
from makeuse.reports.own_expectations.expectation_types import Condition, Expectation, Subject, Value, slip

# Each type's arguments, without the `expect_`. Those after the slash may be left out.
_BOUNDS = "min_value max_value strict_min strict_max"
_PAIR = "column_A column_B / mostly"
_NUMERIC = {
    "column_values_to_be_between": f"column / {_BOUNDS} mostly",
    **{f"column_{n}_to_be_between": f"column / {_BOUNDS}" for n in ("sum", "mean", "median", "min", "max", "stdev")},
    "column_value_z_scores_to_be_less_than": "column threshold double_sided / mostly",
    "column_pair_values_a_to_be_greater_than_b": f"{_PAIR} or_equal",
}
_TEXTUAL = {
    "column_value_lengths_to_be_between": f"column / {_BOUNDS} mostly",
    "column_value_lengths_to_equal": "column value / mostly",
    **{f"column_values_to_{n}_regex": "column regex / mostly" for n in ("match", "not_match")},
}
_ARGUMENTS = {
    **_NUMERIC,
    **_TEXTUAL,
    **{f"column_values_to_{n}": "column / mostly" for n in ("be_null", "not_be_null", "be_unique")},
    **{f"column_values_to_{n}_in_set": "column value_set / mostly" for n in ("be", "not_be")},
    **{f"column_distinct_values_to_{n}_set": "column value_set /" for n in ("be_in", "contain", "equal")},
    "column_unique_value_count_to_be_between": f"column / {_BOUNDS}",
    **{f"column_proportion_of_{n}_values_to_be_between": f"column / {_BOUNDS}" for n in ("unique", "non_null")},
    "column_pair_values_to_be_equal": _PAIR,
    "compound_columns_to_be_unique": "column_list / mostly",
    "column_to_exist": "column /",
    "table_columns_to_match_set": "column_set / exact_match",
    "table_columns_to_match_ordered_list": "column_list /",
    "table_row_count_to_be_between": f"/ {_BOUNDS}",
    "table_row_count_to_equal": "value /",
}
TYPES = {f"expect_{name}": arguments for name, arguments in _ARGUMENTS.items()}

# These say how to report a result, and do not change it.
_PASSED_OVER = ("result_format", "catch_exceptions", "include_config", "batch_id", "condition_parser")
_SEVERITIES = {"critical": True, "blocking": True, "warning": False, "info": False}
_OPERATORS = {"==": "=", "IN": "=", "!=": "<>", "NOT_IN": "<>", "<": "<", "<=": "<=", ">": ">", ">=": ">="}


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= sys.float_info.max


def _is_regex(value: object) -> bool:
    try:
        return isinstance(value, str) and bool(re.compile(value))
    except (re.error, OverflowError, RecursionError):
        return False


_FORMS: dict[str, tuple[Callable[[Any], bool], str]] = {
    **dict.fromkeys(("min_value", "max_value", "threshold", "value"), (_is_number, "a number")),
    **dict.fromkeys(("column", "column_A", "column_B"), (lambda v: isinstance(v, str), "a column's name")),
    **dict.fromkeys(
        ("column_list", "column_set"),
        (lambda v: isinstance(v, list) and bool(v) and all(isinstance(n, str) for n in v), "a list of columns"),
    ),
    **dict.fromkeys(
        ("strict_min", "strict_max", "or_equal", "exact_match", "double_sided"),
        (lambda v: isinstance(v, bool), "true or false"),
    ),
    "mostly": (lambda v: _is_number(v) and 0 <= v <= 1, "a share from 0 to 1"),
    "value_set": (lambda v: isinstance(v, list) and bool(v), "a list of values"),
    "regex": (_is_regex, "a regular expression"),
}


def read_suite(data: bytes, scope: Scope, notices: Notices) -> Iterator[Expectation]:
    """Those that concern this build. Problems go to `notices`."""
    try:
        text = decode(data, notices.file)[0]
        suite = json.loads(text)
        if not isinstance(_part(suite, "expectations"), list):
            raise slip("This is not a Great Expectations suite, as it has no list of `expectations`.")
        subject, vocabulary = _subject(suite, notices.file), _vocabulary(suite, scope, notices)
    except RefusalError as refusal:
        notices.refuse(refusal.problems[0].message)
        return
    except (ValueError, RecursionError) as error:
        notices.refuse("This is not valid JSON. Save the suite again.", getattr(error, "lineno", None))
        return
    line, position = 1, 0
    for saved in suite["expectations"]:
        kind = _part(saved, "type") or _part(saved, "expectation_type")
        if found := re.compile(rf'type"\s*:\s*{re.escape(json.dumps(str(kind)))}').search(text, position):
            line, position = line + text.count("\n", position, found.end()), found.end()
        try:
            expectation = _expectation(saved, str(kind), subject, vocabulary, notices.file, line)
        except RefusalError as refusal:
            notices.refuse(refusal.problems[0].message, line)
        else:
            if vocabulary.inputs:
                yield expectation


def _part(saved: object, *keys: str) -> Any:
    for key in keys:
        saved = saved.get(key) if isinstance(saved, dict) else None
    return saved


def _subject(suite: Mapping[str, Any], file: str) -> Subject:
    stem = PurePosixPath(file).stem
    names = (stem, suite.get("name"), suite.get("expectation_suite_name"))
    if name := _part(suite, "meta", "table") or next((name for name in names if is_subject(str(name))), None):
        return subject_named(str(name))
    raise slip(
        "Nothing says which table this suite is about. Name the file for it, as in use.json or extracts_use.json, "
        'or put "table" in the suite\'s "meta".'
    )


def _vocabulary(suite: Mapping[str, Any], scope: Scope, notices: Notices) -> Vocabulary:
    region, year = (str(_part(suite, "meta", name) or "") for name in ("region", "year"))
    if year and not re.fullmatch("[1-9][0-9]{3}", year):
        raise slip(f'The year in the suite\'s "meta" is {quoted(year)}. Give one year, in four digits.')
    return scope.vocabulary(region, int(year) if year else None, notices, None)


def _expectation(saved: Any, kind: str, subject: Subject, vocabulary: Vocabulary, file: str, line: int) -> Expectation:
    if kind not in TYPES:
        near = suggestion(kind[:80], TYPES) if kind.startswith("expect_column") else ""
        raise slip(f"makeuse does not run the expectation {quoted(kind)}. The manual lists those that it does.{near}")
    given = _part(saved, "kwargs")
    given = (
        {k: v for k, v in given.items() if v is not None and k not in _PASSED_OVER} if isinstance(given, dict) else {}
    )
    counts_rows = kind.startswith("expect_table_row_count")
    conditions = _conditions(given.pop("row_condition", None), subject, vocabulary, counts_rows)
    _check_arguments(kind, given)
    arguments, filled = _with_columns(kind, given, subject, vocabulary)
    severity = str(saved.get("severity") or _part(saved, "meta", "severity") or "critical").casefold()
    if severity not in _SEVERITIES:
        raise slip(f"The severity {quoted(severity)} is not one of: {listed(_SEVERITIES)}.")
    notes = (saved.get("description"), saved.get("notes"), _part(saved, "meta", "notes"))
    reason = next((note for note in notes if note and isinstance(note, str)), "")
    terms = listed((f"{name} {listed(v) if isinstance(v, list) else v}" for name, v in given.items()), 10)
    statement = printable(f"{'the chosen rows of ' * bool(conditions)}{subject} to meet {kind} ({terms})")
    return Expectation(
        file, line, subject, conditions, kind, arguments, filled, statement, _SEVERITIES[severity], reason
    )


def _check_arguments(kind: str, given: Mapping[str, Any]) -> None:
    required, optional = (part.split() for part in TYPES[kind].split("/"))
    for name, value in given.items():
        if name not in (*required, *optional):
            raise slip(f"makeuse does not take {quoted(name)} for {kind}, only {listed([*required, *optional], 12)}.")
        if not _FORMS[name][0](value):
            raise slip(f"In {kind}, {name} must be {_FORMS[name][1]}.")
        if (
            name in ("value", "min_value", "max_value")
            and re.search("count|lengths", kind)
            and (value % 1 or value < 0)
        ):
            raise slip(f"In {kind}, {name} must be a whole number, from 0 up.")
    if kind == "expect_compound_columns_to_be_unique" and len({*map(plain, given.get("column_list", ()))}) < 2:
        raise slip(f"{kind} needs two columns or more in column_list.")
    if missing := [name for name in required if name not in given]:
        raise slip(f"{kind} lacks {listed(missing)}.")
    if "min_value" in optional and not {"min_value", "max_value"} & {*given}:
        raise slip(f"{kind} has no bound. Give min_value, max_value or both.")
    if given.get("min_value", -sys.float_info.max) > given.get("max_value", sys.float_info.max):
        raise slip(f"In {kind}, min_value is above max_value.")


def _with_columns(
    kind: str, given: Mapping[str, Any], subject: Subject, vocabulary: Vocabulary
) -> tuple[dict[str, Any], tuple[str, ...]]:
    """The arguments with their columns and codes looked up, and the columns that must hold numbers."""
    arguments, short = dict(given), kind.removeprefix("expect_")
    columns = {name: column_named(subject, given[name]) for name in ("column", "column_A", "column_B") if name in given}
    for name, column in columns.items():
        arguments[name] = column.name
        if short in _NUMERIC and column.type not in ("number", "integer"):
            raise slip(f"{kind} needs a column of numbers, and {column.name} is not one.")
        if short in _TEXTUAL and column.type != "text":
            raise slip(f"{kind} needs a column of text, and {column.name} is not one.")
    for name in {"column_list", "column_set"} & {*given}:
        arguments[name] = [column_named(subject, each).name for each in given[name]]
    if "value_set" in given:
        column = columns["column"]
        values = _typed(column, given["value_set"])
        is_text = column.type == "text"
        arguments["value_set"] = [*vocabulary.members(column, [*map(str, values)], None)] if is_text else values
    return arguments, tuple(column.name for column in columns.values() if short in _NUMERIC)


def _typed(column: Column, values: list[Any]) -> list[Value]:
    for value in values:
        if column.type == "text" and not isinstance(value, str):
            raise slip(f"The column {column.name} holds text, so put {quoted(str(value))} in quotation marks.")
        if column.type != "text" and not (isinstance(value, bool) if column.type == "boolean" else _is_number(value)):
            raise slip(f"{quoted(str(value))} cannot be a value of the column {column.name}.")
    return values


def _conditions(saved: Any, subject: Subject, vocabulary: Vocabulary, counts_rows: bool) -> tuple[Condition, ...]:
    """Great Expectations would evaluate a row condition as a pandas query, so makeuse chooses the rows itself."""
    if saved is None:
        return ()
    parts = _part(saved, "conditions") if _part(saved, "type") == "and" else [saved]
    found = []
    for part in parts if isinstance(parts, list) else [None]:
        kind, operator, parameter = _part(part, "type"), str(_part(part, "operator")), _part(part, "parameter")
        if kind == "nullity":
            operator, values = "==" if _part(part, "is_null") else "!=", []
        elif kind == "comparison" and operator in _OPERATORS and parameter != []:
            values = parameter if operator.endswith("IN") and isinstance(parameter, list) else [parameter]
        else:
            raise slip(
                "A row_condition must be made of comparisons of a Column with values, joined by &. "
                "One that is written as text would be run as code, and is not taken."
            )
        column = column_named(subject, str(_part(part, "column", "name")))
        values = _typed(column, values)
        found.append(vocabulary.condition(subject, column, _OPERATORS[operator], values, counts_rows=counts_rows))
    return tuple(found)
