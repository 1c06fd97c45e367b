"""The interregional model's identities."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from makeuse.core.array_types import Floats
from makeuse.core.identities import Identity, compare, residuals
from makeuse.core.schemas.regional_tables import FLOWS
from makeuse.models.interregional import regional_multipliers
from makeuse.models.interregional.closed_regions import ClosedRegions
from makeuse.models.interregional.economies import Economies
from makeuse.models.interregional.interregional_model import InterregionalModel, interregional_model
from makeuse.models.interregional.trade_positions import HOME_BUYERS, demand, import_shares, positions
from makeuse.models.national.coefficients import column_totals
from makeuse.models.national.model_identities import gross_flows
from makeuse.models.national.multipliers import multipliers as national_multipliers
from makeuse.models.national.unearned_income import FROM_COMMUTING

SHARES = Identity("trade_shares_sum_to_one", "Regional shares and the import share of each commodity sum to 1.")
TRADE = Identity(
    "interregional_exports_equal_imports", "What each region exports to the others is what they import from it."
)
BASE_YEAR = Identity("regions_give_base_year_output", "The base year's final demand gives back each region's output.")
ALONE = Identity("one_region_equals_national_model", "Without trade, each region has its national model's multipliers.")
EXHAUSTED = Identity(
    "interregional_demand_is_exhausted", "A unit of demand ends in GDP, taxes and leakages, over all regions."
)
CLOSED_BASE_YEAR = Identity(
    "closed_regions_give_base_year",
    "Closed to households, the model gives back each region's output and household income in the base year.",
)
IDENTITIES = (SHARES, TRADE, BASE_YEAR, ALONE, EXHAUSTED, CLOSED_BASE_YEAR)

# The indicators in which every unit of demand ends.
ENDS = ("gdp", "taxes", "subsidies", "imports", "other_leakages")


def share_residuals(shares: pd.DataFrame) -> pd.DataFrame:
    """Measured on `trade_shares` as it is published."""
    lines = shares.assign(size=shares["value"].abs()).groupby(["region", "commodity"])[["value", "size"]]
    sums = lines.sum(skipna=False)
    return residuals(sums["value"] - 1, sums["size"])


def trade_residuals(model: InterregionalModel, trade: pd.DataFrame) -> pd.DataFrame:
    """Trade computed from the origins' exports, against trade computed from the buyers' import shares."""
    economies = model.economies
    held, sold = positions(economies), economies.flows(trade).sum(axis=2)
    s = model.sourcing
    bought = (s.for_use * held.used[:, None, :] + s.for_passing * held.passed[:, None, :]).sum(axis=2)
    gaps = np.abs(bought - sold) + np.maximum(sold - held.exports, 0.0)
    return residuals(_lines(economies, gaps), _lines(economies, np.maximum(sold, held.exports)))


def base_year_residuals(model: InterregionalModel, trade: pd.DataFrame) -> pd.DataFrame:
    """Exports to other regions are taken out of final demand, and must come back through those regions' purchases."""
    exogenous = {region: own.exogenous for region, own in model.models.items()}
    return _output_residuals(model, model.output(_base_deliveries(model, trade, exogenous)))


def closed_base_year_residuals(closed: ClosedRegions, trade: pd.DataFrame, multipliers: pd.DataFrame) -> pd.DataFrame:
    """Households' spending is taken out too, and must come back through their income.

    The last line weights `interregional_closed_multipliers`, as it is published, by the remaining deliveries.
    """
    model, own = closed.open, closed.closed
    outside = {region: each.open.exogenous.drop(each.categories) for region, each in own.items()}
    fixed = {region: each.sectors.fixed for region, each in own.items()}
    held = model.deliveries(closed.sourced(fixed).asked.sum(axis=2))
    deliveries = {r: each + held[r] for r, each in _base_deliveries(model, trade, outside).items()}
    given = pd.Series(0.0, model.regions)
    for region, each in own.items():
        sectors = each.sectors
        given += closed.paid_by(region, each.open.real.use[outside[region]]).sum(axis=1)
        given += closed.paid_by_households(region, sectors.fixed)
        given[region] += sectors.transfers.drop(columns=FROM_COMMUTING, errors="ignore").to_numpy().sum()
        # Gains and losses that cancel within a kind of income give no shares.
        given[region] += sectors.received.loc[:, column_totals(sectors.received) == 0].to_numpy().sum()
    before = model.output(deliveries)
    income = closed.income_multipliers @ (closed.income_from(before) + given)
    output = {region: before[region] + closed.induced_output[region] @ income for region in own}
    published = multipliers[multipliers["indicator"] == "output"].set_index(["region", "industry"])["total"]
    weighted = published * pd.concat(deliveries).reindex(published.index)
    counted = {region: model.rates[region].loc["output"] for region in own}
    rest = sum(
        counted[r] @ (each.open.output - closed.induced_output[r] @ closed.income_multipliers @ given)
        for r, each in own.items()
    )
    size = sum(gross_flows(each.open).sum() for each in own.values())
    lines = [
        _output_residuals(model, output),
        compare(income.add_suffix(" / households"), closed.income.add_suffix(" / households")),
        residuals(pd.Series({"multipliers": weighted.sum(skipna=False) - rest}), pd.Series({"multipliers": size})),
    ]
    return pd.concat(lines, ignore_index=True)


def _base_deliveries(
    model: InterregionalModel, trade: pd.DataFrame, purchasers: Mapping[str, pd.Index]
) -> dict[str, pd.Series]:
    """Each region's deliveries to these purchasers of every region, without its exports to the others."""
    economies, models, s = model.economies, model.models, model.sourcing
    sold = economies.flows(trade).sum(axis=2)
    used = np.zeros(sold.shape)
    for buyer in HOME_BUYERS:
        bought = economies.stacked({region: demand(own, buyer, purchasers[region]) for region, own in models.items()})
        used += bought * import_shares(economies, buyer)
    asked = model.imported(used, positions(economies).passed - sold * s.resold).asked.sum(axis=2)
    traded = model.deliveries(asked - sold * s.made)
    return {region: own.base_deliveries(purchasers[region]) + traded[region] for region, own in models.items()}


def _output_residuals(model: InterregionalModel, output: Mapping[str, pd.Series]) -> pd.DataFrame:
    gaps = pd.concat({region: output[region] - own.output for region, own in model.models.items()})
    return residuals(gaps, pd.concat({region: gross_flows(own) for region, own in model.models.items()}))


def alone_residuals(economies: Economies) -> pd.DataFrame:
    """Every total multiplier, as the two models would publish it. A gap is a share of the indicator's largest."""
    key, scale = ["region", "industry", "indicator"], economies.settings.scale
    apart = regional_multipliers.multipliers(interregional_model(economies, FLOWS.empty().assign(region="")))
    own = pd.concat(
        national_multipliers(model, (), economies.members[region].satellites, scale).assign(region=region)
        for region, model in economies.models.items()
    )
    national, joined = own[own["effect"] == "total"].set_index(key)["value"], apart.set_index(key)["total"]
    lines = national.index.union(joined.index)
    national, joined = national.reindex(lines, fill_value=0.0), joined.reindex(lines, fill_value=0.0)
    largest = national.abs().groupby(level=["region", "indicator"]).transform("max")
    return residuals(joined - national, largest.clip(lower=1.0))


def exhaustion_residuals(model: InterregionalModel, multipliers: pd.DataFrame) -> pd.DataFrame:
    """Measured on `interregional_multipliers` as it is published."""
    rows = multipliers[multipliers["indicator"].isin(ENDS)]
    ends = rows.groupby(["region", "industry"])["total"].sum(skipna=False)
    producing = pd.concat({region: own.output != 0 for region, own in model.models.items()})
    sizes = {region: model.gross[region] @ own.inverse.abs() for region, own in model.models.items()}
    return residuals(ends - producing.reindex(ends.index), pd.concat(sizes))


def _lines(economies: Economies, values: Floats) -> pd.Series:
    return pd.Series(values.T.ravel(), pd.MultiIndex.from_product([economies.regions, economies.commodities]))
