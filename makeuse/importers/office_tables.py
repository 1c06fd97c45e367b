"""An office's matrices as a project's years: one table for each, with the record of how the files were read."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from makeuse.core.classifications import DIMENSIONS
from makeuse.core.errors import RefusalError, amount_text, listed
from makeuse.core.words import quoted
from makeuse.files.unit_words import currency_in
from makeuse.importers import further_tables, layout_text
from makeuse.importers.agency_tables import AgencyTables
from makeuse.importers.assembly import assembled
from makeuse.importers.headings import GIVEN, GUESSED, Stated, stated_scale, stated_year
from makeuse.importers.layout_contract import (
    ImportedYear,
    ImportRequest,
    ReadingRecord,
    ReadingRefusalError,
    Recognised,
)
from makeuse.importers.layout_places import check_named, fingerprint, for_these_figures, placed_matrices, with_roles
from makeuse.importers.line_labels import code_names
from makeuse.importers.line_names import says
from makeuse.importers.offices import office_of
from makeuse.importers.offices.known_office import KnownOffice
from makeuse.importers.options import IGNORE, INDUSTRY, JOBS, QUESTION, Options
from makeuse.importers.price_indexes import chained
from makeuse.importers.sheet_matrices import SheetMatrix, having, leaves
from makeuse.importers.sheets import Sheet
from makeuse.importers.table_reading import TableReading
from makeuse.importers.table_search import has_incomes, readings, whole_matrices
from makeuse.importers.total_comparison import checked_extracts

UNKNOWN_YEAR, _MOST_UNREAD = 1900, 12
_ALONE = (
    "If it is a Use table, its rows and columns cannot have the same totals, as those of a symmetric table do. Give "
    "the Make or Supply table of the same year and codes with it."
)


@dataclass(eq=False)
class _Year:
    """All that the files have for a region and year. `tables` are the readings that could be put together."""

    region: str
    year: int | None
    readings: dict[SheetMatrix, TableReading | None] = field(default_factory=dict)
    tables: list[AgencyTables] = field(default_factory=list)
    refusals: dict[TableReading, RefusalError] = field(default_factory=dict)
    blocks: list[layout_text.ReadBlock] = field(default_factory=list)
    facts: dict[str, Stated] = field(default_factory=dict)


def read(sheets: Sequence[Sheet], request: ImportRequest) -> Recognised:
    office, (options, renewed) = office_of(sheets), for_these_figures(request.options, sheets)
    request = replace(request, options=office.completed(options))
    matrices, lists = _matrices(sheets, office, request.options, renewed)
    years = _years(readings(matrices, request.options), office, options)
    candidates = office.extended([tables for year in years for tables in year.tables], matrices, lists, request)
    spans = Counter(shape for shape, _ in {(tables.make.shape, tables.year) for tables in candidates})
    imported, refused, links = list[ImportedYear](), dict[_Year, RefusalError](), {}
    for year in years:
        own = [tables for tables in candidates if tables.reading in year.readings.values()]
        # The level of detail that has the most years comes first, so that a series keeps its codes.
        year.tables = sorted(own, key=lambda t: (_is_unsound(t, office), -spans[t.make.shape], *office.preference(t)))
        try:
            imported.append(_imported(year, office, matrices, sheets, request, len(years) == 1))
        except RefusalError as refusal:
            refused[year] = refusal
            continue
        previous = [
            reading for reading in year.readings.values() if reading and reading.volume and reading.misfit < 0.02
        ]
        if (link := further_tables.price_links(year.tables[0], previous)) is not None:
            links[imported[-1].region, imported[-1].year] = link
    blocks = [block for year in years for block in year.blocks]
    used = {block.part.sheet for year in years if year not in refused for block in year.blocks}
    used |= {*lists, *(sheet for year in years for tables in year.tables[:1] for sheet in tables.sheets)}
    if not imported:
        shown = {block.part for block in blocks}
        unread = [matrix for matrix in matrices if not shown & {*matrix.parts}][:_MOST_UNREAD]
        blocks += [block for matrix in unread for block in layout_text.blocks_of(matrix, (QUESTION, GUESSED))]
    facts = {key: [year.facts[key] for year in years if key in year.facts] for key in ("year", "scale")}
    as_read = [
        f"{next((y.facts[key].value for y in years if key in y.facts), 0):g}" for key in ("read year", "read scale")
    ]
    text = layout_text.layout_text(blocks, facts, options, " ".join([fingerprint(sheets), *as_read]))
    record = ReadingRecord(text, layout_text.shown_tables(blocks)) if blocks else None
    if refused and not imported:
        raise ReadingRefusalError(next(iter(refused.values())), record)
    notes = [
        f"Not imported: {' '.join(filter(None, (y.region, str(y.year or 'a year that is not stated'))))}. {r}"
        for y, r in refused.items()
    ]
    imported = chained(imported, links, request.project)
    return Recognised(imported, sheets, [sheet for sheet in sheets if sheet not in used], record=record, notes=notes)


def _matrices(
    sheets: Sequence[Sheet], office: KnownOffice, options: Options, renewed: bool
) -> tuple[list[SheetMatrix], list[Sheet]]:
    """The matrices, titled from any lists of codes and names among the sheets, and those lists."""
    lists = {sheet: names for sheet in sheets if (names := code_names(sheet))}
    own = office.own_matrices(sheets, options)
    rest = [sheet for sheet in sheets if sheet not in lists and sheet not in {matrix.sheet for matrix in own}]
    # A list of cells has no ranges, so the layout file gives only its roles.
    ranged = tuple(t for t in options.tables if not any(m.sheet.is_named(name) for m in own for name in t.file))
    found = [*placed_matrices(rest, replace(options, tables=ranged), renewed), *own]
    if found and not renewed:
        check_named(found, options.rows, options.columns)
    codes = {line.code for matrix in found if len(matrix.columns) > 1 for line in (*matrix.rows, *matrix.columns)}
    lists = {sheet: names for sheet, names in lists.items() if len(codes & set(names)) >= len(names) / 2}
    matrices = []
    for matrix in _dated(office.prepared(found), sheets):
        near = sorted(lists, key=lambda sheet: sheet.grid.file == matrix.sheet.grid.file)
        titles = {code: title for sheet in near for code, title in lists[sheet].items()}
        matrix = with_roles(matrix.titled(titles), options.rows, options.columns)
        matrices.append(with_roles(matrix, office.rows, office.columns))
    return whole_matrices(matrices), list(lists)


def _dated(matrices: Sequence[SheetMatrix], sheets: Sequence[Sheet]) -> Iterator[SheetMatrix]:
    """A table that states no year has the one year that the others of its workbook state, or its first sheet's title."""
    for matrix in matrices:
        file = matrix.sheet.grid.file
        years = {m.year: m.parts[0].year for m in matrices if m.year and m.sheet.grid.file == file}
        front = next(sheet for sheet in sheets if sheet.grid.file == file)
        if not years and front is not matrix.sheet:
            year = stated_year(
                [cells[0] for cells in front.top[:8] if len(cells) == 1 and says(cells[0], "title")], front
            )
            years = {int(year.value): year} if year else {}
        yield matrix.restated(year=next(iter(years.values()))) if len(years) == 1 and not matrix.year else matrix


def _years(found: dict[SheetMatrix, TableReading | None], office: KnownOffice, options: Options) -> list[_Year]:
    years: dict[tuple[str, int | None], _Year] = {}
    taken = {part for r in found.values() if r and r.misfit < 0.02 for matrix in r.matrices for part in matrix.parts}
    for use, reading in found.items():
        sound = reading and reading.misfit < 0.02
        told = options.use or use.parts[0].holds == "use"
        if sound or ((told or has_incomes(reading.use if reading else use)) and use.parts[0] not in taken):
            key = use.parts[0].region, reading.year if reading else use.any_year
            years.setdefault(key, _Year(*key)).readings[use] = reading
    regions = list(dict.fromkeys(region for region, _ in years))
    if options.region and len(regions) > 1 and options.region not in regions:
        raise RefusalError(f"The files hold no table for {options.region}. They are for {listed(regions, 15)}.")
    chosen = [year for year in years.values() if len(regions) == 1 or options.region in ("", year.region)]
    dated = [year for year in chosen if year.year]
    # Beside tables that state their year, one without is a by-product, unless it is whole.
    chosen = [y for y in chosen if y.year or not dated or any(r and r.misfit < 0.02 for r in y.readings.values())]
    stated = any(use.year for year in chosen for use in year.readings) and not (
        "year" in options.flags or options.tables
    )
    if options.year in {year.year for year in chosen}:
        chosen = [year for year in chosen if year.year == options.year]
    elif options.year and (len({year.year for year in chosen}) > 1 or stated):
        raise RefusalError(
            f"The files hold no table for {options.year}. They are for {listed(sorted({y.year or 0 for y in dated}), 30)}."
        )
    for year in chosen:
        for reading in (reading for reading in year.readings.values() if reading and not reading.volume):
            try:
                year.tables.append(assembled(reading))
            except RefusalError as refusal:
                year.refusals[reading] = refusal
    return sorted(chosen, key=lambda year: (year.year or 0, year.region))


def _is_unsound(tables: AgencyTables, office: KnownOffice) -> tuple[bool, bool]:
    gaps = max(tables.share(tables.industry_gaps), tables.share(tables.commodity_gaps))
    return gaps > office.gaps, bool(layout_text.questions(tables.reading))


def _imported(
    year: _Year,
    office: KnownOffice,
    matrices: Sequence[SheetMatrix],
    sheets: Sequence[Sheet],
    request: ImportRequest,
    only: bool,
) -> ImportedYear:
    options, found = request.options, [reading for reading in year.readings.values() if reading]
    # A table that could not be put together is the one to speak of, unless another is whole.
    if year.refusals and not (year.tables and not any(_is_unsound(year.tables[0], office))):
        reading, refusal = min(year.refusals.items(), key=lambda each: each[0].misfit)
        if not year.tables or reading.misfit < year.tables[0].reading.misfit:
            year.blocks += layout_text.reading_blocks(reading)
            raise refusal
    if not year.tables:
        use = next(iter(year.readings))
        if found:
            raise use.sheet.refusal(
                "This table is at constant or the previous year's prices. Give the tables at current prices with it."
            )
        raise use.sheet.refusal(f"This has incomes, and no other table among the files has its industries. {_ALONE}")
    tables = year.tables[0]
    reading, others = tables.reading, [own for own in found if own is not tables.reading and _goes_with(own, tables)]
    further = {name: (own, matrix) for name, own, matrix in reversed([*further_tables.other_readings(reading, others)])}
    for own in (reading, *dict.fromkeys(own for own, _ in further.values() if own.volume)):
        year.blocks += layout_text.reading_blocks(own)
    facts = stated_facts(reading, sheets, matrices, office, options)
    year.facts.update(facts)
    if (
        year.year is None
        and any(abs(own.gdp - tables.gdp) > 1e-4 * tables.gdp for own in year.tables)
        or not (only or year.year)
    ):
        raise reading.use.sheet.refusal("Nothing states the year. Import each year by itself, with --year.")
    tables = further_tables.with_jobs(further_tables.with_taxes_paid(tables, others))
    extracts, checks = _checked(tables, office, options)
    if "named too" in facts["year"].source:
        raise reading.use.sheet.refusal(
            f"The year may be {facts['year'].value:g}, by {facts['year'].source}. Give it with --year."
        )

    kept = {name: further_tables.listed_cells(m, leaves(m.rows), leaves(m.columns)) for name, (_, m) in further.items()}
    taken = {part for own in (reading, *others) for matrix in own.matrices for part in matrix.parts}
    more = [matrix.sheet for _, matrix in further.values()]
    for matrix in (m for m in matrices if m.parts[0] not in taken and m.any_year in (None, year.year)):
        if (
            matrix.parts[0].region == year.region
            and (layer := further_tables.layer(tables, matrix))
            and layer[0] not in kept
        ):
            kept[layer[0]], more = layer[1], [*more, matrix.sheet]
    rivals = [own for own in year.tables[1:] if own.sheets[0] not in (*more, *tables.more_sheets)]
    year.tables[0], project = replace(tables, more_sheets=(*tables.more_sheets, *more)), request.project
    named = options.region or year.region or office.region
    region = named or (project.regions[0] if len(project.regions) == 1 else "R")
    notes = [
        _size(tables),
        *(
            f"{key.capitalize()}: {facts[key].value:{form}}, {facts[key].basis}: {facts[key].source}."
            for key, form in (("year", ".0f"), ("scale", ",.12g"))
        ),
        "Valuation of Use: {} prices, {}.".format(*reading.valuation),
        *checks,
        *_doubts(tables, rivals, office),
        *tables.notes,
        *further_tables.kept_note(list(kept)),
        *[f"Assumed: the region is {region}. --region names another."] * (not named),
    ]
    heading, classes = (
        " | ".join(text for matrix in reading.matrices for text in matrix.heading),
        tables.classifications,
    )
    return ImportedYear(
        f"{office.name} {tables.description}, in {tables.sources}".strip(),
        region,
        int(facts["year"].value),
        options.currency or office.currency or currency_in(heading) or "",
        facts["scale"].value if facts["scale"].basis != GUESSED else 0.0,
        {name: classes.frame(name).rename_axis("code").reset_index() for name in DIMENSIONS},
        extracts,
        notes=tuple(notes),
        name=office.country,
        joined_kinds=tuple(
            c.code for c in leaves(reading.use.columns) if c.role != INDUSTRY and says(c.name, "net_exports")
        ),
        kept=kept,
    )


def _goes_with(other: TableReading, tables: AgencyTables) -> bool:
    """Whether it is whole, or a Use table without its own Supply table that has the same taxes on products."""
    taxes = other.use.block(having(other.use.rows, "product_taxes"), leaves(other.use.columns)).sum()
    return other.misfit < 0.02 or bool(abs(taxes - tables.product_taxes) < 1e-3 * abs(tables.product_taxes))


def _checked(tables: AgencyTables, office: KnownOffice, options: Options) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """A refusal says which sum failed, or which line is a question, and how the lines were read."""
    reading = tables.reading
    how = [layout_text.roles_text(matrix) for matrix in reading.matrices]
    try:
        checked = checked_extracts(tables, office.gaps, options.check)
    except RefusalError as refusal:
        raise RefusalError(*refusal.problems, *how, *[_ALONE] * (not reading.supply)) from None
    if asked := layout_text.questions(reading):
        spot = asked[0].spots[0]
        message = (
            f"What is {listed(map(quoted, map(str, asked)))}? The sums count it, but nothing shows whether it is income, a tax "
            "or imports, and GDP depends on that. Give its role in the layout file, under [rows] or [columns]."
        )
        raise RefusalError(*spot.part.sheet.refusal(message, spot.at if spot.side == "rows" else None).problems, *how)
    if (told := reading.use.parts[0].valuation) and told != reading.valuation[0]:
        raise reading.use.sheet.refusal(
            f"The layout file says {told} prices, but with Supply it adds up at {reading.valuation[0]} prices."
        )
    return checked


def _doubts(tables: AgencyTables, rivals: Sequence[AgencyTables], office: KnownOffice) -> list[str]:
    """The roles that were guessed, the lines with figures that were left out, and other tables of the same year."""
    guessed, left = list[str](), list[str]()
    for matrix in (own for whole in tables.reading.matrices for own in (whole, whole.transposed)):
        shown = [line for line in matrix.rows if matrix.block([line], matrix.columns).any()]
        guessed += [f"{line} as {line.role}" for line in shown if line.basis == GUESSED]
        left += map(str, [*having(shown, IGNORE), *having(shown, JOBS)[1:]])
    notes = [
        f"Check: the titles do not say, so these were guessed: {listed(guessed, 12)}. Multipliers depend on it."
    ] * bool(guessed)
    notes += [f"Left out, as the sums hold without them: {listed(dict.fromkeys(left), 12)}."] * bool(left)
    for rival in rivals:
        differs = abs(rival.gdp - tables.gdp) > 1e-3 * abs(tables.gdp) and not any(_is_unsound(rival, office))
        place = (
            rival.sheets[0].short
            + f" from row {rival.reading.use.parts[0].place.rows[0] + 1}" * (rival.sheets[0] is tables.sheets[0])
            if rival.reading.use.parts[0].place.rows
            else rival.sheets[0].short
        )
        said = (
            f"Check: {place} is for this year too, with a GDP of {amount_text(rival.gdp)}"
            if differs
            else f"Also for this year: {place}"
        )
        notes.append(f"{said}. It was left aside.")
    return notes


def _size(tables: AgencyTables) -> str:
    ones = ("commodity", "industry", "final-demand category", "primary input", "margin")
    words = ((one, f"{one[:-1]}ies" if one.endswith("y") else f"{one}s") for one in ones)
    counts = (len(tables.classifications.frame(name)) for name in DIMENSIONS)
    return ", ".join(f"{count:,} {word[count > 1]}" for count, word in zip(counts, words, strict=True) if count) + "."


def stated_facts(
    reading: TableReading,
    sheets: Sequence[Sheet],
    matrices: Sequence[SheetMatrix],
    office: KnownOffice,
    options: Options,
) -> dict[str, Stated]:
    """The year and the scale, and each as it was read before any flag or layout file overrode it."""
    use = reading.use
    year = next((m.parts[0].year for m in reading.matrices if m.parts[0].year), None)
    year = year or (Stated(reading.year, GUESSED, "the file's name") if reading.year else None)
    year = year or Stated(UNKNOWN_YEAR, GUESSED, "a placeholder, since nothing states it")
    scale = stated_scale([*(text for matrix in reading.matrices for text in matrix.heading), use.sheet.tab])
    # Notes below the table, or on a sheet of their own, may state it.
    prose = [
        s
        for s in sheets
        if s.grid.file == use.sheet.grid.file and (s is use.sheet or all(m.sheet is not s for m in matrices))
    ]
    notes = (
        text for sheet in prose for row in np.flatnonzero(sheet.grid.counts < 3)[:500] for text in sheet.grid.row(row)
    )
    scale = scale or (Stated(office.scale, GIVEN, f"the layout of {office.name}") if office.scale else None)
    scale = scale or stated_scale(text for text in notes if says(text, "money") or len(text) < 30)
    scale = scale or Stated(
        1.0, GUESSED, "nothing states it, so values are taken in the project's units, or as plain currency"
    )
    facts = {"year": year, "scale": scale, "read year": year, "read scale": scale}
    for key, own in (("year", year), ("scale", scale)):
        if (value := getattr(options, key)) and (value != own.value or own.basis == GUESSED):
            source = f"--{key}" if key in options.flags else "the layout file"
            facts[key] = Stated(value, GIVEN, source + f", in the place of {own.value:.12g}" * (own.basis != GUESSED))
    return facts
