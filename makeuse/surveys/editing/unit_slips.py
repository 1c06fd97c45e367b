"""Returns that were filled in in the wrong unit, such as dollars for thousands of dollars."""

import numpy as np
import pandas as pd

from makeuse.core.array_types import Flags
from makeuse.surveys.editing.edit_rules import EditRecord
from makeuse.surveys.editing.last_returns import LastReturns
from makeuse.surveys.editing.ratio_bounds import DOUBTFUL_DEVIATIONS, NEAR, logarithm, quartiles
from makeuse.surveys.editing.size_evidence import size_evidence
from makeuse.surveys.plant_returns import MADE, USED, Returns

RULE = "unit_slip"
_THOUSAND, _HUNDRED = np.log(1000), np.log(100)
# Once mended, a ratio must lie within its industry's usual range. That is taken as a factor of 2 to 10.
_NARROWEST, _WIDEST = np.log(2), np.log(10)


def slip_factors(ratios: pd.Series, industries: pd.Series, anchors: pd.Series | None = None) -> pd.DataFrame:
    """`factor` is 100 or a power of 1,000 where that explains a ratio, and otherwise 1. `usual` is the right ratio.

    `anchors` has the ratio that other sources give for a plant's industry. Without it, most returns are taken as right.
    """
    logs = pd.Series(logarithm(ratios), ratios.index)
    overall = _median_nearest(logs, pd.Series("", logs.index), 0.0)
    anchor = overall if anchors is None else pd.Series(logarithm(anchors), anchors.index).fillna(overall)
    centre = _median_nearest(logs, industries, anchor).where(logs.groupby(industries).transform("count") >= 3, anchor)
    # Most of an industry's returns may share one slip.
    shared = ((centre - anchor) / _THOUSAND).round() * _THOUSAND
    centre -= shared.where((centre - anchor - shared).abs() < NEAR, 0.0)

    offset = logs - centre
    power = (offset / _THOUSAND).round().clip(-2, 2) * _THOUSAND
    rest = (offset - power).abs()
    own = rest.groupby(industries)
    deviation = 1.4826 * own.transform("median").where(own.transform("count") >= 8, rest.median())
    # With a handful of returns in all, the slip itself would set the range.
    deviation = deviation if rest.count() >= 8 else deviation * 0 + NEAR / DOUBTFUL_DEVIATIONS
    reach = (DOUBTFUL_DEVIATIONS * deviation).clip(_NARROWEST, _WIDEST)
    is_cents = ((offset - _HUNDRED).abs() < _NARROWEST / 2) & (reach <= NEAR)
    slip = power.where(rest <= reach, 0.0).mask(is_cents, _HUNDRED)
    return pd.DataFrame({"factor": 10.0 ** (slip / np.log(10)).round(), "usual": np.exp(centre)})


def _median_nearest(logs: pd.Series, groups: pd.Series, anchor: pd.Series | float) -> pd.Series:
    """Of two middle values it takes one, for their mean would be neither right nor a slip."""
    low, high = (groups.map(logs.groupby(groups).quantile(0.5, how)).astype(float) for how in ("lower", "higher"))
    return low.where((low - anchor).abs() <= (high - anchor).abs(), high)


def mend_unit_slips(
    returns: Returns, last: LastReturns, frame: pd.DataFrame, totals: pd.Series, record: EditRecord
) -> Returns:
    """`totals` has the industries' known outputs.

    Plants gain `unit`, the factor by which their output was too large; `usual_output`, from their size or else their
    last return; `has_wrong_size`; and `is_unsure`, where a slip was mended that a wrong size would explain too.
    """
    plants = returns.plants
    industry, output = plants["industry"], returns.total("shipments").where(plants["status"] == USED)
    before = last.output.reindex(plants.index).where(lambda value: value > 0)
    has_size = plants["size"] > 0
    if not has_size.any() and before.isna().all():
        return returns.with_plants(usual_output=np.nan, has_wrong_size=False, is_unsure=False, unit=1.0, has_slip=False)
    anchors = (
        industry.map(totals / frame.groupby("industry")["size"].sum())
        .astype(float)
        .where(plants["frame_industry"] != "")
    )
    # A description's size may count staff where the frame's counts revenue.
    peers = industry + "/" + plants["survey"].where(plants["frame_industry"] == "", "")
    by_size = slip_factors(output / plants["size"].where(has_size), peers, anchors)
    by_last = slip_factors(output / before, industry, pd.Series(1.0, plants.index))
    usual = (by_size["usual"] * plants["size"]).where(has_size, by_last["usual"] * before)

    # Without a size, either year's return may be the wrong one. It is the one further from the industry's others.
    apart = pd.Series(logarithm(output / output.groupby(industry).transform("median")), plants.index)
    is_this_year = (apart - np.log(by_last["factor"])).abs() < apart.abs()
    factor = by_size["factor"].where(has_size, by_last["factor"].where(is_this_year, 1.0))
    evidence = size_evidence(plants.assign(output=output, usual=usual, factor=factor, before=before), frame, totals)
    returns = returns.with_plants(usual_output=usual, unit=1.0, **evidence)

    is_open = ~plants["is_kept"] & (plants["status"] == USED)
    factor = factor.where(is_open & ~plants["output_is_scaled"] & ~evidence["has_wrong_size"], 1.0)
    sold = _slipped_lines(returns, returns.flows("shipments"), factor, usual, (*MADE, "exports"))
    right = returns.per_plant(returns.used / np.where(sold, returns.on_lines(factor), 1), returns.flows("shipments"))
    # Purchases can be judged only against an output that something else has confirmed.
    right = right.where((np.abs(logarithm(right / usual)) < _WIDEST) | evidence["has_wrong_size"])
    paid_factor = _factor_of_purchases(returns.total("purchases") / right, factor, industry)
    paid_factor = paid_factor.where(is_open & ~plants["purchases_are_scaled"], 1.0)
    paid = _slipped_lines(returns, returns.flows("purchases"), paid_factor, right, ("purchases",))

    factors = np.where(paid, returns.on_lines(paid_factor), np.where(sold, returns.on_lines(factor), 1.0))
    slipped = (factors != 1) & ~returns.lines["decided"].to_numpy() & (np.nan_to_num(returns.used) != 0)
    failed = record.test_plants(RULE, returns, returns.has(slipped).where(usual.notna() & output.notna()), 0.0)
    sizes = {"value": returns.used, "expected": returns.used / factors}
    sums = {
        name: returns.per_plant(values, slipped & sold).fillna(returns.per_plant(values, slipped))
        for name, values in sizes.items()
    }
    record.add_plants(RULE, returns, failed, "", is_grave=True, is_mended=plants["mend"], **sums)
    returns = returns.with_plants(unit=factor.where(plants["mend"], 1.0), has_slip=failed & ~plants["mend"])
    return returns.changed(slipped & returns.on_lines(plants["mend"]), sizes["expected"], RULE)


def _factor_of_purchases(ratios: pd.Series, of_output: pd.Series, industry: pd.Series) -> pd.Series:
    """The slip of the output, if purchases are nearer the usual with it mended too. Or else they may have their own."""
    sound = ratios.where((of_output == 1) & (ratios > 0))
    usual = sound.groupby(industry).transform("median").fillna(sound.median()).fillna(0.5)
    shared = of_output.where(np.abs(logarithm(ratios / of_output / usual)) < np.abs(logarithm(ratios / usual)), 1.0)
    return shared.where(shared != 1, slip_factors(ratios / shared, industry)["factor"])


def _slipped_lines(returns: Returns, among: Flags, factor: pd.Series, base: pd.Series, flows: tuple[str, ...]) -> Flags:
    """All the lines of the `flows` if most of those `among` them share the slip, and otherwise only those that do."""
    suspect = np.asarray(returns.on_lines(factor != 1))
    if not suspect.any():
        return suspect
    questions = returns.questions[0]
    logs = np.where(among, logarithm(returns.used / returns.on_lines(base)), np.nan)
    others = quartiles(np.where(suspect, np.nan, logs), questions).query("count >= 3")["centre"]
    offset = logs[suspect] - others.reindex(questions[suspect]).to_numpy()
    power, votes = np.log(returns.on_lines(factor)[suspect]), np.full(len(logs), np.nan)
    votes[suspect] = np.where(np.isnan(offset), np.nan, np.where(np.abs(offset - power) < np.abs(offset), 1, -1))
    majority = returns.per_plant(votes, among)
    whole = returns.on_lines(majority.isna() | (majority > 0))
    return np.asarray(suspect & np.where(whole, returns.flows(*flows), votes == 1))
