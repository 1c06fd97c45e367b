"""Stage 1: read, validate and aggregate."""

from makeuse.assets.stage import stage
from makeuse.compilation.previous_year import load_inputs
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.expectations.adapter import EXTRACTS_VALID, check_extracts
from makeuse.surveys.survey_totals import SURVEYS_CONSERVED, Surveys, aggregate_surveys
from makeuse.warehouse.staging import Run


@stage("reading", checks=[EXTRACTS_VALID])
def project_inputs(run: Run) -> Outcome[Inputs]:
    """Settings, classifications, concordances, extracts and the ledger, read and validated."""
    inputs = load_inputs(run.root, run.partition)
    return Outcome(inputs, findings=inputs.findings, checks=(check_extracts(inputs),))


@stage("reading", checks=[SURVEYS_CONSERVED])
def survey_totals(project_inputs: Inputs) -> Outcome[Surveys]:
    """Census returns, family spending and census income, aggregated in DuckDB to the tables' codes."""
    return aggregate_surveys(project_inputs)
