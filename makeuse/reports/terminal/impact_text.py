"""An impact, national or interregional, as text for a terminal, as CSV and as JSON."""

import json
import textwrap
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd

from makeuse.core.classifications import Classifications
from makeuse.core.csv_text import csv_text
from makeuse.core.errors import amount_text, listed
from makeuse.core.partitions import Partition
from makeuse.core.settings import Settings
from makeuse.core.text_tables import short
from makeuse.core.words import printable
from makeuse.models.impact_results import Impact, RegionalImpact, summary
from makeuse.models.impact_sums import effect_tables
from makeuse.models.national.extended_accounts import HOUSEHOLDS
from makeuse.models.national.indicators import MONEY
from makeuse.models.uncertainty.impact_intervals import ImpactIntervals
from makeuse.reports.impact_words import NO_UNIT, Wording, interval_words, phase_heading, row_label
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
_SATELLITES = "Satellite accounts"
_HEADINGS = {"gdp_basic_prices": "value added", "output": "output"}
_MOST_READINGS = 30


def impact_csv(impact: Impact | RegionalImpact) -> str:
    """With phases, each has its own rows, which end in `phase` and `unit`."""
    if not impact.phases:
        return csv_text(_csv_rows(impact))
    parts = [
        (rows := _csv_rows(each)).assign(
            phase=name, unit=rows["indicator"].map(each.units).fillna(each.units["output"])
        )
        for name, each in impact.phases.items()
    ]
    return csv_text(pd.concat(parts))


def _csv_rows(impact: Impact | RegionalImpact) -> pd.DataFrame:
    """`industries`, then rows for each household group's budget, or for what each region buys from each other."""
    if isinstance(impact, Impact):
        rows = impact.households
        if len(rows):
            rows = rows.assign(industry=HOUSEHOLDS + rows["group"], indicator="household_" + rows["indicator"])
    else:
        rows = impact.trade.groupby(["region", "origin", "effect"], as_index=False)["value"].sum()
        rows = rows.assign(industry="(from) " + rows["origin"], indicator="interregional_imports")
    return pd.concat([impact.industries, rows[impact.industries.columns]]) if len(rows) else impact.industries


def readings(impact: Impact | RegionalImpact, codes: Classifications, unit: str, year: int) -> list[str]:
    """How each row was read, in a line each."""
    rows, lines = records(impact.shock), []
    places = [column for column in ("phase", "region") if impact.shock[column].nunique() > 1]
    for row in rows[:_MOST_READINGS]:
        what = ", ".join([*(row[column] for column in places), row_label(row, codes)])
        value = f"{amount_text(row['value'])} {unit}".strip()
        lines.append(printable(f"Line {row['line']}, {what}: {row['reading']}. That is {value} at {year} prices."))
    more = len(rows) - _MOST_READINGS
    return lines + [f"--format json has the other {more:,} rows."] * (more > 0)


def impact_json(impact: Impact | RegionalImpact, partition: Partition, unit: str) -> str:
    return json.dumps({**partition._asdict(), "unit": unit, **_content(impact)}, allow_nan=False)


def _content(impact: Impact | RegionalImpact) -> dict[str, Any]:
    sums: dict[str, Any] = {"regions": impact.by_region.to_dict("index")}
    if isinstance(impact, Impact):
        sums["balance"] = dict(impact.balance)
    return {
        "model": impact.model,
        "prices": impact.prices,
        "price_year": impact.price_year,
        "timing": impact.timing,
        "value": impact.value,
        "totals": impact.totals.to_dict("index"),
        "intervals": _interval_content(impact.intervals),
        "units": dict(impact.units),
        **sums,
        "warnings": list(impact.warnings),
        "cautions": [asdict(caution) for caution in impact.cautions],
        "notes": list(impact.notes),
        "shock": records(impact.shock.astype(object).where(impact.shock.notna(), None)),
        **{name: records(table) for name, table in effect_tables(impact).items()},
        "phases": {name: _content(each) for name, each in impact.phases.items()},
    }


def _interval_content(intervals: ImpactIntervals | None) -> dict[str, Any] | None:
    if intervals is None:
        return None
    bounds = intervals.bounds.to_dict("index") if intervals.has_known_error else None
    return {"level": 0.9, "bounds": bounds, "counted": intervals.counted, "left_out": intervals.left_out}


def impact_text(
    impact: Impact | RegionalImpact, partition: Partition, settings: Settings, codes: Mapping[str, Classifications]
) -> str:
    """`codes` has the classifications of each region in the model. Phases are shown apart, and never added."""
    own, sections = codes[partition.region], []
    for name, each in (impact.phases or {"": impact}).items():
        sections += [printable(phase_heading(name, each.timing).upper())] * bool(name)
        sections += _phase_text(each, name, partition, settings, codes)
    read = readings(impact, own, settings.unit, partition.year)
    sections.append("\n".join(["How the rows were read", *(_wrapped(line, "  ", "    ") for line in read)]))
    if isinstance(impact, Impact):
        ratio = "Type I" if impact.model == "open" else "Type II"
        sections.append(_wrapped(f"{_MODELS[impact.model.partition('_')[0]]} {ratio}: total over direct."))
    sections += [_wrapped(text) for text in interval_words(impact)]
    return page(*sections, *(_wrapped(f"Note: {note}") for note in impact.notes))


def _wrapped(text: str, first: str = "", rest: str = "") -> str:
    return textwrap.fill(printable(text), 80, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False)


def _phase_text(
    impact: Impact | RegionalImpact,
    name: str,
    partition: Partition,
    settings: Settings,
    codes: Mapping[str, Classifications],
) -> list[str]:
    largest = float(abs(impact.totals[impact.totals.index.isin(MONEY)].to_numpy()).max())
    decimals = decimals_for(max(largest, abs(impact.value)) if isinstance(impact, Impact) else largest)
    place, own = f"{listed(impact.regions)} {partition.year}", codes[partition.region]
    heading = f"{place}: a shock of {number_text(impact.value, decimals)} at {impact.prices}' prices"
    dated = f"{impact.price_year} prices" * (impact.price_year != partition.year)
    unit = f" ({said})" if (said := ", ".join(filter(None, (settings.unit, dated)))) else ""
    words = Wording(impact, settings, own)
    sentence = _wrapped(words.sentence(name))
    if isinstance(impact, RegionalImpact):
        closed = "closed " * ("induced" in words.effects)
        return [f"{heading}, {closed}interregional model{unit}", sentence, *_regional_tables(impact, codes, decimals)]
    tables = _national_tables(impact, own, "Type I" if impact.model == "open" else "Type II", decimals)
    tables.insert(0, _shock(impact, own, decimals, f", at {partition.year} prices" * bool(dated)))
    if words.bounds is not None:
        bounds = words.bounds.assign(total=impact.totals["total"]).loc[words.leading, ["low", "total", "high"]]
        labelled = bounds.rename(index=lambda name: indicator_label(name) if name in MONEY else name)
        tables.insert(3, number_table("90% interval", labelled))
    return [f"{heading}{unit}\n{_outcome(impact, decimals)}.", sentence, *tables]


def _with_units(table: pd.DataFrame, units: Mapping[str, str]) -> pd.DataFrame:
    """Satellite accounts, each with its unit unless its name gives that."""
    said = {name: units.get(name) or NO_UNIT for name in table.index}
    return table.rename(index=lambda name: name if said[name] in name else f"{name} ({said[name]})")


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
    regions = impact.by_region[[*_HEADINGS, *totals.index[~money][:2]]]
    return [
        _with_ratios("Whole economy", totals[money & shown].rename(index=indicator_label), ratio, decimals),
        _with_ratios(_SATELLITES, _with_units(totals[~money], impact.units), ratio),
        number_table("By region", regions.rename(columns=_HEADINGS)) if len(regions) > 1 else "",
        largest_table("Output by industry", impact.by_industry(), c.industries["title"], decimals),
        largest_table("Output by commodity", commodities, c.commodities["title"], decimals),
        largest_table("Incomes and taxes", incomes, c.primary_inputs["title"], decimals),
        _households(impact, decimals),
        _ends(impact, decimals),
    ]


def _regional_tables(impact: RegionalImpact, codes: Mapping[str, Classifications], decimals: int) -> list[str]:
    totals = impact.totals.set_axis(["within region", "spill-over", "total"], axis=1)
    money = totals.index.isin(MONEY)
    effects = summary(impact.industries, "indicator").loc[[*_HEADINGS, *totals.index[~money]]].rename(index=_HEADINGS)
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
        number_table(_SATELLITES, _with_units(totals[~money], impact.units)),
        number_table("All regions, by effect", effects),
        number_table("By region, with trade among the regions", regions, decimals),
        number_table("Satellite accounts by region", impact.by_region[totals.index[~money]]),
        largest_table("Output by industry", outputs, titles, decimals),
        largest_table("Trade between regions", flows, pd.Series(dtype=str), decimals),
    ]


def _shock(impact: Impact, c: Classifications, decimals: int, dated: str) -> str:
    """The rows as they were understood, so that a slip in the file shows."""
    rows = sorted(records(impact.shock), key=lambda row: -abs(row["value"]))
    lines: list[TextLine] = [[counted_heading(f"The shock{dated}", len(rows)), "bought by", "value"]]
    for row in rows[:MOST_ROWS]:
        label = row_label(row, c)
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
