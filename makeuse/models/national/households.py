"""Split the table's household spending and income by income group, as the surveys do (Cloutier 1992, chapter 4)."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.errors import listed
from makeuse.core.findings import Finding
from makeuse.core.matrices import to_cells, to_matrix
from makeuse.core.schemas.analysis_tables import COMMUTERS, HOUSEHOLD_FUELS
from makeuse.core.schemas.model_tables import (
    HOUSEHOLD_EARNINGS,
    HOUSEHOLD_INCOME,
    HOUSEHOLD_SPENDING_DETAIL,
    OTHER_INCOME,
)
from makeuse.models.national.coefficients import column_shares


@dataclass(frozen=True, eq=False)
class Households:
    """What is known of households beyond the Use table, in long tables that are empty where nothing is.

    `spending` is at purchasers' prices. It and `earnings` add up to the table's own cells. A build from before income
    had a floor `is_unfloored`, so that its impacts agree with the multipliers that it stored.
    """

    spending: pd.DataFrame = field(default_factory=HOUSEHOLD_SPENDING_DETAIL.empty)
    earnings: pd.DataFrame = field(default_factory=HOUSEHOLD_EARNINGS.empty)
    other_income: pd.DataFrame = field(default_factory=OTHER_INCOME.empty)
    findings: tuple[Finding, ...] = ()
    commuters: pd.DataFrame = field(default_factory=COMMUTERS.empty)
    fuels: pd.DataFrame = field(default_factory=HOUSEHOLD_FUELS.empty)
    is_unfloored: bool = False

    @classmethod
    def from_tables(cls, table: Callable[[str], pd.DataFrame]) -> "Households":
        """`table` reads one of a build's tables by its name."""
        surveyed = (table(each.name) for each in (HOUSEHOLD_SPENDING_DETAIL, HOUSEHOLD_EARNINGS, OTHER_INCOME))
        spending, earnings, other = surveyed
        return cls(spending, earnings, other, (), table(COMMUTERS.name), table(HOUSEHOLD_FUELS.name))

    def to_tables(self) -> dict[str, pd.DataFrame]:
        other = self.other_income[(self.other_income["group"] != "") & (self.other_income["kind"] != "total")]
        income = pd.concat([self.earnings[HOUSEHOLD_INCOME.names], other[HOUSEHOLD_INCOME.names]])
        return {
            "household_spending": self.spending.groupby(["group", "input"], as_index=False)["value"].sum(),
            "household_income": income.groupby(["group", "source"], as_index=False)["value"].sum(),
            HOUSEHOLD_SPENDING_DETAIL.name: self.spending,
            HOUSEHOLD_EARNINGS.name: self.earnings,
            OTHER_INCOME.name: self.other_income[OTHER_INCOME.names],
            COMMUTERS.name: self.commuters[COMMUTERS.names],
            HOUSEHOLD_FUELS.name: self.fuels[HOUSEHOLD_FUELS.names],
        }


def prorated(
    accounts: Accounts, spending: pd.DataFrame, income: pd.DataFrame, other_income: pd.DataFrame, proxies: pd.DataFrame
) -> Households:
    """Prorate the surveys' spending and income by group to the cells of the balanced table."""
    spent, spending_findings = _spending(accounts, spending, proxies)
    earned, income_findings = _earnings(accounts, income)
    return Households(spent, earned, other_income, (*spending_findings, *income_findings))


def in_order(names: Iterable[str]) -> pd.Index:
    """Income groups by the numbers in their names: `under 10`, `10 to 100`, `100 and over`."""

    def place(name: str) -> tuple[list[float], bool, str]:
        numbers = re.findall(r"\d+(?:\.\d+)?", re.sub(r"(?<=\d)[, ](?=\d{3})", "", name))
        return [float(number) for number in numbers], not re.match(r"(?i)under|less|below|<", name), name

    return pd.Index(sorted(set(names), key=place), dtype=str)


def first_pattern(*patterns: pd.DataFrame) -> pd.DataFrame:
    """Each column as shares of its sum, taken from the first of the patterns in which that sum is not zero."""
    shares = column_shares(patterns[0])
    for pattern in patterns[1:]:
        shares = shares + column_shares(pattern) * ~shares.any()
    return shares


def repeated(pattern: pd.Series, columns: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(pattern.to_numpy(float)[:, None].repeat(len(columns), axis=1), pattern.index, columns)


def _spending(accounts: Accounts, survey: pd.DataFrame, proxies: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    c = accounts.classifications
    categories = c.of_kind("final_demand", "households")
    if categories.empty or not survey["value"].sum():
        return HOUSEHOLD_SPENDING_DETAIL.empty(), []
    groups = in_order(survey["group"].unique())
    surveyed = to_matrix(survey, "group", "input", groups, c.inputs)
    by_proxy = (
        surveyed @ to_matrix(proxies.assign(value=1.0), "proxy", "input", c.inputs, c.inputs)
        if len(proxies)
        else surveyed
    )
    known = first_pattern(surveyed, by_proxy)
    fallback = first_pattern(known, repeated(surveyed.sum(axis=1), c.inputs))
    parts = []
    for category in categories:
        own = to_matrix(survey[survey["purchaser"] == category], "group", "input", groups, c.inputs)
        split = first_pattern(own, fallback) * accounts.use_purchasers[category]
        parts.append(to_cells(split, "group", "input").assign(purchaser=category))
    bought = accounts.use_purchasers[categories].abs().sum(axis=1)
    lacking = bought[(bought != 0) & ~known.any()].sort_values(ascending=False, kind="stable")
    message = (
        f"famex has no spending on {listed(lacking.index)}, so income groups share these as they share all spending. "
        "Name better stand-ins in `spending_proxies`."
    )
    findings = [Finding("spending_without_proxy", "famex", float(lacking.sum()), message)] if len(lacking) else []
    return pd.concat(parts, ignore_index=True)[HOUSEHOLD_SPENDING_DETAIL.names], findings


def _earnings(accounts: Accounts, census: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    purchasers = accounts.classifications.purchasers
    parts, findings = [HOUSEHOLD_EARNINGS.empty()], []
    for source, rows in census.groupby("source"):
        earners = rows.groupby(["earnings_class", "group"])
        labels = earners.size().index.to_frame(index=False)
        counted = to_matrix(rows.assign(earner=earners.ngroup()), "earner", "purchaser", labels.index, purchasers)
        paid = accounts.use.loc[source]
        split = first_pattern(counted, repeated(counted.sum(axis=1), purchasers)) * paid
        uncovered = paid[(paid != 0) & ~column_shares(counted).any()]
        if ((paid != 0) & ~split.any()).any():
            message = f"census_income sums to zero for {source}, so it cannot split that income by group."
            findings.append(Finding("income_without_census", str(source), float(paid.sum()), message))
            continue
        if len(uncovered):
            message = (
                f"census_income has no {source} paid by {listed(uncovered.index)}, "
                f"so that is split by earnings class and group as all {source} is."
            )
            findings.append(Finding("income_without_census", str(source), float(uncovered.sum()), message))
        parts.append(to_cells(split, "earner", "purchaser").join(labels, on="earner").assign(source=source))
    return pd.concat(parts, ignore_index=True)[HOUSEHOLD_EARNINGS.names], findings
