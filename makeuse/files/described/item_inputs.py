"""The inputs that each item of a business survey goes to, and so what the survey covers."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from makeuse.core.business_surveys import SurveyScope
from makeuse.core.classifications import Classifications
from makeuse.core.errors import suggestion
from makeuse.core.schemas.declarations import INPUT
from makeuse.core.words import quoted
from makeuse.files.crosschecks import SourceTable
from makeuse.files.described.business_questions import Question
from makeuse.files.described.business_rows import Business
from makeuse.files.described.name_patterns import matched
from makeuse.files.described.named_codes import named_codes
from makeuse.files.notices import MOST

MAPPING_COLUMNS = ["item", "input", "share", "line", "file"]


@dataclass(frozen=True, eq=False)
class ItemInputs:
    """`own` has rows of a concordance for the items that the survey maps itself, each with its `file`."""

    own: pd.DataFrame
    scope: SurveyScope


def item_inputs(
    survey: Business,
    questions: list[Question],
    codes: Classifications,
    own: SourceTable | None,
    shared: SourceTable | None,
) -> ItemInputs:
    """An item's own `input` comes first, then the survey's `own` concordance, the project's, and an input's code."""
    lines = [question for question in questions if question.is_line]
    written = {q.item: _written(survey, q, codes) for q in lines if q.entry.input}
    listed = own.rows[own.rows["item"].isin({q.item for q in lines} - {*written})] if own else None
    inputs = {code: [code] for code in codes.inputs} | _by_item(shared and shared.rows) | _by_item(listed) | written
    for question in [question for question in lines if question.item not in inputs][:MOST]:
        survey.refuse(
            ("items", question.key),
            f"The item {quoted(question.item)} is in no concordance and is no input's code, so its amounts would be "
            f"lost.{suggestion(question.item[:60], inputs)} Give it an `input` under [items].",
        )
    lines = [question for question in lines if question.item in inputs]
    written |= {q.item: _without_narrower(q, lines, inputs) for q in lines if q.is_column and q.item in written}
    inputs |= written
    for question in lines:
        if (
            question.flow != "purchases"
            and (primary := codes.primary_inputs.index.intersection(inputs[question.item])).size
        ):
            message = f"{quoted(question.item)} goes to the primary input {primary[0]}, which can only be purchased."
            survey.refuse(("items", question.key), f"{message} Mend its flow or its input.")
    at = {question.item: survey.toml.line(("items", question.key)) or 0 for question in lines}
    rows = [(item, code, np.nan, at[item], survey.file) for item, own_codes in written.items() for code in own_codes]
    mapping = pd.DataFrame(rows, columns=MAPPING_COLUMNS).astype({"share": float, "line": "int64"})
    if own and listed is not None:
        mapping = pd.concat([mapping, listed.assign(file=own.notices.file)], ignore_index=True)
    return ItemInputs(
        mapping.astype(dict.fromkeys(("item", "input", "file"), "str")), _scope(survey, lines, inputs, codes)
    )


def _by_item(rows: pd.DataFrame | None) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for item, code in zip(rows["item"].tolist(), rows["input"].tolist(), strict=True) if rows is not None else ():
        found.setdefault(item, []).append(code)
    return found


def _written(survey: Business, question: Question, codes: Classifications) -> list[str]:
    key, entry = ("items", question.key), question.entry
    names = [name.replace("{match}", matched(question.item, question.key)) for name in entry.input]
    every, but = (named_codes(survey, key, given, codes, *INPUT) for given in (names, entry.but))
    left = [code for code in every if code not in but]
    if every and not left:
        survey.refuse(key, f"`but` leaves {quoted(question.item)} no input.")
    return left


def _without_narrower(lump: Question, lines: list[Question], inputs: Mapping[str, list[str]]) -> list[str]:
    """Where electricity has a column of its own, a lump of all commodities holds none of it."""
    wide = {*inputs[lump.item]}
    if len(wide) < 2 or {*lump.entry.input} == wide:
        return inputs[lump.item]
    others = [q for q in lines if q.flow == lump.flow and q.is_column and q.entry.covers == "whole"]
    taken = {code for q in others if {*inputs[q.item]} < wide for code in inputs[q.item]}
    return [code for code in inputs[lump.item] if code not in taken] or inputs[lump.item]


def _scope(
    survey: Business, lines: list[Question], inputs: Mapping[str, list[str]], codes: Classifications
) -> SurveyScope:
    covers, bought = survey.description.covers, [question for question in lines if question.flow == "purchases"]
    for question in (q for q in lines if q.entry.covers == "part" and q.flow != "purchases"):
        advice = 'For output, give `outputs`, and say establishments = "part" under [covers].'
        survey.refuse(("items", question.key), f'Only a purchase can have covers = "part". {advice}')
    named = named_codes(survey, ("covers", "inputs"), covers.inputs, codes, *INPUT)
    return SurveyScope(
        purchases={question.item: tuple(inputs[question.item]) for question in bought},
        named_inputs=frozenset(named) if named else None,
        in_part=frozenset(code for q in bought if q.entry.covers == "part" for code in inputs[q.item]),
        flows=frozenset(question.flow for question in lines),
        is_whole=covers.establishments == "all",
    )
