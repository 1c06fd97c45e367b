"""The report that goes out with a release. It knows nothing but the released files."""

from collections.abc import Collection, Mapping

import pandas as pd

from makeuse.core.classifications import DUMMY_PREFIX
from makeuse.disclosure.controlled_rounding import decimals
from makeuse.disclosure.public_tables import GDP, OUTPUT
from makeuse.models.national.indicators import INCOMES
from makeuse.reports.figures import fixed, share
from makeuse.reports.html.blocks import Cell, Listing, Named, Section, Tile, Total
from makeuse.reports.html.page_templates import render
from makeuse.reports.workbooks.editions import Edition
from makeuse.reports.workbooks.sheet_layout import PUBLIC_WORKBOOK, SUPPRESSED

_MULTIPLIERS = {
    ("open", "output"): "#Output, Type I",
    ("open", "gdp"): "#GDP, Type I",
    ("open", "labour_income"): "#Labour income, Type I",
    ("closed", "output"): "#Output, Type II",
    ("closed", "gdp"): "#GDP, Type II",
}


def public_report(detail: Edition, levels: Mapping[str, Edition], with_workbooks: Collection[str]) -> str:
    settings = detail.settings
    tiles = [
        Tile("GDP at market prices", _money(detail, detail.totals[GDP]), settings.unit, "gdp"),
        Tile("Output", _money(detail, detail.totals[OUTPUT]), settings.unit, "industries"),
    ]
    sections = (
        _gdp(detail),
        _industries(detail),
        _multipliers(detail),
        _volumes(detail),
        _files(detail, levels, with_workbooks),
    )
    return render(
        "public.html",
        title=settings.name,
        facts=(detail.partition, "public release"),
        confidential="",
        tiles=tiles,
        sections=[section for section in sections if section],
    )


def _money(edition: Edition, value: float) -> str:
    return fixed(value, decimals(edition.rounding)) or SUPPRESSED


def _with_unit(value: float, unit: float) -> str:
    """A figure that has its own rounding, and how far from it the true value may lie."""
    return f"{fixed(value, decimals(unit))} \u00b1 {fixed(unit / 2, decimals(unit / 2))}" if unit > 0 else SUPPRESSED


def _gdp(edition: Edition) -> Section:
    codes, gdp = edition.accounts.classifications, edition.totals[GDP]

    def listing(title: str, dimension: str) -> Listing:
        totals = {Named(code, name): edition.totals[dimension, code] for code, name in codes.titles(dimension).items()}
        rows = [(name, _money(edition, value), share(value, gdp)) for name, value in totals.items()]
        total = Total(("GDP at market prices", _money(edition, gdp), share(gdp, gdp)))
        return Listing(title, edition.settings.unit, ("", "#Value", "#Share"), [*rows, total])

    lead = "Imports and other supply are negative."
    return Section("gdp", "GDP", lead, [[listing("Incomes", "primary_inputs"), listing("Spending", "final_demand")]])


def _industries(edition: Edition) -> Section:
    codes, use = edition.accounts.classifications, edition.accounts.use
    incomes = (codes.of_kind("primary_inputs", *INCOMES[name]) for name in ("gdp", "labour_income"))
    columns = pd.DataFrame([use.loc[rows].sum(skipna=False) for rows in incomes])
    rows: list[tuple[Cell, ...]] = [
        (
            Named(code, title),
            *(_money(edition, value) for value in (edition.totals["industries", code], *columns[code])),
        )
        for code, title in codes.titles("industries").items()
    ]
    headings = ("Industry", "#Output", "#GDP at factor cost", "#Labour income")
    return Section("industries", "Industries", "", [[Listing("By industry", edition.settings.unit, headings, rows)]])


def _multipliers(edition: Edition) -> Section | None:
    totals = edition.multipliers[edition.multipliers["effect"] == "total"]
    figures = {
        (row.model, row.indicator, row.industry): _with_unit(row.value, row.rounding) for row in totals.itertuples()
    }
    kinds = [kind for kind in _MULTIPLIERS if kind[0] in {*totals["model"]}]
    rows: list[tuple[Cell, ...]] = [
        (Named(code, title), *(figures.get((*kind, code), SUPPRESSED) for kind in kinds))
        for code, title in edition.accounts.classifications.titles("industries").items()
        if ("open", "output", code) in figures
        and edition.totals["industries", code] != 0
        and not code.startswith(DUMMY_PREFIX)
    ]
    lead = (
        "They are those of the whole tables, hidden cells included, with fewer digits where more would disclose. "
        "Type I counts direct and indirect effects. Type II adds those of households' spending. "
        "They rest on one import share for each commodity."
    )
    headings = ("Industry", *(_MULTIPLIERS[kind] for kind in kinds))
    listing = Listing("Total effects", "per unit delivered to final demand", headings, rows)
    return Section("multipliers", "Multipliers", lead, [[listing]]) if rows else None


def _volumes(edition: Edition) -> Section | None:
    if edition.volumes.empty:
        return None
    titles = edition.accounts.classifications.titles("industries", "final_demand")

    def listing(title: str, measure: str, whole: str, name: str) -> Listing:
        figures = {(r.measure, r.code): _with_unit(r.constant, r.rounding) for r in edition.volumes.itertuples()}
        rows = [(Named(c, t), figures[measure, c]) for c, t in titles.items() if (measure, c) in figures]
        return Listing(title, edition.settings.unit, ("", "#Value"), [*rows, Total((name, figures[whole, ""]))])

    listings = [
        listing("Value added", "value_added", "value_added", "All industries"),
        listing("Spending", "final_demand", "gdp", "GDP at market prices"),
    ]
    lead = "Each figure is rounded on its own, so the parts need not add up to their totals."
    return Section("volumes", f"At the prices of {edition.price_year}", lead, [listings])


def _files(detail: Edition, levels: Mapping[str, Edition], with_workbooks: Collection[str]) -> Section:
    folders = []
    for level, edition in levels.items():
        codes, tables = edition.accounts.classifications, (edition.accounts.make, edition.accounts.use)
        counts = len(codes.industries), len(codes.commodities), sum(table.isna().sum().sum() for table in tables)
        workbook = f"{level}/{PUBLIC_WORKBOOK}" if level in with_workbooks else "too large for Excel"
        folders.append((level, *(f"{count:,}" for count in counts), workbook))
    contents = [
        (row.table_name, row.released, fixed(row.within, decimals(detail.rounding)), row.reason)
        for row in detail.contents.itertuples()
    ]
    unit = f"in {detail.settings.unit}, " if detail.settings.unit else ""
    lead = (
        f"Money is {unit}rounded to multiples of {_money(detail, detail.rounding)} so that the "
        f"tables add up. {SUPPRESSED} is a figure that is hidden to keep those of single enterprises confidential. "
        "Each level's folder has the tables as Parquet files and as a workbook."
    )
    bands = [
        [Listing("Levels", "", ("Level", "#Industries", "#Commodities", "#Hidden cells", "Workbook"), folders)],
        [Listing("Tables", "in detail", ("Table", "Released", "#True to within", "Why not all"), contents)],
    ]
    return Section("files", "What this release holds", lead, bands)
