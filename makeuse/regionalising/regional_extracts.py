"""A region's estimate as extracts. They take none of the usual names, which are left for local figures."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from makeuse.compilation.coverage.margin_coverage import margins_as_rules
from makeuse.compilation.regional.standing_estimates import satellite_bases
from makeuse.compilation.regional.supply_pool import overlap, trade_within_nation
from makeuse.core.errors import listed
from makeuse.core.matrices import to_cells
from makeuse.core.schemas.regional_tables import REFERENCE_OUTPUTS, REFERENCE_SATELLITES, SUPPLY_POOL
from makeuse.core.settings.regional_settings import Regionalized
from makeuse.regionalising.industry_shares import Region, Remarks
from makeuse.regionalising.scaled_tables import Nation, Scaled
from makeuse.regionalising.size_file import jobs_account
from makeuse.warehouse.builds import Build

Extract = tuple[str, pd.DataFrame]


@dataclass(frozen=True, eq=False)
class Estimate:
    """`quotients` are Flegg's, if that is the method."""

    region: Region
    tables: Scaled
    retained: pd.Series
    quotients: pd.DataFrame | None

    @property
    def trade(self) -> tuple[pd.Series, pd.Series]:
        """Sales to the rest of the nation and purchases from it."""
        market = self.tables.market
        is_traded = ~market.index.isin(self.tables.accounts.classifications.of_kind("commodities", "fictive"))
        least = 1e-12 * market.abs().max(axis=1)
        sales, purchases = (
            flow.where(is_traded & (flow > least), 0.0) for flow in trade_within_nation(market, self.retained)
        )
        return sales, purchases


def extracts(
    build: Build, nation: Nation, estimate: Estimate, how: Regionalized, remarks: Remarks
) -> Iterator[Extract]:
    tables, accounts = estimate.tables, estimate.tables.accounts
    # An industry that the region lacks keeps a pattern, for the day that someone gives it an output.
    lacking = tables.share.index[tables.share == 0]
    make, use = accounts.make.copy(), accounts.use_purchasers.copy()
    make.loc[lacking] = nation.accounts.make.loc[lacking] * tables.size
    use[lacking] = nation.accounts.use_purchasers[lacking] * tables.size
    sales, purchases = estimate.trade
    use = pd.concat([use, pd.DataFrame({how.exports: sales, how.imports: -purchases})], axis=1).fillna(0.0)
    yield "reference_make", to_cells(make, "industry", "commodity")
    yield "reference_use", _with_own_wages(use, estimate, remarks)
    output = accounts.industry_output.clip(lower=0)
    yield REFERENCE_OUTPUTS.name, output.rename_axis("industry").reset_index(name="value")
    pool = tables.market.assign(retained=estimate.retained).rename_axis("commodity").reset_index()
    yield SUPPLY_POOL.name, pool[SUPPLY_POOL.names]
    yield from _margins(nation, estimate, lacking)
    if estimate.quotients is not None or len(build.table("import_sources")):
        yield "reference_imported_use", _import_matrix(nation, estimate, lacking)
    yield REFERENCE_SATELLITES.name, _satellites(build, estimate)
    yield "household_fuels", build.table("household_fuels")
    yield "other_income", _other_income(build, tables.size)


def _with_own_wages(use: pd.DataFrame, estimate: Estimate, remarks: Remarks) -> pd.DataFrame:
    """Surplus takes the difference from the nation's rate of wages."""
    codes, wages = estimate.tables.accounts.classifications, estimate.region.wages.dropna()
    paid, surplus = (codes.of_kind("primary_inputs", kind) for kind in ("wages", "surplus"))
    before = use.loc[paid, wages.index].sum()
    wages = wages[before > 0]
    more = (wages - before[wages.index]).where(lambda gap: gap.abs() > 1e-9 * wages, 0.0)
    if surplus.empty:
        if more.any():
            remarks.warnings.append(
                f"{estimate.region.name}: the table has no surplus to take the difference, so wages keep the nation's "
                "share of output."
            )
        wages = wages[more == 0]
    losing = []
    for code in wages.index[more[wages.index] != 0]:
        use.loc[paid, code] *= wages[code] / before[code]
        row = use.loc[surplus, code].idxmax()
        losing += [code] * bool(use.at[row, code] >= 0 > use.at[row, code] - more[code])
        use.at[row, code] -= more[code]
    if losing:
        remarks.warnings.append(f"{estimate.region.name}: the wages of {listed(losing)} leave a negative surplus.")
    cells = to_cells(use, "input", "purchaser")
    is_own = cells["input"].isin(paid) & cells["purchaser"].isin(wages.index)
    return cells.assign(alterability=np.where(is_own, 0.0, np.nan)) if is_own.any() else cells


def _margins(nation: Nation, estimate: Estimate, lacking: pd.Index) -> Iterator[Extract]:
    if nation.accounts.margins.empty:
        return
    own, national = margins_as_rules(estimate.tables.accounts), margins_as_rules(nation.accounts)
    rates = pd.concat([own, national[national["purchaser"].isin(lacking)]]).dropna(subset="rate")
    yield "reference_margins", rates[["commodity", "purchaser", "margin", "rate"]]
    # A margin on a purchase of zero has no rate.
    yield "margins", own.dropna(subset="value")[["commodity", "purchaser", "margin", "value"]]


def _import_matrix(nation: Nation, estimate: Estimate, lacking: pd.Index) -> pd.DataFrame:
    """Each purchase's imports from abroad, as in the nation, and from the rest of the nation."""
    tables, market = estimate.tables, estimate.tables.market
    theirs, bought = nation.accounts.use.loc[market.index], tables.accounts.use.loc[market.index].copy()
    domestic = 1 - (nation.imported / theirs.where(theirs != 0)).fillna(0.0).clip(0, 1)
    local = pd.DataFrame(1.0, bought.index, bought.columns) if estimate.quotients is None else estimate.quotients
    asked = (bought.clip(lower=0) * domestic * local).drop(columns=nation.abroad).sum(axis=1)
    local = local.mul((estimate.retained * overlap(market) / asked.where(asked > 0)).fillna(0.0), axis=0).clip(0, 1)
    local.loc[nation.accounts.classifications.of_kind("commodities", "fictive")] = 1.0
    bought[lacking] = theirs[lacking] * tables.size
    imported = bought * (1 - domestic * local)
    imported[nation.abroad] = (nation.imported[nation.abroad] * tables.size).clip(upper=bought[nation.abroad])
    cells = to_cells(imported.where(bought > 0, 0.0).clip(lower=0), "input", "purchaser")
    purchases = to_cells(bought, "input", "purchaser", "purchase")
    return cells.merge(purchases, on=["input", "purchaser"])


def _satellites(build: Build, estimate: Estimate) -> pd.DataFrame:
    national, output = build.table("satellites"), satellite_bases(build.accounts)
    rates = national.assign(
        intensity=national["value"] / national["industry"].map(output[output > 0]).astype(float), value=np.nan
    )
    jobs = estimate.region.jobs[estimate.tables.share > 0].dropna()
    own = pd.DataFrame({"account": jobs_account(build), "industry": jobs.index, "value": jobs.to_numpy()})
    rows = pd.concat([own, rates.dropna(subset="intensity")]).drop_duplicates(["account", "industry"])
    return rows.sort_values(["account", "industry"])[REFERENCE_SATELLITES.names]


def _other_income(build: Build, size: float) -> pd.DataFrame:
    """Households are one sector, as nothing tells the region's income groups."""
    rows = build.table("other_income")
    rows = rows.groupby(["source", "kind"], as_index=False)["value"].sum()
    return rows.assign(value=rows["value"] * size)
