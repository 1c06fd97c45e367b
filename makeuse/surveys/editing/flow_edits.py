"""Signs, exports and inventories: what a return's flows must be beside one another."""

import numpy as np

from makeuse.core.array_types import Flags
from makeuse.core.settings.survey_settings import Editing
from makeuse.surveys.editing.edit_rules import EditRecord, may_change, tested_lines
from makeuse.surveys.editing.ratio_bounds import NEAR, logarithm, ratio_bounds, standing_in_group
from makeuse.surveys.plant_returns import Returns

# Exports this many times the shipments are a slip, and no matter of timing or valuation.
_IMPOSSIBLE = 10.0
# A negative remainder within this share of output comes of rounding.
_ROUNDING = 0.005


def edit_signs(returns: Returns, positive_items: set[str], is_remainder: Flags, record: EditRecord) -> Returns:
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
    mended = failed & may_change(returns)
    expected = np.where(is_remainder, 0.0, size)
    record.add_lines("sign", returns, failed, expected=expected, is_grave=True, is_mended=mended)
    # If the figure is an ordinary one but for its sign, only the sign slipped. But nobody typed a remainder's.
    is_unknown = np.where(is_remainder, ~(shares < _ROUNDING), np.abs(peers.distance) > 1)
    return returns.changed(mended, np.where(is_unknown, np.nan, expected), "sign")


def edit_inventories(returns: Returns, limits: Editing, record: EditRecord) -> Returns:
    """Work in progress may be most of a year's output, so a large change stands if the size or last return needs it."""
    among = returns.flows("inventory_change") & tested_lines(returns) & (returns.used != 0)
    if not among.any():
        return returns
    shipped, usual = returns.total("shipments").fillna(0.0), returns.plants["usual_output"]
    base = returns.on_lines(np.fmax(shipped, usual).where(lambda value: value > 0))
    shares = np.where(among, np.abs(returns.used) / base, np.nan)
    peers = standing_in_group(shares, returns.questions[0], limits.doubtful, limits.grave)
    # Small changes vary without bound, so only those of a fifth of output are questioned, and all above half.
    distance = np.fmax(np.where(shares > 0.2, peers.distance.clip(0), 0.0), 2 * shares)
    with_it, without = (returns.on_lines(shipped) + returns.used * part for part in (1, 0))
    misfit = [
        np.nan_to_num(np.abs(logarithm(output / returns.on_lines(usual))), nan=np.inf) for output in (with_it, without)
    ]
    failed = record.test_lines("inventories", returns, np.where(misfit[0] < misfit[1], 0.0, distance), among)
    grave = failed & (peers.is_grave | (shares > 1))
    mended = grave & may_change(returns) & (shares > 1) & ((misfit[1] < NEAR) | (with_it < 0) | (shares > _IMPOSSIBLE))
    record.add_lines("inventories", returns, failed, expected=0.0, is_grave=grave, is_mended=mended)
    return returns.changed(mended, np.nan, "inventories")


def edit_exports(returns: Returns, record: EditRecord) -> Returns:
    exported = returns.flows("exports") & tested_lines(returns)
    if not exported.any():
        return returns
    exports, shipped = returns.total("exports"), returns.total("shipments").fillna(0.0)
    is_asked = returns.has(exported) & ~returns.has(returns.flows("shipments") & np.isnan(returns.used))
    rule, excess = "exports_within_shipments", (exports / shipped - 1).clip(lower=0).where(is_asked)
    failed = record.test_plants(rule, returns, excess, 0.001)
    limit = returns.on_lines(shipped.where(failed & (shipped > 0)))
    struck = exported & (returns.used > _IMPOSSIBLE * limit) & may_change(returns)
    columns = {"value": exports, "expected": shipped, "is_grave": True, "is_mended": returns.has(struck)}
    record.add_plants(rule, returns, failed, "exports", **columns)
    return returns.changed(struck, np.nan, rule)
