"""Ratio imputation of figures that are missing, or were struck out: x̂ = a · Σ d x / Σ d a over like returns.

d is the design weight. The auxiliary a is the first of these that the plant has: the item in its last return, its
output, its size, its purchases, or just 1.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from makeuse.core.array_types import Flags, Floats, Integers
from makeuse.core.inputs import Inputs
from makeuse.surveys.concordances import items_of
from makeuse.surveys.editing.edit_rules import EditRecord
from makeuse.surveys.editing.last_returns import LastReturns
from makeuse.surveys.plant_returns import USED, Returns

# A plant cannot do without goods and services where the others spend at least this share of output on them.
_NEEDED = 0.1
# A total that is further than this from the imputed parts' sum may hold the error that struck one of them out.
_TOTAL_NEAR = 5.0


def impute(inputs: Inputs, returns: Returns, last: LastReturns, doubted: pd.Series, record: EditRecord) -> Returns:
    """`doubted` marks the plants whose figures are not used for others. A figure that may not be changed stays NaN."""
    asked = np.asarray(returns.on_lines(returns.plants["status"] == USED))
    unanswered = np.isnan(returns.used) & (returns.lines["rule"] == "").to_numpy()
    unanswered = record.test_lines("answered", returns, unanswered.astype(float), asked, 0.0)
    returns, sides = _with_both_sides(inputs, returns, record)
    wanted = np.isnan(returns.used) & returns.on_lines(returns.plants["status"] == USED)
    if not wanted.any():
        return returns
    added = np.arange(len(wanted)) >= len(unanswered)
    unanswered = np.pad(unanswered, (0, added.sum()))
    # A line that was struck out shows that the plant has the item. One that is missing does not.
    may_be_zero = added | unanswered | returns.flows("inventory_change")

    values, shipped = returns.used, returns.flows("shipments")
    for among in (wanted & shipped, wanted & ~shipped):
        if among.any():
            output = returns.per_plant(values, shipped)
            values = np.where(among, _estimates(returns, last, output, among, may_be_zero, doubted), values)
            values = _within_output(returns, values, among & shipped & may_be_zero)
    values = _within_totals(inputs, returns, values, wanted)

    may = wanted & (returns.on_lines(returns.plants["mend"]) | returns.lines["decided"].to_numpy())
    done = may & ~np.isnan(values)
    record.add_lines("answered", returns, unanswered, expected=values, is_grave=True, is_mended=done)
    record.add_lines(
        "answered",
        returns,
        wanted & ~done & ~unanswered & ~added,
        expected=returns.lines["reported"].to_numpy(),
        is_grave=True,
        is_mended=False,
    )
    for flow, lacking in sides.items():
        own = added & returns.flows(flow)
        columns = {"value": np.nan, "expected": returns.per_plant(values, own), "is_mended": returns.has(own & done)}
        record.add_plants("both_sides", returns, lacking, flow, is_grave=True, **columns)
    returns = returns.changed(done & unanswered, values, "answered").changed(done & added, values, "both_sides")
    return returns.filled(done, values)


def _with_both_sides(inputs: Inputs, returns: Returns, record: EditRecord) -> tuple[Returns, dict[str, pd.Series]]:
    """With missing lines for the plants that sent a short form: output without purchases, or the reverse."""
    plants, industry = returns.plants, returns.plants["survey"] + "/" + returns.plants["industry"]
    is_used, shipped, bought = plants["status"] == USED, returns.flows("shipments"), returns.flows("purchases")
    goods = bought & returns.items(items_of(inputs, inputs.classifications.commodities.index))
    has_output, has_goods = returns.has(shipped), returns.has(goods)
    output, spent = returns.total("shipments"), returns.per_plant(returns.used, goods)
    complete = is_used & (output > 0) & (spent > 0)
    share = (spent / output).where(complete).groupby(industry).transform("median")
    # Where purchases have weights of their own, those who were asked stand for those who were not.
    is_subsample = returns.has(returns.lines["flow_weight"].to_numpy() != 1).groupby(industry).transform("any")
    is_asked = is_used & (share >= _NEEDED) & ~is_subsample & ~plants["is_kept"]
    sides = {"purchases": is_asked & (output > 0) & ~has_goods, "shipments": is_asked & (spent > 0) & ~has_output}
    record.test_plants("both_sides", returns, (sides["purchases"] | sides["shipments"]).where(is_asked), 0.0)

    (numbers, questions), added = returns.questions, []
    for flow, lacking in sides.items():
        if lacking.any():
            donors = returns.flows(flow) & returns.on_lines(complete) & (returns.used != 0)
            surveys = returns.text_on_lines("survey")
            asked = pd.DataFrame({"survey": surveys[donors], "number": numbers[donors]}).drop_duplicates()
            asked = asked.astype({"survey": "str"}).join(questions, on="number")
            rows = plants[lacking].reset_index().merge(asked, on=["survey", "industry"])
            # A short form that has wages has answered for all the primary inputs.
            is_good = rows["item"].isin(items_of(inputs, inputs.classifications.commodities.index))
            added.append(rows[is_good | ~rows["establishment"].map(returns.has(returns.flows(flow))).astype(bool)])
    return (returns.with_missing(pd.concat(added)) if added else returns), sides


def _estimates(
    returns: Returns, last: LastReturns, output: pd.Series, wanted: Flags, may_be_zero: Flags, doubted: pd.Series
) -> Floats:
    """From the plant's own industry if any return there can tell, and otherwise from the whole survey."""
    plants, (numbers, questions) = returns.plants, returns.questions
    is_donor = (plants["status"] == USED) & ~doubted
    weight = plants["design"].fillna(1.0).where(is_donor, 0.0)
    across = questions.groupby(["flow", "item"]).ngroup().to_numpy()[numbers]
    is_output = bool((wanted & returns.flows("shipments")).any())
    values = np.full(len(wanted), np.nan)
    if len(last.lines):
        growth = 1.0 if is_output else returns.on_lines(output / last.output.reindex(plants.index))
        # Last year's change in inventories says nothing of this year's.
        before = np.where(returns.flows("inventory_change"), np.nan, last.beside(returns) * growth)
        values = _by_ratio(returns, np.where(before != 0, before, np.nan), weight, numbers)
        values = np.where((before == 0) & may_be_zero, 0.0, values)
    for groups, peers in ((numbers, plants["survey"] + "/" + plants["industry"]), (across, plants["survey"])):
        for auxiliary in _auxiliaries(returns, output, is_output):
            if not np.isnan(values[wanted]).any():
                return values
            among_those_who_have = _by_ratio(returns, returns.on_lines(auxiliary), weight, groups)
            among_all = _by_ratio_with_zeros(returns, auxiliary, weight, groups, peers)
            values = np.where(np.isnan(values), np.where(may_be_zero, among_all, among_those_who_have), values)
    return values


def _auxiliaries(returns: Returns, output: pd.Series, is_output: bool) -> Iterator[pd.Series]:
    if not is_output:
        yield output.where(output >= 0)
    yield returns.plants["usual_output"].fillna(returns.plants["size"].where(returns.plants["size"] > 0))
    yield returns.total("purchases").where(lambda total: total > 0)
    yield pd.Series(1.0, returns.plants.index)


def _by_ratio(returns: Returns, auxiliary: Floats, weight: pd.Series, groups: Integers) -> Floats:
    weights = np.where((np.nan_to_num(returns.used) != 0) & ~np.isnan(auxiliary), returns.on_lines(weight), 0.0)
    top, bottom = (np.bincount(groups, weights * np.nan_to_num(side)) for side in (returns.used, auxiliary))
    return np.asarray(np.divide(top, bottom, out=np.full(len(top), np.nan), where=bottom != 0)[groups] * auxiliary)


def _by_ratio_with_zeros(
    returns: Returns, auxiliary: pd.Series, weight: pd.Series, groups: Integers, peers: pd.Series
) -> Floats:
    """Plants without a line for an item count as having none of it. Those that left it missing do not count."""
    weight = weight.where(auxiliary.notna(), 0.0)
    mass = (weight * auxiliary).fillna(0.0)
    top = np.bincount(groups, returns.on_lines(weight) * np.nan_to_num(returns.used))[groups]
    whole = returns.on_lines(mass.groupby(peers).transform("sum"))
    bottom = whole - np.bincount(groups, returns.on_lines(mass) * np.isnan(returns.used))[groups]
    ratio = np.divide(top, bottom, out=np.full(len(top), np.nan), where=bottom > 1e-9 * whole)
    return np.asarray(ratio * returns.on_lines(auxiliary))


def _within_output(returns: Returns, values: Floats, missing: Flags) -> Floats:
    """Missing products are no more than what the others leave of the output that the plant's size suggests."""
    rest = returns.plants["usual_output"] - returns.per_plant(values, returns.flows("shipments") & ~missing).fillna(0.0)
    guess = returns.per_plant(values, missing)
    # Where nothing else was shipped, the industry's mean is a better guess than its median.
    factor = (rest / guess.where(guess > 0)).clip(0, 1).where(rest < returns.plants["usual_output"]).fillna(1.0)
    return np.where(missing, values * returns.on_lines(factor), values)


def _within_totals(inputs: Inputs, returns: Returns, values: Floats, wanted: Flags) -> Floats:
    """Where a return gives a total, the parts that are imputed share what the others leave of it."""
    plants, reported = returns.plants, returns.lines["reported"].to_numpy()
    for survey in inputs.surveys.values():
        part_years = survey.part_years["establishment"].unique() if len(survey.part_years) else []
        for subtotal in survey.subtotals:
            parts = returns.items(subtotal.parts) & ~returns.flows("inventory_change")
            if not (open_parts := parts & wanted & returns.on_lines(plants["survey"] == survey.name)).any():
                continue
            answers = survey.answers.reindex(plants.index) * survey.to_tables
            given = answers[list(subtotal.parts)]
            struck = returns.per_plant(reported, open_parts).fillna(0.0)
            rest = (answers[subtotal.total] - given.sum(axis=1) + struck) / plants["unit"]
            supplied = parts & ~wanted & np.isnan(reported) & returns.lines["decided"].to_numpy()
            rest -= returns.per_plant(returns.used, supplied).fillna(0.0)
            # Every missing part must be one of these lines or a person's, and the others must stand as reported.
            is_alone = given.isna().sum(axis=1) == returns.per_plant(np.isnan(reported), open_parts | supplied)
            is_same = np.isclose(returns.used * returns.on_lines(plants["unit"]), reported)
            is_alone &= ~returns.has(parts & ~wanted & ~supplied & ~is_same) & ~plants.index.isin(part_years)
            guess = returns.per_plant(values, open_parts).fillna(0.0)
            is_near = (struck == 0) | (rest / guess).between(1 / _TOTAL_NEAR, _TOTAL_NEAR)
            equal = returns.on_lines(1 / returns.per_plant(1.0, open_parts))
            share = np.where(
                returns.on_lines(guess > 0), np.nan_to_num(values) / returns.on_lines(guess.where(guess > 0)), equal
            )
            fitted = open_parts & returns.on_lines((rest >= 0) & is_alone & is_near)
            values = np.where(fitted, share * returns.on_lines(rest), values)
    return values
