"""How much each line with an `x` hides, from its total or from the identities."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from makeuse.compilation.estimates import Estimates, line_sums
from makeuse.core.errors import RefusalError, listed
from makeuse.core.printed_rounding import rounding_explains
from makeuse.files.given_totals import line_totals


class Line(NamedTuple):
    table: str
    axis: str
    code: str

    @property
    def kind(self) -> str:
        """Which identity a line with this code would enter."""
        return "industry" if (self.table == "make") == (self.axis == "row") else "commodity"

    def __str__(self) -> str:
        return f"{self.table} {'row' if self.axis == 'row' else 'column'} {self.code}"


class _Equation(NamedTuple):
    """The hidden amounts of some lines, each with its sign, sum to `value`."""

    signs: dict[Line, int]
    value: float


_SIDES = [(table, axis) for table in ("make", "use") for axis in ("row", "col")]


def hidden_lines(estimates: Estimates) -> list[Line]:
    hidden = estimates.cells[estimates.cells["value"].isna()]
    return sorted({Line(t, a, code) for t, a in _SIDES for code in hidden.loc[hidden["table_name"] == t, a].unique()})


def unknown_totals(lines: list[Line]) -> RefusalError:
    return RefusalError(
        "These lines have suppressed cells, and neither a total nor an identity says how much they hide: "
        f"{listed(lines, 12)}. Give their totals in `outputs` or `controls`."
    )


def hidden_amounts(estimates: Estimates, net_margins: pd.Series, unit: float) -> dict[Line, float]:
    """What every line with an `x` hides. Refuses, saying what is missing, when that cannot be known."""
    known = known_amounts(estimates, net_margins, unit)
    if missing := [line for line in hidden_lines(estimates) if line not in known]:
        raise unknown_totals(missing)
    return known


def known_amounts(estimates: Estimates, net_margins: pd.Series, unit: float) -> dict[Line, float]:
    """The sum of the `x` cells of each line for which the totals and identities give it.

    `net_margins` takes each Use row from purchasers' to producers' prices, at which a commodity balances.
    """
    hidden, lines = estimates.cells[estimates.cells["value"].isna()], hidden_lines(estimates)
    visible = {Line(t, a, code): v for t, a in _SIDES for code, v in line_sums(estimates.cells, t, a).items()}
    given = {Line(t, a, code): v for t, a in _SIDES for code, v in line_totals(estimates.totals, t, a).items()}
    known = {line: given[line] - visible[line] for line in lines if line in given}

    # A line without an x counts at its given total, which is rounded once and not cell by cell.
    sums = visible | {line: total for line, total in given.items() if line not in known}
    firm, doubtful = _identities(estimates, set(lines), sums, net_margins)
    blocks = _blocks(hidden, lines)
    known = _solved(known, firm, blocks)
    if len(known) < len(lines):
        # Surplus or imports are residuals here. Taking them as zero is safe only if the other totals confirm it.
        trial = _solved(known, firm + doubtful, [])
        for block in blocks:
            if all(line in trial for line in block.signs) and _agrees(block, trial, estimates, unit):
                known |= {line: trial[line] for line in block.signs}
    return known


def open_identities(estimates: Estimates) -> set[tuple[str, str]]:
    """The balances that a residual will close, by kind and code. They cannot show how much is hidden."""
    codes, use = estimates.classifications, estimates.of("use")
    surplus = codes.of_kind("primary_inputs", "surplus")
    # What is left of an industry's total belongs to its x cells before it can be surplus.
    given = use.loc[use["row"].isin(surplus), "col"].unique()
    lacking = codes.industries.index.difference(given).union(estimates.lacking_surplus()) if len(surplus) else surplus
    lacking = lacking.difference(use.loc[use["value"].isna(), "col"])
    settled = estimates.residual_imports().loc[lambda places: ~places.any(axis=1)].index
    untraded = codes.commodities.index.difference(settled) if estimates.open_imports else []
    return {("industry", code) for code in lacking} | {("commodity", code) for code in untraded}


def _identities(
    estimates: Estimates, lines: set[Line], sums: Mapping[Line, float], net_margins: pd.Series
) -> tuple[list[_Equation], list[_Equation]]:
    """Output = inputs and supply = use for the lines with an `x`: those that hold, and those a residual may close."""
    codes, unclosed = estimates.classifications, open_identities(estimates)
    pairs = [(Line("make", "row", code), Line("use", "col", code), 0.0) for code in codes.industries.index]
    pairs += [(Line("make", "col", c), Line("use", "row", c), net_margins.get(c, 0.0)) for c in codes.commodities.index]
    firm: list[_Equation] = []
    doubtful: list[_Equation] = []
    for made, used, margins in pairs:
        if signs := {line: sign for line, sign in ((made, 1), (used, -1)) if line in lines}:
            equation = _Equation(signs, sums.get(used, 0.0) + margins - sums.get(made, 0.0))
            (doubtful if (made.kind, made.code) in unclosed else firm).append(equation)
    return firm, doubtful


def _blocks(hidden: pd.DataFrame, lines: list[Line]) -> list[_Equation]:
    """In each connected block of `x` cells, the rows hide as much as the columns."""
    position = {line: k for k, line in enumerate(lines)}
    ends = [
        [position[Line(table, axis, code)] for table, code in zip(hidden["table_name"], hidden[axis], strict=True)]
        for axis in ("row", "col")
    ]
    graph = sparse.coo_array((np.ones(len(hidden)), ends), shape=(len(lines), len(lines)))
    count, labels = connected_components(graph, directed=False)
    blocks = [_Equation({}, 0.0) for _ in range(count)]
    for line, label in zip(lines, labels, strict=True):
        blocks[label].signs[line] = 1 if line.axis == "row" else -1
    return blocks


def _solved(known: Mapping[Line, float], identities: list[_Equation], blocks: list[_Equation]) -> dict[Line, float]:
    """`known`, with every other line that the equations determine."""
    known = dict(known)
    # Identities are used before blocks, because a block's equation carries the rounding of many lines.
    for signs, value in (_reduced(equation, known) for equation in identities):
        if len(signs) == 1:
            known |= {line: value / sign for line, sign in signs.items()}
    left = [reduced for equation in identities + blocks if (reduced := _reduced(equation, known)).signs]
    if not left:
        return known
    matrix = pd.DataFrame([equation.signs for equation in left]).fillna(0.0)
    values = linalg.lstsq(matrix.to_numpy(), [equation.value for equation in left])[0]
    free = np.abs(linalg.null_space(matrix.to_numpy())).max(axis=1, initial=0.0) > 1e-9
    return known | {Line(*line): v for line, v, loose in zip(matrix.columns, values, free, strict=True) if not loose}


def _reduced(equation: _Equation, known: Mapping[Line, float]) -> _Equation:
    rest = equation.value - sum(sign * known[line] for line, sign in equation.signs.items() if line in known)
    return _Equation({line: sign for line, sign in equation.signs.items() if line not in known}, rest)


def _agrees(block: _Equation, amounts: Mapping[Line, float], estimates: Estimates, unit: float) -> bool:
    size = sum(abs(amounts[line]) for line in block.signs) / 2
    return rounding_explains(_reduced(block, amounts).value, size, len(estimates.cells), unit)
