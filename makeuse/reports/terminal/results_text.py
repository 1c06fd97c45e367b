"""Results as text for a terminal, as CSV and as JSON."""

import json
import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from makeuse.core.classifications import Classifications
from makeuse.core.text_tables import short
from makeuse.models.national.cost_push import PriceChanges
from makeuse.models.national.extended_accounts import HOUSEHOLDS
from makeuse.models.national.impact_results import Impact, summary
from makeuse.models.national.indicators import MONEY

_LARGEST = 10
_LABEL_WIDTH = 40
_LABELS = {
    "gdp": "GDP at factor cost",
    "gdp_basic_prices": "GDP at basic prices",
    "gdp_market_prices": "GDP at market prices",
    "less_induced_spending": "Less what households spend again",
    "transfers": "Transfers to households",
    "not_made": "Not made here",
    "scrap": "Scrap used, less scrap made",
    "household_supply": "Used goods and the like, to households",
}
_MODELS = {
    "open": "Open model. Direct: those who meet the shock. Indirect: all their suppliers.",
    "closed": "Closed model. Direct: those who meet the shock. Indirect: all their suppliers. "
    "Induced: what follows when households spend their new income.",
}

# A heading or label, and the cells beside it.
Line = Sequence[str]


def impact_text(impact: Impact, classifications: Classifications, place: str, unit: str) -> str:
    c, totals = classifications, impact.totals
    money = totals.index.isin(MONEY)
    decimals = decimals_for(max(float(abs(totals[money].to_numpy()).max()), abs(impact.value)))
    ratio = "Type I" if impact.model == "open" else "Type II"
    shown = totals.any(axis=1) | totals.index.isin(("output", "gdp"))
    tables = [
        _shock(impact, c, decimals),
        _with_ratios("Whole economy", totals[money & shown].rename(index=indicator_label), ratio, decimals),
        _with_ratios("Satellite accounts, in their own units", totals[~money], ratio),
        largest_table("Output by industry", impact.by_industry(), c.industries["title"], decimals),
        largest_table(
            "Output by commodity", summary(impact.commodities, "commodity"), c.commodities["title"], decimals
        ),
        largest_table(
            "Incomes and taxes", summary(impact.primary_inputs, "input"), c.primary_inputs["title"], decimals
        ),
        _households(impact, decimals),
        _ends(impact, decimals),
    ]
    output, gdp = (totals.loc[name, "total"] for name in ("output", "gdp"))
    heading = f"{place}: a shock of {number_text(impact.value, decimals)} at {impact.prices}' prices"
    outcome = (
        f"It leads to {number_text(output, decimals)} of output and {number_text(gdp, decimals)} of GDP at factor cost"
    )
    # Rows of both signs may leave a net value that is no measure of the shock.
    if impact.value and (impact.shock["value"] * impact.value >= 0).all():
        outcome += f": {output / impact.value:z.2f} and {gdp / impact.value:z.2f} for each unit"
    footer = f"{_MODELS[impact.model.partition('_')[0]]} {ratio}: total over direct."
    notes = (textwrap.fill(text, 80) for text in (footer, *(f"Note: {note}" for note in impact.notes)))
    return _page(f"{heading}{f' ({unit})' if unit else ''}\n{outcome}.", *tables, *notes)


def impact_table(impact: Impact) -> pd.DataFrame:
    """`industry, indicator, effect, value`, with rows for each group's income, spending and savings."""
    households = impact.households
    if households.empty:
        return impact.industries
    named = households.assign(
        industry=HOUSEHOLDS + households["group"], indicator="household_" + households["indicator"]
    )
    return pd.concat([impact.industries, named[impact.industries.columns]], ignore_index=True)


def impact_json(impact: Impact, heading: Mapping[str, object]) -> str:
    tables = ("shock", "industries", "commodities", "leakages", "primary_inputs", "households")
    content = {
        **heading,
        "model": impact.model,
        "prices": impact.prices,
        "value": impact.value,
        "totals": impact.totals.to_dict("index"),
        "balance": dict(impact.balance),
        "notes": list(impact.notes),
        **{name: records(getattr(impact, name)) for name in tables},
    }
    return json.dumps(content, allow_nan=False)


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
    return _page(f"{place}: price changes in per cent, with costs passed on in full", *tables)


def indicator_label(name: str) -> str:
    return _LABELS.get(name, name.replace("_", " ").capitalize())


def decimals_for(largest: float) -> int:
    """Enough for five digits."""
    return min(max(4 - math.floor(math.log10(largest)), 0), 10) if largest else 1


def _shock(impact: Impact, c: Classifications, decimals: int) -> str:
    """The rows as they were understood, so that a slip in the file shows."""
    rows = sorted(records(impact.shock), key=lambda row: -abs(row["value"]))
    inputs = c.titles("commodities", "primary_inputs")
    lines: list[Line] = [[_counted("The shock", len(rows)), "bought by", "value"]]
    for row in rows[:_LARGEST]:
        if row["industry"]:
            label = f"Output of {row['industry']} {c.industries.loc[row['industry'], 'title']}"
        elif row["group"]:
            label = f"Transfer to the group {row['group']}"
        elif row["earnings_class"]:
            label = f"{row['commodity']} of the class {row['earnings_class']}"
        else:
            label = f"{row['commodity']} {inputs[row['commodity']]}"
        lines.append([label, short(row["purchaser"], 12), number_text(row["value"], decimals)])
    return _laid_out(lines if any(row["purchaser"] for row in rows) else [[line[0], line[2]] for line in lines])


def _households(impact: Impact, decimals: int) -> str:
    rows = impact.households
    if rows.empty:
        return ""
    income, spending = (summary(rows[rows["indicator"] == name], "group") for name in ("income", "spending"))
    return number_table("Household income", income.assign(spent=spending["total"]), decimals)


def _ends(impact: Impact, decimals: int) -> str:
    ends = {indicator_label(name): value for name, value in impact.balance.items() if value or name == "gdp"}
    table = pd.Series({**ends, "Together, the shock": impact.value}).to_frame("total")
    return number_table("Where the money ends", table, decimals)


def _with_ratios(heading: str, table: pd.DataFrame, name: str, decimals: int | None = None) -> str:
    ratios = [
        f"{total / direct:,.2f}" if abs(direct) > 1e-6 * abs(total) else ""
        for direct, total in zip(table["direct"], table["total"], strict=True)
    ]
    lines = _lines(heading, table, decimals)
    return _laid_out([[*line, ratio] for line, ratio in zip(lines, [name, *ratios], strict=False)])


def _titled(table: pd.DataFrame, titles: pd.Series) -> pd.DataFrame:
    return table.set_axis([f"{code} {titles.get(code, '')}" for code in table.index])


def _counted(heading: str, count: int) -> str:
    return f"{heading}, top {_LARGEST} of {count:,}" if count > _LARGEST else heading


def number_table(heading: str, table: pd.DataFrame, decimals: int | None = None) -> str:
    return _laid_out(_lines(heading, table, decimals))


def largest_table(heading: str, table: pd.DataFrame, titles: pd.Series, decimals: int, rest: bool = True) -> str:
    """Ranked by the last column. With `rest`, one more row makes the columns add up."""
    if table.empty:
        return ""
    ranked = table.iloc[(-abs(table.to_numpy()[:, -1])).argsort(kind="stable")]
    ranked = ranked[ranked.to_numpy().any(axis=1)]
    lines = _lines(_counted(heading, len(ranked)), _titled(ranked.iloc[:_LARGEST], titles), decimals)
    if rest and len(ranked) > _LARGEST:
        lines.append(
            ["All others", *(number_text(value, decimals) for value in ranked.to_numpy()[_LARGEST:].sum(axis=0))]
        )
    return _laid_out(lines)


def _lines(heading: str, table: pd.DataFrame, decimals: int | None = None) -> list[Line]:
    """Without `decimals`, each row gets those that suit its size."""
    lines: list[Line] = [[heading, *table.columns]]
    for label, values in zip(table.index, table.to_numpy(float), strict=True):
        places = decimals_for(max(abs(values))) if decimals is None else decimals
        lines.append([label, *(number_text(value, places) for value in values)])
    return lines if len(table) else []


def number_text(value: float, decimals: int) -> str:
    return f"{value:z,.{decimals}f}"


def _laid_out(lines: Sequence[Line]) -> str:
    """The first line is the heading. A title may hold a line break or an escape sequence, which is blanked."""
    width = max([10, *(len(cell) + 2 for line in lines for cell in line[1:])])
    texts = (
        short(("  " if number else "") + label, _LABEL_WIDTH).ljust(_LABEL_WIDTH)
        + "".join(cell.rjust(width) for cell in cells)
        for number, (label, *cells) in enumerate(lines)
    )
    return "\n".join("".join(letter if letter.isprintable() else " " for letter in text).rstrip() for text in texts)


def _page(*sections: str) -> str:
    return "\n\n".join(section for section in sections if section)
