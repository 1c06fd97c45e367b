"""What a backfill did to the years between two benchmarks."""

from collections.abc import Sequence

import pandas as pd

from makeuse.core.schemas.series_tables import SERIES_REVISIONS
from makeuse.core.text_tables import percent, short, text_table
from makeuse.warehouse.backfills import Backfill
from makeuse.warehouse.builds import Build

_MOST = 5


def backfill_summary(backfill: Backfill, builds: Sequence[tuple[int | None, Build]]) -> str:
    """Each build comes with the version that it replaced. Confidential cells stay out of it, as cron keeps it."""
    heading = f"Backfill {backfill.name}: {backfill.title}{builds[0][1].settings.unit_note}."
    parts = [
        build.table(SERIES_REVISIONS.name).assign(year=str(build.manifest.year)).query(f"from_version == {before or 0}")
        for before, build in builds
    ]
    rows = pd.concat(parts, ignore_index=True)
    if rows.empty:
        return f"{heading} No published figure was revised."
    gdp, use = (rows[rows["measure"] == measure].itertuples() for measure in ("gdp", "intermediate_use"))
    years = (
        (a.year, a.before, a.after, percent(a.after - a.before, a.before), percent(b.moved, b.before).lstrip("+"))
        for a, b in zip(gdp, use, strict=True)
    )
    lines = [heading, text_table(("Year", "GDP before", "GDP now", "Revision", "Intermediate use moved"), years)]
    if builds[0][1].settings.confidentiality is None:
        titles = builds[-1][1].classifications.titles("industries")
        for measure, name in (("value_added", "value added"), ("cell", "intermediate use")):
            own = rows[(rows["measure"] == measure) & (rows["moved"] > 1e-6 * rows["before"].abs())]
            title = own["code"].map(titles).fillna("").astype(str)
            names = own["code"] + (" / " + own["purchaser"] if measure == "cell" else " " + title)
            largest = [
                (row.year, short(row.name), row.before, row.after, percent(row.after - row.before, row.before))
                for row in own.assign(name=names).nlargest(_MOST, "moved").itertuples()
            ]
            if largest:
                header = ("Year", "Cell" if measure == "cell" else "Industry", "Before", "Now", "Revision")
                lines += [f"Largest revisions of {name}", text_table(header, largest)]
    return "\n".join([*lines, f"The table `{SERIES_REVISIONS.name}` has every industry, and the largest cells."])
