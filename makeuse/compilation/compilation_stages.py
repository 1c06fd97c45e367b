"""The stages from a project's files to balanced tables."""

import pandas as pd

from makeuse.compilation.accounting_identities import CONTROLS_MET, LOCKS_KEPT, QUERIES
from makeuse.compilation.balance import balance_tables
from makeuse.compilation.coverage.covered_estimates import with_coverage
from makeuse.compilation.estimates import Estimates
from makeuse.compilation.first_estimates import estimate_cells
from makeuse.compilation.hidden.treatment import treat_suppressed
from makeuse.compilation.idle_codes import without_idle_codes
from makeuse.compilation.jumps import check_jumps
from makeuse.compilation.ledger import apply_ledger
from makeuse.compilation.plausibility.estimate_review import review_estimates
from makeuse.compilation.plausibility.move_review import review_moves
from makeuse.compilation.plausibility.plausibility_checks import OF_ESTIMATES, OF_MOVES
from makeuse.compilation.previous_year import load_inputs
from makeuse.compilation.regional.standing_estimates import with_sized_reference
from makeuse.compilation.series.series_revisions import summarise_revisions
from makeuse.compilation.stored_estimates import REBALANCE, stored_estimates
from makeuse.compilation.valuation.basic_prices import VALUATION_QUERIES, basic_price_outcome
from makeuse.compilation.valuation.binding_margins import MARGIN_TOTALS_MET
from makeuse.compilation.valuation.margin_removal import remove_margins
from makeuse.compilation.valuation.producers_prices import Valued
from makeuse.compilation.valuation.residuals import derive_residuals
from makeuse.core.accounts import Accounts
from makeuse.core.identities import Identity
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas import valuation_tables
from makeuse.core.schemas.account_tables import (
    ADJUSTMENTS,
    CHANGES,
    CONSTRAINTS,
    COVERAGE,
    FIRST_ESTIMATES,
    FIRST_FINDINGS,
    GAPS,
    MAKE,
    MARGINS,
    MOVES,
    USE,
    USE_PURCHASERS,
)
from makeuse.core.schemas.reading_tables import INPUT_ACCOUNT
from makeuse.core.schemas.series_tables import JUMPS, REVISED_CELLS, SERIES_REVISIONS, SUPERSEDED
from makeuse.core.schemas.survey_tables import APPLIED_DECISIONS
from makeuse.core.stages import stage
from makeuse.surveys.editing.change_record import Completed, with_returns_as_used
from makeuse.surveys.survey_stages import SURVEYS
from makeuse.surveys.survey_totals import Surveys
from makeuse.warehouse.held_builds import wait_for_earlier_review
from makeuse.warehouse.staging import Run

EXTRACTS_VALID = Identity("extracts_valid", "Every extract holds known codes and finite numbers within their ranges.")


def input_outcome(inputs: Inputs) -> Outcome[Inputs]:
    inputs = without_idle_codes(with_sized_reference(inputs))
    decided = {APPLIED_DECISIONS.name: inputs.decisions} if len(inputs.decisions) else {}
    return Outcome(inputs, {INPUT_ACCOUNT.name: inputs.account, **decided}, inputs.findings)


@stage("reading", suites=[EXTRACTS_VALID])
def project_inputs(run: Run) -> Outcome[Inputs]:
    """Settings, classifications, concordances, extracts and the ledger, read and validated."""
    wait_for_earlier_review(run)
    return input_outcome(load_inputs(run.root, run.partition))


@stage("estimating", tables=[FIRST_ESTIMATES, FIRST_FINDINGS, SUPERSEDED, REVISED_CELLS])
def first_estimates(
    run: Run, project_inputs: Inputs, survey_totals: Surveys, survey_quality: pd.DataFrame
) -> Outcome[pd.DataFrame]:
    """Every cell with its source and alterability: direct figures first, then surveys, then the reference.

    The `rebalance` job takes them from the current build, and stops if any extract has changed since.
    """
    stored = stored_estimates(project_inputs) if run.job == REBALANCE else None
    return stored or estimate_cells(project_inputs, survey_totals, survey_quality)


@stage("estimating", tables=[COVERAGE])
def source_coverage(
    project_inputs: Inputs, survey_totals: Surveys, first_estimates: pd.DataFrame
) -> Outcome[Estimates]:
    """What each source covers, and so which imports and surplus are residuals and which margin rates are handed on."""
    return with_coverage(project_inputs, survey_totals, first_estimates)


@stage("estimating", tables=[ADJUSTMENTS])
def adjusted_estimates(project_inputs: Inputs, source_coverage: Estimates) -> Outcome[Estimates]:
    """The first estimates after the analysts' ledger."""
    return apply_ledger(project_inputs, source_coverage)


@stage("estimating")
def complete_estimates(project_inputs: Inputs, adjusted_estimates: Estimates) -> Outcome[Estimates]:
    """No cell is `x` any more: hidden amounts go through the dummy codes, or are estimated."""
    return treat_suppressed(project_inputs, adjusted_estimates)


@stage("valuing")
def producers_values(project_inputs: Inputs, complete_estimates: Estimates) -> Outcome[Valued]:
    """Each purchase's margin rates, fitted to any margin totals, and so its value at producers' prices."""
    return remove_margins(project_inputs, complete_estimates)


@stage("valuing")
def residuals(project_inputs: Inputs, producers_values: Valued) -> Outcome[Valued]:
    """Surplus and imports, where nothing reports them."""
    return derive_residuals(project_inputs, producers_values)


@stage("balancing", checks=OF_ESTIMATES, tables=[GAPS])
def gaps(project_inputs: Inputs, imputed_returns: Completed | None, residuals: Valued) -> Outcome[Valued]:
    """Each commodity's and industry's imbalance before anything is moved, and whether the estimates are believable."""
    return review_estimates(with_returns_as_used(project_inputs, imputed_returns), residuals)


@stage(
    "balancing",
    checks=[*QUERIES, CONTROLS_MET, LOCKS_KEPT, MARGIN_TOTALS_MET, *OF_MOVES],
    tables=[USE, MAKE, USE_PURCHASERS, MARGINS, CHANGES, MOVES, CONSTRAINTS],
)
def balanced_tables(project_inputs: Inputs, imputed_returns: Completed | None, gaps: Valued) -> Outcome[Accounts]:
    """Make and Use in both valuations, with every identity and binding total met."""
    return review_moves(
        with_returns_as_used(project_inputs, imputed_returns), gaps, balance_tables(project_inputs, gaps)
    )


@stage("valuing", checks=list(VALUATION_QUERIES), tables=valuation_tables.OUTPUTS)
def basic_prices(project_inputs: Inputs, balanced_tables: Accounts) -> Outcome[None]:
    """Supply and Use from basic to purchasers' prices, layer by layer, and value added by industry."""
    return basic_price_outcome(balanced_tables, project_inputs.settings)


@stage("series", tables=[SERIES_REVISIONS])
def series_revisions(project_inputs: Inputs, balanced_tables: Accounts) -> Outcome[None]:
    """How far a benchmark, or a year between two, was revised from the version before."""
    return summarise_revisions(project_inputs, balanced_tables)


@stage("series", tables=[JUMPS])
def jumps(project_inputs: Inputs, balanced_tables: Accounts) -> Outcome[None]:
    """Coefficients, margin rates and import shares that moved sharply since the year before."""
    return check_jumps(project_inputs, balanced_tables)


COMPILATION = (
    project_inputs,
    *SURVEYS,
    first_estimates,
    source_coverage,
    adjusted_estimates,
    complete_estimates,
    producers_values,
    residuals,
    gaps,
    balanced_tables,
    basic_prices,
    series_revisions,
    jumps,
)
