"""The analysts' lists of cells (`hidden_cells`, `must_publish`, `hiding_costs`), as numbers of a release."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.core.array_types import Flags, Integers
from makeuse.core.classifications import AXES
from makeuse.core.errors import Problem, RefusalError, listed, suggestion
from makeuse.disclosure.release_cells import PLACE, ReleaseCells, levels_of


@dataclass(frozen=True, eq=False)
class NamedNumbers:
    """`chosen` is numbers by `entries`, which are the rows of `file`."""

    cells: ReleaseCells
    entries: pd.DataFrame
    file: str
    chosen: sparse.csc_array

    @property
    def flags(self) -> Flags:
        """Whether any entry names each number."""
        return np.asarray(self.chosen.sum(axis=1) > 0)

    def problems(self, numbers: Integers, message: str) -> list[Problem]:
        """One for each entry that names some of these numbers. Their names stand before the `message`."""
        problems = []
        for position, entry in enumerate(self.entries.to_dict("records")):
            if len(own := np.intersect1d(_column(self.chosen, position), numbers)):
                problems.append(Problem(f"{listed(names_of(self.cells, own))} {message}", self.file, entry.get("line")))
        return problems


def names_of(cells: ReleaseCells, numbers: Integers) -> list[str]:
    """Each number's first place, as `detail / use / 04 / X`."""
    places = cells.places.drop_duplicates("number").set_index("number").loc[numbers]
    return [" / ".join(place) for place in places[PLACE].itertuples(index=False)]


def named_numbers(cells: ReleaseCells, entries: pd.DataFrame, file: str) -> NamedNumbers:
    """An entry names the cells within its block, or the totals of its classification, at its level or at all."""
    if entries.empty:
        return NamedNumbers(cells, entries, file, sparse.csc_array((len(cells.values), 0)))
    places, levels = cells.places, levels_of(cells.classifications)
    is_total, of_totals = (places["table_name"] == "totals").to_numpy(), (entries["table"] == "totals").to_numpy()
    every = np.ones(len(cells.detail), bool)
    within, position = within_blocks(cells, every, blocks(cells, every, entries[~of_totals], file)), 0
    problems, members = [], []
    for entry in entries.to_dict("records"):
        level, line = entry["level"], entry.get("line")
        if entry["table"] == "totals":
            problems += _unknown_total(cells, entry["row"], entry["column"], file, line)
            found = places[is_total & (places["row"] == entry["row"]).to_numpy()]
            found = found[found["col"] == entry["column"]] if entry["column"] else found
        else:
            found = places[~is_total & places["number"].isin(_column(within, position)).to_numpy()]
            position += 1
        at_level = found[found["level"] == level] if level else found
        if level and level not in levels:
            problems.append(Problem(f"'{level}' is not a level.{suggestion(level, levels)}", file, line, "level"))
        elif len(found) and not len(at_level):
            message = f"Nothing at level {level} has these codes. Use that level's codes, or leave the level blank."
            problems.append(Problem(message, file, line, "level"))
        members.append(at_level["number"].unique().tolist())
    if problems:
        raise RefusalError(*problems)
    return NamedNumbers(cells, entries, file, _by_entry(members, len(cells.values)))


def blocks(cells: ReleaseCells, real: Flags, entries: pd.DataFrame, file: str) -> sparse.csc_array:
    """Detail cells by entries of a list. Cells that are not `real` belong to no entry."""
    groups = {table: [cells.classifications.groups(*axis) for axis in axes] for table, axes in AXES.items()}
    in_row = cells.detail.groupby(["table_name", "row"]).indices
    columns = cells.detail["col"].to_numpy()
    problems, members = [], []
    for entry in entries.to_dict("records"):
        down, across = groups[entry["table"]]
        for side, known in (("row", down), ("column", across)):
            if entry[side] not in known:
                message = f"'{entry[side]}' is not a {side} of {entry['table']}, at any level."
                problems.append(Problem(message + suggestion(entry[side], known), file, entry.get("line"), side))
        wanted = set(across.get(entry["column"], ()))
        rows = (in_row.get((entry["table"], row), ()) for row in down.get(entry["row"], ()))
        members.append([cell for row in rows for cell in row if real[cell] and columns[cell] in wanted])
    if problems:
        raise RefusalError(*problems)
    return _by_entry(members, len(columns))


def within_blocks(cells: ReleaseCells, real: Flags, blocks: sparse.csc_array) -> sparse.csc_array:
    """Numbers by blocks: those whose `real` detail cells all lie in the block."""
    inside = (cells.sums @ blocks).tocoo()
    whole = inside.data == (cells.sums @ real.astype(float))[inside.row]
    return sparse.csc_array((np.ones(whole.sum()), (inside.row[whole], inside.col[whole])), shape=inside.shape)


def _unknown_total(cells: ReleaseCells, dimension: str, code: str, file: str, line: int | None) -> list[Problem]:
    known = {"economy": {"output", "gdp"}}
    for groups in levels_of(cells.classifications).values():
        for name, parents in groups.items():
            known.setdefault(name, set()).update(parents)
    if dimension not in known:
        return [
            Problem(f"For totals, the row is one of {listed(sorted(known))}, not '{dimension}'.", file, line, "row")
        ]
    if code and code not in known[dimension]:
        message = f"'{code}' is not a code of {dimension}, at any level.{suggestion(code, known[dimension])}"
        return [Problem(message, file, line, "column")]
    return []


def _by_entry(members: list[list[int]], height: int) -> sparse.csc_array:
    rows = np.array([row for entry in members for row in entry], int)
    starts = np.cumsum([0, *map(len, members)])
    return sparse.csc_array((np.ones(len(rows)), rows, starts), shape=(height, len(members)))


def _column(matrix: sparse.csc_array, position: int) -> Integers:
    return np.asarray(matrix.indices[matrix.indptr[position] : matrix.indptr[position + 1]], np.int64)
