"""Tables of results laid out for a terminal, and the price model's page."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from makeuse.core.classifications import Classifications
from makeuse.core.text_tables import short
from makeuse.models.national.cost_push import PriceChanges

MOST_ROWS = 10
_LABEL_WIDTH = 40
_LABELS = {
    "gdp": "GDP at factor cost",
    "gdp_basic_prices": "Value added (GDP at basic prices)",
    "gdp_market_prices": "GDP at market prices",
    "less_induced_spending": "Less what households spend again",
    "transfers": "Transfers to households",
    "goods_resold": "Goods that shops resell, and taxes",
    "own_sales": "Sales that it causes itself",
    "relative_prices": "Change in relative prices",
    "not_made": "Not made here",
    "scrap": "Scrap used, less scrap made",
    "household_supply": "Used goods and the like, to households",
}

# A heading or label, and the cells beside it.
TextLine = Sequence[str]


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    names = table.columns.tolist()
    return [dict(zip(names, row, strict=True)) for row in zip(*(table[name].tolist() for name in names), strict=True)]


def prices_text(changes: PriceChanges, classifications: Classifications, place: str) -> str:
    c = classifications
    tables = [
        number_table("Final demand", _titled(changes.categories.to_frame("change"), c.final_demand["title"]), 3),
        largest_table("Industries", changes.industries.to_frame("change"), c.industries["title"], 3, rest=False),
        largest_table(
            "Commodities made here", changes.commodities.to_frame("change"), c.commodities["title"], 3, rest=False
        ),
    ]
    return page(f"{place}: price changes in per cent, with costs passed on in full", *tables)


def indicator_label(name: str) -> str:
    return _LABELS.get(name, name.replace("_", " ").capitalize())


def decimals_for(largest: float) -> int:
    """Enough for five digits."""
    return min(max(4 - math.floor(math.log10(largest)), 0), 10) if largest else 1


def _titled(table: pd.DataFrame, titles: pd.Series) -> pd.DataFrame:
    return table.set_axis([f"{code} {titles.get(code, '')}" for code in table.index])


def counted_heading(heading: str, count: int) -> str:
    return f"{heading}, top {MOST_ROWS} of {count:,}" if count > MOST_ROWS else heading


def number_table(heading: str, table: pd.DataFrame, decimals: int | None = None) -> str:
    return laid_out(table_lines(heading, table, decimals))


def largest_table(heading: str, table: pd.DataFrame, titles: pd.Series, decimals: int, rest: bool = True) -> str:
    """Ranked by the last column. With `rest`, one more row makes the columns add up."""
    if table.empty:
        return ""
    ranked = table.iloc[(-abs(table.to_numpy()[:, -1])).argsort(kind="stable")]
    ranked = ranked[ranked.to_numpy().any(axis=1)]
    lines = table_lines(counted_heading(heading, len(ranked)), _titled(ranked.iloc[:MOST_ROWS], titles), decimals)
    if rest and len(ranked) > MOST_ROWS:
        lines.append(
            ["All others", *(number_text(value, decimals) for value in ranked.to_numpy()[MOST_ROWS:].sum(axis=0))]
        )
    return laid_out(lines)


def table_lines(heading: str, table: pd.DataFrame, decimals: int | None = None) -> list[TextLine]:
    """Without `decimals`, each row gets those that suit its size."""
    if table.empty:
        return []
    lines: list[TextLine] = [[heading, *table.columns]]
    for label, values in zip(table.index, table.to_numpy(float), strict=True):
        places = decimals_for(max(abs(values))) if decimals is None else decimals
        lines.append([label, *(number_text(value, places) for value in values)])
    return lines


def number_text(value: float, decimals: int) -> str:
    return f"{value:z,.{decimals}f}"


def laid_out(lines: Sequence[TextLine]) -> str:
    """The first line is the heading. A title may hold a line break or an escape sequence, which is blanked."""
    width = max([10, *(len(cell) + 2 for line in lines for cell in line[1:])])
    texts = (
        short(("  " if number else "") + label, _LABEL_WIDTH).ljust(_LABEL_WIDTH)
        + "".join(cell.rjust(width) for cell in cells)
        for number, (label, *cells) in enumerate(lines)
    )
    return "\n".join("".join(letter if letter.isprintable() else " " for letter in text).rstrip() for text in texts)


def page(*sections: str) -> str:
    return "\n\n".join(section for section in sections if section)
