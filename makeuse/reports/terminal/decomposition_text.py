"""The change between two years, laid out for a terminal."""

from makeuse.models.national.decomposition import PARTS
from makeuse.models.national.indicators import MONEY
from makeuse.models.year_changes import Decomposition
from makeuse.reports.terminal.results_text import decimals_for, indicator_label, largest_table, number_table, page


def decomposition_text(found: Decomposition, unit: str) -> str:
    totals = found.totals[["start", *PARTS, "change"]]
    labels = {name: indicator_label(name) if name in MONEY else name for name in totals.index}
    tables = [number_table("Whole economy", totals.rename(index=labels, columns={"start": str(found.since)}))]
    for name, rows in found.industries.groupby("indicator", sort=False):
        parts = rows.set_index("industry")[[*PARTS, "change"]]
        titles = rows.set_index("industry")["title"]
        tables.append(largest_table(labels[name], parts, titles, decimals_for(rows["start"].abs().max())))
    money = f" Money is in {unit}." if unit else ""
    heading = f"{found.region}: the change from {found.since} to {found.until}, at {found.prices}.{money}"
    return page(heading, *(f"Warning: {text}" for text in found.warnings), *tables, *found.notes)
