"""GDP and its parts as volumes, their implicit prices, and the chain from year to year."""

import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.classifications import EXPORT_KINDS, Classifications
from makeuse.core.identities import Identity, residuals
from makeuse.core.kinds import ON_PRODUCTS

GDP_PARTS = Identity(
    "constant_gdp_equals_value_added_plus_taxes",
    "GDP is value added, net taxes on products and the incomes that final demand pays, at constant prices.",
)
SERIES = ["measure", "code"]
GDP = ("gdp", "")
_TOTALS = {"output": "output", "intermediate": "intermediate", "value_added": "value_added", "final_demand": "gdp"}


def aggregates(accounts: Accounts) -> pd.Series:
    """By measure and code. Intermediate use holds the net taxes on products that industries pay."""
    codes, bought, added = accounts.classifications, accounts.use_purchasers, accounts.value_added
    intermediate = accounts.industry_output - added
    parts = {
        "output": accounts.industry_output,
        "intermediate": intermediate,
        "value_added": added.mask(added.abs() < 1e-10 * intermediate.abs(), 0.0),
        "final_demand": bought[codes.final_demand.index].sum(),
    }
    totals = {_TOTALS[measure]: pd.Series({"": values.sum()}) for measure, values in parts.items()}
    on_products, margins = codes.of_kind("primary_inputs", *ON_PRODUCTS), accounts.margins
    levied = margins["margin"].map(codes.margins["goes_to"]).isin(codes.primary_inputs.index)
    direct = bought.loc[codes.primary_inputs.index.difference(on_products), codes.final_demand.index]
    totals |= {
        "net_product_taxes": pd.Series({"": bought.loc[on_products].to_numpy().sum() + margins["value"][levied].sum()}),
        "direct_incomes": pd.Series({"": direct.to_numpy().sum()}),
    }
    return pd.concat([pd.concat(parts), pd.concat(totals)]).rename_axis(SERIES).sort_index()


def gdp_residuals(volumes: pd.DataFrame) -> pd.DataFrame:
    """Of `GDP_PARTS`, in the table as it will be written."""
    totals = volumes[volumes["code"] == ""].set_index("measure")["constant"]
    gap = totals["gdp"] - totals[["value_added", "net_product_taxes", "direct_incomes"]].sum(skipna=False)
    return residuals(pd.Series({"GDP": gap}), pd.Series({"GDP": totals.abs().max()}))


def series_ratio(top: pd.Series, bottom: pd.Series, codes: Classifications) -> pd.Series:
    """A ratio of two values. It is null for a change of sign, and for net inventories, which are already a change."""
    ratio = top / bottom.reindex(top.index).where(lambda values: values != 0)
    stocks = top.index.get_level_values("code").isin(codes.of_kind("final_demand", "inventories"))
    return ratio.where((ratio > 0) & ~stocks)


def volume_table(current: Accounts, constant: Accounts, price_year: int, before: pd.Series | None) -> pd.DataFrame:
    """`before` has the aggregates of the year before, at the same prices as `constant`."""
    value, volume = aggregates(current), aggregates(constant)
    index = (value / volume.where(volume != 0)).where(lambda ratio: ratio > 0)
    growth = float("nan") if before is None else series_ratio(volume, before, current.classifications) - 1
    columns = {"current": value, "constant": volume, "price_index": 100 * index, "growth": growth}
    return pd.DataFrame(columns).assign(price_year=price_year).reset_index()


def price_link(current: Accounts, constant: Accounts) -> pd.Series:
    """The Paasche price change of each series. One that has none of its own moves with its total."""
    return with_totals(series_ratio(aggregates(current), aggregates(constant), current.classifications))


def with_totals(prices: pd.Series) -> pd.Series:
    """Each missing price filled with that of its total."""
    totals = [(_TOTALS.get(measure, measure), "") for measure in prices.index.get_level_values("measure")]
    return prices.fillna(pd.Series(prices.reindex(totals).to_numpy(), prices.index)).fillna(prices[GDP]).fillna(1.0)


def chained_table(volumes: pd.Series, earlier: pd.Series, link: pd.Series, reference_year: int) -> pd.DataFrame:
    """`volumes` are at the previous year's prices, and `earlier` has that year's chained prices, 1 in the reference.

    Their ratio is last year's chained volume times this year's growth, and is defined where that is not.
    """
    value = volumes / earlier
    parts = value[value.index.get_level_values("code") != ""].groupby(level="measure").sum()
    gaps = pd.Series({(total, ""): value[total, ""] - parts.get(measure, 0.0) for measure, total in _TOTALS.items()})
    gaps = gaps.mask(gaps.abs() < 1e-12 * value.abs().max(), 0.0)
    columns = {"value": value, "price_index": 100 * earlier * link, "non_additivity": gaps.reindex(value.index)}
    return pd.DataFrame(columns).assign(reference_year=reference_year).rename_axis(SERIES).reset_index()


def deflator_table(current: Accounts, constant: Accounts) -> pd.DataFrame:
    codes = current.classifications
    imports, exports = codes.of_kind("final_demand", "imports"), codes.of_kind("final_demand", *EXPORT_KINDS)

    def flows(accounts: Accounts) -> pd.Series:
        use = accounts.use.loc[accounts.make.columns].abs()
        parts = {
            "imports": use[imports],
            "exports": use[exports],
            "domestic_use": use.drop(columns=[*imports, *exports]),
        }
        return pd.concat({"output": accounts.make.abs().sum()} | {name: p.sum(axis=1) for name, p in parts.items()})

    index = 100 * flows(current) / flows(constant).where(lambda volume: volume > 0)
    return index.dropna().rename_axis(["flow", "commodity"]).reset_index(name="price_index")
