"""Households' own part of satellite accounts, such as the emissions of their cars and boilers."""

import pandas as pd

from makeuse.core.classifications import Classifications
from makeuse.core.errors import Problem, RefusalError, listed, suggestion
from makeuse.core.matrices import to_matrix
from makeuse.models.national.open_model import OpenModel
from makeuse.models.national.sectors import base_purchases

_ROUNDING = 0.005


def own_amounts(satellites: pd.DataFrame, classifications: Classifications) -> pd.DataFrame:
    """Accounts by households' categories, for the accounts that have such a part."""
    categories = classifications.of_kind("final_demand", "households")
    rows = satellites[satellites["industry"].isin(categories) & (satellites["value"] != 0)]
    return to_matrix(rows, "account", "industry", pd.Index(sorted(set(rows["account"])), dtype=str), categories)


def own_rates(model: OpenModel, satellites: pd.DataFrame, fuels: pd.DataFrame) -> pd.DataFrame:
    """Accounts by inputs: the quantity for one unit that households buy, at producers' prices, imported or not.

    An account that has no `household_fuels` goes with all their spending alike.
    """
    amounts = own_amounts(satellites, model.real.classifications)
    rates = pd.DataFrame(0.0, amounts.index, model.coefficients.index)
    if rates.empty:
        return rates
    bought = base_purchases(model)[amounts.columns].sum(axis=1)
    for account, amount in amounts.sum(axis=1).items():
        shares = fuels[fuels["account"] == account].set_index("commodity")["share"]
        if shares.notna().any():
            shares = shares[shares > 0]
            rates.loc[account, shares.index] = amount * shares / shares.sum() / bought[shares.index]
        elif (spent := bought[codes := shares.index if len(shares) else bought.index].sum()) > 0:
            rates.loc[account, codes] = amount / spent
    return rates


def own_effects(
    model: OpenModel, satellites: pd.DataFrame, fuels: pd.DataFrame, purchases: pd.DataFrame, *, induced: bool
) -> pd.DataFrame:
    """Accounts by the columns of households' `purchases`.

    Induced spending has the usual mix. A shock's has not, so it only counts for accounts whose fuels are known.
    """
    rates = own_rates(model, satellites, fuels)
    rates = rates if induced else rates[rates.index.isin(fuels["account"])]
    return rates @ purchases.loc[rates.columns]


def own_direct(model: OpenModel, satellites: pd.DataFrame, fuels: pd.DataFrame, purchases: pd.DataFrame) -> pd.Series:
    """By account, for households' part of a shock's `purchases`, which are by purchaser."""
    bought = purchases.filter(items=model.real.classifications.of_kind("final_demand", "households"))
    return own_effects(model, satellites, fuels, bought, induced=False).sum(axis=1)


def own_notes(model: OpenModel, satellites: pd.DataFrame, fuels: pd.DataFrame, purchases: pd.DataFrame) -> list[str]:
    """What a shock's `purchases`, by purchaser, leave out."""
    amounts = own_amounts(satellites, model.real.classifications)
    notes = []
    untied = amounts.index.difference(fuels["account"])
    if len(untied) and purchases.filter(items=amounts.columns).to_numpy().any():
        notes.append(
            f"Households' own {listed(untied)} from the shock's purchases is not counted, as it is not known which "
            "purchases cause it. Name them in the `household_fuels` extract."
        )
    if "" in purchases and len(amounts) and (len(untied) or purchases.loc[fuels["commodity"], ""].any()):
        notes.append(
            f"A purchase without a purchaser adds nothing to households' own {listed(amounts.index)}. If they are "
            f"the buyers, name {listed(amounts.columns)}."
        )
    return notes


def check_own_satellites(
    model: OpenModel, satellites: pd.DataFrame, fuels: pd.DataFrame, files: tuple[str | None, str | None]
) -> None:
    """`files` names the two extracts, whose rows have their `line`."""
    c = model.real.classifications
    categories = c.of_kind("final_demand", "households")
    others = satellites[satellites["industry"].isin(c.final_demand.index.difference(categories))]
    problems = [
        Problem(
            f"{row.industry} is final demand, of which only households have a satellite account of their own. "
            "Give the value to the industry that causes it.",
            files[0],
            int(row.line),
            "industry",
        )
        for row in others.itertuples()
    ]
    if len(fuels):
        known = set(satellites.loc[satellites["industry"].isin(categories), "account"])
        problems += _fuel_problems(fuels, known, base_purchases(model)[categories].sum(axis=1), files[1])
    if problems:
        raise RefusalError(*problems)


def _fuel_problems(fuels: pd.DataFrame, known: set[str], bought: pd.Series, file: str | None) -> list[Problem]:
    problems = []
    for account, rows in fuels.groupby("account"):
        line, shares = int(rows["line"].iloc[0]), rows["share"]
        if account not in known:
            advice = suggestion(str(account), known) or " Add a row there with their category under `industry`."
            problems.append(Problem(f"`satellites` gives households no '{account}'.{advice}", file, line, "account"))
        if shares.notna().any() and not abs(shares.sum(skipna=False) - 1) <= _ROUNDING:
            message = f"The shares of {account} must all be given and sum to 1, or all be blank."
            problems.append(Problem(message, file, line, "share"))
    unbought = fuels[~(fuels["commodity"].map(bought) > 0) & (fuels["share"] != 0)]
    return problems + [
        Problem(f"Households buy no {row.commodity}. Name what they do buy.", file, int(row.line), "commodity")
        for row in unbought.itertuples()
    ]
