"""Which matrices make a table together: the one whose identities hold best, for each that may be a Use table."""

from collections.abc import Sequence

import numpy as np

from makeuse.core.errors import RefusalError, listed, suggestion
from makeuse.importers.line_names import says, without
from makeuse.importers.line_pairs import beside, by_label
from makeuse.importers.line_totals import marked
from makeuse.importers.options import IGNORE, QUESTION, TRANSPOSED, VALUE_ADDED, Options
from makeuse.importers.sheet_matrices import SheetMatrix, SheetPart, leaves
from makeuse.importers.sheets import folded
from makeuse.importers.table_reading import TableReading
from makeuse.importers.table_structure import paired_industries, read_pair, read_symmetric

_INCOMES = ("wages", "surplus", "mixed_income", "other", VALUE_ADDED)
_EXACT, _MOST_TRIED, _MOST_WINGS = 1e-4, 3, 12


def whole_matrices(matrices: Sequence[SheetMatrix]) -> list[SheetMatrix]:
    """With the pages of one table joined, and with their totals marked."""
    whole: list[SheetMatrix] = []
    for matrix in (matrix for matrix in matrices if matrix.parts[0].holds != IGNORE and matrix.values.any()):
        told = bool(matrix.parts[0].holds.strip("?"))
        for at in reversed(range(len(whole))[0 if told else -1 :]):
            if _continues(whole[at], matrix) and (both := _pages(whole[at], matrix, told)):
                whole[at] = both
                break
        else:
            whole.append(matrix)
    return [marked(matrix) for matrix in whole]


def _continues(earlier: SheetMatrix, matrix: SheetMatrix) -> bool:
    first, part, years = earlier.parts[0], matrix.parts[0], {earlier.any_year, matrix.any_year} - {None}
    if first.holds != part.holds or not _is_of_a_kind(earlier, matrix) or len(years) > 1:
        return False
    titles = [{without(folded(text), "continued") for text in own.heading} - {""} for own in (first, part)]
    if first.sheet is part.sheet:
        # Blocks side by side are left to the identities, which tell supply from use.
        follows = titles[1] <= titles[0] or any(says(text, "continued") for text in part.heading)
        follows = follows and not {*first.place.rows} & {*part.place.rows}
    else:
        follows = first.sheet.grid.file == part.sheet.grid.file and set() < titles[1] <= titles[0]
    return follows or bool(part.holds.strip("?"))


def _pages(first: SheetMatrix, second: SheetMatrix, told: bool) -> SheetMatrix | None:
    """The two as one, if they have the same lines on one side and other lines on the other."""

    def shared(some: SheetMatrix, other: SheetMatrix) -> float:
        return sum(pair.alike for pair in by_label(some.rows, other.rows)) / min(len(some.rows), len(other.rows))

    down, across = shared(first, second), shared(first.transposed, second.transposed)
    if (down > 0.7 and across <= 0.34) or (told and across <= 0.34 and len(first.rows) == len(second.rows)):
        return beside(first, second)
    return beside(first.transposed, second.transposed).transposed if across > 0.7 and down <= 0.34 else None


def has_incomes(matrix: SheetMatrix) -> bool:
    """Whether rows of wages, surplus or value added with something in them follow rows that may be commodities."""
    rows = [row for row in matrix.rows[-40:] if (row.role in _INCOMES or row.named("rows") in _INCOMES)]
    rows = [row for row in rows if matrix.block([row], matrix.columns).any()]
    return bool(rows) and any(not row.named("rows") for row in matrix.rows[: rows[0].at])


def _concentration(matrix: SheetMatrix) -> float:
    """The usual share of a line's largest cell, which is high in a Make table. One for a table too small to tell."""
    values = np.abs(np.nan_to_num(matrix.block(leaves(matrix.rows), leaves(matrix.columns))))
    if min(values.shape) < 8 or not values.any():
        return 1.0
    return max(
        float(np.median(v.max(axis=1)[v.any(axis=1)] / v.sum(axis=1)[v.any(axis=1)])) for v in (values, values.T)
    )


def _named(matrices: Sequence[SheetMatrix], name: str, *holds: str) -> list[SheetMatrix]:
    """Those that the layout file names, by a sheet or file or as one of its tables."""
    found = [matrix for matrix in matrices if matrix.sheet.is_named(name)] if name else []
    if name and not found:
        names = list(dict.fromkeys(matrix.sheet.name for matrix in matrices))
        raise RefusalError(
            f"No sheet or file '{name}' holds a table; there are {listed(names)}.{suggestion(name, names)}"
        )
    return found or [matrix for matrix in matrices if matrix.parts[0].holds in holds]


def is_chosen(use: SheetMatrix, options: Options) -> bool:
    """Whether a Use table may be the one imported. A layout file that names some rules the others out."""
    if options.use:
        return use.sheet.is_named(options.use)
    return use.parts[0].holds == "use" or all(table.holds not in ("use", TRANSPOSED) for table in options.tables)


def readings(matrices: Sequence[SheetMatrix], options: Options) -> dict[SheetMatrix, TableReading | None]:
    """The best reading of each matrix that has one, and None for one that has incomes and no reading."""
    uses, supplies = _named(matrices, options.use, "use"), _named(matrices, options.supply, "supply", "make")
    free = [m for m in matrices if m not in (*uses, *supplies) and m.parts[0].holds in ("", QUESTION, "use")]
    makes = [*supplies, *(m for m in free if not options.supply and _concentration(m) > 0.45)]
    likely = [
        m
        for m in free
        if len(m.columns) > 1 and (has_incomes(m) or not 0.8 < _concentration(m) < 1 or len(m.rows) < 16)
    ]
    found, dated = {}, options.year in {use.any_year for use in uses or likely}
    taken = set[SheetPart]()
    for use in (*uses, *sorted(likely[: 0 if options.use else None], key=has_incomes, reverse=True)):
        if (dated and use.year not in (None, options.year)) or (use.parts[0] in taken and not has_incomes(use)):
            continue
        others = [m for m in matrices if m is not use and _is_of_a_kind(m, use)]
        insisted = bool(options.supply) or (
            use.parts[0].holds == "use" and any(m in others and m.any_year in (None, use.any_year) for m in supplies)
        )
        reading = _best(use, [m for m in (supplies if insisted else makes) if m in others], others, insisted)
        if reading or has_incomes(use) or use in uses:
            found[use] = reading
        if reading and _doubt(reading) < _EXACT:
            taken |= {part for matrix in reading.matrices for part in matrix.parts}
    return found


def _is_of_a_kind(first: SheetMatrix, second: SheetMatrix) -> bool:
    return (first.parts[0].region, first.parts[0].volume) == (second.parts[0].region, second.parts[0].volume)


def _stands_apart(matrix: SheetMatrix, use: SheetMatrix) -> bool:
    """Whether it has the table's rows, and other columns."""
    rows, columns = (
        sum(pair.alike for pair in by_label(leaves(a.rows), leaves(b.rows)))
        / max(1, min(len(leaves(a.rows)), len(leaves(b.rows))))
        for a, b in ((matrix, use), (matrix.transposed, use.transposed))
    )
    return rows > 0.6 and columns <= 0.34 and len(matrix.rows) > len(leaves(use.rows)) / 3 - 10


def _doubt(reading: TableReading) -> float:
    return reading.misfit + 2 * _EXACT * len(reading.questions)


def _best(
    use: SheetMatrix, supplies: Sequence[SheetMatrix], others: Sequence[SheetMatrix], insisted: bool
) -> TableReading | None:
    """Without the matrices that stand apart if that will do, then with those of its year, then those of its file."""
    dated = [m for m in others if None in (m.year, use.year) or m.year == use.year]
    dated.sort(key=lambda m: m.any_year not in (None, use.any_year))
    near = [m for m in others if m in dated or len(others) < 40]
    apart = [m for m in near if _stands_apart(m, use) or _stands_apart(m.transposed, use.transposed)]
    ranked = []
    for order, matrix in enumerate(m for m in dated if m in supplies):
        for way in {"supply": [matrix], "make": [matrix.transposed]}.get(
            matrix.parts[0].holds, [matrix.transposed, matrix]
        ):
            pairs = paired_industries(way, use)[0]
            sure = sum(pair.alike or pair.agrees for pair in pairs)
            if sure and sure >= max(len(pairs) / 2, len(leaves(way.columns)) / 2 - 10):
                shares = np.mean([(pair.agrees, pair.first.code == pair.second.code) for pair in pairs], axis=0)
                ranked.append(((-shares.round(1)).tolist(), order, way))
    ways = [way for _, _, way in sorted(ranked, key=lambda each: each[:2])][: _MOST_TRIED + 1]
    # A supply table that has only each product's output is narrow.
    square = len(by_label(leaves(use.rows), leaves(use.columns))) >= len(leaves(use.rows)) / 2 - 10
    narrow = [m for m in dated if square and 1 < len(m.columns) < 25 and (m in supplies or not insisted)]
    narrow = [m for m in narrow if m.any_year in (None, use.any_year) and m in apart and not has_incomes(m)]
    narrow = sorted(narrow, key=lambda m: not any(c.named("supply") == "imports" for c in m.columns))[:2]
    files = {use.sheet.grid.file, *(way.sheet.grid.file for way in ways[:1])}
    filed = [m for m in apart if m.sheet.grid.file in files and m not in dated]
    best = None
    own = [m for m in dated if m in apart]
    for wings in ([], *filter(None, [own, filed and [*own, *filed]])):
        for supply in (*ways, *[None] * (not insisted), *narrow):
            rest = [m for m in wings if not supply or m.parts != supply.parts][:_MOST_WINGS]
            reading = read_pair(supply, use, rest) if supply else read_symmetric(use, rest)
            if reading and reading.is_table and (not best or _doubt(reading) < _doubt(best) - _EXACT):
                best = reading
            if best and _doubt(best) < _EXACT:
                return best
    return best
