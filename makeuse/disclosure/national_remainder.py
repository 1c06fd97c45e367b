"""What ties a nation's contributors to its regions': the returns that it borrows, and what they leave of it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.disclosure.primary_suppression import DisclosurePolicy
from makeuse.disclosure.protection import sensitive_in
from makeuse.disclosure.public_tables import at_producers_prices
from makeuse.disclosure.release_cells import CELL
from makeuse.disclosure.table_stack import StackedTable
from makeuse.files.firm_names import likely_name

# Tables that are balanced apart never add up exactly. A reader is taken to see through a smaller share than this.
DISCREPANCY = 0.1
# What rounding and floating point leave of a difference, as a share of its terms.
DUST = 1e-7


def national_returns(own: pd.DataFrame, regional: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The nation's returns, with the regions' for each industry in which it has none. Each owner has one name."""
    borrowed = [returns[~returns["industry"].isin(own["industry"].unique())] for returns in regional]
    if not any(map(len, borrowed)):
        return own
    returns, spelt = pd.concat([own, *borrowed], ignore_index=True), dict[str, str]()
    names = {name: spelt.setdefault(likely_name(name), name) for name in returns["enterprise"].unique().tolist()}
    return returns.assign(enterprise=returns["enterprise"].map(names))


def national_frame(
    own: pd.DataFrame | None, returns: pd.DataFrame, regional: Sequence[pd.DataFrame | None]
) -> pd.DataFrame | None:
    """The nation's frame, with the regions' for each industry in which it has neither a frame nor `returns`."""
    covered = [*returns["industry"].unique(), *([] if own is None else own["industry"].unique())]
    borrowed = [frame[~frame["industry"].isin(covered)] for frame in regional if frame is not None]
    return pd.concat([own, *borrowed], ignore_index=True) if borrowed else own


def remainder(
    nation: StackedTable, returns: pd.DataFrame, regions: Sequence[Accounts], regional: Sequence[pd.DataFrame]
) -> StackedTable | None:
    """The nation less its regions, as a table in which everything is hidden. None if they add up.

    Where the nation has plants that no region has, it is a region like any other, with sensitive cells of its own.
    Otherwise it holds only the cells that clearly do not add up, such as the regions' trade with each other.
    """
    missing = missing_returns(returns, regional)
    make, use = (
        difference(getattr(nation.accounts, name), [getattr(region, name) for region in regions], DUST)
        for name in ("make", "use")
    )
    # A region that has no census leaves returns over, but no output.
    output = make.sum(axis=1)
    missing = missing[missing["industry"].isin(output.index[output > 0])]
    if missing.empty:
        make, use = (
            difference(getattr(nation.accounts, name), [getattr(region, name) for region in regions], DISCREPANCY)
            for name in ("make", "use")
        )
    if not (make.to_numpy().any() or use.to_numpy().any()):
        return None
    accounts, policy = at_producers_prices(nation.accounts.classifications, make, use), nation.sensitive.policy
    sensitive = sensitive_in(accounts, missing, DisclosurePolicy(policy.rules, policy.waivers))
    reported = np.diff(sensitive.contributions.amounts.indptr) > 0
    is_spare = (sensitive.cells.detail["value"] == 0).to_numpy() & (len(missing) > 0)
    hidden = replace(sensitive, kept=np.ones(len(sensitive.kept), bool), findings=())
    return StackedTable(accounts, hidden, f"{nation.name} less its regions", capped=~reported & ~is_spare)


def difference(whole: pd.DataFrame, parts: Sequence[pd.DataFrame], least: float) -> pd.DataFrame:
    aligned = [part.reindex_like(whole).fillna(0.0) for part in parts]
    rest = whole - sum(aligned)
    return rest.where(rest.abs() > least * np.maximum(whole.abs(), sum(part.abs() for part in aligned)), 0.0)


def missing_returns(national: pd.DataFrame, regional: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """What each enterprise reports to the nation and to no region, in industries where that is a part of its output."""
    key = ["enterprise", "industry", *CELL]
    both = pd.concat(
        [national.assign(whole=national["value"]), *(r.assign(value=-r["value"], whole=0.0) for r in regional)]
    )
    same = {name: likely_name(name) for name in both["enterprise"].unique().tolist()}
    spelt = {same[name]: name for name in national["enterprise"].unique().tolist()}
    both = both.assign(enterprise=both["enterprise"].map(same).map(spelt)).dropna(subset="enterprise")
    rest = both.groupby(key, as_index=False)[["value", "whole"]].sum()
    made = rest[["value", "whole"]].mul(rest["table_name"] == "make", axis=0)
    output = made.groupby([rest["enterprise"], rest["industry"]]).transform("sum")
    is_missing = (output["value"] > DISCREPANCY / 10 * output["whole"]) & (output["whole"] > 0)
    return rest.loc[is_missing & (rest["value"] * rest["whole"] > DUST * rest["whole"] ** 2), [*key, "value"]]
