"""From a download's observations to one value a year for each member that is wanted."""

import re
from collections.abc import Mapping

import pandas as pd

from makeuse.core.errors import listed, suggestion
from makeuse.importers.downloads import GEOGRAPHY, PERIOD, SCALAR, STATUS, VALUE, Download, period
from makeuse.importers.geography import canadian_region
from makeuse.importers.layout_contract import ImportRequest
from makeuse.importers.sheets import folded, slug

REGION, YEAR, _PARTS = "@region", "@year", "@parts"


def split(member: str) -> tuple[str, str]:
    """The code and title of a member such as `Cement [46511]`. Without a code, the title is both."""
    both = re.fullmatch(r"(.+?)\s*\[([^\]]+)\]", member)
    return (both[2], both[1]) if both else (member, member)


def is_named(member: str, name: str) -> bool:
    return folded(name) in map(folded, (member, *split(member)))


def selected(download: Download, choices: Mapping[str, str]) -> pd.DataFrame:
    rows = download.rows
    for name, choice in choices.items():
        dimensions = [*download.dimensions, GEOGRAPHY]
        found = [dimension for dimension in dimensions if folded(name) in folded(dimension)]
        if not found:
            raise download.sheet.refusal(f"[select] names '{name}', but the download has {listed(dimensions)}.")
        members = rows[found[0]].unique()
        kept = [member for member in members if is_named(member, choice)]
        if not kept:
            raise download.sheet.refusal(f"{found[0]} has no '{choice}'.{suggestion(choice, members)}")
        rows = rows[rows[found[0]].isin(kept)]
    return rows


def placed(download: Download, rows: pd.DataFrame, request: ImportRequest) -> pd.DataFrame:
    """The observations of the regions and years asked for, or else of those that the project has."""
    options, project = request.options, request.project
    regions = {name: canadian_region([name]) or slug(name)[:60] for name in rows[GEOGRAPHY].unique()}
    wanted_regions = [options.region] if options.region else sorted({p.region for p in project.tabled})
    for wanted in wanted_regions:
        regions |= {name: wanted for name, code in regions.items() if folded(wanted) in (folded(name), folded(code))}
    if options.region and len(regions) == 1:
        regions = dict.fromkeys(regions, options.region)
    periods = {text: period(text) for text in rows[PERIOD].unique()}
    for text in (text for text, found in periods.items() if not found):
        raise download.sheet.refusal(f"'{text}' is not a year, a quarter or a month.", rows[PERIOD].eq(text).idxmax())
    years, parts = ({text: found[i] for text, found in periods.items() if found} for i in (0, 1))
    rows = rows.assign(
        **{REGION: rows[GEOGRAPHY].map(regions), YEAR: rows[PERIOD].map(years), _PARTS: rows[PERIOD].map(parts)}
    )
    # The long form dates a quarter by its first month.
    months = {text[5:7] for text in periods if re.fullmatch(r"\d{4}-\d\d(-01)?", text)}
    if len(months) > 1 and months <= {"01", "04", "07", "10"}:
        rows[_PARTS] = 4
    kept = rows[rows[REGION].isin(wanted_regions)] if wanted_regions else rows
    if options.year:
        kept = kept[kept[YEAR] == options.year]
    elif held := [tuple(p) for p in project.tabled if p.region in wanted_regions]:
        kept = kept[pd.MultiIndex.from_frame(kept[[REGION, YEAR]]).isin(held)]
    if kept.empty:
        asked = " ".join(str(part) for part in (options.region, options.year) if part) or listed(project.partitions)
        raise download.sheet.refusal(
            f"Nothing here is for {asked}. The download covers {listed(sorted(set(regions.values())), 15)} from "
            f"{rows[YEAR].min()} to {rows[YEAR].max()}. Choose with --region and --year."
        )
    return kept


def annual(download: Download, rows: pd.DataFrame, keys: list[str], how: str) -> tuple[pd.DataFrame, list[str]]:
    """A `value` in plain units for each region, year and key. It is NaN when suppressed, and absent when unknown."""
    keys = [REGION, YEAR, *keys]
    for row in rows.index[rows.duplicated([*keys, PERIOD])][:1]:
        raise download.sheet.refusal("This observation is given twice.", row)
    hidden = rows[STATUS].str.lower() == "x"
    values = rows[VALUE].mask(hidden | (rows[STATUS] == "F")) * rows[SCALAR]
    groups = rows.assign(value=values, known=values.notna() | hidden).groupby(keys, sort=False)
    result = groups["value"].agg(how, skipna=False)
    complete = groups["known"].sum() == groups[_PARTS].first()
    notes = []
    if (parts := rows[_PARTS].max()) > 1:
        notes.append(f"Assumed: a year is the {how} of its {'months' if parts == 12 else 'quarters'}.")
    if rows[PERIOD].str.contains("/").any():
        notes.append("Assumed: a fiscal year belongs to the year in which it begins.")
    if not complete.all():
        notes.append(
            "Values that are unavailable, too unreliable (F) or for part of a year are left out, not written as zero: "
            f"{(~complete).sum():,} in all."
        )
    if cautions := int((rows[STATUS] == "E").sum()):
        notes.append(f"{cautions:,} values are marked E, to be used with caution.")
    return result[complete].reset_index(), notes
