"""One region and year of an office's files: the table that is taken, its checks, and what is to be said of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from makeuse.core.classifications import DIMENSIONS
from makeuse.core.errors import RefusalError, amount_text, listed
from makeuse.core.words import quoted
from makeuse.files.unit_words import currency_in
from makeuse.importers import companion_tables
from makeuse.importers.agency_tables import AgencyTables
from makeuse.importers.assembly import assembled
from makeuse.importers.headings import GIVEN, GUESSED, Stated, proved_scale, stated_scale
from makeuse.importers.layout_contract import ImportedYear, ImportRequest
from makeuse.importers.layout_text import ReadBlock, reading_blocks, roles_text
from makeuse.importers.line_names import says
from makeuse.importers.offices.known_office import KnownOffice
from makeuse.importers.options import IGNORE, INDUSTRY, JOBS, VALUE_ADDED, Options
from makeuse.importers.sheet_matrices import SheetMatrix, having, leaves
from makeuse.importers.sheets import Sheet
from makeuse.importers.sna_kinds import with_sna_kinds
from makeuse.importers.table_reading import TableReading
from makeuse.importers.table_search import has_incomes, is_chosen
from makeuse.importers.total_comparison import checked_extracts

UNKNOWN_YEAR = 1900
_ALONE = (
    "If it is a Use table, its rows and columns cannot have the same totals, as those of a symmetric table do. Give "
    "the Make or Supply table of the same year and codes with it."
)


@dataclass(frozen=True)
class OfficeFiles:
    office: KnownOffice
    sheets: Sequence[Sheet]
    matrices: Sequence[SheetMatrix]
    request: ImportRequest


@dataclass(eq=False)
class OfficeYear:
    """`tables` are the readings that could be put together, the best first. `blocks` record how that one was read.

    `facts` are its year and scale, and `as_read` the same before a flag or a layout file overrode them.
    """

    region: str
    year: int | None
    readings: dict[SheetMatrix, TableReading | None] = field(default_factory=dict)
    tables: list[AgencyTables] = field(default_factory=list)
    refusals: dict[TableReading, RefusalError] = field(default_factory=dict)
    blocks: list[ReadBlock] = field(default_factory=list)
    facts: dict[str, Stated] = field(default_factory=dict)
    as_read: dict[str, Stated] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"{self.region} {self.year or 'a year that is not stated'}".strip()

    @property
    def previous_prices(self) -> list[TableReading]:
        return [
            own
            for own in self.readings.values()
            if own and own.volume and own.is_sound and own is not self.tables[0].reading
        ]

    def assemble(self, options: Options) -> Iterator[AgencyTables]:
        """The tables at current prices. If the files have none at all, those at constant prices that are whole."""
        chosen = {use: own for use, own in self.readings.items() if is_chosen(use, options)}
        chosen = chosen or ({} if options.use else self.readings)
        constant = all(use.parts[0].volume for use in chosen)
        for reading in (own for own in chosen.values() if own and (own.has_incomes if constant else not own.volume)):
            try:
                yield assembled(reading)
            except RefusalError as refusal:
                self.refusals[reading] = refusal

    def imported(self, files: OfficeFiles, only: bool) -> ImportedYear:
        office, options, tables = files.office, files.request.options, self._valued(self._chosen(files), files)
        reading, sheet = tables.reading, tables.reading.use.sheet
        self.blocks += [block for own in (reading, *self.previous_prices[:1]) for block in reading_blocks(own)]
        self.as_read = _facts(reading, files)
        self.facts = {key: _overridden(key, fact, files) for key, fact in self.as_read.items()}
        if not self.year and (not only or any(abs(own.gdp - tables.gdp) > 1e-4 * tables.gdp for own in self.tables)):
            raise sheet.refusal("Nothing states the year. Import each year by itself, with --year.")
        others, tables = self._others(tables), companion_tables.with_jobs(tables)
        extracts, checks = _checked(tables, files)
        year, scale = self.facts.values()
        if year.doubted:
            raise sheet.refusal(f"The year may be {year.value:.0f}, by {year.source}. Give it with --year.")
        kept, sheets = companion_tables.kept_tables(tables, others, files.matrices)
        if (imported := kept.pop("imported_use", None)) is not None:
            extracts = {**extracts, "imported_use": imported}
        classes = with_sna_kinds(tables.classifications)
        self.tables[0] = tables = replace(tables, more_sheets=(*tables.more_sheets, *sheets))
        named, regions = options.region or self.region or office.region, files.request.project.regions
        region = named or (regions[0] if len(regions) == 1 else "R")
        notes = [
            _size(tables),
            f"Year: {year.value:.0f}, {year.basis}: {year.source}.",
            f"Scale: {scale.value:,.12g}, {scale.basis}: {scale.source}.",
            "Valuation of Use: {} prices, {}.".format(*reading.valuation),
            *checks,
            *_doubts(tables, year, scale),
            *(
                _rival(own, tables)
                for own in self.tables[1:]
                if own.reading.is_sound and own.sheets[0] not in tables.more_sheets
            ),
            *tables.notes,
            *[f"Kept in imports/ as printed: {listed(kept)}."] * bool(kept),
            *[f"Assumed: the region is {region}. --region names another."] * (not named),
        ]
        heading = " | ".join([*(text for matrix in reading.matrices for text in matrix.heading), scale.source])
        netted = (c.code for c in leaves(reading.use.columns) if c.role != INDUSTRY and says(c.name, "net_exports"))
        return ImportedYear(
            f"{office.name} {tables.description}, in {tables.sources}".strip(),
            region,
            int(year.value),
            options.currency or currency_in(heading) or office.currency,
            scale.value if scale.basis != GUESSED else 0.0,
            {name: classes.frame(name).rename_axis("code").reset_index() for name in DIMENSIONS},
            extracts,
            notes=tuple(notes),
            name=office.country,
            joined_kinds=tuple(netted),
            kept=kept,
        )

    def _others(self, tables: AgencyTables) -> list[TableReading]:
        return [own for own in self.readings.values() if own and own is not tables.reading and _goes_with(own, tables)]

    def _valued(self, tables: AgencyTables, files: OfficeFiles) -> AgencyTables:
        """With margins by buyer. Use at purchasers' prices comes first if its layers lead to that at basic prices."""
        for own in self.tables[1:] if tables.reading.valuation[0] == "basic" else ():
            if own.make.shape == tables.make.shape and not any(is_unsound(own, files.office)):
                fitted, is_whole = companion_tables.with_margins_by_buyer(own, [tables.reading], files.matrices)
                if is_whole and abs(own.gdp - tables.gdp) <= 1e-4 * abs(tables.gdp):
                    self.tables = [fitted, *(other for other in self.tables if other is not own)]
                    return fitted
        return companion_tables.with_margins_by_buyer(tables, self._others(tables), files.matrices)[0]

    def _chosen(self, files: OfficeFiles) -> AgencyTables:
        """A reading that could not be put together is the one to speak of, if it fits better than any that could."""
        if self.refusals and not (self.tables and not any(is_unsound(self.tables[0], files.office))):
            reading, refusal = min(self.refusals.items(), key=lambda each: each[0].misfit)
            if not self.tables or reading.misfit <= self.tables[0].reading.misfit:
                self.blocks += reading_blocks(reading)
                raise refusal
        if self.tables:
            return self.tables[0]
        use = next(iter(self.readings))
        if use.parts[0].volume:
            raise use.sheet.refusal("This is at the previous year's prices. Give the tables at current prices with it.")
        raise use.sheet.refusal(f"This has incomes, and fits no other table. {_ALONE}{_unlike(use, files.matrices)}")


def is_unsound(tables: AgencyTables, office: KnownOffice) -> tuple[bool, bool]:
    gaps = max(tables.share(tables.industry_gaps), tables.share(tables.commodity_gaps))
    return gaps > office.gaps, bool(tables.reading.questions or tables.reading.missing_taxes)


def _unlike(use: SheetMatrix, matrices: Sequence[SheetMatrix]) -> str:
    """A sentence on the tables that may have gone with it, but for their year or their unit."""

    def about(matrix: SheetMatrix) -> str:
        scale = stated_scale(matrix.heading)
        return f"for {matrix.year or 'no stated year'}" + (f" in units of {scale.value:,.0f}" if scale else "")

    others = [f"{m.sheet.short} is {about(m)}" for m in matrices if about(m) != about(use) and not has_incomes(m)]
    advice = "`year` and `scale` under [[tables]] in a layout file settle that."
    return f" This is {about(use)}, and {listed(others, 3)}. {advice}" * bool(others)


def _goes_with(other: TableReading, tables: AgencyTables) -> bool:
    """Whether it is whole, or a Use table without its own Supply table that has the same taxes on products."""
    taxes = other.use.block(having(other.use.rows, "product_taxes"), leaves(other.use.columns)).sum()
    return other.is_sound or bool(abs(taxes - tables.product_taxes) < 1e-3 * abs(tables.product_taxes))


def _checked(tables: AgencyTables, files: OfficeFiles) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """A refusal says which sum failed, or which line is a question, and how the lines were read."""
    reading, how = tables.reading, [roles_text(matrix) for matrix in tables.reading.matrices]
    try:
        checked = checked_extracts(tables, files.office.gaps, files.request.options.check)
    except RefusalError as refusal:
        raise RefusalError(
            *refusal.problems,
            *how,
            *filter(None, [(_ALONE * (not reading.supply) + _unlike(reading.use, files.matrices)).strip()]),
        ) from None
    if asked := reading.questions:
        spot = asked[0].spots[0]
        message = (
            f"What is {listed(quoted(str(line)) for line in asked)}? Nothing shows whether it is income, "
            "a tax, imports or final demand, and GDP depends on that. "
            "Give its role in the layout file, under [rows] or [columns]."
        )
        raise RefusalError(*spot.part.sheet.refusal(message, spot.at if spot.side == "rows" else None).problems, *how)
    if reading.missing_taxes:
        missing = amount_text(reading.missing_taxes)
        lacks = f"GDP would be {missing} too low: Supply has taxes on products that Use lacks."
        if files.request.options.check:
            advice = "Give Use at purchasers' prices, or its row of taxes for all buyers, or set check = false."
            raise RefusalError(*reading.use.sheet.refusal(f"{lacks} {advice}").problems, *how)
        checked[1].append(f"Check: {lacks}")
    if (told := reading.use.parts[0].valuation) and told != (found := reading.valuation[0]):
        raise reading.use.sheet.refusal(f"The layout file says {told} prices, but this adds up at {found} prices.")
    return checked


def _doubts(tables: AgencyTables, year: Stated, scale: Stated) -> Iterator[str]:
    """What was guessed, and the lines with figures that were left out."""
    guessed, left = list[str](), list[str]()
    for matrix in (own for whole in tables.reading.matrices for own in (whole, whole.transposed)):
        shown = [line for line in matrix.rows if matrix.values[line.at].any()]
        guessed += [f"{line} as {line.role}" for line in shown if line.basis == GUESSED]
        ignored = [
            line
            for line in having(shown, IGNORE)
            if line.code not in tables.classifications.of_kind("primary_inputs", "wages")
        ]
        left += map(str, [*ignored, *having(shown, JOBS)[1:]])
    if scale.basis == GUESSED:
        yield "Check: if the values are in thousands or millions, import them with --scale."
    use = tables.reading.use
    for row in having(use.rows, VALUE_ADDED):
        if (printed := use.block([row], having(use.columns, INDUSTRY)).sum()) > 1.1 * tables.gdp:
            yield f"Check: {row} is {amount_text(printed)}, which is more than GDP. A line may have the wrong role."
    if year.value == UNKNOWN_YEAR:
        yield "Check: give the table's year with --year."
    if tables.reading.volume:
        yield "Check: the table is at constant prices, and a project takes its values to be at current prices."
    if guessed:
        yield f"Check: the titles do not say, so these were guessed: {listed(guessed, 12)}. Multipliers depend on it."
    if left:
        yield f"Left out, as the sums hold without them: {listed(dict.fromkeys(left), 12)}."


def _rival(rival: AgencyTables, tables: AgencyTables) -> str:
    part = rival.reading.use.parts[0]
    place = part.sheet.short + "".join(
        f" from row {row + 1}" for row in part.place.rows[:1] if part.sheet in tables.sheets
    )
    if abs(rival.gdp - tables.gdp) > 1e-3 * abs(tables.gdp):
        return f"Check: {place} is for this year too, with a GDP of {amount_text(rival.gdp)}, and was left aside."
    return f"Also for this year, and left aside: {place}. `use` in a layout file chooses another."


def _size(tables: AgencyTables) -> str:
    ones = ("commodity", "industry", "final-demand category", "primary input", "margin")
    words = ((one, f"{one[:-1]}ies" if one.endswith("y") else f"{one}s") for one in ones)
    counts = (len(tables.classifications.frame(name)) for name in DIMENSIONS)
    return ", ".join(f"{count:,} {word[count > 1]}" for count, word in zip(counts, words, strict=True) if count) + "."


def _facts(reading: TableReading, files: OfficeFiles) -> dict[str, Stated]:
    use, office = reading.use, files.office
    year = next((matrix.parts[0].year for matrix in reading.matrices if matrix.year), None)
    year = year or Stated(
        reading.year or UNKNOWN_YEAR,
        GUESSED,
        "the file's name" if reading.year else "a placeholder, since nothing states it",
    )
    # Notes below the table, or on a sheet of their own, may state the scale.
    tabled = {part.sheet for matrix in files.matrices for part in matrix.parts} - {use.sheet}
    grids = [sheet.grid for sheet in files.sheets if sheet.grid.file == use.sheet.grid.file and sheet not in tabled]
    notes = [text for grid in grids for row in np.flatnonzero(grid.counts < 3)[:500] for text in grid.row(row) if text]
    scale = (
        stated_scale([*(text for matrix in reading.matrices for text in matrix.heading), use.sheet.tab])
        or (Stated(office.scale, GIVEN, f"the layout of {office.name}") if office.scale else None)
        or proved_scale(notes, use.numbers)
        or stated_scale(text for text in notes if says(text, "money") or len(text) < 30)
    )
    return {"year": year, "scale": scale or Stated(files.request.project.scale or 1.0, GUESSED, "nothing states it")}


def _overridden(key: str, fact: Stated, files: OfficeFiles) -> Stated:
    value = getattr(files.request.options, key)
    if not value or (value == fact.value and fact.basis != GUESSED):
        return fact
    source = f"--{key}" if key in files.request.options.flags else "the layout file"
    return Stated(value, GIVEN, source + f", in the place of {fact.value:.12g}" * (fact.basis != GUESSED))
