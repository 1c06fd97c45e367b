"""What an office gives beside the table that is imported: jobs, other valuations and prices, and import matrices."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from makeuse.core.matrices import to_cells
from makeuse.importers.agency_tables import AgencyTables
from makeuse.importers.assembly import TAXES
from makeuse.importers.headings import scale_in
from makeuse.importers.line_pairs import Lines, shares_rows
from makeuse.importers.options import COMMODITY, IMPORTS, INDUSTRY, JOBS, MARGIN
from makeuse.importers.sheet_matrices import SheetMatrix, codes, having, leaves
from makeuse.importers.sheets import Sheet, slug
from makeuse.importers.sums import is_sum, rounding
from makeuse.importers.table_reading import TableReading
from makeuse.importers.valuation_layers import with_layers


def with_jobs(tables: AgencyTables) -> AgencyTables:
    """The first row of jobs, counted one by one if its title or its whole numbers show its unit."""
    use = tables.reading.use
    industries = having(use.columns, INDUSTRY)
    for row in (row for row in having(use.rows, JOBS) if use.block([row], industries).any()):
        counts, words = use.printed([row], industries).iloc[0].dropna(), f"{row.group} {row.name}"
        scale = scale_in(words) or float((counts == counts.round()).all())
        account = JOBS if scale and "hour" not in words.lower() else slug(words)[:40] + "_as_printed"
        note = f"{words.strip()} is the satellite account {account}" + (
            f", multiplied by {scale:,.0f}."
            if scale > 1
            else ". Assumed: it is in the unit printed, which may be thousands."
        )
        satellites = pd.DataFrame({"account": account, "industry": counts.index, "value": counts.array * (scale or 1)})
        return replace(tables, extracts={**tables.extracts, "satellites": satellites}, notes=(*tables.notes, note))
    return tables


def kept_tables(
    tables: AgencyTables, others: Sequence[TableReading], matrices: Sequence[SheetMatrix]
) -> tuple[dict[str, pd.DataFrame], list[Sheet]]:
    """The further tables of the same region and year by name, and their sheets."""
    found: dict[str, tuple[pd.DataFrame, SheetMatrix]] = {}
    for name, matrix in _other_valuations(tables.reading, others):
        found[name] = found.get(name) or (_listed_cells(matrix, leaves(matrix.rows), leaves(matrix.columns)), matrix)
    taken = {part for own in (tables.reading, *others) for matrix in own.matrices for part in matrix.parts}
    for matrix in matrices:
        part = matrix.parts[0]
        same = (part.region, part.volume) == (tables.region, tables.reading.volume) and matrix.any_year in (
            None,
            tables.year,
        )
        if same and part not in taken and (layer := _layer(tables, matrix)):
            found.setdefault(layer[0], (layer[1], matrix))
    return {name: own for name, (own, _) in found.items()}, [part.sheet for _, m in found.values() for part in m.parts]


def _listed_cells(matrix: SheetMatrix, rows: Lines, columns: Lines) -> pd.DataFrame:
    """With titles and roles, since the codes may not be the project's."""
    cells = to_cells(pd.DataFrame(matrix.block(rows, columns), range(len(rows)), range(len(columns))), "row", "column")
    labels = {
        f"{side}{suffix}": np.array([getattr(line, field) for line in lines], object)[cells[side].astype(int)]
        for side, lines in (("row", rows), ("column", columns))
        for suffix, field in (("", "code"), ("_title", "title"), ("_role", "role"))
    }
    return pd.DataFrame({**labels, "value": cells["value"].to_numpy()})


def _other_valuations(chosen: TableReading, others: Sequence[TableReading]) -> Iterator[tuple[str, SheetMatrix]]:
    for other in others:
        if other.volume and not chosen.volume:
            yield f"use_{other.valuation[0]}_previous_prices", other.use
            yield from [("supply_previous_prices", other.supply)] if other.supply else []
        elif other.valuation[0] != chosen.valuation[0] and not having(other.use.rows, IMPORTS):
            yield f"use_{other.valuation[0]}", other.use


def _layer(tables: AgencyTables, matrix: SheetMatrix) -> tuple[str, pd.DataFrame] | None:
    """A matrix laid out as Use is, if its lines add up to the imports, or to one of Supply's margins or taxes."""
    use, supply = tables.reading.use, tables.reading.supply
    goods, buyers = having(use.rows, COMMODITY), [c for c in leaves(use.columns) if c.role != IMPORTS]
    down, across = shares_rows(goods, matrix), shares_rows(buyers, matrix.transposed)
    if not down or not across:
        return None
    rows, columns = [line for line in goods if line.at in down], [line for line in buyers if line.at in across]
    values = matrix.block(list(down.values()), list(across.values()))
    imports = -tables.use.loc[codes(rows), tables.classifications.of_kind("final_demand", IMPORTS)]
    sums = {"imported_use": imports.sum(axis=1), **{f"imported_use_{slug(code)}": imports[code] for code in imports}}
    if supply:
        given = supply.printed(
            having(supply.rows, COMMODITY),
            [c for c in supply.columns if c.named("supply") in (MARGIN, *TAXES) and c.role != INDUSTRY],
        )
        sums |= {f"valuation_{slug(code)}": given[code].reindex(codes(rows)).fillna(0.0) for code in given}
    allowed = rounding(use.unit, len(columns))
    names = (name for name, own in sums.items() if is_sum(own.to_numpy(), values.sum(axis=1), allowed))
    by_buyer = is_sum(use.block(having(use.rows, IMPORTS), columns).sum(axis=0), values.sum(axis=0), allowed)
    if name := next(names, "imported_use" * (by_buyer or matrix.parts[0].holds == "imported_use")):
        return name, to_cells(pd.DataFrame(values, codes(rows), codes(columns)), "input", "purchaser")
    return None


def with_margins_by_buyer(
    tables: AgencyTables, others: Sequence[TableReading], matrices: Sequence[SheetMatrix]
) -> tuple[AgencyTables, bool]:
    """Fitted to any Use at basic prices and matrices of margins or taxes; and whether they give that Use table."""
    if tables.layers.empty:
        return tables, False
    kept = kept_tables(tables, others, matrices)[0]
    given = {code: kept[name] for code in tables.layers if (name := f"valuation_{slug(code)}") in kept}
    bases = [own.use for own in others if own.valuation[0] == "basic" and not own.volume]
    basic = next((use for use in bases if not having(use.rows, IMPORTS)), None)
    return with_layers(tables, basic if tables.reading.valuation[0] == "purchasers" else None, given)
