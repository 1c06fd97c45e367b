"""A first estimate of every cell: what is known directly, then the surveys, then the reference."""

import pandas as pd

from makeuse.compilation.estimates import KEY, line_sums, new_cells
from makeuse.compilation.reference import fill_from_reference
from makeuse.core.errors import RefusalError, amount_text
from makeuse.core.findings import Finding, findings_table
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.account_tables import FIRST_ESTIMATES, FIRST_FINDINGS
from makeuse.surveys.survey_totals import Surveys


def estimate_cells(inputs: Inputs, surveys: Surveys) -> Outcome[pd.DataFrame]:
    make, use = inputs.extract("make"), inputs.extract("use")
    census, census_findings = _census_cells(inputs, surveys.returns)
    spending = surveys.spending.groupby(["input", "purchaser"], as_index=False)["value"].sum()
    income = surveys.income.groupby(["source", "purchaser"], as_index=False)["value"].sum()
    alterability = inputs.settings.balancing.survey_alterability
    by_precedence = [
        new_cells("make", make["industry"], make["commodity"], make["value"], "make", make["alterability"].fillna(1)),
        new_cells("use", use["input"], use["purchaser"], use["value"], "use", use["alterability"].fillna(1)),
        new_cells(census["table_name"], census["row"], census["col"], census["value"], "manufactures", alterability),
        new_cells("use", spending["input"], spending["purchaser"], spending["value"], "famex", alterability),
        new_cells("use", income["source"], income["purchaser"], income["value"], "census_income", alterability),
    ]
    reported = pd.concat(by_precedence).drop_duplicates(KEY)
    filled, reference_findings = fill_from_reference(inputs, reported, line_sums(census, "make", "row").index)
    cells = FIRST_ESTIMATES.conform(pd.concat([reported, filled]))
    if not (cells.loc[cells["table_name"] == "make", "value"] != 0).any():
        raise RefusalError(
            f"Nothing in extracts/{inputs.region}/{inputs.year} says what the industries make. Add `make`, "
            "`manufactures`, or `outputs` with a reference: `reference_make`, or the year before once it is built."
        )
    return first_outcome(cells, (*census_findings, *reference_findings))


def first_outcome(cells: pd.DataFrame, findings: tuple[Finding, ...]) -> Outcome[pd.DataFrame]:
    return Outcome(cells, {FIRST_ESTIMATES.name: cells, FIRST_FINDINGS.name: findings_table(findings)}, findings)


def _census_cells(inputs: Inputs, returns: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """The returns by cell, scaled for non-response, with Use at purchasers' prices."""
    if returns.empty:
        return returns, []
    covered = line_sums(returns, "make", "row")
    wanted = inputs.extract("outputs").dropna(subset="value").set_index("industry")["value"]
    factors = (wanted / covered[covered > 0]).dropna()
    findings = [
        Finding(
            "non_response",
            industry,
            wanted[industry] - covered[industry],
            f"Its returns report output of {amount_text(covered[industry])}; they were scaled by {factor:.4f} "
            f"to the {amount_text(wanted[industry])} in `outputs`.",
        )
        for industry, factor in factors[(factors - 1).abs() > 1e-9].items()
    ]
    scaled = returns.assign(value=returns["value"] * returns["industry"].map(factors).astype(float).fillna(1.0))
    return _with_own_margins(inputs, scaled.groupby(KEY, as_index=False)["value"].sum()), findings


def _with_own_margins(inputs: Inputs, cells: pd.DataFrame) -> pd.DataFrame:
    """Census exports and inventories are at producers' prices, so a margin row that names them comes on top."""
    rules = inputs.extract("margins")
    rules = rules[rules["purchaser"].isin(inputs.classifications.final_demand.index)]
    own = rules.assign(table_name="use").groupby(["table_name", "commodity", "purchaser"])[["value", "rate"]].sum()
    own = own.reindex(pd.MultiIndex.from_frame(cells[KEY]), fill_value=0.0)
    for _, commodity, purchaser in own.index[own["rate"] >= 1]:
        message = f"The rates on {commodity} bought by {purchaser} leave nothing for the census's producers' value."
        raise RefusalError(inputs.problem("margins", message + " Make them sum to less than 1.", column="rate"))
    return cells.assign(value=(cells["value"] + own["value"].to_numpy()) / (1 - own["rate"].to_numpy()))
