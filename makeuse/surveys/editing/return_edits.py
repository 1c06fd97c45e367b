"""Put the returns to every rule in turn, and mend what is certain."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from makeuse.core.errors import listed
from makeuse.core.findings import Finding
from makeuse.core.identities import CheckResult, Identity, Judge
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.files.given_totals import firm, given_totals, industry_totals
from makeuse.surveys.concordances import items_of
from makeuse.surveys.editing import flow_edits, own_rules
from makeuse.surveys.editing.derived_figures import raised_to_whole_years, remainder_lines, with_remainders
from makeuse.surveys.editing.edit_rules import RULES, EditRecord, failures_table
from makeuse.surveys.editing.last_returns import LastReturns, last_returns
from makeuse.surveys.editing.near_copies import near_copies
from makeuse.surveys.editing.output_edits import edit_output
from makeuse.surveys.editing.purchase_edits import edit_purchases
from makeuse.surveys.editing.return_decisions import with_decisions
from makeuse.surveys.editing.unit_slips import mend_unit_slips
from makeuse.surveys.plant_returns import GONE, USED, Returns
from makeuse.surveys.reported_returns import reported_returns

NO_RETURNS = "There are no business returns."
EDITS_PASSED = Identity("edits_passed", "No return that can hardly be right is used as it stands.", blocking=False)


@dataclass(frozen=True, eq=False)
class Edited:
    returns: Returns
    record: EditRecord
    last: LastReturns


def edit_returns(inputs: Inputs, judge: Judge) -> Outcome[Edited | None]:
    if inputs.extract("manufactures").empty and inputs.decisions.empty:
        return Outcome(None, exempt={EDITS_PASSED: NO_RETURNS})
    record, last, limits = EditRecord(judge), last_returns(inputs), inputs.settings.editing
    returns, findings = reported_returns(inputs)
    returns = _without_repeated_lines(returns, record)
    returns, lapsed = with_decisions(inputs, returns, record)
    returns = _without_copies(returns, inputs, record)
    returns = raised_to_whole_years(inputs, returns, record)
    frame = inputs.extract("frame")
    totals = industry_totals(firm(given_totals(inputs))) if len(frame) else pd.Series(dtype=float)
    returns = mend_unit_slips(returns, last, frame, totals, record)
    own_rules.edit_by_settings(inputs, returns, last, record)
    codes = inputs.classifications
    positive = codes.of_kind("commodities", "ordinary", "non_competing").union(codes.of_kind("primary_inputs", "wages"))
    signed = flow_edits.edit_signs(returns, items_of(inputs, positive), remainder_lines(inputs, returns), record)
    signed = with_remainders(inputs, returns, signed, record)
    returns = flow_edits.edit_inventories(signed, limits, record)
    returns = edit_output(returns, last, frame, limits, record)
    returns = flow_edits.edit_exports(returns, record)
    returns = edit_purchases(returns, last, own_rules.parts_that_add_up(inputs, returns), limits, record)
    returns = with_remainders(inputs, signed, returns, record)
    own_rules.edit_described(inputs, returns, record)

    grave = failures_table(*record.failures).query("is_grave and not is_mended")["rule"]
    # Users' rules may hold figures, so Dagster is told only that one of them failed.
    rules = tuple(grave.where(grave.isin(list(RULES)), "your own rules").unique())
    verdict = CheckResult(EDITS_PASSED.name, not rules, 0.0, rules, EDITS_PASSED.description)
    edited = Edited(returns, record.continued(Judge()), last)
    return Outcome(edited, findings=(*findings, *lapsed, *_mostly_slipped(returns)), cautions=(verdict,))


def _without_repeated_lines(returns: Returns, record: EditRecord) -> Returns:
    """Reading lets a row through twice only if its value is the same, and returns may be mended."""
    repeated = np.diff(np.nan_to_num(returns.used), prepend=np.nan) == 0
    for name in ("establishment", "flow", "item"):
        repeated &= np.diff(returns.lines[name].cat.codes.to_numpy(), prepend=-1) == 0
    if not repeated.any():
        return returns
    failed = record.test_lines("repeated_line", returns, repeated.astype(float), np.ones_like(repeated), 0.0)
    record.add_lines("repeated_line", returns, failed, expected=0.0, is_grave=True, is_mended=True)
    return returns.changed(failed, 0.0, "repeated_line", decided=True, kept=True)


def _without_copies(returns: Returns, inputs: Inputs, record: EditRecord) -> Returns:
    plants = returns.plants
    originals = pd.Series(dict(inputs.copies), dtype="str").reindex(plants.index)
    # If a person has excluded the original, the copy is the one that counts.
    is_copy = (originals.map(plants["status"]) == USED) & ~plants["is_kept"] & (plants["status"] == USED)
    is_near = near_copies(returns) & ~plants["is_kept"]
    failed = record.test_plants("repeated_return", returns, is_copy | is_near, 0.0)
    columns = {"value": returns.total("shipments"), "expected": 0.0, "is_grave": True, "is_mended": is_copy}
    record.add_plants("repeated_return", returns, failed, "", **columns)
    return returns.set_aside(failed & is_copy, GONE, "repeated_return")


def _mostly_slipped(returns: Returns) -> list[Finding]:
    """Where many returns were rescaled, it may be the others that are wrong, or the sizes."""
    if (returns.plants["unit"] == 1).all():
        return []
    plants = returns.plants.assign(output=returns.total("shipments"))[lambda plants: plants["status"] == USED]
    findings = []
    for industry, own in plants[(plants["unit"] != 1).groupby(plants["industry"]).transform("mean") > 1 / 3].groupby(
        "industry"
    ):
        slipped = own[own["unit"] != 1]
        message = (
            f"{len(slipped):,} of the {len(own):,} returns of {industry} were taken to be in the wrong unit, and "
            f"rescaled: {listed(slipped.index, 5)}."
        )
        findings.append(Finding("many_unit_slips", industry, slipped["output"].sum(), message))
    return findings
