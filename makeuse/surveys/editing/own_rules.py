"""The sums and rules that users write: in a survey's description, or under `[editing]` for every return."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from makeuse.balancing.rounding import printed_unit
from makeuse.core.array_types import Flags
from makeuse.core.business_surveys import BusinessSurvey, Subtotal
from makeuse.core.errors import Problem, RefusalError, suggestion
from makeuse.core.inputs import Inputs
from makeuse.core.return_terms import FLOWS
from makeuse.core.rule_expressions import Rule, parse_rule
from makeuse.core.words import quoted
from makeuse.surveys.editing.edit_rules import EditRecord
from makeuse.surveys.editing.last_returns import LastReturns
from makeuse.surveys.plant_returns import MADE, USED, Returns

# Stata's `float` keeps seven digits.
_FLOAT = 2e-7


def sum_gaps(survey: BusinessSurvey, subtotal: Subtotal) -> pd.Series:
    """The total less its parts, in the survey's units. It is zero where rounding explains it."""
    answers = survey.answers[[subtotal.total, *subtotal.parts]]
    gaps = answers[subtotal.total] - answers[list(subtotal.parts)].sum(axis=1, skipna=False)
    digit = printed_unit(answers)
    return gaps.mask(gaps.abs() <= digit * answers.shape[1] / 2 + _FLOAT * answers.abs().sum(axis=1), 0.0)


def parts_that_add_up(inputs: Inputs, returns: Returns) -> Flags:
    adds_up = np.zeros(len(returns.lines), bool)
    for survey in inputs.surveys.values():
        for subtotal in survey.subtotals:
            met = sum_gaps(survey, subtotal) == 0
            if subtotal.remainder_flow:  # It makes any parts add up, but cannot be negative.
                met &= survey.answers[subtotal.parts[-1]] >= 0
            met = met.reindex(returns.plants.index, fill_value=False)
            adds_up |= returns.items(subtotal.parts) & returns.on_lines(met)
    return adds_up


def edit_described(inputs: Inputs, returns: Returns, record: EditRecord) -> None:
    """These are tested on the answers as they were reported."""
    for survey in inputs.surveys.values():
        for subtotal in survey.subtotals:
            name, text = f"sum of {subtotal.total}", f"{subtotal.total} = {' + '.join(subtotal.parts)}"
            _test(returns, record, name, text, sum_gaps(survey, subtotal).abs(), subtotal.parts, survey.to_tables)
        for name, rule in survey.rules.items():
            _test(returns, record, name, rule.text, rule.excess(survey.answers), rule.names, survey.to_tables)


def edit_by_settings(inputs: Inputs, returns: Returns, last: LastReturns, record: EditRecord) -> None:
    """These are tested in the tables' units, once unit slips are mended."""
    for text in inputs.settings.editing.rules:
        try:
            rule = parse_rule(text)
        except ValueError as error:
            raise RefusalError(Problem(f"[editing] rules has {quoted(text)}. {error}", "makeuse.toml")) from None
        excess = rule.excess(_figures(inputs, returns, last, rule))[returns.plants["status"] == USED]
        _test(returns, record, text, text, excess, [name.partition(".")[2] for name in rule.names], None)


def _figures(inputs: Inputs, returns: Returns, last: LastReturns, rule: Rule) -> dict[str, pd.Series]:
    """A figure that a return has no line for is zero."""
    figures = {"size": returns.plants["size"], "last_output": last.output.reindex(returns.plants.index)}
    items = {*returns.lines["item"].cat.categories, *inputs.classifications.inputs}
    known = {*figures, "output", *FLOWS, *(f"{flow}.{item}" for flow in FLOWS for item in items)}
    for name in set(rule.names) - figures.keys():
        if name not in known:
            hint = suggestion(name, known) or " Name a flow, `output`, `size`, or an item as in `purchases.coal`."
            message = f"[editing] rules has {quoted(rule.text)}, but returns have no {quoted(name)}.{hint}"
            raise RefusalError(Problem(message, "makeuse.toml"))
        flow, _, item = name.partition(".")
        among = returns.flows(*(MADE if flow == "output" else [flow])) & (returns.items([item]) if item else True)
        figures[name] = (
            returns.per_plant(returns.used, among).fillna(0.0).mask(returns.has(among & np.isnan(returns.used)))
        )
    return figures


def _test(
    returns: Returns,
    record: EditRecord,
    name: str,
    text: str,
    excess: pd.Series,
    items: Iterable[str],
    to_tables: float | None,
) -> None:
    """`to_tables` is None if the excess is in the tables' units already."""
    plants = returns.plants
    failed = record.test(name, excess, plants["survey"].reindex(excess.index), 0.0, text)
    failed = pd.Series(failed, excess.index).reindex(plants.index, fill_value=False)
    if not failed.any():
        return
    named, lines = returns.items(items), returns.lines
    is_changed = ~lines["rule"].isin(["", "unit_slip", "whole_year"]).to_numpy()
    is_kept = plants["is_kept"] | returns.has(named & lines["kept"].to_numpy())
    is_mended = (returns.has(named & is_changed) | (plants["status"] != USED)) & (to_tables is not None)
    # The failure is laid to the largest of the items that the rule names, or else to the whole return.
    own = returns.described(named & returns.on_lines(failed)).sort_values(
        "used", key=abs, kind="stable", na_position="first"
    )
    largest = own.drop_duplicates("establishment", keep="last").set_index("establishment").reindex(plants.index)
    value = largest["used"].fillna(returns.total("shipments")).fillna(0.0)
    money = (excess * (1.0 if to_tables is None else to_tables / plants["unit"])).reindex(plants.index)
    # A rule that is only true or false puts the whole figure in doubt. One on no item may not be in money at all.
    money = money.where(money > 1e-12 * value.abs(), value.abs())
    amount = money.where(largest["item"].notna(), np.minimum(money, value.abs()))
    columns = {"value": value, "expected": np.nan, "amount": amount, "is_grave": True, "is_mended": is_mended}
    record.add_plants(
        name, returns, failed & ~is_kept, largest["flow"].fillna(""), item=largest["item"].fillna(""), **columns
    )
