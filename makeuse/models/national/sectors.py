"""Households as sectors that supply kinds of income and buy commodities (Cloutier 1992, section 3.3)."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from makeuse.core.errors import RefusalError, amount_text, listed, suggestion
from makeuse.core.matrices import to_matrix
from makeuse.models.national.coefficients import column_shares
from makeuse.models.national.commuters import Commuting, commuting
from makeuse.models.national.households import Households, first_pattern, in_order, repeated
from makeuse.models.national.indicators import LABOUR
from makeuse.models.national.open_model import OpenModel
from makeuse.models.national.unearned_income import FROM_COMMUTING, completed

ALL = "all"
_KIND = ["source", "earnings_class"]


@dataclass(frozen=True, eq=False)
class Sectors:
    """A kind of income is a pair of a primary input and an earnings class, which is blank where there are none.

    `paid` is kinds of income by purchasers, and `received` groups by kinds. `transfers` is groups by sources that
    do not move with output. `spending` is inputs by groups at producers' prices, and `purchases` the same with fictive
    commodities translated and without the cells that count as leakages. `payout` has the share of each surplus that
    its payers hand on as investment income.

    `paid` and `received` leave out commuters' wages. `fixed` is the purchases that do not follow income, by input,
    and is not in `purchases`. `visitors` is what non-residents buy in households' columns.
    """

    paid: pd.DataFrame
    received: pd.DataFrame
    transfers: pd.DataFrame
    spending: pd.DataFrame
    purchases: pd.DataFrame
    payout: pd.Series
    commuting: Commuting
    fixed: pd.Series
    visitors: float

    @property
    def groups(self) -> pd.Index:
        return self.received.index

    @cached_property
    def income(self) -> pd.Series:
        return self.received.sum(axis=1) + self.transfers.sum(axis=1)

    @cached_property
    def shares(self) -> pd.DataFrame:
        """The households' rows of D: each group's share of a kind of income."""
        return column_shares(self.received)


def household_sectors(model: OpenModel, households: Households, by_group: bool, inflow: float = 0.0) -> Sectors:
    """One sector (Model 1), or one for each income group (Model 2). Refused, with the reason, if there can be none.

    `inflow` is what residents earn in the other regions of an interregional model.
    """
    c = model.tables.classifications
    categories = c.of_kind("final_demand", "households")
    if not model.tables.use[categories].to_numpy().any():
        raise RefusalError("the table has no household spending.")
    sources = income_sources(model, households)
    census = households.earnings[households.earnings["source"].isin(sources)]
    surplus = c.of_kind("primary_inputs", "surplus")
    census = census[~(census["source"].isin(surplus) & census["purchaser"].isin(without_dividends(model)))]
    other = households.other_income
    if by_group:
        groups = _groups(households, census)
        spending, purchases = group_spending(model, households.spending)
    else:
        groups, census, other = pd.Index([ALL]), census.iloc[:0], _pooled(other)
        spending = model.tables.use[categories].sum(axis=1).to_frame(ALL)
        purchases = base_purchases(model)[categories].sum(axis=1).to_frame(ALL)
    commuters = commuting(model, households.commuters)
    paid, received = _earned(model, sources, census, groups, commuters.staying)
    earned_here = received
    if commuters.shares.to_numpy().any():
        _, earned_here = _earned(model, sources, census, groups, pd.Series(1.0, c.purchasers))
    if not (other["kind"] == "investment").any() and not earned_here.to_numpy().any():
        raise RefusalError("the table has no wages or other household income.")
    pattern = received.sum(axis=1)
    investment = _by_group(other[other["kind"] == "investment"], pattern).sum(axis=1)
    payout = pd.Series(dtype=float)
    if investment.any():
        paid, received, payout = _with_investment(model, sources, investment, paid, received)
    transfers = _by_group(other[other["kind"] == "transfer"], pattern)
    if inflow:
        transfers[FROM_COMMUTING] = inflow / len(groups)
    spending, purchases = spending[groups], purchases[groups]
    own, visitors = _of_residents(model, purchases)
    # A smaller divisor would undo the leak to commuters, so what is earned here is a floor too.
    least = pd.concat([spending.sum(), own.sum(), earned_here.sum(axis=1)], axis=1).max(axis=1)
    if households.is_unfloored:
        own, visitors, least = purchases, 0.0, pd.Series(0.0, groups)
    transfers = completed(transfers, received.sum(axis=1), other[other["kind"] == "total"], least)
    moving = own.mul(~own.index.isin(fixed_spending(model)), axis=0)
    fixed = (purchases - moving).sum(axis=1)
    sectors = Sectors(paid, received, transfers, spending, moving, payout, commuters, fixed, visitors)
    if len(poor := groups[sectors.income <= 0]):
        raise RefusalError(
            f"the income of {listed(poor)} households is not positive. Give transfers in `other_income`."
        )
    return sectors


def income_sources(model: OpenModel, households: Households) -> pd.Index:
    inputs = model.tables.classifications.primary_inputs
    chosen = model.settings.income_sources
    if chosen is None:
        return inputs.index[
            inputs["kind"].isin((*LABOUR, "mixed_income")) | inputs.index.isin(households.earnings["source"])
        ]
    for code in chosen:
        if code not in inputs.index:
            raise RefusalError(
                f"makeuse.toml: [model] income_sources names '{code}', which is not a primary input."
                + suggestion(code, inputs.index)
            )
    return inputs.index[inputs.index.isin(chosen)]


def without_dividends(model: OpenModel) -> pd.Index:
    """The purchasers whose surplus is depreciation. Only industries and households pay any out (Cloutier, 3.3.1)."""
    c, named = model.tables.classifications, model.settings.without_dividends
    for code in named:
        if code not in c.industries.index:
            raise RefusalError(
                f"makeuse.toml: [model] without_dividends names '{code}', which is not an industry."
                + suggestion(code, c.industries.index)
            )
    return c.purchasers[c.purchasers.isin([*named, *c.final_demand.index])].drop(
        c.of_kind("final_demand", "households")
    )


def fixed_spending(model: OpenModel) -> tuple[str, ...]:
    codes = model.tables.classifications.with_idle().inputs
    for code in model.settings.fixed_spending:
        if code not in codes:
            raise RefusalError(
                f"makeuse.toml: [model] fixed_spending names '{code}', which is no commodity or primary input."
                + suggestion(code, codes)
            )
    return model.settings.fixed_spending


def labour_sources(model: OpenModel) -> pd.Index:
    """The kinds of income that commuters take home."""
    return model.tables.classifications.of_kind("primary_inputs", *LABOUR)


def _of_residents(model: OpenModel, purchases: pd.DataFrame) -> tuple[pd.DataFrame, float]:
    """Purchases less those of visitors, and their amount. A table gives only that, so they have residents' mix."""
    c = model.tables.classifications
    rows = c.of_kind("commodities", "non_residents")
    visitors = -float(model.tables.use.loc[rows, c.of_kind("final_demand", "households")].to_numpy().sum())
    here = purchases.index.difference(c.of_kind("commodities", "non_residents", "residents_abroad"))
    if not 0 < visitors < (whole := purchases.loc[here].to_numpy().sum()):
        return purchases, 0.0
    own = purchases.copy()
    own.loc[here] *= 1 - visitors / whole
    own.loc[rows] = 0.0
    return own, visitors


def _payable(model: OpenModel) -> pd.DataFrame:
    """Primary inputs by purchasers, without the surplus that cannot reach households."""
    c = model.tables.classifications
    paid = model.tables.use.loc[c.primary_inputs.index].copy()
    paid.loc[c.of_kind("primary_inputs", "surplus"), without_dividends(model)] = 0.0
    return paid


def base_purchases(model: OpenModel) -> pd.DataFrame:
    """The base year's demand: inputs by purchasers."""
    primary = model.real.classifications.primary_inputs.index
    return pd.concat([model.leakages.purchases, model.real.use.loc[primary]])


def group_spending(model: OpenModel, spending: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`Sectors.spending` and `Sectors.purchases`. A group bears each cell's margins in proportion to its spending."""
    accounts, c = model.tables, model.tables.classifications
    groups = in_order(spending["group"].unique())
    overall = repeated(spending.groupby("group")["value"].sum(), c.inputs)
    demand = base_purchases(model)
    spent = purchases = pd.DataFrame(0.0, c.inputs, groups)
    for category in c.of_kind("final_demand", "households"):
        bought = to_matrix(spending[spending["purchaser"] == category], "group", "input", groups, c.inputs)
        shares = first_pattern(bought, overall).T
        margins = accounts.margins[accounts.margins["purchaser"] == category]
        borne = to_matrix(margins, "commodity", "margin", c.inputs, c.margins.index)
        received = (borne.T @ shares).groupby(c.margins["goes_to"]).sum().reindex(c.inputs, fill_value=0.0)
        own = bought.T - shares.mul(borne.sum(axis=1), axis=0) + received
        is_demand = demand[category] == model.real.use[category]
        spent, purchases = spent + own, purchases + model.translation.purchases(own).mul(is_demand, axis=0)
    return spent, purchases


def _groups(households: Households, census: pd.DataFrame) -> pd.Index:
    if households.spending.empty or census.empty:
        raise RefusalError("it needs spending and income by group, from the `famex` and `census_income` extracts.")
    groups = in_order(households.spending["group"].unique())
    earning = {*census["group"].unique(), *households.other_income["group"]} - {""}
    if unknown := sorted(earning.difference(groups)):
        raise RefusalError(f"famex has no spending for the group {listed(unknown)}.{suggestion(unknown[0], groups)}")
    return groups


def _pooled(other: pd.DataFrame) -> pd.DataFrame:
    """Other income for households as one sector. A total for all households replaces the groups' totals."""
    totals = other["kind"] == "total"
    overall = totals & (other["group"] == "")
    return (other[~totals | overall] if overall.any() else other).assign(group="")


def _earned(
    model: OpenModel, sources: pd.Index, census: pd.DataFrame, groups: pd.Index, staying: pd.Series
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`Sectors.paid` and `Sectors.received` for earnings. `staying` is residents' share of each employer's wages.

    A source that the census lacks is shared among groups as the census's labour income is, or else as all its income
    is.
    """
    c, payable = model.real.classifications, _payable(model)
    wages = labour_sources(model)
    payable.loc[wages] *= staying[payable.columns]
    if len(census):
        kept = census["purchaser"].map(staying).where(census["source"].isin(wages), 1.0)
        census = census.assign(value=census["value"] * kept)
    plain = [(source, "") for source in sources.difference(census["source"])]
    if census.empty:
        kinds = pd.MultiIndex.from_tuples(plain, names=_KIND)
        paid = payable.loc[[source for source, _ in plain]].set_axis(kinds)
        return paid, repeated(paid.sum(axis=1) / len(groups), groups).T
    classed = census.groupby(_KIND)
    kinds = pd.MultiIndex.from_tuples([*classed.size().index, *plain], names=_KIND)
    numbered, numbers = census.assign(kind=classed.ngroup()), pd.RangeIndex(len(kinds))
    paid = to_matrix(numbered, "kind", "purchaser", numbers, c.purchasers).set_axis(kinds)
    received = to_matrix(numbered, "group", "kind", groups, numbers).set_axis(kinds, axis=1)
    labour = received.loc[:, kinds.get_level_values("source").isin(wages)]
    pattern = first_pattern(
        *(part.sum(axis=1).to_frame(ALL) for part in (labour, received)), pd.DataFrame({ALL: 1.0}, groups)
    )
    for kind in plain:
        paid.loc[kind, :] = payable.loc[kind[0]]
        received[kind] = pattern[ALL] * payable.loc[kind[0]].sum()
    return paid, received


def _by_group(rows: pd.DataFrame, pattern: pd.Series) -> pd.DataFrame:
    """Groups by sources. An amount without a group is shared as the pattern is."""
    sources = pd.Index(sorted(rows["source"].unique()), dtype=str)
    if rows.empty:
        return pd.DataFrame(0.0, pattern.index, sources)
    given = to_matrix(rows, "group", "source", pattern.index.append(pd.Index([""])), sources)
    shares = first_pattern(repeated(pattern, sources), pd.DataFrame(1.0, pattern.index, sources))
    return given.drop(index="") + shares * given.loc[""]


def _with_investment(
    model: OpenModel, sources: pd.Index, investment: pd.Series, paid: pd.DataFrame, received: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame, pd.Series]:
    """Investment income is the same share of the surplus of each industry and of households (Cloutier, 3.3.1)."""
    surplus = _payable(model).loc[model.tables.classifications.of_kind("primary_inputs", "surplus").difference(sources)]
    available = surplus.to_numpy().sum()
    if not 0 < investment.sum() <= available:
        raise RefusalError(
            f"`other_income` has investment income of {amount_text(investment.sum())}, but the surplus that could pay "
            f"it is {amount_text(available)}. Give what comes from elsewhere as a transfer."
        )
    kinds = pd.MultiIndex.from_product([surplus.index, [""]], names=_KIND)
    payments = surplus.set_axis(kinds) * (investment.sum() / available)
    receipts = repeated(investment / investment.sum(), kinds) * payments.sum(axis=1)
    payout = pd.Series(investment.sum() / available, surplus.index)
    return pd.concat([paid, payments]), pd.concat([received, receipts], axis=1), payout
