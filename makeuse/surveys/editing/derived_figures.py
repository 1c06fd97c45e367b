"""Figures that were worked out and not reported: sums of quarters, and what is left of a total."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from makeuse.core.array_types import Flags, Floats
from makeuse.core.business_surveys import Subtotal
from makeuse.core.inputs import Inputs
from makeuse.core.return_terms import FLOWS
from makeuse.surveys.editing.edit_rules import EditRecord, may_change
from makeuse.surveys.editing.ratio_bounds import ratio_bounds
from makeuse.surveys.plant_returns import USED, Returns

# A remainder within this factor of its usual share of output is never too odd to be taken.
_ORDINARY = 5.0


def raised_to_whole_years(inputs: Inputs, returns: Returns, record: EditRecord) -> Returns:
    """A change in inventories over some quarters says nothing of the others, and is left as it is."""
    parts = [survey.part_years for survey in inputs.surveys.values() if len(survey.part_years)]
    if not parts:
        return returns
    key, short = ["establishment", "flow", "item"], pd.concat(parts)
    among = returns.on_lines(returns.plants["status"] == USED) & ~returns.lines["decided"].to_numpy()
    among &= (np.nan_to_num(returns.used) != 0) & ~returns.flows("inventory_change")
    named = among & returns.lines["establishment"].isin(short["establishment"].unique()).to_numpy()
    covered = np.ones(len(among))
    covered[named] = returns.described(named)[key].merge(short, "left")["covered"].fillna(1.0)
    failed = record.test_lines("whole_year", returns, 1 - covered, among, 0.0)
    mended, whole = failed & may_change(returns), returns.used / covered
    record.add_lines("whole_year", returns, failed, expected=whole, is_grave=True, is_mended=mended)
    return returns.changed(mended, whole, "whole_year")


def remainder_lines(inputs: Inputs, returns: Returns) -> Flags:
    found = np.zeros(len(returns.lines), bool)
    for survey, remainder in _remainders(inputs):
        found |= _lines(returns, survey, remainder.parts[-1:])
    return found


def with_remainders(inputs: Inputs, before: Returns, returns: Returns, record: EditRecord) -> Returns:
    """Each remainder takes up what its parts have changed by since `before`, so that its total stands.

    Where a part was struck out, so is the remainder, and imputation shares the total between them.
    """
    for survey, remainder in _remainders(inputs):
        (*less, name), flow = remainder.parts, remainder.remainder_flow
        then = np.pad(before.used, (0, len(returns.used) - len(before.used)), constant_values=np.nan)
        sign = _lines(returns, survey, [remainder.total]).astype(float) - _lines(returns, survey, less)
        moved = (sign != 0) & (returns.used != then) & ~(np.isnan(returns.used) & np.isnan(then))
        moved &= returns.on_lines(returns.plants["status"] == USED)
        if not moved.any():
            continue
        shift = returns.per_plant(sign * (returns.used - np.nan_to_num(then)), moved)
        shift = shift.mask(returns.has(moved & np.isnan(returns.used)))
        is_moved, is_decided = returns.has(moved), returns.has(moved & returns.lines["decided"].to_numpy())
        # A remainder of zero has no line yet.
        is_new = is_moved & ~returns.has(_lines(returns, survey, [name]))
        wanted = pd.DataFrame({"establishment": is_new.index[is_new], "item": name.removeprefix(f"{flow}.")})
        returns = returns.with_missing(wanted.assign(flow=flow))
        own = _lines(returns, survey, [name])
        old = np.where(returns.on_lines(is_new), 0.0, returns.used)
        new = old + returns.on_lines(shift)
        among = own & returns.on_lines(is_moved) & ~returns.lines["decided"].to_numpy() & ~np.isnan(old)
        stands = among & _total_held_the_slip(returns, own & ~among, old, new) & (flow != "inventory_change")
        if len(short := inputs.surveys[survey].part_years):  # A person sets a whole year's figure.
            stands |= among & returns.on_lines(is_decided & is_decided.index.isin(short["establishment"].unique()))
        failed = record.test_lines("remainder", returns, np.ones(len(among)), among, 0.0)
        queued = failed & (~stands | returns.on_lines(is_decided))
        record.add_lines("remainder", returns, queued, expected=new, is_grave=False, is_mended=~stands)
        returns = returns.changed(among & (~stands | np.isnan(returns.used)), np.where(stands, old, new), "remainder")
        # A person's `impute` holds even where rules may change nothing.
        returns = returns.marked(among & np.isnan(new) & returns.on_lines(is_decided), decided=True)
    return returns


def _total_held_the_slip(returns: Returns, peers: Flags, old: Floats, new: Floats) -> Flags:
    """It did if the remainder would turn negative, or become doubtful and further from the usual than it was."""
    output, questions = returns.on_lines(returns.total("shipments").replace(0.0, np.nan)), returns.questions[0]
    bounds = ratio_bounds(np.where(peers, returns.used / output, np.nan), questions, _ORDINARY, _ORDINARY)
    was, now = (bounds.standing(values / output, questions).distance for values in (old, new))
    is_odd = (np.abs(now) > 1) & ((np.abs(now) > np.abs(was)) | (old == 0))
    return np.asarray((old >= 0) & ((new < 0) | is_odd))


def _remainders(inputs: Inputs) -> Iterator[tuple[str, Subtotal]]:
    for name, survey in inputs.surveys.items():
        yield from ((name, subtotal) for subtotal in survey.subtotals if subtotal.remainder_flow)


def _lines(returns: Returns, survey: str, names: Sequence[str]) -> Flags:
    """An item that stands in several flows is named with its flow."""
    found = returns.items(names)
    for flow in FLOWS:
        if items := [name.removeprefix(f"{flow}.") for name in names if name.startswith(f"{flow}.")]:
            found = found | (returns.flows(flow) & returns.items(items))
    return np.asarray(found & returns.on_lines(returns.plants["survey"] == survey))
