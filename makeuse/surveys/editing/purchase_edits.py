"""A return's purchases against its output, its last return and the others of its industry.

A figure that can hardly be right is struck out, to be imputed. One that is only unusual is left for a person.
"""

import numpy as np
import pandas as pd

from makeuse.core.array_types import Flags, Floats, Integers
from makeuse.core.code_columns import figures_of, with_text
from makeuse.core.settings.survey_settings import Editing
from makeuse.surveys.editing.edit_rules import EditRecord, may_change, tested_lines
from makeuse.surveys.editing.last_returns import LastReturns
from makeuse.surveys.editing.ratio_bounds import (
    FEWEST_TO_REPLACE,
    NEAR,
    OF_TOTALS,
    logarithm,
    ratio_bounds,
    standing_in_group,
)
from makeuse.surveys.plant_returns import MADE, Returns

_A_KIND = 0.05
# A purchase of this share of output is missed, if this share of the industry's returns have it.
_LARGE, _NEARLY_ALL = 0.05, 0.8


def edit_purchases(returns: Returns, last: LastReturns, adds_up: Flags, limits: Editing, record: EditRecord) -> Returns:
    """Exports are judged too. `adds_up` marks the parts of a reported total which they meet: none is replaced."""
    plants, questions = returns.plants, returns.questions[0]
    bought, output = returns.flows("purchases"), _judged_output(returns)
    judged = bought | returns.flows("exports")
    among = judged & tested_lines(returns) & (returns.used > 0)
    base = returns.on_lines(output)
    shares = np.where(judged, returns.used / base, np.nan)
    item = standing_in_group(shares, questions, limits.doubtful, limits.grave)
    expected = item.usual * base
    # Any share of output may be exported, so only exports that are too small are doubted.
    failed = record.test_lines("item_share", returns, np.where(bought, item.distance, item.distance.clip(max=0)), among)

    is_steady = np.zeros(len(among), bool)
    if len(last.lines):
        before = last.beside(returns) / returns.on_lines(last.output.replace(0.0, np.nan))
        changes = shares / np.where(before > 0, before, np.nan)
        is_steady = np.abs(logarithm(changes)) < NEAR
        change = standing_in_group(changes, questions, limits.doubtful, limits.grave)
        moved = record.test_lines("item_to_last", returns, change.distance, among) & ~failed
        then = change.usual * before * base
        record.add_lines("item_to_last", returns, moved, expected=then, is_grave=change.is_grave, is_mended=False)

    grave = failed & item.is_grave & ~is_steady
    is_borne_out = (
        bought
        & _total_agrees(returns, output, grave & bought, expected)
        & ~_is_a_kind(grave, among, shares, expected / base, questions)
    )
    grave &= is_borne_out | (returns.used < expected)
    mended = grave & is_borne_out & may_change(returns) & ~adds_up
    record.add_lines("item_share", returns, failed & ~is_steady, expected=expected, is_grave=grave, is_mended=mended)
    _edit_absent_items(returns, last, output, item.usual, record)
    returns = returns.changed(mended, np.nan, "item_share")
    among &= bought

    # An item that is listed already, or that a person has kept, must not fail the total too.
    is_settled = (grave | returns.lines["kept"].to_numpy()) & (returns.used != 0) & ~np.isnan(expected)
    total = returns.per_plant(np.where(is_settled, expected, returns.used), bought)
    total = total.where(~returns.has(bought & np.isnan(returns.used) & ~mended))
    whole = standing_in_group(total / output, plants["industry"], *OF_TOTALS)
    # Where there are too few to compare, purchases of several times the output are still worth a look.
    alone = np.where(total > OF_TOTALS[1] * output, np.inf, np.nan)
    distance = pd.Series(np.where(np.isnan(whole.distance), alone, whole.distance), plants.index)
    off = record.test_plants("purchases_to_output", returns, distance.where(returns.has(among)))
    usual = np.nan_to_num(whole.usual, nan=1.0) * output
    columns = {"value": total, "expected": usual, "is_grave": whole.is_grave | (total > OF_TOTALS[1] * output)}
    record.add_plants("purchases_to_output", returns, off, "purchases", is_mended=False, **columns)
    return returns


def _is_a_kind(grave: Flags, among: Flags, shares: Floats, usual: Floats, questions: Integers) -> Flags:
    """Where one return in twenty, and at least two, buy as much of an item, they are another kind of plant."""
    high = grave & (shares > usual)
    count = np.bincount(questions, high)
    return np.asarray(high & ((count >= 2) & (count >= _A_KIND * np.bincount(questions, among)))[questions])


def _edit_absent_items(
    returns: Returns, last: LastReturns, output: pd.Series, usual: Floats, record: EditRecord
) -> None:
    """A purchase that is left out reads as zero. It is queued, and never imputed."""
    plants, (numbers, questions) = returns.plants, returns.questions
    has = returns.flows("purchases") & (returns.used != 0)
    is_asked = returns.has(has & tested_lines(returns)) & output.notna() & ~plants["is_kept"]
    asked = plants.loc[is_asked, ["survey", "industry", "file", "line"]].assign(output=output).reset_index()
    share = np.zeros(len(questions))
    share[numbers[has]] = np.nan_to_num(usual[has])
    common = questions.assign(share=share, count=np.bincount(numbers, has, len(questions)))
    count = figures_of(common["industry"], asked["industry"].value_counts())
    common = common[(share >= _LARGE) & (common["count"] >= _NEARLY_ALL * count) & (count >= FEWEST_TO_REPLACE)]
    wanted = pd.concat([asked.merge(last.large_purchases(_LARGE)), asked.merge(common, on="industry")])
    if wanted.empty:
        return
    key = ["establishment", "flow", "item"]
    present = returns.lines.loc[
        (has | returns.lines["decided"].to_numpy()) & returns.items(wanted["item"].unique()), key
    ]
    wanted = wanted.drop_duplicates(key).merge(with_text(present, key).drop_duplicates(), "left", indicator=True)
    failed = record.test("usual_item", wanted["_merge"] == "left_only", wanted["survey"], 0.0)
    expected = wanted["share"] * wanted["output"]
    record.add_rows(
        wanted.assign(rule="usual_item", value=0.0, expected=expected, is_grave=False, is_mended=False)[failed]
    )


def _judged_output(returns: Returns) -> pd.Series:
    """Output, unless a part of it is missing. An output far below its size makes every purchase look too large."""
    plants, output = returns.plants, returns.total(*MADE)
    output = output.mask(returns.has(returns.flows("shipments") & np.isnan(returns.used)), plants["usual_output"])
    return output.where((output > 0) & ~(output * OF_TOTALS[1] < plants["usual_output"]))


def _total_agrees(returns: Returns, output: pd.Series, grave: Flags, expected: Floats) -> Flags:
    """Whether total purchases bear out that an item is wrong.

    A plant that buys much of one thing in place of another has a usual total, which replacing the item would spoil.
    A small item is wrong only if it leaves the total too small.
    """
    bought, industry = returns.flows("purchases"), returns.plants["industry"]
    total = returns.total("purchases") / output
    replaced = returns.per_plant(np.where(grave, expected, returns.used), bought) / output
    usual = ratio_bounds(total, industry, *OF_TOTALS)
    before, after = (np.abs(usual.standing(ratios, industry).distance) for ratios in (total, replaced))
    # If every purchase is out of line, it is more likely the output that is wrong.
    is_few = 2 * returns.per_plant(grave, bought) <= returns.per_plant(returns.used > 0, bought).clip(lower=2)
    spoilt, cured = (after > before) & (after > 0.6), (before > 0.6) & (after < before / 2)
    is_high = returns.used > expected
    return np.asarray(np.where(is_high, returns.on_lines(is_few & ~spoilt), returns.on_lines(is_few & cured)))
