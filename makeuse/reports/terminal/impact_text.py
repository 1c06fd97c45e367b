"""An impact, national or interregional, as text for a terminal, as CSV and as JSON."""

import json
import textwrap
from collections.abc import Mapping

import pandas as pd

from makeuse.core.classifications import Classifications
from makeuse.core.csv_text import csv_text
from makeuse.core.partitions import Partition
from makeuse.core.text_tables import short
from makeuse.models.impact_results import Impact, RegionalImpact, summary
from makeuse.models.national.extended_accounts import HOUSEHOLDS
from makeuse.models.national.indicators import MONEY
from makeuse.reports.terminal.results_text import (
    MOST_ROWS,
    TextLine,
    counted_heading,
    decimals_for,
    indicator_label,
    laid_out,
    largest_table,
    number_table,
    number_text,
    page,
    records,
    table_lines,
)

_MODELS = {
    "open": "Open model. Direct: those who meet the shock. Indirect: all their suppliers.",
    "closed": "Closed model. Direct: those who meet the shock. Indirect: all their suppliers. "
    "Induced: what follows when households spend their new income.",
}
_SATELLITES = "Satellite accounts, in their own units"


def impact_csv(impact: Impact | RegionalImpact) -> str:
    """`industries`, then rows for each household group's budget, or for what each region buys from each other."""
    if isinstance(impact, Impact):
        rows = impact.households
        if len(rows):
            rows = rows.assign(industry=HOUSEHOLDS + rows["group"], indicator="household_" + rows["indicator"])
    else:
        rows = impact.trade.groupby(["region", "origin", "effect"], as_index=False)["value"].sum()
        rows = rows.assign(industry="(from) " + rows["origin"], indicator="interregional_imports")
    table = pd.concat([impact.industries, rows[impact.industries.columns]]) if len(rows) else impact.industries
    return csv_text(table)


def impact_json(impact: Impact | RegionalImpact, partition: Partition, unit: str) -> str:
    if isinstance(impact, Impact):
        sums = {"balance": dict(impact.balance)}
        tables = ["shock", "industries", "commodities", "leakages", "primary_inputs", "households"]
    else:
        sums, tables = {"regions": impact.by_region.to_dict("index")}, ["industries", "trade"]
    content = {
        **partition._asdict(),
        "unit": unit,
        "model": impact.model,
        "prices": impact.prices,
        "value": impact.value,
        "totals": impact.totals.to_dict("index"),
        **sums,
        "warnings": list(impact.warnings),
        "notes": list(impact.notes),
        **{name: records(getattr(impact, name)) for name in tables},
    }
    return json.dumps(content, allow_nan=False)


def impact_text(
    impact: Impact | RegionalImpact, partition: Partition, unit: str, codes: Mapping[str, Classifications]
) -> str:
    """`codes` has the classifications of each region in the model."""
    largest = float(abs(impact.totals[impact.totals.index.isin(MONEY)].to_numpy()).max())
    decimals = decimals_for(max(largest, abs(impact.value)) if isinstance(impact, Impact) else largest)
    heading = f"{partition}: a shock of {number_text(impact.value, decimals)} at {impact.prices}' prices"
    unit = f" ({unit})" if unit else ""
    notes = [f"Note: {note}" for note in impact.notes]
    if isinstance(impact, RegionalImpact):
        tables = _regional_tables(impact, codes, decimals)
        return page(f"{heading}, interregional model{unit}", *tables, "\n".join(notes))
    ratio = "Type I" if impact.model == "open" else "Type II"
    tables = _national_tables(impact, codes[partition.region], ratio, decimals)
    footer = f"{_MODELS[impact.model.partition('_')[0]]} {ratio}: total over direct."
    wrapped = (textwrap.fill(text, 80) for text in (footer, *notes))
    return page(f"{heading}{unit}\n{_outcome(impact, decimals)}.", *tables, *wrapped)


def _outcome(impact: Impact, decimals: int) -> str:
    output, gdp = (impact.totals.loc[name, "total"] for name in ("output", "gdp_basic_prices"))
    outcome = f"It leads to {number_text(output, decimals)} of output and {number_text(gdp, decimals)} of value added"
    # Rows of both signs may leave a net value that is no measure of the shock.
    if impact.value and (impact.shock["value"] * impact.value >= 0).all():
        outcome += f": {output / impact.value:z.2f} and {gdp / impact.value:z.2f} for each unit"
    return outcome


def _national_tables(impact: Impact, c: Classifications, ratio: str, decimals: int) -> list[str]:
    totals = impact.totals
    money = totals.index.isin(MONEY)
    shown = totals.any(axis=1) | totals.index.isin(("output", "gdp"))
    commodities, incomes = summary(impact.commodities, "commodity"), summary(impact.primary_inputs, "input")
    return [
        _shock(impact, c, decimals),
        _with_ratios("Whole economy", totals[money & shown].rename(index=indicator_label), ratio, decimals),
        _with_ratios(_SATELLITES, totals[~money], ratio),
        largest_table("Output by industry", impact.by_industry(), c.industries["title"], decimals),
        largest_table("Output by commodity", commodities, c.commodities["title"], decimals),
        largest_table("Incomes and taxes", incomes, c.primary_inputs["title"], decimals),
        _households(impact, decimals),
        _ends(impact, decimals),
    ]


def _regional_tables(impact: RegionalImpact, codes: Mapping[str, Classifications], decimals: int) -> list[str]:
    totals = impact.totals.set_axis(["within region", "spill-over", "total"], axis=1)
    money = totals.index.isin(MONEY)
    trade = impact.trade[impact.trade["effect"] == "total"]
    regions = impact.by_region[["output", "gdp", "imports"]].rename(columns={"gdp": "GDP"})
    for heading, side in (("bought", "region"), ("sold", "origin")):
        regions[heading] = trade.groupby(side)["value"].sum().reindex(regions.index, fill_value=0.0)
    rows = impact.industries[(impact.industries["indicator"] == "output") & (impact.industries["effect"] == "total")]
    outputs = rows.set_index(rows["region"] + ": " + rows["industry"])["value"].to_frame("total")
    titles = pd.concat([own.titles("industries").add_prefix(f"{region}: ") for region, own in codes.items()])
    flows = trade.groupby(trade["origin"] + " to " + trade["region"])["value"].sum().to_frame("total")
    return [
        number_table("All regions, with imports from abroad", totals[money].rename(index=indicator_label), decimals),
        number_table(_SATELLITES, totals[~money]),
        number_table("By region, with trade among the regions", regions, decimals),
        number_table("Satellite accounts by region", impact.by_region[totals.index[~money]]),
        largest_table("Output by industry", outputs, titles, decimals),
        largest_table("Trade between regions", flows, pd.Series(dtype=str), decimals),
    ]


def _shock(impact: Impact, c: Classifications, decimals: int) -> str:
    """The rows as they were understood, so that a slip in the file shows."""
    rows = sorted(records(impact.shock), key=lambda row: -abs(row["value"]))
    inputs = c.titles("commodities", "primary_inputs")
    lines: list[TextLine] = [[counted_heading("The shock", len(rows)), "bought by", "value"]]
    for row in rows[:MOST_ROWS]:
        if row["industry"]:
            label = f"Output of {row['industry']} {c.industries.loc[row['industry'], 'title']}"
        elif row["group"]:
            label = f"Transfer to the group {row['group']}"
        elif row["earnings_class"]:
            label = f"{row['commodity']} of the class {row['earnings_class']}"
        else:
            label = f"{row['commodity']} {inputs[row['commodity']]}"
        lines.append([label, short(row["purchaser"], 12), number_text(row["value"], decimals)])
    return laid_out(lines if any(row["purchaser"] for row in rows) else [[line[0], line[2]] for line in lines])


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
    lines = table_lines(heading, table, decimals)
    return laid_out([[*line, ratio] for line, ratio in zip(lines, [name, *ratios], strict=False)])
