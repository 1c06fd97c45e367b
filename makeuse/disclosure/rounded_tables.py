"""Make, Use and their totals at every level, rounded so that they still add up.

The rounding is given the shown figures and the signs of the hidden cells, and never a hidden value. A reader of the
exact figures could therefore repeat it, and so the rounded figures tell nothing that the audit did not allow for.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from makeuse.core.aggregation import DETAIL
from makeuse.core.array_types import Flags, Floats
from makeuse.core.classifications import AXES, Classifications
from makeuse.core.matrices import to_matrix
from makeuse.disclosure.controlled_rounding import RoundingProblem, controlled_rounding, multiples
from makeuse.disclosure.public_tables import GDP, OUTPUT, PublishedLevel, at_producers_prices, total_labels
from makeuse.disclosure.release_cells import ReleaseCells

# What it costs to leave a higher level's cell, or one of its totals, a unit further from its value.
CELL_WEIGHT, TOTAL_WEIGHT = 10.0, 30.0
# A float holds whole numbers exactly to 9e15, and the solver needs some digits to spare.
MOST_UNITS = 1e13


@dataclass(frozen=True, eq=False)
class RoundedTables:
    """`counts` has each detail cell in units, with a stand-in for each hidden one. `hidden` is by number.

    `codes` has each level's classifications.
    """

    cells: ReleaseCells
    codes: Mapping[str, Classifications]
    hidden: Flags
    unit: float
    counts: Floats

    @cached_property
    def values(self) -> Floats:
        """Each number as it is published."""
        return np.where(self.hidden, np.nan, multiples(self.cells.sums @ self.counts, self.unit))

    @cached_property
    def errors(self) -> Floats:
        """How many units each number lies from its true value; 0 if it is hidden."""
        return np.nan_to_num(np.abs(self.values - self.cells.values) / self.unit)

    @cached_property
    def equations(self) -> sparse.csr_array:
        """The shown sums and the identities, over the detail cells."""
        count = len(self.counts)
        return sparse.vstack(
            [self.cells.sums[count + np.flatnonzero(~self.hidden[count:])], self.cells.identities], "csr"
        )

    @cached_property
    def levels(self) -> dict[str, PublishedLevel]:
        return {level: self._level(level, codes) for level, codes in self.codes.items()}

    def _level(self, level: str, codes: Classifications) -> PublishedLevel:
        places = self.cells.places[self.cells.places["level"] == level]
        number = places["number"].to_numpy()
        places = places.assign(value=self.values[number], true=self.cells.values[number] != 0)
        own = {name: places[places["table_name"] == name] for name in (*AXES, "totals")}
        tables, small = {}, {}
        for name, axes in AXES.items():
            labels = [codes.codes(*axis) for axis in axes]
            tables[name] = to_matrix(own[name], "row", "col", labels[0], labels[1])
            small[name] = to_matrix(own[name], "row", "col", labels[0], labels[1], "true") != 0
        totals = own["totals"].set_index(["row", "col"])["value"].reindex(total_labels(codes), fill_value=0.0)
        return PublishedLevel(at_producers_prices(codes, tables["make"], tables["use"]), totals, small)


def usable_unit(rounding: float, cells: ReleaseCells) -> float:
    """`rounding`, or a power of ten times it if the tables would count more units than a float holds."""
    largest = np.abs(cells.values).max(initial=0.0) or rounding
    return float(f"{rounding * 10 ** max(0.0, np.ceil(np.log10(largest / rounding / MOST_UNITS))):.12g}")


def in_network(cells: ReleaseCells) -> Flags:
    """The numbers that are sure to be rounded to a neighbour: detail cells, the totals of their lines, and GDP."""
    places, firm = cells.places, np.arange(len(cells.values)) < len(cells.detail)
    totals = places[(places["level"] == DETAIL) & (places["table_name"] == "totals")]
    firm[totals.loc[(totals["row"] != OUTPUT[0]) | (totals["col"] == GDP[1]), "number"]] = True
    return firm


def round_tables(
    cells: ReleaseCells, codes: Mapping[str, Classifications], hidden: Flags, signs: Floats, unit: float
) -> RoundedTables:
    """`hidden` is by number. `signs` has what any reader would expect of each detail cell, or 0."""
    count, shown = len(cells.detail), np.where(hidden, np.nan, cells.values / unit)
    weights = np.full(len(shown), CELL_WEIGHT)
    weights[cells.places.loc[cells.places["table_name"] == "totals", "number"]] = TOTAL_WEIGHT
    weights[in_network(cells)] = np.inf
    sums, lines = count + np.flatnonzero(~hidden[count:]), cells.identities.shape[0]
    problem = RoundingProblem(
        shown[:count],
        signs,
        sparse.vstack([cells.sums[sums], cells.identities], "csr"),
        np.r_[shown[sums], np.zeros(lines)],
        np.r_[weights[sums], np.full(lines, np.inf)],
    )
    return RoundedTables(cells, codes, hidden, unit, controlled_rounding(problem))
