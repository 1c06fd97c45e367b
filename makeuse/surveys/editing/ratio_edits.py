"""Signs and ratios: a return against its size, its last return and the others of its industry.

A figure that can hardly be right is struck out, to be imputed. One that is only unusual is left for a person.
"""

import numpy as np
import pandas as pd

from makeuse.core.array_types import Flags, Floats
from makeuse.core.settings.survey_settings import Editing
from makeuse.surveys.editing.edit_rules import EditRecord
from makeuse.surveys.editing.last_returns import LastReturns
from makeuse.surveys.editing.ratio_bounds import Standing, logarithm, ratio_bounds, standing_in_group
from makeuse.surveys.plant_returns import SILENT, USED, Returns

# Totals vary less than items. These are the least factors at which they are doubtful, and grave.
_TOTAL = (2.0, 4.0)
# An output this many times what its size suggests is not used, unless a second source confirms it.
_INCREDIBLE = 100.0
_NEAR = np.log(3)


def tested_lines(returns: Returns) -> Flags:
    """The figures that rules may question. A unit slip that was not mended would fail them all."""
    plants = returns.plants
    is_open = returns.on_lines((plants["status"] == USED) & ~plants["has_slip"])
    return np.asarray(is_open & ~returns.lines["kept"].to_numpy() & ~np.isnan(returns.used))


def _may_change(returns: Returns) -> Flags:
    return np.asarray(returns.on_lines(returns.plants["mend"]) & ~returns.lines["decided"].to_numpy())


def edit_signs(returns: Returns, positive_items: set[str], record: EditRecord) -> Returns:
    """An item that most of an industry's returns give as negative is a deduction, and is left alone."""
    among = tested_lines(returns) & ~returns.flows("inventory_change") & returns.items(positive_items)
    questions, negative = returns.questions[0], among & (returns.used < 0)
    count = np.bincount(questions, negative, minlength=1)
    among &= ~((count >= 3) & (2 * count > np.bincount(questions, among & (returns.used != 0), minlength=1)))[questions]
    failed = record.test_lines("sign", returns, np.minimum(returns.used, 0), among, 0.0)
    if not failed.any():
        return returns
    size = np.abs(returns.used)
    shares = size / returns.on_lines(returns.per_plant(size, returns.flows("shipments")).replace(0.0, np.nan))
    peers = ratio_bounds(np.where(among & ~failed, shares, np.nan), questions, 3.0, 3.0).standing(shares, questions)
    mended = failed & _may_change(returns)
    record.add_lines("sign", returns, failed, expected=size, is_grave=True, is_mended=mended)
    # If the figure is an ordinary one but for its sign, only the sign slipped.
    return returns.changed(mended, np.where(np.abs(peers.distance) > 1, np.nan, size), "sign")


def edit_output(returns: Returns, last: LastReturns, limits: Editing, record: EditRecord) -> Returns:
    """Plants gain `is_outlier`: so far above their size that they should stand for no others."""
    returns = _edit_shipped_items(returns, limits, record)
    plants, shipped = returns.plants, returns.flows("shipments")
    is_whole = ~returns.has(shipped & np.isnan(returns.used))
    output = returns.total("shipments").where(is_whole & (plants["status"] == USED) & ~plants["has_slip"])
    is_asked = returns.has(shipped & tested_lines(returns))
    has_size, before = plants["size"] > 0, last.output.reindex(plants.index)

    ratios = (output / plants["usual_output"]).where(has_size)
    by_size = _against_usual(ratios, plants["industry"])
    is_incredible = (np.abs(logarithm(ratios)) >= np.log(_INCREDIBLE)) & (ratios > 1) & ~plants["is_confirmed"]
    aside = is_incredible & plants["mend"] & is_asked & ~returns.has(shipped & returns.lines["decided"].to_numpy())
    _record(record, "output_to_size", returns, output, by_size, plants["usual_output"], is_asked, aside)

    by_last = _against_usual(output / before / (output / before).median(), plants["industry"])
    _record(record, "output_to_last", returns, output, by_last, before * (output / before).median(), is_asked, aside)

    strata = plants["industry"] + "/" + plants["stratum"] + "/" + (plants["design"] > 1).astype("str")
    alone = standing_in_group(output, strata, 30.0, 300.0)
    is_alone = is_asked & plants["usual_output"].isna() & (output > alone.usual)
    _record(record, "output_in_stratum", returns, output, alone, pd.Series(1.0, plants.index), is_alone, aside)
    returns = returns.with_plants(is_outlier=by_size.is_grave & (by_size.distance > 0))
    return returns.set_aside(aside, SILENT, "output_to_size")


def _against_usual(ratios: pd.Series, industries: pd.Series) -> Standing:
    """For ratios that are 1 when all is usual. An industry with few returns is judged by those of all industries."""
    own = standing_in_group(ratios, industries, *_TOTAL)
    pooled = standing_in_group(ratios, np.zeros(len(ratios)), *_TOTAL)
    logs, is_few = logarithm(ratios), ratios.groupby(industries).transform("count").to_numpy() < 8
    if ratios.count() < 8:
        return Standing(np.ones(len(logs)), logs / np.log(_TOTAL[1]), np.abs(logs) > np.log(10))
    return Standing(
        np.where(is_few, pooled.usual, own.usual),
        np.where(is_few, pooled.distance, own.distance),
        np.where(is_few, pooled.is_grave, own.is_grave),
    )


def _record(
    record: EditRecord,
    rule: str,
    returns: Returns,
    output: pd.Series,
    standing: Standing,
    base: pd.Series,
    is_asked: pd.Series,
    aside: pd.Series,
) -> None:
    failed = record.test_plants(rule, returns, pd.Series(standing.distance, output.index).where(is_asked))
    columns = {"value": output, "expected": standing.usual * base, "is_grave": standing.is_grave, "is_mended": aside}
    record.add_plants(rule, returns, failed, "shipments", **columns)


def _edit_shipped_items(returns: Returns, limits: Editing, record: EditRecord) -> Returns:
    """Plants differ too much in what they make for one item to be judged alone. It must also explain a wrong total."""
    plants, among = returns.plants, returns.flows("shipments") & tested_lines(returns)
    output, usual = returns.total("shipments"), plants["usual_output"]
    is_high = (_against_usual(output / usual, plants["industry"]).distance > 1) & ~plants["is_confirmed"]
    if not is_high.any():
        return returns
    base = returns.on_lines(usual)
    shares = np.where(among, returns.used / base, np.nan)
    item = standing_in_group(shares, returns.questions[0], limits.doubtful, limits.grave)
    rest = returns.on_lines(output) - returns.used
    is_explained = np.abs(logarithm((rest + item.usual * base) / base)) < np.log(_TOTAL[0])
    # Where the item is most of the usual output, it is the whole return that is large.
    struck = item.is_grave & (item.distance > 0) & returns.on_lines(is_high) & is_explained & (2 * rest > base)
    struck = record.test_lines("item_share", returns, struck.astype(float), struck, 0.0)
    mended = struck & _may_change(returns)
    record.add_lines("item_share", returns, struck, expected=item.usual * base, is_grave=True, is_mended=mended)
    return returns.changed(mended, np.nan, "item_share")


def edit_purchases(returns: Returns, last: LastReturns, adds_up: Flags, limits: Editing, record: EditRecord) -> Returns:
    """`adds_up` marks the lines that are parts of a reported total which they meet. Those are never replaced."""
    plants, questions = returns.plants, returns.questions[0]
    bought, output = returns.flows("purchases"), _judged_output(returns)
    among = bought & tested_lines(returns) & (returns.used > 0)
    base = returns.on_lines(output)
    shares = np.where(bought, returns.used / base, np.nan)
    item = standing_in_group(shares, questions, limits.doubtful, limits.grave)
    failed = record.test_lines("item_share", returns, item.distance, among)
    expected = item.usual * base

    is_steady = np.zeros(len(among), bool)
    if len(last.lines):
        before = last.beside(returns) / returns.on_lines(last.output)
        is_steady = np.abs(logarithm(shares / before)) < _NEAR
        change = standing_in_group(shares / before, questions, limits.doubtful, limits.grave)
        moved = record.test_lines("item_to_last", returns, change.distance, among) & ~failed
        then = change.usual * before * base
        record.add_lines("item_to_last", returns, moved, expected=then, is_grave=change.is_grave, is_mended=False)

    grave = failed & item.is_grave & ~is_steady
    grave &= _total_agrees(returns, output, grave, expected)
    mended = grave & _may_change(returns) & ~adds_up
    record.add_lines("item_share", returns, failed & ~is_steady, expected=expected, is_grave=grave, is_mended=mended)
    returns = returns.changed(mended, np.nan, "item_share")

    # An item that is listed already, or that a person has kept, must not fail the total too.
    is_settled = (grave | returns.lines["kept"].to_numpy()) & (returns.used != 0) & ~np.isnan(expected)
    total = returns.per_plant(np.where(is_settled, expected, returns.used), bought)
    total = total.where(~returns.has(bought & np.isnan(returns.used) & ~mended))
    whole = standing_in_group(total / output, plants["industry"], *_TOTAL)
    # Where there are too few to compare, purchases of several times the output are still worth a look.
    alone = np.where(total > _TOTAL[1] * output, np.inf, np.nan)
    distance = pd.Series(np.where(np.isnan(whole.distance), alone, whole.distance), plants.index)
    off = record.test_plants("purchases_to_output", returns, distance.where(returns.has(among)))
    usual = np.nan_to_num(whole.usual, nan=1.0) * output
    columns = {"value": total, "expected": usual, "is_grave": whole.is_grave | (total > _TOTAL[1] * output)}
    record.add_plants("purchases_to_output", returns, off, "purchases", is_mended=False, **columns)
    return returns


def _judged_output(returns: Returns) -> pd.Series:
    """Output, unless a part of it is missing. An output far below its size makes every purchase look too large."""
    plants, output = returns.plants, returns.total("shipments")
    output = output.mask(returns.has(returns.flows("shipments") & np.isnan(returns.used)), plants["usual_output"])
    return output.where((output > 0) & ~(output * _TOTAL[1] < plants["usual_output"]))


def _total_agrees(returns: Returns, output: pd.Series, grave: Flags, expected: Floats) -> Flags:
    """Whether total purchases bear out that an item is wrong.

    A plant that buys much of one thing in place of another has a usual total, which replacing the item would spoil.
    A small item is wrong only if it leaves the total too small.
    """
    bought, industry = returns.flows("purchases"), returns.plants["industry"]
    total = returns.total("purchases") / output
    replaced = returns.per_plant(np.where(grave, expected, returns.used), bought) / output
    usual = ratio_bounds(total, industry, *_TOTAL)
    before, after = (np.abs(usual.standing(ratios, industry).distance) for ratios in (total, replaced))
    # If every purchase is out of line, it is more likely the output that is wrong.
    is_few = 2 * returns.per_plant(grave, bought) <= returns.per_plant(returns.used > 0, bought).clip(lower=2)
    spoilt, cured = (after > before) & (after > 0.6), (before > 1) & (after <= 1)
    is_high = returns.used > expected
    return np.asarray(np.where(is_high, returns.on_lines(is_few & ~spoilt), returns.on_lines(is_few & cured)))


def edit_exports(returns: Returns, record: EditRecord) -> None:
    exports, shipped = returns.total("exports"), returns.total("shipments")
    is_asked = returns.has(returns.flows("exports") & tested_lines(returns))
    is_asked &= ~returns.has(returns.flows("shipments") & np.isnan(returns.used))
    excess = (exports / shipped.fillna(0.0) - 1).clip(lower=0).where(is_asked)
    failed = record.test_plants("exports_within_shipments", returns, excess, 0.001)
    columns = {"value": exports, "expected": shipped, "is_grave": True, "is_mended": False}
    record.add_plants("exports_within_shipments", returns, failed, "exports", **columns)
