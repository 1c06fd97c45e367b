"""A first estimate of every cell: what is known directly, then the surveys, then the reference."""

import numpy as np
import pandas as pd

from makeuse.compilation.coverage.partial_surveys import whole_industries
from makeuse.compilation.estimates import KEY, REFERENCE, new_cells
from makeuse.compilation.pattern_fill import fill_from_reference
from makeuse.compilation.regional.standing_estimates import own_figures
from makeuse.compilation.series.benchmark_tables import COLUMNS, superseded_cells
from makeuse.compilation.series.between_benchmarks import has_margins
from makeuse.compilation.series.own_tables import GIVEN, REVISED
from makeuse.core.classifications import AXES
from makeuse.core.errors import RefusalError, amount_text
from makeuse.core.findings import Finding, findings_table
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.account_tables import FIRST_ESTIMATES, FIRST_FINDINGS
from makeuse.core.schemas.series_tables import REVISED_CELLS, SUPERSEDED
from makeuse.files.given_margins import census_margin_rules
from makeuse.surveys.survey_totals import Surveys
from makeuse.surveys.weighting.cell_quality import alterability_of


def estimate_cells(inputs: Inputs, surveys: Surveys, quality: pd.DataFrame) -> Outcome[pd.DataFrame]:
    filled, findings = fill_from_reference(inputs, surveys, _reported_cells(inputs, surveys, quality))
    if len(revised := _revised_cells(inputs)):
        is_revised = pd.MultiIndex.from_frame(filled[KEY]).isin(pd.MultiIndex.from_frame(revised[KEY]))
        filled = filled.assign(source=filled["source"].mask(is_revised & filled["source"].isin(list(AXES)), REVISED))
    cells = FIRST_ESTIMATES.conform(filled)
    if not (cells.loc[cells["table_name"] == "make", "value"] != 0).any():
        raise RefusalError(
            f"Nothing in extracts/{inputs.region}/{inputs.year} says what the industries make. Add `make`, "
            "`manufactures`, or `outputs` with a reference: `reference_make`, or the year before once it is built.",
            *(finding.message for finding in inputs.findings if finding.kind == "reference_not_built"),
        )
    findings += [*_hidden_in_reference(inputs, cells), *_other_prices(inputs, cells)]
    return first_outcome(inputs, cells, tuple(findings))


def first_outcome(inputs: Inputs, cells: pd.DataFrame, findings: tuple[Finding, ...]) -> Outcome[pd.DataFrame]:
    tables = {FIRST_ESTIMATES.name: cells, FIRST_FINDINGS.name: findings_table(findings)}
    if inputs.year in inputs.settings.series.benchmarks and len(superseded := superseded_cells(inputs)):
        tables[SUPERSEDED.name] = superseded
    if len(revised := _revised_cells(inputs)):
        tables[REVISED_CELLS.name] = revised.merge(cells.loc[cells["source"] == REVISED, KEY])
    return Outcome(cells, tables, findings)


def _revised_cells(inputs: Inputs) -> pd.DataFrame:
    """The cells of the year's own tables that the benchmarks revised, or that come from its superseded tables."""
    parts = [
        rows[rows[GIVEN].notna() & ((rows["value"] != rows[GIVEN]) | (f"superseded_{table}" in inputs.extracts))]
        .rename(columns={**dict(zip(COLUMNS[table], ("row", "col"), strict=True)), "value": "revised"})
        .assign(table_name=table)[REVISED_CELLS.names]
        for table in AXES
        if GIVEN in (rows := inputs.extract(table))
    ]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def _other_prices(inputs: Inputs, cells: pd.DataFrame) -> list[Finding]:
    """A year without margins is at producers' prices, and so is no pattern for purchases at purchasers' prices."""
    if "reference_use" in inputs.files or inputs.reference_margins is not None or not has_margins(inputs):
        return []
    bought = cells[(cells["table_name"] == "use") & cells["row"].isin(inputs.classifications.commodities.index)]
    borrowed = bought.loc[bought["source"] == REFERENCE, "value"].abs().sum()
    message = (
        f"Purchases of {amount_text(borrowed)} take their pattern from a year without margins, which is at producers' "
        "prices. This year's margins were taken off them all the same, so goods come out too low, and trade and "
        "transport too high."
    )
    return [Finding("reference_valuation", "", borrowed, message)] * bool(borrowed > 0.01 * bought["value"].abs().sum())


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
    direct = pd.concat([made, bought])
    # A cell that is in neither extract comes from a superseded table or a benchmark, and gives way to a survey.
    is_old = np.concatenate([(rows["line"] == 0) & (GIVEN in rows) for rows in (make, use)])
    return pd.concat([direct[~is_old], surveyed, direct[is_old], own_figures(inputs)]).drop_duplicates(KEY)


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
