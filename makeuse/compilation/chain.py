"""The stages up to balancing as plain calls, for commands that publish nothing and so need no Dagster run."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from makeuse.compilation.balance import balance_tables
from makeuse.compilation.commodity_balances import record_gaps
from makeuse.compilation.first_estimates import estimate_cells
from makeuse.compilation.hidden.treatment import treat_suppressed
from makeuse.compilation.ledger import apply_ledger
from makeuse.compilation.previous_year import load_inputs
from makeuse.compilation.valuation.producers_prices import Valued, remove_margins
from makeuse.compilation.valuation.residuals import derive_residuals
from makeuse.core.accounts import Accounts
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.partitions import only
from makeuse.files.project_files import list_partitions
from makeuse.surveys.survey_totals import Surveys, aggregate_surveys


@dataclass(frozen=True, eq=False)
class Draft:
    """Everything before the solver."""

    surveys: Surveys
    valued: Valued
    stages: tuple[Outcome[Any], ...]


@dataclass(frozen=True, eq=False)
class Compiled:
    inputs: Inputs
    surveys: Surveys
    accounts: Accounts
    stages: tuple[Outcome[Any], ...]

    @property
    def findings(self) -> tuple[Finding, ...]:
        return (*self.inputs.findings, *(finding for stage in self.stages for finding in stage.findings))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: table for stage in self.stages for name, table in stage.tables.items()}


def estimate(inputs: Inputs) -> Draft:
    surveys = aggregate_surveys(inputs)
    first = estimate_cells(inputs, surveys.value)
    adjusted = apply_ledger(inputs, first.value)
    complete = treat_suppressed(inputs, adjusted.value)
    valued = remove_margins(inputs, complete.value)
    residual = derive_residuals(inputs, valued.value)
    gaps = record_gaps(inputs, residual.value)
    return Draft(surveys.value, gaps.value, (surveys, first, adjusted, complete, valued, residual, gaps))


def compile_inputs(inputs: Inputs) -> Compiled:
    draft = estimate(inputs)
    balanced = balance_tables(inputs, draft.valued)
    return Compiled(inputs, draft.surveys, balanced.value, (*draft.stages, balanced))


def compile_project(root: Path, region: str | None = None, year: int | None = None) -> Compiled:
    return compile_inputs(load_inputs(root, only(list_partitions(root), region, year, "folder of extracts")))
