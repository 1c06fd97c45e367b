"""Once returns have their cells: how good each cell is, and which returns could move one most."""

import pandas as pd

from makeuse.core.code_columns import figures_of
from makeuse.core.findings import Finding
from makeuse.core.identities import Identity, residuals
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.survey_tables import RETURN_REVIEWS, RETURN_WEIGHTS, SURVEY_CELLS
from makeuse.surveys.editing.return_edits import NO_RETURNS
from makeuse.surveys.editing.review_queue import ranked_failures, review_findings
from makeuse.surveys.survey_totals import Surveys
from makeuse.surveys.weighting.cell_quality import census_quality
from makeuse.surveys.weighting.final_weights import Weighted

CELLS_TRACED = Identity(
    "cells_traced", "The returns, with their recorded weights and shares, add to the surveys' cells."
)
_MUCH = 0.3


def review_surveys(inputs: Inputs, weighted: Weighted | None, surveys: Surveys) -> Outcome[pd.DataFrame]:
    if weighted is None or surveys.returns.empty:
        tables = {SURVEY_CELLS.name: surveys.quality} if len(surveys.quality) else {}
        return Outcome(surveys.quality, tables, exempt={CELLS_TRACED: NO_RETURNS})
    weights = weighted.weights
    weights = weights.assign(to_total=weights["industry"].map(surveys.response).astype(float).fillna(1.0))
    weights = weights.assign(
        weight=weights["weight"] * weights["to_total"], size=weights["size"].where(weights["size"] > 0)
    )
    census = census_quality(inputs, weighted, surveys.item_cells, surveys.response)
    quality = pd.concat([census, surveys.quality], ignore_index=True)
    queue, findings = RETURN_REVIEWS.empty(), []
    if len(weighted.failures):
        queue = ranked_failures(weighted.returns, weighted.failures, weights["weight"], surveys.item_cells)
        findings = review_findings(queue, weighted.returns.plants["mend"])
    return Outcome(
        quality,
        {SURVEY_CELLS.name: quality, RETURN_REVIEWS.name: queue, RETURN_WEIGHTS.name: weights.reset_index()},
        (*findings, *_mostly_imputed(census)),
        {CELLS_TRACED: _traced(inputs, census, surveys)},
    )


def _mostly_imputed(census: pd.DataFrame) -> list[Finding]:
    cells = census[census["imputed_share"] > _MUCH].assign(
        amount=lambda own: (own["imputed_share"] * own["estimate"]).abs()
    )
    return [
        Finding(
            "mostly_imputed",
            f"{cell.row} / {cell.col}",
            cell.amount,
            f"{cell.imputed_share:.0%} of the survey's {cell.table_name} cell was imputed.",
        )
        for cell in cells.nlargest(10, "amount").itertuples()
    ]


def _traced(inputs: Inputs, census: pd.DataFrame, surveys: Surveys) -> pd.DataFrame:
    """Additions to inventories and withdrawals are left out, as an enterprise's plants net out between the two."""
    summed = surveys.returns
    summed = summed.assign(estimate=summed["value"] * figures_of(summed["industry"], surveys.response).fillna(1.0))
    terms = pd.concat([summed, census.assign(estimate=-census["estimate"])])
    netted = inputs.classifications.of_kind("final_demand", "inventory_additions", "inventory_withdrawals")
    terms = terms.assign(size=terms["estimate"].abs() / 2)[
        ~((terms["table_name"] == "use") & terms["col"].isin(netted))
    ]
    cells = terms.groupby(["table_name", "row", "col"])[["estimate", "size"]].sum()
    return residuals(cells["estimate"], cells["size"] + 1e-6 * cells["size"].max())
