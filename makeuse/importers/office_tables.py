"""An office's matrices as a project's years: one table for each, with the record of how the files were read."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from makeuse.core.errors import RefusalError, listed
from makeuse.importers import layout_text
from makeuse.importers.headings import GUESSED, stated_year
from makeuse.importers.layout_contract import ImportRequest, ReadingRecord, ReadingRefusalError, Recognised
from makeuse.importers.layout_places import check_named, fingerprint, for_these_figures, placed_matrices, with_roles
from makeuse.importers.line_labels import code_names
from makeuse.importers.line_names import says
from makeuse.importers.office_year import OfficeFiles, OfficeYear, is_unsound
from makeuse.importers.offices import office_of
from makeuse.importers.offices.known_office import KnownOffice
from makeuse.importers.options import INDUSTRY, QUESTION, Options
from makeuse.importers.previous_price_tables import other_base, previous_prices, with_previous_prices
from makeuse.importers.price_indexes import chained, price_links
from makeuse.importers.sheet_matrices import SheetMatrix, having
from makeuse.importers.sheets import Sheet
from makeuse.importers.table_reading import TableReading
from makeuse.importers.table_search import has_incomes, is_chosen, readings, whole_matrices

_MOST_UNREAD = 12


def read(sheets: Sequence[Sheet], request: ImportRequest) -> Recognised:
    office, (options, renewed) = office_of(sheets), for_these_figures(request.options, sheets)
    request = replace(request, options=office.completed(options))
    matrices, lists = _matrices(sheets, office, request.options, renewed)
    years = _years(readings(matrices, request.options), options)
    found = office.extended([tables for year in years for tables in year.assemble(options)], matrices, lists, request)
    spans = Counter(shape for shape, _ in {(tables.make.shape, tables.year) for tables in found})
    imported, refused, links, volumes = [], dict[OfficeYear, RefusalError](), {}, {}
    for year in years:
        # After a whole table with a true Make, the detail with the most years comes first: a series keeps its codes.
        year.tables = sorted(
            (tables for tables in found if tables.reading in year.readings.values()),
            key=lambda t: (
                is_unsound(t, office),
                _has_estimated_make(t.reading),
                -spans[t.make.shape],
                office.preference(t),
            ),
        )
        try:
            imported.append(year.imported(OfficeFiles(office, sheets, matrices, request), len(years) == 1))
        except RefusalError as refusal:
            refused[year] = refusal
            continue
        linked = [own for own in year.previous_prices if not other_base(own, year.tables[0])]
        if (link := price_links(year.tables[0], linked)) is not None:
            links[imported[-1].region, imported[-1].year] = link
        current = [own for own in year.readings.values() if own and not own.volume]
        if given := previous_prices(year.tables[0], year.previous_prices, current):
            volumes[imported[-1].region, imported[-1].year] = given
    record = _record(years, () if imported else matrices, options, fingerprint(sheets))
    if refused and not imported:
        raise ReadingRefusalError(next(iter(refused.values())), record)
    used = {*lists, *(sheet for year in years if year not in refused for sheet in year.tables[0].sheets)}
    notes = [f"Not imported: {year}. {refusal.problems[0]}" for year, refusal in refused.items()]
    unused = [sheet for sheet in sheets if sheet not in used]
    imported = with_previous_prices(chained(imported, links, request.project), volumes, request.project)
    return Recognised(imported, sheets, unused, record=record, notes=notes)


def _has_estimated_make(reading: TableReading) -> bool:
    return bool(reading.supply and not having(reading.supply.columns, INDUSTRY))


def _record(
    years: Sequence[OfficeYear], unread: Sequence[SheetMatrix], options: Options, figures: str
) -> ReadingRecord | None:
    blocks = [block for year in years for block in year.blocks]
    shown = {block.part for block in blocks}
    for matrix in [matrix for matrix in unread if not shown & {*matrix.parts}][:_MOST_UNREAD]:
        blocks += layout_text.blocks_of(matrix, (QUESTION, GUESSED))
    facts = {key: [year.facts[key] for year in years if year.facts] for key in ("year", "scale")}
    as_read = [f"{fact.value:g}" for year in years for fact in year.as_read.values()][:2]
    text = layout_text.layout_text(blocks, facts, options, " ".join([figures, *as_read]))
    return ReadingRecord(text, layout_text.shown_tables(blocks)) if blocks else None


def _matrices(
    sheets: Sequence[Sheet], office: KnownOffice, options: Options, renewed: bool
) -> tuple[list[SheetMatrix], list[Sheet]]:
    """The matrices, titled from any lists of codes and names among the sheets, and those lists."""
    lists = {sheet: names for sheet in sheets if (names := code_names(sheet))}
    own = office.own_matrices(sheets, options)
    rest = [sheet for sheet in sheets if sheet not in lists and sheet not in {matrix.sheet for matrix in own}]
    # A list of cells has no ranges, so the layout file gives only what it holds and its roles.
    named = {m: t for m in own for t in options.tables if any(map(m.sheet.is_named, t.file))}
    own = [
        with_roles(m.restated(holds=named[m].holds), named[m].rows, named[m].columns) if m in named else m for m in own
    ]
    ranged = replace(options, tables=tuple(table for table in options.tables if table not in named.values()))
    found = [*placed_matrices(rest, ranged, renewed), *own]
    if found and not renewed:
        check_named(found, options.rows, options.columns)
    codes = {line.code for matrix in found if len(matrix.columns) > 1 for line in (*matrix.rows, *matrix.columns)}
    lists = {sheet: names for sheet, names in lists.items() if len(codes & set(names)) >= len(names) / 2}
    matrices = []
    for matrix in _dated(office.prepared(found), sheets):
        near = sorted(lists, key=lambda sheet: sheet.grid.file != matrix.sheet.grid.file)
        titled = matrix.titled({code: title for sheet in reversed(near) for code, title in lists[sheet].items()})
        matrices.append(with_roles(with_roles(titled, options.rows, options.columns), office.rows, office.columns))
    return whole_matrices(matrices), list(lists)


def _dated(matrices: Sequence[SheetMatrix], sheets: Sequence[Sheet]) -> Iterator[SheetMatrix]:
    """A table without a year has the one year that the others of its workbook state, or its first sheet's title."""
    for matrix in matrices:
        file = matrix.sheet.grid.file
        years = {m.year: m.parts[0].year for m in matrices if m.year and m.sheet.grid.file == file}
        front = next(sheet for sheet in sheets if sheet.grid.file == file)
        titles = [cells[0] for cells in front.top[:8] if len(cells) == 1 and says(cells[0], "title")]
        if not years and front is not matrix.sheet and (year := stated_year(titles, front)):
            years = {int(year.value): year}
        yield matrix.restated(year=next(iter(years.values()))) if len(years) == 1 and not matrix.year else matrix


def _years(found: Mapping[SheetMatrix, TableReading | None], options: Options) -> list[OfficeYear]:
    """The regions and years that have a table, or something like one, and that are asked for."""
    years: dict[tuple[str, int | None], OfficeYear] = {}
    taken = {part for own in found.values() if own and own.is_sound for matrix in own.matrices for part in matrix.parts}
    # Where no title names an income and nothing adds up, the nearest to a table can still say which sum failed.
    nearest = min(filter(None, found.values()), key=lambda own: own.misfit, default=None)
    for use, reading in found.items():
        near = reading is nearest and reading and reading.misfit < 0.25 and not taken
        likely = near or options.use or use.parts[0].holds == "use" or has_incomes(reading.use if reading else use)
        if (reading and reading.is_sound) or (likely and use.parts[0] not in taken):
            key = use.parts[0].region, reading.year if reading else use.any_year
            years.setdefault(key, OfficeYear(*key)).readings[use] = reading
    regions = list(dict.fromkeys(region for region, _ in years))
    if options.region and len(regions) > 1 and options.region not in regions:
        raise RefusalError(f"The files hold no table for {options.region}. They are for {listed(regions, 15)}.")
    chosen = [year for year in years.values() if len(regions) == 1 or options.region in ("", year.region)]
    chosen = [year for year in chosen if not options.use or any(is_chosen(use, options) for use in year.readings)]
    dated = sorted({year.year for year in chosen if year.year})
    # Beside tables that state their year, one without is a by-product, unless it is whole.
    chosen = [y for y in chosen if y.year or not dated or any(own and own.is_sound for own in y.readings.values())]
    overrides = "year" in options.flags or options.tables or not any(use.year for y in chosen for use in y.readings)
    if options.year in dated:
        chosen = [year for year in chosen if year.year == options.year]
    elif options.year and chosen and (len({year.year for year in chosen}) > 1 or not overrides):
        raise RefusalError(f"The files hold no table for {options.year}. They are for {listed(dated, 30)}.")
    return sorted(chosen, key=lambda year: (year.year or 0, year.region))
