"""Take a shock from purchasers' to producers' prices (Poole 1995, 42 and 44)."""

from collections.abc import Iterator

import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.errors import listed
from makeuse.core.matrices import to_matrix

_HOME = ("households", "investment", "government", "other")


def at_producers_prices(accounts: Accounts, purchases: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Move margins to the commodities that supply them and taxes to their primary input. Each column keeps its sum.

    `purchases` is inputs by purchasers, where a blank one is domestic final demand at large. Notes say where a
    purchaser bought none of a commodity in the base year, and so has others' rates.
    """
    if accounts.margins.empty:
        return purchases, ["The tables have no margins, so none are removed: the two valuations are the same."]
    c = accounts.classifications
    converted, notes = purchases.copy(), []
    for purchaser in purchases.columns:
        bought = purchases.loc[c.commodities.index, purchaser]
        rates, said = _margin_rates(accounts, purchaser, bought.index[bought != 0])
        margins = rates.mul(bought[rates.index], axis=0)
        converted.loc[margins.index, purchaser] -= margins.sum(axis=1)
        converted.loc[margins.columns, purchaser] += margins.sum()
        notes += said
    return converted, notes


def in_parts(accounts: Accounts, rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """A shock's rows, with each purchase at purchasers' prices as the good itself, its margins and its taxes.

    The parts are at producers' prices, and have the index of their row.
    """
    is_split = (rows["prices"] == "purchasers") & rows["commodity"].isin(accounts.classifications.commodities.index)
    is_split &= rows["margin"].isna() & (rows["value"] != 0) & (not accounts.margins.empty)
    parts, notes = [rows[~is_split]], []
    for purchaser, own in rows[is_split].assign(prices="producers").groupby("purchaser", sort=False):
        rates, said = _margin_rates(accounts, str(purchaser), pd.Index(own["commodity"].unique()))
        margins = rates.reindex(own["commodity"], fill_value=0.0).set_axis(own.index).mul(own["value"], axis=0)
        parts.append(own.assign(value=own["value"] - margins.sum(axis=1)))
        parts += [own.assign(commodity=code, value=paid)[paid != 0] for code, paid in margins.items()]
        notes += said
    return pd.concat(parts), notes


def _margin_rates(accounts: Accounts, purchaser: str, wanted: pd.Index) -> tuple[pd.DataFrame, list[str]]:
    """Commodities by the inputs that receive their margins and taxes, as shares of the purchasers' price."""
    c, notes = accounts.classifications, []
    found = pd.DataFrame(0.0, wanted, c.margins.index)
    for whose, pool in _pools(accounts, purchaser):
        if wanted.empty:
            break
        rates = _rates(accounts, wanted, pool, own=not whose and purchaser in c.purchasers)
        found.loc[rates.index] = rates
        wanted = wanted.difference(rates.index)
        if whose and len(rates):
            buyer = purchaser or "Domestic final demand"
            notes.append(f"{buyer} bought no {listed(rates.index)} in the base year. The margin rates are {whose}.")
    if len(wanted):
        notes.append(f"No margin rates are known for {listed(wanted)}, so no margins are removed.")
    return found.T.groupby(c.margins["goes_to"]).sum().T, notes


def _pools(accounts: Accounts, purchaser: str) -> Iterator[tuple[str, pd.Index]]:
    """The sets of buyers whose margin rates may stand in for this purchaser's, the most similar first."""
    c = accounts.classifications
    home = c.of_kind("final_demand", *_HOME)
    if purchaser and purchaser not in c.purchasers:  # A new plant.
        yield "", c.industries.index
    else:
        yield "", pd.Index([purchaser]) if purchaser else home
    if purchaser in c.final_demand.index:
        kind = c.final_demand.loc[purchaser, "kind"]
        yield f"those of other {kind} categories", c.of_kind("final_demand", kind)
    yield "the industries' average", c.industries.index
    yield "those of domestic final demand", home


def _rates(accounts: Accounts, commodities: pd.Index, pool: pd.Index, own: bool) -> pd.DataFrame:
    """Margin rates on these buyers' purchases: commodities by margins. Negative cells count only in one's own."""
    bought = accounts.use_purchasers.loc[commodities, pool]
    counted = bought != 0 if own else bought > 0
    totals = bought.where(counted, 0.0).sum(axis=1)
    margins = accounts.margins
    margins = margins[margins["commodity"].isin(commodities) & margins["purchaser"].isin(pool)]
    cells = commodities.get_indexer(margins["commodity"]), pool.get_indexer(margins["purchaser"])
    margins = margins[counted.to_numpy()[cells]]
    amounts = to_matrix(margins, "commodity", "margin", commodities, accounts.classifications.margins.index)
    return amounts[totals != 0].div(totals[totals != 0], axis=0)
