"""What a workbook's merged cells, hidden rows and columns, and doubtful formulas mean for a table."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from makeuse.core.array_types import Integers
from makeuse.core.errors import listed
from makeuse.core.schemas.declarations import Table
from makeuse.core.words import quoted
from makeuse.files.body import TableBody
from makeuse.files.columns import takes_percent
from makeuse.files.grids import Block, Grid
from makeuse.files.notices import Notices
from makeuse.files.statements import Meaning
from makeuse.files.unit_words import physical_unit


def with_merged_labels(grid: Grid, header: int, figures: Collection[int], notices: Notices) -> Grid:
    """The grid with each label that is merged down rows written in all of them. `figures` are not labels."""
    source, count = np.arange(len(grid.cells)) if grid.marks.merged else np.zeros(0, int), 0
    for block in grid.marks.merged:
        if header < block.top < min(block.bottom, grid.height - 1) and block.left not in figures:
            rows = np.arange(block.top + 1, min(block.bottom + 1, grid.height))
            below = grid.places(rows[grid.counts[rows] > 0], block.left)
            below = below[~grid.filled[below] & (below < len(source) - 1)]
            source[below] = grid.places(block.top, block.left)
            count += len(below)
    if not count:
        return grid
    notices.record("cells", "merged labels", "each holds for all the rows that it spans", used=True, size=count)
    return replace(grid, cells=grid.cells.take(source), typed=grid.typed[source])


def check_marks(body: TableBody, table: Table, data: Integers, notices: Notices) -> set[tuple[int, str]]:
    """`data` has the records that are not totals. Return the line and column of each cell refused as merged."""
    marks = body.grid.marks
    hidden = marks.hidden_rows or marks.hidden_columns
    if not (marks.merged or hidden or marks.doubted or marks.percent or marks.struck or marks.trimmed):
        return set()
    rows = np.unique(body.rows[data])
    if body.across:
        places = body.places[table.names[2]][data]
        columns = dict.fromkeys(np.unique(places - body.grid.starts[body.rows[data]]).tolist(), table.names[2])
    else:
        columns = {position: name for name, position in body.columns.items()}
    _hidden(body, rows, columns, notices)
    _doubted(body, set(rows.tolist()), columns, notices)
    _styled(body, table, set(rows.tolist()), columns, notices)
    return _merged_figures(body, table, rows, columns, notices)


def check_formats(body: TableBody, meaning: Meaning, notices: Notices) -> None:
    """Compare the units that the figures' number formats show with the assumptions."""
    grid = body.grid
    figures = [body.places[c.name] for c in meaning.table.columns if c.type == "number" and c.name in body.places]
    for unit, cells in grid.marks.units.items() if figures else ():
        clause = meaning.unit_conflict(unit, bare_money=False)
        if meaning.is_money and not meaning.is_pattern and physical_unit(unit):
            clause = "the figures were read as money"
        if not clause or not (inside := sorted(cell for cell in cells if cell[0] < grid.height)):
            continue
        places = grid.places(*np.array(inside).T)
        amounts = [body.places[name] for name in ("value", "average") if name in body.places] or figures
        read = np.isin(places, np.concatenate(amounts)) & grid.typed[places]
        if shown := [inside[position] for position in np.flatnonzero(read)]:
            names = listed(_address(*cell) for cell in shown)
            message = f"The number format of {names} says {quoted(unit)}, but {clause}. Convert the figures, or "
            notices.warn("contrary_statement", "", message + "change the format.", shown[0][0] + 1)
            notices.record("cells", names, "shown in another unit", used=True, warning=True, size=len(shown))


def mention_merges(body: TableBody, notices: Notices) -> None:
    """Beside a refusal, as merged cells look filled and are not."""
    if body.across and (blocks := [block for block in body.grid.marks.merged if block.bottom >= body.header]):
        message = f"The cells {listed(map(_span, blocks))} are merged, and only the first of each holds the entry."
        notices.warn("merged_cells", "", message)


def _address(row: int, column: int) -> str:
    letters = ""
    while column >= 0:
        letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
    return f"{letters}{row + 1}"


def _span(block: Block) -> str:
    return f"{_address(block.top, block.left)}:{_address(block.bottom, block.right)}"


def _hidden(body: TableBody, rows: Integers, columns: dict[int, str], notices: Notices) -> None:
    grid, advice = body.grid, "Delete what does not count, and unhide the rest."
    if len(hidden := rows[np.isin(rows, list(grid.marks.hidden_rows))]):
        lines = listed(grid.lines[hidden])
        message = f"Rows that are hidden or filtered out were read like the others: {lines}. {advice}"
        notices.warn("hidden_input", "", message, grid.lines[hidden[0]])
        notices.record(
            "cells", f"hidden rows {lines}", "read like the others", used=True, warning=True, size=len(hidden)
        )
    headings = grid.row(body.header)
    if names := [quoted(headings[p]) for p in columns if p in grid.marks.hidden_columns and p < len(headings)]:
        notices.warn("hidden_input", "", f"Hidden columns were read like the others: {listed(names)}. {advice}")
        name = f"hidden columns {listed(names)}"
        notices.record("cells", name, "read like the others", used=True, warning=True, size=len(names))


def _doubted(body: TableBody, rows: set[int], columns: dict[int, str], notices: Notices) -> None:
    grid = body.grid
    # In a matrix an empty result makes no record, and so may leave its whole row or column without one.
    cells = sorted(
        (row, column)
        for row, column in grid.marks.doubted
        if (row in rows and column in columns)
        or (body.across and body.header < row < grid.height and not grid.filled[grid.places(row, column)])
    )
    if cells:
        names = listed(_address(*cell) for cell in cells)
        message = (
            f"The formula in {names} may never have been calculated: the program that saved the workbook stored 0 or "
            "nothing as its result, and that was used. Open the workbook in Excel, recalculate it and save it again."
        )
        notices.warn("uncalculated_formula", "", message, cells[0][0] + 1)
        notices.record("cells", names, "formulas that may be uncalculated", used=True, warning=True, size=len(cells))


def _styled(body: TableBody, table: Table, rows: set[int], columns: dict[int, str], notices: Notices) -> None:
    marks = body.grid.marks
    if struck := sorted(cell for cell in marks.struck if cell[0] in rows and cell[1] in columns):
        names = listed(_address(*cell) for cell in struck)
        message = f"Cells that are struck out were read like the others: {names}. Delete what does not count."
        notices.warn("hidden_input", "", message, struck[0][0] + 1)
        notices.record("cells", names, "struck out", used=True, warning=True, size=len(struck))
    if trimmed := sorted(cell for cell in marks.trimmed if cell[0] in rows and cell[1] in columns):
        names, first = listed(_address(*cell) for cell in trimmed), body.grid.row(trimmed[0][0])[trimmed[0][1]]
        message = (
            f"The raised or struck-out characters in {names} were left out, so {_address(*trimmed[0])} was read as "
            f"{quoted(first)}. Leave only the figure in the cell."
        )
        notices.warn("part_of_cell", "", message, trimmed[0][0] + 1)
        notices.record("cells", names, "read without their marks", used=True, warning=True, size=len(trimmed))
    plain = {column.name for column in table.columns if column.type == "number" and not takes_percent(column)}
    if shown := sorted(cell for cell in marks.percent if cell[0] in rows and columns.get(cell[1]) in plain):
        names = listed(_address(*cell) for cell in shown)
        message = f"The figure in {names} is shown as a percentage, so 5% there was read as 0.05. Give plain numbers."
        notices.warn("contrary_statement", "", message, shown[0][0] + 1)
        notices.record("cells", names, "shown as percentages", used=True, warning=True, size=len(shown))


def _merged_figures(
    body: TableBody, table: Table, rows: Integers, columns: dict[int, str], notices: Notices
) -> set[tuple[int, str]]:
    grid, declared = body.grid, {column.name: column for column in table.columns}
    refused: list[tuple[Block, str, Integers]] = []
    doubted = []
    for block in grid.marks.merged:
        name = columns.get(block.left, "")
        spanned = rows[np.searchsorted(rows, block.top) : np.searchsorted(rows, block.bottom, side="right")]
        if name not in declared or not len(spanned) or not grid.filled[grid.places(block.top, block.left)]:
            continue
        is_figure = declared[name].type != "text"
        if body.across:
            top = grid.row(body.header)[block.left + 1 : block.right + 1]
            side = grid.column(body.columns[next(iter(body.places))], np.arange(grid.height)[block.top + 1 :])
            doubted += [block] * (any(top) or any(side[: block.bottom - block.top].to_pylist()))
        elif is_figure and len(empty := spanned[~grid.filled[grid.places(spanned, block.left)]]):
            if name in ("value", "rate", "share") or not declared[name].optional:
                refused.append((block, name, empty))
            else:
                doubted.append(block)
        elif any(block.left < position <= block.right for position in columns):
            doubted.append(block)
    advice = "Unmerge them, and give each cell its own entry."
    notices.refuse_each(
        refused,
        lambda case: (
            f"One number is merged over the cells {_span(case[0])}, and may be each one's or their sum. {advice}",
            case[0].top + 1,
            case[1],
        ),
    )
    if doubted:
        spans = listed(map(_span, doubted))
        message = f"The merged cells {spans} were read as one entry in the first cell, and none in the rest. {advice}"
        notices.warn("merged_cells", "", message, doubted[0].top + 1)
        notices.record("cells", spans, "merged; only the first cell was read", warning=True, size=len(doubted))
    return {(int(grid.lines[row]), name) for _, name, empty in refused for row in empty}
