"""A return's output against its size, its last return and the others of its industry."""

import numpy as np
import pandas as pd

from makeuse.core.code_columns import is_among
from makeuse.core.settings.survey_settings import Editing
from makeuse.surveys.editing.edit_rules import EditRecord, may_change, tested_lines
from makeuse.surveys.editing.last_returns import LastReturns
from makeuse.surveys.editing.ratio_bounds import OF_TOTALS, Standing, logarithm, standing_in_group
from makeuse.surveys.plant_returns import MADE, SILENT, USED, Returns

# An output this many times what its size suggests is not used, unless it is the size that is wrong.
_INCREDIBLE = 100.0


def edit_output(
    returns: Returns, last: LastReturns, frame: pd.DataFrame, limits: Editing, record: EditRecord
) -> Returns:
    """Plants gain `is_outlier`, if they fit their size too badly to stand for others, and `is_combined`."""
    returns = _edit_shipped_items(returns, limits, record)
    plants, made = returns.plants, returns.flows(*MADE)
    is_whole = ~returns.has(returns.flows("shipments") & np.isnan(returns.used))
    output = returns.total(*MADE).where(is_whole & (plants["status"] == USED) & ~plants["has_slip"])
    is_asked, usual = returns.has(made & tested_lines(returns)), plants["usual_output"]
    before = last.output.reindex(plants.index)

    ratios = (output / usual).where(plants["size"] > 0)
    by_size = _against_usual(ratios, plants["industry"])
    combined = _combined(plants, ratios.where(by_size.distance > 1), frame) & plants["mend"]
    aside = (ratios >= _INCREDIBLE) & ~plants["has_wrong_size"] & ~combined & plants["mend"] & is_asked
    aside &= ~returns.has(made & returns.lines["decided"].to_numpy())
    _record(record, "output_to_size", returns, output, by_size, usual, is_asked & ~combined, aside)

    if before.notna().any():
        expected = before * (output / before).median()
        by_last = _against_usual(output / expected, plants["industry"])
        _record(record, "output_to_last", returns, output, by_last, expected, is_asked, aside)

    strata = plants["industry"] + "/" + plants["stratum"] + "/" + (plants["design"] > 1).astype("str")
    alone = standing_in_group(output, strata, 30.0, 300.0)
    is_alone = is_asked & usual.isna() & (output > alone.usual)
    _record(record, "output_in_stratum", returns, output, alone, pd.Series(1.0, plants.index), is_alone, aside)

    # A plant may have closed. One that still buys has more likely left out its output.
    is_nil = record.test_plants("nil_return", returns, (output <= 0).where(is_asked & (usual > 0)), 0.0)
    columns = {"value": output, "expected": usual, "is_grave": returns.total("purchases") > 0.1 * usual}
    record.add_plants("nil_return", returns, is_nil, "shipments", is_mended=False, **columns)

    is_outlier = by_size.is_grave & ((by_size.distance > 0) | plants["has_wrong_size"])
    returns = returns.with_plants(is_outlier=is_outlier | combined, is_combined=combined)
    return returns.set_aside(aside, SILENT, "output_to_size")


def _combined(plants: pd.DataFrame, too_large: pd.Series, frame: pd.DataFrame) -> pd.Series:
    """The returns that are too large for one plant, but fit all those of their enterprise that sent none."""
    key = ["enterprise", "industry"]
    absent = frame[
        (frame["enterprise"] != "") & ~is_among(frame["establishment"], plants.index[plants["status"] == USED])
    ]
    if absent.empty or too_large.isna().all():
        return pd.Series(False, plants.index)
    owners = frame.set_index("establishment")[key].reindex(plants.index)
    others = owners.join(absent.groupby(key)["size"].sum(), on=key)["size"]
    fits = np.abs(logarithm(too_large / (1 + others / plants["size"]))) < np.minimum(
        np.log(2), logarithm(too_large) / 2
    )
    return pd.Series(fits, plants.index)


def _against_usual(ratios: pd.Series, industries: pd.Series) -> Standing:
    """For ratios that are 1 when all is usual. An industry with few returns is judged by those of all industries."""
    own = standing_in_group(ratios, industries, *OF_TOTALS)
    pooled = standing_in_group(ratios, np.zeros(len(ratios)), *OF_TOTALS)
    logs, is_few = logarithm(ratios), ratios.groupby(industries).transform("count").to_numpy() < 8
    if ratios.count() < 8:
        return Standing(np.ones(len(logs)), logs / np.log(OF_TOTALS[1]), np.abs(logs) > np.log(10))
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
    is_high = (_against_usual(output / usual, plants["industry"]).distance > 1) & ~plants["has_wrong_size"]
    if not is_high.any():
        return returns
    base = returns.on_lines(usual)
    shares = np.where(among, returns.used / base, np.nan)
    item = standing_in_group(shares, returns.questions[0], limits.doubtful, limits.grave)
    rest = returns.on_lines(output) - returns.used
    is_explained = np.abs(logarithm((rest + item.usual * base) / base)) < np.log(OF_TOTALS[0])
    # Where the item is most of the usual output, it is the whole return that is large.
    struck = item.is_grave & (item.distance > 0) & returns.on_lines(is_high) & is_explained & (2 * rest > base)
    struck = record.test_lines("item_share", returns, struck.astype(float), struck, 0.0)
    mended = struck & may_change(returns)
    record.add_lines("item_share", returns, struck, expected=item.usual * base, is_grave=True, is_mended=mended)
    return returns.changed(mended, np.nan, "item_share")
