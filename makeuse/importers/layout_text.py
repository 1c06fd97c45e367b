"""Write down how the files were read: as a layout file that the user can correct, and as a page."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from xlsxwriter.utility import xl_col_to_name, xl_range

from makeuse.core.errors import listed
from makeuse.files.matrix_finder import MatrixPlace
from makeuse.importers.headings import GIVEN, GUESSED, PROVED, READ, Stated
from makeuse.importers.layout_places import THROUGH
from makeuse.importers.line_pairs import Lines
from makeuse.importers.line_roles import TAXES
from makeuse.importers.options import COMMODITY, IGNORE, INDUSTRY, MARGIN, QUESTION, TRANSPOSED, Options
from makeuse.importers.sheet_matrices import PrintedLine, SheetMatrix, SheetPart, Spot
from makeuse.importers.table_reading import TableReading
from makeuse.reports.html.reading_page import ShownTable

_OPENING = """\
# How makeuse read these files. Correct it, and import them or next year's with --layout and this file.
# Each entry is marked: read from the sheet's words, proved by its sums, guessed, or given by you or by a known layout.
"""
_FOR_NOW = "proved for these figures"
_KEPT = ("decimal", "encoding", "zeros", "check")


@dataclass(frozen=True, eq=False)
class ReadBlock:
    """One block of a sheet, with what it was taken to hold and its lines by side."""

    part: SheetPart
    holds: tuple[str, str]
    lines: Mapping[str, list[tuple[Spot, PrintedLine]]]
    volume: bool = False
    valuation: tuple[str, str] | None = None


def blocks_of(matrix: SheetMatrix, holds: tuple[str, str], reading: TableReading | None = None) -> Iterator[ReadBlock]:
    spots = []
    for side in (matrix, matrix.transposed):
        for line in side.rows:
            # What is empty this year, or left out only for the valuation of Use, is for the sums to decide again.
            valued = side is not matrix and holds[0] == "supply" and line.named("supply") in (MARGIN, *TAXES)
            undecided = line.role == IGNORE and line.basis != GIVEN and (valued or not side.values[line.at].any())
            spots += [(spot, replace(line, basis=_FOR_NOW) if undecided else line) for spot in line.spots]
    spots.sort(key=lambda each: each[0].at)
    for part in matrix.parts:
        lines = {
            side: [(s, line) for s, line in spots if s.part is part and s.side == side] for side in ("rows", "columns")
        }
        valuation = reading.valuation if reading and holds[0] == "use" else None
        yield ReadBlock(part, holds, lines, reading.volume if reading else part.volume, valuation)


def reading_blocks(reading: TableReading) -> Iterator[ReadBlock]:
    basis = PROVED if reading.is_sound else GUESSED
    if supply := reading.supply:
        yield from blocks_of(
            supply, ("make" if supply.rows[0].spots[0].side == "columns" else "supply", basis), reading
        )
    yield from blocks_of(
        reading.use, ("use" if reading.use.rows[0].spots[0].side == "rows" else TRANSPOSED, basis), reading
    )


def _text(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "").encode(errors="replace").decode()


def _line(key: str, value: object, remark: str = "") -> str:
    remark = "".join(letter for letter in " ".join(remark.split()) if letter.isprintable())
    return f"{f'{key} = {_text(value)}':<44} # {remark}" if remark else f"{key} = {_text(value)}"


def _runs(lines: Sequence[tuple[Spot, PrintedLine]]) -> Iterator[str]:
    for (role, basis), run in groupby(lines, lambda each: (each[1].role, each[1].basis)):
        own = list(run)
        # Each line that may need correcting has an entry of its own.
        short = len(own) < 3 or (len(own) < 9 and role not in (COMMODITY, INDUSTRY)) or role == QUESTION
        for part in [[each] for each in own] if short else [own]:
            labels = dict.fromkeys(spot.label for spot, _ in (part[0], part[-1]))
            title = part[0][1].title if part[0][1].title != part[0][0].label else ""
            about = f"{len(part)} lines" if len(part) > 1 else title[:60]
            remark = "a question: say what this is" if role == QUESTION else basis
            if role:
                yield "# " * (basis == _FOR_NOW) + _line(
                    _text(THROUGH.join(labels)), role, f"{remark}; {about}" if about else remark
                )


def _ranges(place: MatrixPlace) -> Iterator[str]:
    yield _line("cells", xl_range(place.rows[0], place.columns[0], place.rows[-1], place.columns[-1]), READ)
    yield _line("row_labels", ",".join(map(xl_col_to_name, place.sides)))
    yield _line("column_labels", ",".join(str(row + 1) for row in place.headers))


def _entry(block: ReadBlock) -> tuple[str, ...]:
    place = block.part.place
    lines = [
        _line("holds", *block.holds),
        *(_ranges(place) if place.rows else ()),
        *([_line("scale", block.part.scale, GIVEN)] if block.part.scale else []),
        *([_line("prices", "previous", READ)] if block.volume else []),
        *([_line("valuation", *block.valuation)] if block.valuation else []),
    ]
    for side, own in block.lines.items():
        runs = list(_runs(own))
        lines += [f"[tables.{side}]", *runs] if runs else []
    return tuple(lines)


def distinct_blocks(blocks: Sequence[ReadBlock]) -> dict[tuple[str, ...], list[ReadBlock]]:
    """Years that are laid out alike share an entry."""
    entries: dict[tuple[str, ...], list[ReadBlock]] = {}
    for block in blocks:
        entries.setdefault(_entry(block), []).append(block)
    return entries


def layout_text(
    blocks: Sequence[ReadBlock], facts: Mapping[str, Sequence[Stated]], options: Options, written_for: str
) -> str:
    """`facts` has the years and the scales. One is set only if it holds for all the tables."""
    lines = [_OPENING]
    for key, own in facts.items():
        values = sorted({int(fact.value) if fact.value >= 1 else fact.value for fact in own})
        if len(values) == 1 and not own[0].doubted:
            lines.append(_line(key, values[0], f"{own[0].basis}: {own[0].source}"))
        else:
            about = "; ".join(dict.fromkeys(f"{fact.basis}: {fact.source}" for fact in own[:2]))
            lines.append(
                _line(f"# {key}", values[0] if values else 0, f"{listed(values, 30)}: {about}" if own else "not known")
            )
    lines += [_line(key, getattr(options, key), GIVEN) for key in ("region", "currency") if getattr(options, key)]
    lines += [_line(key, getattr(options, key)) for key in _KEPT if getattr(options, key) != getattr(Options(), key)]
    lines.append(_line("written_for", written_for, "tells these figures from another year's; leave it"))
    lines += (
        ["[select]", *(_line(_text(name), member) for name, member in options.select.items())] if options.select else []
    )
    for entry, alike in distinct_blocks(blocks).items():
        files = list(dict.fromkeys(block.part.sheet.grid.file.rpartition("/")[2] for block in alike))
        sheets = list(dict.fromkeys(block.part.sheet.tab for block in alike if block.part.sheet.tab))
        named: list[tuple[str, object]] = [
            (key, names[0] if len(names) == 1 else names)
            for key, names in (("file", files), ("sheet", sheets))
            if names
        ]
        years = {block.part.year.value for block in alike if block.part.year and block.part.year.basis == GIVEN}
        named += [("year", int(year)) for year in years if len(years) == 1]
        lines += ["", "[[tables]]", *(_line(*each) for each in named), *entry]
    return "\n".join(lines) + "\n"


def shown_tables(blocks: Sequence[ReadBlock]) -> list[ShownTable]:
    shown = []
    for first, *others in (own for own in distinct_blocks(blocks).values() if own[0].part.place.rows):
        rows, columns = ({s.at: (line.role, line.basis) for s, line in own} for own in first.lines.values())
        about = f"{first.holds[0]} ({first.holds[1]})" + f", and {len(others)} more laid out alike" * bool(others)
        shown.append(
            ShownTable(first.part.sheet.short, about, first.part.sheet.grid.texts, first.part.place, rows, columns)
        )
    return shown


def roles_text(matrix: SheetMatrix) -> str:
    """How the lines were read, for a refusal."""

    def side(lines: Lines) -> str:
        runs = ((role, list(own)) for role, own in groupby(lines, lambda line: line.role))
        return listed(
            (f"{own[0].name[:40] if len(own) == 1 else f'{len(own)} lines'} as {role}" for role, own in runs), 16
        )

    turned = matrix.transposed if matrix.rows[0].spots[0].side == "columns" else matrix
    return f"{matrix.sheet.short} was read so. Rows: {side(turned.rows)}. Columns: {side(turned.columns)}."
