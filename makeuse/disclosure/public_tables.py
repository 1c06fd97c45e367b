"""One level of a public release: tables with nulls, and their totals.

`by_kind/` and `balanced/` are computed from this alone, so they can add nothing to what an attacker already has.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.aggregation import MIXED_KIND, Grouping, joined_kinds, regroup
from makeuse.core.classifications import LEVEL_PREFIX, Classifications
from makeuse.core.matrices import to_cells
from makeuse.core.schemas.account_tables import CODES, LEVELS, MAKE, MARGINS, USE
from makeuse.core.schemas.disclosure_tables import PUBLIC_TOTALS

OUTPUT, GDP = ("economy", "output"), ("economy", "gdp")

# The folder, within a level's, of its tables with each group split by kind.
BY_KIND = "by_kind"

# Where codes go whose own total is hidden. These hold real output, unlike the dummy codes.
POOLS = {
    "industries": ("CONFIDENTIAL", "Industries whose output is confidential"),
    "commodities": ("CONFIDENTIAL", "Commodities whose output is confidential"),
    "final_demand": ("CONFIDENTIAL_FINAL", "Final demand whose total is confidential"),
    "primary_inputs": ("CONFIDENTIAL_PRIMARY", "Primary inputs whose total is confidential"),
}


@dataclass(frozen=True, eq=False)
class PublishedLevel:
    """`accounts` is at producers' prices. `totals` is indexed by dimension and code. A hidden value is NaN.

    `not_zero` marks, in each table, the cells that keep their row though they may be rounded to zero.
    """

    accounts: Accounts
    totals: pd.Series
    not_zero: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    def total(self, *dimensions: str) -> pd.Series:
        codes = self.accounts.classifications
        labels = [(dimension, code) for dimension in dimensions for code in codes.frame(dimension).index]
        return pd.Series(self.totals.reindex(labels).to_numpy(), codes.codes(*dimensions))

    def to_tables(self) -> dict[str, pd.DataFrame]:
        tables = account_tables(self.accounts)
        for table in (table for table in (MAKE, USE) if table.name in self.not_zero):
            matrix = getattr(self.accounts, table.name)
            cells = to_cells(matrix.mask((matrix == 0) & self.not_zero[table.name], np.inf), *table.key)
            tables[table.name] = table.conform(cells.replace({"value": {np.inf: 0.0}}))
        totals = self.totals.rename_axis(PUBLIC_TOTALS.key).reset_index(name="value")
        return tables | {"totals": PUBLIC_TOTALS.conform(totals)}

    @classmethod
    def from_tables(cls, tables: Mapping[str, pd.DataFrame]) -> "PublishedLevel":
        codes = tables["codes"].assign(position=range(len(tables["codes"])), goes_to="")
        classifications = Classifications.from_tables(codes, tables.get("levels", LEVELS.empty()))
        totals = tables["totals"].set_index(list(PUBLIC_TOTALS.key))["value"]
        return cls(Accounts.from_tables(classifications, {name: tables[name] for name in ("make", "use")}), totals)


def at_producers_prices(classifications: Classifications, make: pd.DataFrame, use: pd.DataFrame) -> Accounts:
    return Accounts(classifications, make, use, use, MARGINS.empty())


def totals_of(accounts: Accounts) -> pd.Series:
    """The totals of whole tables, by dimension and code."""
    codes = accounts.classifications
    totals = {
        "commodities": accounts.commodity_output,
        "industries": accounts.industry_output,
        "final_demand": accounts.use[codes.final_demand.index].sum(),
        "primary_inputs": accounts.use.loc[codes.primary_inputs.index].sum(axis=1),
        "economy": pd.Series({OUTPUT[1]: accounts.industry_output.sum(), GDP[1]: accounts.gdp["income"]}),
    }
    return pd.concat(totals)


def total_labels(codes: Classifications) -> pd.MultiIndex:
    lines = [(name, code) for name in MIXED_KIND for code in codes.frame(name).index]
    return pd.MultiIndex.from_tuples([*lines, OUTPUT, GDP])


def account_tables(accounts: Accounts) -> dict[str, pd.DataFrame]:
    """Make, Use and their codes."""
    described = accounts.classifications.to_tables()
    codes, levels = (described[table.name].query("dimension != 'margins'") for table in (CODES, LEVELS))
    return {
        "make": MAKE.conform(to_cells(accounts.make, "industry", "commodity")),
        "use": USE.conform(to_cells(accounts.use, "input", "purchaser")),
        "codes": codes[["dimension", "code", "title", "kind"]].reset_index(drop=True),
        **({"levels": LEVELS.conform(levels)} if len(levels) else {}),
    }


def pooled(published: PublishedLevel) -> PublishedLevel:
    """With the codes whose total is hidden merged into one in each classification, so that every total is known."""
    hidden = {name: published.total(name).isna() for name in MIXED_KIND}
    if not any(flags.any() for flags in hidden.values()):
        return published
    groups = pools(published)
    visible = visible_cells(published, groups)
    accounts = regroup(published.accounts, groups)
    known = {name: published.total(name).groupby(groups[name], sort=False).sum() for name in MIXED_KIND}
    economy = published.totals.loc["economy"].copy()
    for whole, names in (("output", ("industries", "commodities")), ("gdp", ("final_demand", "primary_inputs"))):
        if np.isnan(economy[whole]):
            economy[whole] = max(_least_total(visible, name, known[name]) for name in names)
        for name in (name for name in names if hidden[name].any()):
            code, title = POOLS[name]
            known[name][code] += economy[whole] - known[name].sum()
            accounts.classifications.frame(name).loc[code, "title"] = title
    for name in MIXED_KIND:
        frame, parents = accounts.classifications.frame(name), published.accounts.classifications.frame(name)
        for level in parents.columns[parents.columns.str.startswith(LEVEL_PREFIX)]:
            frame[level] = parents[level].reindex(frame.index).mask(frame.index == POOLS[name][0], POOLS[name][0])
    return PublishedLevel(accounts, pd.concat(known | {"economy": economy}))


def pooled_kinds(published: PublishedLevel) -> dict[str, list[str]]:
    """The pools of `pooled` that join kinds which the models tell apart, each with its kinds."""
    return joined_kinds(published.accounts.classifications, pools(published))


def pools(published: PublishedLevel) -> Grouping:
    """Each code's pool if its total is hidden, and otherwise the code itself."""
    totals = {name: published.total(name) for name in MIXED_KIND}
    return {name: total.index.to_series().mask(total.isna(), POOLS[name][0]) for name, total in totals.items()}


def visible_cells(published: PublishedLevel, groups: Grouping) -> Accounts:
    """The published cells alone, summed into groups."""
    shown = published.accounts
    filled = at_producers_prices(shown.classifications, shown.make.fillna(0.0), shown.use.fillna(0.0))
    return regroup(filled, groups)


def _least_total(accounts: Accounts, dimension: str, known: pd.Series) -> float:
    """A stand-in for a hidden grand total: the least that covers what the pool's published cells add up to."""
    code = POOLS[dimension][0]
    make, use = accounts.make, accounts.use
    lines = {
        "industries": (make.T, use),
        "commodities": (make, use.T),
        "final_demand": (use,),
        "primary_inputs": (use.T,),
    }[dimension]
    return float(known.drop(code, errors="ignore").sum() + max(t[code].sum() if code in t else 0.0 for t in lines))
