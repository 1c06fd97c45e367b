"""First estimates with their coverage, ready for the ledger."""

import pandas as pd

from makeuse.compilation.coverage.coverage_table import coverage_table
from makeuse.compilation.coverage.margin_coverage import margin_rules
from makeuse.compilation.coverage.residual_coverage import with_residual_coverage
from makeuse.compilation.estimates import Estimates
from makeuse.compilation.valuation.buyer_weights import margin_terms
from makeuse.compilation.valuation.margin_totals import given_margin_totals
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.account_tables import COVERAGE
from makeuse.files.given_totals import given_totals
from makeuse.surveys.survey_totals import Surveys


def with_coverage(inputs: Inputs, surveys: Surveys, first: pd.DataFrame) -> Outcome[Estimates]:
    """Coverage is settled before the ledger, so that no correction can change what another source is taken to mean."""
    margins = margin_rules(inputs, first)
    cells = first.assign(first=first["value"], ledger_lines="")
    rules, terms = margin_terms(inputs, margins.rows, given_margin_totals(inputs))
    estimates, findings = with_residual_coverage(
        inputs, Estimates(inputs.classifications, cells, given_totals(inputs), rules, margin_terms=terms)
    )
    table = coverage_table(inputs, surveys, estimates, margins.handed_on)
    return Outcome(estimates, {COVERAGE.name: table}, (*margins.findings, *findings))
