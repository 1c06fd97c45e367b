"""Price relatives: this year's indexes over those of the year whose prices are wanted."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.errors import Problem, RefusalError, listed
from makeuse.core.findings import Finding
from makeuse.core.settings.price_settings import Prices

FLOWS = ["domestic", "imports", "exports"]
KEY = ["commodity", "flow", "purchaser"]

# A price that rose or fell by this factor has more likely changed its base.
SUSPECT = 8.0


@dataclass(frozen=True, eq=False)
class Indexes:
    """One year's `prices` extract."""

    year: int
    file: str
    rows: pd.DataFrame

    @property
    def keyed(self) -> pd.Series:
        return self.rows.set_index(KEY)["index"]

    def checked(self) -> "Indexes":
        markets = self.rows[self.rows["purchaser"] != ""]
        faults = (
            (
                self.rows[~(self.rows["index"] > 0)],
                "index",
                "An index must be above zero. Leave out an index that is not known.",
            ),
            (markets[markets.duplicated(["commodity", "purchaser"])], "flow", "This market has an index already."),
        )
        problems = [Problem(text, self.file, int(n), column) for rows, column, text in faults for n in rows["line"]]
        if problems:
            raise RefusalError(*problems[:20])
        return self


@dataclass(frozen=True, eq=False)
class Relatives:
    """`flows` is inputs by flows, null where there is no index. `markets` is by commodity and purchaser.

    `re_exports` is the imported part of each commodity's exports, where that is known, which takes the import index.
    """

    flows: pd.DataFrame
    markets: pd.Series
    re_exports: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))

    def with_prices(self, prices: pd.Series) -> "Relatives":
        """With one price for every flow of these commodities."""
        flows = self.flows.copy()
        flows.loc[prices.index] = np.repeat(prices.to_numpy(float)[:, None], len(FLOWS), axis=1)
        return replace(self, flows=flows)


def derived_commodities(accounts: Accounts, flows: pd.DataFrame) -> pd.Index:
    """Dummy and fictive commodities without an index, whose price is that of what passes through them."""
    codes = accounts.classifications
    made = accounts.make.loc[codes.of_kind("industries", "fictive")].any()
    fictive = codes.of_kind("commodities", "fictive").intersection(made.index[made])
    candidates = codes.dummies("commodities").union(fictive)
    return candidates[flows.loc[candidates, "domestic"].isna()]


def price_relatives(
    accounts: Accounts, now: Indexes, base: Indexes, settings: Prices, implied: pd.DataFrame | None = None
) -> tuple[Relatives, list[Finding]]:
    """Indexes are matched by code, so each may have a base of its own. One that is needed and missing is refused.

    `implied` has the relatives of the flows that are given at the previous year's prices, and so need no index.
    """
    paired = pd.concat({"now": now.keyed, "base": base.keyed}, axis=1).sort_index().reset_index()
    paired = paired[paired["commodity"].isin(accounts.classifications.inputs)]
    paired = paired.assign(relative=paired["now"] / paired["base"])
    general, markets = paired[paired["purchaser"] == ""], paired[paired["purchaser"] != ""]
    markets = markets[markets["purchaser"].isin(accounts.use.columns)]

    def by_flow(column: str) -> pd.DataFrame:
        return general.pivot(index="commodity", columns="flow", values=column).reindex(
            accounts.use.index, columns=FLOWS
        )

    flows = by_flow("relative") if implied is None else by_flow("relative").astype(float).fillna(implied)
    stakes = _stakes(accounts, flows, by_flow("now").notna() | by_flow("base").notna(), settings)
    missing = stakes.where(flows.isna()).stack().dropna()
    halves = markets[markets["relative"].isna()]
    wanted = [*((code, flow, "") for code, flow in missing.index), *halves[KEY].itertuples(index=False, name=None)]
    stand_ins = _stand_ins(flows, stakes, settings)
    if unmet := [key for key in wanted if settings.fallback == "none" or np.isnan(stand_ins.at[key[0], key[1]])]:
        raise RefusalError(*_missing(unmet, (now, base), settings))

    findings = [*_suspects(paired, base.year), *_fallbacks(missing, stand_ins, halves)]
    own_markets = markets.dropna(subset="relative").set_index(["commodity", "purchaser"])["relative"]
    return Relatives(flows.fillna(stand_ins.where(stakes.notna())), own_markets), findings


def _stakes(accounts: Accounts, flows: pd.DataFrame, named: pd.DataFrame, settings: Prices) -> pd.DataFrame:
    """The value that each index deflates, or null where no index is needed."""
    codes, use = accounts.classifications, accounts.use.abs()
    stakes = pd.DataFrame(
        {
            "domestic": accounts.make.abs().sum(),
            "imports": use[codes.of_kind("final_demand", "imports")].sum(axis=1),
            # Exports go at the domestic price, unless either year gives them their own.
            "exports": use[codes.of_kind("final_demand", "exports")].sum(axis=1) * named["exports"],
        }
    ).loc[codes.commodities.index]
    bought = accounts.use_purchasers.loc[stakes.index].abs().sum(axis=1)
    # Used goods, for one, change hands without being supplied.
    unsupplied = ~stakes[["domestic", "imports"]].any(axis=1) & flows.loc[stakes.index].isna().all(axis=1)
    stakes["domestic"] += bought * unsupplied
    # What is sold only as a margin gets its volume from the goods that bear it.
    suppliers = codes.margins["goes_to"]
    by_rate = bought.index.isin(suppliers) & ~bought.index.isin(
        suppliers[suppliers.index.isin(settings.indexed_margins)]
    )
    stakes.loc[by_rate & (bought == 0)] = 0.0
    stakes.loc[derived_commodities(accounts, flows)] = 0.0
    return stakes.where(stakes > 0).reindex(flows.index)


def _stand_ins(flows: pd.DataFrame, stakes: pd.DataFrame, settings: Prices) -> pd.DataFrame:
    nearest = flows["domestic"].fillna(flows["imports"]).fillna(flows["exports"])
    if settings.fallback == "average":
        weights = stakes.where(flows.notna())
        averages = weights.sum(min_count=1) / (weights / flows).sum(min_count=1)
        return pd.DataFrame({f: nearest.fillna(averages[f]).fillna(averages["domestic"]) for f in FLOWS})
    return pd.DataFrame(dict.fromkeys(FLOWS, nearest))


def _missing(keys: list[tuple[str, str, str]], years: tuple[Indexes, Indexes], settings: Prices) -> list[Problem]:
    advice = {
        "none": 'Add it, or set fallback = "other_flow" or "average" under [prices].',
        "other_flow": 'Add it, or set fallback = "average" under [prices].',
        "average": "No index is given in both years, so there is no average to fall back on.",
    }[settings.fallback]
    problems = []
    # Assumed indexes of a base year come from this year's file, and lack just what it lacks.
    for indexes in {year.file: year for year in reversed(years)}.values():
        held = set(indexes.keyed.index)
        for flow in FLOWS:
            names = [f"{k[0]} bought by {k[2]}" if k[2] else k[0] for k in keys if k[1] == flow and k not in held]
            if names:
                message = f"There is no {flow} index in {indexes.year} for {listed(names, 40)}. {advice}"
                problems.append(Problem(message, indexes.file))
    return problems


def _suspects(paired: pd.DataFrame, base_year: int) -> list[Finding]:
    odd = paired[(paired["relative"] > SUSPECT) | (paired["relative"] < 1 / SUSPECT)]
    return [
        Finding(
            "price_jump",
            row.commodity,
            0.0,
            f"The {row.flow} index of {row.commodity} is {row.now:g}, against {row.base:g} in {base_year}. "
            "Check that both are on one base.",
        )
        for row in odd.itertuples()
    ]


def _fallbacks(missing: pd.Series, stand_ins: pd.DataFrame, markets: pd.DataFrame) -> list[Finding]:
    findings = []
    for (code, flow), value in missing.items():
        message = f"{code} lacks its {flow} index. The fallback gave it {100 * stand_ins.at[code, flow]:.1f}."
        findings.append(Finding("price_fallback", code, value, message))
    for row in markets.itertuples():
        message = f"{row.commodity} bought by {row.purchaser} has an index in only one of the years. It was not used."
        findings.append(Finding("price_fallback", row.commodity, 0.0, message))
    return findings
