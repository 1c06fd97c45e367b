"""Finish the returns by imputing, and record every difference between what was reported and what is used."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from makeuse.core.errors import amount_text, listed
from makeuse.core.finding_kinds.kind_declarations import WARNING, Severity
from makeuse.core.findings import Finding
from makeuse.core.identities import Identity, Judge, residuals
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.survey_tables import EDIT_COUNTS, RETURN_CHANGES, RETURN_LINES
from makeuse.core.words import quoted
from makeuse.surveys.editing.edit_rules import RULES, failures_table
from makeuse.surveys.editing.imputation import impute
from makeuse.surveys.editing.return_edits import NO_RETURNS, Edited
from makeuse.surveys.plant_returns import Returns

EDITS_ACCOUNTED = Identity("edits_accounted", "The returns as read, with the recorded changes, are the returns used.")
_MOST_NAMED = 10
# A replaced figure that was possible, and at least this share of its industry's output, needs a person's word.
_WEIGHTY = 0.05
_FATES = {
    "output_to_size": "The return was set aside.",
    "unit_slip": "It was rescaled, but it may be its size or its last return that is wrong.",
}


@dataclass(frozen=True, eq=False)
class Completed:
    """`failures` are those that nothing has settled."""

    returns: Returns
    failures: pd.DataFrame


def complete_returns(inputs: Inputs, edited: Edited | None, judge: Judge) -> Outcome[Completed | None]:
    if edited is None:
        return Outcome(None, exempt={EDITS_ACCOUNTED: NO_RETURNS})
    record, plants = edited.record.continued(judge), edited.returns.plants
    doubted = failures_table(*record.failures).query("is_grave and not is_mended")["establishment"].unique()
    returns = impute(inputs, edited.returns, edited.last, pd.Series(plants.index.isin(doubted), plants.index), record)
    failures, counts, changes = failures_table(*record.failures), record.count_table(returns), _changes(returns)
    lines = returns.lines.assign(industry=returns.text_on_lines("industry"))
    lines = lines[~(np.isnan(returns.used) & lines["reported"].isna()).to_numpy()] if lines["used"].hasnans else lines
    return Outcome(
        Completed(returns, failures[~failures["is_mended"]]),
        {RETURN_LINES.name: lines[RETURN_LINES.names], RETURN_CHANGES.name: changes, EDIT_COUNTS.name: counts},
        (*_summary(counts, changes, returns), *_doubtful_changes(returns, failures)),
        {EDITS_ACCOUNTED: _accounted(inputs, returns, changes)},
    )


def with_returns_as_used(inputs: Inputs, completed: Completed | None) -> Inputs:
    """For tracing an odd cell to its lines. A slip that was mended is no longer a suspect."""
    if completed is None:
        return inputs
    returns = completed.returns
    rows = returns.lines[["establishment", "flow", "item", "file", "line"]]
    rows = rows.assign(value=returns.used, industry=returns.text_on_lines("industry"))
    return replace(
        inputs, extracts={**inputs.extracts, "manufactures": rows.dropna() if rows["value"].hasnans else rows}
    )


def _changes(returns: Returns) -> pd.DataFrame:
    lines = returns.described((returns.lines["rule"] != "").to_numpy())
    difference = lines["used"].fillna(0.0) - lines["reported"].fillna(0.0)
    lines["moved"] = difference * lines["establishment"].map(returns.plants["design"]).astype(float).fillna(1.0)
    lines = lines[(difference != 0) | (lines["reported"].isna() & lines["used"].notna())]
    return lines.sort_values("moved", key=abs, ascending=False, kind="stable")[RETURN_CHANGES.names]


def _accounted(inputs: Inputs, returns: Returns, changes: pd.DataFrame) -> pd.DataFrame:
    """By industry and flow, from the extract's own rows. The gap is a share of what is used, not of the slips."""
    read, keys = inputs.extract("manufactures"), ["industry", "flow"]
    used = returns.lines[["flow", "used"]].assign(industry=returns.text_on_lines("industry"))
    terms = [(read, "value", 1), (changes, "used", 1), (changes, "reported", -1), (used, "used", -1)]
    sums = pd.concat(
        pd.DataFrame({"gap": sign * rows[name], "size": rows[name].abs() * (1 if rows is used else 1e-6)})
        .groupby([rows[key] for key in keys], observed=True)
        .sum()
        .reset_index()
        .astype(dict.fromkeys(keys, "str"))
        for rows, name, sign in terms
    )
    sums = sums.groupby(keys).sum()
    return residuals(sums["gap"], sums["size"])


def _summary(counts: pd.DataFrame, changes: pd.DataFrame, returns: Returns) -> list[Finding]:
    findings = []
    for survey, own in changes.groupby(changes["establishment"].map(returns.plants["survey"])):
        by_rule = own["rule"].where(own["rule"].isin(list(RULES)), "decisions").value_counts()
        message = (
            f"Figures were changed or imputed in {own['establishment'].nunique():,} of its returns: "
            f"{listed((f'{count:,} by {rule}' for rule, count in by_rule.items()), 12)}. `return_changes` lists them."
        )
        findings.append(Finding("returns_edited", survey, own["moved"].abs().sum(), message))
    for rule in counts[~counts["rule"].isin(list(RULES)) & (counts["failed"] > 0)].itertuples():
        message = f"{rule.failed:,} of {rule.passed + rule.failed:,} returns break {quoted(rule.description)}."
        findings.append(Finding("own_rule_failed", rule.survey, 0.0, message))
    return findings


def _doubtful_changes(returns: Returns, failures: pd.DataFrame) -> list[Finding]:
    """Changes that are likely but not certain, and too large to pass without a word."""
    mended = failures[failures["is_mended"]]
    if mended.empty:
        return []
    plants = returns.plants.assign(output=returns.total("shipments"), design=returns.plants["design"].fillna(1.0))
    plants["whole"] = (plants["output"] * plants["design"]).groupby(plants["industry"]).transform("sum")
    mended = mended.join(plants[["industry", "output", "design", "whole", "is_unsure"]], on="establishment")
    numbers, questions = returns.questions
    cells = np.bincount(numbers, np.abs(np.nan_to_num(returns.used)) * returns.on_lines(plants["design"]))
    cell = mended.merge(questions.assign(cell=cells), "left")["cell"].set_axis(mended.index)
    rule, stake = mended["rule"], mended["amount"] * mended["design"]
    is_possible = (rule == "item_share") & ((mended["value"] < mended["output"]) | (mended["flow"] == "shipments"))
    is_guess = is_possible | ((rule == "unit_slip") & mended["is_unsure"])
    doubtful = (rule == "output_to_size") | (is_guess & (mended["amount"] > _WEIGHTY * mended["whole"]))
    doubtful |= rule.isin(["answered", "both_sides", "sign"]) & (stake > 4 * _WEIGHTY * mended["whole"])
    # A change that is large only beside its own cell warns if it is material.
    listed_ones = mended.assign(stake=stake, is_large=doubtful)[doubtful | (is_possible & (stake > cell / 2))]
    findings = []
    for row in listed_ones.sort_values(["is_large", "stake"], ascending=False).head(_MOST_NAMED).itertuples():
        what = f"{row.flow} of {quoted(row.item)}" if row.item else row.flow or "figures"
        was = "were missing" if np.isnan(row.value) else f"of {amount_text(row.value)} failed `{row.rule}`"
        message = (
            f"{row.file}, line {row.line}: in the return of {quoted(row.establishment)}, {what} {was}, where about "
            f"{amount_text(row.expected)} would be usual. {_FATES.get(row.rule, 'Another figure was used.')}"
        )
        severity: Severity | None = WARNING if row.is_large else None
        cause = f"return {row.establishment}"
        findings.append(Finding("large_edit", row.establishment, row.stake, message, severity, cause))
    return findings
