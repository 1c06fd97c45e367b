"""Year-on-year price changes as indexes on one base."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from makeuse.importers.agency_tables import AgencyTables
from makeuse.importers.existing_project import ExistingProject
from makeuse.importers.layout_contract import ImportedYear
from makeuse.importers.options import COMMODITY, IMPORTS, INDUSTRY
from makeuse.importers.sheet_matrices import SheetMatrix, codes, having
from makeuse.importers.table_reading import TableReading

FLOWS = ["domestic", "imports", "exports"]


def chained(
    years: Sequence[ImportedYear], links: Mapping[tuple[str, int], pd.DataFrame], project: ExistingProject
) -> list[ImportedYear]:
    """With a `prices` extract for each year that the links join to the others, and to those that the project has.

    A link is commodities by flows: prices as a ratio to the year before, or NaN where there is no such flow.
    """
    if not links or len({imported.region for imported in years}) > 1:
        return list(years)
    region = years[0].region
    filled = {year: _filled(link) for (_, year), link in links.items()}
    held = {
        p.year: found for p in project.partitions if p.region == region and (found := _held(project, *p)) is not None
    }
    indexes = dict(held)
    if not held and filled:
        first = min(filled)
        indexes[first - 1] = pd.DataFrame(100.0, filled[first].index, FLOWS)
    for year in sorted(filled):
        if year not in indexes and year - 1 in indexes:
            indexes[year] = indexes[year - 1].reindex_like(filled[year]) * filled[year]
    for year in sorted(filled, reverse=True):
        if year - 1 not in indexes and year in indexes:
            indexes[year - 1] = indexes[year].reindex_like(filled[year]) / filled[year]
    base = "the base of the project's own indexes" if held else f"{min(indexes, default=0)} = 100"

    def with_prices(imported: ImportedYear) -> ImportedYear:
        if imported.year in held:
            return imported
        if imported.year not in indexes:
            note = (
                "No price indexes: nothing links this year to the others. Import it together with the years in "
                "between, each with its tables at the prices of the year before."
            )
            return replace(imported, notes=(*imported.notes, note))
        prices = indexes[imported.year].rename_axis(index="commodity", columns="flow").stack().dropna()
        note = (
            f"Price indexes are chained on {base}. Assumed: a flow that is zero in either year moves like the "
            "commodity's other flows, and exports are priced with their margins."
        )
        return replace(
            imported,
            extracts={**imported.extracts, "prices": prices.reset_index(name="index")},
            notes=(*imported.notes, note),
        )

    return [with_prices(imported) for imported in years]


def _filled(link: pd.DataFrame) -> pd.DataFrame:
    any_flow = link["domestic"].fillna(link["imports"]).fillna(link["exports"]).fillna(1.0)
    return link.where(link.notna(), any_flow, axis=0)[FLOWS]


def _held(project: ExistingProject, region: str, year: int) -> pd.DataFrame | None:
    table = project.table(f"extracts/{region}/{year}/prices", "commodity", "flow", "index")
    if table is None:
        return None
    table = table.assign(index=pd.to_numeric(table["index"], errors="coerce")).drop_duplicates(["commodity", "flow"])
    return _filled(table.pivot(index="commodity", columns="flow", values="index").reindex(columns=FLOWS))


def price_links(tables: AgencyTables, previous: Sequence[TableReading]) -> pd.DataFrame | None:
    """Each flow's price as a ratio to the year before: its value at current prices over that at the earlier ones."""
    now = _flows(tables.reading)
    for reading in previous:
        if reading.supply and reading.valuation[0] == tables.reading.valuation[0] and now is not None:
            earlier = _flows(reading)
            if earlier is not None and earlier.index.equals(now.index):
                ratios = now / earlier
                return ratios.where(np.isfinite(ratios) & (ratios > 0)).reindex(
                    tables.classifications.commodities.index
                )
    return None


def _flows(reading: TableReading) -> pd.DataFrame | None:
    if not reading.supply:
        return None

    def total(matrix: SheetMatrix, *roles: str) -> pd.Series:
        goods = having(matrix.rows, COMMODITY)
        return pd.Series(matrix.block(goods, having(matrix.columns, *roles)).sum(axis=1), codes(goods))

    imports = total(reading.supply, IMPORTS).add(total(reading.use, IMPORTS).abs(), fill_value=0.0)
    flows = {
        "domestic": total(reading.supply, INDUSTRY, "output"),
        "imports": imports,
        "exports": total(reading.use, "exports"),
    }
    return pd.DataFrame(flows)
