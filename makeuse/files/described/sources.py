"""Load one of a description's `[files]`: every file, member and sheet of it, stacked into one table."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api.types import union_categoricals

from makeuse.core.array_types import Flags
from makeuse.core.errors import RefusalError, listed
from makeuse.core.settings.description_keys import Description, Silence, Source
from makeuse.core.settings.file_settings import Reading
from makeuse.core.words import MAY_BE_TOTAL, is_total, printable, quoted
from makeuse.files import folders, limits, unit_words
from makeuse.files.described.descriptions import DescribedSurvey
from makeuse.files.described.kept_rows import left_out_rows
from makeuse.files.described.name_patterns import closest, fitting
from makeuse.files.described.raw_figures import FigureReader, categories, stated_decimal
from makeuse.files.described.raw_sheets import FILE_COLUMN, SHEET_COLUMN, RawSheet, raw_sheets, unpacked
from makeuse.files.encodings import ASSUMED
from makeuse.files.heading_words import subject_of
from makeuse.files.notices import MOST, Notices
from makeuse.files.skipped_rows import lines_text

# What becomes of a row.
FATES = ("used", "filtered out", "superseded", "printed totals", "of unknown households")
USED, FILTERED, SUPERSEDED, PRINTED_TOTAL, UNKNOWN = FATES


@dataclass(frozen=True)
class Wanted:
    """The columns to look for, as names or patterns. A source need not have them all.

    `ids` and `texts` stay text. Each of `figures` has what a blank means in it, or None to refuse one. A row whose
    first id is `Total` or the like is a printed total. `wide` are figures too, but not in a sheet that has the column
    `long_if`. `weights` are those of the figures that are seldom in the thousands.
    """

    ids: Sequence[str]
    texts: Sequence[str] = ()
    figures: Mapping[str, Silence | None] = field(default_factory=dict)
    wide: Mapping[str, Silence | None] = field(default_factory=dict)
    long_if: str = ""
    weights: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Records:
    """`rows` has every column under its heading: figures as floats with NaN for missing, the rest as categoricals.

    `about` has each row's `file` as messages name it, its `line` and its `fate`. `sums` has each column of figures
    summed as it was read, and `places` the notices by which each `file` is entered in the account. `years` has
    the year that stands above a column, where several stand above the headings.
    """

    name: str
    rows: pd.DataFrame
    about: pd.DataFrame
    sums: pd.Series
    labels: Mapping[str, str]
    places: Mapping[str, Notices]
    years: Mapping[str, int] = field(default_factory=dict)

    @property
    def is_used(self) -> Flags:
        return np.asarray(self.about["fate"] == USED)

    def with_fate(self, rows: Flags, fate: str) -> "Records":
        """Those of the rows that are still in use are left out."""
        return replace(self, about=self.about.assign(fate=self.about["fate"].mask(rows & self.is_used, fate)))

    def at(self, row: int, notices: Notices) -> tuple[Notices, int]:
        """The notices of a row's file, and its line there."""
        return notices.at(self.about["file"].iloc[row]), int(self.about["line"].iloc[row])

    def refuse(self, wrong: Flags, notices: Notices, heading: str | None, say: Callable[[int], str]) -> None:
        """Refuse those of the rows that are in use. `say` gives the message for a row's position."""
        rows = np.flatnonzero(wrong & self.is_used)
        for row in rows[:MOST].tolist():
            here, line = self.at(row, notices)
            here.refuse(say(row), line, heading and printable(heading))
        if len(rows) > MOST:
            here.refuse(f"There are {len(rows) - MOST:,} more problems like the last.")


def load_source(survey: DescribedSurvey[Description], name: str, wanted: Wanted, options: Reading) -> Records | None:
    """None if it is refused. `options` are the project's, which the description's own replace."""
    description, notices, before = survey.description, survey.notices, len(survey.notices.problems)
    source = description.files[name]
    own = {key: value for key in ("decimal", "encoding") if (value := getattr(description, key)) != "auto"}
    options = replace(options, **own)
    if not survey.paths[name]:
        message = f"{survey.folder} has no {listed(map(quoted, source.path))}, but has the survey's other files."
        survey.refuse(("files", name, "path"), message)
    pieces = []
    try:
        # No name holds a sheet, so each is freed before the next is read.
        for piece in map(partial(_piece, survey, name, wanted, options), _sheets(survey, name, wanted, options)):
            pieces.append(piece)
            rows, cells = sum(len(own.rows) for own in pieces), sum(own.rows.size for own in pieces)
            limits.check_shape(next(iter(piece.places)), rows, 0, cells)
    except RefusalError as refusal:
        notices.problems.extend(refusal.problems)
    pa.default_memory_pool().release_unused()
    if len(notices.problems) > before:
        return None
    records = pieces[0] if len(pieces) == 1 else _stacked(survey, pieces, wanted)
    return None if len(notices.problems) > before else records


def _sheets(survey: DescribedSurvey[Description], name: str, wanted: Wanted, options: Reading) -> Iterator[RawSheet]:
    chosen = _filled_source(survey, name)
    names = {name.casefold() for name in (*wanted.ids, *wanted.texts, *wanted.figures, *wanted.wide, *chosen.rename)}

    def score(row: list[str]) -> int:
        return len(names.intersection(map(str.casefold, row)))

    for path in survey.paths[name]:
        file = folders.relative(survey.root, path)
        witness = partial(survey.witness, file)
        read, passed = dict[str, frozenset[str]](), dict[str, frozenset[str]]()
        for sheet in raw_sheets(survey.read_bytes(path), file, chosen, options, score, witness, passed):
            read[sheet.part] = frozenset(filter(None, map(str.casefold, sheet.grid.row(sheet.header))))
            yield sheet
            del sheet
        _note_alike(survey, name, file, read, passed)


def _note_alike(
    survey: DescribedSurvey[Description],
    name: str,
    file: str,
    read: Mapping[str, frozenset[str]],
    passed: Mapping[str, frozenset[str]],
) -> None:
    """Other years' and regions' sheets and members are passed over by design."""
    source = survey.description.files[name]
    elsewhere = [
        own.replace("{year}", "????").replace("{region}", "*")
        for own in (*source.members, *source.sheets)
        if "{" in own
    ]
    for part, headings in passed.items():
        twins = [other for other, own in read.items() if len(own & headings) >= 0.8 * len(own | headings)]
        if twins and not fitting([part, part.rpartition("/")[2]], elsewhere):
            survey.alike[file, part] = twins[0]


def source_contents(survey: DescribedSurvey[Description], name: str) -> Iterator[tuple[str, bytes]]:
    """Each file or member of a source that is no table, under its name in messages. It may raise RefusalError."""
    for path in survey.paths[name]:
        file, source = folders.relative(survey.root, path), _filled_source(survey, name)
        for member, content in unpacked(survey.read_bytes(path), file, source, partial(survey.witness, file)):
            yield (f"{file}/{printable(member)}" if member else file), content[0]


def _filled_source(survey: DescribedSurvey[Description], name: str) -> Source:
    source = survey.description.files[name]
    members, sheets = (tuple(map(survey.filled, names)) for names in (source.members, source.sheets))
    return replace(source, members=members, sheets=sheets)


def _piece(
    survey: DescribedSurvey[Description], name: str, wanted: Wanted, options: Reading, sheet: RawSheet
) -> Records:
    description, grid, notices = survey.description, sheet.grid, survey.notices.at(sheet.label)
    source, texts = description.files[name], [*wanted.ids, *wanted.texts, *description.keep]
    positions = _positions(sheet, source, [*texts, *wanted.figures, *wanted.wide], notices)
    blanks = {**({} if wanted.long_if in positions else wanted.wide), **wanted.figures}
    ignored = {*fitting(positions, description.ignored)} - {*blanks}
    figures = closest([h for h in positions if h not in texts and h not in ignored], blanks)
    columns: dict[str, object] = {
        heading: categories(grid.column(position, sheet.rows))
        for heading, position in positions.items()
        if heading not in figures
    }
    for written, value in sheet.constants.items():
        heading = source.rename.get(written, written)
        if heading not in positions and (heading in texts or written not in (FILE_COLUMN, SHEET_COLUMN)):
            columns[heading] = _constant(value, len(sheet.rows))
    as_text = pd.DataFrame(columns, pd.RangeIndex(len(sheet.rows)), copy=False)
    fate = _fates(survey, sheet, as_text, positions, wanted)
    kept = np.asarray(fate == USED)
    _refuse_overflow(sheet, notices)
    if figures:
        places = np.concatenate([grid.places(sheet.rows, positions[heading]) for heading in figures])
        decimal = stated_decimal(sheet, places, description.decimal, options, notices)
        reader = FigureReader(sheet, description, survey.file, decimal, kept, notices)
        del places
        columns |= {h: reader.read(positions[h], h, blanks[pattern]) for h, pattern in figures.items()}
        for heading in fitting(figures, wanted.weights):
            reader.refuse_grouped(positions[heading], heading)
    above = sheet.years_above(survey.partition.year)
    years = {heading: above[position] for heading, position in positions.items() if position in above}
    labels = {heading: grid.marks.labels.get(position, "") for heading, position in positions.items()}
    place = survey.notices.at(sheet.file, sheet.part)
    _account_for_surroundings(survey, sheet, place)
    rows = pd.DataFrame({heading: columns[heading] for heading in {**positions, **columns}}, copy=False)
    about = {"file": _constant(sheet.label, len(fate)), "line": grid.lines[sheet.rows], "fate": fate}
    sums = pd.Series({heading: rows[heading].sum() for heading in figures}, dtype=float)
    return Records(name, rows, pd.DataFrame(about, copy=False), sums, labels, {sheet.label: place}, years)


def _constant(text: str, count: int) -> pd.Categorical:
    return pd.Categorical.from_codes(np.zeros(count, np.int8), pd.Index([text], dtype="str"))


def _positions(sheet: RawSheet, source: Source, named: list[str], notices: Notices) -> dict[str, int]:
    positions: dict[str, int] = {}
    headings = sheet.headings
    # Offices change the case of their headings from year to year.
    other_case = {name.casefold(): name for name in {*named, *source.rename} - {*headings}}
    for position, written in enumerate(headings):
        heading = (
            written if written in named or written in source.rename else other_case.get(written.casefold(), written)
        )
        heading = source.rename.get(heading, heading)
        if heading in positions and fitting([heading], named):
            line = sheet.grid.lines[sheet.header]
            notices.refuse("Two columns have this name. Rename one.", line, printable(heading))
        positions[f"{heading} (column {position + 1})" if heading in positions else heading] = position
    return positions


def _fates(
    survey: DescribedSurvey[Description],
    sheet: RawSheet,
    texts: pd.DataFrame,
    positions: Mapping[str, int],
    wanted: Wanted,
) -> pd.Categorical:
    fates = np.zeros(len(texts), np.int8)
    for heading in (heading for heading in wanted.ids[:1] if heading in texts):
        names = texts[heading].cat.categories
        totals = [name for name in names[names.str.contains(MAY_BE_TOTAL)] if is_total(name)]
        fates[texts[heading].isin(totals)] = FATES.index(PRINTED_TOTAL)
    is_record = fates == FATES.index(USED)
    left_out = left_out_rows(survey, sheet, texts, positions, is_record, survey.notices.at(sheet.label))
    fates[left_out & is_record] = FATES.index(FILTERED)
    return pd.Categorical.from_codes(fates, pd.Index(FATES, dtype="str"))


def _refuse_overflow(sheet: RawSheet, notices: Notices) -> None:
    """Rows whose cells have slipped, as they do after a delimiter that is not in quotes or in a file cut short."""
    grid, width = sheet.grid, sheet.grid.widths[sheet.header]
    if grid.format != "text":
        return
    widths = grid.widths[sheet.rows]
    wide = sheet.rows[widths > width]
    if (widths > width).all():
        wide = np.array([row for row in wide[:10_000] if any(grid.row(row)[width:])], np.int64)
    advice = f"If a number or a text holds {quoted(grid.delimiter or '')}, put it in quotation marks."
    message = f"This row has more cells than the header has names. {advice}"
    notices.refuse_each(wide, lambda row: (message, grid.lines[row], None))
    short = sheet.rows[widths < width]
    if len(short) and 2 * len(short) < len(widths):
        cut = "This row has fewer cells than the others, so its figures may be in the wrong columns. Is it cut short?"
        notices.refuse_each(short, lambda row: (cut, grid.lines[row], None))


def _account_for_surroundings(survey: DescribedSurvey[Description], sheet: RawSheet, place: Notices) -> None:
    grid, notices, scale = sheet.grid, place.at(sheet.label), survey.description.scale
    for kind, rows in sheet.skipped.items():
        if len(rows):
            place.record("rows", lines_text(grid, rows), kind, size=len(rows))
    if grid.assumed_encoding:
        advice = f"If its accents look wrong, set `encoding` in {survey.file}."
        notices.note("encoding", survey.name, f"The file is not Unicode, and was read as {ASSUMED}. {advice}")
    for title in sheet.titles:
        if (stated := unit_words.scale_in(title)) and stated != scale:
            message = f"The file says {quoted(title)}, but {survey.file} has scale = {scale:g}."
            notices.warn("contrary_statement", "", message)
    for cells, said in ((grid.marks.struck, "are struck out"), (grid.marks.doubted, "may never have been calculated")):
        if marked := sorted(row for row, _ in cells if sheet.header < row < grid.height):
            message = (
                f"{len(marked):,} cells {said}, and were read as they stand. Correct them, and save the file again."
            )
            notices.warn("hidden_input", said, message, grid.lines[marked[0]])
    if hidden := np.isin(sheet.rows, list(grid.marks.hidden_rows)).sum():
        notices.warn("hidden_input", "", f"{hidden:,} hidden or filtered rows were read. Delete any that do not count.")


def left_out_this_year(survey: DescribedSurvey[Description], records: Records) -> Flags:
    """The rows that a filter left out, but for those of other years, which are of another sample."""
    rows = np.array(records.about["fate"] == FILTERED)
    for heading, values in survey.description.keep.items():
        if heading in records.rows and (subject_of(heading) == "year" or any("{year}" in own for own in values)):
            column = records.rows[heading]
            rows &= column.isin(fitting(column.cat.categories.tolist(), map(survey.filled, values))).to_numpy()
    return rows


def _stacked(survey: DescribedSurvey[Description], pieces: list[Records], wanted: Wanted) -> Records:
    name = pieces[0].name
    absent, texts = survey.description.files[name].absent, {*wanted.ids, *wanted.texts, *survey.description.keep}
    sums = pd.concat([piece.sums for piece in pieces]).groupby(level=0, sort=False).sum()
    columns = {}
    for heading in dict.fromkeys(heading for piece in pieces for heading in piece.rows):
        lacking = [file for piece in pieces if heading not in piece.rows for file in piece.places]
        if lacking and (heading in texts or (heading in sums and absent is None)):
            advice = "" if heading in texts else ' If it was not asked, say absent = "missing" or absent = "zero".'
            survey.notices.at(lacking[0]).refuse(
                f"This file lacks the column {quoted(heading)}, which the others of {quoted(name)} in {survey.file} "
                f"have. If it has another heading here, give that in `rename`.{advice}"
            )
        if heading in sums:
            fill = 0.0 if absent == "zero" else np.nan
            columns[heading] = np.concatenate([p.rows.get(heading, np.full(len(p.rows), fill)) for p in pieces])
        else:
            columns[heading] = union_categoricals([p.rows.get(heading, _constant("", len(p.rows))) for p in pieces])
    about = pd.concat([piece.about.drop(columns="file") for piece in pieces], ignore_index=True)
    about.insert(0, "file", union_categoricals([piece.about["file"] for piece in pieces]))
    labels = {heading: label for piece in pieces for heading, label in piece.labels.items()}
    places = {file: place for piece in pieces for file, place in piece.places.items()}
    dated = [pair for piece in pieces for pair in piece.years.items()]
    years = dict(sorted(dated, key=lambda pair: pair[1] != survey.partition.year))
    return Records(name, pd.DataFrame(columns, copy=False), about, sums, labels, places, years)
