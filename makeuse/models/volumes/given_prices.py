"""The prices that figures at the previous year's prices imply: to stand in for indexes, and to be looked at."""

import numpy as np
import pandas as pd

from makeuse.core.array_types import Floats
from makeuse.core.classifications import AXES
from makeuse.core.errors import amount_text, listed
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.models.volumes.given_figures import GivenFigures, as_tables, cell_places, cell_values
from makeuse.models.volumes.indexes import FLOWS, SUSPECT

# A flow is given whole if the cells that are left out of it, as zeros may be, are within this share of its commodity.
_SLIGHT = 0.01


def _volume_ratios(given: GivenFigures) -> Floats:
    """For each cell, constant over current prices in the narrowest figure that prices it; NaN if none does."""
    values = cell_values(given.accounts)
    ratios, sums = np.full(len(values), np.nan), given.sums
    with np.errstate(divide="ignore", invalid="ignore"):
        of_totals = np.abs(given.totals["value"].to_numpy() / (sums @ values))
        for row in np.argsort(-np.diff(sums.indptr), kind="stable"):
            if given.totals["priced"].iloc[row]:
                ratios[sums.indices[sums.indptr[row] : sums.indptr[row + 1]]] = of_totals[row]
        places = given.cells["place"].to_numpy()
        ratios[places] = np.abs(given.cells["value"].to_numpy() / values[places])
    return np.where(np.isinf(ratios), 1.0, ratios)


def implied_relatives(given: GivenFigures) -> tuple[pd.DataFrame, pd.Index]:
    """Commodities by flows: the price of each that needs no index. Also, the commodities whose uses are all given."""
    accounts, codes = given.accounts, given.accounts.classifications
    values, ratios = np.abs(cell_values(accounts)), _volume_ratios(given)
    lacking = np.isnan(ratios)
    lacking[given.withheld] = False
    dummies = codes.dummies("industries")

    def by_flow(cells: Floats, *, real: bool = False) -> pd.DataFrame:
        make, use = as_tables(accounts, cells)
        make, use = (make.drop(index=dummies), use.drop(columns=dummies)) if real else (make, use)
        use = use.loc[make.columns]
        trade = {flow: use[codes.of_kind("final_demand", flow)].sum(axis=1) for flow in FLOWS[1:]}
        return pd.DataFrame({"domestic": make.sum(), **trade, "uses": use.sum(axis=1)})

    size, left = by_flow(values), by_flow(values * lacking, real=True)
    priced, volume = by_flow(values * ~np.isnan(ratios)), by_flow(values * np.nan_to_num(ratios))
    prices = (priced / volume).where((priced > 0) & (volume > 0))
    # What is left of a commodity that is given as zero throughout has no price, and any will do.
    usual = prices["uses"].fillna(prices["domestic"]).mask(priced.any(axis=1) & ~volume.any(axis=1), 1.0)
    whole = left.le(_SLIGHT * size.max(axis=1), axis=0) & ((priced > 0) | (left == 0))
    # With every use given, output is what they add up to.
    settled = (whole & (size > 0)).where(~whole["uses"], other=True, axis=0)
    implied = prices.where(prices.notna(), usual, axis=0).where(settled)[FLOWS]
    return implied.drop(index=codes.dummies("commodities")), size.index[whole["uses"] & (priced["uses"] > 0)]


def review_given(inputs: Inputs, given: GivenFigures) -> list[Finding]:
    return [*_far_from_current(given), *_moved_since(inputs, given)]


def _far_from_current(given: GivenFigures) -> list[Finding]:
    accounts, values = given.accounts, cell_values(given.accounts)
    margins = given.margin_sums(accounts.margins) @ accounts.margins["value"].to_numpy(float)
    figures = pd.concat([given.cells, given.totals, given.margins], ignore_index=True)
    figures["current"] = np.r_[values[given.cells["place"].to_numpy()], given.sums @ values, margins]
    stocks = as_tables(accounts, np.arange(len(values)))[1][
        accounts.classifications.of_kind("final_demand", "inventories")
    ]
    gap = (figures["value"] - figures["current"]).abs()
    odd = ~(figures["current"] / figures["value"]).between(1 / SUSPECT, SUSPECT) & (gap > 4 * figures["precision"])
    # Net inventories are a difference of two stocks, and may well change sign.
    odd &= ~figures["place"].isin(stocks.to_numpy().ravel())
    findings = []
    for extract, rows in figures.assign(gap=gap)[odd].sort_values("gap", ascending=False).groupby("extract"):
        texts = (
            f"line {row.line:.0f} ({amount_text(row.value)} against {amount_text(row.current)})"
            for row in rows.itertuples()
        )
        message = (
            f"Some figures in {extract} are far from their values at current prices, or of the other sign: "
            f"{listed(texts, 5)}. They were taken as given. Check their codes, signs and unit."
        )
        findings.append(Finding("previous_prices_far", extract, rows["gap"].max(), message))
    return findings


def _moved_since(inputs: Inputs, given: GivenFigures) -> list[Finding]:
    """A given figure stays, so whatever moved its cell at current prices shows as a change of price."""
    values, findings = cell_values(given.accounts), []
    for table in AXES:
        rows = inputs.extract(table).dropna(subset="value")
        first = pd.Series(rows["value"].to_numpy(), cell_places(given.accounts, table, rows))
        cells = given.cells.assign(first=given.cells["place"].map(first), now=values[given.cells["place"].to_numpy()])
        cells["move"] = (cells["now"] - cells["first"]).abs()
        moved = cells[cells["move"] > np.maximum(2 * cells["precision"], 1e-3 * cells["first"].abs())]
        if len(moved):
            texts = (
                f"{row.name.partition(' / ')[2]} from {amount_text(row.first)} to {amount_text(row.now)}"
                for row in moved.sort_values("move", ascending=False).itertuples()
            )
            extract = moved["extract"].iloc[0]
            message = (
                f"The ledger or the balancing moved cells of {table} at current prices: {listed(texts, 5)}. Their "
                f"figures in {extract} stay as given, so each move counts as a change of price. If it is one of "
                "volume, correct the figure there, or leave it out to have the cell deflated."
            )
            findings.append(Finding("previous_prices_outdated", extract, moved["move"].sum(), message))
    return findings
