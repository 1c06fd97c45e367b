"""A build's `multiplier_intervals`, and the tables that say what they rest on."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from makeuse.compilation.estimates import KEY, Estimates
from makeuse.compilation.hidden.entropy_estimates import fill_hidden
from makeuse.compilation.reference import reference_cells
from makeuse.compilation.valuation.margin_removal import remove_margins
from makeuse.core.accounts import Accounts
from makeuse.core.errors import RefusalError
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.interval_tables import CELL_ERRORS, HELD_TOTALS, INTERVAL_BASIS, MULTIPLIER_INTERVALS
from makeuse.files.given_totals import firm, printed_precision
from makeuse.models.national.indicators import MONEY
from makeuse.models.national.multipliers import MILLION
from makeuse.models.national.national_models import NationalModels
from makeuse.models.uncertainty import error_causes as causes
from makeuse.models.uncertainty.cell_deviations import CellSources, is_borrowed
from makeuse.models.uncertainty.error_model import ErrorModel, places, side_by_side, with_estimates
from makeuse.models.uncertainty.reference_ages import History, Reference, history, reference_of

_FEW_INDUSTRIES = 20
_COARSE = " In the one test on a table of so few industries, the intervals were far too narrow."
_STATEMENTS = {
    causes.SAMPLING: "Cells from surveys have their sampling error, and an allowance for imputed figures.",
    causes.HIDDEN: "Suppressed cells are known only from their totals.",
    causes.BALANCING: "Reported cells did not add up, which shows errors of about the size of the gaps.",
    causes.REGIONAL_PATTERN: "The region's industries are taken to buy as the nation's do.",
    causes.REGIONAL_TRADE: "What the region buys from itself, and not from the rest of the nation, is estimated.",
}


def interval_outcome(
    inputs: Inputs,
    given: Estimates,
    quality: pd.DataFrame,
    changes: pd.DataFrame,
    models: NationalModels,
    multipliers: pd.DataFrame,
) -> Outcome[None]:
    """`given` are the estimates after the ledger, which still have their `x` cells."""
    settings, accounts = inputs.settings.intervals, models.open.tables
    if (size := max(accounts.make.shape[0], accounts.make.shape[1] // 2)) > settings.most_industries:
        return _left_out(f"the table is too large. Set `most_industries = {size}` under [intervals] to have them.")
    try:
        hidden = _hidden_cells(inputs, given, accounts)
        is_routed = len(hidden) and inputs.settings.suppressed.treatment == "dummy"
        sources = CellSources(
            inputs, with_estimates(accounts, hidden) if is_routed else accounts, changes, quality, hidden
        )
        borrowed = changes[is_borrowed(changes)].assign(value=changes["balanced"])
        tests = history(inputs, accounts, pd.concat([borrowed[hidden.columns], hidden]))
        patterned = {table for table in hidden["table_name"].unique() if f"reference_{table}" in inputs.extracts}
        reference = reference_of(inputs, accounts, {*borrowed["table_name"].unique(), *patterned})
        cells = sources.errors(reference, settings.drift or tests.pace)
        held = firm(given.totals).rename(columns={"table": "table_name", "column": "col"})[KEY].drop_duplicates()
        errors = ErrorModel(models, cells, HELD_TOTALS.conform(held))
        below, above = errors.reach() if len(cells) else (None, None)
    except RefusalError:
        if given.cells["value"].notna().all():
            raise
        # The refusal's own words may hold values, and are about a treatment that was not chosen.
        return _left_out("the totals do not allow an estimate of the suppressed cells. `makeuse ranges` says why.")

    basis = pd.DataFrame(list(_basis(inputs, cells, reference, tests)), columns=INTERVAL_BASIS.names)
    wanted = (multipliers["model"] == "open") & (multipliers["effect"] == "total")
    rows = multipliers[wanted].assign(low=lambda m: m["value"], high=lambda m: m["value"])
    if below is not None and above is not None:
        rates = errors.published.rates
        at = rates.index.get_indexer(rows["indicator"]), rates.columns.get_indexer(rows["industry"])
        unit = np.where(rows["indicator"].isin(MONEY), 1.0, MILLION / inputs.settings.scale)
        rows = rows.assign(low=rows["value"] - below[at] * unit, high=rows["value"] + above[at] * unit)
    counted = ", ".join(basis.loc[basis["subject"] != causes.BACKTEST, "subject"])
    rows = rows.assign(basis=np.where(rows["low"] < rows["high"], counted, causes.NO_KNOWN_ERROR))
    tables = {MULTIPLIER_INTERVALS.name: rows, INTERVAL_BASIS.name: INTERVAL_BASIS.conform(basis)}
    if len(cells):
        tables |= {CELL_ERRORS.name: cells} | ({HELD_TOTALS.name: errors.held} if len(held) else {})
    return Outcome(None, tables, () if inputs.settings.regionalized else reference.findings)


def _left_out(why: str) -> Outcome[None]:
    message = f"The multipliers have no intervals, because {why}"
    return Outcome(None, findings=(Finding("intervals_left_out", MULTIPLIER_INTERVALS.name, 0.0, message),))


def _hidden_cells(inputs: Inputs, given: Estimates, accounts: Accounts) -> pd.DataFrame:
    """The cells that arrived as `x`, with what `treatment = "estimate"` gives them at producers' prices."""
    hidden = given.cells.loc[given.cells["value"].isna(), [*KEY, "value"]]
    if hidden.empty:
        return hidden
    if inputs.settings.suppressed.treatment == "dummy":
        filled = given.estimated or fill_hidden(given, reference_cells(inputs), printed_precision(inputs)).value
        accounts = remove_margins(inputs, filled).value.accounts
    return hidden.assign(value=side_by_side(accounts)[places(accounts.classifications, hidden)])


def _basis(
    inputs: Inputs, cells: pd.DataFrame, reference: Reference, tests: History
) -> Iterator[tuple[str, int, float, str]]:
    counts, nothing = cells["cause"].value_counts(), float("nan")
    if causes.AGE in counts:
        old = cells[cells["cause"] == causes.AGE]
        age = float((old["age"] * old["value"].abs()).sum() / (old["value"].abs().sum() or 1.0))
        if drift := inputs.settings.intervals.drift:
            pace = f"They drift {drift:g} times as fast as is usual, by the setting `drift`."
        elif tests.count:
            pace = f"They drift {tests.pace:.2f} times as fast as is usual, by the project's own back-tests."
        else:
            pace = "They are taken to drift as fast as is usual, since the project has no back-test."
        coarse = _COARSE * (len(inputs.classifications.industries) < _FEW_INDUSTRIES)
        yield causes.AGE, len(old), age, f"{reference.statement} {pace}{coarse}"
    yield from ((cause, int(counts[cause]), nothing, said) for cause, said in _STATEMENTS.items() if cause in counts)
    if tests.count:
        yield causes.BACKTEST, tests.count, tests.drift, "Each reported table was fitted to the sums of the next."
    if cells.empty:
        said = (
            "The tables have no known error: every cell was reported, and they add up. That does not make them exact. "
            "Whoever compiled them estimated many cells, and nothing here says how well."
        )
        yield causes.NO_KNOWN_ERROR, 0, nothing, said
