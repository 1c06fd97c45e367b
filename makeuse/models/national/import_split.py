"""Use split into domestic and imported, from what is known of imports by buyer, and the identities of the split."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.array_types import Flags, Floats
from makeuse.core.findings import Finding
from makeuse.core.identities import TOLERANCE, Identity, residuals
from makeuse.core.inputs import Inputs
from makeuse.core.matrices import to_cells, to_matrix
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.import_tables import IMPORT_SOURCES, IMPORTED_USE, USE_DOMESTIC, USE_IMPORTED
from makeuse.core.settings.model_settings import Model
from makeuse.models.national import import_findings
from makeuse.models.national.coefficients import CANCELLED
from makeuse.models.national.earlier_imports import EarlierImports, earlier_imports
from makeuse.models.national.given_imports import GivenImports, given_imports
from makeuse.models.national.import_allocation import ImportMarket, allocated
from makeuse.models.national.import_totals import buyers_totals, fitted_to_totals
from makeuse.models.national.leakages import importable, imports_by_shares

SPLIT_ADDS_UP = Identity(
    "domestic_plus_imported_equals_use",
    "The domestic and imported parts of each purchase add up to it, and a commodity's domestic uses to its output.",
)
IMPORTS_USED = Identity(
    "imported_uses_equal_imports", "Each commodity's imported uses add up to its imports, as far as buyers have room."
)
GIVEN_MET = Identity(
    "given_imports_met",
    "The import matrix has each cell and total of `imported_use`, as the findings say it was taken.",
)
SPLIT_CHECKS = (SPLIT_ADDS_UP, IMPORTS_USED, GIVEN_MET)


@dataclass(frozen=True, eq=False)
class _Known:
    """The import matrix of the commodities `rows`, and the imports that it has no room for.

    `cells` and `totals` are the given figures once they are reconciled, and NaN elsewhere.
    """

    rows: Flags
    imported: Floats
    unplaced: Floats
    cells: Floats
    totals: Floats
    sources: pd.DataFrame
    findings: tuple[Finding, ...]


def split_use(inputs: Inputs, accounts: Accounts) -> Outcome[pd.DataFrame | None]:
    """The value is the import matrix of the commodities of which something is known by buyer, if there are any."""
    market, settings = ImportMarket(accounts), inputs.settings.model
    imported = imports_by_shares(accounts, settings).to_numpy(float, copy=True)
    expected = _placed_by_shares(market, settings)
    earlier = earlier_imports(inputs, market)
    has_information = len(inputs.extract(IMPORTED_USE.name)) or earlier.covered.any()
    given = given_imports(inputs, market) if has_information else None
    known = given and _known(inputs, market, given, earlier)
    if known:
        imported[known.rows], expected[known.rows] = (
            known.imported[known.rows],
            (market.imports - known.unplaced)[known.rows],
        )
    tables = split_tables(market, imported)
    domestic, imported = (
        to_matrix(tables[table.name], "input", "purchaser", *market.axes).to_numpy()
        for table in (USE_DOMESTIC, USE_IMPORTED)
    )
    sizes = pd.Series(np.abs(market.use).sum(axis=1) + accounts.make.abs().sum(), market.axes[0])
    measured = {
        SPLIT_ADDS_UP: _split_residuals(market, domestic, imported, sizes),
        IMPORTS_USED: residuals(pd.Series(imported.sum(axis=1) - expected, sizes.index), sizes),
    }
    if given and known and len(lines := _given_residuals(market, given, known, imported)):
        measured[GIVEN_MET] = lines
    exempt = {GIVEN_MET: "No imports are given by buyer."}
    if not known:
        return Outcome(None, tables, measured=measured, exempt=exempt)
    matrix = market.frame(imported)[known.rows]
    return Outcome(matrix, tables | {IMPORT_SOURCES.name: known.sources}, known.findings, measured, exempt=exempt)


def split_tables(market: ImportMarket, imported: Floats) -> dict[str, pd.DataFrame]:
    """The largest imports column of each row of `use_domestic` holds the imports that no buyer takes."""
    columns = market.columns("imports")
    domestic = (market.use - imported) * ~columns
    domestic[np.abs(domestic) <= CANCELLED * np.abs(market.use)] = 0.0
    if columns.any():
        supplied = market.use[:, columns]
        left = supplied.sum(axis=1) + imported.sum(axis=1)
        rows = np.flatnonzero(np.abs(left) > 0.1 * TOLERANCE * np.abs(market.use).sum(axis=1))
        domestic[rows, np.flatnonzero(columns)[np.abs(supplied[rows]).argmax(axis=1)]] = left[rows]
    parts = {USE_DOMESTIC.name: domestic, USE_IMPORTED.name: imported}
    return {name: to_cells(market.frame(values), "input", "purchaser") for name, values in parts.items()}


def _placed_by_shares(market: ImportMarket, settings: Model) -> Floats:
    most = importable(market.accounts, settings).to_numpy()
    return np.where(market.whole, market.imports, np.minimum(market.imports, most))


def _known(inputs: Inputs, market: ImportMarket, given: GivenImports, earlier: EarlierImports) -> _Known | None:
    is_given, has_total = ~np.isnan(given.usable), ~np.isnan(given.totals)
    rows = (is_given.any(axis=1) | earlier.covered | given.is_whole | has_total.any()) & market.use.any(axis=1)
    first, unplaced = allocated(market, given.usable, given.closed, earlier.shares)
    imported = fitted_to_totals(market, given, first)
    totals = buyers_totals(market, given, imported)
    import_findings.refuse_misfit(inputs, market, given, imported, totals)

    down, across = np.nonzero(((market.use != 0) & ~market.columns("imports") | (imported != 0)) & rows[:, None])
    if not len(down):
        return None
    stated = (~np.isnan(given.cells) | (given.closed & given.is_whole))[down, across]
    otherwise = "totals" if has_total.any() else np.where(earlier.covered[down], "earlier", "remainder")
    sources = pd.DataFrame(
        {
            "input": market.axes[0].take(down),
            "purchaser": market.axes[1].take(across),
            "source": np.select([stated, market.whole[down]], ["given", "non_competing"], otherwise),
            "purchase": market.use[down, across],
            "given": given.cells[down, across],
            "value": imported[down, across],
        }
    )
    moved = float((sources["value"] - sources["given"]).abs().round(9).sum())
    unsaid = ~is_given & ~given.closed & ~has_total & ~(np.nan_to_num(earlier.shares) > 0) & rows[:, None]
    findings = (
        import_findings.summary(inputs, given, sources.groupby("source")["value"].sum().to_dict(), earlier.name, moved),
        *import_findings.cell_findings(market, given, imported),
        *import_findings.total_findings(market, given, totals),
        *import_findings.inferred_re_exports(market, imported, unsaid),
    )
    cells = np.where(is_given & rows[:, None], first, np.nan)
    return _Known(rows, imported, unplaced, cells, np.where(has_total, totals, np.nan), sources, findings)


def _split_residuals(market: ImportMarket, domestic: Floats, imported: Floats, sizes: pd.Series) -> pd.DataFrame:
    """Two lines for each commodity: its worst cell, and its output."""
    gaps = np.abs(domestic + imported - market.use) * ~market.columns("imports")
    cells = pd.Series(gaps.max(axis=1, initial=0.0), sizes.index)
    output = domestic.sum(axis=1) - market.accounts.commodity_output
    return pd.concat(
        [residuals(cells, sizes), residuals(output.add_prefix("output of "), sizes.add_prefix("output of "))]
    )


def _given_residuals(market: ImportMarket, given: GivenImports, known: _Known, imported: Floats) -> pd.DataFrame:
    """A line for the worst given cell of each commodity, and one for each buyer's total."""
    is_given, buyers = ~np.isnan(known.cells), "total of " + market.axes[1]
    gaps = np.where(is_given, np.abs(imported - known.cells), 0.0).max(axis=1)
    cells = pd.DataFrame({"gap": gaps, "size": np.abs(imported).sum(axis=1)}, market.axes[0])[is_given.any(axis=1)]
    gaps = buyers_totals(market, given, imported) - known.totals
    totals = pd.DataFrame({"gap": gaps, "size": np.abs(imported).sum(axis=0)}, buyers)[~np.isnan(known.totals)]
    return pd.concat([residuals(lines["gap"], lines["size"]) for lines in (cells, totals)], ignore_index=True)
