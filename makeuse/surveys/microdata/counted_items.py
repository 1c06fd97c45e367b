"""Which items of each household survey are counted, and under which item of the concordance."""

from collections.abc import Mapping
from itertools import permutations

import pandas as pd

from makeuse.core.errors import Problem, RefusalError, amount_text, listed, suggestion
from makeuse.core.findings import Finding
from makeuse.core.household_surveys import HouseholdSurvey, ItemTree
from makeuse.core.inputs import Inputs
from makeuse.core.words import quoted
from makeuse.files.described.item_trees import nearest_name
from makeuse.surveys.microdata.household_purchases import REMAINDER

_MOST = 10
# The `famex` extract may stand beside microdata, and is named so in `yields_to`.
_EXTRACT = "famex"


def counted_items(inputs: Inputs, amounts: Mapping[str, pd.DataFrame]) -> tuple[dict[str, pd.DataFrame], list[Finding]]:
    """By survey, then item: its `money`, and what it is `counted_as`, or else `why_not`."""
    surveys = inputs.household_surveys
    known = {*inputs.concordance("famex")["item"], *inputs.classifications.inputs}
    items = {name: _chosen(inputs, surveys[name], own) for name, own in amounts.items()}
    counted = {name: set(own.index[own["why_not"] == ""]) for name, own in items.items()}
    if len(extract := inputs.extract(_EXTRACT)):
        counted[_EXTRACT] = set(extract["item"])
    trees = [survey.tree for survey in surveys.values()]
    for name, survey in surveys.items():
        for other in (other for other in survey.yields_to if other in counted):
            yielded = _within(counted[name], counted[other], trees)
            items[name].loc[yielded, "why_not"] = f"{other} has them"
            counted[name] -= set(yielded)
    problems = [problem for name, own in items.items() for problem in _unmapped(surveys[name], own, known)]
    if problems := problems or _counted_twice(surveys, counted, trees):
        raise RefusalError(*problems)
    return items, [finding for name, own in items.items() for finding in _left_out(surveys[name], own)]


def _chosen(inputs: Inputs, survey: HouseholdSurvey, amounts: pd.DataFrame) -> pd.DataFrame:
    """Of `only` and `leave_out`, the one that names the nearer branch decides."""
    mapped = set(inputs.concordance("famex")["item"])
    money = amounts["annual"] * amounts["household"].map(survey.households["weight"]) / inputs.settings.scale
    items = (
        amounts.assign(money=money, is_remainder=amounts["rule"] == REMAINDER)
        .groupby("item")
        .agg(
            buyers=("household", "nunique"),
            money=("money", "sum"),
            is_remainder=("is_remainder", "all"),
            file=("file", "first"),
            line=("line", "first"),
        )
    )
    counted_as, why_not = [], []
    for item, is_remainder in items["is_remainder"].items():
        # A branch's code may equal an input's by chance, so only the item's own stands for one.
        branches = (code for code in survey.tree.lineage(item) if code in mapped)
        counted_as.append(next(branches, item if item in inputs.classifications.inputs else ""))
        named = nearest_name(survey.tree, item, (*survey.leave_out, *survey.only))
        if named in survey.leave_out or (named is None and survey.only):
            why_not.append("the description says so")
        else:
            why_not.append(REMAINDER if is_remainder and not counted_as[-1] else "")
    return items.assign(counted_as=pd.array(counted_as, "str"), why_not=pd.array(why_not, "str"))


def _within(items: set[str], others: set[str], trees: list[ItemTree]) -> list[str]:
    """The items that are among the others, or are parts of them in any survey's tree."""
    return sorted(item for item in items if any(others.intersection(tree.lineage(item)) for tree in trees))


def _unmapped(survey: HouseholdSurvey, items: pd.DataFrame, known: set[str]) -> list[Problem]:
    lost = items[(items["counted_as"] == "") & (items["why_not"] == "") & (items["money"] != 0)]
    lost = lost.sort_values("money", key=abs, ascending=False, kind="stable")
    advice = f" Add a row for it or a branch above it there, or name it under `leave_out` in {survey.file}."
    problems = [
        Problem(
            f"The item {quoted(item.Index)} is neither in concordances/famex nor an input's code, so "
            f"{amount_text(item.money)} would be lost.{suggestion(item.Index[:60], known)}{advice}",
            item.file,
            int(item.line),
        )
        for item in lost.head(_MOST).itertuples()
    ]
    if len(rest := lost.iloc[_MOST:]):
        message = f"{len(rest):,} more items are in no concordance: {listed(map(quoted, rest.index), 40)}."
        problems.append(Problem(f"{message} `only` names the items or branches to count.", survey.file))
    return problems


def _counted_twice(
    surveys: Mapping[str, HouseholdSurvey], counted: Mapping[str, set[str]], trees: list[ItemTree]
) -> list[Problem]:
    for one, other in permutations(counted, 2):
        if twice := _within(counted[one], counted[other], trees):
            survey, rival = (surveys[one], other) if one in surveys else (surveys[other], one)
            message = (
                f"Both {one} and {other} have {listed(map(quoted, twice), 5)}, which would be counted twice. Write "
                f'`yields_to = "{rival}"` to take them from there, or name them under `leave_out` in one description.'
            )
            return [Problem(message, survey.file)]
    return []


def _left_out(survey: HouseholdSurvey, items: pd.DataFrame) -> list[Finding]:
    findings = []
    for why, own in items[(items["why_not"] != "") & (items["money"] != 0)].groupby("why_not"):
        names = listed(map(quoted, own["money"].abs().sort_values(ascending=False, kind="stable").index), 5)
        money = own["money"].sum()
        if why == REMAINDER:
            # A build prints this, so the sum must not be that of one or two households.
            by = f" by {amount_text(money)}" * bool(own["buyers"].max() > 2)
            message = f"{survey.file}: the totals {names} exceed their parts{by}, and that rest is left out."
            findings.append(Finding("spending_not_itemised", survey.name, money, message, cause=survey.file))
        else:
            message = f"{survey.file}: {amount_text(money)} of {names} is left out, as {why}."
            findings.append(Finding("items_left_out", survey.name, money, message))
    return findings
