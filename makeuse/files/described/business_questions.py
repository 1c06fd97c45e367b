"""What each column or item of a business survey is: a line of the returns, a subtotal, a part or a remainder."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from makeuse.core.array_types import Integers
from makeuse.core.business_surveys import Subtotal
from makeuse.core.errors import listed, suggestion
from makeuse.core.return_terms import FLOWS
from makeuse.core.rule_expressions import Rule, parse_rule
from makeuse.core.settings.business_keys import Item
from makeuse.core.words import plain, printable, quoted
from makeuse.files.described.business_rows import Business, ReturnRows, design_columns
from makeuse.files.described.name_patterns import closest, fitting, is_pattern

LINE, SUBTOTAL, PART, REMAINDER, CHECKED, IGNORED = "used", "subtotal", "part", "remainder", "only checked", "ignored"


@dataclass(frozen=True)
class Question:
    """An item in one flow. `key` is its entry under `[items]`, and `name` what subtotals and rules call it.

    It stands in the `column` of the table numbered `table`. A remainder stands in none.
    """

    item: str
    flow: str
    key: str
    entry: Item
    role: str
    table: int = -1
    column: str = ""
    name: str = ""

    @property
    def is_line(self) -> bool:
        return self.role in (LINE, REMAINDER)

    @property
    def is_column(self) -> bool:
        """Whether every establishment was asked it."""
        return self.column in ("", self.item)

    def factor(self, scale: float) -> float:
        """What turns its figures into the survey's own units."""
        return (self.entry.scale or scale) / scale * (-1 if self.entry.negative else 1)


@dataclass(frozen=True, eq=False)
class Questionnaire:
    """`asked` gives, for each long table, the number of each row's question. `remainders` are taken in their order."""

    questions: list[Question]
    asked: Mapping[int, Integers]
    subtotals: list[Subtotal]
    remainders: list[Subtotal]
    rules: dict[str, Rule]


def own_rules(survey: Business) -> dict[str, Rule]:
    rules = {}
    for name, text in survey.description.rules.items():
        try:
            rules[name] = parse_rule(text)
        except ValueError as error:
            survey.refuse(("rules", name), str(error))
    return rules


def questionnaire(survey: Business, tables: list[ReturnRows], rules: dict[str, Rule]) -> Questionnaire:
    items, questions, asked = survey.description.items, list[Question](), {}
    for number, table in enumerate(tables):
        if table.is_long:
            found, numbers = _in_rows(survey, table, number)
            asked[number] = numbers + len(questions)
        else:
            found = _in_columns(survey, table, number)
        questions += found
    questions += [Question(key, own.flow or "", key, own, REMAINDER) for key, own in items.items() if own.total]
    questions = _named(survey, tables, questions)
    relations = _Relations(survey, [q for q in questions if q.role != IGNORED], tables)
    relations.check_entries()
    subtotals, remainders = relations.subtotals(), relations.remainders()
    parts = dict(relations.parts())
    relations.refuse_double_counts(
        [*subtotals, *(Subtotal(whole, (part,)) for part, whole in parts.items())], remainders
    )
    for name, rule in rules.items():
        for answer in (answer for answer in rule.names if not _is_design(survey, tables, answer)):
            relations.one(("rules", name), answer)
    within = {f"{part} within {whole}": _within(part, whole) for part, whole in parts.items()}
    return Questionnaire(questions, asked, subtotals, remainders, within | rules)


def _is_design(survey: Business, tables: list[ReturnRows], name: str) -> bool:
    columns = survey.description.columns
    return name in (columns.size, columns.weight, columns.probability)


def _within(part: str, whole: str) -> Rule:
    return replace(parse_rule("abs(part) <= abs(whole)"), text=f"{part} is at most {whole}", names=(part, whole))


def _role(entry: Item, flow: str) -> str:
    if entry.sum_of and not entry.input:
        return SUBTOTAL
    if entry.part_of and not entry.input and entry.flow != "exports":
        return PART
    return LINE if flow else CHECKED


def _in_columns(survey: Business, table: ReturnRows, number: int) -> list[Question]:
    items, headings = survey.description.items, table.records.sums.index.tolist()
    design = {*fitting(headings, design_columns(survey.description))} - {*items}
    keys = closest(headings, items)
    entries = {h: items[keys[h]] if h in keys else Item() for h in headings if h not in design}
    return [
        Question(h, entry.flow or "", keys.get(h, ""), entry, _role(entry, entry.flow or ""), number, h)
        for h, entry in entries.items()
    ]


def _in_rows(survey: Business, table: ReturnRows, number: int) -> tuple[list[Question], Integers]:
    description, columns, records = survey.description, survey.description.columns, table.records
    pairs = records.rows[columns.item].cat.codes.to_numpy().astype(np.int64)
    if columns.flow:
        pairs += records.rows[columns.flow].cat.codes.to_numpy().astype(np.int64) * (pairs.max(initial=0) + 1)
    numbers, distinct = pd.factorize(pairs)
    used = np.flatnonzero(records.is_used)
    first = np.zeros(len(distinct), np.int64)
    for rows in (np.arange(len(numbers)), used):
        first[numbers[rows[::-1]]] = rows[::-1]
    names = records.rows[columns.item].iloc[first].tolist()
    written = records.rows[columns.flow].iloc[first].tolist() if columns.flow else [""] * len(first)
    keys, ignored = closest(names, description.items), {*fitting(names, description.ignored)} - {*description.items}
    flows = {text: description.flows.get(text, plain(text)) for text in written}
    questions, problems = [], {}
    for item, text, row, is_used in zip(names, written, first.tolist(), records.is_used[first], strict=True):
        entry = description.items[keys[item]] if item in keys else Item()
        flow, role = flows[text] or entry.flow or "", IGNORED
        if not is_used or item in ignored or description.flows.get(text) == "":
            flow = flow if flow in FLOWS else ""
        elif not item:
            problems[row] = columns.item, "The item is blank. Fill it in, or remove the row."
        elif flow and flow not in FLOWS:
            advice = f'Under [flows] in {survey.file}, give it one of {listed(FLOWS)}, or "" to leave its rows out.'
            if (columns.flow, message := f"{quoted(text)} is no flow. {advice}") not in problems.values():
                problems[row] = columns.flow, message
        elif not flow and item not in keys:
            advice = f"Give it one under [items] in {survey.file}, or list it under `ignored`."
            problems[row] = columns.item, f"The item {quoted(item)} has no flow. {advice}"
        else:
            flow = entry.flow or flow
            role = _role(entry, flow)
        questions.append(Question(item, flow, keys.get(item, ""), entry, role, number, columns.value))
    for heading in dict.fromkeys(heading for heading, _ in problems.values()):
        own = records.rows.index.isin([row for row, (column, _) in problems.items() if column == heading])
        records.refuse(own, survey.notices, heading, lambda row: problems[row][1])
    return questions, numbers.astype(np.int32)


def _named(survey: Business, tables: list[ReturnRows], questions: list[Question]) -> list[Question]:
    """An item that stands in several flows is named with its flow, as `purchases.total`."""
    first: dict[tuple[str, str], Question] = {}
    for question in (question for question in questions if question.role != IGNORED):
        other = first.setdefault((question.item, question.flow), question)
        if other.table != question.table:
            files = [next(iter(tables[q.table].records.places)) if q.column else "[items]" for q in (other, question)]
            survey.refuse(
                ("items", question.key),
                f"{quoted(question.item)} is both in {files[0]} and in {files[1]}. If they differ, `rename` one. If "
                "the files hold different establishments, stack them in one `path`.",
            )
    counts = pd.Series([item for item, _ in first], dtype="str").value_counts().to_dict()
    return [replace(q, name=f"{q.flow}.{q.item}" if counts.get(q.item, 0) > 1 else q.item) for q in questions]


class _Relations:
    """Finds the questions that an entry names. In a long table, an item may be one that nobody has reported."""

    def __init__(self, survey: Business, questions: list[Question], tables: list[ReturnRows]) -> None:
        self.survey, self.questions, self.has_rows = survey, questions, any(table.is_long for table in tables)
        self.headings = [heading for table in tables if not table.is_long for heading in table.records.rows]
        self.by_name = {question.name: question for question in questions}

    def _refuse_unknown(self, key: tuple[str, ...], name: str) -> None:
        near = [other for other in self.by_name if other.endswith(f".{name}")]
        hint = (
            f" Say which: {listed(map(quoted, near))}."
            if near
            else suggestion(name[:60], [*self.by_name, *self.headings])
        )
        self.survey.refuse(key, f"No column or item of the survey's files is called {quoted(name)}.{hint}")

    def one(self, key: tuple[str, ...], name: str, flow: str = "") -> list[str]:
        found = [own for own in (name, f"{flow}.{name}") if own in self.by_name][:1]
        if not found:
            self._refuse_unknown(key, name)
        return found

    def several(self, of: Question, names: Sequence[str]) -> list[str]:
        """A pattern fits no subtotal, part or remainder, and none of another flow."""
        plain_ones = [q for q in self.questions if q.role in (LINE, CHECKED) and not q.entry.sum_of]
        alike = {q.item: q.name for q in plain_ones if q is not of and (of.flow in ("", q.flow) or not q.flow)}
        found = []
        for name in names:
            if not is_pattern(name):
                is_known = name in self.by_name or f"{of.flow}.{name}" in self.by_name
                found += self.one(("items", of.key), name, of.flow) if is_known or not self.has_rows else []
            elif fit := [alike[item] for item in fitting(alike, [name]) if item != of.entry.total]:
                found += fit
            elif not self.has_rows:
                self._refuse_unknown(("items", of.key), name)
        return list(dict.fromkeys(found))

    def check_entries(self) -> None:
        survey, keys = self.survey, {question.key for question in self.questions}
        for key in (key for key in survey.description.items if key not in keys):
            if self.has_rows:
                message = f"No row of the survey has the item {quoted(key)}."
                survey.notices.note("unused_concordance", key, message, survey.toml.line(("items", key)))
            else:
                self._refuse_unknown(("items", key), key)
        for question in self.questions:
            if not question.flow and (question.entry.input or question.role == REMAINDER):
                survey.refuse(("items", question.key), f"{quoted(question.key)} needs a `flow`: {listed(FLOWS)}.")

    def subtotals(self) -> list[Subtotal]:
        found = []
        for question in (question for question in self.questions if question.entry.sum_of):
            parts = self.several(question, question.entry.sum_of)
            found += [Subtotal(question.name, tuple(parts))] if parts else []
        return found

    def parts(self) -> Iterator[tuple[str, str]]:
        for question in (question for question in self.questions if question.entry.part_of):
            for whole in self.one(("items", question.key), question.entry.part_of, question.flow):
                yield question.name, whole

    def remainders(self) -> list[Subtotal]:
        """Each with its remainder as the last part."""
        found, waiting = [], {question.name for question in self.questions if question.role == REMAINDER}
        for question in (question for question in self.questions if question.role == REMAINDER):
            total = self.one(("items", question.key), question.entry.total, question.flow)
            less = self.several(question, question.entry.less)
            if early := waiting.intersection([*total, *less]):
                message = f"{quoted(question.key)} needs the remainder {quoted(min(early))}. Describe that before it."
                self.survey.refuse(("items", question.key), message)
            waiting.remove(question.name)
            found += [Subtotal(whole, (*less, question.name), question.flow) for whole in total]
        return found

    def refuse_double_counts(self, subtotals: list[Subtotal], remainders: list[Subtotal]) -> None:
        inside: dict[str, list[str]] = {}
        for subtotal in (*subtotals, *remainders):
            inside.setdefault(subtotal.total, []).extend(subtotal.parts)
        for whole in inside:
            self._check_whole(self.by_name[whole], _descendants(whole, inside))
        for remainder in remainders:
            *less, name = remainder.parts
            taken = {name, *less, *(part for own in less for part in _descendants(own, inside))}
            for other in sorted(_descendants(remainder.total, inside) - taken):
                if self._are_added(name, other) and not _descendants(other, inside):
                    message = f"{quoted(other)} is part of {quoted(remainder.total)} too, so it would be counted twice."
                    self.survey.refuse(("items", name), f"{message} Add it to `less`.")

    def _are_added(self, one: str, other: str) -> bool:
        first, second = self.by_name[one], self.by_name[other]
        # Shipments and the change in inventories add up to output.
        flows = {"shipments" if q.flow == "inventory_change" else q.flow for q in (first, second)}
        return first.is_line and second.is_line and len(flows) == 1

    def _check_whole(self, whole: Question, parts: set[str]) -> None:
        key = ("items", whole.key)
        if whole.name in parts:
            self.survey.refuse(key, f"{quoted(whole.name)} cannot be a part of itself.")
        elif twice := sorted(part for part in parts if self._are_added(whole.name, part)):
            self.survey.refuse(
                key,
                f"{quoted(whole.name)} holds {listed(map(quoted, twice), 4)}, so using both would count that twice. "
                "Use only one, or use the parts and an item for the rest: "
                f'rest = {{ total = "{printable(whole.item)}", less = [...], flow = ..., input = ... }}.',
            )


def _descendants(name: str, inside: Mapping[str, list[str]]) -> set[str]:
    found, waiting = set[str](), [name]
    while waiting:
        new = {*inside.get(waiting.pop(), ())} - found
        found |= new
        waiting += new
    return found
