"""The models' identities."""

import pandas as pd

from makeuse.core.identities import Identity, compare, residuals
from makeuse.models.national.closed_model import ClosedModel
from makeuse.models.national.coefficients import CANCELLED, column_totals
from makeuse.models.national.open_model import OpenModel

MARKET_SHARES = Identity("market_shares_sum_to_one", "The market shares of each commodity that is made sum to 1.")
BASE_YEAR = Identity("model_gives_base_year_output", "The base year's final demand gives back each industry's output.")
EXHAUSTED = Identity("demand_is_exhausted", "A unit of demand on any industry ends in GDP, taxes and leakages.")
CLOSED_BASE_YEAR = Identity(
    "closed_models_give_base_year", "The closed models give back the base year's output and household income."
)
HOUSEHOLD_TOTALS = Identity("household_groups_add_up", "The groups' spending and income add up to the Use table's.")
IDENTITIES = (MARKET_SHARES, BASE_YEAR, EXHAUSTED, CLOSED_BASE_YEAR, HOUSEHOLD_TOTALS)


def market_share_residuals(model: OpenModel) -> pd.DataFrame:
    """With the scrap adjustment undone."""
    shares = model.market_shares.mul(1 - model.scrap.sum(), axis=0).drop(columns=model.scrap.index)
    made = (column_totals(model.real.make) != 0)[shares.columns]
    return residuals(shares.sum(skipna=False) - made, shares.abs().sum().clip(lower=1.0))


def base_year_residuals(model: OpenModel) -> pd.DataFrame:
    return residuals(model.inverse @ model.base_deliveries(model.exogenous) - model.output, gross_flows(model))


def exhaustion_residuals(model: OpenModel, multipliers: pd.DataFrame) -> pd.DataFrame:
    """Measured on the `multipliers` table as it is published."""
    rows = multipliers[(multipliers["model"] == "open") & (multipliers["effect"] == "total")]
    rows = rows[rows["indicator"].isin(("gdp", "taxes", "subsidies", "imports", "other_leakages"))]
    ends = rows.groupby("industry")["value"].sum(skipna=False)
    # Industries balance to a share of their gross flows, which may be many times their output.
    size = (1 + model.coefficients.abs().sum()) @ model.inverse.abs()
    return residuals(ends - (model.output[ends.index] != 0), size)


def closed_base_year_residuals(closed: ClosedModel) -> pd.DataFrame:
    model, sectors = closed.open, closed.sectors
    outside = model.exogenous.drop(closed.categories)
    earned = sectors.shares @ closed.earnings_from(model.real.use[outside]).sum(axis=1)
    # Gains and losses that cancel within a kind of income give no shares.
    unshared = sectors.received.loc[:, column_totals(sectors.received) == 0].sum(axis=1)
    fixed = sectors.fixed.to_frame("fixed")
    held = model.market_shares @ model.domestic(fixed, "households")["fixed"]
    before = model.inverse @ (model.base_deliveries(outside) + held)
    given = (
        earned + unshared + sectors.transfers.sum(axis=1) + sectors.shares @ closed.earnings_of_staff(fixed)["fixed"]
    )
    income = closed.income_multipliers @ (closed.income_coefficients @ before + given)
    measured = pd.concat(
        [
            residuals(before + closed.induced_output @ income - model.output, gross_flows(model)),
            compare(income.add_prefix("households "), sectors.income.add_prefix("households ")),
        ],
        ignore_index=True,
    )
    return measured.assign(line=f"{closed.name} / " + measured["line"])


def household_residuals(model: OpenModel, spending: pd.DataFrame, earnings: pd.DataFrame) -> pd.DataFrame:
    accounts = model.tables
    parts = []
    if len(spending):
        bought = accounts.use_purchasers[accounts.classifications.of_kind("final_demand", "households")]
        gap = bought.sum(axis=1).sub(spending.groupby("input")["value"].sum(), fill_value=0.0)
        parts.append(residuals(gap.add_prefix("spending / "), bought.abs().sum(axis=1).add_prefix("spending / ")))
    if len(earnings):
        earned = earnings.groupby("source")["value"].sum()
        paid = accounts.use.loc[earned.index]
        gap = paid.sum(axis=1) - earned
        parts.append(residuals(gap.add_prefix("income / "), paid.abs().sum(axis=1).add_prefix("income / ")))
    return pd.concat(parts, ignore_index=True)


def gross_flows(model: OpenModel) -> pd.Series:
    """The gross flows behind each industry's output, to which commodities were balanced."""
    flows = model.real.use.loc[model.commodities].abs().sum(axis=1)
    return (model.market_shares.abs() @ flows).clip(lower=model.output.abs() + CANCELLED)
