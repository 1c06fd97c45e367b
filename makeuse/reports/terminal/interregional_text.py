"""An interregional impact as text for a terminal, as CSV and as JSON."""

import json
import sys
from pathlib import Path

import pandas as pd

from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.models.interregional.regional_impacts import RegionalImpact
from makeuse.models.interregional.stored_regions import open_regions
from makeuse.models.national.indicators import MONEY
from makeuse.reports.terminal.results_text import (
    decimals_for,
    indicator_label,
    largest_table,
    number_table,
    number_text,
    records,
)


def print_impact(
    root: Path, partition: Partition, shock: Path, prices: str, first_round: Path | None, form: str
) -> None:
    if first_round is not None:
        raise RefusalError("--first-round is for one region's models. Leave it out, or choose another --model.")
    regions = open_regions(root, partition.year)
    impact = regions.impact(partition.region, shock, prices)
    unit = regions.model.economies.settings.unit
    if form == "csv":
        sys.stdout.write(impact_table(impact).to_csv(index=False, lineterminator="\n"))
        sys.stderr.writelines(f"Note: {note}\n" for note in impact.notes)
    elif form == "json":
        print(impact_json(impact, partition.year, unit))
    else:
        titles = {region: build.classifications.titles("industries") for region, build in regions.builds.items()}
        print(impact_text(impact, partition.year, unit, titles))


def impact_table(impact: RegionalImpact) -> pd.DataFrame:
    """`region, industry, indicator, effect, value`, with rows for what each region buys from each other."""
    flows = impact.trade.groupby(["region", "origin", "effect"], as_index=False)["value"].sum()
    named = flows.assign(industry="(from) " + flows["origin"], indicator="interregional_imports")
    return pd.concat([impact.industries, named[impact.industries.columns]], ignore_index=True)


def impact_json(impact: RegionalImpact, year: int, unit: str) -> str:
    content = {
        "region": impact.region,
        "year": year,
        "unit": unit,
        "model": "interregional",
        "prices": impact.prices,
        "value": impact.value,
        "totals": impact.totals.to_dict("index"),
        "regions": impact.by_region.to_dict("index"),
        "notes": list(impact.notes),
        "industries": records(impact.industries),
        "trade": records(impact.trade),
    }
    return json.dumps(content, allow_nan=False)


def impact_text(impact: RegionalImpact, year: int, unit: str, titles: dict[str, pd.Series]) -> str:
    totals = impact.totals.set_axis(["within region", "spill-over", "total"], axis=1)
    money = totals.index.isin(MONEY)
    decimals = decimals_for(float(totals[money].abs().to_numpy().max()))
    trade = impact.trade[impact.trade["effect"] == "total"]
    regions = impact.by_region[["output", "gdp", "imports"]].rename(columns={"gdp": "GDP"})
    for heading, side in (("bought", "region"), ("sold", "origin")):
        regions[heading] = trade.groupby(side)["value"].sum().reindex(regions.index, fill_value=0.0)
    rows = impact.industries[(impact.industries["indicator"] == "output") & (impact.industries["effect"] == "total")]
    outputs = rows.set_index(rows["region"] + ": " + rows["industry"])["value"].to_frame("total")
    names = pd.concat([own.add_prefix(f"{region}: ") for region, own in titles.items()])
    flows = trade.groupby(trade["origin"] + " to " + trade["region"])["value"].sum().to_frame("total")
    sections = [
        f"{impact.region} {year}: a shock of {number_text(impact.value, decimals)} at {impact.prices}' prices, "
        f"interregional model{f' ({unit})' if unit else ''}",
        number_table("All regions, with imports from abroad", totals[money].rename(index=indicator_label), decimals),
        number_table("Satellite accounts, in their own units", totals[~money]),
        number_table("By region, with trade among the regions", regions, decimals),
        number_table("Satellite accounts by region", impact.by_region[totals.index[~money]]),
        largest_table("Output by industry", outputs, names, decimals),
        largest_table("Trade between regions", flows, pd.Series(dtype=str), decimals),
        "\n".join(f"Note: {note}" for note in impact.notes),
    ]
    return "\n\n".join(section for section in sections if section)
