"""The parts of an impact report that say what was modelled, and what the figures rest on."""

import re

from makeuse.models.impact_results import RegionalImpact
from makeuse.reports.html.blocks import Cell, Listing
from makeuse.reports.impact_words import Wording, interval_words, row_label
from makeuse.reports.terminal.results_text import records
from makeuse.warehouse.builds import Build

_MOST = 16
_ADVICE = re.compile(r" (Give|Check|Name|Raise) [^.]*(`other_income`|`household_fuels`|the total)[^.]*\.")


def for_client(message: str) -> str:
    """Without the advice on a project's extracts, which only the analyst can follow."""
    return _ADVICE.sub("", message).replace("the total in `other_income`", "their stated income").replace("`", "")


def shock_listing(words: Wording, build: Build, name: str) -> Listing:
    shock, year = words.impact.shock, build.manifest.year
    top = shock.loc[shock["value"].abs().nlargest(_MOST - 1).index].sort_index() if len(shock) > _MOST else shock
    places = [column for column in ("phase", "region") if shock[column].nunique() > 1]
    buyers = words.codes.titles("industries", "final_demand")
    rows: list[tuple[Cell, ...]] = []
    for row in records(top):
        label = row_label(row, words.codes, coded=False)
        label += f", bought by {buyers.get(row['purchaser'], row['purchaser'])}" if row["purchaser"] else ""
        reading = row["reading"] + "; at purchasers' prices" * (
            row["prices"] == "purchasers" and bool(row["commodity"])
        )
        rows.append((*(row[column] for column in places), label, reading, words.money(row["value"])))
    if len(shock) > len(top):
        rows.append((*("" for _ in places), f"{len(shock) - len(top):,} smaller rows", "", ""))
    headings = (*map(str.capitalize, places), "Change", "As stated and read", f"#At {year} prices")
    return Listing(
        "", "", headings, rows, f"{name or 'It'} was run on version {build.manifest.version} of {build.partition}."
    )


def assumptions(words: Wording, year: int) -> list[str]:
    impact, closed = words.impact, "induced" in words.effects
    events = set(impact.shock["event"])
    lines = [
        "Direct effects arise in the industries that meet the change, and indirect effects among their suppliers. "
        + (
            "Induced effects follow as households spend what they earn, and are the least certain."
            if closed
            else "What households spend of their earnings (the induced effect) is not counted."
        ),
        "Value added, at basic prices, is the measure of economic gain. Labour income is part of it. Output counts "
        "goods again at each sale, and includes value added. The three must not be added together.",
        f"Prices, technology and the shares bought locally stay as in {year}"
        f"{', but for the first-round shares stated below' * impact.has_first_round}. "
        "Workers and capacity are taken to be available, and nothing else is displaced. "
        "These are gross effects, not a forecast or a cost-benefit analysis.",
    ]
    if words.jobs:
        text = f"Jobs are counted as in the tables, at each industry's {year} output per job unless they were stated."
        if len(impact.phases) > 1 or impact.timing == "once":
            text += " A job-year is one job for one year: job-years must not be added to lasting jobs."
        lines.append(text)
    if events & {"contribution", "closure"}:
        lines.append(
            "The industries were taken out of the economy (hypothetical extraction), so their own output counts once. "
            "Their customers are taken to buy elsewhere and carry on."
        )
    if isinstance(impact, RegionalImpact):
        lines.append("Trade carries the effects from region to region. Imports are those from outside all of them.")
    return [*lines, *(for_client(note) for note in (*interval_words(impact), *impact.notes))]
