"""A first estimate of every cell: what is known directly, then the surveys, then the reference."""

import numpy as np
import pandas as pd

from makeuse.compilation.coverage.partial_surveys import whole_industries
from makeuse.compilation.estimates import KEY, REFERENCE, new_cells
from makeuse.compilation.pattern_fill import fill_from_reference
from makeuse.core.errors import RefusalError
from makeuse.core.findings import Finding, findings_table
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.account_tables import FIRST_ESTIMATES, FIRST_FINDINGS
from makeuse.files.given_margins import census_margin_rules
from makeuse.surveys.survey_totals import Surveys
from makeuse.surveys.weighting.cell_quality import alterability_of


def estimate_cells(inputs: Inputs, surveys: Surveys, quality: pd.DataFrame) -> Outcome[pd.DataFrame]:
    filled, findings = fill_from_reference(inputs, surveys, _reported_cells(inputs, surveys, quality))
    cells = FIRST_ESTIMATES.conform(filled)
    if not (cells.loc[cells["table_name"] == "make", "value"] != 0).any():
        raise RefusalError(
            f"Nothing in extracts/{inputs.region}/{inputs.year} says what the industries make. Add `make`, "
            "`manufactures`, or `outputs` with a reference: `reference_make`, or the year before once it is built.",
            *(finding.message for finding in inputs.findings if finding.kind == "reference_not_built"),
        )
    return first_outcome(cells, (*findings, *_hidden_in_reference(inputs, cells)))


def first_outcome(cells: pd.DataFrame, findings: tuple[Finding, ...]) -> Outcome[pd.DataFrame]:
    return Outcome(cells, {FIRST_ESTIMATES.name: cells, FIRST_FINDINGS.name: findings_table(findings)}, findings)


def _reported_cells(inputs: Inputs, surveys: Surveys, quality: pd.DataFrame) -> pd.DataFrame:
    make, use = inputs.extract("make"), inputs.extract("use")
    census = _census_cells(inputs, surveys)
    spending = surveys.spending.groupby(["input", "purchaser"], as_index=False)["value"].sum()
    income = surveys.income.groupby(["source", "purchaser"], as_index=False)["value"].sum()
    alterability = inputs.settings.balancing.survey_alterability
    bought = new_cells("use", use["input"], use["purchaser"], use["value"], "use", use["alterability"].fillna(1))
    if len(census):
        # A purchasers' value that equals the census's producers' value shows that the cell bears no other margin.
        final = census[census["col"].isin(inputs.classifications.final_demand.index)]
        theirs = bought[KEY].merge(final, on=KEY, how="left")["value"]
        bought.loc[np.isclose(bought["value"], theirs, rtol=1e-9, atol=0), "source"] = "manufactures"
    made = new_cells("make", make["industry"], make["commodity"], make["value"], "make", make["alterability"].fillna(1))
    surveyed = pd.concat(
        [
            new_cells(
                census["table_name"], census["row"], census["col"], census["value"], "manufactures", alterability
            ),
            new_cells("use", spending["input"], spending["purchaser"], spending["value"], "famex", alterability),
            new_cells("use", income["source"], income["purchaser"], income["value"], "census_income", alterability),
        ],
        ignore_index=True,
    )
    if len(quality):
        weak = quality.assign(own=alterability_of(quality, inputs.settings.balancing))
        surveyed["alterability"] = surveyed.merge(weak, "left", [*KEY, "source"])["own"].fillna(alterability)
    return pd.concat([made, bought, surveyed]).drop_duplicates(KEY)


def _census_cells(inputs: Inputs, surveys: Surveys) -> pd.DataFrame:
    """The returns by cell, scaled for non-response, with Use at purchasers' prices."""
    if surveys.returns.empty:
        return surveys.returns
    return _with_own_margins(inputs, whole_industries(inputs, surveys))


def _with_own_margins(inputs: Inputs, cells: pd.DataFrame) -> pd.DataFrame:
    """Census exports and inventories are at producers' prices, so a margin row that names them comes on top."""
    rules = census_margin_rules(inputs)
    rules = rules[rules["purchaser"].isin(inputs.classifications.final_demand.index)]
    own = rules.assign(table_name="use").groupby(["table_name", "commodity", "purchaser"])[["value", "rate"]].sum()
    own = own.reindex(pd.MultiIndex.from_frame(cells[KEY]), fill_value=0.0)
    for _, commodity, purchaser in own.index[own["rate"] >= 1]:
        message = f"The rates on {commodity} bought by {purchaser} leave nothing for the census's producers' value."
        raise RefusalError(inputs.problem("margins", message + " Make them sum to less than 1.", column="rate"))
    return cells.assign(value=(cells["value"] + own["value"].to_numpy()) / (1 - own["rate"].to_numpy()))


def _hidden_in_reference(inputs: Inputs, cells: pd.DataFrame) -> list[Finding]:
    """The amount is that of the borrowed cells in the lines that have an `x`, which stand in for the hidden ones."""
    findings = []
    for table, line, axis in (("make", "industry", "row"), ("use", "purchaser", "col")):
        reference = inputs.extract(name := f"reference_{table}")
        if len(hidden := reference.loc[reference["value"].isna(), line]):
            own = cells[
                (cells["table_name"] == table) & (cells["source"] == REFERENCE) & cells[axis].isin(hidden.unique())
            ]
            message = f"{len(hidden):,} cells of {name} are x. The visible cells of their lines take their place."
            findings.append(Finding("reference_suppressed", name, own["value"].abs().sum(), message))
    return findings
