"""The share of its sales that a shop keeps. Only this margin is its output: the rest pays for the goods and taxes."""

import re
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.files.unit_words import folded

_TRADE = re.compile(r"retail|wholesal|\btrade\b|\bshops?\b|\bstores?\b|commerc|comerc|\bdetail\b|\bgros\b|varej|atacad")
_SHOP = re.compile(r"\b(retail|wholesal|varej|atacad)|^shops?$|\bstores\b|commerce de (detail|gros)|comercio al por")
_RETAIL = re.compile(r"retail|\bdetail\b|varej|por menor")
_TRANSPORT = re.compile(r"transport|freight|rail|truck|\bair\b|water|pipeline|storage|shipping|\bfret\b|\bgas\b")
# A line of which more than this share is trade margins is a shop, or a shop's margin.
_MOSTLY = 0.5


@dataclass(frozen=True, eq=False)
class Shops:
    accounts: Accounts

    @cached_property
    def _names(self) -> pd.Series:
        """The words that describe each trade margin: one that a commodity supplies, and that is not transport."""
        c, names = self.accounts.classifications, {}
        titles = c.commodities["title"]
        for code, row in c.margins[c.margins["goes_to"].isin(titles.index)].iterrows():
            words = c.margin_kinds[code] or folded(f"{code} {row['title']}")
            described = f"{words} {folded(titles[row['goes_to']])}"
            if _TRADE.search(words) or not _TRANSPORT.search(described):
                names[code] = words
        return pd.Series(names, dtype=str)

    @cached_property
    def _earned(self) -> pd.DataFrame:
        """By the commodity that supplies trade margins: the `margin`, and the `sales` on which it was earned."""
        margins, c = self.accounts.margins, self.accounts.classifications
        margins = margins[margins["value"] > 0]
        retail = self._names.index[self._names.str.contains(_RETAIL)]
        later = margins[margins["margin"].isin(retail)].groupby(["commodity", "purchaser"])["value"].sum()
        trade, paid, found = margins[margins["margin"].isin(self._names.index)], self.accounts.use_purchasers, {}
        for supplier, rows in trade.groupby(trade["margin"].map(c.margins["goes_to"])):
            cells = rows.groupby(["commodity", "purchaser"])["value"].sum()
            down, across = (cells.index.get_level_values(side) for side in (0, 1))
            sales = pd.Series(
                paid.to_numpy()[paid.index.get_indexer(down), paid.columns.get_indexer(across)], cells.index
            )
            if not rows["margin"].isin(retail).any():  # A wholesaler's sales come before the retailer's margin.
                sales -= later.reindex(cells.index, fill_value=0.0)
            if (sold := sales >= cells).any():
                found[supplier] = cells[sold].sum(), sales[sold].sum()
        return pd.DataFrame(list(found.values()), list(found), ["margin", "sales"], dtype=float)

    def _of_line(self, commodity: str, industry: str) -> tuple[pd.Series, float]:
        """The trade margins that a commodity or an industry supplies, by commodity, and its whole output."""
        earned, made = self._earned["margin"], self.accounts.commodity_output
        if commodity:
            return earned[earned.index == commodity], float(made.get(commodity, 0.0))
        make = self.accounts.make.loc[industry]
        return (earned * (make / made.where(made > 0))[earned.index]).fillna(0.0), float(make.sum())

    def rate(self, commodity: str, industry: str) -> float | None:
        """The margin as a share of sales, where the tables tell it."""
        margins, _ = self._of_line(commodity, industry)
        if margins.sum() <= 0:
            return None
        return float(margins.sum() / (margins * self._earned["sales"] / self._earned["margin"]).sum())

    def is_shop(self, commodity: str, industry: str) -> bool:
        """By what it supplies, or where the tables have no trade margins, by its title."""
        margins, output = self._of_line(commodity, industry)
        if margins.sum() > _MOSTLY * output:
            return True
        c = self.accounts.classifications
        title = (c.commodities if commodity else c.industries)["title"].get(commodity or industry, "")
        return bool(_SHOP.search(folded(title))) and (self._earned.empty or margins.sum() > 0)
